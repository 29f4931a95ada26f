import bz2
import gzip
import lzma
import os
import pickle

import numpy as np
import pytest

from arviz_spin import SpinWarning, read_draws

TABLE = b"a,b\n" + b"0.5,1.5\n" * 100


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (gzip.compress(b""), "empty"),
        (b"\n \n", "no draws"),
        (b"Dear reader,\nthis is a letter.\n", "no draws"),
        (pickle.dumps({"a": [1, 2]}), "a pickle"),
        (gzip.compress(pickle.dumps([1, 2])), "a pickle"),
        (b'{"a": [1, 2, 3]}', "JSON"),
        (b"<!DOCTYPE html>\n<p>Not found", "HTML"),
        (bz2.compress(TABLE), "bzip2; unpack it"),
        (lzma.compress(TABLE), "xz; unpack it"),
        (b"ARROW1\0\0", "Feather"),
        (b"PK\x03\x04\x14\x00", "workbook"),
        (np.random.default_rng(0).bytes(5000), "binary data"),
        (TABLE * 3 + b"\0" * 9, "binary data"),
        (gzip.compress(TABLE)[:-12], "cut short"),
        (TABLE.decode().encode("utf-16")[:-1], "not valid utf-16"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_foreign_file_gets_one_line_that_names_it(tmp_path, content, message):
    path = tmp_path / "fit.nc"
    path.write_bytes(content)
    with pytest.raises(ValueError, match=rf"fit\.nc.*{message}") as caught:
        read_draws(path)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("scheme", ["file", "memory", "simplecache::file"])
def test_urls_are_refused(tmp_path, scheme):
    (tmp_path / "a.csv").write_bytes(TABLE)
    with pytest.raises(ValueError, match="URLs are not read"):
        read_draws(f"{scheme}://{tmp_path}/a.csv")


def test_files_with_the_same_doubt_share_a_warning(tmp_path):
    paths = [tmp_path / name for name in ("a.csv", "b.csv", "c.csv")]
    for path in paths:
        path.write_text("mu,note\n0.5,x\n1.5,y\n")
    with pytest.warns(SpinWarning, match=r"a\.csv: left out 'note'.*b\.csv.*c\.csv") as caught:
        assert read_draws(*paths)["mu"].shape == (3, 2)
    assert len(caught) == 1


def test_warnings_merge_over_line_numbers_but_not_over_names(tmp_path):
    (tmp_path / "a{0}.csv").write_text("mu,note1\n0.5,x\n# resumed\n1.5,y\n")
    (tmp_path / "b.csv").write_text("mu,note2\n0.5,x\n1.5,y\n# done\n")
    with pytest.warns(SpinWarning) as caught:
        read_draws(tmp_path / "a{0}.csv", tmp_path / "b.csv")
    first, skipped, second = (str(warning.message) for warning in caught)
    assert "a{0}.csv: left out 'note1'" in first
    assert "b.csv: left out 'note2'" in second
    assert "from line 3. Likewise in" in skipped
    assert {warning.filename for warning in caught} == {__file__}


def test_bad_arguments(tmp_path):
    path = tmp_path / "a.csv"
    path.write_bytes(TABLE)
    with pytest.raises(FileNotFoundError, match=r"b\.csv: no such file"):
        read_draws(path, tmp_path / "b.csv")
    with pytest.raises(ValueError, match="not a zarr store"):
        read_draws(tmp_path)
    with pytest.raises(ValueError, match="given twice"):
        read_draws(path, str(path))
    with pytest.raises(TypeError, match="at least one"):
        read_draws()
    with pytest.raises(TypeError, match=r"\*paths"):
        read_draws([path])
    with pytest.raises(ValueError, match="Unknown group 'prior'"):
        read_draws(path, group="prior")
    with pytest.raises(ValueError, match="Unknown encoding"):
        read_draws(path, encoding="hex")
    with pytest.raises(ValueError, match="Unknown decimal mark"):
        read_draws(path, decimal=";")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_pipe_is_refused_and_not_waited_on(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(ValueError, match="a pipe"):
        read_draws(tmp_path / "pipe")


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("lines.MAX_BYTES", 500, "bytes of text"),
        ("lines.MAX_LINES", 50, "lines"),
        ("lines.MAX_LINE_LENGTH", 5, "characters"),
        ("rows.MAX_COLUMNS", 1, "columns"),
        ("sheet.MAX_CELLS", 150, "cells"),
    ],
)
def test_limits_apply_to_the_unpacked_text(tmp_path, monkeypatch, limit, value, message):
    path = tmp_path / "a.csv.gz"
    path.write_bytes(gzip.compress(TABLE))
    monkeypatch.setattr(f"arviz_spin.files.text.{limit}", value)
    with pytest.raises(ValueError, match=f"limit of {value} {message}"):
        read_draws(path)
