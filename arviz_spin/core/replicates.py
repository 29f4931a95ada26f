"""Half-sample replicates of a run, and the Monte Carlo error that their spread implies.

The run is cut into batches, and each replicate takes half of them, chosen by a row of a Hadamard
matrix: balanced repeated replication (McCarthy, 1969).
"""

from functools import cache

import numpy as np

from arviz_spin.core import circular, weighted
from arviz_spin.core.sample import Sample

# Long enough to keep autocorrelation inside them, and enough of them to choose halves from.
N_BATCHES = 20
N_REPLICATES = 16
_FEWEST_DRAWS = 4
# If half of the draws leave a smooth fit 1.5 times the bias, that is twice their mean shift.
_BIAS_PER_SHIFT = 2


def halves(n_draws: int, weights: np.ndarray | None, seed: int) -> list[np.ndarray]:
    """Return the columns of each replicate, all equally many. A very short run has none."""
    if n_draws < _FEWEST_DRAWS:
        return []
    firsts = -(-np.arange(N_BATCHES + 1) * n_draws // N_BATCHES)
    masks = _hadamard_rows().repeat(np.diff(firsts), axis=1)
    if weights is not None and weighted.follow_a_trend(weights[0]):
        masks = masks[:, np.random.default_rng(seed).permutation(n_draws)]
    columns = [np.flatnonzero(mask) for mask in masks]
    columns = [half for half in columns if 2 <= len(half) < n_draws]
    length = min(map(len, columns), default=0)
    return [half[:length] for half in columns]


def error_of_ends(
    ends: np.ndarray, replicated: np.ndarray, sample: Sample, with_bias: bool
) -> np.ndarray:
    """Return the standard deviation of (row, prob, side) ends over a first axis of replicates.

    `with_bias` adds that of a smooth fit.
    """
    shifts = np.where(replicated == ends, 0.0, replicated - ends)
    is_circular = sample.support["is_circular"]
    shifts[:, is_circular] = circular.wrap(shifts[:, is_circular])
    # Dividing first keeps squares in range at any scale.
    unit = np.abs(shifts).max(axis=0)
    shifts /= unit
    bias = _BIAS_PER_SHIFT * shifts.mean(axis=0) if with_bias else 0
    errors = np.where(unit > 0, unit * np.hypot(shifts.std(axis=0, ddof=1), bias), 0.0)
    errors[np.isinf(unit) | np.isinf(ends)] = np.inf
    bounds = np.stack([sample.support["lower"], sample.support["upper"]], axis=1)[:, None, :]
    errors[(ends == bounds) & np.isfinite(bounds)] = 0
    return errors


@cache
def _hadamard_rows() -> np.ndarray:
    """Return rows of Paley's matrix. Any two halves share a quarter, so none repeats another."""
    prime = N_BATCHES - 1
    is_square = np.isin(np.arange(prime), np.arange(1, prime) ** 2 % prime)
    rows = [np.append(np.roll(is_square, i), True) ^ bool(i % 2) for i in range(N_REPLICATES)]
    return np.array(rows)
