"""The sorted sample that the estimators work on."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from arviz_spin.core import circular, ties, weighted
from arviz_spin.core.draws import Draws
from arviz_spin.core.sorting import in_order, rank
from arviz_spin.core.support import clip_to_bounds

# So many values give each draw its own share of the weight, nearly exactly.
_FINE_SIZE = 4096


class WeightedDraws(NamedTuple):
    """Sorted draws and their weights, both (row, draw)."""

    values: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True)
class Sample:
    """Sorted rows of equally weighted values, without NaN and within their bounds.

    Weighted draws are resampled at equal weights, so that every estimator serves them too.
    """

    values: np.ndarray  # (row, value)
    support: np.ndarray
    support_types: np.ndarray  # as `ties` names them; part of a scalar's draws inherits them
    weighted: WeightedDraws | None = None  # what the values were resampled from

    @classmethod
    def of_sorted(
        cls, values: np.ndarray, support: np.ndarray, support_types: np.ndarray | None = None
    ) -> Self:
        """Take values as they are. By default the support types are judged from them."""
        if support_types is None:
            support_types = ties.support_types(values, support)
        return cls(values, support, support_types)

    @classmethod
    def of_weighted(cls, draws: Draws, size: int, support_types: np.ndarray | None = None) -> Self:
        """Resample weighted draws to `size` values."""
        values, support, weights = draws.values, draws.support, draws.weights
        assert weights is not None
        if (is_circular := support["is_circular"]).any():
            values = np.where(is_circular[:, None], circular.wrap(values), values)
        ranked = rank(values)
        ordered = WeightedDraws(ranked.values, in_order(weights, ranked.positions))
        clip_to_bounds(ordered.values, support, draws.origin["row"])
        sample = cls.of_sorted(ordered.values, support, support_types).resampled(ordered, size)
        if support_types is None:  # a heavy draw becomes a point mass
            is_heavy = weights.max(axis=1) * size > weighted.HEAVY * weights.sum(axis=1)
            if (rows := is_heavy & (sample.support_types == ties.CONTINUOUS)).any():
                judged = ties.support_types(sample.values[rows], support[rows])
                sample.support_types[rows] = judged.clip(max=ties.MIXED)
        return sample

    @property
    def size(self) -> int:
        """The number of values in each row."""
        return self.values.shape[1]

    def resampled(self, draws: WeightedDraws, size: int) -> Self:
        """Return the same scalars with `size` values that stand for these weighted draws."""
        values = weighted.resample(*draws, size, self.support_types == ties.DISCRETE)
        return replace(self, values=values, weighted=draws)

    def as_discrete(self) -> Self:
        """Return the discrete distributions that weighted draws spell out."""
        assert self.weighted is not None
        discrete = replace(self, support_types=np.full(len(self.values), ties.DISCRETE))
        return discrete.resampled(self.weighted, max(self.size, _FINE_SIZE))

    def take(self, rows: np.ndarray | slice) -> Self:
        """Return the rows that `support.subset`, a mask or an array of their numbers picks."""
        if isinstance(rows, slice):
            return self
        draws = self.weighted and WeightedDraws(*(part[rows] for part in self.weighted))
        return type(self)(self.values[rows], self.support[rows], self.support_types[rows], draws)
