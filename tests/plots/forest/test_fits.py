import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import arviz_spin
from arviz_spin import compat, plot_forest
from tests.plots.reading import bars, legend_colors, row_labels


@pytest.fixture
def labelled(normal):
    def make(labels):
        dims = ("chain", "draw", "k")
        return xr.Dataset({"a": (dims, normal(len(labels)))}, {"k": labels})

    return make


@pytest.fixture
def fits(normal):
    return {
        "pooled": {"mu": normal()},
        "full": {"mu": normal(), "tau": np.exp(normal()) - np.exp(-9), "phi": 3 + normal()},
    }


def test_bars_and_legend_run_in_the_given_order(normal):
    names = ["z", "model 10", "model 2", *"abcdefghi"]
    ax = plot_forest({name: {"a": normal() + 10 * i} for i, name in enumerate(names)}, prob=[0.9])
    colors = legend_colors(ax)
    assert list(colors) == names
    assert len(set(colors.values())) == len(names)
    assert [round(bars(ax, "a", name).mean() / 10) for name in names] == list(range(len(names)))
    on_screen = [ax.transData.transform(each.get_segments()[0][0]) for each in ax.collections]
    assert (np.diff([y for x, y in sorted(map(tuple, on_screen))]) < 0).all()


def test_tells_several_fits_from_one(normal):
    fit, draws = compat.base().load_arviz_data("centered_eight"), {"mu": normal()}
    for one in draws, {"posterior": draws, "prior": draws}, list(normal()), fit:
        assert plot_forest(one).get_legend() is None
    assert list(legend_colors(plot_forest([fit, draws]))) == ["Model 0", "Model 1"]
    assert list(legend_colors(plot_forest({"posterior": fit, "b": fit}))) == ["posterior", "b"]
    arrays = plot_forest([normal(), normal()], model_names=["a", "b"], method=["spin", "central"])
    assert list(legend_colors(arrays)) == ["a, Spin", "a, central", "b, Spin", "b, central"]


def test_names_may_belong_to_only_some_fits(fits):
    options = {"bounds": {"tau": (-1e-3, None)}, "circular": ["phi"], "prob": [0.5]}
    ax = plot_forest(fits, ["tau", "phi", "mu"], **options)
    assert row_labels(ax) == ["tau", "phi", "mu"]
    assert_allclose(bars(ax, "tau", "full"), arviz_spin.hdi(fits["full"], **options)["tau"])
    assert len(bars(ax, "phi", "full")) == 2
    assert len(bars(ax, "tau", "pooled")) == len(ax.texts) == 0
    assert_allclose(bars(ax, "mu", "pooled"), arviz_spin.hdi(fits["pooled"]["mu"], [0.5]))
    assert row_labels(plot_forest(fits, "tau")) == ["tau"]
    assert row_labels(plot_forest(fits, "~tau")) == ["mu", "phi"]


@pytest.mark.parametrize(
    ("first", "second", "merged"),
    [
        ([0, 10], [0, 2, 11], [0, 2, 10, 11]),
        (["s10"], ["s2"], ["s2", "s10"]),
        (["Mon", "Wed"], ["Mon", "Tue", "Wed", "Fri"], ["Mon", "Tue", "Wed", "Fri"]),
        (["b", "a"], ["a", "b"], ["b", "a"]),
        ([3, 1], ["x"], [3, 1, "x"]),
    ],
)
def test_rows_are_matched_by_label(labelled, first, second, merged):
    fits = [labelled(first), labelled(second)]
    ax = plot_forest(fits, prob=[0.9])
    assert row_labels(ax) == [f"a[{label}]" for label in merged]
    for label in second:
        expected = arviz_spin.hdi(fits[1]["a"].sel(k=label), [0.9])
        assert_allclose(bars(ax, f"a[{label}]", "Model 1"), expected)


def test_rows_are_matched_whatever_the_order_of_dimensions(normal):
    fit = xr.Dataset({"a": (("chain", "draw", "i", "j"), normal(2, 3))})
    ax = plot_forest([fit, fit.transpose("j", "draw", "i", "chain")])
    assert len(row_labels(ax)) == 6
    assert_allclose(bars(ax, "a[0, 1]", "Model 1"), bars(ax, "a[0, 1]", "Model 0"))


def test_coords_may_belong_to_only_some_fits(labelled, normal):
    fits = [labelled(["p", "q"]), labelled(["q", "r"]), {"b": normal()}]
    assert row_labels(plot_forest(fits, coords={"k": ["q", "r"]})) == ["a[q]", "a[r]", "b"]
    assert row_labels(plot_forest(fits, coords={"k": ["r", "p"]})) == ["a[r]", "a[p]", "b"]
    assert row_labels(plot_forest(fits, coords={"k": "r"})) == ["a", "b"]


def test_each_fit_can_have_its_own_pymc_model():
    pm = pytest.importorskip("pymc")
    with pm.Model() as model:
        pm.Exponential("s", 1)
    fit = {"s": np.random.default_rng(0).exponential(size=(2, 500))}
    for models in [model, False], {"a": model}:
        ax = plot_forest({"a": fit, "b": fit}, model=models)
        assert bars(ax, "s", "a")[1, 0] == 0 < bars(ax, "s", "b")[1, 0]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"var_names": "sigma"}, "'sigma'.*'mu', 'tau'"),
        ({"bounds": {"sigma": (0, None)}}, "'sigma'.*'tau'"),
        ({"circular": ["sigma"]}, "'sigma'.*'tau'"),
        ({"coords": {"k": [1]}}, "'k'.*'draw'"),
        ({"coords": {"chain": [0, 7]}}, "7.*'0', '1'"),
        ({"model_names": ["one"]}, "each of the 2 fits"),
        ({"model_names": ["one", "one"]}, "a different name"),
        ({"model": [False]}, "one for each"),
        ({"model": {"other": False}}, "'other'.*'pooled'"),
    ],
)
def test_a_name_that_no_fit_has_is_an_error(fits, keywords, message):
    with pytest.raises(ValueError, match=message):
        plot_forest(fits, **keywords)
