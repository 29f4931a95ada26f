"""Fitting draws whose broad noise gradients have removed.

The fit puts a misfit down to chance: it lets the draws drift from their own probabilities. In
corrected draws only a local drift can be chance, and a broad one is the model's error.
"""

from functools import lru_cache

import numpy as np
import scipy

from arviz_spin.core.smooth.fit import Fit, times
from arviz_spin.core.smooth.interval import fitted_quantiles, integrate
from arviz_spin.core.smooth.knots import CACHED_SIZES, knots_for
from arviz_spin.core.smooth.sample import Sample
from arviz_spin.core.smooth.scores import logit_of, score_of

# The drift is read at so many places. At the knots alone, a third of the gain is lost to noise.
_N_READINGS = 121
# In scores. A larger drift is a gap or a wild draw.
_MOST_DRIFT = 0.5
# In scores, over how far a drift is broad at 2500 values, and how that narrows as they grow. The
# slope is the noisier, and is smoothed further.
_WIDTH, _AT_SIZE, _NARROWING, _WIDER_FOR_SLOPE = 0.35, 2500, 0.1, 1.3


def without_broad_drift(fit: Fit, sample: Sample, trust: np.ndarray) -> Fit:
    """Move the trusted share of each row's broad drift into its curve."""
    probs, from_grid, *smoothers = _tables(sample.size)
    fitted = fitted_quantiles(integrate(fit), fit, np.tile(probs, (len(trust), 1)))
    slope = np.exp(times(fit.log_slope, from_grid)) * fit.unit[:, None]
    drift = trust[:, None] * ((sample.quantiles(probs) - fitted) / slope).clip(
        -_MOST_DRIFT, _MOST_DRIFT
    )
    at_knots, on_grid = (times(drift, table) for table in smoothers)
    stretch, growth = (np.gradient(each, fit.grid, axis=1) for each in (on_grid, fit.log_slope))
    return fit._replace(
        true_scores=fit.true_scores - at_knots, log_slope=fit.log_slope + stretch + on_grid * growth
    )


@lru_cache(CACHED_SIZES)
def _tables(size: int) -> list[np.ndarray]:
    """Return where to read, what interpolates to there, and local averages for knots and grid."""
    knots, scores = knots_for(size), np.linspace(-1, 1, _N_READINGS) * score_of(np.log(size / 2))
    probs = scipy.special.expit(logit_of(scores))
    tables = [np.array([np.interp(scores, knots.grid, one) for one in np.eye(len(knots.grid))])]
    width = _WIDTH * (size / _AT_SIZE) ** -_NARROWING
    for points, reach in (knots.scores, width), (knots.grid, _WIDER_FOR_SLOPE * width):
        table = probs * (1 - probs) * np.exp(-(((scores - points[:, None]) / reach) ** 2) / 2)
        tables.append(table.T / table.sum(axis=1))
    return [probs, *(np.ascontiguousarray(table, np.float32) for table in tables)]
