"""The mode of each row: the point that its shortest interval shrinks to."""

from dataclasses import replace

import numpy as np

from arviz_spin.core import circular, ladder, ties
from arviz_spin.core.options import Options
from arviz_spin.core.sample import Sample
from arviz_spin.core.support import subset
from arviz_spin.core.targets import Hdi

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


def modes(sample: Sample, chains: np.ndarray | None, options: Options) -> np.ndarray:
    """Return each row's mode. `chains` are the draws in the order drawn, unless it is a table."""
    options = replace(options, method="smooth")
    is_tied = (sample.support_types != ties.CONTINUOUS) | ties.long_runs(sample.values).any(axis=1)
    modes = np.empty(len(is_tied))
    if not is_tied.all():
        rows = subset(~is_tied)
        modes[rows] = _fitted_modes(sample.take(rows), options)
    for row in np.flatnonzero(is_tied):
        modes[row] = _mode_among_ties(sample.take(np.array([row])), options)
        if sample.support_types[row] != ties.CONTINUOUS:
            chain = None if chains is None else chains[row]
            is_discrete = sample.support_types[row] == ties.DISCRETE
            modes[row] = _commonest_or(modes[row], sample.values[row], chain, is_discrete)
    return np.where(sample.support["is_circular"], circular.wrap(modes), modes)


def _mode_among_ties(sample: Sample, options: Options) -> float:
    """Fit one row as if before rounding, since a narrow interval only jumps between levels."""
    (values,), support, (support_type,) = sample.values, sample.support, sample.support_types
    if support_type == ties.DISCRETE:
        support["lower"], support["upper"] = -np.inf, np.inf  # a level on a bound spreads past it
        offsets = values - _fitted_modes(
            replace(sample, values=ties.unrounded(values)[None]), options
        )
        return values[
            np.abs(circular.wrap(offsets) if support["is_circular"] else offsets).argmin()
        ]
    masses = ties.masses(values) if support_type == ties.MIXED else ()  # they would attract the fit
    rest = np.delete(values, [rank for mass in masses for rank in range(*mass)])
    unrounded = ties.unrounded(rest).clip(rest[0], rest[-1])
    return _fitted_modes(replace(sample, values=unrounded[None]), options)[0]


def _fitted_modes(sample: Sample, options: Options) -> np.ndarray:
    continuous = Sample(sample.values, sample.support, np.full(len(sample.values), ties.CONTINUOUS))
    return shrunk(ladder.estimate(continuous, Hdi(modal_prob(sample.size)), options).ends, sample)


def modal_prob(size: int) -> float:
    """Return the probability of the interval whose middle is the mode of so many values."""
    return float(np.interp(np.log(size), *_MODAL_PROBS))


def shrunk(ends: np.ndarray, sample: Sample) -> np.ndarray:
    """Return the point that each row's modal interval shrinks to."""
    rows, support, (lower, upper) = sample.values, sample.support, ends.T
    middle = np.where(lower == upper, lower, lower / 2 + upper / 2 + np.pi * (lower > upper))
    # An interval that reaches the outermost draws shrinks to them, or to a bound next to them.
    outer = int(_OUTERMOST * rows.shape[1])
    for end, bound, at_edge in (
        (lower, support["lower"], lower <= rows[:, outer]),
        (upper, support["upper"], upper >= rows[:, -1 - outer]),
    ):
        edge = np.where(np.abs(end - bound) < (upper - lower) / 2, bound, end)
        middle = np.where(at_edge & ~support["is_circular"], edge, middle)
    return middle


def _commonest_or(
    fitted: float, values: np.ndarray, chain: np.ndarray | None, is_discrete: bool
) -> float:
    """Return the commonest value if it stands out. Among many levels it is mere noise."""
    steps = ties.lattice_steps(values) if is_discrete else None
    levels = values if steps is None else steps
    _, firsts, counts = np.unique(levels, return_index=True, return_counts=True)
    first, most = firsts[counts.argmax()], counts.max()
    visits = most
    if chain is not None:
        visits = min((np.diff((chain == values[first]).astype(int), prepend=0) > 0).sum(), most)
    lead = 1 - counts[values[firsts].searchsorted(fitted, "right") - 1] / most
    towers = first in ties.masses(levels)[:, 0] or (is_discrete and lead > _SURE / visits**0.5)
    least = _LEAST_MASS if towers and visits >= _FEWEST_VISITS else _LEAST_SHARE
    return values[first] if most >= least * len(values) else fitted
