"""Turning the plugin on and off, and an ArviZ that has lost a hook."""

import gc
import importlib
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial

import arviz as az
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import arviz_spin
from arviz_spin.compat import is_legacy

only_1 = pytest.mark.skipif(is_legacy(), reason="ArviZ 1.x only")

DRAWS = np.random.default_rng(0).gamma(3, size=400)
OWN = az.hdi(DRAWS)
EXACT = {"kind": "stats", "round_to": "none"}


def state():
    """Every function that ArviZ and PyMC have loaded, by name, and the settings."""
    functions = {
        (name, key): value
        for name, module in list(sys.modules.items())
        if name.startswith(("arviz", "pymc")) and not name.startswith("arviz_spin")
        for key, value in vars(module).items()
        if callable(value)
    }
    return functions | dict(az.rcParams)


def patched():
    return [
        key
        for key, value in state().items()
        if "arviz_spin" in getattr(getattr(value, "__code__", None), "co_filename", "")
        or "arviz_spin" in type(value).__module__
    ]


@pytest.fixture
def restored():
    before = state()
    yield
    after = state()
    assert [key for key in before if after.get(key) != before[key]] == []
    assert patched() == []


def test_importing_patches_nothing(restored):
    importlib.reload(importlib.import_module("arviz_spin.plugin"))
    arviz_spin.unregister()
    assert_array_equal(az.hdi(DRAWS), OWN)


def test_use_without_with_warns(restored):
    with pytest.warns(arviz_spin.SpinWarning, match=r"`with arviz_spin.*register") as caught:
        arviz_spin.use()
    assert [warning.filename for warning in caught] == [__file__]
    assert_array_equal(az.hdi(DRAWS), OWN)


def test_a_block_that_is_entered_in_another_way_does_not_warn(restored, recwarn):
    spin, kept = arviz_spin.hdi(DRAWS), arviz_spin.use()
    arviz_spin.use()(lambda: "never called")
    decorated = arviz_spin.use()(lambda: az.hdi(DRAWS))
    assert_array_equal([decorated(), decorated()], [spin, spin])
    with ExitStack() as stack:
        stack.enter_context(arviz_spin.use())
        assert_array_equal(az.hdi(DRAWS), spin)
    assert "register" in repr(kept)  # which is all that a notebook's user sees
    with kept:
        assert_array_equal(az.hdi(DRAWS), spin)
    del kept, decorated
    gc.collect()
    assert not [warning for warning in recwarn if warning.category is arviz_spin.SpinWarning]


def test_a_registered_method_is_the_default_until_unregistered(fit, bounds, restored):
    arviz_spin.register("spin", n_boot=0)
    arviz_spin.register("smooth", bounds=bounds)
    arviz_spin.register()
    with arviz_spin.use("empirical"):
        assert_array_equal(az.hdi(DRAWS), OWN)
    with pytest.raises(ValueError, match="spni"):
        arviz_spin.register("spni")
    expected = arviz_spin.hdi(fit, method="smooth", bounds=bounds)["tau"]
    assert_array_equal(az.summary(fit, **EXACT).loc["tau"].iloc[2:], expected)
    with arviz_spin.use():
        arviz_spin.unregister()
        assert_array_equal(az.hdi(DRAWS), arviz_spin.hdi(DRAWS))
    assert_array_equal(az.hdi(DRAWS), OWN)
    with pytest.raises(TypeError, match="'bounds' needs a method"):
        arviz_spin.register(bounds=bounds)


def test_registering_twice_is_undone_at_once(restored):
    arviz_spin.register()
    once = state()
    assert patched()
    arviz_spin.register()
    assert state() == once
    arviz_spin.unregister()


def test_other_calls_are_unchanged(fit):
    def results():
        return [repr(az.summary(fit, round_to="none")), repr(az.hdi(fit)), repr(az.ess(fit))]

    before = results()
    arviz_spin.register()
    az.summary(fit, hdi_method="spin", **EXACT)
    assert results() == before
    assert_array_equal(az.hdi(DRAWS), OWN)
    with pytest.raises(TypeError, match="multiple values"):
        az.summary(fit, data=fit)


def test_blocks_nest_and_stand_alone(restored):
    with arviz_spin.use(n_boot=0):
        with arviz_spin.use("empirical"):
            assert_array_equal(az.hdi(DRAWS), OWN)
        with arviz_spin.use():
            assert_array_equal(az.hdi(DRAWS), arviz_spin.hdi(DRAWS))
        assert_array_equal(az.hdi(DRAWS), arviz_spin.hdi(DRAWS, n_boot=0))
    assert_array_equal(az.hdi(DRAWS), OWN)


def test_an_exception_restores_everything(fit, restored):
    with pytest.raises(KeyError), arviz_spin.use():
        az.summary(fit, var_names="absent")
    assert_array_equal(az.hdi(DRAWS), OWN)


def test_blocks_may_end_in_any_order(restored):
    first, second = arviz_spin.use("empirical"), arviz_spin.use(n_boot=0)
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    assert_array_equal(az.hdi(DRAWS), arviz_spin.hdi(DRAWS, n_boot=0))
    second.__exit__(None, None, None)


def test_a_block_and_a_registration_do_not_end_each_other(restored):
    spin = arviz_spin.hdi(DRAWS)
    with arviz_spin.use():
        arviz_spin.register()
    assert_array_equal(az.hdi(DRAWS, method="spin"), spin)
    assert_array_equal(az.hdi(DRAWS), OWN)
    with arviz_spin.use():
        arviz_spin.unregister()
        assert_array_equal(az.hdi(DRAWS), spin)


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ({"method": "spni"}, ValueError),
        ({"method": None}, ValueError),
        ({"bonds": (0, 1)}, TypeError),
        ({"bounds": 0}, TypeError),
        ({"n_boot": 10**9}, ValueError),
        ({"model": "mine"}, TypeError),
        ({"ci_kind": "hpd"}, ValueError),
        ({"fit": {"prior": {"x": DRAWS}}}, ValueError),
    ],
)
def test_bad_options_are_refused_at_once(arguments, error, restored):
    with pytest.raises(error):
        arviz_spin.use(**arguments)


@pytest.mark.filterwarnings("ignore:`pymc.*was moved")
def test_pymc_aliases(fit, restored):
    pm = pytest.importorskip("pymc")
    expected = arviz_spin.hdi(fit)["mu"]
    arviz_spin.register()
    for module in pm, pm.stats:
        assert_array_equal(module.hdi(fit, method="spin")["mu"], expected)
        assert_array_equal(module.summary(fit, hdi_method="spin", **EXACT).iloc[0, 2:], expected)
    arviz_spin.unregister()


def test_pymc_may_be_imported_after_registering():
    pytest.importorskip("pymc")
    code = """if True:
        import sys, arviz, arviz_spin
        before = arviz.summary
        arviz_spin.register()
        assert "pymc" not in sys.modules
        import pymc
        assert pymc.stats.summary is arviz.summary is not before
        arviz_spin.unregister()
        assert pymc.stats.summary is before
    """
    subprocess.run([sys.executable, "-c", code], check=True)


def test_names_imported_before_a_block_use_it(fit, bounds):
    hdi, summary = az.hdi, az.summary
    expected = arviz_spin.hdi(fit, bounds=bounds)["tau"]
    with arviz_spin.use(bounds=bounds):
        assert_array_equal(hdi(DRAWS), arviz_spin.hdi(DRAWS))
        assert_array_equal(hdi(fit)["tau"], expected)
        assert_array_equal(summary(fit, **EXACT).loc["tau"].iloc[2:], expected)


def test_names_imported_while_registered_keep_working(restored):
    arviz_spin.register()
    hdi = az.hdi
    arviz_spin.unregister()
    assert_array_equal(hdi(DRAWS, method="spin"), arviz_spin.hdi(DRAWS))
    assert_array_equal(hdi(DRAWS), OWN)


def test_a_call_does_not_reach_other_threads_but_a_block_does(fit, registered):
    inside, done = threading.Event(), threading.Event()

    class Slow(list):
        def __iter__(self):
            inside.set()
            done.wait(10)
            return super().__iter__()

    own = az.summary(fit, **EXACT)
    with ThreadPoolExecutor(1) as pool:
        table = pool.submit(az.summary, fit, Slow(["mu"]), hdi_method="spin", **EXACT)
        assert inside.wait(10)
        meanwhile = az.summary(fit, **EXACT)
        done.set()
        assert meanwhile.equals(own)
        assert_array_equal(table.result().iloc[0, 2:], arviz_spin.hdi(fit)["mu"])
        with arviz_spin.use():
            assert_array_equal(pool.submit(az.hdi, DRAWS).result(), arviz_spin.hdi(DRAWS))


@only_1
def test_the_users_stats_module_is_kept():
    from arviz_stats.base import array_stats
    from arviz_stats.base.dataarray import BaseDataArray

    class Mine(BaseDataArray):
        def eti(self, da, **keywords):
            return "mine"

    mine = Mine(array_stats)
    draws = az.convert_to_dataset(DRAWS[None])["x"]
    with az.rc_context({"stats.module": mine}):
        with arviz_spin.use():
            assert az.eti(draws) == "mine"
            assert_array_equal(az.hdi(draws), arviz_spin.hdi(DRAWS))
        assert az.rcParams["stats.module"] is mine


@only_1
def test_setting_the_module_later_does_not_bring_back_old_intervals(fit, registered):
    with az.rc_context({"stats.module": "base"}):
        table = az.summary(fit, hdi_method="spin", **EXACT)
    assert_array_equal(table.iloc[0, 2:], arviz_spin.hdi(fit)["mu"])


def lose_the_hook(monkeypatch):
    if is_legacy():
        monkeypatch.delattr("arviz.stats.stats._wrap_xarray_ufunc")
    else:
        monkeypatch.delitem(az.rcParams._underlying_storage, "stats.module")


def lose_a_plot(monkeypatch):
    monkeypatch.delattr(az, "plot_forest")


def bypass_the_hook(monkeypatch):
    monkeypatch.setattr(az, "hdi", lambda data, prob=None, **keywords: OWN)


@pytest.mark.parametrize("change", [lose_the_hook, lose_a_plot, bypass_the_hook])
def test_a_missing_hook_is_an_error_and_leaves_nothing_behind(monkeypatch, change):
    change(monkeypatch)
    with pytest.raises(RuntimeError, match="cannot hook into ArviZ"):
        arviz_spin.register()
    with pytest.raises(RuntimeError, match="cannot hook into ArviZ"), arviz_spin.use():
        pass
    assert patched() == []


def calling(original):
    def keyword_only(data, prob=None, *, method="nearest", **keywords):
        return original(data, prob, method=method, **keywords)

    def hard_coded(data, prob=None, **keywords):
        return original(data, prob, method="nearest", **keywords)

    return keyword_only, hard_coded


@only_1
def test_a_method_that_is_keyword_only(fit, monkeypatch):
    monkeypatch.setattr(az, "hdi", hdi := calling(az.hdi)[0])
    with arviz_spin.use():
        for function in az.hdi, hdi:
            assert_array_equal(function(DRAWS), arviz_spin.hdi(DRAWS))
            assert_array_equal(function(fit)["mu"], arviz_spin.hdi(fit)["mu"])
            assert_array_equal(function(DRAWS, method="nearest"), OWN)
    assert type(hdi.__kwdefaults__["method"]) is str


@only_1
def test_a_method_that_arviz_chooses_itself_is_an_error(fit, monkeypatch):
    def summary(data, kind="all", ci_kind=None, ci_prob=None):
        return data.azstats.hdi(method="nearest")

    monkeypatch.setattr(az, "summary", summary)
    with arviz_spin.use(), pytest.raises(RuntimeError, match="its summary does not go through"):
        az.summary(fit)
    monkeypatch.setattr(az, "hdi", calling(az.hdi)[1])
    with pytest.raises(RuntimeError, match="its hdi does not go through"):
        arviz_spin.register()


def test_a_summary_that_bypasses_the_hook_is_an_error(fit, monkeypatch):
    def summary(data, kind="all", extend=True, ci_kind=None, ci_prob=None):
        return "old intervals"

    monkeypatch.setattr(az, "summary", summary)
    with arviz_spin.use(), pytest.raises(RuntimeError, match="its summary does not go through"):
        az.summary(fit)


@pytest.mark.parametrize(
    "name",
    ["plot_density", "plot_forest", "plot_hdi", "plot_posterior", "plot_violin"]
    if is_legacy()
    else ["ci_in_rope", "plot_dist", "plot_forest", "plot_lm", "plot_ppc_interval"],
)
def test_a_plot_that_bypasses_the_hook_is_an_error(fit, monkeypatch, name):
    def plot(data, group="posterior", ci_kind=None):
        return "old intervals"

    plot.__name__ = name
    monkeypatch.setattr(az, name, plot)
    with arviz_spin.use(), pytest.raises(RuntimeError, match=f"its {name} does not go through"):
        getattr(az, name)(fit)


def test_a_plot_that_computes_no_hdi_is_no_error(fit):
    one, ends = {"var_names": "mu"}, az.hdi(fit, var_names="mu")
    with arviz_spin.use():
        if is_legacy():
            drawn = [
                az.plot_posterior(fit, hdi_prob="hide", **one),
                az.plot_posterior({"heads": DRAWS > 3}),
                az.plot_density(fit, hdi_prob=1, **one),
                az.plot_hdi([0, 1], hdi_data=np.array([[0, 1], [1, 2]]), smooth=False),
                az.plot_dot(DRAWS),
            ]
        else:
            one["backend"], given = "none", {"trunk": ends.to_dataset()}
            drawn = [
                az.plot_dist(fit, visuals={"credible_interval": False}, **one),
                az.plot_dist(fit, ci_kind="eti", **one),
                az.plot_forest(fit, combined=True, stats=given, visuals={"twig": False}, **one),
            ]
    assert all(each is not None for each in drawn)


@only_1
def test_a_module_set_inside_a_block_goes_behind_the_hook(fit, restored):
    summary, expected = az.summary, arviz_spin.hdi(fit)["mu"]
    with arviz_spin.use(), az.rc_context({"stats.module": "numba"}):
        assert_array_equal(fit.posterior["mu"].azstats.hdi(), expected)
        assert_array_equal(summary(fit, **EXACT).iloc[0, 2:], expected)
    with az.rc_context():
        with arviz_spin.use():
            az.rcParams["stats.module"] = "numba"
            assert_array_equal(fit.azstats.hdi()["mu"], expected)
        assert az.rcParams["stats.module"] == "numba"


@only_1
def test_a_name_imported_earlier_can_choose_nearest(fit):
    hdi, own = az.hdi, az.hdi(fit)["mu"]
    with arviz_spin.use():
        assert_array_equal(hdi(fit, method="nearest")["mu"], own)
        assert_array_equal(hdi(DRAWS, method="nearest"), OWN)
        assert_array_equal(hdi(fit)["mu"], arviz_spin.hdi(fit)["mu"])
    assert not [each for each in hdi.__defaults__ if "arviz_spin" in type(each).__module__]


@pytest.mark.parametrize("keyword", ["weights", "log_weights"])
def test_weights_are_refused(fit, keyword, registered):
    weights = {keyword: np.ones((2, 300))}
    refused = partial(pytest.raises, TypeError, match=rf"`{keyword}`.*arviz_spin\.hdi")
    with refused():
        az.hdi(fit, method="spin", **weights)
    with refused():
        az.summary(fit, hdi_method="smooth", **weights)
    with refused():
        arviz_spin.use(**weights)
    with arviz_spin.use():
        for function in (
            az.hdi,
            az.summary,
            *([] if is_legacy() else [lambda f, **k: f.azstats.hdi(**k)]),
        ):
            with refused():
                function(fit, **weights)
        assert_array_equal(az.hdi(DRAWS, **{keyword: None}), arviz_spin.hdi(DRAWS))


@pytest.mark.parametrize("as_fit", [False, True])
@pytest.mark.parametrize("function", ["summary", "plot_forest"])
def test_draws_that_come_with_weights_bring_a_warning(function, as_fit, rng, tmp_path):
    columns = np.c_[rng.uniform(size=300), rng.normal(size=300)]
    np.savetxt(tmp_path / "a.txt", columns, header=".log_weight x", comments="")
    draws = arviz_spin.read_draws(tmp_path / "a.txt")
    if as_fit and is_legacy():
        draws = az.InferenceData(posterior=draws)
    elif as_fit:
        draws = xr.DataTree.from_dict({"posterior": draws})
    options = {"ci_kind": "hdi"} if function == "plot_forest" and not is_legacy() else {}
    with arviz_spin.use(), pytest.warns(arviz_spin.SpinWarning, match="These draws are weighted"):
        getattr(az, function)(draws, **options)
