"""Data frames of any library, and dicts of columns, as a `Table`."""

import sys
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from arviz_spin.adapters.columns import Table, numbers_rows


def is_frame(data: Any) -> bool:
    """Tell a data frame, eager or lazy, without importing its library."""
    return hasattr(type(data), "columns")


def is_long_series(data: Any) -> bool:
    """Tell one column of a long table, whose index has more levels than chain and draw."""
    if not isinstance(data, pd.Series):
        return False
    return {numbers_rows(name) for name in data.index.names if name is not None} == {True, False}


def as_table(frame: Any) -> Table:
    """Return the columns of a data frame or dict, and the named levels of a pandas index."""
    levels: dict[Hashable, np.ndarray] = {}
    if isinstance(frame, pd.DataFrame):
        # anesthetic keeps each column's TeX beside its name.
        if frame.columns.nlevels > 1 and "labels" in frame.columns.names:
            frame = pd.DataFrame(frame).droplevel("labels", axis=1)
        for number, name in enumerate(frame.index.names):
            if name is not None:
                levels[name] = column_values(frame.index.get_level_values(number))
    elif not isinstance(frame, Mapping):
        frame = _through_narwhals(frame)
    return Table([(name, column_values(column)) for name, column in frame.items()], levels)


def column_values(cells: Any) -> np.ndarray:
    """Return numbers as plain NumPy numbers, whether they were nullable or boxed as objects."""
    if type(cells) is np.ndarray and cells.dtype.kind in "biuf":
        return cells
    column = pd.Series(cells)
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    if column.dtype == object:
        column = column.infer_objects()
        boxed = ("integer", "floating", "mixed-integer-float", "decimal", "boolean")
        if column.dtype == object and pd.api.types.infer_dtype(column) in boxed:
            return column.where(column.notna(), np.nan).to_numpy(float)
    if column.dtype.kind in "biuf" and not isinstance(column.dtype, np.dtype) and column.hasnans:
        return column.to_numpy(float, na_value=np.nan)
    return column.to_numpy()


def _through_narwhals(native: Any) -> dict[str, Any]:
    import narwhals

    pyarrow = sys.modules.get("pyarrow")
    if pyarrow and isinstance(native, pyarrow.RecordBatch):
        native = pyarrow.table(native)
    try:
        frame = narwhals.from_native(native)
    except TypeError:
        raise TypeError(
            f"A {type(native).__name__} cannot be read as a table; pass a pandas, polars or "
            "pyarrow one, or a dict of its columns."
        ) from None
    if isinstance(frame, narwhals.LazyFrame):
        frame = frame.collect()
    columns = {name: frame[name].to_numpy() for name in frame.columns}
    # A column of fixed-size arrays comes as a matrix, and is no column of numbers.
    return {name: list(cells) if cells.ndim > 1 else cells for name, cells in columns.items()}
