"""Corrected intervals against exact ones, and what they must not depend on."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from arviz_spin import hdi, hdi_mcse
from arviz_spin.core.control_variates import guards
from arviz_spin.core.control_variates.basis import SteinBasis
from benchmarks.distributions import Distribution
from benchmarks.gradient import cases


def corrected(case, function=hdi, **options):
    return function(case.draws, 0.94, method="gradient", gradients=case[1:3], **options)


def squared_error(ends, truth):
    return np.mean((np.array(ends) - truth) ** 2)


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("normal, 10 dimensions", 140),
        ("normal, autocorrelation 0.9", 35),
        ("gamma(3), as its log", 100),
        ("multivariate t(5)", 7),
        ("funnel, its log scale", 25),
        ("funnel, a coordinate", 0.8),
        ("horseshoe", 0.8),
        ("minor mode, by a discrete variable", 0.8),
        ("sum of squares", 2),
        ("unexplained noise", 0.8),
    ],
)
def test_efficiency_over_smooth(name, least, rng):
    """Limits are over half of the measured efficiency, so that a real loss fails."""
    runs = [cases.HEALTHY[name](rng, 4000) for _ in range(20)]
    truth = Distribution(runs[0].law).shortest(0.94)
    smooth = squared_error([hdi(each.draws, 0.94, method="smooth") for each in runs], truth)
    assert smooth > least * squared_error([*map(corrected, runs)], truth)


def test_eight_schools_against_quadrature(rng):
    runs = [cases.eight_schools(rng, 4000) for _ in range(12)]
    truth, bounds = cases.eight_schools_truth(0.94), ([-np.inf, 0, -np.inf], None)
    assert_allclose(truth, [[-1.845, 10.640], [0, 9.296], [-3.760, 17.057]], atol=0.01)
    ours = np.array([corrected(each, axis=0, bounds=bounds) for each in runs])
    plain = np.array([hdi(each.draws, 0.94, axis=0, method="empirical") for each in runs])
    gains = ((plain - truth) ** 2).sum(axis=(0, 2)) / ((ours - truth) ** 2).sum(axis=(0, 2))
    assert (gains > [100, 16, 10]).all()


def test_error_keeps_falling(rng):
    truth = Distribution(cases.gamma(rng, 1).law).shortest(0.94)
    errors = [
        squared_error([corrected(cases.gamma(rng, n)) for _ in range(12)], truth)
        for n in (1000, 10_000, 100_000)
    ]
    assert errors[0] > 3 * errors[1] > 9 * errors[2]
    assert (np.array(errors) < [6e-4, 1e-5, 2.5e-6]).all()


@pytest.mark.parametrize("make", [cases.normal, cases.gamma, cases.student])
def test_monte_carlo_error(make, rng):
    runs = [make(rng, 2000) for _ in range(60)]
    off = np.array([*map(corrected, runs)]) - Distribution(runs[0].law).shortest(0.94)
    ratio = np.mean([corrected(each, hdi_mcse) for each in runs]) / np.sqrt(np.mean(off**2))
    assert 0.6 < ratio < 1.6


def test_control_variates_have_the_mean_zero(rng):
    case = cases.funnel(rng, 40_000)
    basis = SteinBasis(*guards.standardised(case.position, case.score))
    controls = basis.control_variates(case.position.T[:2].argsort(axis=1), np.arange(40_001))
    errors = controls.mean(axis=2) / controls.std(axis=2) * np.sqrt(controls.shape[2])
    assert np.abs(errors).max() < 4


@pytest.mark.parametrize(("shift", "scale"), [(1e6, 1), (0, 1e-90), (-3, 1e40)])
def test_shifting_and_scaling_carry_through(shift, scale, rng):
    case = cases.student(rng, 1000)
    moved = cases.Case(
        (case.draws + shift) * scale, (case.position + shift) * scale, case.score / scale, None
    )
    assert_allclose(corrected(moved) / scale - shift, corrected(case), atol=1e-6)


def test_selection_batch_and_threads_change_nothing(rng):
    case = cases.normal(rng, 1000)
    case = case._replace(draws=np.exp(case.position @ rng.normal(size=(10, 40)) / 5))
    whole = corrected(case, axis=0, workers=1)
    assert_array_equal(corrected(case, axis=0, workers=3), whole)
    for chosen in [37], [3, 20, 5], slice(7, 30):
        part = case._replace(draws=case.draws[:, chosen])
        assert_array_equal(corrected(part, axis=0), whole[chosen])


def test_scalars_that_cannot_gain_quietly_get_smooth(rng):
    case = cases.normal(rng, 1000)
    x = case.draws
    draws = np.column_stack([np.round(3 * x), x > 0, 0 * x, np.where(x > 2, np.inf, x), x, x])
    draws[5, -1] = np.nan
    options = {"axis": 0, "skipna": True}
    ends = corrected(case._replace(draws=draws), **options)
    same = (ends == hdi(draws, 0.94, method="smooth", **options)).all(axis=1)
    assert_array_equal(same, [True, True, True, True, False, True])


def test_a_point_mass_stays_exact(rng):
    case = cases.normal(rng, 4000)
    ends = corrected(case._replace(draws=case.draws.clip(0)))
    assert ends[0] == 0
    assert ends[1] == pytest.approx(case.law.ppf(0.94), abs=0.04)
