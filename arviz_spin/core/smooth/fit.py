"""The posterior of each row's quantile function: read the gaps, rate the models, average them.

Every model is tried on the draws and on their negation, along an axis called the mirror.
"""

from typing import NamedTuple

import numpy as np

from arviz_spin.core.smooth import kernels
from arviz_spin.core.smooth.knots import Knots, knots_for
from arviz_spin.core.smooth.models import Models, models_for
from arviz_spin.core.smooth.sample import Sample

# In logs, by how much a reading may exceed all nearer the middle. More is a wild draw or a gap.
MOST_GROWTH = 2.3
# A floor on the readings that the pilot sees, so that a spike cannot drag it along.
PILOT_FLOOR = -6.0
# Past this excess over the pilot, a reading grows only with the log of its gap again.
KNEE = 1.0
# The readings are only nearly Gaussian, so the evidence is raised to this power.
TEMPER = 0.7
# Models under this share of the belief in the best are skipped, which saves most of the time.
MIN_BELIEF = 0.02
# The chance that a bounded shape ends at the declared bound, and not somewhere inside it.
OWN_BOUND = 0.9
# The density of the log distance to a bound that has nothing to do with the shape.
LOOSE_BOUND = 0.05
# A draw may sit on its bound: the distance counts as at least this share of the outermost gap.
ON_BOUND = 0.007


class Fit(NamedTuple):
    """Posterior means for each row."""

    values: np.ndarray  # (row, knot): the draws at the knots, a wild outermost one moved in
    true_scores: np.ndarray  # (row, knot): where on the curve those draws lie
    grid: np.ndarray  # (point,): evenly spaced scores
    log_slope: np.ndarray  # (row, point): of the quantile function, in `unit`
    unit: np.ndarray  # (row,)
    roughness: np.ndarray  # (row,): the probability of a gap or a spike


def fit(sample: Sample) -> Fit:
    """Average the models by their evidence."""
    knots, models = knots_for(sample.size), models_for(sample.size)
    values = sample.quantiles(knots.probs)
    unit = values[:, -1 - knots.quarter] - values[:, knots.quarter]
    logs = np.log((values[:, 1:] - values[:, :-1]) / unit[:, None]) - knots.log_steps
    leap = _tame_wild_draws(logs)
    outer_gaps = np.exp(logs[:, [0, -1]] + knots.log_steps[0]) * unit[:, None]
    values[:, 0], values[:, -1] = values[:, 1] - outer_gaps[:, 0], values[:, -2] + outer_gaps[:, 1]
    readings = _readings(logs, knots)

    beliefs = _evidence(readings, models)
    for side, distance in enumerate((values[:, 0] - sample.lower, sample.upper - values[:, -1])):
        bounded = distance < np.inf
        if bounded.any():
            likelihood = _bound_likelihood(distance / unit, side, readings, knots, models)
            beliefs[bounded] *= likelihood[bounded]
    # Subtracting, unlike a cut, keeps the ends continuous in the draws.
    beliefs = np.maximum(beliefs - MIN_BELIEF * beliefs.max(axis=(1, 2), keepdims=True), 0)
    beliefs /= beliefs.sum(axis=(1, 2), keepdims=True)

    n_gaps = len(knots.counts)
    posterior = np.empty((len(values), 2, 2 * n_gaps + 1))
    mixed = np.empty(models.posterior.shape[1])
    kernels.apply_mixture(beliefs, models.posterior, readings, mixed, posterior)
    departure, drift = posterior[:, :, :n_gaps], posterior[:, :, n_gaps:]
    log_slope = times(beliefs, models.log_slope) + times(departure, knots.to_grid)
    return Fit(
        values=values,
        true_scores=knots.scores + drift[:, 0] - drift[:, 1, ::-1],
        grid=knots.grid,
        log_slope=log_slope[:, 0] + log_slope[:, 1, ::-1],
        unit=unit,
        roughness=np.maximum(beliefs[:, :, models.first_rough :].sum(axis=2).sum(axis=1), leap),
    )


def _tame_wild_draws(logs: np.ndarray) -> np.ndarray:
    """Cap the outermost log slopes in place, and rate from 0 to 1 any leap further in.

    No model expects such a leap, so the one that wins may describe the other draws very badly.
    """
    middle, leap = logs.shape[1] // 2, np.zeros(len(logs))
    for outwards in logs[:, middle:], logs[:, middle - 1 :: -1]:
        cap = np.maximum.accumulate(np.maximum(outwards[:, :-1], 0), axis=1) + MOST_GROWTH
        outwards[:, -1] = np.minimum(outwards[:, -1], cap[:, -1])
        leap = np.maximum(leap, (outwards[:, 1:] - cap).max(axis=1))
    return np.minimum(leap, 1)


def _readings(logs: np.ndarray, knots: Knots) -> np.ndarray:
    """Make the gaps' log slopes nearly Gaussian, and append a 1: (row, mirror, reading).

    The log of a short gap has a long lower tail. The square root of its ratio to a pilot fit is
    nearly Gaussian, so that stands in for the log's departure from the pilot.
    """
    pilot = times(np.maximum(logs, PILOT_FLOOR) + 0.5 / knots.counts, knots.pilot)
    excess = logs - pilot
    root = np.exp(np.minimum(excess, KNEE) / 2) * (1 + np.maximum(excess - KNEE, 0) / 2)
    readings = np.ones((len(logs), 2, logs.shape[1] + 1))
    readings[:, 0, :-1] = readings[:, 1, -2::-1] = pilot + 2 * (root / knots.mean_root - 1)
    return readings


def _evidence(readings: np.ndarray, models: Models) -> np.ndarray:
    """Rate each model against the best: (row, mirror, model)."""
    n_models, n_pairs = models.log_evidence.shape
    logs = np.empty((len(readings), 2, n_models))
    kernels.quadratic_forms(readings, models.log_evidence, np.empty((2, n_pairs)), logs)
    # The floor only spares `exp` its slow path for results that underflow.
    return np.exp(np.maximum(TEMPER * (logs - logs.max(axis=(1, 2), keepdims=True)), -100))


def _bound_likelihood(
    distance: np.ndarray, side: int, readings: np.ndarray, knots: Knots, models: Models
) -> np.ndarray:
    """Return each model's density for the log distance from the outermost knot to its bound."""
    outer_gap = np.exp(readings[:, side, 0] + knots.log_steps[0])[:, None, None]
    distance = np.maximum(distance[:, None, None], ON_BOUND * outer_gap)
    # An unrelated bound would seldom lie closer to the draws than they lie to each other.
    loose = LOOSE_BOUND * distance / (distance + outer_gap)
    ends = [side, 1 - side]  # which end of the shape meets the bound, in each mirror
    expected = np.empty((len(readings), 2, len(models.log_evidence)))
    for mirror, end in enumerate(ends):
        expected[:, mirror] = times(readings[:, mirror], models.bound_mean[end])
    sd = models.bound_sd[ends]
    base = 1 + (np.log(distance) - expected) ** 2 / (5 * sd**2)
    student_5 = 0.38 / (sd * base * base * base)
    return loose + OWN_BOUND * np.isfinite(sd) * (student_5 - loose)


def times(vectors: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Return ``vectors @ table``. BLAS would start threads, and round by the number of rows."""
    product = np.zeros((*vectors.shape[:-1], table.shape[1]))
    flat = np.ascontiguousarray(vectors).reshape(-1, len(table))
    kernels.add_product(flat, table, product.reshape(len(flat), -1))
    return product
