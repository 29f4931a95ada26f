"""Sorting rows by dealing their draws into buckets, which takes linear time for smooth densities.

NumPy's sort is most of the cost of ``az.hdi``. On some processors it is as fast as buckets, and on
others, such as AMD's with AVX-512, five times slower. So the two are raced once in each process.
"""

import time
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy import uint32, uint64

from arviz_spin.core.jit import kernel

# NumPy sorts shorter rows in its registers, and past the longest the scratch space costs too much.
_FEWEST_DRAWS, _MOST_DRAWS = 256, 2**24
# A small fit would never win back the time that compiling and racing take.
_FEWEST_VALUES = 2**16
_BUCKETS_PER_DRAW = 2
# The most that a draw may, on average, share its bucket with: tidying a bucket is quadratic.
_MOST_CROWDED = 20
_SWEEPS = 3
_LARGEST = np.finfo(float).max
# Skewed rows and long ones slow the buckets, so on a short even row they must win by this factor.
_WINNING_MARGIN = 1.6


def sort_rows(draws: np.ndarray) -> None:
    """Sort rows without NaN in place, in whichever way is faster here."""
    suitable = _FEWEST_DRAWS < draws.shape[1] <= _MOST_DRAWS and draws.flags.c_contiguous
    if suitable and draws.size >= _FEWEST_VALUES and _buckets_win():
        sort_by_buckets(draws)
    else:
        draws.sort(axis=1)


def sort_with(draws: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return sorted copies of rows without NaN, and their weights in the same order.

    Each draw carries its position in its last bits, since sorting is far faster than `argsort`.
    """
    draws, weights = np.ascontiguousarray(draws), np.ascontiguousarray(weights)
    mask = (1 << draws.shape[1].bit_length()) - 1
    # Infinity would become NaN, and draws far from zero would lose the digits that differ.
    centre = np.nan_to_num(draws[:, :1], posinf=0, neginf=0)
    keys = np.subtract(draws, centre).clip(-_LARGEST, _LARGEST)
    bits = keys.view(np.int64)
    bits &= ~mask
    bits |= np.arange(draws.shape[1])
    sort_rows(keys)
    ordered, carried = np.empty_like(draws), np.empty_like(draws)
    _gather(draws, weights, bits, mask, ordered, carried)
    # Draws that differ only in those bits may have come out in the wrong order.
    for row in np.flatnonzero((ordered[:, 1:] < ordered[:, :-1]).any(axis=1)):
        order = ordered[row].argsort(kind="stable")
        ordered[row], carried[row] = ordered[row, order], carried[row, order]
    return ordered, carried


@kernel
def _gather(
    draws: np.ndarray,
    weights: np.ndarray,
    bits: np.ndarray,
    mask: int,
    ordered: np.ndarray,
    carried: np.ndarray,
) -> None:
    for row in range(len(draws)):
        own = row if len(weights) > 1 else 0
        for i in range(draws.shape[1]):
            position = uint64(bits[row, i] & mask)
            ordered[row, i], carried[row, i] = draws[row, position], weights[own, position]


@cache
def _buckets_win() -> bool:
    rows = np.random.default_rng(0).normal(size=(5, 3, 4096))

    def seconds(sort: Callable[[np.ndarray], None], block: np.ndarray) -> float:
        start = time.perf_counter()
        sort(block)
        return time.perf_counter() - start

    ours, numpys = (
        min(seconds(sort, block) for block in rows.copy())
        for sort in (sort_by_buckets, np.ndarray.sort)
    )
    return _WINNING_MARGIN * ours < numpys


def sort_by_buckets(draws: np.ndarray) -> None:
    """Sort contiguous rows in place. NumPy takes those that would crowd a bucket."""
    n = draws.shape[1]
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
