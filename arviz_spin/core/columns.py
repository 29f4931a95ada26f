"""Named results, all of which one pass over a block of scalars computes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from arviz_spin.core.control_variates.basis import PANEL, SteinBasis
from arviz_spin.core.draws import Draws
from arviz_spin.core.estimation import Needs, marginals
from arviz_spin.core.marginal import Marginal
from arviz_spin.core.options import Options
from arviz_spin.core.predictive.averages import Averages
from arviz_spin.core.predictive.marginal import with_averages

# Every evaluation has this column: the size of the sample that a scalar's results rest on.
SAMPLE_SIZE = "sample_size"

# Few enough values to stay in cache, and enough that threads seldom wait for the GIL.
_BLOCK_VALUES = 2**18
# Tables of windows hold about this many values for each row and resample.
_VALUES_PER_RESAMPLE = 8


class Column(NamedTuple):
    """A function of a `Marginal`, which returns an array of `shape` for each of its rows."""

    compute: Callable[[Marginal], Any]
    shape: tuple[int, ...] = ()
    needs: Needs = Needs.SORTED
    most_rows: int | None = None  # in a block, if each row takes long
    is_interval: bool = False  # and so needs enough draws to leave one out


class ChainColumn(NamedTuple):
    """A function of the draws as they came, with their chains and any NaN."""

    compute: Callable[[Draws], np.ndarray]
    shape: tuple[int, ...] = ()


Columns: TypeAlias = Mapping[str, Column | ChainColumn]


@dataclass(frozen=True)
class Evaluation:
    """Columns and the options of their estimator. Called on a block, it computes them all."""

    columns: Columns
    options: Options

    @cached_property
    def dtype(self) -> np.dtype:
        """The record that holds one scalar's results."""
        shapes = {name: column.shape for name, column in self.columns.items()} | {SAMPLE_SIZE: ()}
        return np.dtype([(name, float, shape) for name, shape in shapes.items()])

    @cached_property
    def of_marginals(self) -> dict[str, Column]:
        """The columns that need an estimate of each scalar's distribution."""
        return {name: each for name, each in self.columns.items() if isinstance(each, Column)}

    def __call__(
        self, block: Draws, bases: Sequence[SteinBasis] = (), averages: Averages | None = None
    ) -> np.ndarray:
        """Return a record for each row, with NaN where it has no answer. May sort the block."""
        table = np.full(len(block.values), np.nan, self.dtype)
        needs = max((column.needs for column in self.of_marginals.values()), default=None)
        # Infinite draws are ordinary input, and so is their arithmetic.
        with np.errstate(all="ignore"):
            for name, column in self.columns.items():
                if isinstance(column, ChainColumn):  # first, as it must see the draws unclipped
                    table[name] = column.compute(block)
            if needs is None:
                return table
            simulated = partial(marginals, options=self.options, needs=needs, bases=bases)
            for marginal in with_averages(block, averages, simulated):
                rows = marginal.draws.origin["row"]
                table[SAMPLE_SIZE][rows] = marginal.uncorrected.size
                for name, column in self.of_marginals.items():
                    table[name][rows] = column.compute(marginal)
        return table

    def rows_per_block(self, n_draws: int) -> int:
        """Return how many rows to take at a time: few enough to stop soon on Ctrl-C."""
        options = self.options
        limits = [column.most_rows for column in self.of_marginals.values() if column.most_rows]
        if limits or options.takes_gradients:
            return max(min(*limits or [PANEL], 4 * _BLOCK_VALUES // n_draws), 1)
        if options.solver == "osqp":
            return 1
        # The smooth fit holds the GIL for a fixed time in each block, so it takes fewer of them.
        values = _BLOCK_VALUES * (2 if options.is_smooth else 1)
        return max(values // max(n_draws, _VALUES_PER_RESAMPLE * options.n_boot), 1)


def intervals(kind: str, probs: Sequence[float]) -> Column:
    """Return the column of "hdi" or "eti" ends."""
    shape = (len(probs), 2)
    return Column(lambda marginal: marginal.estimates(kind, probs).ends, shape, is_interval=True)


def quantiles(shares: Sequence[float]) -> Column:
    """Return the column of the quantiles that have these probabilities below them."""

    def compute(marginal: Marginal) -> np.ndarray:
        # Estimates of close quantiles can cross. Sorting them only brings them nearer the truth.
        values = marginal.estimates("quantile", shares).ends
        ordered = np.sort(values)[:, np.argsort(np.argsort(shares))]
        return np.where(marginal.draws.support["is_circular"][:, None], values, ordered)

    return Column(compute, (len(shares),), is_interval=True)


def interval_errors(kind: str, probs: Sequence[float]) -> Column:
    """Return the column of the Monte Carlo errors of "hdi" or "eti" ends."""
    shape = (len(probs), 2)
    return Column(lambda marginal: marginal.mcse(kind, probs), shape, Needs.RANKS, is_interval=True)


def methods_used(kind: str, probs: Sequence[float]) -> Column:
    """Return the column of the methods behind those estimates, with the bit ``1 << Method`` set."""

    def compute(marginal: Marginal) -> np.ndarray:
        return np.bitwise_or.reduce(1 << marginal.estimates(kind, probs).methods, axis=1)

    return Column(compute)


def by_method(column: Column, method: str) -> Column:
    """Return a column as another method than the call's computes it, to compare the two."""
    return column._replace(compute=lambda marginal: column.compute(marginal.by(method)))


POINT_ESTIMATES = {
    "mean": Column(lambda marginal: marginal.moments[0], needs=Needs.ORDER),
    "median": Column(lambda marginal: marginal.median()),
    "mode": Column(lambda marginal: marginal.mode(), needs=Needs.ORDER),
}
MOMENT_ERRORS = Column(lambda marginal: marginal.moment_errors(), (2,))
SD = Column(lambda marginal: marginal.moments[1], needs=Needs.ORDER)
