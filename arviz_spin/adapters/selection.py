"""Choosing variables, labels and the dimensions to pool, as ArviZ does."""

import re
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from arviz_spin import compat
from arviz_spin.adapters import padding
from arviz_spin.adapters.tables.columns import not_numbers
from arviz_spin.errors import UnknownNameError, check_names, listing, unknown
from arviz_spin.notes import warn

SAMPLE_DIMS = ("chain", "draw", "sample")

Names: TypeAlias = Hashable | Iterable[Hashable]
Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)


def as_names(names: Any) -> list:
    """Return one name or several as a list."""
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]


def all_names(draws: xr.Dataset) -> list[Hashable]:
    """Return the variables, and the sampler's statistics among the coordinates."""
    return [*draws.data_vars, *padding.per_draw_coords(draws)]


def chosen_names(
    draws: xr.Dataset, var_names: Names, filter_vars: str | None
) -> list[Hashable] | None:
    """Return the named variables in the order given, without those named after a ``~``.

    A sampler's statistics count only when they are asked for. None stands for all variables.
    An element stands for its whole array, from which `elements.picked` takes it later.
    """
    check_names("filter_vars", [filter_vars], (None, "like", "regex"))
    if var_names is None:
        return None
    available, statistics = list(draws.data_vars), padding.per_draw_coords(draws)
    wanted: list[Hashable] = []
    unwanted: list[Hashable] = []
    for name in as_names(var_names):
        negated = isinstance(name, str) and name.startswith("~") and name not in available
        pattern = name[1:] if negated else name
        found = _matching(pattern, available, filter_vars)
        found = found or _matching(pattern, statistics, filter_vars)
        if not found and filter_vars is None:
            if (array := array_of(pattern, available)) is None:
                raise UnknownNameError(unknown("variable", pattern, available))
            found = [] if negated else [array]
        (unwanted if negated else wanted).extend(found)
    if filter_vars is not None:
        wanted = sorted(wanted, key=(available + statistics).index)
    # As in ArviZ, a name with ~ starts from all variables; but not if others are asked for too.
    only_negated = all(str(name).startswith("~") for name in as_names(var_names))
    if only_negated and not wanted and len(as_names(var_names)):
        wanted = available
    chosen = [name for name in dict.fromkeys(wanted) if name not in unwanted]
    if not chosen:
        raise UnknownNameError(
            f"`var_names={var_names!r}` leaves no variable; choose from {listing(available)}."
        )
    return chosen


def array_of(label: Any, names: Collection[Hashable]) -> Hashable | None:
    """Return the variable of which a label such as ``theta[Choate]`` would name an element."""
    if not isinstance(label, str) or label in names:
        return None
    arrays = (name for name in names if label.startswith(f"{name}["))
    return max(arrays, key=lambda name: len(str(name)), default=None)


def pick_variables(draws: xr.Dataset, names: Iterable[Hashable] | None) -> xr.Dataset:
    """Keep these variables, or for None all. A coordinate among them becomes a variable."""
    if names is None:
        return draws
    names = list(names)
    coords = [name for name in names if name not in draws.data_vars]
    return (draws.reset_coords(coords) if coords else draws)[names]


def numeric_draws(draws: xr.Dataset, pooled: tuple[Hashable, ...]) -> list[Hashable] | None:
    """Return the variables that hold numeric draws, or None if all do, and warn about the rest."""
    needed = set(pooled) - {"chain"} or set(pooled)
    variables = {name: draws.variables[name] for name in draws.data_vars}
    text = [name for name, variable in variables.items() if variable.dtype.kind not in "biuf"]
    fixed = [
        name for name in variables if name not in text and needed.isdisjoint(variables[name].dims)
    ]
    reasons = [not_numbers(text)] if text else []
    if fixed:
        reasons.append(f"{listing(fixed)} (no dimension {listing(needed)})")
    if len(text + fixed) == len(variables):
        error = ValueError if fixed else TypeError
        raise error(f"No variable holds numeric draws: {'; '.join(reasons)}.")
    if not reasons:
        return None
    warn("Left out {reasons}.", reasons="; ".join(reasons))
    return [name for name in variables if name not in text + fixed]


def pick_angles(circular: Any, names: Collection[Hashable]) -> frozenset[Hashable]:
    """Return those of `names` that `circular` declares to be angles."""
    if circular is None or isinstance(circular, bool | np.bool_):
        return frozenset(names if circular else ())
    check_names("variable in `circular`", angles := as_names(circular), names)
    return frozenset(angles)


def pick_labels(part: Labelled, coords: Mapping | None, whole: xr.Dataset) -> Labelled:
    """Select labels along those of the dimensions of `whole` that `part` has."""
    if coords is None:
        return part
    if not isinstance(coords, Mapping):
        raise TypeError(f"`coords` must map dimensions to labels, not be {coords!r}.")
    for dim, labels in coords.items():
        if dim not in whole.dims and dim not in whole.xindexes:
            raise UnknownNameError(unknown("dimension", dim, whole.dims))
        if dim in part.dims or dim in part.xindexes:
            try:
                part = part.sel({dim: list(labels) if isinstance(labels, range) else labels})
            except (KeyError, IndexError):
                raise UnknownNameError(
                    f"Not all of {labels!r} are labels of {dim!r}; "
                    f"choose from {listing(part[dim].values)}."
                ) from None
    return part


def configured_dims(draws: xr.Dataset) -> list[Hashable] | None:
    """Return the dimensions that ArviZ is set to pool, if they are unusual and all there."""
    dims = as_names(compat.sample_dims())
    is_changed = dims not in ([], ["chain", "draw"])
    return dims if is_changed and all(dim in draws.dims for dim in dims) else None


def pooled_dims(draws: Any, dim: Names = None) -> tuple[Hashable, ...]:
    """Return the dimensions to pool, with chains first."""
    dims = tuple(draws.dims)
    if dim is not None:
        wanted = list(dict.fromkeys(as_names(dim)))
        check_names("dimension", wanted or [dim], dims)
        return tuple(sorted(wanted, key=lambda name: name != "chain"))
    for name in ("draw", stacked_dim(draws), "sample"):
        if name in dims:
            return ("chain", name) if "chain" in dims else (name,)
    raise UnknownNameError(
        f"The data have no dimension 'draw' or 'sample'; pass `dim`, one of {listing(dims)}."
    )


def order_drawn(stacked: pd.MultiIndex) -> xr.Variable:
    """Return the positions of stacked draws in order: by chain and draw, where none is missing."""
    chain, draw = stacked.get_level_values("chain"), stacked.get_level_values("draw")
    shape = chain.nunique(), draw.nunique()
    order = np.lexsort((draw, chain))
    if shape[0] * shape[1] == len(stacked) and stacked.is_unique:
        return xr.Variable(("chain", "draw"), order.reshape(shape))
    return xr.Variable("draw", order)


def stacked_dim(draws: Any) -> Hashable | None:
    """Return the dimension into which chains and draws were stacked, if there is one."""
    if "draw" in draws.dims:
        return None
    for dim, index in getattr(draws, "indexes", {}).items():
        stacked = isinstance(index, pd.MultiIndex) and set(index.names) == {"chain", "draw"}
        if stacked and dim in draws.dims:
            return dim
    return None


def _matching(pattern: Any, names: list[Hashable], filter_vars: str | None) -> list[Hashable]:
    if filter_vars is None:
        return [name for name in names if name == pattern]
    try:
        regex = re.compile(str(pattern) if filter_vars == "regex" else re.escape(str(pattern)))
    except re.error as error:
        raise ValueError(f"{pattern!r} in `var_names` is no regular expression: {error}.") from None
    return [name for name in names if regex.search(str(name))]
