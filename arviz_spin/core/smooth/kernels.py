"""The compiled fit of one sorted row at a time: readings, model weights, curve, interval."""

import math

import numpy as np

from arviz_spin.core.jit import kernel, step
from arviz_spin.core.smooth.knots import Knots
from arviz_spin.core.smooth.models import Models
from arviz_spin.core.smooth.scores import LOGITS_PER_SCORE, SCORE_BEND

# Sizes keep this many binary digits, so that rows of many lengths share a few tables.
SIZE_BITS = 3
# Fewer ties than this share of the draws cost too little to allow for.
FEW_TIES = 0.05
# Draws were rounded if this share of the steps between values matches the step before, to within
# the tolerance. Chance matches 1%.
EVEN_STEPS, STEP_TOLERANCE = 0.08, 0.02
# Limits in log units: on the pilot's input, so that a spike cannot drag it along, and on the
# excess over the pilot past which a reading grows only with the log of its gap.
PILOT_FLOOR, KNEE = -6.0, 1.0
# The readings are only nearly Gaussian, so the evidence is raised to this power.
TEMPER = 0.7
# Models under this share of the best one's weight are skipped, which saves most of the time.
MIN_WEIGHT = 0.01
# Under this share a model is past saving by a bound.
HOPELESS = 1e-5
# A draw may sit on its bound: its log distance counts as at least this, in outermost gaps.
ON_BOUND = -5.0
# The density of the log distance to a bound that lies far beyond anything the shape implies.
LOOSE_BOUND = 0.15
# The chance that a declared bound is where a bounded shape ends.
OWN_BOUND = 0.9
# Spin's share rises from 0 to 1 between these shares of the weight on rough models.
TRUSTED, DISTRUSTED = 0.05, 0.9
# Candidate starts: how many, and the fewest draws that they leave out on a side.
N_STARTS, MIN_LEFT_OUT = 33, 0.25
# An end is a bound if it would leave out under this many draws, and the nearest draw is within
# this many mean gaps of the bound. With the mode at the bound it is within 1 on average.
SNAP_DRAWS, SNAP_GAPS = 0.5, 3.5
# An end stays within this many binomial sd of its rank, so a wrong shape can do little harm.
FENCE_SDS = 1.3


@kernel
def effective_sizes(draws: np.ndarray, sizes: np.ndarray) -> None:
    """Find how many independent draws each row is worth, given its repeats, and round down."""
    n = draws.shape[1]
    for row in range(len(draws)):
        distinct = 1
        for i in range(n - 1):
            distinct += draws[row, i + 1] != draws[row, i]
        size = n
        if n - distinct > FEW_TIES * n:
            n_even, previous = 0, 0.0
            for i in range(n - 1):
                rise = draws[row, i + 1] - draws[row, i]
                if rise > 0:
                    n_even += abs(rise - previous) < STEP_TOLERANCE * rise
                    previous = rise
            if n_even <= EVEN_STEPS * distinct:
                # Rejections make runs of geometric length L, each worth E[L]² / E[L²] of a draw.
                size = int(distinct / (2 - distinct / n))
        dropped_bits = 0
        while size >> dropped_bits >= 1 << SIZE_BITS:
            dropped_bits += 1
        sizes[row] = size >> dropped_bits << dropped_bits


@kernel
def fit_rows(
    draws: np.ndarray,
    sizes: np.ndarray,
    prob: float,
    lower: np.ndarray,
    upper: np.ndarray,
    knots: Knots,
    models: Models,
    ends: np.ndarray,
    spin_share: np.ndarray,
) -> None:
    """Fit the rows of the knots' size. Where the arithmetic fails, the output is left as it is."""
    size, n_knots, grid = knots.size, len(knots.scores), knots.grid
    starts = _candidate_starts(prob, size)
    x = np.empty(n_knots)
    for row in range(len(draws)):
        if sizes[row] != size:
            continue
        sample, low, high = draws[row], lower[row], upper[row]
        for j in range(n_knots):
            x[j] = _sample_quantile(sample, knots.probs[j], low, high)
        unit = x[-1 - n_knots // 4] - x[n_knots // 4]
        readings = _readings(x, unit, knots)
        weights = _evidence(readings, models.log_evidence)
        for side in range(2):
            distance = (high - x[-1] if side else x[0] - low) / unit
            if distance < np.inf:
                _weigh_by_bound(weights, readings, side, distance, knots.log_steps[0], models)
        roughness = _normalise(weights, models.rough)
        log_slope, true_scores = _posterior(readings, weights, knots, models)
        curve = _integrate(log_slope, grid)
        start, width = _shortest_start(curve, grid, starts)

        few = min(SNAP_DRAWS / size, (1 - prob) / 4)
        near = SNAP_GAPS * unit * width / (prob * size)
        at_low = start < few and sample[0] - low < near
        at_high = 1 - prob - start < few and high - sample[-1] < near
        start = 0.0 if at_low else 1 - prob if at_high else start
        first, last = low, high
        if not at_low:
            first = _fitted_quantile(start, curve, grid, x, true_scores, unit)
            first = _fenced(first, start, size, sample, low, high)
        if not at_high:
            last = _fitted_quantile(start + prob, curve, grid, x, true_scores, unit)
            last = _fenced(last, start + prob, size, sample, low, high)
        if 0 < width < np.inf and 0 <= last - first < np.inf:
            ends[row, 0], ends[row, 1] = first, last
            spin_share[row] = _clip((roughness - TRUSTED) / (DISTRUSTED - TRUSTED), 0.0, 1.0)


@step
def _sample_quantile(sample: np.ndarray, p: float, low: float, high: float) -> float:
    """Interpolate between draws; equal draws are spread halfway to their neighbours."""
    top = len(sample) - 1
    position = _clip(p * len(sample) - 0.5, 0.0, float(top))
    first = last = int(position + 0.5)
    value = sample[first]
    while first > 0 and sample[first - 1] == value:
        first -= 1
    while last < top and sample[last + 1] == value:
        last += 1
    down, up = value - sample[first - (first > 0)], sample[last + (last < top)] - value
    if first == last:
        return value + (position - first) * (up if position > first else down)
    if first == 0:
        down = _clip(up, 0.0, 2 * (value - low))
    if last == top:
        up = _clip(down, 0.0, 2 * (high - value))
    return value + ((position - first + 0.5) / (last - first + 1) * (down + up) - down) / 2


@step
def _readings(x: np.ndarray, unit: float, knots: Knots) -> np.ndarray:
    """Read the log slope from each gap, and append a 1: in row 1 for the negated draws.

    The log of a short gap has a long lower tail. The square root of its ratio to a pilot fit is
    nearly Gaussian, so that stands in for the log's departure from the pilot.
    """
    n_gaps = len(x) - 1
    raw, unbiased = np.empty(n_gaps), np.empty(n_gaps)
    for j in range(n_gaps):
        raw[j] = math.log((x[j + 1] - x[j]) / unit) - knots.log_steps[j]
        unbiased[j] = _clip(raw[j], PILOT_FLOOR, np.inf) + 0.5 / knots.counts[j]
    pilot = _combine(unbiased, knots.pilot)
    readings = np.empty((2, n_gaps + 1))
    for j in range(n_gaps):
        excess = raw[j] - pilot[j]
        root = math.exp(excess / 2)
        if excess > KNEE:
            root = math.exp(KNEE / 2) * (1 + (excess - KNEE) / 2)
        reading = pilot[j] + 2 * (root / knots.mean_root[j] - 1)
        readings[0, j] = readings[1, n_gaps - 1 - j] = reading
    readings[0, n_gaps] = readings[1, n_gaps] = 1.0
    return readings


@step
def _evidence(readings: np.ndarray, log_evidence: np.ndarray) -> np.ndarray:
    """Weigh each model against the best: (mirror, model). Its log evidence is a quadratic."""
    n_models, n_pairs = log_evidence.shape
    products, pair = np.empty((2, n_pairs)), 0
    for i in range(readings.shape[1]):
        for j in range(i + 1):
            products[0, pair] = readings[0, i] * readings[0, j]
            products[1, pair] = readings[1, i] * readings[1, j]
            pair += 1
    weights, best = np.empty((2, n_models)), -np.inf
    for model in range(n_models):
        plain = mirrored = 0.0
        for pair in range(n_pairs):
            plain += log_evidence[model, pair] * products[0, pair]
            mirrored += log_evidence[model, pair] * products[1, pair]
        weights[0, model], weights[1, model] = plain, mirrored
        best = _clip(plain if plain > mirrored else mirrored, best, np.inf)
    for mirror in range(2):
        for model in range(n_models):
            log_weight = TEMPER * (weights[mirror, model] - best)
            weights[mirror, model] = math.exp(log_weight) if log_weight > math.log(HOPELESS) else 0
    return weights


@step
def _weigh_by_bound(
    weights: np.ndarray,
    readings: np.ndarray,
    side: int,
    distance: float,
    outer_log_step: float,
    models: Models,
) -> None:
    """Multiply the weights by the likelihood of the outermost knot's distance to a bound."""
    n_gaps = readings.shape[1] - 1
    outer_gap = readings[side, 0] + outer_log_step
    in_gaps = _clip(math.log(distance) - outer_gap, ON_BOUND, np.inf)
    loose = LOOSE_BOUND / (1 + math.exp(-in_gaps))
    for mirror in range(2):
        for model in range(weights.shape[1]):
            sd, likelihood = models.bound_sd[model, side ^ mirror], loose
            if weights[mirror, model] > 0 and sd < np.inf:
                miss = outer_gap + in_gaps
                for j in range(n_gaps + 1):
                    miss -= models.bound_mean[model, side ^ mirror, j] * readings[mirror, j]
                base = 1 + miss * miss / (5 * sd * sd)
                student_5 = 0.38 / (sd * base * base * base)
                likelihood += OWN_BOUND * (student_5 - loose)
            weights[mirror, model] *= likelihood


@step
def _normalise(weights: np.ndarray, rough: np.ndarray) -> float:
    """Drop the lightest models, make the weights add up to 1, and return the rough ones' sum."""
    heaviest = total = roughness = 0.0
    for mirror in range(2):
        for model in range(len(rough)):
            heaviest = _clip(weights[mirror, model], heaviest, np.inf)
    for mirror in range(2):
        for model in range(len(rough)):
            # Subtracting keeps the ends continuous in the draws.
            kept = _clip(weights[mirror, model] - MIN_WEIGHT * heaviest, 0.0, np.inf)
            weights[mirror, model] = kept
            total += kept
            roughness += kept * rough[model]
    for mirror in range(2):
        for model in range(len(rough)):
            weights[mirror, model] /= total
    return roughness / total


@step
def _posterior(
    readings: np.ndarray, weights: np.ndarray, knots: Knots, models: Models
) -> tuple[np.ndarray, np.ndarray]:
    """Return the posterior means of the log slope on the grid, and of the knots' true scores."""
    n_knots = len(knots.scores)
    n_gaps = n_knots - 1
    plain, mirrored = _combine(weights[0], models.posterior), _combine(weights[1], models.posterior)
    departure, true_scores = np.empty(n_gaps), np.empty(n_knots)
    for j in range(n_gaps):
        departure[j] = _dot(plain, j, readings[0]) + _dot(mirrored, n_gaps - 1 - j, readings[1])
    for j in range(n_knots):
        drift = _dot(plain, n_gaps + j, readings[0]) - _dot(mirrored, 2 * n_gaps - j, readings[1])
        true_scores[j] = knots.scores[j] + drift
    log_slope = _combine(departure, knots.to_grid)
    plain, mirrored = _combine(weights[0], models.log_slope), _combine(weights[1], models.log_slope)
    for i in range(len(log_slope)):
        log_slope[i] += plain[i] + mirrored[-1 - i]
    return log_slope, true_scores


@step
def _integrate(log_slope: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """Return the quantile function on the grid in row 0, and its slope per grid step in row 1."""
    curve = np.empty((2, len(grid)))
    for i in range(len(grid)):
        curve[1, i] = math.exp(log_slope[i]) * (grid[1] - grid[0])
    middle = len(grid) // 2
    curve[0, middle] = 0.0
    for outwards in (-1, 1):  # from the middle, so that a huge tail costs the rest no digits
        for steps in range(middle):
            i = middle + outwards * steps
            # The trapezium rule, corrected for a slope that grows exponentially.
            growth = log_slope[i + outwards] - log_slope[i]
            rise = (curve[1, i] + curve[1, i + outwards]) / (2 + growth * growth / 6)
            curve[0, i + outwards] = curve[0, i] + outwards * rise
    return curve


@step
def _curve_at(score: float, curve: np.ndarray, grid: np.ndarray) -> float:
    """Interpolate the quantile function by cubics; it is constant beyond the grid."""
    position = _clip((score - grid[0]) / (grid[1] - grid[0]), 0.0, len(grid) - 1 - 1e-12)
    i = int(position)
    t, rise = position - i, curve[0, i + 1] - curve[0, i]
    bow = (1 - t) * (curve[1, i] - rise) - t * (curve[1, i + 1] - rise)
    return curve[0, i] + t * (rise + (1 - t) * bow)


@step
def _candidate_starts(prob: float, size: int) -> np.ndarray:
    """Return probabilities to start at, closer together at the extremes, and their scores."""
    reach = math.asin(1 - 2 * _clip(MIN_LEFT_OUT / (size * (1 - prob)), 0.0, 0.1))
    starts = np.empty((2, N_STARTS))
    for i in range(N_STARTS):
        starts[0, i] = (1 - prob) * (1 + math.sin(reach * (2 * i / (N_STARTS - 1) - 1))) / 2
        starts[1, i] = _score(starts[0, i])
    return starts


@step
def _shortest_start(curve: np.ndarray, grid: np.ndarray, starts: np.ndarray) -> tuple[float, float]:
    """Return the probability below the curve's shortest interval, and the interval's width."""
    widths, best = np.empty(N_STARTS), 0
    for i in range(N_STARTS):
        last = _curve_at(-starts[1, -1 - i], curve, grid)
        widths[i] = last - _curve_at(starts[1, i], curve, grid)
        if widths[i] < widths[best]:
            best = i
    start = starts[0, best]
    if 0 < best < N_STARTS - 1:  # move to the vertex of a parabola through three candidates
        before, after = widths[best - 1] - widths[best], widths[best + 1] - widths[best]
        t = (before - after) / (2 * (before + after))
        back, forth = starts[0, best - 1] - start, starts[0, best + 1] - start
        start += t * (forth - back + t * (forth + back)) / 2
    return start, widths[best]


@step
def _fitted_quantile(
    p: float, curve: np.ndarray, grid: np.ndarray, x: np.ndarray, scores: np.ndarray, unit: float
) -> float:
    """Read the curve at `p`, after passing it through the knots on either side."""
    score, j = _score(p), 0
    while j < len(x) - 2 and scores[j + 1] < score:
        j += 1
    at_p = _curve_at(score, curve, grid)
    back = at_p - _curve_at(scores[j], curve, grid)
    forth = _curve_at(scores[j + 1], curve, grid) - at_p
    t = _clip(back / (back + forth), 0.0, 1.0)
    return x[j] + t * (x[j + 1] - x[j]) + unit * ((1 - t) * back - t * forth)


@step
def _fenced(end: float, p: float, size: int, sample: np.ndarray, low: float, high: float) -> float:
    """Keep an estimate of the quantile at `p` within the bounds, and near the sample's own."""
    slack = FENCE_SDS * math.sqrt(p * (1 - p) / size) + 1 / size
    least = _sample_quantile(sample, p - slack, low, high) if p > slack else low
    most = _sample_quantile(sample, p + slack, low, high) if p + slack < 1 else high
    return _clip(_clip(end, least, most), low, high)


@step
def _score(p: float) -> float:
    """`scores.score_of` for one probability."""
    return SCORE_BEND * math.asinh(math.log(p / (1 - p)) / (LOGITS_PER_SCORE * SCORE_BEND))


@step
def _combine(weights: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Return ``weights @ table``. BLAS would start threads, and not skip the zeros."""
    total = np.empty(table.shape[1])
    for j in range(len(total)):
        total[j] = 0.0
    for i in range(len(table)):
        weight = weights[i]
        if weight != 0:
            for j in range(len(total)):
                total[j] += weight * table[i, j]
    return total


@step
def _dot(matrix: np.ndarray, row: int, vector: np.ndarray) -> float:
    """Multiply one row of a flattened matrix by a vector."""
    coefficients, total = matrix[row * len(vector) :], 0.0
    for j in range(len(vector)):
        total += coefficients[j] * vector[j]
    return total


@step
def _clip(value: float, least: float, most: float) -> float:
    """Clip, and take NaN to `least`, so that it can never become an index."""
    return (value if value < most else most) if value > least else least
