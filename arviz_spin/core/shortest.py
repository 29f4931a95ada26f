"""The shortest interval of every sorted row: which estimator a row gets, and its last check."""

import numpy as np

from arviz_spin.core import circular, empirical
from arviz_spin.core.options import Options
from arviz_spin.core.rows import bounded_alike, subset
from arviz_spin.core.smooth import smooth_ends
from arviz_spin.core.spin import averaging
from arviz_spin.core.spin.guards import SMOOTH_SHORTFALL, holds_prob, without_far_bounds
from arviz_spin.core.spin.windows import shortest_windows

# An interval over this share of the range has draws piled up at both ends, where a smooth fit
# gains no width and loses probability.
FULL_RANGE = 0.995


def shortest(draws: np.ndarray, traits: np.ndarray, prob: float, options: Options) -> np.ndarray:
    """Return (row, side) for sorted rows without NaN that lie within their bounds."""
    as_arviz = options.method == "empirical"
    return circular.through_a_line(_on_a_line, draws, traits, prob, options, cut_by_mean=as_arviz)


def _on_a_line(draws: np.ndarray, traits: np.ndarray, prob: float, options: Options) -> np.ndarray:
    if options.method == "empirical":
        return empirical.narrowest(draws, prob)
    if empirical.too_few(draws.shape[1], prob):
        return draws[:, [0, -1]]
    estimate = _smooth if options.method == "smooth" else _spin
    ends = np.full((len(draws), 2), np.nan)
    if options.guard:
        traits = without_far_bounds(draws, traits)
    for rows in bounded_alike(traits, empirical.is_continuous(draws, traits, prob)):
        lower, upper = traits["lower"][rows].copy(), traits["upper"][rows].copy()
        ends[rows] = estimate(draws[rows], lower, upper, prob, options)
    for row in np.flatnonzero(np.isnan(ends).any(axis=1)):
        if empirical.is_constant(draws[row]) and not traits["whole"][row]:
            ends[row] = draws[row, draws.shape[1] // 2]
        else:
            ends[row] = empirical.fullest_narrowest(draws[row], prob)
    return ends


def _spin(
    draws: np.ndarray, lower: np.ndarray, upper: np.ndarray, prob: float, options: Options
) -> np.ndarray:
    """Return Spin's ends, or NaN for a row that is better served by its own draws."""
    ends = averaging.ends(shortest_windows(draws, lower, upper, prob, options), options.solver)
    if options.guard:
        ends[~holds_prob(draws, ends, prob)] = np.nan
    return ends


def _smooth(
    draws: np.ndarray, lower: np.ndarray, upper: np.ndarray, prob: float, options: Options
) -> np.ndarray:
    """Return the smooth fit's ends, blended towards Spin's as far as the fit is in doubt."""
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
    piled = ends[:, 1] - ends[:, 0] > FULL_RANGE * (draws[:, -1] - draws[:, 0])
    doubtful = (piled | ~holds_prob(draws, ends, prob, SMOOTH_SHORTFALL)) & (share < 1)
    if options.guard and doubtful.any():
        ends[doubtful] = _spin(draws[doubtful], lower[doubtful], upper[doubtful], prob, options)
    return ends.clip(lower[:, None], upper[:, None])
