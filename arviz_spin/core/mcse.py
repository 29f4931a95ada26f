"""The Monte Carlo error of an interval's ends, from its spread over halves of the run."""

import numpy as np

from arviz_spin.core import circular
from arviz_spin.core.options import Options
from arviz_spin.core.shortest import shortest
from arviz_spin.core.statistic import sort_and_run

# Long enough to keep autocorrelation inside them, and enough of them to choose halves from.
N_STRETCHES = 20
N_HALVES = 16


def ends_and_errors(
    probs: tuple[float, ...], options: Options, draws: np.ndarray, traits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return (row, probability, side) twice, for rows in the order drawn. Sorts them in place."""
    halves = _halves(draws.shape[1], options.seed)
    parts = [
        sort_and_run(shortest, probs, options, draws.compress(half, axis=1), traits)
        for half in halves
    ]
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


def _halves(n_draws: int, seed: int) -> list[np.ndarray]:
    """Choose halves of the stretches, as masks; each is followed by the other half."""
    if n_draws < 4:
        return []
    n_stretches = min(N_STRETCHES, n_draws)
    stretch = np.arange(n_draws) * n_stretches // n_draws
    rng = np.random.default_rng(int(seed))
    masks = [(rng.permutation(n_stretches) % 2 == 0)[stretch] for _ in range(N_HALVES // 2)]
    return [side for mask in masks for side in (mask, ~mask)]


def _on_a_bound(ends: np.ndarray, traits: np.ndarray) -> np.ndarray:
    bounds = np.stack([traits["lower"], traits["upper"]], axis=1)[:, None, :]
    return (ends == bounds) & np.isfinite(bounds)
