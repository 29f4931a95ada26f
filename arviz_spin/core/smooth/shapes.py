"""The shapes that the fit starts from, each tabulated as log dQ/dv against the score v."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import special

# With these the score is within 2% of the normal score out to 3 sd, and has a closed form.
LOGITS_PER_SCORE = 1.6
SCORE_BEND = 2.0

SCORES = np.linspace(-6.0, 6.0, 481)  # tail probabilities down to 1e-14


def score_of(logit: np.ndarray) -> np.ndarray:
    """Return the score of a probability given as its logit."""
    return SCORE_BEND * np.arcsinh(logit / (LOGITS_PER_SCORE * SCORE_BEND))


def logit_of(score: np.ndarray) -> np.ndarray:
    """Invert `score_of`."""
    return LOGITS_PER_SCORE * SCORE_BEND * np.sinh(score / SCORE_BEND)


def logits_per_score(score: np.ndarray) -> np.ndarray:
    """Differentiate `logit_of`."""
    return LOGITS_PER_SCORE * np.cosh(score / SCORE_BEND)


@dataclass(frozen=True)
class Family:
    """Densities that differ in one parameter. Their mirror images are implied."""

    weight: float
    n_bounds: int  # the support is the line, the positive half of it, or the unit interval
    log_density: Callable[[np.ndarray, float], np.ndarray]
    parameters: tuple[float, ...]


def _student(x: np.ndarray, df: float) -> np.ndarray:
    return -(df + 1) / 2 * np.log1p(x**2 / df)


def _skew_student(x: np.ndarray, df: float) -> np.ndarray:
    return _student(x, df) + 0.3 * df * np.arctan(x / np.sqrt(df))


FAMILIES = {
    "normal": Family(4, 0, lambda x, _: -(x**2) / 2, (0,)),
    "Student": Family(3, 0, _student, (1, 1.6, 2.5, 4, 7, 15)),
    "exponential power": Family(0.7, 0, lambda x, power: -(abs(x) ** power), (1.1, 1.5, 2.8, 5)),
    "skew-normal": Family(1, 0, lambda x, a: special.log_ndtr(a * x) - x**2 / 2, (1, 2, 3.5, 7)),
    "Pearson IV": Family(1, 0, _skew_student, (2, 4, 9)),
    "gamma": Family(3, 1, lambda x, k: (k - 1) * np.log(x) - k * x, (1.4, 2.2, 4, 9, 25, 100)),
    "lognormal": Family(
        3, 1, lambda x, sd: -np.log(x) - (np.log(x) / sd) ** 2 / 2, (0.1, 0.25, 0.5, 0.8, 1.3)
    ),
    "inverse gamma": Family(1, 1, lambda x, k: -(k + 1) * np.log(x) - k / x, (1.5, 3, 8)),
    "Weibull": Family(0.7, 1, lambda x, k: (k - 1) * np.log(x) - x**k, (1.5, 2.2, 3.2)),
    "pole": Family(0.5, 1, lambda x, k: (k - 1) * np.log(x) - x, (0.25, 0.55)),
    "exponential": Family(1, 1, lambda x, _: -x, (0,)),
    "cut normal": Family(2, 1, lambda x, mode: -((x - mode) ** 2) / 2, (-1, 0, 0.8, 1.6)),
    "half-Student": Family(1.5, 1, _student, (1, 2, 4, 10)),
    "Lomax": Family(0.5, 1, lambda x, k: -(k + 1) * np.log1p(x), (1.5, 4)),
    "even beta": Family(0.5, 2, lambda x, a: (a - 1) * np.log(x * (1 - x)), (0.5, 1, 2, 5)),
    "beta(1, b)": Family(0.5, 2, lambda x, b: (b - 1) * np.log1p(-x), (1.6, 3, 7)),
    "beta(a, 3a)": Family(
        0.7, 2, lambda x, a: (a - 1) * np.log(x) + (3 * a - 1) * np.log1p(-x), (1.5, 2.5, 6)
    ),
}


@dataclass(frozen=True)
class Shapes:
    """Every member of every family, one a row."""

    log_slope: np.ndarray  # log dQ/dv at SCORES
    spread: np.ndarray  # the change in log_slope from one member of the family to the next
    weight: np.ndarray
    n_bounds: np.ndarray
    family: np.ndarray


@cache
def shapes() -> Shapes:
    """Tabulate the families."""
    tables = [
        np.array([_log_slope(family, parameter) for parameter in family.parameters])
        for family in FAMILIES.values()
    ]
    sizes = [len(table) for table in tables]
    return Shapes(
        log_slope=np.vstack(tables),
        spread=np.vstack([np.gradient(t, axis=0) if len(t) > 1 else 0 * t for t in tables]),
        weight=np.repeat([f.weight / len(f.parameters) for f in FAMILIES.values()], sizes),
        n_bounds=np.repeat([family.n_bounds for family in FAMILIES.values()], sizes),
        family=np.repeat(list(FAMILIES), sizes),
    )


def _log_slope(family: Family, parameter: float) -> np.ndarray:
    """Integrate a density from both ends, and return log dQ/dv at SCORES."""
    x, log_dx = _nodes(family.n_bounds)
    log_density = family.log_density(x, parameter)
    log_mass = log_density + log_dx
    mass = np.exp(np.maximum(log_mass - log_mass.max(), -200))
    below, above = np.cumsum(mass) - mass / 2, np.cumsum(mass[::-1])[::-1] - mass / 2
    score = score_of(np.log(below / above))
    log_slope = np.log(below * above * logits_per_score(score)) - log_density
    return np.interp(SCORES, score, log_slope - np.interp(0, score, log_slope))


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
    return special.expit(u), log_du + special.log_expit(u) + special.log_expit(-u)
