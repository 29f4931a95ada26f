"""Which groups and elements get the bounds of a model."""

import subprocess
import sys
import tracemalloc

import dask
import numpy as np
import pymc as pm
import pytest
import xarray as xr

from arviz_spin import SpinWarning, bounds_from_model, hdi
from tests.models.pymc.asking import support

FLOORS = np.array([0.0, 10.0, 20.0])
NAMES = ["mu", "sigma", "forced", "double", "y", "sigma_log__"]


@pytest.fixture(scope="module")
def model():
    with pm.Model(coords={"site": ["a", "b", "c"]}) as model:
        pm.Normal("mu")
        sigma = pm.HalfNormal("sigma")
        pm.Normal("forced", transform=pm.distributions.transforms.log)
        pm.Deterministic("double", 2 * sigma)
        pm.Uniform("named", FLOORS, 30, dims="site")
        pm.Uniform("plain", FLOORS, 30)
        pm.Beta("y", sigma, 1, observed=[0.5])
    return model


def scalars(**values):
    return xr.Dataset({name: (("chain", "draw"), [draws]) for name, draws in values.items()})


def vector(name, dim, labels):
    values = FLOORS + np.array([[[1.0], [2.0]]])
    return xr.Dataset({name: (("chain", "draw", dim), values)}, {dim: labels} if labels else {})


def floors(model, draws):
    [name] = draws
    return support(model, "posterior", draws)[name][0]


@pytest.mark.parametrize(
    ("group", "expected"),
    [
        ("posterior", {"sigma", "double", "forced", "y"}),
        ("warmup_posterior", {"sigma", "double", "forced", "y"}),
        ("prior", {"sigma", "double", "y"}),
        ("prior_predictive", {"sigma", "double", "y"}),
        ("posterior_predictive", {"sigma", "double", "y"}),
        ("predictions", {"sigma", "double", "y"}),
        (None, {"sigma", "double"}),
        ("log_likelihood", set()),
        ("warmup_log_likelihood", set()),
        ("log_prior", set()),
        ("sample_stats", set()),
        ("unconstrained_posterior", set()),
        ("my_own_group", set()),
    ],
)
def test_groups(model, group, expected):
    unseen = scalars(**{name: [0.1, 0.2] for name in NAMES}).chunk()
    assert set(support(model, group, unseen)) == expected


def test_draws_tell_which_bounds_hold_in_an_unknown_group(model):
    inside = scalars(forced=[1.0, 2.0], y=[0.1, np.nan])
    assert support(model, None, inside) == {"forced": (0, None), "y": (0, 1)}
    outside = scalars(forced=[-1.0, 2.0], y=[-0.3, 0.2], sigma=[-2.0, -1.0])
    assert support(model, None, outside) == {}


def test_one_element_can_contradict_an_array_end(model):
    draws = vector("named", "site", list("abc")).transpose("site", ...)
    np.testing.assert_array_equal(floors(model, draws), FLOORS)
    draws["named"][2, 0] = [19.0, np.nan]
    assert support(model, "posterior", draws) == {}


def test_dask_draws_are_not_computed(model):
    def refuse(*args, **kwargs):
        raise AssertionError("computed")

    draws = scalars(sigma=[1.0, 2.0], forced=[1.0, 2.0], y=[0.1, 0.2]).chunk()
    with dask.config.set(scheduler=refuse):
        assert set(support(model, "posterior", draws)) == {"sigma", "forced", "y"}
        assert support(model, None, draws) == {"sigma": (0, None)}
        ends = floors(model, vector("named", "site", list("abc")).chunk())
    np.testing.assert_array_equal(ends, FLOORS)


def test_draws_on_disk_are_not_loaded(model, tmp_path):
    scalars(sigma=[-1.0, 2.0]).to_netcdf(tmp_path / "fit.nc", engine="h5netcdf")
    with xr.open_dataset(tmp_path / "fit.nc", engine="h5netcdf") as draws:
        assert support(model, "posterior", draws) == {"sigma": (0, None)}
        assert support(model, "posterior", draws.load()) == {}


def test_checking_draws_does_not_copy_them(model):
    draws = xr.Dataset({"named": (("chain", "draw", "site"), np.full((4, 200_000, 3), 25.0))})
    floors(model, draws)
    tracemalloc.start()
    floors(model, draws)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < draws.nbytes / 20


def test_data_changed_after_the_fit():
    with pm.Model() as model:
        pm.Uniform("x", 0, pm.Data("top", 5.0))
        draws = scalars(x=[1.0, 4.0])
        assert support(model, "posterior", draws) == {"x": (0, 5)}
        pm.set_data({"top": 2.0})
    assert bounds_from_model(model) == {"x": (0, 2)}
    assert support(model, "posterior", draws) == {}


def test_single_precision_does_not_contradict_a_bound():
    with pm.Model() as model:
        pm.Censored("x", pm.Normal.dist(), None, 0.1)
    draws = scalars(x=np.float32([0, 0.1])).astype(float)
    assert draws["x"].max() > 0.1
    assert support(model, "posterior", draws) == {"x": (None, 0.1)}


@pytest.mark.parametrize("positions", [[0, 1, 2], [2, 0, 1], [2, 1], [1], 1])
@pytest.mark.parametrize(
    ("name", "dim", "labels"), [("named", "site", list("abc")), ("plain", "plain_dim_0", [0, 1, 2])]
)
def test_array_ends_follow_a_selection(model, name, dim, labels, positions):
    draws = vector(name, dim, labels).isel({dim: positions})
    np.testing.assert_array_equal(floors(model, draws), FLOORS[positions], strict=True)


@pytest.mark.parametrize(("name", "dim"), [("named", "site"), ("named", "k"), ("plain", "k")])
def test_unlabelled_draws_match_by_position_only_if_complete(model, name, dim):
    draws = vector(name, dim, None)
    np.testing.assert_array_equal(floors(model, draws), FLOORS)
    assert floors(model, draws.isel({dim: [1, 2]})) is None


def test_foreign_labels_leave_the_end_open(model):
    assert floors(model, vector("named", "site", list("xyz"))) is None


def test_an_unreadable_variable_costs_only_its_own_bounds():
    with pm.Model() as model:
        pm.HalfNormal("fine")
        odd = pm.Uniform("odd")
    model.rvs_to_transforms[odd] = pm.distributions.transforms.Interval(bounds_fn=lambda: (0, 1))
    with pytest.warns(SpinWarning, match="bounds of 'odd'"):
        assert bounds_from_model(model) == {"fine": (0, None), "odd": (None, None)}


def test_nested_models_use_full_names():
    with pm.Model() as outer, pm.Model("part"):
        pm.HalfNormal("scale")
    assert bounds_from_model(outer) == {"part::scale": (0, None)}


def test_changing_a_result_leaves_the_model_alone(model):
    bounds_from_model(model)["plain"][0][:] = -1
    np.testing.assert_array_equal(bounds_from_model(model)["plain"][0], [0, 10, 20])


@pytest.mark.parametrize("other", [None, "model", {"x": (0, 1)}, pm.Model])
def test_only_a_model_is_accepted(other):
    with pytest.raises(TypeError, match=r"must be a pymc\.Model"):
        bounds_from_model(other)
    with pytest.raises(TypeError, match=r"must be a pymc\.Model"):
        hdi({"log_likelihood": scalars(y=[0.1, 0.2])}, group="log_likelihood", model=[other])


def test_importing_does_not_import_pymc():
    code = "import sys, arviz_spin; sys.exit('pytensor' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
