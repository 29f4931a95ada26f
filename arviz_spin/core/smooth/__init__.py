"""Shortest intervals from a smooth fit of the quantile function; see docs/smooth.md."""

import numpy as np

from arviz_spin.core.smooth import kernels
from arviz_spin.core.smooth.gaps import cluster_around_interval
from arviz_spin.core.smooth.knots import knots_for
from arviz_spin.core.smooth.models import models_for

# Fewer independent draws than this say next to nothing about the shape.
MIN_SIZE = 12


def smooth_ends(
    draws: np.ndarray, prob: float, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's interval, and the share that Spin should have in the final answer.

    Rows are sorted and finite. `lower` and `upper` hold each row's bounds, infinite where open.
    """
    # Any other type of array would compile the kernels again.
    draws, lower, upper = (np.require(array, float, "CW") for array in (draws, lower, upper))
    ends, spin_share = _fit(draws, float(prob), lower, upper)
    n = draws.shape[1]
    for row in spin_share.nonzero()[0]:
        start, stop = cluster_around_interval(draws[row], prob)
        if stop - start < n:
            cluster_ends, cluster_share = _fit(
                draws[row : row + 1, start:stop],
                float(prob * n / (stop - start)),
                np.array([lower[row] if start == 0 else -np.inf]),
                np.array([upper[row] if stop == n else np.inf]),
            )
            if cluster_share[0] < spin_share[row]:
                ends[row] = cluster_ends[0].clip(lower[row], upper[row])
                spin_share[row] = cluster_share[0]
    return ends, spin_share


def _fit(
    draws: np.ndarray, prob: float, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Fit each row with the tables for its effective size. One that has no fit is left to Spin."""
    ends, spin_share = np.empty((len(draws), 2)), np.ones(len(draws))
    ends[:, 0], ends[:, 1] = draws[:, 0], draws[:, -1]
    sizes = np.empty(len(draws), np.int64)
    kernels.effective_sizes(draws, sizes)
    for size in set(sizes.tolist()):
        if size >= MIN_SIZE:
            tables = knots_for(size), models_for(size)
            kernels.fit_rows(draws, sizes, prob, lower, upper, *tables, ends, spin_share)
    return ends, spin_share
