"""The smooth estimator against true intervals, with its fallback to Spin."""

import numpy as np
import pytest
from scipy import signal, stats

import arviz_spin
from benchmarks.distributions import HELD_OUT, STANDARD, Distribution, from_normal

DISTRIBUTIONS = STANDARD | HELD_OUT


def intervals(draws, distribution, prob, method="smooth"):
    return arviz_spin.hdi(draws, prob, axis=1, method=method, bounds=distribution.law.support())


def efficiency(draws, distribution, prob):
    """The squared error of ArviZ's interval, over that of the smooth one."""
    empirical, smooth = (
        ((intervals(draws, distribution, prob, method) - distribution.shortest(prob)) ** 2).sum()
        for method in ("empirical", "smooth")
    )
    return empirical / smooth


def draw(name, size):
    return DISTRIBUTIONS[name].draw(size, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("name", "n", "prob", "least"),
    [
        ("normal", 4000, 0.95, 5.0),
        ("normal", 100, 0.89, 2.0),
        ("Cauchy", 500, 0.89, 2.0),
        ("exponential", 500, 0.89, 1.2),
        ("half-normal", 500, 0.5, 4.0),
        ("4% bump", 100, 0.89, 1.3),
        ("4% bump", 4000, 0.95, 1.5),
        ("two modes", 500, 0.89, 1.2),
        ("Gumbel", 500, 0.89, 2.0),
        ("logit-normal", 500, 0.5, 2.0),
    ],
)
def test_beats_the_empirical_interval(name, n, prob, least):
    assert efficiency(draw(name, (300, n)), DISTRIBUTIONS[name], prob) > least


@pytest.mark.parametrize(("name", "limits"), [("kink", (4, 3)), ("shoulder", (1.5, 4.5))])
def test_still_does_so_with_very_many_draws(name, limits):
    draws = draw(name, (25, 100_000))
    for prob, least in zip((0.5, 0.94), limits, strict=True):
        assert efficiency(draws, DISTRIBUTIONS[name], prob) > least


def test_a_light_core_does_not_borrow_from_a_sudden_long_tail():
    law = from_normal(lambda z: z + np.logaddexp(0, 3 * (z - 2)) ** 2, (-np.inf, np.inf))
    draws = law.rvs((300, 500), np.random.default_rng(0))
    assert efficiency(draws, Distribution(law), 0.94) > 1.5


@pytest.mark.parametrize("name", ["normal", "t(2)", "gamma(3)", "lognormal(1)"])
def test_coverage_is_closer_to_prob_than_the_empirical_interval_gets(name):
    distribution, draws = DISTRIBUTIONS[name], draw(name, (1000, 100))
    empirical, smooth = (
        distribution.coverage(intervals(draws, distribution, 0.89, method)).mean()
        for method in ("empirical", "smooth")
    )
    assert abs(smooth - 0.89) < abs(empirical - 0.89)


@pytest.mark.parametrize("n", [100, 2000])
@pytest.mark.parametrize("wild", [[300.0], [1e200], [1e4, 2e4, 3e4], [-1e8, 20.0, 500.0, 1e4]])
def test_wild_draws_do_not_spoil_the_rest(wild, n):
    draws = draw("normal", (150, n))
    draws[:, : len(wild)] = wild
    for prob in 0.5, 0.89:
        true = stats.norm.interval(prob * n / (n - len(wild)))
        empirical, smooth = (
            ((intervals(draws, STANDARD["normal"], prob, method) - true) ** 2).sum()
            for method in ("empirical", "smooth")
        )
        assert smooth < empirical


def test_repeated_draws():
    rng = np.random.default_rng(0)
    draws = [row.repeat(rng.geometric(0.25, 2000))[:2000] for row in draw("normal", (200, 2000))]
    assert efficiency(np.array(draws), STANDARD["normal"], 0.94) > 2


def test_autocorrelated_draws():
    draws = signal.lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], draw("normal", (200, 4100)))[:, 100:]
    assert efficiency(draws, STANDARD["normal"], 0.94) > 1.2


@pytest.mark.parametrize(("name", "least"), [("gamma(3)", 2.3), ("exponential", 1.2)])
def test_rounded_draws(name, least):
    assert efficiency(draw(name, (200, 2000)).round(2), STANDARD[name], 0.89) > least


@pytest.mark.parametrize("n", [100, 1000])
def test_of_two_equal_modes_one_is_chosen(n):
    rng = np.random.default_rng(0)
    draws = rng.normal(size=(200, n)) + np.where(np.arange(n) % 2, 5, -5)
    ends = intervals(draws, STANDARD["normal"], 0.4)
    held = (np.diff(stats.norm(5).cdf(ends)) + np.diff(stats.norm(-5).cdf(ends))) / 2
    assert (ends.prod(axis=1) > 0).all()
    assert abs(held.mean() - 0.4) < 0.03
