"""Distributions with point masses or on lattices, and their true intervals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.distributions import Distribution


@dataclass(frozen=True, eq=False)
class Massed:
    """Point masses, as {value: probability}, beside a continuous slab that has the rest."""

    masses: dict[float, float]
    slab: Any = None
    bounds: tuple[float | None, float | None] = (None, None)

    def draw(self, size: Any, rng: np.random.Generator) -> np.ndarray:
        which = np.cumsum(list(self.masses.values())).searchsorted(rng.random(size))
        draws = np.take(list(self.masses), which, mode="clip").astype(float)
        if self.slab is not None:
            in_slab = which == len(self.masses)
            draws[in_slab] = self.slab.rvs(size=in_slab.sum(), random_state=rng)
        return draws

    def coverage(self, intervals: np.ndarray) -> np.ndarray:
        lower, upper = intervals[..., 0], intervals[..., 1]
        held = sum(p * ((lower <= at) & (at <= upper)) for at, p in self.masses.items())
        if self.slab is None:
            return np.asarray(held)
        return held + self._slab_share * (self.slab.cdf(upper) - self.slab.cdf(lower))

    def shortest(self, prob: float) -> np.ndarray:
        """Return the narrowest interval with at least `prob`, and of several such the fullest."""
        found = [(a, b) for a in self.masses for b in self.masses if a <= b]
        if self.slab is not None:
            for inside in {0.0, *(self._held_by_masses(*pair) for pair in found)}:
                found += self._with_slab((prob - inside) / self._slab_share)
        ends = np.array(found, float)
        held = self.coverage(ends)
        widths = np.where(held >= prob - 1e-9, ends[:, 1] - ends[:, 0], np.inf)
        return ends[np.where(widths <= widths.min() * (1 + 1e-9), held, 0).argmax()]

    @property
    def _slab_share(self) -> float:
        return 1 - sum(self.masses.values())

    def _held_by_masses(self, lower: float, upper: float) -> float:
        return sum(p for at, p in self.masses.items() if lower <= at <= upper)

    def _with_slab(self, share: float) -> list[tuple[float, float]]:
        """Return the slab's shortest interval with this share, and those that end on a mass."""
        if not 0 < share < 1:
            return []
        found = [tuple(Distribution(self.slab).shortest(share))]
        for at in self.masses:
            below = self.slab.cdf(at)
            found += [(at, self.slab.ppf(below + share)), (self.slab.ppf(below - share), at)]
        return [ends for ends in found if np.isfinite(ends).all()]


class Censored(Massed):
    """A clipped standard normal, drawn without SciPy's slow truncated one."""

    def draw(self, size: Any, rng: np.random.Generator) -> np.ndarray:
        return rng.normal(size=size).clip(*self.slab.support())


def censored(lower: float, upper: float) -> Massed:
    """Clip a standard normal."""
    tails = {lower: stats.norm.cdf(lower), upper: stats.norm.sf(upper)}
    return Censored({at: p for at, p in tails.items() if p}, stats.truncnorm(lower, upper))


def lattice(counts: Any, step: float, offset: float = 0.0) -> Massed:
    """Rescale a SciPy distribution of counts."""
    levels = np.arange(counts.ppf(1e-12), counts.ppf(1 - 1e-12) + 1)
    return Massed(dict(zip(offset + step * levels, counts.pmf(levels), strict=True)))


MASSES = {
    "censored at both ends": censored(-1.5, 1.2),
    "censored below": censored(-0.5, np.inf),
    "censored far above": censored(-np.inf, 2.0),
    "hurdle gamma": Massed({0: 0.3}, stats.gamma(3), (0, None)),
    "hurdle lognormal": Massed({0: 0.15}, stats.lognorm(0.8), (0, None)),
    "spike at an end": Massed({0: 0.4}, stats.norm(2)),
    "spike inside": Massed({0: 0.3}, stats.norm(0.3)),
    "zero-one-inflated beta": Massed({0: 0.2, 1: 0.08}, stats.beta(2, 3), (0, 1)),
    "model average": Massed({0: 0.25, 1: 0.15}, stats.t(5, 0.8, 0.7)),
    "9.99 Poisson(0.5)": lattice(stats.poisson(0.5), 9.99),
    "binomial(10, 0.5) / 10": lattice(stats.binom(10, 0.5), 0.1),
    "0.37 Poisson(20) - 3.1": lattice(stats.poisson(20), 0.37, -3.1),
}
