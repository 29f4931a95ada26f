"""What a wrapper knows about the draws, and the hook below it cannot see."""

from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Number
from typing import Any, Self

import numpy as np
import xarray as xr

from arviz_spin.adapters import bounds, inputs, marks
from arviz_spin.adapters.fit import Fit
from arviz_spin.adapters.gradients import Gradients
from arviz_spin.adapters.selection import as_names
from arviz_spin.api import predictions
from arviz_spin.api.knowledge import PREDICTIVE_GROUPS
from arviz_spin.compat import DataTree
from arviz_spin.errors import NoGradientsError, NoLikelihoodError, check_names
from arviz_spin.models import as_model
from arviz_spin.notes import warn
from arviz_spin.plugin import frames
from arviz_spin.plugin.settings import Settings
from arviz_spin.plugin.source import Source

# These reuse the names of variables for other quantities.
_OTHER_QUANTITIES = ("log_likelihood", "log_prior", "unconstrained_posterior")

_MODEL_DATA = ("constant_data", "predictions_constant_data")


@dataclass
class Origin:
    """The data that the user gave to ArviZ, read by ArviZ's rules rather than by those of `as_fit`.

    By default they are unknown, and names are trusted.
    """

    data: Any = None
    group: Any = None
    # The `transform` of a plot: one function for all variables, or a mapping.
    transform: Callable | Mapping | None = None
    # The true name of each variable that ArviZ passes on under another.
    aliases: Mapping[Hashable, Hashable] | None = None
    # A group of other quantities that a function further out has selected these draws from.
    outer_group: str | None = None
    # The data as a source of gradients, which copies share.
    source: Source | None = None

    def __post_init__(self) -> None:
        self.source = self.source or Source(self._fits[0])

    @classmethod
    def within_callers(cls, data: Any = None, group: Any = None, transform: Any = None) -> Self:
        """Add the arguments of ArviZ's functions that are under way, and came past no wrapper."""
        outer = frames.arguments("transform", "group")
        transform = next(iter(outer["transform"]), None) if transform is None else transform
        outer_group = next(filter(_is_other_quantity, reversed(outer["group"])), None)
        return cls(data, group, transform, outer_group=outer_group)

    @cached_property
    def has_names(self) -> bool:
        """Whether the variables' names are the user's. ArviZ calls a bare array "x"."""
        fit = self._fits[0]
        if isinstance(fit, xr.DataArray):
            return fit.name is not None
        is_array = hasattr(fit, "__array__") or isinstance(fit, list | tuple | Number)
        return isinstance(fit, Mapping | DataTree) or not is_array

    @cached_property
    def known_group(self) -> str | None:
        """The group that ArviZ will read, if the data have groups."""
        fit = self._fits[0]
        if isinstance(fit, DataTree) and not fit.children:
            return fit.name
        if (groups := inputs.groups_of(fit)) is None:
            return self.outer_group
        if self.group is None:
            return next((name for name in ("posterior", "prior", *groups) if name in groups), None)
        if isinstance(self.group, str):
            return self.group
        return next(filter(_is_other_quantity, as_names(self.group)), None)

    @property
    def holds_draws(self) -> bool:
        """Whether a name stands for the variable itself, rather than its log density, say."""
        return not _is_other_quantity(self.known_group)

    @cached_property
    def model_data(self) -> dict[str, xr.Dataset] | None:
        """The groups that hold the data of the fit's model; None if several fits differ."""
        first, *others = (
            {name: inputs.as_dataset(groups[name]) for name in _MODEL_DATA if name in groups}
            for groups in (inputs.groups_of(fit) or {} for fit in self._fits)
        )
        agree = (
            other.keys() == first.keys() and all(other[name].equals(first[name]) for name in first)
            for other in others
        )
        return first if all(agree) else None

    @cached_property
    def is_weighted(self) -> bool:
        """Whether any of the fits comes with weights."""
        groups = (inputs.groups_of(fit) or {"": fit} for fit in self._fits)
        parts = (part for by_name in groups for part in by_name.values())
        return any(marks.carries_weights(getattr(part, "dataset", part)) for part in parts)

    def is_transformed(self, name: Hashable | None) -> bool:
        """Tell whether ArviZ has put a variable, or draws without a name, on another scale."""
        if isinstance(self.transform, Mapping) and name is not None:
            return name in self.transform
        return self.transform is not None

    def gradients(self, selection: Fit, settings: Settings) -> Gradients:
        """Return the gradients at the draws that ArviZ selected, or raise why there are none."""
        if self.outer_group or self.known_group not in (None, "posterior", *PREDICTIVE_GROUPS):
            raise _no_gradients("a group other than the posterior and its predictions")
        gradients = self._source_for(settings).gradients(settings.model)
        if selection.unlabelled_dims is None and not isinstance(self._fits[0], np.ndarray):
            with suppress(ValueError):  # ArviZ may have made up the labels.
                return gradients.matched(selection.draws)
        try:
            return gradients.matched(selection.draws, selection.sample_dims, "`fit`")
        except ValueError as error:
            if settings.call.fit:
                raise
            raise _no_gradients("draws that cannot be matched to the fit's") from error

    def predicted(self, selection: Fit, settings: Settings) -> Fit:
        """Add the averaged likelihood to the draws that ArviZ selected, if they have one."""
        insists, model = settings.options["method"] == "likelihood", as_model(settings.model)
        fit, source = replace(selection, group=self.outer_group or self.known_group), None
        with suppress(TypeError, ValueError):
            source = self._source_for(settings).fit
            fit = replace(fit, groups=fit.groups or source.groups)
        try:
            posterior = predictions.posterior_of(fit, source, model, insists)
        except NoLikelihoodError as error:
            if "method" in settings.call.options:
                raise
            warn('The intervals are those of "auto", not "likelihood". {why}', why=str(error))
            return selection
        if posterior is None or self.transform is not None:
            return selection
        with suppress(ValueError):
            fit = replace(fit, gradients=self.gradients(selection, settings))
        whole = replace(fit, draws=self._whole) if set(fit.draws) <= set(self._whole) else fit
        return predictions.with_predictions(fit, whole, posterior, model, insists)

    def check_names(self, keywords: Mapping[str, Any]) -> None:
        """Refuse names in a call's `bounds` and `circular` that the data do not have."""
        pairs, circular = keywords.get("bounds"), keywords.get("circular")
        angles = [] if isinstance(circular, bool | np.bool_ | None) else as_names(circular)
        if not angles and not isinstance(pairs, Mapping):
            return
        groups = inputs.groups_of(self._fits[0])
        names = dict.fromkeys(self._whole if groups is None else inputs.names_in(groups))
        if names:
            bounds.declared(pairs, (), lambda: set(names))
        if names or not self.has_names:
            check_names("variable in `circular`", angles, names)

    def selected(self, pair: bounds.Pair | None, name: Hashable | None) -> Any:
        """Label a variable's arrays of bounds, so that they follow what ArviZ selects from it."""
        return pair and tuple(self._labelled(end, name) for end in pair)

    def _labelled(self, end: Any, name: Hashable | None) -> Any:
        if np.ndim(end) == 0 or isinstance(end, xr.DataArray) or name not in self._whole:
            return end
        whole = self._whole[name]
        labelled = bounds.label(end, whole, ("chain", "draw"))
        # Without labels, only the position of the selected draws could tell.
        has_labels = labelled is not None and set(labelled.dims) <= set(whole.indexes)
        return labelled if has_labels else end

    def _source_for(self, settings: Settings) -> Source:
        """Choose between the `fit` of the settings and the data themselves."""
        assert self.source is not None
        data, given = self._fits[0], settings.fit
        stores_gradients = marks.SCORE in (inputs.groups_of(data) or {}).get("sample_stats", ())
        if given and (settings.call.fit or given.data is data or not stores_gradients):
            return given
        if len(self._fits) > 1:
            raise _no_gradients("several fits at once inside ArviZ")
        if data is None:
            raise _no_gradients("draws that ArviZ passes on without their fit")
        if not self.has_names:
            error = _no_gradients("draws without a name")
            # Whoever gives a model and labelled draws expects gradients, even of "auto".
            is_expected = isinstance(data, xr.DataArray) and settings.model not in (None, False)
            raise ValueError(str(error)) if is_expected else error
        return self.source

    @cached_property
    def _fits(self) -> list[Any]:
        """Look past the list or dict in which plots take several fits."""
        parts = list(self.data.values()) if isinstance(self.data, dict) else self.data
        if not isinstance(parts, list | tuple) or not parts:
            return [self.data]
        if isinstance(parts[0], DataTree | xr.Dataset) or inputs.groups_of(parts[0]) is not None:
            return list(parts)
        return [self.data if isinstance(self.data, dict) else parts[0]]

    @cached_property
    def _whole(self) -> xr.Dataset:
        """The group as ArviZ reads it, before any selection; empty if that is unknown."""
        import arviz

        fit = self._fits[0]
        if not self.has_names or not isinstance(fit, Mapping | xr.DataArray | DataTree):
            return xr.Dataset()
        part, _ = inputs.pick_group(fit, self.known_group)
        return arviz.convert_to_dataset(part) if isinstance(part, dict) else inputs.as_dataset(part)


def _is_other_quantity(group: object) -> bool:
    return isinstance(group, str) and group.removeprefix("warmup_") in _OTHER_QUANTITIES


def _no_gradients(what: str) -> NoGradientsError:
    return NoGradientsError(
        f"There are no gradients for {what}. Pass one whole fit and select with `var_names`; for "
        'draws that were computed from a fit, pass that as `fit`; or use "smooth".'
    )
