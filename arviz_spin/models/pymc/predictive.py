"""The likelihoods that a PyMC model's predictive draws may have come from."""

import math
from collections.abc import Iterator, Mapping
from itertools import starmap
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.adapters.fit import Fit
from arviz_spin.adapters.sources import rows_in
from arviz_spin.engine.averaging import Likelihood
from arviz_spin.errors import NoLikelihoodError, listing
from arviz_spin.models.pymc.alignment import aligned, as_fitted, as_stored, labelled
from arviz_spin.models.pymc.data import stored_observations
from arviz_spin.models.pymc.free_draws import laid_out
from arviz_spin.models.pymc.graph import Graph, fold
from arviz_spin.models.pymc.pointwise import pointwise_of

_STORED_DATA = {"posterior_predictive": "constant_data", "predictions": "predictions_constant_data"}


def likelihoods(model: Any, fit: Fit, whole: Fit, posterior: Fit) -> Iterator[Likelihood]:
    """Return a likelihood of the one variable of `fit` for each set of data that it may be for."""
    (name,) = fit.draws.data_vars
    # A variable that the posterior holds is copied, not drawn.
    drawn = [rv for rv in dict.fromkeys(model.basic_RVs) if rv.name not in posterior.draws]
    named = [rv for rv in drawn if rv.name == name or not fit.form.is_named]
    if len(named) != 1:
        raise NoLikelihoodError
    (rv,) = named
    parents = _parents(rv, set(model.basic_RVs))
    # A parent that was drawn afresh is known only if it was kept beside the prediction.
    holders = [whole if parent.name in whole.draws else posterior for parent in parents]
    if missing := [x.name for x in parents if x.name not in {*whole.draws, *posterior.draws}]:
        raise NoLikelihoodError(f"the fit lacks the draws of {listing(missing)}")
    rows = [rows_in(fit, holder) for holder in holders]
    stored = [holder.draws[parent.name] for parent, holder in zip(parents, holders, strict=True)]

    def with_data(data: Mapping, coords: Mapping) -> Likelihood | None:
        shape = Graph(data).shape(rv) or tuple(whole.kept_sizes(name).values())[: rv.ndim]
        numbers = np.arange(math.prod(shape)).reshape(shape)
        if (points := points_of(labelled(numbers, model, rv, coords), rv, fit, whole)) is None:
            return None
        arrays = [laid_out(model, str(draws.name), draws, coords) for draws in stored]

        def parents_at(draw: int) -> list[np.ndarray]:
            return [array[row[draw]] for array, row in zip(arrays, rows, strict=True)]

        pointwise = pointwise_of(model, (rv, *parents), lambda: (rv, parents))
        return pointwise.likelihood(data, shape, points, parents_at)

    return filter(None, starmap(with_data, _data_sets(model, fit)))


def points_of(numbers: Any, rv: Any, fit: Fit, whole: Fit) -> np.ndarray | None:
    """Find the selected scalars among a variable's numbered elements: by label, or by position."""
    (name,) = fit.draws.data_vars
    sizes = fit.kept_sizes(name)
    scalars = fit.draws[name].isel(dict.fromkeys(fit.sample_dims, 0), missing_dims="ignore")
    if np.ndim(numbers) and (found := aligned(numbers, rv, scalars, whole.draws)) is not None:
        return xr.Variable(found.dims, found.values).set_dims(sizes).values.ravel()
    return np.ravel(numbers) if np.size(numbers) == scalars.size else None


def _parents(rv: Any, random: set) -> list[Any]:
    """List the nearest of the model's random variables that one depends on."""

    def sources(variable: Any) -> list[Any]:
        is_end = variable.owner is None or (variable in random and variable is not rv)
        return [] if is_end else variable.owner.inputs

    seen: dict[Any, None] = {}
    fold(rv, seen, sources, lambda _: None)
    return [variable for variable in seen if variable in random and variable is not rv]


def _data_sets(model: Any, fit: Fit) -> list[tuple[Mapping, Mapping]]:
    """Return the data that were stored with the draws, if they differ, and then the model's own."""
    data_sets = []
    for group in [_STORED_DATA[fit.group]] if fit.group else _STORED_DATA.values():
        values, coords = as_fitted(model, fit.groups.get(group, {}))
        if values and group == "constant_data":  # Observations may give a variable its shape.
            values |= as_stored(model, stored_observations(model, fit.groups))[0]
        data_sets += [(values, coords)] if values else []
    return [*data_sets, ({}, dict(model.coords))]
