"""What a call asks for: its keywords, checked once, and its draws."""

import inspect
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, Self

import numpy as np

from arviz_spin import compat
from arviz_spin.adapters import pooling
from arviz_spin.adapters.labelling import Pooled
from arviz_spin.adapters.pooling import Scope
from arviz_spin.core import empirical
from arviz_spin.core.options import Options, check_probs
from arviz_spin.core.statistic import Statistic
from arviz_spin.engine import running
from arviz_spin.engine.blocks import Source
from arviz_spin.errors import listing, unknown, warn
from arviz_spin.keywords import Keywords, Prob
from arviz_spin.pymc.bounds import bounds_for_group

PROB_SPELLINGS = ("prob", "hdi_prob", "ci_prob")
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
    return pooling.pool(data, scope, in_order, partial(bounds_for_group, scope.model))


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
                hint = " For several modes, call `hdr`." * (name == "multimodal")
                raise TypeError(unknown("keyword", name, dict.fromkeys([*own, *_SHARED])) + hint)
        prob = one_prob({"prob": prob, **keywords})
        if prob is None:
            prob = compat.default_prob()
        options = Options(method, **{name: keywords[name] for name in _OPTIONS if name in keywords})
        scope = Scope(**{name: keywords[name] for name in _SCOPE if name in keywords})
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
                "out, so it is their range. Take more draws, or a smaller `prob`."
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
        return pooled.like_input(ends, named, {"method": self.options.method, "prob": prob})
