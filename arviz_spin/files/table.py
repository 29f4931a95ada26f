"""Plain tables: text whose columns mean what they would in a data frame."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from arviz_spin.adapters import marks
from arviz_spin.adapters.padding import per_draw_coords
from arviz_spin.adapters.tables import writers
from arviz_spin.adapters.tables.columns import Table, from_table, not_numbers
from arviz_spin.files.groups import choose_group
from arviz_spin.files.numerals import MISSING
from arviz_spin.files.sheet import Sheet
from arviz_spin.notes import warn


def to_dataset(sheet: Sheet, group: str) -> xr.Dataset:
    """Return the table's parameters, and warn of the columns and lines that are left out."""
    columns = list(zip(sheet.names, sheet.columns, strict=True))
    levels: dict[Hashable, np.ndarray] = {name: dict(columns)[name] for name in sheet.levels}
    columns = [(name, column) for name, column in columns if name not in levels]
    draws = from_table(Table(columns, levels, str(sheet.path), sheet.header, sheet.lines, MISSING))
    weights = marks.with_role(draws, marks.WEIGHTS, marks.LOG_WEIGHTS)
    statistics = [name for name in per_draw_coords(draws) if name not in weights]
    groups = ["posterior", "sample_stats"] if statistics else []
    if choose_group(sheet.path, group, groups) == "sample_stats":
        draws = draws.reset_coords(statistics)[statistics]
    for name in sheet.ranges.keys() & draws.data_vars.keys():
        draws.variables[name].encoding[marks.BOUNDS] = sheet.ranges[name]
    if text := [name for name in draws if not draws.variables[name].dims]:
        warn(f"{sheet.path}: left out {not_numbers(text)}.")
        draws = draws.drop_vars(text)
    draws.encoding["source"] = sheet.header
    skipped = [row.line for row in sheet.comments if row.line > sheet.header_line]
    if skipped and not any(writer.remarks for writer in writers.identify(dict(columns), levels)):
        warn(
            f"{sheet.path}: skipped {len(skipped)} line(s) starting with #, from line {skipped[0]}."
        )
    return draws
