"""The shared keywords. Each is declared here, and `Request` hands it on by the class it is in."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, TypedDict

import numpy as np

from arviz_spin.adapters.bounds import Bounds
from arviz_spin.adapters.gradients import GradientPair
from arviz_spin.adapters.selection import Names
from arviz_spin.adapters.weights import GivenWeights
from arviz_spin.core.options import check_choice, check_probs
from arviz_spin.errors import listing

Prob: TypeAlias = float | Sequence[float] | np.ndarray | None
PROB_SPELLINGS = ("prob", "hdi_prob", "ci_prob")

# Our equivalents of ArviZ's keywords and functions.
_INSTEAD = {
    "multimodal": "For several modes, call `hdr`.",
    "max_modes": "For several modes, call `hdr`.",
    "hdi_method": "Outside `summary` the estimator is `method`.",
    "stat_focus": 'For a column of medians, pass `point_estimate="median"` to `summary`.',
    "simultaneous": "It is a keyword of `hdi`, `eti` and `plot_band`.",
    "dask_kwargs": "Dask-backed draws need no keyword.",
    **dict.fromkeys(("plot_hdi", "plot_lm"), "For a band, call `plot_band`."),
    **dict.fromkeys(
        ("plot_posterior", "plot_dist", "plot_density", "plot_ridge"),
        "For densities with their intervals, call `plot_forest` with `density=True`.",
    ),
    **dict.fromkeys(("ess", "rhat", "mcse"), "The diagnostics are columns of `summary`."),
    **dict.fromkeys(("median", "mode"), "Pass `point_estimate` to `summary`."),
    "percentile": "Call `quantile`, with probabilities between 0 and 1.",
    "ci_in_rope": "For the probability of a range, pass `rope` to `summary`.",
}
USE_ADVICE = "ArviZ's own functions show our intervals inside `with arviz_spin.use():`."


def hint_for(name: str) -> str:
    """Say where a keyword or function that we lack leads, in sentences to append to an error."""
    own = f" {_INSTEAD[name]}" if name in _INSTEAD else ""
    return f"{own} {USE_ADVICE}"


def interval_kind(ci_kind: str | None) -> str:
    """Return "hdi" or "eti". ArviZ's own default, a setting, does not apply to our functions."""
    check_choice("ci_kind", kind := "hdi" if ci_kind is None else ci_kind, ("hdi", "eti"))
    return kind


def one_prob(keywords: Mapping[str, Any], preferred: str = "prob") -> Any:
    """Return the probability, however it is spelled among the keywords, or None."""
    given = {name: keywords[name] for name in PROB_SPELLINGS if keywords.get(name) is not None}
    if len(given) > 1 and len(set(map(check_probs, given.values()))) > 1:
        raise ValueError(f"{listing(given)} mean the same but differ; pass only `{preferred}`.")
    return next(iter(given.values()), None)


class _Tuning(TypedDict, total=False):
    n_boot: int
    bandwidth: float | None
    seed: int
    solver: str
    guard: bool
    workers: int | None


class EstimatorKeywords(_Tuning, total=False):
    """Those that become the fields of `Options`."""

    skipna: bool


class ReadingKeywords(TypedDict, total=False):
    """Those that `as_fit` takes."""

    group: str | None
    dim: Names
    axis: int | Sequence[int] | None
    weights: GivenWeights
    log_weights: GivenWeights
    gradients: GradientPair | None


class _Selection(TypedDict, total=False):
    filter_vars: str | None
    coords: Mapping[Any, Any] | None


class _Angles(TypedDict, total=False):
    circular: bool | Names


class _Support(TypedDict, total=False):
    bounds: Bounds | None
    model: Any


class _Source(TypedDict, total=False):
    fit: Any


class _ProbSpellings(TypedDict, total=False):
    hdi_prob: Prob
    ci_prob: Prob


class _Common(EstimatorKeywords, _ProbSpellings, _Selection, ReadingKeywords, _Angles, _Source): ...


# A function's class leaves out the keywords that its signature names.
class HdiKeywords(_Tuning, _ProbSpellings):
    """Those that `hdi` does not name."""


class ForestKeywords(_Common, _Support):
    """Those that `plot_forest` does not name."""


class Keywords(ForestKeywords, total=False):
    """All of them."""

    var_names: Names


class QuantileKeywords(
    EstimatorKeywords, _Selection, ReadingKeywords, _Angles, _Source, _Support, total=False
):
    """All but the spellings of the probability."""

    var_names: Names


class SummaryKeywords(_Common, total=False):
    """Those that `summary` does not name, and ArviZ's spellings."""

    method: str | None
    ci_kind: str | None
    ci_probs: Prob
    circ_var_names: Names
    sample_dims: Names


class UseKeywords(EstimatorKeywords, _Support, _Angles, _Source, total=False):
    """Those that hold for a block of ArviZ's calls."""

    ci_kind: str | None
