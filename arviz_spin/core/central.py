"""Equal-tailed intervals with optimised weights: the paper's "central (QP)"."""

import numpy as np

from arviz_spin.core import circular, empirical
from arviz_spin.core.options import Options
from arviz_spin.core.rows import subset
from arviz_spin.core.shortest import holds_prob, is_continuous


def central(draws: np.ndarray, traits: np.ndarray, prob: float, options: Options) -> np.ndarray:
    """Return (row, side) for sorted rows without NaN."""
    return circular.through_a_line(_on_a_line, draws, traits, prob, options, cut_by_mean=True)


def _on_a_line(draws: np.ndarray, traits: np.ndarray, prob: float, options: Options) -> np.ndarray:
    from arviz_spin.core import spin  # loads Numba

    n = draws.shape[1]
    left_out = (n - empirical.fewest_held(n, prob)) // 2
    ends = draws[:, [left_out, n - 1 - left_out]]
    continuous = is_continuous(draws, traits, prob)
    if empirical.too_few(n, prob) or not continuous.any():
        return ends
    rows = subset(continuous)
    # Draw i stands for the share from i / n to (i + 1) / n. A bound is no draw, so it has no share.
    position = max(n * (1 - prob) / 2 - 0.5, 0)
    no_bound = np.full(continuous.sum(), np.inf)
    at = np.array([position, n - 1 - position])
    windows = spin.fixed_windows(draws[rows], -no_bound, no_bound, at, options)
    refined = spin.ends(windows, options.solver)
    sound = holds_prob(draws[rows], refined, prob) | (not options.guard)
    ends[rows] = np.where(sound[:, None] & ~np.isnan(refined), refined, ends[rows])
    return ends
