"""The values at which each scalar's predictive density is averaged.

The first and the last knot are its bounds, which may hold point masses. The others reach well past
its draws. For counts they are whole numbers. Otherwise they are evenly spaced in

    s = asinh((t - centre) / scale),

where t is the value, the log of its distance from a bound, or its logit between two. As a density
of s, a distribution is smooth and ends quickly, even with a pole on a bound or a heavy tail.
"""

from typing import NamedTuple, Self

import numpy as np
import scipy

N_INNER = 62
# The scale in interquartile ranges. The knots pass the outermost draws by a margin and a share of
# their own s, and reach at least this far.
_SCALE, _MARGIN, _MARGIN_SHARE, _LEAST_REACH = 0.6, 0.1, 0.35, 2.9
# Counts pass their draws by this share of their range. If they need more knots than there are,
# the steps between them grow by this power.
_COUNT_MARGIN, _COUNT_POWER = 0.4, 2.5


class Span(NamedTuple):
    """Where one scalar's knots lie."""

    lower: float
    upper: float
    first: float  # inner knot: its s, or the count itself
    last: float
    centre: float = np.nan  # NaN for counts
    scale: float = np.nan

    @classmethod
    def around(cls, draws: np.ndarray, lower: float, upper: float, is_count: bool) -> Self:
        """Cover a scalar's sorted draws."""
        inside = draws[(lower < draws) & (draws < upper)]
        if is_count:
            least, most = (inside if len(inside) else draws)[[0, -1]]
            margin = 3 + np.ceil(_COUNT_MARGIN * (most - least))
            first, last = max(least - margin, np.floor(lower) + 1), most + margin
            return cls(lower, upper, first, min(last, np.ceil(upper) - 1))
        t = _unbounded(inside, lower, upper) if len(inside) else np.zeros(1)
        centre, scale = t[len(t) // 2], _SCALE * (t[3 * len(t) // 4] - t[len(t) // 4]) or 1.0
        reach = _MARGIN + (1 + _MARGIN_SHARE) * np.arcsinh(np.abs(t[[0, -1]] - centre) / scale)
        below, above = reach.clip(_LEAST_REACH)
        return cls(lower, upper, -below, above, centre, scale)

    @property
    def is_count(self) -> bool:
        """Whether the scalar takes only whole numbers."""
        return bool(np.isnan(self.centre))

    def counts(self) -> np.ndarray:
        """Return the inner knots of a count: every whole number, if there are few enough."""
        n_levels = max(self.last - self.first + 1, 0)
        if n_levels <= N_INNER:
            return self.first + np.arange(n_levels)
        skipped = (n_levels - N_INNER) * np.linspace(0, 1, N_INNER) ** _COUNT_POWER
        return self.first + np.arange(N_INNER) + skipped.round()

    def spaced(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return values that are evenly spaced in s, and the length that each stands for."""
        s, step = np.linspace(self.first, self.last, count, retstep=True)
        values, slopes = _bounded(self.centre + self.scale * np.sinh(s), self.lower, self.upper)
        return values, slopes * self.scale * np.cosh(s) * step

    def knots(self) -> tuple[np.ndarray, np.ndarray]:
        """Return all knots, and the factors that turn their densities into probabilities.

        A knot that is not needed has the factor 0, and a value that does no harm.
        """
        inner, lengths = (self.counts(), 1) if self.is_count else self.spaced(N_INNER)
        knots, factors = np.full(N_INNER + 2, np.nan), np.ones(N_INNER + 2)
        knots[[0, -1]] = self.lower, self.upper
        knots[1 : 1 + len(inner)], factors[1 : 1 + len(inner)] = inner, lengths
        is_needed = np.isfinite(knots) & np.isfinite(factors)
        return np.where(is_needed, knots, 0), np.where(is_needed, factors, 0)


def _unbounded(values: np.ndarray, lower: float, upper: float) -> np.ndarray:
    if np.isinf(lower) and np.isinf(upper):
        return values
    above = np.log(values - lower) if np.isfinite(lower) else np.zeros(1)
    return above - (np.log(upper - values) if np.isfinite(upper) else 0)


def _bounded(t: np.ndarray, lower: float, upper: float) -> tuple[np.ndarray, np.ndarray]:
    """Undo `_unbounded`, and return the slopes too."""
    if np.isfinite(lower) and np.isfinite(upper):
        above = (upper - lower) * scipy.special.expit(t)
        return lower + above, above * scipy.special.expit(-t)
    if np.isfinite(lower):
        return lower + np.exp(t), np.exp(t)
    if np.isfinite(upper):
        return upper - np.exp(-t), np.exp(-t)
    return t, np.ones_like(t)
