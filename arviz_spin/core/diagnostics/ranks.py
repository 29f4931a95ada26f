"""Normal scores of ranks. One sort serves the draws and their distances from the median."""

from functools import lru_cache

import numpy as np
import scipy
from numpy import uint64

from arviz_spin.core.jit import kernel
from arviz_spin.core.sorting import Ranked


class Ranks:
    """Rows without NaN, sorted. Ties share the score of their average rank."""

    def __init__(self, ranked: Ranked) -> None:
        self.ordered, self._positions = ranked

    def scores(self) -> np.ndarray:
        """Return the draws' scores, in the order drawn."""
        return self._scored(self.ordered, self._positions)

    def folded_scores(self, centres: np.ndarray) -> np.ndarray:
        """Return the scores of the distances from each row's centre, or zeros if it has none."""
        distances, positions = np.empty_like(self.ordered), np.empty_like(self._positions)
        _fold(self.ordered, self._positions, centres, distances, positions)
        distances[~np.isfinite(centres)] = 0
        return self._scored(distances, positions)

    def _scored(self, ordered: np.ndarray, positions: np.ndarray) -> np.ndarray:
        scores = np.empty_like(ordered)
        _scatter(ordered, positions, _blom_scores(ordered.shape[1]), scores)
        return scores


@lru_cache(1)
def _blom_scores(n: int) -> np.ndarray:
    """Return the normal score of every rank and half rank among n."""
    return scipy.special.ndtri((np.arange(2, 2 * n + 1) / 2 - 3 / 8) / (n + 1 / 4))


@kernel
def _scatter(
    ordered: np.ndarray, positions: np.ndarray, table: np.ndarray, scores: np.ndarray
) -> None:
    """Give each run of equal values the score of its middle."""
    n = ordered.shape[1]
    for row in range(len(ordered)):
        first = 0
        for last in range(n):
            if last == n - 1 or ordered[row, last] != ordered[row, last + 1]:
                score = table[uint64(first + last)]
                while first <= last:
                    scores[row, uint64(positions[row, uint64(first)])] = score
                    first += 1


@kernel
def _fold(
    ordered: np.ndarray,
    positions: np.ndarray,
    centres: np.ndarray,
    distances: np.ndarray,
    moved: np.ndarray,
) -> None:
    """Sort by distance from the centre, by merging inwards from both ends."""
    n = ordered.shape[1]
    for row in range(len(ordered)):
        low, centre = 0, centres[row]
        for left in range(n - 1, -1, -1):
            below = abs(ordered[row, uint64(low)] - centre)
            above = abs(ordered[row, uint64(low + left)] - centre)
            # Arithmetic in place of a branch, which would be a coin toss.
            takes_low = below > above
            distances[row, uint64(left)] = max(below, above)
            moved[row, uint64(left)] = positions[row, uint64(low + left * (1 - takes_low))]
            low += takes_low
