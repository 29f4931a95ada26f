"""The intervals that the hooks ask for.

A block and an enclosing model also reach calls that the user never sees, in which a library gives
other quantities the names of variables. What they say is left out where the draws do not fit it.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.adapters import bounds, inputs, sources
from arviz_spin.adapters.fit import Fit
from arviz_spin.api.request import Request
from arviz_spin.core import circular, columns, support
from arviz_spin.core.options import LIKELIHOOD_METHODS, Options
from arviz_spin.errors import NoGradientsError
from arviz_spin.models import as_model
from arviz_spin.notes import reported, warn
from arviz_spin.plugin.origin import Origin
from arviz_spin.plugin.settings import Layer, Settings

# The last dimension of the ends, until they get ArviZ's name for it.
_SIDE = "arviz_spin_side"

_LEFT_OUT = "Left out {what}, which the draws of {names} do not fit."
_LEFT_OUT_NAMELESS = "Left out {what}, which draws without a name do not fit."
_SMOOTH_INSTEAD = 'The intervals are those of "smooth", not "gradient". {reason}'


@reported()
def estimate(
    settings: Settings, origin: Origin, draws: Any, prob: float, kind: str = "hdi", **pool: Any
) -> dict[Hashable, xr.Variable]:
    """Return each variable's ends without labels. `pool` is the `dim` or `axis` of `hdi`.

    `draws` is a `Dataset` if the variables' names can be trusted, and else one nameless array.
    """
    if isinstance(draws, xr.Dataset):
        draws = draws.assign({n: x.astype(float) for n, x in draws.items() if x.dtype == object})
    fit = inputs.as_fit(draws, **pool)
    if fit.form.is_named:
        groups = origin.model_data or (settings.fit.fit.groups if settings.fit else {})
        fit = replace(fit, group=origin.known_group, groups=groups)
    keywords = settings.options | _support_keywords(settings, origin, fit)
    method = keywords.pop("method")

    def ends_by(method: str, fit: Fit) -> dict[Hashable, xr.Variable]:
        request = Request.parse(estimate, prob, keywords, method)
        wanted = {kind: columns.intervals(kind, request.probs)}
        results = request.evaluate(request.prepare(fit), wanted, lazy=True)
        return {
            name: xr.Variable((*fit.kept_sizes(name), _SIDE), result[kind].squeeze(-2))
            for name, result in results.items()
        }

    if method in LIKELIHOOD_METHODS:
        if (predicted := origin.predicted(fit, settings)).predictions:
            return ends_by("auto", predicted)
        method = "auto"
    if not Options(method).takes_gradients:
        return ends_by(method, fit)
    try:
        return ends_by(method, replace(fit, gradients=origin.gradients(fit, settings)))
    except ValueError as error:
        if settings.call.options.get("method") == "gradient":
            raise
        ends = ends_by("smooth", fit)  # If this fails too, the gradients were not at fault.
        if method == "gradient" or not isinstance(error, NoGradientsError):
            warn(_SMOOTH_INSTEAD, reason=str(error))
        return ends


def in_arviz_shape(
    draws: Any, ends: object, dims: Sequence[Hashable], side: Hashable, **keywords: Any
) -> Any:
    """Label the ends by the route that ArviZ takes, to keep its coordinates and attributes."""
    return xr.apply_ufunc(
        lambda _, values: values,
        draws,
        ends,
        input_core_dims=[list(dims), [_SIDE]],
        output_core_dims=[[side]],
        dask="allowed",
        **keywords,
    )


def _support_keywords(settings: Settings, origin: Origin, fit: Fit) -> dict[str, Any]:
    """Return `hdi`'s `bounds`, `circular` and `model`: the call's, and what else fits the draws."""
    call, block = settings.call, settings.block if origin.holds_draws else Layer()
    typed = {key: _typed_support(call, block, origin, fit, key) for key in fit.names}
    pairs = {key: pair for key, (pair, _) in typed.items() if pair}
    angles = [key for key, (_, is_angle) in typed.items() if is_angle]
    if not fit.form.is_named:  # A call's model, or its bounds by name, are then an error.
        pair = pairs.get(fit.names[0]) if call.bounds is None else call.bounds
        model = None if settings.fit else call.model  # With a fit it is there for gradients.
        return {"bounds": pair, "circular": bool(angles), "model": model}
    if origin.model_data is not None and not any(map(origin.is_transformed, fit.names)):
        inferred = as_model(settings.model).support(bounds.with_angles(fit, frozenset(angles)), fit)
        pairs |= {
            name: pair
            for name, pair in inferred.items()
            if name not in pairs
            and (
                call.model is not None or _kept("the model's bounds", name, _holds(fit, name, pair))
            )
        }
    return {"bounds": pairs, "circular": angles, "model": False}


def _typed_support(
    call: Layer, block: Layer, origin: Origin, fit: Fit, key: Hashable
) -> tuple[bounds.Pair | None, bool]:
    """Return the bounds that the call or the block gives a variable, and whether it is an angle."""
    name = key if fit.form.is_named else None
    pair, is_angle = origin.selected(call.pair(name), name), call.is_angle(name)
    # One pair for all is meant for the variables that are no angles, unless all are.
    by_name = isinstance(call.bounds, Mapping)
    if block.is_angle(name):
        fits = _holds(fit, key, pair if by_name or block.circular is True else None, as_angle=True)
        fits = fits and (block.circular is not True or _could_be_radians(fit.draws.variables[key]))
        is_angle |= _kept("the block's `circular`", name, fits)
    if is_angle:
        return pair if by_name or call.circular is True else None, True
    if pair or origin.is_transformed(name):
        return pair, False
    pair = origin.selected(block.pair(name), name)
    return pair if _kept("the block's `bounds`", name, _holds(fit, key, pair)) else None, False


def _kept(what: str, name: Hashable | None, fits: bool) -> bool:
    """Return `fits`, after a warning if it is False."""
    if not fits:
        warn(_LEFT_OUT_NAMELESS if name is None else _LEFT_OUT, [name], what=what)
    return fits


def _holds(fit: Fit, key: Hashable, pair: bounds.Pair | None, as_angle: bool = False) -> bool:
    """Tell whether `hdi` would accept these bounds for a variable. Lazy draws are not read."""
    if pair is None:
        return True
    fit, misfits = bounds.placed(fit, bounds.by_side({key: pair}))
    variable, scalars = fit.draws.variables[key], sources.support(fit, key)
    try:
        bounds.checked(replace(fit, angles=frozenset([key] if as_angle else [])), by_name=True)
        if _is_readable(variable) and not as_angle:
            _check_draws(variable.transpose(*fit.kept_sizes(key), ...).values, scalars)
    except ValueError:
        return False
    return not misfits


def _check_draws(values: np.ndarray, scalars: np.ndarray) -> None:
    """Refuse draws that pass their scalar's bounds by more than rounding explains."""
    pooled = tuple(range(scalars.ndim, values.ndim))
    least, most = np.fmin.reduce(values, pooled), np.fmax.reduce(values, pooled)
    for index in map(tuple, np.argwhere((least < scalars["lower"]) | (most > scalars["upper"]))):
        row = np.sort(values[index][~np.isnan(values[index])]).astype(float)
        support.clip_to_bounds(row[None], np.atleast_1d(scalars[index]), np.zeros(1))


def _could_be_radians(variable: xr.Variable) -> bool:
    return not _is_readable(variable) or bool(circular.are_radians(variable.values.ravel()))


def _is_readable(variable: xr.Variable) -> bool:
    return variable.chunks is None and variable.dtype.kind in "biuf" and variable.size > 0
