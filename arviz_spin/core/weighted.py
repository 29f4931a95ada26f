"""Draws that count unequally. Weights come as (row, draw), or as one row that all share."""

import numpy as np

from arviz_spin.core import empirical
from arviz_spin.core.jit import kernel

# Lets sums of weights tie although they were rounded on the way.
_SLACK = 1e-9
# Sizes keep this many binary digits, so that rows with weights of their own share tables.
_SIZE_BITS = 5


def worth(weights: np.ndarray) -> np.ndarray:
    """Return how many equally weighted draws each row is worth: Kish's effective sample size."""
    return weights.sum(axis=-1) ** 2 / np.square(weights).sum(axis=-1)


def sizes(weights: np.ndarray) -> np.ndarray:
    """Return to how many values each row is evened out, or 0 if its weights are equal already."""
    size = np.maximum(worth(weights) * (1 + _SLACK), 2).astype(np.int64)
    dropped_bits = np.maximum(np.frexp(size)[1] - _SIZE_BITS, 0)
    unequal = weights.min(axis=1) < weights.max(axis=1) * (1 - _SLACK)
    return (size >> dropped_bits << dropped_bits) * unequal


def evened(ordered: np.ndarray, weights: np.ndarray, size: int, stepped: np.ndarray) -> np.ndarray:
    """Return the weighted quantiles of sorted rows at (i + 1/2) / size.

    They lie between draws, except beside ties and infinities, and in the rows that are `stepped`.
    """
    values = np.empty((len(ordered), size))
    _quantiles(ordered, weights, stepped, values)
    return values


def narrowest(row: np.ndarray, weights: np.ndarray, prob: float, as_arviz: bool) -> np.ndarray:
    """Return the narrowest window of a sorted row that holds `prob` of the weight.

    ArviZ's window holds more than `prob`, and is the first of equals. Otherwise it is the fullest.
    """
    firsts = np.flatnonzero(np.append(True, row[1:] != row[:-1]))
    values, below = row[firsts], np.append(0, np.add.reduceat(weights, firsts).cumsum())
    needed = below[-1] * min(prob + (_SLACK if as_arviz else -_SLACK), 1 - _SLACK)
    stops = below.searchsorted(below[:-1] + needed)
    stops = stops[stops < len(below)]
    ends = np.column_stack([values[: len(stops)], values[stops - 1]])
    if as_arviz:
        return ends[empirical.widths(ends, 1).argmin()]
    width = empirical.widths(ends, 1)[:, 0]
    held = below[stops] - below[: len(stops)]
    return ends[np.where(width <= width.min() * (1 + empirical.MOST_TIED), held, 0).argmax()]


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
            share = (wanted - middle) / ((w[i] + w[i + 1]) / 2)
            if stepped[row] or tied or not (gap < np.inf and 0 < share < 1):
                values[row, j] = x[i] if wanted - middle < w[i] * (0.5 + _SLACK) else x[i + 1]
            else:
                values[row, j] = min(x[i] + share * gap, x[i + 1])
