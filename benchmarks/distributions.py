"""The one table of distributions and their true intervals, for benchmarks and tests."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import integrate, optimize, stats

SCHOOL_EFFECTS = np.array([28.0, 8, -3, 7, -1, 1, 18, 12])  # Rubin (1981)
SCHOOL_ERRORS = np.array([15.0, 10, 16, 11, 9, 11, 10, 18])


class Tabulated:
    """A distribution given by its distribution function on a fine grid."""

    def __init__(self, grid: np.ndarray, cumulative: np.ndarray, support: tuple[float, float]):
        self._grid, self._cumulative, self._support = grid, cumulative, support

    def cdf(self, x: Any) -> Any:
        return np.interp(x, self._grid, self._cumulative)

    def ppf(self, p: Any) -> Any:
        return np.interp(p, self._cumulative, self._grid)

    def mean(self) -> float:
        return self._average(self._grid)

    def std(self) -> float:
        return self._average((self._grid - self.mean()) ** 2) ** 0.5

    def _average(self, values: np.ndarray) -> float:
        return float((values[1:] + values[:-1]) / 2 @ np.diff(self._cumulative))

    def rvs(self, size: Any, random_state: np.random.Generator) -> Any:
        return self.ppf(random_state.random(size))

    def support(self) -> tuple[float, float]:
        return self._support


def mixture(*parts: tuple[float, Any]) -> Tabulated:
    """Mix light-tailed SciPy distributions, each given after its weight."""
    ends = np.array([part.ppf([1e-12, 1 - 1e-12]) for _, part in parts])
    grid = np.linspace(ends.min(), ends.max(), 200_001)
    supports = np.array([part.support() for _, part in parts])
    cumulative = sum(weight * part.cdf(grid) for weight, part in parts)
    return Tabulated(grid, cumulative, (supports.min(), supports.max()))


def eight_schools_tau() -> Tabulated:
    """Integrate the posterior of the between-school sd, under flat priors on it and the mean."""
    tau = 5 * np.sinh(np.linspace(0, 7, 100_001))
    precision = 1 / (SCHOOL_ERRORS**2 + tau[:, None] ** 2)
    mean = (precision * SCHOOL_EFFECTS).sum(1) / precision.sum(1)
    misfit = (precision * (SCHOOL_EFFECTS - mean[:, None]) ** 2).sum(1)
    density = np.sqrt(precision.prod(1) / precision.sum(1)) * np.exp(-misfit / 2)
    cumulative = integrate.cumulative_trapezoid(density, tau, initial=0)
    return Tabulated(tau, cumulative / cumulative[-1], (0.0, np.inf))


@dataclass(frozen=True, eq=False)
class Distribution:
    """A SciPy-like distribution with the truths that estimates are scored against."""

    law: Any

    @property
    def bounds(self) -> tuple[float | None, float | None]:
        lower, upper = (float(end) if np.isfinite(end) else None for end in self.law.support())
        return lower, upper

    def draw(self, size: Any, rng: np.random.Generator) -> np.ndarray:
        return self.law.rvs(size=size, random_state=rng)

    def coverage(self, intervals: np.ndarray) -> np.ndarray:
        return self.law.cdf(intervals[..., 1]) - self.law.cdf(intervals[..., 0])

    def central(self, prob: float) -> np.ndarray:
        return self.law.ppf([(1 - prob) / 2, (1 + prob) / 2])

    def shortest(self, prob: float) -> np.ndarray:
        start = _shortest_start(self, prob)
        return self.law.ppf([start, min(start + prob, 1)])


@cache
def _shortest_start(distribution: Distribution, prob: float) -> float:
    def width(start: Any) -> Any:
        return distribution.law.ppf(np.minimum(start + prob, 1)) - distribution.law.ppf(start)

    starts = np.linspace(0, 1 - prob, 401)
    best = int(np.argmin(width(starts)))
    bracket = starts[max(best - 1, 0)], starts[min(best + 1, len(starts) - 1)]
    refined = optimize.minimize_scalar(width, bounds=bracket, options={"xatol": 1e-12}).x
    return float(min(starts[best], refined, key=width))


def table(laws: dict[str, Any]) -> dict[str, Distribution]:
    return {name: Distribution(law) for name, law in laws.items()}


GRID_DRAWS = (100, 500, 4000)
GRID_PROBS = (0.5, 0.89, 0.95)

STANDARD = table(
    {
        "normal": stats.norm(),
        "t(5)": stats.t(5),
        "t(2)": stats.t(2),
        "Cauchy": stats.cauchy(),
        "Laplace": stats.laplace(),
        "skew-normal(5)": stats.skewnorm(5),
        "gamma(3)": stats.gamma(3),
        "exponential": stats.expon(),
        "half-normal": stats.halfnorm(),
        "half-Cauchy": stats.halfcauchy(),
        "lognormal(1)": stats.lognorm(1),
        "beta(2, 8)": stats.beta(2, 8),
        "beta(5, 1)": stats.beta(5, 1),
        "eight-schools tau": eight_schools_tau(),
        "4% bump": mixture((0.96, stats.norm()), (0.04, stats.norm(8, 0.5))),
        "two modes": mixture((0.6, stats.norm()), (0.4, stats.norm(6))),
    }
)
TWO_MODES = ("4% bump", "two modes")


def from_density(
    density: Any, start: float, stop: float, support: tuple[float, float]
) -> Tabulated:
    """Tabulate a density, known up to a factor, whose mass lies between start and stop."""
    grid = np.linspace(start, stop, 200_001)
    cumulative = integrate.cumulative_trapezoid(density(grid), grid, initial=0)
    return Tabulated(grid, cumulative / cumulative[-1], support)


def from_normal(increasing: Any, support: tuple[float, float]) -> Tabulated:
    """Tabulate an increasing function of a standard normal variable."""
    z = np.linspace(-7, 7, 200_001)
    return Tabulated(increasing(z), stats.norm.cdf(z), support)


OPEN, POSITIVE = (-np.inf, np.inf), (0.0, np.inf)

# The constants of method="smooth" were chosen on these shapes.
TUNING = table(
    {
        "t(25)": stats.t(25),
        "t(8)": stats.t(8),
        "t(3)": stats.t(3),
        "t(1.3)": stats.t(1.3),
        "hyperbolic secant": stats.hypsecant(),
        "peaked": stats.gennorm(1.25),
        "flat top": stats.gennorm(3.5),
        "skew-normal(1.2)": stats.skewnorm(1.2),
        "skew-normal(3)": stats.skewnorm(3),
        "skew-t": stats.jf_skew_t(5, 2.5),
        "normal plus exponential": stats.exponnorm(2),
        "log-gamma(6)": stats.loggamma(6),
        "Johnson SU": stats.johnsonsu(-0.6, 1.3),
        "gamma(0.7)": stats.gamma(0.7),
        "gamma(1.7)": stats.gamma(1.7),
        "gamma(7)": stats.gamma(7),
        "chi(60)": stats.chi(60),
        "inverse gamma(4)": stats.invgamma(4),
        "lognormal(0.2)": stats.lognorm(0.2),
        "lognormal(0.7)": stats.lognorm(0.7),
        "log-logistic(3)": stats.fisk(3),
        "Weibull(1.8)": stats.weibull_min(1.8),
        "Lomax(3)": stats.lomax(3),
        "half-logistic": stats.halflogistic(),
        "half-t(3)": from_density(stats.t(3).pdf, 0, 300, POSITIVE),
        "normal cut at -1": stats.truncnorm(-1, np.inf),
        "normal cut at 0.4": stats.truncnorm(0.4, np.inf),
        "beta(1, 2.5)": stats.beta(1, 2.5),
        "beta(3, 4)": stats.beta(3, 4),
        "beta(12, 2.5)": stats.beta(12, 2.5),
        "U shape": stats.beta(0.5, 0.8),
        "tilted plateau": stats.truncexpon(1),
        "uneven triangle": stats.triang(0.25),
        "wide 10%": mixture((0.9, stats.norm()), (0.1, stats.norm(1, 3))),
        "lopsided": mixture((0.65, stats.norm()), (0.35, stats.norm(1.8, 1.4))),
        "3% bump": mixture((0.97, stats.norm()), (0.03, stats.norm(-10, 1))),
        "7% bump": mixture((0.93, stats.norm()), (0.07, stats.norm(6, 0.7))),
        "near modes": mixture((0.6, stats.norm(0, 0.8)), (0.4, stats.norm(3.2))),
        "far modes": mixture((0.3, stats.norm(0, 1.3)), (0.7, stats.norm(9))),
        "rival modes": mixture((0.57, stats.norm()), (0.43, stats.norm(5, 1.1))),
        "2% stuck": mixture((0.98, stats.gamma(9)), (0.02, stats.norm(35, 0.3))),
        "t(200)": stats.t(200),
        "beta(60, 90)": stats.beta(60, 90),
        "half-t(12)": from_density(stats.t(12).pdf, 0, 40, POSITIVE),
        "sudden tail": from_normal(lambda z: z + np.logaddexp(0, 4 * (z - 1.8)) ** 1.5, OPEN),
        "log of two scales": from_normal(lambda z: np.exp(z / 3 + np.exp(z - 2.5)), POSITIVE),
        "funnel": from_normal(lambda z: np.sinh(1.3 * np.arcsinh(4 * z + 1)), OPEN),
        "ripple": from_normal(lambda z: z + 0.15 * np.sin(2.5 * z + 1), OPEN),
        "soft wall": from_normal(lambda z: np.logaddexp(0, 2 * z + 2) + 0.1 * z, OPEN),
        "two scales": mixture((0.5, stats.norm(0, 0.4)), (0.5, stats.norm(0.5, 1.5))),
        "cliff": mixture((0.7, stats.beta(1, 1.3, 0, 2)), (0.3, stats.expon(0, 2))),
        "narrow shoulder": mixture((0.85, stats.norm()), (0.15, stats.norm(-1.7, 0.45))),
    }
)

# No constant was chosen on these, and none is among the shapes that method="smooth" starts from.
HELD_OUT = table(
    {
        "kink": stats.laplace_asymmetric(0.6),
        "shoulder": mixture((0.75, stats.norm()), (0.25, stats.norm(2.2, 0.7))),
        "logistic": stats.logistic(),
        "Gumbel": stats.gumbel_r(),
        "Moyal": stats.moyal(),
        "noncentral t": stats.nct(6, 2),
        "inverse Gaussian": stats.invgauss(0.5),
        "F(6, 12)": stats.f(6, 12),
        "Rice": stats.rice(1.5),
        "Gompertz": stats.gompertz(1.5),
        "Pareto(2.2)": stats.pareto(2.2),
        "folded normal": from_density(stats.foldnorm(1.3).pdf, 0, 10, POSITIVE),
        "logit-normal": stats.johnsonsb(0.8, 1.2),
        "raised cosine": stats.cosine(),
        "double well": from_density(lambda x: np.exp(x**2 + x / 2 - x**4 / 2), -4, 4, OPEN),
        "three modes": mixture(
            (0.2, stats.norm(-5)), (0.65, stats.norm(0, 0.8)), (0.15, stats.norm(4, 0.7))
        ),
    }
)
