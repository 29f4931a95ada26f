"""Redraw the images in this folder by running the examples of docs/guides/plots.md."""

import contextlib
import re
from pathlib import Path

import matplotlib

if __name__ == "__main__":
    folder = Path(__file__).resolve().parent
    page = (folder.parent / "guides" / "plots.md").read_text(encoding="utf-8")
    matplotlib.use("agg")
    with contextlib.chdir(folder), matplotlib.rc_context({"savefig.dpi": 120}):
        exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
