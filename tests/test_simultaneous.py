"""Simultaneous intervals hold their share of whole curves."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from arviz_spin import SpinWarning, eti, hdi, plot_band
from benchmarks.simultaneous import held

X = np.tan(np.linspace(-1.55, 1.55, 40))


def lines(rng, n=4000):
    return rng.normal(size=(n, 1)) + rng.normal(size=(n, 1)) * X


@pytest.mark.parametrize("method", ["empirical", "spin", "smooth", "gradient"])
@pytest.mark.parametrize("function", [hdi, eti])
@pytest.mark.parametrize("family", ["exponential of a line", "very wiggly"])
def test_a_band_holds_its_share_of_fresh_curves(family, function, method, rng):
    assert_allclose(held(family, function, method, [0.95], rng), 0.95, atol=0.015)


def test_a_band_around_a_line_is_working_and_hotelling_s(rng):
    probs = [0.5, 0.9]
    ends = hdi(lines(rng), probs, axis=0, method="smooth", simultaneous=True)
    half_width = np.hypot(1, X)[:, None] * np.sqrt(stats.chi2(2).ppf(probs))
    assert_allclose(np.diff(ends)[..., 0] / 2, half_width, rtol=0.05)


def test_each_variable_is_a_curve_of_its_own(rng):
    draws = {"one": rng.normal(size=(4, 1000)), "ten": rng.normal(size=(4, 1000, 10))}
    ends = eti(draws, 0.8, simultaneous=True)
    assert_array_equal(ends["one"], eti(draws["one"], 0.8))
    assert ends["ten"][:, 1].mean() == pytest.approx(stats.norm.interval(0.8**0.1)[1], abs=0.04)


def test_a_table_s_columns_bring_advice_that_works(rng):
    table = pd.DataFrame(rng.normal(size=(4000, 10))).add_prefix("mu")
    with pytest.warns(SpinWarning, match="pointwise.*to_numpy"):
        assert eti(table, 0.8, simultaneous=True).attrs["simultaneous"]
    upper = eti(table.to_numpy(), 0.8, axis=0, simultaneous=True)[:, 1]
    assert upper.mean() == pytest.approx(stats.norm.interval(0.8**0.1)[1], abs=0.04)


def test_weighted_curves(rng):
    z = rng.normal(0, 1.5, size=(8000, 2))
    log_weights = (z**2).sum(axis=1) * (1 / 4.5 - 1 / 2)
    ends = eti(z @ [np.ones(40), X], 0.9, axis=0, log_weights=log_weights, simultaneous=True)
    assert_allclose(ends[:, 1], np.hypot(1, X) * np.sqrt(stats.chi2(2).ppf(0.9)), rtol=0.04)


def test_counts_constants_and_missing_points(rng):
    def curves(n):
        return np.column_stack([rng.poisson(np.linspace(2, 60, 10), (n, 10)), np.ones(n)])

    draws, fresh = np.column_stack([curves(4000), np.full(4000, np.nan)]), curves(20_000)
    ends = hdi(draws, 0.8, axis=0, simultaneous=True)
    assert np.isnan(ends[-1]).all()
    inside = (ends[:-1, 0] <= fresh) & (fresh <= ends[:-1, 1])
    assert 0.785 < inside.all(axis=1).mean() < 0.84  # whole numbers cannot hold exactly that


def test_dask_gives_the_same(rng):
    pytest.importorskip("dask")
    draws = xr.DataArray(lines(rng), dims=("draw", "x"))
    lazy = hdi(draws.chunk(x=7), simultaneous=True)
    assert_array_equal(lazy, hdi(draws, simultaneous=True))


def test_too_many_independent_points_bring_one_warning(rng):
    with pytest.warns(SpinWarning, match="Too few draws of 'x' for a simultaneous band") as caught:
        hdi(rng.normal(size=(4, 1000, 300)), 0.95, simultaneous=True)
    assert len(caught) == 1


def test_the_legend_says_which_kind_of_band_it_is(rng):
    curves = lines(rng)
    ax = plot_band(X, curves, 0.9, simultaneous=True)
    assert ax.get_legend_handles_labels()[1][1] == "90% simultaneous Spin interval"
    top = ax.collections[0].get_paths()[0].vertices[:, 1].max()
    assert top == hdi(curves, 0.9, axis=0, simultaneous=True).max()
    plt.close(ax.figure)
