"""Arrays without labels, alone or in a dict, as a `Dataset`."""

import math
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pandas.api.typing import DataFrameGroupBy, SeriesGroupBy

from arviz_spin.adapters import layout, marks
from arviz_spin.adapters.marks import drawn_name
from arviz_spin.adapters.padding import DIMS
from arviz_spin.adapters.tables import frames, long_tables
from arviz_spin.adapters.tables.columns import Table, from_table, nesting, numbers_rows
from arviz_spin.errors import listing
from arviz_spin.notes import warn

try:
    from numpy.lib.array_utils import normalize_axis_tuple
except ImportError:  # NumPy 1
    from numpy.core.numeric import normalize_axis_tuple  # type: ignore[no-redef, attr-defined]

# What ArviZ calls an array that has no name.
UNNAMED = "x"
_LOST_COORDINATE = "The weights that come with {what} were not used. Pass one Dataset or DataArray."
_LOST_LEVEL = "The weights in the index of {what} were not used. Pass one frame of samples."


def from_array(data: Any, axis: Any) -> tuple[xr.Dataset, tuple[str, ...]]:
    """Label a bare array, and return the dimensions to pool."""
    if frames.needs_index(data, axis):
        _axes(axis, 1, None)
        data = series_table(data, axis)
    if isinstance(data, Table):
        return from_table(data)[[UNNAMED]], DIMS
    if isinstance(data, DataFrameGroupBy | SeriesGroupBy):
        raise TypeError(
            "A pandas `groupby` is not one set of draws. Pass each group in turn, or "
            "`{key: rows for key, rows in groups[column]}`."
        )
    values = _as_array(data, "`data`")
    if values.ndim and values.dtype == object and (advice := nesting(next(values.flat, None))):
        raise TypeError(f"`data` holds no numbers; {advice}.")
    if values.ndim == 0:
        raise TypeError(
            "`data` must be an array of draws, a dict or DataFrame of them, a DataArray, a Dataset "
            f"or a fit, not {type(data).__name__}. For a file, call `read_draws` first."
        )
    _warn_of_indexes(data, axis)
    if axis is None and not layout.warn_if_named_apart(data):
        layout.warn_if_doubtful({UNNAMED: values}, named=False)
    axes = _axes(axis, values.ndim, None)
    pooled = (*(f"chain_{i}" for i in range(len(axes) - 2)), *DIMS)[-len(axes) :]
    kept = iter(f"{UNNAMED}_dim_{i}" for i in range(values.ndim))
    dims = [pooled[axes.index(i)] if i in axes else next(kept) for i in range(values.ndim)]
    return _assemble({UNNAMED: (dims, values)}), pooled


def series_table(series: pd.Series, axis: Any) -> Table:
    """Make a Series the one column of a table, whose levels can only become dimensions."""
    taken = (UNNAMED, *long_tables.VARIABLE_NAMES)
    names = [f"{name}_" if str(name).lower() in taken else name for name in series.index.names]
    return frames.as_table({UNNAMED: pd.Series(series).rename_axis(names)}, axis)


def from_mapping(data: Mapping, axis: Any) -> xr.Dataset:
    """Label a dict of arrays. `axis` says where the chains and draws are in each of them."""
    arrays = {name: _as_array(given, repr(name)) for name, given in data.items()}
    labelled = {name: given for name, given in data.items() if _names_its_draws(given)}
    are_columns, index = not labelled and _are_columns(arrays), frames.shared_index(data)
    needs_index = any(frames.needs_index(given, axis) for given in data.values())
    if needs_index and (index is None or not are_columns):
        return _merged(data, axis)
    if index is None or not are_columns:
        _warn_of_indexes(data, axis)
    if are_columns:
        _axes(axis, 1, next(iter(arrays)))
        indexed = {name: given for name, given in data.items() if isinstance(given, pd.Series)}
        return from_table(frames.as_table(arrays | indexed, axis))
    numeric = {name: values for name, values in arrays.items() if values.dtype.kind in "biuf"}
    bare = {name: np.atleast_1d(numeric[name]) for name in numeric if name not in labelled}
    if axis is None and layout.are_draws_first(bare.values()):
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


def _merged(data: Mapping, axis: Any) -> xr.Dataset:
    """Read each Series as a table of its own, and join those to the other entries."""
    series = {name: given for name, given in data.items() if isinstance(given, pd.Series)}
    tables = (frames.as_table(given.to_frame(name), axis) for name, given in series.items())
    parts = [from_table(table) for table in tables]
    if others := {name: given for name, given in data.items() if name not in series}:
        parts.append(from_mapping(others, axis))
    try:
        return xr.merge(parts, compat="equals", join="exact", combine_attrs="override")
    except ValueError:
        raise ValueError(
            f"{listing(data)} differ in their draws, labels or weights; pass one at a time."
        ) from None


def _warn_of_indexes(data: Any, axis: Any) -> None:
    """Warn of Series whose index is not read, but suggests that they hold several quantities."""
    for series in frames.series_in(data):
        long_tables.warn_if_long("The Series", {}, frames.as_table({0: series}, axis).hints)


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
    first = data[:1] if isinstance(data, list | tuple) else [data]
    if any(map(marks.carries_weights, first)):
        warn(_LOST_COORDINATE, what=what)
    if isinstance(data, xr.DataArray):
        return data.data
    if isinstance(data, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return frames.column_values(data)
    if type(data) is np.ndarray and data.dtype != object:
        return data
    if np.ma.isMaskedArray(data) or _is_lazy(data):
        return data
    if any(map(frames.has_weights, first)):
        warn(_LOST_LEVEL, what=what)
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
        dtype = values.dtype
        masks: Any = np.ma
        masked = np.ma.is_masked(values)
        if _is_lazy(values) and np.ma.isMaskedArray(getattr(values, "_meta", None)):
            import dask.array

            masked, masks = True, dask.array.ma
        if masked and values.dtype.kind in "biuf":
            coords[drawn_name(name)] = xr.Variable(dims, ~masks.getmaskarray(values))
            values = masks.filled(values.astype(float), np.nan)
        elif np.ma.isMaskedArray(values):
            values = values.data
        variables[name] = xr.Variable(dims, values)
        marks.set_given_dtype(variables[name], dtype)
    return xr.Dataset(variables, coords)
