import io

import matplotlib.pyplot as plt
import numpy as np
import pytest

from arviz_spin import SpinWarning, plot_forest
from tests.plots.reading import assert_readable, row_labels


@pytest.fixture
def long_names(normal):
    return {f"{'W' if i == 3 else 'g'}" * 28 + f"{i:02}": normal() for i in range(20)}


@pytest.mark.parametrize("keywords", [{}, {"sharex": False}, {"figsize": (5, 3)}])
def test_long_labels_neither_overlap_nor_get_cut_off(long_names, keywords):
    axes = np.ravel(plot_forest(long_names, method=["spin", "central"], **keywords))
    assert_readable(axes[0].figure)
    assert [label for ax in axes for label in row_labels(ax)] == list(long_names)


@pytest.mark.parametrize("layout", [None, "constrained", "tight"])
def test_long_labels_fit_around_the_users_axes(long_names, layout):
    figure, ax = plt.subplots(layout=layout)
    plot_forest(long_names, method=["spin", "central"], ax=ax)
    assert_readable(figure)


@pytest.mark.parametrize("n_rows", [1, 10, 200])
def test_the_figure_grows_and_the_text_keeps_its_size(normal, n_rows):
    ax = plot_forest(normal(n_rows))
    assert_readable(ax.figure)
    assert {text.get_fontsize() for text in ax.get_yticklabels()} == {10}
    assert ax.bbox.width / ax.figure.dpi > 4


@pytest.mark.parametrize("sharex", [True, False])
def test_many_models_fit_beside_few_rows(normal, sharex):
    fits = {f"a model with a long name, number {i}": {"a": normal()} for i in range(15)}
    fits["last"] = {"b": normal()} if not sharex else {"a": normal()}
    assert_readable(np.ravel(plot_forest(fits, sharex=sharex))[0].figure)


def test_follows_large_fonts_and_labels_of_several_lines(normal):
    with plt.rc_context({"font.size": 20}):
        assert_readable(plot_forest({"one\ntwo\nthree": normal(6)}).figure)


def test_warns_when_the_chosen_size_cannot_hold_the_rows(normal):
    with pytest.warns(SpinWarning, match="too low"):
        plot_forest(normal(60), figsize=(4, 2))


def test_dollars_and_underscores_are_drawn_as_typed(normal):
    rows, models = ["from $5 to $10", r"$\nonsense{$", r"a \$ b"], ["_base", "$1 or $2"]
    ax = plot_forest({model: {row: normal() for row in rows} for model in models})
    drawn = io.StringIO()
    with plt.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(drawn, format="svg")
    for text in rows + models:
        assert f">{text}</text>" in drawn.getvalue()


def test_axes_side_by_side_can_share_their_rows(normal):
    figure, axes = plt.subplots(1, 2, sharey=True)
    for ax in axes[::-1]:
        plot_forest({"$a_$": normal(2)}, ax=ax)
    assert [row_labels(ax) for ax in axes] == [["$a_$[0]", "$a_$[1]"], []]
    assert_readable(figure)
    with pytest.raises(ValueError, match="without `sharey`"):
        plot_forest({"a": normal(), "b": normal()}, ax=axes, sharex=False)
