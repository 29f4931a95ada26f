"""How Spin arrives at one interval."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from arviz_spin.adapters.fit import Fit
from arviz_spin.api.keywords import Keywords, Prob
from arviz_spin.api.one_scalar import only_scalar
from arviz_spin.api.request import Request
from arviz_spin.core import circular, ladder
from arviz_spin.core.rank_weights import explain
from arviz_spin.core.sample import Sample
from arviz_spin.core.support import support_of
from arviz_spin.core.targets import Hdi
from arviz_spin.notes import reported
from arviz_spin.plots import canvas
from arviz_spin.plots.estimates import estimate, given_name, interval_name, shown_method

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIGSIZE = (7.0, 4.0)
_SIDES = ("lower", "upper")
_BINS = 50
_LEGEND_SCALE = 0.85
# A rug of more draws is a solid stripe.
_MOST_IN_RUG = 5000
# A kernel this many times as tall as the other would flatten it, and is cut off.
_TOWERING = 8
# Shares of the tallest kernel: the depth of a bar's lane, and the room above for the legend.
_LANE, _HEADROOM = 0.08, 0.4


@reported()
def plot_weights(
    draws: Any,
    prob: Prob = None,
    *,
    method: str = "spin",
    colors: Any = None,
    figsize: tuple[float, float] | None = None,
    ax: Axes | None = None,
    **options: Unpack[Keywords],
) -> Axes:
    """Draw one scalar's draws, its empirical and Spin intervals, and the weights behind each end.

    Parameters
    ----------
    draws, prob
        As in `spin`.
    method : {"spin", "auto", "smooth", "gradient", "empirical"}, default "spin"
        Smooth has no weights, so its interval is added below Spin's. Empirical shows only that
        interval, each end of which is a single draw.
    colors : colour, pair of colours or dict, optional
        For the weights of the ``"lower"`` and the ``"upper"`` end.
    figsize : (width, height), optional
        In inches.
    ax : Axes, optional
        Where to draw.
    **options
        The other keywords of `hdi`, such as ``bounds``, ``var_names`` and ``coords``. Circular
        draws are unrolled around the interval, so the axis may run past pi.

    Returns
    -------
    Axes

    See Also
    --------
    spin : The weights as numbers.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> import numpy as np
    >>> import arviz_spin
    >>> ax = arviz_spin.plot_weights(np.random.default_rng(1).gamma(3, size=500), 0.9)
    >>> ax.get_legend_handles_labels()[1][-2:]
    ['90% empirical interval', '90% Spin interval']
    >>> plt.close(ax.figure)
    """
    request = Request.parse(plot_weights, prob, options, method)
    if len(request.probs) > 1:
        raise TypeError("`plot_weights` takes one probability; `plot_forest` takes several.")
    given = canvas.given_axes(ax, figsize)
    colors = canvas.pick_colors(colors, _SIDES)
    fit = request.prepare(request.read(draws))
    name, sample = only_scalar(request, fit, "plot_weights")
    if sample is None or not np.isfinite(sample.values).any():
        hint = "" if request.options.skipna else " Pass `skipna=True` to ignore NaN."
        raise ValueError(f"The draws of {name!r} give no finite interval to explain.{hint}")
    request.warn_of_too_few({name: sample.size})
    with np.errstate(all="ignore"):
        values, ends, points, weights = _explained(sample, request, fit)

    ax = (given or canvas.new_axes(figsize or _FIGSIZE))[0]
    edges = _frame(ax, values, np.concatenate([*ends.values(), points[weights.any(axis=0)]]))
    kernels = [_kernel(points, of_end) for of_end in weights]
    shorter, taller = sorted(heights.max() for _, heights in kernels)
    top = 1.25 * shorter if taller > _TOWERING * shorter else taller
    _draw_draws(ax, values, edges, top)
    for side, (at, heights), color in zip(_SIDES, kernels, colors, strict=True):
        _draw_kernel(ax, at.clip(*edges), heights, top, color, f"Weights of the {side} end")
    _draw_intervals(ax, ends, request.probs, edges, top)
    _annotate(ax, given_name(fit) or "Value", top, len(ends))
    return ax


def _explained(
    sample: Sample, request: Request, fit: Fit
) -> tuple[np.ndarray, dict[str, np.ndarray], np.ndarray, np.ndarray]:
    """Return the sorted draws, the ends by method, and the points and weights behind two ends.

    Angles are unrolled around the interval.
    """
    target, method = Hdi(request.probs[0]), request.options.method

    def ends_by(method: str) -> np.ndarray:
        return ladder.estimate(sample, target, replace(request.options, method=method)).ends[0]

    on_a_line, ends = sample, {"empirical": ends_by("empirical")}
    if is_angle := sample.support["is_circular"][0]:
        unrolled = circular.cut_open(sample.values, target.prob, by_mean=False)
        on_a_line = Sample.of_sorted(unrolled, support_of(1))
    values = on_a_line.values[0]
    if method != "empirical":
        by_spin = replace(request.options, method="spin")
        ends["spin"], points, weights = explain(on_a_line, target, by_spin)
    if request.options.takes_gradients:  # which need the draws in their order
        results = estimate(request, fit, [method], "hdi", None)
        shown = shown_method(method, "hdi", [results])
        ends[shown] = np.ravel([result[method] for result in results.values()])
    elif method not in ends:
        ends[method] = ends_by(method)
    for name, (lower, upper) in ends.items() if is_angle else ():
        start = circular.wrap(lower, (values[0] + values[-1]) / 2)
        ends[name] = start + np.array([0, (upper - lower) % circular.TURN])
    if method == "empirical":  # each end is one draw
        points, weights = ends[method], np.eye(2)
    return values, ends, points, weights


def _kernel(points: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the values that carry weight, and how much. Equal draws add up."""
    at, which = np.unique(points[weights > 0], return_inverse=True)
    return at, np.bincount(which, weights[weights > 0])


def _frame(ax: Axes, values: np.ndarray, wanted: np.ndarray) -> tuple[float, float]:
    """Show all that is wanted and the draws around it, but not a tail that would dwarf it."""
    finite = values[np.isfinite(values)]
    if np.isfinite(wanted).all() and (reach := np.ptp(wanted) / 2):
        finite = finite.clip(wanted.min() - reach, wanted.max() + reach)
    edges = canvas.cover(ax, "x", np.append(wanted, finite[[0, -1]]))
    ax.set_autoscalex_on(False)
    return edges


def _draw_draws(ax: Axes, values: np.ndarray, edges: tuple[float, float], top: float) -> None:
    """Draw the draws in view as a histogram of height `top`, above a rug."""
    seen = values[(edges[0] <= values) & (values <= edges[1])]
    counts, bins = np.histogram(seen, _bins(seen, edges))
    heights = top * counts / counts.max(initial=1)
    ax.stairs(heights, bins, fill=True, color="0.5", alpha=0.2, linewidth=0, label="Draws")
    rug = seen[:: len(seen) // _MOST_IN_RUG + 1]
    below = np.full(len(rug), -_LANE * top / 2)
    ax.plot(rug, below, "|", color=canvas.MUTED, alpha=0.4, markersize=6, markeredgewidth=0.5)


def _bins(values: np.ndarray, edges: tuple[float, float]) -> np.ndarray:
    """Return the edges of a histogram's bins, for sorted values."""
    if not len(values) or values[0] == values[-1]:
        return np.linspace(*edges, 2 * _BINS)  # an odd number, so that one is in the middle
    low, high = values[[0, -1]]
    if high - low >= 1 and (values == np.rint(values)).all():
        # Each bin holds as many whole numbers.
        step = np.ceil((high - low + 1) / _BINS)
        return low - 0.5 + step * np.arange(np.ceil((high - low + 1) / step) + 1)
    return np.linspace(low, high, int(np.clip(np.sqrt(len(values)), 10, _BINS)) + 1)


def _draw_kernel(
    ax: Axes, at: np.ndarray, heights: np.ndarray, top: float, color: Any, label: str
) -> None:
    """Draw a stem for each weight. Those above `top` are cut off, and the tallest is labelled."""
    ax.vlines(at, 0, heights.clip(max=top), color=color, lw=1 if len(at) > 1 else 2, label=label)
    if heights.max() > top:
        peak = at[heights.argmax()]
        ax.plot(at[heights > top], np.full((heights > top).sum(), top), "^", color=color)
        above: dict[str, Any] = {"xytext": (0, 5), "textcoords": "offset points", "ha": "center"}
        ax.annotate(f"{heights.max():.2g}", (peak, top), color=color, fontsize="small", **above)


def _draw_intervals(
    ax: Axes, ends: dict[str, np.ndarray], probs: tuple, edges: tuple[float, float], top: float
) -> None:
    """Draw each method's interval in a lane below the rug, with an arrow for an infinite end."""
    for lane, (method, pair) in enumerate(ends.items()):
        color = canvas.MUTED if method == "empirical" else ax.xaxis.label.get_color()
        dashes = {"empirical": "--", "spin": "-"}.get(method, ":")
        x, y = pair.clip(*edges), np.full(2, -_LANE * top * (lane + 1.6))
        ax.plot(
            x, y, color=color, linestyle=dashes, linewidth=1.5, label=interval_name(probs, method)
        )
        for end, at in zip(pair, x, strict=True):
            marker = "|" if np.isfinite(end) else "<>"[int(end > 0)]
            ax.plot(at, y[0], marker, color=color, markeredgewidth=1.5, clip_on=False)


def _annotate(ax: Axes, name: str, top: float, n_intervals: int) -> None:
    ax.set_ylim(-_LANE * top * (n_intervals + 1.4), top * (1 + _HEADROOM))
    ax.set_yticks([tick for tick in ax.get_yticks() if 0 <= tick <= top * 1.001])
    if not ax.spines["top"].get_visible():
        ax.spines["left"].set_bounds(0, top)
    ax.set_xlabel(name, **canvas.AS_TYPED)
    ax.set_ylabel("Weight")
    size = _LEGEND_SCALE * canvas.font_size("legend.fontsize")
    style: dict[str, Any] = {"loc": "upper center", "ncols": 2}
    legend = canvas.add_legend(ax, *ax.get_legend_handles_labels(), fontsize=size, **style)
    if (share := ax.bbox.width / legend.get_window_extent().width) < 1:
        canvas.add_legend(ax, *ax.get_legend_handles_labels(), fontsize=0.9 * share * size, **style)
