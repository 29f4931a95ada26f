"""Bayesian model averaging of each row's log quantile density.

The observations y are the log spacings log(gap between knots / gap between their probits). Model m
says y ~ N(mean_m, K_m), so its posterior probability is proportional to (prior_m N(y | m))^TEMPER.
Every model is tried on the draws and on their negation, along an axis called the mirror.
"""

from typing import NamedTuple

import numpy as np

from arviz_spin.core.smooth import kernels
from arviz_spin.core.smooth.knots import Knots, knots_for
from arviz_spin.core.smooth.models import Models, models_for
from arviz_spin.core.smooth.sample import Sample

# By how much a log spacing may exceed all nearer the middle. More is an outlier or a gap.
MAX_GROWTH = 2.3
# A floor on the log spacings that the pilot sees, so that a spike cannot drag it along.
PILOT_FLOOR = -6.0
# Past this excess over the pilot, an observation grows only with the log of its gap again.
ROOT_LIMIT = 1.0
# The log spacings are only nearly Gaussian, so the evidence is raised to this power.
TEMPER = 0.7
# Models under this share of the best one's probability are skipped, which saves most of the time.
MIN_MODEL_PROB = 0.02
# The chance that a bounded shape ends at the declared bound, and not somewhere inside it.
TRUE_BOUND = 0.9
# The density of the log distance to a bound that has nothing to do with the shape.
LOOSE_BOUND = 0.05
# A draw may sit on its bound: the distance counts as at least this share of the outermost gap.
ON_BOUND = 0.007


class Fit(NamedTuple):
    """Posterior means for each row."""

    values: np.ndarray  # (row, knot): the draws at the knots, with an outlier moved in
    true_probits: np.ndarray  # (row, knot): where on the curve those draws lie
    grid: np.ndarray  # (point,): evenly spaced probits
    log_qdf: np.ndarray  # (row, point): the log quantile density, log dQ/dz, with Q in `unit`
    unit: np.ndarray  # (row,)
    roughness: np.ndarray  # (row,): the probability of a gap or a spike


def fit(sample: Sample) -> Fit:
    """Return the models' posterior means, averaged by the posterior model probabilities."""
    knots, models = knots_for(sample.size), models_for(sample.size)
    values = sample.quantiles(knots.probs)
    unit = values[:, -1 - knots.quarter] - values[:, knots.quarter]
    log_spacings = np.log((values[:, 1:] - values[:, :-1]) / unit[:, None]) - knots.log_steps
    leap = _cap_outliers(log_spacings)
    outer_gaps = np.exp(log_spacings[:, [0, -1]] + knots.log_steps[0]) * unit[:, None]
    values[:, 0], values[:, -1] = values[:, 1] - outer_gaps[:, 0], values[:, -2] + outer_gaps[:, 1]
    spacings = _gaussianised(log_spacings, knots)

    model_probs = _posterior_odds(spacings, models)
    for side, distance in enumerate((values[:, 0] - sample.lower, sample.upper - values[:, -1])):
        bounded = distance < np.inf
        if bounded.any():
            likelihood = _bound_likelihood(distance / unit, side, spacings, knots, models)
            model_probs[bounded] *= likelihood[bounded]
    # Subtracting, unlike a cut, keeps the ends continuous in the draws.
    model_probs = np.maximum(
        model_probs - MIN_MODEL_PROB * model_probs.max(axis=(1, 2), keepdims=True), 0
    )
    model_probs /= model_probs.sum(axis=(1, 2), keepdims=True)

    n_gaps = len(knots.counts)
    posterior = np.empty((len(values), 2, 2 * n_gaps + 1))
    mixed = np.empty(models.posterior.shape[1])
    kernels.apply_mixture(model_probs, models.posterior, spacings, mixed, posterior)
    departure, drift = posterior[:, :, :n_gaps], posterior[:, :, n_gaps:]
    log_qdf = matmul(model_probs, models.log_qdf) + matmul(departure, knots.to_grid)
    return Fit(
        values=values,
        true_probits=knots.probits + drift[:, 0] - drift[:, 1, ::-1],
        grid=knots.grid,
        log_qdf=log_qdf[:, 0] + log_qdf[:, 1, ::-1],
        unit=unit,
        roughness=np.maximum(model_probs[:, :, models.first_rough :].sum(axis=2).sum(axis=1), leap),
    )


def _cap_outliers(log_spacings: np.ndarray) -> np.ndarray:
    """Cap the outermost log spacings in place, and rate from 0 to 1 any leap further in.

    No model expects such a leap, so the one that wins may describe the other draws very badly.
    """
    middle, leap = log_spacings.shape[1] // 2, np.zeros(len(log_spacings))
    for outwards in log_spacings[:, middle:], log_spacings[:, middle - 1 :: -1]:
        cap = np.maximum.accumulate(np.maximum(outwards[:, :-1], 0), axis=1) + MAX_GROWTH
        outwards[:, -1] = np.minimum(outwards[:, -1], cap[:, -1])
        leap = np.maximum(leap, (outwards[:, 1:] - cap).max(axis=1))
    return np.minimum(leap, 1)


def _gaussianised(log_spacings: np.ndarray, knots: Knots) -> np.ndarray:
    """Make log spacings nearly Gaussian, and append a 1: shape (n_rows, 2 mirrors, n_gaps + 1).

    The log of a short gap has a long lower tail, but the square root of its ratio r to a pilot
    fit is nearly Gaussian. So y = pilot + log r becomes pilot + 2 (√r / E[√r] - 1).
    """
    pilot = matmul(np.maximum(log_spacings, PILOT_FLOOR) + 0.5 / knots.counts, knots.pilot)
    excess = log_spacings - pilot
    root = np.exp(np.minimum(excess, ROOT_LIMIT) / 2) * (1 + np.maximum(excess - ROOT_LIMIT, 0) / 2)
    spacings = np.ones((len(log_spacings), 2, log_spacings.shape[1] + 1))
    spacings[:, 0, :-1] = spacings[:, 1, -2::-1] = pilot + 2 * (root / knots.mean_root - 1)
    return spacings


def _posterior_odds(spacings: np.ndarray, models: Models) -> np.ndarray:
    """Return each model's tempered odds against the best, shape (n_rows, 2 mirrors, n_models)."""
    n_models, n_pairs = models.log_evidence.shape
    log_odds = np.empty((len(spacings), 2, n_models))
    kernels.quadratic_forms(spacings, models.log_evidence, np.empty((2, n_pairs)), log_odds)
    # The floor only spares `exp` its slow path for results that underflow.
    return np.exp(np.maximum(TEMPER * (log_odds - log_odds.max(axis=(1, 2), keepdims=True)), -100))


def _bound_likelihood(
    distance: np.ndarray, side: int, spacings: np.ndarray, knots: Knots, models: Models
) -> np.ndarray:
    """Return each model's density for the log distance from the outermost knot to its bound."""
    outer_gap = np.exp(spacings[:, side, 0] + knots.log_steps[0])[:, None, None]
    distance = np.maximum(distance[:, None, None], ON_BOUND * outer_gap)
    # An unrelated bound would seldom lie closer to the draws than they lie to each other.
    loose = LOOSE_BOUND * distance / (distance + outer_gap)
    ends = [side, 1 - side]  # which end of the shape meets the bound, in each mirror
    expected = np.empty((len(spacings), 2, len(models.log_evidence)))
    for mirror, end in enumerate(ends):
        expected[:, mirror] = matmul(spacings[:, mirror], models.bound_mean[end])
    sd = models.bound_sd[ends]
    base = 1 + (np.log(distance) - expected) ** 2 / (5 * sd**2)
    student_5 = 0.38 / (sd * base * base * base)
    return loose + TRUE_BOUND * np.isfinite(sd) * (student_5 - loose)


def matmul(vectors: np.ndarray, table: np.ndarray) -> np.ndarray:
    """Return ``vectors @ table``. BLAS would start threads, and round by the number of rows."""
    product = np.zeros((*vectors.shape[:-1], table.shape[1]))
    flat = np.ascontiguousarray(vectors).reshape(-1, len(table))
    kernels.add_product(flat, table, product.reshape(len(flat), -1))
    return product
