"""Draws that count unequally. Weights come as (row, draw), or as one row that all share."""

import math

import numpy as np

from arviz_spin.core import empirical
from arviz_spin.core.jit import kernel

# Lets sums of weights tie although they were rounded on the way.
_SLACK = 1e-9
# Sizes keep this many binary digits, so that rows with weights of their own share tables.
_SIZE_BITS = 5
# Where draws are heavy, as many values as their effective size would look less noisy than they are.
_VALUES_PER_DRAW = 0.8
# A weight this many times the √n-th largest is a point mass, and says nothing of the rest's noise.
_TOWERING = 64
# However little weight such masses leave to the rest, a row grows by no more than this factor.
_MOST_GROWTH = 4
# A draw that weighs more than this many resampled values is not spread towards its neighbours.
HEAVY = 6
# Draws were put in order of likelihood, not of time, if the means of so many parts of the run
# explain this share of the variance in the weights' ranks. A chain would be worth about 20 draws.
_TREND_PARTS, _TREND = 50, 0.8
# Weights count a chain's steps if they are whole multiples of the least, and this few on average.
_MOST_STEPS = 100


def effective_size(weights: np.ndarray) -> np.ndarray:
    """Return Kish's effective sample size of each row of weights."""
    return weights.sum(axis=-1) ** 2 / np.square(weights).sum(axis=-1)


def resampled_sizes(weights: np.ndarray) -> np.ndarray:
    """Return to how many values each row is resampled, or 0 if its weights are equal already."""
    n, rank = weights.shape[1], -1 - math.isqrt(weights.shape[1])
    usual = np.partition(weights, rank)[:, [rank]]
    light = np.where(weights > _TOWERING * usual, 0, weights) / usual
    beside_masses = effective_size(light) * weights.sum(axis=1) / (light * usual).sum(axis=1)
    size = np.fmin(beside_masses, _MOST_GROWTH * n) * (_VALUES_PER_DRAW + _SLACK)
    size = np.maximum(size, 2).astype(np.int64)
    dropped_bits = np.maximum(np.frexp(size)[1] - _SIZE_BITS, 0)
    unequal = weights.min(axis=1) < weights.max(axis=1) * (1 - _SLACK)
    return (size >> dropped_bits << dropped_bits) * unequal


def follow_a_trend(weights: np.ndarray) -> bool:
    """Detect nested sampling's draws, which are independent, but of which no batch is typical."""
    ranks = np.sort(weights).searchsorted(weights)
    parts = np.array_split(ranks, min(_TREND_PARTS, len(ranks) // 2))
    return bool(np.var([part.mean() for part in parts]) > _TREND * ranks.var())


def expanded_chains(weights: np.ndarray) -> np.ndarray:
    """Return (chain, draw) positions in a pooled row that repeat each draw by its weight.

    `weights` are (chain, draw), and a chain without any is left out. Weights that count steps give
    back those steps, up to the shortest chain's length. Others are resampled at even intervals.
    """
    counts = weights / weights[weights > 0].min()
    are_steps = counts.mean() <= _MOST_STEPS and np.allclose(counts, np.rint(counts), 0, 1e-4)
    chains = []
    for chain in np.flatnonzero(weights.any(axis=1)):
        columns = np.flatnonzero(weights[chain])
        if len(columns) > _TREND_PARTS and follow_a_trend(weights[chain, columns]):
            columns = np.random.default_rng(chain).permutation(columns)
        below = (np.rint(counts) if are_steps else weights)[chain, columns].cumsum()
        length = int(below[-1]) if are_steps else weights.shape[1]
        steps = below.searchsorted((np.arange(length) + 0.5) / length * below[-1])
        chains.append(chain * weights.shape[1] + columns[steps])
    return np.array([chain[: min(map(len, chains))] for chain in chains])


def resample(
    ordered: np.ndarray, weights: np.ndarray, size: int, stepped: np.ndarray
) -> np.ndarray:
    """Return the weighted quantiles of sorted rows at (i + 1/2) / size.

    They lie between draws, except beside ties, heavy draws and infinities, and in `stepped` rows.
    """
    values = np.empty((len(ordered), size))
    _quantiles(ordered, weights, stepped, values)
    return values


def inverse_cdf(ordered: np.ndarray, weights: np.ndarray, probs: list[float]) -> np.ndarray:
    """Return, for each sorted row and probability, the first draw whose weight reaches it."""
    below = weights.cumsum(axis=1)
    ranks = [(below < (prob - _SLACK) * below[:, -1:]).sum(axis=1) for prob in probs]
    return np.take_along_axis(ordered, np.column_stack(ranks), axis=1)


def narrowest(ordered: np.ndarray, weights: np.ndarray, prob: float, as_arviz: bool) -> np.ndarray:
    """Return each sorted row's narrowest window that holds `prob` of the weight.

    ArviZ's window holds more than `prob`, and is the first of equals. Otherwise it is the fullest.
    """
    ends = ordered[:, [0, -1]].copy()
    share, tie = (prob + _SLACK, 0.0) if as_arviz else (prob - _SLACK, empirical.MOST_TIED)
    _narrowest(ordered, weights, share, tie, ends)
    return ends


@kernel
def _narrowest(
    ordered: np.ndarray, weights: np.ndarray, share: float, tie: float, ends: np.ndarray
) -> None:
    """Slide a window along each row. Of widths within `tie` of each other, take the fullest."""
    n = ordered.shape[1]
    for row in range(len(ordered)):
        x, w = ordered[row], weights[row]
        needed = 0.0
        for i in range(n):
            needed += share * w[i]
        least, fullest, held, stop = np.inf, 0.0, 0.0, 0
        for start in range(n):
            while stop < n and (held < needed or stop == start or x[stop] == x[stop - 1]):
                held, stop = held + w[stop], stop + 1
            if held < needed:
                break
            width = 0.0 if x[stop - 1] == x[start] else x[stop - 1] - x[start]
            level = tie > 0 and width <= least * (1 + tie) and held > fullest
            if start == 0 or width < least * (1 - tie) or level:
                least, fullest, ends[row, 0], ends[row, 1] = width, held, x[start], x[stop - 1]
            held -= w[start]


@kernel
def _quantiles(
    ordered: np.ndarray, weights: np.ndarray, stepped: np.ndarray, values: np.ndarray
) -> None:
    """Walk through each row once. A draw stands at the middle of its own weight."""
    last, size = ordered.shape[1] - 1, values.shape[1]
    for row in range(len(ordered)):
        x, w = ordered[row], weights[row]
        total = 0.0
        for i in range(last + 1):
            total += w[i]
        i, middle = 0, w[0] / 2
        for j in range(size):
            wanted = (j + 0.5) * total / size
            while i < last - 1 and middle + (w[i] + w[i + 1]) / 2 < wanted:
                middle, i = middle + (w[i] + w[i + 1]) / 2, i + 1
            gap = x[i + 1] - x[i]
            tied = (i > 0 and x[i - 1] == x[i]) or (i + 1 < last and x[i + 1] == x[i + 2])
            tied = tied or max(w[i], w[i + 1]) * size > HEAVY * total
            share = (wanted - middle) / ((w[i] + w[i + 1]) / 2)
            if stepped[row] or tied or not (gap < np.inf and 0 < share < 1):
                values[row, j] = x[i] if wanted - middle < w[i] * (0.5 + _SLACK) else x[i + 1]
            else:
                values[row, j] = min(x[i] + share * gap, x[i + 1])
