"""Quantiles between the sample's and the smooth fit's.

A shortest interval gains from the fit mostly in where it starts. A quantile has no start, so it
gains far less, and would lose as much where the fit's shape is wrong.
"""

import numpy as np

from arviz_spin.core.smooth import interval
from arviz_spin.core.smooth.curve import fitted_quantiles, integrate
from arviz_spin.core.smooth.fit import Fit
from arviz_spin.core.smooth.sample import Sample

# A quantile moves this share of the way to the fit's, and by at most so many binomial sds.
FIT_SHARE, FENCE_SDS = 0.5, 0.5


def towards_fit(
    plain: np.ndarray, probs: np.ndarray, fit: Fit, sample: Sample, trust: np.ndarray
) -> np.ndarray:
    """Move (row, prob) sample quantiles towards a fit that each row trusts from 0 to 1."""
    fitted = fitted_quantiles(integrate(fit), fit, np.tile(probs, (len(plain), 1)))
    moved = plain + FIT_SHARE * trust[:, None] * (fitted - plain)
    every_draw = sample._replace(size=sample.draws.shape[1])
    return interval.fenced(moved, probs, every_draw, interval.limits(sample), FENCE_SDS)
