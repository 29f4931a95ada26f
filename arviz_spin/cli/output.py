"""Writing the table and the plot, to files that are never left half written."""

import io
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from arviz_spin import plot_forest
from arviz_spin.errors import unknown
from arviz_spin.output import format_table
from arviz_spin.output.escaping import printable
from arviz_spin.output.exports import WRITERS

_BINARY_SUFFIXES = (".xlsx", ".xls", ".ods", ".parquet", ".nc", ".gz", ".zip", ".pdf")


def check_targets(table: Path | None, plot: Path | None, inputs: list[str]) -> None:
    """Refuse, before any work is done, paths to which the table or the plot cannot go."""
    if table:
        _check_writable(table, inputs)
        if table.suffix.lower() in _BINARY_SUFFIXES:
            raise ValueError(
                f"{table}: --output writes text; name a .csv, .tsv, .json, .tex, .md, .html "
                "or .txt."
            )
    if plot:
        from matplotlib.backend_bases import FigureCanvasBase

        _check_writable(plot, [*inputs, table] if table else inputs)
        suffixes = [f".{name}" for name in FigureCanvasBase.get_supported_filetypes()]
        if plot.suffix.lower() not in suffixes:
            raise ValueError(f"{plot}: {unknown('kind of image', plot.suffix, suffixes)}")


def write_table(frame: pd.DataFrame, style: str | None, target: Path | None) -> None:
    """Write to a file or else to stdout, in one of `WRITERS` or as aligned text for people.

    Without a `style`, the file's suffix decides.
    """
    style = style or (target.suffix[1:].lower() if target else "table")
    if style in WRITERS:
        text = WRITERS[style](frame)
    else:
        width = shutil.get_terminal_size().columns if not target and sys.stdout.isatty() else None
        text = format_table(frame.rename(index=printable), width) + "\n"
    if target:
        with _replacing(target) as draft:
            draft.write_text(text, encoding="utf-8")
    else:
        _print(text)


def write_plot(target: Path, fit: Any, **keywords: Any) -> None:
    """Save the figure of `plot_forest`."""
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    figure = plot_forest(fit, **keywords)[0].figure
    try:
        with _replacing(target) as draft:
            figure.savefig(draft, dpi=200)
    finally:
        pyplot.close(figure)


def _check_writable(target: Path, others: Iterable[str | os.PathLike[str]]) -> None:
    """Refuse a path that cannot be written, or that is or lies in one of the `others`."""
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
def _replacing(target: Path) -> Iterator[Path]:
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


def _print(text: str) -> None:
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
