"""Where a posterior is: its median and mode, and its probability within a range."""

from dataclasses import replace

import numpy as np

from arviz_spin.core import circular, ties
from arviz_spin.core.draws import Draws
from arviz_spin.core.options import Options
from arviz_spin.core.shortest import shortest

# The mode is the middle of the smooth fit's shortest interval, whose probability falls with the
# number of draws: a wide interval is less noisy, and a narrow one less biased by skew.
_MODAL_PROBS = np.log([500, 4000, 100_000]), (0.25, 0.15, 0.07)
# The least share of a point mass, below which a sampler was more likely stuck for a while, and of
# a lattice's commonest level.
_LEAST_MASS, _LEAST_LEVEL = 0.02, 0.1
# An interval that leaves out less than this on one side reaches the edge.
_OUTERMOST = 0.015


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
    traits, angles = draws.traits, draws.traits["circular"]
    options, kinds = replace(options, method="smooth"), np.full(len(traits), ties.CONTINUOUS)
    rows = draws.even
    prob = float(np.interp(np.log(rows.shape[1]), *_MODAL_PROBS))
    lower, upper = shortest(rows, traits, prob, options, kinds).T
    middle = np.where(lower == upper, lower, lower / 2 + upper / 2)
    middle = np.where(angles, circular.wrap(middle + np.pi * (lower > upper)), middle)
    # An interval that reaches the outermost draws shrinks to them, or to a bound next to them.
    outer = int(_OUTERMOST * rows.shape[1])
    for end, bound, at_edge in (
        (lower, traits["lower"], lower <= rows[:, outer]),
        (upper, traits["upper"], upper >= rows[:, -1 - outer]),
    ):
        edge = np.where(np.abs(end - bound) < (upper - lower) / 2, bound, end)
        middle = np.where(at_edge & ~angles, edge, middle)
    for row in np.flatnonzero(draws.kinds != ties.CONTINUOUS):
        found = _tied_mode(draws.even[row], draws.kinds[row] == ties.DISCRETE, middle[row])
        middle[row] = circular.wrap(found) if angles[row] else found
    return middle


def _tied_mode(row: np.ndarray, is_discrete: bool, fitted: float) -> np.ndarray:
    """Return the commonest value if it stands out. Among many levels it is mere noise."""
    steps = ties.lattice_steps(row) if is_discrete else None
    levels = row if steps is None else steps
    _, firsts, counts = np.unique(levels, return_index=True, return_counts=True)
    first, share = firsts[counts.argmax()], counts.max() / len(row)
    if share >= (_LEAST_MASS if first in ties.masses(levels)[:, 0] else _LEAST_LEVEL):
        return row[first]
    return row[np.abs(row - fitted).argmin()] if is_discrete else np.asarray(fitted)


def share_within(draws: Draws, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Return each row's probability of a closed range. For angles it is an arc."""
    values, lower, upper = draws.plain.values, lower[:, None], upper[:, None]
    inside = (lower <= values) & (values <= upper)
    if (angles := draws.traits["circular"]).any():
        wrapped = circular.wrap(values)
        on_arc = (wrapped - lower) % circular.TURN <= (upper - lower) % circular.TURN
        on_line = (lower <= wrapped) & (wrapped <= upper)
        inside = np.where(
            angles[:, None], np.where(upper - lower < circular.TURN, on_arc, on_line), inside
        )
    weights = draws.plain.weights
    share = np.average(
        inside, 1, None if weights is None else np.broadcast_to(weights, inside.shape)
    )
    return np.where(np.isnan(lower[:, 0]), np.nan, share)
