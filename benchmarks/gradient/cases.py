"""Posteriors whose gradients and true intervals are known exactly, healthy or not."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import interpolate, signal, special, stats

from benchmarks.distributions import SCHOOL_EFFECTS, SCHOOL_ERRORS, Distribution, Tabulated

_OPEN = (-np.inf, np.inf)


class Case(NamedTuple):
    """One run: a scalar, the gradients, and the scalar's true distribution."""

    draws: np.ndarray
    position: np.ndarray
    score: np.ndarray
    law: Any


def normal(rng: np.random.Generator, n: int, d: int = 10, rho: float = 0.0) -> Case:
    """Return the first of d coordinates with the correlation 0.5, as an AR(1) chain."""
    covariance = 0.5 + 0.5 * np.eye(d)
    noise = rng.normal(size=(n + 200, d))
    z = signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], noise, axis=0)[200:]
    x = z @ np.linalg.cholesky(covariance).T
    return Case(x[:, 0], x, -x @ np.linalg.inv(covariance), stats.norm())


def gamma(rng: np.random.Generator, n: int) -> Case:
    y = rng.gamma(3, size=(n, 1))
    return Case(y[:, 0], np.log(y), 3 - y, stats.gamma(3))


def student(rng: np.random.Generator, n: int, df: float = 5, d: int = 5) -> Case:
    x = rng.normal(size=(n, d)) / np.sqrt(rng.chisquare(df, (n, 1)) / df)
    return Case(x[:, 0], x, -(df + d) * x / (df + (x**2).sum(1, keepdims=True)), stats.t(df))


def funnel(rng: np.random.Generator, n: int) -> Case:
    v, z = rng.normal(0, 3, (n, 1)), rng.normal(size=(n, 9))
    score = np.hstack([-v / 9 + (z**2 - 1).sum(1, keepdims=True) / 2, -z * np.exp(-v / 2)])
    return Case(v[:, 0], np.hstack([v, z * np.exp(v / 2)]), score, stats.norm(0, 3))


def horseshoe(rng: np.random.Generator, n: int) -> Case:
    """Return a normal variable times its half-Cauchy scale, whose tails no line follows."""
    scale, z = np.abs(rng.standard_cauchy(n)), rng.normal(size=n)
    position = np.column_stack([np.log(scale), z])
    score = np.column_stack([(1 - scale**2) / (1 + scale**2), -z])
    return Case(scale * z, position, score, _scale_mixture(stats.halfcauchy()))


def funnel_neck(rng: np.random.Generator, n: int) -> Case:
    case = funnel(rng, n)
    return case._replace(draws=case.position[:, 1], law=_scale_mixture(stats.lognorm(1.5)))


def minor_mode(rng: np.random.Generator, n: int) -> Case:
    """Return 0.9 N(0, 1) + 0.1 N(3, 1), with the gradient given the component."""
    z, centre = rng.normal(size=(n, 1)), 3.0 * (rng.random((n, 1)) < 0.1)
    grid = np.linspace(-8, 11, 4001)
    cumulative = 0.9 * stats.norm.cdf(grid) + 0.1 * stats.norm.cdf(grid - 3)
    return Case((z + centre)[:, 0], z + centre, -z, Tabulated(grid, cumulative, _OPEN))


def _scale_mixture(scale: Any) -> Tabulated:
    grid, scales = np.sinh(np.linspace(-7, 7, 401)), scale.ppf((np.arange(400) + 0.5) / 400)
    return Tabulated(grid, special.ndtr(grid[:, None] / scales).mean(axis=1), _OPEN)


def sum_of_squares(rng: np.random.Generator, n: int) -> Case:
    x = rng.normal(size=(n, 5))
    return Case((x**2).sum(1), x, -x, stats.chi2(5))


def unexplained(rng: np.random.Generator, n: int) -> Case:
    return normal(rng, n)._replace(draws=rng.normal(size=n))


def changed_data(rng: np.random.Generator, n: int) -> Case:
    x = rng.normal(size=(n, 3))
    return Case(x[:, 0], x, [0.2, 0, 0] - x, stats.norm())


def wall(rng: np.random.Generator, n: int, at: float) -> Case:
    case = normal(rng, 2 * n, 3)
    kept = np.flatnonzero(case.draws > at)[:n]
    return Case(*(each[kept] for each in case[:3]), stats.truncnorm(at, np.inf))


def mean_field(rng: np.random.Generator, n: int) -> Case:
    precision = np.linalg.inv(0.5 + 0.5 * np.eye(4))
    x = rng.normal(size=(n, 4)) / np.sqrt(precision[0, 0])
    return Case(x[:, 0], x, -x @ precision, stats.norm(0, precision[0, 0] ** -0.5))


def shuffled(rng: np.random.Generator, n: int) -> Case:
    case = normal(rng, n)
    return case._replace(score=rng.permutation(case.score))


HEALTHY: dict[str, Callable[..., Case]] = {
    "normal, 10 dimensions": normal,
    "normal, 300 dimensions": lambda rng, n: normal(rng, n, 300),
    "normal, autocorrelation 0.9": lambda rng, n: normal(rng, n, rho=0.9),
    "gamma(3), as its log": gamma,
    "multivariate t(5)": student,
    "multivariate t(2)": lambda rng, n: student(rng, n, 2),
    "funnel, its log scale": funnel,
    "funnel, a coordinate": funnel_neck,
    "horseshoe": horseshoe,
    "minor mode, by a discrete variable": minor_mode,
    "sum of squares": sum_of_squares,
    "unexplained noise": unexplained,
}
HARMFUL: dict[str, Callable[..., Case]] = {
    "data changed, by 0.2 sd": changed_data,
    "wall at -1.5 sd": lambda rng, n: wall(rng, n, -1.5),
    "wall at -2.5 sd": lambda rng, n: wall(rng, n, -2.5),
    "mean-field draws": mean_field,
    "shuffled gradients": shuffled,
}


def _given_tau() -> tuple[np.ndarray, ...]:
    """Return a grid's edges, its taus and their posterior mass, and mu's mean and precision."""
    edges = 5 * np.sinh(np.linspace(0, 6, 3001))
    tau = (edges[1:] + edges[:-1]) / 2
    each = 1 / (SCHOOL_ERRORS**2 + tau[:, None] ** 2)
    precision = each.sum(1) + 1 / 25
    mean = each @ SCHOOL_EFFECTS / precision
    misfit = each @ SCHOOL_EFFECTS**2 - precision * mean**2
    mass = np.sqrt(each.prod(1) / precision) * np.exp(-misfit / 2) / (25 + tau**2) * np.diff(edges)
    return edges, tau, mass / mass.sum(), mean, precision


def eight_schools(rng: np.random.Generator, n: int) -> Case:
    """Return independent draws of mu, tau and theta[0] in `models.eight_schools`."""
    edges, _, mass, mean, precision = _given_tau()
    cell = rng.choice(len(mass), (n, 1), p=mass)
    tau = rng.uniform(edges[cell], edges[cell + 1])
    mu = rng.normal(mean[cell], precision[cell] ** -0.5)
    variance = SCHOOL_ERRORS**2 + tau**2
    z = rng.normal(tau * (SCHOOL_EFFECTS - mu) / variance, SCHOOL_ERRORS / np.sqrt(variance))
    pull = (SCHOOL_EFFECTS - mu - tau * z) / SCHOOL_ERRORS**2
    of_mu = pull.sum(1, keepdims=True) - mu / 25
    of_log_tau = tau * (pull * z).sum(1, keepdims=True) + (25 - tau**2) / (25 + tau**2)
    score = np.hstack([of_mu, of_log_tau, tau * pull - z])
    return Case(
        np.hstack([mu, tau, mu + tau * z[:, :1]]), np.hstack([mu, np.log(tau), z]), score, None
    )


def eight_schools_laws() -> tuple[Tabulated, ...]:
    """Integrate out tau, for the laws of mu, tau and theta[0] in `models.eight_schools`."""
    edges, tau, mass, mean, precision = _given_tau()
    pull = SCHOOL_ERRORS[0] ** 2 / (SCHOOL_ERRORS[0] ** 2 + tau**2)

    def mixed(means: np.ndarray, variances: np.ndarray) -> Tabulated:
        grid = np.linspace(-30, 50, 2001)
        cumulative = stats.norm.cdf(grid[:, None], means, np.sqrt(variances)) @ mass
        # A shortest interval would start on a point of the grid, so that must be very fine.
        fine = np.linspace(-30, 50, 200_001)
        return Tabulated(fine, interpolate.CubicSpline(grid, cumulative)(fine), _OPEN)

    return (
        mixed(mean, 1 / precision),
        Tabulated(edges, np.append(0, mass.cumsum()), (0, np.inf)),
        mixed(pull * mean + (1 - pull) * SCHOOL_EFFECTS[0], pull**2 / precision + pull * tau**2),
    )


def eight_schools_truth(prob: float) -> np.ndarray:
    """Return the shortest intervals of those three."""
    return np.array([Distribution(law).shortest(prob) for law in eight_schools_laws()])
