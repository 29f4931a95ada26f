"""Where each resample's windows of ranks lie, for sorted rows."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from arviz_spin.core import empirical
from arviz_spin.core.options import Options
from arviz_spin.core.spin import closed_form, guards, search
from arviz_spin.core.spin.resamples import Resamples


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


def shortest_windows(
    draws: np.ndarray, lower: np.ndarray, upper: np.ndarray, prob: float, options: Options
) -> Windows:
    """Centre windows on each resample's shortest interval. Rows must be bounded alike."""
    points, has_lower, has_upper = with_bounds(draws, lower, upper)
    span, longer, room, half, resamples = _plan(draws.shape[1], has_lower, has_upper, prob, options)
    n_rows, n = points.shape
    units, fence, leeway = np.empty((n_rows, 2)), np.empty((n_rows, 2)), np.empty((n_rows, 3))
    centres = np.empty((n_rows, 2, len(longer)), np.int64)
    for batch, ranks in resamples.batches():
        search.centre_on_narrowest(
            points, ranks, batch.start, span, longer, room, units, fence, leeway, centres
        )
    if options.guard and (has_lower or has_upper):
        starts, spans = centres[:, 0], centres[:, 1] - centres[:, 0]
        can_snap = np.equal(leeway[:, :2], (0, n - 1 - span)) & (has_lower, has_upper)
        near = guards.SNAP_GAPS * units[:, 1:] / span + leeway[:, 2:]
        guards.snap(starts, points, spans, near, can_snap)
        centres[:, 1] = starts + spans
    return Windows(points, units, fence, resamples, centres, half)


@lru_cache(64)
def _plan(
    n_draws: int, has_lower: bool, has_upper: bool, prob: float, options: Options
) -> tuple[int, np.ndarray, float, int, Resamples]:
    """Return the span, which resamples get one more, the fence, half a window and the resamples."""
    n = n_draws + has_lower + has_upper
    span, share_longer, room = empirical.rank_span(n, prob, guard=False), 0.0, np.inf
    if options.guard:
        span, share_longer = guards.fractional_span(n_draws, n - n_draws, prob)
        room = guards.fence_width(n_draws, prob)
    resamples = _resamples(n_draws, has_lower, has_upper, n - span, options)
    return span, _dither(resamples) < share_longer, room, _half_window(n, options), resamples


def fixed_windows(
    draws: np.ndarray, lower: np.ndarray, upper: np.ndarray, at: np.ndarray, options: Options
) -> Windows:
    """Centre windows on two given positions among the draws and bounds, the same in every row."""
    points, has_lower, has_upper = with_bounds(draws, lower, upper)
    n = points.shape[1]
    units, fence = np.empty((2, len(points), 2))
    room = guards.FENCE if options.guard else np.inf
    search.measure_at(points, round(at[0]), round(at[1]), room, units, fence)
    reach = math.ceil(max(at[0], n - 1 - at[1])) + 1
    resamples = _resamples(draws.shape[1], has_lower, has_upper, reach, options)

    # A position between two ranks is shared between them, in proportion, over the resamples.
    dither = _dither(resamples)
    both = np.array([np.floor(at[0] + dither), np.ceil(at[1] - dither)], np.int64)
    centres = np.tile(np.sort(both, axis=0), (len(points), 1, 1))
    return Windows(points, units, fence, resamples, centres, _half_window(n, options))


def with_bounds(
    draws: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, bool, bool]:
    """Add each finite bound as one more point, and tell which were added."""
    has_lower, has_upper = math.isfinite(lower[0]), math.isfinite(upper[0])
    if has_lower or has_upper:
        draws = np.hstack([lower[:, None]] * has_lower + [draws] + [upper[:, None]] * has_upper)
    return draws, has_lower, has_upper


def _dither(resamples: Resamples) -> np.ndarray:
    """Spread the mirrored pairs of resamples evenly between 0 and 1."""
    return (np.arange(len(resamples)) // 2 + 0.5) / math.ceil(len(resamples) / 2)


def _half_window(n_points: int, options: Options) -> int:
    bandwidth = math.sqrt(n_points) if options.bandwidth is None else options.bandwidth
    return round((min(bandwidth, n_points) - 1) / 2)


def _resamples(
    n_draws: int, has_lower: bool, has_upper: bool, reach: int, options: Options
) -> Resamples:
    """Cover centres up to `reach` from an edge, their windows, and one neighbour beyond."""
    n_points = n_draws + has_lower + has_upper
    tail = min(reach + _half_window(n_points, options) + 1, n_points)
    seed, n_boot = int(options.seed), int(options.n_boot)
    return Resamples(n_draws, has_lower, has_upper, tail, n_boot, seed)
