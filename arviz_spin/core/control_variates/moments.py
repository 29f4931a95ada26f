"""The mean and the sd of draws under their regression weights, and the errors of both."""

from typing import NamedTuple

import numpy as np

from arviz_spin.core.control_variates.curve import Curve
from arviz_spin.core.control_variates.regression import Regression, replicated
from arviz_spin.core.sample import WeightedDraws

# A draw with this share of the sum of squares gains no weight: the moments may not exist.
OUTLIER_SHARE = 0.1
# The curve's moments are the less accurate, so only this share of their distance counts as error.
UNSEEN_SHARE = 0.6


class Moments(NamedTuple):
    """Each row's mean and sd, and their Monte Carlo errors, shape (n_rows, 2)."""

    mean: np.ndarray
    sd: np.ndarray
    errors: np.ndarray


def corrected_moments(draws: WeightedDraws, regression: Regression, curve: Curve) -> Moments:
    """Average sorted draws. As estimates, the curve's own moments are less accurate."""
    values, n_draws = draws.values, regression.n_draws
    # In these units, squares stay in range at any scale.
    centre = values[:, [(n_draws - 1) // 2]] / 2 + values[:, [n_draws // 2]] / 2
    unit = values[:, -1:] - values[:, :1]
    x = (values - centre) / unit
    squares = x * x
    is_outlier = squares > OUTLIER_SHARE * squares.sum(axis=1, keepdims=True)
    mean, sd = _mean_and_sd(x, np.where(is_outlier, np.minimum(draws.weights, 1), draws.weights))

    influence = [regression.sums(x), regression.sums((x - mean) ** 2) / (2 * sd)]
    noise = replicated(regression.errors(np.stack(influence, axis=2)))
    # The draws cannot tell what lies past them. The curve's moments show how much that may be.
    masses, points = curve.unfenced()
    of_curve = _mean_and_sd((points - centre) / unit, masses[None])
    unseen = np.where(curve.is_sound[:, None], np.hstack(of_curve) - np.hstack([mean, sd]), 0)
    errors = unit * np.sqrt((noise**2).mean(axis=1) + (UNSEEN_SHARE * unseen) ** 2)
    within = (centre + unit * mean).clip(values[:, :1], values[:, -1:])
    return Moments(within[:, 0], (unit * sd)[:, 0], errors)


def _mean_and_sd(x: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    total = weights.sum(axis=1, keepdims=True)
    mean = (weights * x).sum(axis=1, keepdims=True) / total
    return mean, np.sqrt((weights * (x - mean) ** 2).sum(axis=1, keepdims=True) / total)
