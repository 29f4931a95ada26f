"""Declared bounds, as two arrays for each variable with a value for each of its scalars."""

import sys
from collections.abc import Callable, Collection, Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from arviz_spin.adapters.selection import SAMPLE_DIMS
from arviz_spin.errors import UnknownNameError, unknown

Pair = tuple[Any, Any]
OPEN = (-np.inf, np.inf)

_FORM = "a pair (lower, upper) with None for an open end, such as (0, None)"


class ModelBounds(dict[str, Pair]):
    """All of a model's bounds. Unlike names that were typed, some need not be in the data."""


def declared(bounds: Any, names: Collection[Hashable], known: Callable[[], set]) -> dict:
    """Return the user's pair for each of `names` that has one. `known` finds all valid names."""
    if bounds is None:
        return {}
    if not isinstance(bounds, Mapping):
        return dict.fromkeys(names, _as_pair(bounds, "`bounds`"))
    pairs = {name: _as_pair(pair, f"The bounds of {name!r}") for name, pair in bounds.items()}
    others = [name for name in pairs if name not in names]
    if others and not isinstance(bounds, ModelBounds):
        choices = known()
        for name in others:
            if name not in choices and any(end is not None for end in pairs[name]):
                raise UnknownNameError(
                    unknown("variable in `bounds`", name, sorted(choices, key=str))
                )
    return {name: pair for name, pair in pairs.items() if name in names}


def of_model(model: Any, group: str | None, draws: xr.Dataset) -> dict:
    """Return the pairs of the given model, or of the one whose ``with`` block this is."""
    if model is None and "pymc" in sys.modules:
        model = sys.modules["pymc"].Model.get_context(error_if_none=False)
    if model is None or model is False:
        return {}
    from arviz_spin.adapters.pymc_bounds import bounds_for_group

    return bounds_for_group(model, group, draws)


def label(end: Any, draws: xr.DataArray, pooled: tuple) -> xr.DataArray | None:
    """Put an array on the dimensions and labels of the draws, or return None if it does not fit."""
    kept = [dim for dim in draws.dims if dim not in pooled]
    own = [dim for dim in kept if dim not in SAMPLE_DIMS]
    if isinstance(end, pd.Series) and not isinstance(end.index, pd.RangeIndex) and own:
        dim = end.index.name if end.index.name in kept else own[-1]
        end = xr.DataArray(end.to_numpy(), {dim: end.index.to_numpy()}, [dim])
    if isinstance(end, xr.DataArray):
        return _align(end, draws)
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


def _align(end: xr.DataArray, draws: xr.DataArray) -> xr.DataArray | None:
    if not set(end.dims) <= set(draws.dims):
        return None
    for dim in end.dims:
        if dim in end.indexes and dim in draws.indexes:
            own, wanted = end.indexes[dim], draws.indexes[dim]
            if not own.equals(wanted):
                if not own.is_unique or (found := own.get_indexer(wanted)).min(initial=0) < 0:
                    return None
                end = end.isel({dim: found})
        elif end.sizes[dim] != draws.sizes[dim]:
            return None
    return _with_indexes(end.variable, draws)


def _with_indexes(end: xr.Variable, draws: xr.DataArray) -> xr.DataArray:
    others = [dim for dim in draws.dims if dim not in end.dims]
    return xr.DataArray(
        end, coords=draws.coords.to_dataset().drop_dims(others, errors="ignore").coords
    )
