"""The Gaussian processes that the fit averages, reduced to tables for one sample size.

In each model the log spacings are Gaussian, with a shape's log spacings as their mean and with

    covariance = signal + R D R' + independent noise.

The signal is a Matérn curve, a tilt, a step along the shape's family and a free scale. D is the
covariance of the drift, by which order statistics miss their nominal probits, and R the derivative
of the log spacings by that drift.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from arviz_spin.core.smooth.knots import (
    CACHED_SIZES,
    SCALE_VARIANCE,
    Knots,
    knots_for,
    logits_per_probit,
    matern,
)
from arviz_spin.core.smooth.shapes import PROBITS, Shapes, at_probits, log_rise, shapes


@dataclass(frozen=True)
class Level:
    """How far, and how abruptly, the log quantile density may stray from the shapes."""

    prior: float
    amplitude: float
    length: float  # in probits
    shapes: tuple[tuple[str, float], ...] | None  # family and parameter; None for all
    rough: bool = False  # explains gaps and spikes, where the fit is not to be trusted


# The further a level may stray, the fewer shapes it needs in order to reach everything.
_PLAIN = (("normal", 0), ("exponential", 0))
_FEW = (*_PLAIN, ("Student", 1.6), ("lognormal", 0.8), ("half-Student", 2), ("even beta", 1))
_SOME = (
    *_FEW,
    *(("Student", 4), ("Pearson IV", 4), ("gamma", 2.2), ("gamma", 9), ("lognormal", 0.5)),
    *(("cut normal", 0), ("cut normal", 0.8), ("pole", 0.55), ("beta(1, b)", 3), ("even beta", 2)),
)
LEVELS = (
    Level(prior=1.0, amplitude=0.006, length=1.5, shapes=None),
    Level(prior=0.2, amplitude=0.17, length=1.3, shapes=_SOME),
    Level(prior=0.1, amplitude=0.35, length=0.6, shapes=_FEW),
    Level(prior=0.02, amplitude=0.7, length=0.4, shapes=_PLAIN, rough=True),
    Level(prior=0.02, amplitude=1.0, length=0.1, shapes=_PLAIN[:1], rough=True),
)
# The variance of a straight tilt, which is skewness, relative to that of the level's curve.
TILT = 0.3
# A shape stands for its family up to about halfway to the next member.
FAMILY_SD = 0.4
# The part of a short gap's non-Gaussian noise that is left after `fit._gaussianised`.
LEFTOVER_NOISE = 0.8
# No table resolves a log spacing more finely than this variance, however many draws there are.
MIN_NOISE = 1e-6
# The distance to a bound is an extrapolation, with this much more variance in its log.
BOUND_NOISE = 0.1


class Models(NamedTuple):
    """Tables with one row for each model, which act on the log spacings followed by a 1."""

    log_evidence: np.ndarray  # (model, pair): coefficients of the products of two log spacings
    posterior: np.ndarray  # (model, output * spacing): each gap's departure, each knot's drift
    log_qdf: np.ndarray  # (model, point): the shape on the grid
    bound_mean: np.ndarray  # (end, spacing, model): predicts the log distance to the bound
    bound_sd: np.ndarray  # (end, model); infinite where the shape has no bound
    first_rough: int  # the rough models come last


@lru_cache(CACHED_SIZES)
def models_for(size: int) -> Models:
    """Tabulate every model's evidence and posterior mean, for `size` independent draws."""
    knots = knots_for(size)
    members = [shapes(level.shapes) for level in LEVELS]
    level = np.repeat(np.arange(len(LEVELS)), [len(member.prior) for member in members])
    shape = Shapes(*map(np.concatenate, zip(*members, strict=True)))
    shape = shape._replace(log_qdf=shape.log_qdf - _log_unit(shape, knots))
    prior = shape.prior * np.array([option.prior for option in LEVELS])[level]

    # Besides the gaps between knots, there is one from each outermost knot to the support's end.
    edges = np.concatenate([PROBITS[:1], knots.probits, PROBITS[-1:]])
    inner, outer = slice(1, -1), [0, -1]
    log_gaps = log_rise(shape.log_qdf, edges)
    signal = _signal(shape, level, edges, log_gaps)
    response = _response(shape, knots, log_gaps)
    drift_with_gaps = _drift(knots) @ response.swapaxes(1, 2)
    covariance = signal + response @ drift_with_gaps + np.diag(_independent_noise(knots))

    observed = covariance[:, inner, inner]
    residual = _subtracting(log_gaps[:, inner] - knots.log_steps)
    solved = np.linalg.solve(observed, residual)
    form = -residual.swapaxes(1, 2) @ solved / 2
    form[:, -1, -1] += np.log(prior) - np.linalg.slogdet(observed).logabsdet / 2
    posterior = np.hstack([signal[:, inner, inner], drift_with_gaps[:, :, inner]]) @ solved

    cross = covariance[:, outer, inner]
    bound_mean = cross @ solved
    bound_mean[:, :, -1] += log_gaps[:, outer]
    explained = (cross * np.linalg.solve(observed, cross.swapaxes(1, 2)).swapaxes(1, 2)).sum(axis=2)
    bound_sd = np.sqrt(covariance[:, outer, outer] - explained)

    # Tables are in single precision where that is enough, so that all stay in a core's cache.
    return Models(
        log_evidence=np.ascontiguousarray(_by_pair(form)),
        posterior=np.ascontiguousarray(posterior.reshape(len(level), -1), np.float32),
        log_qdf=np.ascontiguousarray(at_probits(shape.log_qdf, knots.grid), np.float32),
        bound_mean=np.ascontiguousarray(bound_mean.transpose(1, 2, 0), np.float32),
        bound_sd=np.where(shape.n_bounds[:, None] > (0, 1), bound_sd, np.inf).T,
        first_rough=sum(not LEVELS[i].rough for i in level),
    )


def _log_unit(shape: Shapes, knots: Knots) -> np.ndarray:
    """Return each shape's log distance between the two knots that set the draws' unit."""
    return log_rise(shape.log_qdf, knots.probits[[knots.quarter, -1 - knots.quarter]])


def _signal(
    shape: Shapes, level: np.ndarray, edges: np.ndarray, log_gaps: np.ndarray
) -> np.ndarray:
    """Return the prior covariance of the true log gaps around each shape."""
    middles = (edges[1:] + edges[:-1]) / 2
    middles[[0, -1]] = edges[[1, -2]] + (-0.5, 0.5)  # where most of an outer gap's length lies
    tilt = TILT * np.outer(middles, middles)
    curves = [
        option.amplitude**2 * (matern(middles, middles, option.length) + tilt) for option in LEVELS
    ]
    nudge = 0.01
    along_family = (log_rise(shape.log_qdf + nudge * shape.to_next, edges) - log_gaps) / nudge
    family = FAMILY_SD**2 * along_family[:, :, None] * along_family[:, None, :]
    return np.array(curves)[level] + family + SCALE_VARIANCE


def _drift(knots: Knots) -> np.ndarray:
    """Return the covariance of the knots' true probits, from that of uniform order statistics."""
    ranks = knots.probs * knots.size + 0.5
    below, above = scipy.special.polygamma(1, [ranks, knots.size + 1 - ranks])
    logits = np.minimum.outer(below, below) + np.minimum.outer(above, above)
    per_probit = logits_per_probit(knots.probits)
    return logits / np.outer(per_probit, per_probit)


def _response(shape: Shapes, knots: Knots, log_gaps: np.ndarray) -> np.ndarray:
    """Differentiate the log gaps by the knots' probits: shape (n_models, n_gaps, n_knots)."""
    log_qdf = at_probits(shape.log_qdf, knots.probits)
    knot = np.arange(len(knots.probits))
    response = np.zeros((*log_gaps.shape, len(knot)))
    response[:, knot, knot] = np.exp(log_qdf - log_gaps[:, :-1])
    response[:, knot + 1, knot] = -np.exp(log_qdf - log_gaps[:, 1:])
    return response


def _independent_noise(knots: Knots) -> np.ndarray:
    """Return the variance of each log gap that the linear response to drift leaves out."""
    excess = scipy.special.polygamma(1, knots.counts) - 1 / knots.counts
    return np.pad(LEFTOVER_NOISE * excess + MIN_NOISE, 1, constant_values=BOUND_NOISE)


def _subtracting(means: np.ndarray) -> np.ndarray:
    """Return the matrices [I, -mean], which take (y, 1) to the residual y - mean."""
    identity = np.broadcast_to(np.eye(means.shape[1]), (*means.shape, means.shape[1]))
    return np.concatenate([identity, -means[:, :, None]], axis=2)


def _by_pair(form: np.ndarray) -> np.ndarray:
    """Flatten quadratic forms to one coefficient for each pair i >= j."""
    i, j = np.tril_indices(form.shape[1])
    return form[:, i, j] + (i != j) * form[:, j, i]
