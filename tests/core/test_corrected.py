"""With gradients, a row's estimates come from one distribution."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from arviz_spin import eti, hdi, quantile, summary

Z = np.random.default_rng(0).normal(size=(4, 1000, 2))
X = Z[..., 0]
GAMMA = stats.gamma(3).ppf(special.ndtr(X))
CORRECTED = {"method": "gradient", "gradients": (Z, -Z)}
LOCATIONS = ["mean", "median", "mode", "gradient90_lb", "gradient90_ub"]
SCALES = ["sd", "mcse_lb", "mcse_ub", "mcse_mean", "mcse_sd"]
ROUGH = {
    "two modes": X + 10 * (X > 0.5),
    "spike": np.where(np.abs(X) < 0.3, X / 1e4, X),
    "Cauchy": stats.cauchy.ppf(special.ndtr(X)),
    "U": special.expit(6 * X),
    "undeclared bound": stats.halfnorm.ppf(special.ndtr(X)),
    "hundreds of decades": np.exp(100 * X),
    "rounded": X.round(1) + 0.013,
}

pytestmark = pytest.mark.filterwarnings("ignore:The interval of .* spans a clear gap")


def table(draws, **options):
    options = CORRECTED | {"prob": 0.9, "point_estimate": ["median", "mode"]} | options
    return summary(draws if isinstance(draws, dict | xr.Dataset) else {"x": draws}, **options)


def row(draws, **options):
    return table(draws, **options).iloc[0]


def test_every_column_is_near_the_truth():
    law, ours = stats.gamma(3), row(GAMMA, ref_val=5, rope=(1, 2), bounds={"x": (0, None)})
    assert_allclose(ours[["mean", "median"]], [3, law.median()], atol=0.003)  # plainly 0.03
    assert_allclose(ours[["sd", "mode"]], [3**0.5, 2], atol=0.03)
    assert_allclose(ours[["p_above", "p_rope"]], [law.sf(5), law.cdf(2) - law.cdf(1)], atol=6e-4)


@pytest.mark.parametrize("draws", [GAMMA, *ROUGH.values()], ids=["gamma", *ROUGH])
def test_the_columns_agree(draws):
    slack = 1e-4 if draws is GAMMA else 0.04 if draws is ROUGH["rounded"] else 2e-3
    ours, central = row(draws), eti(draws, 0.9, **CORRECTED)
    assert_array_equal(
        quantile(draws, [0.05, 0.5, 0.95], **CORRECTED), [central[0], ours["median"], central[1]]
    )
    again = row(draws, ref_val=ours["median"], rope=tuple(central))
    assert_allclose(again[["p_above", "p_rope"]], [0.5, 0.9], atol=slack)
    if draws is GAMMA:
        shortest = tuple(ours[["gradient90_lb", "gradient90_ub"]])
        assert row(draws, rope=shortest)["p_rope"] == pytest.approx(0.9, abs=slack)


@pytest.mark.parametrize("draws", [GAMMA, *ROUGH.values()], ids=["gamma", *ROUGH])
@pytest.mark.parametrize("method", ["gradient", "smooth"])
def test_quantiles_rise(draws, method):
    shares = special.expit(np.linspace(-7, 7, 57))
    options = CORRECTED if method == "gradient" else {"method": method}
    assert (np.diff(quantile(draws, shares, **options)) >= 0).all()


@pytest.mark.parametrize("name", ROUGH)
def test_rough_rows_stay_near_their_draws(name):
    draws = ROUGH[name]
    ours = row(draws)
    assert draws.min() <= ours[LOCATIONS].min() <= ours[LOCATIONS].max() <= draws.max()
    assert (ours[["sd", "mcse_mean", "mcse_sd"]] > 0).all()
    assert np.isfinite(ours[SCALES]).all()
    lower, upper = ours[["gradient90_lb", "gradient90_ub"]]
    assert np.mean((lower <= draws) & (draws <= upper)) > 0.885
    assert upper - lower < 1.5 * np.ptp(hdi(draws, 0.9, method="empirical"))


def test_the_levels_of_rounded_draws_keep_their_probabilities():
    ours = row(X.round(1), ref_val=0, rope=(0, 0))
    expected = [stats.norm.sf(0.05), 1 - 2 * stats.norm.sf(0.05)]
    assert_allclose(ours[["p_above", "p_rope"]], expected, atol=0.005)


def test_probabilities_past_the_draws_are_0_and_1():
    assert_array_equal(row(X, ref_val=9, rope=(-9, None))[["p_above", "p_rope"]], [0, 1])
    assert row(GAMMA, ref_val=0, bounds={"x": (0, None)})["p_above"] == 1
    assert row(X, ref_val=X.max() - 0.01)["p_above"] > 0


@pytest.mark.parametrize(("shift", "scale"), [(1e4, 1), (0, 1e-200), (0, 1e200), (3, -0.7)])
def test_shift_scale_and_sign_carry_through(shift, scale):
    ours, moved = row(GAMMA, ref_val=4), row(shift + scale * GAMMA, ref_val=shift + scale * 4)
    if scale < 0:
        moved["p_above"] = 1 - moved["p_above"]
        for lower, upper in ("gradient90_lb", "gradient90_ub"), ("mcse_lb", "mcse_ub"):
            moved[lower], moved[upper] = moved[upper], moved[lower]
    assert_allclose((moved[LOCATIONS] - shift) / scale, ours[LOCATIONS], rtol=1e-5)
    assert_allclose(moved[SCALES] / abs(scale), ours[SCALES], rtol=1e-3)
    assert moved["p_above"] == pytest.approx(ours["p_above"], abs=1e-6)


def test_neighbours_threads_and_dask_change_nothing():
    draws = {"gamma": GAMMA, "many": Z @ np.linspace([1, -1], [0.1, 2], 20).T} | ROUGH
    together = table(draws, ref_val=0.3, workers=2)
    for name in "gamma", "two modes":
        assert_array_equal(row(draws[name], ref_val=0.3), together.loc[name])
    pytest.importorskip("dask")
    lazy = xr.Dataset({"many": (("chain", "draw", "i"), draws["many"])}).chunk(i=7)
    assert_array_equal(table(lazy, ref_val=0.3), together.iloc[1:21])


def test_each_chain_is_corrected_on_its_own():
    by_chain = table(X, dim="draw", kind="stats")
    assert_allclose(by_chain[["mean", "sd"]], [[0, 1]] * 4, atol=0.01)  # plainly 0.03


def test_only_the_errors_of_the_diagnostics_change():
    ours, plain = row(X), summary({"x": X}, kind="diagnostics").iloc[0]
    chains, errors = ["ess_bulk", "ess_tail", "r_hat"], ["mcse_mean", "mcse_sd"]
    assert_array_equal(ours[chains], plain[chains])
    assert (ours[errors] < plain[errors] / 5).all()
    assert_array_equal(summary({"x": X}, kind="diagnostics", **CORRECTED).iloc[0], plain)


def test_scalars_that_cannot_gain_keep_their_plain_row(rng):
    draws = {"count": np.rint(3 * X), "mass": X.clip(0), "noise": rng.normal(size=X.shape)}
    ours = table(draws, ref_val=0.5)
    smooth = table(draws, ref_val=0.5, method="smooth", gradients=None)
    is_end_error = ours.columns.isin(["mcse_lb", "mcse_ub"])
    assert_array_equal(ours.loc[:, ~is_end_error], smooth.loc[:, ~is_end_error])
    # Their errors allow for the smooth fit's bias.
    assert (ours.loc["noise", is_end_error] > smooth.loc["noise", is_end_error]).all()
    assert "gradient" not in str(ours.attrs["method_used"])
