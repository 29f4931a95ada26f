"""An element in `var_names` has the results that it has in its whole array."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from arviz_spin import hdi, plot_band, plot_forest, summary

RNG = np.random.default_rng(0)
DIMS = ("chain", "draw")
FIT = xr.Dataset(
    {
        "theta": ((*DIMS, "school"), RNG.exponential(0.5, size=(2, 200, 3))),
        "eta": ((*DIMS, "school"), RNG.normal(size=(2, 200, 3))),
        "Sigma": ((*DIMS, "i", "j"), RNG.exponential(size=(2, 200, 2, 2))),
        "mu": (DIMS, RNG.normal(size=(2, 200))),
    },
    {"school": ["Choate", "St. Paul", "Exeter, NH"], "i": [1, 2]},
)
ETA = ["eta[Choate]", "eta[St. Paul]", "eta[Exeter, NH]"]
SELECTIONS = [
    ("theta[St. Paul]", ["theta[St. Paul]"]),
    (["theta[Exeter,NH]", "theta[Choate]", "eta"], ["theta[Exeter, NH]", "theta[Choate]", *ETA]),
    (["mu", "eta[Choate]", "theta[St. Paul]"], ["mu", "eta[Choate]", "theta[St. Paul]"]),
    (["Sigma[2, 1]", "Sigma[1,0]"], ["Sigma[2, 1]", "Sigma[1, 0]"]),
    (["~theta", "~Sigma", "~eta[Choate]"], [*ETA[1:], "mu"]),
    (["eta[St. Paul]", "eta"], ETA),
]


@pytest.mark.parametrize(("var_names", "rows"), SELECTIONS)
@pytest.mark.parametrize(
    "options",
    [
        {"bounds": {"theta": ([-1, 0, -2], None), "Sigma": ([[0, -1], [-1, 0]], None)}},
        {"circular": ["theta"], "ref_val": {"theta": 1, "Sigma": 2}, "rope": (0, 1)},
        {"weights": RNG.uniform(1, 2, (2, 200))},
    ],
    ids=["bounds", "angles and references", "weights"],
)
def test_rows_of_the_whole_table(var_names, rows, options):
    expected = summary(FIT, **options).loc[rows]
    assert_frame_equal(summary(FIT, var_names, **options), expected, rtol=1e-10)


def test_intervals_keep_the_name_and_label():
    expected = hdi(FIT, var_names="theta", coords={"school": ["St. Paul"]})
    xr.testing.assert_identical(hdi(FIT, var_names="theta[St. Paul]"), expected)
    lazy = hdi(FIT.chunk(), var_names=["Sigma[2, 0]", "Sigma[1, 1]"])["Sigma"]
    assert_array_equal(lazy.sel(Sigma_element="2, 0"), hdi(FIT["Sigma"].values[..., 1, 0]))


def test_padding_and_weights_by_scalar_follow():
    masked = np.ma.masked_greater(FIT["eta"].values, 1)
    assert_array_equal(hdi({"x": masked}, var_names="x[2]")["x"][0], hdi(masked[..., 2]))
    weights = 1 + FIT["theta"]
    ends = hdi(FIT, var_names="eta[St. Paul]", weights=weights)["eta"][0]
    assert_allclose(ends, hdi(FIT["eta"].values[..., 1], weights=weights.values[..., 1]))


def test_gradients_follow():
    x = FIT["eta"].values
    options = {"hdi_method": "gradient", "gradients": (x, -x), "kind": "stats"}
    expected = summary(FIT, "eta", **options).iloc[[1]]
    assert_frame_equal(summary(FIT, "eta[St. Paul]", **options), expected)


def test_bounds_of_the_model_follow():
    pm = pytest.importorskip("pymc")
    with pm.Model(coords={"school": FIT["school"].values}) as model:
        pm.Uniform("theta", [-1, 0, -1], 99, dims="school")
    table = summary(FIT, ["theta[St. Paul]", "theta[Choate]"], model=model, prob=0.9)
    assert (table["spin90_lb"] == 0).tolist() == [True, False]


@pytest.mark.parametrize(("var_names", "rows"), SELECTIONS[1:5])
def test_forest(var_names, rows):
    import matplotlib.pyplot as plt

    for data in FIT, {"a": FIT, "b": FIT}:
        ax = plot_forest(data, var_names=var_names, ref_val={rows[0].partition("[")[0]: 0})
        assert [label.get_text() for label in ax.get_yticklabels()] == rows
        plt.close(ax.figure)


def test_band():
    import matplotlib.pyplot as plt

    curve = {"f": FIT["eta"].values}
    ax = plot_band([0, 2], curve, var_names="~f[1]")
    assert_allclose(ax.lines[0].get_ydata(), np.median(curve["f"], (0, 1))[::2], atol=0.05)
    plt.close(ax.figure)


@pytest.mark.parametrize(
    ("var_names", "message"),
    [
        ("theta[0]", r"element 'theta\[0\]' in `var_names`; choose from 'theta\[Choate\]'"),
        ("~mu[0]", "choose from 'mu'"),
        (["eta[Choate]", "~eta[Choate]"], "leaves no element of 'eta'"),
    ],
)
def test_errors(var_names, message):
    with pytest.raises(KeyError, match=message):
        summary(FIT, var_names)
