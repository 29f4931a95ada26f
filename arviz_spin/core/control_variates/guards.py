"""Checks that Stein's identity holds for a run.

A check returns None, or the reason to fall back on uncorrected draws, as a clause for a warning.
"""

import math
from collections.abc import Iterator

import numpy as np
import scipy

# Time grows with the cube of the dimension and memory with its square: 6 GB at this limit.
MAX_COORDINATES = 10_000
# Three quarters of the draws fit a regression on all coordinates, and all of them fit the weights.
MIN_DRAWS, DRAWS_PER_COORDINATE = 200, 1.75
# Healthy runs have a stray divergence. More mean a region that the sampler could not enter.
FEW_DIVERGENCES, SHARE_DIVERGENT = 8, 0.005
# Steps that are merely too long diverge anywhere, which does no harm up to this share. The draws
# that diverged must then average within so many sds of the rest in every coordinate, and their
# median squared score be at most this many times the rest's. In a funnel's neck it is far larger.
SHARE_SCATTERED, _MOST_SHIFT, _MOST_STEEPER = 0.035, 1.0, 2.0
# Long steps can jump from anywhere into a neck, so there must be none. In a funnel, the log of the
# squared score is correlated with some coordinate by more than this.
_FUNNEL_CORRELATION = 0.4
# Standard errors come from the means of this many batches, and each test has about this chance of
# a false alarm over all coordinates.
_N_BATCHES, _FALSE_ALARM = 25, 1e-4
# A discontinuity is sought among this share of the draws at each end of a coordinate. Over more
# than the limit, a light tail steepens too much.
_EDGE_SHARE, _MAX_IN_EDGE = 0.025, 100
# Draws in an edge that are at most this many steps apart belong to one visit.
_VISIT_STEPS = 3


def check_dimension(n_coordinates: int) -> None:
    """Refuse a model whose regressions would not fit in memory."""
    if n_coordinates > MAX_COORDINATES:
        raise ValueError(
            f'The method "gradient" takes at most {MAX_COORDINATES:,} parameters, and this model '
            f'has {n_coordinates:,}. Use "smooth".'
        )


def too_few(n_draws: int, n_coordinates: int) -> str | None:
    """Return a fallback reason if the run is too short for the regressions."""
    needed = max(MIN_DRAWS, math.ceil(DRAWS_PER_COORDINATE * n_coordinates))
    if n_draws >= needed:
        return None
    return f"{n_draws} draws are too few for {n_coordinates} parameters, which need {needed}"


def diverged(flags: np.ndarray, scattered: bool = False) -> str | None:
    """Return a fallback reason if more transitions diverged than is known to do no harm."""
    count = np.count_nonzero(flags)
    share = SHARE_SCATTERED if scattered else SHARE_DIVERGENT
    if count <= max(FEW_DIVERGENCES, share * flags.size):
        return None
    return (
        f"{count} of {flags.size} transitions diverged, so the draws may miss part of the density"
    )


def are_scattered(flags: np.ndarray, position: np.ndarray, score: np.ndarray) -> bool:
    """Tell whether the draws that a flag marks as divergent are like the others, with no funnel."""
    position, score = standardised(position, score)
    steepness = np.einsum("ij,ij->i", score, score)
    logs = np.log(steepness + np.finfo(float).eps)
    if np.abs(logs @ position).max() > _FUNNEL_CORRELATION * logs.std() * len(logs):
        return False
    is_central = np.abs(position[flags].mean(axis=0)).max() <= _MOST_SHIFT
    return bool(is_central and np.median(steepness[flags]) <= _MOST_STEEPER * np.median(steepness))


def standardised(position: np.ndarray, score: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return (position - mean) / sd and score * sd, each of shape (n_draws, n_coordinates).

    A coordinate that never moves becomes NaN.
    """
    centred = position - position.mean(axis=0)
    sd = np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(centred))
    centred /= sd
    return centred, score * sd


def mismatch(position: np.ndarray, score: np.ndarray) -> str | None:
    """Return a fallback reason if standardised scores cannot be those of the draws' density."""
    if not (np.isfinite(position).all() and np.isfinite(score).all()):
        return "some gradients or draws are not finite, or a parameter never moves"
    largest = max(_t_statistics(values).max() for values in _stein_statistics(position, score))
    if largest > -scipy.special.stdtrit(_N_BATCHES - 1, _FALSE_ALARM / position.shape[1]):
        count = f"{largest:.0f}" if largest < 1000 else "over 1000"
        return (
            f"the gradients do not belong to the draws (an average that should be zero is "
            f"{count} standard errors from it): the chains have not mixed or miss a funnel's neck, "
            "the draws are approximate, the model has changed or has a wall, or the gradients are "
            "wrong or out of order"
        )
    if _has_discontinuity(position, score):
        return (
            "the draws stop at a sharp edge that the gradients do not explain: the chains have not "
            "mixed or miss a funnel's neck, as in a centred hierarchy, or the model has a wall"
        )
    return None


def _stein_statistics(x: np.ndarray, score: np.ndarray) -> Iterator[np.ndarray]:
    """Yield arrays of shape (n_draws, n_coordinates) whose columns have the expectation zero.

    The first four are f'(x) + f(x) score for f = 1, x, exp(-x²/2) and x exp(-x²/2), which test
    each coordinate's location, scale, skew and tails. The last tests the correlations.
    """
    yield score
    yield x * score + 1
    bump = np.exp(-x * x / 2)
    yield bump * (score - x)
    yield bump * (x * score + 1 - x * x)
    # Mean-field approximations get the first two right. One half tests what the other suggests.
    half = len(x) // 2
    suggested = x[:half].T @ score[:half]
    np.fill_diagonal(suggested, 0)
    yield score[half:] * (x[half:] @ suggested)


def _t_statistics(values: np.ndarray) -> np.ndarray:
    """Return each column's |mean| / standard error, by batch means for the autocorrelation."""
    means = np.array([batch.mean(axis=0) for batch in np.array_split(values, _N_BATCHES)])
    variance = np.maximum(means.var(axis=0, ddof=1) / _N_BATCHES, values.var(axis=0) / len(values))
    return np.abs(means.mean(axis=0)) / np.sqrt(variance + np.finfo(float).tiny)


def _has_discontinuity(x: np.ndarray, score: np.ndarray) -> bool:
    """Detect a coordinate whose draws stop short, though its score promises many more beyond.

    Stein's identity fails where the density jumps to zero, since it integrates by parts.
    """
    n, d = x.shape
    # Mixed like this, scores are nearly those of the margins, free of the other coordinates' noise.
    scores = [score, score @ (x.T @ x / n)] if d < n // 10 else [score]
    k = min(max(int(_EDGE_SHARE * n), 9), _MAX_IN_EDGE)
    for side in 1, -1:
        edge = np.argpartition(side * x, k, axis=0)[: k + 1]
        edge = np.take_along_axis(edge, np.take_along_axis(side * x, edge, 0).argsort(axis=0), 0)
        slopes = side * np.array([np.take_along_axis(s, edge[: k // 3], 0) for s in scores])
        errors = slopes.std(axis=1) / math.sqrt(k // 3)
        steepest = (slopes.mean(axis=1) + 3 * errors)[errors.argmin(axis=0), np.arange(d)]
        depth = np.ptp(np.take_along_axis(x, edge[[0, -1]], 0), axis=0)
        visits = (np.diff(np.sort(edge, axis=0), axis=0) > _VISIT_STEPS).sum(axis=0)
        # In an exponential tail, the chance that each visit would have ended within that depth.
        log_chance = visits * np.log(-np.expm1(-np.maximum(steepest * depth, 1e-3)))
        if (log_chance < math.log(_FALSE_ALARM / d)).any():
            return True
    return False
