"""The shared keywords, typed. A function's class leaves out those that its signature names."""
# ruff: noqa: D101

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, TypedDict

import numpy as np

from arviz_spin.adapters.bounds import Bounds
from arviz_spin.adapters.gradients import Gradients
from arviz_spin.adapters.selection import Names
from arviz_spin.adapters.weights import Weights

Prob: TypeAlias = float | Sequence[float] | np.ndarray | None

# Our equivalents of ArviZ's keywords and functions.
_INSTEAD = {
    "multimodal": "For several modes, call `hdr`.",
    "max_modes": "For several modes, call `hdr`.",
    "method": "In `summary` the estimator is `hdi_method`.",
    "hdi_method": "Outside `summary` the estimator is `method`.",
    "stat_focus": 'For a column of medians, pass `point_estimate="median"` to `summary`.',
    "dask_kwargs": "Dask-backed draws need no keyword.",
    **dict.fromkeys(("plot_hdi", "plot_lm"), "For a band, call `plot_band`."),
    **dict.fromkeys(
        ("plot_posterior", "plot_dist", "plot_density", "plot_ridge"),
        "For densities with their intervals, call `plot_forest` with `density=True`.",
    ),
    **dict.fromkeys(("ess", "rhat", "mcse"), "The diagnostics are columns of `summary`."),
    **dict.fromkeys(("median", "mode"), "Pass `point_estimate` to `summary`."),
    "ci_in_rope": "For the probability of a range, pass `rope` to `summary`.",
}
USE_ADVICE = "ArviZ's own functions show our intervals inside `with arviz_spin.use():`."


def hint_for(name: str) -> str:
    """Say where a keyword or function that we lack leads, in sentences to append to an error."""
    own = f" {_INSTEAD[name]}" if name in _INSTEAD else ""
    return f"{own} {USE_ADVICE}"


class _Tuning(TypedDict, total=False):
    n_boot: int
    bandwidth: float | None
    seed: int
    solver: str
    guard: bool
    workers: int | None


class _Support(TypedDict, total=False):
    bounds: Bounds | None
    model: Any


class HdiKeywords(_Tuning, total=False):
    hdi_prob: Prob
    ci_prob: Prob


class _Selection(HdiKeywords, total=False):
    filter_vars: str | None
    coords: Mapping[Any, Any] | None
    group: str | None
    dim: Names
    axis: int | Sequence[int] | None
    skipna: bool
    circular: bool | Names
    weights: Weights
    log_weights: Weights
    gradients: Gradients | None


class ForestKeywords(_Selection, _Support): ...


class Keywords(ForestKeywords, total=False):
    var_names: Names


class SummaryKeywords(_Selection, total=False):
    ci_kind: str | None
    ci_probs: Prob
    circ_var_names: Names
    sample_dims: Names


class UseKeywords(_Tuning, _Support, total=False):
    skipna: bool
    circular: bool | Names
