"""Bootstrap resamples as tables of ranks, which all scalars with as many draws share.

A sorted resample of sorted draws is a sorted list of ranks. An interval's ends only ever look at
the two tails of that list, so only those are drawn.
"""

import threading
from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np

BATCH_BYTES = 16 * 2**20
CACHE_BYTES = 64 * 2**20
_MOST_TABLES = 1024
# Every scalar gets the same table, and so shares its luck. Of 16 streams tried at 1000 to 4000
# draws, this one had no poor table, so it serves the default seed.
_FIRST_STREAM = 5
_RANK = np.dtype(np.uint32)


@dataclass(frozen=True)
class Resamples:
    """The first and last `tail` ranks of `n_boot` sorted resamples.

    Ranks count the draws and the declared bounds. A bound is in every resample exactly once. Each
    odd resample mirrors the one before it, so that negating the draws negates the interval. With
    ``n_boot=0`` the only "resample" is the sample itself.
    """

    n_draws: int
    has_lower: bool
    has_upper: bool
    tail: int
    n_boot: int
    seed: int

    def __len__(self) -> int:
        return max(self.n_boot, 1)

    @cached_property
    def dither(self) -> np.ndarray:
        """A number for each resample, which spreads the mirrored pairs evenly between 0 and 1."""
        return (np.arange(len(self)) // 2 + 0.5) / -(-len(self) // 2)

    def batches(self) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield which resamples, and their ranks with the shape (resample, side, tail)."""
        for batch, key in self._batch_keys:
            ranks = _cache.get(key)
            if ranks is None:
                ranks = self._draw(batch.start, batch.stop - batch.start)
                if len(self) * ranks[0].nbytes <= CACHE_BYTES:  # or it would only evict itself
                    _cache.put(key, ranks)
            yield batch, ranks

    @cached_property
    def _batch_keys(self) -> list[tuple[slice, tuple]]:
        size = 2 * max(BATCH_BYTES // (4 * self.tail * _RANK.itemsize), 1)
        firsts, own = range(0, len(self), size), astuple(self)
        return [(slice(first, min(first + size, len(self))), (own, first)) for first in firsts]

    def _draw(self, first: int, count: int) -> np.ndarray:
        n_draws, tail = self.n_draws, self.tail
        length = min(tail, n_draws)
        table = np.empty((count, 2, tail), _RANK)
        for row in range(count):
            if self.n_boot == 0:
                low, high = np.arange(length), np.arange(n_draws - length, n_draws)
            elif row % 2 == 0:
                rng = np.random.default_rng([self.seed + _FIRST_STREAM, (first + row) // 2])
                low, high = _sorted_tails(rng, n_draws, length)
            else:
                low, high = n_draws - 1 - high[::-1], n_draws - 1 - low[::-1]
            table[row, 0] = self._with_bounds(low)[:tail]
            table[row, 1] = self._with_bounds(high)[-tail:]
        return table

    def _with_bounds(self, ranks: np.ndarray) -> np.ndarray:
        below = np.zeros(int(self.has_lower), ranks.dtype)
        above = np.full(int(self.has_upper), self.n_draws + self.has_lower, ranks.dtype)
        return np.concatenate([below, ranks + self.has_lower, above])


def _sorted_tails(rng: np.random.Generator, n: int, length: int) -> tuple[np.ndarray, np.ndarray]:
    """Draw both tails of n sorted ranks without sorting, and without drawing the middle.

    Sorted uniforms are normalised sums of n + 1 exponential gaps; the middle gaps sum to a gamma.
    """
    gaps = rng.standard_exponential(min(2 * length, n) + 1)
    if 2 * length < n:
        gaps[length] = rng.standard_gamma(n + 1 - 2 * length)
    sums = np.cumsum(gaps, out=gaps)
    sums *= n / sums[-1]
    ranks = np.minimum(sums[:-1].astype(_RANK), n - 1)
    return ranks[:length], ranks[-length:]


class _TableCache:
    """The most recently drawn tables, up to `CACHE_BYTES` in all."""

    def __init__(self) -> None:
        self._tables: OrderedDict[object, np.ndarray] = OrderedDict()
        self._lock = threading.Lock()
        self.nbytes = 0

    def get(self, key: object) -> np.ndarray | None:
        return self._tables.get(key)

    def put(self, key: object, table: np.ndarray) -> None:
        # Never wait: a child forked while another thread held the lock would wait for ever.
        if not self._lock.acquire(blocking=False):
            return
        try:
            if key not in self._tables:
                self._tables[key] = table
                self.nbytes += table.nbytes
            while self.nbytes > CACHE_BYTES or len(self._tables) > _MOST_TABLES:
                self.nbytes -= self._tables.popitem(last=False)[1].nbytes
        finally:
            self._lock.release()


_cache = _TableCache()
