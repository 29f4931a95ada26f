"""What a pandas index says of the draws, and containers that are easily misread."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from arviz_spin import SpinWarning, hdi

A, B = np.random.default_rng(0).normal([[0], [10]], 1, (2, 1000))
W = np.exp(A)
WIDE = pd.DataFrame({"a": A, "b": B})
FIT = xr.Dataset({"t": (("chain", "draw", "k"), WIDE.to_numpy().reshape(2, 500, 2))})


@pytest.mark.parametrize("axis", [None, 0])
def test_a_column_keeps_the_weights_in_its_index(axis):
    column = WIDE.set_index(pd.Index(W, name="weights"), append=True)["a"]
    assert_allclose(hdi(column, axis=axis), hdi(A, weights=W))
    assert_allclose(hdi({"a": column, "b": B}, axis=axis)["a"], hdi(A, weights=W))
    assert_allclose(hdi(column, axis=axis, weights=False), hdi(A))
    assert_allclose(hdi(column, axis=axis, weights=1 / W), hdi(A, weights=1 / W))
    with pytest.warns(SpinWarning, match="weights in the index"):
        hdi([column, column])


def test_weights_are_aligned_or_refused():
    column, weights = WIDE["a"].sort_values(), pd.Series(W)
    assert_allclose(hdi(column, weights=weights), hdi(A, weights=W))
    assert_allclose(hdi({"a": column}, weights=weights)["a"], hdi(A, weights=W))
    twice = pd.concat([WIDE, WIDE])
    for data, given in [
        (twice.sort_values("a"), pd.concat([weights, weights])),
        (twice, pd.Series(np.tile(W, 2))),
        ({"a": column, "b": WIDE["b"]}, weights),
    ]:
        with pytest.raises(ValueError, match="cannot be aligned"):
            hdi(data, weights=given)


def test_long_data_are_read_where_they_tell():
    long, truth = FIT["t"].to_series(), [hdi(A), hdi(B)]
    assert_allclose(hdi({"t": long})["t"], truth)
    both = hdi({"t": long, "a": FIT["t"][..., 0].to_series(), "b": B.reshape(2, 500)})
    assert_allclose(both["t"], truth)
    assert_allclose([both["a"], both["b"]], truth)
    assert_allclose(hdi(WIDE.melt()).to_dataarray(), truth)
    assert_allclose(hdi(WIDE.stack().rename_axis(["draw", "variable"])), truth)


@pytest.mark.parametrize(
    "data",
    [
        WIDE.stack(),
        WIDE.stack().to_frame(),
        {"x": WIDE.stack()},
        pd.concat([WIDE["a"], WIDE["b"]], keys=[0, 1]),
        WIDE.stack().droplevel(0),
        [WIDE["a"], WIDE["b"]] * 2,
    ],
)
def test_pooling_what_may_be_parameters_brings_a_warning(data):
    with pytest.warns(SpinWarning, match="pooled"):
        hdi(data)


def test_ordinary_chains_bring_none():
    chains = [pd.Series(each, name="a") for each in A.reshape(4, -1)]
    stacked = pd.concat(chains, keys=range(4))
    for data in chains, pd.concat(chains), stacked, stacked.rename_axis(["chain", "draw"]):
        assert_allclose(hdi(data), hdi(A))


def test_weights_that_lie_beside_the_draws_bring_a_warning():
    weights = xr.DataArray(W.reshape(2, 500), dims=("chain", "draw"))
    for data in [
        FIT.assign_coords(weight=weights),
        {"posterior": FIT, "sample_stats": xr.Dataset({"log_weight": weights})},
        WIDE.set_index(pd.Index(W, name="weight")),
    ]:
        with pytest.warns(SpinWarning, match="If it weighs the draws"):
            hdi(data)
        hdi(data, weights=False)
    smc = xr.Dataset(dict.fromkeys(["beta", "accept_rate", "log_marginal_likelihood"], weights))
    hdi({"posterior": FIT.assign_coords(weight=("k", [60, 70])), "sample_stats": smc})


@pytest.mark.parametrize(
    ("data", "advice"),
    [
        ({"p": {"a": A}}, "one flat dict"),
        ([{"a": 1.0}, {"a": 2.0}], "one dict of arrays"),
        (pd.DataFrame({"t": list(WIDE.to_numpy())}), "np.stack"),
        (WIDE.groupby(A > 0), "each group in turn"),
    ],
)
def test_errors_say_what_to_do(data, advice):
    with pytest.raises((TypeError, ValueError), match=advice):
        hdi(data)
