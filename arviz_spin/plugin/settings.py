"""What a `use` block, and one call inside it, ask of the estimator."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from arviz_spin.adapters.bounds import declared
from arviz_spin.adapters.selection import as_names
from arviz_spin.core.options import METHODS, Options, check_choice
from arviz_spin.errors import listing, unknown
from arviz_spin.models import as_model
from arviz_spin.plugin.source import Source

_ESTIMATOR = tuple(option.name for option in fields(Options))
KEYWORDS = (*_ESTIMATOR, "bounds", "model", "circular", "fit")
WEIGHTS = ("weights", "log_weights")


@dataclass(frozen=True)
class Layer:
    """The checked keywords of a block or of a call. They are those of `arviz_spin.hdi`."""

    options: Mapping[str, Any] = field(default_factory=dict)
    bounds: Any = None
    model: Any = None
    circular: bool | tuple[Hashable, ...] = False
    fit: Source | None = None

    def updated(self, keywords: Mapping[str, Any]) -> "Layer":
        """Check more keywords, and lay them over these."""
        for name, value in keywords.items():
            if name in WEIGHTS and value is not None:
                # ArviZ would select draws without them, and leave them out of its means.
                raise TypeError(
                    f"Our intervals take no `{name}` inside ArviZ; call arviz_spin.hdi or "
                    "arviz_spin.summary for weighted draws."
                )
            if name not in (*KEYWORDS, *WEIGHTS):
                raise TypeError(unknown("keyword", name, KEYWORDS))
        options = {**self.options, **{key: keywords[key] for key in _ESTIMATOR if key in keywords}}
        Options(**options)
        bounds, model, circular = map(keywords.get, ("bounds", "model", "circular"))
        if model is not None:
            as_model(model)
        is_flag = isinstance(circular, bool | np.bool_ | None)
        return Layer(
            options,
            self.bounds if bounds is None else _checked_bounds(bounds),
            self.model if model is None else model,
            (bool(circular) if is_flag else tuple(as_names(circular))) or self.circular,
            self.fit if keywords.get("fit") is None else _checked_fit(keywords["fit"]),
        )

    def pair(self, name: Hashable | None) -> Any:
        """Return a variable's bounds, or None. The name None stands for draws without one."""
        return self.bounds.get(name) if isinstance(self.bounds, Mapping) else self.bounds

    def is_angle(self, name: Hashable | None) -> bool:
        """Tell whether a variable is circular. The name None stands for draws without one."""
        return self.circular if isinstance(self.circular, bool) else name in self.circular


@dataclass(frozen=True)
class Settings:
    """A call's keywords, which must fit its draws, over its block's, which apply where they fit."""

    block: Layer = Layer()
    call: Layer = Layer()
    ci_kind: str = "hdi"  # with "eti", equal-tailed intervals are ours too

    @property
    def options(self) -> dict[str, Any]:
        """Return the method and its options."""
        return {**self.block.options, **self.call.options}

    @property
    def model(self) -> Any:
        """Return the call's model, or else the block's."""
        return self.block.model if self.call.model is None else self.call.model

    @property
    def fit(self) -> Source | None:
        """Return the call's fit, or else the block's."""
        return self.call.fit or self.block.fit

    @property
    def all_circular(self) -> bool:
        """Tell whether all draws are angles, whatever their name."""
        return self.block.is_angle(None) or self.call.is_angle(None)

    @cached_property
    def is_plain(self) -> bool:
        """Tell whether draws without a name get the estimator's defaults, and nothing else."""
        known = self.call.bounds, self.call.model, self.block.pair(None)
        is_unset = all(value is None for value in known) and not self.all_circular
        return is_unset and Options(**self.options) == Options()

    def flagged(self, **flags: object) -> "Settings":
        """Add those of ArviZ's own `circular` and `skipna` that are set.

        ArviZ passes False of its own accord, so False cannot overrule a block.
        """
        chosen = {name: True for name, is_set in flags.items() if is_set}
        return replace(self, call=self.call.updated(chosen))


def settings_for(
    method: str | None, keywords: dict[str, Any], base: Settings | None, spelling: str = "method"
) -> Settings | None:
    """Lay a call's method and keywords over those in force; None means ArviZ's own intervals."""
    if method is not None:
        check_choice(spelling, method, METHODS)
        base, keywords = base or Settings(), {"method": method, **keywords}
    if base is None and keywords:
        raise TypeError(
            f"{listing(keywords)} would be ignored by ArviZ's own intervals; "
            f'pass {spelling}="spin" too, or leave that out.'
        )
    return base and replace(base, call=base.call.updated(keywords))


def is_ours(method: object) -> bool:
    """Tell whether a method is one of this package's."""
    return isinstance(method, str) and method in METHODS


def _checked_fit(data: Any) -> Source:
    source = Source(data)
    if source.fit.weights is not None:
        raise ValueError(
            "This `fit` is weighted, and our intervals take no weights inside ArviZ; call "
            "arviz_spin.hdi or arviz_spin.summary."
        )
    return source


def _checked_bounds(bounds: Any) -> Any:
    if isinstance(bounds, Mapping):
        return declared(bounds, bounds, set)
    return declared(bounds, [None], set)[None]
