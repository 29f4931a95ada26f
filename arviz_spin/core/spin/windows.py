"""Where each resample's windows of ranks lie, for sorted rows."""

import math
from dataclasses import dataclass

import numpy as np

from arviz_spin.core import empirical
from arviz_spin.core.jit import kernel
from arviz_spin.core.options import Options
from arviz_spin.core.sorting import count_below
from arviz_spin.core.spin import closed_form, guards
from arviz_spin.core.spin.resamples import Resamples


@dataclass(frozen=True)
class Windows:
    """The programmes of a block of scalars: one for each row, side and resample."""

    points: np.ndarray  # (row, point): the sorted draws and declared bounds
    units: np.ndarray  # (row, 2): start and width of the interval that is being refined
    fence: np.ndarray  # (row, side), in those units
    resamples: Resamples
    centres: np.ndarray  # (row, side, resample): the position that a window is centred on
    halves: np.ndarray  # (row, side, resample): how many positions it reaches each way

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
    n = points.shape[1]
    span, share_longer = empirical.rank_span(n, prob, guard=False), 0.0
    if options.guard:
        span, share_longer = guards.fractional_span(draws.shape[1], n - draws.shape[1], prob)
    is_narrowest, tie = empirical.least_widths(points, span)
    start = is_narrowest.argmax(axis=1)
    anchors = empirical.pick(points, start, span)
    room = guards.fence_width(draws.shape[1], prob)
    units, fence = _units_and_fence(points, anchors, room, options)
    resamples = _resamples(draws, has_lower, has_upper, n - span, options)

    outside = units[:, :1] + fence * units[:, 1:] + tie[:, None] * (-1, 1)
    inside = count_below(points, np.nextafter(outside, (-np.inf, np.inf))) - (0, span + 1)
    allowed = np.array([np.minimum(inside[:, 0], start), np.maximum(inside[:, 1], start)])
    starts = np.tile(start, (len(resamples), 1))
    longer = (_dither(resamples) < share_longer).astype(np.int64)
    for batch, ranks in resamples.batches():
        columns = _reached_columns(points, ranks, n - span)
        scratch = np.empty(len(points))
        _narrowest_starts(columns, ranks, span, longer[batch], allowed, tie, scratch, starts[batch])
    starts = starts.T.copy()
    spans = span + longer * (allowed[0] < allowed[1])[:, None]  # if the fence has room for it
    if options.guard and (has_lower or has_upper):
        can_snap = np.equal(allowed.T, (0, n - 1 - span)) & (has_lower, has_upper)
        near = guards.SNAP_GAPS * units[:, 1:] / span + tie[:, None]
        guards.snap(starts, points, spans, near, can_snap)

    centres = np.stack([starts, starts + spans], axis=1)
    return Windows(points, units, fence, resamples, centres, _halves(centres, n, options))


def fixed_windows(
    draws: np.ndarray, lower: np.ndarray, upper: np.ndarray, at: np.ndarray, options: Options
) -> Windows:
    """Centre windows on two given positions among the draws and bounds, the same in every row."""
    points, has_lower, has_upper = with_bounds(draws, lower, upper)
    n = points.shape[1]
    anchors = points[:, np.rint(at).astype(np.int64)]
    units, fence = _units_and_fence(points, anchors, guards.FENCE, options)
    reach = math.ceil(max(at[0], n - 1 - at[1])) + 1
    resamples = _resamples(draws, has_lower, has_upper, reach, options)

    # A position between two ranks is shared between them, in proportion, over the resamples.
    dither = _dither(resamples)
    both = np.array([np.floor(at[0] + dither), np.ceil(at[1] - dither)], np.int64)
    centres = np.tile(np.sort(both, axis=0), (len(points), 1, 1))
    return Windows(points, units, fence, resamples, centres, _halves(centres, n, options))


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


def _units_and_fence(
    points: np.ndarray, anchors: np.ndarray, room: float, options: Options
) -> tuple[np.ndarray, np.ndarray]:
    """Measure each row by its interval. A row whose interval has no usable width gets no fence."""
    width = anchors[:, 1:] - anchors[:, :1]
    usable = np.isfinite(width + 1 / width)
    units = np.where(usable, np.hstack([anchors[:, :1], width]), (0.0, 1.0))
    fence = (points[:, [0, -1]] - units[:, :1]) / units[:, 1:]
    # Guarded or not, a stand-in for infinity must never get a weight.
    for row in np.flatnonzero((np.abs(fence) >= closed_form.FAR).any(axis=1) & usable[:, 0]):
        z = (points[row] - units[row, 0]) / units[row, 1]
        fence[row] = z[np.abs(z) < closed_form.FAR][[0, -1]]
    if options.guard:
        fence = fence.clip(-room, 1 + room)
    return units, np.ascontiguousarray(np.where(usable, fence, np.nan))


def _reached_columns(points: np.ndarray, ranks: np.ndarray, n_starts: int) -> np.ndarray:
    """Transpose the points, as far in from each edge as any pair of ranks reaches."""
    if len(points) == 1:
        return points.reshape(-1, 1)
    columns = np.empty(points.shape[::-1])
    low, high = int(ranks[:, 0, n_starts - 1].max()) + 1, int(ranks[:, 1, -n_starts].min())
    for part in slice(low), slice(max(low, high), None):
        columns[part] = points[:, part].T
    return columns


def _half_window(n_points: int, options: Options) -> int:
    bandwidth = math.sqrt(n_points) if options.bandwidth is None else options.bandwidth
    return round((min(bandwidth, n_points) - 1) / 2)


def _halves(centres: np.ndarray, n_points: int, options: Options) -> np.ndarray:
    """Shrink windows symmetrically at the edges of the sample."""
    to_edge = np.minimum(centres, n_points - 1 - centres)
    return np.minimum(to_edge, _half_window(n_points, options))


def _resamples(
    draws: np.ndarray, has_lower: bool, has_upper: bool, reach: int, options: Options
) -> Resamples:
    """Cover centres up to `reach` from an edge, their windows, and one neighbour beyond."""
    n_points = draws.shape[1] + has_lower + has_upper
    tail = min(reach + _half_window(n_points, options) + 1, n_points)
    seed, n_boot = int(options.seed), int(options.n_boot)
    return Resamples(draws.shape[1], has_lower, has_upper, tail, n_boot, seed)


@kernel
def _narrowest_starts(
    columns: np.ndarray,
    ranks: np.ndarray,
    least_span: int,
    longer: np.ndarray,
    allowed: np.ndarray,
    tie: np.ndarray,
    to_beat: np.ndarray,
    starts: np.ndarray,
) -> None:
    """Find where each resample's narrowest pair of ranks, ``least_span + longer`` apart, starts.

    All scalars share the ranks, so with a column for each they are searched together in SIMD
    lanes, each from ``allowed[0]`` to ``allowed[1]``. Widths within `tie` count as equal: a
    resample then takes the first, and its mirror image the last. `to_beat` is scratch space.
    """
    n, n_scalars = columns.shape
    for resample in range(len(ranks)):
        for scalar in range(n_scalars):
            to_beat[scalar] = np.inf
        extra = longer[resample]
        span = least_span + extra
        for tried in range(n - span):
            start = n - span - 1 - tried if resample & 1 else tried
            lower = ranks[resample, 0, start]
            upper = ranks[resample, 1, start + span - n]
            for scalar in range(n_scalars):
                width = columns[upper, scalar] - columns[lower, scalar]
                inside = (allowed[0, scalar] <= start) & (start + extra <= allowed[1, scalar])
                if inside & (width < to_beat[scalar]):
                    to_beat[scalar], starts[resample, scalar] = width - tie[scalar], start
