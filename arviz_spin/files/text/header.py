"""Finding the row of column names among titles, comments and draws."""

import re
from collections.abc import Sequence
from itertools import islice, pairwise, zip_longest
from pathlib import Path
from statistics import median_high

from arviz_spin.files.text.numerals import MISSING, is_number, is_value
from arviz_spin.files.text.rows import Row, split_line
from arviz_spin.notes import warn

_PROSE = re.compile(r"\w:?\s+\w|:$")
_UNIT = re.compile(r"[(\[].*[)\]]")


def find_stacked_header(sample: Sequence[Row]) -> Row | None:
    """Merge anesthetic's rows of names, of labels and of the index's names, as the last of them."""
    rows = [Row(row.line, [cell.strip() for cell in row.cells]) for row in sample if row.cells]
    for names, labels, index in zip(rows, rows[1:], rows[2:], strict=False):
        levels = index.cells[: _filled_width(index.cells)]
        if labels.cells[0] == "labels" and levels[-1] == "weights":
            return Row(index.line, levels + names.cells[len(levels) :])
    return None


def find_header(
    path: Path, sample: Sequence[Row], delimiter: str, listed: list[str] | None = None
) -> Row:
    """Pick the header from the first rows of a file. Whatever follows it must be draws.

    `listed` are names from another file. They serve, as line 0, for a file that has none.
    """
    rows = [Row(row.line, [cell.strip() for cell in row.cells]) for row in sample if row.cells]
    later = rows[len(rows) // 2 :][-20:]
    width = median_high(_filled_width(row.cells) for row in later)
    numeric = _numeric_columns(later, width)
    if not numeric and len(rows) == 1:
        raise ValueError(
            f"{path}: found no draws below the names on line {rows[0].line}; the run or the "
            "export may have stopped early."
        )
    if not numeric:
        raise ValueError(f"{path}: found no draws; expected column names, then rows of numbers.")
    first = next((row for row in rows if _holds_draws(row.cells, numeric, width)), rows[-1])
    above = [Row(row.line, _names(row.cells, delimiter)) for row in rows if row.line < first.line]
    # A damaged or missing draw must not pass for a header.
    above = [row for row in above if not _may_be_draws(row.cells, numeric)]

    complete = [row for row in above if _names_every_column(row.cells, numeric)]
    if complete:
        return _choose(path, complete, {row.line for row in sample})
    if _is_pandas_default(first.cells, rows[-1].cells):
        return first
    # R's write.table gives the row names no place in the header.
    short = [row for row in above if len(row.cells) == width - 1 > 1 and all(row.cells)]
    if short:
        return short[-1]
    # Cobaya's own header says more than a list that GetDist saved beside it.
    if listed and not any("minuslogpost" in row.comment for row in sample):
        if len(listed) != width:
            raise ValueError(
                f"{path}, line {first.line}: {width} columns, but a weight, a likelihood and the "
                f"names in its .paramnames file make {len(listed)}."
            )
        return Row(0, listed)
    # NumPy's savetxt writes the header as a comment.
    title_end = above[-1].line if above else 0
    for row in [row for row in sample if title_end < row.line < first.line and row.comment][-1:]:
        names = _names(split_line(row.comment.lstrip("# ").replace('"', ""), delimiter), delimiter)
        if row.comment.startswith("#" + delimiter) and delimiter != " ":
            return Row(row.line, names)
        if len(names) == width and "=" not in row.comment and _names_every_column(names, numeric):
            return Row(row.line, names)
    if above:
        return above[-1]
    raise ValueError(
        f"{path}, line {first.line}: numbers, but no row of column names above them. "
        + _advice_without_names([row.cells for row in rows])
    )


def _advice_without_names(rows: list[list[str]]) -> str:
    convert = (
        "of CODA, from JAGS or BUGS, which is not read; load it with R's coda::read.coda, and "
        "save a table with a column for each parameter."
    )
    if all(len(cells) == 3 and (cells[1] + cells[2]).isdecimal() for cells in rows):
        if rows[0][1] == "1" and not is_number(rows[0][0]):
            return f"This is an index file {convert}"
    elif all(len(cells) == 2 and cells[0].isdecimal() for cells in rows):
        rising = sum(float(a[0]) < float(b[0]) for a, b in pairwise(rows))
        if rising >= len(rows) / 2:
            return f"Add one, unless this is a chain file {convert}"
    return "Add one, or for a GetDist chain put its .paramnames file beside it."


def _filled_width(cells: list[str]) -> int:
    return next((index + 1 for index in reversed(range(len(cells))) if cells[index]), 1)


def _numeric_columns(rows: Sequence[Row], width: int) -> list[int]:
    """Find the columns in which values are at least as common as text."""
    columns = islice(zip_longest(*(row.cells for row in rows)), width)
    votes = ([is_value(cell) for cell in column if cell] for column in columns)
    return [index for index, vote in enumerate(votes) if vote and 2 * sum(vote) >= len(vote)]


def _holds_draws(cells: list[str], numeric: list[int], width: int) -> bool:
    if len(cells) < width or not all(is_value(cells[index]) for index in numeric):
        return False
    # A title or a year in the first cell, padded with separators, is no draw.
    return sum(cells[index] not in MISSING for index in numeric) >= min(2, len(numeric))


def _may_be_draws(cells: list[str], numeric: list[int]) -> bool:
    if len(cells) > numeric[-1] and all(is_value(cells[index]) for index in numeric):
        return True
    return any(is_number(cell) and not cell.isdigit() for cell in cells)


def _names_every_column(names: list[str], numeric: list[int]) -> bool:
    """Tell whether each column of numbers has a name, bar a first one of row names."""
    needed = [index for index in numeric if index > 0] or numeric
    return len(names) > needed[-1] and all(
        names[index] and not is_number(names[index]) for index in needed
    )


def _is_pandas_default(cells: list[str], draws: list[str]) -> bool:
    """Recognise the names 0, 1, 2, ... above columns that do not hold whole numbers."""
    names = cells if cells[0] else cells[1:]
    counts_up = names == [str(index) for index in range(len(names))]
    return counts_up and len(cells) > 1 and not any(map(str.isdigit, draws[-len(names) :]))


def _names(cells: list[str], delimiter: str) -> list[str]:
    """Trim names, and mend those such as ``b[1,2]`` that were written without quotes."""
    pieces: list[list[str]] = []
    inside = False
    for cell in cells:
        if inside:
            pieces[-1].append(cell.strip())
        else:
            pieces.append([cell.strip()])
        inside = cell.rfind("[") > cell.rfind("]") or (inside and "]" not in cell)
    names = cells if inside else map(delimiter.join, pieces)
    return [" ".join(name.strip().splitlines()) for name in names]


def _choose(path: Path, candidates: list[Row], filled_lines: set[int]) -> Row:
    """Decide between rows that would each do as the header."""
    *earlier, last = candidates
    if not earlier:
        return last
    rival = earlier[-1]
    apart = any(line not in filled_lines for line in range(rival.line, last.line))
    titled = any(map(_PROSE.search, rival.cells)) and not all(map(_PROSE.search, last.cells))
    heading = len(rival.cells) == 1 and not _PROSE.search(last.cells[0])
    # In a single column, a bad first cell such as "#DIV/0!" has the shape of a header.
    bad_cell = len(last.cells) == 1 and not apart and not last.cells[0][0].isalpha()
    if bad_cell or any(map(_UNIT.fullmatch, last.cells)) or not (apart or titled or heading):
        raise ValueError(
            f"{path}, line {last.line}: {last.cells[-1]!r} is not a number, and line {rival.line} "
            "may already name the columns; keep one row of names, with no units or title."
        )
    if not (apart and titled):
        warn(
            "{file}: took line {line} as the column names, and those above as a title.",
            file=path,
            line=last.line,
        )
    return last
