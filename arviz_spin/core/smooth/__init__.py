"""Shortest intervals from a smooth fit of the quantile function; see docs/smooth.md."""

import numpy as np

from arviz_spin.core.rows import subset
from arviz_spin.core.smooth.clusters import cluster_around_interval
from arviz_spin.core.smooth.drift import without_broad_drift
from arviz_spin.core.smooth.fit import fit
from arviz_spin.core.smooth.interval import shortest_interval
from arviz_spin.core.smooth.sample import Sample, effective_sizes

# Fewer independent draws than this say next to nothing about the shape.
MIN_SIZE = 12
# Spin's share rises from 0 to 1 between these probabilities that the draws are rough.
TRUSTED, DISTRUSTED = 0.1, 0.8


def smooth_ends(
    draws: np.ndarray, prob: float, lower: np.ndarray, upper: np.ndarray, trust: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's interval, and the share that Spin should have in the final answer.

    Rows are sorted and finite. `lower` and `upper` hold each row's bounds, infinite where open.
    `trust` is how far gradients have corrected each row.
    """
    # Any other type of array would compile the kernels again.
    draws, lower, upper = (np.require(array, float, ("C", "W")) for array in (draws, lower, upper))
    with np.errstate(all="ignore"):  # a row whose arithmetic fails is left to Spin
        ends, spin_share = _estimate(draws, prob, lower, upper, trust)
        n = draws.shape[1]
        for row in spin_share.nonzero()[0]:
            start, stop = cluster_around_interval(draws[row], prob)
            if stop - start == n:
                continue
            cluster_ends, cluster_share = _estimate(
                draws[row : row + 1, start:stop],
                prob * n / (stop - start),
                np.array([lower[row] if start == 0 else -np.inf]),
                np.array([upper[row] if stop == n else np.inf]),
                trust[row : row + 1],
            )
            if cluster_share[0] < spin_share[row]:
                ends[row], spin_share[row] = cluster_ends[0], cluster_share[0]
    return ends, spin_share


def _estimate(
    draws: np.ndarray, prob: float, lower: np.ndarray, upper: np.ndarray, trust: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Fit the rows in groups of one effective size."""
    ends, roughness = np.full((len(draws), 2), np.nan), np.ones(len(draws))
    sizes = effective_sizes(draws)
    for size in set(sizes.tolist()):
        if size >= MIN_SIZE:
            rows = subset(sizes == size)
            sample = Sample(draws[rows], lower[rows], upper[rows], size)
            fitted = fit(sample)
            if trust.any():
                fitted = without_broad_drift(fitted, sample, trust[rows])
            ends[rows], roughness[rows] = shortest_interval(fitted, sample, prob), fitted.roughness
    failed = ~(ends[:, 0] <= ends[:, 1])
    if failed.any():
        ends[failed], roughness[failed] = draws[:, [0, -1]][failed], 1.0
    return ends, ((roughness - TRUSTED) / (DISTRUSTED - TRUSTED)).clip(0, 1)
