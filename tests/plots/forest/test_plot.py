import importlib
import subprocess
import sys

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import arviz_spin
from arviz_spin import compat, plot_forest
from tests.plots.reading import bars, legend_colors, marks, row_labels

MapLabeller = importlib.import_module(f"{compat.base().__name__}.labels").MapLabeller


@pytest.mark.parametrize("method", ["spin", "smooth", "empirical"])
def test_draws_the_intervals_of_hdi_around_the_median(method):
    fit = compat.base().load_arviz_data("centered_eight")
    options = {"method": method, "bounds": {"tau": (0, None)}, "n_boot": 20, "seed": 3}
    ax = plot_forest(fit, **options)
    ends = arviz_spin.hdi(fit, [0.5, compat.default_prob()], **options)
    assert_allclose(bars(ax, "tau"), ends["tau"])
    assert_allclose(bars(ax, "theta[Hotchkiss]"), ends["theta"].sel(school="Hotchkiss"))
    assert_allclose(marks(ax, "mu"), [np.median(fit.posterior["mu"])])
    assert ax.get_legend() is None


def test_sets_central_intervals_beside_spin():
    draws = {"wait": np.random.default_rng(1).exponential(size=(4, 5000))}
    ax = plot_forest(draws, prob=0.9, method=["central", "spin"], bounds=(0, None))
    assert list(legend_colors(ax)) == ["central", "Spin"]
    assert_allclose(bars(ax, "wait", "Spin"), stats.expon.ppf([[0, 0.5], [0, 0.9]]), rtol=0.04)
    central = stats.expon.ppf([[0.25, 0.75], [0.05, 0.95]])
    assert_allclose(bars(ax, "wait", "central"), central, rtol=0.06)


@pytest.mark.parametrize(
    ("keywords", "drawn", "caption"),
    [
        ({"hdi_prob": 0.9}, [0.5, 0.9], "Median with 50% and 90% Spin intervals"),
        ({"ci_prob": 0.5}, [0.5], "Median with 50% Spin interval"),
        ({"prob": [0.975]}, [0.975], "Median with 97.5% Spin interval"),
        ({"prob": [0.95, 0.57, 0.8]}, [0.57, 0.8, 0.95], "Median with 57%, 80% and 95% Spin"),
    ],
)
def test_a_higher_probability_is_a_thinner_bar(normal, keywords, drawn, caption):
    draws = normal()
    ax = plot_forest(draws, **keywords)
    assert_allclose(bars(ax, "x"), arviz_spin.hdi(draws, drawn))
    assert len({each.get_linewidth()[0] for each in ax.collections}) == len(drawn)
    assert ax.get_xlabel().startswith(caption)


def test_point_estimate_is_the_mean_or_none(normal):
    draws = np.exp(normal())
    assert_allclose(marks(plot_forest(draws, point_estimate="mean"), "x"), [draws.mean()])
    assert marks(plot_forest(draws, point_estimate=None), "x") == []


def test_rows_keep_the_given_order(normal):
    draws = {"z": normal(), "alpha": normal(12), "b": normal()}
    alphas = [f"alpha[{i}]" for i in range(12)]
    assert row_labels(plot_forest(draws)) == ["z", *alphas, "b"]
    assert row_labels(plot_forest(draws, ["b", "alpha"])) == ["b", *alphas]
    ax = plot_forest(draws, "^al", filter_vars="regex", coords={"alpha_dim_0": [10, 2]})
    assert row_labels(ax) == ["alpha[10]", "alpha[2]"]


def test_repeated_labels_and_dates_get_a_row_each(normal):
    days = np.array(["2024-01-02", "2024-01-02", "2024-01-01"], "datetime64[ns]")
    draws = xr.DataArray(normal(3), {"day": days}, ("chain", "draw", "day"), name="y")
    assert row_labels(plot_forest(draws)) == ["y[2024-01-02]", "y[2024-01-02]", "y[2024-01-01]"]


def test_labeller_writes_the_rows(normal):
    ax = plot_forest({"a": normal(2)}, labeller=MapLabeller(var_name_map={"a": "slope"}))
    assert row_labels(ax) == ["slope[0]", "slope[1]"]


@pytest.mark.parametrize(
    ("colors", "expected"),
    [
        (["red", "blue", "green"], ["#ff0000", "#0000ff"]),
        ({"central": "red", "spin": "blue"}, ["#0000ff", "#ff0000"]),
        ((1, 0, 0), ["#ff0000", "#ff0000"]),
    ],
)
def test_takes_colors(normal, colors, expected):
    ax = plot_forest(normal(), method=["spin", "central"], colors=colors)
    assert list(legend_colors(ax).values()) == expected
    assert {matplotlib.colors.to_hex(c.get_color()[0]) for c in ax.collections} == set(expected)


def test_reference_line_and_rope_are_in_view(normal):
    ax = plot_forest({"a": normal()}, ref_val=20, rope=(-31, -30))
    (line,) = (line for line in ax.lines if line.get_linestyle() == "--")
    assert list(line.get_xdata()) == [20, 20]
    shaded = ax.patches[0].get_window_extent().transformed(ax.transData.inverted())
    assert_allclose(shaded.intervalx, [-31, -30])
    assert ax.get_xlim()[0] < -31 < 20 < ax.get_xlim()[1]


def test_a_variables_reference_spans_only_its_rows(normal):
    ax = plot_forest({"a": normal(), "b": normal(2), "c": normal()}, ref_val={"b": 1})
    (line,) = (line for line in ax.lines if line.get_linestyle() == "--")
    ends = (line.get_transform() - ax.transData).transform(line.get_xydata())
    assert_allclose(ends, [[1, 2.5], [1, 0.5]])


def test_each_variable_can_have_its_own_scale(normal):
    draws = {"small": 1e-6 * normal(2), "large": 1e6 * normal()}
    small, large = plot_forest(draws, sharex=False, ref_val={"large": 1e7})
    assert (row_labels(small), row_labels(large)) == (["small[0]", "small[1]"], ["large"])
    assert small.get_xlim()[1] < 1e-5 < 1e7 < large.get_xlim()[1]


def test_draws_in_the_given_axes(normal):
    figure, axes = plt.subplots(3)
    size = figure.get_size_inches().tolist()
    axes[0].set_xlabel("Effect")
    draws = {"a": normal(), "b": normal()}
    assert plot_forest(draws, ax=axes[0]) is axes[0]
    assert list(plot_forest(draws, ax=axes[1:], sharex=False)) == list(axes[1:])
    assert [row_labels(ax) for ax in axes] == [["a", "b"], ["a"], ["b"]]
    assert axes[0].get_xlabel() == "Effect"
    assert (len(plt.get_fignums()), figure.get_size_inches().tolist()) == (1, size)


def test_an_arc_through_pi_is_drawn_in_two_pieces(normal):
    angles = np.angle(np.exp(1j * (3.1 + 0.3 * normal())))
    ax = plot_forest(angles, prob=[0.9], circular=True)
    lower, upper = arviz_spin.hdi(angles, 0.9, circular=True)
    assert_allclose(bars(ax, "x"), [[lower, np.pi], [-np.pi, upper]])
    assert_allclose(marks(ax, "x"), [np.median(angles % (2 * np.pi))])


def test_awkward_scalars_cost_no_other_row(normal):
    heavy, holed = normal(), normal()
    heavy[:, :30], holed[0, 0] = np.inf, np.nan
    draws = {
        "up": heavy,
        "down": -heavy,
        "holed": holed,
        "none": normal(0),
        "two": 2 + 0 * holed[1],
    }
    ax = plot_forest(draws, point_estimate=None)
    left, right = ax.get_xlim()
    assert row_labels(ax) == ["up", "down", "holed", "two"]
    assert [bars(ax, "up")[1, 1]] == marks(ax, "up", ">") == [right]
    assert [bars(ax, "down")[1, 0]] == marks(ax, "down", "<") == [left]
    assert len(bars(ax, "holed")) == 0
    assert [(text.get_text(), text.get_position()[1]) for text in ax.texts] == [("NaN", 2)]
    assert set(marks(ax, "two", "|")) == {2}
    assert_allclose(marks(plot_forest(holed, skipna=True), "x"), [np.nanmedian(holed)])


def test_dask_gives_the_same_bars(normal):
    pytest.importorskip("dask")
    draws = xr.Dataset({"a": (("chain", "draw", "k"), normal(3))})
    lazy = plot_forest(draws.chunk(draw=50, k=2))
    assert_allclose(bars(lazy, "a[2]"), bars(plot_forest(draws), "a[2]"))


def test_warns_once_of_too_few_draws(normal):
    fit = {"a": [1.5, 2.5, 4.0]}
    with pytest.warns(arviz_spin.SpinWarning, match="Too few draws") as caught:
        plot_forest([fit, fit, {"a": normal()}], method=["spin", "central"])
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"colour": "k"}, TypeError, "'colour'.*'colors'.*'bounds'"),
        ({"method": "eti"}, ValueError, "'eti'.*'central'"),
        ({"method": []}, ValueError, "'central'"),
        ({"method": ["spin", "spin"]}, ValueError, "repeats"),
        ({"point_estimate": "peak"}, ValueError, "'median'.*'mode'"),
        ({"labeller": MapLabeller}, TypeError, "labellers"),
        ({"colors": "reddish"}, ValueError, "no colour"),
        ({"colors": ["k"], "method": ["spin", "central"]}, ValueError, "each of 'Spin', 'central'"),
        ({"rope": (1, 0)}, ValueError, "pair"),
        ({"rope": 1}, ValueError, "pair"),
        ({"ref_val": "0"}, ValueError, "a number"),
        ({"ref_val": {"c": 0}}, ValueError, "'c'.*'a'"),
        ({"sharex": "col"}, TypeError, "True or False"),
        ({"ax": "left"}, TypeError, "Matplotlib axes"),
        ({"ax": "left", "figsize": (2, 2)}, TypeError, "not both"),
        ({"var_names": "empty"}, ValueError, "nothing to draw"),
        ({"bounds": (0, None)}, ValueError, "below its lower bound"),
    ],
)
def test_bad_input_is_named_and_opens_no_figure(normal, keywords, error, message):
    with pytest.raises(error, match=message):
        plot_forest({"a": normal(), "empty": normal(0)}, **keywords)
    assert plt.get_fignums() == []


def test_too_many_rows_ask_for_a_selection(normal):
    with pytest.raises(ValueError, match=r"at most 300 rows.*301.*`var_names`"):
        plot_forest(normal(301))
    with pytest.raises(ValueError, match=r"at most 300 rows.*400"):
        plot_forest([{"a": normal(200)}, {"b": normal(200)}])
    with pytest.raises(ValueError, match="at most 150 rows of 10 bars"):
        plot_forest([{"a": normal(200)}] * 10)


def test_changes_neither_style_nor_data(normal):
    draws = normal(2)
    style, before = dict(matplotlib.rcParams), draws.copy()
    plot_forest(draws)
    arviz_spin.plot_band([0, 1], draws)
    arviz_spin.plot_weights(draws[..., 0])
    assert dict(matplotlib.rcParams) == style
    assert (draws == before).all()


def test_matplotlib_is_loaded_only_to_draw():
    script = (
        "import sys\n"
        "from arviz_spin import plot_band, plot_forest, plot_weights\n"
        "assert 'matplotlib' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_references_of_angles_lie_where_their_intervals_do(rng):
    angles = {"a": rng.normal(4.5, 0.3, 1000)}
    ax = arviz_spin.plot_forest(angles, circular=True, rope=(3, 5), ref_val=4.5)
    paths = [ax.transData.inverted().transform(each.get_verts())[:, 0] for each in ax.patches]
    spans = [(each.min(), each.max()) for each in paths]
    np.testing.assert_allclose(spans, [(-np.pi, 5 - 2 * np.pi), (3, np.pi)])
    assert [4.5 - 2 * np.pi] * 2 in [list(line.get_xdata()) for line in ax.lines]


def test_a_distant_reference_on_split_axes_warns(rng):
    z = rng.normal(size=500)
    with pytest.warns(arviz_spin.SpinWarning, match="of 'b' shrink to dots beside"):
        arviz_spin.plot_forest({"a": z, "b": 2e6 + z}, sharex=False, ref_val=0)
