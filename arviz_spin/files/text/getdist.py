"""The files beside a chain of GetDist, CosmoMC, MontePython or MultiNest: names and ranges."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from arviz_spin.adapters.inputs import unused
from arviz_spin.errors import check_limit
from arviz_spin.files.text.lines import read_lines, survey
from arviz_spin.files.text.rows import MAX_COLUMNS

# What PolyChord and MultiNest write beside their weighted chain.
_UNWEIGHTED = re.compile(
    r"(.*?)(_?)(dead(-birth)?\.txt|phys_live((-birth)?\.txt|\.points)|ev\.dat)(\.gz)?"
)


class Range(NamedTuple):
    """A parameter's limits, infinite where open."""

    lower: float
    upper: float
    is_periodic: bool


def refuse_unweighted(path: Path) -> None:
    """Refuse a nested sampler's list of dead or live points, and name its chain instead."""
    if not (match := _UNWEIGHTED.fullmatch(path.name)):
        return
    for root in match[1] + match[2], match[1]:
        if any(path.with_name(root + suffix).is_file() for suffix in (".paramnames", ".txt")):
            raise ValueError(
                f"{path}: nested sampling's dead or live points, without their weights; pass "
                f"{path.with_name(f'{root}.txt')} instead."
            )


def find_names_file(chain: Path) -> Path | None:
    """Return ``root.paramnames`` for ``root.txt``, ``root_1.txt`` or ``root.1.txt``."""
    stem = Path(chain.name.removesuffix(".gz")).stem
    for root in stem, re.sub(r"[_.]\d+$", "", stem):
        if (path := chain.with_name(f"{root}.paramnames")).is_file():
            return path
    return None


def column_names(path: Path, encoding: str | None) -> list[str]:
    """Name every column of the chains. A final ``*`` only marks a derived parameter."""
    names = [words[0].removesuffix("*") for _, words in _entries(path, encoding)]
    return [unused("weight", names), unused("minusloglike", names), *names]


def read_ranges(names_file: Path, encoding: str | None) -> dict[str, Range]:
    """Return the limits in ``root.ranges``, where ``N`` is an open end, if there is such a file."""
    path, ranges = names_file.with_suffix(".ranges"), {}
    for line, (name, *ends) in _entries(path, encoding) if path.is_file() else ():
        try:
            lower, upper = (
                open_end if end in ("N", "None") else float(end)
                for end, open_end in zip(ends[:2], (-math.inf, math.inf), strict=True)
            )
        except ValueError:
            lower = upper = math.nan
        if not lower <= upper:
            raise ValueError(f"{path}, line {line}: expected 'name lower upper', with N for open.")
        if math.isfinite(lower) or math.isfinite(upper):
            is_periodic = "".join(ends[2:]).lower() in ("periodic", "t", "true")
            ranges[name.removesuffix("*")] = Range(lower, upper, is_periodic)
    return ranges


def _entries(path: Path, encoding: str | None) -> list[tuple[int, list[str]]]:
    """Return the number and the first words of each line that is not blank or a comment."""
    if not path.stat().st_size:
        return []
    n_lines, encoding, _ = survey(path, encoding)
    check_limit(path, n_lines, MAX_COLUMNS, "lines", "list fewer parameters")
    lines = ((number, line.split()[:4]) for number, line in read_lines(path, encoding))
    return [(number, words) for number, words in lines if words and words[0][0] != "#"]
