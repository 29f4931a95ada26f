"""The shortest interval of every sorted row: which estimator a row gets, and its last check."""

import math

import numpy as np

from arviz_spin.core import circular, empirical
from arviz_spin.core.options import Options
from arviz_spin.core.rows import bounded_alike, subset

# Binomial standard deviations by which an estimate may miss `prob` of the draws. Noise never
# takes it that far; averaging across a point mass or between coarsely rounded draws does.
HOLD_SDS = 4.0


def shortest(draws: np.ndarray, traits: np.ndarray, prob: float, options: Options) -> np.ndarray:
    """Return (row, side) for sorted rows without NaN that lie within their bounds."""
    as_arviz = options.method == "empirical"
    return circular.through_a_line(_on_a_line, draws, traits, prob, options, cut_by_mean=as_arviz)


def is_continuous(draws: np.ndarray, traits: np.ndarray, prob: float) -> np.ndarray:
    """Tell for each row whether its ends may lie between draws."""
    discrete = traits["whole"] | empirical.looks_discrete(draws)
    return ~(discrete | empirical.has_dominant_value(draws, prob))


def holds_prob(draws: np.ndarray, ends: np.ndarray, prob: float) -> np.ndarray:
    """Tell for each row whether the interval holds about `prob` of its draws."""
    from arviz_spin.core.spin import count_below

    n = draws.shape[1]
    rounding = empirical.ROUNDING * (ends[:, 1:] - ends[:, :1]) * (-1, 1)
    outer = np.nextafter(ends + rounding, (-np.inf, np.inf))
    counts = count_below(draws, np.hstack([outer, ends - rounding]))
    with_ends, without_ends = counts[:, 1] - counts[:, 0], counts[:, 3] - counts[:, 2]
    slack = HOLD_SDS * math.sqrt(n * prob * (1 - prob)) + 2
    return (with_ends >= prob * n - slack) & (without_ends <= prob * n + slack)


def _on_a_line(draws: np.ndarray, traits: np.ndarray, prob: float, options: Options) -> np.ndarray:
    if options.method == "empirical":
        return empirical.narrowest(draws, prob)
    if empirical.too_few(draws.shape[1], prob):
        return draws[:, [0, -1]]
    estimate = _smooth if options.method == "smooth" else _spin
    ends = np.full((len(draws), 2), np.nan)
    for rows in bounded_alike(traits, is_continuous(draws, traits, prob)):
        lower, upper = traits["lower"][rows].copy(), traits["upper"][rows].copy()
        ends[rows] = estimate(draws[rows], lower, upper, prob, options)
    for row in np.flatnonzero(np.isnan(ends).any(axis=1)):
        ends[row] = empirical.fullest_narrowest(draws[row], prob)
    return ends


def _spin(
    draws: np.ndarray, lower: np.ndarray, upper: np.ndarray, prob: float, options: Options
) -> np.ndarray:
    """Return Spin's ends, or NaN for a row that is better served by its own draws."""
    from arviz_spin.core import spin  # loads Numba

    ends = spin.ends(spin.shortest_windows(draws, lower, upper, prob, options), options.solver)
    if options.guard:
        ends[~holds_prob(draws, ends, prob)] = np.nan
    return ends


def _smooth(
    draws: np.ndarray, lower: np.ndarray, upper: np.ndarray, prob: float, options: Options
) -> np.ndarray:
    """Return the smooth fit's ends, blended towards Spin's as far as the fit is in doubt."""
    from arviz_spin.core.smooth import smooth_ends  # loads Numba

    ends, share = np.zeros((len(draws), 2)), np.ones(len(draws))
    finite = np.isfinite(draws[:, -1] - draws[:, 0])
    if finite.any():
        rows = subset(finite)
        ends[rows], share[rows] = smooth_ends(draws[rows], prob, lower[rows], upper[rows])
    if share.any():
        rows = subset(share > 0)
        by_spin = _spin(draws[rows], lower[rows], upper[rows], prob, options)
        # Written from Spin's side, so that ends that agree, such as a bound, stay exact.
        kept = 1 - share[rows, None]
        ends[rows] = by_spin + np.where(kept > 0, kept * (ends[rows] - by_spin), 0)
    doubtful = ~holds_prob(draws, ends, prob) & (share < 1)
    if options.guard and doubtful.any():
        ends[doubtful] = _spin(draws[doubtful], lower[doubtful], upper[doubtful], prob, options)
    return ends.clip(lower[:, None], upper[:, None])
