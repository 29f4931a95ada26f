"""Effective sizes, R-hat and the errors of the mean and sd, after Vehtari et al. (2021).

Where the last bit can matter, as in a quantile among ties or a mean far from zero, NumPy does the
arithmetic. Kernels may round differently.
"""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from arviz_spin.core.diagnostics.autocorrelation import effective_size
from arviz_spin.core.diagnostics.ranks import Ranks
from arviz_spin.core.sorting import Ranked

NAMES = ("ess_bulk", "ess_tail", "r_hat", "mcse_mean", "mcse_sd")

# A variance under this share of its mean square has too few digits left.
_CANCELLED = 1e-7
# Chains are stuck if under this share of the scores' variance lies within them.
_STUCK = 1e-4
# Beyond these variances, sums of fourth powers underflow or overflow.
_LEAST_VARIANCE, _MOST_VARIANCE = 1e-140, 1e140


class Definition(NamedTuple):
    """The choices that the paper leaves open, and in which ArviZ's versions differ."""

    tails: tuple[float, float]  # the probabilities of the quantiles behind `ess_tail`
    quantile: Literal["numpy", "mquantiles"]  # the same interpolation, rounded in two ways
    median_of_split: bool  # whether the median leaves out the middle draws of odd chains
    # The sd's error is that of a normal, or the delta method's with this series' effective size.
    sd_error: Literal["normal", "draws", "squares"]
    one_pass: bool  # whether the chains' means vary by their mean square less their squared mean


def diagnose(
    chains: np.ndarray, ranked: Ranked, definition: Definition
) -> tuple[np.ndarray, np.ndarray]:
    """Return (row, name) for (row, chain, draw) without NaN, and the rows that rounding decides.

    `ranked` are the same draws, pooled and sorted. No two programs agree on those rows,
    such as the R-hat of chains that are all stuck.
    """
    n_rows, n_chains, n = chains.shape
    is_fragile = np.zeros(n_rows, bool)

    def ess(series: np.ndarray) -> np.ndarray:
        sizes, is_close = effective_size(series, definition.one_pass)
        is_fragile[is_close] = True
        return sizes

    split = _split(chains)
    ordered, ranks = ranked.values, Ranks(_without_middles(ranked, n) if n % 2 else ranked)
    scores = ranks.scores().reshape(split.shape)
    bulk = ess(scores)
    cuts = (_quantile(ordered, prob, definition)[:, None, None] for prob in definition.tails)
    tail = np.minimum(*(ess((split <= cut).astype(float)) for cut in cuts))

    r_hat = np.full(n_rows, np.nan)
    if n_chains > 1:
        median = _median(ranks.ordered if definition.median_of_split else ordered)
        for series in scores, ranks.folded_scores(median).reshape(split.shape):
            found, is_stuck = _r_hat(series)
            r_hat = np.fmax(r_hat, found)
            is_fragile |= is_stuck

    of_mean, of_sd, is_lost = _errors(chains, ess, definition)
    least, most = ordered[:, 0], ordered[:, -1]
    is_fragile |= is_lost & (-np.inf < least) & (least < most) & (most < np.inf)
    return np.column_stack([bulk, tail, r_hat, of_mean, of_sd]), is_fragile


def _split(chains: np.ndarray) -> np.ndarray:
    """Return both halves of each chain in turn, without the middle draw of an odd chain."""
    n_rows, _, n = chains.shape
    return (np.delete(chains, n // 2, axis=2) if n % 2 else chains).reshape(n_rows, -1, n // 2)


def _without_middles(ranked: Ranked, n: int) -> Ranked:
    """Return the ranks of the split chains, given those of whole chains of odd length n."""
    chain, draw = np.divmod(ranked.positions, n)
    positions, is_kept = ranked.positions - chain - (draw > n // 2), draw != n // 2
    return Ranked(*(part[is_kept].reshape(len(part), -1) for part in (ranked.values, positions)))


def _median(ordered: np.ndarray) -> np.ndarray:
    n = ordered.shape[1]
    return ordered[:, (n - 1) // 2 : n // 2 + 1].mean(axis=1)


def _quantile(ordered: np.ndarray, prob: float, definition: Definition) -> np.ndarray:
    """Interpolate linearly. Between tied draws, `mquantiles` can come out just below them."""
    n = ordered.shape[1]
    if definition.quantile == "numpy":
        share, below = math.modf((n - 1) * prob)
        return np.quantile(ordered[:, int(below) : int(below) + 2], share, axis=1)
    share, rank = math.modf(n * prob + (1 - prob))
    return (1 - share) * ordered[:, int(rank) - 1] + share * ordered[:, int(rank)]


def _r_hat(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the potential scale reduction, and whether the chains are stuck at several values."""
    _, n_chains, n = scores.shape
    means = scores.mean(axis=2)
    mean_square = np.einsum("ijk,ijk->i", scores, scores) / (n_chains * n)
    within = (mean_square - np.square(means).mean(axis=1)) * n / (n - 1)
    r_hat = np.sqrt(means.var(axis=1, ddof=1) / within + (n - 1) / n)
    return r_hat, within < _STUCK * mean_square


def _errors(
    chains: np.ndarray, ess: Callable[[np.ndarray], np.ndarray], definition: Definition
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the errors of the mean and of the sd, and whether the moments have lost digits."""
    rows, split = chains.reshape(len(chains), -1), _split(chains)
    squares = rows - rows.mean(axis=1, keepdims=True)
    squares *= squares
    second, n = squares.mean(axis=1), rows.shape[1]
    sd, size = np.sqrt(second * n / (n - 1)), ess(split)
    of_mean = sd / np.sqrt(size)
    is_lost = ~((second > _LEAST_VARIANCE) & (second < _MOST_VARIANCE))
    if definition.sd_error == "normal":
        size = np.fmin(size, ess(split * split))
        return of_mean, sd * np.sqrt(np.e * (1 - 1 / size) ** (size - 1) - 1), is_lost
    if definition.sd_error == "squares":
        size = ess(_split(squares.reshape(chains.shape)))
    fourth = np.square(squares, out=squares).mean(axis=1)
    spread = fourth - second**2
    return of_mean, np.sqrt(spread / size / second / 4), is_lost | (spread < _CANCELLED * fourth)
