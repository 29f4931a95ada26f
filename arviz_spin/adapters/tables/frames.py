"""Data frames of any library, and dicts of columns, as a `Table`."""

import sys
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from arviz_spin.adapters.layout import USUAL_CHAINS
from arviz_spin.adapters.tables.columns import CHAIN_NAMES, Table, may_weigh, numbers_rows


def is_frame(data: Any) -> bool:
    """Detect a data frame, eager or lazy, without importing its library."""
    return hasattr(type(data), "columns")


def has_weights(data: Any) -> bool:
    """Detect pandas data with a level of weights in their index, as anesthetic's have."""
    return isinstance(data, pd.Series | pd.DataFrame) and any(map(may_weigh, data.index.names))


def needs_index(data: Any, axis: Any = None) -> bool:
    """Detect a Series with weights in its index, or with a long table's index and no `axis`."""
    if not isinstance(data, pd.Series):
        return False
    kinds = {numbers_rows(name) for name in data.index.names if name is not None}
    return has_weights(data) or (axis is None and kinds == {True, False})


def series_in(data: Any) -> list[pd.Series]:
    """Return the data if they are a Series, or the entries of a dict that are."""
    entries = data.values() if isinstance(data, dict) else [data]
    return [entry for entry in entries if isinstance(entry, pd.Series)]


def shared_index(data: Any) -> pd.Index | None:
    """Return the index of pandas data, or the one that all Series of a dict have."""
    indexes = [
        part.index for part in ([data] if isinstance(data, pd.DataFrame) else series_in(data))
    ]
    return indexes[0] if indexes and all(map(indexes[0].equals, indexes[1:])) else None


def as_table(frame: Any, axis: Any = None) -> Table:
    """Return the columns of a data frame or dict, and the levels of a pandas index."""
    levels: dict[Hashable, np.ndarray] = {}
    hints: dict[Hashable, np.ndarray] = {}
    if (index := shared_index(frame)) is not None:
        is_read = is_frame(frame) or needs_index(series_in(frame)[0], axis)
        for number, name in enumerate(index.names):
            level = column_values(index.get_level_values(number))
            if name is not None and is_read and (axis is None or may_weigh(name)):
                levels[name] = level
            elif axis is None and not _numbers_chains(index, number):
                hints[f"index level {number}" if name is None else name] = level
    if isinstance(frame, pd.DataFrame):
        # anesthetic keeps each column's TeX beside its name.
        if frame.columns.nlevels > 1 and "labels" in frame.columns.names:
            frame = pd.DataFrame(frame).droplevel("labels", axis=1)
    elif not isinstance(frame, Mapping):
        frame = _through_narwhals(frame)
    columns = [(name, column_values(column)) for name, column in frame.items()]
    return Table(columns, levels, hints=hints)


def _numbers_chains(index: pd.Index, number: int) -> bool:
    """Detect a level named for chains, or an unnamed outer one with a usual number of them."""
    if number == 0 and isinstance(index, pd.MultiIndex) and index.names[0] is None:
        return index.levels[0].dtype.kind in "iu" and len(index.unique(0)) in USUAL_CHAINS
    return str(index.names[number]).lower() in CHAIN_NAMES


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
