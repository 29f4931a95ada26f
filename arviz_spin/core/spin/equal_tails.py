"""Equal-tailed intervals with optimised rank weights: the paper's "central (QP)"."""

import numpy as np

from arviz_spin.core import circular, empirical
from arviz_spin.core.options import Options
from arviz_spin.core.rows import subset
from arviz_spin.core.spin import averaging
from arviz_spin.core.spin.guards import holds_prob
from arviz_spin.core.spin.windows import fixed_windows


def central(draws: np.ndarray, traits: np.ndarray, prob: float, options: Options) -> np.ndarray:
    """Return (row, side) for sorted rows without NaN."""
    return circular.through_a_line(_on_a_line, draws, traits, prob, options, cut_by_mean=True)


def _on_a_line(draws: np.ndarray, traits: np.ndarray, prob: float, options: Options) -> np.ndarray:
    n = draws.shape[1]
    left_out = (n - empirical.fewest_held(n, prob)) // 2
    ends = draws[:, [left_out, n - 1 - left_out]]
    continuous = empirical.is_continuous(draws, traits, prob)
    if empirical.too_few(n, prob) or not continuous.any():
        return ends
    rows = subset(continuous)
    # Draw i stands for the share from i / n to (i + 1) / n. A bound is no draw, so it has no share.
    position = max(n * (1 - prob) / 2 - 0.5, 0)
    no_bound = np.full(continuous.sum(), np.inf)
    at = np.array([position, n - 1 - position])
    windows = fixed_windows(draws[rows], -no_bound, no_bound, at, options)
    refined = averaging.ends(windows, options.solver)
    sound = holds_prob(draws[rows], refined, prob) | (not options.guard)
    ends[rows] = np.where(sound[:, None] & ~np.isnan(refined), refined, ends[rows])
    return ends
