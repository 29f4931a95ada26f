"""Editors and type checkers see the keywords that the functions take."""

import inspect
from dataclasses import fields
from pathlib import Path

import pytest

import arviz_spin
from arviz_spin.api.keywords import HdiKeywords, Keywords
from arviz_spin.core.options import Options

SCRIPT = """
import numpy as np
import arviz_spin as s

x = np.zeros((4, 100))
s.summary(x, ["a"], bounds={"a": (0, None)}, model=False, coords={"i": [1]}, seed=1, ci_prob=0.9)
s.hdi(x, [0.5, 0.9], bounds=(np.zeros(3), None), circular=["a"], n_boot=5)
s.plot_band(x, x, bounds=[0, 1.5], axis=0)
s.summary(x, bonds=(0, 1))  # wrong
s.summary(x, n_boot="many")  # wrong
s.hdi(x, nboot=5)  # wrong
s.eti(x, metod="spin")  # wrong
s.hdr(x, modle=None)  # wrong
s.hdi_mcse(x, skipna='no')  # wrong
s.plot_forest(x, skip_na=True)  # wrong
s.use(bonds=(0, 1))  # wrong
"""


def test_every_keyword_of_hdi_is_shared():
    named = set(inspect.signature(arviz_spin.hdi).parameters) - {
        "data",
        "prob",
        "method",
        "simultaneous",
        "options",
    }
    assert named | set(HdiKeywords.__annotations__) == set(Keywords.__annotations__)
    assert {field.name for field in fields(Options)} - {"method"} <= set(Keywords.__annotations__)


def test_summary_names_bounds_and_model():
    assert {"bounds", "model"} <= set(inspect.signature(arviz_spin.summary).parameters)


def test_mypy_finds_the_wrong_keywords_in_a_script(tmp_path, monkeypatch):
    api = pytest.importorskip("mypy.api")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MYPYPATH", str(Path(arviz_spin.__file__).parents[1]))
    Path("script.py").write_text(SCRIPT)
    report = api.run(
        ["script.py", "--follow-imports=silent", "--no-site-packages", "--ignore-missing-imports"]
    )[0]
    found = {int(line.split(":")[1]) for line in report.splitlines() if ": error:" in line}
    assert found == {i for i, line in enumerate(SCRIPT.splitlines(), 1) if "# wrong" in line}
