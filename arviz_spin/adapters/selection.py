"""Choosing variables, labels and the dimensions to pool, as ArviZ does."""

import re
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from arviz_spin import compat
from arviz_spin.adapters import arrays, inputs, padding
from arviz_spin.errors import UnknownNameError, check_names, listing, unknown
from arviz_spin.notes import collected

SAMPLE_DIMS = ("chain", "draw", "sample")

Names: TypeAlias = Hashable | Iterable[Hashable]
Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)


def select(data: Any, group: str | None, axis: Any = None) -> xr.Dataset:
    """Return one group of any input, for a look at its names. Warnings wait until it is pooled."""
    part, _ = inputs.pick_group(data, group)
    with collected():
        if inputs.is_labelled(part):
            return inputs.as_dataset(part, axis)
        return arrays.from_array(part, axis)[0]


def as_names(names: Any) -> list:
    """Return one name or several as a list."""
    return list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]


def pick_variables(draws: xr.Dataset, var_names: Names, filter_vars: str | None) -> xr.Dataset:
    """Keep the named variables in the order given, without those named after a ``~``.

    A sampler's statistics are coordinates, and become variables when they are asked for.
    """
    check_names("filter_vars", [filter_vars], (None, "like", "regex"))
    if var_names is None:
        return draws
    available, statistics = list(draws.data_vars), padding.per_draw_coords(draws)
    wanted: list[Hashable] = []
    unwanted: list[Hashable] = []
    for name in as_names(var_names):
        negated = isinstance(name, str) and name.startswith("~") and name not in available
        pattern = name[1:] if negated else name
        found = _matching(pattern, available, filter_vars)
        found = found or _matching(pattern, statistics, filter_vars)
        if not found and filter_vars is None:
            raise UnknownNameError(unknown("variable", pattern, available))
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
    return draws.reset_coords([name for name in statistics if name in chosen])[chosen]


def pick_angles(circular: Any, names: Collection[Hashable]) -> set[Hashable]:
    """Return those of `names` that `circular` declares to be angles."""
    if circular is None or isinstance(circular, bool | np.bool_):
        return set(names) if circular else set()
    check_names("variable in `circular`", angles := as_names(circular), names)
    return set(angles)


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
    for name in ("draw", _stacked_dim(draws), "sample"):
        if name in dims:
            return ("chain", name) if "chain" in dims else (name,)
    raise UnknownNameError(
        f"The data have no dimension 'draw' or 'sample'; pass `dim`, one of {listing(dims)}."
    )


def unstack_chains(draws: xr.Dataset, pooled: tuple) -> tuple[xr.Dataset, tuple]:
    """Put stacked draws back in their chains and in order, where none is missing."""
    stacked = _stacked_dim(draws)
    if pooled != (stacked,):
        return draws, pooled
    index = draws.indexes[stacked]
    chain, draw = index.get_level_values("chain"), index.get_level_values("draw")
    shape = chain.nunique(), draw.nunique()
    order = np.lexsort((draw, chain))
    if shape[0] * shape[1] == len(index) and index.is_unique:
        order = order.reshape(shape)
    pooled = ("chain", "draw")[-order.ndim :]
    bare = draws.drop_vars([stacked, *index.names])
    return bare.isel({stacked: xr.Variable(pooled, order)}), pooled


def _stacked_dim(draws: Any) -> Hashable | None:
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
