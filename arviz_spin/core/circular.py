"""Angles in radians: cutting the circle open so that linear estimators apply."""

from collections.abc import Callable

import numpy as np

from arviz_spin.core import empirical
from arviz_spin.core.options import Options

# Takes sorted rows, their traits, a probability and the options; returns each row's ends.
Estimator = Callable[[np.ndarray, np.ndarray, float, Options], np.ndarray]

TURN = 2 * np.pi


def wrap(angles: np.ndarray, centre: np.ndarray | float = 0.0) -> np.ndarray:
    """Move angles by whole turns to within half a turn of `centre`; those there stay exact."""
    return angles - TURN * np.rint((angles - centre) / TURN)


def mean_and_sd(
    angles: np.ndarray, weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's circular mean and standard deviation, as SciPy and ArviZ define them."""
    sine, cosine = (np.average(part(angles), 1, weights) for part in (np.sin, np.cos))
    resultant = np.minimum(np.hypot(sine, cosine), 1)
    return np.arctan2(sine, cosine), np.sqrt(np.abs(2 * np.log(resultant)))


def through_a_line(
    estimator: Estimator,
    draws: np.ndarray,
    traits: np.ndarray,
    prob: float,
    options: Options,
    *,
    cut_by_mean: bool,
) -> np.ndarray:
    """Run a linear estimator on sorted rows, of which some may be angles."""
    angles = traits["circular"]
    if not angles.any():
        return estimator(draws, traits, prob, options)
    draws = draws.copy()
    draws[angles] = cut_open(draws[angles], prob, cut_by_mean)
    ends = estimator(draws, traits, prob, options)
    ends[angles] = wrap(ends[angles])
    return ends


def cut_open(angles: np.ndarray, prob: float, by_mean: bool) -> np.ndarray:
    """Return sorted rows on a line whose two ends lie opposite the interval.

    ArviZ cuts opposite the circular mean, which can fall inside the shortest arc. Unless
    `by_mean`, the cut lies opposite the middle of that arc.
    """
    if by_mean:
        centre = mean_and_sd(angles)[0]
    else:
        around = np.sort(wrap(angles), axis=1)
        span = empirical.rank_span(angles.shape[1], prob)
        around = np.hstack([around, around[:, :span] + TURN])
        arcs = empirical.pick(around, empirical.least_widths(around, span)[0].argmax(axis=1), span)
        centre = wrap(arcs.mean(axis=1))
    return np.sort(wrap(angles, centre[:, None]), axis=1)
