"""The keywords of ArviZ's `plot_forest` that mean something here, in either generation."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from arviz_spin.adapters.selection import Names, as_names
from arviz_spin.api.keywords import USE_ADVICE, ForestKeywords, Prob
from arviz_spin.core.options import check_flag

_RENAMED = {"ci_probs": "prob", "sample_dims": "dim"}
# For each value that we can honour, the keywords of ours that it stands for.
_CHOICES: dict[str, dict[Any, dict[str, Any]]] = {
    "kind": {"forestplot": {}, "ridgeplot": {"density": True}},
    "backend": {"matplotlib": {}},
    "ess": {False: {}},
    "r_hat": {False: {}},
    "show": {False: {}},
}
# These switch off something that only ArviZ's keyword can.
_SWITCHES = ("combined", "quartiles", "legend")
_DEFAULTS = {"method": "spin", "density": False}


class ArvizKeywords(ForestKeywords, total=False):
    """The shared keywords, and ArviZ's spellings."""

    ci_probs: Prob
    sample_dims: Names
    combine_dims: Names | set[str]
    kind: Literal["forestplot", "ridgeplot"]
    ci_kind: Literal["hdi", "eti"] | None
    backend: Literal["matplotlib"] | None
    ess: Literal[False]
    r_hat: Literal[False]
    show: Literal[False] | None
    combined: bool
    quartiles: bool
    legend: bool


def translate(given: Mapping[str, Any]) -> tuple[dict[str, Any], set[str]]:
    """Return a call's keywords in our spelling, and the switches that it turns off."""
    ours, off = dict(given), set()
    for name in _SWITCHES:
        if (value := ours.pop(name, None)) is not None:
            check_flag(name, value)
            off |= set() if value else {name}
    for name in (*_RENAMED, *_CHOICES):
        if (value := ours.pop(name, None)) is not None:
            meant = {_RENAMED[name]: value} if name in _RENAMED else _meaning(name, value)
            for keyword in meant:
                harmless: list[Any] = [None, _DEFAULTS.get(keyword), meant[keyword]]
                if not any(
                    np.array_equal(ours.setdefault(keyword, None), same) for same in harmless
                ):
                    raise TypeError(f"`{name}` sets `{keyword}` too; pass only one of them.")
            ours |= meant
    more = ours.pop("combine_dims", None)
    if more or "combined" in off:
        ours["dim"] = _pooled(ours, as_names(more or ()), "combined" not in off)
    return ours, off


def _meaning(name: str, value: Any) -> dict[str, Any]:
    for choice, meant in _CHOICES[name].items():
        if value == choice:
            return meant
    choices = " or ".join(map(repr, _CHOICES[name]))
    raise ValueError(f"Here `{name}` can be {choices}, not {value!r}. {USE_ADVICE}")


def _pooled(ours: Mapping[str, Any], more: Sequence, with_chains: bool) -> list:
    if ours.get("axis") is not None:
        raise TypeError("`axis` says what to pool; leave out `combined` and `combine_dims`.")
    dims = [*as_names(ours.get("dim") or ("chain", "draw")), *more]
    return [dim for dim in dims if with_chains or dim != "chain"]
