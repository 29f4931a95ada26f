"""Putting the hooks in place for as long as anyone needs them, and taking them out again."""

import importlib.metadata
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

# Their modules copy ArviZ's functions under their own names, some of them only on first use.
_PACKAGES = ("arviz", "arviz_plots", "arviz_stats", "pymc")


class Hooks:
    """A context in which ArviZ is patched. It may be entered many times, and by several threads.

    `install` makes the patches on the first entry, and tells `undo` how the last exit reverts them.
    """

    def __init__(self, install: Callable[["Hooks"], None]) -> None:
        self.lock, self.undo = threading.RLock(), ExitStack()
        self._install, self._n_entered = install, 0

    def __enter__(self) -> None:
        with self.lock:
            if not self._n_entered:
                with ExitStack() as self.undo:  # Reverts an installation that fails halfway.
                    self._install(self)
                    self.undo = self.undo.pop_all()
            self._n_entered += 1

    def __exit__(self, *_: object) -> None:
        with self.lock:
            self._n_entered -= 1
            if not self._n_entered:
                self.undo.close()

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
