"""From lines to rows of cells: separators, quotes, comments and blank rows."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from statistics import median_low
from typing import NamedTuple

from arviz_spin.errors import check_limit
from arviz_spin.files.text.numerals import MISSING, is_number

MAX_COLUMNS = 1_000_000
_DELIMITERS = "\t;,| "
# The unit separator, which no table holds, serves for a table of one column.
_NONE = "\x1f"
# Without a space after it, the mark may start a cell: "#N/A", "#DIV/0!", "#events".
_COMMENT = re.compile(r'\s*"?#(#* |\t|#*"?[,;\s]*$|[\w.:/-]+ ?=)')
# The start of a row, not of a comment: a spreadsheet's error, or # as a column's name.
_HASH_CELL = re.compile(r"#(N/A|[A-Z/0]+[!?]|[,;|])")
_ONLY_NUMBERS = re.compile(r'[-+.\s"]*\d[-+.\deE\s",;|]*')
_DECORATION = re.compile(r'```|"?sep=.?"?\s*$|\x1a|"?\[ID: *\w+\]')
_LONE_DECIMAL = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")
_BRACKETED = re.compile(r"\[[^][]*\]")
_LIST = re.compile(r"\{[^{}]*(\}|$)")
_ONE_QUOTED_CELL = re.compile(r'"[^"]*"\s*')
_TAB_ALONE = re.compile(r"[^,;|\s] *\t *[^,;|\s]")


class Row(NamedTuple):
    """The cells of one row, unquoted but still padded, and the line on which it starts."""

    line: int
    cells: list[str]
    comment: str = ""
    ended: bool = True


def mark_comments(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Put a space after a leading # once rows of numbers have begun: it can start no name there."""
    begun = False
    for number, line in lines:
        if not begun:
            begun = _ONLY_NUMBERS.fullmatch(line[:2000]) is not None
        elif line[:1] == "#" and may_be_comment(line) and not is_comment(line):
            line = f"# {line[1:]}"
        yield number, line


def may_be_comment(start: str) -> bool:
    """Detect a line or first cell that starts with the comment mark, and is no known value."""
    return start.startswith("#") and not _HASH_CELL.match(start)


def split_rows(path: Path, lines: Iterable[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    """Yield the rows that are not blank. A comment has no cells."""
    lines = iter(lines)
    following = (text for _, text in lines)
    for number, line in lines:
        # Most lines start with a number, and are spared the two patterns.
        if line[:1] not in "-0123456789":
            if is_comment(line):
                yield Row(number, [], line.strip())
                continue
            if _DECORATION.match(line):
                continue
        if len(line) > MAX_COLUMNS:
            where = f"{path}, line {number}"
            check_limit(where, line.count(delimiter) + 1, MAX_COLUMNS, "columns", "save fewer")
        try:
            cells = split_line(line, delimiter, following)
        except csv.Error:
            raise ValueError(f"{path}, line {number}: a quotation mark is not closed.") from None
        # A lone "" is how pandas marks a missing value in a table of one column.
        if any(map(str.strip, cells)) or line.strip() == '""':
            yield Row(number, cells, "", line.endswith("\n"))


def is_comment(line: str) -> bool:
    """Tell whether a line starts with the comment mark."""
    return _COMMENT.match(line) is not None


def split_line(line: str, delimiter: str, following: Iterable[str] = ()) -> list[str]:
    """Split a line into cells, taking following lines only to finish a quoted cell."""
    if '"' not in line:
        return line.split() if delimiter == " " else line.rstrip("\n").split(delimiter)
    unclosed = line.count('"') % 2 == 1
    if delimiter == " ":
        line = line.strip()
    source = chain([line], following if unclosed else ())
    return next(csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=unclosed))


def find_delimiter(path: Path, lines: Sequence[str], decimal: str | None) -> str:
    """Choose the separator that leaves the most digits inside well-formed numbers."""
    if _is_one_column_with_decimal_commas(path, lines, decimal):
        return ";"
    # The later lines are the surest to be draws, and their start is enough.
    later = [line[:2000].replace('"', "") for line in lines[len(lines) // 2 :][-20:]]
    later = [_LIST.sub("list", line) for line in later]
    digits = {}
    for delimiter in _DELIMITERS:
        rows = [split_line(line.strip(" \n"), delimiter) for line in later]
        if median_low(map(len, rows)) > 1:
            numbers = filter(is_number, chain.from_iterable(rows))
            digits[delimiter] = sum(map(str.isdigit, "".join(numbers)))
    best = max(digits, key=digits.__getitem__, default=None)
    # Cells may hold commas, but hardly tabs.
    if best in (",", ";", "|") and all(map(_TAB_ALONE.search, later)):
        best = "\t"
    # Quotes may be all that holds a single column together, as in "0,5".
    if best is not None and not all(map(_ONE_QUOTED_CELL.fullmatch, lines[1:])):
        return best
    return next((mark for mark in _DELIMITERS[:-1] if mark in lines[0] and not digits), _NONE)


def _is_one_column_with_decimal_commas(
    path: Path, lines: Sequence[str], decimal: str | None
) -> bool:
    """Tell ``0,53`` under a single name from a row number and a count under R's short header."""
    cells = [line.strip() for line in lines]
    words = [cell for cell in cells if not (_LONE_DECIMAL.fullmatch(cell) or cell in MISSING)]
    if decimal == "." or not words or "," in _BRACKETED.sub("", words[-1]):
        return False
    numbers = list(filter(_LONE_DECIMAL.fullmatch, cells))
    counts_up = all(cell.startswith(f"{row},") for row, cell in enumerate(numbers, 1))
    if numbers and counts_up and decimal is None:
        raise ValueError(
            f"{path}: {numbers[0]!r} could be one number, or a row name and a number; "
            "give the `decimal` mark."
        )
    return bool(numbers)
