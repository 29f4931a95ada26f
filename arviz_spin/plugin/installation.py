"""Putting the hooks in place for as long as anyone needs them, and taking them out again."""

import importlib
import importlib.metadata
import sys
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.plugin.call import Call

# Their modules copy ArviZ's functions under their own names, some of them only on first use.
_PACKAGES = ("arviz", "arviz_plots", "arviz_stats", "pymc")


def trial_draws() -> xr.Dataset:
    """Return draws to probe ArviZ with. Made at import, they would load dask."""
    return xr.Dataset({"probe": (("chain", "draw"), [np.arange(4.0)])})


class Installation(ABC):
    """The hooks into one generation of ArviZ, and who needs them now."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.undo = ExitStack()
        self._holders: set[object] = set()

    @abstractmethod
    def install(self) -> None:
        """Put the hooks in place, and tell `undo` how to take them out."""

    def prefer_hdi(self) -> Callable[[], None]:
        """Make tables and plots show HDIs, if they do not already, and return what undoes that."""
        return lambda: None

    def acquire(self, holder: object) -> None:
        """Keep the hooks in place until `holder` is released."""
        with self.lock:
            try:
                if not self._holders:
                    self.install()
                self._holders.add(holder)
            finally:
                self.release(None)  # Undoes an installation that failed halfway.

    def release(self, holder: object) -> None:
        """Restore ArviZ, unless someone else still needs the hooks."""
        with self.lock:
            self._holders.discard(holder)
            if not self._holders:
                self.undo.close()

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep the hooks in place for a block."""
        holder = object()
        self.acquire(holder)
        try:
            yield
        finally:
            self.release(holder)

    def replace(self, module: str, name: str, wrap: Callable[[Callable], Callable]) -> None:
        """Wrap a function under each name that ArviZ and PyMC have for it, now or later."""
        original = find(module, name)
        wrapper = wrap(original)
        _rebind(original, wrapper)
        self.undo.callback(_rebind, wrapper, original)

    def assign(self, owner: object, name: str, value: object) -> None:
        """Set an attribute, whether the owner has it itself or from its class or a base."""
        if name in vars(owner):
            self.undo.callback(setattr, owner, name, vars(owner)[name])
        else:
            self.undo.callback(delattr, owner, name)
        setattr(owner, name, value)


def find(module: str, name: str) -> Any:
    """Return something of ArviZ's that the plugin cannot do without."""
    try:
        return getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError) as error:
        raise missing_hook(f"it has no {module}.{name}") from error


def probe(draws: xr.Dataset | np.ndarray, **keywords: object) -> None:
    """Make sure that ArviZ's `hdi` does go through a hook, rather than only having it."""
    call = Call(None)
    call.run(partial(find("arviz", "hdi").__wrapped__, draws, 0.5, **keywords))
    if not call.reached_hook:
        raise missing_hook("its hdi does not go through the hook")


def missing_hook(reason: str) -> RuntimeError:
    """Word the error for an ArviZ that the plugin cannot reach into."""
    return RuntimeError(
        f"arviz_spin cannot hook into ArviZ {importlib.metadata.version('arviz')}: {reason}. "
        "Update arviz_spin, or call arviz_spin.hdi, summary and plot_forest, which need no hook."
    )


def _rebind(old: Callable, new: Callable) -> None:
    for path, module in sys.modules.copy().items():
        if module and path.partition(".")[0] in _PACKAGES:
            for name, value in vars(module).copy().items():
                if value is old:
                    setattr(module, name, new)
