"""Whether distributions describe their scalars' draws.

Given the parameter draws, predictive draws are independent, also between points, and the plain
average of their densities is exactly their pooled distribution. Their places in it are therefore
uniform, however badly the chains have mixed. Neyman's smooth test looks for departures.
"""

from functools import cache

import numpy as np
import scipy

from arviz_spin.core.predictive.curves import Counts, Curve
from arviz_spin.core.ties import FEWEST_IN_MASS, equal_runs

# Location, scale, skew and tails.
N_SCORES = 4
# The chance of a false alarm, for each of the two tests.
_FALSE_ALARM = 1e-3
# Draws are counted between these probits.
_PROBITS = np.linspace(-2.4, 2.4, 25)
# A score may be off by this multiple of a curve's error in total probability, and by this much.
_SLACK_FACTOR, _LEAST_SLACK = 2.0, 5e-4


def scores(curve: Curve, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return standard scores for a scalar's draws, and last the slack that they are allowed."""
    before, after = curve.cdf(draws, inclusive=False), curve.cdf(draws)
    places = before + rng.random(len(draws)) * (after - before)
    edges, polynomials = _polynomials()
    means = polynomials[edges.searchsorted(places)].mean(axis=0)
    slack = _LEAST_SLACK + _SLACK_FACTOR * abs(curve.total - 1)
    return np.sqrt(len(draws)) * np.append(means, slack)


def is_clipped(curve: Curve, draws: np.ndarray) -> bool:
    """Tell whether sorted draws pile up on an extreme that a continuous curve reaches past."""
    if isinstance(curve, Counts):
        return False
    ties = equal_runs(draws)[1]
    # Draws that underflow pile up beside a bound.
    is_inside = np.abs(draws[[0, -1]] - [curve.starts[0], curve.ends[-1]]) > 1e-6 * np.ptp(draws)
    # Rounded or repeated draws tie everywhere, so a pile has over twice as many as any other value.
    fewest = max(FEWEST_IN_MASS, 2 * int(ties[1:-1].max(initial=0)) + 1)
    return bool((is_inside & (ties[[0, -1]] >= fewest)).any())


def misfit(table: np.ndarray) -> float:
    """Judge the `scores` of a variable's points. Over 1, the draws have another distribution.

    One test sums their squares. The other sums runs of 1, 2, 4 and more neighbouring points.
    """
    n_points = len(table)
    if not n_points:
        return 0.0
    squares = (table[:, :-1] ** 2 / (1 + table[:, -1:] ** 2)).sum(axis=0).max()
    worst = squares / scipy.special.chdtri(n_points, _FALSE_ALARM / N_SCORES)
    n_lengths = (n_points - 1).bit_length() + 1
    for length in 2 ** np.arange(n_lengths):
        firsts = np.arange(0, n_points, length)
        sums = np.add.reduceat(table, firsts)
        z = (np.abs(sums[:, :-1]) - sums[:, -1:]).max(axis=1) / np.diff([*firsts, n_points]) ** 0.5
        limit = -scipy.special.ndtri(_FALSE_ALARM / (2 * N_SCORES * n_lengths * len(firsts)))
        worst = max(worst, z.max() / limit)
    return worst


@cache
def _polynomials() -> tuple[np.ndarray, np.ndarray]:
    """Return the bins' edges, and orthonormal polynomials in their probits: (bin, degree)."""
    edges = scipy.special.ndtr(_PROBITS)
    roots = np.sqrt(np.diff(edges, prepend=0, append=1))[:, None]
    powers = np.vander(np.linspace(-1, 1, len(roots)), N_SCORES + 1, increasing=True)
    return edges, np.linalg.qr(roots * powers)[0][:, 1:] / roots
