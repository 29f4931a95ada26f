"""Gradients after `pm.set_data`, against closed forms. No sampler runs here."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from arviz_spin.adapters.inputs import as_dataset
from tests.models.pymc.asking import evaluated

pm = pytest.importorskip("pymc")

SAMPLE = ("chain", "draw")
X, COUNTS = np.array([0.5, 1.0, 1.5]), np.array([1.0, 4.0, 2.0])
# Other rows, as many rows, and the fitted rows followed by one more.
CHANGES = {
    "other": ({"x": [7.0, 8.0], "counts": [0.0, 0.0]}, ["p", "q"]),
    "as many": ({"x": X + 0.01}, ["a", "b", "c"]),
    "more": ({"x": [*X, 2.0], "counts": [*COUNTS, 3.0]}, ["a", "b", "c", "d"]),
}

pytestmark = pytest.mark.usefixtures("uncompiled")


def stored_by_pymc(model):
    prior = pm.sample_prior_predictive(1, model=model, random_seed=1)
    return {name: as_dataset(prior[name]) for name in ("constant_data", "observed_data")}


@pytest.fixture
def fitted(rng):
    """A model with a rate for each row, exact draws, the other groups, and the true score."""
    with pm.Model(coords={"row": ["a", "b", "c"]}) as model:
        x, counts = pm.Data("x", X, dims="row"), pm.Data("counts", COUNTS, dims="row")
        pm.Poisson("y", pm.Gamma("rate", 5, 1, dims="row") * x, observed=counts, dims="row")
    rate = rng.gamma(5 + COUNTS, 1 / (1 + X), (2, 50, 3))
    posterior = xr.Dataset({"rate": ((*SAMPLE, "row"), rate)}, {"row": ["a", "b", "c"]})
    lp = ((5 + COUNTS) * np.log(rate) - (1 + X) * rate).sum(axis=-1)
    groups = stored_by_pymc(model) | {"sample_stats": xr.Dataset({"lp": (SAMPLE, lp)})}
    return model, posterior, groups, 5 + COUNTS - (1 + X) * rate


@pytest.mark.parametrize("has_lp", [True, False])
@pytest.mark.parametrize("change", CHANGES)
def test_the_fits_data_count_and_the_model_keeps_its_own(fitted, change, has_lp):
    model, posterior, groups, expected = fitted
    values, rows = CHANGES[change]
    pm.set_data(values, model=model, coords={"row": rows})
    if not has_lp:
        del groups["sample_stats"]
    _, score, reason = evaluated(model, posterior, groups)
    if change == "more" and not has_lp:
        assert "or the fit is a selection" in reason
    else:
        assert reason is None
        assert_allclose(score, expected)
    assert_array_equal(model["x"].get_value(), values["x"])
    assert (list(model.coords["row"]), model.dim_lengths["row"].get_value()) == (rows, len(rows))


def test_fits_of_other_data_in_several_threads(fitted):
    model, posterior, groups, expected = fitted
    del groups["sample_stats"]

    def score_with(shift):
        shifted = groups | {"constant_data": groups["constant_data"].assign(x=("row", X + shift))}
        return evaluated(model, posterior, shifted).score

    with ThreadPoolExecutor(4) as threads:
        scores = threads.map(score_with, range(4))
    for shift, score in enumerate(scores):
        assert_allclose(score, expected - shift * posterior["rate"].values)


@pytest.mark.parametrize("has_lp", [True, False])
def test_a_selection_from_the_fit_is_not_taken_for_its_data(rng, has_lp):
    with pm.Model() as model:
        x = pm.Data("x", X, dims="row")
        pm.Normal("y", pm.Normal("slope") * x, observed=pm.Data("seen", COUNTS), dims="row")
    groups = {name: group.isel(row=[0, 1]) for name, group in stored_by_pymc(model).items()}
    groups["constant_data"] = groups["constant_data"][["x"]]
    mean, precision = X @ COUNTS / (1 + X @ X), 1 + X @ X
    slope = rng.normal(mean, precision**-0.5, (2, 50))
    if has_lp:
        groups["sample_stats"] = xr.Dataset({"lp": (SAMPLE, -precision * (slope - mean) ** 2 / 2)})
    _, score, reason = evaluated(model, xr.Dataset({"slope": (SAMPLE, slope)}), groups)
    assert reason == (None if has_lp else "the model's data differ from those stored in the fit")
    assert_allclose(score[..., 0], precision * (mean - slope))


def with_a_bound():
    pm.Uniform("x", 0, pm.Data("value", 2.0))


def inside_a_distribution():
    value = pm.Data("value", 2.0)
    pm.CustomDist("x", value, dist=lambda shift, size: pm.Normal.dist(size=size) + shift)


def with_named_dimensions():
    pmd = pytest.importorskip("pymc.dims")
    pmd.Normal("x", pmd.Data("value", np.full(2, 2.0), dims="row").mean())


@pytest.mark.parametrize("build", [with_a_bound, inside_a_distribution, with_named_dimensions])
def test_data_wherever_they_stand(build, rng):
    with pm.Model(coords={"row": [0, 1]}) as model:
        build()
    value = model["value"].get_value()
    groups = {"constant_data": xr.Dataset({"value": (["row"][: value.ndim], value)})}
    pm.set_data({"value": value + 5}, model=model)
    x = rng.uniform(0, 2, (2, 50))
    _, score, reason = evaluated(model, xr.Dataset({"x": (SAMPLE, x)}), groups)
    assert reason is None
    assert_allclose(score[..., 0], 1 - x if build is with_a_bound else 2 - x)


def test_a_dimension_that_has_grown(rng):
    with pm.Model(coords={"time": [0, 1]}) as model:
        pm.Normal("x", dims="time")
    model.set_dim("time", 3, [0, 1, 2])
    x = rng.normal(size=(2, 50, 2))
    groups = {"sample_stats": xr.Dataset({"lp": (SAMPLE, -(x**2).sum(axis=-1) / 2)})}
    posterior = xr.Dataset({"x": ((*SAMPLE, "time"), x)}, {"time": [0, 1]})
    _, score, reason = evaluated(model, posterior, groups)
    assert reason is None
    assert_allclose(score, -x)
    assert "selection" in evaluated(model, posterior.isel(time=[0]), groups).reason
