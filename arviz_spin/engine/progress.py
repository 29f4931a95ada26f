"""A progress bar that appears only when work is long and somebody is watching."""

import sys
import threading
import time
import warnings
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Self

# Seconds. Shorter work is over before a bar could be read.
DELAY = 2.0


class Progress:
    """Counts finished scalars from any thread, and draws from the one that made it."""

    def __init__(self, total: int, shown: bool = True, unit: str = " scalars") -> None:
        self._total, self._done, self._bar, self._unit = total, [0], None, unit
        self._due = time.monotonic() + DELAY if shown and _is_watched() else float("inf")
        self._owner = threading.get_ident()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def advance(self, count: int) -> None:
        """Record that `count` more scalars are done."""
        self._done.append(count)
        if threading.get_ident() != self._owner or time.monotonic() < self._due:
            return
        done = sum(self._done.pop() for _ in range(len(self._done)))
        if self._bar is not None:
            self._bar.update(done)
        elif done < self._total:  # a small fit that was slow only to compile needs no bar
            self._bar = _tqdm()(total=self._total, initial=done, unit=self._unit, leave=False)


def dask_progress() -> AbstractContextManager:
    """Follow one of dask's local schedulers. A cluster has its own dashboard."""
    if not _is_watched():
        return nullcontext()
    bar = _tqdm()
    from tqdm.dask import TqdmCallback

    return TqdmCallback(tqdm_class=bar, delay=DELAY, unit=" tasks", leave=False)


def _is_watched() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        return True
    return sys.stderr is not None and not sys.stderr.closed and sys.stderr.isatty()


def _tqdm() -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # without ipywidgets it warns, and then draws in text
        from tqdm.auto import tqdm

    return tqdm
