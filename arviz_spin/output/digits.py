"""How many digits each of a scalar's numbers deserves."""

import math
import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

# In a table's attrs: the decimals to which its draws, and any rounding, resolve a probability.
RESOLUTION = "probability_decimals"
# More columns than this are scalars, not statistics.
MOST_STATISTICS = 100
SHARES = ("p_above", "p_rope")

# The first that matches a column's name is its kind.
_KINDS = re.compile(
    r"(?P<ess>ess_(bulk|tail|weights))|(?P<r_hat>r_hat)|(?P<error>mcse.*)|(?P<sd>sd)"
    rf"|(?P<share>{'|'.join(SHARES)})|(?P<centre>mean|median|mode)|(?P<end>.*\d_[lu]b)"
)
_SPREAD_DIGITS, _ERROR_DIGITS = 3, 2
_DECIMALS = {"ess": 0, "r_hat": 2, "share": 3}
# Outside this range of decimals, or above this size, an exponent is easier to read.
_MOST_DECIMALS = 9
_LARGEST_PLAIN = 1e15
# A computed float has some 16 digits, so one with no more than these is exact or was rounded.
_ROUNDED_DIGITS = 12
# Numbers this close, as a share of their size, are one number that was computed in two ways.
_ARITHMETIC = 1e-13


class Column(NamedTuple):
    """What a column's name says of its numbers."""

    kind: str | None
    other_end: int | None = None


def written(frame: pd.DataFrame, missing: str = "NaN") -> pd.DataFrame:
    """Return a copy with text in place of floats. The statistics may run along either axis."""
    across, down = _classify(frame.columns), _classify(frame.index[:MOST_STATISTICS])
    n_across, n_down = (sum(bool(column.kind) for column in axis) for axis in (across, down))
    is_long = n_down > 2 * n_across  # a variable too may be called "mean"
    columns = _classify(frame.index) if is_long else across
    cells, resolution = frame.astype(object).to_numpy(copy=True), frame.attrs.get(RESOLUTION, 0)
    for row in cells.T if is_long else cells:
        for place, cell in enumerate(_write_row(row, columns, missing, resolution)):
            row[place] = cell
    result = frame.copy()
    for place, dtype in enumerate(frame.dtypes):
        if dtype.kind == "f" or pd.api.types.is_object_dtype(dtype):
            result.isetitem(place, cells[:, place])
    return result


def resolved_decimals(sample_size: float, rounded: Callable) -> int:
    """Return the most decimals at which the draws, once `rounded`, tell a probability from 1."""
    most = int(math.log10(sample_size)) if 1 <= sample_size < math.inf else 0
    return int((rounded(1 - 0.1 ** np.arange(1, most + 1)) < 1).sum()) if most else 0


def _classify(names: Iterable[Hashable]) -> list[Column]:
    """Detect each column's kind, and pair the ends of intervals."""
    columns: list[Column] = []
    unpaired: dict[Hashable, int] = {}
    for place, name in enumerate(names):
        levels = [str(level) for level in (name if isinstance(name, tuple) else (name,))]
        match = next(filter(None, map(_KINDS.fullmatch, reversed(levels))), None)
        columns.append(Column(match.lastgroup if match else None))
        if columns[-1].kind == "end":
            interval = tuple(re.sub("_[lu]b$", "", level) for level in levels)
            if (first := unpaired.pop(interval, None)) is None:
                unpaired[interval] = place
            else:
                columns[first], columns[place] = Column("end", place), Column("end", first)
    return columns


def _write_row(
    cells: Sequence[object], columns: Sequence[Column], missing: str, resolution: int
) -> list[object]:
    """Turn one scalar's floats into text, and leave any other cell as it is."""
    row = {i: x for i, x in enumerate(cells) if isinstance(x, float) and math.isfinite(x)}
    held = {i: _digits_held(x) for i, x in row.items() if x}
    kept = _as_rounded(row, {i: n for i, n in held.items() if columns[i].kind not in ("ess", None)})
    texts = list(cells)
    for i, cell in enumerate(cells):
        if resolution > 0 and columns[i].kind == "share" and row.get(i) in (0, 1):
            # That no draw fell on one side is no certainty.
            step = 10.0**-resolution
            texts[i] = f">{1 - step:.{resolution}f}" if cell else f"<{step:.{resolution}f}"
        elif i in kept:
            texts[i] = _number(row[i], kept[i])
        elif i in held:
            # Never so few that it looks like zero, and never padded with zeros.
            size = _size(row[i])
            is_typed = columns[i].kind is None and held[i] <= _ROUNDED_DIGITS
            wanted = held[i] - size if is_typed else _deserved(i, row, columns)
            decimals = min(max(wanted, -size), held[i] - 1 - size)
            texts[i] = _number(row[i], decimals)
        elif isinstance(cell, float):
            texts[i] = missing if math.isnan(cell) else f"{cell + 0.0:g}"
    return texts


def _digits_held(value: float) -> int:
    return len(str(value).partition("e")[0].replace(".", "").strip("-0"))


def _as_rounded(row: dict[int, float], held: dict[int, int]) -> dict[int, int]:
    """Return the decimals that a rounded row has kept, or nothing if it was not rounded."""
    if not held or (digits := max(held.values())) > _ROUNDED_DIGITS:
        return {}
    # It was rounded either to decimals or to significant digits; claim no more than both allow.
    decimals = max(_down_to(count, row[i]) for i, count in held.items())
    return {i: min(decimals, _down_to(digits, row[i])) for i in held}


def _deserved(place: int, row: dict[int, float], columns: Sequence[Column]) -> int:
    value, kind = row[place], columns[place].kind
    if kind == "share" and 0 < value < 1:
        return max(_DECIMALS[kind], _down_to(1, 1 - value))  # 0.9998 is not certainty
    if kind in _DECIMALS:
        return _DECIMALS[kind]
    if kind == "error":
        return _down_to(_ERROR_DIGITS, value)
    return _down_to(_SPREAD_DIGITS, value if kind == "sd" else _spread(place, row, columns))


def _spread(place: int, row: dict[int, float], columns: Sequence[Column]) -> float:
    """Return the distance that matters to a number: the sd, or an interval that is narrower."""
    value, (kind, other_end) = row[place], columns[place]
    spreads = [x for i, x in row.items() if columns[i].kind == "sd"]
    if other_end in row:
        spreads.append(abs(value - row[other_end]) or abs(value))
    elif kind is not None:
        places = [x for i, x in row.items() if columns[i].kind in ("centre", "end")]
        spreads.append(max(places) - min(places))
    else:  # The user's own column, which may be a renamed end: tell it from another end.
        gaps = (abs(x - value) for i, x in row.items() if columns[i].kind in (None, "end"))
        spreads = [abs(value) / 1000, *(gap for gap in gaps if gap > _ARITHMETIC * abs(value))]
    # With nothing to go by, show a little more, and never only the whole part.
    return min((x for x in spreads if 0 < x < math.inf), default=min(abs(value), 0.01))


def _size(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def _down_to(digits: int, scale: float) -> int:
    """Return the decimals at which `scale` shows that many digits."""
    return digits - 1 - _size(scale)


def _number(value: float, decimals: int) -> str:
    if decimals > _MOST_DECIMALS or abs(value) >= _LARGEST_PLAIN:
        return f"{value:.{decimals + _size(value)}e}"
    return f"{value:.{max(decimals, 0)}f}"
