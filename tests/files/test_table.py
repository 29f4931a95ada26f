import gzip
import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from arviz_spin import SpinWarning, read_draws

MU = [[0.5, -1.25, 3e-06], [1234.5, 0.1, -2.0]]
SIZE = [[1, 2, 3], [4, 5, 6]]
PLAIN = """\
chain,draw,mu,größe
1,1,0.5,1
1,2,-1.25,2
1,3,3e-06,3
2,1,1234.5,4
2,2,0.1,5
2,3,-2.0,6
"""
EUROPEAN = PLAIN.replace(",", ";").replace(".", ",")


def each_line(change, text=PLAIN):
    return "".join(change(number, line) + "\n" for number, line in enumerate(text.splitlines()))


def quoted(text, delimiter=","):
    return each_line(lambda _, line: '"' + line.replace(delimiter, '","') + '"', text)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "draws.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_draws(path, **options)

    return read


SAVED = {
    "plain": PLAIN,
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
    "UTF-16 unmarked": PLAIN.encode("utf-16-le"),
    "UTF-16 big-endian": PLAIN.encode("utf-16-be"),
    "UTF-32": PLAIN.encode("utf-32"),
    "gzip": gzip.compress(PLAIN.encode()),
    "gzip of UTF-16": gzip.compress(EUROPEAN.encode("utf-16")),
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    "doubled CR": PLAIN.replace("\n", "\r\r\n"),
    "no last line end": PLAIN.rstrip(),
    "tabs": PLAIN.replace(",", "\t"),
    "semicolons": PLAIN.replace(",", ";"),
    "bars": PLAIN.replace(",", "|"),
    "spaces": each_line(lambda _, line: "  " + line.replace(",", "   ")),
    "padded": PLAIN.replace(",", " , "),
    "padded with tabs": PLAIN.replace(",", ",\t"),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas in quotes": quoted(EUROPEAN, ";"),
    "thousands points": EUROPEAN.replace("1234", "1.234"),
    "thousands spaces": EUROPEAN.replace("1234", "1\N{NO-BREAK SPACE}234"),
    "thousands commas": PLAIN.replace("1234.5", '"1,234.5"'),
    "minus signs": PLAIN.replace(",-", ",\N{MINUS SIGN}"),
    "quotes": quoted(PLAIN),
    "blank rows": "\n" + PLAIN.replace("2,1,", "\n  \n,,,\n2,1,") + ",,,\n\n",
    "spare separators": PLAIN.replace("\n", ",\n"),
    "spare separators below the header": each_line(lambda n, line: line + "," * (n > 0)),
    "title": "Posterior draws\n" + PLAIN,
    "padded title": "Posterior draws,,,\n,,,\n" + PLAIN,
    "title with other separators": "Fit 3, run 2, final\n" + EUROPEAN,
    "year as title": "2024,,,\n" + PLAIN,
    "export details": "Seed,1234\nStep size,0.25\n\n" + PLAIN,
    "comment": '# the "best, so far\n' + PLAIN,
    "header as comment": "# " + PLAIN,
    "title above a header as comment": "Posterior draws\n\n# " + PLAIN,
    "Excel's hint": "sep=;\n" + EUROPEAN,
    "code fence": f"```csv\n{PLAIN}```\n",
    "capitals": PLAIN.replace("chain,draw", "Chain,DRAW"),
    "R names": PLAIN.replace("chain,draw", ".chain,.iteration"),
    "cmdstanpy names": PLAIN.replace("chain,draw", "chain__,iter__"),
    "write.csv": each_line(lambda n, line: f'"{n or ""}",{line}'),
    "write.table": each_line(lambda n, line: f'"{n}" ' * (n > 0) + line.replace(",", " ")),
    "text row names": each_line(lambda n, line: f"row{n}" * (n > 0) + f",{line}"),
    "pandas index twice": each_line(lambda n, x: f"{n},{n},{x}" if n else f",Unnamed: 0,{x}"),
    "rows reversed": "\n".join([PLAIN.splitlines()[0], *PLAIN.splitlines()[:0:-1]]),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_same_draws_however_saved(read, content):
    draws = read(content)
    assert list(draws) == ["mu", "größe"]
    assert draws["mu"].dims == ("chain", "draw")
    assert_array_equal(draws["chain"], [1, 2])
    assert_array_equal(draws["mu"], MU)
    assert_array_equal(draws["größe"], SIZE)


def test_every_digit_survives_each_way_that_pandas_saves(read):
    rng = np.random.default_rng(0)
    styles = [(",", "."), (",", ","), (";", ","), (";", "."), ("\t", ","), (" ", ".")]
    for width, (sep, decimal), index, title in itertools.product(
        (1, 2, 3), styles, (False, True), ("", "Posterior draws\n\n")
    ):
        if (index or title) and sep == " ":
            continue
        values = rng.normal(size=(12, width)) * 10.0 ** rng.integers(-30, 30, (12, width))
        frame = pd.DataFrame(values, columns=["a", "b[1,2]", "c"][:width])
        draws = read(title + frame.to_csv(sep=sep, decimal=decimal, index=index))
        assert list(draws) == list(frame)
        assert_array_equal(draws.to_dataarray().values[:, 0].T, values)


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1252", "größe"), ("cp1252", "élève €"), ("cp1251", "среднее"), ("cp932", "平均分散")],
)
def test_code_page_is_guessed_aloud_or_given(read, encoding, name):
    content = PLAIN.replace("größe", name).encode(encoding)
    with pytest.warns(SpinWarning, match=f"read as {encoding}"):
        assert_array_equal(read(content)[name], SIZE)
    assert_array_equal(read(content, encoding=encoding)[name], SIZE)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("a,b\n1.5,NA\n,2\nnan,-Inf\n", {"a": [1.5, np.nan, np.nan], "b": [np.nan, 2, -np.inf]}),
        ("a,b\nNA,NA\n1,2\n3,4\n", {"a": [np.nan, 1, 3], "b": [np.nan, 2, 4]}),
        ("a,b\n#N/A,1\n2,3\n", {"a": [np.nan, 2], "b": [1, 3]}),
        ("a,b\n1,\n2,\n", {"a": [1, 2], "b": [np.nan, np.nan]}),
        ("a,b\nTRUE,true\nFALSE,NA\n", {"a": [True, False], "b": [1, np.nan]}),
        ('a\n1.5\n""\n2.5\n', {"a": [1.5, np.nan, 2.5]}),
        ("a\n0,5\n-1,25\n3\n", {"a": [0.5, -1.25, 3]}),
        ("b[1,2]\n-0,2\nNA\n1,1\n", {"b[1,2]": [-0.2, np.nan, 1.1]}),
        ("a\n4,47\n5,39\n", {"a": [4.47, 5.39]}),
        ("a;b\n1,234;5,678\n2,345;6,789\n", {"a": [1.234, 2.345], "b": [5.678, 6.789]}),
        ("b[1,1],b[1,2]\n1,2\n3,4\n", {"b[1,1]": [1, 3], "b[1,2]": [2, 4]}),
        ('"two\nlines",b\n1,2\n3,4\n', {"two lines": [1, 3], "b": [2, 4]}),
        (",0,1\n0,0.5,1.5\n1,2.5,3.5\n", {"0": [0.5, 2.5], "1": [1.5, 3.5]}),
        ("draw,2023,2024\n1,0.5,1.5\n2,2.5,3.5\n", {"2023": [0.5, 2.5], "2024": [1.5, 3.5]}),
        (".chain,.iteration,.draw,a\nNA,NA,1,0.5\nNA,NA,2,1.5\n", {"a": [0.5, 1.5]}),
        ("#,#events\n1,5\n2,3\n", {"#events": [5, 3]}),
        ("a,lp__\n1,-3\n2,-4\n", {"a": [1, 2], "lp__": [-3, -4]}),
        ("a\n100000000000000000000\n1\n", {"a": [1e20, 1]}),
    ],
)
def test_cells(read, content, expected):
    draws = read(content)
    assert list(draws) == list(expected)
    for name, values in expected.items():
        assert_array_equal(draws[name], [values])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,b\n1,2\n3\n5,6\n", "line 3: 1 cell, but line 1 names 2"),
        ("a,b,c\n1,2\n3,4,5\n5,6,7\n", "line 2: 2 cells"),
        ("a,b\n1,2\n3,4,5\n5,6\n", "line 3: 3 cells"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "line 2: 4 cells"),
        ("a,b\n0.1,0.2,0.3\n0.4,0.5,0.6\n", "column 1 has no name"),
        ("a,,c\n0.1,0.2,0.3\n0.4,0.5,0.6\n", "column 2 has no name"),
        ("0.1,0.2\n0.3,0.4\n", "line 1: numbers, but no row of column names"),
        ("oops,0.2\n0.3,0.4\n0.5,0.6\n", "no row of column names"),
        ("a,a\n1,2\n3,4\n", "two columns are named 'a'"),
        ("a,b\n", "found no draws below the names on line 1"),
        ("a,b,c\nm,,s\n1,2,3\n4,5,6\n", "line 2: .* holds units"),
        ("a,b\nm,kg\n1,2\n3,4\n", "line 2: .* no units"),
        ("mu 1 100\nb[1] 101 200\n", "index file of CODA"),
        ("1001 0.5\n1002 0.7\n1003 0.1\n1001 2.5\n1002 2.1\n", "chain file of CODA"),
        ("a,b\nabout 1,2\n3,4\n5,6\n", "line 2: 'about 1' in column 'a'"),
        ("a,b\n1,2\n#DIV/0!,4\n5,6\n", "line 3: '#DIV/0!'"),
        ("a,b\n1,2\n3,4\na,b\n5,6\n7,8\n", "line 4: .* its own file"),
        ("a,b\n(m),(kg)\n1,2\n3,4\n", "line 2: .* no units"),
        ('a,b\n1,2\n3,"4\n5,6\n', "line 3: a quotation mark"),
        ("a;b\n0,5;1\n0.25;2\n", "line 3: '0.25' does not have the decimal mark ','"),
        ("a;b\n0,5;1\n1.234;2\n", "line 3: '1.234' could be"),
        ("a\tb\n1,234\t2\n5,678\t3\n", "line 2: '1,234' could be"),
        ("a\n1,5\n2,7\n3,4\n", "'1,5' could be one number, or a row name"),
        ("a\n#DIV/0!\n2.5\n3.5\n", "line 2: '#DIV/0!' is not a number"),
        ("a\n-\n2.5\n3.5\n", "line 2: '-' is not a number"),
        ("chain,a\n1,2\nNA,3\n", "line 3: column 'chain'"),
        ("draw,a\n0.31,2\n0.28,3\n", "line 2: column 'draw' .* rename it"),
        ("draw,a\n1,2\n2,3\n1,4\n", "line 4: draw 1 is on line 2 too"),
        ("chain,.chain,a\n1,1,2\n1,2,3\n", "disagree"),
        ("chain,draw\n1,1\n1,2\n", "no parameters"),
        ("chain,drawn\n1,1\n1,2\n2,3\n", "rename the column"),
    ],
)
def test_doubt_is_an_error_that_names_the_place(read, content, message):
    with pytest.raises(ValueError, match=rf"draws\.csv.*{message}"):
        read(content)


def test_bad_cell_far_down_is_found(read):
    with pytest.raises(ValueError, match="line 300002: 'x'"):
        read("a,b,c,d\n" + "1,2,3,4\n" * 300_000 + "x,2,3,4\n")


def test_decimal_settles_an_ambiguous_table(read):
    content = "a\tb\n1,234\t2\n5,678\t3\n"
    assert_array_equal(read(content, decimal=",")["a"], [[1.234, 5.678]])
    assert_array_equal(read(content, decimal=".")["a"], [[1234, 5678]])
    assert_array_equal(read("a\n1,5\n2,7\n", decimal=",")["a"], [[1.5, 2.7]])
    assert_array_equal(read("a\n1,5\n2,7\n", decimal=".")["a"], [[5, 7]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,note\n1.234,x\n2.345,y\n", "left out 'note'"),
        ("a\n1.234\n# 9.5\n2.345\n", "skipped 1 line.* line 3"),
        ("My draws\na\n1.234\n2.345\n", "took line 2 as the column names"),
        ("a;b\n1.234;1\n2.345;2\n", "read as a fraction"),
        ("a,b\n1.234,0.2\n#resumed\n2.345,0.4\n", "skipped 1 line.* line 3"),
        ("a,b\n1.234,0.2\n#0.1,0.3\n2.345,0.4\n#done, at last\n", "skipped 2 line.* line 3"),
        ("a,b\n#started\n1.234,0.2\n2.345,0.4\n", "skipped 1 line.* line 2"),
        ("a\n1.234\n#resumed\n2.345\n", "skipped 1 line.* line 3"),
        ("a\tset\n1.234\t{1,2,3,4,5,6,7}\n2.345\t{3,2,1,4,5,6,7}\n", "left out 'set'"),
        ("a\tset\n1.234\t1,22,3,44,55,6\n2.345\t3,22,1,44,55,6\n", "left out 'set'"),
    ],
)
def test_nothing_is_left_out_or_assumed_silently(read, content, message):
    with pytest.warns(SpinWarning, match=message):
        assert_array_equal(read(content)["a"], [[1.234, 2.345]])


def test_unequal_chains_keep_every_draw(read):
    draws = read("chain,a\nx,1\ny,2\nx,NA\nx,4\n")
    assert_array_equal(draws["chain"], ["x", "y"])
    assert_array_equal(draws["a"], [[1, np.nan, 4], [2, np.nan, np.nan]])
    assert_array_equal(draws.coords["drawn"], [[True, True, True], [True, False, False]])


def test_padding_cannot_square_the_memory(read):
    content = "chain,a\n" + "0,1\n" * 5000 + "".join(f"{n},1\n" for n in range(1, 5000))
    with pytest.raises(ValueError, match="5000 chains have from 1 to 5000 draws"):
        read(content)
