"""Where a posterior is: its median and mode, and its probability within a range."""

from dataclasses import replace

import numpy as np

from arviz_spin.core import circular, ties
from arviz_spin.core.draws import Draws
from arviz_spin.core.options import Options
from arviz_spin.core.rows import subset
from arviz_spin.core.shortest import shortest

# The mode is the middle of the smooth fit's shortest interval, whose probability falls with the
# number of draws: a wide interval is less noisy, and a narrow one less biased by skew.
_MODAL_PROBS = np.log([500, 4000, 100_000]), (0.25, 0.15, 0.07)
# The commonest value is the mode if it has the first share of the draws. A point mass needs only
# the second, if the run comes back to it this often: a stuck chain or a heavy draw does not.
_LEAST_SHARE, _LEAST_MASS, _FEWEST_VISITS = 0.1, 0.02, 5
# So does a count that is commoner than the fitted mode by this many standard errors.
_SURE = 4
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
    options = replace(options, method="smooth")
    tied = (draws.kinds != ties.CONTINUOUS) | ties.long_runs(draws.even).any(axis=1)
    found = np.empty(len(tied))
    if not tied.all():
        rows = subset(~tied)
        found[rows] = _fitted_modes(draws.even[rows], draws.traits[rows], options)
    for row in np.flatnonzero(tied).tolist():
        found[row] = _mode_among_ties(draws, row, options)
    return np.where(draws.traits["circular"], circular.wrap(found), found)


def _mode_among_ties(draws: Draws, row: int, options: Options) -> float:
    """Fit the draws as if before rounding, since a narrow interval only jumps between levels."""
    values, traits, kind = draws.even[row], draws.traits[[row]], draws.kinds[row]
    if kind == ties.DISCRETE:
        traits["lower"], traits["upper"] = -np.inf, np.inf  # a level on a bound spreads past it
        offsets = values - _fitted_modes(ties.undone(values)[None], traits, options)[0]
        mode = values[np.abs(circular.wrap(offsets) if traits["circular"] else offsets).argmin()]
    else:
        masses = ties.masses(values) if kind == ties.MIXED else ()  # which would attract the fit
        rest = np.delete(values, [i for each in masses for i in range(*each)])
        mode = _fitted_modes(ties.undone(rest).clip(rest[0], rest[-1])[None], traits, options)[0]
    return mode if kind == ties.CONTINUOUS else _commonest_or(mode, draws, row)


def _fitted_modes(rows: np.ndarray, traits: np.ndarray, options: Options) -> np.ndarray:
    prob = float(np.interp(np.log(rows.shape[1]), *_MODAL_PROBS))
    lower, upper = shortest(rows, traits, prob, options, np.full(len(rows), ties.CONTINUOUS)).T
    middle = np.where(lower == upper, lower, lower / 2 + upper / 2 + np.pi * (lower > upper))
    # An interval that reaches the outermost draws shrinks to them, or to a bound next to them.
    outer = int(_OUTERMOST * rows.shape[1])
    for end, bound, at_edge in (
        (lower, traits["lower"], lower <= rows[:, outer]),
        (upper, traits["upper"], upper >= rows[:, -1 - outer]),
    ):
        edge = np.where(np.abs(end - bound) < (upper - lower) / 2, bound, end)
        middle = np.where(at_edge & ~traits["circular"], edge, middle)
    return middle


def _commonest_or(fitted: float, draws: Draws, row: int) -> float:
    """Return the commonest value if it stands out. Among many levels it is mere noise."""
    values, is_discrete = draws.even[row], draws.kinds[row] == ties.DISCRETE
    steps = ties.lattice_steps(values) if is_discrete else None
    levels = values if steps is None else steps
    _, firsts, counts = np.unique(levels, return_index=True, return_counts=True)
    first, most = firsts[counts.argmax()], counts.max()
    arrivals = np.diff((draws.values[row] == values[first]).astype(int), prepend=0) > 0
    visits = min(arrivals.sum(), most) if draws.is_sample else most
    lead = 1 - counts[values[firsts].searchsorted(fitted, "right") - 1] / most
    towers = first in ties.masses(levels)[:, 0] or (is_discrete and lead > _SURE / visits**0.5)
    least = _LEAST_MASS if towers and visits >= _FEWEST_VISITS else _LEAST_SHARE
    return values[first] if most >= least * len(values) else fitted


def share_within(draws: Draws, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Return each row's probability of a closed range. For angles a finite one is an arc."""
    values, lower, upper = draws.plain.values, lower[:, None], upper[:, None]
    inside = (lower <= values) & (values <= upper)
    if (angles := draws.traits["circular"]).any():
        length = np.where(upper < lower, (upper - lower) % circular.TURN, upper - lower)
        on_arc = (values - lower) % circular.TURN <= length
        inside = np.where(angles[:, None] & np.isfinite(lower + upper), on_arc, inside)
    weights = draws.plain.weights
    share = np.average(
        inside, 1, None if weights is None else np.broadcast_to(weights, inside.shape)
    )
    return np.where(np.isnan(lower[:, 0]), np.nan, share)
