"""What a name in a flag stands for: a variable, a table's columns, or one element of an array.

The library takes options by variable. So an array is cut, without reading it, into the elements
that are named and a few boxes of the others, and each piece becomes a variable of its own.
"""

import math
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.adapters import inputs, marks
from arviz_spin.adapters.selection import pooled_dims
from arviz_spin.errors import UnknownNameError, unknown
from arviz_spin.output.labels import checked_labeller

Position = tuple[int, ...]
_CHOICES_SHOWN = 8


class Elements:
    """The draws with the named elements apart. It is also the labeller that hides the cuts."""

    def __init__(self, draws: xr.Dataset, named: Iterable[tuple[str, str]]) -> None:
        """Look up each (flag, name), and cut the arrays that need it."""
        self._whole, self._labeller = draws, checked_labeller(None)
        self._stems: dict[Hashable, Hashable] = {}
        meanings = {name: self._find(flag, name) for flag, name in named}
        cuts: dict[Hashable, set[Position]] = {}
        for variables, position in meanings.values():
            if position:
                cuts.setdefault(variables[0], set()).add(position)

        self.draws = draws
        pieces = {name: self._cut(name, positions) for name, positions in cuts.items()}

        def after_cuts(names: Iterable[Hashable]) -> list[Hashable]:
            return [piece for name in names for piece in pieces.get(name, {(): name}).values()]

        if cuts:
            self.draws = self.draws[after_cuts(draws)].assign_coords(self.draws.coords)
        self.variables = {
            name: [pieces[variables[0]][position]] if position else after_cuts(variables)
            for name, (variables, position) in meanings.items()
        }

    def make_label_flat(self, name: Hashable, labels: Mapping, positions: Mapping) -> str:
        """Label a scalar as it would be in the whole array."""
        return self._labeller.make_label_flat(self._stems.get(name, name), labels, positions)

    def _find(self, flag: str, name: str) -> tuple[list[Hashable], Position]:
        """Return the variables that a name stands for, and its position if it is an element."""
        draws = self._whole
        if name in draws.variables:
            return [name], ()
        if columns := self._columns_of(name):
            return columns, ()
        arrays = [array for array in draws if name.startswith(f"{array}[") and self._axes(array)]
        matches: list[tuple[Hashable, Position]] = [
            *((variable, ()) for variable in draws if _tight(variable) == _tight(name)),
            *((array, position) for array in arrays for position in self._positions(array, name)),
        ]
        if len(matches) > 1:
            raise ValueError(f"{flag}: {name!r} is the label of {len(matches)} scalars.")
        if not matches:
            raise UnknownNameError(self._word_unknown(flag, name, arrays))
        return [matches[0][0]], matches[0][1]

    def _columns_of(self, stem: str) -> list[Hashable]:
        """Return the variables that are named like elements of `stem`, as in a table."""
        return [name for name in self._whole if str(name).startswith(f"{stem}[")]

    def _positions(self, array: Hashable, name: str) -> list[Position]:
        """Return each position in an array whose label is `name`. Labels may hold commas."""
        wanted, write = _tight(name.removeprefix(str(array))), self._labeller.dim_coord_to_str
        axes = [
            [_tight(write(dim, label, i)) for i, label in enumerate(labels)]
            for dim, labels in self._axes(array).items()
        ]
        candidates = ([i for i, label in enumerate(axis) if label in wanted] for axis in axes)
        return [
            position
            for position in product(*candidates)
            if f"[{','.join(axis[i] for axis, i in zip(axes, position, strict=True))}]" == wanted
        ]

    def _word_unknown(self, flag: str, name: str, arrays: list[Hashable]) -> str:
        choices = self._columns_of(name.partition("[")[0])
        for array in arrays:
            shape = tuple(map(len, self._axes(array).values()))
            every = range(math.prod(shape))
            shown = [*every[:_CHOICES_SHOWN], *every[_CHOICES_SHOWN:][-1:]]
            choices += [self._label(array, np.unravel_index(i, shape)) for i in shown]
        if not choices:
            return unknown(f"variable in {flag}", name, self._whole)
        quoted = [repr(str(choice)) for choice in choices]
        if len(quoted) > _CHOICES_SHOWN:
            quoted[_CHOICES_SHOWN - 1 : -1] = ["..."]
        return f"Unknown element {name!r} in {flag}; choose from {', '.join(quoted)}."

    def _axes(self, name: Hashable) -> dict[Hashable, np.ndarray]:
        """Return the labels along each dimension that is not pooled."""
        draws = self._whole
        kept = [dim for dim in draws.variables[name].dims if dim not in pooled_dims(draws)]
        return {dim: draws[dim].values for dim in kept}

    def _label(self, name: Hashable, position: Iterable) -> str:
        axes = self._axes(name)
        where = dict(zip(axes, position, strict=True))
        return self.make_label_flat(name, {dim: axes[dim][i] for dim, i in where.items()}, where)

    def _cut(self, name: Hashable, positions: set[Position]) -> dict[Position, Hashable]:
        """Add an array's pieces to the draws. Return their names in order, by first element."""
        axes, pieces = self._axes(name), {}
        for box in _boxes(tuple(map(len, axes.values())), positions):
            first, last = tuple(side.start for side in box), tuple(side.stop - 1 for side in box)
            label = " to ".join(self._label(name, at) for at in dict.fromkeys([first, last]))
            pieces[first] = piece = inputs.unused(label, self.draws.variables)
            self._stems[piece] = name
            where = dict(zip(axes, box, strict=True))
            new_dims = {dim: f"{piece}:{dim}" for dim in axes}
            coords: dict[Hashable, Any] = {new_dims[dim]: axes[dim][where[dim]] for dim in axes}
            if (drawn := marks.drawn_entries(name, self._whole)) is not None:
                coords[marks.drawn_name(piece)] = _part(drawn, where, new_dims)
            values = _part(self._whole.variables[name], where, new_dims)
            self.draws = self.draws.assign_coords(coords).assign({piece: values})
        return pieces


def _tight(label: object) -> str:
    """Remove the spaces around brackets and commas."""
    return re.sub(r"\s*([\[,\]])\s*", r"\1", str(label)).strip()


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


def _part(variable: xr.Variable, where: Mapping, new_dims: Mapping) -> xr.Variable:
    part = variable.isel(where, missing_dims="ignore")
    part.dims = tuple(new_dims.get(dim, dim) for dim in part.dims)
    return part
