"""What Stan's diagnostic files tell. Their columns come with the draws, as coordinates."""

import math
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import scipy
import xarray as xr

from arviz_spin.adapters import bounds, marks
from arviz_spin.adapters.bounds import OPEN, Pair
from arviz_spin.adapters.fit import Fit
from arviz_spin.adapters.gradients import Gradients
from arviz_spin.models.model import Model

# Six digits, the fewest that CmdStan prints by default, are this close to the number.
_PRINTED = 5e-6
# In units of that rounding: how well a transform must fit, and how badly a straight line.
_FITS, _MISSES = 2, 20
# A bound must be known to this share of the draws' range.
_PRECISION = 0.002
# An interval's end shows only in draws that come this share of the way towards it.
_APPROACH = 1e-3
# So many steps of the run tell which unconstrained column a scalar moves with.
_STEPS = 200


class StanModel(Model):
    """Knows nothing of draws that were read without their diagnostic files."""

    def support(self, fit: Fit, whole: Fit) -> Mapping[Hashable, Pair]:
        """Return the declared bounds that are constant, as the parameters' transforms show them."""
        if not _has_diagnostics(whole):
            return {}
        position = whole.draws[marks.STAN_POSITION]
        declared_as = position[marks.STAN_VARIABLE].values
        pairs: dict[Hashable, Pair] = {}
        for name in set(fit.draws.data_vars) - fit.angles:
            # The command cuts an array into pieces such as "theta[1]".
            is_own = declared_as == str(name).partition("[")[0]
            if is_own.any() and (pair := _bounds(whole.draws[name], position, is_own)):
                pairs[name] = pair
        return pairs

    def gradients(self, fit: Fit) -> Gradients | None:
        """Return those that Stan wrote."""
        if not _has_diagnostics(fit):
            return None
        position, score = (
            fit.draws[name].transpose(..., marks.STAN_COLUMN)
            for name in (marks.STAN_POSITION, marks.STAN_SCORE)
        )
        gradients = Gradients.of_pair((position, score), fit.draws, fit.sample_dims)
        if np.isnan(gradients.position).all(axis=1).any():
            return gradients.unless("a run was stopped, so its files differ in length")
        return gradients


def _has_diagnostics(fit: Fit) -> bool:
    needed = marks.STAN_POSITION, marks.STAN_SCORE, marks.STAN_VARIABLE
    return all(name in fit.draws.variables for name in needed)


def _bounds(draws: xr.DataArray, position: xr.DataArray, is_own: np.ndarray) -> Pair | None:
    """Return a parameter's bounds, from those columns of the position that are its own."""
    sampled = tuple(dim for dim in position.dims if dim != marks.STAN_COLUMN)
    if not set(sampled) <= set(draws.dims):
        return None
    values = draws.variable.transpose(*sampled, ...).values.astype(float)
    shape, n_draws = values.shape[len(sampled) :], math.prod(values.shape[: len(sampled)])
    free = position.variable[{marks.STAN_COLUMN: is_own}].transpose(*sampled, ...).values
    values, free = values.reshape(n_draws, -1), free.reshape(n_draws, -1)
    is_whole = np.isfinite(values).all(axis=1) & np.isfinite(free).all(axis=1)
    values, free = values[is_whole], free[is_whole]
    if not values.size:
        return None
    if free.shape[1] < values.shape[1]:
        sums = values.reshape(-1, shape[-1]).sum(axis=1)
        is_simplex = values.min() >= 0 and np.allclose(sums, 1, rtol=2 * _PRINTED)
        return (0.0, 1.0) if is_simplex else None

    # An array's unconstrained columns need not be in the order of their names.
    steps = np.sign(np.diff(free[:_STEPS], axis=0))
    ends = np.tile(OPEN, (values.shape[1], 1))
    for index in np.flatnonzero(~np.isin(values[[0, -1]], free[[0, -1]]).all(axis=0)):
        column = np.abs(np.sign(np.diff(values[:_STEPS, index])) @ steps).argmax()
        ends[index] = _transform_ends(values[:, index], free[:, column])
    if np.isinf(ends).all():
        return None
    lower, upper = (bounds.label(end.reshape(shape), draws, sampled) for end in ends.T)
    return lower, upper


class _Curve(NamedTuple):
    """A least-squares fit to printed numbers."""

    misfit: float  # the largest residual, in units of the rounding
    coefficients: np.ndarray
    errors: np.ndarray  # the most that rounding can have moved each coefficient


@np.errstate(all="ignore")
def _transform_ends(x: np.ndarray, u: np.ndarray) -> tuple[float, float]:
    """Return the ends of the transform that takes `u` to `x` in every draw, if one clearly does.

    It is lower + exp(u), upper - exp(u), or lower + (upper - lower) expit(u). Over a short range
    each looks like a line, which is what no bounds, an offset and a multiplier give.
    """
    one, share, rest = np.ones_like(u), scipy.special.expit(u), scipy.special.expit(-u)
    spread = np.ptp(x)
    rounding = _PRINTED * np.abs(x) + 1e-12 * np.median(np.abs(x))

    def fitted(target: np.ndarray, slope: np.ndarray | float, *terms: np.ndarray) -> _Curve:
        return _fitted(target, np.column_stack(terms), rounding + _PRINTED * np.abs(slope * u))

    if not spread or fitted(x, spread / np.ptp(u), one, u).misfit < _MISSES:
        return OPEN
    width = spread / np.ptp(share)
    for sides, curve in (
        ([0], fitted(x - np.exp(u), np.exp(u), one)),
        ([1], fitted(x + np.exp(u), np.exp(u), one)),
        ([0, 1], fitted(x, width * share * rest, rest, share)),
    ):
        if curve.misfit < _FITS:
            ends = list(OPEN)
            for side, end, error in zip(sides, curve.coefficients, curve.errors, strict=True):
                is_seen = len(sides) == 1 or (rest, share)[side].max() > _APPROACH
                if is_seen and error < _PRECISION * max(spread, abs(end - x.mean())):
                    ends[side] = _roundest(end, error)
            # A printed draw may lie a hair past its bound.
            return min(ends[0], x.min()), max(ends[1], x.max())
    return OPEN


def _fitted(target: np.ndarray, terms: np.ndarray, rounding: np.ndarray) -> _Curve:
    target, terms = target / rounding, terms / rounding[:, None]
    scales = np.abs(terms).max(axis=0)
    if not np.isfinite(target).all() or not np.isfinite(terms / scales).all():
        return _Curve(np.inf, scales, scales)
    inverse = np.linalg.pinv(terms / scales) / scales[:, None]
    coefficients = inverse @ target
    misfit = np.abs(target - terms @ coefficients).max()
    return _Curve(misfit, coefficients, np.abs(inverse).sum(axis=1))


def _roundest(value: float, error: float) -> float:
    """Return the number of fewest digits that is within `error` of a value."""
    candidates = (0.0, *(float(f"{value:.{digits}e}") for digits in range(17)))
    return next(number for number in candidates if abs(number - value) <= error)
