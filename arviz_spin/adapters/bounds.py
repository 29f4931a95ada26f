"""Declared bounds: checking them, and placing them on the scalars of a fit."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from arviz_spin.adapters import sources
from arviz_spin.adapters.fit import Bound, Fit
from arviz_spin.adapters.matching import by_label
from arviz_spin.adapters.selection import SAMPLE_DIMS
from arviz_spin.core.circular import TURN
from arviz_spin.errors import check_names

End: TypeAlias = ArrayLike | None
Pair: TypeAlias = tuple[Any, Any]  # once checked: None, floats or arrays
Bounds: TypeAlias = Sequence[End] | np.ndarray | Mapping[Any, Sequence[End] | np.ndarray | None]
OPEN = (-np.inf, np.inf)

_FORM = "a pair (lower, upper) with None for an open end, such as (0, None)"
# Lets (-3.14, 3.14) count as the whole circle.
_TURN_TOLERANCE = 0.01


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


def with_angles(fit: Fit, angles: frozenset[Hashable]) -> Fit:
    """Declare variables to be angles, and drop any bounds that they have."""
    linear = {name: pair for name, pair in fit.bounds.items() if name not in angles}
    return replace(fit, angles=angles, bounds=linear) if angles else fit


def placed(fit: Fit, ends: Mapping[tuple[Hashable, int], Any]) -> tuple[Fit, dict]:
    """Set bounds, given by variable and side, and return the arrays that do not fit the draws."""
    bounds, misfits = dict(fit.bounds), {}
    for (name, side), end in ends.items():
        if name not in fit.draws.variables:
            continue
        bound: Bound
        if np.ndim(end) == 0:
            bound = OPEN[side] if end is None else float(end)
        elif (labelled := label(end, fit.draws[name], fit.sample_dims)) is not None:
            bound = labelled.variable.astype(float)
        else:
            misfits[name, side] = end
            continue
        lower, upper = bounds.get(name, OPEN)
        bounds[name] = (lower, bound) if side else (bound, upper)
    return replace(fit, bounds=bounds) if ends else fit, misfits


def by_side(pairs: Mapping[Hashable, Pair]) -> dict[tuple[Hashable, int], Any]:
    """Key each end by its variable, and by 0 for the lower or 1 for the upper."""
    return {(name, side): end for name, pair in pairs.items() for side, end in enumerate(pair)}


def misfit(whole: Fit, name: Hashable, end: Any) -> ValueError:
    """Word the error for an array that could not be placed."""
    given = f"the shape {np.shape(end)}"
    if isinstance(end, xr.DataArray | pd.Series):
        given += " and these labels"
    return ValueError(
        f"A bound with {given} does not fit {name!r}, whose scalars have the shape "
        f"{whole.kept_sizes(name)}. Pass a number, or an array that broadcasts against that shape."
    )


def checked(fit: Fit, by_name: bool) -> Fit:
    """Refuse bounds that leave no room, and open those of angles.

    An angle's bounds must span the circle, unless they are one pair that other variables need.
    """
    names = list(fit.draws.data_vars)
    for name in filter(fit.bounds.__contains__, names):
        support = sources.support(fit, name)
        lower, upper = support["lower"], support["upper"]
        if (wrong := (lower > upper) | (lower == np.inf) | (upper == -np.inf)).any():
            raise ValueError(
                f"The bounds of {name!r} are in the wrong order: "
                f"({lower[wrong][0]:g}, {upper[wrong][0]:g}). Pass (lower, upper)."
            )
        if name in fit.angles and (by_name or fit.angles.issuperset(names)):
            whole_circle = np.isclose(upper - lower, TURN, atol=_TURN_TOLERANCE)
            if ((np.isfinite(lower) | np.isfinite(upper)) & ~whole_circle).any():
                raise ValueError(
                    f"{name!r} is circular, so it has no edges; drop its bounds or `circular`."
                )
    return with_angles(fit, fit.angles)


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


def _with_indexes(end: xr.Variable, draws: xr.DataArray) -> xr.DataArray:
    others = [dim for dim in draws.dims if dim not in end.dims]
    coords = draws.coords.to_dataset().drop_dims(others, errors="ignore").coords
    return xr.DataArray(end, coords=coords)
