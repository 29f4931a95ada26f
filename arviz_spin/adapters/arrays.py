"""Arrays without labels, alone or in a dict, as a `Dataset`."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from arviz_spin.adapters import frames, layout
from arviz_spin.adapters.columns import from_table, numbers_rows
from arviz_spin.adapters.padding import DIMS, GIVEN_DTYPE, drawn_name
from arviz_spin.errors import listing

try:
    from numpy.lib.array_utils import normalize_axis_tuple
except ImportError:  # NumPy 1
    from numpy.core.numeric import normalize_axis_tuple  # type: ignore[no-redef, attr-defined]

# What ArviZ calls an array that has no name.
UNNAMED = "x"


def from_array(data: Any, axis: Any) -> tuple[xr.Dataset, tuple[str, ...]]:
    """Label a bare array, and return the dimensions to pool."""
    if axis is None and frames.is_long_series(data):
        return from_table(frames.as_table(data.to_frame(UNNAMED)))[[UNNAMED]], DIMS
    values = _as_array(data, "`data`")
    if values.ndim == 0:
        raise TypeError(
            "`data` must be an array of draws, a dict or DataFrame of them, a DataArray, a Dataset "
            f"or a fit, not {type(data).__name__}. For a file, call `read_draws` first."
        )
    if axis is None:
        layout.warn_if_doubtful({UNNAMED: values}, named=False)
    axes = _axes(axis, values.ndim, None)
    pooled = (*(f"chain_{i}" for i in range(len(axes) - 2)), *DIMS)[-len(axes) :]
    kept = iter(f"{UNNAMED}_dim_{i}" for i in range(values.ndim))
    dims = [pooled[axes.index(i)] if i in axes else next(kept) for i in range(values.ndim)]
    return _assemble({UNNAMED: (dims, values)}), pooled


def from_mapping(data: Mapping, axis: Any) -> xr.Dataset:
    """Label a dict of arrays. `axis` says where the chains and draws are in each of them."""
    arrays = {name: _as_array(given, repr(name)) for name, given in data.items()}
    labelled = {name: given for name, given in data.items() if _names_its_draws(given)}
    if not labelled and _are_columns(arrays):
        _axes(axis, 1, next(iter(arrays)))
        return from_table(frames.as_table(arrays))
    numeric = {name: values for name, values in arrays.items() if values.dtype.kind in "biuf"}
    bare = {name: np.atleast_1d(numeric[name]) for name in numeric if name not in labelled}
    if axis is None and layout.are_draws_first([values.shape for values in bare.values()]):
        axis = 0
    arranged = {name: _chains_first(values, axis, name) for name, values in bare.items()}
    for name in labelled.keys() & numeric.keys():
        values = labelled[name].transpose(*DIMS, ..., missing_dims="ignore")
        arranged[name] = values.data if "chain" in values.dims else values.data[None]
    if axis is None:
        layout.warn_if_doubtful(bare, named=True)
    largest = tuple(np.max([(0, 0), *(values.shape[:2] for values in arranged.values())], axis=0))
    variables: dict[Hashable, tuple[list[str], Any]] = dict.fromkeys(data, ([], np.array("")))
    for name, values in arranged.items():
        if math.prod(values.shape[:2]) < 2:
            raise ValueError(f"An interval needs at least 2 draws, and {name!r} has fewer.")
        if values.shape[:2] != largest:
            padded = np.ma.masked_all((*largest, *values.shape[2:]), values.dtype)
            padded[: values.shape[0], : values.shape[1]] = _in_memory(values)
            values = padded
        variables[name] = ([*DIMS, *(f"{name}_dim_{i}" for i in range(values.ndim - 2))], values)
    draws = _assemble(variables)
    sizes = dict(zip(DIMS, largest, strict=True)) | dict(draws.sizes)
    return draws.assign_coords({dim: np.arange(size) for dim, size in sizes.items()})


def _names_its_draws(given: Any) -> bool:
    return isinstance(given, xr.DataArray) and "draw" in given.dims


def _are_columns(arrays: Mapping[Hashable, Any]) -> bool:
    shapes = {values.shape for values in arrays.values()}
    if len(shapes) == 1 and len(shapes.pop()) == 1:
        plain = all(type(values) is np.ndarray for values in arrays.values())
        return plain or any(map(numbers_rows, arrays))
    if markers := [name for name in arrays if name in (*DIMS, ".chain", ".iteration", ".draw")]:
        raise ValueError(
            f"{listing(markers)} can only number the rows of equally long columns. "
            "Rename the variable, or leave it out."
        )
    return False


def _axes(axis: Any, ndim: int, name: Hashable) -> tuple[int, ...]:
    if axis is None:
        return (0, 1)[:ndim]
    try:
        axes = normalize_axis_tuple(axis, ndim, None if name is None else f"`axis` of {name!r}")
    except TypeError:
        raise TypeError(f"`axis` must be an integer or several, not {axis!r}.") from None
    if not axes:
        raise ValueError("`axis` is empty; name at least one axis to pool.")
    return axes


def _chains_first(values: Any, axis: Any, name: Hashable) -> Any:
    axes = _axes(axis, values.ndim, name)
    values = values.transpose(*axes, *(i for i in range(values.ndim) if i not in axes))
    last = len(axes) - 1
    return values.reshape(math.prod(values.shape[:last]), *values.shape[last:])


def _is_lazy(values: Any) -> bool:
    return hasattr(values, "__dask_graph__")


def _in_memory(values: Any) -> np.ndarray:
    return values.compute() if _is_lazy(values) else values


def _as_array(data: Any, what: str) -> Any:
    if isinstance(data, xr.DataArray):
        return data.data
    if isinstance(data, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return frames.column_values(data)
    if np.ma.isMaskedArray(data) or _is_lazy(data):
        return data
    try:
        masked = isinstance(data, list | tuple) and any(map(np.ma.isMaskedArray, data))
        values = np.ma.array(data) if masked else np.asarray(data)
    except ValueError:
        raise ValueError(
            f"{what} is not rectangular. Join chains of unequal length with np.concatenate."
        ) from None
    if values.dtype == object and values.ndim:
        return frames.column_values(values.ravel()).reshape(values.shape)
    return values


def _assemble(arrays: Mapping[Any, tuple[list[str], Any]]) -> xr.Dataset:
    variables, coords = {}, {}
    for name, (dims, values) in arrays.items():
        encoding = {}
        masks: Any = np.ma
        masked = np.ma.is_masked(values)
        if _is_lazy(values) and np.ma.isMaskedArray(getattr(values, "_meta", None)):
            import dask.array

            masked, masks = True, dask.array.ma
        if masked and values.dtype.kind in "biuf":
            coords[drawn_name(name)] = xr.Variable(dims, ~masks.getmaskarray(values))
            encoding[GIVEN_DTYPE] = values.dtype
            values = masks.filled(values.astype(float), np.nan)
        elif np.ma.isMaskedArray(values):
            values = values.data
        variables[name] = xr.Variable(dims, values, encoding=encoding)
    return xr.Dataset(variables, coords)
