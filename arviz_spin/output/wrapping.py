"""Fitting a table into a width, with further columns below."""

import unicodedata
from collections.abc import Iterator
from itertools import groupby

import pandas as pd

_GAP = "  "


def any_to_text(frame: pd.DataFrame, width: float, max_rows: int | None) -> str:
    """Lay out a frame with labels and cells of any kind."""
    with pd.option_context("display.unicode.east_asian_width", True):
        return _wrapped(frame.columns, *_pieces(frame, max_rows), width)


def strings_to_text(frame: pd.DataFrame, width: float) -> str:
    """Lay out a frame of ASCII strings with plain labels, many times faster than pandas."""
    columns = []
    for name, cells in frame.items():
        lines = [str(name), *cells.tolist()]
        longest = max(map(len, lines))
        columns.append([_GAP + line.rjust(longest) for line in lines])
    return _wrapped(frame.columns, _padded(["", *map(str, frame.index)]), columns, width)


def _wrapped(names: pd.Index, labels: list[str], columns: list[list[str]], width: float) -> str:
    """Join the columns into blocks that fit. The two ends of an interval stay side by side."""
    stems = (str(name).replace("_lb", "_ub") for name in names)
    groups = []
    for _, pairs in groupby(zip(stems, columns, strict=True), key=lambda pair: pair[0]):
        together = [column for _, column in pairs]
        groups += [_beside(*together[i : i + 2]) for i in range(0, len(together), 2)]

    room = width - _width(labels[0])
    if any(room < _width(group[0]) <= width for group in groups):
        # Such long labels get lines of their own.
        labels, room = [f"{each.rstrip()}\n" if each.strip() else "" for each in labels], width
    blocks = (_beside(labels, block) for block in _blocks(groups, room))
    return "\n\n".join("\n".join(line.rstrip(" ") for line in block) for block in blocks)


def _pieces(frame: pd.DataFrame, max_rows: int | None) -> tuple[list[str], list[list[str]]]:
    """Have pandas write the labels and each column, as lines of equal width."""

    def lines(part: pd.DataFrame) -> list[str]:
        return part.to_string(max_rows=max_rows).split("\n")

    no_name = pd.MultiIndex.from_tuples([("",) * frame.columns.nlevels], names=frame.columns.names)
    blank = pd.DataFrame("", frame.index, no_name)
    labels = lines(blank)
    if max_rows and len(frame) > max_rows:
        dots = len(labels) - 1 - max_rows // 2
        labels[dots] = labels[dots].removesuffix("..")
    labels = _padded(labels)
    columns = []
    for place in range(frame.shape[1]):
        pairs = zip(lines(frame.iloc[:, [place]]), labels, strict=True)
        cells = [line[len(label) :] for line, label in pairs]
        indent = min((len(x) - len(x.lstrip(" ")) for x in cells if x.strip()), default=0)
        columns.append(_padded([_GAP + cell[indent:] for cell in cells]))
    return labels, columns


def _blocks(groups: list[list[str]], room: float) -> Iterator[list[str]]:
    block = groups[0]
    for group in groups[1:]:
        if _width(block[0] + group[0]) > room:
            yield block
            block = group
        else:
            block = _beside(block, group)
    yield block


def _beside(*columns: list[str]) -> list[str]:
    return ["".join(cells) for cells in zip(*columns, strict=True)]


def _padded(lines: list[str]) -> list[str]:
    lines = [line.rstrip(" ") for line in lines]
    width = max(map(_width, lines))
    return [line + " " * (width - _width(line)) for line in lines]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(char) in "WF") for char in text)
