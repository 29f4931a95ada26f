"""Weights that estimate a posterior mean from each fold, a consecutive part of the run.

The mean of the folds' estimates is the estimate, and their spread gives its Monte Carlo error.
All points share the weights, so a band is as smooth as the model.
"""

import math
from itertools import combinations, combinations_with_replacement

import numpy as np

N_FOLDS = 20
# A degree is added to the control variates while each has this many draws, up to these limits.
_DRAWS_PER_CONTROL, _MAX_CONTROLS, _MAX_DEGREE = 8, 600, 3
# Relative to the diagonal. It only keeps the matrices regular.
_RIDGE = 1e-8


def plain(weights: np.ndarray) -> np.ndarray:
    """Return weights of the shape (fold, draw), whose mean is the draws' own, normalised."""
    weights = weights / weights.sum()
    in_fold = _in_fold(len(weights)) * weights
    return weights + N_FOLDS * (in_fold - in_fold.sum(axis=1, keepdims=True) * weights)


def corrected(position: np.ndarray, score: np.ndarray) -> np.ndarray:
    """Return weights that also subtract control variates, with slopes from the other folds.

    `position` and `score` have the shape (draw, coordinate), in units of each sd.
    """
    n_draws, folds = len(score), plain(np.ones(len(score)))
    monomials = _monomials(score.shape[1], min(n_draws // _DRAWS_PER_CONTROL, _MAX_CONTROLS))
    if not monomials:
        return folds
    controls = np.column_stack([_control(position, score, monomial) for monomial in monomials])
    gram, total = controls.T @ controls, controls.sum(axis=0)
    for weights, inside in zip(folds, _in_fold(n_draws), strict=True):
        own, n_others = controls[inside], n_draws - inside.sum()
        mean = (total - own.sum(axis=0)) / n_others
        others = gram - own.T @ own - n_others * np.outer(mean, mean)
        others[np.diag_indices(len(others))] *= 1 + _RIDGE
        tilt = np.linalg.solve(others, weights @ controls)
        weights -= ~inside * (controls @ tilt - mean @ tilt)
    return folds


def _in_fold(n_draws: int) -> np.ndarray:
    return np.arange(n_draws) * N_FOLDS // n_draws == np.arange(N_FOLDS)[:, None]


def _monomials(n_coordinates: int, most: int) -> list[tuple[int, ...]]:
    """List products of coordinates, degree by degree. Of one that is too many, only its powers."""
    coordinates = range(n_coordinates)
    monomials: list[tuple[int, ...]] = []
    for degree in range(1, _MAX_DEGREE + 1):
        if math.comb(n_coordinates + degree, degree) - 1 <= most:
            monomials += combinations_with_replacement(coordinates, degree)
        elif len(monomials) + n_coordinates <= most:
            monomials += [(coordinate,) * degree for coordinate in coordinates]
    return monomials


def _control(position: np.ndarray, score: np.ndarray, monomial: tuple[int, ...]) -> np.ndarray:
    """Return laplacian(P) + grad(P).score for a monomial P. By Stein's identity its mean is 0."""

    def without(*factors: int) -> np.ndarray:
        return position[:, np.delete(monomial, factors)].prod(axis=1)

    pairs = combinations(range(len(monomial)), 2)
    laplacian = sum(2 * without(i, j) for i, j in pairs if monomial[i] == monomial[j])
    return laplacian + np.sum([without(i) * score[:, j] for i, j in enumerate(monomial)], axis=0)
