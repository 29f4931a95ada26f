"""Stein control variates that follow one scalar.

For a vector field u(x), the score s and any function f, Stein's identity says that

    f'(l) u.grad(l) + f(l) t,    where t = div(u) + u.s,

has the mean zero. Here l, the linear predictor, is a least-squares fit of the probits of the
scalar's ranks, and u makes the Stein term t a least-squares fit of -l:

    l(x) = sum_k b_k(x) (a_k.x + c_k),    u_j(x) = sum_k b_k(x) (shift_kj + stretch_kj x_j).

The softplus basis b holds a 1 and hinges in a few modulating coordinates. In a hierarchical model
those are the scales, on which the other coordinates' effects depend.
"""

from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from arviz_spin.core.jit import kernel

# Cross-fitting: each fold gets coefficients from the other folds, or the mean would not be zero.
N_FOLDS = 4
# At most this many coordinates modulate the coefficients, with a hinge at two knots, in sds.
MAX_MODULATORS, KNOTS = 4, (-0.7, 0.7)
# Optional terms are added while each has this many draws, within these limits of time and memory.
DRAWS_PER_TERM, MAX_TERMS, MAX_CELLS = 4, 1000, 2**25
# Modulating coordinates after the first gain less, and are added only up to so many terms.
_CHEAP_TERMS = 600
# Ridges, relative to the diagonal: one only keeps matrices regular, one holds back the hinges.
_LINEAR_RIDGE, _HINGE_RIDGE = 1e-6, 1e-3
# The functions f are 1, l, and a Gaussian bump at each of these centres. More add mostly noise.
_BUMPS = np.linspace(-2, 2, 8)
N_CONTROLS = 2 + len(_BUMPS)
# Products always have this many scalars, so that BLAS rounds alike whatever the selection.
PANEL = 32


class _Fold(NamedTuple):
    """Consecutive draws, and the regressions' matrices from all the other draws."""

    draws: slice
    to_predictor: np.ndarray  # the inverse of the features' Gram matrix
    to_field: np.ndarray  # from the coefficients of l to those of u


class SteinBasis:
    """The features of l and the terms of t, which all scalars of a run share.

    `position` and `score` have the shape (n_draws, n_coordinates), in units of each sd.
    """

    def __init__(self, position: np.ndarray, score: np.ndarray) -> None:
        n, d = position.shape
        self.n_draws = n
        # A rejected proposal repeats the whole position.
        self.has_moved = np.append(True, (position[1:] != position[:-1]).any(axis=1))
        self._can_stretch = 2 * d <= n // 2
        modulators = _least_normal(position, score, _count_modulators(n, d))
        self._modulators = np.repeat(modulators, len(KNOTS))  # one for each hinge
        self._softplus, self._hinge_slopes = _softplus_basis(position[:, self._modulators])
        features = self._affine = np.column_stack([position, np.ones(n)])
        if len(modulators):
            features = self._softplus[:, :, None] * self._affine[:, None]
        self._features, self._terms = features.reshape(n, -1), self._stein_terms(position, score)
        self._folds = self._fit_folds()
        self._probits = scipy.special.ndtri((np.arange(n) + 0.5) / n)

    def control_variates(self, positions: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """Return control variates, summed between the `edges` of batches: (row, control, batch).

        `positions` tells where in the run each of a scalar's sorted draws was drawn.
        """
        sums = np.zeros((len(positions), N_CONTROLS, len(edges) - 1))
        for first in range(0, len(positions), PANEL):
            rows, probits = slice(first, first + PANEL), np.zeros((PANEL, self.n_draws))
            for row, where in zip(probits, positions[rows], strict=False):
                row[where] = self._probits
            _apply_stein(*self._cross_fit(probits, len(sums[rows])), _BUMPS, edges, sums[rows])
        return sums

    def _stein_terms(self, x: np.ndarray, score: np.ndarray) -> np.ndarray:
        """Return t for each field that shifts or stretches one coordinate in proportion to one b_k.

        These are b_k s_j + db_k/dx_j and b_k (x_j s_j + 1) + x_j db_k/dx_j.
        """
        if not self._can_stretch:
            return score
        unmodulated = np.stack([score, x * score + 1], axis=1)
        terms = self._softplus[:, :, None, None] * unmodulated[:, None]
        for k, (j, slope) in enumerate(zip(self._modulators, self._hinge_slopes, strict=True), 1):
            terms[:, k, 0, j] += slope
            terms[:, k, 1, j] += slope * x[:, j]
        return terms.reshape(len(x), -1)

    def _fit_folds(self) -> list[_Fold]:
        """Solve both regressions without each fold in turn, as far as no scalar is needed."""
        n, features, terms = self.n_draws, self._features, self._terms
        pairs = (features, features), (terms, terms), (terms, features)
        spans = list(pairwise(fold * n // N_FOLDS for fold in range(N_FOLDS + 1)))

        def product(pair: int, start: int, stop: int) -> np.ndarray:
            left, right = pairs[pair]
            return left[start:stop].T @ right[start:stop]

        # Each product is needed twice. Those of a large model are not worth their memory.
        within = cache(product) if terms.shape[1] <= MAX_TERMS else product
        totals = [sum(within(pair, *span) for span in spans) for pair in range(len(pairs))]
        folds = []
        for span in spans:
            feature_gram, term_gram, cross = (
                total - within(pair, *span) for pair, total in enumerate(totals)
            )
            to_predictor = np.linalg.inv(self._add_ridge(feature_gram))
            to_field = -np.linalg.solve(self._add_ridge(term_gram), cross)
            folds.append(_Fold(slice(*span), to_predictor, to_field))
        return folds

    def _add_ridge(self, gram: np.ndarray) -> np.ndarray:
        """Inflate the diagonal in place, more for the columns that have a hinge."""
        n_linear = len(gram) // self._softplus.shape[1]
        ridge = np.where(np.arange(len(gram)) < n_linear, _LINEAR_RIDGE, _HINGE_RIDGE)
        gram[np.diag_indices(len(gram))] *= 1 + ridge
        gram[np.diag_indices(len(gram))] += np.finfo(float).eps
        return gram

    def _cross_fit(
        self, probits: np.ndarray, n_rows: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return l, u.grad(l) and t, for the first rows of a panel. l has the variance 1."""
        predictor, derivative, stein_term = np.empty((3, PANEL, self.n_draws))
        moments = [probits[:, fold.draws] @ self._features[fold.draws] for fold in self._folds]
        for (draws, to_predictor, to_field), held_out in zip(self._folds, moments, strict=True):
            training = sum(moments) - held_out
            coefficients = training @ to_predictor
            # The sum of squares of a fit is its coefficients times the moments.
            squares = (coefficients * training).sum(axis=1, keepdims=True)
            coefficients /= np.sqrt(squares / (self.n_draws - (draws.stop - draws.start)) + 1e-300)
            field = coefficients @ to_field.T
            predictor[:, draws] = coefficients @ self._features[draws].T
            derivative[:n_rows, draws] = self._derivative(coefficients, field, draws, n_rows)
            stein_term[:, draws] = field @ self._terms[draws].T
        return predictor, derivative, stein_term

    def _derivative(
        self, predictor: np.ndarray, field: np.ndarray, draws: slice, n_rows: int
    ) -> np.ndarray:
        """Return u.grad(l) at some draws, given the coefficients of l and of u."""
        if not self._can_stretch:
            return (predictor[:, :-1] * field).sum(axis=1, keepdims=True)[:n_rows]
        affine, n_basis = self._affine[draws], self._softplus.shape[1]
        predictor, field = (
            predictor.reshape(PANEL, n_basis, -1),
            field.reshape(PANEL, n_basis, 2, -1),
        )
        if n_basis == 1:  # then it is an affine function
            constant, slopes = (field[:, 0] * predictor[:, :, :-1]).swapaxes(0, 1)
            return (np.column_stack([slopes, constant.sum(axis=1)]) @ affine.T)[:n_rows]
        # The hinges of l move with their coordinates too.
        by_hinge = (predictor[:, 1:].reshape(-1, affine.shape[1]) @ affine.T).reshape(
            PANEL, n_basis - 1, -1
        )
        by_hinge *= self._hinge_slopes[:, draws]
        basis, position = self._softplus[draws].T.copy(), affine[:, :-1].T.copy()
        derivative, scratch = np.zeros((n_rows, len(affine))), np.empty((3, len(affine)))
        _add_derivative(
            predictor, field, basis, position, by_hinge, self._modulators, scratch, derivative
        )
        return derivative


def _count_modulators(n_draws: int, n_coordinates: int) -> int:
    """Return how many modulating coordinates there is room for. Each b_k costs 2 d terms."""

    def fitting(n_terms: int) -> int:
        return (n_terms // (2 * n_coordinates) - 1) // len(KNOTS)

    room = fitting(min(n_draws // DRAWS_PER_TERM, MAX_TERMS, MAX_CELLS // n_draws))
    return max(min(room, max(fitting(_CHEAP_TERMS), 1), MAX_MODULATORS, n_coordinates), 0)


def _least_normal(position: np.ndarray, score: np.ndarray, count: int) -> np.ndarray:
    """Return the coordinates whose score is furthest from linear, such as hierarchical scales."""
    if not count:
        return np.zeros(0, np.int64)
    linear = position @ np.linalg.lstsq(position, score - score.mean(axis=0), rcond=None)[0]
    # Rounded, or the order of exactly normal coordinates would depend on the machine.
    return np.argsort(-(score - linear).var(axis=0).round(8), kind="stable")[:count]


def _softplus_basis(modulators: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a 1 and the standardised log(1 + exp(2 (x - knot))) of each column, and the slopes."""
    past_knot = 2 * (modulators - np.resize(KNOTS, modulators.shape[1]))
    hinges = np.logaddexp(0, past_knot)
    sd = hinges.std(axis=0)
    basis = np.column_stack([np.ones(len(modulators)), (hinges - hinges.mean(axis=0)) / sd])
    return basis, np.ascontiguousarray((2 * scipy.special.expit(past_knot) / sd).T)


@kernel
def _add_derivative(
    predictor: np.ndarray,
    field: np.ndarray,
    basis: np.ndarray,
    position: np.ndarray,
    by_hinge: np.ndarray,
    modulators: np.ndarray,
    scratch: np.ndarray,
    derivative: np.ndarray,
) -> None:
    """Add u_j dl/dx_j for each coordinate j. Draws lie along the last axis of every table."""
    slope, shift, stretch = scratch[0], scratch[1], scratch[2]
    for row in range(len(derivative)):
        for j in range(len(position)):
            a, alpha, beta = predictor[row, :, j], field[row, :, 0, j], field[row, :, 1, j]
            for i in range(len(slope)):
                slope[i], shift[i], stretch[i] = a[0], alpha[0], beta[0]
            for k in range(1, len(basis), 2):  # a modulator's two hinges in one pass
                a_1, alpha_1, beta_1 = a[k], alpha[k], beta[k]
                a_2, alpha_2, beta_2 = a[k + 1], alpha[k + 1], beta[k + 1]
                for i in range(len(slope)):
                    first, second = basis[k, i], basis[k + 1, i]
                    slope[i] += a_1 * first + a_2 * second
                    shift[i] += alpha_1 * first + alpha_2 * second
                    stretch[i] += beta_1 * first + beta_2 * second
                if modulators[k] == j:
                    for i in range(len(slope)):
                        slope[i] += by_hinge[row, k - 1, i] + by_hinge[row, k, i]
            for i in range(len(slope)):
                derivative[row, i] += slope[i] * (shift[i] + stretch[i] * position[j, i])


@kernel
def _apply_stein(
    predictor: np.ndarray,
    derivative: np.ndarray,
    term: np.ndarray,
    bumps: np.ndarray,
    edges: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add f'(l) u.grad(l) + f(l) t to the sum of each draw's batch, for each function f."""
    per_width = 1 / (bumps[1] - bumps[0])
    for row in range(len(sums)):
        for batch in range(sums.shape[2]):
            for i in range(edges[batch], edges[batch + 1]):
                at, slope, t = predictor[row, i], derivative[row, i], term[row, i]
                sums[row, 0, batch] += t
                sums[row, 1, batch] += slope + at * t
                # Each bump is the one before it times a ratio, which spares most exponentials.
                away = min(max((at - bumps[0]) * per_width, -30.0), 30.0)
                bump, ratio = np.exp(-away * away / 2), np.exp(away - 0.5)
                for k in range(len(bumps)):
                    sums[row, 2 + k, batch] += bump * (t - (away - k) * per_width * slope)
                    bump, ratio = bump * ratio, ratio * (1 / np.e)
