"""Spin, the shortest probability interval. `solve` shows the paper's steps in order.

Ying Liu, Andrew Gelman and Tian Zheng (2015), "Simulation-efficient shortest probability
intervals", Statistics and Computing 25. Sections and equations are those of arXiv:1302.2142.

programme     The quadratic programme in cvxpy, which defines the rank weights of one window
closed_form   Its exact solution
resamples     The bootstrap
search        Each resample's narrowest pair of ranks
windows       Where each resample's programmes lie
averaging     From all their solutions to two ends
guards        Where we depart from the paper
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from arviz_spin.core.options import Options
from arviz_spin.core.spin import averaging, windows
from arviz_spin.core.spin.windows import Windows, with_bounds

__all__ = ["Solution", "solve", "with_bounds"]


class Solution(NamedTuple):
    """The ends, shape (n_rows, 2), which are NaN in a row without width, and their windows."""

    ends: np.ndarray
    windows: Windows


def solve(
    draws: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    prob: float,
    options: Options,
    ranks: Iterable[float] | None = None,
) -> Solution:
    """Estimate each end of an interval by a weighted average of order statistics.

    `draws` has a sorted row for each scalar, and all have bounds on the same sides. The interval
    is the shortest one that holds `prob`, or else the one between two fractional `ranks`.
    """
    # Section 2.5: each bound joins the draws as a pseudo-datapoint.
    points = with_bounds(draws, lower, upper)

    # Section 2.4: draw B bootstrap resamples, of which only the tails are needed.
    ranks = None if ranks is None else tuple(ranks)
    n = points.values.shape[1]
    bootstrap = windows.bootstrap(n, points.has_lower, points.has_upper, prob, ranks, options)

    # Equation (2): find each resample's empirical shortest interval, and take a window of about
    # √n order statistics around each of its ends.
    if ranks is None:
        around_ends = windows.around_shortest(points, bootstrap, options.guard)
    else:
        around_ends = windows.around_ranks(points, bootstrap, ranks)

    # Equations (3) to (5) give the mean squared error of a weighted average of those order
    # statistics, and (6) keeps the weights triangular. Minimise the error in every window, and
    # apply the weights to the original points.
    if options.solver == "osqp":
        sums = averaging.sums_by_programme(around_ends)
    else:
        sums = averaging.sums_in_closed_form(around_ends)

    # Section 2.4: the final weights, and so the ends, are the average over the resamples.
    return Solution(averaging.mean_ends(sums, around_ends), around_ends)
