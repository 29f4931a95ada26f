"""The coordinates that ArviZ 1.x draws."""

import arviz as az
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import arviz_spin
from arviz_spin import SpinWarning
from arviz_spin.compat import is_legacy

pytestmark = pytest.mark.skipif(is_legacy(), reason="ArviZ 1.x only")


def rows(ends):
    return np.vstack([ends[name].values.reshape(-1, 2) for name in ends])


def lines(plots, visual):
    artists = plots.viz[visual].dataset
    return np.array([line.get_xdata() for name in artists for line in artists[name].values.flat])


def band(plots):
    corners = plots.viz["ci_band"]["x"].item().get_paths()[0].vertices
    heights = [corners[corners[:, 0] == x, 1] for x in np.unique(corners[:, 0])]
    return np.array([(each.min(), each.max()) for each in heights])


@pytest.mark.parametrize("method", ["spin", "smooth", "empirical"])
def test_forest(fit, bounds, method):
    with arviz_spin.use(method, bounds=bounds):
        plots = az.plot_forest(fit, combined=True)
    for visual, prob in ("trunk", 0.5), ("twig", 0.89):
        ends = arviz_spin.hdi(fit, prob, method=method, bounds=bounds)
        assert_array_equal(lines(plots, visual), rows(ends))


def test_forest_by_chain(fit, model):
    with arviz_spin.use(), model:
        plots = az.plot_forest(fit, var_names="tau")
    ends = arviz_spin.hdi(fit, dim="draw", model=model)["tau"]
    assert_array_equal(lines(plots, "twig"), ends)


def test_forest_of_fits_that_lack_a_variable(fit, bounds):
    other = xr.DataTree.from_dict({"posterior": fit.posterior.dataset[["tau"]] * 2})
    with arviz_spin.use(bounds=bounds):
        plots = az.plot_forest({"a": fit, "b": other}, var_names=["tau", "mu"], combined=True)
    drawn = {
        name: [line.get_xdata() for line in each.values if line is not None]
        for name, each in plots.viz["twig"].items()
    }
    ends = arviz_spin.hdi(fit, bounds=bounds)
    assert_array_equal(drawn["tau"], [ends["tau"], 2 * ends["tau"]])
    assert_array_equal(drawn["mu"][0], ends["mu"])
    assert np.isnan(drawn["mu"][1:]).all()


def test_one_visual_can_ask_for_our_method(fit, model, registered):
    stats = {"twig": {"method": "spin", "model": model}}
    plots = az.plot_forest(fit, var_names="tau", combined=True, ci_kind="hdi", stats=stats)
    assert_array_equal(lines(plots, "twig"), [arviz_spin.hdi(fit, model=model)["tau"]])
    assert_array_equal(lines(plots, "trunk"), [az.hdi(fit, 0.5)["tau"]])


def test_equal_tailed_intervals_stay_arviz_own(fit, registered):
    own = [az.eti(fit)["tau"]]
    assert_array_equal(lines(az.plot_forest(fit, var_names="tau", combined=True), "twig"), own)
    with arviz_spin.use():
        plots = az.plot_forest(fit, var_names="tau", combined=True, ci_kind="eti")
    assert_array_equal(lines(plots, "twig"), own)


def test_dist(fit, model, bounds):
    selection = {"var_names": ["tau", "theta"], "coords": {"site": ["c"]}}
    for keywords in {"model": model}, {"bounds": bounds}:
        with arviz_spin.use(**keywords):
            drawn = lines(az.plot_dist(fit, **selection), "credible_interval")
        assert_array_equal(drawn, rows(arviz_spin.hdi(fit, bounds=bounds, **selection)))


def test_bounds_stay_out_of_the_log_likelihood(fit, model):
    with arviz_spin.use(model=model, bounds={"y": (0, None)}):
        plots = az.plot_dist(fit, group="log_likelihood", coords={"row": [0]})
    ends = arviz_spin.hdi(fit, group="log_likelihood")["y"][:1]
    assert_array_equal(lines(plots, "credible_interval"), ends)


def test_lm_takes_the_bounds_of_the_outcome_not_of_the_predictor(fit, model):
    y = fit.posterior_predictive["y"]
    imported_before = az.plot_lm
    with arviz_spin.use(bounds={"x": (5, 6)}):
        assert_array_equal(band(az.plot_lm(fit, smooth=False)), arviz_spin.hdi(y))
        assert_array_equal(band(imported_before(fit, smooth=False)), arviz_spin.hdi(y))
    with arviz_spin.use(model=model):
        drawn = band(az.plot_lm(fit, x="x", y="y", smooth=False))
    assert_array_equal(drawn, arviz_spin.hdi(y, bounds=(0, None)))


def test_ppc_interval(fit, model):
    with arviz_spin.use(model=model):
        plots = az.plot_ppc_interval(fit)
    drawn = [line.get_ydata() for line in plots.viz["trunk"]["y"].item().axes.lines[:6]]
    ends = arviz_spin.hdi(fit, group="posterior_predictive", model=model)["y"]
    assert_array_equal(drawn, ends)


def test_a_test_statistic_is_not_its_variable(fit):
    smallest = fit.posterior_predictive["y"].min("row")
    with arviz_spin.use(bounds={"y": (0, None)}):
        plots = az.plot_ppc_tstat(fit, t_stat="min", visuals={"credible_interval": {}})
    assert_array_equal(lines(plots, "credible_interval"), [arviz_spin.hdi(smallest)])


def test_one_warning_for_a_plot(fit):
    with arviz_spin.use(), pytest.warns(SpinWarning) as caught:
        az.plot_forest(fit, coords={"draw": [0, 1, 2]}, var_names=["mu", "tau"])
    [warning] = [each for each in caught if each.category is SpinWarning]
    assert "'mu', 'tau'" in str(warning.message)
