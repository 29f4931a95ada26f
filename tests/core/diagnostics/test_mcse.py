import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import arviz_spin
from benchmarks.distributions import STANDARD
from benchmarks.mcse import calibration
from benchmarks.samplers import autocorrelated

each_method = pytest.mark.parametrize("method", ["spin", "smooth", "empirical"])


@each_method
@pytest.mark.parametrize("correlation", [0.0, 0.9])
def test_matches_the_spread_over_repeated_runs(method, correlation, rng):
    draws = autocorrelated(STANDARD["normal"], (4, 500, 400), correlation, rng)
    ratios = calibration(STANDARD["normal"], draws, 0.9, method)
    assert ((ratios > 0.8) & (ratios < 1.25)).all(), ratios


@each_method
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_scales_with_the_draws(method, scale, rng):
    draws = rng.normal(size=400)
    expected = scale * arviz_spin.hdi_mcse(draws, 0.9, method=method)
    assert_allclose(arviz_spin.hdi_mcse(scale * draws, 0.9, method=method), expected, rtol=1e-6)


def test_an_end_on_a_bound_has_no_error(rng):
    lower, upper = arviz_spin.hdi_mcse(rng.exponential(size=1000), 0.9, bounds=(0, None))
    assert lower == 0 < upper


def test_awkward_scalars(rng):
    draws = rng.normal(size=(2, 200, 3))
    draws[..., 0], draws[0, 0, 1], draws[1, :, 2] = 1.5, np.nan, np.inf
    errors = arviz_spin.hdi_mcse(draws, 0.9)
    assert_array_equal(errors[:2], [[0, 0], [np.nan, np.nan]])
    assert errors[2, 1] == np.inf
    assert np.isnan(arviz_spin.hdi_mcse([0.1, 0.2, 0.4], 0.5)).all()


def test_an_arc_that_ends_near_pi_has_a_small_error(rng):
    angles = rng.vonmises(np.pi - 0.53, 10, 4000)
    assert arviz_spin.hdi_mcse(angles, 0.9, circular=True).max() < 0.05


def test_shuffled_samples_are_put_back_in_order(posterior, rng):
    stacked = posterior.stack(sample=("chain", "draw")).isel(sample=rng.permutation(2000))
    assert arviz_spin.hdi_mcse(stacked).equals(arviz_spin.hdi_mcse(posterior))
