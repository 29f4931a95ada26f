"""Which values each scalar can take."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

SUPPORT = np.dtype(
    [
        ("lower", np.float64),  # -inf where open
        ("upper", np.float64),
        ("epsilon", np.float64),  # the precision that the draws were stored in
        ("is_integer", np.bool_),  # stored as integers or booleans
        ("is_circular", np.bool_),
    ],
    align=True,
)

# A file that keeps six digits can put a draw this share of the spread past its bound.
_PRINTED_ROUNDING = 1e-6


class BeyondBoundError(ValueError):
    """A draw lies outside its declared bounds. The arguments are its row, value and bound."""


def support_of(
    shape: int | tuple[int, ...],
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    dtype: np.dtype | type = float,
    is_circular: bool = False,
) -> np.ndarray:
    """Return a SUPPORT record for each scalar of a variable that is stored as `dtype`."""
    support, is_integer = np.empty(shape, SUPPORT), np.dtype(dtype).kind != "f"
    support["lower"], support["upper"], support["epsilon"] = lower, upper, _epsilon(dtype)
    support["is_integer"], support["is_circular"] = is_integer, is_circular
    return support


@cache
def _epsilon(dtype: np.dtype | type) -> float:
    return float(np.finfo(dtype if np.dtype(dtype).kind == "f" else float).eps)


def clip_to_bounds(draws: np.ndarray, support: np.ndarray, rows: np.ndarray) -> None:
    """Move sorted draws that rounding put past a bound onto it, and refuse any further out.

    `rows` numbers the rows for the error.
    """
    lower, upper = support["lower"], support["upper"]
    for row in np.flatnonzero((draws[:, 0] < lower) | (draws[:, -1] > upper)):
        finite = draws[row][np.isfinite(draws[row])]
        low, high = finite[[len(finite) // 10, -1 - len(finite) // 10]] if len(finite) else (0, 0)
        for value, bound, sign in (draws[row, 0], lower[row], -1), (draws[row, -1], upper[row], 1):
            stored = 4 * support["epsilon"][row] * max(abs(bound), abs(low), abs(high))
            if sign * (value - bound) > stored + _PRINTED_ROUNDING * (high - low):
                raise BeyondBoundError(int(rows[row]), float(value), float(bound))
        draws[row].clip(lower[row], upper[row], out=draws[row])


def subset(mask: np.ndarray) -> np.ndarray | slice:
    """Return an index for the masked rows that copies nothing when they are all of them."""
    return slice(None) if mask.all() else np.flatnonzero(mask)


def bounded_alike(support: np.ndarray, among: np.ndarray) -> Iterator[np.ndarray | slice]:
    """Split the rows in the mask `among` into groups with bounds on the same sides."""
    sides = np.isfinite(support["lower"]) + 2 * np.isfinite(support["upper"])
    for kind in set(sides[among].tolist()):
        yield subset(among & (sides == kind))
