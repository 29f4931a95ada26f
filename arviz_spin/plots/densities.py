"""The outline of a scalar's distribution: a curve, and a stem for each value with a probability."""

import numpy as np

from arviz_spin.core import circular, empirical, ties
from arviz_spin.core.marginal import Marginal

_POINTS = 200
# (curve or stems, position or height, point). Unused points are NaN.
SHAPE = (2, 2, _POINTS)

# More stems than this would merge into a block, and are drawn as a curve.
_MOST_STEMS = 60
# In view: a window of at least this probability, and this share of its width on either side.
_LEAST_PROB, _MARGIN = 0.94, 1 / 3
# The widths of a standard normal's middle half and of its narrowest quarter.
_HALF, _QUARTER = 1.349, 0.637
# Beside stems, a curve peaks at this share of its probability, so that small masses show.
_PEAK_SHARE = 1 / 3
# In bandwidths: draws further away add nothing.
_REACH = 4


def outlines(marginal: Marginal, prob: float) -> np.ndarray:
    """Return each row's outline around an interval of `prob`, 1 high: shape (n_rows, *SHAPE)."""
    sample = marginal.uncorrected
    table = np.full((len(sample.values), *SHAPE), np.nan)
    prob = max(prob, _LEAST_PROB)
    for row, support_type, support, outline in zip(
        sample.values, sample.support_types, sample.support, table, strict=True
    ):
        if support["is_circular"]:
            row = circular.cut_open(row[None], prob, by_mean=False)[0]
        if not len(row := row[np.isfinite(row)]):
            continue
        curve, stems = outline
        at, counts, rest = _stems(row, support_type, prob)
        stems[:, : len(at)] = at, counts
        if len(rest) and rest[0] < rest[-1]:
            curve[:] = _curve(rest, support, prob)
            curve[1] *= _PEAK_SHARE * len(rest)
        outline[:, 1] /= np.fmax.reduce(outline[:, 1], axis=None)
        if support["is_circular"]:
            outline[:, 0] = circular.wrap(outline[:, 0])
    return table


def _view(row: np.ndarray, prob: float) -> tuple[float, float]:
    """Return the range to draw, which leaves out a tail that would dwarf the interval."""
    low, high = empirical.fullest_narrowest(row, prob)
    margin = _MARGIN * (high - low) or np.inf
    return max(low - margin, row[0]), min(high + margin, row[-1])


def _stems(
    row: np.ndarray, support_type: int, prob: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the values that get a stem, their counts, and the draws that are left for a curve."""
    if row[0] == row[-1] or empirical.is_constant(row):
        return row[:1], np.array([len(row)]), row[:0]
    if support_type == ties.DISCRETE:
        low, high = _view(row, prob)
        levels = ties.lattice_steps(row)
        _, firsts, counts = np.unique(row if levels is None else levels, True, False, True)
        seen = (low <= row[firsts]) & (row[firsts] <= high)
        if seen.sum() <= _MOST_STEMS:
            return row[firsts[seen]], counts[seen], row[:0]
    first, last = ties.masses(row)[: _MOST_STEMS * (support_type != ties.CONTINUOUS)].T
    return row[first], last - first + 1, row[~np.isin(row, row[first])]


def _curve(row: np.ndarray, support: np.void, prob: float) -> tuple[np.ndarray, np.ndarray]:
    """Return a Gaussian kernel estimate with a peak of 1, reflected where the draws end."""
    from scipy.ndimage import gaussian_filter1d

    low, high = _view(row, prob)
    bandwidth = max(_bandwidth(row), (high - low) / _POINTS)
    if support["is_circular"]:
        row = np.concatenate([row - circular.TURN, row, row + circular.TURN])
    if low - support["lower"] < bandwidth:
        low = support["lower"]
    if support["upper"] - high < bandwidth:
        high = support["upper"]
    # Counted from `low`, so that a large offset leaves the bins their digits.
    row, reach = row - low, _REACH * bandwidth
    span = max(-reach, min(row[0], 0)), min(high - low + reach, max(row[-1], high - low))
    counts, edges = np.histogram(row, 4 * _POINTS, span)
    step = edges[1] - edges[0]
    smooth = gaussian_filter1d(counts.astype(float), bandwidth / step, mode="reflect")
    x = np.linspace(low, high, _POINTS)
    heights = np.interp(x - low, edges[:-1] + step / 2, smooth)
    return x, heights / heights.max()


def _bandwidth(row: np.ndarray) -> float:
    """Follow Silverman's rule, with a scale that neither tails nor distant modes inflate."""
    middle_half = row[3 * len(row) // 4] - row[len(row) // 4]
    scales = (
        row.std(),
        middle_half / _HALF,
        2 * np.ptp(empirical.fullest_narrowest(row, 0.25)) / _QUARTER,
    )
    scale = min((scale for scale in scales if scale > 0), default=0)
    # A narrower kernel would show the steps between counts.
    return max(0.9 * scale * len(row) ** -0.2, np.median(np.diff(np.unique(row))))
