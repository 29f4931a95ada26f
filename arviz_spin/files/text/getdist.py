"""The files beside a chain of GetDist, CosmoMC, MontePython or MultiNest: names and ranges."""

import math
import re
from pathlib import Path

from arviz_spin.adapters.inputs import unused
from arviz_spin.errors import check_limit
from arviz_spin.files.text.lines import read_lines, survey
from arviz_spin.files.text.rows import MAX_COLUMNS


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


def read_ranges(names_file: Path, encoding: str | None) -> dict[str, tuple[float, float]]:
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
            ranges[name.removesuffix("*")] = lower, upper
    return ranges


def _entries(path: Path, encoding: str | None) -> list[tuple[int, list[str]]]:
    """Return the number and the first words of each line that is not blank or a comment."""
    if not path.stat().st_size:
        return []
    n_lines, encoding, _ = survey(path, encoding)
    check_limit(path, n_lines, MAX_COLUMNS, "lines", "list fewer parameters")
    lines = ((number, line.split()[:3]) for number, line in read_lines(path, encoding))
    return [(number, words) for number, words in lines if words and words[0][0] != "#"]
