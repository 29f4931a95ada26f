"""Pointwise bands along a numeric or date axis."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from arviz_spin.adapters import inputs, selection
from arviz_spin.adapters.fit import Fit
from arviz_spin.api.keywords import Keywords, Prob, interval_kind
from arviz_spin.api.request import Request
from arviz_spin.api.simultaneous import pointwise
from arviz_spin.core.circular import TURN
from arviz_spin.errors import check_names, listing
from arviz_spin.notes import reported, warn
from arviz_spin.plots import canvas
from arviz_spin.plots.estimates import estimate, given_name, interval_name, shown_method

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIGSIZE = (6.4, 4.0)


@reported()
def plot_band(
    x: Any,
    y: Any,
    prob: Prob = None,
    *,
    method: str = "spin",
    ci_kind: str = "hdi",
    simultaneous: bool = False,
    point_estimate: str | None = "median",
    color: Any = None,
    alpha: float = 0.25,
    label: str | None = None,
    figsize: tuple[float, float] | None = None,
    ax: Axes | None = None,
    **options: Unpack[Keywords],
) -> Axes:
    """Draw the interval of `y` at each `x` as a band, around a line of point estimates.

    The band joins the intervals of `hdi` and is not smoothed, so it never leaves the bounds.

    Parameters
    ----------
    x : array_like or str
        Numbers or dates, in any order, one for each scalar of `y`. A name stands for a coordinate
        of `y`, or for a variable in its group ``constant_data``.
    y : array_like, DataArray, Dataset or fit
        The draws of one variable. An array is (chain, draw, point) or (draw, point), unless `axis`
        says otherwise. From a fit, choose the variable with ``var_names`` and ``group``.
    prob : float or sequence of float, optional
        The probability, by default ArviZ's. A sequence gives nested bands.
    method : {"spin", "auto", "smooth", "gradient", "likelihood", "empirical"}, default "spin"
        The estimator; see `hdi`. The legend names the one that ran.
    ci_kind : {"hdi", "eti"}, default "hdi"
        Shortest or equal-tailed intervals.
    simultaneous : bool, default False
        Whether the band holds `prob` of the whole curves, and not of the draws at each `x`.
    point_estimate : {"median", "mean", "mode", None}, default "median"
        What the line shows.
    color : colour, optional
        By default the next one of the axes.
    alpha : float, default 0.25
        The opacity of each band, from 0 to 1. Nested bands add up.
    label : str, optional
        Starts the band's entries in the legend, to tell it from others in the same axes. It is
        drawn as typed.
    figsize : (width, height), optional
        In inches.
    ax : Axes, optional
        Where to draw. Axes that are passed in get no legend until you call ``ax.legend()``.
    **options
        The other keywords of `hdi`, such as ``bounds``, ``coords``, and ``fit`` for a curve that
        was computed from one.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> import numpy as np
    >>> import arviz_spin
    >>> x = np.linspace(0, 1, 20)
    >>> slope = np.random.default_rng(1).normal(2, 0.3, size=(4, 500, 1))
    >>> ax = arviz_spin.plot_band(x, slope * x, [0.5, 0.9])
    >>> ax.get_legend_handles_labels()[1]
    ['Median', '50% Spin interval', '90% Spin interval']
    >>> plt.close(ax.figure)
    """
    request = Request.parse(plot_band, prob, options, method)
    request = replace(request, probs=tuple(sorted(request.probs)))
    given = canvas.given_axes(ax, figsize)
    if color is not None:
        color = canvas.pick_colors([color], ["the band"], "color")[0]
    if not (isinstance(alpha, numbers.Real) and 0 <= alpha <= 1):
        raise ValueError(f"`alpha` must be an opacity from 0 to 1, not {alpha!r}.")
    fit, whole = _curve(y, request)
    positions = _positions(_look_up(x, fit, whole) if isinstance(x, str) else x, fit)
    ci_kind = interval_kind(ci_kind)
    ((at_each_point, _),) = pointwise(request, fit, ci_kind, simultaneous)
    results = estimate(at_each_point, fit, [method], ci_kind, point_estimate)
    (result,), shown = results.values(), shown_method(method, ci_kind, [results])
    if np.isnan(result[method]).all():
        raise ValueError("Every point of `y` has NaN among its draws; `skipna=True` ignores them.")

    order = np.flatnonzero(positions.notna())
    if not len(order):
        raise ValueError("`x` holds no finite number or date, so there is nothing to draw.")
    if n_missing := len(positions) - len(order):
        warn("Left out {count} of the points, whose `x` is missing or infinite.", count=n_missing)
    order = order[positions[order].argsort(kind="stable")]
    along = positions[order].to_numpy()
    ends = result[method].reshape(-1, len(request.probs), 2)[order]

    ax = (given or canvas.new_axes(figsize or _FIGSIZE))[0]
    is_blank = not ax.xaxis.have_units()
    is_angle = not fit.angles.isdisjoint(fit.draws.data_vars)
    start = "" if label is None else f"{label}: "
    line = _draw_line(ax, along, result[f"{method} point"].ravel()[order], is_angle, color)
    style = {"color": line.get_color(), "alpha": alpha}
    shown = f"simultaneous {shown}" if simultaneous else shown
    names = [start + interval_name([prob], shown) for prob in request.probs]
    _draw_bands(ax, along, ends, is_angle, style, names)
    if point_estimate is None:  # it has served to take the axes' next colour
        line.remove()
    else:
        names.insert(0, start + point_estimate if start else point_estimate.capitalize())
        line.set_label(canvas.as_label(names[0]))
    if is_blank and isinstance(positions, pd.DatetimeIndex):
        from matplotlib.dates import ConciseDateFormatter

        locator = ax.xaxis.get_major_locator()
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, tz=positions.tz))
    if given is None:
        _annotate(ax, positions.name, fit, names, **style)
    return ax


def _curve(y: Any, request: Request) -> tuple[Fit, Fit]:
    """Return the draws of the one variable that the band shows, and all of `y` as it was read."""
    if _holds_matrices(y, request.keywords):  # as (chain, draw), they would have no points
        request = request.but(axis=0)
    whole = request.read(y)
    fit = request.prepare(whole)
    if len(fit.draws) > 1:
        raise ValueError(
            f"A band shows one variable; choose it with `var_names`, from {listing(fit.draws)}."
        )
    sizes = fit.kept_sizes(*fit.draws)
    if sum(size > 1 for size in sizes.values()) > 1 or 0 in sizes.values():
        raise ValueError(
            f"A band needs draws along one dimension, and the scalars of `y` have the shape "
            f"{sizes}. Select one curve, or say what to pool with `dim` or `axis`."
        )
    return fit, whole


def _holds_matrices(y: Any, keywords: Mapping[str, Any]) -> bool:
    """Detect bare arrays of two axes, of which the call says nothing."""
    part = inputs.pick_group(y, keywords.get("group"))[0]
    if (
        keywords.get("axis") is not None
        or keywords.get("dim") is not None
        or inputs.names_dims(part)
    ):
        return False
    if not isinstance(part, Mapping):
        return not inputs.form_of(part).is_labelled and np.ndim(part) == 2
    stand_in = xr.Dataset(dict.fromkeys(part, 0))
    names = selection.chosen_names(stand_in, keywords.get("var_names"), keywords.get("filter_vars"))
    return all(np.ndim(part[name]) == 2 for name in names or part)


def _positions(x: Any, fit: Fit) -> pd.Index:
    """Return a number or a date for each scalar; those that cannot be placed are missing."""
    kept, n_points = set(fit.kept_sizes(*fit.draws)), fit.n_scalars(*fit.draws)
    if isinstance(x, xr.DataArray):
        for dim in set(x.indexes) & kept & set(fit.draws.indexes):
            index, wanted = x.indexes[dim], fit.draws.indexes[dim]
            if index.is_unique and wanted.isin(index).all():
                x = x.isel({dim: index.get_indexer(wanted)})
    if sum(size > 1 for size in np.shape(x)) > 1 or np.size(x) != n_points:
        raise ValueError(
            f"`x` has the shape {np.shape(x)}, but `y` has draws at {n_points} points. "
            "Pass one `x` for each; an array `y` is (chain, draw, point) or (draw, point)."
        )
    flat = x if isinstance(x, pd.Index | pd.Series) else np.ravel(x)
    index = pd.Index(
        pd.Series(flat) if np.ma.isMaskedArray(flat) else flat, name=getattr(x, "name", None)
    )
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if index.inferred_type in ("datetime64", "datetime", "date"):
        return pd.to_datetime(index)
    index = index.infer_objects()
    if index.dtype.kind not in "biuf":
        raise TypeError(
            f"`x` must hold numbers or dates, not values such as {index[0]!r}. Convert text with "
            "pd.to_datetime, or draw categories with `plot_forest`."
        )
    values = index.to_numpy(float, na_value=np.nan)
    return pd.Index(np.where(np.isfinite(values), values, np.nan), name=index.name)


def _look_up(name: str, fit: Fit, whole: Fit) -> xr.DataArray:
    """Return the coordinate along the curve, or else the constant data, that has this name."""
    stored = "predictions_constant_data" if fit.group == "predictions" else "constant_data"
    # The data of a `fit=` cannot serve: nothing says that `y` was computed at them.
    data = whole.groups.get(stored, whole.groups.get("constant_data"))
    kept = set(fit.kept_sizes(*fit.draws))
    choices = dict(getattr(data, "data_vars", {}))
    choices |= {key: coord for key, coord in fit.draws.coords.items() if kept & set(coord.dims)}
    if name not in choices and fit.groups and not whole.groups:
        raise ValueError(
            f"`y` has no coordinate {name!r}, and may be for other data than its fit's. Pass the "
            "values of `x`, or the whole fit as `y` with `group` and `var_names`."
        )
    check_names("name for `x`", [name], choices)
    x = choices[name]
    # Predictions at new data may have been added to a fit that still stores the old.
    if name not in fit.draws.coords and any(
        x.sizes[dim] > whole.draws.sizes.get(dim, np.inf) for dim in kept & set(x.dims)
    ):
        warn(
            "The stored {names} has more points than `y`. If `y` is for new data, pass their `x`.",
            [name],
        )
    return x


def _draw_line(ax: Axes, x: np.ndarray, points: np.ndarray, is_angle: bool, color: Any) -> Any:
    """Join the point estimates, with a dot for each that has no neighbour. Return the line."""
    if is_angle:  # the line leaves at one edge and comes back at the other
        jumps = np.flatnonzero(np.abs(np.diff(points)) > np.pi) + 1
        x, points = np.insert(x, jumps, x[jumps]), np.insert(points, jumps, np.nan)
    alone = _alone(np.isfinite(points))
    dots: dict[str, Any] = {"marker": ".", "markevery": alone.tolist()} if alone.any() else {}
    return ax.plot(x, points, color=color, **dots)[0]


def _draw_bands(
    ax: Axes, x: np.ndarray, ends: np.ndarray, is_angle: bool, style: dict, names: list[str]
) -> None:
    """Fill a band for each name, given `ends` of shape (n_points, n_names, 2)."""
    if np.isinf(ends).any():
        ends = np.clip(ends, *canvas.cover(ax, "y", ends))
        ax.set_autoscaley_on(False)  # what is drawn to the edge stays there
    for name, (lower, upper) in zip(
        map(canvas.as_label, names), ends.transpose(1, 2, 0), strict=True
    ):
        alone = _alone(~np.isnan(lower))
        for i, (low, high) in enumerate(_turns(lower, upper) if is_angle else [(lower, upper)]):
            ax.fill_between(x, low, high, linewidth=0, label=None if i else name, **style)
            if alone.any():  # an area needs two points
                ax.vlines(x[alone], low[alone], high[alone], linewidth=4, **style)


def _alone(shown: np.ndarray) -> np.ndarray:
    """Mark the points that are shown while both their neighbours are not."""
    padded = np.pad(shown, 1)
    return shown & ~padded[:-2] & ~padded[2:]


def _turns(lower: np.ndarray, upper: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Unroll a band of arcs, and return the part of it that each turn puts between -pi and pi."""
    known = ~np.isnan(lower)
    if not known.any():
        return [(lower, upper)]
    half = (upper - lower) % TURN / 2
    middle = lower + half
    middle[known] = np.unwrap(middle[known])
    first, last = (
        round(end / TURN) for end in (np.nanmin(middle - half), np.nanmax(middle + half))
    )
    return [
        tuple(np.clip([middle - half - turn * TURN, middle + half - turn * TURN], -np.pi, np.pi))
        for turn in range(first, last + 1)
    ]


def _annotate(ax: Axes, x_name: Any, fit: Fit, names: list[str], color: Any, alpha: float) -> None:
    """Label our own axes, and list the line and each band in the shade that it is seen in."""
    from matplotlib.patches import Patch

    ax.margins(x=0)
    ax.set_xlabel("" if x_name is None else str(x_name), **canvas.AS_TYPED)
    ax.set_ylabel(given_name(fit), **canvas.AS_TYPED)
    # An inner band is seen through all those around it.
    layers = range(len(names) - len(ax.lines), 0, -1)
    patches = [Patch(facecolor=color, alpha=1 - (1 - alpha) ** n, linewidth=0) for n in layers]
    canvas.add_legend(ax, [*ax.lines, *patches], names, loc="best")
