"""What the reader of every format returns: one group of one file, perhaps still on disk."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from arviz_spin.errors import unknown

Key = tuple[Any, ...]


class Contents(NamedTuple):
    """The draws of one file, and what else it says of them."""

    draws: xr.Dataset
    source: str  # starts a message about the file
    settings: Mapping[str, str] = {}  # of the run, as Stan states them
    sample_stats: xr.Dataset | None = None  # that group of the file, with its burn-in
    diagnostic_files: Sequence[Path] = ()  # where Stan's may lie, by the name in the header


def choose_group(source: object, group: str, groups: Sequence[str]) -> str | None:
    """Return the group to open, or None for the root of a file that has no groups."""
    if not groups and group == "posterior":
        return None
    if (name := str(group).strip("/")) not in groups:
        raise ValueError(f"{source}: {unknown('group', group, groups or ['posterior'])}")
    return name


def lazy_array(shape: tuple[int, ...], dtype: np.dtype, read: Callable[[Key], np.ndarray]) -> Any:
    """Return data for xarray that are read only where they are indexed.

    `read` takes for each axis an integer, a slice or an array of positions.
    """
    return indexing.LazilyIndexedArray(_Deferred(shape, dtype, read))


class _Deferred(BackendArray):
    def __init__(
        self, shape: tuple[int, ...], dtype: np.dtype, read: Callable[[Key], np.ndarray]
    ) -> None:
        self.shape, self.dtype, self._read = shape, dtype, read

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)
