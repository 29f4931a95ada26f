import os

import numpy as np
import pytest
import xarray as xr
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "agg")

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
