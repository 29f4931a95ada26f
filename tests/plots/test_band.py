import io

import arviz as az
import matplotlib.dates
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import arviz_spin
from arviz_spin import plot_band

X = np.linspace(0, 1, 6)
DAYS = pd.date_range("2024-03-01", periods=6)


def outline(ax, band=0):
    """Return a band's distinct x in the order drawn, and its two ends at each."""
    corners = np.concatenate([path.vertices for path in ax.collections[band].get_paths()])
    x = pd.unique(corners[:, 0])
    return x, np.array([np.sort(corners[corners[:, 0] == each, 1])[[0, -1]] for each in x])


def covers(ax, x, y):
    return any(path.contains_point((x, y)) for band in ax.collections for path in band.get_paths())


@pytest.mark.parametrize("method", ["spin", "smooth", "empirical"])
def test_joins_the_intervals_of_hdi_in_the_order_of_x(normal, method):
    shuffled = X[[3, 0, 5, 1, 4, 2]]
    y, order = normal(6) + 10 * shuffled, np.argsort(shuffled)
    ax = plot_band(shuffled, y, [0.9, 0.5], method=method)
    for band, prob in enumerate([0.5, 0.9]):
        x, ends = outline(ax, band)
        assert_allclose(x, X)
        assert_allclose(ends, arviz_spin.hdi(y, prob, method=method)[order])
    assert_allclose(ax.lines[0].get_ydata(), np.median(y, axis=(0, 1))[order])


@pytest.mark.parametrize("seed", range(4))
def test_a_straight_line_is_under_half_as_rough_as_with_arviz(seed):
    rng, x = np.random.default_rng(seed), np.linspace(-2, 2, 100)
    y = rng.normal(1, 0.2, (4, 500, 1)) + rng.normal(2, 0.15, (4, 500, 1)) * x
    theirs = az.hdi(xr.Dataset({"y": (("chain", "draw", "point"), y)}))["y"].values
    ours = outline(plot_band(x, y))[1]
    assert np.linalg.norm(np.diff(ours, 2, axis=0)) < np.linalg.norm(np.diff(theirs, 2, axis=0)) / 2


def test_reaches_bounds_and_never_leaves_them():
    y = np.random.default_rng(0).beta([1, 1, 1, 30, 30, 30], [30, 30, 30, 1, 1, 1], (2, 500, 6))
    ends = outline(plot_band(X, y, bounds=(0, 1)))[1]
    assert (ends.min(), ends.max()) == (0, 1)


@pytest.mark.parametrize(
    "days",
    [
        DAYS,
        DAYS.values,
        list(DAYS.date),
        pd.Series(DAYS),
        DAYS.to_period("D"),
        DAYS.tz_localize("UTC").tz_convert("Asia/Tokyo"),
        xr.DataArray(DAYS),
    ],
)
def test_takes_dates(normal, days):
    y = normal(6)
    ax = plot_band(days[::-1], y)
    x, ends = outline(ax)
    assert_allclose(x, matplotlib.dates.date2num(DAYS), rtol=1e-12)
    assert_allclose(ends, arviz_spin.hdi(y)[::-1])
    assert isinstance(ax.xaxis.get_major_formatter(), matplotlib.dates.ConciseDateFormatter)


def test_every_layout_of_draws_gives_the_same_band(normal):
    y = normal(6)
    expected, flat = arviz_spin.hdi(y), y.reshape(-1, 6)
    assert_allclose(outline(plot_band(X, flat))[1], expected)
    assert_allclose(outline(plot_band(X[:, None], flat.T, axis=1))[1], expected)
    assert_allclose(outline(plot_band(list(X), {"y": y}))[1], expected)


def test_x_is_found_by_name_and_follows_coords(normal):
    dims, labels = ("chain", "draw", "obs"), {"obs": list("abcdef")}
    draws = xr.Dataset({"$y$": (dims, normal(6)), "other": (dims, normal(6))}, labels)
    constants = xr.Dataset({"dose": ("obs", X)}, labels)
    fit = xr.DataTree.from_dict({"predictions": draws, "constant_data": constants})
    ax = plot_band("dose", fit, group="predictions", var_names="$y$", coords={"obs": ["e", "b"]})
    x, ends = outline(ax)
    assert_allclose(x, X[[1, 4]])
    assert_allclose(ends, arviz_spin.hdi(draws["$y$"])[[1, 4]])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("dose", "$y$")
    assert not ax.yaxis.label.get_parse_math()


def test_x_is_not_taken_from_a_fit_that_an_array_only_refers_to(normal):
    y = xr.DataArray(normal(6), dims=("chain", "draw", "obs"))
    fit = {"posterior": y.to_dataset(name="y"), "constant_data": xr.Dataset({"dose": ("obs", X)})}
    node = xr.DataTree.from_dict({"predictions": fit["posterior"]})["predictions"]
    for part in y, node:
        with pytest.raises(ValueError, match="Pass the values of `x`, or the whole fit"):
            plot_band("dose", part, fit=fit)
    for ax in plot_band(X, y, fit=fit), plot_band("dose", fit, group="posterior", var_names="y"):
        assert_allclose(outline(ax)[0], np.sort(X))


def test_stored_data_with_more_points_than_the_draws_bring_a_warning(normal):
    draws = xr.Dataset({"y": (("chain", "draw", "obs"), normal(4))}, {"obs": range(4)})
    constants = xr.Dataset({"dose": ("obs", X)}, {"obs": range(6)})
    fit = xr.DataTree.from_dict({"posterior_predictive": draws, "constant_data": constants})
    with pytest.warns(arviz_spin.SpinWarning, match="stored 'dose' has more points"):
        plot_band("dose", fit, group="posterior_predictive")


def test_dask_gives_the_same_band(normal):
    pytest.importorskip("dask")
    y = xr.DataArray(normal(6), {"t": X}, ("chain", "draw", "t"))
    assert_allclose(outline(plot_band("t", y.chunk(t=2)))[1], arviz_spin.hdi(y))


def test_nan_leaves_a_gap_and_a_lone_point_stays_visible(normal):
    y = normal(6)
    y[0, 0, 4] = np.nan
    ax = plot_band(X, y)
    assert covers(ax, 0.5, 0)
    assert not covers(ax, 0.7, 0)
    (stroke,) = ax.collections[1].get_segments()
    assert_allclose(stroke, np.column_stack([[1, 1], arviz_spin.hdi(y)[5]]))
    y[0, 0] = np.nan
    with pytest.raises(ValueError, match="skipna=True"):
        plot_band(X, y)
    assert covers(plot_band(X, y, skipna=True), 0.7, 0)


def test_an_infinite_end_runs_to_the_edge(normal):
    y = normal(6)
    y[:, :30, 2] = np.inf
    ax = plot_band(X, y)
    assert outline(ax)[1][2, 1] == ax.get_ylim()[1]


def test_a_missing_x_is_left_out_with_a_warning(normal):
    with pytest.warns(arviz_spin.SpinWarning, match="2 of the points"):
        ax = plot_band([0, np.nan, 2, np.inf], normal(4))
    assert list(outline(ax)[0]) == [0, 2]


def test_a_band_of_angles_wraps_around(normal):
    x = np.linspace(0, 6, 61)
    ax = plot_band(x, x + 0.3 * normal(1), 0.9, circular=True)
    for at, angle in (1, 1), (3.15, 3), (3.15, -3), (5, 5 - 2 * np.pi):
        assert covers(ax, at, angle)
    assert not covers(ax, 3.15, 0)
    assert np.nanmax(np.abs(np.diff(ax.lines[0].get_ydata()))) < 0.2


def test_bands_in_the_same_axes_can_be_told_apart(normal):
    _, ax = plt.subplots()
    assert plot_band(X, normal(6), 0.9, label="a", point_estimate=None, ax=ax) is ax
    plot_band(X, normal(6), 0.9, label="b", point_estimate="mean", ax=ax)
    plot_band(X, normal(6), 0.9, color="red", point_estimate=None, ax=ax)
    colors = [matplotlib.colors.to_hex(band.get_facecolor()[0]) for band in ax.collections]
    assert colors == [matplotlib.colors.to_hex(color) for color in ("C0", "C1", "red")]
    labels = ["a: 90% Spin interval", "b: mean", "b: 90% Spin interval", "90% Spin interval"]
    assert ax.get_legend_handles_labels()[1] == labels


def test_alpha_is_the_opacity_of_each_band(normal):
    ax = plot_band(X, normal(6), [0.5, 0.9], alpha=0.6)
    assert [band.get_facecolor()[0, 3] for band in ax.collections] == [0.6, 0.6]
    assert_allclose([patch.get_alpha() for patch in ax.get_legend().get_patches()], [0.84, 0.6])


@pytest.mark.parametrize("parse_math", [True, False])
@pytest.mark.parametrize("label", ["$a_b$", r"$\nonsense{$", r"a \$ b", "_base"])
def test_a_label_is_drawn_as_typed_in_either_legend(normal, label, parse_math):
    with plt.rc_context({"svg.fonttype": "none", "text.parse_math": parse_math}):
        ax = plot_band(X, normal(6), 0.9, label=label)
        for make_legend in ax.get_legend, ax.legend:
            make_legend()
            ax.figure.savefig(drawn := io.StringIO(), format="svg")
            visible = drawn.getvalue().replace("\N{ZERO WIDTH SPACE}", "")
            assert f">{label}: median</text>" in visible
            assert f">{label}: 90% Spin interval</text>" in visible


def test_a_label_is_escaped_where_tex_sets_the_text(normal):
    ax = plt.subplots()[1]
    with plt.rc_context({"text.usetex": True}):
        plot_band(X, normal(6), 0.9, label="a_b", point_estimate=None, ax=ax)
    assert ax.get_legend_handles_labels()[1] == [r"a\_b: 90\% Spin interval"]


@pytest.mark.parametrize(
    ("x", "shapes", "keywords", "error", "message"),
    [
        (X[:5], [(6,)], {}, ValueError, r"\(5,\).*6 points"),
        (X, [(2, 3)], {}, ValueError, "one dimension"),
        ([], [(0,)], {}, ValueError, "one dimension"),
        (X, [(6,), (6,)], {}, ValueError, "`var_names`.*'a', 'b'"),
        (list("abcdef"), [(6,)], {}, TypeError, "numbers or dates"),
        (X * np.nan, [(6,)], {}, ValueError, "no finite"),
        ("time", [(6,)], {}, ValueError, "'time'.*'a_dim_0'"),
        (X, [(6,)], {"smooth": True}, TypeError, "'smooth'.*'color'.*'bounds'"),
        (X, [(6,)], {"color": "reddish"}, ValueError, "no colour"),
        (X, [(6,)], {"alpha": 50}, ValueError, "`alpha`.*from 0 to 1"),
    ],
)
def test_bad_input_is_named_and_opens_no_figure(normal, x, shapes, keywords, error, message):
    y = {name: normal(*shape) for name, shape in zip("ab", shapes, strict=False)}
    with pytest.raises(error, match=message):
        plot_band(x, y, **keywords)
    assert plt.get_fignums() == []
