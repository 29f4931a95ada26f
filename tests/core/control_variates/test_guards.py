"""Gradients that do not belong to the draws give smooth's result, and one warning."""

from contextlib import nullcontext

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from arviz_spin import SpinWarning, hdi
from arviz_spin.core.control_variates import guards
from benchmarks.gradient import cases


def assert_smooth(case, reason):
    with pytest.warns(SpinWarning, match=reason) as caught:
        ends = hdi(case.draws, 0.94, method="gradient", gradients=case[1:3])
    assert len(caught) == 1
    assert_array_equal(ends, hdi(case.draws, 0.94, method="smooth"))


@pytest.mark.parametrize("name", cases.HARMFUL)
def test_harmful_cases(name, rng):
    for _ in range(5):
        assert_smooth(cases.HARMFUL[name](rng, 4000), "do not belong|wall")


@pytest.mark.parametrize("factor", [-1, 0, 0.7, 2])
def test_wrong_gradients(factor, rng):
    case = cases.normal(rng, 2000)
    assert_smooth(case._replace(score=factor * case.score), "do not belong")


def test_a_forgotten_jacobian(rng):
    case = cases.gamma(rng, 2000)
    assert_smooth(case._replace(score=case.score - 1), "do not belong")


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_gradients_that_are_not_finite(value, rng):
    case = cases.normal(rng, 1000)
    case.score[17, 2] = value
    assert_smooth(case, "not finite")


@pytest.mark.parametrize(("n", "d"), [(150, 2), (400, 300)])
def test_too_few_draws(n, d, rng):
    assert_smooth(cases.normal(rng, n, d), "too few")


def test_divergences():
    assert guards.diverged(np.arange(4000) < 3) is None
    assert "120 of 4000" in guards.diverged(np.arange(4000) < 120)


@pytest.mark.parametrize(
    ("shape", "where", "is_corrected"),
    [
        (cases.normal, "anywhere", True),
        (cases.normal, "tail", False),
        (cases.funnel, "tail", False),
        (cases.funnel, "anywhere", False),
    ],
)
def test_a_few_percent_of_divergences_must_be_scattered(shape, where, is_corrected, rng):
    case = shape(rng, 4000)
    order = rng.random(4000) if where == "anywhere" else case.position[:, 0]
    flags = order < np.quantile(order, 0.02)
    fit = {"posterior": {"v": case.draws[None]}, "sample_stats": {"diverging": flags[None]}}
    with nullcontext() if is_corrected else pytest.warns(SpinWarning, match="diverged"):
        ends = hdi(fit, method="gradient", gradients=(case.position[None], case.score[None]))
    assert (ends["v"].attrs["method_used"] == "gradient") == is_corrected


def test_a_missed_neck_is_named(rng):
    case = cases.funnel(rng, 4400)
    assert_smooth(cases.Case(*(part[case.draws > -4] for part in case[:3]), None), "funnel's neck")


def test_healthy_runs_are_seldom_refused(rng):
    makers = [make for name, make in cases.HEALTHY.items() if "300" not in name]
    runs = (make(rng, n) for make in makers for n in (1000, 4000) for _ in range(15))
    reasons = [guards.mismatch(*guards.standardised(*each[1:3])) for each in runs]
    assert np.mean([reason is not None for reason in reasons]) < 0.02


def test_too_many_parameters_are_refused():
    wide = np.broadcast_to(0.0, (20_000, 10_001))
    with pytest.raises(ValueError, match="at most 10,000 parameters"):
        hdi(np.arange(20_000.0), method="gradient", gradients=(wide, wide))


def test_a_score_that_is_always_zero_gives_a_readable_reason(rng):
    position = rng.normal(size=(1000, 1))
    assert "over 1000 standard errors" in guards.mismatch(position, 0 * position)
