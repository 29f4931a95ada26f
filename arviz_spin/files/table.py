"""Plain tables: a column per parameter, and optional columns that number the chains and draws."""

import re

import numpy as np
import pandas as pd
import xarray as xr

from arviz_spin.adapters.columns import from_rows
from arviz_spin.errors import listing, warn
from arviz_spin.files.groups import choose_group
from arviz_spin.files.numerals import MISSING
from arviz_spin.files.sheet import Sheet

CHAIN_NAMES = (".chain", "chain__", "chain")
# The first of these that a table has puts its draws in order.
_DRAW_NAMES = (".draw", "draw__", "draw", ".iteration", "iter__", "iteration")
# What people, pandas and readr call a column of row numbers.
_PLACEHOLDER = re.compile(r"(#|Unnamed: \d+(\.\d+)?|\.\.\.\d+)?")


def to_dataset(sheet: Sheet, group: str) -> xr.Dataset:
    """Arrange the rows by chain and draw. Each parameter keeps the name of its column."""
    choose_group(sheet.path, group, [])
    columns = _named_columns(sheet)
    chain_columns = _take(columns, CHAIN_NAMES)
    draw_columns = _take(columns, _DRAW_NAMES)
    chains, labels = _number_chains(sheet, chain_columns)
    order = _order_rows(sheet, chains, draw_columns)
    draws = from_rows(sheet.header, _parameters(sheet, columns), order, np.bincount(chains))
    draws = draws.assign_coords(chain=labels)
    draws.encoding["source"] = sheet.header
    skipped = [row.line for row in sheet.comments if row.line > sheet.header_line]
    if skipped:
        warn(
            f"{sheet.path}: skipped {len(skipped)} line(s) starting with #, from line {skipped[0]}."
        )
    return draws


def _named_columns(sheet: Sheet) -> dict[str, np.ndarray]:
    """Leave out the columns without a name, provided that they are empty or name the rows."""
    columns = {}
    for index, (name, column) in enumerate(zip(sheet.names, sheet.columns, strict=True)):
        if not _PLACEHOLDER.fullmatch(name):
            columns[name] = column
        elif not (_missing(column).all() or _names_rows(column, first=not columns, sheet=sheet)):
            raise ValueError(
                f"{sheet.header}: column {index + 1} has no name, and does not look like row "
                "names; give every parameter a name."
            )
    return columns


def _names_rows(column: np.ndarray, *, first: bool, sheet: Sheet) -> bool:
    """Tell row names from draws: they are text, or whole numbers that count or never repeat."""
    if column.dtype == object:
        return first
    if column.dtype == bool or not _is_whole(column).all():
        return False
    # Tables that were put one below another start counting again.
    counts = np.mean(np.diff(column) > 0) > 0.75 if len(column) > 1 else True
    return bool(counts) or (first and len(np.unique(column)) == len(sheet.lines))


def _missing(column: np.ndarray) -> np.ndarray:
    return pd.Series(column).isin(MISSING).to_numpy() if column.dtype == object else pd.isna(column)


def _is_whole(column: np.ndarray) -> np.ndarray:
    if column.dtype == object:
        return np.zeros(len(column), dtype=bool)
    return np.isfinite(column) & (np.floor(column) == column)


def _take(columns: dict[str, np.ndarray], wanted: tuple[str, ...]) -> dict[str, np.ndarray]:
    """Remove the columns with these names in any letter case, and return those that are filled."""
    names = [name for choice in wanted for name in columns if name.lower() == choice]
    taken = {name: columns.pop(name) for name in names}
    return {name: column for name, column in taken.items() if not _missing(column).all()}


def _require(sheet: Sheet, name: str, column: np.ndarray, valid: np.ndarray, role: str) -> None:
    if not valid.all():
        row = int(np.argmin(valid))
        raise ValueError(
            f"{sheet.where(row)}: column {name!r} numbers the {role}, but holds {column[row]}; "
            "fill it with whole numbers, or rename it if it is a parameter."
        )


def _number_chains(sheet: Sheet, columns: dict[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's chain, counted from 0, and the chains' own labels."""
    numberings = []
    for name, column in columns.items():
        is_text = column.dtype == object
        _require(sheet, name, column, ~_missing(column) if is_text else _is_whole(column), "chains")
        numberings.append(pd.factorize(column if is_text else column.astype(int), sort=True))
    if not numberings:
        return np.zeros(len(sheet.lines), dtype=int), np.array([0])
    chains, labels = numberings[0]
    if any(not np.array_equal(chains, other) for other, _ in numberings[1:]):
        raise ValueError(f"{sheet.header}: {listing(columns)} disagree on the chains; rename one.")
    return chains, np.array(labels.tolist())


def _order_rows(sheet: Sheet, chains: np.ndarray, columns: dict[str, np.ndarray]) -> np.ndarray:
    for name, column in columns.items():
        _require(sheet, name, column, _is_whole(column), "draws")
    if not columns:
        return np.argsort(chains, kind="stable")
    name, numbers = next(iter(columns.items()))
    order = np.lexsort((numbers, chains))
    repeats = (np.diff(chains[order]) == 0) & (np.diff(numbers[order]) == 0)
    if repeats.any():
        earlier, later = order[np.argmax(repeats) :][:2]
        raise ValueError(
            f"{sheet.where(later)}: {name} {int(numbers[later])} is on line {sheet.lines[earlier]} "
            "too; a table needs one row per draw, and a column 'chain' if it has several chains. "
            "If it is in long format, pivot it to a column per parameter."
        )
    return order


def _parameters(sheet: Sheet, columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    numeric = {name: column for name, column in columns.items() if column.dtype != object}
    words = [name for name in columns if name not in numeric]
    if not numeric:
        found = f"{listing(words)} hold text" if words else "the columns only number the rows"
        raise ValueError(f"{sheet.header}: found no parameters; {found}.")
    if words:
        warn(f"{sheet.path}: left out {listing(words)}, which hold text and not numbers.")
    if ".log_weight" in numeric:
        warn(f"{sheet.path}: '.log_weight' is not applied; resample weighted draws first.")
    return numeric
