"""The command lines that the manual shows run."""

import re
from glob import glob
from pathlib import Path
from shlex import join, split

import numpy as np
import pytest

PAGE = (Path(__file__).parents[2] / "docs" / "guides" / "command.md").read_text(encoding="utf-8")
LINES = "".join(re.findall(r"^```sh\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)).splitlines()


@pytest.mark.parametrize("line", LINES)
def test_line_runs_without_a_warning(line, run, draws):
    tau, theta = draws["tau"].values, draws["theta"].values
    draws[["tau"]].to_dataframe().to_csv("draws.csv.gz")
    for chain in 0, 1:
        columns = np.c_[np.ones((300, 2)), tau[chain], theta[chain]]
        stan = "lp__,accept_stat__,tau,theta.1,theta.2"
        np.savetxt(f"output_{chain}.csv", columns, delimiter=",", header=stan, comments="")
        np.savetxt(f"run.{chain}.txt", columns, header="weight minuslogpost tau a b")
    words = split(line, comments=True)[1:]
    status, _, err = run(join(name for word in words for name in sorted(glob(word)) or [word]))
    assert status == 0
    assert "warning" not in err
