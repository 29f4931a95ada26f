"""A block of scalars' draws in the order drawn, with a row for each scalar."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from arviz_spin.core.sorting import Ranked, rank

# Where a row comes from.
ORIGIN = np.dtype(
    [
        ("row", np.int64),  # in its block, before that was split
        ("variable", np.int64),  # several may share a block
        ("scalar", np.int64),  # within its variable, in C order
        ("basis", np.int64),  # which gradients are its own, where each chain has a row
        ("average", np.int64),  # its place in an averaged likelihood, or -1 if that does not serve
        ("padding", np.int64),  # how many of its NaNs only fill up shorter chains
    ]
)


@dataclass(frozen=True)
class Draws:
    """Rows of pooled draws, in which `n_chains` chains lie end to end."""

    values: np.ndarray  # (row, draw)
    support: np.ndarray  # a SUPPORT record for each row
    origin: np.ndarray  # an ORIGIN record for each row
    weights: np.ndarray | None = None  # like the values, or one row that all share
    n_chains: int = 1

    @cached_property
    def ranked(self) -> Ranked:
        """The one sort that intervals, their errors and the diagnostics share."""
        return rank(self.values)

    @cached_property
    def has_nan(self) -> bool:
        """Whether any value is NaN, be it padding or the user's."""
        return bool(np.isnan(self.values.min()))

    @property
    def row_weights(self) -> np.ndarray | None:
        """The weights with a row for each scalar, even if all share them."""
        return None if self.weights is None else np.broadcast_to(self.weights, self.values.shape)

    def take(self, rows: np.ndarray | slice) -> Self:
        """Return the rows that `support.subset` or an array of their numbers picks."""
        if isinstance(rows, slice):
            return self
        is_shared = self.weights is None or len(self.weights) == 1
        return replace(
            self,
            values=self.values[rows],
            support=self.support[rows],
            origin=self.origin[rows],
            weights=self.weights if self.weights is None or is_shared else self.weights[rows],
        )

    def complete(self, skipna: bool) -> Iterator[Self]:
        """Yield groups of equally long rows without NaN or zero weights.

        A row is in no group if fewer than two draws remain, or if it has NaN beyond its padding
        and `skipna` is False.
        """
        draws, weights = self, self.weights
        if (is_circular := self.support["is_circular"]).any():
            no_angle = np.isinf(self.values) & is_circular[:, None]
            draws = replace(self, values=np.where(no_angle, np.nan, self.values))
        if weights is not None and len(weights) == 1 and not weights.all():
            counts = weights[0] > 0
            weights = weights.compress(counts, axis=1)
            draws = replace(draws, values=draws.values.compress(counts, axis=1), weights=weights)
        if not draws.has_nan and (weights is None or weights.all()):
            yield draws
            return
        missing, padding = np.isnan(draws.values), self.origin["padding"]
        if (weights := draws.row_weights) is not None:
            missing, padding = missing | (weights == 0), (weights == 0).sum(axis=1)
        n_missing = missing.sum(axis=1)
        usable = (missing.shape[1] - n_missing >= 2) & (skipna | (n_missing <= padding))
        for count in np.unique(n_missing[usable]):
            rows = np.flatnonzero(usable & (n_missing == count))
            group, kept, shape = draws.take(rows), ~missing[rows], (len(rows), -1)
            yield replace(
                group,
                values=group.values[kept].reshape(shape),
                weights=None if weights is None else weights[rows][kept].reshape(shape),
            )
