"""How extreme each whole curve is, for bands that hold a share of the curves.

A curve is one draw of all of a variable's scalars. Its depth is the least probability that
pointwise intervals can leave out before they miss it somewhere: the extreme rank of Myllymäki et
al. (2017), "Global envelope tests for spatial processes", JRSS B 79. A fresh curve is exchangeable
with the others, so intervals that leave out the q quantile of the depths miss a share q of them.
"""

from dataclasses import replace

import numpy as np
import scipy

from arviz_spin.core import circular, ladder
from arviz_spin.core.draws import Draws
from arviz_spin.core.options import Options
from arviz_spin.core.sample import Sample
from arviz_spin.core.support import support_of
from arviz_spin.core.targets import Hdi, Quantiles

_GOLDEN_RATIO = (1 + 5**0.5) / 2
# So many simulated draws measure an estimator's bias to a few percent of what it leaves out.
_SIMULATED_DRAWS = 2**19


def depths(draws: Draws, ends: np.ndarray | None) -> np.ndarray:
    """Return the depth of each draw among these rows, or infinity where none of them has it.

    Intervals split what they leave out between the tails as `ends`, shape (n_rows, 2), do; for
    None, equally.
    """
    n_draws = draws.values.shape[1]
    weights = np.ones(draws.values.shape) if draws.row_weights is None else draws.row_weights
    # A draw stands anywhere within its own weight. Whole ranks would be too coarse far out.
    within = (np.arange(n_draws) * _GOLDEN_RATIO + 0.5) % 1
    least = np.full(n_draws, np.inf)
    for row, values in enumerate(draws.values):
        exists = np.flatnonzero(~np.isnan(values) & (weights[row] > 0))
        if len(exists) < 2:
            continue
        values, limits = values[exists], np.zeros(2) if ends is None else ends[row]
        if draws.support["is_circular"][row]:
            (centre,) = circular.mean_and_sd(values[None])[0]
            values, limits = circular.wrap(values, centre), circular.wrap(limits, centre)
        order = values.argsort()
        values, weight = values[order], weights[row, exists[order]]
        below = np.append(0, weight.cumsum())
        lower_share = 0.5
        if ends is not None:
            left_out = (
                below[values.searchsorted(limits[0])],
                below[-1] - below[values.searchsorted(limits[1], "right")],
            )
            lower_share = (left_out[0] + weight.mean() / 2) / (sum(left_out) + weight.mean())
        # An interval that reaches a tied value holds all of its draws.
        rest = within[exists[order]] * weight
        lower_tail = below[values.searchsorted(values, "right")] - rest
        upper_tail = below[-1] - below[values.searchsorted(values, "left")] - rest
        depth = np.minimum(lower_tail / lower_share, upper_tail / (1 - lower_share)) / below[-1]
        least[exists[order]] = np.minimum(least[exists[order]], depth)
    return least


def truly_left_out(kind: str, prob: float, size: int, options: Options) -> float:
    """Return the probability that an estimator's intervals leave out of a normal, on average.

    A rank or two that matter little in one interval add up over the points of a band.
    """
    n_rows = _SIMULATED_DRAWS // size + 1
    draws = np.sort(np.random.default_rng(0).normal(size=(n_rows, size)))
    target = Hdi(prob) if kind == "hdi" else Quantiles.equal_tailed(prob)
    sample, options = Sample.of_sorted(draws, support_of(n_rows)), replace(options, solver="exact")
    ends = ladder.estimate(sample, target, options).ends
    return 1 - float(np.diff(scipy.special.ndtr(ends)).mean())
