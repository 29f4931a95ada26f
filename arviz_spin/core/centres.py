"""Where a posterior is: its median and mode, and its probability within a range."""

from dataclasses import replace

import numpy as np

from arviz_spin.core import circular, ties
from arviz_spin.core.draws import Draws
from arviz_spin.core.options import Options

# The mode is the middle of the smooth fit's shortest interval of this probability.
_MODAL_PROB = 0.1
# A smaller point mass is more likely a sampler that was stuck for a while.
_LEAST_MASS = 0.02


def medians(draws: Draws) -> np.ndarray:
    """Return each row's median; for angles, on the circle cut opposite their mean."""
    rows, angles = draws.plain.even, draws.traits["circular"]
    if angles.any():
        rows = np.where(angles[:, None], circular.cut_open(rows, 0.5, by_mean=True), rows)
    below, above = rows[:, (rows.shape[1] - 1) // 2], rows[:, rows.shape[1] // 2]
    middle = np.where(below == above, below, below / 2 + above / 2)
    return np.where(angles, circular.wrap(middle), middle)


def modes(draws: Draws, options: Options) -> np.ndarray:
    """Return the point that each row's shortest interval shrinks to."""
    lower, upper = draws.shortest(_MODAL_PROB, replace(options, method="smooth", guard=True)).T
    traits, angles = draws.traits, draws.traits["circular"]
    middle = np.where(lower == upper, lower, lower / 2 + upper / 2)
    middle = np.where(angles, circular.wrap(middle + np.pi * (lower > upper)), middle)
    for end, bound in (lower, traits["lower"]), (upper, traits["upper"]):
        middle = np.where((end == bound) & ~angles, bound, middle)
    for row in np.flatnonzero(draws.kinds != ties.CONTINUOUS):
        values, is_discrete = draws.even[row], draws.kinds[row] == ties.DISCRETE
        levels = ties.lattice_steps(values) if is_discrete else None
        _, firsts, counts = np.unique(values if levels is None else levels, True, False, True)
        if is_discrete and counts.max() < _LEAST_MASS * len(values):
            # Among many levels the commonest is mere noise.
            middle[row] = values[np.abs(values - middle[row]).argmin()]
        elif counts.max() >= _LEAST_MASS * len(values):
            commonest = values[firsts[counts.argmax()]]
            middle[row] = circular.wrap(commonest) if angles[row] else commonest
    return middle


def share_within(draws: Draws, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Return each row's probability of a closed range. For angles it is an arc, as intervals are."""
    values, lower, upper = draws.plain.values, lower[:, None], upper[:, None]
    inside = (lower <= values) & (values <= upper)
    if (angles := draws.traits["circular"]).any():
        wrapped = circular.wrap(values)
        on_arc = (wrapped - lower) % circular.TURN <= (upper - lower) % circular.TURN
        on_line = (lower <= wrapped) & (wrapped <= upper)
        inside = np.where(angles[:, None], np.where(upper - lower < circular.TURN, on_arc, on_line), inside)
    weights = draws.plain.weights
    share = np.average(inside, 1, None if weights is None else np.broadcast_to(weights, inside.shape))
    return np.where(np.isnan(lower[:, 0]), np.nan, share)
