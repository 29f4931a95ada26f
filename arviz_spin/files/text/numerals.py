"""How numbers are spelled: missing values, decimal marks and thousands separators."""

import re
from collections.abc import Callable

from arviz_spin.notes import warn

MISSING = frozenset(
    {"", "NA", "na", "N/A", "n/a", "#N/A", "<NA>", "NULL", "null", "None", "missing"}
    | {sign + nan for sign in ("", "+", "-") for nan in ("nan", "NaN", "NAN", "nan(ind)")}
)
_AMBIGUOUS = "{cell} could be a fraction or a number of thousands; give the `decimal` mark."
_BOOLEANS = {"true": 1.0, "false": 0.0}
_MINUS = "\N{MINUS SIGN}"
_SPACES = "\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"
_EXPONENT = r"(?:[eE][-+]?\d+)?"
_PLAIN = re.compile(rf"[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+){_EXPONENT}|(?i:inf|infinity|nan))")
# Fortran has no room for the E before an exponent of three digits, as in a tiny weight.
_FORTRAN = re.compile(r"([-+]?\d\.\d+)([-+]\d{3})")
_ANY_STYLE = re.compile(
    rf"[-+{_MINUS}]?(?:\d{{1,3}}(?:[,. {_SPACES}]\d{{3}})+|\d*)(?:[.,]\d*)?(?<![^\d.]){_EXPONENT}"
)


def is_number(cell: str) -> bool:
    """Tell whether a cell is written in digits as a number, in the style of any locale."""
    cell = cell.strip()
    return cell.strip(".") != "" and _ANY_STYLE.fullmatch(cell) is not None


def is_value(cell: str) -> bool:
    """Tell whether a cell could be a draw."""
    return is_number(cell) or to_float(cell) is not None


def to_float(cell: str) -> float | None:
    """Convert a cell that has a decimal point, or return None if it is text."""
    if cell in MISSING:
        return float("nan")
    if fortran := _FORTRAN.fullmatch(cell):
        return float("e".join(fortran.groups()))
    return float(cell) if _PLAIN.fullmatch(cell) else _BOOLEANS.get(cell.lower())


def _cell(pattern: str) -> re.Pattern[bytes]:
    """Match a whole cell of a body: cells end in a tab, and rows in a line feed."""
    return re.compile(rf"(?<![^\t\n])[-+]?(?:{pattern})(?=[\t\n])".encode())


class _Style:
    """The cells that are numbers when one mark is the decimal, and the other parts thousands."""

    def __init__(self, decimal: str, thousands: str) -> None:
        self.thousands = thousands.encode()
        lead = r"[1-9]\d{0,2}"
        point, group = rf"[{decimal}]", rf"(?:[{thousands}]\d{{3}})"
        # These two read as numbers in this style alone.
        self.fraction = _cell(rf"(?!{lead}{point}\d{{3}}[\t\n])\d*{point}\d+{_EXPONENT}")
        self.surely_grouped = _cell(rf"{lead}{group}(?:{group}+|{group}*{point}\d*)")
        # The other style reads this one a thousand times smaller.
        self.maybe_grouped = _cell(lead + group)
        self.grouped = _cell(rf"{lead}(?:[{thousands} ]\d{{3}})+(?:{point}\d*)?")


_STYLES = {".": _Style(".", ","), ",": _Style(",", ".")}


def respell(body: bytes, delimiter: str, decimal: str | None, where: Callable[[int], str]) -> bytes:
    """Rewrite a body's numbers with a decimal point and no thousands separators.

    `where` names the file and line of a row.
    """
    if not body.isascii():
        body = body.replace(_MINUS.encode(), b"-")
        for space in _SPACES:
            body = body.replace(space.encode(), b" ")

    def quote(match: re.Match[bytes]) -> str:
        row = body.count(b"\n", 0, match.start())
        return f"{where(row)}: {match[0].decode()!r}"

    mark = decimal or _find_decimal(body, delimiter, quote)
    style, other = _STYLES[mark], _STYLES["," if mark == "." else "."]
    if style.thousands in body:
        if stray := other.fraction.search(body) or other.surely_grouped.search(body):
            raise ValueError(
                f"{quote(stray)} does not have the decimal mark {mark!r}; use one mark throughout."
            )
        doubtful = None if decimal else style.maybe_grouped.search(body)
        if doubtful and not style.surely_grouped.search(body):
            raise ValueError(_AMBIGUOUS.format(cell=quote(doubtful)))
    if style.thousands in body or b" " in body:
        body = style.grouped.sub(lambda cell: cell[0].translate(None, style.thousands + b" "), body)
    return body.replace(b",", b".") if mark == "," else body


def _find_decimal(body: bytes, delimiter: str, quote: Callable[[re.Match[bytes]], str]) -> str:
    """Return the mark of the first number that can be read in one style only, if there is one."""
    if b"," not in body and delimiter != ";":
        return "."
    proofs = {
        proof.start(): mark
        for mark, style in _STYLES.items()
        if mark.encode() in body
        and (proof := style.fraction.search(body) or style.surely_grouped.search(body))
    }
    if proofs:
        return proofs[min(proofs)]
    # Every mark is followed by three digits. Semicolons are the sign of a decimal comma.
    if delimiter == ";" and _STYLES["."].maybe_grouped.search(body):
        return ","
    if delimiter == ";" and (doubtful := _STYLES[","].maybe_grouped.search(body)):
        warn(_AMBIGUOUS + " It was read as a fraction.", cell=quote(doubtful))
    return "."
