import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose

from arviz_spin import SpinWarning, hdi, plot_forest
from tests.plots.reading import bars, legend_colors, row_labels

RED, GREY, BLUE = map(to_hex, ("red", "grey", "blue"))


@pytest.fixture
def fit(normal):
    return {"a": normal() - 3, "b": normal(2), "c": normal() + 3}


def drawn(ax):
    lines = [path.vertices.tolist() for each in ax.collections for path in each.get_paths()]
    return row_labels(ax), ax.get_xlabel(), lines


def row_colors(ax):
    found = {round(s[0, 1]): c.get_color()[0] for c in ax.collections for s in c.get_segments()}
    return [to_hex(found[row]) for row in sorted(found)]


def shaded(ax):
    """Return the left, right, top and bottom of each ROPE."""
    ropes = [patch for patch in ax.patches if patch.get_alpha() == 0.25]
    boxes = [each.get_window_extent().transformed(ax.transData.inverted()) for each in ropes]
    return [[*box.intervalx, *sorted(box.intervaly)] for box in boxes]


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ({"combined": True, "kind": "forestplot", "ci_kind": "hdi", "ess": False}, {}),
        ({"ci_probs": np.array([0.6, 0.9]), "backend": "matplotlib"}, {"prob": [0.6, 0.9]}),
        ({"quartiles": False, "hdi_prob": 0.9}, {"prob": [0.9]}),
        ({"kind": "ridgeplot"}, {"density": True}),
        ({"ci_kind": "eti"}, {"method": "central"}),
        ({"sample_dims": ["draw"]}, {"dim": "draw"}),
        ({"combine_dims": {"b_dim_0"}}, {"dim": ["chain", "draw", "b_dim_0"]}),
    ],
)
def test_arviz_spellings_draw_the_same(fit, theirs, ours):
    assert drawn(plot_forest(fit, **theirs)) == drawn(plot_forest(fit, **ours))


def test_chains_apart_get_a_row_each(fit):
    ax = plot_forest([fit], ["a", "b"], combined=False, prob=[0.9], legend=False)
    assert row_labels(ax) == [f"{x}, chain {i}" for x in ("a", "b[0]", "b[1]") for i in (0, 1)]
    assert_allclose(bars(ax, "b[0], chain 1"), hdi(fit["b"][1, :, 0], [0.9]))
    assert ax.get_legend() is None
    with pytest.raises(TypeError, match=r"named draws.*use\(\)"):
        plot_forest(fit["a"], combined=False)


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"ess": True}, ValueError, r"`ess`.*use\(\)"),
        ({"backend": "bokeh"}, ValueError, r"'matplotlib'.*use\(\)"),
        ({"ci_probs": [0.5, 0.9], "prob": 0.8}, TypeError, "only one"),
        ({"ci_probs": [0.5], "prob": 0.9}, TypeError, "only one"),
        ({"combined": "no"}, TypeError, "True or False"),
        ({"combined": False, "axis": (0, 1)}, TypeError, "`axis`"),
        ({"rope": (np.nan, 1)}, ValueError, "pair"),
        ({"ref_val": np.inf}, ValueError, "finite"),
        ({"rope": {"b": [{"b_dim_0": 5, "rope": (0, 1)}]}}, ValueError, "5.*'0', '1'"),
        ({"rope": {"b": [{"b_dim_0": 1}]}}, ValueError, "pair"),
        ({"colors": {"a": "red"}}, ValueError, "each of 'a', 'b', 'c'"),
    ],
)
def test_what_cannot_be_honoured_is_refused(fit, keywords, error, message):
    with pytest.raises(error, match=message):
        plot_forest(fit, **keywords)
    assert plt.get_fignums() == []


@pytest.mark.parametrize(
    ("colors", "expected"),
    [
        (["red", "grey", "blue"], [RED, GREY, GREY, BLUE]),
        ({"c": "blue", "a": "red", "b": "grey"}, [RED, GREY, GREY, BLUE]),
        (["red", "grey", "blue", "red"], [RED, GREY, BLUE, RED]),
        (["red"], [RED] * 4),
        ({"spin": "blue"}, [BLUE] * 4),
        ((1, 0, 0), [RED] * 4),
    ],
)
def test_one_fit_takes_a_colour_for_each_variable(fit, colors, expected):
    assert row_colors(plot_forest(fit, colors=colors)) == expected


def test_named_fits_keep_a_colour_each(fit):
    ax = plot_forest({"a": fit, "b": fit}, colors=["red", "grey", "blue"])
    assert legend_colors(ax) == {"a": RED, "b": GREY}
    assert row_colors(plot_forest({"a": fit}, colors=["red", "grey"])) == [RED] * 4
    with pytest.warns(SpinWarning, match="too few for 'a', 'b', 'c'"):
        plot_forest(fit, colors=["red", "grey"])


def test_an_infinite_rope_shades_to_the_edge(fit):
    ax = plot_forest(fit, rope=(-np.inf, 0.5))
    assert_allclose(shaded(ax)[0][:2], [ax.get_xlim()[0], 0.5])
    ax = plot_forest(fit, rope={"a": (20, np.inf)})
    assert_allclose(shaded(ax)[0][:2], [20, ax.get_xlim()[1]])
    assert ax.get_xlim()[1] > 20


def test_a_rope_in_arviz_form_shades_its_rows(fit):
    rope = {"b": [{"b_dim_0": 1, "rope": (2, 4)}, {"rope": (-1, 1)}]}
    assert_allclose(shaded(plot_forest(fit, rope=rope)), [[-1, 1, 0.5, 1.5], [2, 4, 1.5, 2.5]])
