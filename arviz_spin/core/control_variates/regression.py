"""Weights on the draws under which every control averages about zero.

Controls are (row, control, draw). A row's trust, from 0 to 1, is how far it is corrected.
"""

from itertools import pairwise

import numpy as np

# A control can be huge at one draw, which must then neither vanish nor take over.
LEAST_WEIGHT, MOST_WEIGHT = 0.05, 4.0
# Trust rises from 0 to 1 as the controls explain these shares of the variance in a tail.
_DISTRUSTED, _TRUSTED = 0.2, 0.75
# A tail sets in softly, between these normal scores.
_TAIL = (0.7, 2.5)


def shrinkage_and_leverage(
    controls: np.ndarray, normal: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's trust and each draw's leverage, given the draws' normal scores."""
    centred = controls - controls.mean(axis=2, keepdims=True)
    solved = np.linalg.inv(_ridged(centred @ centred.swapaxes(1, 2), normal.shape[1])) @ centred
    depth = ((np.stack([normal, -normal], axis=1) - _TAIL[0]) / np.ptp(_TAIL)).clip(0, 1)
    tails = depth * depth * (3 - 2 * depth)
    columns = tails.swapaxes(1, 2)
    explained = ((centred @ columns) * (solved @ columns)).sum(axis=1) / tails.var(axis=2)
    trust = (explained.max(axis=1) / normal.shape[1] - _DISTRUSTED) / (_TRUSTED - _DISTRUSTED)
    return np.nan_to_num(trust).clip(0, 1), np.einsum("ijk,ijk->ik", solved, centred)


def regressors(controls: np.ndarray, leverage: np.ndarray) -> np.ndarray:
    """Put the leverage and a 1 below the controls, so that one product gives every sum."""
    return np.concatenate([controls, leverage[:, None], np.ones_like(leverage)[:, None]], axis=1)


def regression_weights(regressors: np.ndarray, trust: np.ndarray, masks: np.ndarray) -> np.ndarray:
    """Return the weights of the regression estimator, less its bias, on each masked part of a run.

    They are (row, part, draw), and mean nothing outside the part. Each draw pulls the regression
    towards itself, which thins out the tails. Adding its leverage to its weight beforehand undoes
    that, as the jackknife would.
    """
    products = _products(regressors, masks)
    sums, n = products[..., :-1, -1:], products[..., -1:, -1:]
    # Controls average about zero, so centring their products afterwards loses no digits.
    centred = products[..., :-1, :-1] - sums * sums.swapaxes(2, 3) / n
    gram = _ridged(centred[..., :-1, :-1], n[..., 0])
    tilt = np.linalg.solve(gram, sums[..., :-1, :] + centred[..., :-1, -1:])
    slopes = trust[:, None, None, None] * np.concatenate([-tilt, np.ones_like(n)], axis=2)
    intercept = 1 - (slopes * sums).sum(axis=2, keepdims=True) / n
    weights = np.concatenate([slopes, intercept], axis=2)[..., 0] @ regressors
    weights[np.isnan(weights)] = 1
    return weights.clip(LEAST_WEIGHT, MOST_WEIGHT, out=weights)


def _products(regressors: np.ndarray, masks: np.ndarray) -> np.ndarray:
    """Return (row, part, regressor, regressor) sums. Parts share the work on a common stretch."""
    n_rows, size, n_draws = regressors.shape
    cuts = 1 + np.flatnonzero(np.diff(masks).any(axis=0))
    products = np.zeros((n_rows, len(masks), size, size))
    for start, stop in pairwise([0, *cuts, n_draws]):
        if masks[:, start].any():
            stretch = regressors[:, None, :, start:stop]
            products[:, masks[:, start]] += stretch @ stretch.swapaxes(2, 3)
    return products


def _ridged(gram: np.ndarray, n_draws: np.ndarray | int) -> np.ndarray:
    """Add a ridge that is worth one draw to centred sums of products."""
    diagonal = np.einsum("...jj->...j", gram)
    diagonal += diagonal / n_draws + np.finfo(float).eps
    return gram
