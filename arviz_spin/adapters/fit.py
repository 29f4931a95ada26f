"""The draws and all that is known of them, whatever form they came in."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import xarray as xr

from arviz_spin.adapters import selection
from arviz_spin.adapters.gradients import Gradients
from arviz_spin.adapters.weights import Weights
from arviz_spin.engine.averaging import Prediction

# A bound is infinite where open. An array is on some of its variable's dimensions.
Bound: TypeAlias = float | xr.Variable


class Form(NamedTuple):
    """The form that the draws came in, which results take too."""

    container: type  # np.ndarray, xr.DataArray or xr.Dataset
    name: Hashable = None  # of a DataArray
    labels_draws: bool = False  # whether the labels of chains and draws are the user's

    @property
    def is_labelled(self) -> bool:
        """Whether the user named the variables or the dimensions."""
        return self.container is not np.ndarray

    @property
    def is_named(self) -> bool:
        """Whether the variables' names are the user's."""
        return self.container is xr.Dataset or self.name is not None


@dataclass(frozen=True)
class Fit:
    """One group of draws. `as_fit` builds it, and nothing after that sees the user's object."""

    draws: xr.Dataset  # perhaps lazy; a sampler's statistics may be among the coordinates
    sample_dims: tuple[Hashable, ...]  # to pool, chains first
    form: Form
    group: str | None = None  # if it is known
    groups: Mapping[str, Any] = field(default_factory=dict)  # the fit's statistics, data and more
    names: tuple[Hashable, ...] = ()  # of all variables, selected or not
    # Which entries are draws and not padding: of one variable, or under None of all.
    drawn: Mapping[Hashable, xr.Variable] = field(default_factory=dict)
    given_dtypes: Mapping[Hashable, np.dtype] = field(default_factory=dict)  # before padding
    bounds: Mapping[Hashable, tuple[Bound, Bound]] = field(default_factory=dict)
    angles: frozenset[Hashable] = frozenset()
    weights: Weights | None = None
    gradients: Gradients | None = None
    # Of the variables that have a likelihood; None if that does not fit their draws.
    predictions: Mapping[Hashable, Prediction | None] = field(default_factory=dict)
    notes: tuple[str, ...] = ()  # sentences on how the draws were read, which results carry
    sampler: Any = None  # the `Model` of a sampler whose own object was passed

    @property
    def stats(self) -> Any:
        """The sampler's statistics, by name."""
        return self.groups.get("sample_stats", {})

    @property
    def unlabelled_dims(self) -> tuple[Hashable, ...] | None:
        """The sample dimensions, if only their positions can match the draws to another fit's."""
        is_labelled = self.form.labels_draws and "draw" in {*self.draws.dims, *self.draws.coords}
        return None if is_labelled else self.sample_dims

    def kept_sizes(self, name: Hashable) -> dict[Hashable, int]:
        """Return the dimensions that tell a variable's scalars apart, with their sizes."""
        variable = self.draws.variables[name]
        sizes = zip(variable.dims, variable.shape, strict=True)
        return {dim: size for dim, size in sizes if dim not in self.sample_dims}

    def n_scalars(self, name: Hashable) -> int:
        """Count a variable's scalars."""
        return math.prod(self.kept_sizes(name).values())

    def drawn_entries(self, name: Hashable) -> xr.Variable | None:
        """Return which entries of a variable are draws, or None if all are."""
        drawn = self.drawn.get(name, self.drawn.get(None))
        fits = drawn is not None and set(drawn.dims) <= set(self.draws.variables[name].dims)
        return drawn if fits else None

    def select(self, names: Iterable[Hashable] | None, coords: Mapping | None = None) -> Self:
        """Keep some variables, in the order given, and some labels."""

        def selected(draws: xr.Dataset) -> xr.Dataset:
            return selection.pick_labels(selection.pick_variables(draws, names), coords, self.draws)

        return self if names is None and coords is None else self.rearranged(selected)

    def in_order_drawn(self) -> Self:
        """Put stacked draws back in their chains, for results that depend on their order."""
        stacked = selection.stacked_dim(self.draws)
        if self.sample_dims != (stacked,):
            return self
        order = selection.order_drawn(self.draws.indexes[stacked])
        labels = [stacked, *self.draws.indexes[stacked].names]
        fit = self.rearranged(lambda draws: draws.drop_vars(labels).isel({stacked: order}))
        return replace(fit, sample_dims=order.dims)

    def rearranged(self, index: Callable[[xr.Dataset], xr.Dataset]) -> Self:
        """Index the draws, and with them every part that has a value for each draw or scalar.

        This is the one place that keeps those parts aligned. They ride along as coordinates.
        """
        parts: dict[int, xr.Variable] = {}
        self._with_parts(lambda part: parts.setdefault(id(part), part))
        # A tuple is the name of no variable that a user has.
        riders = {("arviz_spin", key): part for key, part in parts.items()}
        draws = index(self.draws.assign_coords(riders) if riders else self.draws)
        fit = self._with_parts(lambda part: draws.variables.get(("arviz_spin", id(part)), part))
        # Selecting one chain drops its dimension, and leaves a call that makes sense.
        sample_dims = tuple(dim for dim in self.sample_dims if dim in draws.dims)
        draws = draws.drop_vars(riders, errors="ignore") if riders else draws
        return replace(fit, draws=draws, sample_dims=sample_dims)

    def _with_parts(self, change: Callable[[xr.Variable], xr.Variable]) -> Self:
        def changed(bound: Bound) -> Bound:
            return change(bound) if isinstance(bound, xr.Variable) else bound

        weights, gradients = self.weights, self.gradients
        return replace(
            self,
            drawn={name: change(drawn) for name, drawn in self.drawn.items()},
            bounds={
                name: (changed(low), changed(high)) for name, (low, high) in self.bounds.items()
            },
            weights=weights and weights._replace(values=change(weights.values)),
            gradients=gradients and replace(gradients, rows=change(gradients.rows)),
            predictions={
                name: prediction and prediction._replace(scalars=change(prediction.scalars))
                for name, prediction in self.predictions.items()
            },
        )
