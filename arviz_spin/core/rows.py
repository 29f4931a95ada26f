"""Blocks of scalars, one row of pooled draws each, and what is known about every row."""

from collections.abc import Iterator

import numpy as np

TRAITS = np.dtype(
    [
        ("lower", np.float64),  # -inf where open
        ("upper", np.float64),
        ("epsilon", np.float64),  # the precision that the draws were stored in
        ("trust", np.float64),  # how far gradients have corrected the draws, from 0 to 1
        ("padding", np.int64),  # NaNs that only fill up shorter chains
        ("scalar", np.int64),  # the row's number in the whole call, for messages
        ("variable", np.int64),  # the number of its variable, since several share a block
        ("field", np.int64),  # which gradients are its own, where each chain has a row
        ("chains", np.int64),  # how many lie end to end in the row
        ("whole", np.bool_),  # stored as integers or booleans
        ("circular", np.bool_),
    ],
    align=True,
)

# A file that keeps six digits can put a draw this share of the spread past its bound.
_PRINTED_ROUNDING = 1e-6


class BeyondBoundError(ValueError):
    """A draw lies outside its declared bounds. The arguments are its scalar, value and bound."""


def complete_rows(
    draws: np.ndarray, traits: np.ndarray, skipna: bool, weights: np.ndarray | None = None
) -> Iterator[tuple[np.ndarray | slice, np.ndarray, np.ndarray | None]]:
    """Yield groups of rows, with their draws and weights in order, without NaN or zero weights.

    A row that cannot have an answer is in no group.
    """
    if traits["circular"].any():
        draws[np.isinf(draws) & traits["circular"][:, None]] = np.nan  # no such angle
    if weights is not None and len(weights) == 1 and not weights.all():
        draws, weights = (each.compress(weights[0] > 0, axis=1) for each in (draws, weights))
    if not np.isnan(draws.min()) and (weights is None or weights.all()):
        yield slice(None), draws, weights
        return
    missing, padding = np.isnan(draws), traits["padding"]
    if weights is not None:
        weights = np.broadcast_to(weights, draws.shape)
        missing, padding = missing | (weights == 0), (weights == 0).sum(axis=1)
    n_missing = missing.sum(axis=1)
    usable = (draws.shape[1] - n_missing >= 2) & (skipna | (n_missing <= padding))
    for count in np.unique(n_missing[usable]):
        rows = np.flatnonzero(usable & (n_missing == count))
        kept, shape = ~missing[rows], (len(rows), -1)
        own = None if weights is None else weights[rows][kept].reshape(shape)
        yield rows, draws[rows][kept].reshape(shape), own


def clip_to_bounds(draws: np.ndarray, traits: np.ndarray) -> None:
    """Move draws of sorted rows that rounding put past a bound onto it, and refuse others."""
    lower, upper = traits["lower"], traits["upper"]
    for row in np.flatnonzero((draws[:, 0] < lower) | (draws[:, -1] > upper)):
        finite = draws[row][np.isfinite(draws[row])]
        low, high = finite[[len(finite) // 10, -1 - len(finite) // 10]] if len(finite) else (0, 0)
        for value, bound, sign in (draws[row, 0], lower[row], -1), (draws[row, -1], upper[row], 1):
            stored = 4 * traits["epsilon"][row] * max(abs(bound), abs(low), abs(high))
            if sign * (value - bound) > stored + _PRINTED_ROUNDING * (high - low):
                raise BeyondBoundError(int(traits["scalar"][row]), float(value), float(bound))
        draws[row].clip(lower[row], upper[row], out=draws[row])


def subset(mask: np.ndarray) -> np.ndarray | slice:
    """Return an index for the masked rows that copies nothing when they are all of them."""
    return slice(None) if mask.all() else np.flatnonzero(mask)


def bounded_alike(traits: np.ndarray, among: np.ndarray) -> Iterator[np.ndarray | slice]:
    """Split the rows in the mask `among` into groups with bounds on the same sides."""
    sides = np.isfinite(traits["lower"]) + 2 * np.isfinite(traits["upper"])
    for kind in set(sides[among].tolist()):
        yield subset(among & (sides == kind))
