"""Long tables, in which a draw has a row for each element of its array variables."""

import math
from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from arviz_spin.adapters.marks import drawn_name
from arviz_spin.adapters.padding import DIMS, check_growth
from arviz_spin.errors import listing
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
    found = {name: _factorize(level)[0] for name, level in levels.items()}
    # Of two columns that would each do, the one with names is the more likely to be meant.
    for name in sorted(columns, key=lambda name: "Oiuf".find(columns[name].dtype.kind)):
        if not isinstance(columns[name][0], Hashable):
            continue
        codes, labels = _factorize(columns[name])
        if 1 < len(labels) <= counts.max() < fullest.sum():
            by_draw = codes[fullest][np.lexsort((codes[fullest], draws[fullest]))]
            by_draw = by_draw.reshape(-1, counts.max())
            if (by_draw == by_draw[0]).all() and len(set(by_draw[0])) == len(labels):
                found[name] = codes
    if not _tell_apart([draws, *found.values()]):
        return []
    gathered = _naming({**levels, **columns}) in found and len(columns.keys() - found.keys()) == 1
    # A column may only rename or group the values of another.
    for name in [] if gathered else reversed(list(found)):
        if _tell_apart([draws, *(codes for other, codes in found.items() if other != name)]):
            del found[name]
    return [name for name in (*levels, *columns) if name in found]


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
    signs = [name for name, each in columns.items() if each.dtype.kind in "iu" and _cycles(each)]
    signs = signs if len(signs) < len(columns) else []  # an index needs something to index
    labels = {
        name: columns[name] for name in columns if len(columns) == 2 or name == _naming(columns)
    }
    signs += [name for name, each in {**levels, **labels}.items() if _groups_rows(each)]
    if signs := list(levels) if len(levels) > 1 else signs:
        warn(
            f"{where}: pooled the rows over {listing(signs)}. If a draw has several rows, call the "
            "column or index level that numbers the draws 'draw', and that of the chains 'chain'."
        )


def _groups_rows(column: np.ndarray) -> bool:
    """Tell text that labels several groups of rows."""
    is_text = column.dtype == object and pd.api.types.infer_dtype(column) == "string"
    return is_text and 1 < len(pd.unique(column)) <= len(column) / 2


def _cycles(column: np.ndarray) -> bool:
    period = int(np.argmax(column[1:] == column[0])) + 1 if len(column) > 1 else 1
    return (
        1 < period <= len(column) / _FEWEST_CYCLES and (column[period:] == column[:-period]).all()
    )


def as_arrays(
    where: str, cells: np.ndarray, drawn: np.ndarray, index: Columns, columns: Columns
) -> xr.Dataset:
    """Make each column a variable, on those dimensions of `index` along which it varies.

    `cells` holds each row's flat position in `drawn`, which is (chain, draw). A single column
    beside one that names variables holds all of those.
    """
    naming = _naming(index)
    if naming is None or len(columns) > 1:
        return _pivot(where, cells, drawn, index, columns)
    (values,) = columns.values()
    codes, names = _factorize(index[naming])
    parts = []
    for code, rows in sorted(pd.Series(codes).groupby(codes).indices.items()):
        if (name := names[code]) in (*DIMS, *index):
            raise ValueError(f"{where}: {name!r} is the name of a dimension; rename it.")
        own = {dim: column[rows] for dim, column in index.items() if dim != naming}
        parts.append(_pivot(where, cells[rows], drawn, own, {name: values[rows]}))
    return _side_by_side(parts)


def per_draw(
    where: str, cells: np.ndarray, drawn: np.ndarray, index: Columns, columns: Columns
) -> dict[Hashable, xr.Variable]:
    """Arrange columns that describe a whole draw, and so must be the same in all of its rows."""
    for name, column in columns.items():
        if not _is_constant_within(cells, column):
            raise ValueError(
                f"{where}: {name!r} differs between the rows of one draw; give each draw one "
                "value, or rename the column if it is a parameter."
            )
    arranged = _pivot(where, cells, drawn, index, columns)
    return {name: arranged.variables[name] for name in columns}


def _naming(columns: Columns) -> Hashable | None:
    text = (name for name, column in columns.items() if column.dtype == object)
    return next((name for name in text if str(name).lower() in VARIABLE_NAMES), None)


def _pivot(
    where: str, cells: np.ndarray, drawn: np.ndarray, index: Columns, columns: Columns
) -> xr.Dataset:
    codes, labels = {}, {}
    for dim, column in index.items():
        codes[dim], labels[dim] = _factorize(column)
    variables, marks = {}, {}
    for name, column in columns.items():
        dims = list(index)
        for dim in index:
            others = [codes[other] for other in dims if other != dim]
            if _is_constant_within(_combine([cells, *others]), column):
                dims.remove(dim)
        shape = (drawn.size, *(len(labels[dim]) for dim in dims))
        advice = f"most combinations of {', '.join(map(repr, dims))} have no row"
        check_growth(where, len(column), math.prod(shape), advice)
        places = (cells, *(codes[dim] for dim in dims))
        filled = np.zeros(shape, bool)
        filled[places] = True
        values = np.empty(shape, column.dtype) if filled.all() else np.full(shape, np.nan)
        values[places] = column
        variables[name] = ((*DIMS, *dims), values.reshape(*drawn.shape, *shape[1:]))
        if not filled[drawn.ravel()].all():
            marks[drawn_name(name)] = ((*DIMS, *dims), filled.reshape(*drawn.shape, *shape[1:]))
    used = {dim for dims, _ in variables.values() for dim in dims}
    return xr.Dataset(variables, {dim: labels[dim] for dim in index if dim in used} | marks)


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
    for each in codes:
        combined = pd.factorize(combined * (each.max() + 1) + each)[0]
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
