"""Spin on sorted rows: where each resample's windows lie, the guards, and the averaged ends."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from arviz_spin.core import empirical, spin_kernels
from arviz_spin.core.options import Options
from arviz_spin.core.resamples import Resamples

# In widths of the empirical interval: room for ordinary noise, but not for a far tail or mode.
FENCE = 0.28
# Even with the mode at a bound, ties inside resamples keep many of them from starting there.
SNAP_SHARE = 0.2
# A start this many mean gaps between draws from a bound is at the bound.
SNAP_GAPS = 4.0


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
        spin_kernels.sparsity_at_all(self.points[row], origin, width, scratch)
        return scratch[0], scratch[1]


def shortest_windows(
    draws: np.ndarray, lower: np.ndarray, upper: np.ndarray, prob: float, options: Options
) -> Windows:
    """Centre windows on each resample's shortest interval. Rows must be bounded alike."""
    points, has_lower, has_upper = with_bounds(draws, lower, upper)
    n = points.shape[1]
    span = empirical.rank_span(n, prob, options.guard)
    is_narrowest, tie = empirical.least_widths(points, span)
    start = is_narrowest.argmax(axis=1)
    anchors = empirical.pick(points, start, span)
    units, fence = _units_and_fence(points, anchors, options)
    resamples = _resamples(draws, has_lower, has_upper, n - span, options)

    outside = units[:, :1] + fence * units[:, 1:] + tie[:, None] * (-1, 1)
    inside = count_below(points, np.nextafter(outside, (-np.inf, np.inf))) - (0, span + 1)
    allowed = np.array([np.minimum(inside[:, 0], start), np.maximum(inside[:, 1], start)])
    starts = np.tile(start, (len(resamples), 1))
    for batch, ranks in resamples.batches():
        columns = _reached_columns(points, ranks, n - span)
        scratch = np.empty(len(points))
        spin_kernels.narrowest_starts(columns, ranks, span, allowed, tie, scratch, starts[batch])
    starts = starts.T.copy()
    if options.guard and (has_lower or has_upper):
        can_snap = np.equal(allowed.T, (0, n - 1 - span)) & (has_lower, has_upper)
        _snap(starts, points, span, SNAP_GAPS * units[:, 1:] / span + tie[:, None], can_snap)

    centres = starts[:, None, :] + np.array([[0], [span]])
    return Windows(points, units, fence, resamples, centres, _halves(centres, n, options))


def fixed_windows(
    draws: np.ndarray, lower: np.ndarray, upper: np.ndarray, at: np.ndarray, options: Options
) -> Windows:
    """Centre windows on two given positions among the draws and bounds, the same in every row."""
    points, has_lower, has_upper = with_bounds(draws, lower, upper)
    n = points.shape[1]
    anchors = points[:, np.rint(at).astype(np.int64)]
    units, fence = _units_and_fence(points, anchors, options)
    reach = math.ceil(max(at[0], n - 1 - at[1])) + 1
    resamples = _resamples(draws, has_lower, has_upper, reach, options)

    # A position between two ranks is shared between them, in proportion, over the resamples.
    dither = (np.arange(len(resamples)) // 2 + 0.5) / math.ceil(len(resamples) / 2)
    both = np.array([np.floor(at[0] + dither), np.ceil(at[1] - dither)], np.int64)
    centres = np.tile(np.sort(both, axis=0), (len(points), 1, 1))
    return Windows(points, units, fence, resamples, centres, _halves(centres, n, options))


def ends(windows: Windows, solver: str) -> np.ndarray:
    """Average every resample's weights and apply them. NaN marks a row with no width to work in."""
    points, origin, width = windows.points, windows.units[:, :1], windows.units[:, 1:]
    if solver == "exact":
        sums = [found.sum(axis=2) for _, _, _, found in _solve_exactly(windows)]
        scaled = reduce(np.add, sums) / len(windows.resamples)
    else:
        fenced = ((points - origin) / width).clip(windows.fence[:, :1], windows.fence[:, 1:])
        scaled = (rank_weights(windows, solver) * fenced[:, None, :]).sum(axis=2)
    result = (origin + scaled * width).clip(points[:, :1], points[:, -1:])
    # Where every window is the outermost point, return that point free of rounding.
    outermost = (windows.centres == np.array([[0], [points.shape[1] - 1]])).all(axis=2)
    result = np.where(outermost, points[:, [0, -1]], result)
    result[np.isnan(windows.fence[:, 0])] = np.nan
    return np.sort(result, axis=1)


def rank_weights(windows: Windows, solver: str) -> np.ndarray:
    """Return the weights on the fenced points, averaged over resamples: (row, side, point)."""
    weights = np.zeros((len(windows.points), 2, windows.points.shape[1]))
    if solver == "exact":
        solved = _triangles(windows)
    else:
        from arviz_spin.core import programme

        solved = programme.solve(windows)
    for row, side, first, window_weights in solved:
        weights[row, side, first : first + len(window_weights)] += window_weights
    return weights / len(windows.resamples)


def with_bounds(
    draws: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, bool, bool]:
    """Add each finite bound as one more point, and tell which were added."""
    has_lower, has_upper = math.isfinite(lower[0]), math.isfinite(upper[0])
    if has_lower or has_upper:
        draws = np.hstack([lower[:, None]] * has_lower + [draws] + [upper[:, None]] * has_upper)
    return draws, has_lower, has_upper


def count_below(points: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Count each sorted row's points that are less than each of its values."""
    counts = np.empty(values.shape, np.int64)
    spin_kernels.count_below(points, np.ascontiguousarray(values), counts)
    return counts


def _solve_exactly(windows: Windows) -> Iterator[tuple[slice, np.ndarray, np.ndarray, np.ndarray]]:
    points, units, fence = windows.points, windows.units, windows.fence
    scratch = np.empty((2, points.shape[1]))
    for batch, ranks in windows.resamples.batches():
        centres = np.ascontiguousarray(windows.centres[..., batch])
        halves = np.ascontiguousarray(windows.halves[..., batch])
        slopes, found = np.empty(centres.shape), np.empty(centres.shape)
        spin_kernels.solve_windows(
            points, units, fence, ranks, centres, halves, scratch, slopes, found
        )
        yield batch, ranks, slopes, found


def _triangles(windows: Windows) -> Iterator[tuple[int, int, int, np.ndarray]]:
    """Spell out the weights that the closed form's slopes stand for."""
    for batch, ranks, slopes, _ in _solve_exactly(windows):
        for row in range(len(slopes)):
            z, _ = windows.scaled(row)
            for (side, resample), slope in np.ndenumerate(slopes[row]):
                centre = windows.centres[row, side, batch.start + resample]
                half = windows.halves[row, side, batch.start + resample]
                at = centre - side * (len(z) - ranks.shape[2])
                values = z[ranks[resample, side, at - half : at + half + 1]]
                distance = np.abs(values - values[half])
                weights = 1 / len(values) + slope * (distance.mean() - distance)
                yield row, side, centre - half, np.maximum(weights, 0)


def _units_and_fence(
    points: np.ndarray, anchors: np.ndarray, options: Options
) -> tuple[np.ndarray, np.ndarray]:
    """Measure each row by its interval. A row whose interval has no usable width gets no fence."""
    width = anchors[:, 1:] - anchors[:, :1]
    usable = np.isfinite(width + 1 / width)
    units = np.where(usable, np.hstack([anchors[:, :1], width]), (0.0, 1.0))
    fence = (points[:, [0, -1]] - units[:, :1]) / units[:, 1:]
    # Guarded or not, a stand-in for infinity must never get a weight.
    for row in np.flatnonzero((np.abs(fence) >= spin_kernels.FAR).any(axis=1) & usable[:, 0]):
        z = (points[row] - units[row, 0]) / units[row, 1]
        fence[row] = z[np.abs(z) < spin_kernels.FAR][[0, -1]]
    if options.guard:
        fence = fence.clip(-FENCE, 1 + FENCE)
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


def _snap(
    starts: np.ndarray, points: np.ndarray, span: int, near: np.ndarray, can_snap: np.ndarray
) -> None:
    """Move all of a row's resamples to a bound where enough of them already are."""
    rows = np.arange(len(starts))[:, None]
    at_lower = (points[rows, starts] - points[:, :1] <= near).mean(axis=1) * can_snap[:, 0]
    at_upper = (points[:, -1:] - points[rows, starts + span] <= near).mean(axis=1) * can_snap[:, 1]
    starts[(at_lower > SNAP_SHARE) & (at_lower > at_upper)] = 0
    starts[(at_upper > SNAP_SHARE) & (at_upper > at_lower)] = points.shape[1] - 1 - span
