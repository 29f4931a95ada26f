"""Predictions from a model's likelihood, at exact draws and against closed forms."""

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import arviz_spin
from arviz_spin import SpinWarning, eti, hdi, hdi_mcse, quantile, summary
from arviz_spin.compat import is_legacy

pm = pytest.importorskip("pymc")
pt = pytest.importorskip("pytensor.tensor")

pytestmark = pytest.mark.usefixtures("uncompiled")

SIZE, LABELS = (2, 200), {"chain": [0, 1], "draw": np.arange(200)}
X, NEW_X, SD = np.array([0.0, 1, 2, 3]), np.array([-1.0, 0.5]), 0.2
PREDICTED = {"group": "posterior_predictive", "prob": 0.9}


def dataset(coords=None, **draws):
    dims = ("chain", "draw", "point")
    variables = {name: (dims[: each.ndim], each) for name, each in draws.items()}
    return xr.Dataset(variables, LABELS | (coords or {}))


def container(**groups):
    return az.InferenceData(**groups) if is_legacy() else xr.DataTree.from_dict(groups)


def truth(x):
    """The slope has the posterior Normal(1, SD), and the noise the sd 1."""
    return stats.norm(x[:, None], np.hypot(1, SD * x)[:, None])


def simulated(slope, x, seed=1):
    return np.random.default_rng(seed).normal(slope[..., None] * x, 1)


@pytest.fixture(scope="module")
def model(uncompiled):
    with pm.Model(coords={"point": list("abcd")}) as model:
        x = pm.Data("x", X, dims="point")
        mean = pm.Deterministic("mean", pm.Normal("slope") * x, dims="point")
        pm.Normal("y", mean, 1, observed=np.zeros(4), dims="point", shape=x.shape)
    return model


@pytest.fixture(scope="module")
def groups():
    slope = np.random.default_rng(0).normal(1, SD, SIZE)
    points, new = {"point": list("abcd")}, {"point": list("uv")}
    pair = {"unconstrained_draw": slope[..., None], "gradient": (1 - slope[..., None]) / SD**2}
    return {
        "posterior": dataset(slope=slope),
        "sample_stats": dataset(**pair).rename(point="coordinate"),
        "posterior_predictive": dataset(points, y=simulated(slope, X)),
        "constant_data": xr.Dataset({"x": ("point", X)}, points),
        "predictions": dataset(new, y=simulated(slope, NEW_X)),
        "predictions_constant_data": xr.Dataset({"x": ("point", NEW_X)}, new),
    }


@pytest.fixture(scope="module")
def fit(groups):
    return container(**groups)


@pytest.mark.parametrize(("function", "method"), [(hdi, "auto"), (eti, "likelihood")])
def test_intervals_are_nearly_exact(function, method, model, fit):
    ends = function(fit, method=method, model=model, **PREDICTED)["y"]
    assert_allclose(ends, truth(X).ppf([0.05, 0.95]), atol=0.01)
    assert ends.attrs["method_used"] == "likelihood"


def test_every_column_comes_from_the_likelihood(model, fit):
    options = {"point_estimate": ["median", "mode"], "ref_val": 1, "rope": (0, 2)}
    table = summary(fit, method="auto", model=model, **PREDICTED, **options)
    exact = truth(X)
    expected = [X, X, X, exact.std(), exact.sf(1), np.diff(exact.cdf([0, 2]))]
    shown = table[["mean", "median", "mode", "sd", "p_above", "p_rope"]]
    assert_allclose(shown, np.column_stack(expected), atol=0.02)
    assert (table[["mcse_lb", "mcse_ub"]].values < 0.01).all()
    assert table.attrs["method_used"] == {"y": "likelihood"}
    ends = quantile(fit, 0.2, method="auto", model=model, group="posterior_predictive")["y"]
    assert_allclose(ends, exact.ppf(0.2)[:, 0], atol=0.01)


def test_predictions_use_the_data_that_they_were_made_with(model, fit):
    ends = hdi(fit, 0.9, method="likelihood", model=model, group="predictions")["y"]
    assert_allclose(ends, truth(NEW_X).ppf([0.05, 0.95]), atol=0.01)
    assert_array_equal(model["x"].get_value(), X)


def test_pymc_s_own_predictions_after_set_data(groups):
    with pm.Model():
        x = pm.Data("x", X)
        pm.Normal("y", pm.Normal("slope") * x, 1, observed=np.zeros(4), shape=x.shape)
        pm.set_data({"x": NEW_X})
        fit = container(posterior=groups["posterior"], sample_stats=groups["sample_stats"])
        pm.sample_posterior_predictive(
            fit, predictions=True, extend_inferencedata=True, progressbar=False, random_seed=1
        )
        ends = hdi(fit, 0.9, method="auto", group="predictions")["y"]
    assert_allclose(ends, truth(NEW_X).ppf([0.05, 0.95]), atol=0.01)


@pytest.mark.parametrize(
    ("arrange", "points"),
    [
        (lambda y: y.values, [0, 1, 2, 3]),
        (lambda y: y.sel(point=["d", "b"]).transpose("point", ...), [3, 1]),
        (lambda y: y.stack(sample=["draw", "chain"]), [0, 1, 2, 3]),
        (lambda y: y.isel(draw=slice(None, 40, -1)), [0, 1, 2, 3]),
        (lambda y: y.sel(point="c").astype("float32"), [2]),
        (lambda y: y.chunk(point=2), [0, 1, 2, 3]),
    ],
)
def test_an_array_is_matched_to_its_fit(arrange, points, model, fit):
    draws = arrange(fit["posterior_predictive"]["y"])
    ends = hdi(draws, 0.9, method="likelihood", model=model, fit=fit)
    assert_allclose(np.atleast_2d(ends), truth(X[points]).ppf([0.05, 0.95]), atol=0.01)


def test_without_sound_gradients_it_averages_plainly_and_in_silence(model, groups):
    wrong = container(**groups | {"sample_stats": 3 * groups["sample_stats"]})
    slope = groups["posterior"]["slope"].values.ravel()
    ends = eti(wrong, method="auto", model=model, **PREDICTED)["y"].values
    held = stats.norm.cdf(ends[..., None], X[:, None, None] * slope).mean(axis=2)
    assert_allclose(held, [[0.05, 0.95]] * 4, atol=1e-4)
    errors = hdi_mcse(wrong, method="auto", model=model, **PREDICTED)["y"].values
    assert_allclose(errors.mean(axis=1), X * SD / len(slope) ** 0.5, rtol=0.6, atol=1e-4)


def test_weights_count(model, groups):
    slope = groups["posterior"]["slope"].values
    weights = np.exp(3 * slope)
    fit = container(**groups)
    ends = eti(fit, method="likelihood", model=model, weights=weights, **PREDICTED)["y"].values
    held = stats.norm.cdf(ends[3, :, None], 3 * slope.ravel())
    assert_allclose(np.average(held, 1, weights.ravel()), [0.05, 0.95], atol=1e-4)


@pytest.mark.parametrize(
    "change",
    [
        lambda y, slope: np.exp(y),
        lambda y, slope: y.copy(data=simulated(slope, X + 0.3)),
        lambda y, slope: y.copy(data=simulated(np.random.default_rng(2).normal(1, 1, SIZE), X)),
    ],
    ids=["transformed", "other data", "drawn afresh"],
)
def test_other_draws_get_what_they_would_without_the_likelihood(change, model, fit):
    draws = change(fit["posterior_predictive"]["y"], fit["posterior"]["slope"].values)
    with pytest.warns(SpinWarning, match="'y' do not follow") as caught:
        ends = hdi(draws, method="auto", model=model, fit=fit)
    assert len(caught) == 1
    assert_array_equal(ends, hdi(draws, method="gradient", model=model, fit=fit))
    assert "likelihood" not in ends.attrs["method_used"]
    assert_array_equal(hdi(draws.values, method="auto", model=model, fit=fit), ends)


def test_a_new_variable_serves_if_it_was_kept(groups, rng):
    with pm.Model() as model:
        effect = pm.Normal("effect", pm.Normal("slope"), 0.5)
        pm.Normal("y", effect, 1)
    effect = rng.normal(groups["posterior"]["slope"].values, 0.5)
    kept = dataset(effect=effect, y=rng.normal(effect, 1))
    options = {"model": model, "fit": container(**groups), "var_names": "y"}
    ends = eti(kept, 0.9, method="likelihood", **options)["y"].values
    assert_allclose(stats.norm.cdf(ends[:, None], effect.ravel()).mean(1), [0.05, 0.95], atol=0.02)
    assert "likelihood" not in eti(kept[["y"]], method="auto", **options)["y"].attrs["method_used"]
    with pytest.warns(SpinWarning, match="lacks the draws of 'effect'"):
        eti(kept[["y"]], method="likelihood", **options)


@pytest.mark.parametrize(
    "build",
    [
        lambda slope: pm.MvNormal("y", slope * X, np.eye(4), observed=X),
        lambda slope: pm.GaussianRandomWalk("y", slope, init_dist=pm.Normal.dist(), observed=X),
    ],
)
def test_joint_likelihoods_are_left_to_the_draws(build, fit):
    with pm.Model() as model:
        build(pm.Normal("slope"))
    expected = hdi(fit, method="gradient", **PREDICTED)
    assert_array_equal(hdi(fit, method="auto", model=model, **PREDICTED)["y"], expected["y"])
    with pytest.warns(SpinWarning, match="no distributions of their own"):
        hdi(fit, method="likelihood", model=model, **PREDICTED)


def test_point_masses_and_counts(groups, rng):
    with pm.Model() as model:
        slope = pm.Normal("slope")
        pm.Censored("censored", pm.Normal.dist(slope, 1), 0, None, observed=1)
        pm.Poisson("count", 4 * slope**2, observed=1)
        pm.Categorical(
            "level", pt.stack([[0.02, 0.5, 0.46, 0.02]] * 2) + 0 * slope, observed=[1, 1]
        )
    slope = groups["posterior"]["slope"].values
    draws = dataset(
        censored=rng.normal(slope, 1).clip(0),
        count=rng.poisson(4 * slope**2),
        level=rng.choice(4, (*SIZE, 2), p=[0.02, 0.5, 0.46, 0.02]),
    )
    ends = eti(draws, 0.9, method="likelihood", model=model, fit=container(**groups))
    assert {each.attrs["method_used"] for each in ends.values()} == {"likelihood"}
    assert ends["censored"][0] == 0
    assert_allclose(ends["censored"][1], truth(np.ones(1)).ppf(0.95).item(), atol=0.005)
    slopes = stats.norm(1, SD).ppf((np.arange(2000) + 0.5) / 2000)
    below = stats.poisson.cdf(np.arange(30)[:, None], 4 * slopes**2).mean(axis=1)
    assert_array_equal(ends["count"], below.searchsorted([0.05, 0.95]))
    assert_array_equal(ends["level"], [[1, 2]] * 2)


def test_it_insists_on_a_model_a_posterior_and_predictions(model, fit):
    with pytest.raises(ValueError, match="needs the PyMC or Bambi `model`"):
        hdi(fit, method="likelihood", **PREDICTED)
    with pytest.raises(ValueError, match="not 'posterior'"):
        hdi(fit, method="likelihood", model=model)
    with pytest.raises(ValueError, match="needs the posterior"):
        hdi(fit["posterior_predictive"]["y"], method="likelihood", model=model)


def test_plots_name_the_method_and_a_transform_gives_it_up(model, fit):
    options = {"method": "auto", "model": model, **PREDICTED}
    band = arviz_spin.plot_band("x", fit, **options)
    assert "90% averaged-likelihood interval" in band.get_legend_handles_labels()[1]
    band = arviz_spin.plot_band("x", fit, **options | {"group": "predictions"})
    assert_array_equal(band.lines[0].get_xdata(), NEW_X)
    for transform, is_named in (None, True), (np.exp, False):
        figure = arviz_spin.plot_forest(fit, transform=transform, **options).figure
        texts = [text.get_text() for text in figure.findobj(plt.Text)]
        assert any("likelihood" in text for text in texts) == is_named
    plt.close("all")


def test_inside_arviz(model, fit):
    exact, y = truth(X).ppf([0.05, 0.95]), fit["posterior_predictive"]["y"]
    prob = {"hdi_prob" if is_legacy() else "prob": 0.9}
    with arviz_spin.use("auto", model=model):
        assert_allclose(az.hdi(fit, group="posterior_predictive", **prob)["y"], exact, atol=0.01)
    with arviz_spin.use("likelihood", model=model, fit=fit):
        ends = az.hdi(y, **prob)
        assert_allclose(ends["y"] if is_legacy() else ends, exact, atol=0.01)
        with pytest.warns(SpinWarning, match='not "likelihood"'):
            az.hdi(fit)


def test_bambi_s_trials(groups):
    bambi = pytest.importorskip("bambi")
    data = pd.DataFrame({"x": X, "y": [1, 2, 3, 3], "n": 7})
    model = bambi.Model("p(y, n) ~ 0 + x", data, family="binomial")
    model.build()
    fit = container(posterior=groups["posterior"].rename(slope="x"))
    model.predict(fit, kind="response", data=data[:1], random_seed=1)
    (ends,) = eti(fit, method="auto", model=model, **PREDICTED).values()
    assert_array_equal(ends, [stats.binom(7, 0.5).ppf([0.05, 0.95])])
    assert ends.attrs["method_used"] == "likelihood"


def test_bambi_with_new_data(groups, rng):
    bambi = pytest.importorskip("bambi")
    model = bambi.Model("y ~ 0 + x", pd.DataFrame({"x": X, "y": X + 1}), family="gamma", link="log")
    model.build()
    slope = groups["posterior"]["slope"].values
    fit = container(posterior=dataset(x=slope, alpha=np.full(SIZE, 3.0)))
    model.predict(fit, kind="response", data=pd.DataFrame({"x": NEW_X}), random_seed=1)
    ends = quantile(fit, 0.9, method="likelihood", model=model, group="posterior_predictive")["y"]
    for x, end in zip(NEW_X, ends.values, strict=True):
        given = stats.gamma(3, scale=np.exp(x * slope) / 3)
        assert_allclose(end, optimize.brentq(lambda y, g=given: g.cdf(y).mean() - 0.9, 0, 50), 1e-3)


def test_bambi_s_hurdle():
    bambi = pytest.importorskip("bambi")
    model = bambi.Model("y ~ 0 + x", pd.DataFrame({"x": X, "y": X + 1}), family="hurdle_gamma")
    model.build()
    fixed = {"x": 0.0, "alpha": 3.0, "psi": 0.7}
    fit = container(posterior=dataset(**{key: np.full(SIZE, at) for key, at in fixed.items()}))
    model.predict(fit, kind="response", random_seed=1)
    (ends,) = eti(fit, method="likelihood", model=model, **PREDICTED).values()
    assert_allclose(ends, [[0, stats.gamma(3, scale=1 / 3).isf(0.05 / 0.7)]] * len(X), 1e-3)
