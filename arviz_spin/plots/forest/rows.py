"""The rows of a forest plot: which scalars of which fits share one, and their order and labels."""

import numbers
import re
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from arviz_spin.adapters.fit import Fit
from arviz_spin.adapters.selection import array_of, as_names


class Row(NamedTuple):
    """One scalar, and its position within the variable for each fit that has it."""

    variable: Hashable
    label: str
    coords: dict[Hashable, Any]
    positions: dict[Hashable, tuple[int, ...]]


def gather(
    fits: Mapping[Hashable, Fit], keywords: Mapping[str, Any], labeller: Any, by_chain: bool
) -> list[Row]:
    """Match scalars by their variable and coordinates, and keep the order that they came in."""
    variables = _merge([[(name,) for name in fit.draws] for fit in fits.values()])
    if keywords.get("filter_vars") is None:
        names, given = [name for (name,) in variables], as_names(keywords.get("var_names"))
        _sort_as_asked(variables, [array_of(name, names) or name for name in given])
    rows = []
    for (variable,) in variables:
        having = {
            name: tuple(fit.kept_sizes(variable))
            for name, fit in fits.items()
            if variable in fit.draws.data_vars
        }
        first_dims = next(iter(having.values()))
        by_key: dict[tuple, Row] = {}
        orders: dict[Hashable, list[tuple]] = {name: [] for name in having}
        for name, kept in having.items():
            dims = first_dims if set(first_dims) == set(kept) else kept
            chain = ("chain",) if by_chain and "chain" in dims else ()
            dims = tuple(dim for dim in dims if dim not in chain)
            for key, labels, where in _scalars(fits[name].draws, dims + chain):
                label = labeller.make_label_flat(
                    variable, {dim: labels[dim] for dim in dims}, {dim: where[dim] for dim in dims}
                )
                label = f"{label}, chain {labels['chain']}" if chain else str(label)
                row = by_key.setdefault(key, Row(variable, label, labels, {}))
                row.positions[name] = tuple(where[dim] for dim in kept)
                orders[name].append(key)
        keys = _merge(list(orders.values()))
        asked = (keywords.get("coords") or {}).get(*first_dims) if len(first_dims) == 1 else None
        if isinstance(asked, list):
            _sort_as_asked(keys, asked)
        rows += [by_key[key] for key in keys]
    return rows


def _sort_as_asked(keys: list[tuple], asked: list) -> None:
    """Restore the order of a selection, of which each fit may have only a part."""
    keys.sort(key=lambda key: asked.index(key[0]) if key[0] in asked else 0)


def _scalars(draws: xr.Dataset, dims: tuple[Hashable, ...]) -> Iterator[tuple[tuple, dict, dict]]:
    """Yield each scalar's key, and its labels and positions by dimension."""
    values = {dim: _coordinate(draws, dim) for dim in dims}
    seen: Counter[tuple] = Counter()
    for position in np.ndindex(*(draws.sizes[dim] for dim in dims)):
        where = dict(zip(dims, position, strict=True))
        labels = {dim: values[dim][where[dim]] for dim in dims}
        key = tuple(labels.values())
        seen[key] += 1  # a coordinate can repeat a label
        yield (*key, seen[key]), labels, where


def _coordinate(draws: xr.Dataset, dim: Hashable) -> np.ndarray:
    values = draws[dim].values
    if values.dtype.kind == "M":
        # Dates are written without the nanoseconds that they are stored in.
        for unit in "Dms":
            if (values == (coarse := values.astype(f"datetime64[{unit}]"))).all():
                return coarse
    return values


def _merge(orders: Sequence[list[tuple]]) -> list[tuple]:
    """Join orders so that each holds. Where they leave a choice, 2 comes before 10."""
    merged = list(orders[0])
    for order in orders[1:]:
        members, following = set(order), None
        for key in reversed(order):
            if key not in merged:
                at = len(merged) if following is None else merged.index(following)
                while at and merged[at - 1] not in members and _counts_higher(merged[at - 1], key):
                    at -= 1
                merged.insert(at, key)
            following = key
    return merged


def _counts_higher(key: tuple, other: tuple) -> bool:
    """Return whether the first difference between two keys is a higher number or a later date."""
    for mine, theirs in zip(_parts(key), _parts(other), strict=False):
        if mine != theirs:
            kinds = numbers.Real, np.datetime64
            ordered = any(isinstance(mine, kind) and isinstance(theirs, kind) for kind in kinds)
            return ordered and bool(mine > theirs)
    return False


def _parts(key: tuple) -> Iterator[Any]:
    """Yield a key's labels, with text split into words and whole numbers."""
    for label in key:
        pieces = re.split(r"(\d+)", label) if isinstance(label, str) else []
        yield from [int(piece) if piece.isdecimal() else piece for piece in pieces] or [label]
