"""The table as a file: for people with the digits that we print, for programs with all of them."""

import json
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from arviz_spin.output.digits import written
from arviz_spin.output.escaping import for_latex, for_markdown, for_spreadsheet, printable

# MathJax is to leave labels alone, and a browser is not to break 1e-07 at its hyphen.
HTML_CLASSES = ["arviz-spin", "tex2jax_ignore", "mathjax_ignore"]
HTML_STYLE = "<style>.arviz-spin td, .arviz-spin th { white-space: nowrap; }</style>\n"
_HTML_HEAD = """<!DOCTYPE html>
<meta charset="utf-8">
<title>Summary</title>
<style>
table { border-collapse: collapse; }
td, th { padding: 0.2em 0.6em; text-align: right; }
</style>
"""


def to_latex(table: pd.DataFrame, buf: Any = None, **options: Any) -> Any:
    """Write a booktabs table. pandas, which needs Jinja2, does any that takes arguments."""
    text = str if options.pop("escape", True) is False else for_latex
    decimal, formatters = options.get("decimal", "."), options.get("formatters")

    def number(digits: str) -> str:
        return for_latex(digits).replace(".", decimal)

    frame = _escaped(table, text, number, options.get("na_rep", "NaN"))
    for place, (name, column) in enumerate(table.items()):
        has_formatter = name in formatters if isinstance(formatters, Mapping) else formatters
        if has_formatter or (options.get("float_format") and column.dtype.kind == "f"):
            frame.isetitem(place, column.to_numpy())
    if isinstance(formatters, Mapping):
        names = dict(zip(table.columns, frame.columns, strict=True))
        options["formatters"] = {names.get(key, key): write for key, write in formatters.items()}
    if (columns := options.pop("columns", None)) is not None:
        places = pd.Series(range(table.shape[1]), table.columns).loc[list(columns)].to_numpy()
        table, frame = table.iloc[:, places], frame.iloc[:, places]
    sides = "l" * table.index.nlevels * options.get("index", True) + _sides(table)
    is_simple = [*table.index.names, *table.columns.names] == [None, None]  # one level, no names
    if buf is not None or options or not is_simple:
        # Multirow would need a second LaTeX package.
        defaults = {"column_format": sides, "multirow": False, "escape": False}
        return frame.to_latex(buf, **defaults | options)
    head, *body = (" & ".join(row) + r" \\" for row in _rows(frame))
    lines = [rf"\begin{{tabular}}{{{sides}}}", r"\toprule", head, r"\midrule", *body]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def to_markdown(table: pd.DataFrame, buf: Any = None, **options: Any) -> Any:
    """Write a pipe table. pandas, which needs tabulate, does any that takes arguments."""
    is_markdown = options.get("tablefmt", "pipe") in ("pipe", "github")
    frame = _escaped(table, for_markdown if is_markdown else printable)
    frame.index, frame.columns = _one_level(frame.index), _one_level(frame.columns)
    sides = "l" * options.get("index", True) + _sides(table)
    if "floatfmt" in options:
        for place in np.flatnonzero([dtype.kind == "f" for dtype in table.dtypes]).tolist():
            frame.isetitem(place, table.iloc[:, place].to_numpy())
        return frame.to_markdown(buf, **options)
    if buf is not None or options:
        aligned = ["left" if side == "l" else options.get("numalign", "right") for side in sides]
        return frame.to_markdown(buf, **{"disable_numparse": True, "colalign": aligned, **options})
    rows = _rows(frame)
    widths = [max(map(len, [*column, "---"])) for column in zip(*rows, strict=True)]
    rule = [":" + "-" * (n - 1) for n in widths]
    rows.insert(1, [d if side == "l" else d[::-1] for d, side in zip(rule, sides, strict=True)])
    pads = [str.ljust if side == "l" else str.rjust for side in sides]
    cells = ([pad(c, n) for pad, c, n in zip(pads, row, widths, strict=True)] for row in rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in cells)


def _to_page(table: pd.DataFrame) -> str:
    frame = _escaped(table, printable)  # pandas does the rest
    return _HTML_HEAD + HTML_STYLE + frame.to_html(classes=HTML_CLASSES) + "\n"


def _to_delimited(table: pd.DataFrame, separator: str) -> str:
    frame = table.astype(float).rename(index=for_spreadsheet)
    if separator == "\t":  # many readers of this format know no quotes
        frame = frame.rename(index=printable)
    return frame.to_csv(sep=separator, index_label="variable", na_rep="NaN", lineterminator="\n")


def _to_json(table: pd.DataFrame) -> str:
    rows = [
        {"variable": label, **dict(zip(table.columns, map(_json_value, row), strict=True))}
        for label, row in zip(table.index, table.to_numpy(float).tolist(), strict=True)
    ]
    return json.dumps(rows, indent=2, allow_nan=False) + "\n"


# By a format's name, or a file's suffix. Each returns a whole file's text.
WRITERS: dict[str, Callable[[pd.DataFrame], str]] = {
    "csv": partial(_to_delimited, separator=","),
    "tsv": partial(_to_delimited, separator="\t"),
    "json": _to_json,
    **dict.fromkeys(("latex", "tex"), to_latex),
    **dict.fromkeys(("markdown", "md"), lambda table: to_markdown(table) + "\n"),
    **dict.fromkeys(("html", "htm"), _to_page),
}


def _escaped(
    table: pd.DataFrame, text: Callable, number: Callable = str, missing: str = "NaN"
) -> pd.DataFrame:
    """Return a plain frame of strings: `number` of the printed digits, and `text` of all else."""
    cells = written(table).to_numpy(object, copy=True)
    given, is_missing = table.astype(object).to_numpy(), table.isna().to_numpy(bool)
    for at, cell in np.ndenumerate(cells):
        escape = number if isinstance(given[at], float) else text
        cells[at] = missing if is_missing[at] else escape(cell)
    frame = pd.DataFrame(cells, table.index, table.columns, dtype=object)
    index, columns = ([n if n is None else text(n) for n in axis.names] for axis in table.axes)
    return frame.rename(index=text, columns=text).rename_axis(index=index, columns=columns)


def _one_level(labels: pd.Index) -> pd.Index:
    """Join the levels of each label, since a Markdown table has one row and column of them."""
    joined = [", ".join(label) if labels.nlevels > 1 else label for label in labels]
    return pd.Index(joined, dtype=object, name=", ".join(filter(None, labels.names)) or None)


def _rows(frame: pd.DataFrame) -> list[list[str]]:
    """Return the header and the rows, each starting with its label."""
    return [[frame.index.name or "", *frame.columns], *map(list, frame.itertuples(name=None))]


def _sides(table: pd.DataFrame) -> str:
    """Return "r" for each column of numbers, and "l" for any other."""
    return "".join("r" if dtype.kind in "iuf" else "l" for dtype in table.dtypes)


def _json_value(value: float) -> float | str | None:
    """Turn NaN into null and an infinity into a string, since JSON has neither."""
    if math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    return None if math.isnan(value) else value
