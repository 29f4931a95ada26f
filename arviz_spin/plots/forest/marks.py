"""What a forest plot draws inside its axes. Row i lies at y = i, with the first on top.

Bars are records with the fields of `_tabulate` in plot.py. A series is one method on one fit.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from arviz_spin.plots import canvas
from arviz_spin.plots.forest.panels import runs
from arviz_spin.plots.forest.references import Reference

# In points.
_WIDTHS = {1: [2.0], 2: [4.0, 1.3]}
_THICKEST, _THINNEST, _MARKER = 6.0, 1.0, 5.0
# The share of a row that its bars spread over; the rest parts it from its neighbours.
_ROW_FILL = 0.8
# The share of a bar's lane that its density rises through.
_LANE_FILL = 0.85


def draw_panel(ax: Axes, bars: np.ndarray, markers: list[str], refs: Sequence[Reference]) -> None:
    """Draw bars of shape (n_rows, n_series), with each series' marker and each row's references."""
    n_rows, n_series = bars.shape
    ax.set_ylim(n_rows - 0.5 + padding(n_series), -0.5 - padding(n_series))
    for row in range(0, n_rows, 2) if n_rows > 1 else ():
        ax.axhspan(row - 0.5, row + 0.5, color=canvas.SHADE, linewidth=0, zorder=0.4)

    circle = [-np.pi, np.pi] if (bars["ends"][..., 0] > bars["ends"][..., 1]).any() else []
    values = [bars["ends"], circle, bars["point"], bars["outline"][..., 0, :]]
    shown = np.concatenate([*values, *(ref.lines + ref.rope for ref in refs)], axis=None)
    edges = canvas.cover(ax, "x", shown)
    if np.isinf(shown).any():
        ax.set_autoscalex_on(False)  # what is drawn to the edge stays there
    _draw_references(ax, refs, edges)
    lane = _ROW_FILL / n_series
    rise = _LANE_FILL * lane if bars["outline"].size else 0
    for i, (series, marker) in enumerate(zip(bars.T, markers, strict=True)):
        heights = np.arange(n_rows) + lane * (i - (n_series - 1) / 2) + rise / 2
        for bar, y in zip(series, heights, strict=True):
            _draw_outline(ax, bar["outline"], bar["color"], y, rise)
        for run in runs(list(map(repr, series["color"]))):
            _draw_bars(ax, series[run], marker, heights[run], edges)


def padding(n_series: int) -> float:
    """Return the room above the first row and below the last, in rows."""
    return 0.25 / n_series


def legend_handle(ax: Axes, series: np.ndarray, marker: str) -> Line2D:
    """Return a sample of a series' bars, which is grey if they have several colours."""
    color = series["color"][0] if len(set(map(repr, series["color"]))) == 1 else canvas.MUTED
    shown = None if np.isnan(series["point"]).all() else marker
    return Line2D([], [], linewidth=2, marker=shown, **_point_style(ax, color))


def _draw_outline(ax: Axes, outline: np.ndarray, color: Any, base: float, height: float) -> None:
    (x, curve), (at, stems) = (part[:, ~np.isnan(part[0])] for part in outline)
    if len(x):
        jumps = np.flatnonzero(np.diff(x) < 0) + 1  # where angles pass through pi
        x, curve = np.insert(x, jumps, np.nan), np.insert(curve, jumps, np.nan)
        ax.fill_between(x, base, base - height * curve, color=color, alpha=0.35, linewidth=0)
    if len(at):
        ax.vlines(at, base, base - height * stems, color=color, alpha=0.55, lw=2.5, zorder=1.8)


def _draw_bars(
    ax: Axes, bars: np.ndarray, marker: str, heights: np.ndarray, edges: tuple[float, float]
) -> None:
    """Draw bars of one colour: their nested intervals, their points, and signs for odd ends."""
    ends, points, color = bars["ends"], bars["point"], bars["color"][0]
    n_probs = ends.shape[1]
    widths = _WIDTHS.get(n_probs) or np.linspace(_THICKEST, _THINNEST, n_probs).tolist()
    shown = np.where(np.isinf(ends), np.clip(ends, *edges), ends)
    for level in reversed(range(n_probs)):
        segments = [
            [(start, y), (stop, y)]
            for y, (low, high) in zip(heights, shown[:, level], strict=True)
            if not np.isnan([low, high]).any()
            # An arc that passes through pi has two pieces.
            for start, stop in ([(low, np.pi), (-np.pi, high)] if low > high else [(low, high)])
        ]
        lines = LineCollection(
            segments, colors=[color], linewidths=widths[level], capstyle="butt", zorder=2
        )
        ax.add_collection(lines, autolim=False)

    def mark(x: Any, where: np.ndarray, marker: str, **style: Any) -> None:
        if where.any():
            x = np.broadcast_to(x, where.shape)[where]
            ax.plot(x, heights[where], linestyle="none", marker=marker, zorder=3, **style)

    arrows = "><" if ax.xaxis_inverted() else "<>"
    for infinity, edge, arrow in zip((-np.inf, np.inf), edges, arrows, strict=True):
        mark(edge, (ends == infinity).any(axis=(1, 2)), arrow, color=color, clip_on=False)
    for lower, upper in ends.transpose(1, 2, 0):
        # A bar of no length is invisible.
        hidden = np.isfinite(lower) & (lower == upper) & (lower != points)
        mark(lower, hidden, "|", color=color, markersize=7, markeredgewidth=2)
    mark(points, np.isfinite(points), marker, **_point_style(ax, color))
    for y in heights[bars["is_present"] & np.isnan(ends).all(axis=(1, 2))]:
        style = {"color": color, "fontsize": "x-small", "va": "center"}
        ax.text(0.01, y, "NaN", transform=ax.get_yaxis_transform(), **style)


def _point_style(ax: Axes, color: Any) -> dict[str, Any]:
    return {
        "color": color,
        "markersize": _MARKER,
        "markerfacecolor": ax.get_facecolor(),
        "markeredgecolor": color,
        "markeredgewidth": 1.2,
    }


def _draw_references(ax: Axes, refs: Sequence[Reference], edges: tuple[float, float]) -> None:
    def reach(rows: slice) -> tuple[float, float]:
        """Return the bottom and top of some rows, as shares of the axes."""
        bottom, top = ax.transLimits.transform([(0, rows.stop - 0.5), (0, rows.start - 0.5)])[:, 1]
        return 0 if rows.stop == len(refs) else bottom, 1 if rows.start == 0 else top

    for rows in runs([ref.rope for ref in refs]):
        for rope in np.reshape(refs[rows.start].rope, (-1, 2)):
            lower, upper = np.where(np.isinf(rope), np.clip(rope, *edges), rope)
            ax.axvspan(lower, upper, *reach(rows), color="0.5", alpha=0.25, linewidth=0, zorder=1)
    for rows in runs([ref.lines for ref in refs]):
        for value in refs[rows.start].lines:
            ax.axvline(value, *reach(rows), color=canvas.MUTED, linestyle="--", lw=1, zorder=1.5)
