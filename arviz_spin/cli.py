"""The command ``arviz-spin``: a summary table, and a forest plot, for draws in files."""

import argparse
import io
import logging
import math
import os
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any, NoReturn

import pandas as pd
import xarray as xr

import arviz_spin
from arviz_spin.adapters.files import output
from arviz_spin.adapters.files.reader import open_draws
from arviz_spin.adapters.selection import SAMPLE_DIMS, select
from arviz_spin.compat import example_fit
from arviz_spin.display import format_table
from arviz_spin.errors import SpinWarning, listing, require, unknown, warn

_NAME = "arviz-spin"
_FORMATS = ("table", "csv", "json")
# As a shell reports SIGINT and SIGPIPE.
_INTERRUPTED, _PIPE_CLOSED = 130, 141
# The library's messages name keywords, and the command's name flags.
_BINARY_SUFFIXES = (".xlsx", ".xls", ".ods", ".parquet", ".nc", ".gz", ".zip", ".pdf")
_IN_FLAGS = {
    r"`var_names(=.*?)?`( or `coords`)?": "--var",
    r"Pass `bounds` that hold for all draws.*": "Give a --bound that holds for all draws.",
    r"`bounds`": "--bound",
    r"`(prob|circular|encoding|decimal)`": r"--\1",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    try:
        args = _parser().parse_intermixed_args(argv)
        with _only_our_warnings() as caught:
            status = _write(_summarise(args), args)
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            _tell("warning", message)
        if not args.files:
            _tell("note", "no FILE given, so this is ArviZ's eight-schools example")
    except SystemExit as stop:
        return int(stop.code or 0)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except Exception as error:
        _tell("error", _describe(error))
        return 1
    return status


@contextmanager
def _only_our_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Collect ours, and silence what libraries tell programmers: it is of no use at a prompt."""
    with warnings.catch_warnings(record=True, action="ignore") as caught:
        warnings.simplefilter("always", SpinWarning)
        logging.disable(logging.WARNING)
        try:
            yield caught
        finally:
            logging.disable(logging.NOTSET)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        _tell("error", f"{message} (see --help)")
        raise SystemExit(2)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog=_NAME,
        description="Summarise posterior draws with shortest probability intervals (Spin).",
        epilog=f"example: {_NAME} fit.nc --prob 0.95 --bound tau=0: --plot forest.png",
        allow_abbrev=False,
    )
    add = parser.add_argument

    def add_repeatable(flag: str, metavar: str, text: str, parse: Any = _name) -> None:
        add(flag, metavar=metavar, type=parse, action="append", help=f"{text}; repeatable")

    add(
        "files",
        metavar="FILE",
        nargs="*",
        help="netCDF, zarr, CmdStan CSV or a table with a column per parameter; "
        "several are chains of one model (default: the eight-schools example)",
    )
    add_repeatable("--prob", "P", "probability, such as 0.95 (default: ArviZ's)", _probability)
    add("--method", choices=("spin", "smooth", "empirical"), default="spin", help="(default: spin)")
    add_repeatable("--var", "NAME", "show only this variable, or leave out ~NAME")
    add_repeatable("--bound", "NAME=LOW:HIGH", "known limits, such as tau=0: or p=0:1", _bound)
    add_repeatable("--circular", "NAME", "this variable is an angle in radians")
    add("--group", default="posterior", help="the group to read (default: posterior)")
    add("--skipna", action="store_true", help="ignore missing draws")
    add("--format", choices=_FORMATS, help="(default: by the suffix of --output, or else table)")
    add("--output", metavar="FILE", type=Path, help="write the table here, whole or not at all")
    add("--plot", metavar="FILE", type=Path, help="also draw a forest plot: .png, .pdf or .svg")
    add("--encoding", metavar="NAME", help="of text files, such as cp1250 (default: detected)")
    add("--decimal", metavar="MARK", choices=(".", ","), help="'.' or ',' (default: detected)")
    add("--version", action="version", version=f"{_NAME} {arviz_spin.__version__}")
    return parser


def _name(text: str) -> str:
    """Recover a name that was typed in UTF-8 under an ASCII locale."""
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def _probability(text: str) -> float:
    try:
        prob = float(text)
    except ValueError:
        prob = math.nan
    if not 0 < prob < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not between 0 and 1; for 95% pass 0.95")
    return prob


def _bound(text: str) -> tuple[str, tuple[float, float]]:
    name, _, ends = _name(text).rpartition("=")
    try:
        low, high = (end.strip() for end in ends.split(":"))
        lower, upper = float(low or "-inf"), float(high or "inf")
    except ValueError:
        lower = upper = math.nan
    if not name.strip() or not lower <= upper:
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=LOW:HIGH, such as tau=0: or p=0:1")
    return name.strip(), (lower, upper)


def _summarise(args: argparse.Namespace) -> pd.DataFrame:
    if args.output:
        output.check_target(args.output, args.files)
        if args.output.suffix.lower() in _BINARY_SUFFIXES:
            raise ValueError(f"{args.output}: --output writes text; name a .csv, .json or .txt.")
    if args.plot:
        output.check_target(args.plot, [*args.files, *filter(None, [args.output])])
        _check_plot_format(args.plot)
    with _open(args) as draws:
        if math.prod(draws.sizes.get(dim, 1) for dim in SAMPLE_DIMS) < 2:
            where = args.files[0] if args.files else "the example"
            raise ValueError(f"{where}: fewer than 2 draws in the group {args.group!r}.")
        options = _options(args, draws)
        # The plot comes first, so that one with too many rows is refused before the long work.
        if args.plot:
            _plot(args.plot, draws, method=args.method, **options)
        frame = arviz_spin.summary(draws, hdi_method=args.method, **options)
    if blank := list(frame.index[frame.filter(like=args.method).isna().any(axis=1)]):
        advice = "fewer than 2 are left" if args.skipna else "--skipna uses the others"
        warn(f"No interval for {listing(blank)}: draws are missing, and {advice}.")
    return frame


def _open(args: argparse.Namespace) -> AbstractContextManager[xr.Dataset]:
    if not args.files:
        return nullcontext(select(example_fit(), group=args.group))
    return open_draws(args.files, group=args.group, encoding=args.encoding, decimal=args.decimal)


def _options(args: argparse.Namespace, draws: xr.Dataset) -> dict[str, Any]:
    """Translate the flags into the keywords that `summary` and `plot_forest` share."""
    given: dict[str, Any] = {}
    for name, ends in args.bound or ():
        if given.setdefault(name, ends) != ends:
            raise ValueError(f"--bound gives {name!r} twice; put both ends in one, as in p=0:1.")
    if not args.files and "tau" in draws:
        given.setdefault("tau", (0, None))
    # Shorter names first, so that the bound of theta[1] wins over that of theta.
    bounds = {
        column: given[name] for name in sorted(given, key=len) for column in _expand([name], draws)
    }
    probs = list(dict.fromkeys(args.prob or [None]))
    return {
        "var_names": _expand(args.var, draws) if args.var else None,
        "prob": probs if len(probs) > 1 else probs[0],
        "bounds": bounds or None,
        "circular": _expand(args.circular, draws) if args.circular else False,
        "skipna": args.skipna,
        "model": False,
    }


def _expand(names: Sequence[str], draws: xr.Dataset) -> list[str]:
    """Let ``theta`` stand for a table's columns ``theta[1]``, ``theta[2]``, ..."""
    expanded: list[str] = []
    for name in names:
        stem = name.removeprefix("~")
        sign = name.removesuffix(stem)
        elements = [f"{sign}{other}" for other in draws if str(other).startswith(f"{stem}[")]
        expanded += elements if elements and stem not in draws else [name]
    return list(dict.fromkeys(expanded))


def _check_plot_format(path: Path) -> None:
    formats = require("matplotlib.backend_bases", "plot").FigureCanvasBase.get_supported_filetypes()
    if path.suffix[1:].lower() not in formats:
        choices = [f".{name}" for name in formats]
        raise ValueError(f"{path}: {unknown('kind of image', path.suffix, choices)}")


def _plot(path: Path, draws: xr.Dataset, **options: Any) -> None:
    pyplot = require("matplotlib.pyplot", "plot")
    pyplot.switch_backend("agg")
    figure = arviz_spin.plot_forest(draws, **options).figure
    try:
        with output.replacing(path) as draft:
            figure.savefig(draft, dpi=200)
    finally:
        pyplot.close(figure)


def _write(frame: pd.DataFrame, args: argparse.Namespace) -> int:
    """Write the table where and how the flags say, and return the exit status."""
    style = args.format or (args.output.suffix[1:].lower() if args.output else "table")
    text = {"csv": output.to_csv, "json": output.to_json}.get(style, _to_table)(frame)
    try:
        if args.output:
            with output.replacing(args.output) as draft:
                draft.write_text(text, encoding="utf-8")
        else:
            _print(text)
    except BrokenPipeError:
        return _PIPE_CLOSED
    return 0


def _to_table(frame: pd.DataFrame) -> str:
    return format_table(frame.rename(index=_printable)) + "\n"


def _printable(text: object) -> str:
    """Spell out control characters, by which a label could steer the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in str(text))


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


def _describe(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory; select fewer variables with --var, or thin the draws."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    expected = isinstance(error, ValueError | TypeError | OSError | ImportError)
    return str(error) if expected else f"{type(error).__name__}: {error}"


def _tell(kind: str, message: str) -> None:
    """Write one line to stderr."""
    for keyword, flag in _IN_FLAGS.items():
        message = re.sub(keyword, flag, message)
    print(f"{_NAME}: {kind}: {_printable(' '.join(message.split()))}", file=sys.stderr)
