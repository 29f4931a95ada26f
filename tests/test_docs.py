"""The manual's examples run, and its links lead somewhere."""

import re
import shutil
from importlib.util import find_spec
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import arviz_spin
from arviz_spin.cli import main

ROOT = Path(__file__).parents[1]
SECTIONS = ("guides", "reference", "methods")
MANUAL = [page for section in SECTIONS for page in sorted((ROOT / "docs" / section).glob("*.md"))]
PAGES = [*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md"), *MANUAL]
# A comment above a block may say "not run", or name a library that the block "needs".
EXAMPLE = re.compile(
    r"(?:<!-- needs (\w+) -->\n)?(?<!<!-- not run -->\n)^```python\n(.*?)^```",
    re.DOTALL | re.MULTILINE,
)


def text_of(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.fixture
def run_examples(tmp_path, monkeypatch):
    def run(page):
        if page.name == "stan.md":
            shutil.copytree(ROOT / "tests/files/stan", tmp_path, dirs_exist_ok=True)
        namespace = {"__name__": "example"}
        for needed, example in EXAMPLE.findall(text_of(page)):
            if not needed or find_spec(needed):
                exec(compile(example, page.name, "exec"), namespace)

    monkeypatch.chdir(tmp_path)
    yield run
    arviz_spin.unregister()
    plt.close("all")


@pytest.mark.parametrize("page", [p for p in MANUAL if EXAMPLE.search(text_of(p))], ids=name_of)
def test_examples_run(page, run_examples):
    run_examples(page)


def test_the_readme_prints_what_it_shows(run_examples, capsys):
    """Samplers differ between versions, so a number may be off by one in its last digit."""
    run_examples(ROOT / "README.md")
    (shown,) = re.findall(r"^```text\n(.*?)^```", text_of(ROOT / "README.md"), re.DOTALL | re.M)
    printed = capsys.readouterr().out.splitlines()[-len(shown.splitlines()) :]
    for expected, word in zip(shown.split(), " ".join(printed).split(), strict=True):
        if re.fullmatch(r"-?\d+\.\d\d", expected):
            assert float(word) == pytest.approx(float(expected), abs=0.0101)
        else:
            assert word == expected


@pytest.mark.parametrize("page", sorted(PAGES), ids=name_of)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_lists_every_public_name_and_flag(capsys):
    assert set(arviz_spin.__all__) <= set(text_of(ROOT / "docs/reference/api.md").split())
    assert main(["--help"]) == 0
    flags = set(re.findall(r"--[a-z-]+", capsys.readouterr().out)) - {"--help", "--version"}
    assert flags <= set(re.findall(r"--[a-z-]+", text_of(ROOT / "docs/reference/command.md")))


def test_the_citation_and_the_changelog_are_of_this_version():
    assert f"\nversion: {arviz_spin.__version__}\n" in text_of(ROOT / "CITATION.cff")
    assert re.search("^## (.*)", text_of(ROOT / "CHANGELOG.md"), re.M)[1] == arviz_spin.__version__
