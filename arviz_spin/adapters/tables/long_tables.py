"""Long tables, in which a draw has a row for each element of its array variables."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from arviz_spin.adapters.marks import drawn_name
from arviz_spin.adapters.padding import DIMS, check_growth
from arviz_spin.notes import warn

# What tidybayes, pandas and ggmcmc call the column that names each row's variable.
VARIABLE_NAMES = (".variable", "variable", "parameter")
# Draws of a discrete parameter do not repeat one pattern this often by chance.
_FEWEST_CYCLES = 12

Columns = Mapping[Hashable, np.ndarray]


def find_index(draws: np.ndarray, columns: Columns, levels: Columns) -> list[Hashable]:
    """Return the columns or levels that tell the rows of each draw apart; none if none do.

    `draws` numbers each row's draw from 0. An index has the same values in every draw, unlike a
    parameter, whatever its type.
    """
    counts = np.bincount(draws)
    fullest = counts[draws] == counts.max()
    index = {name: _factorize(level)[0] for name, level in levels.items()}
    # Of two columns that would each do, the one with names is the more likely to be meant.
    for name in sorted(columns, key=lambda name: "Oiuf".find(columns[name].dtype.kind)):
        if not isinstance(columns[name][0], Hashable):
            continue
        codes, labels = _factorize(columns[name])
        if 1 < len(labels) <= counts.max() < fullest.sum():
            by_draw = codes[fullest][np.lexsort((codes[fullest], draws[fullest]))]
            by_draw = by_draw.reshape(-1, counts.max())
            if (by_draw == by_draw[0]).all() and len(set(by_draw[0])) == len(labels):
                index[name] = codes
    if not _tell_apart([draws, *index.values()]):
        return []
    gathered = _naming({**levels, **columns}) in index and len(columns.keys() - index.keys()) == 1
    # A column may only rename or group the values of another.
    for name in [] if gathered else reversed(list(index)):
        if _tell_apart([draws, *(codes for other, codes in index.items() if other != name)]):
            del index[name]
    return [name for name in (*levels, *columns) if name in index]


def find_stray(draws: np.ndarray, columns: Columns, levels: Columns) -> tuple[Hashable, int] | None:
    """Return a column that would be an index but for rare labels, and the first row with one."""
    for name, column in columns.items():
        if column.dtype.kind not in "Oiu" or not isinstance(column[0], Hashable):
            continue
        codes = _factorize(column)[0]
        is_rare = np.bincount(codes)[codes] < (draws.max() + 1) / 2
        clean = ~np.isin(draws, draws[is_rare])
        if is_rare.any() and clean.mean() > 0.5:
            parts = ({key: part[key][clean] for key in part} for part in (columns, levels))
            if name in find_index(draws[clean], *parts):
                return name, int(is_rare.argmax())
    return None


def count_melted(chains: np.ndarray, columns: Columns, levels: Columns) -> Columns:
    """Number the draws of a table that holds only names of variables and their values."""
    everything = {**levels, **columns}
    naming = _naming(everything)
    if naming is None or len(everything) != 2 or not _groups_rows(everything[naming]):
        return {}
    keys = _combine([chains, _factorize(everything[naming])[0]])
    return {"draw": pd.Series(keys).groupby(keys).cumcount().to_numpy()}


def warn_if_long(where: str, columns: Columns, levels: Columns) -> None:
    """Warn of what looks like a long table's index, in a table that does not number its draws."""
    signs = [name for name, column in columns.items() if _cycles(column)]
    signs = signs if len(signs) < len(columns) else []  # an index needs something to index
    labels = {
        name: columns[name] for name in columns if len(columns) == 2 or name == _naming(columns)
    }
    signs += [name for name, column in {**levels, **labels}.items() if _groups_rows(column)]
    if signs := list(levels) if len(levels) > 1 else signs:
        warn(
            "{where}: pooled the rows over {names}. If a draw has several rows, call the column "
            "or index level that numbers the draws 'draw', and that of the chains 'chain'.",
            signs,
            where=where,
        )


def _groups_rows(column: np.ndarray) -> bool:
    """Detect text that labels several groups of rows."""
    is_text = column.dtype == object and pd.api.types.infer_dtype(column) == "string"
    return is_text and 1 < len(pd.unique(column)) <= len(column) / 2


def _cycles(column: np.ndarray) -> bool:
    """Detect integers or text that repeat one pattern many times."""
    column = _factorize(column)[0] if _groups_rows(column) else column
    may_cycle = column.dtype.kind in "iu" and len(column) > 1
    period = int(np.argmax(column[1:] == column[0])) + 1 if may_cycle else 1
    return (
        1 < period <= len(column) / _FEWEST_CYCLES and (column[period:] == column[:-period]).all()
    )


class Grid(NamedTuple):
    """Where each row of a table belongs in arrays of (chain, draw, ...)."""

    source: str  # starts a message about the table
    cells: np.ndarray  # each row's flat position in `drawn`
    drawn: np.ndarray  # which of (chain, draw) exist
    labels: Columns  # each row's label along the further dimensions, if there are any

    def variables(self, columns: Columns) -> xr.Dataset:
        """Make each column a variable, on those dimensions along which it varies.

        A single column beside labels that name variables holds all of those.
        """
        naming = _naming(self.labels)
        if naming is None or len(columns) > 1:
            return self._pivot(columns)
        (values,) = columns.values()
        codes, names = _factorize(self.labels[naming])
        parts = []
        for code, rows in sorted(pd.Series(codes).groupby(codes).indices.items()):
            if (name := names[code]) in (*DIMS, *self.labels):
                raise ValueError(f"{self.source}: {name!r} is the name of a dimension; rename it.")
            labels = {dim: column[rows] for dim, column in self.labels.items() if dim != naming}
            grid = self._replace(cells=self.cells[rows], labels=labels)
            parts.append(grid._pivot({name: values[rows]}))
        return _side_by_side(parts)

    def coordinates(self, columns: Columns) -> dict[Hashable, object]:
        """Arrange columns that describe a whole draw, and so must be the same in all its rows."""
        for name, column in columns.items():
            if not _is_constant_within(self.cells, column):
                raise ValueError(
                    f"{self.source}: {name!r} differs between the rows of one draw; give each "
                    "draw one value, or rename the column if it is a parameter."
                )
        return dict(self._replace(labels={})._pivot(columns).variables)

    def _pivot(self, columns: Columns) -> xr.Dataset:
        codes, labels = {}, {}
        for dim, column in self.labels.items():
            codes[dim], labels[dim] = _factorize(column)
        variables, markers = {}, {}
        for name, column in columns.items():
            dims = list(labels)
            for dim in labels:
                others = [codes[other] for other in dims if other != dim]
                if _is_constant_within(_combine([self.cells, *others]), column):
                    dims.remove(dim)
            shape = (*self.drawn.shape, *(len(labels[dim]) for dim in dims))
            advice = f"most combinations of {', '.join(map(repr, dims))} have no row"
            check_growth(self.source, len(column), math.prod(shape), advice)
            places = np.ravel_multi_index(
                (self.cells, *(codes[dim] for dim in dims)), (self.drawn.size, *shape[2:])
            )
            filled = np.zeros(shape, bool)
            filled.ravel()[places] = True
            values = np.empty(shape, column.dtype) if filled.all() else np.full(shape, np.nan)
            values.ravel()[places] = column
            variables[name] = ((*DIMS, *dims), values)
            if not filled[self.drawn].all():
                markers[drawn_name(name)] = ((*DIMS, *dims), filled)
        used = {dim for dims, _ in variables.values() for dim in dims}
        return xr.Dataset(variables, {dim: labels[dim] for dim in labels if dim in used} | markers)


def _naming(columns: Columns) -> Hashable | None:
    """Return the column of text that names each row's variable, if there is one."""
    text = (name for name, column in columns.items() if column.dtype == object)
    return next((name for name in text if str(name).lower() in VARIABLE_NAMES), None)


def _factorize(column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the values: numbers and dates in their order, and text as it comes."""
    codes, labels = pd.factorize(column, sort=column.dtype != object, use_na_sentinel=False)
    # Empty cells elsewhere in the column make floats of whole numbers.
    if labels.dtype.kind == "f" and (np.abs(labels) < 2**53).all() and not (labels % 1).any():
        labels = labels.astype(int)
    return codes, labels


def _combine(codes: Sequence[np.ndarray]) -> np.ndarray:
    """Number the combinations of several codes from 0."""
    combined = np.zeros(len(codes[0]), np.int64)
    for code in codes:
        combined = pd.factorize(combined * (code.max() + 1) + code)[0]
    return combined


def _tell_apart(codes: Sequence[np.ndarray]) -> bool:
    return _combine(codes).max() + 1 == len(codes[0])


def _is_constant_within(groups: np.ndarray, column: np.ndarray) -> bool:
    one_of_each = np.empty(groups.max() + 1, column.dtype)
    one_of_each[groups] = column
    return np.array_equal(one_of_each[groups], column, equal_nan=True)


def _side_by_side(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """Join datasets of one variable each. A dimension with other labels gets another name."""
    variables: dict[Hashable, xr.Variable] = {}
    coords: dict[Hashable, xr.Variable] = {}
    for part in parts:
        (name,) = part.data_vars
        clashes = [dim for dim in part.indexes if dim in coords]
        clashes = [dim for dim in clashes if not coords[dim].equals(part.variables[dim])]
        part = part.rename({dim: f"{name}_{dim}" for dim in clashes})
        variables[name] = part.variables[name]
        coords |= part.coords.variables
    return xr.Dataset(variables, coords)
