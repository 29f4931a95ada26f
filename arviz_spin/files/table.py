"""Plain tables: text whose columns mean what they would in a data frame."""

import xarray as xr

from arviz_spin.adapters.columns import Table, from_table, not_numbers
from arviz_spin.errors import warn
from arviz_spin.files.groups import choose_group
from arviz_spin.files.numerals import MISSING
from arviz_spin.files.sheet import Sheet


def to_dataset(sheet: Sheet, group: str) -> xr.Dataset:
    """Return the table's parameters, and warn of the columns and lines that are left out."""
    choose_group(sheet.path, group, [])
    columns = list(zip(sheet.names, sheet.columns, strict=True))
    table = Table(
        columns, source=str(sheet.path), header=sheet.header, lines=sheet.lines, blanks=MISSING
    )
    draws = from_table(table)
    if text := [name for name in draws if not draws.variables[name].dims]:
        warn(f"{sheet.path}: left out {not_numbers(text)}.")
        draws = draws.drop_vars(text)
    draws.encoding["source"] = sheet.header
    skipped = [row.line for row in sheet.comments if row.line > sheet.header_line]
    if skipped:
        warn(
            f"{sheet.path}: skipped {len(skipped)} line(s) starting with #, from line {skipped[0]}."
        )
    return draws
