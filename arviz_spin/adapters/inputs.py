"""Every kind of input as one `Dataset`.

Entries that hold no draw, because chains are unequal or an array is masked, become NaN. A boolean
coordinate tells them from the user's own NaN: `DRAWN` for all variables, or `drawn_name` for one.
"""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from arviz_spin.adapters.columns import DRAWN, from_rows
from arviz_spin.compat import DataTree
from arviz_spin.errors import UnknownNameError, listing, unknown, warn

try:
    from numpy.lib.array_utils import normalize_axis_tuple
except ImportError:  # NumPy 1
    from numpy.core.numeric import normalize_axis_tuple  # type: ignore[no-redef, attr-defined]

# In a variable's encoding: the dtype that it had before NaN was put in.
GIVEN_DTYPE = "arviz_spin_dtype"
# What ArviZ calls an array that has no name.
UNNAMED = "x"

_DEFAULT_GROUP = "posterior"
_CHAIN_COLUMNS = ("chain", ".chain")
_DRAW_COLUMNS = ("draw", ".iteration", ".draw")


def is_labelled(data: Any) -> bool:
    """Tell whether the data name their variables or dimensions, unlike a bare array."""
    return isinstance(data, Mapping | pd.DataFrame | xr.DataArray | DataTree)


def is_named(data: Any) -> bool:
    """Tell whether the variables' names are the user's."""
    return is_labelled(data) and not (isinstance(data, xr.DataArray) and data.name is None)


def refuse_names(**keywords: object) -> None:
    """Refuse keywords that go by name, for a bare array."""
    if given := [keyword for keyword, value in keywords.items() if value is not None]:
        raise TypeError(
            f"This `{given[0]}` goes by name, and a bare array has none. "
            'Pass the draws as {"name": array}.'
        )


def drawn_name(name: Hashable) -> str:
    """Name the coordinate that marks which entries of one variable are draws."""
    return f"{DRAWN}:{name}"


def marks_draws(name: Hashable, draws: xr.Dataset) -> bool:
    """Tell whether a coordinate is one of those that mark which entries are draws."""
    return str(name).partition(":")[0] == DRAWN and draws.variables[name].dtype == bool


def groups_of(data: Any) -> Mapping[str, Any] | None:
    """Return the groups of a fit, or None for data that have none."""
    if isinstance(data, DataTree):
        return data.children or None
    if isinstance(data, Mapping) and not isinstance(data, xr.Dataset):
        nested = len(data) and all(isinstance(data[name], Mapping) for name in data)
        return data if nested or hasattr(data, "groups") else None
    return None


def names_in_groups(data: Any) -> list[Hashable]:
    """Return the variables of all of a fit's groups; none for data without groups."""
    groups = (groups_of(data) or {}).values()
    return [name for group in groups for name in getattr(group, "data_vars", group)]


def pick_group(data: Any, group: str | None) -> tuple[Any, str | None]:
    """Return the part of the data to work on, and its group's name if that is known."""
    groups, wanted = groups_of(data), _DEFAULT_GROUP if group is None else group
    if not isinstance(wanted, str):
        raise TypeError(f"`group` must be the name of one group, not {group!r}.")
    own_name = data.name if isinstance(data, DataTree) else None
    if groups is None:
        if wanted not in (_DEFAULT_GROUP, own_name):
            raise UnknownNameError(
                f"Unknown group {group!r}: these data have no groups, so leave `group` out."
            )
        return data, own_name
    if wanted in groups:
        return groups[wanted], wanted
    if wanted == own_name:
        return data, wanted
    raise UnknownNameError(unknown("group", wanted, groups))


def as_dataset(data: Any) -> xr.Dataset:
    """Convert one group of labelled data, without copying draws where that can be done."""
    if isinstance(data, xr.Dataset):
        return data
    if isinstance(data, DataTree):
        return data.to_dataset()
    if isinstance(data, xr.DataArray):
        name = UNNAMED if data.name is None else data.name
        return data.to_dataset(name=unused(name, data.coords, data.dims))
    return _from_frame(data) if isinstance(data, pd.DataFrame) else _from_mapping(data)


def from_array(data: Any, axis: Any) -> tuple[xr.Dataset, tuple[str, ...]]:
    """Label a bare array, and return the dimensions to pool."""
    values = _as_array(data, "`data`")
    if values.ndim == 0:
        raise TypeError(
            "`data` must be an array of draws, a dict or DataFrame of them, a DataArray, a Dataset "
            f"or a fit, not {type(data).__name__}. For a file, call `read_draws` first."
        )
    try:
        axes = (0, 1)[: values.ndim] if axis is None else normalize_axis_tuple(axis, values.ndim)
    except TypeError:
        raise TypeError(f"`axis` must be an integer or several, not {axis!r}.") from None
    if not axes:
        raise ValueError("`axis` is empty; name at least one axis to pool.")
    pooled = (*(f"chain_{i}" for i in range(len(axes) - 2)), "chain", "draw")[-len(axes) :]
    kept = iter(f"{UNNAMED}_dim_{i}" for i in range(values.ndim))
    dims = [pooled[axes.index(i)] if i in axes else next(kept) for i in range(values.ndim)]
    return _assemble({UNNAMED: (dims, values)}), pooled


def warn_if_transposed(draws: xr.Dataset, advice: str) -> None:
    """Warn of arrays that are read as (chain, draw, ...), but look like (draw, ...)."""
    n_chains, n_draws = draws.sizes.get("chain", 1), draws.sizes["draw"]
    if n_chains > n_draws and n_chains * n_draws > 1:
        warn(
            f"The first two axes were pooled as {n_chains} chains of {n_draws} draws. "
            f"If only the first holds draws, {advice}."
        )


def unused(name: Any, *taken: Any) -> Any:
    """Add underscores to one of our names until it is none of the user's."""
    while any(name in names for names in taken):
        name = f"{name}_"
    return name


def _as_array(data: Any, what: str) -> Any:
    if isinstance(data, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return _column_values(pd.Series(data))
    if np.ma.isMaskedArray(data) or hasattr(data, "__dask_graph__"):
        return data
    try:
        masked = isinstance(data, list | tuple) and len(data) and np.ma.isMaskedArray(data[0])
        values = np.ma.array(data) if masked else np.asarray(data)
    except ValueError:
        raise ValueError(
            f"{what} is not rectangular. Join chains of unequal length with np.concatenate."
        ) from None
    if values.dtype == object and values.ndim:
        return _column_values(pd.Series(values.ravel())).reshape(values.shape)
    return values


def _column_values(column: pd.Series) -> np.ndarray:
    """Return numbers as plain NumPy numbers, whether they were nullable or boxed as objects."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    if column.dtype == object:
        column = column.infer_objects()
        boxed = ("integer", "floating", "mixed-integer-float", "decimal", "boolean")
        if column.dtype == object and pd.api.types.infer_dtype(column) in boxed:
            return column.where(column.notna(), np.nan).to_numpy(float)
    if column.dtype.kind in "biuf" and not isinstance(column.dtype, np.dtype) and column.hasnans:
        return column.to_numpy(float, na_value=np.nan)
    return column.to_numpy()


def _from_frame(frame: pd.DataFrame) -> xr.Dataset:
    if not frame.columns.is_unique:
        repeated = frame.columns[frame.columns.duplicated()].unique()
        raise ValueError(f"The table has several columns called {listing(repeated)}; rename them.")
    markers = {name: frame.index.get_level_values(name) for name in frame.index.names if name}
    columns = {}
    for name, column in frame.items():
        if name in _CHAIN_COLUMNS + _DRAW_COLUMNS:
            markers[name] = column
        else:
            columns[name] = _column_values(column)
    chain, labels = _codes(markers, _CHAIN_COLUMNS, len(frame))
    # Without chains, draw numbers that repeat would interleave them.
    draw = _codes(markers, _DRAW_COLUMNS if labels is not None else (), len(frame))[0]
    lengths = np.bincount(chain, minlength=1)
    numeric = {name: values for name, values in columns.items() if values.dtype.kind in "biuf"}
    draws = from_rows("The table", numeric, np.lexsort((draw, chain)), lengths)
    shape = (len(lengths), int(lengths.max()))
    text = {name: (("chain", "draw"), np.broadcast_to("", shape)) for name in columns}
    draws = draws.assign({name: text[name] for name in columns if name not in numeric})
    return draws if labels is None or not len(frame) else draws.assign_coords(chain=labels)


def _codes(markers: Mapping, names: tuple[str, ...], n_rows: int) -> tuple[np.ndarray, Any]:
    """Rank the values of the first of `names` that the table has."""
    for name in names:
        if name in markers:
            codes, labels = pd.factorize(np.asarray(markers[name]), sort=True)
            if (codes < 0).any():
                raise ValueError(f"The column {name!r} has empty cells; fill them in or drop it.")
            return codes, labels
    return np.zeros(n_rows, np.int64), None


def _from_mapping(data: Mapping) -> xr.Dataset:
    if all(isinstance(values, xr.DataArray) for values in data.values()):
        return xr.Dataset(dict(zip(data, xr.align(*data.values(), join="exact"), strict=True)))
    if markers := [name for name in data if name in _CHAIN_COLUMNS + _DRAW_COLUMNS]:
        if {np.shape(values) for values in data.values()} != {(np.size(data[markers[0]]),)}:
            raise ValueError(
                f"{listing(markers)} can only number the rows of equally long columns. "
                "Rename the variable, or leave it out."
            )
        return _from_frame(pd.DataFrame(dict(data)))
    arrays = {}
    for name, given in data.items():
        if isinstance(given, xr.DataArray):
            given = given.transpose("chain", "draw", ..., missing_dims="ignore").data
        values = _as_array(given, repr(name))
        arrays[name] = values.reshape(1, -1) if values.ndim < 2 else values
        if values.dtype.kind in "biuf" and arrays[name].shape[0] * arrays[name].shape[1] < 2:
            raise ValueError(f"An interval needs at least 2 draws, and {name!r} has fewer.")
    largest = np.max([values.shape[:2] for values in arrays.values()], axis=0)
    variables = {}
    for name, values in arrays.items():
        dims = ["chain", "draw", *(f"{name}_dim_{i}" for i in range(values.ndim - 2))]
        if values.shape[:2] != tuple(largest):
            padded = np.ma.masked_all((*largest, *values.shape[2:]), values.dtype)
            padded[: values.shape[0], : values.shape[1]] = values
            values = padded
        variables[name] = (dims, values)
    draws = _assemble(variables)
    warn_if_transposed(draws, "add an axis for the one chain, as in `array[None]`")
    return draws.assign_coords({dim: np.arange(size) for dim, size in draws.sizes.items()})


def _assemble(arrays: Mapping[Any, tuple[list[str], Any]]) -> xr.Dataset:
    variables, coords = {}, {}
    for name, (dims, values) in arrays.items():
        encoding = {}
        if np.ma.is_masked(values) and values.dtype.kind in "biuf":
            coords[drawn_name(name)] = xr.Variable(dims, ~values.mask)
            encoding[GIVEN_DTYPE] = values.dtype
            values = values.astype(float).filled(np.nan)
        elif np.ma.isMaskedArray(values):
            values = values.data
        variables[name] = xr.Variable(dims, values, encoding=encoding)
    return xr.Dataset(variables, coords)
