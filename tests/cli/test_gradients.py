import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from arviz_spin.cli import main

SAMPLE = ("chain", "draw")
DIMS = (*SAMPLE, "unconstrained_parameter")


@pytest.fixture
def save(tmp_path, monkeypatch, rng):
    """Write standard normal draws and their gradients."""
    monkeypatch.chdir(tmp_path)

    def save(name, draws=600, divergent=0, attrs=None, stats=("unconstrained_draw", "gradient")):
        x, labels = rng.normal(size=(2, draws, 1)), {"chain": [0, 1], "draw": np.arange(draws)}
        xr.Dataset({"x": (SAMPLE, x[..., 0])}, labels).to_netcdf(
            name, group="posterior", engine="h5netcdf"
        )
        every = {
            "unconstrained_draw": (DIMS, x),
            "gradient": (DIMS, -x, attrs),
            "diverging": (SAMPLE, rng.random((2, draws)) < divergent),
        }
        if stats:
            kept = xr.Dataset(every, labels)[[*stats, "diverging"]]
            kept.to_netcdf(name, group="sample_stats", mode="a", engine="h5netcdf")

    return save


@pytest.fixture
def run(capsys):
    def run(line, method="gradient"):
        status = main(f"{line} --method {method} --prob 0.9 --output table.csv".split())
        ends = None if status else pd.read_csv("table.csv").filter(like=method).iloc[0, :2]
        return ends, capsys.readouterr().err

    return run


@pytest.mark.parametrize("line", ["a.nc --plot forest.png", "a.nc b.nc --burn-in 0.1"])
def test_stored_gradients_give_the_true_interval(save, run, line):
    save("a.nc")
    save("b.nc")
    ends, messages = run(line)
    assert not messages
    assert_allclose(ends, [-1.645, 1.645], atol=0.02)


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"divergent": 0.1}, "diverged"),
        ({"draws": 400}, "differ in length"),
        ({"attrs": {"arviz_spin_doubt": "of this"}}, "of this"),
    ],
)
def test_a_doubt_in_any_file_gives_smooth(save, run, fault, reason):
    save("a.nc")
    save("b.nc", **fault)
    ends, messages = run("a.nc b.nc")
    assert messages.count("\n") == 1
    assert reason in messages
    assert_allclose(ends, run("a.nc b.nc", "smooth")[0])


@pytest.mark.parametrize("stats", [(), ("gradient",)])
def test_without_gradients_the_error_says_what_to_do(save, run, stats):
    save("a.nc")
    save("b.nc", stats=stats)
    ends, messages = run("a.nc b.nc")
    assert ends is None
    assert "b.nc: holds no gradients. Call arviz_spin.add_gradients" in messages
    assert "add_gradients" in run("")[1]
    assert "for the posterior" in run("--group posterior_predictive")[1]
