"""Spin's ends: solve every resample's programmes, and average their rank weights."""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from arviz_spin.core.spin import closed_form, programme
from arviz_spin.core.spin.windows import Windows


def ends(windows: Windows, solver: str) -> np.ndarray:
    """Average every resample's weights and apply them. NaN marks a row with no width to work in."""
    points, origin, width = windows.points, windows.units[:, :1], windows.units[:, 1:]
    if solver == "exact":
        sums = [found.sum(axis=2) for _, _, _, found in _solve_exactly(windows)]
        scaled = reduce(np.add, sums) / len(windows.resamples)
    else:
        fenced = ((points - origin) / width).clip(windows.fence[:, :1], windows.fence[:, 1:])
        scaled = (rank_weights(windows, solver) * fenced[:, None, :]).sum(axis=2)
    result = (origin + scaled * width).clip(points[:, :1], points[:, -1:])
    # Where every window is the outermost point, return that point free of rounding.
    outermost = (windows.centres == np.array([[0], [points.shape[1] - 1]])).all(axis=2)
    result = np.where(outermost, points[:, [0, -1]], result)
    result[np.isnan(windows.fence[:, 0])] = np.nan
    return np.sort(result, axis=1)


def rank_weights(windows: Windows, solver: str) -> np.ndarray:
    """Return the weights on the fenced points, averaged over resamples: (row, side, point)."""
    weights = np.zeros((len(windows.points), 2, windows.points.shape[1]))
    solved = _triangles(windows) if solver == "exact" else programme.solve(windows)
    for row, side, first, window_weights in solved:
        weights[row, side, first : first + len(window_weights)] += window_weights
    return weights / len(windows.resamples)


def _solve_exactly(windows: Windows) -> Iterator[tuple[slice, np.ndarray, np.ndarray, np.ndarray]]:
    points, units, fence = windows.points, windows.units, windows.fence
    scratch = np.empty((2, points.shape[1]))
    for batch, ranks in windows.resamples.batches():
        centres = np.ascontiguousarray(windows.centres[..., batch])
        halves = np.ascontiguousarray(windows.halves[..., batch])
        slopes, found = np.empty(centres.shape), np.empty(centres.shape)
        closed_form.solve_windows(
            points, units, fence, ranks, centres, halves, scratch, slopes, found
        )
        yield batch, ranks, slopes, found


def _triangles(windows: Windows) -> Iterator[tuple[int, int, int, np.ndarray]]:
    """Spell out the weights that the closed form's slopes stand for."""
    for batch, ranks, slopes, _ in _solve_exactly(windows):
        for row in range(len(slopes)):
            z, _ = windows.scaled(row)
            for (side, resample), slope in np.ndenumerate(slopes[row]):
                centre = windows.centres[row, side, batch.start + resample]
                half = windows.halves[row, side, batch.start + resample]
                at = centre - side * (len(z) - ranks.shape[2])
                values = z[ranks[resample, side, at - half : at + half + 1]]
                distance = np.abs(values - values[half])
                weights = 1 / len(values) + slope * (distance.mean() - distance)
                yield row, side, centre - half, np.maximum(weights, 0)
