"""What a name in a flag stands for: a variable, a table's columns, or one element of an array.

The library takes options by variable. So an array is cut, without reading it, into the elements
that are named and a few boxes of the others, and each piece becomes a variable of its own.
"""

import math
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.adapters import inputs, marks
from arviz_spin.adapters.labelling import checked_labeller
from arviz_spin.adapters.selection import pooled_dims
from arviz_spin.errors import UnknownNameError, unknown

Position = tuple[int, ...]
_CHOICES_SHOWN = 8


class Elements:
    """The draws with the named elements apart. It is also the labeller that hides the cuts."""

    def __init__(self, draws: xr.Dataset, named: Iterable[tuple[str, str]]) -> None:
        """Look up each (flag, name), and cut the arrays that need it."""
        self._whole, self._labeller = draws, checked_labeller(None)
        self._stems: dict[Hashable, Hashable] = {}
        found = {name: self._find(flag, name) for flag, name in named}
        cuts = defaultdict(set)
        for variables, position in found.values():
            if position:
                cuts[variables[0]].add(position)

        self.draws = draws
        pieces = {name: self._cut(name, positions) for name, positions in cuts.items()}

        def after_cuts(names: Iterable[Hashable]) -> list[Hashable]:
            return [each for name in names for each in pieces.get(name, {(): name}).values()]

        if cuts:
            self.draws = self.draws[after_cuts(draws)].assign_coords(self.draws.coords)
        self.variables = {
            name: [pieces[variables[0]][position]] if position else after_cuts(variables)
            for name, (variables, position) in found.items()
        }

    def make_label_flat(self, name: Hashable, labels: Mapping, positions: Mapping) -> str:
        """Label a scalar as it would be in the whole array."""
        return self._labeller.make_label_flat(self._stems.get(name, name), labels, positions)

    def _find(self, flag: str, name: str) -> tuple[list[Hashable], Position]:
        """Return the variables that a name stands for, and its position if it is an element."""
        draws = self._whole
        if name in draws.variables:
            return [name], ()
        if columns := [each for each in draws if str(each).startswith(f"{name}[")]:
            return columns, ()
        found: list[tuple[list[Hashable], Position]] = [
            ([each], ()) for each in draws if _tight(str(each)) == _tight(name)
        ]
        arrays = [each for each in draws if name.startswith(f"{each}[") and self._axes(each)]
        for array in arrays if name.endswith("]") else ():
            inside = _tight(name[len(f"{array}[") : -1])
            found += [([array], at) for at in _positions(inside, self._written_axes(array))]
        if len(found) > 1:
            raise ValueError(f"{flag}: {name!r} is the label of {len(found)} scalars.")
        if not found:
            raise self._unknown(flag, name, arrays)
        return found[0]

    def _unknown(self, flag: str, name: str, arrays: list[Hashable]) -> UnknownNameError:
        stem = name.partition("[")[0]
        choices = [each for each in self._whole if str(each).startswith(f"{stem}[")]
        count = len(choices)
        for array in arrays:
            shape = tuple(map(len, self._axes(array).values()))
            some = list(islice(np.ndindex(*shape), _CHOICES_SHOWN))
            some[-1:] = [tuple(size - 1 for size in shape)] if some else []
            choices += [self._label(array, position) for position in some]
            count += math.prod(shape)
        if not choices:
            return UnknownNameError(unknown(f"variable in {flag}", name, self._whole))
        quoted = [repr(str(each)) for each in choices]
        if count > _CHOICES_SHOWN:
            quoted[_CHOICES_SHOWN - 1 : -1] = ["..."]
        return UnknownNameError(
            f"Unknown element {name!r} in {flag}; choose from {', '.join(quoted)}."
        )

    def _axes(self, name: Hashable) -> dict[Hashable, np.ndarray]:
        """Return the labels along each dimension that is not pooled."""
        draws = self._whole
        kept = [dim for dim in draws.variables[name].dims if dim not in pooled_dims(draws)]
        return {dim: draws[dim].values for dim in kept}

    def _written_axes(self, name: Hashable) -> list[list[str]]:
        write = self._labeller.dim_coord_to_str
        return [
            [_tight(write(dim, label, i)) for i, label in enumerate(labels)]
            for dim, labels in self._axes(name).items()
        ]

    def _label(self, name: Hashable, position: Position) -> str:
        axes = self._axes(name)
        where = dict(zip(axes, position, strict=True))
        return self.make_label_flat(name, {dim: axes[dim][i] for dim, i in where.items()}, where)

    def _cut(self, name: Hashable, positions: set[Position]) -> dict[Position, Hashable]:
        """Add an array's pieces to the draws. Return their names in order, by first element."""
        axes, pieces = self._axes(name), {}
        for box in _boxes(tuple(map(len, axes.values())), positions):
            first, last = tuple(each.start for each in box), tuple(each.stop - 1 for each in box)
            label = " to ".join(self._label(name, at) for at in dict.fromkeys([first, last]))
            pieces[first] = piece = inputs.unused(label, self.draws.variables)
            self._stems[piece] = name
            where = dict(zip(axes, box, strict=True))
            own_dims = {dim: f"{piece}:{dim}" for dim in axes}
            coords: dict[Hashable, Any] = {own_dims[dim]: axes[dim][where[dim]] for dim in axes}
            if (drawn := marks.drawn_entries(name, self._whole)) is not None:
                coords[marks.drawn_name(piece)] = _part(drawn, where, own_dims)
            values = _part(self._whole.variables[name], where, own_dims)
            self.draws = self.draws.assign_coords(coords).assign({piece: values})
        return pieces


def _tight(label: str) -> str:
    return re.sub(r"\s*([\[,\]])\s*", r"\1", label).strip()


def _positions(text: str, axes: Sequence[list[str]]) -> Iterator[Position]:
    """Yield each way to read the text as a label from every axis. Labels may hold commas."""
    for i, label in enumerate(axes[0]):
        if len(axes) == 1 and text == label:
            yield (i,)
        elif len(axes) > 1 and text.startswith(f"{label},"):
            yield from ((i, *rest) for rest in _positions(text[len(label) + 1 :], axes[1:]))


def _boxes(shape: tuple[int, ...], positions: set[Position]) -> Iterator[tuple[slice, ...]]:
    """Cover an array in the table's order, with a box of its own for each position."""
    if not shape:
        yield ()
        return
    start = 0
    for stop in [*sorted({position[0] for position in positions}), shape[0]]:
        if start < stop:
            yield slice(start, stop), *(slice(0, size) for size in shape[1:])
        if inner := {position[1:] for position in positions if position[0] == stop}:
            yield from ((slice(stop, stop + 1), *box) for box in _boxes(shape[1:], inner))
        start = stop + 1


def _part(variable: xr.Variable, where: Mapping, own_dims: Mapping) -> xr.Variable:
    part = variable.isel(where, missing_dims="ignore")
    part.dims = tuple(own_dims.get(dim, dim) for dim in part.dims)
    return part
