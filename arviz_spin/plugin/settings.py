"""What a `use` block, or one call, asks of the estimator."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from arviz_spin.adapters.bounds import declared
from arviz_spin.adapters.selection import as_names
from arviz_spin.core.options import Options
from arviz_spin.errors import unknown
from arviz_spin.pymc.bounds import check_model

_ESTIMATOR = tuple(option.name for option in fields(Options))
KEYWORDS = (*_ESTIMATOR, "bounds", "model", "circular")


@dataclass(frozen=True)
class Settings:
    """Checked keywords of `arviz_spin.hdi`, other than the probability and the selection.

    A call's bounds and model must fit its data. A block's stand by for whatever they fit.
    """

    options: Mapping[str, Any] = field(default_factory=dict)
    circular: bool | tuple[Hashable, ...] = False
    bounds: Any = None
    model: Any = None
    block_bounds: Any = None
    block_model: Any = None

    @classmethod
    def of_block(cls, keywords: Mapping[str, Any]) -> Self:
        """Check the keywords of `use`."""
        own = cls().updated(keywords)
        return cls(own.options, own.circular, block_bounds=own.bounds, block_model=own.model)

    def updated(self, keywords: Mapping[str, Any]) -> Self:
        """Check the keywords of a call, and lay them over these settings."""
        for name in keywords:
            if name not in KEYWORDS:
                raise TypeError(unknown("keyword", name, KEYWORDS))
        options = {**self.options, **{key: keywords[key] for key in _ESTIMATOR if key in keywords}}
        Options(**options)
        bounds, model = keywords.get("bounds"), keywords.get("model")
        return replace(
            self,
            options=options,
            circular=_either(self.circular, keywords.get("circular")),
            bounds=self.bounds if bounds is None else _checked_bounds(bounds),
            model=self.model if model is None else _checked_model(model),
        )

    def is_angle(self, name: Hashable | None) -> bool:
        """Tell whether a variable is circular; None stands for draws without a name."""
        return self.circular if isinstance(self.circular, bool) else name in self.circular


def pair_for(bounds: Any, name: Hashable | None) -> Any:
    """Return a variable's pair, from one pair for all or a mapping; None if it has none."""
    return bounds.get(name) if isinstance(bounds, Mapping) else bounds


def _either(standing: bool | tuple[Hashable, ...], given: Any) -> bool | tuple[Hashable, ...]:
    # ArviZ's plots pass circular=False of their own accord, so False cannot overrule a block.
    if standing is True or given is None or isinstance(given, bool | np.bool_):
        return standing is True or bool(given) or standing
    return (*(standing or ()), *as_names(given))


def _checked_bounds(bounds: Any) -> Any:
    if isinstance(bounds, Mapping):
        return declared(bounds, bounds, set)
    return declared(bounds, [None], set)[None]


def _checked_model(model: Any) -> Any:
    if model is not False:
        check_model(model)
    return model
