"""Leaving out what a block or an enclosing model says, where the draws do not fit it.

Both also reach calls that the user never sees, in which a library gives other quantities the names
of variables.
"""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any, TypeVar

import numpy as np

from arviz_spin.core.circular import MOST_RADIANS
from arviz_spin.errors import listing
from arviz_spin.notes import collected, warn
from arviz_spin.plugin.settings import Settings

_Result = TypeVar("_Result")

# Each field that stands by, with the value that turns it off and its name in a warning.
_STANDING = {
    "block_bounds": (None, "the block's `bounds`"),
    "block_circular": (False, "the block's `circular`"),
    "block_model": (False, "the model's bounds"),
}


def attempt(estimate: Callable[[], _Result]) -> _Result:
    """Run an estimate, whose warnings count only if it succeeds."""
    with collected() as messages:
        result = estimate()
    for message in map(str, messages):
        warn(message)
    return result


def as_far_as_fits(
    settings: Settings, name: Hashable | None, estimate: Callable[[Settings], _Result]
) -> _Result:
    """Estimate one variable, leaving out as little as possible of what the call did not ask for."""
    active = [key for key, (off, _) in _STANDING.items() if getattr(settings, key) is not off]
    for count in range(len(active) + 1):
        for dropped in combinations(active, count):
            changes: dict[str, Any] = {key: _STANDING[key][0] for key in dropped}
            try:
                result = attempt(partial(estimate, replace(settings, **changes)))
            except ValueError:
                if count == len(active):
                    raise  # The fault is the call's own.
                continue
            for key in dropped:
                whose = (
                    "draws without a name" if name is None else f"the draws of {listing([name])}"
                )
                warn(f"Left out {_STANDING[key][1]}, which {whose} do not fit.")
            return result
    raise AssertionError("The last attempt returns or raises.")


def with_gradients(
    settings: Settings, fetch: Callable[[], Any], estimate: Callable[..., _Result]
) -> _Result:
    """Hand an estimate its gradients. Where there are none, a block gives way to "smooth"."""
    if settings.options.get("method") != "gradient":
        return estimate()
    try:
        return attempt(partial(estimate, gradients=fetch()))
    except ValueError as error:
        if settings.names_method:
            raise
        reason = str(error)
    result = estimate(method="smooth")  # If this fails too, the gradients were not at fault.
    warn(f'The intervals are those of "smooth", not of the block\'s "gradient". {reason}')
    return result


def check_angles(settings: Settings, draws: Any) -> None:
    """Refuse a block's ``circular=True`` for draws that cannot be radians."""
    if settings.block_circular is not True or getattr(draws, "chunks", None):
        return
    values = np.asarray(draws)
    if values.dtype.kind in "iuf" and (np.abs(values[np.isfinite(values)]) > MOST_RADIANS).any():
        raise ValueError("These draws are not radians.")
