"""What a name in a flag stands for: a variable, a table's columns, or one element of an array.

The library takes options by variable. So an array is cut, without reading it, into the elements
that are named and a few boxes of the others, and each piece becomes a variable of its own.
"""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.adapters import inputs, marks
from arviz_spin.adapters.elements import Position, label_of, locate, tight, unknown_element
from arviz_spin.adapters.selection import array_of, pooled_dims
from arviz_spin.errors import UnknownNameError, unknown
from arviz_spin.output.labels import checked_labeller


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
        if columns := [variable for variable in draws if tight(variable) == tight(name)]:
            if len(columns) > 1:
                raise ValueError(f"{flag}: {name!r} is the label of {len(columns)} scalars.")
            return columns, ()
        if (array := array_of(name, draws.data_vars)) is not None:
            return [array], locate(array, self._axes(array), name, flag)
        if columns := self._columns_of(name.partition("[")[0]):
            raise unknown_element(name, flag, columns)
        raise UnknownNameError(unknown(f"variable in {flag}", name, draws))

    def _columns_of(self, stem: str) -> list[Hashable]:
        """Return the variables that are named like elements of `stem`, as in a table."""
        return [name for name in self._whole if str(name).startswith(f"{stem}[")]

    def _axes(self, name: Hashable) -> dict[Hashable, np.ndarray]:
        """Return the labels along each dimension that is not pooled."""
        draws = self._whole
        kept = [dim for dim in draws.variables[name].dims if dim not in pooled_dims(draws)]
        return {dim: draws[dim].values for dim in kept}

    def _cut(self, name: Hashable, positions: set[Position]) -> dict[Position, Hashable]:
        """Add an array's pieces to the draws. Return their names in order, by first element."""
        axes, pieces = self._axes(name), {}
        for box in _boxes(tuple(map(len, axes.values())), positions):
            first, last = tuple(side.start for side in box), tuple(side.stop - 1 for side in box)
            label = " to ".join(label_of(name, axes, at) for at in dict.fromkeys([first, last]))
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
