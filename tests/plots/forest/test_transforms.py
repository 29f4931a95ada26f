import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

from arviz_spin import SpinWarning, hdi, plot_forest
from tests.plots.reading import bars, marks

PROB = [0.9]
WAIT = np.random.default_rng(1).exponential(size=(2, 300, 2))


def test_the_interval_is_that_of_the_transformed_draws():
    z = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
    ax = plot_forest({"a": z, "b": z}, prob=PROB, transform={"a": np.exp}, point_estimate="mean")
    below = np.linspace(0, 0.1, 10001)
    windows = stats.lognorm(1).ppf([below, below + 0.9]).T
    assert_allclose(bars(ax, "a")[0], windows[np.diff(windows).argmin()], atol=0.03)
    assert_allclose(marks(ax, "a"), [np.exp(0.5)], rtol=0.01)
    assert_allclose(bars(ax, "b"), hdi(z, PROB))


@pytest.mark.parametrize(
    ("function", "bounds"),
    [
        (np.exp, (1, None)),
        (lambda x: 2 - 3 * x, (None, 2)),
        (lambda x: x * np.array([1, -1]), ([0, -np.inf], [np.inf, 0])),
        (np.log, None),
        (lambda x: 1 / x, None),
        (lambda x: (x - 1) ** 2, None),
        (lambda x: x - x.mean(), None),
        (lambda x: x / x.sum(axis=-1).data[..., None], None),
        (lambda x: np.where(x < WAIT.min() / 2, 9, x), None),
        (lambda x: np.asarray_chkfinite(np.log(x)), None),
    ],
)
def test_bounds_follow_only_a_monotone_function(function, bounds):
    ax = plot_forest(WAIT, prob=PROB, bounds=(0, None), transform=function)
    expected = hdi(np.asarray(function(xr.DataArray(WAIT))), PROB, bounds=bounds)
    assert_allclose([bars(ax, "x[0]"), bars(ax, "x[1]")], expected)


def test_a_models_bounds_follow():
    pm = pytest.importorskip("pymc")
    with pm.Model() as model:
        pm.Exponential("s", 1)
    assert bars(plot_forest({"s": WAIT[..., 0]}, model=model, transform=np.exp), "s")[1, 0] == 1


def test_weights_padding_dask_and_several_fits(normal):
    x, w = normal(), np.exp(normal() / 2)
    ax = plot_forest({"x": x, "w": w}, prob=PROB, weights="w", transform=np.exp)
    assert_allclose(bars(ax, "x"), hdi(np.exp(x), PROB, weights=w))

    table = pd.DataFrame({"chain": np.arange(300) // 200, "x": x.ravel()})
    ax = plot_forest(table, prob=PROB, transform=lambda x: np.nan_to_num(np.exp(x), nan=50))
    assert_allclose(bars(ax, "x"), hdi(np.exp(x), PROB))

    pytest.importorskip("dask")
    dims = ("chain", "draw", "k")
    lazy = xr.Dataset({"x": (dims, WAIT)}).chunk(draw=50)
    fits = {"lazy": lazy, "other": {"y": x}}
    ax = plot_forest(fits, prob=PROB, transform={"x": np.sqrt, "y": np.exp})
    assert_allclose(bars(ax, "x[1]", "lazy"), hdi(np.sqrt(WAIT[..., 1]), PROB))
    assert_allclose(bars(ax, "y", "other"), hdi(np.exp(x), PROB))
    own = xr.DataArray(np.sqrt(WAIT[::-1]), dims=dims)
    ax = plot_forest(lazy, prob=PROB, transform=np.sqrt, weights=own.chunk(k=1))
    assert_allclose(bars(ax, "x[1]"), hdi(np.sqrt(WAIT[..., 1]), PROB, weights=own[..., 1].values))


def test_gradients_correct_the_transformed_draws():
    z = np.random.default_rng(0).normal(size=(4, 500, 1))
    options = {"prob": PROB, "method": "gradient", "gradients": (z, -z)}
    ax = plot_forest({"x": z[..., 0]}, transform=np.exp, **options)
    assert_allclose(bars(ax, "x"), hdi({"x": np.exp(z[..., 0])}, **options)["x"])


def test_the_function_gets_a_labelled_copy(normal):
    values = normal(2)
    draws = xr.DataArray(values.copy(), {"k": ["q", "p"]}, ("chain", "draw", "k"), name="a")

    def contrast(x):
        x -= x.sel(k="p").copy()
        return x.sortby("k").transpose()

    expected = hdi(values[..., 0] - values[..., 1], PROB)
    for each in draws, draws.stack(sample=("chain", "draw")):
        assert_allclose(bars(plot_forest(each, prob=PROB, transform=contrast), "a[q]"), expected)
    assert (draws == values).all()
    assert len(plot_forest(draws.assign_coords(k=["p", "p"]), transform=np.exp).get_yticks()) == 2


def test_new_nan_is_named(normal):
    x = normal()
    with pytest.warns(SpinWarning, match=f"{(x < 0).sum()} draws of 'x' into NaN"):
        ax = plot_forest(x, transform=np.log)
    assert [text.get_text() for text in ax.texts] == ["NaN"]


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"transform": "exp"}, TypeError, "a function"),
        ({"transform": {"b": np.exp}}, ValueError, "'b'.*'a'"),
        ({"transform": np.mean}, ValueError, r"for each draw.*shape \(\)"),
        ({"transform": lambda x: x * 1j}, ValueError, "real number"),
        ({"transform": np.exp, "bounds": (0, None)}, ValueError, "lower bound.*before `transform`"),
        ({"transform": np.rad2deg, "circular": True}, ValueError, "'a' is circular"),
    ],
)
def test_bad_transforms_are_named(normal, keywords, error, message):
    with pytest.raises(error, match=message):
        plot_forest({"a": normal()}, **keywords)
    assert plt.get_fignums() == []
