"""Warnings as data. They are collected during a call, and worded once at its end."""

import contextlib
import os
import sys
import warnings
from collections.abc import Hashable, Iterable, Iterator
from contextvars import ContextVar
from types import FrameType
from typing import NamedTuple

from arviz_spin.errors import SpinWarning, listing

# A warning points at the first frame that is in neither of these.
_OWN_FILES = (os.path.dirname(__file__) + os.sep, contextlib.__file__)
_collected: ContextVar[list["Note"] | None] = ContextVar("arviz_spin_notes", default=None)


class Note(NamedTuple):
    """Something to warn of. Notes that differ only in their names become one warning."""

    kind: str  # a format string, in which {names} lists the names and other fields are details
    names: tuple[Hashable, ...] = ()
    details: tuple[tuple[str, Hashable], ...] = ()

    def __str__(self) -> str:
        if not self.names and not self.details:
            return self.kind
        return self.kind.format(names=listing(self.names), **dict(self.details))


def warn(kind: str, names: Iterable[Hashable] = (), **details: Hashable) -> None:
    """Note something for the user. Their own text belongs in `names` or `details`, not `kind`."""
    pass_on([Note(kind, tuple(names), tuple(details.items()))])


def pass_on(notes: Iterable[Note]) -> None:
    """Hand notes to the enclosing `collected` block, or at the top issue them as warnings."""
    if (outer := _collected.get()) is not None:
        outer.extend(notes)
        return
    for note in merged(notes):
        frame: FrameType | None = sys._getframe()
        level = 1
        while frame is not None and frame.f_code.co_filename.startswith(_OWN_FILES):
            frame, level = frame.f_back, level + 1
        warnings.warn(str(note), SpinWarning, stacklevel=level)


def merged(notes: Iterable[Note]) -> list[Note]:
    """Join the notes that differ only in their names."""
    names: dict[Note, dict[Hashable, None]] = {}
    for note in notes:
        names.setdefault(note._replace(names=()), {}).update(dict.fromkeys(note.names))
    return [note._replace(names=tuple(joined)) for note, joined in names.items()]


@contextlib.contextmanager
def collected() -> Iterator[list[Note]]:
    """Keep this thread's notes in a list, where they stay unless the caller passes them on."""
    notes: list[Note] = []
    token = _collected.set(notes)
    try:
        yield notes
    finally:
        _collected.reset(token)


@contextlib.contextmanager
def reported() -> Iterator[None]:
    """Hold notes back until the end of a block, or of the public function that this decorates."""
    try:
        with collected() as notes:
            yield
    finally:
        pass_on(notes)
