"""Bounds read from a PyMC model, for the groups and variables that they hold for."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.adapters.bounds import ModelBounds, Pair
from arviz_spin.models.pymc.alignment import aligned, in_memory, labelled, respected
from arviz_spin.models.pymc.arithmetic import OPEN, Range
from arviz_spin.models.pymc.graph import Graph
from arviz_spin.models.pymc.models import as_fitted, centred_terms, check_model, pymc_model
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


def bounds_from_model(model: Any) -> dict[str, Pair]:
    """Read the bounds of a PyMC model's variables.

    Parameters
    ----------
    model : pymc.Model or bambi.Model
        The model. Nothing is sampled or compiled, and it is not changed.

    Returns
    -------
    dict
        ``{name: (lower, upper)}`` for each random variable, free or observed, and for each
        Deterministic that has a bound. An end is None if it is open, a float if all elements share
        it, and otherwise an array that broadcasts against the variable and is infinite where that
        element is open.

    Notes
    -----
    A distribution's end that depends on another random variable is open, and so are both ends of
    an angle. `pm.Data` counts at its current value here; ``model=`` uses the fit's own.

    These are the bounds of the posterior. A transform that is tighter than its distribution, such
    as a log transform on a normal, does not bind prior draws; ``model=`` allows for that.

    Examples
    --------
    >>> import pymc as pm
    >>> import arviz_spin
    >>> with pm.Model() as model:
    ...     scale = pm.HalfNormal("scale")
    ...     share = pm.Beta("share", 2, 2)
    ...     below = pm.Uniform("below", -1, scale)
    ...     rest = pm.Deterministic("rest", 2 - share)
    >>> arviz_spin.bounds_from_model(model)
    {'scale': (0.0, None), 'share': (0.0, 1.0), 'below': (-1.0, None), 'rest': (1.0, 2.0)}
    """
    reader, shifted = _Reader(check_model(model), {}), centred_terms(model)
    pairs = {
        name: (None, None) if name in shifted else reader.pair(variable, sampled=True)
        for name, variable in reader.variables.items()
    }
    random = {rv.name for rv in reader.random}
    return ModelBounds({n: pair for n, pair in pairs.items() if n in random or _binds(pair)})


def bounds_for_group(
    model: Any,
    group: str | None,
    draws: xr.Dataset,
    whole: xr.Dataset | None = None,
    groups: Mapping[str, Any] | None = None,
) -> dict[str, Pair]:
    """Find the bounds that hold for a group's draws, and warn of angles among them.

    `group` is None if it is not known. `whole` is what the draws were selected from, and `groups`
    are the fit's, which hold its data. `model` is as for `pymc_model`.

    The ends are aligned with the draws, and a variable whose draws contradict the model is left
    out: the model may have changed since the fit, or be another fit's. Lazy draws are never read
    for this; they get the bounds that hold without looking.
    """
    built = pymc_model(model)
    kind = group and group.removeprefix("warmup_")
    if built is None or kind not in (None, _SAMPLED_GROUP, *_FORWARD_GROUPS):
        return {}
    stored = "predictions_constant_data" if kind == "predictions" else "constant_data"
    values, coords = as_fitted(built, (groups or {}).get(stored, {}))
    reader, shifted = _Reader(built, values), centred_terms(model)
    wanted = {
        n: x for n, x in reader.variables.items() if n in draws.data_vars and n not in shifted
    }
    if angles := [name for name, variable in wanted.items() if reader.is_angle(variable)]:
        warn(_ON_A_CIRCLE, angles)
    pairs = {}
    for name, variable in wanted.items():
        own = draws[name]
        for sampled in _candidates(kind, own, is_observed=variable in reader.observed):
            lower, upper = (
                aligned(
                    labelled(end, built, variable, coords),
                    variable,
                    own,
                    draws if whole is None else whole,
                )
                for end in reader.pair(variable, sampled=sampled)
            )
            if respected((lower, upper), own):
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
