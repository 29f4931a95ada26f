"""Blocks with ``ci_kind="eti"``."""

import arviz as az
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import arviz_spin
from arviz_spin.compat import is_legacy
from tests.plugin.test_plots_arviz_1 import band, lines

only_1 = pytest.mark.skipif(is_legacy(), reason="ArviZ 1.x only")

EXACT = {"var_names": "mu", "round_to": "none"}


@pytest.mark.skipif(not is_legacy(), reason="ArviZ 0.x only")
@pytest.mark.parametrize("switch", [arviz_spin.use, arviz_spin.register])
def test_arviz_0_has_no_hook(switch, fit):
    with pytest.raises(ValueError, match=r"needs ArviZ 1.x.*arviz_spin.eti"):
        switch("smooth", ci_kind="eti")
    table = arviz_spin.summary(fit, "mu", ci_kind="eti")
    assert_array_equal(table.filter(regex="eti.*_.b$").iloc[0], arviz_spin.eti(fit)["mu"])


@only_1
@pytest.mark.parametrize("method", ["spin", "smooth"])
def test_functions_and_plots(fit, method):
    draws, earlier = fit.posterior["mu"], az.eti
    with arviz_spin.use(method, ci_kind="eti"):
        results = [
            az.eti(fit)["mu"],
            earlier(fit)["mu"],
            az.eti(draws.values.ravel()),
            draws.azstats.eti(),
            az.summary(fit, kind="stats", **EXACT).filter(like="eti89").iloc[0],
            az.summary(fit, kind="stats_median", **EXACT).filter(like="eti89").iloc[0],
            *lines(az.plot_forest(fit, var_names="mu", combined=True), "twig"),
            *lines(az.plot_dist(fit, var_names="mu"), "credible_interval"),
        ]
        drawn = band(az.plot_lm(fit, smooth=False))
        assert_array_equal(az.hdi(fit)["mu"], arviz_spin.hdi(draws, method=method))
    assert_array_equal(results, [arviz_spin.eti(draws, method=method)] * len(results))
    assert_array_equal(drawn, arviz_spin.eti(fit, method=method, group="posterior_predictive")["y"])
    assert not np.array_equal(results[0], az.eti(draws))
    assert results[0]["ci_bound"].attrs == az.eti(draws)["ci_bound"].attrs


@only_1
def test_with_gradients(rng):
    x = rng.normal(size=(2, 500))
    dims = {"dims": {"unconstrained_draw": ["i"], "gradient": ["i"]}}
    stats = {"unconstrained_draw": x[..., None], "gradient": -x[..., None]}
    fit = az.from_dict({"posterior": {"x": x}, "sample_stats": stats}, **dims)
    arviz_spin.register("auto", ci_kind="eti", fit=fit)
    ends = arviz_spin.eti(fit, 0.9, method="gradient")["x"].values
    assert_allclose([az.eti(fit, 0.9)["x"], az.eti(x.ravel(), 0.9)], [ends, ends])
    assert not np.allclose(ends, arviz_spin.eti(fit, 0.9, method="smooth")["x"])


@only_1
@pytest.mark.parametrize("module", ["base", "numba"])
def test_what_stays_arvizs_own(fit, module):
    draws = fit.posterior["mu"]
    with az.rc_context({"stats.module": module}):
        own = az.eti(draws)
        with arviz_spin.use("smooth"):
            table = az.summary(fit, kind="stats", ci_kind="eti", **EXACT)
            results = [az.eti(draws), az.eti(draws.values.ravel()), table.iloc[0, 2:]]
        with arviz_spin.use("smooth", ci_kind="eti"):
            stats = {name: {"method": "linear"} for name in ("trunk", "twig")}
            plots = az.plot_forest(fit, var_names="mu", combined=True, stats=stats)
            results += [az.eti(draws, method="linear"), *lines(plots, "twig")]
    assert_allclose(results, [own] * len(results))


@only_1
def test_a_calls_method_wins(fit):
    expected = arviz_spin.eti(fit, method="smooth")["mu"]
    with arviz_spin.use(ci_kind="eti"):
        table = az.summary(fit, kind="stats", hdi_method="smooth", **EXACT)
        assert_array_equal(table.filter(like="eti89").iloc[0], expected)
        assert_array_equal(az.eti(fit, method="smooth")["mu"], expected)


@only_1
def test_blocks_of_both_kinds_may_end_in_any_order():
    blocks = [arviz_spin.use(ci_kind=kind) for kind in ("hdi", "eti", "hdi")]
    for block in blocks:
        block.__enter__()
    for index, kind in (0, "hdi"), (2, "eti"), (1, "eti"):
        blocks[index].__exit__(None, None, None)
        assert az.rcParams["stats.ci_kind"] == kind
