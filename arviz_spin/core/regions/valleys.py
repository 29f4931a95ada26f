"""Finding valleys: stretches where sorted draws are surely sparser than on both sides.

The width of a window of m ranks, times the density there, is nearly Gamma(m). That bounds the
density in every window, at every scale, without a bandwidth. A window lies in a valley if its
upper bound is below a lower bound somewhere to its left, and one somewhere to its right.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from arviz_spin.core import circular

# Bounds lie sqrt(2 log(n / m)) standard errors out, since a window is one of many of its size, and
# a margin more, since there are several sizes. A flat density, the hardest case, sets the margin.
MARGIN_PER_LOG_LOG_N, MARGIN_OFFSET = 1.25, -1.4
# A peak rests on this many draws, times the cube root of their number; fewer often clump by chance.
LEAST_PEAK = 0.6
# A clear gap is this much sparser than its sides beyond doubt, more than autocorrelation explains.
CLEAR_DEPTH = 2.0
# On a lattice, a gap is wider than this many steps.
GAP_STEPS = 2.5
# A value is a point mass if it is repeated this much more often than others are.
POINT_MASS_RATIO = 20
# It must also hold this share of the draws: more among other draws, where chains get stuck, than
# when it stands this share of their interquartile range apart from them.
MASS_AMONG_DRAWS, MASS_APART, APART = 0.05, 0.01, 0.1
# Fewer draws than this are tested no more leniently.
_FEW_DRAWS = 80
# The first look at a row takes about this many of its draws.
_SCREEN_DRAWS = 128
# Half-periods over all ranks, of waves about as long as a mode.
_WAVES = np.arange(3, 7)


# Sizes of windows, each with the least and the most that its width times the density may be.
Scales = list[tuple[int, float, float]]


class Points(NamedTuple):
    """Finite sorted draws, with their ties resolved."""

    values: np.ndarray
    step: float  # of the lattice that they lay on, or 0


def spans_gap(draws: np.ndarray, support: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Tell for each sorted row whether its interval spans a clear gap between modes."""
    with np.errstate(all="ignore"):
        if (angles := support["is_circular"]).any():
            draws, ends = draws.copy(), ends.copy()
            draws[angles], ends[angles] = around_arcs(draws[angles], ends[angles])
        spans = _may_span_gap(draws, ends)
        for row in np.flatnonzero(spans):
            spans[row] = clear_gap(draws[row], *ends[row]) is not None
    return spans


def find(points: Points, chain: np.ndarray) -> list[float]:
    """Return the sparsest place in each valley. `chain` holds the draws in the order drawn."""
    n = len(points.values)
    # Autocorrelation only raises the bar, so most rows never need it measured.
    if n < 4 or _deepest(points.values, _scales(n), points.step) is None:
        return []
    scales = _scales(n, 1, _inflation(chain, points))
    found, pending = [], [points.values]
    while pending:
        values = pending.pop()
        window = _deepest(values, scales, points.step)
        if window is not None:
            start = sparsest(values, *window)
            found.append(float(values[start] + (values[start + 1] - values[start]) / 2))
            pending += [values[: start + 1], values[start + 1 :]]
    return sorted(found)


def has_clear_valley(row: np.ndarray) -> bool:
    """Tell whether sorted draws have a valley as deep as a clear gap."""
    values, step = untie(row)
    return _deepest(values, _scales(len(values)), step, CLEAR_DEPTH) is not None


def _inflation(chain: np.ndarray, points: Points) -> float:
    """Return by what factor autocorrelation raises the variance of bumps among the points.

    Waves over the ranks measure it, since a slow drift or a rare change of mode makes no bump.
    """
    chain = chain[np.isfinite(chain)]
    if not points.step:
        chain = chain[np.diff(chain, prepend=np.nan) != 0]  # as `untie` dropped repeats
    rising = np.diff(chain) >= 0
    if rising.all() or not rising.any():  # sorted draws say nothing of their order
        return 1.0
    ranks = points.values.searchsorted(chain) / len(points.values)
    waves = np.cos(np.pi * _WAVES[:, None] * ranks)
    waves -= waves.mean(axis=1, keepdims=True)
    lag_one = (waves[:, 1:] * waves[:, :-1]).sum() / (waves**2).sum()
    lag_one = np.clip(np.nan_to_num(lag_one) - 1 / math.sqrt(len(chain)), 0, 0.99)
    return round(float((1 + lag_one) / (1 - lag_one)), 1)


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
    if len(values) == 2 and (values == np.rint(values)).all():
        step = 1.0  # one spacing shows no lattice
    if not on_lattice:
        beside = np.minimum(np.append(counts[1:], len(row)), np.append(len(row), counts[:-1]))
        usual = int(np.median(counts))
        nearest = np.minimum(np.append(spacings, np.inf), np.append(np.inf, spacings))
        apart = nearest > APART * (values[-1 - quartile] - values[quartile])
        fewest = len(row) * np.where(apart, MASS_APART, MASS_AMONG_DRAWS)
        is_mass = counts > np.maximum(POINT_MASS_RATIO * np.maximum(beside, usual), fewest)
        counts = np.where(is_mass, counts // usual, 1)
    reach = np.where(spacings > GAP_STEPS * step, step, spacings) / 2
    below, above = np.append(step / 2, reach), np.append(reach, step / 2)
    owner = np.repeat(np.arange(len(values)), counts)
    within = (np.arange(len(owner)) - (counts.cumsum() - counts)[owner] + 0.5) / counts[owner]
    spread = values[owner] + (within * (below + above)[owner] - below[owner])
    return Points(spread, step if on_lattice else 0.0)


@lru_cache(maxsize=64)
def _scales(n: int, stride: int = 1, inflation: float = 1.0) -> Scales:
    """Return the windows for n draws, with sizes in strides and densities in draws per unit."""
    sizes = 2 ** np.arange(max(n // (2 * stride), 1).bit_length())
    draws = sizes * stride
    margin = MARGIN_PER_LOG_LOG_N * math.log(math.log(max(n, _FEW_DRAWS))) + MARGIN_OFFSET
    tail = scipy.special.ndtr(-np.sqrt(2 * np.log(n / draws)) - margin)
    shape = draws / inflation
    fewest, most = scipy.special.gammaincinv([shape, np.maximum(shape, 1)], [tail, 1 - tail])
    fewest[draws < LEAST_PEAK * n ** (1 / 3)] = 0
    return list(zip(sizes.tolist(), inflation * fewest, inflation * most, strict=True))


def _peaks(
    values: np.ndarray, scales: Scales, step: np.ndarray | float = 0.0
) -> tuple[np.ndarray, np.ndarray]:
    """Return the highest density that is sure to be reached up to each value, and from it on."""
    left, right = np.zeros_like(values), np.zeros_like(values)
    for size, fewest, _ in scales:
        density = fewest / (values[size:] - values[:-size] + step)
        np.fmax(left[size:], density, out=left[size:])
        np.fmax(right[:-size], density, out=right[:-size])
    return np.maximum.accumulate(left), np.maximum.accumulate(right[::-1])[::-1]


def _deepest(
    values: np.ndarray, scales: Scales, step: float, least: float = 1.0
) -> tuple[int, int] | None:
    """Return the start and size of the window that most surely lies in a valley, if any does."""
    left, right = _peaks(values, scales)
    best, window = least, None
    for size, _, most in scales:
        width = values[size:] - values[:-size]
        depth = np.minimum(left[:-size], right[size:]) * width / most
        depth[width <= GAP_STEPS * step] = 0
        if depth.max(initial=0) > best:
            start = int(depth.argmax())
            best, window = depth[start], (start, size)
    return window


def sparsest(values: np.ndarray, start: int, size: int) -> int:
    """Narrow a window down to one spacing, by keeping its widest part again and again."""
    while size > 1:
        window, size = values[start : start + size + 1], size // 2
        start += int((window[size:] - window[:-size]).argmax())
    return start


def _may_span_gap(draws: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Rule out most rows at once, on a few of their draws."""
    n = draws.shape[1]
    stride = max(n // _SCREEN_DRAWS, 1)
    values = np.ascontiguousarray(draws[:, (n - 1) % stride // 2 :: stride].T)
    spacings = np.diff(values, axis=0)
    least = np.where(spacings > 0, spacings, np.inf).min(axis=0)
    two_values = np.count_nonzero(spacings, axis=0) == 1
    step = np.where(
        (spacings == 0).any(axis=0), np.where(two_values, np.minimum(least, 1), least), 0
    )
    scales = _scales(n, stride)
    left, right = _peaks(values, scales, step)
    left[values > ends[:, 1]], right[values < ends[:, 0]] = 0, 0
    found = np.zeros(len(draws), bool)
    for size, _, most in scales:
        width = values[size:] - values[:-size] - step
        found |= (np.minimum(left[:-size], right[size:]) * width > most).any(axis=0)
    return found


def clear_gap(row: np.ndarray, lower: float, upper: float) -> float | None:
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
            best, start = clarity.max(), sparsest(inside, int(clarity.argmax()), size)
            middle = float(inside[start] + (inside[start + 1] - inside[start]) / 2)
    return middle


def _density_beside(values: np.ndarray, first: int, last: int) -> float:
    """Return the draws per unit just outside a pair of ranks, on the denser side."""
    n = len(values)
    size = min(max((n - last + first) // 3, 2), math.isqrt(n))
    starts = [start for start in (first - size, last) if 0 <= start < n - size] or [0, n - 1 - size]
    return max(size / (values[start + size] - values[start]) for start in starts)
