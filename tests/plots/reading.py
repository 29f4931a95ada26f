"""Reading back what a figure shows."""

import io
import itertools

import numpy as np
from matplotlib.colors import to_hex


def row_labels(ax):
    """Return the labels from the top of the axes to the bottom."""
    texts = sorted(ax.get_yticklabels(), key=lambda text: -text.get_window_extent().y0)
    return [text.get_text() for text in texts]


def legend_of(ax):
    return ax.get_legend() or ax.figure.legends[0]


def legend_colors(ax):
    """Return each entry's colour, from the top of the legend to the bottom."""
    legend = legend_of(ax)
    ax.figure.draw_without_rendering()
    entries = zip(legend.get_texts(), legend.legend_handles, strict=True)
    entries = sorted(entries, key=lambda entry: -entry[0].get_window_extent().y0)
    return {text.get_text(): to_hex(handle.get_color()) for text, handle in entries}


def bars(ax, label, entry=None):
    """Return the ends of the bars in a row, thickest first, for one entry of the legend or all."""
    color = entry and legend_colors(ax)[entry]
    found = []
    for collection in sorted(ax.collections, key=lambda each: -each.get_linewidth()[0]):
        if color in (None, to_hex(collection.get_color()[0])):
            found += [s[:, 0] for s in collection.get_segments() if _in_row(ax, label, s[0, 1])]
    return np.reshape(found, (-1, 2))


def marks(ax, label, marker="o"):
    """Return where one kind of marker stands in a row."""
    lines = [line for line in ax.lines if line.get_marker() == marker]
    return [x for line in lines for x, y in line.get_xydata() if _in_row(ax, label, y)]


def assert_readable(figure):
    """Check that, as saved, no label, caption or legend is cut off or covers anything."""
    figure.savefig(io.BytesIO(), format="raw", dpi=figure.dpi)
    legends = [*figure.legends, *(ax.get_legend() for ax in figure.axes if ax.get_legend())]
    texts = [text for ax in figure.axes for text in (*ax.get_yticklabels(), ax.xaxis.label)]
    artists = [*legends, *(text for text in texts if text.get_text())]
    boxes = [artist.get_window_extent() for artist in artists]
    for artist, box in zip(artists, boxes, strict=True):
        assert figure.bbox.contains(*box.min), artist
        assert figure.bbox.contains(*box.max), artist
    for one, other in itertools.combinations([*boxes, *(ax.bbox for ax in figure.axes)], 2):
        assert not one.fully_overlaps(other)


def _in_row(ax, label, y):
    (row,) = (text.get_position()[1] for text in ax.get_yticklabels() if text.get_text() == label)
    return abs(y - row) < 0.5
