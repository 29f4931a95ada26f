"""Plain tables and samplers' logs: text whose columns mean what they would in a data frame."""

import math

from arviz_spin.adapters import marks
from arviz_spin.adapters.padding import per_draw_coords
from arviz_spin.adapters.tables import writers
from arviz_spin.adapters.tables.columns import from_table
from arviz_spin.files.contents import Contents, choose_group
from arviz_spin.files.text.sheet import Sheet
from arviz_spin.notes import warn

# Lets 0 to 6.28 count as a full turn.
_TURN_TOLERANCE = 0.01


def read(sheet: Sheet, group: str) -> Contents:
    """Return the table's parameters, and warn of the columns and lines that are left out."""
    draws = from_table(sheet)
    weights = marks.with_role(draws, marks.WEIGHTS, marks.LOG_WEIGHTS)
    statistics = [name for name in per_draw_coords(draws) if name not in weights]
    groups = ["posterior", "sample_stats"] if statistics else []
    if choose_group(sheet.source, group, groups) == "sample_stats":
        draws = draws.reset_coords(statistics)[statistics]
    for name in filter(draws.data_vars.__contains__, sheet.ranges):
        lower, upper, is_periodic = sheet.ranges[name]
        marks.set_bounds(draws.variables[name], (lower, upper))
        if is_periodic and abs(upper - lower - math.tau) < _TURN_TOLERANCE:
            marks.set_angle(draws.variables[name])
        elif is_periodic:
            warn(
                "{file}: {names} has the period {period:g}, not 2 pi, so its interval cannot pass "
                "through the ends of its range. For an arc, multiply its draws by 2 pi / period "
                "and pass `circular`.",
                [name],
                file=sheet.source,
                period=upper - lower,
            )
    if text := [name for name in draws if not draws.variables[name].dims]:
        warn("{file}: left out {names} (not real numbers).", text, file=sheet.source)
    skipped = [row.line for row in sheet.comments if row.line > sheet.header_line]
    if skipped and not writers.find_roles(dict(sheet.columns), sheet.levels, sheet.about).remarks:
        warn(
            "{file}: skipped {count} line(s) starting with #, from line {line}.",
            file=sheet.source,
            count=len(skipped),
            line=skipped[0],
        )
    return Contents(draws.drop_vars(text), sheet.header)
