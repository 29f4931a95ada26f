"""The main job: sample a real model, save it, and summarise it from Python and from the shell."""

import io
import subprocess
import sys

import pandas as pd

import arviz_spin
from benchmarks.distributions import SCHOOL_EFFECTS, SCHOOL_ERRORS


def test_python_and_the_command_give_one_table_for_a_sampled_model(tmp_path):
    import pymc as pm

    with pm.Model(coords={"school": list("ABCDEFGH")}) as model:
        mu, tau = pm.Normal("mu", 0, 5), pm.HalfCauchy("tau", 5)
        theta = pm.Deterministic("theta", mu + tau * pm.Normal("z", dims="school"), dims="school")
        pm.Normal("y", theta, SCHOOL_ERRORS, observed=SCHOOL_EFFECTS)
        fit = pm.sample(500, tune=500, chains=2, cores=1, random_seed=8, progressbar=False)
    fit.to_netcdf(str(tmp_path / "fit.nc"))

    table = arviz_spin.summary(fit, model=model, prob=0.95)
    flags = ["--prob", "0.95", "--bound", "tau=0:", "--format", "csv"]
    command = [sys.executable, "-m", "arviz_spin", tmp_path / "fit.nc", *flags]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    from_shell = pd.read_csv(io.StringIO(printed), index_col=0, dtype=str).map(float)

    pd.testing.assert_frame_equal(from_shell.rename_axis(None), table, check_exact=True)
    assert table.loc["tau", "spin95_lb"] == 0
    # posteriordb's reference draws of this model have a mean of 4.4 for mu.
    assert abs(table.loc["mu", "mean"] - 4.4) < 5 * table.loc["mu", "mcse_mean"]
