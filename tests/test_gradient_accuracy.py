"""The gradient method's efficiency, which is a plain estimate's mean squared error over its own.

Each figure was measured on the very draws that its test makes. A test fails below half of its
figure, so it notices a threefold loss. After a gain in accuracy, raise the figures.
"""

import arviz as az
import numpy as np
import pytest

from arviz_spin import hdi
from benchmarks.distributions import Distribution
from benchmarks.gradient import cases, exact, scoring

LEAST_SHARE = 0.5


def efficiency(runs, prob, truth, bounds=None):
    """Return the efficiency for each scalar, from runs with draws of shape (draw, ...)."""
    options = {"method": "gradient", "axis": 0, "bounds": bounds}
    ours = [hdi(run.draws, prob, gradients=(run.position, run.score), **options) for run in runs]
    arviz = [np.apply_along_axis(az.hdi, -1, run.draws.T, prob) for run in runs]
    baseline, error = ((np.array([arviz, ours]) - truth) ** 2).sum(axis=(1, -1))
    return baseline / error


@pytest.mark.parametrize(
    ("name", "measured"),
    [
        ("normal, 10 dimensions", 4100),
        ("normal, autocorrelation 0.9", 104),
        ("gamma(3), as its log", 710),
        ("multivariate t(5)", 63),
        ("multivariate t(2)", 11.7),
        ("funnel, its log scale", 510),
        ("sum of squares", 7.6),
        # These gain little or nothing, and must keep what smooth has.
        ("funnel, a coordinate", 3.1),
        ("horseshoe", 3.0),
        ("minor mode, by a discrete variable", 3.0),
        ("unexplained noise", 7.5),
    ],
)
def test_efficiency_against_exact_intervals(name, measured, rng):
    runs = [cases.HEALTHY[name](rng, 4000) for _ in range(30)]
    truth = Distribution(runs[0].law).shortest(0.94)
    assert efficiency(runs, 0.94, truth) > LEAST_SHARE * measured


@pytest.mark.parametrize(
    ("n_draws", "prob", "measured"),
    [(1000, 0.94, [334, 46, 7.1]), (1000, 0.5, [780, 120, 34]), (4000, 0.94, [194, 37, 15])],
)
def test_efficiency_on_eight_schools_against_quadrature(n_draws, prob, measured, rng):
    runs = [cases.eight_schools(rng, n_draws) for _ in range(20)]
    bounds = [-np.inf, 0, -np.inf], None  # of mu, tau and theta[0]
    shares = efficiency(runs, prob, cases.eight_schools_truth(prob), bounds) / measured
    assert (shares > LEAST_SHARE).all(), shares


@pytest.mark.parametrize(
    ("name", "measured"),
    [
        # The mean, sd, equal tails, shortest interval, median, mode and tail probabilities.
        ("conjugate", [9190, 227, 1120, 1040, 2240, 30, 888]),
        ("linear", [883, 50, 176, 459, 666, 50, 219]),
        ("logistic", [8120, 152, 489, 552, 1630, 15, 534]),
        ("eight_schools", [62, 32, 33, 64, 48, 22, 38]),
    ],
)
def test_every_column_against_exact_truths(name, measured):
    scores = scoring.overview({name: exact.score(exact.MODELS[name](), 4000, 16)}).loc[name]
    assert (scores["efficiency"] > LEAST_SHARE * np.array(measured)).all(), scores
    assert scores["error ratio"].between(0.7, 2.5).all(), scores
    assert scores["% beyond 3"].mean() < 1.5


@pytest.mark.parametrize("stuck_for", [20, 60])
def test_a_chain_that_sticks_is_still_corrected(stuck_for):
    x = np.random.default_rng(0).normal(size=(4, 1000, 3))
    x[0, 500 : 500 + stuck_for] = x[0, 500]
    errors = hdi(x, 0.94, method="gradient", gradients=(x, -x)) - [-1.8808, 1.8808]
    assert np.sqrt(np.mean(errors**2)) < 0.007  # smooth's is 0.028


def test_a_point_mass_beside_moving_coordinates_stays_exact(rng):
    x = rng.normal(size=(4, 1000, 2))
    assert hdi(x[..., 0].clip(0), 0.9, method="gradient", gradients=(x, -x))[0] == 0
