"""The text around a forest plot, and a size at which all of it can be read."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.layout_engine import PlaceHolderLayoutEngine
from matplotlib.legend import Legend
from matplotlib.ticker import AutoLocator, ScalarFormatter

from arviz_spin.notes import warn
from arviz_spin.plots import canvas
from arviz_spin.plots.forest.marks import padding

# In points.
_PLOT_WIDTH = 330
_BAR_HEIGHT, _DENSITY_HEIGHT = 10, 30
_MARGIN, _TICK_GAP = 6, 10
_SMALLEST_FONT = 4
# In font sizes: a line of a label, and the air between two labels.
_LINE, _AIR = 1.25, 0.5
# Axes that are taller than this many points repeat their scale on top.
_A_SCREEN = 720
# The share of the user's axes that may go to text.
_MOST_GIVEN_UP = 0.8
# Labels that would take more of the figure's width than this are made smaller.
_LABEL_SHARE = 0.55
# Powers of ten between which ticks are written out.
_PLAIN = (-4, 9)


class _InlineFormatter(ScalarFormatter):
    """Writes a common power of ten in every label, since stacked axes have no room below."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        """Return a tick's label."""
        label = super().__call__(x, pos)
        if self.offset or not x:
            return label
        return label + super().get_offset().removeprefix("1")

    def get_offset(self) -> str:
        """Return no text for the corner, unless the user has since asked for an offset."""
        return super().get_offset() if self.offset else ""


def panel_heights(labels: Sequence[Sequence[str]], n_series: int, density: bool) -> list[float]:
    """Return the height in points that each panel needs for the labels of its rows."""
    for_text = canvas.font_size("ytick.labelsize") * (_LINE * _most_lines(labels) + _AIR)
    row = max(for_text, _BAR_HEIGHT * (n_series + 0.6), density * _DENSITY_HEIGHT * n_series)
    return [row * (len(rows) + 2 * padding(n_series)) for rows in labels]


def annotate(axes: list[Axes], labels: Sequence[Sequence[str]], caption: str, ours: bool) -> None:
    """Label the rows and the scale."""
    for ax, rows in zip(axes, labels, strict=True):
        if ax.xaxis.isDefault_majfmt and type(ax.xaxis.get_major_formatter()) is ScalarFormatter:
            ax.xaxis.set_major_formatter(_InlineFormatter(useOffset=False))
            ax.ticklabel_format(axis="x", scilimits=_PLAIN)
        for sharing in ax.get_shared_y_axes().get_siblings(ax):
            sharing.set_yticks(range(len(rows)), rows, **canvas.AS_TYPED)
        ax.set_yticks([], minor=True)
        ax.tick_params(axis="y", length=0, pad=_MARGIN)
        ax.grid(False, axis="y")
        if ours:
            ax.spines["left"].set_visible(False)
            ax.grid(True, axis="x", color="0.5", alpha=0.2, linewidth=0.6)
            ax.set_axisbelow(True)
    if not axes[-1].get_xlabel():
        axes[-1].set_xlabel(caption, usetex=False)  # in TeX, % starts a comment


def add_legend(axes: list[Axes], handles: list, labels: list[str], ours: bool) -> Legend:
    """List the series beside the plot, from top to bottom like the bars within a row."""
    if ours and len(axes) > 1:
        return canvas.add_legend(axes[0].figure, handles, labels, loc="outside right upper")
    beside = {"loc": "upper left", "bbox_to_anchor": (1.02, 1), "borderaxespad": 0, "borderpad": 0}
    return canvas.add_legend(axes[0], handles, labels, **beside)


def grow(axes: list[Axes], heights: Sequence[float], legend: Legend | None) -> None:
    """Size our own figure around its rows, labels and legend."""
    figure: Any = axes[0].figure
    for ax in axes:
        _thin_ticks(ax, _PLOT_WIDTH)
    labels = max(_size(text)[0] for ax in axes for text in ax.get_yticklabels())
    legend_width, legend_height = _size(legend) if legend else (0, 0)
    caption_width, caption_height = _size(axes[-1].xaxis.label)
    scale = 1.2 * canvas.font_size("xtick.labelsize") + 2 * _MARGIN
    tall = [ax for ax, height in zip(axes, heights, strict=True) if height > _A_SCREEN]
    for ax in tall:
        ax.tick_params(axis="x", top=True, labeltop=True)
    plot_height = max(sum(heights) + scale * (len(axes) - 1 + len(tall)), legend_height + _MARGIN)
    width = labels + max(_PLOT_WIDTH, caption_width) + legend_width + 5 * _MARGIN
    height = plot_height + scale + caption_height + 2 * _MARGIN
    # The default gap is a share of the height, which in a tall figure is a void.
    figure.get_layout_engine().set(hspace=0, w_pad=_MARGIN / 72)
    figure.set_size_inches(width / 72, height / 72)


def squeeze(axes: list[Axes], labels: Sequence[Sequence[str]], legend: Legend | None) -> None:
    """Fit the text to axes whose size the user chose."""
    figure: Any = axes[0].figure.figure
    engine = figure.get_layout_engine()
    automatic = engine is not None and not isinstance(engine, PlaceHolderLayoutEngine)
    for ax in axes:
        widest = max((_size(text)[0] for text in ax.get_yticklabels()), default=0)
        room = _LABEL_SHARE * (_size(figure.patch)[0] - (_size(legend)[0] if legend else 0))
        if widest > room:
            _shrink_labels(ax, float(ax.get_yticklabels()[0].get_fontsize()) * room / widest)
    if automatic:
        engine.execute(figure)
    else:
        _make_room(axes, legend)
    for ax in axes:
        _thin_ticks(ax, _size(ax.patch)[0])
    _wrap_caption(axes[-1])
    if automatic:
        engine.execute(figure)
    else:
        _lift_caption(axes[-1])
    fitting = [
        _size(ax.patch)[1] / np.ptp(ax.get_ylim()) / (_LINE * _most_lines([rows]))
        for ax, rows in zip(axes, labels, strict=True)
    ]
    for ax, size in zip(axes, fitting, strict=True):
        _shrink_labels(ax, size)
    if min(fitting) < _SMALLEST_FONT:
        warn(
            "The axes are too low for the labels of their rows. Select fewer rows, or leave out "
            "`ax` and `figsize` so that the figure can grow."
        )


def _thin_ticks(ax: Axes, width: float) -> None:
    """Take fewer ticks until their labels stand apart, on an axis `width` points long."""
    locator = ax.xaxis.get_major_locator()
    if type(locator) is not AutoLocator:
        return
    for n_bins in range(8, -1, -1):
        widest = max((_size(text)[0] for text in ax.get_xticklabels()), default=0)
        step = np.diff(locator()).min(initial=np.inf) / np.ptp(ax.get_xlim()) * width
        if widest + _TICK_GAP <= step:
            return
        locator.set_params(nbins=max(n_bins, 1))
    low, high = ax.get_xbound()
    seen = [tick for tick in locator() if low <= tick <= high]
    ax.set_xticks(seen[:1] + seen[1:][-1:])  # no round step leaves only two


def _shrink_labels(ax: Axes, size: float) -> None:
    if any(size < float(text.get_fontsize()) for text in ax.get_yticklabels()):
        ax.tick_params(axis="y", labelsize=max(size, _SMALLEST_FONT))


def _wrap_caption(ax: Axes) -> None:
    caption = ax.xaxis.label
    # It may stand out a little on either side.
    share = (_size(ax.patch)[0] + 2 * _MARGIN) / _size(caption)[0]
    if share < 1:
        text = caption.get_text()
        width = max(int(share * len(text)), 1)
        caption.set_text(textwrap.fill(text, width, break_long_words=False))


def _lift_caption(ax: Axes) -> None:
    """Raise the bottom of the axes if their caption is off the figure."""
    below: Any = ax.xaxis.get_tightbbox()
    share = (ax.figure.bbox.y0 - below.y0 + 1) / ax.bbox.height
    if 0 < share < _MOST_GIVEN_UP:
        x, y, width, height = ax.get_position().bounds
        _move(ax, (x, y + share * height, width, (1 - share) * height))


def _move(ax: Axes, position: tuple[float, float, float, float]) -> None:
    ax.set_position(position)
    ax.set_in_layout(True)  # so that a later tight_layout still counts it


def _make_room(axes: list[Axes], legend: Legend | None) -> None:
    """Narrow the axes, as a colour bar would, until labels and legend cover nothing else."""
    figure = axes[0].figure
    left, right = 0.0, legend.get_window_extent().width if legend else 0.0
    for ax in axes:
        box = ax.bbox
        others = [other.bbox for other in figure.axes]
        beside = [o.x1 for o in others if o.x1 <= box.x0 and o.y0 < box.y1 and box.y0 < o.y1]
        limit = max([figure.bbox.x0, *beside]) + _MARGIN * figure.dpi / 72
        left = max([left, *(limit - text.get_window_extent().x0 for text in ax.get_yticklabels())])
    if left + right == 0:
        return
    for ax in axes:
        x, y, width, height = ax.get_position().bounds
        cuts = width * np.array([left, right]) / max(ax.bbox.width, (left + right) / _MOST_GIVEN_UP)
        _move(ax, (x + cuts[0], y, width - cuts.sum(), height))


def _most_lines(labels: Sequence[Sequence[str]]) -> int:
    return 1 + max(label.count("\n") for rows in labels for label in rows)


def _size(artist: Any) -> np.ndarray:
    """Return an artist's width and height in points."""
    return artist.get_window_extent().size * 72 / artist.figure.dpi
