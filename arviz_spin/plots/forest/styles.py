"""The legend's entries, and the colour and marker of each bar."""

import itertools
from collections.abc import Hashable, Mapping, Sequence, Sized
from typing import Any

from arviz_spin.errors import listing
from arviz_spin.notes import warn
from arviz_spin.plots import canvas
from arviz_spin.plots.estimates import method_name

_MARKERS = "osD^vph"


def of_series(
    fits: list[Hashable], methods: list[str], variables: Sequence[Hashable], colors: Any
) -> list[tuple[str, list, str]]:
    """Return the label, each row's colour, and the marker of each method within each fit."""
    labels, keys = [], []
    for fit, method in itertools.product(fits, methods):
        parts = [] if fit is None else [str(fit)]
        if fit is None or len(methods) > 1:
            parts.append(method_name(method))
        labels.append(", ".join(parts))
        # A dict of colours may use the names that were passed, or the legend's.
        passed = [labels[-1], fit, method] if isinstance(colors, Mapping) else []
        keys.append(next((key for key in passed if key in colors), labels[-1]))
    if len(fits) == 1 and (own := _by_row(colors, keys, variables, fits[0] is not None)):
        rows = [own] * len(keys)
    else:
        rows = [[color] * len(variables) for color in canvas.pick_colors(colors, keys)]
    markers = itertools.cycle(_MARKERS[: len(methods)] if len(methods) > 1 else _MARKERS)
    return list(zip(labels, rows, markers, strict=False))


def _by_row(colors: Any, keys: list, variables: Sequence[Hashable], is_named: bool) -> list | None:
    """Return each row's colour, unless those of one fit are meant for the legend's entries."""
    names = list(dict.fromkeys(variables))
    if isinstance(colors, Mapping):
        if all(key in colors for key in keys) or not any(name in colors for name in names):
            return None
    else:
        from matplotlib.colors import is_color_like as is_color

        is_list = isinstance(colors, Sized) and not isinstance(colors, str) and not is_color(colors)
        if len(keys) > 1 or not is_list or len(colors) < 2:
            return None
        if len(colors) == len(variables):
            return canvas.pick_colors(colors, variables)
        if is_named and len(colors) != len(names):  # a palette for any number of fits
            return None
        if len(colors) < len(names):
            warn(f"`colors` has too few for {listing(names)}, so all take the first. Add more.")
            return None
        if len(names) == 1:
            warn("All rows take the first of `colors`. Pass one colour, or one for each row.")
    picked = dict(zip(names, canvas.pick_colors(colors, names), strict=True))
    return [picked[name] for name in variables]
