"""From bytes to lines: compression, encoding and line ends."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import IO, cast

from arviz_spin.errors import check_limit

# Each limit is checked before the memory is taken.
MAX_BYTES = 4 * 2**30
MAX_LINES = 20_000_000
MAX_LINE_LENGTH = 50_000_000

_BLOCK = 2**20
_GZIP = b"\x1f\x8b"
# UTF-32 comes first, since its mark begins like UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# In order of preference, for when the detector finds several equally plausible.
_OTHER_SCRIPTS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "cp950")
_LATIN_SCRIPT = ("cp1252", "cp1250")
_FOREIGN = {
    rb"\x80[\x02-\x05]": "a pickle, which can run code and is never read",
    rb"PK\x03\x04": "a zip archive or a workbook",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook",
    rb"\x89HDF|CDF[\x01\x02]": "netCDF inside gzip",
    rb"RD[XA]\d\n|X\n\x00": "an R data file",
    rb"ARROW1|FEA1": "a Feather or Arrow file",
    rb"PAR1": "a Parquet file",
    rb"\x93NUMPY": "a NumPy file",
    rb"%PDF": "a PDF",
    rb'\s*(\{\s*"|\[\s*[\[{])': "JSON",
    rb"\s*<(\?xml|!(?i:doctype)|(?i:html))": "HTML or XML",
}
_PACKED = {rb"BZh\d1AY&SY": "bzip2", rb"\xfd7zXZ": "xz", rb"\x28\xb5\x2f\xfd": "zstd"}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")
_FORMATS = "save the draws as netCDF, zarr or a CSV table, gzipped or not"
_SHRINK = "thin the draws, or save them as netCDF or zarr"


def read_lines(path: Path, encoding: str) -> Generator[tuple[int, str], None, None]:
    """Yield each line with its number, from 1. Every kind of line end becomes a line feed."""
    with _open_bytes(path) as file, io.TextIOWrapper(file, encoding) as text:
        try:
            for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_LENGTH + 1), ""), 1):
                if len(line) > MAX_LINE_LENGTH:
                    where = f"{path}, line {number}"
                    check_limit(where, len(line), MAX_LINE_LENGTH, "characters", _SHRINK)
                if "\0" in line or (number == 1 and _CONTROL.search(line)):
                    raise ValueError(f"{path}, line {number}: binary data, not text; {_FORMATS}.")
                yield number, line.lstrip("\ufeff")
        except UnicodeError:
            raise ValueError(
                f"{path}: not valid {encoding} text; it is damaged, or needs another `encoding`."
            ) from None


def survey(path: Path, encoding: str | None) -> tuple[int, str, bool]:
    """Refuse what is not text of a size that we take.

    Return the number of lines, the encoding, and whether that is a guess. An encoding that the
    file's first bytes show wins over the given one.
    """
    check_limit(path, path.stat().st_size, MAX_BYTES, "bytes of text", _SHRINK)
    with _open_bytes(path) as file:
        start = file.read(_BLOCK)
    if not start:
        raise ValueError(f"{path}: the file is empty.")
    for signature, kind in _FOREIGN.items():
        if re.match(signature, start):
            raise ValueError(f"{path}: this is {kind}; {_FORMATS}.")
    for signature, kind in _PACKED.items():
        if re.match(signature, start):
            raise ValueError(f"{path}: compressed with {kind}; unpack it, or use gzip.")
    encoding = _marked_encoding(start) or encoding
    if not encoding and _CONTROL.search(start[:1024].decode("latin-1")):
        raise ValueError(f"{path}: binary data of an unknown format; {_FORMATS}.")
    n_lines, is_utf8 = _scan(path)
    if encoding or is_utf8:
        return n_lines, encoding or "utf-8", False
    return n_lines, _guess_code_page(path), True


@contextmanager
def _open_bytes(path: Path) -> Iterator[IO[bytes]]:
    with path.open("rb") as file:
        if not file.peek(len(_GZIP)).startswith(_GZIP):
            yield file
            return
        try:
            with gzip.open(file) as unpacked:
                yield cast(IO[bytes], unpacked)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise ValueError(f"{path}: damaged or cut short ({error}).") from error


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that accompanies each digit and separator.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _scan(path: Path) -> tuple[int, bool]:
    """Pass over the file without keeping it: enforce the limits, count lines and try UTF-8."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    valid = True
    size = feeds = returns = 0
    with _open_bytes(path) as file:
        while block := file.read(_BLOCK):
            size += len(block)
            feeds += block.count(b"\n")
            returns += block.count(b"\r") if b"\r" in block else 0
            check_limit(path, size, MAX_BYTES, "bytes of text", _SHRINK)
            check_limit(path, max(feeds, returns), MAX_LINES, "lines", _SHRINK)
            try:
                decoder.decode(block)
            except UnicodeDecodeError:
                valid = False
    return max(feeds, returns), valid and not decoder.getstate()[0]


def _guess_code_page(path: Path) -> str:
    from charset_normalizer import from_bytes

    # Digits say nothing about the code page, and would drown the few words that do.
    words = (
        word
        for _, line in read_lines(path, "latin-1")
        if not line.isascii()
        for word in re.split(r'[,;\t\n"]', line)
        if not word.isascii()
    )
    sample = " ".join(islice(words, 1000)).encode("latin-1")
    # Accents come singly or in pairs. A few names are too little for the detector to choose
    # among Latin pages, so there the commonest one that decodes is taken.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        for page in _LATIN_SCRIPT:
            if "\N{REPLACEMENT CHARACTER}" not in sample.decode(page, "replace"):
                return page
    chaos = {
        page: match.chaos
        for page in _OTHER_SCRIPTS + _LATIN_SCRIPT
        for match in from_bytes(sample, cp_isolation=[page], threshold=10, enable_fallback=False)
    }
    if not chaos:
        raise ValueError(f"{path}: text in an unknown encoding; give the `encoding`.")
    return min(chaos, key=chaos.__getitem__)
