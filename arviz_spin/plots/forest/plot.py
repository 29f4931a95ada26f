"""The forest plot."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, Unpack

import numpy as np

from arviz_spin.adapters import inputs
from arviz_spin.adapters.selection import Names, as_names
from arviz_spin.api.keywords import USE_ADVICE, Prob
from arviz_spin.api.request import Request
from arviz_spin.core.options import METHODS, check_choice, check_flag
from arviz_spin.notes import reported
from arviz_spin.output.labels import checked_labeller
from arviz_spin.plots import canvas, densities
from arviz_spin.plots.estimates import CENTRAL, Estimate, estimate, method_name, percent
from arviz_spin.plots.forest import layout, panels, references, spellings, styles
from arviz_spin.plots.forest.fits import name_fits, prepare_fits
from arviz_spin.plots.forest.marks import Series, draw_panel
from arviz_spin.plots.forest.rows import Row, gather
from arviz_spin.plots.forest.transforms import transformed

# At either limit the figure is some metres tall.
MOST_ROWS = 300
MOST_BARS = 1500

_INNER_PROB = 0.5


@reported()
def plot_forest(
    data: Any,
    var_names: Names = None,
    *,
    prob: Prob = None,
    method: str | Sequence[str] = "spin",
    model_names: Sequence[str] | None = None,
    point_estimate: str | None = "median",
    transform: Callable | Mapping[Any, Callable] | None = None,
    density: bool = False,
    labeller: Any = None,
    colors: Any = None,
    ref_val: Any = None,
    rope: Any = None,
    sharex: bool | Literal["auto"] = True,
    figsize: tuple[float, float] | None = None,
    ax: Any = None,
    **options: Unpack[spellings.ArvizKeywords],
) -> Any:
    """Draw a row for each scalar: a thick 50% interval, a thin outer one, and a point estimate.

    Parameters
    ----------
    data : fit, list of fits, or dict of name to fit
        A fit is anything that `hdi` takes. Several are compared row by row, and need not have the
        same variables or coordinates. At most 300 rows and 1,500 bars are drawn.
    var_names : str or sequence of str, optional
        The variables to show, from top to bottom; ``~name`` leaves one out.
    prob : float or sequence of float, optional
        The probability of the outer interval, by default ArviZ's. A sequence gives all intervals,
        so that 50% is not added.
    method : {"spin", "smooth", "gradient", "empirical", "central"} or several, default "spin"
        The estimator, or several to set side by side. Central intervals are those of `eti`.
    model_names : sequence of str, optional
        The fits' names in the legend.
    point_estimate : {"median", "mean", "mode", None}, default "median"
        What the marker shows.
    transform : callable, or dict of them by variable, optional
        Applied to a variable's selected draws, a `DataArray`, before anything is estimated. Bounds
        are on the scale before it, and carry over if it is monotone. `ref_val` and `rope` are on
        the scale after it.
    density : bool, default False
        Whether to draw each row's density above its interval.
    labeller : ArviZ labeller, optional
        Writes the row labels, which are drawn as typed.
    colors : colour, sequence of colours or dict, optional
        One for all bars, or one for each entry of the legend, in order or by name. For one fit,
        also one for each variable.
    ref_val : float, sequence of float, or dict of them by variable, optional
        Where to draw reference lines.
    rope : (lower, upper), or dict of such pairs by variable, optional
        A region of practical equivalence to shade. An end may be infinite.
    sharex : bool or "auto", default True
        False gives each variable its own axes and scale. "auto" starts new axes only where a
        shared scale would shrink a variable's intervals to dots; True warns of that.
    figsize : (width, height), optional
        In inches. By default the figure grows to fit its rows and labels.
    ax : Axes or sequence of Axes, optional
        Where to draw; with ``sharex=False``, one for each variable.
    **options
        The other keywords of `hdi`, such as ``bounds``, ``coords`` and ``circular``. For several
        fits, ``model`` may be a list or dict with a PyMC model for each. ArviZ's spellings, such
        as ``combined``, ``ci_probs`` and ``kind``, work too.

    Returns
    -------
    Axes or ndarray of Axes
        An array unless `sharex` is True.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> import numpy as np
    >>> import arviz_spin
    >>> draws = {"wait": np.random.default_rng(1).exponential(size=(4, 500, 2))}
    >>> ax = arviz_spin.plot_forest(draws, method=["spin", "central"], bounds=(0, None))
    >>> [label.get_text() for label in ax.get_yticklabels()]
    ['wait[0]', 'wait[1]']
    >>> plt.close(ax.figure)
    """
    signed = {"var_names": var_names, "prob": prob, "method": method, "density": density}
    keywords, off = spellings.translate({**signed, **options})
    methods, density = _check_methods(keywords.pop("method")), keywords.pop("density")
    most_demanding = "gradient" if "gradient" in methods else "spin"
    request = Request.parse(plot_forest, keywords.pop("prob"), keywords, most_demanding)
    request = replace(request, probs=_nested_probs(request, "quartiles" not in off))
    check_flag("density", density)
    labeller = checked_labeller(labeller)
    _check_sharex(sharex, ax)

    named = name_fits(data, model_names, keywords.get("group"))
    if "combined" in off and not all(inputs.form_of(fit).is_labelled for fit in named.values()):
        raise TypeError(f'`combined=False` needs named draws, as in {{"x": array}}. {USE_ADVICE}')
    fits = prepare_fits(named, request)
    for fit in fits.values():  # before labels are made for what may be millions
        _check_size(sum(map(fit.n_scalars, fit.draws)), len(named) * len(methods))
    rows = gather(fits, keywords, labeller, by_chain="combined" in off)
    if not rows:
        raise ValueError("The selected variables hold no scalars, so there is nothing to draw.")
    _check_size(len(rows), len(named) * len(methods))
    variables = [row.variable for row in rows]
    is_angle = {name: name in fit.angles for fit in fits.values() for name in fit.draws}
    refs = references.of_rows(ref_val, rope, rows, is_angle)
    given = canvas.given_axes(ax, figsize, 1 if sharex else len(set(variables)))
    looks = styles.of_series(list(named), methods, variables, colors)

    by_fit = {
        name: estimate(request, fit, methods, point_estimate, density)
        for name, fit in transformed(fits, transform, request).items()
    }
    pairs, n_probs = itertools.product(named, range(len(methods))), len(request.probs)
    series = [
        Series(label, own, marker, *_values(rows, name, by_fit.get(name, {}), i, n_probs, density))
        for (label, own, marker), (name, i) in zip(looks, pairs, strict=True)
    ]

    ends = np.stack([each.ends for each in series], axis=1)
    parts = panels.split(variables, ends, sharex)
    if sharex in (False, "auto"):
        panels.warn_of_far_references(
            variables, ends, parts, [ref.lines + ref.rope for ref in refs]
        )
    labels = [[row.label for row in rows[part]] for part in parts]
    heights = layout.panel_heights(labels, len(series), density)
    ours = given is None
    axes = given or canvas.new_axes(figsize, heights)
    for each, part in zip(axes, parts, strict=True):
        draw_panel(each, part, series, refs)
    layout.annotate(axes, labels, _caption(request.probs, methods, point_estimate), ours)
    has_legend = (len(series) > 1 or None not in named) and "legend" not in off
    legend = layout.add_legend(axes, series, ours) if has_legend else None
    if ours and figsize is None:
        layout.grow(axes, heights, legend)
    else:
        layout.squeeze(axes, labels, legend)
    return axes[0] if sharex and sharex != "auto" else np.array(axes)


def _check_sharex(sharex: Any, ax: Any) -> None:
    if isinstance(sharex, bool | np.bool_):
        return
    if sharex != "auto":
        raise TypeError(f'`sharex` must be True or False, or "auto"; not {sharex!r}.')
    if ax is not None:
        raise TypeError('`sharex="auto"` makes the axes that it needs; pass it or `ax`, not both.')


def _check_methods(method: Any) -> list[str]:
    methods = as_names(method)
    for each in methods or [method]:
        check_choice("method", each, (*METHODS, CENTRAL))
    if len(set(methods)) < len(methods):
        raise ValueError(f"`method` repeats a value: {methods}. Pass each one once.")
    return methods


def _nested_probs(request: Request, with_inner: bool) -> tuple[float, ...]:
    if with_inner and not request.has_prob_axis and request.probs[0] > _INNER_PROB:
        return (_INNER_PROB, *request.probs)
    return tuple(sorted(request.probs))


def _check_size(n_rows: int, n_series: int) -> None:
    most = min(MOST_ROWS, MOST_BARS // n_series)
    if n_rows > most:
        each = f" of {n_series} bars each" if most < MOST_ROWS else ""
        raise ValueError(
            f"A forest plot holds at most {most} rows{each}, and these draws need {n_rows:,}. "
            "Select fewer with `var_names` or `coords`."
        )


def _values(
    rows: list[Row],
    fit: Hashable,
    estimates: Mapping[Hashable, Estimate],
    method: int,
    n_probs: int,
    density: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray | None]:
    """Return which rows a fit has, and their ends, points and outlines."""
    present = np.array([fit in row.positions for row in rows])
    ends, points = np.full((len(rows), n_probs, 2), np.nan), np.full(len(rows), np.nan)
    outlines = np.full((len(rows), *densities.SHAPE), np.nan) if density else None
    for i in np.flatnonzero(present):
        found, position = estimates[rows[i].variable], rows[i].positions[fit]
        ends[i], points[i] = found.ends[position][method], found.points[position]
        if outlines is not None and found.outlines is not None:
            outlines[i] = found.outlines[position]
    return present, ends, points, outlines


def _caption(probs: tuple[float, ...], methods: list[str], point_estimate: str | None) -> str:
    *inner, outer = map(percent, probs)
    levels = f"{', '.join(inner)} and {outer}" if inner else outer
    method = f" {method_name(methods[0])}" if len(methods) == 1 else ""
    point = f"{point_estimate.capitalize()} with " if point_estimate else ""
    return f"{point}{levels}{method} interval{'s' if inner else ''}"
