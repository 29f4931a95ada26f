"""Weights on the draws under which every control averages about zero.

Controls are (row, control, draw). A row's trust, from 0 to 1, is how far it is corrected.
"""

import numpy as np

# A control can be huge at one draw, which must then neither vanish nor take over.
LEAST_WEIGHT, MOST_WEIGHT = 0.05, 4.0
# Trust rises from 0 to 1 as the controls explain these shares of the variance in a tail.
_DISTRUSTED, _TRUSTED = 0.2, 0.75
# A tail sets in softly, between these normal scores.
_TAIL = (0.7, 2.5)


def assessed(controls: np.ndarray, normal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's trust and each draw's leverage, given the draws' normal scores."""
    centred = controls - controls.mean(axis=2, keepdims=True)
    solved = np.linalg.inv(_gram(centred)) @ centred
    depth = ((np.stack([normal, -normal], axis=2) - _TAIL[0]) / np.ptp(_TAIL)).clip(0, 1)
    tails = depth * depth * (3 - 2 * depth)
    explained = ((centred @ tails) * (solved @ tails)).sum(axis=1) / tails.var(axis=1)
    trust = (explained.max(axis=1) / normal.shape[1] - _DISTRUSTED) / (_TRUSTED - _DISTRUSTED)
    return np.nan_to_num(trust).clip(0, 1), np.einsum("ijk,ijk->ik", solved, centred)


def balanced(controls: np.ndarray, trust: np.ndarray, leverage: np.ndarray) -> np.ndarray:
    """Return the (row, draw) weights of the regression estimator, less its bias.

    Each draw pulls the regression towards itself, which thins out the tails. Adding its leverage
    to its weight beforehand undoes that, as the jackknife would.
    """
    mean = controls.mean(axis=2, keepdims=True)
    centred, added = controls - mean, leverage - leverage.mean(axis=1, keepdims=True)
    tilt = np.linalg.solve(_gram(centred), mean * added.shape[1] + centred @ added[:, :, None])
    weights = 1 + trust[:, None] * (added - (tilt.swapaxes(1, 2) @ centred)[:, 0])
    return np.nan_to_num(weights, nan=1).clip(LEAST_WEIGHT, MOST_WEIGHT)


def _gram(centred: np.ndarray) -> np.ndarray:
    """Return the sums of products, with a ridge that is worth one draw."""
    gram = centred @ centred.swapaxes(1, 2)
    diagonal = np.einsum("ijj->ij", gram)
    diagonal += diagonal / centred.shape[2] + np.finfo(float).eps
    return gram
