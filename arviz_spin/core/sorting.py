"""Sorting rows by dealing their draws into buckets, which takes linear time for smooth densities.

NumPy's sort is most of the cost of ``az.hdi``. On some processors it is as fast as buckets, and on
others, such as AMD's with AVX-512, five times slower. So the two are raced once in each process.
"""

import time
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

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


class Ranked(NamedTuple):
    """Sorted rows, and the column that each value came from."""

    values: np.ndarray
    positions: np.ndarray


def rank(draws: np.ndarray) -> Ranked:
    """Sort a copy of rows without NaN.

    Each draw carries its position in its last bits, since sorting is far faster than `argsort`.
    """
    draws, mask = np.ascontiguousarray(draws), (1 << draws.shape[1].bit_length()) - 1
    keys, values = np.empty_like(draws), np.empty_like(draws)
    positions, is_disordered = keys.view(np.int64), np.zeros(len(draws), bool)
    _write_keys(draws, mask, keys, positions)
    sort_rows(keys)
    _gather(draws, mask, positions, values, is_disordered)
    # Draws that differ only in those bits may have come out in the wrong order.
    for row in np.flatnonzero(is_disordered):
        order = values[row].argsort(kind="stable")
        values[row], positions[row] = values[row, order], positions[row, order]
    return Ranked(values, positions)


@kernel
def _write_keys(draws: np.ndarray, mask: int, keys: np.ndarray, bits: np.ndarray) -> None:
    """Write keys whose last bits are positions. `bits` is the same memory, as integers."""
    for row in range(len(draws)):
        # Infinity would become NaN, and draws far from zero would lose the digits that differ.
        centre = draws[row, 0] if abs(draws[row, 0]) < np.inf else 0.0
        for i in range(draws.shape[1]):
            key = draws[row, i] - centre
            keys[row, i] = _LARGEST if key > _LARGEST else -_LARGEST if key < -_LARGEST else key
        for i in range(draws.shape[1]):
            bits[row, i] = bits[row, i] & ~mask | i


@kernel
def _gather(
    draws: np.ndarray, mask: int, bits: np.ndarray, values: np.ndarray, is_disordered: np.ndarray
) -> None:
    """Reduce sorted keys to their positions, and write the draws in that order."""
    for row in range(len(draws)):
        previous, n_falls = -np.inf, 0
        for i in range(draws.shape[1]):
            bits[row, i] &= mask
            values[row, i] = value = draws[row, uint64(bits[row, i])]
            previous, n_falls = value, n_falls + (value < previous)
        is_disordered[row] = n_falls > 0


def in_order(weights: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Return weights, in one row or a row for each, in the order of each row's sorted draws."""
    if len(weights) > 1:
        positions = positions + weights.shape[1] * np.arange(len(weights))[:, None]
    return weights.take(positions)


def sorted_parts(
    values: np.ndarray, positions: np.ndarray, parts: Sequence[np.ndarray]
) -> np.ndarray:
    """Stack the sorted rows of up to four equally long parts of a run, without another sort.

    Each part is given by its distinct columns.
    """
    owners = np.zeros(values.shape[1], np.uint8)
    for bit, columns in enumerate(parts):
        owners[columns] |= 1 << bit
    stacked = np.empty((len(parts), len(values), len(parts[0])))
    _deal(values, positions, owners, np.empty((4, len(parts[0]) + 1)), stacked)
    return stacked.reshape(-1, len(parts[0]))


@kernel
def _deal(
    values: np.ndarray,
    positions: np.ndarray,
    owners: np.ndarray,
    scratch: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill four parts in one pass, which takes under half the time of four passes.

    Every part gets every value, but moves on only past its own: a branch would be a coin toss.
    """
    first, second, third, fourth = scratch[0], scratch[1], scratch[2], scratch[3]
    for row in range(len(values)):
        ordered, columns = values[row], positions[row]
        a = b = c = d = uint64(0)
        for i in range(len(ordered)):
            first[a] = second[b] = third[c] = fourth[d] = ordered[i]
            bits = owners[uint64(columns[i])]
            a, b = a + uint64(bits & 1), b + uint64(bits >> 1 & 1)
            c, d = c + uint64(bits >> 2 & 1), d + uint64(bits >> 3)
        for part in range(len(out)):
            for i in range(out.shape[2]):
                out[part, row, i] = scratch[part, i]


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
