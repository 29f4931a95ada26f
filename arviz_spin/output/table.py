"""A `DataFrame` that shows both ends of each interval, to the digits that tell them apart."""

import functools
import html
import math
import shutil
from typing import Any

import numpy as np
import pandas as pd

from arviz_spin.output import exports
from arviz_spin.output.digits import MOST_STATISTICS, RESOLUTION, SHARES, written
from arviz_spin.output.escaping import printable
from arviz_spin.output.wrapping import any_to_text, strings_to_text

_PANDAS_PRECISION, _PANDAS_WIDTH = 6, 80  # the defaults, which say nothing of the user's wishes
_COLUMNS_KEPT = 20  # where the columns are scalars, and so are cut as rows are
_NOTE = '\n<p class="tex2jax_ignore mathjax_ignore">{}</p>'


class _LikeAnyFrame(type):
    # `assert_frame_equal(plain, table)` demands that `plain` be an instance of the table's class.
    def __instancecheck__(cls, instance: object) -> bool:
        return isinstance(instance, pd.DataFrame)


class SummaryTable(pd.DataFrame, metaclass=_LikeAnyFrame):
    """Differs from a `DataFrame` only in how it is written for people."""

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

    @functools.wraps(pd.DataFrame.round)
    def round(self, decimals: Any = 0, *args: Any, **options: Any) -> pd.DataFrame:
        """Round, after which a probability of 1 may stand for less than it did."""
        rounded = super().round(decimals, *args, **options)
        if RESOLUTION in self.attrs:
            by_column = isinstance(decimals, dict | pd.Series)
            kept = [decimals.get(name, math.inf) for name in SHARES] if by_column else [decimals]
            rounded.attrs[RESOLUTION] = int(min(self.attrs[RESOLUTION], *kept))
        return rounded

    def to_latex(self, buf: Any = None, **options: Any) -> Any:
        """Write a booktabs table with the printed digits, and with labels as text.

        Takes the arguments of `pandas.DataFrame.to_latex`. ``float_format`` and ``formatters``
        replace our digits, and ``escape=False`` leaves labels that are LaTeX as they are.
        """
        return exports.to_latex(self, buf, **options)

    def to_markdown(self, buf: Any = None, **options: Any) -> Any:
        """Write a pipe table with the printed digits, and with labels as text.

        Takes the arguments of `pandas.DataFrame.to_markdown`. ``floatfmt`` replaces our digits.
        """
        return exports.to_markdown(self, buf, **options)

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
            table = shown.to_html(max_rows=max_rows, classes=exports.HTML_CLASSES, notebook=True)
        return exports.HTML_STYLE + table + (size and f"\n<p>{size}</p>") + notes


def readable(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the same numbers, in a frame that prints them for people."""
    return SummaryTable(frame)


def format_table(frame: pd.DataFrame, width: int | None = None) -> str:
    """Write every row: within `width`, or else each on one line."""
    if frame.empty:
        return "  ".join(map(str, frame.columns))
    return strings_to_text(written(frame, missing="nan"), width or math.inf)


def _notes(table: pd.DataFrame) -> list[str]:
    """Return the sentences of ``attrs["notes"]``, each as one line."""
    notes = table.attrs.get("notes", [])
    return [printable(note) for note in (notes if isinstance(notes, list | tuple) else [notes])]


def _shown(table: pd.DataFrame) -> tuple[pd.DataFrame, int | None, str]:
    """Return the part to print, the `max_rows` at which pandas puts dots in it, and its size."""
    frame, (n_rows, n_columns) = pd.DataFrame(table), table.shape
    frame.attrs = table.attrs
    if (max_rows := _rows_kept(n_rows)) is not None:
        frame = frame.iloc[_outer(n_rows, max_rows)]
    max_columns = pd.get_option("display.max_columns")
    if is_cut := max_columns is not None and n_columns > max(max_columns, MOST_STATISTICS):
        frame = frame.iloc[:, _outer(n_columns, _COLUMNS_KEPT)]
    if pd.get_option("display.float_format") is None and (
        pd.get_option("display.precision") == _PANDAS_PRECISION
    ):
        frame = written(frame)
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


def _line_width() -> float:
    if not pd.get_option("display.expand_frame_repr"):
        return math.inf
    width = pd.get_option("display.width")
    in_terminal = pd.get_option("display.max_columns") == 0 and width == _PANDAS_WIDTH
    return shutil.get_terminal_size().columns if in_terminal or not width else width
