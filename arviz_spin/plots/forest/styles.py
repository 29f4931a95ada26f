"""The legend's entries, and the colour and marker of each bar."""

import itertools
from collections.abc import Hashable, Mapping, Sequence, Sized
from typing import Any

from matplotlib.colors import is_color_like as is_color

from arviz_spin.notes import warn
from arviz_spin.plots import canvas
from arviz_spin.plots.estimates import method_name

_MARKERS = "osD^vph"


def legend_labels(fits: list[Hashable], methods: list[str]) -> list[str]:
    """Name each series, which is one method on one fit, by what tells it from the others."""
    return [
        name if fit is None else f"{fit}, {name}" if len(methods) > 1 else str(fit)
        for fit, name in itertools.product(fits, map(method_name, methods))
    ]


def markers(n_fits: int, n_methods: int) -> list[str]:
    """Return the marker of each series. It shows the method, or with one method the fit."""
    cycle = itertools.cycle(_MARKERS[:n_methods] if n_methods > 1 else _MARKERS)
    return list(itertools.islice(cycle, n_fits * n_methods))


def bar_colors(
    colors: Any, fits: list[Hashable], methods: list[str], variables: Sequence[Hashable]
) -> list[list]:
    """Return the colour of each bar, by row and then by series."""
    keys: list = legend_labels(fits, methods)
    if isinstance(colors, Mapping):  # may use the legend's names, or those that were passed
        keys = [
            next((key for key in (label, *passed) if key in colors), label)
            for label, passed in zip(keys, itertools.product(fits, methods), strict=True)
        ]
    if len(fits) == 1 and (by_row := _by_row(colors, keys, variables, fits[0] is not None)):
        return [[color] * len(keys) for color in by_row]
    return [canvas.pick_colors(colors, keys)] * len(variables)


def _by_row(colors: Any, keys: list, variables: Sequence[Hashable], is_named: bool) -> list | None:
    """Return each row's colour, unless those of one fit are meant for the legend's entries."""
    names = list(dict.fromkeys(variables))
    if isinstance(colors, Mapping):
        if all(key in colors for key in keys) or not any(name in colors for name in names):
            return None
    else:
        is_list = isinstance(colors, Sized) and not isinstance(colors, str) and not is_color(colors)
        if len(keys) > 1 or not is_list or len(colors) < 2:
            return None
        if len(colors) == len(variables):
            return canvas.pick_colors(colors, variables)
        if is_named and len(colors) != len(names):  # a palette for any number of fits
            return None
        if len(colors) < len(names):
            warn("`colors` has too few for {names}, so all take the first. Add more.", names)
            return None
        if len(names) == 1:
            warn("All rows take the first of `colors`. Pass one colour, or one for each row.")
    picked = dict(zip(names, canvas.pick_colors(colors, names), strict=True))
    return [picked[name] for name in variables]
