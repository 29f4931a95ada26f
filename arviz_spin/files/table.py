"""Plain tables and samplers' logs: text whose columns mean what they would in a data frame."""

from arviz_spin.adapters import marks
from arviz_spin.adapters.padding import per_draw_coords
from arviz_spin.adapters.tables import writers
from arviz_spin.adapters.tables.columns import from_table
from arviz_spin.files.contents import Contents, choose_group
from arviz_spin.files.text.sheet import Sheet
from arviz_spin.notes import warn


def read(sheet: Sheet, group: str) -> Contents:
    """Return the table's parameters, and warn of the columns and lines that are left out."""
    draws = from_table(sheet)
    weights = marks.with_role(draws, marks.WEIGHTS, marks.LOG_WEIGHTS)
    statistics = [name for name in per_draw_coords(draws) if name not in weights]
    groups = ["posterior", "sample_stats"] if statistics else []
    if choose_group(sheet.source, group, groups) == "sample_stats":
        draws = draws.reset_coords(statistics)[statistics]
    for name in sheet.ranges.keys() & draws.data_vars.keys():
        marks.set_bounds(draws.variables[name], sheet.ranges[name])
    if text := [name for name in draws if not draws.variables[name].dims]:
        warn("{file}: left out {names} (not real numbers).", text, file=sheet.source)
    skipped = [row.line for row in sheet.comments if row.line > sheet.header_line]
    if skipped and not writers.find_roles(dict(sheet.columns), sheet.levels).remarks:
        warn(
            "{file}: skipped {count} line(s) starting with #, from line {line}.",
            file=sheet.source,
            count=len(skipped),
            line=skipped[0],
        )
    return Contents(draws.drop_vars(text), sheet.header)
