"""Whether gradients belong to the draws. Each doubt is a clause that ends a warning."""

import math
from collections.abc import Iterator

import numpy as np
import scipy

# Time grows with the cube of the dimension and memory with its square: 6 GB at this limit.
MOST_COORDINATES = 10_000
# Three quarters of the draws fit a regression on all coordinates, and all of them balance ten sums.
FEWEST_DRAWS, DRAWS_PER_COORDINATE = 200, 1.75
# Healthy runs have a stray divergence. More mean a region that the sampler could not enter.
FEW_DIVERGENCES, SHARE_DIVERGENT = 8, 0.005
# Standard errors come from this many stretches of the run, and each test has about this chance of
# a false alarm over all coordinates.
_STRETCHES, _FALSE_ALARM = 25, 1e-4
# A wall is sought among this share of the draws at each end of a coordinate. Over more than
# the limit, a light tail steepens too much.
_EDGE_SHARE, _MOST_IN_EDGE = 0.025, 100
# Draws in an edge that are at most this many steps apart belong to one visit.
_VISIT_STEPS = 3


def check_dimension(n_coordinates: int) -> None:
    """Refuse a model whose regressions would not fit in memory."""
    if n_coordinates > MOST_COORDINATES:
        raise ValueError(
            f'The method "gradient" takes at most {MOST_COORDINATES:,} parameters, and this model '
            f'has {n_coordinates:,}. Use "smooth".'
        )


def too_few(n_draws: int, n_coordinates: int) -> str | None:
    """Doubt a run that is too short for the regressions."""
    needed = max(FEWEST_DRAWS, math.ceil(DRAWS_PER_COORDINATE * n_coordinates))
    if n_draws >= needed:
        return None
    return f"{n_draws} draws are too few for {n_coordinates} parameters, which need {needed}"


def diverged(flags: np.ndarray) -> str | None:
    """Doubt a run with more than a stray divergence."""
    count = np.count_nonzero(flags)
    if count <= max(FEW_DIVERGENCES, SHARE_DIVERGENT * flags.size):
        return None
    return (
        f"{count} of {flags.size} transitions diverged, so the draws may miss part of the density"
    )


def standardised(position: np.ndarray, score: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return (draw, coordinate) arrays in units of each coordinate's sd; a constant becomes NaN."""
    centred = position - position.mean(axis=0)
    sd = np.sqrt(np.einsum("ij,ij->j", centred, centred) / len(centred))
    centred /= sd
    return centred, score * sd


def mismatch(position: np.ndarray, score: np.ndarray) -> str | None:
    """Doubt standardised gradients that the density of the draws cannot have."""
    if not (np.isfinite(position).all() and np.isfinite(score).all()):
        return "some gradients or draws are not finite, or a parameter never moves"
    errors = max(_standard_errors(each).max() for each in _of_mean_zero(position, score))
    if errors > -scipy.special.stdtrit(_STRETCHES - 1, _FALSE_ALARM / position.shape[1]):
        return (
            f"the gradients do not belong to the draws (an average that should be zero is "
            f"{errors:.0f} standard errors from it): the draws are approximate or have not mixed, "
            "the model has changed or has a wall, or the gradients are wrong or out of order"
        )
    if _has_wall(position, score):
        return "the draws stop at a sharp edge that the gradients do not explain, such as a wall"
    return None


def _of_mean_zero(x: np.ndarray, score: np.ndarray) -> Iterator[np.ndarray]:
    """Yield Stein's quantities for each coordinate's location, scale, skew and tails, and pairs."""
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


def _standard_errors(values: np.ndarray) -> np.ndarray:
    """Return how far each column's mean is from zero, allowing for autocorrelation."""
    means = np.array([part.mean(axis=0) for part in np.array_split(values, _STRETCHES)])
    variance = np.maximum(means.var(axis=0, ddof=1) / _STRETCHES, values.var(axis=0) / len(values))
    return np.abs(means.mean(axis=0)) / np.sqrt(variance + np.finfo(float).tiny)


def _has_wall(x: np.ndarray, score: np.ndarray) -> bool:
    """Tell whether the slope of some coordinate's density promises far more draws past its last."""
    n, d = x.shape
    # Mixed like this, scores are nearly those of the margins, free of the other coordinates' noise.
    ways = [score, score @ (x.T @ x / n)] if d < n // 10 else [score]
    k = min(max(int(_EDGE_SHARE * n), 9), _MOST_IN_EDGE)
    for side in 1, -1:
        edge = np.argpartition(side * x, k, axis=0)[: k + 1]
        edge = np.take_along_axis(edge, np.take_along_axis(side * x, edge, 0).argsort(axis=0), 0)
        slopes = side * np.array([np.take_along_axis(each, edge[: k // 3], 0) for each in ways])
        errors = slopes.std(axis=1) / math.sqrt(k // 3)
        steepest = (slopes.mean(axis=1) + 3 * errors)[errors.argmin(axis=0), np.arange(d)]
        depth = np.ptp(np.take_along_axis(x, edge[[0, -1]], 0), axis=0)
        visits = (np.diff(np.sort(edge, axis=0), axis=0) > _VISIT_STEPS).sum(axis=0)
        # In an exponential tail, the chance that each visit would have ended within that depth.
        log_chance = visits * np.log(-np.expm1(-np.maximum(steepest * depth, 1e-3)))
        if (log_chance < math.log(_FALSE_ALARM / d)).any():
            return True
    return False
