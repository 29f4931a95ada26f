"""What a forest plot draws inside its axes. Row i lies at y = i, with the first on top."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from arviz_spin.plots import canvas
from arviz_spin.plots.forest.panels import runs
from arviz_spin.plots.forest.references import Reference

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

# In points.
_WIDTHS = {1: [2.0], 2: [4.0, 1.3]}
_THICKEST, _THINNEST, _MARKER = 6.0, 1.0, 5.0
# The share of a row that its bars spread over; the rest parts it from its neighbours.
_ROW_FILL = 0.8
# The share of a bar's lane that its density rises through.
_LANE_FILL = 0.85


@dataclass(frozen=True)
class Series:
    """One method on one fit: a bar in every row that the fit has."""

    label: str
    colors: list  # by row
    marker: str
    present: np.ndarray  # (row,)
    ends: np.ndarray  # (row, probability, side), the lowest probability first
    points: np.ndarray  # (row,)
    outlines: np.ndarray | None  # (row, *densities.SHAPE)


def draw_panel(ax: Axes, rows: slice, series: list[Series], refs: Sequence[Reference]) -> None:
    """Draw some of the rows."""
    refs = refs[rows]
    n_rows = len(refs)
    ax.set_ylim(n_rows - 0.5 + padding(len(series)), -0.5 - padding(len(series)))
    if n_rows > 1:
        for row in range(0, n_rows, 2):
            ax.axhspan(row - 0.5, row + 0.5, color=canvas.SHADE, linewidth=0, zorder=0.4)

    ends = np.array([each.ends[rows] for each in series])
    circle = [-np.pi, np.pi] if (ends[..., 0] > ends[..., 1]).any() else []
    values = [ends, circle, *(each.points[rows] for each in series)]
    values += [each.outlines[rows, :, 0] for each in series if each.outlines is not None]
    shown = np.concatenate([*values, *(ref.lines + ref.rope for ref in refs)], axis=None)
    edges = canvas.cover(ax, "x", shown)
    if np.isinf(shown).any():
        ax.set_autoscalex_on(False)  # what is drawn to the edge stays there
    _draw_references(ax, refs, edges)
    lane = _ROW_FILL / len(series)
    for i, each in enumerate(series):
        heights = np.arange(n_rows) + lane * (i - (len(series) - 1) / 2)
        if each.outlines is not None:
            heights += _LANE_FILL * lane / 2
            for outline, color, y in zip(
                each.outlines[rows], each.colors[rows], heights, strict=True
            ):
                _draw_outline(ax, outline, color, y, _LANE_FILL * lane)
        for run in runs(list(map(repr, each.colors[rows]))):
            within = slice(rows.start + run.start, rows.start + run.stop)
            _draw_series(ax, each, within, heights[run], edges)


def padding(n_series: int) -> float:
    """Return the room above the first row and below the last, in rows."""
    return 0.25 / n_series


def legend_handle(ax: Axes, series: Series) -> Line2D:
    """Return a sample of a series' bars."""
    from matplotlib.lines import Line2D

    marker = None if np.isnan(series.points).all() else series.marker
    color = series.colors[0] if len(set(map(repr, series.colors))) == 1 else canvas.MUTED
    return Line2D([], [], linewidth=2, marker=marker, **_point_style(ax, color))


def _draw_outline(ax: Axes, outline: np.ndarray, color: Any, base: float, height: float) -> None:
    (x, curve), (at, stems) = (part[:, ~np.isnan(part[0])] for part in outline)
    if len(x):
        jumps = np.flatnonzero(np.diff(x) < 0) + 1  # where angles pass through pi
        x, curve = np.insert(x, jumps, np.nan), np.insert(curve, jumps, np.nan)
        ax.fill_between(x, base, base - height * curve, color=color, alpha=0.35, linewidth=0)
    if len(at):
        ax.vlines(at, base, base - height * stems, color=color, alpha=0.55, lw=2.5, zorder=1.8)


def _draw_series(
    ax: Axes, series: Series, rows: slice, heights: np.ndarray, edges: tuple[float, float]
) -> None:
    from matplotlib.collections import LineCollection

    ends, points, color = series.ends[rows], series.points[rows], series.colors[rows.start]
    n_probs = ends.shape[1]
    widths = _WIDTHS.get(n_probs) or np.linspace(_THICKEST, _THINNEST, n_probs).tolist()
    shown = np.where(np.isinf(ends), np.clip(ends, *edges), ends)
    for level in reversed(range(n_probs)):
        segments = [
            [(start, y), (stop, y)]
            for y, pair in zip(heights, shown[:, level], strict=True)
            if not np.isnan(pair).any()
            for start, stop in canvas.arcs(*pair)
        ]
        bars = LineCollection(segments, colors=[color], linewidths=widths[level], zorder=2)
        bars.set_capstyle("butt")
        ax.add_collection(bars, autolim=False)

    def mark(x: Any, where: np.ndarray, marker: str, **style: Any) -> None:
        if where.any():
            x = np.broadcast_to(x, where.shape)[where]
            ax.plot(x, heights[where], linestyle="none", marker=marker, zorder=3, **style)

    for infinity, edge, arrow in (-np.inf, edges[0], "<"), (np.inf, edges[1], ">"):
        arrow = {"<": ">", ">": "<"}[arrow] if ax.xaxis_inverted() else arrow
        mark(edge, (ends == infinity).any(axis=(1, 2)), arrow, color=color, clip_on=False)
    for lower, upper in ends.transpose(1, 2, 0):
        # A bar of no length is invisible.
        hidden = np.isfinite(lower) & (lower == upper) & (lower != points)
        mark(lower, hidden, "|", color=color, markersize=7, markeredgewidth=2)
    mark(points, np.isfinite(points), series.marker, **_point_style(ax, color))
    for y in heights[series.present[rows] & np.isnan(ends).all(axis=(1, 2))]:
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
