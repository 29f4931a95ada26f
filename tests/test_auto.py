"""The method "auto", derived draws with `fit`, and the record of the method that ran."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from arviz_spin import (
    SpinWarning,
    eti,
    hdi,
    hdi_mcse,
    hdr,
    plot_band,
    plot_forest,
    quantile,
    summary,
)
from arviz_spin.cli import main

DIMS = ("chain", "draw")
Z90 = stats.norm.interval(0.9)
GRID = xr.DataArray(np.linspace(-1, 1, 5), dims="point")


def normal_fit(seed, n_draws=1000):
    """Independent standard normals a and b with their gradients, and a count."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(4, n_draws, 2))
    coords = {"chain": range(4), "draw": range(0, 2 * n_draws, 2)}
    draws = {"a": x[..., 0], "b": x[..., 1], "k": rng.poisson(3, (4, n_draws))}
    pair = {"unconstrained_draw": x, "gradient": -x}
    return {
        "posterior": xr.Dataset({name: (DIMS, each) for name, each in draws.items()}, coords),
        "sample_stats": xr.Dataset({n: ((*DIMS, "p"), each) for n, each in pair.items()}, coords),
    }


FIT = normal_fit(0)
A, B = FIT["posterior"]["a"], FIT["posterior"]["b"]


def used(result):
    return {name: variable.attrs["method_used"] for name, variable in result.items()}


@pytest.mark.parametrize("function", [hdi, eti, hdi_mcse, hdr, quantile])
def test_auto_takes_the_best_that_each_scalar_allows(function):
    result = function(FIT, 0.9, method="auto")
    assert used(result) == {"a": "gradient", "b": "gradient", "k": "empirical"}
    assert result.attrs["method"] == "auto"
    xr.testing.assert_equal(result, function(FIT, 0.9, method="gradient"))


@pytest.mark.parametrize(
    ("data", "keywords"),
    [
        (FIT["posterior"], {}),
        (FIT | {"prior": FIT["posterior"]}, {"group": "prior"}),
        (FIT, {"weights": np.exp(A / 4)}),
        (FIT | {"posterior": xr.Dataset({"a": A + GRID})}, {"dim": [*DIMS, "point"]}),
    ],
    ids=["no gradients", "the prior", "weights", "more pooled"],
)
def test_without_suitable_gradients_auto_is_smooth_in_silence(data, keywords):
    result = hdi(data, 0.9, method="auto", var_names="a", **keywords)
    xr.testing.assert_equal(result, hdi(data, 0.9, method="smooth", var_names="a", **keywords))
    assert used(result) == {"a": "smooth"}
    with pytest.raises(ValueError, match='"gradient"'):
        hdi(data, 0.9, method="gradient", **keywords)


def test_rejected_gradients_bring_a_warning_and_are_not_claimed():
    x = FIT["sample_stats"]["unconstrained_draw"].values
    with pytest.warns(SpinWarning, match="do not belong"):
        table = summary(FIT, "a", method="auto", gradients=(x, 1 - x))
    assert table.attrs["method_used"] == {"a": "smooth"}
    assert repr(table).endswith("Method: smooth.")


def test_a_table_names_its_methods_unless_its_columns_do():
    table = summary(FIT, method="auto", prob=0.89, kind="stats")
    assert list(table) == ["mean", "sd", "hdi89_lb", "hdi89_ub"]
    assert repr(table).endswith("Method: gradient; empirical for 'k'.")
    assert used(summary(FIT, method="auto", fmt="xarray")) == table.attrs["method_used"]
    assert "Method" not in repr(summary(FIT)) + repr(summary(FIT, hdi_method="gradient"))
    assert repr(summary(FIT, "a", ci_kind="eti")).endswith("Method: spin.")
    with pytest.raises(TypeError, match="another spelling"):
        summary(FIT, method="auto", hdi_method="smooth")


def test_a_variable_whose_scalars_differ_lists_their_methods(rng):
    both = xr.concat([A, A.copy(data=rng.normal(size=A.shape))], "i")
    assert hdi(both, method="auto", fit=FIT).attrs["method_used"] == "gradient, smooth"


def test_a_lazy_result_names_the_method_that_comes_first():
    pytest.importorskip("dask")
    lazy = hdi(FIT | {"posterior": FIT["posterior"].chunk()}, 0.9, method="auto", var_names="a")
    assert lazy["a"].chunks is not None
    assert used(lazy) == {"a": "gradient"}
    assert_allclose(lazy["a"], hdi(FIT, 0.9, method="auto")["a"])


@pytest.mark.parametrize(
    ("arrange", "keywords"),
    [
        (lambda d: d, {}),
        (lambda d: d.T, {}),
        (lambda d: d.stack(sample=DIMS), {}),
        (lambda d: d.stack(sample=DIMS[::-1]), {}),
        (lambda d: d.isel(chain=[3, 0, 2], draw=slice(None, 100, -1)), {}),
        (lambda d: d.drop_vars(DIMS), {}),
        (lambda d: d.values, {}),
        (lambda d: d.values.T, {"axis": (1, 0)}),
        (lambda d: d.values.ravel(), {}),
        (lambda d: {"x": d.values}, {}),
        (lambda d: pd.DataFrame({"x": d.values.ravel()}), {}),
    ],
)
def test_a_contrast_is_corrected_in_any_layout(arrange, keywords):
    ends = hdi(arrange(A - B), 0.9, method="gradient", fit=FIT, **keywords)
    ends = ends["x"] if isinstance(ends, xr.Dataset) else ends
    assert_allclose(ends / np.sqrt(2), Z90, atol=0.008)  # smooth is off by 0.03


def test_draws_of_another_fit_come_to_no_harm():
    other = normal_fit(1)["posterior"]["a"]
    assert_array_equal(hdi(other, method="auto", fit=FIT), hdi(other, method="smooth"))
    longer = normal_fit(1, 1500)["posterior"]["a"]
    for draws in longer, longer.values:
        with pytest.warns(SpinWarning, match='those of "smooth".*`fit`'):
            assert_array_equal(hdi(draws, method="auto", fit=FIT), hdi(draws, method="smooth"))
        with pytest.raises(ValueError, match="`fit`"):
            hdi(draws, method="gradient", fit=FIT)


@pytest.mark.parametrize("how", ["filtered", "resampled"])
def test_a_selection_by_value_is_not_undone(how, rng):
    contrast = (A - B).stack(sample=DIMS)
    if how == "filtered":
        chosen, mean = contrast[contrast > -2.6], stats.truncnorm(-2.6 / 2**0.5, 99).mean() * 2**0.5
    else:
        weights, mean = np.exp(0.05 * contrast.values), 0.1
        chosen = contrast[rng.choice(4000, 4000, p=weights / weights.sum())]
    with pytest.warns(SpinWarning, match="uneven selection"):
        table = summary(chosen, method="auto", fit=FIT, kind="stats")
    assert table["mean"].item() == pytest.approx(float(chosen.mean()))
    assert table["mean"].item() == pytest.approx(mean, abs=0.07)


def test_derived_draws_take_their_fit_s_weights(rng):
    x = rng.normal(0, 2, 20_000)
    fit = pd.DataFrame({"x": x, ".log_weight": x**2 / 8 - (x - 1) ** 2 / 2})
    assert_allclose(hdi(2 * x, 0.9, method="auto", fit=fit), 2 + 2 * np.array(Z90), atol=0.1)
    assert_array_equal(hdi(2 * x, 0.9, fit=fit, weights=False), hdi(2 * x, 0.9))


@pytest.mark.parametrize("group", ["predictions", "posterior_predictive"])
def test_predicted_means_are_corrected_by_the_posterior_s_gradients(group):
    predicted = xr.Dataset({"mu": (A + B * GRID).isel(draw=slice(None, None, 2))})
    ends = hdi(FIT | {group: predicted}, 0.9, method="auto", group=group)["mu"]
    assert_allclose(ends / np.hypot(1, GRID), np.tile(Z90, (5, 1)), atol=0.012)


@pytest.mark.parametrize(
    ("keywords", "name"),
    [
        ({"fit": FIT}, "90% gradient interval"),
        ({}, "90% smooth interval"),
        ({"fit": FIT, "ci_kind": "eti"}, "90% equal-tailed gradient interval"),
    ],
)
def test_a_band_names_the_method_that_it_shows(keywords, name):
    ax = plot_band(GRID, A + B * GRID, 0.9, method="auto", **keywords)
    assert ax.get_legend_handles_labels()[1] == ["Median", name]
    upper = ax.collections[0].get_paths()[0].vertices[:, 1].max()
    assert upper == pytest.approx(np.sqrt(2) * Z90[1], abs=0.012 if keywords else 0.1)
    plt.close(ax.figure)


def test_a_forest_names_the_methods_that_it_shows():
    ax = plot_forest(FIT, ["a", "b"], method=["auto", "smooth"], ci_kind="eti")
    legend = ax.get_legend() or ax.figure.legends[0]
    assert [text.get_text() for text in legend.texts] == [
        "equal-tailed gradient",
        "equal-tailed smooth",
    ]
    plt.close(ax.figure)


def test_the_command(tmp_path, capsys):
    path = tmp_path / "fit.nc"
    for group, dataset in FIT.items():
        dataset.to_netcdf(path, "a" if path.exists() else "w", group=group, engine="h5netcdf")
    flags = ["--method", "auto", "--ci-kind", "eti", "--prob", "0.9", "--var", "a"]
    assert main([str(path), *flags, "--output", str(tmp_path / "table.csv")]) == 0
    table = pd.read_csv(tmp_path / "table.csv", index_col=0)
    assert_allclose(table.loc["a", ["eti90_lb", "eti90_ub"]], eti(FIT, 0.9, method="gradient")["a"])
    assert main(["--method", "auto"]) == 0
    assert "warning" not in capsys.readouterr().err
