"""Putting the hooks in place for as long as anyone needs them, and taking them out again."""

import importlib
import importlib.metadata
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin import compat
from arviz_spin.plugin.call import Call

# Their modules copy ArviZ's functions under their own names, some of them only on first use.
_PACKAGES = ("arviz", "arviz_plots", "arviz_stats", "pymc")

LOCK = threading.RLock()
_holders: set[object] = set()
_undo = ExitStack()


def generation() -> ModuleType:
    """Return the module that hooks into the installed ArviZ."""
    return importlib.import_module(f"{__package__}.arviz_{0 if compat.is_legacy() else 1}")


def acquire(holder: object) -> None:
    """Keep the hooks in place until `holder` is released."""
    with LOCK:
        if not _holders:
            with ExitStack() as undo:
                generation().install(undo)
                _probe()
                _undo.push(undo.pop_all())
        generation().reinstate()
        _holders.add(holder)


def release(holder: object) -> None:
    """Restore ArviZ, unless someone else still needs the hooks."""
    with LOCK:
        _holders.discard(holder)
        if not _holders:
            _undo.close()


@contextmanager
def held() -> Iterator[None]:
    """Keep the hooks in place for a block."""
    holder = object()
    acquire(holder)
    try:
        yield
    finally:
        release(holder)


def find(module: str, name: str) -> Any:
    """Return something of ArviZ's that the plugin cannot do without."""
    try:
        return getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError) as error:
        raise missing_hook(f"it has no {module}.{name}") from error


def replace(undo: ExitStack, module: str, name: str, wrap: Callable[[Any], Any]) -> None:
    """Wrap a function in one module only."""
    original = find(module, name)
    wrapper = wrap(original)
    _rebind([sys.modules[module]], original, wrapper)
    undo.callback(_rebind, [sys.modules[module]], wrapper, original)


def replace_everywhere(undo: ExitStack, module: str, name: str, wrap: Callable[[Any], Any]) -> None:
    """Wrap a function under each name that ArviZ and PyMC have for it, now or later."""
    original = find(module, name)
    wrapper = wrap(original)
    _rebind(_modules(), original, wrapper)
    undo.callback(lambda: _rebind(_modules(), wrapper, original))


def missing_hook(reason: str) -> RuntimeError:
    """Word the error for an ArviZ that the plugin cannot reach into."""
    return RuntimeError(
        f"arviz_spin cannot hook into ArviZ {importlib.metadata.version('arviz')}: {reason}. "
        "Update arviz_spin, or call arviz_spin.hdi, summary and plot_forest, which need no hook."
    )


def _modules() -> list[ModuleType]:
    loaded = sys.modules.copy().items()
    return [module for name, module in loaded if module and name.partition(".")[0] in _PACKAGES]


def _rebind(modules: list[ModuleType], old: Any, new: Any) -> None:
    for module in modules:
        for name, value in vars(module).copy().items():
            if value is old:
                setattr(module, name, new)


def _probe() -> None:
    """Make sure that ArviZ does go through the hooks, rather than only having them."""
    hdi = find("arviz", "hdi").__wrapped__
    draws = xr.Dataset({"probe": (("chain", "draw"), [np.arange(4.0)])})
    for data, keywords in generation().probes(draws):
        call = Call(None)
        call.run(partial(hdi, data, 0.5, **keywords))
        if not call.reached_hook:
            raise missing_hook("its hdi does not go through the hook")
