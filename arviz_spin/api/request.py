"""What a call asks for: its keywords, checked once, and its draws."""

import inspect
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, Self

import numpy as np
import xarray as xr

from arviz_spin import compat
from arviz_spin.adapters import gradients, inputs, marks, pooling, selection
from arviz_spin.adapters.labelling import Pooled
from arviz_spin.adapters.padding import DIMS
from arviz_spin.adapters.pooling import Scope
from arviz_spin.api.keywords import Keywords, Prob, hint_for
from arviz_spin.core import empirical
from arviz_spin.core.options import Options, check_probs
from arviz_spin.core.statistic import Statistic
from arviz_spin.engine import running
from arviz_spin.engine.blocks import Source
from arviz_spin.errors import listing
from arviz_spin.models.pymc.bounds import bounds_for_group
from arviz_spin.models.pymc.gradients import from_model
from arviz_spin.models.pymc.models import pymc_model
from arviz_spin.notes import warn

PROB_SPELLINGS = ("prob", "hdi_prob", "ci_prob")
# Stands for gradients that the call did not pass.
TO_BE_FOUND = (None, None)
_ARVIZ_METHODS = {
    "nearest": 'Here it is called "empirical".',
    **dict.fromkeys(("multimodal", "multimodal_sample"), "For several modes, call `hdr`."),
}
_SHARED = Keywords.__annotations__
_OPTIONS = tuple(field.name for field in fields(Options))
_SCOPE = tuple(field.name for field in fields(Scope))


def one_prob(keywords: Mapping[str, Any], preferred: str = "prob") -> Any:
    """Return the probability, however it is spelled among the keywords, or None."""
    given = {name: keywords[name] for name in PROB_SPELLINGS if keywords.get(name) is not None}
    if len(given) > 1 and len(set(map(check_probs, given.values()))) > 1:
        raise ValueError(f"{listing(given)} mean the same but differ; pass only `{preferred}`.")
    return next(iter(given.values()), None)


def pool(data: Any, scope: Scope, in_order: bool = False) -> Pooled:
    """Select and check the draws, with the bounds of the call's model."""
    if scope.gradients is not None:
        if (group := inputs.pick_group(data, scope.group)[1]) not in (None, "posterior"):
            raise ValueError(
                f'The method "gradient" corrects only the posterior, not {group!r}. Use "smooth".'
            )
        if scope.gradients is TO_BE_FOUND:
            weighted = [each for each in (scope.weights, scope.log_weights) if each is not None]
            found = () if any(w is not False for w in weighted) else gradients_of(data, scope.model)
            scope = replace(scope, gradients=found)  # with weights, pooling refuses them
    return pooling.pool(data, scope, in_order, partial(bounds_for_group, scope.model))


def gradients_of(fit: Any, model: Any) -> tuple[xr.DataArray, xr.DataArray]:
    """Return a fit's stored positions and scores, or else the model's, marked with any doubt."""
    groups, doubt = inputs.groups_of(fit), None
    if (pair := gradients.stored(groups)) is None:
        part = inputs.pick_group(fit, None)[0]
        if pymc_model(model) is None or not inputs.is_named(part):
            raise ValueError(
                'The method "gradient" needs the gradient of the log density. Pass the fit with '
                "its PyMC or Bambi `model`, store them with `add_gradients`, or pass "
                '`gradients=(position, score)`. Without any, use "smooth".'
            )
        posterior = selection.select(part, None)
        *arrays, doubt = from_model(model, posterior, groups)
        labels = {dim: posterior.indexes[dim] for dim in DIMS if dim in posterior.indexes}
        dims = (*DIMS, "unconstrained_parameter")
        pair = xr.DataArray(arrays[0], labels, dims), xr.DataArray(arrays[1], labels, dims)
    position, score = pair
    if doubt := doubt or gradients.divergence_doubt(groups):
        score = xr.DataArray(score).assign_attrs({marks.DOUBT: doubt})
    return position, score


@dataclass(frozen=True)
class Request:
    """What to estimate, how, and from which draws."""

    probs: tuple[float, ...]
    has_prob_axis: bool
    options: Options
    scope: Scope

    @classmethod
    def parse(
        cls, caller: Callable, prob: Prob, keywords: Mapping[str, Any], method: str = "spin"
    ) -> Self:
        """Check the keywords that a public function does not handle itself."""
        for name in keywords:
            if name not in _SHARED:
                own = list(inspect.signature(caller).parameters)[1:-1]
                choices = dict.fromkeys([*own, *_SHARED])
                raise TypeError(
                    f"Unknown keyword {name!r}.{hint_for(name)} Ours are {listing(choices)}."
                )
        prob = one_prob({"prob": prob, **keywords})
        if prob is None:
            prob = compat.default_prob()
        if isinstance(method, str) and method in _ARVIZ_METHODS:
            raise ValueError(f"The method {method!r} is ArviZ's. {_ARVIZ_METHODS[method]}")
        options = Options(method, **{name: keywords[name] for name in _OPTIONS if name in keywords})
        scope = Scope(**{name: keywords[name] for name in _SCOPE if name in keywords})
        if method == "gradient" and scope.gradients is None:
            scope = replace(scope, gradients=TO_BE_FOUND)
        elif method != "gradient" and scope.gradients is not None:
            raise TypeError(f'`gradients` is for the method "gradient", not {method!r}.')
        return cls(check_probs(prob), np.ndim(prob) > 0, options, scope)

    def run(self, statistic: Statistic, sources: Sequence[Source]) -> list[Any]:
        """Return the statistic for each variable, and warn of those with too few draws."""
        results = running.run(statistic, sources)
        pairs = zip(sources, results, strict=True)
        self.warn_of_too_few((source.name, result.fewest_draws) for source, result in pairs)
        return [result.values for result in results]

    def warn_of_too_few(self, n_draws: Iterable[tuple[Hashable, float]]) -> None:
        """Name the variables whose interval could not leave out even one draw."""
        prob = max(self.probs)
        short = {name: None for name, count in n_draws if empirical.too_few(count, prob)}
        if short:
            warn(
                f"Too few draws of {listing(short)} for a {100 * prob:g}% interval to leave one "
                "out, so it says little. Take more draws, or a smaller `prob`."
            )

    def label(self, pooled: Pooled, ends: Sequence[Any], kind: str, **axes: Any) -> Any:
        """Label arrays of the shape (..., prob, *axes, side) as the input was labelled."""
        prob = list(self.probs) if self.has_prob_axis else self.probs[0]
        named: dict[str, tuple] = {name: (labels,) for name, labels in axes.items()}
        if self.has_prob_axis:
            named = {"prob": (prob,), **named}
        else:
            ends = [each[(..., 0, *[slice(None)] * (len(axes) + 1))] for each in ends]
        named["ci_bound"] = (["lower", "upper"], {"ci_kind": kind, "ci_prob": prob})
        attrs = {"method": self.options.method, "prob": prob, "ci_kind": kind}
        return pooled.like_input(ends, named, attrs)
