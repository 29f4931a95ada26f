"""Sorting rows by dealing their draws into buckets, which takes linear time for smooth densities.

NumPy's sort is most of the cost of ``az.hdi``. It still gets every row that buckets would not suit.
"""

import numpy as np
from numpy import uint32, uint64

from arviz_spin.core.jit import kernel

# Past this the buckets leave the cache, and dealing into them is slower than comparing.
_MOST_DRAWS = 2**16
_BUCKETS_PER_DRAW = 2
# The most that a draw may, on average, share its bucket with: tidying a bucket is quadratic.
_MOST_CROWDED = 20
_SWEEPS = 3


def sort_rows(draws: np.ndarray) -> None:
    """Sort rows without NaN in place."""
    n = draws.shape[1]
    if n > _MOST_DRAWS or not draws.flags.c_contiguous:
        draws.sort(axis=1)
        return
    done = np.zeros(len(draws), bool)
    firsts = np.empty(_BUCKETS_PER_DRAW * n + 1, uint32)
    scratch = np.empty(n, uint32), firsts, np.empty(n)
    _bucket_sort(draws, draws.min(axis=1), draws.max(axis=1), *scratch, done)
    for row in np.flatnonzero(~done):
        draws[row].sort()


@kernel
def _bucket_sort(
    draws: np.ndarray,
    least: np.ndarray,
    most: np.ndarray,
    buckets: np.ndarray,
    firsts: np.ndarray,
    dealt: np.ndarray,
    done: np.ndarray,
) -> None:
    """Sort the rows that spread well over equal buckets, and mark them as done."""
    n = draws.shape[1]
    for row in range(len(draws)):
        values, origin = draws[row], least[row]
        per_width = (len(firsts) - 1) / (most[row] - origin)
        if not 0 < per_width < np.inf:
            continue
        for i in range(n):
            buckets[i] = uint32((values[i] - origin) * per_width)
        for bucket in range(len(firsts)):
            firsts[bucket] = 0
        for i in range(n):
            firsts[buckets[i]] += uint32(1)

        filled = crowding = 0
        for bucket in range(len(firsts)):
            count = firsts[bucket]
            firsts[bucket], filled, crowding = filled, filled + count, crowding + count * count
        if crowding > _MOST_CROWDED * n:
            continue
        for i in range(n):
            bucket = buckets[i]
            dealt[firsts[bucket]] = values[i]
            firsts[bucket] += uint32(1)

        # Only neighbours are out of order now. Sweeps without branches settle most of them, and
        # leave an insertion sort little to mispredict.
        for _ in range(_SWEEPS):
            carried = dealt[0]
            for i in range(n - 1):
                value = dealt[i + 1]
                dealt[i] = value if value < carried else carried
                carried = value if value > carried else carried
            dealt[n - 1] = carried
        for i in range(n):
            value, at = dealt[i], i
            while at > 0 and values[uint64(at - 1)] > value:
                values[uint64(at)] = values[uint64(at - 1)]
                at -= 1
            values[uint64(at)] = value
        done[row] = True
