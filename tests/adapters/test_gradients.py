"""Gradients in every form that people hold, matched to the right draws."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from arviz_spin import SpinWarning, hdi, plot_band, plot_forest, summary

PROB = 0.9
TRUTH = stats.norm.interval(PROB)
DIMS = ("chain", "draw", "unconstrained_parameter")


@pytest.fixture
def x(rng):
    return rng.normal(size=(4, 500, 3))


@pytest.fixture
def fit(x):
    labels = {"chain": range(4), "draw": range(500)}
    stored = {"unconstrained_draw": (DIMS, x), "gradient": (DIMS, -x)}
    return {
        "posterior": xr.Dataset({"x": ((*DIMS[:2], "i"), x)}, labels),
        "sample_stats": xr.Dataset(stored, labels),
    }


def ends(data, **options):
    found = hdi(data, PROB, method="gradient", **options)
    return found["x"].values if isinstance(found, xr.Dataset) else found


def assert_accurate(found, atol=0.02):
    """Without gradients, 2000 draws leave an error of about 0.08."""
    assert_allclose(found, np.broadcast_to(TRUTH, np.shape(found)), atol=atol)


def test_arrays_dicts_and_stored_gradients_agree(x, fit):
    expected = ends(x, gradients=(x, -x))
    assert_accurate(expected)
    assert_array_equal(ends(fit), expected)
    position = {"a": x[..., 0], "more": {"b": x[..., 1:]}}
    score = {"more": {"b": -x[..., 1:]}, "a": -x[..., 0]}
    assert_array_equal(ends({"x": x}, gradients=(position, score)), expected)
    flat = x.reshape(-1, 3)
    assert_array_equal(ends(flat, axis=0, gradients=(flat, -flat)), expected)


def test_given_gradients_come_before_stored_ones(x, fit):
    with pytest.warns(SpinWarning, match="do not belong"):
        ends(fit, gradients=(x, x))


def test_selected_draws_keep_their_own_gradients(x, fit):
    expected = ends(x[[2, 0], 100:], gradients=(x[[2, 0], 100:], -x[[2, 0], 100:]))
    coords = {"chain": [2, 0], "draw": slice(100, None)}
    assert_array_equal(ends(fit, coords=coords), expected)
    assert_array_equal(ends(fit | {"posterior": fit["posterior"].sel(coords)}), expected)


def test_an_interval_for_each_chain(fit):
    found = ends(fit, dim="draw")
    assert found.shape == (4, 3, 2)
    assert_accurate(found, atol=0.08)


def test_dask(fit):
    pytest.importorskip("dask")
    lazy = {name: group.chunk({"draw": 100}) for name, group in fit.items()}
    assert_array_equal(ends(lazy), ends(fit))


def test_the_table_is_corrected_and_its_diagnostics_are_not(fit):
    table, plain = (summary(fit, prob=PROB, hdi_method=each) for each in ("gradient", "smooth"))
    assert_array_equal(table[["gradient90_lb", "gradient90_ub"]], ends(fit))
    assert (table["mcse_ub"] < plain["mcse_ub"] / 3).all()
    assert np.abs(table[["mean", "sd"]].values - [0, 1]).max() < 0.003
    same = ["ess_bulk", "r_hat"]
    assert_array_equal(table[same], plain[same])


def test_plots(fit):
    import matplotlib.pyplot as plt

    plot_forest(fit, prob=PROB, method="gradient")
    drawn = np.concatenate([np.ravel(each.get_segments()) for each in _lines(plt.gca())])
    assert np.isin(ends(fit), drawn).all()
    _, ax = plt.subplots()
    plot_band(np.arange(3), fit["posterior"]["x"], PROB, method="gradient", ax=ax, **_pair(fit))
    assert np.isin(ends(fit), ax.collections[0].get_paths()[0].vertices).all()
    plt.close("all")


def _lines(ax):
    return [each for each in ax.collections if hasattr(each, "get_segments")]


def _pair(fit):
    return {"gradients": tuple(fit["sample_stats"].values())}


def test_divergences_in_the_fit(fit):
    fit["sample_stats"]["diverging"] = fit["posterior"]["x"].isel(i=0) > 2
    with pytest.warns(SpinWarning, match="diverged"):
        assert_array_equal(ends(fit), hdi(fit, PROB, method="smooth")["x"])


def test_errors_say_what_to_do(x, fit):
    with pytest.raises(ValueError, match=r"`model`.*`add_gradients`.*`gradients="):
        ends(x)
    with pytest.raises(
        ValueError, match=r"only the posterior and predictions from it, not 'prior'.*smooth"
    ):
        ends(fit | {"prior": fit["posterior"]}, group="prior")
    with pytest.raises(ValueError, match=r"weight.*smooth"):
        ends(fit, weights=np.exp(x[..., 0] / 4))
    with pytest.raises(ValueError, match="must start with the pooled draws"):
        ends(x, gradients=(x[:, 1:], -x[:, 1:]))
    with pytest.raises(ValueError, match="same names"):
        ends(x, gradients=({"a": x}, {"b": -x}))
    with pytest.raises(TypeError, match="pair"):
        ends(x, gradients=-x)
    with pytest.raises(TypeError, match='for the method "gradient"'):
        hdi(x, gradients=(x, -x))
