"""Bounds read from a PyMC model, for the groups and variables that they hold for."""

from collections.abc import Container, Hashable, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.adapters.bounds import Pair
from arviz_spin.adapters.fit import Fit
from arviz_spin.models.pymc.alignment import aligned, as_fitted, in_memory, labelled, respected
from arviz_spin.models.pymc.arithmetic import OPEN, Range
from arviz_spin.models.pymc.graph import Graph
from arviz_spin.models.pymc.ranges import Ranges, tidy
from arviz_spin.models.pymc.support import is_angle, transform_range
from arviz_spin.notes import warn

# A sampler works through the transforms. Forward draws ignore them.
_SAMPLED_GROUP = "posterior"
_FORWARD_GROUPS = ("prior", "prior_predictive", "posterior_predictive", "predictions")

_ON_A_CIRCLE = (
    "The model puts {names} on a circle, but the interval is for a line. Pass `circular=[{names}]`."
)
_UNREADABLE = "Could not read the bounds of {names} ({error}); give them in `bounds`."


def bounds_of_variables(model: Any, skipped: Container) -> dict[str, Pair]:
    """Return the posterior's bounds of all random variables, and of Deterministics that have any.

    Those of the names in `skipped` are open.
    """
    reader = _Reader(model, {})
    pairs = {
        name: (None, None) if name in skipped else reader.pair(variable, sampled=True)
        for name, variable in reader.variables.items()
    }
    return {
        n: pair for n, pair in pairs.items() if _binds(pair) or reader.variables[n] in reader.random
    }


def bounds_of_draws(model: Any, fit: Fit, whole: Fit, skipped: Container) -> dict[Hashable, Pair]:
    """Return the bounds that hold for `fit`, a selection from `whole`, and warn of angles in it.

    The ends are aligned with the draws, and a variable whose draws contradict the model is left
    out: the model may have changed since the fit, or be another fit's. Lazy draws are never read
    for this; they get the bounds that hold without looking.
    """
    kind = fit.group and fit.group.removeprefix("warmup_")
    if kind not in (None, _SAMPLED_GROUP, *_FORWARD_GROUPS):
        return {}
    stored = "predictions_constant_data" if kind == "predictions" else "constant_data"
    values, coords = as_fitted(model, fit.groups.get(stored, {}))
    reader, names = _Reader(model, values), fit.draws.data_vars
    wanted = {n: x for n, x in reader.variables.items() if n in names and n not in skipped}
    if angles := [name for name, variable in wanted.items() if reader.is_angle(variable)]:
        warn(_ON_A_CIRCLE, angles)
    pairs = {}
    for name, variable in wanted.items():
        draws = fit.draws[name]
        for sampled in _candidates(kind, draws, is_observed=variable in reader.observed):
            lower, upper = (
                aligned(labelled(end, model, variable, coords), variable, draws, whole.draws)
                for end in reader.pair(variable, sampled=sampled)
            )
            if respected((lower, upper), draws):
                pairs[name] = lower, upper
                break
    return {name: pair for name, pair in pairs.items() if _binds(pair)}


class _Reader:
    """The ranges of a model's variables, with `values` for its data."""

    def __init__(self, model: Any, values: Mapping[Any, Any]) -> None:
        self.random, self.observed = set(model.basic_RVs), set(model.observed_RVs)
        self.variables = {x.name: x for x in (*model.basic_RVs, *model.deterministics)}
        self._transforms, self._graph = model.rvs_to_transforms, Graph(values)
        # A distribution is read by itself, whatever the model's other variables are.
        self._alone = Ranges(self._graph, self.random, lambda _: OPEN)
        self._ranges = {
            sampled: Ranges(self._graph, self.random, partial(self._of_random, sampled=sampled))
            for sampled in (True, False)
        }

    def is_angle(self, variable: Any) -> bool:
        transform = self._transforms.get(variable)
        return variable in self.random and is_angle(variable, transform, self._graph)

    def pair(self, variable: Any, *, sampled: bool) -> Pair:
        """Return the bounds of a sampler's draws, which transforms bind too, or of forward ones."""
        lower, upper = self._ranges[sampled].of(variable)
        # A point mass has no interval to bound, and NaN is no bound.
        proper = lower < upper
        lower, upper = np.where(proper, lower, -np.inf), np.where(proper, upper, np.inf)
        return _simplest(lower), _simplest(upper)

    def _of_random(self, rv: Any, *, sampled: bool) -> Range:
        if self.is_angle(rv):
            return OPEN
        transform = self._transforms.get(rv) if sampled and rv not in self.observed else None
        try:
            ends = self._alone.derived(rv).within(transform_range(transform, rv, self._graph))
            np.broadcast(*ends)
        except Exception as error:  # Users' transforms may raise anything.
            warn(_UNREADABLE, [rv.name], error=repr(error))
            return OPEN
        return tidy(ends)


def _binds(pair: Pair) -> bool:
    return any(end is not None for end in pair)


def _simplest(end: np.ndarray) -> float | np.ndarray | None:
    if np.isinf(end).all():
        return None
    return float(end.flat[0]) if (end == end.flat[0]).all() else end


def _candidates(kind: str | None, draws: xr.DataArray, *, is_observed: bool) -> list[bool]:
    """Say whether transforms may bind these draws, the tighter case first."""
    if kind is not None:
        return [kind == _SAMPLED_GROUP]
    if in_memory(draws):
        return [True, False]
    # Unseen draws may be the prior's, or an observed variable's log likelihood.
    return [] if is_observed else [False]
