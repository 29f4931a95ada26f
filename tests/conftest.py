import os

import numpy as np
import pytest
import xarray as xr
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "agg")
# Compiling takes far longer than the few draws do.
os.environ.setdefault("JAX_DISABLE_MOST_OPTIMIZATIONS", "1")

settings.register_profile("quick", max_examples=40, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture
def rng():
    return np.random.default_rng(20130208)


@pytest.fixture(scope="session")
def schools():
    """ArviZ's eight-schools fit, in the installed generation's own container."""
    import arviz as az

    return az.load_arviz_data("centered_eight")


@pytest.fixture(scope="session")
def posterior(schools):
    group = schools.posterior
    return (group if isinstance(group, xr.Dataset) else group.to_dataset()).load()


@pytest.fixture
def block_sizes(monkeypatch):
    """The number of values in each block of draws that h5py or zarr is asked for."""
    import h5py
    import zarr

    sizes = []

    def counting(read):
        def counted(array, *args, **kwargs):
            block = read(array, *args, **kwargs)
            if array.ndim > 1:  # not a coordinate
                sizes.append(block.size)
            return block

        return counted

    monkeypatch.setattr(h5py.Dataset, "__getitem__", counting(h5py.Dataset.__getitem__))
    for method in "get_basic_selection", "get_orthogonal_selection":
        monkeypatch.setattr(zarr.Array, method, counting(getattr(zarr.Array, method)))
    return sizes
