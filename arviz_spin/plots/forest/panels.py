"""Which rows of a forest plot share axes, and so a scale."""

import itertools
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from arviz_spin.errors import listing
from arviz_spin.notes import warn

# The marker covers about this share of the axis, and hides any shorter bar.
_DOT = 0.02
# A width under this share of the value is rounding, which no axis can show.
_ROUNDING = 1e-13


class _Extent(NamedTuple):
    """The stretch of the scale that a variable takes, and the size of what should be seen in it."""

    low: float
    high: float
    detail: float


def runs(keys: Sequence[object]) -> list[slice]:
    """Return the stretches of equal neighbours."""
    stops = list(itertools.accumulate(len(list(run)) for _, run in itertools.groupby(keys)))
    return [slice(start, stop) for start, stop in itertools.pairwise([0, *stops])]


def split(variables: Sequence[Hashable], ends: np.ndarray, sharex: bool | str) -> list[slice]:
    """Return the rows of each panel, given `ends` as (row, series, probability, side)."""
    own = runs(variables)
    if not sharex:
        return own
    extents = [_extent(ends[rows]) for rows in own]
    if sharex != "auto":
        if names := [variables[rows.start] for rows in itertools.compress(own, _dots(extents))]:
            warn(
                f"On one axis with the other variables, the intervals of {listing(names)} shrink "
                'to dots. Pass `sharex=False` for a scale each, or "auto" to split where needed.'
            )
        return [slice(0, len(variables))]
    firsts = [0]
    for i in range(1, len(own)):
        if _dots(extents[firsts[-1] : i + 1]).any():
            firsts.append(i)
    starts = [own[i].start for i in firsts]
    return [slice(*pair) for pair in itertools.pairwise([*starts, len(variables)])]


def warn_of_far_references(
    variables: Sequence[Hashable], ends: np.ndarray, parts: Sequence[slice], marks: Sequence[tuple]
) -> None:
    """Name the variables whose own scale is lost to what each row is compared with."""
    names: list[Hashable] = []
    for rows in parts:
        values = [value for own in marks[rows] for value in own if np.isfinite(value)]
        if values and _dots([_extent(ends[rows]), _Extent(min(values), max(values), 0)])[0]:
            names += dict.fromkeys(variables[rows])
    if names:
        warn(
            f"The intervals of {listing(names)} shrink to dots beside a distant `ref_val` or "
            "`rope`. Give those by variable."
        )


def _extent(ends: np.ndarray) -> _Extent:
    finite = np.where(np.isfinite(ends), ends, np.nan)
    lower, upper = finite[..., 0], finite[..., 1]
    if (lower > upper).any():  # an arc through pi
        return _Extent(-np.pi, np.pi, 2 * np.pi)
    low, high = np.fmin.reduce(finite, axis=None), np.fmax.reduce(finite, axis=None)
    widths = upper - lower
    widest = widths.max(where=widths > _ROUNDING * np.abs(upper), initial=0)
    # Rows that are dots even on their own scale can still be told apart there.
    return _Extent(low, high, high - low if 0 < widest < _DOT * (high - low) else widest)


def _dots(extents: Sequence[_Extent]) -> np.ndarray:
    """Tell which variables are dots on a common scale, and far larger on their own."""
    low, high, detail = np.transpose(extents)
    span = np.fmax.reduce(high) - np.fmin.reduce(low)
    return (detail > 0) & (detail < _DOT * span) & (high - low < span / 2)
