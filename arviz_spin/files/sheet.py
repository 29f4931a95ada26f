"""Any delimited text as named columns, which remember the lines that they came from."""

import csv
import io
import re
import warnings
from array import array
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from arviz_spin.errors import check_limit
from arviz_spin.files import limits, text
from arviz_spin.files.header import find_header
from arviz_spin.files.numerals import MISSING, respell, to_float
from arviz_spin.files.rows import Row, find_delimiter, is_comment, split_rows

# The layout is judged from this many rows, or from fewer if they are very long.
_SAMPLE_ROWS = 200
_FEWEST_SAMPLE_ROWS = 8
_SAMPLE_CHARACTERS = 200_000
# A column with this share of numbers is a parameter with bad cells, not a column of remarks.
_NUMERIC_SHARE = 0.1
# From 3.1 on pandas always reads floats exactly, and deprecates asking for it.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT_FLOATS: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}
_BREAKS = re.compile(r"[\t\n]")


@dataclass
class Sheet:
    """A parsed text file. A column is numeric, boolean, or of dtype object if it is text."""

    path: Path
    header_line: int
    names: list[str]
    columns: list[np.ndarray] = field(default_factory=list)
    lines: "array[int]" = field(default_factory=lambda: array("i"))
    comments: list[Row] = field(default_factory=list)
    ends_within_row: bool = False

    @property
    def header(self) -> str:
        """The file and line of the column names, to start a message with."""
        return f"{self.path}, line {self.header_line}"

    def where(self, row: int) -> str:
        """Name the file and line of a row, to start a message with."""
        return f"{self.path}, line {self.lines[row]}"


def read_sheet(path: Path, encoding: str | None, decimal: str | None) -> Sheet:
    """Parse a text file. A column without a name has the name ``""``."""
    line_count, encoding, guessed = text.survey(path, encoding)
    with closing(text.read_lines(path, encoding)) as lines:
        start, filled = _first_lines(lines)
        if not filled:
            raise ValueError(f"{path}: found no draws, only blank lines or comments.")
        delimiter = find_delimiter(path, filled, decimal)
        rows = split_rows(path, chain(start, lines), delimiter)
        sample = _rows_through(rows, start[-1][0])
        header = find_header(path, sample, delimiter)
        sheet = Sheet(path, header.line, _column_names(header, sample))
        cells = line_count * len(sheet.names)
        check_limit(path, cells, limits.CELLS, "cells", "save it as netCDF or zarr")
        body = _collect_body(sheet, chain(sample, rows))
    if not sheet.lines:
        raise ValueError(f"{sheet.header}: column names, but no draws below them.")
    body = respell(body, delimiter, decimal, sheet.where)
    sheet.columns = _parse_columns(sheet, body)
    _check_names_differ(sheet)
    doubtful = [name for name in sheet.names if guessed and not name.isascii()]
    if doubtful:
        text.warn_of_guess(path, encoding, doubtful[0])
    return sheet


def _first_lines(lines: Iterator[tuple[int, str]]) -> tuple[list[tuple[int, str]], list[str]]:
    """Take lines enough to judge the layout, and pick out those that are not blank or comments."""
    taken, filled, size = [], [], 0
    for number, line in lines:
        if line.isspace():
            continue
        taken.append((number, line))
        if line.strip(",;\t| \n") and not is_comment(line):
            filled.append(line)
            size += len(line)
        if len(filled) >= (_SAMPLE_ROWS if size < _SAMPLE_CHARACTERS else _FEWEST_SAMPLE_ROWS):
            break
    return taken, filled


def _rows_through(rows: Iterator[Row], last_line: int) -> list[Row]:
    sample = []
    for row in rows:
        sample.append(row)
        if row.line >= last_line:
            break
    return sample


def _column_names(header: Row, sample: Sequence[Row]) -> list[str]:
    """Return a name for each column of the rows, allowing for spare separators and row names."""
    names = list(header.cells)
    rows = [row.cells for row in sample if row.line > header.line and row.cells]
    # R's write.table leaves the row names out of the header.
    one_longer = all(len(cells) == len(names) + 1 for cells in rows)
    if one_longer and names[0] != "lp__" and any(cells[-1].strip() for cells in rows):
        return ["", *names]
    while len(names) > 1 and not names[-1]:
        names.pop()
    return names


def _collect_body(sheet: Sheet, rows: Iterator[Row]) -> bytes:
    """Join the trimmed cells with tabs, checking widths: pandas would pad a short row silently."""
    body = io.BytesIO()
    width = len(sheet.names)
    for row in rows:
        if row.comment and row.line != sheet.header_line:
            sheet.comments.append(row)
        if row.comment or row.line <= sheet.header_line:
            continue
        cells = row.cells
        if len(cells) != width:
            cells = _without_spare_separators(sheet, row)
        joined = "\t".join(cells)
        if " " in joined or "\n" in joined or joined.count("\t") >= width or not joined.isascii():
            joined = "\t".join([_BREAKS.sub(" ", cell.strip()) for cell in cells])
        body.write(f"{joined}\n".encode())
        sheet.lines.append(row.line)
        sheet.ends_within_row = not row.ended
    return body.getvalue()


def _without_spare_separators(sheet: Sheet, row: Row) -> list[str]:
    width, found = len(sheet.names), len(row.cells)
    if found > width and not any(map(str.strip, row.cells[width:])):
        return row.cells[:width]
    cause = "the row is cut short" if found < width else "a name is missing, or a cell is split"
    raise ValueError(
        f"{sheet.path}, line {row.line}: {found} cell{'s' * (found != 1)}, but line "
        f"{sheet.header_line} names {width} column{'s' * (width != 1)}; {cause}."
    )


def _parse_columns(sheet: Sheet, body: bytes) -> list[np.ndarray]:
    options: dict[str, Any] = {
        "sep": "\t",
        "header": None,
        "names": range(len(sheet.names)),
        "quoting": csv.QUOTE_NONE,
        "skip_blank_lines": False,
        "keep_default_na": False,
    }
    with warnings.catch_warnings():
        # Columns of mixed types are read again below.
        warnings.simplefilter("ignore", pd.errors.DtypeWarning)
        frame = pd.read_csv(io.BytesIO(body), na_values=MISSING, **_EXACT_FLOATS, **options)
    columns = [column.to_numpy() for _, column in frame.items()]
    unparsed = [index for index, column in enumerate(columns) if column.dtype.kind not in "bif"]
    if unparsed:
        frame = pd.read_csv(io.BytesIO(body), usecols=unparsed, dtype=object, **options)
        for index in unparsed:
            columns[index] = _parse_cells(sheet, index, frame[index].to_numpy())
    return columns


def _parse_cells(sheet: Sheet, index: int, cells: np.ndarray) -> np.ndarray:
    """Convert a column that pandas would not, or keep it as text, or point at its bad cell."""
    values = [to_float(cell) for cell in cells]
    bad = [row for row, value in enumerate(values) if value is None]
    if not bad:
        return np.array(values, dtype=float)
    numbers = sum(value is not None and value == value for value in values)
    if numbers < _NUMERIC_SHARE * (numbers + len(bad)):
        return cells
    name, cell = sheet.names[index], cells[bad[0]]
    advice = "give each table its own file" if cell == name else "write a missing value as NA"
    raise ValueError(
        f"{sheet.where(bad[0])}: {cell[:50]!r} in column {name or index + 1!r} is not a number; "
        f"{advice}."
    )


def _check_names_differ(sheet: Sheet) -> None:
    seen = set()
    for name in filter(None, sheet.names):
        if name in seen:
            raise ValueError(f"{sheet.header}: two columns are named {name!r}; rename one.")
        seen.add(name)
