"""The shortest interval of a fitted quantile function, within the bounds and near the draws."""

from functools import lru_cache

import numpy as np
import scipy

from arviz_spin.core import empirical
from arviz_spin.core.smooth.curve import curve_at, fitted_quantiles, integrate
from arviz_spin.core.smooth.fit import Fit
from arviz_spin.core.smooth.knots import probit_of
from arviz_spin.core.smooth.sample import Sample

# Candidate starts: how many, and the fewest draws that they leave out on a side.
N_STARTS, MIN_LEFT_OUT = 33, 0.25
# An end is a bound if it would leave out under this many draws, and the nearest draw is within
# this many mean gaps of the bound. With the mode at the bound it is within 1 on average.
SNAP_DRAWS, SNAP_GAPS = 0.5, 4.0
# An end stays within this many binomial sd of its rank, so a wrong shape can do little harm.
FENCE_SDS = 1.0
# A fit has failed if its interval is this many times as wide as the empirical one.
TOO_WIDE = 2.0
# A cluster lies beyond a gap of this many widths of the empirical interval. Less may be chance.
MIN_GAP = 0.45


def shortest_interval(fit: Fit, sample: Sample, prob: float) -> np.ndarray:
    """Return the lower and upper end of each row, shape (n_rows, 2); NaN where the fit fails.

    They are Q(p) and Q(p + prob), for the p that minimises their distance.
    """
    curve = integrate(fit)
    start, width = _shortest_start(curve, fit.grid, prob, sample.size)
    snaps = snapped(start[:, None], (fit.unit * width)[:, None], prob, sample)
    probs, is_bound = (part[:, 0] for part in snaps)
    ends = fenced(fitted_quantiles(curve, fit, probs), probs, sample, limits(sample))
    ends = np.where(is_bound, np.column_stack([sample.lower, sample.upper]), ends)
    ends[~(is_narrow(ends, sample, prob) & np.isfinite(width))] = np.nan
    return ends


def snapped(
    start: np.ndarray, width: np.ndarray, prob: float, sample: Sample
) -> tuple[np.ndarray, np.ndarray]:
    """Move (row, interval) starts that leave out next to nothing onto a bound beside the draws.

    Returns the probability below each end, and whether the end is a bound, along a last axis.
    """
    few = min(SNAP_DRAWS / sample.size, (1 - prob) / 4)
    near = SNAP_GAPS * width / (prob * sample.size)
    at_lower = (start < few) & ((sample.draws[:, 0] - sample.lower)[:, None] < near)
    at_upper = (1 - prob - start < few) & ((sample.upper - sample.draws[:, -1])[:, None] < near)
    start = np.where(at_upper, 1 - prob, np.where(at_lower, 0, start))
    return np.minimum(start[..., None] + (0, prob), 1), np.stack([at_lower, at_upper], axis=-1)


@lru_cache(64)
def _candidates(prob: float, size: int) -> tuple[float, np.ndarray]:
    """Return the reach of `_start_at`, and the probits of the candidates' starts, then ends."""
    reach = np.arcsin(1 - 2 * min(MIN_LEFT_OUT / (size * (1 - prob)), 0.1))
    probits = probit_of(scipy.special.logit(_start_at(np.arange(N_STARTS), reach, prob)))
    return reach, np.concatenate([probits, -probits[::-1]])


def _start_at(candidate: np.ndarray, reach: float, prob: float) -> np.ndarray:
    """Return the probability below a candidate. They lie closer together at the extremes."""
    return (1 + np.sin(candidate * (2 * reach / (N_STARTS - 1)) - reach)) * ((1 - prob) / 2)


def _shortest_start(
    curve: np.ndarray, grid: np.ndarray, prob: float, size: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the probability below each curve's shortest interval, and the interval's width."""
    reach, probits = _candidates(prob, size)
    ends = curve_at(curve, grid, probits)
    widths = ends[:, N_STARTS:] - ends[:, :N_STARTS]
    best = widths.argmin(axis=1)
    # Move to the vertex of a parabola through the best candidate and its neighbours.
    three = np.minimum(np.abs(best + np.array([[-1], [0], [1]])), N_STARTS - 1)
    before, width, after = widths[np.arange(len(widths)), three]
    inside = (best > 0) & (best < N_STARTS - 1)
    vertex = np.where(inside, (before - after) / (2 * (before + after) - 4 * width), 0)
    return _start_at(best + vertex, reach, prob), width


def limits(sample: Sample, extremes: np.ndarray | None = None) -> np.ndarray:
    """Return each row's bounds, shape (n_rows, 2), or on an open side its outermost draw.

    There may be a bound there that nobody declared.
    """
    bounds = np.column_stack([sample.lower, sample.upper])
    extremes = sample.draws[:, [0, -1]] if extremes is None else extremes
    return np.where(np.isfinite(bounds), bounds, extremes)


def fenced(
    values: np.ndarray,
    probs: np.ndarray,
    sample: Sample,
    limits: np.ndarray,
    sds: float = FENCE_SDS,
) -> np.ndarray:
    """Clip estimates of the quantiles at `probs` to a binomial band around the sample quantiles."""
    slack = sds * np.sqrt(probs * (1 - probs) / sample.size) + 1 / sample.size
    below = np.where(probs > slack, sample.quantiles(probs - slack), -np.inf)
    above = np.where(probs + slack < 1, sample.quantiles(probs + slack), np.inf)
    return values.clip(below, above).clip(limits[:, :1], limits[:, 1:])


def is_narrow(ends: np.ndarray, sample: Sample, prob: float) -> np.ndarray:
    """Compare intervals with about the empirical one's width, without a pass over the draws."""
    starts = np.arange(N_STARTS) * ((1 - prob) / (N_STARTS - 1))
    windows = sample.quantiles(np.concatenate([starts, starts + prob]))
    least = (windows[:, N_STARTS:] - windows[:, :N_STARTS]).min(axis=1)
    return ends[:, 1] - ends[:, 0] <= TOO_WIDE * least


def cluster_around_interval(draws: np.ndarray, prob: float) -> tuple[int, int]:
    """Return the start and stop of the sorted draws that no wide gap parts from their interval.

    This sets aside a far cluster, such as a minor mode, that would spoil the fit of the rest.
    """
    n = len(draws)
    span = int(prob * n)
    first = int(empirical.widths(draws, span).argmin())
    min_gap = MIN_GAP * (draws[first + span] - draws[first])
    start = _count_past_gap(draws[first::-1], min_gap)
    stop = n - _count_past_gap(draws[first + span :], min_gap)
    # The interval must have room to move inside the cluster.
    return (start, stop) if stop - start >= prob * n + 1 else (0, n)


def _count_past_gap(tail: np.ndarray, min_gap: float) -> int:
    """Count the draws past the widest gap of a tail, which runs outwards, if they cluster."""
    if len(tail) < 3:
        return 0
    gaps = np.abs(np.diff(tail))
    widest = gaps.argmax()
    past = tail[widest + 1 :]
    # A long tail has wide gaps too, but the draws past them lie ever further apart.
    spread = abs(past[len(past) // 2] - past[0])
    return len(past) if len(past) > 1 and gaps[widest] > max(min_gap, spread / 2) else 0
