"""Spin's ends: solve every resample's programmes, and average their rank weights."""

from collections.abc import Iterator

import numpy as np

from arviz_spin.core.jit import kernel
from arviz_spin.core.spin import closed_form, programme
from arviz_spin.core.spin.windows import Windows


def sums_in_closed_form(windows: Windows) -> np.ndarray:
    """Return each row's two weighted averages in its own units, summed over the resamples."""
    sums = np.zeros((len(windows.points), 2))
    for _ in _solve_exactly(windows, sums):
        pass
    return sums


def sums_by_programme(windows: Windows) -> np.ndarray:
    """Return the same sums from the weights that OSQP finds."""
    points, units, fence = windows.points, windows.units, windows.fence
    fenced = ((points - units[:, :1]) / units[:, 1:]).clip(fence[:, :1], fence[:, 1:])
    weights = rank_weights(windows, "osqp") * len(windows.resamples)
    return (weights * fenced[:, None, :]).sum(axis=2)


def mean_ends(sums: np.ndarray, windows: Windows) -> np.ndarray:
    """Turn the sums, in place, into ends on the scale of the draws."""
    _to_own_units(windows.points, windows.units, windows.fence, windows.centres, sums)
    return sums


@kernel
def _to_own_units(
    points: np.ndarray, units: np.ndarray, fence: np.ndarray, centres: np.ndarray, ends: np.ndarray
) -> None:
    """Turn sums over resamples, in each row's units, into ordered values within its range."""
    for row in range(len(points)):  # on its own, or dividing last could overflow
        ends[row, 0] /= centres.shape[2]
        ends[row, 1] /= centres.shape[2]
    top = points.shape[1] - 1
    for row in range(len(points)):
        least, most = points[row, 0], points[row, top]
        for side in range(2):
            end = units[row, 0] + ends[row, side] * units[row, 1]
            end = least if end < least else most if end > most else end
            # Where every window is the outermost point, return that point free of rounding.
            outermost = True
            for resample in range(centres.shape[2]):
                outermost &= centres[row, side, resample] == side * top
            end = points[row, side * top] if outermost else end
            ends[row, side] = end if fence[row, 0] == fence[row, 0] else np.nan
        if ends[row, 0] > ends[row, 1]:
            ends[row, 0], ends[row, 1] = ends[row, 1], ends[row, 0]


def rank_weights(windows: Windows, solver: str) -> np.ndarray:
    """Return the weights on the fenced points, averaged over resamples: (row, side, point)."""
    weights = np.zeros((len(windows.points), 2, windows.points.shape[1]))
    solved = _triangles(windows) if solver == "exact" else programme.solve(windows)
    for row, side, first, window_weights in solved:
        weights[row, side, first : first + len(window_weights)] += window_weights
    return weights / len(windows.resamples)


def _solve_exactly(
    windows: Windows, totals: np.ndarray
) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
    """Yield each batch with its ranks and slopes, and add its ends to `totals`."""
    points, units, fence, resamples, centres, half = windows
    scratch = np.empty((2, points.shape[1]))
    for batch, ranks in resamples.batches():
        slopes = np.empty((len(points), 2, len(ranks)))
        closed_form.solve_windows(
            points, units, fence, ranks, batch.start, centres, half, scratch, slopes, totals
        )
        yield batch, ranks, slopes


def _triangles(windows: Windows) -> Iterator[tuple[int, int, int, np.ndarray]]:
    """Spell out the weights that the closed form's slopes stand for."""
    for batch, ranks, slopes in _solve_exactly(windows, np.zeros((len(windows.points), 2))):
        for row in range(len(slopes)):
            z, halves = windows.scaled(row)[0], windows.halves(row)
            for (side, resample), slope in np.ndenumerate(slopes[row]):
                centre = windows.centres[row, side, batch.start + resample]
                half = halves[side, batch.start + resample]
                at = centre - side * (len(z) - ranks.shape[2])
                values = z[ranks[resample, side, at - half : at + half + 1]]
                distance = np.abs(values - values[half])
                weights = 1 / len(values) + slope * (distance.mean() - distance)
                yield row, side, centre - half, np.maximum(weights, 0)
