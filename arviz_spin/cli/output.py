"""Writing a summary table: as CSV or JSON, and to a file that is never left half written."""

import csv
import io
import json
import math
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from arviz_spin.cli.messages import printable
from arviz_spin.output import format_table

_FORMULA_STARTS = ("=", "+", "-", "@")


def to_csv(frame: pd.DataFrame) -> str:
    """Write the row label first, then each number in full."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["variable", *frame.columns])
    for label, values in _rows(frame):
        writer.writerow([_as_text(label), *("NaN" if math.isnan(x) else x for x in values)])
    return text.getvalue()


def to_json(frame: pd.DataFrame) -> str:
    """Write a list with an object for each row. NaN becomes null, and an infinity a string."""
    rows = [
        {"variable": label, **dict(zip(frame.columns, map(_json_value, values), strict=True))}
        for label, values in _rows(frame)
    ]
    return json.dumps(rows, indent=2, allow_nan=False) + "\n"


def _rows(frame: pd.DataFrame) -> Iterator[tuple[str, list[float]]]:
    return zip(map(str, frame.index), frame.to_numpy(dtype=float).tolist(), strict=True)


def _as_text(label: str) -> str:
    """Keep a spreadsheet from evaluating a label, by the leading apostrophe that marks text."""
    label = label.replace("\r", " ")
    is_formula = label.lstrip().startswith(_FORMULA_STARTS) or label.startswith("\t")
    return f"'{label}" if is_formula else label


def _json_value(value: float) -> float | str | None:
    if math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    return None if math.isnan(value) else value


def check_target(target: Path, others: Iterable[str | os.PathLike[str]]) -> None:
    """Refuse, before any work is done, a path that cannot be written or that is in use."""
    resolved = target.resolve()
    for other in map(Path, others):
        linked = target.exists() and other.exists() and target.samefile(other)
        if linked or resolved.is_relative_to(other.resolve()):
            raise ValueError(
                f"{target}: writing here would overwrite {other}; choose another name."
            )
    if resolved.is_dir():
        raise IsADirectoryError(f"{target}: a folder; give the name of a file.")
    if not target.exists() and not resolved.parent.is_dir():
        raise FileNotFoundError(f"{target}: the folder {target.parent} does not exist.")
    if not os.access(target if target.exists() else resolved.parent, os.W_OK):
        raise PermissionError(f"{target}: no permission to write it.")


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a path to write to, which takes the target's place only if the block succeeds."""
    try:
        if target.exists() and not target.is_file():
            # A device or a pipe, such as /dev/null, must stay what it is.
            yield target
            return
        resolved = target.resolve()
        with tempfile.TemporaryDirectory(prefix=".arviz-spin-", dir=resolved.parent) as folder:
            draft = Path(folder, target.name)
            yield draft
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            if resolved.exists():
                shutil.copymode(resolved, draft)
            draft.replace(resolved)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OSError(f"{target}: not written ({error.strerror or error}).") from error


def print_text(text: str) -> None:
    """Write UTF-8 to a file or a pipe, and to a terminal escape what it cannot show."""
    stream = sys.stdout
    if isinstance(stream, io.TextIOWrapper):
        encoding = stream.encoding if stream.isatty() else "utf-8"
        stream.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        print(text, end="", flush=True)
    except OSError:
        # Python flushes again at exit, and would print the same failure.
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        raise


def terminal_width() -> int | None:
    """Return the width of the terminal, unless stdout goes to a file or a pipe."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else None


def to_table(frame: pd.DataFrame, width: int | None) -> str:
    """Write the table for people."""
    return format_table(frame.rename(index=printable), width) + "\n"
