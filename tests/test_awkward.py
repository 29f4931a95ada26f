"""Input that real fits produce, and that tidy examples do not."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import arviz_spin
from arviz_spin import SpinWarning


@pytest.fixture(params=["spin", "smooth"])
def hdi(request):
    return partial(arviz_spin.hdi, method=request.param)


def test_nan_costs_only_its_own_scalar(hdi, rng):
    draws = rng.normal(size=(2, 200, 3))
    clean = hdi(draws, 0.9)
    draws[0, 5, 1] = np.nan
    assert_array_equal(hdi(draws, 0.9), [clean[0], [np.nan, np.nan], clean[2]])


def test_skipna_gives_the_answer_for_the_other_draws(hdi, rng):
    draws = rng.normal(size=(4, 300))
    draws[0, :7] = draws[1, ::2] = draws[2, 1:] = draws[3] = np.nan
    ends = hdi(draws, 0.9, axis=1, skipna=True)
    assert_array_equal(ends[:2], [hdi(draws[0, 7:], 0.9), hdi(draws[1, 1::2], 0.9)])
    assert np.isnan(ends[2:]).all()


@pytest.mark.parametrize("guard", [True, False])
def test_a_few_infinite_draws_leave_finite_ends(hdi, guard, rng):
    draws = rng.normal(size=2000)
    draws[:10], draws[10:20] = np.inf, -np.inf
    assert_allclose(hdi(draws, 0.9, guard=guard), stats.norm.interval(0.9 / 0.99), atol=0.15)


@pytest.mark.parametrize("function", [arviz_spin.hdi, arviz_spin.eti])
def test_many_infinite_draws_give_an_infinite_end(function, rng):
    draws = rng.normal(size=200)
    draws[:60] = np.inf
    lower, upper = function(draws, 0.9)
    assert np.isfinite(lower)
    assert upper == np.inf
    assert_array_equal(function(-draws, 0.9)[0], -np.inf)
    assert_array_equal(function(np.full(50, np.inf), 0.9), [np.inf, np.inf])


@pytest.mark.parametrize("sign", [1, -1])
def test_the_finite_end_of_an_infinite_interval_is_a_quantile(hdi, sign, rng):
    draws = np.append(rng.normal(size=900), np.full(100, -np.inf))
    ends = sign * hdi(sign * draws, 0.94)[::sign]
    assert_array_equal(ends, [-np.inf, np.sort(draws)[939]])


def test_a_diagonal_that_carries_rounding_error_is_constant(hdi, rng):
    variance = rng.gamma(3, size=2000)
    diagonal = variance / np.sqrt(variance) ** 2
    assert np.ptp(diagonal) > 0
    assert_array_equal(hdi(diagonal, 0.94), [1, 1])


@pytest.mark.parametrize("wrap", [np.asarray, lambda draws: {"x": draws}])
def test_a_matrix_of_draws_by_parameters_is_not_pooled_silently(wrap, rng):
    with pytest.warns(SpinWarning, match="1000 chains of 2 draws"):
        arviz_spin.hdi(wrap(rng.normal(size=(1000, 2))), 0.9)


def test_a_correlation_matrix_has_exactly_one_on_its_diagonal(hdi, rng):
    matrix = np.ones((2, 200, 2, 2))
    matrix[..., 0, 1] = matrix[..., 1, 0] = rng.uniform(-1, 1, (2, 200))
    ends = hdi(matrix, 0.9, bounds=(-1, 1))
    assert_array_equal(ends[[0, 1], [0, 1]], 1)
    assert ends[0, 1, 0] < 0 < ends[0, 1, 1]


def test_a_value_that_holds_prob_is_both_ends(hdi, rng):
    draws = np.append(np.full(90, 0.3), rng.normal(size=10))
    assert_array_equal(hdi(draws, 0.9), [0.3, 0.3])


@pytest.mark.parametrize("dtype", [int, np.uint8, float, np.float32])
def test_counts_get_whole_ends(hdi, dtype):
    counts = stats.poisson(3).ppf((np.arange(4000) + 0.5) / 4000).astype(dtype)
    assert_array_equal(hdi(counts, 0.95), [0, 6])


@pytest.mark.parametrize("function", [arviz_spin.hdi, arviz_spin.eti])
def test_integers_without_ties_get_whole_ends_that_hold_prob(function, rng):
    draws = rng.choice(10**6, 101, replace=False)
    lower, upper = function(draws, 0.9)
    assert {lower, upper} <= set(draws)
    assert ((lower <= draws) & (draws <= upper)).mean() >= 0.9


def test_booleans_beside_floats(hdi, rng):
    draws = rng.random((2, 500))
    ends = hdi({"even": draws < 0.5, "rare": draws < 0.02, "float": draws}, 0.9)
    assert_array_equal([ends["even"], ends["rare"]], [[0, 1], [0, 0]])
    assert_array_equal(ends["float"], hdi(draws, 0.9))


@pytest.mark.parametrize("dtype", ["float16", "float32", ">f8", "longdouble"])
def test_other_floats_count_at_their_value(hdi, dtype, rng):
    draws = rng.normal(size=500).astype(dtype)
    assert_array_equal(hdi(draws, 0.9), hdi(draws.astype(float), 0.9))


def test_read_only_arrays(hdi, rng):
    draws = rng.normal(size=500)
    expected = hdi(draws, 0.9)
    draws.flags.writeable = False
    assert_array_equal(hdi(draws, 0.9), expected)


def test_masked_entries_are_no_draws(hdi, rng):
    draws = np.ma.masked_greater(rng.normal(size=(2, 200, 3)), 1)
    draws[0, 0, 2] = np.nan
    expected = [hdi(draws[..., i].compressed(), 0.9) for i in range(3)]
    assert_array_equal(hdi(draws, 0.9), expected)
    assert_array_equal(hdi({"x": draws}, 0.9)["x"], expected)
    assert np.isnan(expected[2]).all()


def test_a_variable_of_size_zero(hdi, rng):
    data = {"none": np.empty((2, 100, 0)), "some": rng.normal(size=(2, 100))}
    assert hdi(data, 0.9)["none"].shape == (0, 2)
    assert hdi(data["none"], 0.9).shape == (0, 2)
    assert list(arviz_spin.summary(data).index) == ["some"]
    assert arviz_spin.summary(data, "none").shape == (0, 11)


@pytest.mark.parametrize(
    "draws", [[], [1.0], np.ones((1, 1, 5)), {"a": [1.0]}, pd.DataFrame({"a": [0.5]})]
)
def test_fewer_than_two_draws(draws):
    with pytest.raises(ValueError, match="at least 2 draws"):
        arviz_spin.hdi(draws, 0.9)


def test_too_few_draws_give_their_range_and_one_warning(hdi, rng):
    data = {name: rng.normal(size=size) for name, size in {"a": 9, "b": 5, "enough": 10}.items()}
    with pytest.warns(SpinWarning, match="Too few draws of 'a', 'b' for a 90%") as caught:
        ends = hdi(data, 0.9)
    assert [warning.filename for warning in caught] == [__file__]
    assert_array_equal(ends["a"], [data["a"].min(), data["a"].max()])


def test_text_and_dates_are_left_out_with_one_warning(posterior):
    shape = posterior["mu"].shape
    extra = {"note": np.full(shape, "ok"), "when": np.zeros(shape, "datetime64[ns]")}
    data = posterior.assign({name: (("chain", "draw"), values) for name, values in extra.items()})
    with pytest.warns(SpinWarning, match="'note', 'when'.*'size'") as caught:
        ends = arviz_spin.hdi(data.assign(size=("school", np.arange(8))))
    assert len(caught) == 1
    xr.testing.assert_identical(ends, arviz_spin.hdi(posterior))


@pytest.mark.parametrize("data", [["a", "b"], np.array([1j, 2j]), None, "fit.nc", object()])
def test_what_holds_no_numbers_is_refused(data):
    with pytest.raises(TypeError, match=r"numeric draws|must be an array"):
        arviz_spin.hdi(data, 0.9)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"prob": 95}, ValueError, "for 95% pass 0.95"),
        ({"prob": 0}, ValueError, "between 0 and 1"),
        ({"prob": 1}, ValueError, "between 0 and 1"),
        ({"prob": np.nan}, ValueError, "between 0 and 1"),
        ({"prob": "0.9"}, TypeError, "must be a number"),
        ({"prob": []}, ValueError, "empty"),
        ({"prob": [0.5, 0.5]}, ValueError, "repeats"),
        ({"prob": 0.9, "hdi_prob": 0.8}, ValueError, "'prob', 'hdi_prob'"),
        ({"method": "spim"}, ValueError, "'spin', 'smooth', 'gradient', 'empirical'"),
        ({"solver": "scs"}, ValueError, "'exact', 'osqp'"),
        ({"nboot": 5}, TypeError, "'nboot'.*'n_boot'"),
        ({"n_boot": 10**9}, ValueError, "100,000"),
        ({"n_boot": -1}, ValueError, "n_boot"),
        ({"n_boot": 2.5}, TypeError, "integer"),
        ({"bandwidth": 0}, ValueError, "at least 1"),
        ({"workers": 0}, ValueError, "workers"),
        ({"seed": None}, TypeError, "seed"),
        ({"guard": "no"}, TypeError, "True or False"),
        ({"var_names": "sigma"}, KeyError, "'sigma'.*'mu'"),
        ({"var_names": "~sigma"}, ValueError, "'sigma'.*'mu'"),
        ({"var_names": "z", "filter_vars": "like"}, KeyError, "leaves no variable"),
        ({"var_names": "(", "filter_vars": "regex"}, ValueError, "regular expression"),
        ({"filter_vars": "glob"}, ValueError, "'like', 'regex'"),
        ({"group": "posterier"}, KeyError, "'posterier'.*'posterior'"),
        ({"dim": "step"}, KeyError, "'step'.*'draw'"),
        ({"axis": 0}, TypeError, "`dim`"),
        ({"coords": {"class": [1]}}, KeyError, "'class'.*'school'"),
        ({"coords": {"school": ["Eton"]}}, KeyError, "Eton.*'Choate'"),
        ({"circular": ["phi"]}, KeyError, "'phi'.*'mu'"),
        ({"model": "model"}, TypeError, "pymc.Model"),
    ],
)
def test_bad_options_name_the_choices(schools, options, error, message):
    with pytest.raises(error, match=message):
        arviz_spin.hdi(schools, **options)


@pytest.mark.parametrize(
    "options",
    [
        {"dim": "draw"},
        {"var_names": "x"},
        {"bounds": {"x": (0, 1)}},
        {"group": "prior"},
        {"model": 1},
    ],
)
def test_names_mean_nothing_for_a_bare_array(options, rng):
    with pytest.raises((TypeError, KeyError), match=next(iter(options))):
        arviz_spin.hdi(rng.random(100), 0.9, **options)


@pytest.mark.parametrize(
    ("period", "mean"), [(np.pi, 5), (np.pi, -8), (1, 0), (np.pi / 2, 2), (4, 3)]
)
def test_angles_of_another_period_bring_a_warning(period, mean, rng):
    angles = np.deg2rad(rng.normal(mean, 8, 4000)) % period
    with pytest.warns(SpinWarning) as caught:
        arviz_spin.summary({"phi": angles}, prob=0.9, circular=True)
    messages = [str(warning.message) for warning in caught]
    assert any("'phi' seem to wrap around at a period other than 2 pi" in each for each in messages)
    assert not any("pass `circular`" in each for each in messages)
    ends = arviz_spin.hdi(angles * (2 * np.pi / period), 0.9, circular=True) * period / (2 * np.pi)
    assert_allclose(ends, np.deg2rad(mean + 8 * 1.645 * np.array([-1, 1])), atol=0.02)


@pytest.mark.parametrize("n", [200, 500, 4000])
def test_ordinary_angles_bring_no_warning_about_their_period(n, rng):
    shape = (100, n)
    for angles in (
        rng.vonmises(np.pi, 4, shape),
        rng.vonmises(0, 4, shape) % (2 * np.pi),
        rng.vonmises(rng.choice([-1, 1], shape), 100),
        rng.vonmises(rng.choice([0, np.pi], shape, p=[0.8, 0.2]), 30),
        rng.uniform(0, np.pi, shape),
        rng.exponential(0.2, shape),
        rng.choice([0, np.pi / 2, np.pi], shape, p=[0.45, 0.05, 0.5]),
    ):
        arviz_spin.hdi(angles, 0.9, axis=1, circular=True)
