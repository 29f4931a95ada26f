"""A short run of the accuracy benchmark, scored against true intervals."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from benchmarks import accuracy
from benchmarks.distributions import STANDARD
from benchmarks.masses import MASSES

# The efficiency of Spin and of smooth, as docs/methods/accuracy.md gives it from 2000 replications.
BY_SHAPE = {
    "normal": (1.86, 5.00),
    "t(5)": (1.77, 4.25),
    "t(2)": (1.66, 3.66),
    "Cauchy": (1.58, 3.36),
    "Laplace": (1.82, 4.33),
    "skew-normal(5)": (1.61, 2.75),
    "gamma(3)": (1.53, 3.09),
    "exponential": (1.16, 1.80),
    "half-normal": (1.20, 2.28),
    "half-Cauchy": (1.37, 1.99),
    "lognormal(1)": (1.21, 1.91),
    "beta(2, 8)": (1.48, 2.51),
    "beta(5, 1)": (1.17, 1.77),
    "eight-schools tau": (1.20, 2.13),
    "4% bump": (1.53, 3.02),
    "two modes": (1.71, 1.67),
}
BY_DRAWS = {100: (1.49, 2.30), 500: (1.45, 2.54), 4000: (1.47, 3.29)}


def test_true_intervals_match_closed_forms():
    assert_allclose(STANDARD["normal"].shortest(0.95), stats.norm.interval(0.95), atol=1e-6)
    assert_allclose(STANDARD["exponential"].shortest(0.9), [0, np.log(10)], atol=1e-9)
    assert_allclose(STANDARD["eight-schools tau"].shortest(0.95), [0, 17.2], atol=0.1)
    assert np.ptp(stats.gamma(3).pdf(STANDARD["gamma(3)"].shortest(0.89))) < 1e-6


def test_true_intervals_with_masses_match_closed_forms():
    upper = stats.norm(2).ppf(0.5 / 0.6 + stats.norm.cdf(-2))
    assert_allclose(MASSES["spike at an end"].shortest(0.9), [0, upper])
    assert_allclose(MASSES["censored below"].shortest(0.9), [-0.5, stats.norm.ppf(0.9)])
    assert_allclose(MASSES["censored at both ends"].shortest(0.95), [-1.5, 1.2])
    assert_allclose(MASSES["binomial(10, 0.5) / 10"].shortest(0.89), [0.3, 0.7])


def test_intervals_with_masses_hold_their_draws():
    assert not accuracy.short_of_hold(["spin", "smooth"], replications=90).any(axis=None)


@pytest.fixture(scope="module")
def efficiency():
    return accuracy.grid(STANDARD, ["spin", "smooth"], replications=200)


def test_efficiency_on_the_standard_grid(efficiency):
    assert stats.gmean(efficiency["spin"]) >= 0.96 * 1.47
    assert stats.gmean(efficiency["smooth"]) >= 0.96 * 2.68
    # Single cells are rough with so few replications.
    assert efficiency["spin"].min() >= 0.7
    assert efficiency["smooth"].min() >= 0.9


@pytest.mark.parametrize(
    ("level", "published", "share"), [("distribution", BY_SHAPE, 0.85), ("draws", BY_DRAWS, 0.93)]
)
def test_no_part_of_the_grid_falls_behind(efficiency, level, published, share):
    expected = pd.DataFrame.from_dict(published, orient="index", columns=["spin", "smooth"])
    ratios = efficiency.groupby(level).agg(stats.gmean) / expected
    assert (ratios >= share).all(axis=None), ratios


@pytest.mark.parametrize("method", ["spin", "smooth"])
def test_true_coverage_is_nearer_prob_than_arvizs(method):
    cells = accuracy.coverage([method], replications=400)
    misses = cells.sub(cells.index.get_level_values("prob"), axis=0).abs()
    # At 4000 draws both are right to within this short run's own error.
    misses = misses.drop(4000, level="draws")
    assert (misses[method] <= misses["az.hdi"]).all(), misses
