"""How kernels are compiled. Numba is imported when the first one is called."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered into SIMD lanes, but NaN and infinity keep their meaning.
_SETTINGS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}


class _Deferred:
    _dispatcher: Any = None

    def __init__(self, function: Callable[..., Any], **settings: Any) -> None:
        self._function, self._settings = function, _SETTINGS | settings

    def __call__(self, *arguments: Any) -> Any:
        return (self._dispatcher or self.dispatcher)(*arguments)

    @property
    def dispatcher(self) -> Any:
        if "_dispatcher" not in vars(self):
            import numba

            try:
                made = numba.njit(**self._settings)(self._function)
            except RuntimeError:  # Numba found no writable folder for its cache
                made = numba.njit(**_SETTINGS)(self._function)
            vars(self).setdefault("_dispatcher", made)  # racing threads must all get one
        return vars(self)["_dispatcher"]

    @property
    def _numba_type_(self) -> Any:  # what a kernel that calls this one sees
        return self.dispatcher._numba_type_


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk where that is possible.

    Kernels are serial and release the GIL. Numba's ``parallel=True`` would abort the process
    when called from several threads, and kill forked children.
    """
    return cast(Function, _Deferred(function, cache=True))


def step(function: Function) -> Function:
    """Compile a function that only kernels call: without a Python wrapper it compiles faster.

    Keep it in the file of the kernels that call it, since Numba's cache watches only that file.
    It is inlined, or a fresh compilation and a cached one could round its sums differently.
    """
    return cast(Function, _Deferred(function, no_cpython_wrapper=True, forceinline=True))
