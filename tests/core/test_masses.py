"""Point masses and lattices, against their true intervals."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import arviz_spin
from arviz_spin.core import ties
from arviz_spin.core.support import support_of
from benchmarks.masses import MASSES

R = np.random.default_rng


@pytest.fixture(params=["spin", "smooth"])
def hdi(request):
    return partial(arviz_spin.hdi, method=request.param)


def kinds(draws):
    return ties.support_types(np.sort(draws), support_of(len(draws)))


def test_draws_censored_at_both_ends(hdi):
    assert_array_equal(hdi(R(229).normal(size=4000).clip(-1.5, 1.5), 0.94), [-1.5, 1.5])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_spike_at_the_end_of_the_interval(hdi, sign, rng):
    draws = np.append(np.zeros(2000), rng.normal(2, 1, 2000))
    lower, upper = sign * hdi(sign * draws, 0.9)[::sign]
    assert lower == 0
    assert upper == pytest.approx(stats.norm(2).ppf(0.8 + stats.norm.cdf(-2)), abs=0.08)


@pytest.mark.parametrize("name", MASSES)
def test_ends_on_masses_are_exact(hdi, name, rng):
    law = MASSES[name]
    draws, truth = law.draw(20_000, rng), law.shortest(0.8)
    ends = hdi(draws, 0.8)
    on_mass = np.isin(truth, list(law.masses))
    assert_array_equal(ends[on_mass], truth[on_mass])
    assert_allclose(ends, truth, atol=0.15)
    assert_allclose(-hdi(3 - 0.7 * draws, 0.8)[::-1], 0.7 * ends - 3, atol=1e-6)


@pytest.mark.parametrize("name", MASSES)
def test_weights_explain_the_ends(name, rng):
    draws, bounds = MASSES[name].draw(500, rng), MASSES[name].bounds
    result = arviz_spin.spin(draws, 0.89, bounds=bounds)
    weights = np.array([result.lower_weights, result.upper_weights])
    assert_array_equal([result.lower, result.upper], arviz_spin.hdi(draws, 0.89, bounds=bounds))
    assert_allclose(weights @ result.sorted_draws, [result.lower, result.upper], atol=1e-10)
    assert_allclose(weights.sum(axis=1), 1)


def test_rescaled_counts(hdi):
    assert_array_equal(hdi(9.99 * R(0).poisson(0.5, 4000), 0.89), [0, 9.99])
    assert_array_equal(hdi(R(0).binomial(10, 0.5, 4000) / 10, 0.89), [0.3, 0.7])


@pytest.mark.parametrize("dtype", [float, np.float32])
@pytest.mark.parametrize(("offset", "step"), [(0, 0.1), (-3.3, 9.99), (100.05, 0.37), (0, 1e-20)])
@pytest.mark.parametrize("mean", [0.5, 4, 40])
@pytest.mark.parametrize("function", [arviz_spin.hdi, arviz_spin.eti, arviz_spin.hdr])
def test_a_lattice_gets_the_interval_of_its_counts(function, mean, offset, step, dtype, rng):
    counts = rng.poisson(mean, 1001)
    expected = (offset + step * function(counts, 0.8)).astype(dtype)
    assert_array_equal(function((offset + step * counts).astype(dtype), 0.8), expected)


def test_a_level_that_arviz_keeps_is_kept(hdi):
    draws = np.repeat([0, 9.99, 19.98], [60, 35, 5])
    assert_array_equal(hdi(draws, 0.95), [0, 19.98])
    assert_array_equal(hdi(np.rint(draws / 9.99), 0.95), [0, 1])


def test_levels_that_arithmetic_has_split(hdi, rng):
    first, second = rng.binomial(20, 0.5, (2, 1001))
    assert_allclose(hdi(first / 20 - second / 20, 0.8), hdi(first - second, 0.8) / 20)


def test_uneven_levels(hdi, rng):
    draws = np.log1p(rng.poisson(3, 1000))
    assert np.isin(hdi(draws, 0.8), draws).all()


def test_equal_tails_and_errors_at_a_mass(rng):
    draws = rng.normal(size=4000).clip(-1.55, None)  # 6% on the mass, so a window reaches past it
    assert arviz_spin.eti(draws, 0.9)[0] == -1.55
    lower, upper = arviz_spin.hdi_mcse(draws.clip(-1, None), 0.9)
    assert lower == 0 < upper
    assert arviz_spin.hdr(draws, 0.9).min() == arviz_spin.hdi(draws, 0.9)[0] == -1.55


def test_counts_have_one_error_however_they_are_stored(rng):
    counts = rng.choice(10**5, 200, replace=False)
    counts[-1] = counts[0]  # a tie that most halves miss
    assert_array_equal(arviz_spin.hdi_mcse(counts, 0.9), arviz_spin.hdi_mcse(counts * 1.0, 0.9))


@pytest.mark.parametrize("n", [200, 4000])
def test_rounding_and_rejections_make_no_masses(n, rng):
    fresh = rng.normal(size=(50, n))
    repeated = np.array([row.repeat(rng.geometric(0.25, n))[:n] for row in fresh])
    for draws in fresh, fresh.round(2), repeated:
        assert (kinds(draws) == ties.CONTINUOUS).all()


def test_a_stuck_chain_inside_the_interval_is_no_end(hdi, rng):
    draws = rng.normal(size=(4, 1000))
    draws[0] = 0.3
    assert not np.isin(hdi(draws, 0.9), draws).any()


def test_coverage_has_no_step_between_100_and_101_draws(rng):
    draws = rng.gamma(2, size=(2000, 101))
    ends = [arviz_spin.hdi(draws[:, :n], 0.95, axis=1) for n in (100, 101)]
    before, after = np.diff(stats.gamma(2).cdf(ends)).mean(axis=(1, 2))
    assert after == pytest.approx(before, abs=0.002)
