"""Finding each row's narrowest pair of ranks, its fence, and each resample's pair within that."""

import math

import numpy as np
from numpy import uint64

from arviz_spin.core.empirical import FEW_ULPS, MOST_TIED, ROUNDING
from arviz_spin.core.jit import kernel, step
from arviz_spin.core.spin.closed_form import FAR

# A start is passed over only if it is this many ties wider than another, and so could not tie.
_CLEAR_TIES = 16


@step
def _narrowest(row: np.ndarray, span: int) -> tuple[int, float]:
    """Return the middle one of `empirical.least_widths`, and by how much equal widths may differ.

    On rounded draws many tie, and a fence around the first would hold the interval to that side.
    """
    least, start = np.inf, 0
    for i in range(len(row) - span):
        lower, upper = row[uint64(i)], row[uint64(i + span)]
        width = 0.0 if lower == upper else upper - lower
        if width < least:
            least, start = width, i
    lower, upper = -row[start], row[start + span]
    tie = ROUNDING * least + FEW_ULPS * (lower if lower > upper else upper)
    tie = 0.0 if not tie < np.inf else tie if tie < MOST_TIED * least else MOST_TIED * least
    tied = 0
    for i in range(len(row) - span):
        tied += row[uint64(i + span)] - row[uint64(i)] <= least + tie
    if tied > 1 and least < np.inf:
        start = -1
        while tied > 0:
            start += 1
            tied -= 2 * (row[uint64(start + span)] - row[uint64(start)] <= least + tie)
    return start, tie


@step
def _measure(row: np.ndarray, first: int, last: int, room: float) -> tuple[float, ...]:
    """Return an interval's start and width, and its fence. Without a usable width it has none."""
    origin, width = row[first], row[last] - row[first]
    if not width + 1 / width < np.inf:
        return 0.0, 1.0, np.nan, np.nan
    # Guarded or not, a stand-in for infinity must never get a weight.
    low, high = 0, len(row) - 1
    while (row[low] - origin) / width <= -FAR:
        low += 1
    while (row[high] - origin) / width >= FAR:
        high -= 1
    floor, ceiling = (row[low] - origin) / width, (row[high] - origin) / width
    floor = floor if floor > -room else -room
    return origin, width, floor, ceiling if ceiling < 1 + room else 1 + room


@kernel
def measure_at(
    points: np.ndarray, first: int, last: int, room: float, units: np.ndarray, fence: np.ndarray
) -> None:
    """Write each row's units and fence, for the interval between two given ranks."""
    for row in range(len(points)):
        found = _measure(points[row], first, last, room)
        units[row, 0], units[row, 1], fence[row, 0], fence[row, 1] = found


@step
def _best_start(
    row: np.ndarray, lower: np.ndarray, upper: np.ndarray, tie: float, backwards: int
) -> int:
    """Return which pair of ranks is narrowest, or -1. Of equal ones, the first that is met.

    Both ends rise with the start. So in a stretch of starts, no pair is narrower than from the last
    lower end to the first upper one, which rules out most stretches unread.
    """
    first, last = 0, len(lower) - 1
    stride = int(math.sqrt(len(lower))) // 3 + 1
    limit = np.inf
    for i in range(0, last + 1, stride):
        width = row[upper[uint64(i)]] - row[lower[uint64(i)]]
        limit = width if width < limit else limit
    limit += _CLEAR_TIES * tie
    while first + stride <= last:
        if not row[upper[uint64(first)]] - row[lower[uint64(first + stride - 1)]] > limit:
            break
        first += stride
    while first + stride <= last:
        if not row[upper[uint64(last - stride + 1)]] - row[lower[uint64(last)]] > limit:
            break
        last -= stride

    best, to_beat = -1, np.inf
    at, direction = (last, -1) if backwards else (first, 1)
    for _ in range(last - first + 1):
        width = row[upper[uint64(at)]] - row[lower[uint64(at)]]
        # Two choices, of which neither waits for the other, take half the time of one branch.
        best = at if width < to_beat else best
        to_beat = width - tie if width - tie < to_beat else to_beat
        at += direction
    return best


@kernel
def centre_on_narrowest(
    points: np.ndarray,
    ranks: np.ndarray,
    done: int,
    span: int,
    longer: np.ndarray,
    room: float,
    units: np.ndarray,
    fence: np.ndarray,
    leeway: np.ndarray,
    centres: np.ndarray,
) -> None:
    """Write each row's units and fence, and the narrowest pair of each resample after `done`.

    Pairs are ``span + longer`` ranks apart if the fence has room for that. `leeway` gets the first
    and last start inside the fence, and the tie. Mirrored resamples are searched backwards.
    """
    n = points.shape[1]
    for row in range(len(points)):
        values = points[row]
        start, tie = _narrowest(values, span)
        origin, width, floor, ceiling = _measure(values, start, start + span, room)
        units[row, 0], units[row, 1], fence[row, 0], fence[row, 1] = origin, width, floor, ceiling
        least = np.nextafter(origin + floor * width - tie, -np.inf)
        most = origin + ceiling * width + tie
        first = last = start
        while first > 0 and values[uint64(first - 1)] >= least:
            first -= 1
        while last + span + 1 < n and values[uint64(last + span + 1)] <= most:
            last += 1
        leeway[row, 0], leeway[row, 1], leeway[row, 2] = first, last, tie

        for resample in range(len(ranks)):
            extra = longer[done + resample]
            shift = span + extra - (n - ranks.shape[2])
            lower = ranks[resample, 0, first : last + 1 - extra]
            upper = ranks[resample, 1, first + shift :]
            best = _best_start(values, lower, upper, tie, resample & 1)
            extra &= first < last
            # With no finite width to go by, keep the row's own start, short of its last point.
            at = first + best if best >= 0 else start - (start + span + extra == n)
            centres[row, 0, done + resample] = at
            centres[row, 1, done + resample] = at + span + extra
