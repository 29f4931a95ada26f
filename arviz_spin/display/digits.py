"""How many digits each of a scalar's numbers deserves."""

import math
import re
from collections.abc import Hashable, Iterable, Sequence
from decimal import Context, Decimal
from typing import NamedTuple

# The first that matches a column's name is its kind.
_KINDS = re.compile(
    r"(?P<ess>ess_(bulk|tail|weights))|(?P<r_hat>r_hat)|(?P<error>mcse.*)|(?P<sd>sd)"
    r"|(?P<share>p_above|p_rope)|(?P<centre>mean|median|mode)|(?P<end>.*\d_[lu]b)"
)
_SPREAD_DIGITS, _ERROR_DIGITS = 3, 2
_DECIMALS = {"ess": 0, "r_hat": 2, "share": 3}
# Outside this range of decimals, or above this size, an exponent is easier to read.
_MOST_DECIMALS = 9
_LARGEST_PLAIN = 1e15
# A computed float has some 16 digits, so one with no more than these is exact or was rounded.
_ROUNDED_DIGITS = 12
_EXACT = Context(prec=17)  # whatever the user has set for decimals


class Column(NamedTuple):
    """What a column's name says of its numbers."""

    kind: str | None
    other_end: int | None = None


def classify(names: Iterable[Hashable]) -> list[Column]:
    """Tell each column's kind, and pair the ends of intervals."""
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


def write_row(cells: Sequence[object], columns: Sequence[Column], missing: str) -> list[object]:
    """Turn one scalar's floats into text, and leave any other cell as it is."""
    written = [
        (missing if math.isnan(cell) else f"{cell + 0.0:g}") if isinstance(cell, float) else cell
        for cell in cells
    ]
    row = {i: x for i, x in enumerate(cells) if isinstance(x, float) and math.isfinite(x)}
    held = {i: Decimal(str(x)).normalize(_EXACT) for i, x in row.items() if x}
    decimals = _as_rounded({i: x for i, x in held.items() if columns[i].kind not in ("ess", None)})
    for i, exact in held.items():
        if i not in decimals:
            # Never so few that it looks like zero, and never padded with zeros.
            deserved = max(_deserved(i, row, columns), -exact.adjusted())
            decimals[i] = min(deserved, _decimals_of(exact))
        written[i] = _number(row[i], decimals[i])
    return written


def _count(number: Decimal) -> int:
    return len(number.as_tuple().digits)


def _decimals_of(number: Decimal) -> int:
    return _count(number) - 1 - number.adjusted()


def _as_rounded(numbers: dict[int, Decimal]) -> dict[int, int]:
    """Return the decimals that a rounded row has kept, or nothing if it was not rounded."""
    digits = max(map(_count, numbers.values()), default=math.inf)
    if digits > _ROUNDED_DIGITS:
        return {}
    # It was rounded either to decimals or to significant digits; claim no more than both allow.
    decimals = max(map(_decimals_of, numbers.values()))
    return {i: min(decimals, int(digits) - 1 - x.adjusted()) for i, x in numbers.items()}


def _deserved(place: int, row: dict[int, float], columns: Sequence[Column]) -> int:
    value, kind = row[place], columns[place].kind
    if kind == "share" and 0 < value < 1:
        return max(_DECIMALS[kind], _down_to(1, 1 - value))  # 0.9998 is not certainty
    if kind in _DECIMALS:
        return _DECIMALS[kind]
    if kind == "error":
        return _down_to(_ERROR_DIGITS, abs(value))
    return _down_to(_SPREAD_DIGITS, abs(value) if kind == "sd" else _spread(place, row, columns))


def _spread(place: int, row: dict[int, float], columns: Sequence[Column]) -> float:
    """Return the distance that matters to a number: the sd, or an interval that is narrower."""
    value, (kind, other_end) = row[place], columns[place]
    spreads = [x for i, x in row.items() if columns[i].kind == "sd"]
    if other_end in row:
        spreads.append(abs(value - row[other_end]) or abs(value))
    elif kind is not None:
        places = [x for i, x in row.items() if columns[i].kind in ("centre", "end")]
        spreads.append(max(places) - min(places))
    else:  # The user's own column, which may be a renamed end: tell it from its neighbours.
        spreads = [min(abs(x - value), abs(value)) for x in row.values()]
    # With nothing to go by, show a little more, and never only the whole part.
    return min((x for x in spreads if 0 < x < math.inf), default=min(abs(value), 0.1) / 10)


def _down_to(digits: int, scale: float) -> int:
    return digits - 1 - Decimal(str(scale)).adjusted()


def _number(value: float, decimals: int) -> str:
    if decimals > _MOST_DECIMALS or abs(value) >= _LARGEST_PLAIN:
        return f"{value:.{decimals + Decimal(str(value)).adjusted()}e}"
    return f"{value:.{max(decimals, 0)}f}"
