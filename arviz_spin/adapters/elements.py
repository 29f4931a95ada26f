"""Elements of arrays, named by the labels of their rows in a table: ``theta[Choate]``."""

import math
import re
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from arviz_spin.adapters.fit import Fit
from arviz_spin.adapters.inputs import unused
from arviz_spin.adapters.selection import Names, array_of, as_names
from arviz_spin.errors import UnknownNameError

Position: TypeAlias = tuple[int, ...]
Axes: TypeAlias = Mapping[Hashable, np.ndarray]  # the labels along each kept dimension
_CHOICES_SHOWN = 8


def picked(fit: Fit, names: Collection[Hashable], var_names: Names, filter_vars: str | None) -> Fit:
    """Narrow the arrays of which `var_names` names elements. `names` are all the variables."""
    asked = [] if var_names is None or filter_vars is not None else as_names(var_names)
    wanted: dict[Hashable, list[Position]] = {}
    unwanted: dict[Hashable, set[Position]] = {}
    for name in asked:
        negated = isinstance(name, str) and name.startswith("~") and name not in names
        label = name[1:] if negated else name
        if (array := array_of(label, names)) is not None and array in fit.draws.data_vars:
            position = locate(array, _axes(fit, array), label, "`var_names`")
            if negated:
                unwanted.setdefault(array, set()).add(position)
            elif array not in asked:
                wanted.setdefault(array, []).append(position)
    whole = fit
    for array in wanted | unwanted:
        every = wanted.get(array) or np.ndindex(*whole.kept_sizes(array).values())
        positions = [at for at in dict.fromkeys(every) if at not in unwanted.get(array, ())]
        if not positions:
            raise UnknownNameError(f"`var_names` leaves no element of {array!r}.")
        dims = {dim for name in whole.draws if name != array for dim in whole.kept_sizes(name)}
        fit = _narrowed(fit, array, positions, not dims.isdisjoint(whole.kept_sizes(array)))
    return fit


def locate(array: Hashable, axes: Axes, label: str, where: str) -> Position:
    """Return the position in an array that has a label, whose parts may hold commas."""
    wanted = tight(label.removeprefix(str(array)))
    texts = [[tight(f"{each}") for each in labels] for labels in axes.values()]
    candidates = ([i for i, text in enumerate(axis) if text in wanted] for axis in texts)
    positions = [
        position
        for position in product(*candidates)
        if axes and f"[{','.join(map(list.__getitem__, texts, position))}]" == wanted
    ]
    if len(positions) > 1:
        raise ValueError(f"{where}: {label!r} is the label of {len(positions)} scalars.")
    if not positions:
        shape = tuple(map(len, axes.values()))
        every = range(math.prod(shape))
        shown = [*every[:_CHOICES_SHOWN], *every[_CHOICES_SHOWN:][-1:]]
        choices = [label_of(array, axes, np.unravel_index(i, shape)) for i in shown]
        raise unknown_element(label, where, choices)
    return positions[0]


def label_of(array: Hashable, axes: Axes, position: Iterable) -> str:
    """Write the label of an element."""
    return f"{array}[{_subscript(axes, position)}]" if axes else str(array)


def unknown_element(label: str, where: str, choices: Iterable[Hashable]) -> UnknownNameError:
    """Word the error for a label that is none of an array's."""
    quoted = [repr(str(choice)) for choice in choices]
    if len(quoted) > _CHOICES_SHOWN:
        quoted[_CHOICES_SHOWN - 1 : -1] = ["..."]
    return UnknownNameError(
        f"Unknown element {label!r} in {where}; choose from {', '.join(quoted)}."
    )


def tight(label: object) -> str:
    """Remove the spaces around brackets and commas."""
    return re.sub(r"\s*([\[,\]])\s*", r"\1", str(label)).strip()


def _subscript(axes: Axes, position: Iterable) -> str:
    return ", ".join(f"{labels[i]}" for labels, i in zip(axes.values(), position, strict=True))


def _axes(fit: Fit, array: Hashable) -> Axes:
    return {dim: fit.draws[dim].values for dim in fit.kept_sizes(array)}


def _narrowed(fit: Fit, array: Hashable, positions: Sequence[Position], shares_dims: bool) -> Fit:
    """Put some elements of an array along one dimension. It keeps its name, and so its options.

    That is the array's own dimension, if it has one that no other variable needs whole.
    """
    axes, indices = _axes(fit, array), np.transpose(positions)
    dim: Hashable = unused(f"{array}_element", fit.draws.variables, fit.draws.dims)
    labels: Any
    if len(axes) == 1:
        ((only_dim, labels),) = axes.items()
        dim, labels = dim if shares_dims else only_dim, labels[indices[0]]
    else:
        labels = [_subscript(axes, position) for position in positions]
    indexers = {axis: xr.Variable([dim], index) for axis, index in zip(axes, indices, strict=True)}
    indexed = [name for name in fit.draws.xindexes if fit.draws.variables[name].dims[0] in axes]

    def narrow(draws: xr.Dataset) -> xr.Dataset:
        return draws.drop_vars(indexed).isel(indexers).assign_coords({dim: labels})

    if not shares_dims:
        return fit.rearranged(narrow)
    alone = fit.select([array]).rearranged(narrow)

    def with_narrowed(parts: Mapping, narrowed: Mapping) -> dict:
        return {name: (narrowed if name == array else parts)[name] for name in parts}

    return replace(
        fit,
        draws=fit.draws.assign({array: alone.draws.variables[array]}).assign_coords({dim: labels}),
        bounds=with_narrowed(fit.bounds, alone.bounds),
        drawn=with_narrowed(fit.drawn, alone.drawn),
        predictions=with_narrowed(fit.predictions, alone.predictions),
    )
