"""One warning of each kind, although ArviZ asks for intervals one variable at a time."""

import ast
import re
from collections.abc import Iterable, Iterator

from arviz_spin.errors import listing

# A name as `listing` quotes it, and a run of them.
_NAME = re.compile(r"""(?<!\w)'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*["]""")
_NAMES = re.compile(rf"(?:{_NAME.pattern})(?:, (?:{_NAME.pattern}))*")


def merged(messages: Iterable[str]) -> Iterator[str]:
    """Join messages that begin alike, by listing the names of all in the first of them."""
    kinds: dict[str, list[str]] = {}
    for message in dict.fromkeys(messages):
        kinds.setdefault(_NAMES.split(message, maxsplit=1)[0], []).append(message)
    for opening, alike in kinds.items():
        found = [match for message in alike if (match := _NAMES.search(message))]
        if len(found) < 2:
            yield alike[0]
            continue
        names = dict.fromkeys(
            ast.literal_eval(name) for each in found for name in _NAME.findall(each[0])
        )
        yield opening + listing(names) + found[0].string[found[0].end() :]
