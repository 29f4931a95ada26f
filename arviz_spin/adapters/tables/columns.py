"""What the columns of a table mean, whether it is a data frame, a dict or a file.

`from_table` takes columns away role by role, and those that are left are the parameters.
"""

import re
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from arviz_spin.adapters import marks
from arviz_spin.adapters.padding import DIMS, check_padding, sample_coords
from arviz_spin.adapters.tables import long_tables, reweighting, writers
from arviz_spin.errors import listing
from arviz_spin.notes import warn

CHAIN_NAMES = (".chain", "chain__", "chain")
# The first of these that a table has puts its draws in order.
DRAW_NAMES = (".draw", "draw__", "draw", ".iteration", "iter__", "iteration")
# What people, pandas, readr and pyarrow call a column of row numbers.
_PLACEHOLDER = re.compile(r"(#|Unnamed: \d+(\.\d+)?|\.\.\.\d+|__index_level_\d+__)?")
# The column under which a call's weights are arranged with the rows that they belong to.
GIVEN_WEIGHTS = "arviz_spin:weights"
_REPEATS = (
    "{repeat}, and no column tells such rows apart. Give each chain its own number in a column "
    "'chain', or each element of an array its own label in another."
)

_Columns = dict[Hashable, np.ndarray]


@dataclass
class Table:
    """Named columns of one length, and where they came from."""

    columns: list[tuple[Any, np.ndarray]]
    levels: Mapping[Hashable, np.ndarray] = field(default_factory=dict)  # never parameters
    source: str = "The table"
    header: str = "The table"  # starts a message about the names
    lines: Sequence[int] | None = None  # of each row, in a file
    blanks: Collection[str] = ()  # text that stands for an empty cell
    hints: Mapping[Hashable, np.ndarray] = field(default_factory=dict)  # levels that only warn
    about: str = ""  # a file's name and then its comments, line by line

    @property
    def n_rows(self) -> int:
        """The length of every column."""
        return len(self.columns[0][1]) if self.columns else 0

    def place(self, row: int) -> str:
        """Name a row by its line in the file, or else by its position."""
        return f"row {row}" if self.lines is None else f"line {self.lines[row]}"

    def where(self, row: int) -> str:
        """Name the table and a row, to start a message with."""
        return f"{self.source}, {self.place(row)}"

    def named_columns(self) -> dict[Any, np.ndarray]:
        """Return the columns by name. One without a name must be empty or only name the rows.

        A name may repeat only with its column, as BEAST's do.
        """
        columns: _Columns = {}
        for number, (name, column) in enumerate(self.columns, 1):
            # CosmoSIS's importance sampler keeps the old run's prior under the same name.
            if name == "prior" and name in columns and "old_post" in columns:
                columns["old_prior"] = columns.pop(name)
            if name in columns and not pd.Series(column).equals(pd.Series(columns[name])):
                raise ValueError(f"{self.header}: two columns are named {name!r}; rename one.")
            if not _PLACEHOLDER.fullmatch(str(name)):
                columns[name] = column
            elif not (self.missing(column).all() or _names_rows(column, first=not columns)):
                raise ValueError(
                    f"{self.header}: column {number} has no name, and does not look like row "
                    "names; give every parameter a name."
                )
        return columns

    def missing(self, column: np.ndarray) -> np.ndarray:
        """Mark a column's empty cells."""
        blank = pd.Series(column).isin(self.blanks).to_numpy() if column.dtype == object else False
        return pd.isna(column) | blank


def from_table(table: Table) -> xr.Dataset:
    """Arrange a table as variables of (chain, draw, ...).

    A column that holds no numbers becomes a variable of text without dimensions, so that the
    caller can say that it is left out. A known writer's weights, counters and statistics become
    coordinates, with marks by which results tell of them.
    """
    if not table.n_rows:
        raise ValueError(f"{table.header}: empty, and an interval needs at least 2 draws.")
    columns = table.named_columns()
    levels = {name: level for name, level in table.levels.items() if name not in columns}
    carried: _Columns = (
        {GIVEN_WEIGHTS: columns.pop(GIVEN_WEIGHTS)} if GIVEN_WEIGHTS in columns else {}
    )
    roles = writers.find_roles(columns, levels, table.about)
    columns = writers.without_comment_mark(columns) if roles.writers else columns
    note = None
    if reweighted := reweighting.true_log_weights(roles, columns):
        columns[reweighting.TRUE_WEIGHTS], note = reweighted
        roles = roles._replace(
            weights={reweighting.TRUE_WEIGHTS: marks.LOG_WEIGHTS},
            statistics=[*roles.weights, *roles.statistics],
        )
    aside = _set_aside(table, roles, columns, levels)
    reasons = {name: _why_aside(name, roles) for name in aside if not numbers_rows(name)}
    aside |= carried
    runs = {name: aside[name] for name in aside if name == roles.run}
    chains, labels = _number_chains(table, _take(table, CHAIN_NAMES, columns, levels) or runs)
    counters = _take(table, DRAW_NAMES, columns, levels)
    counters = counters or dict(long_tables.count_melted(chains, columns, levels))
    counters = counters or _take_sample(chains, columns, levels, aside)
    draws, index = _number_draws(table, chains, counters, columns, levels)
    for name in filter(may_weigh, list(levels)):
        aside |= {name: levels.pop(name)} if not index and levels[name].dtype != object else {}
    if not counters:
        long_tables.warn_if_long(table.source, columns, {**table.hints, **levels})

    numeric = {name: column for name, column in columns.items() if column.dtype.kind in "biuf"}
    text = [name for name in columns if name not in numeric]
    text += [name for name, level in levels.items() if level.dtype == object]
    if not numeric:
        cause = f"{listing(text)} hold text" if text else "the columns only number the rows"
        cause = next(filter(None, (nesting(columns[name][0]) for name in columns)), cause)
        raise ValueError(f"{table.header}: found no parameters; {cause}.")
    if roles.counter in aside and not counters:
        _warn_of_restart(table, roles.counter, aside[roles.counter], chains)
    aside = {name: column for name, column in aside.items() if name not in numeric}
    arranged = _arrange(table, chains, draws, index, numeric, aside).assign_coords(chain=labels)
    doubtful = filter(may_weigh, arranged.data_vars)
    for name, role in (roles.weights or dict.fromkeys(doubtful, marks.PERHAPS_WEIGHTS)).items():
        if arranged.variables[name].dims == DIMS:
            marks.set_role(arranged.variables[name], role)
    for name in reasons.keys() & aside.keys():
        marks.set_text(arranged.variables[name], marks.SET_ASIDE, reasons[name])
    refusal = reweighting.why_weights_are_needed(roles, table.about)
    marks.set_text(arranged.variables["draw"], marks.NEEDS_WEIGHTS, refusal)
    marks.set_text(arranged.variables["draw"], marks.NOTE, note)
    return arranged.assign({name: ((), "") for name in text if name not in arranged.variables})


def numbers_rows(name: Hashable) -> bool:
    """Tell whether a name is one of those that number chains or draws."""
    return str(name).lower() in CHAIN_NAMES + DRAW_NAMES


def may_weigh(name: Hashable) -> bool:
    """Tell whether a name is one that weights go by."""
    return bool(writers.PERHAPS_WEIGHT.fullmatch(str(name)))


def nesting(cell: object) -> str:
    """Say what to do if a cell is a container of numbers, or else nothing."""
    if isinstance(cell, Mapping):
        return "each entry is a dict, so pass one dict of arrays, or `pd.DataFrame(list(entries))`"
    if isinstance(cell, np.ndarray | list | tuple):
        return "each cell is an array, so pass `np.stack(column)` with `axis=0`"
    return ""


def not_numbers(names: Collection[Hashable]) -> str:
    """Word the reason for which variables of text or dates are left out."""
    return f"{listing(names)} (not real numbers)"


def _set_aside(table: Table, roles: writers.Roles, columns: _Columns, levels: _Columns) -> _Columns:
    """Take out the weights and statistics. What numbers the rows stays too, to do its job."""
    everything = levels | columns
    numeric = {name for name, column in everything.items() if column.dtype.kind in "biuf"}
    if text := roles.weights.keys() - numeric:
        raise ValueError(f"{table.header}: the weights {listing(text)} hold text, not numbers.")
    taken = {*roles.weights, roles.counter, roles.run}
    # A table of statistics alone is there to have them summarised.
    if any(
        not numbers_rows(name) for name in (numeric & columns.keys()) - taken - {*roles.statistics}
    ):
        taken.update(roles.statistics)
    aside = {
        name: column for name, column in everything.items() if name in taken and name in numeric
    }
    for name in aside:
        if not numbers_rows(name):
            (columns if name in columns else levels).pop(name)
    return aside


def _why_aside(name: Hashable, roles: writers.Roles) -> str:
    if name == roles.counter:
        return "row numbers"
    return f"{'weights' if name in roles.weights else 'statistics'} of {roles.writers[0]}"


def _take_sample(
    chains: np.ndarray, columns: _Columns, levels: _Columns, aside: _Columns
) -> _Columns:
    """Remove and return a column `sample`, if it numbers the draws of a long table.

    The word may as well mean a specimen, of which there would be fewer than draws of each.
    """
    for store in columns, levels, aside:
        for name in [name for name in store if str(name).lower() == "sample"]:
            if store[name].dtype.kind not in "iuf" or not _is_label(store[name]).all():
                continue
            draws = _count_draws(chains, store[name])
            others = [{key: part[key] for key in part if key != name} for part in (columns, levels)]
            if 1 < np.bincount(draws).max() <= draws.max() and (
                long_tables.find_index(draws, *others) or long_tables.find_stray(draws, *others)
            ):
                return {name: store.pop(name)}
    return {}


def _count_draws(chains: np.ndarray, counter: np.ndarray) -> np.ndarray:
    steps = pd.factorize(counter, sort=True)[0]
    return np.unique(chains * (steps.max() + 1) + steps, return_inverse=True)[1]


def _warn_of_restart(table: Table, name: Hashable, counter: np.ndarray, chains: np.ndarray) -> None:
    if (back := (counter[1:] < counter[:-1]) & (chains[1:] == chains[:-1])).any():
        warn(
            "{where}: {names} starts again, and the rows were taken for one chain. Give each run "
            "its own file, or its own number in a column 'chain'.",
            [name],
            where=table.where(int(back.argmax()) + 1),
        )


def _names_rows(column: np.ndarray, *, first: bool) -> bool:
    """Tell row names from draws: they are text, or whole numbers that count or never repeat."""
    if column.dtype.kind not in "biuf":
        return first
    if not _is_label(column).all():
        return False
    return writers.counts_up(column) or (first and len(np.unique(column)) == len(column))


def _is_label(column: np.ndarray) -> np.ndarray:
    """Mark the cells that could number a row: all but fractions, NaN and booleans."""
    if column.dtype.kind == "f":
        return np.isfinite(column) & (np.floor(column) == column)
    return np.full(len(column), column.dtype != bool)


def _take(table: Table, wanted: tuple[str, ...], *stores: _Columns) -> _Columns:
    """Remove the columns with these names in any letter case, and return those that are filled."""
    taken = {}
    for choice in wanted:
        for store in stores:
            for name in [name for name in store if str(name).lower() == choice]:
                missing, labels = table.missing(store[name]), _is_label(store[name])
                if name not in DIMS and not (missing | labels).all():
                    continue  # a parameter, such as the chance of a "Draw"
                column, valid = store.pop(name), labels & ~missing
                if valid.all():
                    taken[name] = column.astype(int) if column.dtype.kind == "f" else column
                elif not missing.all():
                    row = int(np.argmin(valid))
                    raise ValueError(
                        f"{table.where(row)}: column {name!r} numbers the "
                        f"{'chains' if choice in CHAIN_NAMES else 'draws'}, but holds "
                        f"{column[row]}; fill it with whole numbers, or rename it if it is a "
                        "parameter."
                    )
    return taken


def _number_chains(table: Table, columns: _Columns) -> tuple[np.ndarray, np.ndarray]:
    """Return each row's chain, counted from 0, and the chains' own labels."""
    if not columns:
        return np.zeros(table.n_rows, dtype=int), np.array([0])
    (chains, labels), *others = (pd.factorize(column, sort=True) for column in columns.values())
    if any(not np.array_equal(chains, other) for other, _ in others):
        raise ValueError(f"{table.header}: {listing(columns)} disagree on the chains; rename one.")
    return chains, np.array(labels.tolist()) if labels.dtype == object else labels


def _number_draws(
    table: Table, chains: np.ndarray, counters: _Columns, columns: _Columns, levels: _Columns
) -> tuple[np.ndarray, _Columns]:
    """Return each row's draw, counted through all chains, and take out a long table's index."""
    if counters:
        name, counter = next(iter(counters.items()))
        draws = _count_draws(chains, counter)
        if draws.max() + 1 == table.n_rows:
            return draws, {}
        if index := long_tables.find_index(draws, columns, levels):
            return draws, {dim: (levels if dim in levels else columns).pop(dim) for dim in index}
        if stray := long_tables.find_stray(draws, columns, levels):
            dim, row = stray
            raise ValueError(
                f"{table.where(row)}: {dim!r} holds {str(columns[dim][row])!r}, a label that most "
                "draws lack; correct it, or delete the row."
            )
        _report_repeats(table, name, counter, draws)
        if name not in ("draw", ".draw", ".iteration"):
            columns[name] = counter  # it may be a parameter after all
    return np.argsort(np.argsort(chains, kind="stable")), {}


def _report_repeats(table: Table, name: Hashable, counter: np.ndarray, draws: np.ndarray) -> None:
    """Warn of what may be whole runs in one table, and refuse stray repeats."""
    later = int(np.argmax(pd.Index(draws).duplicated()))
    earlier = int(np.argmax(draws == draws[later]))
    repeat = f"{table.where(later)}: {name} {counter[later]} is on {table.place(earlier)} too"
    if np.mean(np.bincount(draws) > 1) <= 0.5:
        raise ValueError(_REPEATS.format(repeat=repeat))
    warn(_REPEATS + " All rows were pooled.", repeat=repeat)


def _arrange(
    table: Table,
    chains: np.ndarray,
    draws: np.ndarray,
    index: _Columns,
    columns: _Columns,
    aside: _Columns,
) -> xr.Dataset:
    """Put each row at its chain, draw and `index`. The columns `aside` become coordinates."""
    chain_of_draw = np.empty(draws.max() + 1, int)
    chain_of_draw[draws] = chains
    lengths = np.bincount(chain_of_draw)
    check_padding(table.header, lengths, len(columns) * len(draws) // len(chain_of_draw), columns)
    drawn = np.arange(lengths.max()) < lengths[:, None]
    if not index and drawn.all() and (np.diff(draws) > 0).all():
        # Rows that are in order already need no copy.
        views = {
            name: (DIMS, rows.reshape(drawn.shape)) for name, rows in (columns | aside).items()
        }
        return xr.Dataset(views, sample_coords(drawn)).set_coords(list(aside))
    grid = long_tables.Grid(table.header, np.flatnonzero(drawn)[draws], drawn, index)
    return grid.variables(columns).assign_coords(grid.coordinates(aside) | sample_coords(drawn))
