"""What netCDF and zarr share: choosing a group, and naming the file when it is damaged."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from arviz_spin.adapters.files import limits
from arviz_spin.errors import unknown

_SAMPLE_DIMS = ("chain", "draw", "sample")


def choose_group(path: Path, group: str, groups: Sequence[str]) -> str | None:
    """Return the group to open, or None for the root of a file that has no groups."""
    if not groups and group == "posterior":
        return None
    name = str(group).strip("/")
    if name not in groups:
        raise ValueError(f"{path}: {unknown('group', group, groups or ['posterior'])}")
    return name


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a storage library raises on a damaged file into one error that names it."""
    try:
        yield
    except (MemoryError, Warning):
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0] or type(error).__name__
        raise ValueError(f"{path}: damaged or cut short ({cause}).") from error


def open_lazily(path: Path, source: Any, group: str | None, **options: Any) -> xr.Dataset:
    """Open one group. Its variables are read only where they are indexed, and never cached."""
    with reading(path):
        stored = xr.open_dataset(
            source, group=group, cache=False, decode_timedelta=False, **options
        )
    try:
        _check_holds_draws(path, stored, group)
    except ValueError:
        stored.close()
        raise
    draws = stored.copy(
        data={
            name: indexing.LazilyIndexedArray(_StoredArray(path, array.variable))
            for name, array in stored.data_vars.items()
        }
    )
    draws.encoding["source"] = str(path)
    draws.set_close(stored.close)
    return draws


def _check_holds_draws(path: Path, stored: xr.Dataset, group: str | None) -> None:
    if not stored.data_vars:
        raise ValueError(f"{path}: holds no variables" + (f" in {group!r}." if group else "."))
    sample_sizes = [size for dim, size in stored.sizes.items() if dim in _SAMPLE_DIMS]
    if group is None and not sample_sizes:
        raise ValueError(f"{path}: holds no draws: it has no groups, and no dimension 'draw'.")
    scalars = sum(
        math.prod(size for dim, size in array.sizes.items() if dim not in _SAMPLE_DIMS)
        for array in stored.data_vars.values()
    )
    advice = "open it with xarray and dask, and select a part"
    limits.check(path, scalars, limits.SCALARS, "scalars", advice)
    limits.check(path, math.prod(sample_sizes), limits.DRAWS, "draws", advice)


class _StoredArray(BackendArray):
    """A variable on disk. Damage may show only when a block is read, long after opening."""

    def __init__(self, path: Path, variable: xr.Variable) -> None:
        self.path = path
        self.variable = variable
        self.shape = variable.shape
        self.dtype = variable.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        with reading(self.path):
            return self.variable[key].values
