"""az.summary: our numbers in ArviZ's table."""

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import arviz_spin
from arviz_spin import SpinWarning
from arviz_spin.compat import is_legacy

pytestmark = pytest.mark.usefixtures("registered")

COLUMNS = ["hdi_3%", "hdi_97%"] if is_legacy() else ["hdi89_lb", "hdi89_ub"]
AS_HDI = {} if is_legacy() else {"ci_kind": "hdi"}
MEDIAN = {"stat_focus": "median"} if is_legacy() else {"kind": "all_median"}
EXACT = {"kind": "stats", "round_to": "none"}


def rows(ends):
    return np.vstack([ends[name] for name in ends])


@pytest.mark.parametrize("method", ["spin", "smooth", "empirical"])
def test_only_the_interval_changes(fit, bounds, method):
    own = az.summary(fit, round_to="none", **AS_HDI)
    table = az.summary(fit, hdi_method=method, bounds=bounds, round_to="none")
    assert_array_equal(table[COLUMNS], rows(arviz_spin.hdi(fit, method=method, bounds=bounds)))
    assert list(table) == list(own)
    pd.testing.assert_frame_equal(table.drop(columns=COLUMNS), own.drop(columns=COLUMNS))
    with arviz_spin.use(method, bounds=bounds):
        pd.testing.assert_frame_equal(az.summary(fit, round_to="none"), table)


def test_the_displayed_table_shows_our_numbers(fit, model):
    table = az.summary(fit, ["mu", "tau"], hdi_method="spin", model=model, kind="stats")
    ends = arviz_spin.hdi(fit, model=model)
    digits = "{:.3f}" if is_legacy() else "{:.2g}"
    for name, line in zip(["mu", "tau"], repr(table).splitlines()[1:], strict=True):
        shown = line.split()[-2:]
        assert list(map(float, shown)) == [float(digits.format(end)) for end in ends[name].values]
        assert all(f"<td>{text}</td>" in table._repr_html_() for text in shown)
    assert float(shown[0]) == 0


@pytest.mark.parametrize("fmt", ["wide", "long", "xarray"])
def test_formats_are_arviz_own(fit, fmt):
    keywords = {"fmt": fmt, "kind": "stats", "var_names": "theta", "coords": {"site": ["c", "a"]}}
    found = az.summary(fit, hdi_method="empirical", **keywords)
    own = az.summary(fit, **keywords, **AS_HDI)
    assert type(found) is type(own)
    assert repr(found) == repr(own)
    assert found.equals(own)


def test_the_enclosing_model_and_the_group(fit, model):
    with model:
        for group in "posterior", "posterior_predictive", "log_likelihood":
            table = az.summary(fit, group=group, hdi_method="spin", **EXACT)
            assert_array_equal(table[COLUMNS], rows(arviz_spin.hdi(fit, group=group)))
            assert (table[COLUMNS[0]] == 0).any() == (group != "log_likelihood")


def test_probability_skipna_and_options(fit):
    holed = fit.posterior["mu"].where(fit.posterior["draw"] != 5).to_dataset()
    options = {"prob": 0.5, "skipna": True, "n_boot": 5}
    table = az.summary(holed, hdi_method="spin", **options, **EXACT)
    assert list(table)[2] == ("hdi_25%" if is_legacy() else "hdi50_lb")
    assert_array_equal(table.iloc[:, 2:], rows(arviz_spin.hdi(holed, **options)))


def test_an_array_is_not_the_variable_x(fit):
    draws = fit.posterior["tau"].values
    with arviz_spin.use(bounds={"x": (0, None)}):
        assert_array_equal(az.summary(draws, **EXACT)[COLUMNS], [arviz_spin.hdi(draws)])
        assert az.summary(draws, bounds=(0, None), **EXACT)[COLUMNS[0]].item() == 0


@pytest.mark.parametrize("keyword", ["circular", "circ_var_names"][: 1 + is_legacy()])
def test_angles(fit, keyword):
    phi = np.random.default_rng(0).vonmises(np.pi, 4, (2, 300))
    draws = xr.Dataset({"tau": fit.posterior["tau"], "phi": (("chain", "draw"), phi)})
    keywords = {"bounds": {"tau": (0, None)}, keyword: ["phi"], "round_to": "none"}
    expected = rows(arviz_spin.hdi(draws, bounds=keywords["bounds"], circular=["phi"]))
    assert_array_equal(az.summary(draws, hdi_method="spin", **keywords)[COLUMNS], expected)
    with arviz_spin.use():
        assert_array_equal(az.summary(draws, **keywords)[COLUMNS], expected)


@pytest.mark.parametrize("eti", [MEDIAN] if is_legacy() else [MEDIAN, {"ci_kind": "eti"}])
def test_equal_tailed_intervals_are_not_passed_off_as_ours(fit, eti):
    with pytest.raises(ValueError, match="equal-tailed"):
        az.summary(fit, hdi_method="spin", **eti)
    own = az.summary(fit, "mu", **eti)
    with arviz_spin.use():
        assert az.summary(fit, "mu", **eti).equals(own)


@pytest.mark.skipif(is_legacy(), reason="ArviZ 1.x only")
@pytest.mark.parametrize("kind", ["all", "stats", "all_median", "stats_median"])
@pytest.mark.parametrize("ci_kind", [None, "hdi", "eti"])
def test_the_label_tells_the_truth_past_no_wrapper(fit, kind, ci_kind):
    imported_earlier, tau = az.summary.__wrapped__, fit.posterior["tau"].values
    with arviz_spin.use(bounds={"tau": (0, None)}):
        table = imported_earlier(fit, "tau", kind=kind, ci_kind=ci_kind, round_to="none")
        central = az.eti(fit)["tau"]
    assert_allclose(central, np.quantile(tau, [0.055, 0.945]))
    if ci_kind == "eti" or "median" in kind:
        assert_allclose(table[["eti89_lb", "eti89_ub"]], [central])
    else:
        assert_allclose(table[COLUMNS], [arviz_spin.hdi(tau, bounds=(0, None))])


@pytest.mark.skipif(is_legacy(), reason="ArviZ 1.x only")
def test_an_hdi_without_our_method_is_arviz_own(fit):
    table = az.summary(fit, "tau", ci_kind="hdi", **EXACT)
    assert_array_equal(table[COLUMNS], [az.hdi(fit)["tau"]])


def test_diagnostics_alone(fit):
    own = az.summary(fit, "mu", kind="diagnostics")
    assert az.summary(fit, "mu", kind="diagnostics", hdi_method="spin").equals(own)


@pytest.mark.skipif(not is_legacy(), reason="ArviZ 0.23 only")
def test_the_method_does_not_leak_into_stat_funcs(fit):
    funcs = {"old": lambda draws: az.hdi(draws)[0]}
    table = az.summary(fit, "mu", hdi_method="spin", stat_funcs=funcs, **EXACT)
    assert table["old"].item() == az.hdi(fit)["mu"][0] != table[COLUMNS[0]].item()


@pytest.mark.skipif(is_legacy(), reason="ArviZ 1.x only")
def test_ci_in_rope(fit):
    tau = fit.posterior["tau"].values
    lower, upper = arviz_spin.hdi(tau, bounds=(0, None))
    inside = tau[(lower <= tau) & (tau <= upper)]
    with arviz_spin.use(bounds={"tau": (0, None)}):
        assert_allclose(az.ci_in_rope(fit, (0, 1), "tau")["tau"], 100 * np.mean(inside <= 1))


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"hdi_method": "spni"}, ValueError, "Unknown hdi_method 'spni'.*'spin'"),
        ({"hdi_method": "spin", "method": "smooth"}, TypeError, "Unknown keyword 'method'"),
        ({"hdi_method": "spin", "bounds": {"tua": (0, None)}}, ValueError, "'tua'.*'tau'"),
        ({"hdi_method": "spin", "n_boot": -1}, ValueError, "n_boot"),
        ({"bounds": (0, None)}, TypeError, 'pass hdi_method="spin"'),
    ],
)
def test_bad_input(fit, keywords, error, words):
    with pytest.raises(error, match=words):
        az.summary(fit, **keywords)


def test_one_warning_names_all_variables(fit):
    with pytest.warns(SpinWarning) as caught:
        az.summary(fit, hdi_method="spin", coords={"draw": [0, 1, 2]}, kind="stats")
    [warning] = caught
    assert "'mu', 'tau', 'twin', 'theta'" in str(warning.message)
