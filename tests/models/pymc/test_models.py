"""A model with its fit: the fit's own data and labels, Bambi, and angles."""

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
import xarray as xr

from arviz_spin import SpinWarning, bounds_from_model, hdi, summary

pytestmark = pytest.mark.filterwarnings("ignore:.*link to a BLAS")

# Piled up at 0, so that an interval starts at its bound if it has one.
EDGE = np.random.default_rng(0).exponential(size=(1, 500))


def prior():
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        return pm.sample_prior_predictive(400, random_seed=1)


def draws(**values):
    return xr.Dataset({name: (("chain", "draw"), each) for name, each in values.items()})


def test_labels_that_start_at_one():
    with pm.Model() as model, az.rc_context({"data.index_origin": 1}):
        pm.Pareto("p", 3, [3, 2.999, 2.998])
        fit = prior()
        cut = fit.prior["p"].isel(p_dim_0=[1])
        assert hdi(cut)[0, 0] == 2.999
    assert fit.prior["p_dim_0"].values.tolist() == [1, 2, 3]
    found = hdi(fit, group="prior", model=model, coords={"p_dim_0": [1]})
    assert found["p"][0, 0] == 3


def test_the_data_of_the_fit_count():
    with pm.Model(coords={"site": list("ab")}) as model:
        floor = pm.Data("floor", [1.0, 2.0], dims="site")
        pm.Pareto("p", 3, floor, dims="site")
        pm.Deterministic("shifted", pm.Data("shift", 5.0) + pm.Exponential("e", 1))
        fit = prior()
        cut = hdi(fit.sel(site=["b"]), group="prior")
        pm.set_data({"floor": [0.9, 0.8, 0.7], "shift": 4.9}, coords={"site": list("bac")})
    found = hdi(fit, group="prior", model=model)
    assert found["p"][:, 0].values.tolist() == [1, 2]
    assert found["shifted"][0] == 5
    assert cut["p"][0, 0] == 2


def test_predictions_have_their_own_data():
    with pm.Model() as model:
        pm.Pareto("y", 3, pm.Data("floor", 0.99), observed=[5.0])
    fit = {
        "posterior_predictive": draws(y=1 + EDGE),
        "predictions": draws(y=1.001 + EDGE),
        "constant_data": xr.Dataset({"floor": 1.0}),
        "predictions_constant_data": xr.Dataset({"floor": 1.001}),
    }
    assert hdi(fit, group="posterior_predictive", model=model)["y"][0] == 1
    assert hdi(fit, group="predictions", model=model)["y"][0] == 1.001


def test_a_transform_binds_deterministics_in_the_posterior_only():
    with pm.Model():
        pm.Deterministic("d", 1 + pm.Normal("x", transform=pm.distributions.transforms.log))
        fit = dict.fromkeys(("posterior", "prior"), draws(d=1 + EDGE))
        assert hdi(fit)["d"][0] == 1 < hdi(fit, group="prior")["d"][0]


def test_rounding_may_pass_the_end_of_a_correlation():
    with pm.Model() as model:
        pm.LKJCholeskyCov("c", n=2, eta=1, sd_dist=pm.Exponential.dist(1))
        fit = prior()
    assert fit.prior["c_corr"].max() > 1
    found = hdi(fit, group="prior", model=model)
    np.testing.assert_allclose(found["c_corr"][0, 0], 1)
    assert abs(found["c_corr"]).max() <= 1
    assert (found["c_stds"][:, 0] == 0).all()


@pytest.mark.parametrize("function", [hdi, summary])
def test_angles_are_named_once(function):
    fit = draws(a=np.cos(EDGE), b=np.sin(EDGE), s=EDGE)
    with pm.Model():
        pm.VonMises("a", np.pi, 10, default_transform=None)
        pm.Uniform("b", -np.pi, np.pi, default_transform=pm.distributions.transforms.circular)
        pm.HalfNormal("s")
        with pytest.warns(SpinWarning, match=r"'a', 'b'.*circular=") as caught:
            function(fit)
        assert sum(each.category is SpinWarning for each in caught) == 1
        with pytest.warns(SpinWarning, match="puts 'b' on"):
            function(fit, circular="a")
        function(fit, circular=["a", "b"])
        function(fit, var_names="s")
        function(fit, model=False)


def test_which_model_is_meant():
    def lower(model):
        return hdi(draws(s=EDGE), model=model)["s"][0]

    assert lower(None) > 0
    with pm.Model() as model:
        pm.HalfNormal("s")
        assert lower(None) == 0 < lower(False)
    assert lower(model) == 0


def test_bambi():
    bambi = pytest.importorskip("bambi")
    table = pd.DataFrame({"x": [1.0, 2, 4, 5], "y": [1.0, 3, 2, 5]})
    priors = {"Intercept": bambi.Prior("HalfNormal", sigma=1)}
    model = bambi.Model("y ~ x", table, priors=priors)
    with pytest.raises(ValueError, match="not built"):
        bounds_from_model(model)
    model.build()
    assert list(bounds_from_model(model)) == list(bounds_from_model(model.backend.model))
    assert bounds_from_model(model)["sigma"] == (0, None)
    # The prior is for centred predictors, and the stored intercept is not.
    assert bounds_from_model(model)["Intercept"] == (None, None)
    found = hdi(draws(sigma=EDGE, Intercept=EDGE), model=model)
    assert found["sigma"][0] == 0 < found["Intercept"][0]
