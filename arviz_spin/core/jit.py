"""How kernels are compiled. Only modules that are imported on first use may import this."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered into SIMD lanes, but NaN and infinity keep their meaning.
_SETTINGS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk where that is possible.

    Kernels are serial and release the GIL. Numba's ``parallel=True`` would abort the process
    when called from several threads, and kill forked children.
    """
    try:
        return cast(Function, numba.njit(cache=True, **_SETTINGS)(function))
    except RuntimeError:  # Numba found no writable folder for its cache
        return cast(Function, numba.njit(**_SETTINGS)(function))


def step(function: Function) -> Function:
    """Compile a function that only kernels call: without a Python wrapper it compiles faster.

    Keep it in the file of the kernels that call it, since Numba's cache watches only that file.
    It is inlined, or a fresh compilation and a cached one could round its sums differently.
    """
    settings: dict[str, Any] = _SETTINGS | {"no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(**settings)(function))
