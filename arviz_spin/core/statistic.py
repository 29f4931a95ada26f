"""What is computed for every scalar, as a function of a block of rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from arviz_spin.core.control_variates.basis import PANEL, SteinBasis
from arviz_spin.core.corrected import corrected
from arviz_spin.core.draws import Draws, grouped
from arviz_spin.core.options import Options

# Few enough values to stay in cache, and enough that threads seldom wait for the GIL.
_BLOCK_VALUES = 2**18
# Tables of windows hold about this many values for each row and resample.
_VALUES_PER_RESAMPLE = 8


@dataclass(frozen=True)
class Statistic:
    """A function of `Draws`, which returns an array of `shape` for each row."""

    compute: Callable[..., np.ndarray]
    shape: tuple[int, ...]
    options: Options
    takes_nan: bool = False  # and so is given the bare rows and their traits
    rows_per_block: int | None = None
    keep_order: bool = True

    @classmethod
    def of_intervals(
        cls, probs: tuple[float, ...], options: Options, central: bool = False
    ) -> Self:
        """Estimate the intervals alone, after one sort in place."""
        compute = partial(intervals, probs=probs, options=options, central=central)
        return cls(compute, (len(probs), 2), options, keep_order=False)

    def __call__(
        self,
        rows: np.ndarray,
        traits: np.ndarray,
        weights: np.ndarray | None,
        fields: Sequence[SteinBasis] = (),
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's result, or NaN, and how many draws it rests on. May change the rows."""
        values = np.full((len(rows), *self.shape), np.nan)
        counts = np.zeros(len(rows), np.int64)
        # Infinite draws are ordinary input, and so is their arithmetic.
        with np.errstate(all="ignore"):
            if self.takes_nan:
                return self.compute(rows, traits), counts + rows.shape[1]
            keep_order = self.keep_order or bool(fields)
            for group, draws in grouped(rows, traits, weights, self.options, keep_order):
                counts[group], at = draws.even.shape[1], np.arange(len(rows))[group]
                parts = corrected(draws, fields, self.options) if fields else [(..., draws)]
                for within, part in parts:
                    values[at[within]] = self.compute(part)
        return values, counts

    def block_rows(self, n_draws: int) -> int:
        """Return how many rows to take at a time: few enough to stop soon on Ctrl-C."""
        if self.rows_per_block is not None:
            return max(min(self.rows_per_block, 4 * _BLOCK_VALUES // n_draws), 1)
        if self.options.method == "gradient":
            return max(min(PANEL, 4 * _BLOCK_VALUES // n_draws), 1)
        if self.options.solver == "osqp":
            return 1
        # The smooth fit holds the GIL for a fixed time in each block, so it takes fewer of them.
        values = _BLOCK_VALUES * (2 if self.options.is_smooth else 1)
        return max(values // max(n_draws, _VALUES_PER_RESAMPLE * self.options.n_boot), 1)


def intervals(
    draws: Draws, probs: tuple[float, ...], options: Options, central: bool = False
) -> np.ndarray:
    """Return (row, probability, side)."""
    estimate = draws.central if central else draws.shortest
    return np.stack([estimate(prob, options) for prob in probs], axis=1)
