"""A `Fit` as the engine takes it: each variable with its support, weights and control variates."""

import math
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import xarray as xr

from arviz_spin.adapters import matching, selection
from arviz_spin.adapters.fit import Bound, Fit
from arviz_spin.adapters.gradients import Gradients
from arviz_spin.adapters.padding import DIMS
from arviz_spin.adapters.weights import Weights
from arviz_spin.core.draws import ORIGIN
from arviz_spin.core.support import support_of
from arviz_spin.engine.blocks import Source
from arviz_spin.errors import NoLikelihoodError


def sources_of(fit: Fit) -> list[Source]:
    """Return a source for each variable. All must hold numeric draws."""
    sources = [_source(fit, name, number) for number, name in enumerate(fit.draws.data_vars)]
    if fit.weights is not None:
        sources = _weighted(sources, fit, fit.weights)
    return [
        _corrected(source, fit.gradients)
        if fit.gradients and correctable(fit, source.name)
        else source
        for source in sources
    ]


def correctable(fit: Fit, name: Hashable) -> bool:
    """Tell whether a variable pools just those draws that the fit's gradients belong to."""
    assert fit.gradients is not None
    dims, sampled = set(fit.draws.variables[name].dims), set(fit.gradients.rows.dims)
    return sampled <= dims and dims.intersection(fit.sample_dims) <= sampled


def rows_in(fit: Fit, holder: Fit) -> np.ndarray:
    """Find the pooled draws of a fit's one variable among another's, counted chain after chain."""
    (variable,) = fit.draws.data_vars.values()
    pooled = [dim for dim in fit.sample_dims if dim in variable.dims]
    if not set(DIMS) <= set(holder.draws.dims):
        raise NoLikelihoodError("what they depend on lacks the dimension 'chain' or 'draw'")
    shape = [holder.draws.sizes[dim] for dim in DIMS]
    rows = xr.Variable(DIMS, np.arange(math.prod(shape)).reshape(shape))
    labels = matching.labels_of(holder.draws, DIMS)
    # An average over all draws needs no labels, so position serves where they were made up.
    for by_position in fit.unlabelled_dims, pooled:
        with suppress(ValueError):
            matched = matching.derived(rows, labels, fit.draws, by_position, "")
            return matched.transpose(*pooled).values.ravel()
    raise NoLikelihoodError("the pooled draws are not the posterior's chains and draws")


def support(fit: Fit, name: Hashable) -> np.ndarray:
    """Return the support of each of a variable's scalars."""
    sizes = fit.kept_sizes(name)
    low, high = fit.bounds.get(name, (-np.inf, np.inf))
    lower, upper = _for_each_scalar(low, np.min, sizes), _for_each_scalar(high, np.max, sizes)
    dtype = fit.given_dtypes.get(name, fit.draws.variables[name].dtype)
    return support_of(tuple(sizes.values()), lower, upper, dtype, name in fit.angles)


def n_chains(fit: Fit, name: Hashable) -> int:
    """Count the chains that a variable's pooled draws consist of."""
    variable = fit.draws.variables[name]
    pooled = [dim for dim in fit.sample_dims if dim in variable.dims]
    # As in ArviZ, the first of two dimensions holds the chains, whatever its name.
    renamed = len(pooled) == 2 and pooled[0] not in selection.SAMPLE_DIMS
    has_chains = renamed or (len(pooled) > 1 and "chain" in pooled)
    return variable.shape[variable.dims.index(pooled[0])] if has_chains else 1


def _for_each_scalar(bound: Bound, loosest: Callable, sizes: dict) -> float | np.ndarray:
    """Along a pooled dimension, the loosest bound holds."""
    if not isinstance(bound, xr.Variable):
        return bound
    if pooled := [dim for dim in bound.dims if dim not in sizes]:
        bound = bound.reduce(loosest, pooled)
    return bound.set_dims(sizes).values


def _source(fit: Fit, name: Hashable, number: int) -> Source:
    variable, kept = fit.draws.variables[name], fit.kept_sizes(name)
    sizes = dict(zip(variable.dims, variable.shape, strict=True))
    pooled = {dim: sizes[dim] for dim in fit.sample_dims if dim in sizes}
    n_draws = math.prod(pooled.values())
    if n_draws < 2:
        raise ValueError(f"An interval needs at least 2 draws, and {name!r} has {n_draws}.")
    origin = np.zeros(tuple(kept.values()), ORIGIN)
    origin["variable"], origin["scalar"] = number, np.arange(origin.size).reshape(origin.shape)
    if (drawn := fit.drawn_entries(name)) is not None:
        is_padding = (~drawn).set_dims({**drawn.sizes, **pooled})
        origin["padding"] = is_padding.sum(list(pooled)).set_dims(kept).values
    if prediction := fit.predictions.get(name):
        origin["average"] = prediction.scalars.set_dims(kept).values
    return Source(
        name,
        variable,
        kept=tuple(kept),
        pooled=tuple(pooled),
        n_draws=n_draws,
        n_chains=n_chains(fit, name),
        support=support(fit, name),
        origin=origin,
        labels=tuple(fit.draws.variables.get(dim, range(size)) for dim, size in kept.items()),
        averages=prediction.averages if prediction else None,
    )


def _weighted(sources: list[Source], fit: Fit, weights: Weights) -> list[Source]:
    """Give each source its weights. Those that all scalars share are checked once."""
    shared: dict[Hashable, np.ndarray] = {}
    weighted = []
    for source in sources:
        variable, values = source.variable, weights.values.astype(float)
        if not set(values.dims) <= set(variable.dims):
            raise ValueError(
                f"{weights.keyword} has a dimension that {source.name!r} lacks; select the "
                "variables that the weights belong to with `var_names`."
            )
        if (drawn := fit.drawn_entries(source.name)) is not None:
            values = values.where(drawn, -np.inf if weights.is_log else 0)
        kept = [dim for dim in source.kept if dim in values.dims]
        values = values.set_dims({dim: variable.sizes[dim] for dim in (*kept, *source.pooled)})
        if kept:
            by_scalar = weights._replace(values=values).normalised(len(source.pooled))
            weighted.append(replace(source, weights=by_scalar.set_dims(dict(variable.sizes))))
            continue
        if (key := (source.pooled, id(drawn))) not in shared:
            normalised = weights._replace(values=values.compute()).normalised(len(source.pooled))
            shared[key] = normalised.values.reshape(1, -1)
        weighted.append(replace(source, weights=shared[key]))
    return weighted


def _corrected(source: Source, gradients: Gradients) -> Source:
    """Give a source its control variates. Where each chain has a row, each has its own basis."""
    bases = gradients.bases(source.pooled).bases
    apart = {dim: size for dim, size in gradients.rows.sizes.items() if dim not in source.pooled}
    numbers = xr.Variable(tuple(apart), np.arange(len(bases)).reshape(tuple(apart.values())))
    sizes = dict(zip(source.kept, source.origin.shape, strict=True))
    source.origin["basis"] = numbers.set_dims(sizes).values
    return replace(source, bases=bases)
