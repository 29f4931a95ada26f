"""The posteriors that are simulated, and their draws."""

from dataclasses import dataclass

import numpy as np

from benchmarks.accuracy import samples
from benchmarks.distributions import STANDARD, Distribution

GIBBS = "Gibbs"
GIBBS_CORRELATION, GIBBS_CHAINS, GIBBS_STEPS = 0.9, 2, 1000


@dataclass(frozen=True)
class Case:
    """A row of the standard table, or the Gibbs sampler, with a number of draws."""

    name: str
    n_draws: int

    @property
    def distribution(self) -> Distribution:
        return STANDARD["normal" if self.name == GIBBS else self.name]

    def draw(self, replications: int) -> np.ndarray:
        """Return (replication, draw), the same at every call."""
        if self.name != GIBBS:
            return samples(self.name, self.distribution, self.n_draws, replications)
        chains = gibbs(replications, np.random.default_rng(0))
        thinning = GIBBS_CHAINS * GIBBS_STEPS // self.n_draws
        return chains[..., ::thinning].reshape(replications, self.n_draws)


def gibbs(replications: int, rng: np.random.Generator) -> np.ndarray:
    """Sample a standard bivariate normal, and return one variable: (replication, chain, step)."""
    shape = replications, GIBBS_CHAINS
    conditional_sd = np.sqrt(1 - GIBBS_CORRELATION**2)
    steps = np.empty((GIBBS_STEPS, *shape))
    y = rng.standard_normal(shape)  # a start in the target needs no warm-up
    for x in steps:
        x[:] = rng.normal(GIBBS_CORRELATION * y, conditional_sd)
        y = rng.normal(GIBBS_CORRELATION * x, conditional_sd)
    return np.moveaxis(steps, 0, -1)
