import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pandas.testing import assert_frame_equal

import arviz_spin

SCHOOLS = ["Choate", "St. Paul", "Exeter, NH"]
SIGMA = [f"Sigma[{i}, {j}]" for i in (1, 2) for j in (1, 2, 3)]


@pytest.fixture
def fit(rng):
    fit = xr.Dataset(
        {
            "theta": (("chain", "draw", "school"), rng.exponential(size=(2, 100, 3))),
            "Sigma": (("chain", "draw", "i", "j"), rng.exponential(size=(2, 100, 2, 3))),
            "plain": (("k", "chain", "draw"), rng.poisson(3, size=(4, 2, 100))),
        },
        {"school": SCHOOLS, "i": [1, 2], "j": [1, 2, 3]},
    )
    fit.to_netcdf("fit.nc", engine="h5netcdf")
    return fit


@pytest.mark.parametrize(
    ("flags", "rows"),
    [
        ("--var 'theta[St. Paul]'", ["theta[St. Paul]"]),
        ("--var 'theta[Exeter, NH]' --var theta[Choate]", ["theta[Exeter, NH]", "theta[Choate]"]),
        ("--var plain[2] --var 'Sigma[2, 1]' --var Sigma[2,1]", ["plain[2]", "Sigma[2, 1]"]),
        ("--var Sigma --var ~Sigma[1,2]", SIGMA[:1] + SIGMA[2:]),
        ("--var ~theta --var ~plain[1]", [*SIGMA, "plain[0]", "plain[2]", "plain[3]"]),
    ],
)
def test_elements_are_rows_of_the_whole_table(table, fit, flags, rows):
    assert_frame_equal(table(f"fit.nc {flags}"), arviz_spin.summary(fit).loc[rows], rtol=1e-12)


@pytest.mark.parametrize("files", ["fit.nc", "fit.zarr", "1.csv 2.csv", "plain.csv"])
def test_every_format_can_bound_and_select_an_element(table, fit, files):
    fit.to_zarr("fit.zarr", consolidated=False)
    frame = pd.DataFrame(fit["Sigma"].values.reshape(200, 6), columns=SIGMA)
    frame.assign(chain=np.repeat([1, 2], 100)).to_csv("plain.csv", index=False)
    frame.columns = [f"Sigma.{i}.{j}" for i in (1, 2) for j in (1, 2, 3)]
    frame.insert(0, "accept_stat__", 0.9)
    frame.insert(0, "lp__", -7.5)
    frame[:100].to_csv("1.csv", index=False)
    frame[100:].to_csv("2.csv", index=False)
    lower = np.array([[-1, 0, -1], [-1, -1, -1]])
    expected = arviz_spin.summary(fit, "Sigma", prob=0.9, bounds=(lower, None))
    found = table(f"{files} --prob 0.9 --var Sigma --bound Sigma[1,2]=0: --bound Sigma=-1:")
    assert_frame_equal(found, expected, rtol=1e-12)
    assert (found["spin90_lb"] == 0).tolist() == [False, True, False, False, False, False]
    assert table(f"{files} --var 'Sigma[2, 3]'").index.tolist() == ["Sigma[2, 3]"]


def test_other_flags_take_elements(table, fit):
    flags = "--ref-val 2 --ref-val plain[1]=4 --rope plain[3]=1:2 --circular theta[Choate]"
    found = table(f"fit.nc {flags}")
    counts = fit["plain"].values.reshape(4, -1)
    above = (counts > np.array([[2], [4], [2], [2]])).mean(axis=1)
    assert found["p_above"][-4:].tolist() == pytest.approx(above)
    assert found["p_rope"].dropna().to_dict() == {"plain[3]": np.isin(counts[3], [1, 2]).mean()}
    angle = np.angle(np.exp(1j * fit["theta"].values[..., 0]).mean())
    assert found["mean"][:2].tolist() == pytest.approx([angle, fit["theta"].values[..., 1].mean()])


def test_unequal_chains_and_weights_follow_an_element(table, fit, rng):
    fit["w"] = ("chain", "draw"), rng.uniform(1, 2, (2, 100))
    fit.isel(chain=[0]).to_netcdf("a.nc")
    fit.isel(chain=[1], draw=slice(70)).to_netcdf("b.nc")
    for flags in "", "--weights w":
        whole = table(f"a.nc b.nc {flags}")
        assert_frame_equal(table(f"a.nc b.nc {flags} --var ~plain[1]"), whole.drop("plain[1]"))


def test_only_the_element_is_read(table, fit, block_sizes):
    table("fit.nc --var Sigma[2,2]")
    assert max(block_sizes) == 200


def test_plot_has_the_rows_of_the_table(table, fit, figures):
    found = table("fit.nc --var theta[Choate] --var Sigma --bound Sigma[1,2]=0: --plot a.png")
    labels = [label.get_text() for ax in figures[-1].axes for label in ax.get_yticklabels()]
    assert labels == found.index.tolist() == ["theta[Choate]", *SIGMA]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("fit.nc --var theta[2]", "element 'theta[2]' in --var; choose from 'theta[Choate]', "),
        ("fit.nc --bound Sigma[1]=0:", "'Sigma[1, 1]', 'Sigma[1, 2]'"),
        ("fit.nc --var ~plain[4]", "'plain[3]'"),
        ("long.nc --var x[50]", "'x[6]', ..., 'x[49]'"),
        ("a.csv --var b[3]", "choose from 'b[1]', 'b[2]'."),
        ("fit.nc --var nope[1] --var plain[1]", "choose from 'theta', 'Sigma', 'plain'."),
        ("fit.nc --bound Sigma[1,2]=0: --bound 'Sigma[1, 2]=:9'", "twice"),
        ("twins.nc --var theta[a]", "the label of 2 scalars"),
    ],
)
def test_errors_name_the_choices(run, fit, tmp_path, flags, message):
    (tmp_path / "a.csv").write_text("b[1],b[2]\n0.5,1.5\n0.7,1.1\n")
    fit.assign_coords(school=["a", "a", "b"]).to_netcdf("twins.nc")
    xr.Dataset({"x": (("draw", "k"), np.zeros((2, 50)))}).to_netcdf("long.nc")
    status, _, err = run(flags)
    assert status == 1
    assert message in err
