import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from arviz_spin import SpinWarning, read_draws
from arviz_spin.cli import main
from arviz_spin.files.burn_in import warn_of_far_start
from arviz_spin.notes import collected

DIMS = ("chain", "draw")


def falling(rng):
    return np.r_[np.linspace(50, 0, 200), rng.normal(size=1800)]


def warnings_of(**columns):
    draws = xr.Dataset({name: (DIMS, np.atleast_2d(each)) for name, each in columns.items()})
    with collected() as messages:
        warn_of_far_start(draws)
    return [*map(str, messages)]


@pytest.mark.parametrize(
    ("burn_in", "expected"),
    [(0.25, [[2, 3, 4, 5, 6, 7], [9, 10, 11]]), (2, [[2, 3, 4, 5, 6, 7], [10, 11]])],
)
def test_each_chain_loses_its_own_start(tmp_path, burn_in, expected):
    path = tmp_path / "a.csv"
    values = np.arange(12)
    frame = pd.DataFrame({"chain": [3] * 8 + [5] * 4, "x": values, ".log_weight": -values})
    frame.to_csv(path, index=False)
    read_draws(path).to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    for each in path, tmp_path / "a.nc":
        draws = read_draws(each, burn_in=burn_in)
        assert_array_equal(draws["chain"], [3, 5])
        pairs = zip(draws["x"].values, draws["drawn"].values, strict=True)
        assert [list(chain[drawn]) for chain, drawn in pairs] == expected
        assert_array_equal(draws[".log_weight"], -draws["x"])
        assert draws[".log_weight"].attrs == read_draws(path)[".log_weight"].attrs != {}


@pytest.mark.parametrize("burn_in", [-1, 1.5, np.nan, np.inf, True, "1", 3, 0.99])
def test_bad_burn_in(tmp_path, burn_in):
    (tmp_path / "a.csv").write_text("x\n0.5\n1.5\n2.5\n")
    with pytest.raises((ValueError, TypeError), match="`burn_in`"):
        read_draws(tmp_path / "a.csv", burn_in=burn_in)


def test_a_log_with_its_burn_in(tmp_path, capsys, rng):
    path = tmp_path / "a.log"
    pd.DataFrame({"Sample": range(2000), "x": falling(rng)}).to_csv(path, sep="\t", index=False)
    with pytest.warns(SpinWarning, match="starts far .* 'x'.*`burn_in="):
        assert read_draws(path).sizes["draw"] == 2000
    read_draws(path, burn_in=0)
    assert main([str(path)]) == 0
    assert "--burn-in 0.3" in capsys.readouterr().err
    assert main([str(path), "--burn-in", "0.1", "--prob", "0.95", "--format", "json"]) == 0
    out, err = capsys.readouterr()
    (row,) = json.loads(out)
    assert_allclose([row["spin95_lb"], row["spin95_ub"]], [-1.96, 1.96], atol=0.15)
    assert err == "arviz-spin: note: left out 'Sample' (row numbers)\n"
    assert main([str(path), "--burn-in", "1.5"]) == 2


def test_one_far_chain_or_row_is_enough(rng):
    assert warnings_of(x=[*rng.normal(size=(3, 2000)), -falling(rng)])
    assert warnings_of(x=np.r_[100, rng.normal(size=500)])


def test_stationary_chains_are_left_alone(rng):
    for _ in range(30):
        noise = rng.normal(size=(4, 3000))
        slow = lfilter([1], [1, -0.99], noise)[:, 2000:] / 7
        assert not warnings_of(
            cauchy=rng.standard_cauchy((4, 1000)),
            slow=slow,
            skewed=np.exp(2 * slow),
            rare=rng.poisson(0.002, (4, 1000)),
            constant=np.ones((4, 1000)),
        )


def test_nested_sampling_has_no_burn_in(rng):
    x = 50 * np.exp(-np.arange(2000) / 200) + rng.normal(0, 0.01, 2000)
    assert warnings_of(x=x)
    assert not warnings_of(x=x, logl=np.sort(-(x**2)))
    draws = xr.Dataset({"x": (DIMS, x[None]), "w": (DIMS, np.exp(-(x[None] ** 2)))})
    with collected() as messages:
        warn_of_far_start(draws, draws["w"])
    assert not messages


@pytest.mark.parametrize(("flag", "warns"), [("--log-weights", False), ("--weights", True)])
def test_a_start_without_weight_is_harmless(tmp_path, capsys, rng, flag, warns):
    columns = {"x": falling(rng), "w": np.repeat([1, 30], [200, 1800])}
    pd.DataFrame(columns).to_csv(tmp_path / "a.csv", index=False)
    assert main([str(tmp_path / "a.csv"), flag, "w"]) == 0
    assert ("starts far" in capsys.readouterr().err) == warns


def test_a_streamed_file_is_not_loaded(tmp_path, block_sizes, capsys, rng):
    values = np.repeat(falling(rng)[None, :, None], 400, axis=2)
    xr.Dataset({"x": ((*DIMS, "k"), values)}).to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    assert main([str(tmp_path / "a.nc"), "--burn-in", "10"]) == 0
    assert "starts far" in capsys.readouterr().err
    with_check = sum(block_sizes)
    block_sizes.clear()
    assert main([str(tmp_path / "a.nc"), "--burn-in", "0"]) == 0
    assert 0 < with_check - sum(block_sizes) < values.size / 10
