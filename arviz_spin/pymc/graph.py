"""Fixed values in a PyTensor graph, read without drawing a random number."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr


def class_names(instance: object) -> Iterator[str]:
    """Name the classes of an op or a transform, the most specific first.

    PyMC moves its classes between releases and repeats them in `pymc.dims`; their names stay.
    """
    return (cls.__name__ for cls in type(instance).__mro__)


def fixed_value(variable: Any) -> Any:
    """Evaluate a variable as floats, or return None if it has no fixed value.

    A variable of `pymc.dims` gives a DataArray, so that it goes on broadcasting by name.
    """
    if not hasattr(variable, "owner"):
        return None if variable is None else np.asarray(variable, dtype=float)
    if _is_random(variable):
        return None
    dims = getattr(variable.type, "dims", None)
    value = _evaluate(variable, has_dims=dims is not None)
    if value is None:
        return None
    value = np.array(value, dtype=float)
    return value if dims is None else xr.DataArray(value, dims=dims)


def _is_random(variable: Any) -> bool:
    """Tell whether a random number generator feeds the variable, other than through a shape."""
    pending, seen = [variable], set()
    while pending:
        current = pending.pop()
        if current in seen:
            continue
        seen.add(current)
        if "RandomType" in class_names(current.type):
            return True
        if current.owner and type(current.owner.op).__name__ not in ("Shape", "Shape_i"):
            pending.extend(current.owner.inputs)
    return False


def _evaluate(variable: Any, *, has_dims: bool) -> Any:
    import pytensor

    if variable.owner is None:
        shared = hasattr(variable, "get_value")
        return variable.get_value() if shared else getattr(variable, "data", None)
    # Neither mode runs a compiler. Named dimensions need the rewrites of the slower one.
    modes = [] if has_dims else [pytensor.compile.Mode(linker="py", optimizer=None)]
    for mode in [*modes, "FAST_COMPILE"]:
        try:
            return pytensor.function([], variable, mode=mode)()
        except Exception:  # A user's op may raise anything, and an open end is always valid.
            continue
    return None
