"""Reference lines and regions of practical equivalence, row by row."""

import numbers
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from arviz_spin.core import circular
from arviz_spin.errors import check_names
from arviz_spin.plots.forest.rows import Row

_FORMS = {"ref_val": "a number or several, all finite", "rope": "a pair (lower, upper)"}


class Reference(NamedTuple):
    """What one row is compared with. Either part may be empty."""

    lines: tuple[float, ...]
    rope: tuple[float, ...]  # the ends of one stretch, or of two for an arc through pi


def of_rows(
    ref_val: Any, rope: Any, rows: Sequence[Row], is_angle: Mapping[Hashable, bool]
) -> list[Reference]:
    """Check the user's `ref_val` and `rope`, and return each row's."""
    lines = _by_row("ref_val", ref_val, rows, is_angle)
    refs = list(map(Reference, lines, _by_row("rope", rope, rows, is_angle)))
    for i, (row, ref) in enumerate(zip(rows, refs, strict=True)):
        if is_angle[row.variable]:
            refs[i] = _on_circle(ref)
        elif ref.rope and ref.rope[0] > ref.rope[1]:
            raise ValueError(f"`rope` must be {_FORMS['rope']}, not {ref.rope}.")
    return refs


def _on_circle(ref: Reference) -> Reference:
    """Move the lines and the rope between -pi and pi, where the intervals are."""
    lines, rope = tuple(circular.wrap(np.array(ref.lines))), ref.rope
    if rope and np.isfinite(rope).all():
        lower, upper = circular.wrap(np.array(rope))
        if rope[1] - rope[0] >= circular.TURN:
            lower, upper = -np.pi, np.pi
        rope = (lower, upper) if lower <= upper else (-np.pi, upper, lower, np.pi)
    return Reference(lines, rope)


def _by_row(
    keyword: str, given: Any, rows: Sequence[Row], variables: Collection[Hashable]
) -> list[tuple[float, ...]]:
    """Return each row's numbers, from one value for all or from a dict by variable."""
    if not isinstance(given, Mapping):
        return [() if given is None else _numbers(keyword, given)] * len(rows)
    check_names(f"variable in `{keyword}`", given, variables)
    by_row: list[tuple[float, ...]] = [()] * len(rows)
    for name, value in given.items():
        labels = {i: row.coords for i, row in enumerate(rows) if row.variable == name}
        # ArviZ's form is a list such as [{"school": "Choate", "rope": (2, 4)}].
        is_listed = isinstance(value, list | tuple) and all(isinstance(e, Mapping) for e in value)
        for entry in reversed(value) if is_listed else [{keyword: value}]:  # the first one wins
            values = _numbers(keyword, entry.get(keyword, entry))
            where = {dim: label for dim, label in entry.items() if dim != keyword}
            for dim, label in where.items():
                known = dict.fromkeys(row[dim] for row in labels.values() if dim in row)
                check_names(f"label of {dim!r} in `{keyword}`:", [label], known)
            for i, coords in labels.items():
                if all(coords.get(dim) == label for dim, label in where.items()):
                    by_row[i] = values
    return by_row


def _numbers(keyword: str, given: Any) -> tuple[float, ...]:
    values = np.asarray(given, dtype=object).ravel()
    if all(isinstance(value, numbers.Real) for value in values):
        is_pair = len(values) == 2 and not np.isnan(values.astype(float)).any()
        if is_pair if keyword == "rope" else np.isfinite(values.astype(float)).all():
            return tuple(map(float, values))
    raise ValueError(
        f"`{keyword}` must be {_FORMS[keyword]}, or a dict of that by variable; not {given!r}."
    )
