"""A group of rows as every statistic sees it, whether or not the draws are weighted."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from arviz_spin.core import circular, empirical, moments, ties, weighted
from arviz_spin.core.options import Options
from arviz_spin.core.positions import selected, sort_with_positions
from arviz_spin.core.rows import clip_to_bounds, complete_rows, subset
from arviz_spin.core.shortest import shortest
from arviz_spin.core.sorting import sort_rows, sort_with
from arviz_spin.core.spin.equal_tails import central

# Evening out blurs shares by 1 / size, which can send an end across a gap to a minor mode. The
# narrowest weighted window shows that, unless so few values lie outside that it is far too short.
_TOO_WIDE, _FEWEST_LEFT_OUT = 1.2, 5
# So many values give each draw its own share of the weight, nearly exactly.
_FINE_SIZE = 4096


class Draws:
    """Rows without NaN in the order drawn, and `even`: the same, as sorted values of equal weight.

    Rows that are only part of their scalars' draws are given the `ties.kinds` of the whole.
    """

    weights: np.ndarray | None = None
    is_sample = True  # and not a table of probabilities, which hides how many draws it rests on

    def __init__(
        self,
        values: np.ndarray,
        traits: np.ndarray,
        options: Options,
        keep_order: bool,
        kinds: np.ndarray | None = None,
    ) -> None:
        self.values, self.traits = values, traits
        self.even = values.copy() if keep_order else values
        if options.method == "empirical":  # which compiles nothing
            self.even.sort(axis=1)
        else:
            sort_rows(self.even)
        clip_to_bounds(self.even, traits)
        self.kinds = ties.kinds(self.even, traits) if kinds is None else kinds

    @property
    def plain(self) -> "Draws":
        """The same draws without any correction by gradients."""
        return self

    def shortest(self, prob: float, options: Options) -> np.ndarray:
        """Return (row, side)."""
        return shortest(self.even, self.traits, prob, options, self.kinds)

    def central(self, prob: float, options: Options) -> np.ndarray:
        """Return (row, side)."""
        return central(self.even, self.traits, prob, options, self.kinds)

    def moments(self) -> np.ndarray:
        """Return (row, 2): the mean and the standard deviation."""
        return moments.mean_and_sd(self.values, self.traits, self.weights, self.is_sample)

    def as_chain(self, row: int) -> np.ndarray:
        """Return a row as equally weighted draws in the order drawn."""
        return self.values[row]

    def halves(self, columns: Sequence[np.ndarray], options: Options) -> "Draws":
        """Stack the rows of several equally long halves, each given by its columns."""
        traits, kinds = np.tile(self.traits, len(columns)), np.tile(self.kinds, len(columns))
        return SortedDraws(selected(*self._ranked, columns), traits, kinds)

    @cached_property
    def _ranked(self) -> tuple[np.ndarray, np.ndarray]:
        return sort_with_positions(self.values)


class SortedDraws(Draws):
    """Rows that come sorted, and have lost the order in which they were drawn."""

    def __init__(self, values: np.ndarray, traits: np.ndarray, kinds: np.ndarray) -> None:
        self.values, self.even, self.traits, self.kinds = values, values, traits, kinds
        clip_to_bounds(self.even, traits)


class WeightedDraws(Draws):
    """Rows that are evened out to `size` values, on which the estimators then run."""

    weights: np.ndarray

    def __init__(
        self,
        values: np.ndarray,
        traits: np.ndarray,
        weights: np.ndarray,
        size: int,
        kinds: np.ndarray | None = None,
    ) -> None:
        self.values, self.traits, self.weights = values, traits, weights
        if (angles := traits["circular"]).any():
            values = np.where(angles[:, None], circular.wrap(values), values)
        self._ordered, self._ordered_weights = sort_with(values, weights)
        clip_to_bounds(self._ordered, traits)
        self.kinds = ties.kinds(self._ordered, traits) if kinds is None else kinds
        stepped = self.kinds == ties.DISCRETE
        self.even = weighted.evened(self._ordered, self._ordered_weights, size, stepped)
        if kinds is None:
            heavy = weights.max(axis=1) * size > weighted.HEAVY * weights.sum(axis=1)
            if (rows := heavy & (self.kinds == ties.CONTINUOUS)).any():
                self.kinds[rows] = ties.kinds(self.even[rows], traits[rows]).clip(max=ties.MIXED)

    def on_draws(self, rows: np.ndarray | slice) -> "WeightedDraws":
        """Return some rows as the discrete distributions that their weights spell out."""
        traits, size = self.traits[rows], max(self.even.shape[1], _FINE_SIZE)
        weights = np.broadcast_to(self.weights, self.values.shape)[rows].copy()
        kinds = np.full(len(traits), ties.DISCRETE)
        return WeightedDraws(self.values[rows], traits, weights, size, kinds)

    def split(self) -> Iterator[tuple[np.ndarray | slice, Draws]]:
        """Set apart the rows that tabulate a lattice, whose weights are probabilities."""
        listed = ties.lists_lattice(self._ordered)
        if not listed.any():
            yield slice(None), self
            return
        table = self.on_draws(listed)
        table.is_sample = False
        yield listed, table
        if (rest := ~listed).any():
            weights, size = np.broadcast_to(self.weights, self.values.shape), self.even.shape[1]
            yield rest, WeightedDraws(self.values[rest], self.traits[rest], weights[rest], size)

    def shortest(self, prob: float, options: Options) -> np.ndarray:
        """Return (row, side). Ends that must be draws come from the weighted draws themselves."""
        ends, as_arviz = super().shortest(prob, options), options.method == "empirical"
        window = weighted.narrowest(self._ordered, self._ordered_weights, prob, as_arviz)
        chosen = (self.kinds == ties.DISCRETE) | as_arviz
        chosen |= empirical.too_few(self.even.shape[1], prob)
        if options.guard and self.even.shape[1] * (1 - prob) >= _FEWEST_LEFT_OUT:
            chosen |= np.diff(ends)[:, 0] > _TOO_WIDE * np.diff(window)[:, 0]
        return np.where((chosen & ~self.traits["circular"])[:, None], window, ends)

    def central(self, prob: float, options: Options) -> np.ndarray:
        """Return (row, side). Too few evened values would not reach into the tails."""
        few = empirical.too_few(self.even.shape[1], prob)
        return Draws.central(self.on_draws(slice(None)) if few else self, prob, options)

    def as_chain(self, row: int) -> np.ndarray:
        """Resample a row at even steps along its weights, which keeps the order."""
        below, size = self.weights[row % len(self.weights)].cumsum(), self.even.shape[1]
        return self.values[row, below.searchsorted((np.arange(size) + 0.5) / size * below[-1])]

    def halves(self, columns: Sequence[np.ndarray], options: Options) -> Draws:
        """Stack the rows of several equally long halves, each given by its columns."""
        traits, kinds = np.tile(self.traits, len(columns)), np.tile(self.kinds, len(columns))
        weights = stacked(np.broadcast_to(self.weights, self.values.shape), columns)
        size = max(self.even.shape[1] // 2, 2)
        return WeightedDraws(stacked(self.values, columns), traits, weights, size, kinds)


def grouped(
    values: np.ndarray,
    traits: np.ndarray,
    weights: np.ndarray | None,
    options: Options,
    keep_order: bool,
) -> Iterator[tuple[np.ndarray | slice, Draws]]:
    """Yield the rows that can have an answer, in groups that are worth equally many draws."""
    for rows, complete, own in complete_rows(values, traits, options.skipna, weights):
        if own is None:
            yield rows, Draws(complete, traits[rows], options, keep_order)
            continue
        sizes = np.broadcast_to(weighted.sizes(own), len(complete))
        for size in set(sizes.tolist()):
            within = subset(sizes == size)
            group = np.arange(len(values))[rows][within]
            if size == 0:
                yield group, Draws(complete[within], traits[group], options, keep_order)
            else:
                draws = WeightedDraws(complete[within], traits[group], own[within], size)
                yield from ((group[part], each) for part, each in draws.split())


def stacked(rows: np.ndarray, columns: Sequence[np.ndarray]) -> np.ndarray:
    """Put the given columns of all rows below one another."""
    return np.concatenate([rows.take(each, axis=1) for each in columns])
