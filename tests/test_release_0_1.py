"""Release 0.1.0, as a program written against it sees it.

Later releases may add names, keywords, attributes and columns. Nothing here may be removed,
renamed, reordered or given another default, so mend the package and not this file.
"""

import csv
import inspect
import io
import json
import os
import pkgutil
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import arviz_spin
from arviz_spin import eti, hdi, hdi_mcse, hdr, spin, summary
from arviz_spin.cli import main

ROOT = Path(__file__).parents[1]
METHODS = ["spin", "smooth", "empirical"]
STATS = ["mean", "sd", "spin90_lb", "spin90_ub"]
DIAGNOSTICS = ["ess_bulk", "ess_tail", "r_hat", "mcse_mean", "mcse_sd"]
COLUMNS = [*STATS, "mcse_lb", "mcse_ub", *DIAGNOSTICS]
ROWS = ["mu", "tau", "theta[a]", "theta[b]"]

_rng = np.random.default_rng(1)
NORMAL = _rng.normal(size=(4, 1000))
GAMMA = _rng.gamma(1.2, size=(4, 1000))
TWO_MODES = NORMAL + _rng.choice([-5, 5], (4, 1000))
MU, TAU = NORMAL[:2, :200], _rng.exponential(size=(2, 200))
ANGLES = _rng.vonmises(np.pi, 10, (2, 200))
HOLED = np.where(np.arange(200) == 7, np.nan, MU)
DIMS = ("chain", "draw")
DRAWS = xr.Dataset(
    {
        "mu": (DIMS, MU),
        "tau": (DIMS, TAU),
        "theta": ((*DIMS, "school"), np.stack([MU + 1, 2 * MU], axis=-1)),
    },
    {"chain": [0, 1], "draw": np.arange(200), "school": ["a", "b"]},
)
GROUPS = {"posterior": DRAWS, "prior": DRAWS * 3}
FIT = az.InferenceData(**GROUPS) if az.__version__ < "1" else xr.DataTree.from_dict(GROUPS)
LABELLER = SimpleNamespace(make_label_flat=lambda name, sel, isel: name.upper())


def in_order(names, expected):
    """Tell whether the expected names are all there and in order, whatever else has joined them."""
    return [name for name in names if name in expected] == list(expected)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


# Names and signatures

# fmt: off
SIGNATURES = {
    "hdi": lambda data, prob=None, *, method="spin", bounds=None, model=None, var_names=None,
        filter_vars=None, coords=None, group="posterior", dim=None, axis=None, skipna=False,
        circular=False: ...,
    "eti": lambda data, prob=None: ...,
    "hdi_mcse": lambda data, prob=None, *, method="spin": ...,
    "hdr": lambda data, prob=None, *, breaks=None: ...,
    "spin": lambda draws, prob=None, *, target=None: ...,
    "summary": lambda data, var_names=None, *, hdi_method="spin", prob=None, kind="all",
        fmt="wide", round_to=None, labeller=None: ...,
    "plot_forest": lambda data, var_names=None, *, prob=None, method="spin", model_names=None,
        point_estimate="median", labeller=None, colors=None, ref_val=None, rope=None, sharex=True,
        figsize=None, ax=None: ...,
    "plot_band": lambda x, y, prob=None, *, method="spin", point_estimate="median", color=None,
        label=None, figsize=None, ax=None: ...,
    "plot_weights": lambda draws, prob=None, *, method="spin", colors=None, figsize=None,
        ax=None: ...,
    "read_draws": lambda *paths, group="posterior", encoding=None, decimal=None: ...,
    "bounds_from_model": lambda model: ...,
    "register": lambda: ...,
    "unregister": lambda: ...,
    "use": lambda method="spin": ...,
}
ESTIMATOR_DEFAULTS = {
    "bounds": None, "model": None, "circular": False, "skipna": False, "n_boot": 50,
    "bandwidth": None, "seed": 0, "solver": "exact", "guard": True, "workers": None,
}
DEFAULTS = ESTIMATOR_DEFAULTS | {
    "var_names": None, "filter_vars": None, "coords": None, "group": "posterior", "dim": None,
    "axis": None, "hdi_prob": None, "ci_prob": None,
}
# fmt: on


def test_names():
    assert {*SIGNATURES, "SpinWarning"} <= set(arviz_spin.__all__) & set(dir(arviz_spin))
    assert issubclass(arviz_spin.SpinWarning, UserWarning)
    assert isinstance(arviz_spin.__version__, str)


def assert_signature_kept(name, released, defaults):
    """Check the released arguments, and that any later one is optional and keeps its default."""
    now = dict(inspect.signature(getattr(arviz_spin, name)).parameters)
    order = list(now)
    for place, old in enumerate(inspect.signature(released).parameters.values()):
        new = now.pop(old.name)
        assert (new.kind, new.default) == (old.kind, old.default), old.name
        assert old.kind is old.KEYWORD_ONLY or order[place] == old.name
    for added in now.values():
        assert added.default is not added.empty or added.kind is added.VAR_KEYWORD
        assert added.default == defaults.get(added.name, added.default), added.name


@pytest.mark.parametrize("name", SIGNATURES)
def test_signature(name):
    assert_signature_kept(name, SIGNATURES[name], DEFAULTS)


# Numbers

# The two ends for NORMAL, then for GAMMA bounded at 0, at 94%, as the release gave them.
NUMBERS = [
    (hdi, "spin", [-1.92587445, 1.83486641, 0, 3.11013753]),
    (hdi, "smooth", [-1.89312057, 1.8793555, 0, 3.16786375]),
    (hdi, "empirical", [-1.9551583, 1.80070041, 0.000252006638, 3.11718765]),
    (hdi_mcse, "spin", [0.0650506823, 0.0545311618, 0, 0.0489851123]),
    (hdi_mcse, "smooth", [0.0278221266, 0.0259041255, 0, 0.0521488871]),
    (hdi_mcse, "empirical", [0.104385568, 0.096013099, 0.00105151156, 0.0485551607]),
    (eti, None, [-1.88984939, 1.89074788, 0.0582947939, 3.85790579]),
    (hdr, None, [-1.92587445, 1.83486641, 0, 3.11013753]),
]


@pytest.mark.parametrize(("function", "method", "expected"), NUMBERS)
def test_numbers(function, method, expected):
    options = {"method": method} if method else {}
    ends = function(NORMAL, 0.94, **options), function(GAMMA, 0.94, bounds=(0, None), **options)
    assert_allclose(np.ravel(ends), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"n_boot": 0}, [-1.95789783, 1.79958681]),
        ({"bandwidth": 20}, [-1.93399891, 1.83287851]),
        ({"seed": 1}, [-1.93638194, 1.82316648]),
        ({"guard": False}, [-1.93815574, 1.81865873]),
        ({"solver": "osqp", "n_boot": 0}, [-1.95789783, 1.79958681]),
    ],
    ids=str,
)
def test_numbers_with_options(options, expected):
    assert_allclose(hdi(NORMAL, 0.94, **options), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [[-6.93500097, -3.15720202], [3.09096578, 6.8248961]]),
        ({"method": "smooth"}, [[-6.93508163, -3.1238583], [3.14664999, 6.87632185]]),
        ({"method": "empirical"}, [[-7.01932066, -3.2575924], [3.07474459, 6.78857479]]),
    ],
    ids=str,
)
def test_numbers_of_two_modes(options, expected):
    assert_allclose(hdr(TWO_MODES, 0.94, **options), expected, rtol=1e-6)


# Shared options


def ends_of(function, data, **options):
    """Return the numbers that a function gives for one scalar."""
    if function is summary:
        return summary(data, kind="stats", **options).filter(regex="_[lu]b$").to_numpy().ravel()
    result = function(data, **options)
    if function is spin:
        return np.array([result.lower, result.upper])
    return np.ravel(result.to_dataarray() if isinstance(result, xr.Dataset) else result)


each_function = pytest.mark.parametrize("function", [hdi, eti, hdi_mcse, hdr, spin, summary])


@each_function
@pytest.mark.parametrize(
    ("data", "options"),
    [
        (MU, {name: value for name, value in DEFAULTS.items() if name != "circular"}),
        (MU, {"model": False, "workers": 2}),
        (MU[..., None], {"axis": (0, 1)}),
        (FIT, {"var_names": "mu"}),
        (FIT, {"var_names": ["~tau", "~theta"]}),
        (FIT, {"var_names": "m", "filter_vars": "like"}),
        (FIT, {"var_names": "^m.$", "filter_vars": "regex"}),
        (DRAWS[["theta"]] / 2, {"coords": {"school": "b"}}),
        ({"posterior": {"mu": TAU}, "prior": {"mu": MU}}, {"group": "prior"}),
        (DRAWS["mu"].rename(chain="walker", draw="step"), {"dim": ["walker", "step"]}),
        (DRAWS["mu"].stack(sample=DIMS), {}),
        ({"mu": MU}, {}),
        (DRAWS[["mu"]].to_dataframe(), {}),
        (DRAWS[["mu"]].to_dataframe().reset_index(), {}),
    ],
)
def test_other_ways_to_ask_for_the_same(function, data, options):
    assert_allclose(ends_of(function, data, **options), ends_of(function, MU), rtol=1e-12)


@each_function
@pytest.mark.parametrize("option", [{"n_boot": 5}, {"bandwidth": 5}, {"seed": 1}], ids=str)
def test_estimator_options_take_effect(function, option):
    assert (ends_of(function, MU, **option) != ends_of(function, MU)).any()


@each_function
def test_prob_its_spellings_and_its_default(function):
    expected = ends_of(function, MU, prob=0.8)
    assert (expected != ends_of(function, MU)).all()
    assert_array_equal(ends_of(function, MU, hdi_prob=0.8), expected)
    assert_array_equal(ends_of(function, MU, ci_prob=0.8), expected)
    with az.rc_context({"stats.ci_prob": 0.8}):
        assert_array_equal(ends_of(function, MU), expected)


@each_function
def test_skipna(function):
    assert np.isnan(ends_of(function, HOLED)).all()
    assert np.isfinite(ends_of(function, HOLED, skipna=True)).all()


@pytest.mark.parametrize("function", [hdi, hdi_mcse, hdr, spin, summary])
@pytest.mark.parametrize("bounds", [(0, None), {"tau": (0, np.inf)}], ids=str)
def test_bounds(function, bounds):
    assert ends_of(function, {"tau": TAU})[0] > 0
    assert ends_of(function, {"tau": TAU}, bounds=bounds)[0] == 0


@pytest.mark.parametrize("function", [hdi, eti, hdr, summary])
@pytest.mark.parametrize("circular", [True, "angle", ["angle"]], ids=str)
def test_circular(function, circular):
    lower, upper = ends_of(function, {"angle": ANGLES}, circular=circular)
    assert -np.pi < upper < -2 < 2 < lower < np.pi


def test_model():
    pm = pytest.importorskip("pymc")
    with pm.Model() as model:
        pm.Normal("mu")
        pm.HalfNormal("tau")
        pm.Beta("share", 1, 3)
        assert hdi(FIT)["tau"][0] == 0 < hdi(FIT, model=False)["tau"][0]
    found = arviz_spin.bounds_from_model(model)
    assert found == {"mu": (None, None), "tau": (0, None), "share": (0, 1)}
    for function in hdi, hdi_mcse, hdr, spin, summary:
        assert ends_of(function, FIT, var_names="tau", model=model)[0] == 0
    assert hdi(FIT, model=model, bounds={"tau": (None, None)})["tau"][0] > 0
    with arviz_spin.use(model=model):
        assert az.hdi(FIT)["tau"][0] == 0


# Results


@pytest.mark.parametrize(
    ("function", "kind", "axes"),
    [(hdi, "hdi", ()), (eti, "eti", ()), (hdi_mcse, "hdi", ()), (hdr, "hdr", ("region",))],
)
@pytest.mark.parametrize("prob", [0.9, [0.5, 0.9]], ids=str)
def test_labels(function, kind, axes, prob):
    added = (*["prob"] * np.ndim(prob), *axes, "ci_bound")
    result = function(FIT, prob)
    assert isinstance(result, xr.Dataset)
    assert list(result) == ["mu", "tau", "theta"]
    assert (result["mu"].dims, result["theta"].dims) == (added, ("school", *added))
    labels = {"school": ["a", "b"], "prob": prob, "region": [0], "ci_bound": ["lower", "upper"]}
    for dim in result["theta"].dims:
        assert result.coords[dim].values.tolist() == labels[dim]
    assert (result["ci_bound"].ci_kind, result["ci_bound"].ci_prob) == (kind, prob)

    one, bare = function(DRAWS["theta"], prob), function(DRAWS["theta"].values, prob)
    assert (type(one), one.name) == (xr.DataArray, "theta")
    assert (type(bare), bare.dtype) == (np.ndarray, np.float64)
    xr.testing.assert_equal(one, result["theta"])
    assert_array_equal(bare, one)
    for attrs in result.attrs, one.attrs:
        assert (attrs["method"], attrs["prob"]) == ("spin", prob)


def test_kept_and_clashing_axes():
    assert hdi(FIT, dim="draw")["mu"].dims == ("chain", "ci_bound")
    assert_array_equal(hdi(MU, axis=-1), hdi(MU.T, axis=0))
    assert hdi({"prob": MU}, [0.5, 0.9])["prob"].dims == ("prob_", "ci_bound")


def test_breaks_and_padding():
    ends = hdr({"two": TWO_MODES, "one": NORMAL}, 0.9, breaks={"two": 0})
    assert ends["region"].values.tolist() == [0, 1]
    assert ends["one"].isnull().values.tolist() == [[False, False], [True, True]]
    assert hdr(TWO_MODES, 0.9, breaks=[]).shape == (1, 2)


def test_spin_result():
    result = spin(TAU, 0.9, bounds=(0, None))
    assert_array_equal(result.sorted_draws, [0, *np.sort(TAU, axis=None)])
    weights = np.array([result.lower_weights, result.upper_weights])
    assert_allclose(weights @ result.sorted_draws, [result.lower, result.upper])
    assert_allclose(ends_of(spin, MU, target=(-0.5, 0.5)), [-0.5, 0.5], atol=0.05)
    with pytest.raises(AttributeError):
        result.lower = 1


@pytest.mark.parametrize(
    ("options", "columns"),
    [
        ({}, COLUMNS),
        ({"kind": "stats", "ci_kind": "hdi", "round_to": "none"}, STATS),
        ({"kind": "diagnostics", "round_to": "auto"}, DIAGNOSTICS),
        ({"hdi_method": "smooth", "prob": 0.995}, ["smooth99.5_lb", "smooth99.5_ub"]),
        ({"hdi_method": "empirical"}, ["empirical90_lb", "empirical90_ub"]),
        (
            {"prob": [0.5, 0.9]},
            [f"{stem}{p}_{e}" for stem in ("spin", "mcse") for p in (50, 90) for e in ("lb", "ub")],
        ),
    ],
)
def test_summary_columns(options, columns):
    table = summary(FIT, **{"prob": 0.9} | options)
    assert isinstance(table, pd.DataFrame)
    assert list(table.index) == ROWS
    assert in_order(table.columns, columns)
    if "kind" in options:
        assert set(table.columns) & set(COLUMNS) == set(columns)


def test_summary_values_and_formats():
    table = summary(FIT, prob=0.9)
    ess = az.ess(DRAWS[["mu"]], method="bulk")["mu"]
    expected = [MU.mean(), MU.std(ddof=1), *hdi(MU, 0.9), *hdi_mcse(MU, 0.9), ess]
    assert_allclose(table.loc["mu", COLUMNS[:7]], expected)
    assert summary(FIT, prob=0.9, fmt="long").to_dict() == table.T.to_dict()
    assert_allclose(summary(FIT, prob=0.9, round_to=2)[COLUMNS], table[COLUMNS].round(2))
    dataset = summary(FIT, prob=0.9, fmt="xarray")
    assert (type(dataset), dataset["theta"].dims) == (xr.Dataset, ("school", "metric"))
    assert_allclose(dataset["mu"].sel(metric=COLUMNS), table.loc["mu", COLUMNS])
    assert list(summary(FIT, ["tau", "mu"], labeller=LABELLER).index) == ["TAU", "MU"]


def test_summary_takes_arviz_spellings():
    lower, upper = ends_of(summary, {"angle": ANGLES}, circ_var_names=["angle"])
    assert lower > upper
    renamed = DRAWS["mu"].rename(chain="walker", draw="step")
    assert_allclose(ends_of(summary, renamed, sample_dims=["walker", "step"]), hdi(MU))


# Errors and warnings


@each_function
@pytest.mark.parametrize(
    ("options", "kinds"),
    [
        ({"prob": 94}, [ValueError]),
        ({"prob": 0.5, "hdi_prob": 0.9}, [ValueError]),
        ({"bounds": (1, 0)}, [ValueError]),
        ({"bounds": (0, None)}, [ValueError]),
        ({"n_boot": 100_001}, [ValueError]),
        ({"workers": 0}, [ValueError]),
        ({"solver": "unknown"}, [ValueError]),
        ({"prob": "high"}, [TypeError]),
        ({"n_boot": 1.5}, [TypeError]),
        ({"guard": "yes"}, [TypeError]),
        ({"axis": 0}, [TypeError]),
        ({"unknown": 1}, [TypeError]),
        ({"var_names": "unknown"}, [KeyError, ValueError]),
        ({"group": "unknown"}, [KeyError, ValueError]),
        ({"dim": "unknown"}, [KeyError, ValueError]),
        ({"coords": {"chain": [9]}}, [KeyError, ValueError]),
        ({"bounds": {"unknown": (0, 1)}}, [KeyError, ValueError]),
    ],
    ids=str,
)
def test_errors_of_shared_options(function, options, kinds):
    with pytest.raises(kinds[0]) as caught:
        function(FIT, **{"var_names": "mu"} | options)
    assert isinstance(caught.value, kinds[-1])


@pytest.mark.parametrize(
    ("kind", "name", "argument", "options"),
    [
        (ValueError, "hdi", [1.0], {}),
        (ValueError, "hdi", MU, {"method": "unknown"}),
        (ValueError, "summary", MU, {"hdi_method": "unknown"}),
        (ValueError, "summary", MU, {"kind": "unknown"}),
        (ValueError, "summary", MU, {"fmt": "unknown"}),
        (ValueError, "spin", FIT, {}),
        (ValueError, "spin", MU, {"target": (1, 0)}),
        (TypeError, "spin", MU, {"prob": [0.5, 0.9]}),
        (ValueError, "hdr", MU, {"breaks": np.nan}),
        (ValueError, "plot_forest", FIT, {"point_estimate": "unknown"}),
        (ValueError, "use", "unknown", {}),
        (TypeError, "use", "spin", {"unknown": 1}),
        (FileNotFoundError, "read_draws", "absent.csv", {}),
        (ValueError, "read_draws", "ragged.csv", {}),
    ],
)
def test_other_errors(folder, kind, name, argument, options):
    with pytest.raises(kind):
        getattr(arviz_spin, name)(argument, **options)


def test_warnings():
    with pytest.warns(arviz_spin.SpinWarning):
        assert hdi([1.5, 2.5, 4.0], 0.9).tolist() == [1.5, 4.0]
    with pytest.warns(arviz_spin.SpinWarning, match="hdr"):
        summary(TWO_MODES, kind="stats")


# Plots

PLOTS = {
    "plot_forest": (
        (FIT, "mu"),
        {"method": [*METHODS, "central"], "point_estimate": "mean", "labeller": LABELLER}
        | {"colors": "red", "ref_val": 0, "rope": (-1, 1), "prob": [0.5, 0.9]},
    ),
    "plot_band": (
        ([0, 1], DRAWS["theta"], [0.5, 0.9]),
        {"method": "smooth", "point_estimate": None, "color": "red", "label": "fit"},
    ),
    "plot_weights": (
        (MU, 0.9),
        {"method": "smooth", "colors": {"lower": "red", "upper": "blue"}},
    ),
}


@pytest.mark.parametrize("name", PLOTS)
def test_plots(name):
    plot, (arguments, own) = getattr(arviz_spin, name), PLOTS[name]
    shared = {key: value for key, value in DEFAULTS.items() if key != "var_names"}
    ax = plot(*arguments, figsize=(7, 5), **shared)
    assert isinstance(ax, plt.Axes)
    assert ax.has_data()
    assert ax.figure.get_size_inches().tolist() == [7, 5]
    given = plt.subplots()[1]
    assert plot(*arguments, ax=given, **own) is given
    assert given.has_data()


def test_plots_select_by_name():
    ax = arviz_spin.plot_forest(FIT)
    assert [label.get_text() for label in ax.get_yticklabels()] == ROWS
    axes = arviz_spin.plot_forest(
        [FIT, FIT], ["mu", "tau"], model_names=["one", "two"], sharex=False, rope={"mu": (-1, 1)}
    )
    assert (type(axes), axes.shape) == (np.ndarray, (2,))
    assert arviz_spin.plot_forest({"one": FIT, "two": FIT}, "mu", ref_val={"mu": 0}).has_data()
    curve = DRAWS.assign_coords(school=[3, 5])
    assert arviz_spin.plot_band("school", curve, var_names="theta").dataLim.x1 == 5
    assert arviz_spin.plot_weights(FIT, var_names="theta", coords={"school": "a"}).has_data()


# The plugin


def arviz_ends(**options):
    table = az.summary(FIT, var_names=["tau"], kind="stats", round_to="none", **options)
    return table.filter(regex="^(hdi|eti)").to_numpy(float).ravel()


@pytest.mark.parametrize("method", METHODS)
def test_plugin(method):
    options = ESTIMATOR_DEFAULTS | {"bounds": {"tau": (0, None)}, "seed": 3}
    expected = hdi(FIT, method=method, **options)["tau"].values
    original, before = az.summary, arviz_ends()
    assert arviz_spin.register() is None
    try:
        assert_allclose(az.hdi(FIT, method=method, **options)["tau"], expected)
        assert_allclose(arviz_ends(hdi_method=method, **options), expected)
        assert_array_equal(arviz_ends(), before)
    finally:
        arviz_spin.unregister()
    with arviz_spin.use(method, **options):
        assert_allclose(az.hdi(FIT)["tau"], expected)
        assert_allclose(arviz_ends(), expected)
    assert az.summary is original
    assert_array_equal(arviz_ends(), before)


# Files and the command


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    columns = {"mu": MU, "tau": TAU, "=angle": ANGLES, "holed": HOLED}
    columns |= {"theta[1]": MU + 1, "theta[2]": 2 * MU, "far": np.where(MU > 0, np.inf, MU)}
    table = xr.Dataset({name: (DIMS, values) for name, values in columns.items()}).to_dataframe()
    table.to_csv("draws.csv")
    table.iloc[::-1].to_csv("again.csv")
    table[["mu"]].rename(columns={"mu": "č"}).to_csv(
        "czech.csv", sep=";", decimal=",", encoding="cp1250"
    )
    Path("ragged.csv").write_text("a,b\n1,2\n3,4,5\n6,7\n")
    return tmp_path


@pytest.fixture
def run(folder, capsys):
    def run(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr()

    return run


def test_netcdf(run):
    FIT.to_netcdf("fit.nc", engine="h5netcdf")
    xr.testing.assert_equal(arviz_spin.read_draws("fit.nc"), DRAWS)
    xr.testing.assert_equal(arviz_spin.read_draws(Path("fit.nc"), group="prior"), GROUPS["prior"])
    for flags, factor in ("", 1), ("--group prior", 3):
        rows = json.loads(run(f"fit.nc --format json {flags}").out)
        assert [row["variable"] for row in rows] == ROWS
        assert rows[0]["mean"] == pytest.approx(factor * MU.mean())


def test_tables(folder):
    draws = arviz_spin.read_draws("czech.csv", encoding="cp1250", decimal=",")
    assert (type(draws), draws["č"].dims) == (xr.Dataset, DIMS)
    assert_allclose(draws["č"], MU)
    Path("uneven.csv").write_text("chain,mu\n1,0.5\n1,0.7\n1,0.1\n2,0.4\n2,0.9\n")
    drawn = arviz_spin.read_draws("uneven.csv").coords["drawn"]
    assert drawn.values.tolist() == [[True, True, True], [True, True, False]]


def test_cmdstan(folder):
    header = "# model = m\n# method = sample (Default)\n#   sample\n#     num_samples = 2\n"
    for name in "1.csv", "2.csv":
        Path(name).write_text(f"{header}lp__,theta.1,theta.2\n-1,0.1,0.2\n-2,0.3,0.4\n")
    theta = arviz_spin.read_draws("1.csv", "2.csv")["theta"]
    assert theta.dims == (*DIMS, "theta_dim_0")
    assert (list(theta["chain"]), list(theta["theta_dim_0"])) == ([0, 1], [1, 2])
    assert list(arviz_spin.read_draws("1.csv", group="sample_stats")) == ["lp__"]


@pytest.mark.parametrize(
    ("flags", "draws", "options"),
    [
        ("draws.csv --var mu", MU, {}),
        ("draws.csv --var mu --prob 0.5 --prob 0.9", MU, {"prob": [0.5, 0.9]}),
        *[(f"draws.csv --var mu --method {name}", MU, {"hdi_method": name}) for name in METHODS],
        ("draws.csv --var tau --bound tau=0: --bound mu=:9", TAU, {"bounds": (0, None)}),
        ("draws.csv --var =angle --circular =angle", ANGLES, {"circular": True}),
        ("draws.csv --var holed --skipna", HOLED, {"skipna": True}),
        ("draws.csv --var theta --var ~theta[1]", 2 * MU, {}),
        ("czech.csv --encoding cp1250 --decimal ,", MU, {}),
        ("draws.csv --var mu again.csv", np.vstack([MU, MU]), {}),
    ],
)
def test_flags(run, flags, draws, options):
    (row,) = json.loads(run(f"{flags} --format json").out)
    for name, value in summary(draws, **options).iloc[0].dropna().items():
        assert row[name] == pytest.approx(value, rel=1e-9), name


def test_formats(run):
    line = "draws.csv --prob 0.9 --var =angle --var holed --var far --circular =angle"
    printed = {style: run(f"{line} --format {style}") for style in ("table", "csv", "json")}
    assert run(line).out == printed["table"].out
    for style, (out, err) in printed.items():
        assert err.startswith("arviz-spin: warning: ")
        assert run(f"{line} --output out.{style}").out == ""
        assert Path(f"out.{style}").read_text(encoding="utf-8") == out

    header, *lines = (each.split() for each in printed["table"].out.splitlines())
    assert in_order(header, COLUMNS)
    assert [cells[0] for cells in lines] == ["=angle", "holed", "far"]

    header, *lines = csv.reader(io.StringIO(printed["csv"].out))
    angle, holed, far = json.loads(printed["json"].out)
    assert header[:12] == list(angle)[:12] == ["variable", *COLUMNS]
    assert (lines[0][0], angle["variable"]) == ("'=angle", "=angle")
    assert [float(cell) for cell in lines[0][1:12]] == [angle[name] for name in COLUMNS]
    assert (holed["spin90_lb"], far["spin90_ub"]) == (None, "Infinity")


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")]
)
def test_plot_flag(run, suffix, start):
    assert "mu" in run(f"draws.csv --var mu --plot forest.{suffix}").out
    assert Path(f"forest.{suffix}").read_bytes().startswith(start)


def test_no_file_help_and_version(run):
    header, *lines = (each.split() for each in run("--prob 0.9").out.splitlines())
    assert in_order(header, COLUMNS)
    assert {"mu", "tau", "theta[Choate]"} <= {cells[0] for cells in lines}
    assert "--bound" in run("--help").out
    assert run("--version").out == f"arviz-spin {arviz_spin.__version__}\n"


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("absent.csv", 1),
        ("ragged.csv", 1),
        ("draws.csv --var unknown", 1),
        ("draws.csv --var mu --bound mu=0:", 1),
        ("draws.csv --output draws.csv", 1),
        ("draws.csv --prob 94", 2),
        ("draws.csv --bound tau", 2),
        ("draws.csv --method unknown", 2),
        ("draws.csv --format unknown", 2),
        ("draws.csv --unknown", 2),
    ],
)
def test_failures(run, line, status):
    out, err = run(line, status)
    assert (out, len(err.splitlines())) == ("", 1)
    assert err.startswith("arviz-spin: error: ")


def test_ctrl_c(folder, monkeypatch):
    class Interrupted(io.StringIO):
        def write(self, text):
            raise KeyboardInterrupt

    monkeypatch.setattr(sys, "stdout", Interrupted())
    assert main(["draws.csv", "--var", "mu"]) == 130


def test_closed_pipe(folder):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "arviz_spin", folder / "draws.csv", "--var", "mu"]
    with open(writer, "wb") as pipe:
        assert subprocess.run(command, stdout=pipe, cwd=ROOT).returncode == 141


def test_entry_points_and_extras(run, capsys, monkeypatch):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert {"dask", "plot", "pymc", "zarr"} <= set(project["optional-dependencies"])
    assert pkgutil.resolve_name(project["scripts"]["arviz-spin"]) is main
    expected = run("draws.csv --var mu").out
    monkeypatch.setattr(sys, "argv", ["arviz-spin", "draws.csv", "--var", "mu"])
    monkeypatch.delitem(sys.modules, "arviz_spin.__main__", raising=False)
    assert main() == 0
    with pytest.raises(SystemExit) as stop:
        runpy.run_module("arviz_spin", run_name="__main__")
    assert (stop.value.code, capsys.readouterr().out) == (0, 2 * expected)
