"""Contrasts and predictions from real fits of a regression, whose posterior is known exactly."""

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import arviz_spin
from arviz_spin.adapters.inputs import as_dataset
from arviz_spin.models.pymc.model import PyMCModel

pm = pytest.importorskip("pymc")

PROB = 0.9
X, Y = np.array([-2.0, -1.0, 0.5, 1.0, 1.5]), np.array([-1.1, 0.2, 1.4, 1.2, 2.9])
GRID = np.array([-3.0, 0.0, 4.0])
LINE = np.c_[np.ones(len(GRID)), GRID]
RUN = {"draws": 1000, "tune": 200, "chains": 2, "cores": 1, "random_seed": 1, "progressbar": False}


def assert_accurate(ends, coefficients):
    """Compare with the interval of coefficients · (a, b), given unit priors and unit noise.

    The ends of `az.hdi` are off by about 0.1 sd.
    """
    design, coefficients = np.c_[np.ones(len(X)), X], np.atleast_2d(coefficients)
    covariance = np.linalg.inv(np.eye(2) + design.T @ design)
    mean = coefficients @ covariance @ design.T @ Y
    sd = np.sqrt(np.diag(coefficients @ covariance @ coefficients.T))
    standardised = (np.reshape(np.asarray(ends), (-1, 2)) - mean[:, None]) / sd[:, None]
    assert_allclose(standardised, [stats.norm.interval(PROB)] * len(mean), atol=0.02)


@pytest.fixture(scope="module")
def pymc_fit():
    """A model whose data have been replaced, and its fit with predictions of both kinds."""
    with pm.Model() as model:
        x = pm.Data("x", X, dims="row")
        mu = pm.Deterministic("mu", pm.Normal("a") + pm.Normal("b") * x, dims="row")
        pm.Normal("y", mu, observed=pm.Data("seen", Y, dims="row"), dims="row")
        fit = pm.sample(nuts_sampler="pymc", **RUN)
        options = {"var_names": ["mu", "y"], "extend_inferencedata": True, "progressbar": False}
        pm.sample_posterior_predictive(fit, random_seed=2, **options)
        pm.set_data({"x": GRID, "seen": np.zeros(len(GRID))})
        pm.sample_posterior_predictive(fit, random_seed=3, predictions=True, **options)
    return model, fit, fit.posterior["a"], fit.posterior["b"]


@pytest.fixture(scope="module")
def bambi_fit():
    bambi = pytest.importorskip("bambi")
    unit = bambi.Prior("Normal", mu=0, sigma=1)
    priors = {"Intercept": unit, "x": unit, "sigma": 1}
    model = bambi.Model("y ~ x", pd.DataFrame({"x": X, "y": Y}), priors=priors)
    fit = model.fit(inference_method="pymc", **RUN)
    return model, fit, fit.posterior["Intercept"], fit.posterior["x"]


@pytest.fixture(params=["pymc_fit", "bambi_fit"])
def any_fit(request):
    return request.getfixturevalue(request.param)


def test_deterministics_among_predictions_after_set_data(pymc_fit):
    model, fit, *_ = pymc_fit
    for group, x in ("posterior", X), ("posterior_predictive", X), ("predictions", GRID):
        ends = arviz_spin.hdi(fit, PROB, method="auto", model=model, group=group)["mu"]
        assert_accurate(ends, np.c_[np.ones(len(x)), x])
    with arviz_spin.use("auto", model=model):
        assert_accurate(az.hdi(fit, PROB, group="predictions")["mu"], LINE)
    assert_array_equal(model["x"].get_value(), GRID)


def test_a_contrast_and_a_band(any_fit):
    plt = pytest.importorskip("matplotlib.pyplot")
    model, fit, a, b = any_fit
    known = {"method": "auto", "fit": fit, "model": model}
    assert_accurate(arviz_spin.hdi(a - b, PROB, **known), [1, -1])
    ax = arviz_spin.plot_band(GRID, a + b * xr.DataArray(GRID, dims="grid"), PROB, **known)
    corners = ax.collections[0].get_paths()[0].vertices
    plt.close(ax.figure)
    heights = [corners[corners[:, 0] == x, 1] for x in GRID]
    assert_accurate([(column.min(), column.max()) for column in heights], LINE)


def test_a_model_without_the_fit_asks_for_it(any_fit):
    model, _, a, b = any_fit
    asks = r"pass (that as|the) `fit`"
    for draws in a, a - b, a.stack(sample=["chain", "draw"]):
        with pytest.raises((TypeError, ValueError), match=asks):
            arviz_spin.hdi(draws, method="gradient", model=model)
    for draws in a, (a - b).rename(None):
        with arviz_spin.use("auto", model=model), pytest.warns(arviz_spin.SpinWarning, match=asks):
            az.hdi(draws)


def test_a_block_evaluates_the_model_once(pymc_fit, monkeypatch):
    model, fit, a, b = pymc_fit
    calls, evaluate = [], PyMCModel.gradients
    monkeypatch.setattr(PyMCModel, "gradients", lambda *args: calls.append(1) or evaluate(*args))
    with arviz_spin.use("auto", model=model, fit=fit):
        assert_accurate(az.hdi((a - b).values.ravel(), PROB), [1, -1])
        assert_accurate(as_dataset(az.hdi(fit.predictions["mu"], PROB))["mu"], LINE)
        assert_accurate(az.hdi(fit, PROB)["a"], [1, 0])
    assert len(calls) == 1


def test_bambis_predict(bambi_fit):
    model, fit, *_ = bambi_fit
    predicted = model.predict(fit, "response", pd.DataFrame({"x": GRID}), inplace=False)
    assert_accurate(arviz_spin.hdi(predicted, PROB, method="auto", model=model)["mu"], LINE)
    ends = arviz_spin.hdi(predicted, method="auto", model=model, group="posterior_predictive")
    assert np.isfinite(ends["y"]).all()


def test_bambis_interpret(bambi_fit):
    interpret = pytest.importorskip("bambi").interpret
    model, fit, *_ = bambi_fit

    def ends(result):
        return getattr(result, "summary", result).filter(regex="^(lower|upper)_")

    with arviz_spin.use("auto", model=model, fit=fit):
        assert_accurate(ends(interpret.predictions(model, fit, {"x": GRID}, prob=PROB)), LINE)
        difference = interpret.comparisons(model, fit, {"x": [0.0, 2.0]}, prob=PROB)
    assert_accurate(ends(difference).iloc[0], [0, 2])
