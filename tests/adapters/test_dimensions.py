"""Groups, and ArviZ's setting of the dimensions to pool."""

import arviz as az
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from arviz_spin import compat, hdi, summary

new_arviz = pytest.mark.skipif(compat.is_legacy(), reason="ArviZ 0.x has no such thing")


@pytest.fixture
def grouped(rng):
    draws = rng.normal([5, 0, 5, 5, 9], size=(4, 100, 5))
    return xr.DataArray(draws, {"g": ("obs", list("babbc"))}, ("chain", "draw", "obs"), "y")


@pytest.mark.parametrize("dim", [None, ["chain", "draw"], ["chain", "draw", "obs"]])
@pytest.mark.parametrize("dtype", [float, int])
def test_an_interval_for_each_group(grouped, dim, dtype):
    grouped = grouped.astype(dtype)
    ends = hdi(grouped.groupby("g"), 0.9, dim=dim)
    assert (ends.name, ends.dims) == ("y", ("g", "ci_bound"))
    for label, part in grouped.groupby("g"):
        assert_array_equal(ends.sel(g=label), hdi(part.values.ravel(), 0.9))


def test_groups_of_a_dataset_and_of_chains(grouped):
    table = summary(grouped.to_dataset().groupby("g"), kind="stats", coords={"g": ["c", "b"]})
    assert list(table.index) == ["y[c]", "y[b]"]
    assert_allclose(table["mean"], [9, 5], atol=0.15)
    by_chain = hdi(grouped.assign_coords(chain=range(4)).groupby("chain"))
    assert_array_equal(by_chain, hdi(grouped, dim="draw"))


@new_arviz
def test_groups_are_arvizs(grouped):
    ours = hdi(grouped.groupby("g"), 0.9, method="empirical")
    assert_array_equal(ours, az.hdi(grouped.groupby("g"), 0.9).transpose(*ours.dims))


@new_arviz
@pytest.mark.parametrize("dims", [["walker", "step"], ["chain", "draw", "rep"], ["draw"]], ids=str)
def test_arvizs_sample_dims_are_the_default(dims, rng):
    names = ("walker", "step") if "walker" in dims else ("chain", "draw")
    data = xr.DataArray(rng.normal(size=(4, 100, 3)), dims=(*names, "rep"))
    with az.rc_context({"data.sample_dims": dims}):
        assert_array_equal(hdi(data, 0.9, method="empirical"), az.hdi(data, 0.9))
        assert hdi({"x": data.values})["x"].shape == (3, 2)


def test_chains_by_another_name_are_chains_to_the_diagnostics(posterior):
    renamed = posterior[["tau"]].rename(chain="walker", draw="step")
    assert_array_equal(summary(renamed, dim=["walker", "step"]), summary(posterior[["tau"]]))
    assert np.isfinite(summary(renamed, dim=["walker", "step"])["r_hat"]).all()
