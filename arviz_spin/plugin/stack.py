"""The calls under way, which alone show what came past no wrapper."""

import inspect
import traceback
from collections.abc import Iterator
from types import FrameType


def callers(*packages: str) -> Iterator[tuple[str, FrameType]]:
    """Yield the calls in these packages' own modules, innermost first, with the module's name."""
    for frame, _line in traceback.walk_stack(inspect.currentframe()):
        parent, _, module = frame.f_globals.get("__name__", "").rpartition(".")
        if parent in packages:
            yield module, frame
