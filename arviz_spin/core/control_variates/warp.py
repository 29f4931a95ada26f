"""The warp d(z): how far the weighted draws lie from their smooth fit P, in probits.

Their quantile at the probit z is P(z + d(z)), and a cubic spline with the coefficients t is fitted
to d. Then t = truth + noise. The noise's covariance S is that of the regression's residuals, and
the truth has a Gaussian process prior K. The estimate K (K + S)⁻¹ t follows the draws wherever the
control variates have removed their noise, and P elsewhere.

A replicate adds to the estimate the residuals of one stretch of the run, and a draw from the prior
of what the estimate smooths away. So its distance stands for both noise and bias.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from arviz_spin.core.control_variates.regression import N_STRETCHES, Regression, replicated
from arviz_spin.core.jit import kernel
from arviz_spin.core.smooth.knots import CACHED_SIZES, logit_of, matern, probit_of

# The warp is measured at so many points, and has so many coefficients: at most N_STRETCHES.
N_POINTS, N_SPLINES = 241, 28
# In probits. A larger warp is a gap or an outlier.
MAX_WARP = 0.5
# The priors: their odds, the sd and the length of a Matérn curve in probits, and the sd of a skew.
LEVELS = (
    (2, 0.002, 1.5, 0.002),
    (1, 0.01, 1.5, 0.02),
    (1, 0.03, 1.2, 0.02),
    (0.3, 0.06, 0.7, 0.02),
    (0.1, 0.1, 0.35, 0.02),
)
# The noise is multiplied by the first factor for quantiles, and by the second for the stiff warp.
CAUTION = 0.85, 4.0
# A Matérn curve's sd doubles at this probit, as the smooth fit's tails are the least certain.
TAIL = 3.0


class Tables(NamedTuple):
    """What all warps of samples of one size share."""

    probits: np.ndarray  # (point,): where the warp is measured
    probs: np.ndarray  # (point,)
    centres: np.ndarray  # (spline,): as coefficients, they give d(z) = z
    project: np.ndarray  # (point, spline): least squares
    influence: np.ndarray  # (point + 1, spline): of a draw between two points
    priors: np.ndarray  # (level, spline, spline)
    prior_draws: np.ndarray  # (level, stretch, spline)


@lru_cache(CACHED_SIZES)
def tables_for(size: int) -> Tables:
    """Lay out the splines, as far as `size` values reach."""
    reach = float(probit_of(np.log(size / 2)))
    probits = np.linspace(-reach, reach, N_POINTS)
    probs = scipy.special.expit(logit_of(probits))
    centres = 2 * reach / (N_SPLINES - 3) * (np.arange(N_SPLINES) - (N_SPLINES - 1) / 2)
    design = (warped(np.eye(N_SPLINES)[None], probits, reach)[0] - probits).T
    density = np.gradient(probs, probits)
    project = np.linalg.solve(design.T * density @ design, design.T * density).T
    is_below = np.arange(N_POINTS + 1)[:, None] <= np.arange(N_POINTS)
    influence = (probs - is_below) / density @ project

    # The warp's location and scale are free. Its skew and kurtosis are the next Hermite terms.
    sds = np.array([[[1, 1, skew, skew / 4]] for *_, skew in LEVELS])
    hermite = np.polynomial.hermite_e.hermevander(centres, 3) * sds
    growth = 1 + (centres / TAIL) ** 4
    curves = np.array([sd**2 * matern(centres, centres, length) for _, sd, length, _ in LEVELS])
    curves *= np.outer(growth, growth)
    # Orthogonal columns give the draws exactly the prior's covariance, whatever the seed.
    normal = np.linalg.qr(np.random.default_rng(0).normal(size=(N_STRETCHES, N_SPLINES)))[0]
    draws = np.sqrt(N_STRETCHES) * normal @ np.linalg.cholesky(curves).swapaxes(1, 2)
    priors = curves + hermite @ hermite.swapaxes(1, 2)
    return Tables(probits, probs, centres, project, influence, priors, draws)


class Warps(NamedTuple):
    """Coefficients of the shape (row, replicate, spline)."""

    supple: np.ndarray  # gives the quantiles
    # Tells where a shortest interval starts. That depends on the slope, which is far noisier.
    stiff: np.ndarray


def estimate(measured: np.ndarray, regression: Regression, tables: Tables) -> tuple[Warps, Warps]:
    """Return the estimate and its replicates, given each row's warp at the tables' points."""
    observed = measured.clip(-MAX_WARP, MAX_WARP)[:, None] @ tables.project
    errors = regression.errors(regression.step_sums(tables.probs, tables.influence))
    noise, by_stretch = errors.swapaxes(1, 2) @ errors, replicated(errors)
    supple, stiff = (_smoothed(observed, by_stretch, factor * noise, tables) for factor in CAUTION)
    return Warps(supple[0], stiff[0]), Warps(supple[1], stiff[1])


def _smoothed(
    observed: np.ndarray, errors: np.ndarray, noise: np.ndarray, tables: Tables
) -> tuple[np.ndarray, np.ndarray]:
    """Return the coefficients' posterior mean, and its replicates with the stretches' errors."""
    level_probs = _level_probs(observed, noise, tables)[:, :, None, None]
    prior = (level_probs * tables.priors).sum(axis=1)
    smoother = np.linalg.solve(prior + noise, prior)
    coefficients = _increasing(observed @ smoother + tables.centres) - tables.centres

    truths = (np.sqrt(level_probs) * tables.prior_draws).sum(axis=1)
    # Negating the draws mirrors their warp. Mirroring these too leaves the error as it is.
    truths = np.where(observed.sum(axis=2, keepdims=True) < 0, -truths[..., ::-1], truths)
    return coefficients, coefficients + (errors + truths) @ smoother - truths


def _level_probs(observed: np.ndarray, noise: np.ndarray, tables: Tables) -> np.ndarray:
    """Return the posterior probability of each prior, shape (n_rows, n_levels)."""
    # The Cholesky factor of [[C, t], [t', ∞]] holds both that of C and the whitened t.
    bordered = np.full((len(noise), len(LEVELS), N_SPLINES + 1, N_SPLINES + 1), 1e300)
    bordered[..., :-1, :-1], bordered[..., -1, :-1] = noise[:, None] + tables.priors, observed
    factor = np.linalg.cholesky(bordered)
    sds, whitened = np.einsum("...jj->...j", factor)[..., :-1], factor[..., -1, :-1]
    log_evidence = -(np.log(sds) + whitened**2 / 2).sum(axis=2)
    return scipy.special.softmax(np.log([odds for odds, *_ in LEVELS]) + log_evidence, axis=1)


def _increasing(coefficients: np.ndarray) -> np.ndarray:
    """Level any descent, alike from both sides. A spline rises if its coefficients do."""
    from_above = np.minimum.accumulate(coefficients[..., ::-1], axis=-1)[..., ::-1]
    return (np.maximum.accumulate(coefficients, axis=-1) + from_above) / 2


def warped(coefficients: np.ndarray, probits: np.ndarray, reach: float) -> np.ndarray:
    """Return z + d(z) as (row, replicate, point). Past ±`reach` the warp is constant."""
    values = np.empty((*coefficients.shape[:2], probits.shape[-1]))
    values[:] = probits
    _add_splines(coefficients.reshape(-1, N_SPLINES), reach, values.reshape(-1, values.shape[2]))
    return values


@kernel
def _add_splines(coefficients: np.ndarray, reach: float, probits: np.ndarray) -> None:
    """Add each row's uniform cubic B-spline to its probits."""
    n_spans = coefficients.shape[1] - 3
    for row in range(len(probits)):
        for j in range(probits.shape[1]):
            position = (probits[row, j] + reach) * (n_spans / (2 * reach))
            position = position if position > 0 else 0.0  # NaN must not become an index
            position = position if position < n_spans - 1e-12 else n_spans - 1e-12
            i = int(position)
            t, u = position - i, 1 + i - position
            probits[row, j] += (
                coefficients[row, i] * u**3
                + coefficients[row, i + 1] * (4 - 3 * t * t * (1 + u))
                + coefficients[row, i + 2] * (4 - 3 * u * u * (1 + t))
                + coefficients[row, i + 3] * t**3
            ) / 6
