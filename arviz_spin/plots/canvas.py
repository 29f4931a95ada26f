"""What all figures share: axes, colours, and text that is drawn as typed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from arviz_spin.errors import listing
from arviz_spin.output.escaping import for_latex

if TYPE_CHECKING:
    from matplotlib.axes import Axes

AS_TYPED: dict[str, Any] = {"parse_math": False, "usetex": False}
# Grey and translucent, so that they suit light and dark styles.
SHADE = (0.5, 0.5, 0.5, 0.1)
MUTED = "0.45"


def given_axes(ax: Any, figsize: Any, count: int = 1) -> list[Axes] | None:
    """Return the user's axes as a list of `count`, or None if a figure is to be opened."""
    from matplotlib.axes import Axes

    if ax is None:
        return None
    if figsize is not None:
        raise TypeError("`figsize` is for a new figure; pass it or `ax`, not both.")
    axes = list(np.ravel(ax))
    if not all(isinstance(panel, Axes) for panel in axes):
        raise TypeError(f"`ax` must be Matplotlib axes, not {ax!r}.")
    if len(axes) != count:
        raise ValueError(f"This plot needs {count} axes in `ax`, not {len(axes)}.")
    if any(one.get_shared_y_axes().joined(one, other) for one, other in combinations(axes, 2)):
        raise ValueError("Each of `ax` gets its own rows, so make them without `sharey`.")
    return axes


def new_axes(figsize: Any, heights: Sequence[float] = (1,)) -> list[Axes]:
    """Open a figure with a column of axes, which keeps its text inside itself when saved."""
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=figsize, layout="constrained")
    axes = list(figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0])
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return axes


def pick_colors(colors: Any, names: Sequence[Any], keyword: str = "colors") -> list[Any]:
    """Return a colour for each name: the user's, or else all different ones from the style."""
    import matplotlib

    is_color = matplotlib.colors.is_color_like
    if colors is None or (isinstance(colors, str) and colors == "cycle"):
        cycle = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", [])
        if len(cycle) >= len(names):
            return list(cycle[: len(names)])
        return list(map(tuple, matplotlib.colormaps["turbo"](np.linspace(0.05, 0.95, len(names)))))
    if isinstance(colors, Mapping):
        picked = [colors[name] for name in names if name in colors]
    elif isinstance(colors, str) or not np.iterable(colors) or is_color(colors):
        picked = [colors] * len(names)
    else:
        picked = list(colors)[: len(names)]
    if len(picked) < len(names):
        raise ValueError(f"`{keyword}` needs a colour for each of {listing(names)}.")
    for color in picked:
        if not is_color(color):
            raise ValueError(f"{color!r} in `{keyword}` is no colour; pass one such as 'C0'.")
    return picked


def add_legend(parent: Any, handles: Sequence[Any], labels: Sequence[str], **where: Any) -> Any:
    """Add a legend to axes or a figure, with its labels as typed, and return it."""
    # Matplotlib drops a label that starts with an underscore, so the text goes in afterwards.
    legend = parent.legend(handles, ["label"] * len(handles), **{"frameon": False, **where})
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **AS_TYPED)
    return legend


def as_label(text: str) -> str:
    """Return the artist's label for which the user's own ``ax.legend()`` shows `text` as typed."""
    from matplotlib import rcParams

    if rcParams["text.usetex"]:
        return for_latex(text)
    text = text.replace("$", r"\$") if rcParams["text.parse_math"] else text
    # Matplotlib would leave out an entry that starts with an underscore.
    return "\N{ZERO WIDTH SPACE}" + text if text.startswith("_") else text


def font_size(setting: Any) -> float:
    """Return the size in points that the style gives to some text, such as ``ytick.labelsize``."""
    from matplotlib import font_manager, rcParams

    return font_manager.FontProperties(size=rcParams[setting]).get_size_in_points()


def cover(ax: Axes, axis: str, values: Any) -> tuple[float, float]:
    """Let the axis "x" or "y" take in the finite values, and return its lowest and highest."""
    finite = np.asarray(values, float)[np.isfinite(values)]
    ax.update_datalim(np.column_stack([finite, finite]), updatex=axis == "x", updatey=axis == "y")
    ax.autoscale_view(scalex=axis == "x", scaley=axis == "y")
    return ax.get_xbound() if axis == "x" else ax.get_ybound()
