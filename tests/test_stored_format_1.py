"""What users saved with release 0.2.0 opens with the same meaning.

The README beside the files says how they were made.
"""

import json
import pickle
from importlib.metadata import version
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from arviz_spin import SpinWarning, hdi, read_draws, spin, summary
from arviz_spin.cli import main
from benchmarks.weights import narrowest_window

FOLDER = Path(__file__).parent / "stored" / "format_1"
OBSERVED = np.array([1.0, -2.0])
TRUE_MU = np.transpose(stats.norm(OBSERVED / 2, 0.5**0.5).interval(0.9))
REASON = "the model's data differ from those stored in the fit"
TABLE = pd.read_csv(FOLDER / "weighted.csv")

needs_text_labels = pytest.mark.skipif(
    version("zarr").startswith("3.0."), reason="zarr 3.0 cannot read the text that later ones write"
)
each_suffix = pytest.mark.parametrize(
    "suffix", ["nc", pytest.param("zarr", marks=needs_text_labels)]
)
each_weighted_file = pytest.mark.parametrize(
    "name", ["weighted.nc", "weighted.zarr", "log_weighted.nc"]
)


def load(path, group=None):
    """Open a group with xarray alone."""
    return xr.load_dataset(path, group=group, engine="h5netcdf" if path.suffix == ".nc" else "zarr")


def load_fit(path):
    if path.suffix == ".nc":
        return az.from_netcdf(path, engine="h5netcdf")
    return {group: load(path, group) for group in ("posterior", "sample_stats")}


@pytest.fixture
def command(capsys):
    def run(path, flags=""):
        """Return the command's table at 90%, and its messages."""
        assert main([str(path), "--prob", "0.9", "--format", "json", *flags.split()]) == 0
        out, err = capsys.readouterr()
        return pd.DataFrame(json.loads(out)).set_index("variable"), err

    return run


# Fits with gradients


@each_suffix
def test_stored_gradients_are_those_of_the_model(suffix):
    fit = load_fit(FOLDER / f"gradients.{suffix}")
    mu, tau = fit["posterior"]["mu"].values, fit["posterior"]["tau"].values
    position, score = np.dstack([mu, np.log(tau)]), np.dstack([OBSERVED - 2 * mu, 3 - tau])
    assert_allclose(fit["sample_stats"]["unconstrained_draw"], position)
    assert_allclose(fit["sample_stats"]["gradient"], score)

    ends = hdi(fit, 0.9, method="gradient")
    by_hand = hdi({"mu": mu, "tau": tau}, 0.9, method="gradient", gradients=(position, score))
    for name in "mu", "tau":
        assert_allclose(ends[name], by_hand[name], atol=1e-8)
    assert_allclose(ends["mu"], TRUE_MU, atol=0.02)
    assert np.abs(hdi(mu, 0.9, method="smooth") - TRUE_MU).max() > 0.04


@each_suffix
def test_the_command_uses_stored_gradients(suffix, command):
    table, messages = command(FOLDER / f"gradients.{suffix}", "--method gradient --var mu")
    assert (list(table.index), messages) == (["mu[a]", "mu[b]"], "")
    assert_allclose(table[["gradient90_lb", "gradient90_ub"]], TRUE_MU, atol=0.02)


@each_suffix
def test_a_stored_reason_keeps_gradients_from_use(suffix, command):
    path = FOLDER / f"refused.{suffix}"
    fit = load_fit(path)
    smooth = hdi(fit["posterior"]["mu"].values, 0.9, method="smooth")
    with pytest.warns(SpinWarning, match=REASON):
        assert_array_equal(hdi(fit, 0.9, method="gradient")["mu"], smooth)
    table, messages = command(path, "--method gradient --var mu")
    assert REASON in messages
    assert_allclose(table.filter(regex="90_[lu]b$"), smooth)

    # Only the reason stands in the way: the numbers alone pass every other check.
    gradients = [fit["sample_stats"][name].values for name in ("unconstrained_draw", "gradient")]
    ends = hdi(fit["posterior"]["mu"].values, 0.9, method="gradient", gradients=tuple(gradients))
    assert_allclose(ends, TRUE_MU, atol=0.03)


@each_suffix
@pytest.mark.parametrize("name", ["gradients", "refused"])
def test_read_draws_gives_the_posterior(name, suffix):
    xr.testing.assert_equal(
        read_draws(FOLDER / f"{name}.{suffix}"), load(FOLDER / "gradients.nc", "posterior")
    )


# Weighted chains of unequal length


def assert_weighted(table):
    """Check a table of empirical 90% intervals against NumPy on the rows of `weighted.csv`."""
    x, weights = TABLE["x"].to_numpy(), TABLE["weight"].to_numpy()
    assert list(table.index) == ["x"]
    expected = {
        "mean": np.average(x, weights=weights),
        "ess_weights": weights.sum() ** 2 / (weights**2).sum(),
    }
    window = narrowest_window(x[None], weights[None], [0.9]).ravel()
    expected["empirical90_lb"], expected["empirical90_ub"] = window
    assert_allclose(table.loc["x", list(expected)].astype(float), list(expected.values()))


@each_weighted_file
@pytest.mark.parametrize("read", [load, read_draws])
def test_weights_are_used_and_padding_is_not(name, read):
    draws = read(FOLDER / name)
    assert draws["drawn"].sum("draw").values.tolist() == [150, 120]
    assert_weighted(summary(draws, prob=0.9, hdi_method="empirical"))
    assert_allclose(hdi(draws)["x"], hdi(TABLE["x"].values, weights=TABLE["weight"].values))
    unweighted = hdi(draws, 0.9, method="empirical", weights=False)
    assert_array_equal(unweighted["x"], az.hdi(TABLE["x"].values, 0.9))


@each_weighted_file
def test_the_command_uses_stored_weights(name, command):
    table, messages = command(FOLDER / name, "--method empirical")
    assert_weighted(table)
    assert messages.startswith("arviz-spin: note: ")
    table, _ = command(FOLDER / name, "--no-weights")
    assert_allclose(table.loc["x", ["mean", "sd"]].astype(float), TABLE["x"].agg(["mean", "std"]))


@each_suffix
@pytest.mark.parametrize("read", [load, read_draws])
def test_a_samplers_statistic_is_shown_on_request(suffix, read):
    table = summary(read(FOLDER / f"weighted.{suffix}"), "minuslogpost")
    assert_allclose(table["mean"], np.average(TABLE["minuslogpost"], weights=TABLE["weight"]))


@pytest.mark.parametrize("read", [load, read_draws])
def test_undeclared_weights_stay_in_doubt(read):
    draws = read(FOLDER / "undeclared.nc")
    with pytest.warns(SpinWarning, match="weights=False"):
        assert_allclose(summary(draws)["mean"], TABLE[["x", "weight"]].mean())
    assert_weighted(summary(draws, prob=0.9, hdi_method="empirical", weights="weight"))


# Pickles


def test_a_pickled_table():
    table = pickle.loads((FOLDER / "summary.pickle").read_bytes())
    assert type(table) is pd.DataFrame
    assert list(table.index) == ["mu[a]", "mu[b]", "tau"]
    posterior = load(FOLDER / "gradients.nc", "posterior")
    rows = np.dstack([posterior["mu"], posterior["tau"]]).reshape(-1, 3).T
    expected = [[row.mean(), row.std(ddof=1), *az.hdi(row, 0.9)] for row in rows]
    assert_allclose(table[["mean", "sd", "empirical90_lb", "empirical90_ub"]], expected)
    assert set(table) <= set(summary(posterior, prob=0.9, hdi_method="empirical"))


def test_a_pickled_result_of_spin():
    result = pickle.loads((FOLDER / "spin.pickle").read_bytes())
    tau = load(FOLDER / "gradients.nc", "posterior")["tau"].values
    assert type(result) is type(spin(tau))
    assert_array_equal(result.sorted_draws, [0, *np.sort(tau, axis=None)])
    weights = np.array([result.lower_weights, result.upper_weights])
    assert_allclose(weights.sum(axis=1), 1)
    assert_allclose(weights @ result.sorted_draws, [result.lower, result.upper])
    assert np.mean((result.lower <= tau) & (tau <= result.upper)) == pytest.approx(0.9, abs=0.01)
    assert repr(result.lower) in repr(result)
