import csv
import html
import io
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import arviz_spin
from arviz_spin.output import readable
from arviz_spin.output.exports import WRITERS

IN_LATEX = {
    "r_hat": r"r\_hat",
    "50%": r"50\%",
    "a|b": r"a\textbar{}b",
    "theta[1]": "theta[1]",
    "[0, 1)": "{}[0, 1)",
    "*a*": "{}*a*",
    "<b>&amp;": r"\textless{}b\textgreater{}\&amp;",
    "~x^2~": r"\textasciitilde{}x\textasciicircum{}2\textasciitilde{}",
    r"$\a{#}$": r"\$\textbackslash{}a\{\#\}\$",
    "a---b": "a-{}-{}-b",
    "_a_ `b`": r"\_a\_ \textasciigrave{}b\textasciigrave{}",
    "f'": r"f\textquotesingle{}",
    r"[a](b)\|": r"{}[a](b)\textbackslash{}\textbar{}",
    "β₀": r"$\beta$\textsubscript{0}",
    "Δλ²≤ω": r"$\Delta$$\lambda$\textsuperscript{2}$\leq$$\omega$",
    "θ\u0302": r"$\hat{\mbox{$\theta$}}$",
    "größe": "größe",
    "1e5": "1e5",
}


@pytest.fixture(scope="module")
def table():
    z = np.random.default_rng(0).normal(size=(2, 200))
    return arviz_spin.summary({"tiny": 3e-8 + 1e-9 * z, "date": 2459000.1234 + 2e-4 * z}, prob=0.9)


@pytest.fixture
def awkward():
    return readable(pd.DataFrame({"r_hat": 1.0, "a|b": list(IN_LATEX)}, list(IN_LATEX)))


def printed(table):
    with pd.option_context("display.expand_frame_repr", False):
        return [line.split() for line in repr(table).splitlines()[1:]]


def latex_rows(text):
    return [line[:-3].split(" & ") for line in text.splitlines() if line.endswith(r" \\")]


def html_rows(text):
    rows = re.findall("<tr.*?</tr>", text, re.DOTALL)
    cells = [re.findall("<t[hd](?: [^>]*)?>(.*?)</t[hd]>", row) for row in rows]
    assert not any("<" in cell for row in cells for cell in row)
    return [list(map(html.unescape, row)) for row in cells]


def markdown_rows(text):
    parser = pytest.importorskip("markdown_it").MarkdownIt().enable(["table", "strikethrough"])
    return html_rows(parser.render(f"{text}\n\n[1]: elsewhere"))


READERS = {"latex": latex_rows, "markdown": markdown_rows, "html": html_rows}


@pytest.mark.parametrize("style", READERS)
def test_the_digits_are_those_that_we_print(table, style):
    rows = READERS[style](WRITERS[style](table))[1:]
    assert rows == printed(table)
    written = np.array([row[1:] for row in rows], float)[:, :4]
    assert (abs(written - table.to_numpy()[:, :4]) < table[["sd"]].to_numpy() / 100).all()


def test_the_methods_need_no_other_package(table, monkeypatch):
    for name in "jinja2", "tabulate", "pandas.io.formats.style":
        monkeypatch.setitem(sys.modules, name, None)
    assert latex_rows(table.to_latex())[1:] == printed(table)
    assert markdown_rows(table.to_markdown())[1:] == printed(table)
    with pytest.raises(ImportError, match="tabulate"):
        table.to_markdown(index=False)


def test_labels_are_text_in_latex(awkward):
    head, *rows = latex_rows(awkward.to_latex())
    assert head == ["", r"r\_hat", r"a\textbar{}b"]
    assert rows == [[text, "1", text] for text in IN_LATEX.values()]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_latex_compiles(awkward, tmp_path):
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "a.tex").write_text(start + awkward.to_latex() + r"\end{document}", "utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "a.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize("style", ["markdown", "html"])
def test_labels_render_as_typed(awkward, style):
    head, *rows = READERS[style](WRITERS[style](awkward.rename(index={"50%": "50%\n"})))
    assert head == ["", "r_hat", "a|b"]
    assert rows == [[label.replace("%", r"%\n"), "1", label] for label in IN_LATEX]


def test_tsv_has_every_digit_and_no_formula(table):
    text = WRITERS["tsv"](table.set_axis(["=1+1", "a\tb"]))
    head, *rows = csv.reader(io.StringIO(text), delimiter="\t", quoting=csv.QUOTE_NONE)
    assert head == ["variable", *table.columns]
    assert [row[0] for row in rows] == ["'=1+1", r"a\tb"]
    assert [list(map(float, row[1:])) for row in rows] == table.to_numpy().tolist()


def test_the_caller_s_arguments_win_in_latex(table, awkward, tmp_path):
    pytest.importorskip("jinja2")
    for frame in table, awkward:
        frame.to_latex(tmp_path / "a.tex")
        assert (tmp_path / "a.tex").read_text("utf-8") == frame.to_latex()
    date = dict(zip(table.columns, printed(table)[1][1:], strict=True))

    def last_row(frame=table, **options):
        return latex_rows(frame.to_latex(columns=["mean", "r_hat"], **options))[-1]

    assert last_row(float_format="%.1f") == ["date", "2459000.1", "1.0"]
    assert last_row(formatters={"r_hat": "${:.0f}$".format}) == ["date", date["mean"], "$1$"]
    assert last_row(index=False, decimal="{,}")[0] == date["mean"].replace(".", "{,}")
    assert last_row(table.assign(r_hat=np.nan), na_rep="--") == ["date", date["mean"], "--"]
    assert last_row(table.set_axis(["a", r"$\mu_1$"]), escape=False)[0] == r"$\mu_1$"
    text = table.to_latex(columns=["r_hat"], header=[r"$\hat R$"], caption="Fit", escape=True)
    assert latex_rows(text)[0] == ["", r"$\hat R$"]
    assert "\\caption{Fit}\n\\begin{tabular}{lr}" in text


def test_the_caller_s_arguments_win_in_markdown(table, awkward, tmp_path):
    pytest.importorskip("tabulate")
    for frame in table, awkward:
        frame.to_markdown(tmp_path / "a.md")
        saved = (tmp_path / "a.md").read_text("utf-8")
        assert markdown_rows(saved) == markdown_rows(frame.to_markdown())
    assert markdown_rows(table.to_markdown(index=False))[1:] == [row[1:] for row in printed(table)]
    assert markdown_rows(table.to_markdown(floatfmt=".1f"))[2][:2] == ["date", "2459000.1"]
    assert r"\|" not in awkward.iloc[:3].to_markdown(tablefmt="plain")


@pytest.mark.parametrize(
    "change",
    [
        lambda t: t.T,
        lambda t: t.reset_index(),
        lambda t: t.rename_axis(index="a_b", columns="c_d"),
        lambda t: pd.concat({"a_b": t, "c": t}, names=["the_fit", None]),
        lambda t: pd.concat({"a_b": t, "c": t}, axis=1),
        lambda t: pd.concat([t, t], axis=1),
        lambda t: t.assign(a=[[1], None], b=pd.NaT, c=True, d=pd.Categorical(["a_b", "c"])),
        lambda t: t.astype("Float64"),
    ],
)
def test_any_shape_is_written(table, change):
    pytest.importorskip("jinja2")
    changed, mean = change(table), printed(table)[1][1]
    latex = changed.to_latex()
    assert mean in latex.split()
    assert "multirow" not in latex
    assert not re.search(r"(?<!\\)_", latex)
    assert any(mean in row for row in markdown_rows(changed.to_markdown()))
    for empty in changed.iloc[:0], changed.iloc[:, :0]:
        assert "tabular" in empty.to_latex()
        assert "---" in empty.to_markdown().replace(":", "-")
