"""What is computed for every scalar, as a function of a block of rows."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from arviz_spin.core.options import Options
from arviz_spin.core.rows import complete_rows, sort_within_bounds

# Takes sorted rows, their traits, a probability and the options; returns something for each row.
Estimator = Callable[[np.ndarray, np.ndarray, float, Options], np.ndarray]

# Few enough values to stay in cache, and enough that threads seldom wait for the GIL.
_BLOCK_VALUES = 2**18
# Tables of windows hold about this many values for each row and resample.
_VALUES_PER_RESAMPLE = 8


@dataclass(frozen=True)
class Statistic:
    """A function of rows and their traits, which returns an array of `shape` for each row."""

    compute: Callable[[np.ndarray, np.ndarray], np.ndarray]  # may overwrite the rows
    shape: tuple[int, ...]
    options: Options
    takes_nan: bool = False
    rows_per_block: int | None = None

    @classmethod
    def of_sorted(cls, estimator: Estimator, probs: tuple[float, ...], options: Options) -> Self:
        """Run an estimator at each probability, after one sort."""
        return cls(partial(sort_and_run, estimator, probs, options), (len(probs), 2), options)

    def __call__(self, draws: np.ndarray, traits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's result, or NaN, and how many draws the result rests on."""
        values = np.full((len(draws), *self.shape), np.nan)
        counts = np.zeros(len(draws), np.int64)
        # Infinite draws are ordinary input, and so is their arithmetic.
        with np.errstate(all="ignore"):
            if self.takes_nan:
                return self.compute(draws, traits), counts + draws.shape[1]
            for rows, complete in complete_rows(draws, traits, self.options.skipna):
                values[rows], counts[rows] = self.compute(complete, traits[rows]), complete.shape[1]
        return values, counts

    def block_rows(self, n_draws: int) -> int:
        """Return how many rows to take at a time: few enough to stop soon on Ctrl-C."""
        if self.rows_per_block is not None:
            return max(min(self.rows_per_block, 4 * _BLOCK_VALUES // n_draws), 1)
        if self.options.solver == "osqp":
            return 1
        return max(_BLOCK_VALUES // max(n_draws, _VALUES_PER_RESAMPLE * self.options.n_boot), 1)


def sort_and_run(
    estimator: Estimator,
    probs: tuple[float, ...],
    options: Options,
    draws: np.ndarray,
    traits: np.ndarray,
) -> np.ndarray:
    """Sort the rows in place, and return (row, probability, ...)."""
    sort_within_bounds(draws, traits, compiled=options.method != "empirical")
    return np.stack([estimator(draws, traits, prob, options) for prob in probs], axis=1)
