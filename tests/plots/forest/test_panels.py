import itertools

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

from arviz_spin import SpinWarning, plot_forest
from tests.plots.reading import assert_readable, bars, row_labels


@pytest.fixture
def scales(normal):
    return {
        "rate": 3e-6 + 1e-7 * normal(),
        "mass": 250 + 10 * normal(2),
        "load": 240 + 20 * normal(),
        "people": 2e6 + 1e5 * normal(),
        "epoch": 2459000.5123 + 2e-4 * normal(),
        "flux": -1e-20 * (1 + 1e-6 * normal()),
    }


def test_auto_splits_only_where_needed(scales, normal):
    rows = [row_labels(ax) for ax in plot_forest(scales, sharex="auto")]
    assert rows == [["rate"], ["mass[0]", "mass[1]", "load"], ["people"], ["epoch"], ["flux"]]
    assert plot_forest({"a": normal(), "b": 5 * normal()}, sharex="auto").shape == (1,)
    with pytest.raises(TypeError, match="not both"):
        plot_forest(scales, sharex="auto", ax=plt.gca())


def test_a_shared_axis_warns_of_dots(scales):
    with pytest.warns(SpinWarning, match="of 'rate', 'mass' shrink.*sharex=False"):
        plot_forest(scales, ["rate", "mass", "people"])


def test_constants_and_a_variables_own_narrow_rows_are_no_dots(normal):
    draws = {"a": normal(2) * [1, 1e-6], "fixed": 1 + 0 * normal(), "nan": np.nan * normal()}
    assert len(plot_forest(draws, sharex="auto")) == 1
    plot_forest(draws)
    plot_forest({"apart": normal(2) + np.array([0, 1e4]), "wide": 1e3 * normal()})


@pytest.mark.parametrize("figsize", [None, (4, 5)])
def test_every_tick_tells_its_value(scales, figsize):
    axes = plot_forest(scales, sharex=False, figsize=figsize)
    assert_readable(axes[0].figure)
    for ax in axes:
        low, high = ax.get_xlim()
        assert np.ptp(bars(ax, row_labels(ax)[0])) > (high - low) / 2
        assert ax.xaxis.get_offset_text().get_text() == ""
        ticks = [text for text in ax.get_xticklabels() if low <= text.get_position()[0] <= high]
        assert len(ticks) >= 2
        read = [float(text.get_text().replace("\N{MINUS SIGN}", "-")) for text in ticks]
        at = [text.get_position()[0] for text in ticks]
        assert_allclose(read, at, rtol=0, atol=1e-4 * (high - low))
        boxes = [text.get_window_extent() for text in ticks]
        assert all(left.x1 < right.x0 for left, right in itertools.pairwise(boxes))
        assert 0 <= boxes[0].x0 < boxes[-1].x1 <= ax.figure.bbox.x1


def test_the_user_can_still_choose_the_ticks(normal):
    ax = plot_forest(3e-6 + 1e-7 * normal())
    ax.ticklabel_format(axis="x", style="plain")
    assert all(text.get_text().startswith("0.00000") for text in ax.get_xticklabels())
    ax = plt.subplots()[1]
    ax.xaxis.set_major_formatter("{x:.0f} kg")
    assert plot_forest(normal(), ax=ax).get_xticklabels()[0].get_text().endswith("kg")
