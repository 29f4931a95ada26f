"""What a wrapper knows about the draws, and the hook below it cannot see."""

from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Number
from typing import Any, Self

import numpy as np
import xarray as xr

from arviz_spin.adapters import bounds, marks
from arviz_spin.adapters.inputs import as_dataset, as_fit, groups_of, names_in, pick_group
from arviz_spin.adapters.selection import as_names
from arviz_spin.compat import DataTree
from arviz_spin.errors import UnknownNameError, unknown
from arviz_spin.models import as_model, gradients_of
from arviz_spin.plugin.stack import callers

# These reuse the names of variables for other quantities.
_OTHER_QUANTITIES = ("log_likelihood", "log_prior", "unconstrained_posterior")

_MODEL_DATA = ("constant_data", "predictions_constant_data")
_PUBLIC_PACKAGES = ("arviz.stats", "arviz.plots", "arviz_stats", "arviz_plots.plots")


@dataclass
class Origin:
    """The data that the user gave to ArviZ. By default they are unknown, and names are trusted."""

    data: Any = None
    group: Any = None
    # The `transform` of a plot: one function for all variables, or a mapping.
    transform: Callable | Mapping | None = None
    # The true name of each variable that ArviZ passes on under another.
    aliases: Mapping[Hashable, Hashable] | None = None
    # A group of other quantities that a function further out has selected these draws from.
    outer_group: str | None = None
    # The gradients, or why there are none, by the identity of the model. Copies share this.
    fetched: dict[int, Any] = field(default_factory=dict)

    @classmethod
    def within_callers(cls, data: Any = None, group: Any = None, transform: Any = None) -> Self:
        """Add the arguments of ArviZ's functions that are under way, and came past no wrapper."""
        origin = cls(data, group, transform)
        for _, frame in callers(*_PUBLIC_PACKAGES):
            given = frame.f_locals
            if _is_other_quantity(given.get("group")):
                origin.outer_group = given["group"]
            if origin.transform is None:
                origin.transform = given.get("transform")
        return origin

    @cached_property
    def has_names(self) -> bool:
        """Tell whether the names are the user's. ArviZ calls a bare array "x"."""
        fit = self._first_fit
        if isinstance(fit, xr.DataArray):
            return fit.name is not None
        is_array = hasattr(fit, "__array__") or isinstance(fit, list | tuple | Number)
        return isinstance(fit, Mapping | DataTree) or not is_array

    @cached_property
    def known_group(self) -> str | None:
        """Name the group that ArviZ will read, if the data have groups."""
        fit = self._first_fit
        if isinstance(fit, DataTree) and not fit.children:
            return fit.name
        if (groups := groups_of(fit)) is None:
            return self.outer_group
        if self.group is None:
            return next((name for name in ("posterior", "prior", *groups) if name in groups), None)
        if isinstance(self.group, str):
            return self.group
        return next(filter(_is_other_quantity, as_names(self.group)), None)

    @cached_property
    def model_data(self) -> dict[str, xr.Dataset] | None:
        """Return the groups that hold the data of the fit's model; None if several fits differ."""
        first, *others = map(_model_data, self._fits)
        for other in others:
            if other.keys() != first.keys() or not all(other[n].equals(first[n]) for n in first):
                return None
        return first

    @cached_property
    def is_weighted(self) -> bool:
        """Tell whether any of the fits comes with weights."""
        parts = (part for fit in self._fits for part in (groups_of(fit) or {"": fit}).values())
        return any(marks.carries_weights(getattr(part, "dataset", part)) for part in parts)

    def is_transformed(self, name: Hashable | None) -> bool:
        """Tell whether ArviZ has put a variable on another scale."""
        if isinstance(self.transform, Mapping):
            return name in self.transform
        return self.transform is not None

    def holds_draws(self) -> bool:
        """Tell whether a name stands for the variable itself, rather than its log density, say."""
        return not _is_other_quantity(self.known_group)

    def gradients(self, draws: xr.Dataset, model: Any) -> Any:
        """Return the gradients that named draws were selected with, or say why there are none."""
        fit = self._first_fit
        if fit is None or not self.has_names:
            raise no_gradients("draws that ArviZ passes on without their fit")
        if len(self._fits) > 1:
            raise no_gradients("several fits at once inside ArviZ")
        is_posterior = (
            self.known_group == "posterior" or (self.known_group or groups_of(fit)) is None
        )
        if self.outer_group or not is_posterior:
            raise no_gradients("a group other than the posterior")
        if not all(name in self._whole for name in draws) or "draw" not in {
            *draws.coords,
            *draws.dims,
        }:
            raise no_gradients("draws that cannot be matched to the posterior's")
        if id(model) not in self.fetched:
            try:
                self.fetched[id(model)] = gradients_of(as_fit(fit, weights=False), as_model(model))
            except Exception as error:  # Compiling a user's model may raise anything.
                self.fetched[id(model)] = error
        if isinstance(found := self.fetched[id(model)], Exception):
            raise ValueError(str(found)) from found
        return found

    def check_names(self, given_bounds: Any, circular: Any) -> None:
        """Refuse names in a call's `bounds` and `circular` that the data do not have."""
        angles = [] if isinstance(circular, bool | np.bool_ | None) else as_names(circular)
        if not angles and not isinstance(given_bounds, Mapping):
            return
        names = self._all_names()
        if names:
            bounds.declared(given_bounds, (), lambda: set(names))
        for name in angles:
            if name not in names and (names or not self.has_names):
                raise UnknownNameError(unknown("variable in `circular`", name, names))

    def selected(self, end: Any, draws: xr.DataArray) -> Any:
        """Make an array end follow what ArviZ has selected from the variable."""
        if np.ndim(end) == 0:
            return end
        if not isinstance(end, xr.DataArray) and draws.name in self._whole:
            whole = self._whole[draws.name]
            labelled = bounds.label(end, whole, ("chain", "draw"))
            # Without labels, only the position of the selected draws could tell.
            if labelled is not None and set(labelled.dims) <= set(whole.indexes):
                end = labelled
        return end

    @cached_property
    def _fits(self) -> list[Any]:
        """Look past the list or dict in which plots take several fits."""
        data = self.data
        each = list(data.values()) if isinstance(data, dict) else data
        if not isinstance(each, list | tuple) or not each:
            return [data]
        if isinstance(each[0], DataTree | xr.Dataset) or groups_of(each[0]) is not None:
            return list(each)
        return [data if isinstance(data, dict) else each[0]]

    @property
    def _first_fit(self) -> Any:
        return self._fits[0]

    @cached_property
    def _whole(self) -> xr.Dataset:
        """Return the group as ArviZ reads it, before any selection; empty if that is unknown."""
        import arviz

        fit = self._first_fit
        if not self.has_names or not isinstance(fit, Mapping | xr.DataArray | DataTree):
            return xr.Dataset()
        part, _ = pick_group(fit, self.known_group)
        return arviz.convert_to_dataset(part) if isinstance(part, dict) else as_dataset(part)

    def _all_names(self) -> Collection[Hashable]:
        fit = self._first_fit
        return dict.fromkeys(self._whole if groups_of(fit) is None else names_in(groups_of(fit)))


def no_gradients(what: str) -> ValueError:
    """Word the error for draws that the method "gradient" cannot serve."""
    return ValueError(
        f"There are no gradients for {what}. Pass one whole fit and select from its posterior "
        'with `var_names`, or use "smooth".'
    )


def _is_other_quantity(group: object) -> bool:
    return isinstance(group, str) and group.removeprefix("warmup_") in _OTHER_QUANTITIES


def _model_data(fit: Any) -> dict[str, xr.Dataset]:
    groups = groups_of(fit) or {}
    return {name: as_dataset(groups[name]) for name in _MODEL_DATA if name in groups}
