"""A summary table as text for people."""

import math

import numpy as np
import pandas as pd

_DECIMALS = {"ess_bulk": 0, "ess_tail": 0, "ess_weights": 0, "r_hat": 2}
_SPREAD_DIGITS = 3
_ERROR_DIGITS = 2
# Outside this range of decimals, or above this size, an exponent is easier to read.
_MOST_DECIMALS = 9
_LARGEST_PLAIN = 1e15


def format_table(frame: pd.DataFrame) -> str:
    """Write each row to three digits of its own sd, so that 3e-6 never shows as 0.000."""
    cells = [_format_row(row) for row in frame.to_dict("records")]
    if not cells:
        return "  ".join(map(str, frame.columns))
    text = pd.DataFrame(cells, frame.index, frame.columns)
    with pd.option_context("display.max_colwidth", None, "display.unicode.east_asian_width", True):
        return text.to_string()


def _format_row(row: dict) -> list[str]:
    values = [abs(value) for name, value in row.items() if name not in _DECIMALS]
    spread = next((each for each in (row.get("sd", 0), *values) if 0 < each < np.inf), 1.0)
    cells = []
    for name, value in row.items():
        if name in _DECIMALS:
            cells.append(f"{value:.{_DECIMALS[name]}f}")
        elif str(name).startswith("mcse"):
            cells.append(_number(value, abs(value), _ERROR_DIGITS))
        else:
            cells.append(_number(value, spread, _SPREAD_DIGITS))
    return cells


def _number(value: float, scale: float, digits: int) -> str:
    """Write a value down to `digits` of `scale`, or further if it would then look like zero."""
    if value == 0 or not math.isfinite(value):
        return f"{value + 0.0:g}"
    size = math.floor(math.log10(abs(value)))
    decimals = max(digits - 1 - math.floor(math.log10(scale)), -size)
    if decimals > _MOST_DECIMALS or abs(value) >= _LARGEST_PLAIN:
        return f"{value:.{min(decimals + size, 15)}e}"
    return f"{value:.{max(decimals, 0)}f}"
