"""What the ties in a sorted row mean: counts or a lattice, point masses, or nothing.

`support_types` judges a block of rows. `masses` and `lattice_steps` describe one row. All of them
read only sorted values, so draws that were resampled from weights serve if their ties were kept.
"""

import math

import numpy as np

# Ends may lie anywhere; anywhere, but some values have a probability of their own; only on draws.
CONTINUOUS, MIXED, DISCRETE = range(3)

# A mass has this many draws, and this share of Spin's window of √n ranks. Fewer move no end.
FEWEST_IN_MASS, MASS_PER_WINDOW = 3, 0.25
# A sampler that repeats the other values as often makes so long a run in this share of rows.
CHANCE_OF_RUN = 1e-3
# A mass towers this far over one of the values around it, which a rounded mode does not.
MASS_OVER_NEIGHBOUR = 4
# A lattice is coarse if its draws amount to at most this many equally likely levels. A normal
# rounded to a tenth of its sd has 35, and still gains from ends between them.
COARSE_LEVELS = 30
# Uneven levels must also be fewer than this times √n, or a short Metropolis run would pass.
UNEVEN_LEVELS_PER_WINDOW = 0.8
# Steps may be uneven by this share, as in float32 at an offset.
STEP_TOLERANCE = 0.02
# A table may have very few levels, so its middle ones must be far more even than chance makes them.
LISTED_TOLERANCE = 1e-3
# Among arbitrary values some gap divides the others, so this share must be single steps.
SINGLE_STEPS = 1 / 3
# Gaps under this share of the spread come from arithmetic: 0.1 + 0.2 is on the level of 0.3.
SAME_LEVEL = 1e-5


def support_types(draws: np.ndarray, support: np.ndarray) -> np.ndarray:
    """Return each sorted row's type. Judge all of a scalar's draws, and let parts inherit."""
    counted = (support["is_integer"] | _looks_counted(draws)) & ~support["is_circular"]
    found = np.where(counted, DISCRETE, CONTINUOUS)
    for row in np.flatnonzero(_may_hold_mass(draws) & ~counted):
        found[row] = _support_type(draws[row])
    return found


def is_plain(row: np.ndarray, too_often: int) -> bool:
    """Check quickly that a sorted row is finite, is CONTINUOUS, and repeats nothing so often."""
    least, middle, most = row.item(0), row.item(len(row) // 2), row.item(-1)
    if not math.isfinite(most - least) or middle.is_integer():
        return False
    lag = max(min(_least_mass(len(row)), too_often) - 1, 1)
    return not np.count_nonzero(row[lag:] == row[:-lag])


def lists_lattice(draws: np.ndarray) -> np.ndarray:
    """Tell which sorted rows list the levels of a grid, even or logarithmic, equally often."""
    return _lists_levels(draws, np.positive) | _lists_levels(draws, np.log)


def _lists_levels(draws: np.ndarray, scale: np.ufunc) -> np.ndarray:
    gaps = np.diff(scale(draws[:, max(draws.shape[1] // 2 - 2, 0) :][:, :5]))
    steps = gaps / gaps.min(axis=1, keepdims=True)
    found = (np.abs(steps - np.rint(steps)) < LISTED_TOLERANCE).all(axis=1)
    found &= (gaps.shape[1] > 1) | (gaps[:, 0] == 1)  # any two values are on some lattice
    found |= (draws[:, 0] == draws[:, 1]) & (draws[:, -1] == draws[:, -2])
    for row in np.flatnonzero(found):
        counts, levels = equal_runs(draws[row])[1], scale(draws[row])
        by_chance = len(counts) == 2 and counts[0] > 1  # as a fair coin's draws often are
        is_even = not (np.ptp(counts) or by_chance or np.isnan(levels[0]))
        found[row] = is_even and lattice_steps(levels) is not None
    return found


def masses(row: np.ndarray) -> np.ndarray:
    """Return (mass, side): the first and last rank of each finite point mass of a sorted row."""
    firsts, counts = equal_runs(row)
    chosen = _are_masses(counts) & np.isfinite(row[firsts])
    return np.column_stack([firsts, firsts + counts - 1])[chosen]


def long_runs(draws: np.ndarray) -> np.ndarray:
    """Mark the ranks of sorted rows from which a value is repeated as often as a mass."""
    lag = _least_mass(draws.shape[1]) - 1
    return draws[:, lag:] == draws[:, :-lag]


def unrounded(row: np.ndarray) -> np.ndarray:
    """Spread each value's repeats in a sorted row evenly around it, as if before rounding."""
    firsts, counts = equal_runs(row)
    gaps = np.diff(row[firsts], prepend=-np.inf, append=np.inf)
    room = np.nan_to_num(np.fmin(gaps[:-1], gaps[1:]), posinf=0)
    along = (np.arange(len(row)) - firsts.repeat(counts) + 0.5) / counts.repeat(counts) - 0.5
    return row + along * room.repeat(counts)


def lattice_steps(row: np.ndarray) -> np.ndarray | None:
    """Return how many steps each sorted draw is from the least, or None if they are on no lattice.

    Unlike the draws, these are free of rounding error. Infinite draws stay as they are.
    """
    finite = np.isfinite(row)
    firsts, counts = equal_runs(row[finite])
    if len(firsts) < 2:
        return None
    values = row[finite][firsts]
    gaps, outer = np.diff(values), len(values) // 10
    step = gaps[gaps > SAME_LEVEL * (values[-1 - outer] - values[outer])].min(initial=np.inf)
    steps = np.rint(gaps / step)
    errors = np.abs(gaps / step - steps)
    even = (errors <= STEP_TOLERANCE * steps)[steps > 0].all()
    even &= errors[steps == 0].sum() <= STEP_TOLERANCE
    if not (even and (steps == 1).sum() >= max(SINGLE_STEPS * (steps > 0).sum(), 1)):
        return None
    found = row.copy()
    found[finite] = np.append(0, steps.cumsum()).repeat(counts)
    return found


def _support_type(row: np.ndarray) -> int:
    row = row[np.isfinite(row)]
    counts = equal_runs(row)[1]
    if counts.max(initial=0) < _least_mass(len(row)):
        return CONTINUOUS
    is_mass = _are_masses(counts)
    levels = _effective_levels(counts[~is_mass])
    if min(levels, len(counts)) <= min(COARSE_LEVELS, UNEVEN_LEVELS_PER_WINDOW * len(row) ** 0.5):
        return DISCRETE
    # Arithmetic splits a level into a few values, so those are counted again by level.
    if levels <= 10 * COARSE_LEVELS and (steps := lattice_steps(row)) is not None:
        by_level = equal_runs(steps)[1]
        if _effective_levels(by_level[~_are_masses(by_level)]) <= COARSE_LEVELS:
            return DISCRETE
    return MIXED if is_mass.any() else CONTINUOUS


def equal_runs(row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first rank and the count of each value in a sorted row."""
    edges = np.ones(len(row) + 1, bool)
    edges[1:-1] = row[1:] != row[:-1]
    firsts = np.flatnonzero(edges)
    return firsts[:-1], firsts[1:] - firsts[:-1]


def _least_mass(n_draws: int) -> int:
    return max(FEWEST_IN_MASS, math.ceil(MASS_PER_WINDOW * math.sqrt(n_draws)))


def _are_masses(counts: np.ndarray) -> np.ndarray:
    """Tell which values are repeated too often for rejections or rounding to explain."""
    # Rejections make runs of geometric length, whose ratio is the share of values that repeat.
    ratio = max(int(np.count_nonzero(counts > 1)), 1) / (len(counts) + 1)
    by_chance = 1 + math.log(CHANCE_OF_RUN / len(counts)) / math.log(ratio)
    found = counts >= max(by_chance, _least_mass(counts.sum()))
    for i in np.flatnonzero(found):
        found[i] = counts[i] >= MASS_OVER_NEIGHBOUR * counts[max(i - 2, 0) : i + 3].min()
    return found


def _effective_levels(counts: np.ndarray) -> float:
    """Return one over the chance that two of the draws are equal."""
    pairs, n = int(counts @ (counts - 1)), int(counts.sum())
    return n * (n - 1) / pairs if pairs else math.inf


def _may_hold_mass(draws: np.ndarray) -> np.ndarray:
    """Rule out, on a few of their draws, most rows where no value is as common as a mass."""
    least = _least_mass(draws.shape[1])
    stride = max(least // 2, 1)
    seen, lag = draws[:, ::stride], least // stride - 1
    return (seen[:, lag:] == seen[:, :-lag]).any(axis=1)


def _looks_counted(draws: np.ndarray) -> np.ndarray:
    """Tell for each row whether it is whole numbers with ties, as stored counts are."""
    middle = draws[:, draws.shape[1] // 2]
    # Every float past 2**53 is whole, which says nothing about the variable.
    counted = (middle == np.rint(middle)) & (np.abs(middle) < 2.0**53)
    if counted.any():
        rows = draws[counted]
        finite_ties = (rows[:, 1:] == rows[:, :-1]) & np.isfinite(rows[:, 1:])
        counted[counted] = (rows == np.rint(rows)).all(axis=1) & finite_ties.any(axis=1)
    return counted
