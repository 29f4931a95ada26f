"""How Spin arrives at one interval."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from arviz_spin.api.keywords import Keywords, Prob
from arviz_spin.api.one_scalar import only_scalar
from arviz_spin.api.request import Request
from arviz_spin.core import circular
from arviz_spin.core.rank_weights import explain
from arviz_spin.core.sample import Sample
from arviz_spin.core.support import support_of
from arviz_spin.core.targets import Hdi
from arviz_spin.notes import reported
from arviz_spin.plots import canvas
from arviz_spin.plots.estimates import estimate, given_name, method_name, percent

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
    method : {"spin", "smooth", "gradient", "empirical"}, default "spin"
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
    methods = ["empirical"] if method == "empirical" else ["empirical", "spin"]
    methods += [method] * request.options.is_smooth
    ends = estimate(request, fit, methods, None)[name].ends.reshape(-1, 2)
    if sample is None or not np.isfinite(sample.values).any():
        hint = "" if request.options.skipna else " Pass `skipna=True` to ignore NaN."
        raise ValueError(f"The draws of {name!r} give no finite interval to explain.{hint}")
    if name in fit.angles:
        on_a_line = circular.cut_open(sample.values, request.probs[0], by_mean=False)
        sample = Sample.of_sorted(on_a_line, support_of(1))
    values = sample.values[0]
    if name in fit.angles:
        lower = circular.wrap(ends[:, 0], (values[0] + values[-1]) / 2)
        ends = np.column_stack([lower, lower + np.diff(ends).ravel() % circular.TURN])
    if method == "empirical":
        points, weights = ends[0], np.eye(2)
    else:
        with np.errstate(all="ignore"):
            _, points, weights = explain(sample, Hdi(request.probs[0]), request.options)

    ax = (given or canvas.new_axes(figsize or _FIGSIZE))[0]
    edges = _frame(ax, values, np.append(ends, points[weights.any(axis=0)]))
    kernels = [_kernel(points, each) for each in weights]
    shorter, taller = sorted(heights.max() for _, heights in kernels)
    top = 1.25 * shorter if taller > _TOWERING * shorter else taller
    _draw_draws(ax, values, edges, top)
    for side, (at, heights), color in zip(_SIDES, kernels, colors, strict=True):
        _draw_kernel(ax, at.clip(*edges), heights, top, color, f"Weights of the {side} end")
    _draw_intervals(ax, dict(zip(methods, ends, strict=True)), request.probs[0], edges, top)
    _annotate(ax, given_name(fit) or "Value", top, len(methods))
    return ax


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
    seen = values[(edges[0] <= values) & (values <= edges[1])]
    counts, bins = _histogram(seen, edges)
    heights = top * counts / max(counts.max(), 1)
    ax.stairs(heights, bins, fill=True, color="0.5", alpha=0.2, linewidth=0, label="Draws")
    rug = seen[:: len(seen) // _MOST_IN_RUG + 1]
    below = np.full(len(rug), -_LANE * top / 2)
    ax.plot(rug, below, "|", color=canvas.MUTED, alpha=0.4, markersize=6, markeredgewidth=0.5)


def _histogram(values: np.ndarray, edges: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    if not len(values) or values[0] == values[-1]:
        bins = np.linspace(*edges, 2 * _BINS)  # an odd number, so that one is in the middle
        return np.histogram(values, bins)[0], bins
    low, high = values[[0, -1]]
    if high - low >= 1 and (values == np.rint(values)).all():
        # Each bin holds as many whole numbers.
        step = np.ceil((high - low + 1) / _BINS)
        bins = low - 0.5 + step * np.arange(np.ceil((high - low + 1) / step) + 1)
    else:
        bins = np.linspace(low, high, int(np.clip(np.sqrt(len(values)), 10, _BINS)) + 1)
    return np.histogram(values, bins)[0], bins


def _draw_kernel(
    ax: Axes, at: np.ndarray, heights: np.ndarray, top: float, color: Any, label: str
) -> None:
    width = 1 if len(at) > 1 else 2
    ax.vlines(at, 0, heights.clip(max=top), color=color, linewidth=width, label=label)
    if heights.max() > top:
        peak = at[heights.argmax()]
        ax.plot(at[heights > top], np.full((heights > top).sum(), top), "^", color=color)
        above: dict[str, Any] = {"xytext": (0, 5), "textcoords": "offset points", "ha": "center"}
        ax.annotate(f"{heights.max():.2g}", (peak, top), color=color, fontsize="small", **above)


def _draw_intervals(
    ax: Axes, ends: dict[str, np.ndarray], prob: float, edges: tuple[float, float], top: float
) -> None:
    ink = ax.xaxis.label.get_color()
    styles = {"empirical": (canvas.MUTED, "--"), "spin": (ink, "-")}
    styles["smooth"] = styles["gradient"] = (ink, ":")
    for lane, (method, pair) in enumerate(ends.items()):
        color, dashes = styles[method]
        x, y = pair.clip(*edges), np.full(2, -_LANE * top * (lane + 1.6))
        label = f"{percent(prob)} {method_name(method)} interval"
        ax.plot(x, y, color=color, linestyle=dashes, linewidth=1.5, label=label)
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
    handles, labels = ax.get_legend_handles_labels()
    place = partial(canvas.add_legend, ax, handles, labels, loc="upper center", ncols=2)
    size = _LEGEND_SCALE * canvas.font_size("legend.fontsize")
    share = ax.bbox.width / place(fontsize=size).get_window_extent().width
    if share < 1:
        place(fontsize=0.9 * share * size)
