"""Where each resample's windows of ranks lie, for sorted rows."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from arviz_spin.core import empirical
from arviz_spin.core.options import Options
from arviz_spin.core.spin import closed_form, guards, search
from arviz_spin.core.spin.resamples import Resamples

# Each keeps what it has worked out, which matters in a loop over small arrays.
_resamples = lru_cache(64)(Resamples)


class Windows(NamedTuple):
    """The programmes of a block of scalars: one for each row, side and resample."""

    points: np.ndarray  # (row, point): the sorted draws and declared bounds
    units: np.ndarray  # (row, 2): start and width of the interval that is being refined
    fence: np.ndarray  # (row, side), in those units
    resamples: Resamples
    centres: np.ndarray  # (row, side, resample): the position that a window is centred on
    most_half: int  # how many positions a window reaches each way, away from the edges

    def halves(self, row: int) -> np.ndarray:
        """Return each window's reach, (side, resample). It shrinks at the edges of the sample."""
        to_edge = np.minimum(self.centres[row], self.points.shape[1] - 1 - self.centres[row])
        return np.minimum(to_edge, self.most_half)

    def scaled(self, row: int) -> tuple[np.ndarray, np.ndarray]:
        """Return a row in its units, and the reciprocal of its density there."""
        scratch = np.empty((2, self.points.shape[1]))
        origin, width = self.units[row]
        closed_form.sparsity_at_all(self.points[row], origin, width, scratch)
        return scratch[0], scratch[1]


class Points(NamedTuple):
    """Sorted rows of draws, with any declared bounds as their first and last values."""

    values: np.ndarray
    has_lower: bool
    has_upper: bool


def with_bounds(draws: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> Points:
    """Add each finite bound as one more point. All rows must have bounds on the same sides."""
    has_lower, has_upper = math.isfinite(lower[0]), math.isfinite(upper[0])
    if has_lower or has_upper:
        draws = np.hstack([lower[:, None]] * has_lower + [draws] + [upper[:, None]] * has_upper)
    return Points(draws, has_lower, has_upper)


def bootstrap(points: Points, prob: float, ranks: np.ndarray | None, options: Options) -> Resamples:
    """Return resamples whose tails cover every end, its window, and one neighbour beyond."""
    n, has_lower, has_upper = points.values.shape[1], points.has_lower, points.has_upper
    if ranks is None:
        reach = n - _span(points, prob, options)[0]
    else:
        reach = math.ceil(max(ranks[0], n - 1 - ranks[1])) + 1
    tail, n_draws = min(reach + _half_window(n, options) + 1, n), n - has_lower - has_upper
    return _resamples(n_draws, has_lower, has_upper, tail, int(options.n_boot), int(options.seed))


def around_shortest(points: Points, resamples: Resamples, prob: float, options: Options) -> Windows:
    """Centre windows on the ends of each resample's shortest interval."""
    values, has_lower, has_upper = points
    (n_rows, n), (span, share_longer) = values.shape, _span(points, prob, options)
    room = guards.fence_width(resamples.n_draws, prob) if options.guard else np.inf
    longer = resamples.dither < share_longer
    units, fence, leeway = np.empty((n_rows, 2)), np.empty((n_rows, 2)), np.empty((n_rows, 3))
    centres = np.empty((n_rows, 2, len(longer)), np.int64)
    for batch, ranks in resamples.batches():
        search.centre_on_narrowest(
            values, ranks, batch.start, span, longer, room, units, fence, leeway, centres
        )
    if options.guard and (has_lower or has_upper):
        starts, spans = centres[:, 0], centres[:, 1] - centres[:, 0]
        can_snap = np.equal(leeway[:, :2], (0, n - 1 - span)) & (has_lower, has_upper)
        near = guards.SNAP_GAPS * units[:, 1:] / span + leeway[:, 2:]
        guards.snap(starts, values, spans, near, can_snap)
        centres[:, 1] = starts + spans
    return Windows(values, units, fence, resamples, centres, _half_window(n, options))


def around_ranks(
    points: Points, resamples: Resamples, ranks: np.ndarray, options: Options
) -> Windows:
    """Centre windows on two fractional ranks among the points, the same in every row."""
    values, dither = points.values, resamples.dither
    units, fence = np.empty((2, len(values), 2))
    room = guards.FENCE if options.guard else np.inf
    search.measure_at(values, round(ranks[0]), round(ranks[1]), room, units, fence)
    # A position between two ranks is shared between them, in proportion, over the resamples.
    both = np.array([np.floor(ranks[0] + dither), np.ceil(ranks[1] - dither)], np.int64)
    centres = np.tile(np.sort(both, axis=0), (len(values), 1, 1))
    return Windows(values, units, fence, resamples, centres, _half_window(values.shape[1], options))


def _span(points: Points, prob: float, options: Options) -> tuple[int, float]:
    """Return how many ranks apart the ends are, and the share of resamples that get one more."""
    n, n_bounds = points.values.shape[1], points.has_lower + points.has_upper
    if options.guard:
        return guards.fractional_span(n - n_bounds, n_bounds, prob)
    return empirical.rank_span(n, prob, guard=False), 0.0


def _half_window(n_points: int, options: Options) -> int:
    bandwidth = math.sqrt(n_points) if options.bandwidth is None else options.bandwidth
    return round((min(bandwidth, n_points) - 1) / 2)
