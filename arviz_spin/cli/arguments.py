"""The command's flags."""

import argparse
import math
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NoReturn

import arviz_spin
from arviz_spin.cli.messages import NAME, tell
from arviz_spin.files.burn_in import check_burn_in
from arviz_spin.output.exports import WRITERS

_FORMATS = ("table", *WRITERS)
_METHODS = ("spin", "auto", "smooth", "gradient", "empirical")
_SIGNED_FLAGS = ("--ref-val", "--rope")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        tell("error", f"{message} (see --help)")
        raise SystemExit(2)


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Read the arguments, or exit."""
    parser = _Parser(
        prog=NAME,
        description="Summarise posterior draws with shortest probability intervals (Spin).",
        epilog=f"example: {NAME} fit.nc --prob 0.95 --bound tau=0: --plot forest.png",
        allow_abbrev=False,
    )
    add = parser.add_argument

    def add_repeatable(flag: str, metavar: str, text: str, read: Callable = _name) -> None:
        add(flag, metavar=metavar, type=read, action="append", help=f"{text}; repeatable")

    add(
        "files",
        metavar="FILE",
        nargs="*",
        help="netCDF, zarr, CmdStan CSV, a sampler's log or a table with a column per parameter; "
        "several are chains of one model (default: the eight-schools example)",
    )
    add_repeatable("--prob", "P", "probability, such as 0.95 (default: ArviZ's)", _probability)
    add(
        "--method",
        choices=_METHODS,
        default="spin",
        help="auto is the most accurate (default: spin)",
    )
    add("--ci-kind", choices=("hdi", "eti"), help="shortest or equal-tailed (default: hdi)")
    add_repeatable("--var", "NAME", "show only this variable or element, or leave out ~NAME")
    add_repeatable("--bound", "NAME=LOW:HIGH", "known limits, such as tau=0: or p=0:1", _bound)
    add_repeatable("--circular", "NAME", "this variable is an angle in radians")
    add(
        "--point-estimate",
        choices=("median", "mode"),
        action="append",
        help="add this column; repeatable",
    )
    add_repeatable("--ref-val", "[NAME=]X", "add the probability of exceeding X", _ref_val)
    add_repeatable("--rope", "[NAME=]LOW:HIGH", "add the probability of this range", _rope)
    add("--group", default="posterior", help="the group to read (default: posterior)")
    weigh = parser.add_mutually_exclusive_group().add_argument
    weigh("--weights", metavar="NAME", type=_name, help="this column weighs the draws")
    weigh("--log-weights", metavar="NAME", type=_name, help="this column holds log weights")
    weigh("--no-weights", action="store_true", help="count every row once, whatever the layout")
    add("--burn-in", metavar="X", type=_burn_in, help="rows to drop per chain, or a share below 1")
    add("--skipna", action="store_true", help="ignore missing draws")
    add("--format", choices=_FORMATS, help="(default: by the suffix of --output, or else table)")
    add("--output", metavar="FILE", type=Path, help="write the table here, whole or not at all")
    add("--plot", metavar="FILE", type=Path, help="also draw a forest plot: .png, .pdf or .svg")
    add("--encoding", metavar="NAME", help="of text files, such as cp1250 (default: detected)")
    add("--decimal", metavar="MARK", choices=(".", ","), help="'.' or ',' (default: detected)")
    add("--version", action="version", version=f"{NAME} {arviz_spin.__version__}")
    return parser.parse_intermixed_args(_attach_negatives(sys.argv[1:] if argv is None else argv))


def _attach_negatives(argv: Sequence[str]) -> list[str]:
    """Join a flag to a value such as -1e-3, which argparse would take for another flag."""
    joined: list[str] = []
    for word in argv:
        if joined and joined[-1] in _SIGNED_FLAGS and re.match("-[^-]", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _name(text: str) -> str:
    """Recover a name that was typed in UTF-8 under an ASCII locale."""
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def _probability(text: str) -> float:
    if not 0 < (prob := _number(text)) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not between 0 and 1; for 95% pass 0.95")
    return prob


def _burn_in(text: str) -> float:
    try:
        check_burn_in(float(text))
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a number of rows, or a share below 1 such as 0.3"
        ) from None
    return float(text)


def _bound(text: str) -> tuple[str, tuple[float, float]]:
    return _range(text, "NAME=LOW:HIGH, such as tau=0: or p=0:1", needs_name=True)


def _rope(text: str) -> tuple[str, tuple[float, float]]:
    return _range(text, "LOW:HIGH or NAME=LOW:HIGH, such as -0.1:0.1 or tau=:1", needs_name=False)


def _ref_val(text: str) -> tuple[str, float]:
    name, value = _assignment(text)
    if not math.isfinite(number := _number(value)):
        raise argparse.ArgumentTypeError(f"{text!r} is not X or NAME=X, such as 0 or odds=1")
    return name, number


def _assignment(text: str) -> tuple[str, str]:
    """Split NAME=VALUE. Without a name, all of the text is the value."""
    name, _, value = _name(text).rpartition("=")
    return (name.strip(), value) if name.strip() else ("", text)


def _range(text: str, form: str, *, needs_name: bool) -> tuple[str, tuple[float, float]]:
    """Read [NAME=]LOW:HIGH, in which an end that is left out is infinite."""
    name, ends = _assignment(text)
    low, colon, high = (part.strip() for part in ends.partition(":"))
    lower, upper = _number(low or "-inf"), _number(high or "inf")
    if not (colon and lower <= upper) or (needs_name and not name):
        raise argparse.ArgumentTypeError(f"{text!r} is not {form}")
    return name, (lower, upper)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
