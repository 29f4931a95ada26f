"""The quantile function that a fitted log quantile density integrates to."""

from functools import lru_cache

import numpy as np
import scipy

from arviz_spin.core.smooth import kernels
from arviz_spin.core.smooth.fit import Fit, matmul
from arviz_spin.core.smooth.knots import CACHED_SIZES, knots_for, logit_of, probit_of
from arviz_spin.core.smooth.sample import Sample

# The drift is measured at so many places. At the knots alone, a third of the gain is lost to noise.
_N_RESIDUALS = 121
# In probits. A larger drift is a gap or an outlier.
_MAX_DRIFT = 0.5
# In probits, over how far a drift is broad at 2500 values, and how that narrows as they grow. The
# slope is the noisier, and is smoothed further.
_WIDTH, _AT_SIZE, _NARROWING, _WIDER_FOR_SLOPE = 0.35, 2500, 0.1, 1.3


def integrate(fit: Fit) -> np.ndarray:
    """Return Q on the grid and its slope per grid step, shape (n_rows, 2, n_points).

    Q is 0 at the median, and in units of `fit.unit`.
    """
    curve = np.zeros((len(fit.unit), 2, len(fit.grid)))
    curve[:, 1] = slope = np.exp(fit.log_qdf) * (fit.grid[1] - fit.grid[0])
    # The trapezium rule, corrected for a slope that grows exponentially.
    growth = fit.log_qdf[:, 1:] - fit.log_qdf[:, :-1]
    rises = (slope[:, 1:] + slope[:, :-1]) / (2 + growth**2 / 6)
    # Outwards from the middle, so that a huge tail costs the rest no digits.
    middle = len(fit.grid) // 2
    curve[:, 0, middle + 1 :] = rises[:, middle:].cumsum(axis=1)
    curve[:, 0, middle - 1 :: -1] = -rises[:, middle - 1 :: -1].cumsum(axis=1)
    return curve


def curve_at(curve: np.ndarray, grid: np.ndarray, probits: np.ndarray) -> np.ndarray:
    """Interpolate the result of `integrate` at `probits`, which are shared or given by row."""
    values = np.empty((len(curve), probits.shape[-1]))
    values[:] = (probits - grid[0]) / (grid[1] - grid[0])
    kernels.cubics_at(curve, values)
    return values


def fitted_quantiles(curve: np.ndarray, fit: Fit, probs: np.ndarray) -> np.ndarray:
    """Return each row's quantiles at its `probs`, in the units of the draws.

    The curve is followed from the knot on either side, and the two values are interpolated.
    """
    probits = probit_of(scipy.special.logit(probs))
    rows = np.arange(len(curve))[:, None]
    knot = (fit.true_probits[:, None, 1:-1] < probits[:, :, None]).sum(axis=2)
    around = [fit.true_probits[rows, knot], probits, fit.true_probits[rows, knot + 1]]
    on_curve = curve_at(curve, fit.grid, np.concatenate(around, axis=1)) * fit.unit[:, None]
    back, forth = np.diff(on_curve.reshape(len(curve), 3, -1), axis=1).swapaxes(0, 1)
    from_below, from_above = fit.values[rows, knot] + back, fit.values[rows, knot + 1] - forth
    return from_below + (back / (back + forth)).clip(0, 1) * (from_above - from_below)


def without_broad_drift(fit: Fit, sample: Sample, shrinkage: np.ndarray) -> Fit:
    """Refit corrected draws, so that the curve follows their broad departures from it.

    The fit puts a misfit down to chance: it lets the draws drift from their nominal probits. Once
    control variates have removed the broad noise, a broad drift is the model's error. So the
    residuals (sample quantile - Q) / Q' are smoothed by a Gaussian kernel to d(z), and Q(z) becomes
    Q(z + shrinkage d(z)), to first order.
    """
    probs, from_grid, *smoothers = _drift_tables(sample.size)
    fitted = fitted_quantiles(integrate(fit), fit, np.tile(probs, (len(shrinkage), 1)))
    slope = np.exp(matmul(fit.log_qdf, from_grid)) * fit.unit[:, None]
    drift = shrinkage[:, None] * ((sample.quantiles(probs) - fitted) / slope).clip(
        -_MAX_DRIFT, _MAX_DRIFT
    )
    at_knots, on_grid = (matmul(drift, table) for table in smoothers)
    stretch, growth = (np.gradient(y, fit.grid, axis=1) for y in (on_grid, fit.log_qdf))
    return fit._replace(
        true_probits=fit.true_probits - at_knots, log_qdf=fit.log_qdf + stretch + on_grid * growth
    )


@lru_cache(CACHED_SIZES)
def _drift_tables(size: int) -> list[np.ndarray]:
    """Return the residuals' probabilities, and three matrices.

    They interpolate from the grid to the residuals, and smooth those to the knots and to the grid.
    """
    knots, probits = knots_for(size), np.linspace(-1, 1, _N_RESIDUALS) * probit_of(np.log(size / 2))
    probs = scipy.special.expit(logit_of(probits))
    tables = [np.array([np.interp(probits, knots.grid, one) for one in np.eye(len(knots.grid))])]
    width = _WIDTH * (size / _AT_SIZE) ** -_NARROWING
    for points, reach in (knots.probits, width), (knots.grid, _WIDER_FOR_SLOPE * width):
        table = probs * (1 - probs) * np.exp(-(((probits - points[:, None]) / reach) ** 2) / 2)
        tables.append(table.T / table.sum(axis=1))
    return [probs, *(np.ascontiguousarray(table, np.float32) for table in tables)]
