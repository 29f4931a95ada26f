"""What release 0.2.0 added to 0.1.0, as a program written against it sees it.

Later releases may add names, keywords, attributes and columns. Nothing here may be removed,
renamed, reordered or given another default, so mend the package and not this file.
"""

import json
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import arviz_spin
from arviz_spin import SpinWarning, eti, hdi, hdi_mcse, hdr, read_draws, spin, summary
from tests import test_release_0_1 as release_0_1
from tests.plots.reading import bars, marks, row_labels
from tests.test_release_0_1 import (
    ANGLES,
    COLUMNS,
    DIMS,
    DRAWS,
    FIT,
    GAMMA,
    MU,
    NORMAL,
    ROWS,
    STATS,
    TAU,
    assert_signature_kept,
    ends_of,
    in_order,
)

folder, run, _close_figures = release_0_1.folder, release_0_1.run, release_0_1._close_figures

# These turn standard normal draws into draws of N(0.5, 1).
WEIGHTS = np.exp(MU / 2)
# NORMAL is standard normal and GAMMA is Gamma(1.2), whose unconstrained value is its log.
POSITION = np.stack([NORMAL, np.log(GAMMA)], axis=-1)
SCORE = np.stack([-NORMAL, 1.2 - GAMMA], axis=-1)
POSTERIOR = xr.Dataset(
    {"mu": (DIMS, NORMAL), "tau": (DIMS, GAMMA)}, {"chain": np.arange(4), "draw": np.arange(1000)}
)
GRADIENT_DIMS = (*DIMS, "unconstrained_parameter")


def fit_of(**groups):
    return az.InferenceData(**groups) if az.__version__ < "1" else xr.DataTree.from_dict(groups)


def fit_with_gradients(score=SCORE):
    stored = {"unconstrained_draw": (GRADIENT_DIMS, POSITION), "gradient": (GRADIENT_DIMS, score)}
    return fit_of(posterior=POSTERIOR, sample_stats=xr.Dataset(stored, POSTERIOR.coords))


def corrected(function=hdi, **options):
    """Return what the gradient method gives for NORMAL."""
    return function(NORMAL, method="gradient", gradients=(POSITION, SCORE), **options)


# Names and signatures

# fmt: off
SIGNATURES = {
    "hdi": lambda data, prob=None, *, weights=None, log_weights=None, gradients=None: ...,
    "hdr": lambda data, prob=None, *, method="spin": ...,
    "summary": lambda data, var_names=None, *, bounds=None, model=None, point_estimate=None,
        ref_val=None, rope=None: ...,
    "plot_forest": lambda data, var_names=None, *, transform=None, density=False: ...,
    "read_draws": lambda *paths, burn_in=None: ...,
    "add_gradients": lambda fit, model=None: ...,
}
# fmt: on
DEFAULTS = {"weights": None, "log_weights": None, "gradients": None}


def test_names():
    assert "add_gradients" in set(arviz_spin.__all__) & set(dir(arviz_spin))


@pytest.mark.parametrize("name", release_0_1.SIGNATURES | SIGNATURES)
def test_signature(name):
    assert_signature_kept(name, (release_0_1.SIGNATURES | SIGNATURES)[name], DEFAULTS)


# Weights

each_weighted_function = pytest.mark.parametrize("function", [hdi, eti, hdi_mcse, hdr, summary])


# The two ends for NORMAL, weighted into N(0.5, 1), at 94%, as the release gave them.
@pytest.mark.parametrize(
    ("function", "options", "expected"),
    [
        (hdi, {"method": "spin"}, [-1.47451138, 2.35752056]),
        (hdi, {"method": "smooth"}, [-1.40586136, 2.41864342]),
        (hdi, {"method": "empirical"}, [-1.49185938, 2.32627747]),
        (hdi_mcse, {"method": "spin"}, [0.0506687662, 0.107792254]),
        (eti, {}, [-1.39498644, 2.48594157]),
        (hdr, {}, [-1.47451138, 2.35752056]),
    ],
)
def test_weighted_numbers(function, options, expected):
    ends = function(NORMAL, 0.94, log_weights=NORMAL / 2, **options)
    assert_allclose(np.ravel(ends), expected, rtol=1e-6)


@each_weighted_function
@pytest.mark.parametrize(
    ("data", "options"),
    [
        (MU, {"weights": 7 * WEIGHTS, "log_weights": None, "gradients": None}),
        (MU, {"log_weights": MU / 2 - 900}),
        (MU[..., None], {"weights": WEIGHTS[..., None]}),
        (DRAWS["mu"], {"weights": np.exp(DRAWS["mu"] / 2).T.isel(chain=[1, 0])}),
        ({"mu": MU, "w": WEIGHTS}, {"weights": "w"}),
        (
            {"posterior": DRAWS[["mu"]], "sample_stats": DRAWS[["mu"]].rename(mu="lw") / 2},
            {"log_weights": "lw"},
        ),
        (DRAWS[["mu"]].to_dataframe(), {"weights": WEIGHTS.ravel()}),
        (DRAWS[["mu"]].to_dataframe().assign(**{".log_weight": MU.ravel() / 2}), {}),
    ],
)
def test_ways_to_give_weights(function, data, options):
    expected = ends_of(function, MU, weights=WEIGHTS)
    assert (expected != ends_of(function, MU)).all()
    assert_allclose(ends_of(function, data, **options), expected, rtol=1e-9)


@each_weighted_function
def test_equal_weights_and_none(function):
    expected = ends_of(function, MU)
    assert_allclose(ends_of(function, MU, weights=np.full(MU.shape, 3.0)), expected)
    table = DRAWS[["mu"]].to_dataframe().assign(**{".log_weight": MU.ravel() / 2})
    assert_allclose(ends_of(function, table, weights=False), expected)


def test_a_series_of_weights_is_matched_by_its_index():
    draws, weights = pd.Series(MU[0], name="mu"), pd.Series(WEIGHTS[0])[::-1]
    assert_allclose(ends_of(hdi, draws, weights=weights), hdi(MU[0], weights=WEIGHTS[0]))


def test_a_draw_of_weight_zero_does_not_exist():
    draws, weights = np.append(TAU, [np.nan, -1]), np.append(WEIGHTS, [0, 0])
    expected = hdi(TAU, weights=WEIGHTS, bounds=(0, None))
    assert_allclose(hdi(draws, weights=weights, bounds=(0, None)), expected)


def test_a_table_of_probabilities():
    counts = np.arange(11)
    row = summary(counts, prob=0.85, weights=stats.binom(10, 0.5).pmf(counts)).iloc[0]
    assert_allclose(row[["mean", "sd", "spin85_lb", "spin85_ub"]], [5, 2.5**0.5, 3, 7])
    assert row[["mcse_lb", "mcse_ub"]].isna().all()


def test_weighted_summary():
    table = summary(FIT, prob=0.9, weights=WEIGHTS)
    assert in_order(table.columns, [*STATS, "mcse_lb", "mcse_ub", "ess_weights"])
    expected = np.average(TAU, weights=WEIGHTS), WEIGHTS.sum() ** 2 / (WEIGHTS**2).sum()
    assert_allclose(table.loc["tau", ["mean", "ess_weights"]], expected)
    assert "ess_weights" in summary(FIT, weights=WEIGHTS, kind="diagnostics")


@each_weighted_function
@pytest.mark.parametrize(
    "options",
    [
        {"weights": -WEIGHTS},
        {"weights": 0 * WEIGHTS},
        {"weights": np.where(MU > 2, np.nan, WEIGHTS)},
        {"weights": WEIGHTS[:, :9]},
        {"log_weights": np.where(MU > 2, np.inf, MU)},
    ],
)
def test_bad_weights(function, options):
    with pytest.raises(ValueError, match="weights"):
        function(MU, **options)


# Gradients


def test_gradient_numbers():
    # Smooth's ends for these draws are up to 0.012 from the truth.
    assert_allclose(corrected(prob=0.94), stats.norm.interval(0.94), atol=0.004)
    assert (corrected(hdi_mcse) > 0).all()
    assert (corrected(hdi_mcse) < hdi_mcse(NORMAL, method="smooth") / 3).all()


@pytest.mark.parametrize(
    ("data", "gradients"),
    [
        (POSTERIOR, (POSITION, SCORE)),
        (
            POSTERIOR,
            ({"a": NORMAL, "b": POSITION[..., 1]}, {"b": SCORE[..., 1], "a": SCORE[..., 0]}),
        ),
        (fit_with_gradients(), None),
    ],
)
def test_ways_to_give_gradients(data, gradients):
    options = {"var_names": "mu", "gradients": gradients}
    for function in hdi, hdi_mcse, hdr:
        ends = ends_of(function, data, method="gradient", **options)
        assert_allclose(ends, corrected(function).ravel())
    assert_allclose(ends_of(summary, data, hdi_method="gradient", **options), corrected())
    ax = arviz_spin.plot_forest(data, prob=[0.9], method="gradient", **options)
    assert_allclose(bars(ax, "mu"), [corrected(prob=0.9)])


def test_gradient_labels():
    fit = fit_with_gradients()
    assert hdi(fit, method="gradient").attrs["method"] == "gradient"
    columns = [name.replace("spin", "gradient") for name in COLUMNS]
    assert in_order(summary(fit, prob=0.9, hdi_method="gradient").columns, columns)


def test_wrong_gradients_give_smooth_with_a_warning():
    with pytest.warns(SpinWarning, match="smooth"):
        ends = hdi(fit_with_gradients(SCORE[:, ::-1]), method="gradient")
    assert_array_equal(ends["mu"], hdi(NORMAL, method="smooth"))


def test_gradients_from_a_model():
    pm = pytest.importorskip("pymc")
    with pm.Model() as model:
        pm.Normal("mu")
        pm.Gamma("tau", 1.2, 1)
    fit = fit_of(posterior=POSTERIOR)
    assert_allclose(hdi(fit, method="gradient", model=model)["mu"], corrected())
    assert arviz_spin.add_gradients(fit, model) is fit
    with model:
        again = arviz_spin.add_gradients(fit_of(posterior=POSTERIOR))
    for stored in fit["sample_stats"], again["sample_stats"]:
        for name, expected in ("unconstrained_draw", POSITION), ("gradient", SCORE):
            assert stored[name].dims == GRADIENT_DIMS
            assert_allclose(stored[name], expected, atol=1e-6)


def test_bounds_of_deterministics():
    pm = pytest.importorskip("pymc")
    with pm.Model() as model:
        pm.Deterministic("rest", 2 - pm.Beta("share", 2, 2))
    assert arviz_spin.bounds_from_model(model) == {"share": (0, 1), "rest": (1, 2)}


# The summary


def test_further_columns():
    options = {"point_estimate": ["median", "mode"], "ref_val": 1, "rope": (0.5, np.inf)}
    table = summary({"tau": GAMMA + 0.25, "mu": NORMAL}, prob=0.9, **options)
    added = ["mean", "median", "mode", "sd", "spin90_lb", "spin90_ub", "p_above", "p_rope"]
    assert in_order(table.columns, [*added, *COLUMNS[4:]])
    expected = np.median(NORMAL), np.mean(NORMAL > 1), np.mean(NORMAL >= 0.5)
    assert_allclose(table.loc["mu", ["median", "p_above", "p_rope"]], expected)
    assert_allclose(table["mode"], [0.45, 0], atol=0.1)


def test_further_columns_by_variable():
    table = summary(FIT, point_estimate="median", ref_val={"mu": 0}, rope={"tau": (0, 1)})
    assert "mode" not in table
    assert_allclose(table["p_above"], [np.mean(MU > 0), np.nan, np.nan, np.nan])
    assert_allclose(table["p_rope"], [np.nan, np.mean(TAU <= 1), np.nan, np.nan])


def test_significant_digits_and_ci_probs():
    table = summary(1000 * TAU, round_to="2g", ci_probs=[0.5, 0.9])
    assert table["mean"].item() == float(f"{1000 * TAU.mean():.2g}")
    assert in_order(table.columns, ["spin50_lb", "spin50_ub", "spin90_lb", "spin90_ub"])


def test_printed_ends_are_told_apart():
    header, row = repr(summary(1e6 + MU / 1000, prob=0.9, kind="stats")).splitlines()
    printed = dict(zip(header.split(), row.split()[1:], strict=True))
    assert float(printed["spin90_lb"]) < 1e6 < float(printed["spin90_ub"])


# Input

THETA = DRAWS["theta"]
WIDE = DRAWS[["mu"]].to_dataframe().reset_index()


@pytest.mark.parametrize(
    ("data", "options"),
    [
        ({"theta": THETA.values.reshape(-1, 2)}, {"axis": 0}),
        ({"theta": THETA.values.reshape(-1, 2), "mu": MU.ravel()}, {}),
        ({"theta": THETA.values.swapaxes(0, 1)}, {"axis": (1, 0)}),
        (THETA.to_dataframe(), {}),
        (THETA.to_dataframe().reset_index(), {}),
        (DRAWS[["theta"]].groupby("school"), {}),
    ],
)
def test_layouts_of_a_vector(data, options):
    assert_allclose(hdi(data, **options)["theta"], hdi(THETA))


@pytest.mark.parametrize(
    "table",
    [
        WIDE.rename(columns={"chain": "Chain", "draw": "iteration"}),
        WIDE.assign(**{"Unnamed: 0": np.arange(400)}),
        WIDE.assign(lp__=TAU.ravel(), accept_stat__=0.9),
    ],
)
def test_columns_that_are_no_variables(table):
    pd.testing.assert_frame_equal(summary(table), summary({"mu": MU}))


def test_a_melted_frame_is_read_by_variable():
    melted = WIDE.assign(tau=TAU.ravel()).melt(["chain", "draw"])
    pd.testing.assert_frame_equal(summary(melted), summary({"mu": MU, "tau": TAU}))


@pytest.mark.parametrize(("library", "reader"), [("polars", "DataFrame"), ("pyarrow", "table")])
def test_other_data_frames(library, reader):
    table = getattr(pytest.importorskip(library), reader)(WIDE.to_dict("list"))
    assert_array_equal(hdi(table)["mu"], hdi(MU))


def test_masked_dask_arrays():
    masked = pytest.importorskip("dask.array").from_array(np.ma.masked_greater(MU, 1))
    assert_allclose(hdi(masked), hdi(MU[MU <= 1]))


@pytest.mark.skipif(az.__version__ < "1", reason="ArviZ 0.x has no such setting")
def test_sample_dims_setting():
    with az.rc_context({"data.sample_dims": ["walker", "step"]}):
        assert_array_equal(hdi(DRAWS["mu"].rename(chain="walker", draw="step")), hdi(MU))


@pytest.mark.parametrize("method", ["spin", "smooth"])
def test_ends_on_masses_and_lattices(method):
    assert hdi(NORMAL.clip(-0.5), 0.9, method=method)[0] == -0.5
    lattice = 0.3 + NORMAL.round() / 4
    assert np.isin(hdi(lattice, 0.8, method=method), lattice).all()


# Errors and warnings


@pytest.mark.parametrize(
    ("kind", "function", "data", "options"),
    [
        (ValueError, hdi, FIT, {"method": "gradient"}),
        (ValueError, hdi, MU, {"method": "gradient", "gradients": (POSITION, SCORE)}),
        (ValueError, hdi, fit_with_gradients(), {"method": "gradient", "weights": GAMMA}),
        (ValueError, hdi, pd.concat([WIDE, WIDE[:1]]), {}),
        (KeyError, hdi, FIT, {"weights": "unknown"}),
        (TypeError, spin, MU, {"weights": WEIGHTS}),
        (TypeError, arviz_spin.plot_weights, MU, {"weights": WEIGHTS}),
        (TypeError, arviz_spin.use, "spin", {"weights": WEIGHTS}),
        (TypeError, arviz_spin.add_gradients, POSTERIOR, {}),
        (ValueError, summary, MU, {"point_estimate": "unknown"}),
        (ValueError, summary, MU, {"rope": (1, 0)}),
        (KeyError, summary, FIT, {"ref_val": {"unknown": 0}}),
        (ValueError, read_draws, "draws.csv", {"burn_in": -1}),
    ],
)
def test_errors(folder, kind, function, data, options):
    with pytest.raises(kind):
        function(data, **options)


@pytest.mark.parametrize(
    ("function", "data", "options", "word"),
    [
        (hdi, MU.T, {}, "axis"),
        (summary, ANGLES, {}, "circular"),
        (hdi, np.degrees(ANGLES), {"circular": True}, "radians"),
        (hdi, MU, {"prob": 0.5, "log_weights": 4 * MU}, "weight"),
        (hdi, WIDE.assign(weight=WEIGHTS.ravel()), {}, "weights=False"),
        (arviz_spin.plot_forest, {"mu": MU, "wide": 1e4 * MU}, {}, "sharex"),
    ],
)
def test_warnings(function, data, options, word):
    with pytest.warns(SpinWarning, match=word):
        function(data, **options)


# Plots


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"ci_probs": [0.5, 0.9], "combined": True}, hdi(MU, [0.5, 0.9])),
        ({"hdi_prob": 0.9, "quartiles": False, "legend": False}, hdi(MU, [0.9])),
        ({"prob": [0.9], "ci_kind": "eti", "sample_dims": DIMS}, eti(MU, [0.9])),
        ({"prob": [0.9], "transform": np.exp}, hdi(np.exp(MU), [0.9])),
        ({"prob": [0.9], "transform": {"mu": np.exp}}, hdi(np.exp(MU), [0.9])),
        ({"prob": [0.9], "weights": WEIGHTS}, hdi(MU, [0.9], weights=WEIGHTS)),
        ({"prob": [0.9], "log_weights": MU / 2}, hdi(MU, [0.9], weights=WEIGHTS)),
    ],
)
def test_forest_bars(options, expected):
    assert_allclose(bars(arviz_spin.plot_forest(FIT, "mu", **options), "mu"), expected)


def test_forest_rows_and_axes():
    assert len(row_labels(arviz_spin.plot_forest(FIT, "mu", combined=False))) == 2
    assert row_labels(arviz_spin.plot_forest(FIT, "theta", combine_dims=["school"])) == ["theta"]
    axes = arviz_spin.plot_forest({"mu": MU, "tau": TAU, "wide": 1e4 * MU}, sharex="auto")
    assert [row_labels(ax) for ax in axes] == [["mu", "tau"], ["wide"]]


@pytest.mark.parametrize(
    "options",
    [
        {"density": True},
        {"kind": "ridgeplot"},
        {"rope": (0, np.inf)},
        {"rope": {"theta": [{"school": "a", "rope": (0, 1)}]}},
    ],
    ids=str,
)
def test_forest_additions(options):
    plain, richer = arviz_spin.plot_forest(FIT), arviz_spin.plot_forest(FIT, **options)
    assert row_labels(richer) == ROWS
    assert len(richer.get_children()) > len(plain.get_children())


def test_forest_colors_by_variable():
    ax = arviz_spin.plot_forest(FIT, ["mu", "tau"], colors={"mu": "red", "tau": "blue"})
    colors = {to_hex(color) for lines in ax.collections for color in lines.get_color()}
    assert colors == {"#ff0000", "#0000ff"}


def test_plots_mark_the_mode():
    modes = summary(THETA, point_estimate="mode")["mode"]
    forest = arviz_spin.plot_forest(THETA, point_estimate="mode")
    assert_allclose([marks(forest, label) for label in modes.index], modes.to_frame())
    band = arviz_spin.plot_band([0, 1], THETA, point_estimate="mode")
    assert_allclose(band.lines[0].get_ydata(), modes)


@pytest.mark.parametrize(
    ("draws", "options"),
    [
        (THETA.values, {"weights": WEIGHTS}),
        (POSITION, {"method": "gradient", "gradients": (POSITION, SCORE)}),
    ],
)
def test_band(draws, options):
    ends = hdi(draws, 0.9, **options)
    ax = arviz_spin.plot_band([0, 1], draws, [0.9], **options)
    assert_allclose(ax.dataLim.intervaly, [ends.min(), ends.max()])


# The plugin


def test_plugin_with_gradients():
    fit = fit_with_gradients()
    arviz_spin.register()
    try:
        assert_allclose(az.hdi(fit, method="gradient")["mu"], corrected())
    finally:
        arviz_spin.unregister()
    with arviz_spin.use("gradient"):
        table = az.summary(fit, var_names=["mu"], kind="stats", round_to="none")
        assert_allclose(table.filter(regex="^hdi").to_numpy(float), [corrected()])
        with pytest.warns(SpinWarning, match="smooth"):
            assert_allclose(az.hdi(NORMAL[0]), hdi(NORMAL[0], method="smooth"))


def test_a_block_leaves_out_bounds_that_do_not_fit():
    with arviz_spin.use(bounds=(0, None)), pytest.warns(SpinWarning, match="mu"):
        ends = az.hdi(FIT, var_names=["mu", "tau"])
    assert_allclose([ends["mu"], ends["tau"]], [hdi(MU), hdi(TAU, bounds=(0, None))])


# Files and the command


@pytest.fixture
def logs(folder):
    """Write the weighted draws of TAU as several samplers would."""
    weight, tau = WEIGHTS.ravel(), TAU.ravel()
    tables = {
        "plain.csv": {"w": weight, "lw": np.log(weight), "tau": tau},
        "posterior.csv": {"tau": tau, ".log_weight": np.log(weight)},
        "cobaya.csv": {"weight": weight, "minuslogpost": tau, "tau": tau, "chi2": 2 * tau},
        "ultranest.csv": {"weight": weight, "logl": -tau, "tau": tau},
        "anesthetic.csv": {"weights": weight, "tau": tau, "logL": -tau},
        "cosmosis.csv": {"a--b": tau, "tau": tau, "prior": -tau, "post": -tau, "weight": weight},
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(name, index=False)
    np.savetxt("getdist_1.txt", np.column_stack([weight, tau, tau]))
    Path("getdist.paramnames").write_text("tau \\tau\n")
    Path("getdist.ranges").write_text("tau 0 N\n")


@pytest.mark.parametrize("sampler", ["posterior", "cobaya", "ultranest", "anesthetic", "cosmosis"])
def test_a_samplers_weights_are_used_unasked(logs, sampler):
    draws = read_draws(f"{sampler}.csv")
    assert set(draws) - {"a--b"} == {"tau"}
    assert_allclose(hdi(draws)["tau"], hdi(TAU, weights=WEIGHTS))
    assert_allclose(hdi(draws, weights=False)["tau"], hdi(TAU))


def test_statistics_are_coordinates(logs):
    draws = read_draws("cobaya.csv")
    assert {"weight", "minuslogpost", "chi2"} <= set(draws.coords)
    assert_allclose(hdi(draws, var_names="chi2")["chi2"], 2 * hdi(TAU, weights=WEIGHTS))
    assert "chi2" in read_draws("cobaya.csv", group="sample_stats").data_vars


def test_getdist_ranges_are_bounds(logs):
    expected = hdi(TAU, weights=WEIGHTS, bounds=(0, None))
    assert_allclose(hdi(read_draws("getdist_1.txt"))["tau"], expected)


def test_weights_in_sample_stats_come_along(folder):
    sample_stats = (DRAWS[["mu"]] / 2).rename(mu="log_weight")
    fit_of(posterior=DRAWS, sample_stats=sample_stats).to_netcdf("fit.nc", engine="h5netcdf")
    draws = read_draws("fit.nc")
    assert_allclose(draws.coords["log_weight"], MU / 2)
    with pytest.warns(SpinWarning, match="log_weight"):
        assert_allclose(hdi(draws)["tau"], hdi(TAU))


@pytest.mark.parametrize(("burn_in", "dropped"), [(0, 0), (30, 30), (0.25, 50)])
def test_burn_in(folder, burn_in, dropped):
    assert_allclose(read_draws("draws.csv", burn_in=burn_in)["mu"], MU[:, dropped:])


def test_a_far_start_brings_a_warning(folder):
    WIDE.assign(mu=WIDE["mu"] + 100 * (WIDE["draw"] < 3)).to_csv("far.csv", index=False)
    with pytest.warns(SpinWarning, match="burn_in"):
        read_draws("far.csv")
    assert read_draws("far.csv", burn_in=0).sizes["draw"] == 200


def test_a_stopped_cmdstan_run(folder):
    header = "# model = m\n# method = sample (Default)\n#   sample\n#     num_samples = 9\n"
    Path("1.csv").write_text(f"{header}lp__,mu\n-1,0.1\n-2,0.3\n")
    with pytest.warns(SpinWarning):
        assert read_draws("1.csv")["mu"].values.tolist() == [[0.1, 0.3]]


ONE_CHAIN = TAU.ravel()


@pytest.mark.parametrize(
    ("flags", "draws", "options"),
    [
        ("plain.csv --var tau --weights w", ONE_CHAIN, {"weights": WEIGHTS.ravel()}),
        ("plain.csv --var tau --log-weights lw", ONE_CHAIN, {"weights": WEIGHTS.ravel()}),
        ("cobaya.csv", ONE_CHAIN, {"weights": WEIGHTS.ravel()}),
        ("cobaya.csv --no-weights", ONE_CHAIN, {}),
        ("draws.csv --var mu --burn-in 50", MU[:, 50:], {}),
        ("draws.csv --var mu --burn-in 0.25", MU[:, 50:], {}),
        (
            "draws.csv --var mu --point-estimate median --point-estimate mode",
            MU,
            {"point_estimate": ["median", "mode"]},
        ),
        ("draws.csv --var mu --ref-val -1 --rope -1:1", MU, {"ref_val": -1, "rope": (-1, 1)}),
        (
            "draws.csv --var mu --ref-val 5 --ref-val mu=1 --rope mu=:1",
            MU,
            {"ref_val": 1, "rope": (-np.inf, 1)},
        ),
        ("fit.nc --var theta[b] --ref-val theta[b]=1", 2 * MU, {"ref_val": 1}),
    ],
)
def test_flags(run, logs, flags, draws, options):
    FIT.to_netcdf("fit.nc", engine="h5netcdf")
    (row,) = json.loads(run(f"{flags} --format json").out)
    expected = summary(draws, **options).iloc[0].dropna()
    assert in_order(row, expected.index)
    assert [row[name] for name in expected.index] == pytest.approx(list(expected), rel=1e-9)


def test_gradient_flag(run):
    fit_with_gradients().to_netcdf("fit.nc", engine="h5netcdf")
    (row,) = json.loads(run("fit.nc --var mu --method gradient --prob 0.9 --format json").out)
    assert_allclose([row["gradient90_lb"], row["gradient90_ub"]], corrected(prob=0.9))


def test_weights_used_unasked_are_noted(run, logs):
    assert run("cobaya.csv").err.startswith("arviz-spin: note: ")


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("draws.csv --method gradient", 1),
        ("draws.csv --weights unknown", 1),
        ("draws.csv --weights tau --no-weights", 2),
        ("draws.csv --burn-in -1", 2),
        ("draws.csv --point-estimate unknown", 2),
        ("draws.csv --rope 1:0", 2),
    ],
)
def test_failures(run, line, status):
    release_0_1.test_failures(run, line, status)
