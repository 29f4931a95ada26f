"""Finding valleys: stretches where sorted draws are surely sparser than on both sides.

The width of a window of m ranks, times the density there, is nearly Gamma(m). That bounds the
density in every window, at every scale, without a bandwidth. A window lies in a valley if its
upper bound is below a lower bound somewhere to its left, and one somewhere to its right.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from arviz_spin.core import circular

# Bounds lie sqrt(SCAN_PENALTY * log(n / m)) + SCAN_MARGIN standard errors out: a small window is
# one of many. Chosen so that flat densities, the hardest case, seldom show a valley.
SCAN_PENALTY = 1.0
SCAN_MARGIN = 0.8
# A clear gap is this much sparser than its sides beyond doubt, more than autocorrelation explains.
CLEAR_DEPTH = 2.0
# On a lattice, a gap is wider than this many steps.
GAP_STEPS = 2.5
# A value is a point mass if it is repeated this much more often than others are.
POINT_MASS_RATIO = 20
# The first look at a row takes about this many of its draws.
_SCREEN_DRAWS = 160


class Points(NamedTuple):
    """Finite sorted draws, with their ties resolved."""

    values: np.ndarray
    step: float  # of the lattice that they lay on, or 0


def spans_gap(draws: np.ndarray, traits: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Tell for each sorted row whether its interval spans a clear gap between modes."""
    with np.errstate(all="ignore"):
        if (angles := traits["circular"]).any():
            draws, ends = draws.copy(), ends.copy()
            draws[angles], ends[angles] = around_arcs(draws[angles], ends[angles])
        spans = _may_span_gap(draws, ends)
        for row in np.flatnonzero(spans):
            spans[row] = _clear_gap(draws[row], *ends[row]) is not None
    return spans


def around_arcs(angles: np.ndarray, arcs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Cut each row of angles open opposite its arc; return it sorted, and the arc on that line."""
    lower = arcs[:, :1]
    upper = arcs[:, 1:] + circular.TURN * (arcs[:, 1:] < lower)
    return np.sort(circular.wrap(angles, (lower + upper) / 2), axis=1), np.hstack([lower, upper])


def untie(row: np.ndarray) -> Points:
    """Spread rounded draws over their lattice, or count repeated draws once, bar point masses."""
    row = row[np.isfinite(row)]
    firsts = np.flatnonzero(np.diff(row, prepend=-np.inf))
    if len(firsts) in (1, len(row)):
        return Points(row[firsts], 0.0)
    values, counts = row[firsts], np.diff(firsts, append=len(row))
    spacings = np.diff(values)
    quartile = (len(spacings) - 1) // 4
    step = float(np.partition(spacings, quartile)[quartile])
    on_lattice = np.count_nonzero(abs(spacings - step) < 0.1 * step) > quartile
    if not on_lattice:
        beside = np.minimum(np.append(counts[1:], len(row)), np.append(len(row), counts[:-1]))
        usual = int(np.median(counts))
        is_mass = counts > np.maximum(POINT_MASS_RATIO * np.maximum(beside, usual), len(row) / 100)
        counts = np.where(is_mass, counts // usual, 1)
    reach = np.where(spacings > GAP_STEPS * step, step, spacings) / 2
    below, above = np.append(step / 2, reach), np.append(reach, step / 2)
    owner = np.repeat(np.arange(len(values)), counts)
    within = (np.arange(len(owner)) - (counts.cumsum() - counts)[owner] + 0.5) / counts[owner]
    spread = values[owner] + (within * (below + above)[owner] - below[owner])
    return Points(spread, step if on_lattice else 0.0)


@lru_cache(maxsize=64)
def _scales(n: int, stride: int = 1, inflation: float = 1.0) -> list[tuple[int, float, float]]:
    """Return window sizes, in strides, each with bounds on its width times the draws per unit."""
    from scipy.special import gammaincinv, ndtr

    sizes = 2 ** np.arange(max(n // (2 * stride), 1).bit_length())
    draws = sizes * stride
    tail = ndtr(-np.sqrt(SCAN_PENALTY * np.log(n / draws)) - SCAN_MARGIN)
    shape = draws / inflation
    fewest, most = gammaincinv(shape, tail), gammaincinv(np.maximum(shape, 1), 1 - tail)
    return list(zip(sizes.tolist(), inflation * fewest, inflation * most, strict=True))


def _peaks(
    values: np.ndarray, scales: list[tuple[int, float, float]], step: np.ndarray | float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """Return the highest density that is sure to be reached up to each value, and from it on."""
    left, right = np.zeros_like(values), np.zeros_like(values)
    for size, fewest, _ in scales:
        density = fewest / (values[size:] - values[:-size] + step)
        np.fmax(left[size:], density, out=left[size:])
        np.fmax(right[:-size], density, out=right[:-size])
    return np.maximum.accumulate(left), np.maximum.accumulate(right[::-1])[::-1]


def _may_span_gap(draws: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Rule out most rows at once, on a few of their draws."""
    n = draws.shape[1]
    stride = max(n // _SCREEN_DRAWS, 1)
    values = np.ascontiguousarray(draws[:, (n - 1) % stride // 2 :: stride].T)
    spacings = np.diff(values, axis=0)
    least = np.where(spacings > 0, spacings, np.inf).min(axis=0)
    step = np.where((spacings == 0).any(axis=0), least, 0)
    scales = _scales(n, stride)
    left, right = _peaks(values, scales, step)
    left[values > ends[:, 1]], right[values < ends[:, 0]] = 0, 0
    found = np.zeros(len(draws), bool)
    for size, _, most in scales:
        width = values[size:] - values[:-size] - step
        found |= (np.minimum(left[:-size], right[size:]) * width > most).any(axis=0)
    return found


def _clear_gap(row: np.ndarray, lower: float, upper: float) -> float | None:
    """Return the middle of the clearest gap inside an interval, if it has one."""
    values, step = untie(row)
    first, stop = values.searchsorted([lower - step / 2, upper + step / 2])
    if stop - first < 4:
        return None
    scales = _scales(len(values))
    left, right = (peak[first:stop] for peak in _peaks(values, scales))
    # A valley that is denser than the interval's surroundings belongs to the region.
    ceiling = _density_beside(values, first, stop - 1)
    inside, best, middle = values[first:stop], 1.0, None
    for size, _, most in scales:
        width = inside[size:] - inside[:-size]
        sides = np.minimum(left[:-size], right[size:]) / CLEAR_DEPTH
        clarity = width * np.minimum(sides / most, ceiling / (2 * size + 1))
        clarity[width <= GAP_STEPS * step] = 0
        if clarity.max(initial=0) > best:
            start = clarity.argmax()
            best, middle = clarity[start], inside[start] + width[start] / 2
    return middle


def _density_beside(values: np.ndarray, first: int, last: int) -> float:
    """Return the draws per unit just outside a pair of ranks, on the denser side."""
    n = len(values)
    size = min(max((n - last + first) // 3, 2), math.isqrt(n))
    starts = [start for start in (first - size, last) if 0 <= start < n - size] or [0, n - 1 - size]
    return max(size / (values[start + size] - values[start]) for start in starts)
