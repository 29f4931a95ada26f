"""One scalar's predictive distribution, from the probabilities that its knots stand for."""

from functools import cache
from itertools import product

import numpy as np
import scipy

from arviz_spin.core.predictive.knots import N_INNER, Span

# A spline of this degree through the knots is integrated over so many cells.
_DEGREE, _N_CELLS = 5, 1024
# With these, a result differs by about as much as the cells make it err.
FEWER_CELLS = 800
# Every whole number in a count's span gets a probability, up to so many.
MAX_LEVELS = 2**17
# The shares of 1 - prob that are tried below a shortest interval.
_STARTS = np.concatenate([[0], 1 / (1 + np.exp(np.linspace(12, -12, 241))), [1]])
# An interval that ends on a bound is preferred if it is no more than this much wider.
_SNAP = 2e-4
# The mode is the middle of the shortest interval with this probability, or a point mass with more.
_MODAL_PROB = 0.02
# The averages have single precision.
_ROUNDING = 1e-6


class Curve:
    """Probabilities on cells, whose ends ascend. A point mass is a cell without width."""

    def __init__(self, starts: np.ndarray, ends: np.ndarray, masses: np.ndarray) -> None:
        self.starts, self.ends, self.total = starts, ends, masses.sum()
        self.masses = masses / self.total
        self.below = np.append(0, self.masses.cumsum())  # each cell, and then all

    def quantile(self, probs: np.ndarray) -> np.ndarray:
        """Return the least values that have these probabilities at or below them."""
        cells = (self.below.searchsorted(probs) - 1).clip(0, len(self.masses) - 1)
        shares = np.nan_to_num((probs - self.below[cells]) / self.masses[cells]).clip(0, 1)
        return self.starts[cells] + shares * (self.ends[cells] - self.starts[cells])

    def cdf(self, values: np.ndarray, inclusive: bool = True) -> np.ndarray:
        """Return the probabilities below values, with or without a point mass on them."""
        passed = self.ends.searchsorted(values, "right" if inclusive else "left")
        cells = passed.clip(max=len(self.masses) - 1)
        shares = (values - self.starts[cells]) / (self.ends[cells] - self.starts[cells])
        inside = (passed == cells) * np.nan_to_num(shares).clip(0, 1) * self.masses[cells]
        return (self.below[passed] + inside).clip(0, 1)

    def moments(self) -> tuple[float, float]:
        """Return the mean and the standard deviation."""
        mean = self.masses @ self.middles
        return mean, np.sqrt(self.masses @ (self.middles - mean) ** 2)

    @property
    def middles(self) -> np.ndarray:
        """The middle of each cell."""
        return self.starts / 2 + self.ends / 2

    def hdi(self, prob: float) -> np.ndarray:
        """Return the shortest interval that holds `prob`."""
        starts = (1 - prob) * _STARTS
        lower, upper = self.quantile(starts), self.quantile(starts + prob)
        lower[-1], upper[-1] = self.quantile(starts[-1] + _ROUNDING), self.ends[-1]
        widths = upper - lower
        best, edge = widths.argmin(), 0 if widths[0] <= widths[-1] else -1
        if widths[edge] <= (1 + _SNAP) * widths[best]:
            return np.array([lower[edge], upper[edge]])
        # The width is flat at its least, so the place where both ends are equally dense is sharper.
        near = slice(best - 1, best + 2)
        densities = (self.masses / (self.ends - self.starts))[1:-1]
        at_lower, at_upper = np.interp([lower[near], upper[near]], self.middles[1:-1], densities)
        excess = at_lower - at_upper
        start = np.interp(0, excess, starts[near]) if (np.diff(excess) > 0).all() else starts[best]
        return self.quantile(np.array([start, start + prob]))

    def mode(self) -> float:
        """Return the point that the shortest interval shrinks to."""
        if self.masses[[0, -1]].max() >= _MODAL_PROB:
            return self.starts[0 if self.masses[0] >= self.masses[-1] else -1]
        lower, upper = self.hdi(_MODAL_PROB)
        if lower == self.starts[0] or upper == self.ends[-1]:
            return lower if lower == self.starts[0] else upper
        return lower / 2 + upper / 2


class Counts(Curve):
    """Probabilities on whole numbers."""

    def hdi(self, prob: float) -> np.ndarray:
        """Return the fullest of the narrowest intervals that hold at least `prob`."""
        stops = self.below.searchsorted(self.below[:-1] + prob - _ROUNDING)
        firsts = np.flatnonzero(stops < len(self.below))
        stops = np.maximum(stops[firsts], firsts + 1)
        lower, upper = self.starts[firsts], self.starts[stops - 1]
        best = np.lexsort((self.below[firsts] - self.below[stops], upper - lower))[0]
        return np.array([lower[best], upper[best]])

    def mode(self) -> float:
        """Return the likeliest count."""
        return self.starts[self.masses.argmax()]


def curves(span: Span, averages: np.ndarray, n_cells: int = _N_CELLS) -> list[Curve]:
    """Return a distribution for each row of probabilities, of the shape (n_curves, n_knots)."""
    averages = averages.astype(float)
    return _of_counts(span, averages) if span.is_count else _continuous(span, averages, n_cells)


def _of_counts(span: Span, averages: np.ndarray) -> list[Curve]:
    knots, levels = span.counts(), np.arange(span.first, span.last + 1)
    inner = averages[:, 1 : 1 + len(knots)]
    if len(levels) > len(knots):
        inner = scipy.interpolate.make_interp_spline(knots, inner, _DEGREE, axis=1)(levels)
    levels = np.concatenate([[span.lower], levels, [span.upper]])
    masses = np.hstack([averages[:, :1], inner, averages[:, -1:]]).clip(0)
    is_level = np.isfinite(levels) & (levels == levels.round())
    return [Counts(levels[is_level], levels[is_level], row) for row in masses[:, is_level]]


def _continuous(span: Span, averages: np.ndarray, n_cells: int) -> list[Curve]:
    edges, _ = span.spaced(n_cells + 1)
    bounds = np.array([span.lower, span.upper])
    edges = np.nan_to_num(edges)
    edges[[0, -1]] = np.where(np.isfinite(bounds), bounds, edges[[0, -1]])
    edges = np.pad(edges, 1, mode="edge")
    inner, on_bounds = (
        (averages[:, 1:-1] @ _cell_integrals(n_cells)).clip(0),
        averages[:, [0, -1]].clip(0),
    )
    # On a bound a model gives the probability of a point mass, or else a mere density. It is
    # whichever makes the total 1.
    options = np.array(list(product((0, 1), repeat=2)))
    on_bounds *= options[np.abs(inner[0].sum() + options @ on_bounds[0] - 1).argmin()]
    masses = np.hstack([on_bounds[:, :1], inner, on_bounds[:, 1:]])
    return [Curve(edges[:-1], edges[1:], row) for row in masses]


@cache
def _cell_integrals(n_cells: int) -> np.ndarray:
    """Return the matrix from the inner knots' probabilities to the cells'."""
    spline = scipy.interpolate.make_interp_spline(np.arange(N_INNER), np.eye(N_INNER), _DEGREE)
    return np.diff(spline.antiderivative()(np.linspace(0, N_INNER - 1, n_cells + 1)), axis=0).T
