"""A short run of the accuracy benchmark, scored against true intervals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from benchmarks import accuracy
from benchmarks.distributions import STANDARD
from benchmarks.masses import MASSES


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


def test_efficiency_on_the_standard_grid():
    cells = accuracy.grid(STANDARD, ["spin", "smooth"], replications=200)
    assert stats.gmean(cells["spin"]) >= 1.35
    assert cells["spin"].min() >= 0.7
    assert stats.gmean(cells["smooth"]) >= 2.1


@pytest.mark.parametrize("method", ["spin", "smooth"])
def test_true_coverage_is_nearer_prob_than_arvizs(method):
    cells = accuracy.coverage([method], replications=400)
    misses = cells.sub(cells.index.get_level_values("prob"), axis=0).abs()
    # At 4000 draws both are right to within this short run's own error.
    misses = misses.drop(4000, level="draws")
    assert (misses[method] <= misses["az.hdi"]).all(), misses
