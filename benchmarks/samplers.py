"""Draws that are not independent."""

import numpy as np
from scipy import signal, special

from benchmarks.distributions import Distribution


def autocorrelated(
    distribution: Distribution, shape: tuple[int, ...], correlation: float, rng: np.random.Generator
) -> np.ndarray:
    """Draw (chain, draw, ...) whose normal scores are a stationary AR(1) process."""
    shocks = rng.standard_normal(shape)
    shocks[:, 1:] *= np.sqrt(1 - correlation**2)
    scores = signal.lfilter([1], [1, -correlation], shocks, axis=1)
    knots = np.linspace(-7, 7, 20_001)  # far cheaper than a quantile for every draw
    return np.interp(scores, knots, distribution.law.ppf(special.ndtr(knots)))
