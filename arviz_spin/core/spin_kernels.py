"""The compiled steps of Spin, each over a block of scalars with one sorted row for each.

``z`` is a row in units of its empirical interval, which therefore runs from 0 to 1. ``ranks`` is a
batch of `Resamples`. Kernels write into their last arguments and allocate nothing.
"""

import math

import numpy as np

from arviz_spin.core.jit import kernel, step

# Stands in for anything farther off, infinity included, and leaves room for fourth powers.
FAR = 1e40

# Sliding sums of squares lose digits as they leave their centre, so restart them this often.
_RECENTRE_RADII = 4.0


@kernel
def rescale(points: np.ndarray, origin: np.ndarray, width: np.ndarray, scaled: np.ndarray) -> None:
    """Write (points - origin) / width, no farther off than `FAR`."""
    for row in range(len(points)):
        shift, scale = origin[row], width[row]
        for i in range(points.shape[1]):
            scaled[row, i] = min(max((points[row, i] - shift) / scale, -FAR), FAR)


@kernel
def count_below(points: np.ndarray, values: np.ndarray, counts: np.ndarray) -> None:
    """Count, by bisection, a row's points that are less than each of its values."""
    for row in range(len(points)):
        for column in range(values.shape[1]):
            below, above = 0, points.shape[1]
            while below < above:
                middle = (below + above) // 2
                if points[row, middle] < values[row, column]:
                    below = middle + 1
                else:
                    above = middle
            counts[row, column] = below


@kernel
def narrowest_starts(
    scaled: np.ndarray,
    ranks: np.ndarray,
    span: int,
    allowed: np.ndarray,
    tie: np.ndarray,
    starts: np.ndarray,
) -> None:
    """Find where each resample's narrowest pair of ranks, `span` apart, starts.

    A row searches from ``allowed[row, 0]`` to ``allowed[row, 1]``. Widths within `tie` count as
    equal: a resample then takes the first, and its mirror image the last.
    """
    to_upper_tail = span - (scaled.shape[1] - ranks.shape[2])
    for row in range(len(scaled)):
        first, last = allowed[row, 0], allowed[row, 1]
        for resample in range(len(ranks)):
            start, stride = (last, -1) if resample % 2 else (first, 1)
            to_beat, best = np.inf, start
            for _ in range(last - first + 1):
                lower = ranks[resample, 0, np.uint64(start)]
                upper = ranks[resample, 1, np.uint64(start + to_upper_tail)]
                width = scaled[row, upper] - scaled[row, lower]
                if width < to_beat:
                    to_beat, best = width - tie[row], start
                start += stride
            starts[row, resample] = best


@step
def kernel_radius(z: np.ndarray) -> float:
    """Return the reach of an Epanechnikov kernel whose sd is Silverman's bandwidth."""
    n = len(z)
    total = squares = 0.0
    for i in range(n):
        total += z[i]
        squares += z[i] * z[i]
    sd = math.sqrt(max(squares / n - (total / n) ** 2, 0.0))
    quartile_sd = (z[n - 1 - n // 4] - z[n // 4]) / 1.34
    spread = min(sd, quartile_sd if quartile_sd > 0 else 1.0)
    return max(0.9 * spread * math.exp(-0.2 * math.log(n)) * math.sqrt(5.0), 1 / FAR)


@step
def fill_sparsity(z: np.ndarray, radius: float, first: int, last: int, out: np.ndarray) -> None:
    """Write 1 / density at the ranks `first` to `last`, from sums over the points in reach."""
    n, per_radius = len(z), 1 / radius
    centre, total, squares = -np.inf, 0.0, 0.0
    left = right = first
    for i in range(first, last + 1):
        here = z[i]
        if here - centre > _RECENTRE_RADII * radius:
            centre, total, squares, left = here, 0.0, 0.0, i
            while left > 0 and here - z[left - 1] < radius:
                left -= 1
            right = left
        while right < n and z[right] - here < radius:
            entering = (z[right] - centre) * per_radius
            total, squares, right = total + entering, squares + entering * entering, right + 1
        while here - z[left] >= radius:
            leaving = (z[left] - centre) * per_radius
            total, squares, left = total - leaving, squares - leaving * leaving, left + 1
        at, count = (here - centre) * per_radius, right - left
        mass = count - (squares - 2 * at * total + count * at * at)
        out[i] = n * radius / (0.75 * max(mass, 1.0))


@kernel
def sparsity_at_all(z: np.ndarray, out: np.ndarray) -> None:
    """Write 1 / density at every point of one row."""
    fill_sparsity(z, kernel_radius(z), np.int64(0), len(z) - 1, out)


@step
def triangle_slope(
    z: np.ndarray, sparsity: np.ndarray, tail: np.ndarray, skipped: int, centre: int, half: int
) -> tuple[float, float]:
    """Solve one programme: return the best slope s, and mean(d).

    The weights are w_i = 1/M + s (mean(d) - d_i), where d_i is the distance from the resample's
    point at `centre`. Call the two parts flat and tilt. Variance plus squared bias is a parabola
    in s, so the optimum is its vertex, clipped to keep the weights between flat and non-negative.
    ``tail[i - skipped]`` is the resample's rank at position i.
    """
    n, size = len(z), 2 * half + 1
    first, last = centre - half - skipped, centre + half - skipped
    middle = z[tail[centre - skipped]]
    mean_distance = 0.0
    for i in range(first, last + 1):
        mean_distance += abs(z[tail[np.uint64(i)]] - middle)
    mean_distance /= size
    excess = max(middle - z[tail[first]], z[tail[last]] - middle) - mean_distance
    if excess <= 0:
        return 0.0, mean_distance

    # Order statistics covary as a Brownian bridge. So with A(t) the sum of a_i / f_i over p_i > t,
    # (n + 2) Cov(a, b) is the covariance of A(t) and B(t) over a uniform t.
    p_step = 1 / (n + 1)
    flat_above = tilt_above = flat_sum = tilt_sum = cross_sum = square_sum = 0.0
    flat_bias = tilt_bias = 0.0
    for i in range(last, first - 1, -1):
        rank = tail[np.uint64(i)]
        tilt = mean_distance - abs(z[rank] - middle)
        flat_above += sparsity[rank]
        tilt_above += sparsity[rank] * tilt
        flat_sum += flat_above
        tilt_sum += tilt_above
        cross_sum += flat_above * tilt_above
        square_sum += tilt_above * tilt_above
        # The sample quantile at p_i lies this share of the way to the next point inwards.
        inwards = (n - 1 - 2 * (i + skipped)) * p_step
        neighbour = z[tail[np.uint64(i + 1 if inwards > 0 else i - 1)]]
        bias = z[rank] - middle + abs(inwards) * (neighbour - z[rank])
        flat_bias += bias
        tilt_bias += bias * tilt

    below = centre - half  # steps of t under the window, where A and B are at their totals
    flat_mean = (flat_sum + below * flat_above) * p_step
    tilt_mean = (tilt_sum + below * tilt_above) * p_step
    covariance = (cross_sum + below * flat_above * tilt_above) * p_step - flat_mean * tilt_mean
    variance = (square_sum + below * tilt_above * tilt_above) * p_step - tilt_mean * tilt_mean
    curvature = variance / (n + 2) + tilt_bias * tilt_bias
    gradient = (covariance / (n + 2) + flat_bias * tilt_bias) / size
    if curvature <= 0:
        return 0.0, mean_distance
    return min(max(-gradient / curvature, 0.0), 1 / (size * excess)), mean_distance


@kernel
def solve_windows(
    scaled: np.ndarray,
    ranks: np.ndarray,
    centres: np.ndarray,
    halves: np.ndarray,
    fence: np.ndarray,
    sparsity: np.ndarray,
    slopes: np.ndarray,
    moves: np.ndarray,
) -> None:
    """Solve every window, and write its slope and how far its weights move the empirical end.

    `centres`, `halves`, `slopes` and `moves` have the shape (row, side, resample). `sparsity` is
    scratch space for one row.
    """
    n = scaled.shape[1]
    for row in range(len(scaled)):
        z = scaled[row]
        radius = kernel_radius(z)
        floor, ceiling = fence[row, 0], fence[row, 1]
        for side in range(2):
            skipped = side * (n - ranks.shape[2])
            lowest, highest = n, 0
            for resample in range(len(ranks)):
                at, half = centres[row, side, resample] - skipped, halves[row, side, resample]
                lowest = min(lowest, np.int64(ranks[resample, side, at - half]))
                highest = max(highest, np.int64(ranks[resample, side, at + half]))
            fill_sparsity(z, radius, lowest, highest, sparsity)

            for resample in range(len(ranks)):
                tail = ranks[resample, side]
                centre, half = centres[row, side, resample], halves[row, side, resample]
                slope, mean_distance = triangle_slope(z, sparsity, tail, skipped, centre, half)
                middle = z[tail[centre - skipped]]
                peak = 1 / (2 * half + 1) + slope * mean_distance
                move = 0.0
                for i in range(centre - half, centre + half + 1):
                    weight = peak - slope * abs(z[tail[np.uint64(i - skipped)]] - middle)
                    move += weight * (min(max(z[np.uint64(i)], floor), ceiling) - side)
                slopes[row, side, resample], moves[row, side, resample] = slope, move
