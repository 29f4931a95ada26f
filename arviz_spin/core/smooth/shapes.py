"""The models' prior means: known distributions, tabulated as log dQ/dz over the probit z."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from arviz_spin.core.smooth.knots import logits_per_probit, probit_of

PROBITS = np.linspace(-6.0, 6.0, 481)  # tail probabilities down to 1e-14


@dataclass(frozen=True)
class Family:
    """Densities that differ in one parameter. Their mirror images are implied."""

    prior: float
    n_bounds: int  # the support is the line, the positive half of it, or the unit interval
    log_density: Callable[[np.ndarray, float], np.ndarray]
    parameters: tuple[float, ...]


def _student(x: np.ndarray, df: float) -> np.ndarray:
    return -(df + 1) / 2 * np.log1p(x**2 / df)


def _skew_student(x: np.ndarray, df: float) -> np.ndarray:
    return _student(x, df) + 0.3 * df * np.arctan(x / np.sqrt(df))


def _wide_tails(x: np.ndarray, sd: float) -> np.ndarray:
    return np.logaddexp(-(x**2) / 2, np.log(0.15 / sd) - (x / sd) ** 2 / 2)


def _one_long_tail(x: np.ndarray, df: float) -> np.ndarray:
    return np.logaddexp(
        -(x**2) / 2, np.log(0.08) + scipy.special.log_expit(3 * x) + _student(x / 2, df)
    )


def _shoulder(x: np.ndarray, at: float) -> np.ndarray:
    return np.logaddexp(-(x**2) / 2, np.log(0.5) - (x - at) ** 2 / 2)


def _beta(x: np.ndarray, a: float, b: float) -> np.ndarray:
    return (a - 1) * np.log(x) + (b - 1) * np.log1p(-x)


# Priors are rough guesses at how often a posterior looks like each family.
FAMILIES = {
    # Locations and coefficients
    "normal": Family(6, 0, lambda x, _: -(x**2) / 2, (0,)),
    "Student": Family(6, 0, _student, (1, 1.6, 2.5, 4, 7, 15)),
    "exponential power": Family(0.5, 0, lambda x, power: -(abs(x) ** power), (1.1, 1.5, 2.8, 5)),
    "skew-normal": Family(
        1, 0, lambda x, a: scipy.special.log_ndtr(a * x) - x**2 / 2, (1, 2, 3.5, 7)
    ),
    "Pearson IV": Family(1, 0, _skew_student, (2, 4, 9)),
    "wide tails": Family(0.5, 0, _wide_tails, (2, 4)),
    "one long tail": Family(0.7, 0, _one_long_tail, (1.5, 4)),
    "shoulder": Family(0.8, 0, _shoulder, (1.8, 2.5, 3.3)),
    # Scales and rates that the data keep away from 0
    "gamma": Family(3, 1, lambda x, k: (k - 1) * np.log(x) - k * x, (1.4, 2.2, 4, 9, 25, 100)),
    "lognormal": Family(
        3, 1, lambda x, sd: -np.log(x) - (np.log(x) / sd) ** 2 / 2, (0.1, 0.25, 0.5, 0.8, 1.3)
    ),
    "inverse gamma": Family(1, 1, lambda x, k: -(k + 1) * np.log(x) - k / x, (1.5, 3, 8)),
    "Weibull": Family(0.7, 1, lambda x, k: (k - 1) * np.log(x) - x**k, (1.5, 2.2, 3.2)),
    # Scales and rates that may be 0
    "pole": Family(0.5, 1, lambda x, k: (k - 1) * np.log(x) - x, (0.25, 0.55)),
    "exponential": Family(1, 1, lambda x, _: -x, (0,)),
    "cut normal": Family(2, 1, lambda x, mode: -((x - mode) ** 2) / 2, (-1, 0, 0.8, 1.6)),
    "half-Student": Family(2, 1, _student, (1, 2, 4, 10)),
    "Lomax": Family(0.5, 1, lambda x, k: -(k + 1) * np.log1p(x), (1.5, 4)),
    # Proportions, and parameters with a uniform prior
    "even beta": Family(0.5, 2, lambda x, a: _beta(x, a, a), (0.5, 1, 2, 5)),
    "beta(0.5, b)": Family(0.2, 2, lambda x, b: _beta(x, 0.5, b), (0.75, 1.2, 2.5)),
    "beta(1, b)": Family(0.5, 2, lambda x, b: _beta(x, 1, b), (1.6, 3, 7)),
    "beta(a, 3a)": Family(0.7, 2, lambda x, a: _beta(x, a, 3 * a), (1.5, 2.5, 6)),
    "normal cut twice": Family(0.5, 2, lambda x, mode: -2 * (x - mode) ** 2, (-0.2, 0.1, 0.35)),
    "tilted plateau": Family(0.3, 2, lambda x, rate: -rate * x, (0.8, 2.5)),
}


class Shapes(NamedTuple):
    """Members of the families, one a row."""

    log_qdf: np.ndarray  # the log quantile density at PROBITS
    to_next: np.ndarray  # the change in log_qdf from one member of the family to the next
    n_bounds: np.ndarray
    prior: np.ndarray


def shapes(members: tuple[tuple[str, float], ...] | None = None) -> Shapes:
    """Return the members named by family and parameter, or all. Their priors add up to 1."""
    rows = []
    for name, family in FAMILIES.items():
        table = _tabulate(family)
        to_next = np.gradient(table, axis=0) if len(table) > 1 else np.zeros_like(table)
        for i, parameter in enumerate(family.parameters):
            if members is None or (name, parameter) in members:
                rows.append((table[i], to_next[i], family.n_bounds, family.prior / len(table)))
    chosen = Shapes(*map(np.array, zip(*rows, strict=True)))
    return chosen._replace(prior=chosen.prior / chosen.prior.sum())


def at_probits(log_qdf: np.ndarray, probits: np.ndarray) -> np.ndarray:
    """Interpolate each row of a table over PROBITS."""
    position = np.interp(probits, PROBITS, np.arange(len(PROBITS)))
    i = np.minimum(position.astype(int), len(PROBITS) - 2)
    return log_qdf[:, i] + (position - i) * (log_qdf[:, i + 1] - log_qdf[:, i])


def log_rise(log_qdf: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Return log(Q(b) - Q(a)) for each row and consecutive `edges` a, b, by Gauss-Legendre."""
    nodes, factors = np.polynomial.legendre.leggauss(10)
    half = np.diff(edges) / 2
    probits = edges[:-1, None] + half[:, None] * (1 + nodes)
    return np.log((np.exp(at_probits(log_qdf, probits)) * factors).sum(axis=2) * half)


@cache
def _tabulate(family: Family) -> np.ndarray:
    return np.array([_log_qdf(family, parameter) for parameter in family.parameters])


def _log_qdf(family: Family, parameter: float) -> np.ndarray:
    """Return a distribution's log quantile density at PROBITS, less its value at the median.

    It is log(dp/dz) - log density. The CDF is summed from both ends, to keep the tails' digits.
    """
    x, log_dx = _nodes(family.n_bounds)
    log_density = family.log_density(x, parameter)
    log_mass = log_density + log_dx
    mass = np.exp(np.maximum(log_mass - log_mass.max(), -200))
    below, above = np.cumsum(mass) - mass / 2, np.cumsum(mass[::-1])[::-1] - mass / 2
    probit = probit_of(np.log(below / above))
    log_qdf = np.log(below * above * logits_per_probit(probit)) - log_density
    return np.interp(PROBITS, probit, log_qdf - np.interp(0, probit, log_qdf))


@cache
def _nodes(n_bounds: int) -> tuple[np.ndarray, np.ndarray]:
    """Return points that reach far into the tails of a support, and the log of their spacing."""
    steps = np.linspace(-5.8, 5.8, 4001)
    u, log_du = np.sinh(steps) / 2, np.log(np.cosh(steps))
    if n_bounds == 0:
        return np.sinh(u / 2), log_du + np.log(np.cosh(u / 2))
    if n_bounds == 1:
        return np.exp(u), log_du + u
    u, log_du = u[u < 33], log_du[u < 33]  # any further, and the point rounds to 1
    return scipy.special.expit(u), log_du + scipy.special.log_expit(u) + scipy.special.log_expit(-u)
