"""Which rows of a forest plot share axes, and so a scale."""

import itertools
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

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
    by_variable = runs(variables)
    if not sharex:
        return by_variable
    extents = [_extent(ends[rows]) for rows in by_variable]
    if sharex != "auto":
        if dots := list(itertools.compress(by_variable, _dots(extents))):
            warn(
                "On one axis with the other variables, the intervals of {names} shrink to dots. "
                'Pass `sharex=False` for a scale each, or "auto" to split where needed.',
                [variables[rows.start] for rows in dots],
            )
        return [slice(0, len(variables))]
    first, starts = 0, [0]
    for i in range(1, len(by_variable)):
        if _dots(extents[first : i + 1]).any():
            first = i
            starts.append(by_variable[i].start)
    return [slice(*pair) for pair in itertools.pairwise([*starts, len(variables)])]


def warn_of_far_references(
    variables: Sequence[Hashable], ends: np.ndarray, parts: Sequence[slice], marks: Sequence[tuple]
) -> None:
    """Name the variables whose own scale is lost to what each row is compared with."""
    for rows in parts:
        values = [value for row in marks[rows] for value in row if np.isfinite(value)]
        if values and _dots([_extent(ends[rows]), _Extent(min(values), max(values), 0)])[0]:
            warn(
                "The intervals of {names} shrink to dots beside a distant `ref_val` or `rope`. "
                "Give those by variable.",
                variables[rows],
            )


def _extent(ends: np.ndarray) -> _Extent:
    """Return the extent of intervals, whose two ends are on the last axis."""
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
    """Detect the variables that are dots on a common scale, and far larger on their own."""
    low, high, detail = np.transpose(extents)
    span = np.fmax.reduce(high) - np.fmin.reduce(low)
    return (detail > 0) & (detail < _DOT * span) & (high - low < span / 2)
