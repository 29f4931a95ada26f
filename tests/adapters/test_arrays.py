"""Arrays and dicts of them are read rightly where their shapes tell, and else with a warning."""

import re
from collections import namedtuple

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import arviz_spin
from arviz_spin import SpinWarning, hdi, hdi_mcse, hdr, plot_band, plot_forest, summary

Z90 = np.array([-1.645, 1.645])


def around(means):
    return np.asarray(means)[..., None] + Z90


@pytest.fixture
def figures():
    import matplotlib.pyplot as plt

    yield
    plt.close("all")


@pytest.mark.parametrize(
    "shapes", [[(3,), ()], [(3, 3), ()], [(3,), (5,)], [(2, 3), (4,), ()], [(1,), ()]], ids=str
)
def test_entries_that_share_only_their_first_axis_are_draws_first(shapes, rng):
    means = {f"v{i}": np.arange(np.prod(s, dtype=int)).reshape(s) for i, s in enumerate(shapes)}
    ends = hdi({name: rng.normal(m, size=(2000, *m.shape)) for name, m in means.items()}, 0.9)
    for name, mean in means.items():
        assert ends[name].shape == (*mean.shape, 2)
        assert_allclose(ends[name], around(mean), atol=0.25)


def test_a_vector_may_be_longer_than_the_run(rng):
    data = {"y": rng.normal(size=(200, 365)), "sigma": rng.random(200), "note": ["a", "b"]}
    with pytest.warns(SpinWarning, match="Left out 'note'"):
        assert hdi(data)["y"].shape == (365, 2)


@pytest.mark.parametrize(
    "shapes",
    [
        [(2000, 3)],
        [(2000, 3), (2000, 3)],
        [(2000, 3, 3)],
        [(2000, 3), (2000, 3, 3)],
        [(200, 365)],
        [(200, 3), (500,)],
        [(50, 365), (50,)],
    ],
    ids=str,
)
def test_shapes_that_do_not_tell_keep_their_numbers_and_name_axis(shapes, rng):
    data = {f"v{i}": rng.normal(size=shape) for i, shape in enumerate(shapes)}
    with pytest.warns(SpinWarning, match="'v0'.*`axis=0`"):
        assert_array_equal(hdi(data)["v0"], hdi(data["v0"], axis=(0, 1)))
    assert_array_equal(hdi(data, axis=0)["v0"], hdi(data["v0"], axis=0))


@pytest.mark.parametrize(
    "shapes",
    [[(4, 500), (4, 300)], [(4, 500), (2, 500, 3)], [(2000,), (4, 500, 3)], [(16, 50), (16, 90)]],
    ids=str,
)
def test_unequal_chains_are_still_chains(shapes, rng):
    data = {f"v{i}": rng.normal(size=shape) for i, shape in enumerate(shapes)}
    for name, ends in hdi(data).items():
        assert_array_equal(ends, hdi(data[name], axis=(0, 1)[: data[name].ndim]))


@pytest.mark.parametrize("axis", [0, -1, (1, 0), (0, 2), (0, 1, 2)])
def test_axis_means_for_each_entry_what_it_means_for_one_array(axis, rng):
    data = {"a": rng.normal(size=(30, 40, 20)), "b": rng.normal(size=(30, 40, 20, 6))}
    for name, ends in hdi(data, 0.8, axis=axis).items():
        assert_array_equal(ends, hdi(data[name], 0.8, axis=axis))


def test_axis_names_the_entry_that_lacks_it(rng):
    with pytest.raises(ValueError, match="`axis` of 'b'"):
        hdi({"a": rng.random((4, 50)), "b": rng.random(50)}, axis=(0, 1))


def test_a_data_array_among_arrays_goes_by_its_dimensions(rng):
    beta = xr.DataArray(rng.normal([[0], [5]], size=(2, 2000)), dims=("k", "draw"))
    ends = hdi({"beta": beta, "sigma": rng.random(2000)}, 0.9)
    assert_allclose(ends["beta"], around([0, 5]), atol=0.25)


def test_a_structured_array_or_a_named_tuple_is_a_dict(rng):
    data = np.rec.fromarrays(rng.normal([[0], [5]], size=(2, 2000)), names="a,b")
    for each in data, namedtuple("Position", "a b")(data["a"], data["b"]):
        assert_allclose(hdi(each, 0.9).to_dataarray(), around([0, 5]), atol=0.25)


@pytest.mark.parametrize(
    ("shape", "means"),
    [((200, 365), 0), ((3, 4000), [[0], [10], [100]]), ((40, 365), np.linspace(0, 9, 365))],
    ids=["many rows", "unlike rows", "unlike columns"],
)
def test_a_matrix_that_may_not_be_chains_names_axis(shape, means, rng):
    draws = rng.normal(means, size=shape)
    with pytest.warns(SpinWarning, match="`axis=0`.*`axis=-1`"):
        assert_array_equal(hdi(draws), hdi(draws, axis=(0, 1)))


@pytest.mark.parametrize(
    ("n_chains", "apart"), [(4, 0), (4, 10), (8, 1), (8, 10), (1, 0), (2, 0), (3, 0.3), (32, 0)]
)
def test_ordinary_chains_bring_no_warning(n_chains, apart, rng):
    draws = rng.normal(1e9 + apart * np.arange(n_chains)[:, None], size=(n_chains, 500))
    assert_array_equal(hdi(draws), hdi(draws.ravel()))
    assert_array_equal(hdi({"x": draws, "y": draws})["x"], hdi(draws.ravel()))


def test_the_advice_for_walkers_shows_their_slow_mixing(rng):
    rho = 0.96
    steps = signal.lfilter([1], [1, -rho], rng.normal(size=(1400, 32, 3)), axis=0)[200:]
    with pytest.warns(SpinWarning, match=r"`axis=\(1, 0\)`.*emcee") as caught:
        summary(steps, kind="stats")
    assert "(0, 1)" not in str(caught[0].message)
    true_error = 1 / (1 - rho) / np.sqrt(1200 * 32)
    for data in steps, {"x": steps}:
        table = summary(data, axis=(1, 0))
        assert_array_equal(table, summary(steps.swapaxes(0, 1)))
        # ArviZ's estimate is noisy; with the axes swapped it is a seventh of the truth.
        assert_allclose(table["mcse_mean"], true_error, rtol=0.35)
    with pytest.warns(SpinWarning, match=r"seem to be draws.*`axis=\(1, 0\)`"):
        hdi_mcse(steps, axis=(0, 1))
    assert hdi_mcse(rng.normal(size=(1200, 32)), axis=(0, 1)).shape == (2,)


def test_masked_dask_arrays_are_like_numpys(rng):
    da = pytest.importorskip("dask.array")
    draws = rng.normal(size=(4, 500, 3))
    draws[0, 0, 2] = np.nan
    lazy = da.ma.masked_greater(da.from_array(draws, (2, 250, 1)), 2)
    expected = [hdi(draws[..., i][~(draws[..., i] > 2)]) for i in range(3)]
    assert np.isnan(expected).sum() == 2
    assert_array_equal(hdi(lazy).compute(), expected)
    assert_array_equal(hdi({"x": lazy, "longer": rng.random((4, 600))})["x"], expected)
    assert_array_equal(hdi({"x": lazy})["x"], expected)


@pytest.mark.parametrize("function", [hdi, hdr, summary])
@pytest.mark.parametrize("period", [360, 24])
def test_angles_that_are_not_radians_bring_one_warning(function, period, rng):
    angles = {"a": rng.normal(0, 0.05, 400) * period % period, "b": rng.normal(6, 0.3, 400)}
    with pytest.warns(SpinWarning) as caught:
        function(angles, circular=True)
    (message,) = [str(each.message) for each in caught if "radians" in str(each.message)]
    assert "of 'a' do not" in message


def test_plots_take_draws_first(rng, figures):
    data = {"beta": rng.normal([0, 5, 10], size=(2000, 3))}
    for ax in (
        plot_forest(data, axis=0),
        plot_forest([data, data], axis=0),
        plot_forest(data | {"s": rng.random(2000)}, "beta"),
    ):
        assert [each.get_text() for each in ax.get_yticklabels()] == [f"beta[{i}]" for i in "012"]
    for y in data, data | {"s": rng.random(2000)}:
        ax = plot_band([1, 2, 3], y, var_names="beta")
        assert_allclose(ax.lines[0].get_ydata(), [0, 5, 10], atol=0.1)


def test_many_chains_of_unequal_length_are_not_read_as_parameters(rng):
    draws = {"a": rng.normal(size=(100, 500)), "b": rng.normal(size=(100, 400))}
    with pytest.warns(SpinWarning, match="100 chains of 500 draws.*axis=0"):
        ends = hdi(draws, 0.9)
    assert_allclose([ends["a"], ends["b"]], [Z90, Z90], atol=0.05)


def test_wide_arrays_whose_columns_differ_are_parameters(rng):
    means = {"a": rng.normal(0, 0.2, 500), "b": rng.normal(0, 0.2, (400, 2))}
    ends = hdi({name: rng.normal(m, size=(100, *m.shape)) for name, m in means.items()}, 0.9)
    assert (ends["a"].shape, ends["b"].shape) == ((500, 2), (400, 2, 2))


@pytest.mark.parametrize(
    "container", [list, tuple, lambda fits: dict(zip("ab", fits, strict=True))]
)
@pytest.mark.parametrize("whole", [True, False])
def test_several_fits_get_advice_that_runs(container, whole, schools, posterior):
    a = b = schools if whole else posterior
    with pytest.raises((TypeError, ValueError), match="To compare two fits") as error:
        summary(container([a, b]), "mu")
    joining, drawing = re.findall("`((?:pd|arviz_spin)[^`]*)`", str(error.value))
    names = {"a": a, "b": b, "pd": pd, "arviz_spin": arviz_spin}
    assert eval(joining, names).loc[("b", "mu"), "mean"] == pytest.approx(posterior["mu"].mean())
    plt.close(eval(drawing, names).figure)
