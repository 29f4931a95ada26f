"""Controls: quantities of mean zero that follow a scalar, and so tell how a run is off.

For any vector field u(x) and function f, Stein's identity says that f'(l) u.grad(l) + f(l) t has
the mean zero, where t = div(u) + u.score. Here l, the line, is a fit of the scalar's normal scores,
and u makes t a fit of -l. Both are linear in x, with coefficients that bend with a few coordinates.
"""

from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from arviz_spin.core.jit import kernel
from arviz_spin.core.positions import sort_with_positions

# Each stretch of the run gets coefficients that were fitted on the others, or the mean is not zero.
N_FOLDS = 4
# Coefficients bend where one of this many coordinates, the hubs, passes one of these sds.
MOST_HUBS, KNEES = 4, (-0.7, 0.7)
# Optional terms are added while each has this many draws, within these limits of time and memory.
DRAWS_PER_TERM, MOST_TERMS, MOST_CELLS = 4, 1000, 2**25
# Hubs after the first gain less, and are added only up to so many terms.
_CHEAP_TERMS = 600
# Ridges for each draw: one that only keeps matrices regular, and one that holds back the bends.
_REGULAR, _BEND_RIDGE = 1e-6, 1e-3
# The functions f are 1, l, and a bump at each of these places. More bumps add more noise than use.
_BUMPS = np.linspace(-2, 2, 8)
N_CONTROLS = 2 + len(_BUMPS)
# Products always have this many scalars, so that BLAS rounds alike whatever the selection.
PANEL = 16


class _Fold(NamedTuple):
    rows: slice
    to_line: np.ndarray  # the inverse of the features' Gram matrix on the other folds
    to_field: np.ndarray  # from the line's coefficients to the field's


class SteinBasis:
    """What all scalars share, given (draw, coordinate) positions and scores in standard units."""

    def __init__(self, position: np.ndarray, score: np.ndarray) -> None:
        n, d = position.shape
        self.n_draws = n
        room = min(n // DRAWS_PER_TERM, MOST_TERMS, MOST_CELLS // n)
        self._stretches = 2 * d <= n // 2
        n_hubs = max(min((room // (2 * d) - 1) // len(KNEES), MOST_HUBS, d), 0)
        n_hubs = min(n_hubs, max((_CHEAP_TERMS // (2 * d) - 1) // len(KNEES), 1))
        self._hubs = np.repeat(_least_normal(position, score, n_hubs), len(KNEES))
        self._bends, self._bend_slopes = _bends(position[:, self._hubs])
        self._affine = np.column_stack([position, np.ones(n)])
        features = self._bends[:, :, None] * self._affine[:, None] if n_hubs else self._affine
        self._features, self._terms = features.reshape(n, -1), self._stein_terms(position, score)
        self._folds = self._fit_folds()

    def control_variates(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return (row, control, draw) and the normal scores, for finite rows in the order drawn."""
        n = self.n_draws
        order = sort_with_positions(rows)[1]
        normal = np.zeros((len(rows) + -len(rows) % PANEL, n))
        np.put_along_axis(
            normal[: len(rows)], order, scipy.special.ndtri((np.arange(n) + 0.5) / n), 1
        )
        controls = np.empty((len(rows), N_CONTROLS, n))
        for first in range(0, len(rows), PANEL):
            line, along, term = self._fitted(normal[first : first + PANEL])
            _stein(line, along, term, _BUMPS, controls[first : first + PANEL])
        return controls, normal[: len(rows)]

    def _stein_terms(self, x: np.ndarray, score: np.ndarray) -> np.ndarray:
        """Return t for fields that shift, or stretch, one coordinate in proportion to one bend."""
        if not self._stretches:
            return score
        terms = self._bends[:, :, None, None] * np.stack([score, x * score + 1], axis=1)[:, None]
        for bend, (hub, slope) in enumerate(zip(self._hubs, self._bend_slopes.T, strict=True), 1):
            terms[:, bend, 0, hub] += slope
            terms[:, bend, 1, hub] += slope * x[:, hub]
        return terms.reshape(len(x), -1)

    def _fit_folds(self) -> list[_Fold]:
        n, features, terms = self.n_draws, self._features, self._terms
        pairs = (features, features), (terms, terms), (terms, features)
        spans = list(pairwise(fold * n // N_FOLDS for fold in range(N_FOLDS + 1)))

        def product(pair: int, start: int, stop: int) -> np.ndarray:
            left, right = pairs[pair]
            return left[start:stop].T @ right[start:stop]

        # Each product is needed twice. Those of a large model are not worth their memory.
        within = cache(product) if terms.shape[1] <= MOST_TERMS else product
        totals = [sum(within(pair, *span) for span in spans) for pair in range(len(pairs))]
        folds = []
        for span in spans:
            rows = slice(*span)
            of_features, of_terms, across = (
                total - within(pair, *span) for pair, total in enumerate(totals)
            )
            to_line = np.linalg.inv(self._with_ridge(of_features))
            folds.append(_Fold(rows, to_line, -np.linalg.solve(self._with_ridge(of_terms), across)))
        return folds

    def _with_ridge(self, gram: np.ndarray) -> np.ndarray:
        n_plain = len(gram) // self._bends.shape[1]
        ridge = np.where(np.arange(len(gram)) < n_plain, _REGULAR, _BEND_RIDGE)
        gram[np.diag_indices(len(gram))] *= 1 + ridge
        gram[np.diag_indices(len(gram))] += np.finfo(float).eps
        return gram

    def _fitted(self, normal: np.ndarray) -> np.ndarray:
        """Return l, u.grad(l) and t, each (scalar, draw), for a panel of normal scores."""
        found = np.empty((3, PANEL, self.n_draws))
        moments = [normal[:, fold.rows] @ self._features[fold.rows] for fold in self._folds]
        for fold, own in zip(self._folds, moments, strict=True):
            others = sum(moments) - own
            line = others @ fold.to_line
            # The sum of squares of a fit is its coefficients times the moments.
            n_fitted = self.n_draws - (fold.rows.stop - fold.rows.start)
            line /= np.sqrt((line * others).sum(axis=1, keepdims=True) / n_fitted + 1e-300)
            field = line @ fold.to_field.T
            found[0][:, fold.rows] = line @ self._features[fold.rows].T
            found[1][:, fold.rows] = self._along(line, field, fold.rows)
            found[2][:, fold.rows] = field @ self._terms[fold.rows].T
        return found

    def _along(self, line: np.ndarray, field: np.ndarray, rows: slice) -> np.ndarray:
        """Return u.grad(l): for each pair of bends, and for the slopes of the line's own bends."""
        if not self._stretches:
            return (line[:, :-1] * field).sum(axis=1, keepdims=True)
        bends, affine = self._bends[rows].T, self._affine[rows].T
        line = line.reshape(PANEL, len(bends), -1)
        shift, stretch = field.reshape(PANEL, len(bends), 2, -1).transpose(2, 0, 1, 3)
        slope = line[:, :, None, :-1]
        pairs = np.concatenate(
            [stretch[:, None] * slope, (shift[:, None] * slope).sum(axis=3, keepdims=True)], axis=3
        )
        # Both orders of two bends multiply the same product of bends.
        first, second = np.triu_indices(len(bends))
        pairs = pairs[:, first, second] + pairs[:, second, first] * (first < second)[:, None]
        along = _combined(pairs, bends[first] * bends[second], affine)
        for i, hub in enumerate(self._hubs):
            moved = shift[:, :, hub] @ bends + affine[hub] * (stretch[:, :, hub] @ bends)
            along += self._bend_slopes[rows, i] * (line[:, i + 1] @ affine) * moved
        return along


def _combined(coefficients: np.ndarray, factors: np.ndarray, affine: np.ndarray) -> np.ndarray:
    """Sum (scalar, factor, coordinate) coefficients times (factor, draw) and (coordinate, draw)."""
    linear = coefficients.reshape(-1, len(affine)) @ affine
    return np.einsum("ijk,jk->ik", linear.reshape(PANEL, len(factors), -1), factors)


def _least_normal(position: np.ndarray, score: np.ndarray, count: int) -> np.ndarray:
    """Return the coordinates whose score is furthest from linear, such as hierarchical scales."""
    if not count:
        return np.zeros(0, np.int64)
    linear = position @ np.linalg.lstsq(position, score - score.mean(axis=0), rcond=None)[0]
    return np.argsort(-(score - linear).var(axis=0), kind="stable")[:count]


def _bends(hubs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a 1 and a standardised soft hinge for each column, and the hinges' slopes."""
    past = 2 * (hubs - np.resize(KNEES, hubs.shape[1]))
    hinges = np.logaddexp(0, past)
    sd = hinges.std(axis=0)
    bends = np.column_stack([np.ones(len(hubs)), (hinges - hinges.mean(axis=0)) / sd])
    return bends, 2 * scipy.special.expit(past) / sd


@kernel
def _stein(
    line: np.ndarray, along: np.ndarray, term: np.ndarray, bumps: np.ndarray, out: np.ndarray
) -> None:
    """Write f'(l) along + f(l) term for each function f."""
    width = bumps[1] - bumps[0]
    for row in range(len(out)):
        for i in range(out.shape[2]):
            out[row, 0, i] = term[row, i]
            out[row, 1, i] = along[row, i] + line[row, i] * term[row, i]
            # Each Gaussian bump is the one before it times a ratio, which spares most exponentials.
            away = min(max((line[row, i] - bumps[0]) / width, -30.0), 30.0)
            bump, ratio = np.exp(-away * away / 2), np.exp(away - 0.5)
            for k in range(len(bumps)):
                out[row, 2 + k, i] = bump * (term[row, i] - (away - k) / width * along[row, i])
                bump, ratio = bump * ratio, ratio / np.e
