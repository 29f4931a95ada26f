"""What a `use` block, or one call, asks of the estimator."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from arviz_spin.adapters.bounds import declared
from arviz_spin.adapters.selection import as_names
from arviz_spin.core.options import Options
from arviz_spin.errors import unknown
from arviz_spin.models.pymc.models import check_model

_ESTIMATOR = tuple(option.name for option in fields(Options))
KEYWORDS = (*_ESTIMATOR, "bounds", "model", "circular")
WEIGHTS = ("weights", "log_weights")


@dataclass(frozen=True)
class Settings:
    """Checked keywords of `arviz_spin.hdi`, other than the probability and the selection.

    A call's bounds, angles and model must fit its data. A block's stand by for whatever they fit.
    """

    options: Mapping[str, Any] = field(default_factory=dict)
    circular: bool | tuple[Hashable, ...] = False
    bounds: Any = None
    model: Any = None
    block_bounds: Any = None
    block_model: Any = None
    block_circular: bool | tuple[Hashable, ...] = False
    # Whether the call itself named the method.
    names_method: bool = False

    @classmethod
    def of_block(cls, keywords: Mapping[str, Any]) -> Self:
        """Check the keywords of `use`."""
        own = cls().updated(keywords)
        return cls(
            own.options, block_bounds=own.bounds, block_model=own.model, block_circular=own.circular
        )

    def updated(self, keywords: Mapping[str, Any]) -> Self:
        """Check the keywords of a call, and lay them over these settings."""
        refuse_weights(keywords)
        for name in keywords:
            if name not in (*KEYWORDS, *WEIGHTS):
                raise TypeError(unknown("keyword", name, KEYWORDS))
        options = {**self.options, **{key: keywords[key] for key in _ESTIMATOR if key in keywords}}
        Options(**options)
        bounds, model = keywords.get("bounds"), keywords.get("model")
        return replace(
            self,
            options=options,
            names_method=self.names_method or "method" in keywords,
            circular=_either(self.circular, keywords.get("circular")),
            bounds=self.bounds if bounds is None else _checked_bounds(bounds),
            model=self.model if model is None else _checked_model(model),
        )

    @cached_property
    def is_plain(self) -> bool:
        """Tell whether draws without a name get the estimator's defaults, and nothing else."""
        known = self.bounds, self.model, pair_for(self.block_bounds, None)
        is_unset = all(each is None for each in known) and not self.is_angle(None)
        return is_unset and Options(**self.options) == Options()

    @property
    def any_model(self) -> Any:
        """Return the call's model, or else the block's."""
        return self.block_model if self.model is None else self.model

    @property
    def angles(self) -> bool | tuple[Hashable, ...]:
        """Return the variables that the call or the block declares circular, or True for all."""
        return _either(self.block_circular, self.circular)

    def is_angle(self, name: Hashable | None) -> bool:
        """Tell whether a variable is circular; None stands for draws without a name."""
        return self.angles if isinstance(self.angles, bool) else name in self.angles


def refuse_weights(keywords: Mapping[str, Any]) -> None:
    """Refuse weights: ArviZ would select draws without them, and leave them out of its means."""
    for name in WEIGHTS:
        if keywords.get(name) is not None:
            raise TypeError(
                f"Our intervals take no `{name}` inside ArviZ; call arviz_spin.hdi or "
                "arviz_spin.summary for weighted draws."
            )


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
