"""Gradients as people hold them, matched to the draws."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import xarray as xr

from arviz_spin.adapters import marks, matching
from arviz_spin.adapters.padding import DIMS
from arviz_spin.core.control_variates import guards
from arviz_spin.core.control_variates.basis import SteinBasis
from arviz_spin.errors import listing

GradientPair: TypeAlias = Sequence[Any]  # (position, score)
_IRREGULAR = (
    "the draws are an uneven selection from the fit, and may have been filtered or resampled by "
    "their values (thin evenly, or keep them all)"
)


class Bases(NamedTuple):
    """The control variates of each set of pooled draws, or else the reason to fall back."""

    bases: tuple[SteinBasis, ...] = ()
    fallback_reason: str | None = None


@dataclass(frozen=True)
class Gradients:
    """The unconstrained draws, and the gradient of the log density at each: its score."""

    position: np.ndarray  # (row, coordinate)
    score: np.ndarray
    rows: xr.Variable  # which row each draw has
    labels: Mapping[Hashable, Any]  # along the dimensions of `rows`
    chain_length: int  # in rows
    fallback_reason: str | None = None  # why they must not be used, as a clause
    # The latest bases, by their rows. Copies share it, so a block of calls builds them once.
    _latest: dict[tuple, Bases] = field(default_factory=dict, repr=False)

    @classmethod
    def of_pair(
        cls, pair: GradientPair, draws: xr.Dataset, pooled: Sequence[Hashable] = DIMS
    ) -> Self:
        """Read two arrays, or dicts of them. `pooled` is in the order of an array's axes."""
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise TypeError(
                "`gradients` must be a pair (position, score), of arrays or dicts of them."
            )
        leaves, labels = _leaves(*pair), {}
        first = leaves[0][0]
        if isinstance(first, xr.DataArray) and "draw" in first.dims:
            dims: Sequence[Hashable] = [dim for dim in DIMS if dim in first.dims]
            leaves = [tuple(array.transpose(*dims, ...) for array in leaf) for leaf in leaves]
            labels = {dim: first.indexes[dim] for dim in dims if dim in first.indexes}
        else:
            dims = _leading_dims(np.shape(first), draws, pooled)
        shape = np.shape(leaves[0][0])[: len(dims)]
        for position, score in leaves:
            if np.shape(position) != np.shape(score) or np.shape(score)[: len(shape)] != shape:
                raise ValueError(
                    f"`gradients` has a position of the shape {np.shape(position)} and a score of "
                    f"{np.shape(score)}; they must be equal, and start with the draws' {shape}."
                )
        guards.check_dimension(sum(math.prod(np.shape(leaf[0])[len(shape) :]) for leaf in leaves))
        rows = xr.Variable(dims, np.arange(math.prod(shape)).reshape(shape))
        position, score = (_side_by_side(side, rows.size) for side in zip(*leaves, strict=True))
        return cls(
            position, score, rows, labels, shape[-1] if shape else 1, marks.fallback_reason(pair[1])
        )

    def matched(
        self,
        draws: xr.Dataset,
        by_position: Sequence[Hashable] | None = None,
        keyword: str = "`gradients`",
    ) -> Self:
        """Follow the selection and order of these draws: by label, or by position along dims."""
        rows = matching.derived(self.rows, self.labels, draws, by_position, keyword)
        return replace(self, rows=rows, labels=matching.labels_of(draws, rows.dims))

    def bases(self, sample_dims: Sequence[Hashable]) -> Bases:
        """Check the gradients, and build a basis for each set of draws that is pooled."""
        pooled = [dim for dim in sample_dims if dim in self.rows.dims]
        n_draws = math.prod(self.rows.sizes[dim] for dim in pooled)
        if reason := self.fallback_reason or guards.too_few(n_draws, self.position.shape[1]):
            return Bases(fallback_reason=reason)
        rows = self.rows.transpose(..., *pooled).values.ravel()
        if (bases := self._latest.get(key := (n_draws, rows.tobytes()))) is None:
            bases = self._built(rows, len(rows) // n_draws)
            self._latest.clear()
            self._latest[key] = bases
        return bases

    def _built(self, rows: np.ndarray, n_bases: int) -> Bases:
        position, score = self.position, self.score
        # The control variates would undo a selection that depends on the draws' values.
        chains, draws = np.divmod(np.sort(rows), self.chain_length)
        if len(steps := np.unique(np.diff(draws)[np.diff(chains) == 0])) > 1 or 0 in steps:
            return Bases(fallback_reason=_IRREGULAR)
        if not np.array_equal(rows, np.arange(len(score))):
            position, score = position[rows], score[rows]
        with np.errstate(all="ignore"):
            position, score = guards.standardised(position, score)
            if reason := guards.mismatch(position, score):
                return Bases(fallback_reason=reason)
            parts = np.split(position, n_bases), np.split(score, n_bases)
            return Bases(tuple(map(SteinBasis, *parts)))

    def unless(self, reason: str | None) -> Self:
        """Add a reason not to use them, if they have none yet."""
        return replace(self, fallback_reason=self.fallback_reason or reason)


def _leaves(position: Any, score: Any) -> list[tuple]:
    """Pair up the arrays of two dicts, which may be nested."""
    if not isinstance(position, Mapping) and not isinstance(score, Mapping):
        return [(position, score)]
    names = [set(side) if isinstance(side, Mapping) else set() for side in (position, score)]
    if names[0] != names[1] or not names[0]:
        raise ValueError(
            f"The position in `gradients` has {listing(names[0])} and the score has "
            f"{listing(names[1])}; pass two dicts with the same names, or two arrays."
        )
    return [leaf for name in position for leaf in _leaves(position[name], score[name])]


def _leading_dims(
    shape: tuple, draws: xr.Dataset, pooled: Sequence[Hashable]
) -> Sequence[Hashable]:
    """Return the dimensions of the draws that a bare array starts with."""
    sampled = [dim for dim in draws.dims if dim in DIMS]
    layouts = [pooled, [dim for dim in pooled if draws.sizes[dim] > 1]]
    for dims in [sampled, *layouts] if set(pooled) < set(sampled) else layouts:
        if shape[: len(dims)] == tuple(draws.sizes[dim] for dim in dims):
            return dims
    raise ValueError(
        f"`gradients` has the shape {shape}, which must start with the pooled draws' "
        f"{tuple(draws.sizes[dim] for dim in pooled)}."
    )


def _side_by_side(arrays: Sequence[Any], n_draws: int) -> np.ndarray:
    columns = [np.asarray(array, float).reshape(n_draws, -1) for array in arrays]
    return columns[0] if len(columns) == 1 else np.hstack(columns)
