"""Equal-tailed intervals with optimised rank weights: the paper's "central (QP)"."""

from functools import partial

import numpy as np

from arviz_spin.core import circular, empirical, masses, ties
from arviz_spin.core.options import Options
from arviz_spin.core.rows import subset
from arviz_spin.core.spin import averaging
from arviz_spin.core.spin.guards import holds_prob, onto_draws
from arviz_spin.core.spin.windows import fixed_windows


def central(
    draws: np.ndarray, traits: np.ndarray, prob: float, options: Options, kinds: np.ndarray
) -> np.ndarray:
    """Return (row, side) for sorted rows without NaN."""
    estimator = partial(_on_a_line, kinds)
    return circular.through_a_line(estimator, draws, traits, prob, options, cut_by_mean=True)


def _on_a_line(
    kinds: np.ndarray, draws: np.ndarray, traits: np.ndarray, prob: float, options: Options
) -> np.ndarray:
    n = draws.shape[1]
    left_out = (n - empirical.fewest_held(n, prob)) // 2
    ends = draws[:, [left_out, n - 1 - left_out]]
    continuous = (kinds != ties.DISCRETE) & empirical.is_spread(draws, prob)
    if empirical.too_few(n, prob) or not continuous.any():
        return ends
    rows = subset(continuous)
    # Draw i stands for the share from i / n to (i + 1) / n. A bound is no draw, so it has no share.
    position = max(n * (1 - prob) / 2 - 0.5, 0)
    no_bound = np.full(continuous.sum(), np.inf)
    at = np.array([position, n - 1 - position])
    windows = fixed_windows(draws[rows], -no_bound, no_bound, at, options)
    refined = onto_draws(draws[rows], averaging.ends(windows, options.solver))
    for i, row in enumerate(np.flatnonzero(continuous)):
        if options.guard and kinds[row] == ties.MIXED:
            refined[i] = masses.not_past(draws[row], ties.masses(draws[row]), refined[i], ends[row])
    sound = holds_prob(draws[rows], refined, prob) | (not options.guard)
    ends[rows] = np.where(sound[:, None] & ~np.isnan(refined), refined, ends[rows])
    return ends
