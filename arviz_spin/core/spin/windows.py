"""Where each resample's windows of ranks lie, for sorted rows."""

import math
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from arviz_spin.core import empirical
from arviz_spin.core.options import Options
from arviz_spin.core.spin import closed_form, guards, search
from arviz_spin.core.spin.resamples import Resamples

Ranks: TypeAlias = tuple[float, ...]  # of the lower and the upper end, counted from 0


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


class Plan(NamedTuple):
    """What all samples of one size share. Loops over small arrays notice that it is cached."""

    resamples: Resamples
    span: int  # how many ranks apart the ends of a shortest interval are
    longer: np.ndarray  # the resamples that get one rank more
    room: float  # between the empirical interval and the fence, in widths of it
    half: int  # of a window


@lru_cache(64)
def bootstrap(
    n: int, has_lower: bool, has_upper: bool, prob: float, ranks: Ranks | None, options: Options
) -> Plan:
    """Plan resamples of n points, whose tails cover every end, its window, and one rank beyond."""
    n_draws, room = n - has_lower - has_upper, np.inf
    span, share_longer = empirical.rank_span(n, prob, guard=False), 0.0
    if options.guard:
        span, share_longer = guards.fractional_span(n_draws, n - n_draws, prob)
        room = guards.fence_width(n_draws, prob) if ranks is None else guards.FENCE
    bandwidth = math.sqrt(n) if options.bandwidth is None else options.bandwidth
    half = round((min(bandwidth, n) - 1) / 2)
    reach = n - span if ranks is None else math.ceil(max(ranks[0], n - 1 - ranks[1])) + 1
    tail, n_boot, seed = min(reach + half + 1, n), int(options.n_boot), int(options.seed)
    resamples = Resamples(n_draws, has_lower, has_upper, tail, n_boot, seed)
    return Plan(resamples, span, resamples.dither < share_longer, room, half)


def around_shortest(points: Points, plan: Plan, guard: bool) -> Windows:
    """Centre windows on the ends of each resample's shortest interval."""
    (values, has_lower, has_upper), (resamples, span, longer, room, half) = points, plan
    n_rows, n = values.shape
    units, fence, leeway = np.empty((n_rows, 2)), np.empty((n_rows, 2)), np.empty((n_rows, 3))
    centres = np.empty((n_rows, 2, len(longer)), np.int64)
    for batch, ranks in resamples.batches():
        search.centre_on_narrowest(
            values, ranks, batch.start, span, longer, room, units, fence, leeway, centres
        )
    if guard and (has_lower or has_upper):
        starts, spans = centres[:, 0], centres[:, 1] - centres[:, 0]
        can_snap = np.equal(leeway[:, :2], (0, n - 1 - span)) & (has_lower, has_upper)
        near = guards.SNAP_GAPS * units[:, 1:] / span + leeway[:, 2:]
        guards.snap(starts, values, spans, near, can_snap)
        centres[:, 1] = starts + spans
    return Windows(values, units, fence, resamples, centres, half)


def around_ranks(points: Points, plan: Plan, ranks: Ranks) -> Windows:
    """Centre windows on two fractional ranks among the points, the same in every row."""
    values, dither = points.values, plan.resamples.dither
    units, fence = np.empty((2, len(values), 2))
    search.measure_at(values, round(ranks[0]), round(ranks[1]), plan.room, units, fence)
    # A position between two ranks is shared between them, in proportion, over the resamples.
    both = np.array([np.floor(ranks[0] + dither), np.ceil(ranks[1] - dither)], np.int64)
    centres = np.tile(np.sort(both, axis=0), (len(values), 1, 1))
    return Windows(values, units, fence, plan.resamples, centres, plan.half)
