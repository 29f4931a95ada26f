"""Angles in radians: cutting the circle open so that linear estimators apply."""

import numpy as np

from arviz_spin.core import empirical

TURN = 2 * np.pi
# Radians that were never wrapped may stray past a full turn, but seldom by half a turn more.
MOST_RADIANS = 3 * np.pi
# Angles wrap at another period if joining the ends of their range shortens the arc of nine tenths
# of them by the first factor, and if at both ends the outermost twentieth of them is no more spread
# out than the second factor times the next. A mode's own tail is over twice as spread out.
_SHORTENED, _ABRUPT, _FEWEST_FOR_PERIOD = 0.6, 1.8, 500


def wrap(angles: np.ndarray, centre: np.ndarray | float = 0.0) -> np.ndarray:
    """Move angles by whole turns to within half a turn of `centre`; those there stay exact."""
    return angles - TURN * np.rint((angles - centre) / TURN)


def are_radians(angles: np.ndarray) -> np.ndarray:
    """Tell for each row whether its finite values could be radians."""
    return ~(np.isfinite(angles) & (np.abs(angles) > MOST_RADIANS)).any(axis=-1)


def wraps_early(angles: np.ndarray) -> bool:
    """Detect a row of angles that end abruptly, and go on at the other end of their range."""
    row = np.sort(angles[np.isfinite(angles)])
    if len(row) < _FEWEST_FOR_PERIOD or np.median(np.diff(row)) == 0:  # ties end abruptly anyway
        return False
    span, outer = int(0.9 * len(row)), len(row) // 20
    joined, apart = (
        empirical.widths(np.append(row, row[:span] + period), span).min()
        for period in (row[-1] - row[0], TURN)
    )
    last, second = np.abs(np.diff(row[[[0, outer, 2 * outer], [-1, -1 - outer, -1 - 2 * outer]]])).T
    # Where an end holds few draws, its outermost twentieth reaches across the gap.
    is_abrupt = (last < _ABRUPT * second) | (last > joined)
    return bool(joined < _SHORTENED * apart and is_abrupt.all() and row[-1] - row[0] < TURN)


def mean_and_sd(
    angles: np.ndarray, weights: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's circular mean and standard deviation, as SciPy and ArviZ define them."""
    sine, cosine = (np.average(part(angles), 1, weights) for part in (np.sin, np.cos))
    resultant = np.minimum(np.hypot(sine, cosine), 1)
    return np.arctan2(sine, cosine), np.sqrt(np.abs(2 * np.log(resultant)))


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
