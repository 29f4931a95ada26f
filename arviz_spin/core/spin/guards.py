"""Where we depart from the paper: fence, span, snap, reach and the coverage check.

docs/methods/spin.md says why.
"""

import math

import numpy as np

from arviz_spin.core import empirical
from arviz_spin.core.empirical import ROUNDING, SHORT_RUN
from arviz_spin.core.jit import kernel

# In widths of the empirical interval: room for ordinary noise, but not for a far tail or mode.
FENCE = 0.28
# There the fence grows as this power of the shortfall in draws, times the share left out: the ends
# of a 50% interval wander most, and those of a 95% one have far tails to fear.
FENCE_GROWTH, WIDEST_FENCE = 0.8, 0.7
# Even with the mode at a bound, ties inside resamples keep many of them from starting there.
SNAP_SHARE = 0.2
# A start this many mean gaps between draws from a bound is at the bound.
SNAP_GAPS = 4.0
# Binomial standard deviations by which an estimate may hold too few of the draws, and too many.
# Noise seldom takes it that far; averaging across a point mass, a gap or rival modes does. A
# smooth fit rightly strays further from the draws than Spin does.
SPIN_SHORTFALL, SMOOTH_SHORTFALL, MOST_EXCESS = 1.5, 2.0, 4.0
# Where the density goes on to a bound, the outermost draw is closer to it than to the draw this
# many ranks in, in all but one sample of 2**16.
NEAR_BOUND_RANKS = 16


def fence_width(n_draws: int, prob: float) -> float:
    """Return how far the fence stands from the empirical interval, in widths of it."""
    return min(FENCE * max(SHORT_RUN / n_draws, 1) ** (FENCE_GROWTH * (1 - prob)), WIDEST_FENCE)


def fractional_span(n_draws: int, n_bounds: int, prob: float) -> tuple[int, float]:
    """Return how many ranks apart the ends are, and the share of resamples that get one more."""
    if n_draws >= SHORT_RUN:
        return empirical.rank_span(n_draws + n_bounds, prob), 0.0
    span = empirical.rank_span(n_draws, prob)
    return span + int(prob * n_bounds), prob * n_draws - span


def snap(
    starts: np.ndarray,
    points: np.ndarray,
    spans: np.ndarray,
    near: np.ndarray,
    can_snap: np.ndarray,
) -> None:
    """Move all of a row's resamples to a bound where enough of them already are."""
    rows = np.arange(len(starts))[:, None]
    at_lower = (points[rows, starts] - points[:, :1] <= near).mean(axis=1) * can_snap[:, 0]
    at_upper = (points[:, -1:] - points[rows, starts + spans] <= near).mean(axis=1) * can_snap[:, 1]
    starts[(at_lower > SNAP_SHARE) & (at_lower > at_upper)] = 0
    to_upper = (at_upper > SNAP_SHARE) & (at_upper > at_lower)
    starts[to_upper] = points.shape[1] - 1 - spans[to_upper]


def without_far_bounds(draws: np.ndarray, support: np.ndarray) -> np.ndarray:
    """Open the bounds that the draws stop well short of, lest they pull an end into the void."""
    lower, upper, n = support["lower"], support["upper"], draws.shape[1]
    if not (np.isfinite(lower) | np.isfinite(upper)).any():
        return support
    inner = min(NEAR_BOUND_RANKS, n - 1)
    # The outermost draws may be repeats, so allow at least as many ordinary gaps.
    least = NEAR_BOUND_RANKS * (draws[:, n - 1 - n // 4] - draws[:, n // 4]) * 2 / n
    support = support.copy()
    # Rounded draws can tie with the limit, and must still when they are shifted or scaled.
    below, above = 0.999 * np.array([draws[:, 0] - lower, upper - draws[:, -1]])
    support["lower"][below > np.maximum(draws[:, inner] - draws[:, 0], least)] = -np.inf
    support["upper"][above > np.maximum(draws[:, -1] - draws[:, -1 - inner], least)] = np.inf
    return support


def onto_draws(draws: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Widen intervals over the draws that only rounding left out, which `holds_prob` counts in."""
    return checked(draws, ends, 0.0)[0]


def holds_prob(
    draws: np.ndarray, ends: np.ndarray, prob: float, shortfall: float = SPIN_SHORTFALL
) -> np.ndarray:
    """Tell for each row whether the interval holds about `prob` of its draws."""
    return checked(draws, ends, prob, shortfall)[1]


def checked(
    draws: np.ndarray, ends: np.ndarray, prob: float, shortfall: float = SPIN_SHORTFALL
) -> tuple[np.ndarray, np.ndarray]:
    """Return both `onto_draws` and `holds_prob`."""
    n = draws.shape[1]
    sd = math.sqrt(n * prob * (1 - prob))
    widened, holds = ends.copy(), np.empty(len(ends), bool)
    _check(draws, prob * n - shortfall * sd - 2, prob * n + MOST_EXCESS * sd + 2, widened, holds)
    return widened, holds


@kernel
def _check(
    draws: np.ndarray, fewest: float, most: float, ends: np.ndarray, holds: np.ndarray
) -> None:
    n = draws.shape[1]
    for row in range(len(draws)):
        lower, upper = ends[row, 0], ends[row, 1]
        rounding = ROUNDING * (upper - lower)
        outer = np.nextafter(lower - rounding, -np.inf), np.nextafter(upper + rounding, np.inf)
        limits = outer[0], outer[1], lower + rounding, upper - rounding
        counts = 0, 0, 0, 0
        for limit in limits:
            below, above = 0, n
            while below < above:
                middle = (below + above) // 2
                if draws[row, middle] < limit:
                    below = middle + 1
                else:
                    above = middle
            counts = counts[1], counts[2], counts[3], below
        first, stop = counts[0], counts[1]
        holds[row] = stop - first >= fewest and counts[3] - counts[2] <= most
        if abs(rounding) < np.inf:
            # An interval between a bound and the outermost draw reaches that draw.
            least, greatest = draws[row, first - (first == n)], draws[row, stop - (stop > 0)]
            ends[row, 0] = least if least < lower else lower
            ends[row, 1] = greatest if greatest > upper else upper
