"""The quantile function that a fitted log quantile density integrates to."""

import numpy as np
import scipy

from arviz_spin.core.smooth import kernels
from arviz_spin.core.smooth.fit import Fit
from arviz_spin.core.smooth.knots import probit_of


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
