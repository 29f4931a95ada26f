"""Applying the user's functions to the draws, and to the bounds that they provably carry."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.adapters import sources
from arviz_spin.adapters.bounds import OPEN
from arviz_spin.adapters.fit import Fit
from arviz_spin.api.request import Request
from arviz_spin.core.columns import POINT_ESTIMATES
from arviz_spin.core.options import Options
from arviz_spin.errors import check_names
from arviz_spin.notes import warn


def transformed(
    fits: Mapping[Hashable, Fit], transform: Any, request: Request
) -> dict[Hashable, Fit]:
    """Return the fits with a function, or a dict of them by variable, applied to their draws."""
    names = dict.fromkeys(name for fit in fits.values() for name in (*fit.names, *fit.draws))
    functions = transform if isinstance(transform, Mapping) else dict.fromkeys(names, transform)
    check_names("variable in `transform`", functions, names)
    if not all(function is None or callable(function) for function in functions.values()):
        raise TypeError(
            f"`transform` must be a function, or a dict of them by variable; not {transform!r}."
        )
    results = dict(fits)
    for label, fit in fits.items():
        for name in fit.draws:
            if (function := functions.get(name)) is not None and fit.n_scalars(name):
                results[label] = _transformed(results[label], name, function, request)
    return results


def _transformed(fit: Fit, name: Hashable, function: Callable, request: Request) -> Fit:
    """Return the fit with one variable's draws and bounds transformed."""
    if name in fit.angles:
        raise ValueError(
            f"{name!r} is circular, and after `transform` it may not be. Leave it out of "
            "`transform` with a dict by variable, or transform its draws before the call."
        )
    given = fit.draws[name].compute()
    kept, support = fit.kept_sizes(name), sources.support(fit, name)
    order = (*kept, *(dim for dim in fit.sample_dims if dim in given.dims))
    lower, upper = support["lower"].reshape(-1, 1), support["upper"].reshape(-1, 1)
    is_bounded = np.isfinite([lower, upper]).any()
    if is_bounded:
        _check_bounds(replace(fit, draws=given.to_dataset(), gradients=None), request)
    before = given.transpose(*order).values.reshape(support.size, -1).astype(float)
    before = before.clip(lower, upper)  # rounding may have put a draw just past its bound
    apply = partial(_apply, function, given, order)
    # Padding and missing draws stay missing, whatever the function makes of NaN.
    after = np.where(np.isnan(before), np.nan, apply(before))
    if lost := np.count_nonzero(np.isnan(after) & ~np.isnan(before)):
        warn(
            "`transform` turns {count} draws of {names} into NaN. Their rows get no interval, or "
            "with `skipna=True` one of the other draws alone.",
            [name],
            count=lost,
        )
    ends = _carried(apply, before, after, lower, upper) if is_bounded else (lower, upper)
    low, high = (xr.Variable(tuple(kept), end.reshape(support.shape)) for end in ends)
    variable = xr.Variable(order, after.reshape([given.sizes[dim] for dim in order]))
    return replace(
        fit,
        draws=fit.draws.assign({name: variable}),
        bounds={**fit.bounds, name: (low, high)},
        predictions={**fit.predictions, name: None},
    )


def _check_bounds(fit: Fit, request: Request) -> None:
    """Refuse draws beyond their bounds, while both are still on the same scale."""
    sorting = replace(request, options=Options("empirical", skipna=True))
    try:
        sorting.evaluate(fit, {"median": POINT_ESTIMATES["median"]})
    except ValueError as error:
        raise ValueError(f"{error} Bounds are on the scale before `transform`.") from None


def _apply(function: Callable, given: xr.DataArray, order: tuple, rows: np.ndarray) -> np.ndarray:
    """Call the function on a copy of rows that is labelled like the variable, and return rows."""
    like = given.transpose(*order)
    copy = like.copy(data=rows.reshape(like.shape).copy()).transpose(*given.dims)
    try:
        with np.errstate(all="ignore"):
            result = function(copy)
    except (AttributeError, KeyError) as error:
        error.add_note("`transform` gets one variable's DataArray; use a dict to name variables.")
        raise
    if isinstance(result, xr.DataArray) and result.sizes == given.sizes:
        result = result.transpose(*given.dims).reindex_like(given)
    result = np.ma.asarray(result)
    if result.shape != given.shape or result.dtype.kind not in "biuf":
        raise ValueError(
            f"`transform` must return a real number for each draw, but turns {given.name!r} of "
            f"shape {given.shape} into {result.dtype} of shape {result.shape}. To derive other "
            "quantities, add them to the fit."
        )
    values = np.ma.filled(result.astype(float), np.nan)
    return values.transpose(given.get_axis_num(order)).reshape(rows.shape)


def _carried(
    apply: Callable, before: np.ndarray, after: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """Return new bounds, shape (2, n_rows), where the function is monotone out to the old ones.

    The draws and a grid from bound to bound must lie on one monotone curve. They do not if the
    function reads other draws or scalars, as ``x - x.mean()`` does.
    """
    carried = np.tile(OPEN, (len(before), 1))
    finite = np.where(np.isfinite(before), before, np.nan)
    first = np.where(np.isfinite(lower[:, 0]), lower[:, 0], np.fmin.reduce(finite, axis=1))
    last = np.where(np.isfinite(upper[:, 0]), upper[:, 0], np.fmax.reduce(finite, axis=1))
    grid = np.linspace(first, last, before.shape[1], axis=1)
    try:
        on_grid = apply(grid)
    except Exception:  # the function has to work only on the draws
        return carried.T
    for row, (x, y) in enumerate(
        zip(np.hstack([before, grid]), np.hstack([after, on_grid]), strict=True)
    ):
        curve = y[x.argsort()]
        curve = curve[~np.isnan(curve)]
        rises, falls = (curve[1:] > curve[:-1]).any(), (curve[1:] < curve[:-1]).any()
        if rises != falls:
            ends = np.where(np.isfinite([*lower[row], *upper[row]]), on_grid[row, [0, -1]], np.nan)
            ends = ends if rises else ends[::-1]
            carried[row] = np.where(np.isfinite(ends), ends, OPEN)
    return carried.T
