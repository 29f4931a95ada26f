"""A `DataFrame` that shows both ends of each interval, to the digits that tell them apart."""

import functools
import html
import math
import shutil
from typing import Any

import numpy as np
import pandas as pd

from arviz_spin.output.digits import classify, write_row
from arviz_spin.output.escaping import printable
from arviz_spin.output.wrapping import any_to_text, strings_to_text

_PANDAS_PRECISION, _PANDAS_WIDTH = 6, 80  # the defaults, which say nothing of the user's wishes
# More columns than this are scalars, not statistics, and are cut as rows are.
_MOST_COLUMNS, _COLUMNS_KEPT = 100, 20
# MathJax is to leave labels alone, and a browser is not to break 1e-07 at its hyphen.
_CLASSES = ["arviz-spin", "tex2jax_ignore", "mathjax_ignore"]
_STYLE = "<style>.arviz-spin td, .arviz-spin th { white-space: nowrap; }</style>\n"
_NOTE = '\n<p class="tex2jax_ignore mathjax_ignore">{}</p>'


class _LikeAnyFrame(type):
    # `assert_frame_equal(plain, table)` demands that `plain` be an instance of the table's class.
    def __instancecheck__(cls, instance: object) -> bool:
        return isinstance(instance, pd.DataFrame)


class SummaryTable(pd.DataFrame, metaclass=_LikeAnyFrame):
    """Differs from a `DataFrame` only in how it prints, which depends only on what it holds."""

    @property
    def _constructor(self) -> type["SummaryTable"]:
        return SummaryTable

    def _constructor_from_mgr(self, mgr: Any, axes: Any) -> "SummaryTable":
        # Without this, pandas 2.2.0 warns at every operation on a subclass.
        return self._from_mgr(mgr, axes=axes)

    @functools.wraps(pd.DataFrame.describe)
    def describe(self, *args: Any, **options: Any) -> pd.DataFrame:
        """Keep the class, as pandas' other methods do."""
        return SummaryTable(super().describe(*args, **options))

    def __reduce__(self) -> tuple:
        # A plain frame can be loaded where this package is not installed.
        return object.__new__, (pd.DataFrame,), self.__getstate__()

    def __repr__(self) -> str:
        if self.empty or pd.get_option("display.large_repr") == "info":
            text = repr(pd.DataFrame(self))
        else:
            shown, max_rows, size = _shown(self)
            text = any_to_text(shown, _line_width(), max_rows) + (size and f"\n\n[{size}]")
        return "\n".join([text, "", *notes]) if (notes := _notes(self)) else text

    def _repr_html_(self) -> str | None:
        if not pd.get_option("display.notebook_repr_html"):
            return None
        notes = "".join(_NOTE.format(html.escape(note)) for note in _notes(self))
        if pd.get_option("display.large_repr") == "info":
            return pd.DataFrame(self)._repr_html_() + notes
        shown, max_rows, size = _shown(self)
        with pd.option_context("display.max_colwidth", None):
            table = shown.to_html(max_rows=max_rows, classes=_CLASSES, notebook=True)
        return _STYLE + table + (size and f"\n<p>{size}</p>") + notes


def readable(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the same numbers, in a frame that prints them for people."""
    return SummaryTable(frame)


def format_table(frame: pd.DataFrame, width: int | None = None) -> str:
    """Write every row: within `width`, or else each on one line."""
    if frame.empty:
        return "  ".join(map(str, frame.columns))
    return strings_to_text(_written(frame, missing="nan"), width or math.inf)


def _notes(table: pd.DataFrame) -> list[str]:
    """Return the sentences of ``attrs["notes"]``, each as one line."""
    notes = table.attrs.get("notes", [])
    return [printable(note) for note in (notes if isinstance(notes, list | tuple) else [notes])]


def _shown(table: pd.DataFrame) -> tuple[pd.DataFrame, int | None, str]:
    """Return the part to print, the `max_rows` at which pandas puts dots in it, and its size."""
    frame, (n_rows, n_columns) = pd.DataFrame(table), table.shape
    if (max_rows := _rows_kept(n_rows)) is not None:
        frame = frame.iloc[_outer(n_rows, max_rows)]
    max_columns = pd.get_option("display.max_columns")
    if is_cut := max_columns is not None and n_columns > max(max_columns, _MOST_COLUMNS):
        frame = frame.iloc[:, _outer(n_columns, _COLUMNS_KEPT)]
    if pd.get_option("display.float_format") is None and (
        pd.get_option("display.precision") == _PANDAS_PRECISION
    ):
        frame = _written(frame, missing="NaN")
    if is_cut:
        frame = _with_dots(frame, _COLUMNS_KEPT // 2)
    wanted = pd.get_option("display.show_dimensions")
    has_size = wanted is True or (wanted == "truncate" and (is_cut or max_rows is not None))
    return frame, max_rows, f"{n_rows} rows x {n_columns} columns" if has_size else ""


def _rows_kept(n_rows: int) -> int | None:
    most = pd.get_option("display.max_rows")
    if most == 0:
        most = shutil.get_terminal_size().lines
    if most is None or n_rows <= most:
        return None
    return max(min(pd.get_option("display.min_rows") or most, most) // 2 * 2, 2)


def _outer(length: int, kept: int) -> np.ndarray:
    """Return the first and last positions, and one between them to make way for the dots."""
    return np.unique(np.r_[: kept // 2 + 1, length - kept // 2 : length])


def _with_dots(frame: pd.DataFrame, place: int) -> pd.DataFrame:
    names: list[Any] = list(frame.columns)
    names[place] = ("...",) * len(names[place]) if frame.columns.nlevels > 1 else "..."
    frame = frame.set_axis(pd.Index(names).set_names(frame.columns.names), axis=1)
    frame.isetitem(place, "...")
    return frame


def _written(frame: pd.DataFrame, missing: str) -> pd.DataFrame:
    """Return a copy with text in place of floats. The statistics may run along either axis."""
    across, down = classify(frame.columns), classify(frame.index[:_MOST_COLUMNS])
    n_across, n_down = (sum(bool(each.kind) for each in axis) for axis in (across, down))
    is_long = n_down > 2 * n_across  # a variable too may be called "mean"
    columns = classify(frame.index) if is_long else across
    cells = frame.astype(object).to_numpy(copy=True)
    for row in cells.T if is_long else cells:
        for place, cell in enumerate(write_row(row, columns, missing)):
            row[place] = cell
    written = frame.copy()
    for place, dtype in enumerate(frame.dtypes):
        if dtype.kind == "f" or pd.api.types.is_object_dtype(dtype):
            written.isetitem(place, cells[:, place])
    return written


def _line_width() -> float:
    if not pd.get_option("display.expand_frame_repr"):
        return math.inf
    width = pd.get_option("display.width")
    in_terminal = pd.get_option("display.max_columns") == 0 and width == _PANDAS_WIDTH
    return shutil.get_terminal_size().columns if in_terminal or not width else width
