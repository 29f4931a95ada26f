"""Every kind of input, and the shape of what comes back."""

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import arviz_spin
from benchmarks.peers import arviz_hdi


@pytest.mark.parametrize("prob", [0.5, 0.57, 0.94])
def test_empirical_is_arviz(schools, prob, rng):
    ours, theirs = arviz_spin.hdi(schools, prob, method="empirical"), az.hdi(schools, prob)
    for name in ours:
        assert_array_equal(ours[name], theirs[name])
    draws = np.array([rng.normal(size=100), rng.poisson(3, 100), rng.normal(size=100).round(1)])
    assert_array_equal(
        arviz_spin.hdi(draws, prob, method="empirical", axis=1), arviz_hdi(draws, prob)
    )


@pytest.mark.parametrize("function", [arviz_spin.hdi, arviz_spin.eti, arviz_spin.hdi_mcse])
def test_a_fit_gives_a_labelled_dataset(function, schools, posterior):
    ends = function(schools, 0.9)
    assert list(ends) == list(posterior)
    assert ends["theta"].dims == ("school", "ci_bound")
    assert set(ends.coords) == {"school", "ci_bound"}
    assert list(ends["ci_bound"].values) == ["lower", "upper"]
    kind = "eti" if function is arviz_spin.eti else "hdi"
    assert ends.attrs == {"method": "spin", "prob": 0.9, "ci_kind": kind}
    assert_array_equal(
        ends["theta"].sel(school="Choate"), function(posterior["theta"].values[..., 0], 0.9)
    )


def test_all_containers_agree(schools, posterior):
    expected = arviz_spin.hdi(posterior["mu"].values, 0.9)
    frame = posterior[["mu", "tau"]].to_dataframe()
    containers = [
        schools,
        schools.posterior,
        xr.DataTree.from_dict({"posterior": posterior}),
        {"posterior": {"mu": posterior["mu"].values}},
        {"mu": posterior["mu"].values.tolist(), "theta": posterior["theta"]},
        {"mu": posterior["mu"].values.ravel(), "theta": posterior["theta"].values},
        dict(posterior),
        frame,
        frame.reset_index(),
        frame.reset_index().to_dict("list"),
        frame.reset_index(drop=True).astype({"mu": "Float64"}),
        frame.astype(object),
        posterior.stack(sample=("chain", "draw")),
        posterior.stack(pooled=("chain", "draw")),
        posterior.transpose("school", "draw", "chain"),
    ]
    for data in containers:
        ends = arviz_spin.hdi(data, 0.9)
        assert isinstance(ends, xr.Dataset)
        assert "chain" not in ends.variables
        assert_array_equal(ends["mu"], expected)
    assert_array_equal(arviz_spin.hdi(frame["mu"], 0.9), expected)


@pytest.mark.parametrize("name", ["theta", None, "school_"])
def test_a_data_array_stays_one(posterior, name):
    ends = arviz_spin.hdi(posterior["theta"].rename(name), 0.9)
    assert ends.name == name
    assert ends.attrs["prob"] == 0.9
    xr.testing.assert_equal(ends, arviz_spin.hdi(posterior, 0.9)["theta"])


def test_axes_of_arrays(rng):
    draws = rng.normal(size=(3, 80, 4, 5))
    ends = arviz_spin.hdi(draws, 0.8)
    assert ends.shape == (4, 5, 2)
    assert_array_equal(ends[2, 3], arviz_spin.hdi(draws[..., 2, 3].ravel(), 0.8))
    assert_array_equal(arviz_spin.hdi(draws.T, 0.8, axis=(-1, -2)), ends.swapaxes(0, 1))
    assert_array_equal(
        arviz_spin.hdi(draws, 0.8, axis=1)[1, 2, 3], arviz_spin.hdi(draws[1, :, 2, 3], 0.8)
    )
    assert_array_equal(
        arviz_spin.hdi(draws, 0.8, axis=range(4)), arviz_spin.hdi(draws.ravel(), 0.8)
    )
    with pytest.raises(ValueError, match="axis 4 is out of bounds"):
        arviz_spin.hdi(draws, 0.8, axis=4)


def test_dim_says_what_to_pool(posterior):
    by_chain = arviz_spin.hdi(posterior, 0.9, dim="draw")
    assert by_chain["theta"].dims == ("chain", "school", "ci_bound")
    assert_array_equal(by_chain["mu"][2], arviz_spin.hdi(posterior["mu"].values[2], 0.9))
    pooled = arviz_spin.hdi(posterior, 0.9, dim=["chain", "draw", "school"])
    assert_array_equal(pooled["theta"], arviz_spin.hdi(posterior["theta"].values.ravel(), 0.9))
    with pytest.raises(KeyError, match="pass `dim`, one of 'school'"):
        arviz_spin.hdi(posterior["theta"].mean(["chain", "draw"]))


def test_coordinates_are_kept(rng):
    coords = {
        "chain": [1, 2],
        "draw": np.arange(1, 101),
        "day": pd.date_range("2020-01-01", periods=3),
        "site": [1, 2],
        "weekday": ("day", ["Wed", "Thu", "Fri"]),
        "run": "first",
        "step": ("draw", rng.random(100)),
    }
    data = xr.DataArray(rng.normal(size=(3, 100, 2, 2)), coords, ("day", "draw", "site", "chain"))
    ends = arviz_spin.hdi(data, 0.9)
    assert ends.dims == ("day", "site", "ci_bound")
    assert set(ends.coords) == {"day", "site", "weekday", "run", "ci_bound"}
    one = {"day": "2020-01-02", "site": 2}
    assert_array_equal(ends.sel(one), arviz_spin.hdi(data.sel(one).values.ravel(), 0.9))
    cells = arviz_spin.hdi(data.stack(cell=("day", "site")), 0.9)
    xr.testing.assert_equal(
        cells.unstack().transpose(*ends.dims).reset_coords(drop=True), ends.reset_coords(drop=True)
    )


def test_prob_follows_arviz_and_its_spellings(posterior):
    with az.rc_context({"stats.ci_prob": 0.8}):
        default = arviz_spin.hdi(posterior)
    for keyword in "prob", "hdi_prob", "ci_prob":
        xr.testing.assert_identical(arviz_spin.hdi(posterior, **{keyword: 0.8}), default)


def test_several_probabilities_add_an_axis(posterior):
    ends = arviz_spin.hdi(posterior, [0.9, 0.5])
    assert ends["theta"].dims == ("school", "prob", "ci_bound")
    xr.testing.assert_equal(ends.sel(prob=0.5, drop=True), arviz_spin.hdi(posterior, 0.5))
    assert arviz_spin.hdi(posterior["mu"].values, [0.9]).shape == (1, 2)


def test_our_axes_give_way_to_the_users_names(rng):
    ends = arviz_spin.hdi({"prob": rng.random(100), "ci_bound": rng.random(100)}, [0.5, 0.9])
    assert ends["prob"].dims == ("prob_", "ci_bound_")


def test_chains_of_unequal_length_lose_no_draws(rng):
    frame = pd.DataFrame({"chain": ["a"] * 70 + ["b"] * 50, "x": rng.normal(size=120)})
    ends = arviz_spin.hdi(frame, 0.9)
    assert set(ends.variables) == {"x", "ci_bound"}
    assert_array_equal(ends["x"], arviz_spin.hdi(frame["x"], 0.9))
    assert_array_equal(
        arviz_spin.hdi(frame, 0.9, dim="draw")["x"].sel(chain="b"),
        arviz_spin.hdi(frame["x"][70:], 0.9),
    )


def test_a_variable_called_chain_is_not_dropped_silently(rng):
    with pytest.raises(ValueError, match="Rename the variable"):
        arviz_spin.hdi({"a": rng.random((2, 50)), "chain": rng.random((2, 50))})


def test_repeated_columns_are_refused(rng):
    with pytest.raises(ValueError, match="two columns are named 'a'"):
        arviz_spin.hdi(pd.DataFrame(rng.random((50, 2)), columns=["a", "a"]))


@pytest.mark.parametrize("method", ["spin", "smooth", "empirical"])
def test_an_arc_through_pi_has_its_lower_end_above_its_upper(method, rng):
    data = {"angle": rng.vonmises(np.pi, 10, (4, 5000)), "other": rng.normal(9, 1, (4, 5000))}
    ends = arviz_spin.hdi(data, 0.9, method=method, circular=["angle"])
    reach = stats.vonmises(10).ppf(0.95)
    assert_allclose(ends["angle"], [np.pi - reach, reach - np.pi], atol=0.04)
    assert_array_equal(ends["other"], arviz_spin.hdi(data["other"], 0.9, method=method))
    turned = arviz_spin.hdi(data["angle"] % (2 * np.pi), 0.9, method=method, circular=True)
    assert_allclose(turned, ends["angle"], atol=1e-8)


def test_empirical_arcs_are_arvizs(rng):
    angles = rng.vonmises(3, 2, 1000)
    ours = arviz_spin.hdi(angles, 0.9, method="empirical", circular=True)
    assert_allclose(ours, az.hdi(angles, 0.9, circular=True), atol=1e-12)


def test_eti_beats_sample_quantiles(rng):
    draws, truth = rng.gamma(3, size=(1000, 500)), stats.gamma(3).interval(0.9)
    ours, plain = arviz_spin.eti(draws, 0.9, axis=1), np.quantile(draws, [0.05, 0.95], axis=1).T
    assert_allclose(ours.mean(axis=0), truth, rtol=0.01)
    assert ((ours - truth) ** 2).mean() < ((plain - truth) ** 2).mean()


def test_eti_checks_its_method(rng):
    with pytest.raises(ValueError, match="Unknown method 'central'"):
        arviz_spin.eti(rng.random(50), method="central")
