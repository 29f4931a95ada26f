"""The Monte Carlo error of an interval's ends, from its spread over halves of the run."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from arviz_spin.core import circular
from arviz_spin.core.draws import Draws
from arviz_spin.core.options import Options
from arviz_spin.core.statistic import intervals

# Long enough to keep autocorrelation inside them, and enough of them to choose halves from.
N_STRETCHES = 20
N_HALVES = 16
_FEWEST_DRAWS = 4
# One table of resamples for all halves would pass its own luck on to the error. Halves that share
# a table also share a call's fixed cost, unless memory matters more.
_HALVES_PER_TABLE = 4
_MOST_STACKED_DRAWS = 2**16
# Draws were put in order of likelihood, not of time, if the means of so many parts of the run
# explain this share of the variance in the weights' ranks. A chain would be worth about 20 draws.
_TREND_PARTS, _TREND = 50, 0.8
# By the number of draws, the error of corrected ends over their halves' spread. Halves of a short
# run are corrected less well than the whole; in a long one, all share the fit's bias.
_CORRECTED_FACTORS = (1000, 4000), (0.85, 1.15)


def ends_and_errors(
    probs: tuple[float, ...], options: Options, draws: Draws
) -> tuple[np.ndarray, np.ndarray]:
    """Return (row, probability, side) twice."""
    ends, traits = intervals(draws, probs, options), draws.traits
    parts = list(_ends_of_halves(probs, options, draws)) if draws.is_sample else []
    if not parts:
        return ends, np.full(ends.shape, np.nan)

    found = np.concatenate(parts)
    shifts = np.where(found == ends, 0.0, found - ends)
    angles = traits["circular"]
    shifts[:, angles] = circular.wrap(shifts[:, angles])
    # Dividing first keeps squares in range at any scale.
    unit = np.abs(shifts).max(axis=0)
    errors = np.where(unit > 0, unit * (shifts / unit).std(axis=0, ddof=1), 0.0)
    factor = np.interp(draws.values.shape[1], *_CORRECTED_FACTORS)
    errors *= factor ** traits["trust"][:, None, None]
    errors[np.isinf(unit) | np.isinf(ends)] = np.inf
    bounds = np.stack([traits["lower"], traits["upper"]], axis=1)[:, None, :]
    errors[(ends == bounds) & np.isfinite(bounds)] = 0
    return ends, errors


def errors(probs: tuple[float, ...], options: Options, draws: Draws) -> np.ndarray:
    """Return the errors alone."""
    return ends_and_errors(probs, options, draws)[1]


def _ends_of_halves(
    probs: tuple[float, ...], options: Options, draws: Draws
) -> Iterator[np.ndarray]:
    """Yield (half, row, probability, side), a few halves at a time."""
    n_rows, n_draws = draws.values.shape
    halves = _halves(n_draws)
    if (weights := draws.plain.weights) is not None and _follow_a_trend(weights[0]):
        shuffled = np.random.default_rng(int(options.seed)).permutation(n_draws)
        halves = [half[shuffled] for half in halves]
    length = min((half.sum() for half in halves), default=0)
    per_call = _HALVES_PER_TABLE if n_draws <= _MOST_STACKED_DRAWS else 1
    for first in range(0, len(halves), per_call):
        columns = [half.nonzero()[0][:length] for half in halves[first : first + per_call]]
        reseeded = replace(options, seed=int(options.seed) ^ (1 + first // _HALVES_PER_TABLE))
        ends = intervals(draws.halves(columns, options), probs, reseeded)
        yield ends.reshape(len(columns), n_rows, *ends.shape[1:])


def _follow_a_trend(weights: np.ndarray) -> bool:
    """Tell nested sampling's draws, which are independent, but of which no stretch is typical."""
    ranks = np.sort(weights).searchsorted(weights)
    parts = np.array_split(ranks, min(_TREND_PARTS, len(ranks) // 2))
    return bool(np.var([part.mean() for part in parts]) > _TREND * ranks.var())


def _halves(n_draws: int) -> list[np.ndarray]:
    """Choose halves of the stretches, as masks over the draws."""
    if n_draws < _FEWEST_DRAWS:
        return []
    firsts = -(-np.arange(N_STRETCHES + 1) * n_draws // N_STRETCHES)
    masks = (row.repeat(np.diff(firsts)) for row in _hadamard_rows())
    return [half for half in masks if 2 <= half.sum() < n_draws]


@cache
def _hadamard_rows() -> list[np.ndarray]:
    """Return rows of Paley's matrix. Any two halves share a quarter, so none repeats another."""
    prime = N_STRETCHES - 1
    is_square = np.isin(np.arange(prime), np.arange(1, prime) ** 2 % prime)
    return [np.append(np.roll(is_square, i), True) ^ bool(i % 2) for i in range(N_HALVES)]
