import arviz as az
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import arviz_spin
from arviz_spin.compat import is_legacy

pm = pytest.importorskip("pymc")

SAMPLE = ("chain", "draw")


def as_fit(**groups):
    return az.InferenceData(**groups) if is_legacy() else xr.DataTree.from_dict(groups)


@pytest.fixture(scope="module")
def model():
    with pm.Model() as model:
        pm.Normal("x")
    return model


@pytest.fixture
def draws(rng):
    labels = {"chain": [3, 4], "draw": np.arange(300)}
    return xr.Dataset({"x": (SAMPLE, rng.normal(size=(2, 300)))}, labels)


def test_the_group_is_created_in_place(model, draws):
    fit = as_fit(posterior=draws)
    with model:
        assert arviz_spin.add_gradients(fit) is fit
    stats = fit.sample_stats
    assert stats["gradient"].dims == (*SAMPLE, "unconstrained_parameter")
    assert_allclose(stats["unconstrained_draw"][..., 0], draws["x"])
    assert_allclose(stats["gradient"][..., 0], -draws["x"])


def test_other_statistics_stay_when_only_the_posterior_is_thinned(model, draws):
    stats = (-(draws**2) / 2).rename(x="lp").assign_attrs(sampler="exact")
    fit = as_fit(posterior=draws.isel(draw=slice(None, None, 2)), sample_stats=stats)
    arviz_spin.add_gradients(fit, model)
    assert fit.sample_stats.attrs["sampler"] == "exact"
    assert_allclose(fit.sample_stats["lp"], stats["lp"])
    assert_allclose(arviz_spin.hdi(fit, 0.9, method="gradient")["x"], [-1.645, 1.645], atol=0.05)


def test_a_doubt_is_stored(model, draws):
    fit = as_fit(posterior=draws, sample_stats=draws.rename(x="lp"))
    with pytest.warns(arviz_spin.SpinWarning, match="will not use them: .* `lp`"):
        arviz_spin.add_gradients(fit, model)
    with pytest.warns(arviz_spin.SpinWarning, match="`lp`"):
        ends = arviz_spin.hdi(fit, method="gradient")
    assert_allclose(ends["x"], arviz_spin.hdi(fit, method="smooth")["x"])


def test_good_gradients_are_not_replaced_by_doubted_ones(model, draws):
    fit = arviz_spin.add_gradients(as_fit(posterior=draws), model)
    with pm.Model() as other, pytest.warns(arviz_spin.SpinWarning, match="Kept"):  # noqa: PT031
        pm.Normal("x", shape=2)
        arviz_spin.add_gradients(fit, other)
    assert_allclose(fit.sample_stats["gradient"][..., 0], -draws["x"])


def test_stored_gradients_outlast_a_change_of_the_model(model, draws):
    fit = arviz_spin.add_gradients(as_fit(posterior=draws), model)
    with pm.Model():
        pm.Normal("x", 5)
        ends = arviz_spin.hdi(fit, 0.9, method="gradient")
    assert_allclose(ends["x"], [-1.645, 1.645], atol=0.05)


def test_errors_say_what_to_pass(model, draws):
    with pytest.raises(TypeError, match="whole fit"):
        arviz_spin.add_gradients(draws, model)
    with pytest.raises(ValueError, match="`model=`"):
        arviz_spin.add_gradients(as_fit(posterior=draws))
