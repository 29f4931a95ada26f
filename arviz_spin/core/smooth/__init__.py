"""Intervals from a smooth fit of the quantile function Q. See docs/methods/smooth.md.

With z the probit of a probability, the log quantile density log dQ/dz is constant for a normal
distribution, and gently curved for most posteriors. The log spacings between a few order statistics
are noisy observations of it. It is estimated by Bayesian model averaging over Gaussian processes,
each centred on a known shape, and integrated to give Q.

sample    Sorted draws: their effective size and sample quantiles
knots     The probit scale, and the order statistics that are used
shapes    Known distributions, as the models' prior means
models    The Gaussian processes, reduced to tables for a sample size
fit       Posterior model probabilities, and the averaged log quantile density
curve     The quantile function that it integrates to
interval  That function's shortest interval
quantiles Its quantiles, in part
kernels   Compiled loops

References
----------
Parzen (1979). Nonparametric statistical data modeling. Journal of the American Statistical
Association 74.

Pyke (1965). Spacings. Journal of the Royal Statistical Society B 27.

Rasmussen and Williams (2006). Gaussian Processes for Machine Learning. MIT Press.
"""

from collections.abc import Iterator

import numpy as np

from arviz_spin.core.smooth.fit import Fit, fit
from arviz_spin.core.smooth.interval import cluster_around_interval, shortest_interval
from arviz_spin.core.smooth.quantiles import towards_fit
from arviz_spin.core.smooth.sample import Sample, effective_sizes
from arviz_spin.core.support import subset

# Fewer independent draws than this say next to nothing about the shape.
MIN_SIZE = 12
# Spin's share rises from 0 to 1 between these probabilities that the draws are rough.
SURELY_SMOOTH, SURELY_ROUGH = 0.1, 0.8


def smooth_ends(
    draws: np.ndarray, prob: float, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's HDI, shape (n_rows, 2), and Spin's weight in the answer, from 0 to 1.

    Rows are sorted and finite. `lower` and `upper` hold each row's bounds, infinite where open.
    A rough row is fitted again without any far cluster of draws, and keeps the smoother fit.
    """
    with np.errstate(all="ignore"):  # a row whose arithmetic fails is left to Spin
        ends, spin_share = _estimate(draws, prob, lower, upper)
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
            )
            if cluster_share[0] < spin_share[row]:
                ends[row], spin_share[row] = cluster_ends[0], cluster_share[0]
    return ends, spin_share


def smooth_quantiles(
    draws: np.ndarray, plain: np.ndarray, probs: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Refine the `plain` (row, prob) quantiles of sorted rows, and tell which rows moved."""
    values, is_moved = plain.copy(), np.zeros(len(draws), bool)
    for rows, sample, fitted in _fits(draws, lower, upper):
        trust = 1 - _doubt(fitted.roughness)
        moved = towards_fit(plain[rows], probs, fitted, sample, trust)
        is_moved[rows] = (trust > 0) & np.isfinite(moved).all(axis=1)
        values[rows] = np.where(is_moved[rows, None], moved, plain[rows])
    return values, is_moved


def _estimate(
    draws: np.ndarray, prob: float, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the same as `smooth_ends` for whole rows."""
    ends, roughness = np.full((len(draws), 2), np.nan), np.ones(len(draws))
    for rows, sample, fitted in _fits(draws, lower, upper):
        ends[rows], roughness[rows] = shortest_interval(fitted, sample, prob), fitted.roughness
    failed = ~(ends[:, 0] <= ends[:, 1])
    if failed.any():
        ends[failed], roughness[failed] = draws[:, [0, -1]][failed], 1.0
    return ends, _doubt(roughness)


def _fits(
    draws: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> Iterator[tuple[np.ndarray | slice, Sample, Fit]]:
    """Fit the rows that have enough draws, in groups of one effective size."""
    # Any other type of array would compile the kernels again.
    draws, lower, upper = (np.require(array, float, ("C", "W")) for array in (draws, lower, upper))
    sizes = effective_sizes(draws)
    for size in set(sizes.tolist()):
        if size >= MIN_SIZE:
            rows = subset(sizes == size)
            sample = Sample(draws[rows], lower[rows], upper[rows], size)
            yield rows, sample, fit(sample)


def _doubt(roughness: np.ndarray) -> np.ndarray:
    return ((roughness - SURELY_SMOOTH) / (SURELY_ROUGH - SURELY_SMOOTH)).clip(0, 1)
