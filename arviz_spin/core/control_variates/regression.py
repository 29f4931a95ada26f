"""The regression estimator, written as weights on the draws.

With control variates c of mean zero, the regression estimate of E[g] is the mean of w g, where

    w_i = 1 - (c_i - mean c)' Cov(c)^-1 mean c.

The weights do not depend on g, so one set corrects every quantile, probability and moment.
Control variates have the shape (n_rows, n_controls, n_draws).
"""

from itertools import pairwise

import numpy as np

# A control variate can be huge at one draw, which must then neither vanish nor take over.
MIN_WEIGHT, MAX_WEIGHT = 0.05, 4.0
# The shrinkage factor rises from 0 to 1 between these values of R² for a tail's indicator.
_USELESS_R2, _FULL_R2 = 0.2, 0.75
# That indicator rises smoothly from 0 to 1 between these probits.
_TAIL = (0.7, 2.5)


def shrinkage_and_leverage(
    controls: np.ndarray, probits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's shrinkage factor, shape (n_rows,), and leverages, (n_rows, n_draws).

    The factor multiplies the correction: 0 leaves the draws as they are, and 1 corrects them fully.
    It grows with the share of the variance that the control variates explain in the better tail.
    `probits` are those of the draws' ranks.
    """
    n_draws = probits.shape[1]
    centred = controls - controls.mean(axis=2, keepdims=True)
    solved = np.linalg.inv(_add_ridge(centred @ centred.swapaxes(1, 2), n_draws)) @ centred
    depth = ((np.stack([probits, -probits], axis=1) - _TAIL[0]) / np.ptp(_TAIL)).clip(0, 1)
    in_tail = depth * depth * (3 - 2 * depth)
    columns = in_tail.swapaxes(1, 2)
    explained = ((centred @ columns) * (solved @ columns)).sum(axis=1) / in_tail.var(axis=2)
    shrinkage = (explained.max(axis=1) / n_draws - _USELESS_R2) / (_FULL_R2 - _USELESS_R2)
    return np.nan_to_num(shrinkage).clip(0, 1), np.einsum("ijk,ijk->ik", solved, centred)


def regressors(controls: np.ndarray, leverage: np.ndarray) -> np.ndarray:
    """Append the leverage and a 1 to the control variates, so that one product gives every sum."""
    return np.concatenate([controls, leverage[:, None], np.ones_like(leverage)[:, None]], axis=1)


def regression_weights(
    regressors: np.ndarray, shrinkage: np.ndarray, masks: np.ndarray
) -> np.ndarray:
    """Return the weights for each masked subsample of a run, shape (n_rows, n_masks, n_draws).

    They average 1 inside the mask, and mean nothing outside it. Each draw pulls the regression
    towards itself, which thins out the tails. Adding its leverage h to its weight beforehand undoes
    that, as the jackknife would. With c and h centred within the mask, and sums over the mask,

        w = 1 + shrinkage (h - c' (sum c c' + ridge)^-1 sum (1 + h) (c + mean c)).
    """
    products = _cross_products(regressors, masks)
    sums, n = products[..., :-1, -1:], products[..., -1:, -1:]
    # Control variates average about zero, so centring their products afterwards loses no digits.
    centred = products[..., :-1, :-1] - sums * sums.swapaxes(2, 3) / n
    gram = _add_ridge(centred[..., :-1, :-1], n[..., 0])
    tilt = np.linalg.solve(gram, sums[..., :-1, :] + centred[..., :-1, -1:])
    slopes = shrinkage[:, None, None, None] * np.concatenate([-tilt, np.ones_like(n)], axis=2)
    intercept = 1 - (slopes * sums).sum(axis=2, keepdims=True) / n
    weights = np.concatenate([slopes, intercept], axis=2)[..., 0] @ regressors
    weights[np.isnan(weights)] = 1
    return weights.clip(MIN_WEIGHT, MAX_WEIGHT, out=weights)


def _cross_products(regressors: np.ndarray, masks: np.ndarray) -> np.ndarray:
    """Sum the products of two regressors over each mask. Masks share their common batches."""
    n_rows, n_regressors, n_draws = regressors.shape
    cuts = 1 + np.flatnonzero(np.diff(masks).any(axis=0))
    products = np.zeros((n_rows, len(masks), n_regressors, n_regressors))
    for start, stop in pairwise([0, *cuts, n_draws]):
        if masks[:, start].any():
            batch = regressors[:, None, :, start:stop]
            products[:, masks[:, start]] += batch @ batch.swapaxes(2, 3)
    return products


def _add_ridge(gram: np.ndarray, n_draws: np.ndarray | int) -> np.ndarray:
    """Add one draw's share to the diagonal of centred Gram matrices, in place."""
    diagonal = np.einsum("...jj->...j", gram)
    diagonal += diagonal / n_draws + np.finfo(float).eps
    return gram
