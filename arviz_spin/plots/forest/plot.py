"""The forest plot."""

import itertools
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal, Unpack

import numpy as np

from arviz_spin.adapters import inputs
from arviz_spin.adapters.selection import Names, as_names
from arviz_spin.api.keywords import USE_ADVICE, Prob, interval_kind
from arviz_spin.api.request import Request, Results
from arviz_spin.core.columns import Column
from arviz_spin.core.options import METHODS, check_choice, check_flag
from arviz_spin.notes import reported
from arviz_spin.output.labels import checked_labeller
from arviz_spin.plots import canvas, densities
from arviz_spin.plots.estimates import CENTRAL, estimate, interval_name, shown_method
from arviz_spin.plots.forest import panels, references, spellings
from arviz_spin.plots.forest.fits import name_fits, prepare_fits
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
    method : str or sequence of str, default "spin"
        An estimator of `hdi`, or several to set side by side; the figure names those that ran.
        "central" is Spin's equal-tailed interval, and ``ci_kind="eti"`` gives those of any method.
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
    from arviz_spin.plots.forest import layout, marks, styles  # these load Matplotlib

    signed = {"var_names": var_names, "prob": prob, "method": method, "density": density}
    keywords, off = spellings.translate({**signed, **options})
    methods, density = _check_methods(keywords.pop("method")), keywords.pop("density")
    ci_kind = interval_kind(keywords.pop("ci_kind", None))
    methods = [CENTRAL] if (methods, ci_kind) == (["spin"], "eti") else methods
    demanding = (name for name in ("likelihood", "gradient", "auto") if name in methods)
    most_demanding = next(demanding, "spin")
    request = Request.parse(plot_forest, keywords.pop("prob"), keywords, most_demanding)
    request = replace(request, probs=_nested_probs(request, "quartiles" not in off))
    check_flag("density", density)
    labeller = checked_labeller(labeller)
    if not isinstance(sharex, bool | np.bool_) and sharex != "auto":
        raise TypeError(f'`sharex` must be True or False, or "auto"; not {sharex!r}.')
    if sharex == "auto" and ax is not None:
        raise TypeError('`sharex="auto"` makes the axes that it needs; pass it or `ax`, not both.')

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
    colors = styles.bar_colors(colors, list(named), methods, variables)

    outline = Column(partial(densities.outlines, prob=max(request.probs)), densities.SHAPE)
    results = {
        name: estimate(
            request,
            fit,
            methods,
            ci_kind,
            point_estimate,
            **{"outline": outline} if density else {},
        )
        for name, fit in transformed(fits, transform, request).items()
    }
    series = list(itertools.product(named, methods))
    bars = _tabulate(rows, series, results, colors, len(request.probs), density)
    parts = panels.split(variables, bars["ends"], sharex)
    if sharex in (False, "auto"):
        compared = [ref.lines + ref.rope for ref in refs]
        panels.warn_of_far_references(variables, bars["ends"], parts, compared)

    labels = [[row.label for row in rows[part]] for part in parts]
    heights = layout.panel_heights(labels, len(series), density)
    markers = styles.markers(len(named), len(methods))
    axes, ours = given or canvas.new_axes(figsize, heights), given is None
    for panel, part in zip(axes, parts, strict=True):
        marks.draw_panel(panel, bars[part], markers, refs[part])
    point = f"{point_estimate.capitalize()} with " if point_estimate else ""
    shown = [shown_method(method, ci_kind, results.values()) for method in methods]
    caption = point + interval_name(request.probs, shown[0] if len(methods) == 1 else None)
    layout.annotate(axes, labels, caption, ours)
    legend = None
    if (len(series) > 1 or None not in named) and "legend" not in off:
        handles = [
            marks.legend_handle(axes[0], *pair) for pair in zip(bars.T, markers, strict=True)
        ]
        legend = layout.add_legend(axes, handles, styles.legend_labels(list(named), shown), ours)
    if ours and figsize is None:
        layout.grow(axes, heights, legend)
    else:
        layout.squeeze(axes, labels, legend)
    return axes[0] if sharex and sharex != "auto" else np.array(axes)


def _check_methods(method: Any) -> list[str]:
    methods = as_names(method)
    for name in methods or [method]:
        check_choice("method", name, (*METHODS, CENTRAL))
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
        of_bars = f" of {n_series} bars each" if most < MOST_ROWS else ""
        raise ValueError(
            f"A forest plot holds at most {most} rows{of_bars}, and these draws need {n_rows:,}. "
            "Select fewer with `var_names` or `coords`."
        )


def _tabulate(
    rows: list[Row],
    series: list[tuple[Hashable, str]],
    results: Mapping[Hashable, Results],
    colors: list[list],
    n_probs: int,
    density: bool,
) -> np.ndarray:
    """Return a record for each row and each (fit, method), with NaN where the fit lacks the row."""
    fields = [
        ("is_present", bool),
        ("color", object),
        ("ends", float, (n_probs, 2)),  # the lowest probability first
        ("point", float),
        ("outline", float, densities.SHAPE if density else (2, 2, 0)),
    ]
    bars = np.full((len(rows), len(series)), np.nan, fields)
    for (i, row), (j, (fit, method)) in itertools.product(enumerate(rows), enumerate(series)):
        bar = bars[i, j]
        bar["is_present"], bar["color"] = fit in row.positions, colors[i][j]
        if bar["is_present"]:
            result, at = results[fit][row.variable], row.positions[fit]
            bar["ends"], bar["point"] = result[method][at], result[f"{method} point"][at]
            bar["outline"] = result["outline"][at] if density else np.nan
    return bars
