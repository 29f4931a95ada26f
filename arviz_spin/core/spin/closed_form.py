"""The programme's exact solution, compiled, for a block of scalars with a sorted row for each.

``z`` is a row in units of its empirical interval, which therefore runs from 0 to 1. ``ranks`` is a
batch of `Resamples`. Kernels write into their last arguments and allocate nothing. Indices in hot
loops are unsigned, which spares Numba's test for negative ones.
"""

import math

import numpy as np
from numpy import uint64

from arviz_spin.core.jit import kernel, step

# Stands in for anything farther off, infinity included, and leaves room for fourth powers.
FAR = 1e40

# Sliding sums of squares lose digits as they leave their centre, so restart them this often.
_RECENTRE_RADII = 4.0


@step
def rescale(points: np.ndarray, origin: float, width: float, z: np.ndarray) -> float:
    """Write z, and return the reach of an Epanechnikov kernel whose sd is Silverman's bandwidth."""
    n, per_width = len(z), 1 / width
    total = squares = 0.0
    for i in range(n):
        value = (points[i] - origin) * per_width
        value = FAR if value > FAR else -FAR if value < -FAR else value
        z[i], total, squares = value, total + value, squares + value * value
    variance = squares / n - (total / n) * (total / n)
    quartile_sd = (z[n - 1 - n // 4] - z[n // 4]) / 1.34
    spread = quartile_sd if quartile_sd > 0 else 1.0
    if 0 < variance < spread * spread:
        spread = math.sqrt(variance)
    return 0.9 * spread * math.exp(-0.2 * math.log(n)) * math.sqrt(5.0) + 1 / FAR


@step
def fill_sparsity(z: np.ndarray, radius: float, first: int, last: int, out: np.ndarray) -> None:
    """Write 1 / density at the ranks `first` to `last`, from sums over the points in reach."""
    n, per_radius = len(z), 1 / radius
    centre, total, squares = -np.inf, 0.0, 0.0
    left = right = first
    for i in range(first, last + 1):
        here = z[uint64(i)]
        if here - centre > _RECENTRE_RADII * radius:
            centre, total, squares, left = here, 0.0, 0.0, i
            while left > 0 and here - z[uint64(left - 1)] < radius:
                left -= 1
            right = left
        while right < n and z[uint64(right)] - here < radius:
            entering = (z[uint64(right)] - centre) * per_radius
            total, squares, right = total + entering, squares + entering * entering, right + 1
        while here - z[uint64(left)] >= radius:
            leaving = (z[uint64(left)] - centre) * per_radius
            total, squares, left = total - leaving, squares - leaving * leaving, left + 1
        at, count = (here - centre) * per_radius, right - left
        mass = count - (squares - 2 * at * total + count * at * at)
        out[uint64(i)] = n * radius / (0.75 * (mass if mass > 1 else 1.0))


@kernel
def sparsity_at_all(points: np.ndarray, origin: float, width: float, scratch: np.ndarray) -> None:
    """Write z, and 1 / density at every point, for one row."""
    radius = rescale(points, origin, width, scratch[0])
    fill_sparsity(scratch[0], radius, 0, len(points) - 1, scratch[1])


@step
def solve_window(
    z: np.ndarray,
    sparsity: np.ndarray,
    tail: np.ndarray,
    skipped: int,
    centre: int,
    half: int,
    floor: float,
    ceiling: float,
) -> tuple[float, float]:
    """Solve one programme: return the best slope s, and the weights' average of the fenced z.

    The weights are w_i = 1/M + s (mean(d) - d_i), where d_i is the distance from the resample's
    point at `centre`. Variance plus squared bias is a parabola in s, so the optimum is its vertex,
    clipped to keep the weights between flat and non-negative. All of it is linear in the weights
    1 and d_i, so each sum is kept for both: ``flat_`` and ``dist_``.

    Order statistics covary as a Brownian bridge. So with A(t) the sum of a_i / f_i over p_i > t,
    (n + 2) Cov(a, b) is the covariance of A(t) and B(t) over a uniform t.
    """
    n, size, first, last = len(z), 2 * half + 1, centre - half, centre + half
    p_step = 1 / (n + 1)
    middle = z[tail[centre - skipped]]
    distances = flat_above = dist_above = flat_sum = dist_sum = 0.0
    flat_squares = dist_squares = products = flat_bias = dist_bias = flat_end = dist_end = 0.0
    ranks, originals = tail[first - skipped :], z[first:]
    for i in range(size - 1, -1, -1):
        rank = ranks[uint64(i)]
        distance = abs(z[rank] - middle)
        distances += distance
        flat_above += sparsity[rank]
        dist_above += sparsity[rank] * distance
        flat_sum += flat_above
        dist_sum += dist_above
        flat_squares += flat_above * flat_above
        dist_squares += dist_above * dist_above
        products += flat_above * dist_above
        fenced = min(max(originals[uint64(i)], floor), ceiling)
        flat_end += fenced
        dist_end += fenced * distance

    # The sample quantile at p_i lies a share of the way to the next point inwards. The bias has
    # loops of its own, as all sums at once would not fit in the processor's registers.
    median = min(max(n // 2, first), last + 1)
    for start, stop, inwards in (first, median, 1), (median, last + 1, -1):
        share = inwards * (n - 1 - 2 * start) * p_step
        for i in range(start - skipped, stop - skipped):
            offset = z[tail[uint64(i)]] - middle
            bias = offset + share * (z[tail[uint64(i + inwards)]] - middle - offset)
            share -= 2 * inwards * p_step
            flat_bias += bias
            dist_bias += bias * abs(offset)

    # For the `first` steps of t under the window, A and B stay at their totals.
    flat_mean = (flat_sum + first * flat_above) * p_step
    dist_mean = (dist_sum + first * dist_above) * p_step
    flat_variance = (
        flat_squares + first * flat_above * flat_above
    ) * p_step - flat_mean * flat_mean
    dist_variance = (
        dist_squares + first * dist_above * dist_above
    ) * p_step - dist_mean * dist_mean
    covariance = (products + first * flat_above * dist_above) * p_step - flat_mean * dist_mean

    # The tilt, mean(d) - d_i, is what s multiplies.
    mean = distances / size
    flat_with_tilt = mean * flat_variance - covariance
    tilt_variance = mean * (flat_with_tilt - covariance) + dist_variance
    tilt_bias = mean * flat_bias - dist_bias
    curvature = tilt_variance / (n + 2) + tilt_bias * tilt_bias
    vertex = -(flat_with_tilt / (n + 2) + flat_bias * tilt_bias) / (size * curvature)

    below, above = middle - z[tail[first - skipped]], z[tail[last - skipped]] - middle
    steepest = 1 / (size * (below if below > above else above) - distances)
    slope = 0.0
    if curvature > 0 and vertex > 0 and steepest > 0:
        slope = vertex if vertex < steepest else steepest
    return slope, flat_end / size + slope * (mean * flat_end - dist_end)


@step
def _half_at(centre: int, n: int, most_half: int) -> int:
    to_edge = centre if 2 * centre < n else n - 1 - centre
    return to_edge if to_edge < most_half else most_half


@kernel
def solve_windows(
    points: np.ndarray,
    units: np.ndarray,
    fence: np.ndarray,
    ranks: np.ndarray,
    done: int,
    centres: np.ndarray,
    most_half: int,
    scratch: np.ndarray,
    slopes: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Solve the windows of the resamples after `done`: write slopes, and add up ends, as a z.

    `units` holds each row's origin and width. `centres`, for all resamples, and `slopes`, for
    these, have the shape (row, side, resample). `scratch` has room for two rows.
    """
    n, z, sparsity = points.shape[1], scratch[0], scratch[1]
    for row in range(len(points)):
        radius = rescale(points[row], units[row, 0], units[row, 1], z)
        for side in range(2):
            skipped = side * (n - ranks.shape[2])  # positions before the tail's first
            lowest, highest = n, n - n  # a literal 0 would compile `fill_sparsity` twice
            for resample in range(len(ranks)):
                centre = centres[row, side, done + resample]
                at, half = centre - skipped, _half_at(centre, n, most_half)
                low, high = ranks[resample, side, at - half], ranks[resample, side, at + half]
                lowest = low if low < lowest else lowest
                highest = high if high > highest else highest
            fill_sparsity(z, radius, lowest, highest, sparsity)

            for resample in range(len(ranks)):
                centre = centres[row, side, done + resample]
                slopes[row, side, resample], end = solve_window(
                    z,
                    sparsity,
                    ranks[resample, side],
                    skipped,
                    centre,
                    _half_at(centre, n, most_half),
                    fence[row, 0],
                    fence[row, 1],
                )
                totals[row, side] += end
