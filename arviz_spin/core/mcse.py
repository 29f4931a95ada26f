"""The Monte Carlo error of an interval's ends, from its spread over halves of the run."""

from dataclasses import replace

import numpy as np

from arviz_spin.core import circular
from arviz_spin.core.options import Options
from arviz_spin.core.shortest import shortest
from arviz_spin.core.statistic import sort_and_run

# Long enough to keep autocorrelation inside them, and enough of them to choose halves from.
N_STRETCHES = 20
N_HALVES = 16
_FEWEST_DRAWS = 4


def ends_and_errors(
    probs: tuple[float, ...], options: Options, draws: np.ndarray, traits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return (row, probability, side) twice, for rows in the order drawn. Sorts them in place."""
    parts = []
    for i, half in enumerate(_halves(draws.shape[1]) if draws.shape[1] >= _FEWEST_DRAWS else (), 1):
        # One table of resamples for all halves would pass its own luck on to the error.
        reseeded = replace(options, seed=int(options.seed) ^ i)
        parts.append(sort_and_run(shortest, probs, reseeded, draws.compress(half, axis=1), traits))
    ends = sort_and_run(shortest, probs, options, draws, traits)
    if not parts:
        return ends, np.full(ends.shape, np.nan)

    shifts = np.where(parts == ends, 0.0, parts - ends)
    angles = traits["circular"]
    shifts[:, angles] = circular.wrap(shifts[:, angles])
    # Dividing first keeps squares in range at any scale.
    unit = np.abs(shifts).max(axis=0)
    errors = np.where(unit > 0, unit * (shifts / unit).std(axis=0, ddof=1), 0.0)
    errors[np.isinf(unit) | np.isinf(ends)] = np.inf
    errors[_on_a_bound(ends, traits)] = 0
    return ends, errors


def errors(
    probs: tuple[float, ...], options: Options, draws: np.ndarray, traits: np.ndarray
) -> np.ndarray:
    """Return the errors alone."""
    return ends_and_errors(probs, options, draws, traits)[1]


def _halves(n_draws: int) -> list[np.ndarray]:
    """Choose halves of the stretches, as masks over the draws.

    They are rows of Paley's Hadamard matrix, so any two share exactly a quarter of the stretches,
    and each tells as much that is new as it can.
    """
    prime = N_STRETCHES - 1
    is_square = np.isin(np.arange(prime), np.arange(1, prime) ** 2 % prime)
    stretch = np.arange(n_draws) * N_STRETCHES // n_draws
    rows = (np.append(np.roll(is_square, i), True) ^ bool(i % 2) for i in range(N_HALVES))
    return [half for row in rows if 2 <= (half := row[stretch]).sum() < n_draws]


def _on_a_bound(ends: np.ndarray, traits: np.ndarray) -> np.ndarray:
    bounds = np.stack([traits["lower"], traits["upper"]], axis=1)[:, None, :]
    return (ends == bounds) & np.isfinite(bounds)
