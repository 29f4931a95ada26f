import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import arviz_spin

SAMPLES = {
    "normal": (lambda rng: rng.normal(size=(4, 250)), None),
    "beyond the fence": (lambda rng: rng.standard_cauchy(60), None),
    "at a bound": (lambda rng: rng.exponential(size=400), (0, None)),
    "both bounds": (lambda rng: rng.beta(2, 2, 50), (0, 1)),
    "far bounds": (lambda rng: rng.normal(size=200), (-50, 50)),
    "counts": (lambda rng: rng.poisson(3, 400), (0, None)),
    "constant": (lambda rng: np.full(40, 0.5), None),
    "coarse": (lambda rng: rng.poisson(1, 4000) / 3, None),
}


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("options", [{}, {"guard": False}, {"solver": "osqp", "n_boot": 2}])
def test_weights_give_the_ends_that_hdi_gives(name, options, rng):
    make, bounds = SAMPLES[name]
    draws = make(rng)
    result = arviz_spin.spin(draws, 0.9, bounds=bounds, **options)
    weights = np.array([result.lower_weights, result.upper_weights])
    assert_array_equal(
        [result.lower, result.upper], arviz_spin.hdi(draws, 0.9, bounds=bounds, **options)
    )
    assert_allclose(weights @ result.sorted_draws, [result.lower, result.upper], atol=1e-10)
    assert_allclose(weights.sum(axis=1), 1)
    assert weights.min() >= 0
    assert_array_equal(
        result.sorted_draws,
        np.sort(np.append(draws, [end for end in bounds or () if end is not None])),
    )


def test_the_result_is_frozen(rng):
    result = arviz_spin.spin(rng.random(50), 0.9)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.lower = 0
    with pytest.raises(ValueError, match="read-only"):
        result.lower_weights[0] = 1


def test_a_target_is_refined_where_it_is(rng):
    truth, errors = stats.gamma(3).ppf([0.2, 0.9]), []
    for draws in rng.gamma(3, size=(150, 400)):
        target = np.quantile(draws, [0.2, 0.9])
        result = arviz_spin.spin(draws, target=target)
        assert result.upper_weights @ result.sorted_draws == pytest.approx(result.upper)
        errors.append([target - truth, (result.lower, result.upper) - truth])
    plain, refined = np.square(errors).mean(axis=(0, 2))
    assert refined < plain


def test_a_target_beyond_the_draws_gives_their_range(rng):
    draws = rng.random(50)
    result = arviz_spin.spin(draws, target=(-5, np.inf))
    assert (result.lower, result.upper) == (draws.min(), draws.max())


def test_nan_and_short_runs(rng):
    draws = np.append(rng.random(50), np.nan)
    assert np.isnan(arviz_spin.spin(draws, 0.9).lower)
    assert arviz_spin.spin(draws, 0.9, skipna=True).lower == arviz_spin.hdi(draws[:-1], 0.9)[0]
    with pytest.warns(arviz_spin.SpinWarning, match="Too few"):
        assert_array_equal(arviz_spin.spin([2.5, 1.5], 0.9).upper_weights, [0, 1])


def test_one_scalar_can_be_selected_from_a_fit(schools):
    result = arviz_spin.spin(schools, 0.9, var_names="theta", coords={"school": "Choate"})
    assert result.upper == arviz_spin.hdi(schools, 0.9)["theta"][0, 1]


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ((2, 50, 3), {}, "one scalar"),
        (50, {"prob": [0.5, 0.9]}, "one probability"),
        (50, {"target": (1, 0)}, "in order"),
        (50, {"target": 0.5}, "two numbers"),
        (50, {"bounds": (0.5, 1)}, "below its lower bound"),
        (50, {"circular": True}, "no 'circular'"),
    ],
)
def test_bad_calls(shape, options, message, rng):
    with pytest.raises((ValueError, TypeError), match=message):
        arviz_spin.spin(rng.random(shape), **options)
