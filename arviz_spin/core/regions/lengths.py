"""How long a piece's shortest interval is for every share of the draws, and the best shares."""

from itertools import combinations

import numpy as np
import scipy

# Priors on how far log dQ/dz strays from a constant: chance, sd, length in normal scores.
ROUGHNESS = np.array([(1, 0.05, 2.5), (1, 0.3, 2.5), (0.7, 1.2, 2.5), (0.2, 3, 2.5), (0.1, 1, 0.8)])
_ANY_SCALE = 10.0  # the prior variance of that constant
_SMOOTHED_GAPS = 30
_MEASURED_VALUES = 300


def share_out(lengths: list[np.ndarray], total: int) -> np.ndarray:
    """Return an index into each rising array, with the given sum and the least sum of entries.

    Taking the cheapest steps first is exact for convex arrays. Trades between pairs then mend
    what a jump, or the cost of opening a region, has put wrong.
    """
    steps = np.concatenate([_convex_steps(each) for each in lengths])
    owners = np.repeat(np.arange(len(lengths)), [len(each) - 1 for each in lengths])
    shares = np.bincount(owners[steps.argsort(kind="stable")[:total]], minlength=len(lengths))
    traded = True
    while traded:
        traded = False
        for i, j in combinations(range(len(lengths)), 2):
            both = shares[i] + shares[j]
            options = np.arange(max(both - len(lengths[j]) + 1, 0), min(both + 1, len(lengths[i])))
            sums = lengths[i][options] + lengths[j][both - options]
            if sums.min() < (1 - 1e-9) * sums[shares[i] - options[0]]:
                best = options[sums.argmin()]
                shares[i], shares[j], traded = best, both - best, True
    return shares


def _convex_steps(lengths: np.ndarray) -> np.ndarray:
    """Return the steps of the greatest convex array that lies below `lengths`."""
    return scipy.optimize.isotonic_regression(np.diff(lengths)).x


def raw_widths(values: np.ndarray, firsts: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Return the least width of every span of ranks; of many values, a choice serve as ends."""
    widths = np.full(counts.sum(), np.inf)
    if len(values) > _MEASURED_VALUES:
        even = firsts.searchsorted(np.linspace(0, firsts[-1], _MEASURED_VALUES))
        widest = np.diff(values).argsort()[-_MEASURED_VALUES // 10 :]
        kept = np.unique(np.concatenate([even, widest, widest + 1, [counts.argmax()]]))
        values, firsts, counts = values[kept], firsts[kept], counts[kept]
    low, high = np.triu_indices(len(values))
    np.minimum.at(widths, firsts[high] + counts[high] - 1 - firsts[low], values[high] - values[low])
    return np.minimum.accumulate(widths[::-1])[::-1]


def grown_from_peak(spacings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each span's width and first rank, for an interval that grows on its denser side."""
    peak = spacings.argmin()
    left = np.maximum.accumulate(spacings[:peak][::-1])[::-1]
    order = np.append(left, np.maximum.accumulate(spacings[peak:])).argsort(kind="stable")
    return np.append(0, spacings[order].cumsum()), peak - np.append(0, (order < peak).cumsum())


def smooth_spacings(draws: np.ndarray, inflation: float) -> np.ndarray:
    """Return the expected spacings of sorted draws, from a Gaussian process on their logarithm.

    The gap between draws m ranks apart is nearly Gamma(m), so its log reads log dQ/dz, for the
    normal score z, with a known bias and variance. Levels of roughness are averaged by evidence.
    """
    n = len(draws)
    scores = scipy.special.ndtri((np.arange(n) + 0.625) / (n + 0.25))
    ranks = scores.searchsorted(np.linspace(scores[0], scores[-1], _SMOOTHED_GAPS + 1))
    ranks = ranks[np.unique(draws[ranks], return_index=True)[1]]
    size = np.maximum(np.diff(ranks) / inflation, 1)
    slopes = np.diff(draws[ranks]) / draws[-1] / np.diff(scores[ranks])
    readings = np.log(slopes) - scipy.special.digamma(size) + np.log(size)

    places = (scores[ranks[1:]] + scores[ranks[:-1]]) / 2
    grid = np.linspace(scores[0], scores[-1], 4 * _SMOOTHED_GAPS)
    prior, sd, length = ROUGHNESS.T[..., None, None]
    among, across = (
        _ANY_SCALE + sd**2 * np.exp(-(((at[:, None] - places) / length) ** 2) / 2)
        for at in (places, grid)
    )
    among = among + np.diag(scipy.special.polygamma(1, size))
    centre = np.average(readings, weights=size)
    pulls = np.linalg.solve(among, (readings - centre)[None, :, None])
    misfit = pulls[..., 0] @ (readings - centre) + np.linalg.slogdet(among)[1]
    evidence = prior.ravel() * np.exp((misfit.min() - misfit) / 2)
    fitted = centre + np.average((across @ pulls)[..., 0], axis=0, weights=evidence)
    between = (scores[1:] + scores[:-1]) / 2
    return draws[-1] * np.diff(scores) * np.exp(np.interp(between, grid, fitted))
