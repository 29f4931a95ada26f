import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import arviz_spin
from arviz_spin import SpinWarning, read_draws
from arviz_spin.cli import main
from tests.files.stan_runs import SCHOOLS, write_run

OUTPUTS, BOTH = "out_1.csv out_2.csv", "diag_2.csv out_1.csv diag_1.csv out_2.csv"
CORRECTED = "arviz-spin: note: method: gradient\n"
END = stats.norm.ppf(0.95)
TRUTH = [[-END, END], [0, np.log(10)], [-2 * END, 2 * END]]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    def run(line, method="auto"):
        status = main(f"{line} --method {method} --prob 0.9 --output table.csv".split())
        ends = None if status else pd.read_csv("table.csv").filter(like="90_").values
        return ends, capsys.readouterr().err

    return run


def assert_corrected(ends):
    """At 1000 draws, plain ends are off by about 0.12 sd."""
    assert_allclose(np.divide(ends, [[1], [2], [2]]), np.divide(TRUTH, [[1], [2], [2]]), atol=0.025)
    assert ends[1][0] == 0


def ends_of(draws, method="auto", **keywords):
    return arviz_spin.hdi(draws, 0.9, method=method, **keywords).to_dataarray().values


def stop(path, rows):
    """Cut a file within a row, as a run that was killed leaves it."""
    lines = Path(path).read_text().splitlines(keepends=True)
    numbers = [i for i, line in enumerate(lines) if line.startswith("-")]
    Path(path).write_text("".join(lines[: numbers[rows]]) + "-0.5,0.")


def test_a_real_run_has_the_gradients_of_its_model():
    draws = read_draws(*sorted(SCHOOLS.glob("*.csv"), reverse=True)).isel(chain=[1, 0])
    plain = read_draws(*sorted(SCHOOLS.glob("schools_?.csv")))
    assert list(draws) == list(plain)
    assert all(np.array_equal(draws[name], plain[name]) for name in plain)
    y, sigma = [28, 8, -3, 7, -1, 1, 18, 12], np.array([15, 10, 16, 11, 9, 11, 10, 18])
    by_mu = ((y - plain["theta"].values) / sigma**2).sum(axis=-1) - plain["mu"] / 25
    assert_allclose(draws["gradient__"][..., 0], by_mu, atol=1e-6)
    ends = arviz_spin.hdi(draws, 0.94, method="gradient")
    assert ends["tau"][0] == 0
    assert_allclose(ends["mu"], [-1.845, 10.640], atol=0.4)  # by quadrature


@pytest.mark.parametrize(
    ("line", "options"),
    [
        (BOTH, {}),
        (f"{OUTPUTS} --plot forest.png", {}),
        (f"{OUTPUTS} diag_2.csv", {}),
        (f"{OUTPUTS} --burn-in 0.1", {"warmup": 30, "thin": 3, "n_rows": 580}),
        (OUTPUTS, {"num_chains": 2, "id": 1, "diagnostic_file": r"C:\my runs\diag.csv"}),
        (OUTPUTS, {"num_chains": 2, "diagnostic_file": "/a/diag_1.csv,/a/diag_2.csv"}),
    ],
)
def test_the_command_corrects_the_table(rng, run, line, options):
    write_run(rng, **options)
    ends, messages = run(line)
    assert messages == CORRECTED
    assert_corrected(ends)


def test_saved_draws_keep_their_gradients_and_bounds(rng, run):
    write_run(rng)
    draws = read_draws(*BOTH.split())
    assert_corrected(ends := ends_of(draws))
    draws.to_netcdf("saved.nc", engine="h5netcdf")
    assert_array_equal(ends_of(read_draws("saved.nc")), ends)
    assert_array_equal(ends_of(xr.load_dataset("saved.nc", engine="h5netcdf")), ends)
    assert_allclose(run("saved.nc", "gradient")[0], ends)
    draws.to_zarr("saved.zarr", consolidated=False)
    assert_array_equal(ends_of(read_draws("saved.zarr"), var_names=list(draws)), ends)


def test_selected_stacked_and_derived_draws(rng):
    write_run(rng)
    draws = read_draws(*BOTH.split())
    assert_corrected(ends_of(draws.stack(sample=("chain", "draw"))))
    assert_corrected(ends_of(draws.isel(chain=[1, 0], draw=slice(20, None))))
    shifted = arviz_spin.hdi(draws["mu"] + 1, 0.9, method="gradient", fit=draws)
    assert_allclose(shifted, [1 - END, 1 + END], atol=0.025)


@pytest.mark.parametrize("method", ["spin", "smooth"])
def test_other_methods_leave_the_files_beside_unread(rng, run, method):
    write_run(rng)
    with_files = run(OUTPUTS, method)[0]
    assert "gradient__" not in read_draws(*OUTPUTS.split()).coords
    Path("diag_1.csv").write_bytes(b"\0")
    Path("diag_2.csv").unlink()
    ends, messages = run(OUTPUTS, method)
    assert not messages
    assert_array_equal(ends, with_files)


def test_only_the_folder_of_the_output_is_searched(rng, run):
    write_run(rng)
    Path("old folder").mkdir()
    for name in "diag_1.csv", "diag_2.csv":
        shutil.move(name, "old folder")
    ends, messages = run(OUTPUTS)
    assert messages == "arviz-spin: note: method: smooth\n"
    assert_array_equal(ends, run(OUTPUTS, "smooth")[0])
    assert "diagnostic_file=" in run(OUTPUTS, "gradient")[1]
    with pytest.raises(ValueError, match="diagnostic files"):
        ends_of(read_draws(*OUTPUTS.split()), "gradient")


def test_a_file_of_another_run(rng, run):
    write_run(rng)
    stale = Path("diag_2.csv").read_text()
    write_run(rng)
    Path("diag_2.csv").write_text(stale)
    with pytest.raises(ValueError, match=r"diag_2\.csv.*another run"):
        read_draws(*BOTH.split())
    for line, method in (BOTH, "auto"), (BOTH, "spin"), (OUTPUTS, "gradient"):
        ends, messages = run(line, method)
        assert ends is None
        assert "another run" in messages
    ends, messages = run(OUTPUTS)
    assert "warning: diag_2.csv: this diagnostic file is of another run" in messages
    assert_array_equal(ends, run(OUTPUTS, "smooth")[0])


def test_a_chain_without_its_file(rng, run):
    write_run(rng)
    Path("diag_2.csv").unlink()
    assert "warning: out_2.csv" in run(OUTPUTS)[1]
    with pytest.raises(ValueError, match=r"out_2\.csv.*is missing"):
        read_draws(*OUTPUTS.split(), "diag_1.csv")


def test_a_stopped_run(rng, run):
    write_run(rng, 600)
    for number in 1, 2:
        stop(f"out_{number}.csv", 500)
        stop(f"diag_{number}.csv", 503)
    ends, messages = run(OUTPUTS)
    assert messages.count("warning") == 1
    assert_corrected(ends)
    for name in "diag_2.csv", "out_2.csv":
        stop(name, 490)
        ends, messages = run(BOTH)
        assert "its files differ in length" in messages
        assert_array_equal(ends, run(BOTH, "smooth")[0])


def test_divergences_count_after_the_warm_up(rng, run):
    write_run(rng, 530, warmup=30, divergent=np.arange(530) < 32)
    assert run(BOTH)[1] == CORRECTED
    write_run(rng, 530, warmup=30, divergent=np.arange(530) < 130)
    assert "200 of 1000 transitions diverged" in run(BOTH)[1]


@pytest.fixture
def cmdstan_fit(rng):
    cmdstanpy = pytest.importorskip("cmdstanpy")
    for path in SCHOOLS.glob("*.csv"):
        shutil.copy(path, ".")
    outputs = ["schools_1.csv", "schools_2.csv"]
    if not hasattr(cmdstanpy, "from_output_files"):
        return cmdstanpy.from_csv(outputs)
    sample = {"num_samples": 120, "num_warmup": 1000, "algorithm": "hmc", "max_depth": 10}
    config = {f"stan_{part}_version": "2" for part in ("major", "minor", "patch")}
    config |= {"model_name": "schools_model", "method": {"value": "sample", "sample": sample}}
    for number, output in enumerate(outputs, 1):
        own = config | {"id": number, "output": {"file": output}}
        Path(f"schools_{number}_config.json").write_text(json.dumps(own))
    return cmdstanpy.from_output_files([*outputs, *sorted(Path().glob("*.json"))])


def test_a_fit_of_cmdstanpy_is_read_as_its_files_are(cmdstan_fit):
    draws = read_draws(*sorted(SCHOOLS.glob("*.csv")))
    for method in "auto", "spin":
        table = arviz_spin.summary(cmdstan_fit, method=method)
        pd.testing.assert_frame_equal(table, arviz_spin.summary(draws, method=method))
    assert_allclose(table.loc["mu", "mean"], cmdstan_fit.stan_variable("mu").mean())
    ax = arviz_spin.plot_forest({"a": cmdstan_fit, "b": draws}, var_names="mu")
    assert [text.get_text() for text in ax.get_legend().texts][:2] == ["a", "b"]


def test_a_fit_of_cmdstanpy_whose_files_have_changed(cmdstan_fit, rng):
    write_run(rng)
    shutil.copy("diag_1.csv", "schools_diagnostic_1.csv")
    arviz_spin.hdi(cmdstan_fit)
    with pytest.warns(SpinWarning, match="another run"):
        arviz_spin.hdi(cmdstan_fit, method="auto")
    with pytest.raises(ValueError, match="another run"):
        arviz_spin.hdi(cmdstan_fit, method="gradient")
    Path("schools_1.csv").unlink()
    with pytest.raises(FileNotFoundError, match="save_csvfiles"):
        arviz_spin.hdi(cmdstan_fit)
