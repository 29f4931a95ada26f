"""Declared bounds, as two arrays for each variable with a value for each of its scalars."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from arviz_spin.adapters.selection import SAMPLE_DIMS
from arviz_spin.errors import check_names

End: TypeAlias = ArrayLike | None
Pair: TypeAlias = tuple[Any, Any]  # once checked: None, floats or arrays
Bounds: TypeAlias = Sequence[End] | np.ndarray | Mapping[Any, Sequence[End] | np.ndarray | None]
OPEN = (-np.inf, np.inf)

_FORM = "a pair (lower, upper) with None for an open end, such as (0, None)"


class ModelBounds(dict[str, Pair]):
    """All of a model's bounds. Unlike names that were typed, some need not be in the data."""


def declared(bounds: Bounds | None, names: Collection[Hashable], known: Callable[[], set]) -> dict:
    """Return the user's pair for each of `names` that has one. `known` finds all valid names."""
    if bounds is None:
        return {}
    if not isinstance(bounds, Mapping):
        return dict.fromkeys(names, _as_pair(bounds, "`bounds`"))
    pairs = {name: _as_pair(pair, f"The bounds of {name!r}") for name, pair in bounds.items()}
    others = [n for n in pairs if n not in names and any(end is not None for end in pairs[n])]
    if others and not isinstance(bounds, ModelBounds):
        check_names("variable in `bounds`", others, dict.fromkeys(sorted(known(), key=str)))
    return {name: pair for name, pair in pairs.items() if name in names}


def label(end: Any, draws: xr.DataArray, pooled: tuple) -> xr.DataArray | None:
    """Put an array on the dimensions and labels of the draws, or return None if it does not fit."""
    kept = [dim for dim in draws.dims if dim not in pooled]
    own = [dim for dim in kept if dim not in SAMPLE_DIMS]
    if isinstance(end, pd.Series) and not isinstance(end.index, pd.RangeIndex) and own:
        dim = end.index.name if end.index.name in kept else own[-1]
        end = xr.DataArray(end.to_numpy(), {dim: end.index.to_numpy()}, [dim])
    if isinstance(end, xr.DataArray):
        found = by_label(end, draws)
        return None if found is None else _with_indexes(found.variable, draws)
    for dims in own, kept:
        try:
            values = np.broadcast_to(end, [draws.sizes[dim] for dim in dims])
        except ValueError:
            continue
        return _with_indexes(xr.Variable(dims, values), draws)
    return None


def misfit(end: Any, draws: xr.DataArray, pooled: tuple) -> ValueError:
    """Word the error for an array that `label` could not place."""
    sizes = {dim: size for dim, size in draws.sizes.items() if dim not in pooled}
    given = f"the shape {np.shape(end)}"
    if isinstance(end, xr.DataArray | pd.Series):
        given += " and these labels"
    return ValueError(
        f"A bound with {given} does not fit {draws.name!r}, whose scalars have the shape {sizes}. "
        "Pass a number, or an array that broadcasts against that shape."
    )


def spread(end: xr.DataArray, side: int, sizes: Mapping[Hashable, int]) -> np.ndarray:
    """Return an end for every scalar. Along a pooled dimension, the loosest holds."""
    variable = end.variable.astype(float)
    extra = [dim for dim in variable.dims if dim not in sizes]
    if extra:
        variable = variable.reduce(np.max if side else np.min, extra)
    return variable.set_dims(dict(sizes)).values


def check_order(name: Hashable, lower: Any, upper: Any) -> None:
    """Refuse bounds that leave no room."""
    wrong = (lower > upper) | (lower == np.inf) | (upper == -np.inf)
    if np.any(wrong):
        lower, upper = (np.broadcast_to(end, np.shape(wrong))[wrong][0] for end in (lower, upper))
        raise ValueError(
            f"The bounds of {name!r} are in the wrong order: ({lower:g}, {upper:g}). "
            "Pass (lower, upper)."
        )


def _as_pair(pair: Any, what: str) -> Pair:
    if pair is None:
        return None, None
    ordered = isinstance(pair, tuple | list) or (isinstance(pair, np.ndarray) and pair.ndim > 0)
    if not ordered or len(pair) != 2:
        error = ValueError if ordered else TypeError
        raise error(f"{what} must be {_FORM}, not {pair!r}.")
    return _as_end(pair[0], OPEN[0], what), _as_end(pair[1], OPEN[1], what)


def _as_end(end: Any, open_end: float, what: str) -> Any:
    if end is None:
        return None
    values = np.asarray(end)
    if values.dtype == object:
        values = np.array([open_end if each is None else each for each in values.flat]).reshape(
            values.shape
        )
    if values.dtype.kind not in "biuf":
        raise TypeError(f"{what} must hold numbers, not {end!r}.")
    if np.isnan(values).any():
        raise ValueError(f"{what} must not hold NaN; pass None or infinity for an open end.")
    if values.ndim == 0:
        return float(values)
    if isinstance(end, pd.Series):
        return pd.Series(values, end.index)
    return end.copy(data=values) if isinstance(end, xr.DataArray) else values.astype(float)


def by_label(end: xr.DataArray, draws: xr.DataArray | xr.Dataset) -> xr.DataArray | None:
    """Follow the selection and order of the draws, or return None if the end lacks a label."""
    for dim in end.dims:
        if dim in end.coords and dim in draws.coords:
            own, wanted = end.indexes[dim], draws[dim].variable
            labels = pd.Index(np.atleast_1d(wanted.values), tupleize_cols=False)
            if wanted.dims == (dim,) and own.equals(labels):
                continue
            if not own.is_unique or (positions := own.get_indexer(labels)).min(initial=0) < 0:
                return None
            end = end.isel({dim: xr.Variable(wanted.dims, positions.reshape(wanted.shape))})
        elif draws.sizes.get(dim) != end.sizes[dim]:
            return None
    return xr.DataArray(end.data, dims=end.dims)


def _with_indexes(end: xr.Variable, draws: xr.DataArray) -> xr.DataArray:
    others = [dim for dim in draws.dims if dim not in end.dims]
    coords = draws.coords.to_dataset().drop_dims(others, errors="ignore").coords
    return xr.DataArray(end, coords=coords)
