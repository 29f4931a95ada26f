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
# The commonest value is the mode if it has the first share of the draws. A point mass needs only
# the second, if the run comes back to it this often: a stuck chain or a heavy draw does not.
_LEAST_SHARE, _LEAST_MASS, _FEWEST_VISITS = 0.1, 0.02, 5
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
    found = _fitted_modes(draws.even, draws.traits, options)
    tied = (draws.kinds != ties.CONTINUOUS) | ties.long_runs(draws.even).any(axis=1)
    for row in np.flatnonzero(tied):
        found[row] = _mode_among_ties(draws, row, options)
    return np.where(draws.traits["circular"], circular.wrap(found), found)


def _mode_among_ties(draws: Draws, row: int, options: Options) -> float:
    """Fit the draws as if before rounding, since a narrow interval only jumps between levels."""
    values, traits, kind = draws.even[row], draws.traits[[row]], draws.kinds[row]
    if kind != ties.CONTINUOUS:
        commonest = _commonest(values, draws.values[row], kind == ties.DISCRETE)
        if commonest is not None:
            return commonest
    if kind == ties.DISCRETE:
        traits["lower"], traits["upper"] = -np.inf, np.inf  # a level on a bound spreads past it
        fitted = _fitted_modes(ties.undone(values)[None], traits, options)[0]
        return values[np.abs(values - fitted).argmin()]
    if kind == ties.MIXED:  # Lesser masses would only attract the fit.
        values = np.delete(values, [i for each in ties.masses(values) for i in range(*each)])
    return _fitted_modes(ties.undone(values).clip(values[0], values[-1])[None], traits, options)[0]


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


def _commonest(row: np.ndarray, chain: np.ndarray, is_discrete: bool) -> float | None:
    """Return the commonest value if it stands out. Among many levels it is mere noise."""
    steps = ties.lattice_steps(row) if is_discrete else None
    levels = row if steps is None else steps
    _, firsts, counts = np.unique(levels, return_index=True, return_counts=True)
    first, share = firsts[counts.argmax()], counts.max() / len(row)
    visits = np.count_nonzero(np.diff((chain == row[first]).astype(int), prepend=0) > 0)
    is_mass = visits >= _FEWEST_VISITS and first in ties.masses(levels)[:, 0]
    return row[first] if share >= (_LEAST_MASS if is_mass else _LEAST_SHARE) else None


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
