"""A simulated stand-in for the paper's survey, "How many X's do you know?".

Each answer is negative binomial. Its variance is the overdispersion times its mean, so the
overdispersion is at least 1. The means are taken as known, which leaves one parameter a group and a
posterior that can be tabulated.
"""

import numpy as np
import xarray as xr
from scipy import stats

from benchmarks.distributions import Distribution, from_density

TRUE_OVERDISPERSIONS = (1.01, 1.02, 1.05, 1.1, 1.15, 1.2, 1.3, 1.4, 1.6, 1.8, 2.1, 2.5)
RESPONDENTS, MEAN_ANSWER, N_DRAWS = 150, 1.0, 200


def answer_law(overdispersion: np.ndarray | float):
    return stats.nbinom(MEAN_ANSWER / (overdispersion - 1), 1 / overdispersion)


def posterior(answers: np.ndarray) -> Distribution:
    """Tabulate the overdispersion's posterior, under a uniform prior on its reciprocal."""
    values, counts = np.unique(answers, return_counts=True)
    knots = 1 + np.geomspace(1e-6, 11, 3000)
    log_density = answer_law(knots[:, None]).logpmf(values) @ counts - 2 * np.log(knots)
    density = np.exp(log_density - log_density.max())
    return Distribution(
        from_density(lambda x: np.interp(x, knots, density), 1, knots[-1], (1, np.inf))
    )


def simulated_draws() -> xr.DataArray:
    rng = np.random.default_rng(0)
    draws = [
        posterior(answer_law(truth).rvs(RESPONDENTS, random_state=rng)).draw(N_DRAWS, rng)
        for truth in TRUE_OVERDISPERSIONS
    ]
    groups = [f"true value {truth:g}" for truth in TRUE_OVERDISPERSIONS]
    return xr.DataArray(
        np.transpose(draws)[None], {"group": groups}, ("chain", "draw", "group"), "overdispersion"
    )
