"""The shortest interval of every sorted row: which estimator a row gets, and its last check."""

import math

import numpy as np

from arviz_spin.core import circular, empirical
from arviz_spin.core.options import Options
from arviz_spin.core.rows import bounded_alike, subset

# Binomial standard deviations by which an estimate may hold too few of the draws, and too many.
# Noise seldom takes it that far; averaging across a point mass, a gap or rival modes does. A
# smooth fit rightly strays further from the draws than Spin does.
SPIN_SHORTFALL, SMOOTH_SHORTFALL, MOST_EXCESS = 1.5, 2.0, 4.0
# Where the density goes on to a bound, the outermost draw is closer to it than to the draw this
# many ranks in, in all but one sample of 2**16.
NEAR_BOUND_RANKS = 16
# An interval over this share of the range has draws piled up at both ends, where a smooth fit
# gains no width and loses probability.
FULL_RANGE = 0.995


def shortest(draws: np.ndarray, traits: np.ndarray, prob: float, options: Options) -> np.ndarray:
    """Return (row, side) for sorted rows without NaN that lie within their bounds."""
    as_arviz = options.method == "empirical"
    return circular.through_a_line(_on_a_line, draws, traits, prob, options, cut_by_mean=as_arviz)


def is_continuous(draws: np.ndarray, traits: np.ndarray, prob: float) -> np.ndarray:
    """Tell for each row whether its ends may lie between draws."""
    discrete = traits["whole"] | empirical.looks_discrete(draws)
    return ~(discrete | empirical.has_dominant_value(draws, prob) | empirical.is_constant(draws))


def holds_prob(
    draws: np.ndarray, ends: np.ndarray, prob: float, shortfall: float = SPIN_SHORTFALL
) -> np.ndarray:
    """Tell for each row whether the interval holds about `prob` of its draws."""
    from arviz_spin.core.spin import count_below

    n = draws.shape[1]
    rounding = empirical.ROUNDING * (ends[:, 1:] - ends[:, :1]) * (-1, 1)
    outer = np.nextafter(ends + rounding, (-np.inf, np.inf))
    counts = count_below(draws, np.hstack([outer, ends - rounding]))
    with_ends, without_ends = counts[:, 1] - counts[:, 0], counts[:, 3] - counts[:, 2]
    sd = math.sqrt(n * prob * (1 - prob))
    enough = with_ends >= prob * n - shortfall * sd - 2
    return enough & (without_ends <= prob * n + MOST_EXCESS * sd + 2)


def without_far_bounds(draws: np.ndarray, traits: np.ndarray) -> np.ndarray:
    """Open the bounds that the draws stop well short of, lest they pull an end into the void."""
    lower, upper, n = traits["lower"], traits["upper"], draws.shape[1]
    if not (np.isfinite(lower) | np.isfinite(upper)).any():
        return traits
    inner = min(NEAR_BOUND_RANKS, n - 1)
    # The outermost draws may be repeats, so allow at least as many ordinary gaps.
    least = NEAR_BOUND_RANKS * (draws[:, n - 1 - n // 4] - draws[:, n // 4]) * 2 / n
    traits = traits.copy()
    # Rounded draws can tie with the limit, and must still when they are shifted or scaled.
    below, above = 0.999 * np.array([draws[:, 0] - lower, upper - draws[:, -1]])
    traits["lower"][below > np.maximum(draws[:, inner] - draws[:, 0], least)] = -np.inf
    traits["upper"][above > np.maximum(draws[:, -1] - draws[:, -1 - inner], least)] = np.inf
    return traits


def _on_a_line(draws: np.ndarray, traits: np.ndarray, prob: float, options: Options) -> np.ndarray:
    if options.method == "empirical":
        return empirical.narrowest(draws, prob)
    if empirical.too_few(draws.shape[1], prob):
        return draws[:, [0, -1]]
    estimate = _smooth if options.method == "smooth" else _spin
    ends = np.full((len(draws), 2), np.nan)
    if options.guard:
        traits = without_far_bounds(draws, traits)
    for rows in bounded_alike(traits, is_continuous(draws, traits, prob)):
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
    piled = ends[:, 1] - ends[:, 0] > FULL_RANGE * (draws[:, -1] - draws[:, 0])
    doubtful = (piled | ~holds_prob(draws, ends, prob, SMOOTH_SHORTFALL)) & (share < 1)
    if options.guard and doubtful.any():
        ends[doubtful] = _spin(draws[doubtful], lower[doubtful], upper[doubtful], prob, options)
    return ends.clip(lower[:, None], upper[:, None])
