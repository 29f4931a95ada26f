import io
from shlex import split

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from arviz_spin.cli import main


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    """Return the exit status, stdout and stderr."""
    return lambda line: (main(split(line)), *capsys.readouterr())


@pytest.fixture
def table(run):
    def table(line):
        status, out, _ = run(f"{line} --format csv")
        assert status == 0
        frame = pd.read_csv(io.StringIO(out), index_col=0, dtype=str)
        return frame.astype(float).rename_axis(None)

    return table


@pytest.fixture
def draws(in_scratch_folder):
    rng = np.random.default_rng(0)
    draws = xr.Dataset(
        {
            "tau": (("chain", "draw"), rng.exponential(size=(2, 300))),
            "theta": (("chain", "draw", "k"), rng.normal(size=(2, 300, 2))),
        },
        {"k": [1, 2]},
    )
    xr.DataTree.from_dict({"posterior": draws, "prior": draws * 10}).to_netcdf(
        "fit.nc", engine="h5netcdf"
    )
    return draws


@pytest.fixture
def figures(monkeypatch):
    """Collect the figures that the command draws."""
    from matplotlib import pyplot

    close, figures = pyplot.close, []
    monkeypatch.setattr(pyplot, "close", lambda figure=None: figures.append(figure))
    yield figures
    close("all")
