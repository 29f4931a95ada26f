"""One scalar's Spin interval, with the weight that each end gives to every sorted draw."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from arviz_spin.core import empirical, ladder, masses, spin
from arviz_spin.core.options import Options
from arviz_spin.core.sample import Sample
from arviz_spin.core.spin import averaging, guards
from arviz_spin.core.spin.windows import Windows
from arviz_spin.core.targets import Given, Hdi, Method


class Explanation(NamedTuple):
    """An interval for which ``weights @ points`` is ``ends``."""

    ends: np.ndarray
    points: np.ndarray  # the sorted draws and declared bounds
    weights: np.ndarray  # (side, point)


def explain(sample: Sample, target: Hdi | Given, options: Options) -> Explanation:
    """Spell out the weights behind the interval that the ladder gives a sample of one row."""
    (ends,), (method,) = ladder.estimate(sample, target, options)
    values, support = sample.values, sample.support
    points = spin.with_bounds(values, support["lower"], support["upper"]).values[0]
    # An end that is a draw has all the weight on the outermost point inside it.
    ranks = points.searchsorted(ends[0], "left"), points.searchsorted(ends[1], "right") - 1
    weights = (np.arange(len(points)) == np.array(ranks)[:, None]).astype(float)
    first = int(support["lower"][0] > -np.inf)
    if method == Method.POINT_MASS:
        weights[:] = 0
        weights[:, first : first + sample.size] = masses.anchored(values[0], target.prob)
    elif method == Method.SPIN:
        near = guards.without_far_bounds(values, support) if options.guard else support
        solution = target.by_spin(replace(sample, support=near), options)
        averaged = _unfenced(solution.windows, options.solver)
        first -= int(near["lower"][0] > -np.inf)
        for side in np.flatnonzero(guards.onto_draws(values, solution.ends)[0] == ends):
            weights[side] = 0
            weights[side, first : first + averaged.shape[1]] = averaged[side]
    return Explanation(ends, points, weights)


def _unfenced(windows: Windows, solver: str) -> np.ndarray:
    """Return the rank weights, with those outside the fence moved to the two points around it.

    Points outside count as lying on the fence, so this leaves the weighted average as it was.
    """
    weights = averaging.rank_weights(windows, solver)[0]
    (origin, width), fence = windows.units[0], windows.fence[0]
    z = (windows.points[0] - origin) / width
    order = np.argsort((weights * z.clip(*fence)).sum(axis=1), kind="stable")
    for edge, outside in (fence[0], z < fence[0]), (fence[1], z > fence[1]):
        moved = weights[:, outside].sum(axis=1)
        weights[:, outside] = 0
        before, share = divmod(empirical.fractional_rank(z, edge), 1)
        weights[:, int(before)] += (1 - share) * moved
        weights[:, int(before) + bool(share)] += share * moved
    return weights[order]
