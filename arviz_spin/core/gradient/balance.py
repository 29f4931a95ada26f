"""Weights on the draws under which every control averages about zero."""

import numpy as np

# A control can be huge at one draw, which must then neither vanish nor take over.
LEAST_WEIGHT, MOST_WEIGHT = 0.05, 4.0


def balanced(controls: np.ndarray) -> np.ndarray:
    """Return the (row, draw) weights nearest to 1 that do so, for (row, control, draw).

    These are the weights of the regression estimator, with a ridge that is worth one draw.
    """
    n = controls.shape[2]
    mean = controls.mean(axis=2, keepdims=True)
    centred = controls - mean
    covariance = centred @ centred.swapaxes(1, 2) / n
    diagonal = np.einsum("ijj->ij", covariance)
    diagonal += diagonal / n + np.finfo(float).eps
    tilt = np.linalg.solve(covariance, -mean)
    weights = 1 + (tilt.swapaxes(1, 2) @ centred)[:, 0]
    return np.nan_to_num(weights, nan=1).clip(LEAST_WEIGHT, MOST_WEIGHT)
