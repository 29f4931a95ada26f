"""What a forest plot draws inside its axes. Row i lies at y = i, with the first on top."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from arviz_spin.errors import check_names
from arviz_spin.plots import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

# In points.
_WIDTHS = {1: [2.0], 2: [4.0, 1.3]}
_THICKEST, _THINNEST, _MARKER = 6.0, 1.0, 5.0
# The share of a row that its bars spread over; the rest parts it from its neighbours.
_ROW_FILL = 0.8


@dataclass(frozen=True)
class Series:
    """One method on one fit: a bar in every row that the fit has."""

    label: str
    color: Any
    marker: str
    present: np.ndarray  # (row,)
    ends: np.ndarray  # (row, probability, side), the lowest probability first
    points: np.ndarray  # (row,)


@dataclass(frozen=True)
class References:
    """Reference values and ROPEs, by variable; the key None stands for all variables."""

    lines: dict[Hashable, np.ndarray]
    ropes: dict[Hashable, np.ndarray]

    @classmethod
    def parse(cls, ref_val: Any, rope: Any, variables: Sequence[Hashable]) -> References:
        """Check the user's `ref_val` and `rope`."""
        lines = _by_variable("ref_val", ref_val, variables, "a number or several")
        ropes = _by_variable("rope", rope, variables, "a pair (lower, upper)")
        for pair in ropes.values():
            if len(pair) != 2 or pair[0] > pair[1]:
                raise ValueError(f"`rope` must be a pair (lower, upper), not {pair.tolist()}.")
        return cls(lines, ropes)


def draw_panel(
    ax: Axes, rows: slice, variables: Sequence[Hashable], series: list[Series], refs: References
) -> None:
    """Draw some rows. `variables` names the variable of each of them."""
    n_rows = len(variables)
    ax.set_ylim(n_rows - 0.5 + padding(len(series)), -0.5 - padding(len(series)))
    if n_rows > 1:
        for row in range(0, n_rows, 2):
            ax.axhspan(row - 0.5, row + 0.5, color=canvas.SHADE, linewidth=0, zorder=0.4)
    _draw_references(ax, variables, refs)

    ends = np.array([each.ends[rows] for each in series])
    circle = [-np.pi, np.pi] if (ends[..., 0] > ends[..., 1]).any() else []
    values = np.concatenate([ends.ravel(), circle, *(each.points[rows] for each in series)])
    edges = canvas.cover(ax, "x", values)
    if np.isinf(ends).any():
        ax.set_autoscalex_on(False)  # what is drawn to the edge stays there
    for i, each in enumerate(series):
        offset = _ROW_FILL * (i - (len(series) - 1) / 2) / len(series)
        _draw_series(ax, each, rows, np.arange(n_rows) + offset, edges)


def padding(n_series: int) -> float:
    """Return the room above the first row and below the last, in rows."""
    return 0.25 / n_series


def legend_handle(ax: Axes, series: Series) -> Line2D:
    """Return a sample of a series' bars."""
    from matplotlib.lines import Line2D

    marker = None if np.isnan(series.points).all() else series.marker
    return Line2D([], [], linewidth=2, marker=marker, **_point_style(ax, series))


def _draw_series(
    ax: Axes, series: Series, rows: slice, heights: np.ndarray, edges: tuple[float, float]
) -> None:
    from matplotlib.collections import LineCollection

    ends, points = series.ends[rows], series.points[rows]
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
        bars = LineCollection(segments, colors=[series.color], linewidths=widths[level], zorder=2)
        bars.set_capstyle("butt")
        ax.add_collection(bars, autolim=False)

    def mark(x: Any, where: np.ndarray, marker: str, **style: Any) -> None:
        if where.any():
            x = np.broadcast_to(x, where.shape)[where]
            ax.plot(x, heights[where], linestyle="none", marker=marker, zorder=3, **style)

    for infinity, edge, arrow in (-np.inf, edges[0], "<"), (np.inf, edges[1], ">"):
        arrow = {"<": ">", ">": "<"}[arrow] if ax.xaxis_inverted() else arrow
        mark(edge, (ends == infinity).any(axis=(1, 2)), arrow, color=series.color, clip_on=False)
    for lower, upper in ends.transpose(1, 2, 0):
        # A bar of no length is invisible.
        hidden = np.isfinite(lower) & (lower == upper) & (lower != points)
        mark(lower, hidden, "|", color=series.color, markersize=7, markeredgewidth=2)
    mark(points, np.isfinite(points), series.marker, **_point_style(ax, series))
    for y in heights[series.present[rows] & np.isnan(ends).all(axis=(1, 2))]:
        style = {"color": series.color, "fontsize": "x-small", "va": "center"}
        ax.text(0.01, y, "NaN", transform=ax.get_yaxis_transform(), **style)


def _point_style(ax: Axes, series: Series) -> dict[str, Any]:
    return {
        "color": series.color,
        "markersize": _MARKER,
        "markerfacecolor": ax.get_facecolor(),
        "markeredgecolor": series.color,
        "markeredgewidth": 1.2,
    }


def _draw_references(ax: Axes, variables: Sequence[Hashable], refs: References) -> None:
    to_axes = ax.transLimits.transform
    spans: list[tuple[Hashable, float, float]] = [(None, 0, 1)]
    first = 0
    for name, group in itertools.groupby(variables):
        stop = first + len(list(group))
        top = 1 if first == 0 else to_axes((0, first - 0.5))[1]
        spans.append((name, 0 if stop == len(variables) else to_axes((0, stop - 0.5))[1], top))
        first = stop
    for name, bottom, top in spans:
        if name in refs.ropes:
            lower, upper = refs.ropes[name]
            ax.axvspan(lower, upper, bottom, top, color="0.5", alpha=0.25, linewidth=0, zorder=1)
        for value in refs.lines.get(name, ()):
            ax.axvline(value, bottom, top, color=canvas.MUTED, linestyle="--", lw=1, zorder=1.5)


def _by_variable(
    keyword: str, given: Any, variables: Sequence[Hashable], form: str
) -> dict[Hashable, np.ndarray]:
    if given is None:
        return {}
    if isinstance(given, Mapping):
        check_names(f"variable in `{keyword}`", given, variables)
    checked = {}
    for name, value in (given if isinstance(given, Mapping) else {None: given}).items():
        values = np.asarray(value, dtype=object).ravel()
        if not all(isinstance(each, numbers.Real) and math.isfinite(each) for each in values):
            raise ValueError(
                f"`{keyword}` must be {form}, all finite, or a dict of that by variable; "
                f"not {value!r}."
            )
        checked[name] = values.astype(float)
    return checked
