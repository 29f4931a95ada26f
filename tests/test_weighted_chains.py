"""Weighted chains that disagree show it in `r_hat`."""

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from arviz_spin import summary


def r_hat_of(chains):
    length = min(map(len, chains))
    draws = xr.Dataset({"x": (("chain", "draw"), [chain[:length] for chain in chains])})
    return float(az.rhat(draws)["x"])


@pytest.mark.parametrize("shift", [0, 1.5])
@pytest.mark.parametrize("lengths", [(800, 800), (900, 700, 750)])
def test_counted_steps_give_the_r_hat_of_the_expanded_chains(shift, lengths, rng):
    chains = [rng.normal(shift * i, size=n) for i, n in enumerate(lengths)]
    steps = [rng.geometric(0.4, n) for n in lengths]
    numbers = np.repeat(range(len(lengths)), lengths)
    rows = pd.DataFrame({"chain": numbers, "x": np.hstack(chains), "n": np.hstack(steps)})
    table = summary(rows, weights="n")
    assert list(table.columns[-2:]) == ["ess_weights", "r_hat"]
    assert_allclose(table["r_hat"], r_hat_of(list(map(np.repeat, chains, steps))), rtol=1e-8)


def test_chains_that_agree_only_once_weighted(rng):
    proposals = rng.normal([[-1], [1]], 2, size=(2, 4000))
    log_weights = (proposals - [[-1], [1]]) ** 2 / 8 - proposals**2 / 2
    assert summary(proposals)["r_hat"].item() > 1.1
    assert summary(proposals, log_weights=log_weights)["r_hat"].item() < 1.01


def test_each_scalar_with_weights_of_its_own(rng):
    x = rng.normal(0, 2, size=(2, 4000, 1)).repeat(2, axis=2)
    targets = np.array([[[0, 0]], [[0, 1]]])
    table = summary(x, log_weights=x**2 / 8 - (x - targets) ** 2 / 2, kind="diagnostics")
    assert (table["r_hat"] > [1.01, 1.1]).tolist() == [False, True]


def test_runs_in_order_of_likelihood_bring_no_false_alarm(rng):
    x = rng.uniform(-5, 5, size=(2, 4000))
    x = np.take_along_axis(x, np.argsort(-np.abs(x)), axis=1)
    assert summary(x, log_weights=-(x**2) / 2)["r_hat"].item() < 1.01


def test_one_weighted_chain_has_no_r_hat(rng):
    assert "r_hat" not in summary(rng.normal(size=500), weights=rng.uniform(1, 2, 500))


@pytest.mark.parametrize("axis", [None, (1, 0)])
def test_flat_weights_follow_the_flattened_draws(axis, rng):
    x = rng.normal(size=(4, 500) if axis is None else (500, 4))
    table = summary(x, axis=axis, weights=np.exp(x).ravel(), kind="stats")
    assert table["mean"].item() == pytest.approx(np.average(x, weights=np.exp(x)))


def test_an_integrator_s_energy_error_is_not_suggested_as_weights(rng):
    x, energy = rng.normal(size=(2, 4, 200))
    stats = {"log_weight": energy, "energy_change": energy}
    assert "ess_bulk" in summary({"posterior": {"x": x}, "sample_stats": stats})
