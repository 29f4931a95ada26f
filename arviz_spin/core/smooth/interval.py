"""From a fitted log slope to the shortest interval, within the bounds and near the draws."""

from functools import lru_cache

import numpy as np
import scipy

from arviz_spin.core.smooth import kernels
from arviz_spin.core.smooth.fit import Fit
from arviz_spin.core.smooth.sample import Sample
from arviz_spin.core.smooth.scores import score_of

# Candidate starts: how many, and the fewest draws that they leave out on a side.
N_STARTS, MIN_LEFT_OUT = 33, 0.25
# An end is a bound if it would leave out under this many draws, and the nearest draw is within
# this many mean gaps of the bound. With the mode at the bound it is within 1 on average.
SNAP_DRAWS, SNAP_GAPS = 0.5, 4.0
# An end stays within this many binomial sd of its rank, so a wrong shape can do little harm.
FENCE_SDS = 1.0
# A fit has failed if its interval is this many times as wide as the empirical one.
TOO_WIDE = 2.0


def shortest_interval(fit: Fit, sample: Sample, prob: float) -> np.ndarray:
    """Return (row, side), with NaN where the fit has failed."""
    curve = integrate(fit)
    start, width = _shortest_start(curve, fit.grid, prob, sample.size)

    few = min(SNAP_DRAWS / sample.size, (1 - prob) / 4)
    near = SNAP_GAPS * fit.unit * width / (prob * sample.size)
    at_lower = (start < few) & (sample.draws[:, 0] - sample.lower < near)
    at_upper = (1 - prob - start < few) & (sample.upper - sample.draws[:, -1] < near)
    start[at_lower], start[at_upper] = 0.0, 1 - prob

    probs = np.minimum(start[:, None] + (0, prob), 1)
    ends = _fenced(fitted_quantiles(curve, fit, probs), probs, sample)
    ends[at_lower, 0], ends[at_upper, 1] = sample.lower[at_lower], sample.upper[at_upper]
    sound = ends[:, 1] - ends[:, 0] <= TOO_WIDE * _least_width(sample, prob)
    ends[~(sound & np.isfinite(width))] = np.nan
    return ends


def integrate(fit: Fit) -> np.ndarray:
    """Return (row, 2, point): the quantile function on the grid, and its slope per grid step."""
    curve = np.zeros((len(fit.unit), 2, len(fit.grid)))
    curve[:, 1] = slope = np.exp(fit.log_slope) * (fit.grid[1] - fit.grid[0])
    # The trapezium rule, corrected for a slope that grows exponentially.
    growth = fit.log_slope[:, 1:] - fit.log_slope[:, :-1]
    rises = (slope[:, 1:] + slope[:, :-1]) / (2 + growth**2 / 6)
    # Outwards from the middle, so that a huge tail costs the rest no digits.
    middle = len(fit.grid) // 2
    curve[:, 0, middle + 1 :] = rises[:, middle:].cumsum(axis=1)
    curve[:, 0, middle - 1 :: -1] = -rises[:, middle - 1 :: -1].cumsum(axis=1)
    return curve


def _curve_at(curve: np.ndarray, grid: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Return each row's quantile function at `scores`, which broadcast against a column of rows."""
    values = np.empty((len(curve), scores.shape[-1]))
    values[:] = (scores - grid[0]) / (grid[1] - grid[0])
    kernels.cubics_at(curve, values)
    return values


@lru_cache(64)
def _candidates(prob: float, size: int) -> tuple[float, np.ndarray]:
    """Return the reach of `_start_at`, and the scores of the candidates' starts, then ends."""
    reach = np.arcsin(1 - 2 * min(MIN_LEFT_OUT / (size * (1 - prob)), 0.1))
    scores = score_of(scipy.special.logit(_start_at(np.arange(N_STARTS), reach, prob)))
    return reach, np.concatenate([scores, -scores[::-1]])


def _start_at(candidate: np.ndarray, reach: float, prob: float) -> np.ndarray:
    """Return the probability below a candidate. They lie closer together at the extremes."""
    return (1 + np.sin(candidate * (2 * reach / (N_STARTS - 1)) - reach)) * ((1 - prob) / 2)


def _shortest_start(
    curve: np.ndarray, grid: np.ndarray, prob: float, size: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the probability below each curve's shortest interval, and the interval's width."""
    reach, scores = _candidates(prob, size)
    ends = _curve_at(curve, grid, scores)
    widths = ends[:, N_STARTS:] - ends[:, :N_STARTS]
    best = widths.argmin(axis=1)
    # Move to the vertex of a parabola through the best candidate and its neighbours.
    three = np.minimum(np.abs(best + np.array([[-1], [0], [1]])), N_STARTS - 1)
    before, width, after = widths[np.arange(len(widths)), three]
    inside = (best > 0) & (best < N_STARTS - 1)
    vertex = np.where(inside, (before - after) / (2 * (before + after) - 4 * width), 0)
    return _start_at(best + vertex, reach, prob), width


def fitted_quantiles(curve: np.ndarray, fit: Fit, probs: np.ndarray) -> np.ndarray:
    """Read each curve at its `probs`, after passing it through the knots on either side."""
    scores = score_of(scipy.special.logit(probs))
    rows = np.arange(len(curve))[:, None]
    knot = (fit.true_scores[:, None, 1:-1] < scores[:, :, None]).sum(axis=2)
    around = [fit.true_scores[rows, knot], scores, fit.true_scores[rows, knot + 1]]
    on_curve = _curve_at(curve, fit.grid, np.concatenate(around, axis=1)) * fit.unit[:, None]
    back, forth = np.diff(on_curve.reshape(len(curve), 3, -1), axis=1).swapaxes(0, 1)
    from_below, from_above = fit.values[rows, knot] + back, fit.values[rows, knot + 1] - forth
    return from_below + (back / (back + forth)).clip(0, 1) * (from_above - from_below)


def _fenced(ends: np.ndarray, probs: np.ndarray, sample: Sample) -> np.ndarray:
    """Keep estimates of the quantiles at `probs` near the sample's own, and within the bounds."""
    slack = FENCE_SDS * np.sqrt(probs * (1 - probs) / sample.size) + 1 / sample.size
    reach = np.concatenate([probs - slack, probs + slack], axis=1)
    fence = sample.quantiles(reach)
    fence[reach <= 0], fence[reach >= 1] = -np.inf, np.inf
    # On an open side there may be a bound that nobody declared, so stop at the outermost draw.
    least = np.where(sample.lower > -np.inf, sample.lower, sample.draws[:, 0])
    most = np.where(sample.upper < np.inf, sample.upper, sample.draws[:, -1])
    fence = fence.clip(least[:, None], most[:, None])
    return ends.clip(fence[:, :2], fence[:, 2:])


def _least_width(sample: Sample, prob: float) -> np.ndarray:
    """Return about the width of the empirical interval, without a pass over the draws."""
    starts = np.arange(N_STARTS) * ((1 - prob) / (N_STARTS - 1))
    ends = sample.quantiles(np.concatenate([starts, starts + prob]))
    return (ends[:, N_STARTS:] - ends[:, :N_STARTS]).min(axis=1)
