"""The manual's examples run, and its links lead somewhere."""

import re
import shutil
from importlib.util import find_spec
from pathlib import Path

import pytest

import arviz_spin

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A comment above a block may say "not run", or name a library that the block "needs".
EXAMPLE = re.compile(
    r"(?:<!-- needs (\w+) -->\n)?(?<!<!-- not run -->\n)^```python\n(.*?)^```",
    re.DOTALL | re.MULTILINE,
)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(text_of(page))], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, monkeypatch):
    import matplotlib.pyplot as plt

    monkeypatch.chdir(tmp_path)
    if page.name == "stan.md":
        shutil.copytree(ROOT / "tests/files/stan", tmp_path, dirs_exist_ok=True)
    namespace = {"__name__": "example"}
    try:
        for needed, example in EXAMPLE.findall(text_of(page)):
            if not needed or find_spec(needed):
                exec(compile(example, page.name, "exec"), namespace)
    finally:
        arviz_spin.unregister()
        plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text_of(PAGES[0])] == []
