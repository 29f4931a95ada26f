"""From the user's data and keywords to variables that are ready to pool."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.adapters import (
    arrays,
    bounds,
    gradients,
    grouped,
    inputs,
    layout,
    marks,
    padding,
    selection,
    weights,
)
from arviz_spin.adapters.bounds import Bounds
from arviz_spin.adapters.gradients import Gradients
from arviz_spin.adapters.labelling import Pooled
from arviz_spin.adapters.selection import Names
from arviz_spin.adapters.tables.columns import not_numbers
from arviz_spin.adapters.weights import Weights
from arviz_spin.core.circular import TURN
from arviz_spin.core.rows import TRAITS
from arviz_spin.engine.blocks import Source
from arviz_spin.errors import listing
from arviz_spin.notes import warn

# Lets (-3.14, 3.14) count as the whole circle.
_TURN_TOLERANCE = 0.01


@dataclass(frozen=True)
class Scope:
    """Which draws to use and what is known about them; see `arviz_spin.hdi` for each field."""

    bounds: Bounds | None = None
    model: Any = None
    var_names: Names = None
    filter_vars: str | None = None
    coords: Mapping | None = None
    group: str | None = "posterior"
    dim: Names = None
    axis: int | Sequence[int] | None = None
    circular: bool | Names = False
    weights: Weights = None
    log_weights: Weights = None
    gradients: Gradients | None = None


def pool(data: Any, scope: Scope, in_order: bool, infer: Callable[..., Mapping]) -> Pooled:
    """Select and check the draws. `in_order` undoes stacking, for results that depend on time.

    `infer` returns further bounds by name. It is given the group's name, the selected draws that
    are not declared angles, the group before any selection, and all of the fit's groups or None.
    """
    part, group = inputs.pick_group(data, scope.group)
    whole, dims, weighing = _whole(
        part, scope, inputs.groups_of(data) if weights.share_stats(group) else None
    )
    if scope.gradients is not None:
        if weighing is not None:
            raise ValueError(
                'The method "gradient" is for draws of equal weight. Use "smooth" with weights.'
            )
        as_given = _as_given(whole, dims, part, scope.axis)
        whole, flat = gradients.attach(whole, scope.gradients, as_given, inputs.groups_of(data))
    part, draws = grouped.ungrouped(part), whole
    if inputs.is_labelled(part):
        chosen = selection.pick_variables(whole, scope.var_names, scope.filter_vars)
        draws = selection.pick_labels(chosen, scope.coords, whole)
        # Selecting one chain drops its dimension, and leaves a call that makes sense.
        dims = tuple(name for name in dims if name in draws.dims)
    if in_order:
        draws, dims = selection.unstack_chains(draws, dims)

    names = _usable(draws, dims)
    angles = selection.pick_angles(scope.circular, [*whole, *padding.per_draw_coords(whole)])
    pairs = bounds.declared(
        scope.bounds, names, lambda: {*whole.variables, *inputs.names_in_groups(data)}
    )
    linear = draws.drop_vars(angles, errors="ignore") if angles else draws
    inferred = infer(group, linear, whole, inputs.groups_of(data)) if inputs.is_named(part) else {}
    if not inputs.is_named(part) and scope.model is not None and scope.model is not False:
        raise TypeError(
            "`model` gives bounds by name, and these draws have none. "
            'Pass them as {"name": array}, or pass `bounds`.'
        )
    sources = []
    for number, name in enumerate(names):
        source = _source(draws, name, dims, number)
        if name in pairs:
            _declare(source, pairs[name], (whole, draws), scope.coords)
        elif name in inferred:
            _declare(source, inferred[name], (draws,), None)
        elif marks.BOUNDS in draws.variables[name].encoding and name not in angles:
            _declare(source, draws.variables[name].encoding[marks.BOUNDS], (draws,), None)
        if name in angles:
            _make_circular(source, isinstance(scope.bounds, Mapping) or angles >= set(names))
        sources.append(source)
    if weighing is not None:
        sources = weights.weigh(sources, draws, weighing)
    if scope.gradients is not None:
        sources = gradients.correct(sources, draws, flat)
    if in_order and (scope.axis is not None or scope.dim is not None):
        layout.warn_if_swapped(sources[0])
    return Pooled(part, draws, sources, tuple(whole.data_vars))


def _whole(
    part: Any, scope: Scope, groups: Mapping | None
) -> tuple[xr.Dataset, tuple[Hashable, ...], weights.Given | None]:
    """Return one group with its weights attached, the dimensions to pool, and how it is weighed."""
    given = weights.Given.parse(scope.weights, scope.log_weights)
    dims: tuple[Hashable, ...]
    table, given = weights.as_column(part, given, scope.axis)
    if inputs.is_labelled(part):
        whole = inputs.as_dataset(table, scope.axis)
        if not whole.data_vars:
            raise ValueError("The data hold no variables.")
        configured = scope.dim is None and inputs.names_dims(part)
        dim = selection.configured_dims(whole) if configured else scope.dim
        dims = selection.pooled_dims(whole, dim)
    else:
        inputs.refuse_names(var_names=scope.var_names, filter_vars=scope.filter_vars)
        by_name = scope.bounds if isinstance(scope.bounds, Mapping) else None
        inputs.refuse_names(coords=scope.coords, bounds=by_name)
        if scope.dim is not None:
            raise TypeError("A bare array has no named dimensions; pass `axis` instead of `dim`.")
        whole, dims = arrays.from_array(table, scope.axis)
    whole, weighing = weights.attach(whole, given, _as_given(whole, dims, part, scope.axis), groups)
    if grouped.is_grouped(part):
        whole, dims = grouped.by_group(part, whole, dims)
    return whole, dims, weighing


def _as_given(whole: xr.Dataset, dims: tuple, part: Any, axis: Any) -> Sequence[Hashable]:
    """Return the pooled dimensions in the order that the user's arrays have them."""
    if isinstance(part, Mapping) and np.size(axis) == 2:  # a dict's arrays were rearranged
        return dims[::-1] if 0 <= axis[1] < axis[0] else dims
    layouts = (each.dims for each in whole.variables.values() if set(dims) <= set(each.dims))
    return [dim for dim in next(layouts, dims) if dim in dims]


def _usable(draws: xr.Dataset, dims: tuple[Hashable, ...]) -> dict[Hashable, None]:
    """Return the variables that hold numeric draws, in order, and warn about the rest."""
    needed = set(dims) - {"chain"} or set(dims)
    usable: dict[Hashable, None] = {}
    text, fixed = [], []
    for name in draws.data_vars:
        variable = draws.variables[name]
        if variable.dtype.kind not in "biuf":
            text.append(name)
        elif needed.isdisjoint(variable.dims):
            fixed.append(name)
        else:
            usable[name] = None
    reasons = [not_numbers(text)] * bool(text)
    reasons += [f"{listing(fixed)} (no dimension {listing(needed)})"] * bool(fixed)
    if not usable:
        error = ValueError if fixed else TypeError
        raise error(f"No variable holds numeric draws: {'; '.join(reasons)}.")
    if reasons:
        warn(f"Left out {'; '.join(reasons)}.")
    return usable


def _source(draws: xr.Dataset, name: Hashable, dims: tuple[Hashable, ...], number: int) -> Source:
    variable = draws.variables[name]
    sizes = dict(zip(variable.dims, variable.shape, strict=True))
    pooled = tuple(dim for dim in dims if dim in sizes)
    kept = {dim: size for dim, size in sizes.items() if dim not in pooled}
    n_draws = math.prod(sizes[dim] for dim in pooled)
    if n_draws < 2:
        raise ValueError(f"An interval needs at least 2 draws, and {name!r} has {n_draws}.")
    dtype = variable.encoding.get(marks.GIVEN_DTYPE, variable.dtype)
    whole = dtype.kind != "f"
    epsilon = np.finfo(float if whole else dtype).eps
    chains = sizes["chain"] if "chain" in pooled and len(pooled) > 1 else 1
    if len(pooled) == 2 and pooled[0] not in selection.SAMPLE_DIMS:
        chains = sizes[pooled[0]]  # by another name: as in ArviZ, they come first
    traits = np.empty(tuple(kept.values()), TRAITS)
    traits[...] = (*bounds.OPEN, epsilon, 0, 0, 0, number, 0, chains, whole, False)
    if (drawn := marks.drawn_entries(name, draws)) is not None:
        empty = (~drawn).set_dims({**drawn.sizes, **{dim: sizes[dim] for dim in pooled}})
        traits["padding"] = empty.sum(pooled).set_dims(kept).values
    labels = tuple(draws.variables.get(dim, range(size)) for dim, size in kept.items())
    return Source(name, variable, tuple(kept), pooled, n_draws, traits, labels)


def _declare(
    source: Source, pair: bounds.Pair, stages: tuple[xr.Dataset, ...], coords: Mapping | None
) -> None:
    """Set a source's bounds. An array may fit the draws before `coords` selects, or after."""
    traits, sizes = source.traits, dict(zip(source.kept, source.traits.shape, strict=True))
    for side, (field, end) in enumerate(zip(("lower", "upper"), pair, strict=True)):
        if np.ndim(end) == 0:
            traits[field] = bounds.OPEN[side] if end is None else end
            continue
        for stage in stages:
            labelled = bounds.label(end, stage[source.name], source.pooled)
            if labelled is not None:
                break
        else:
            raise bounds.misfit(end, stages[0][source.name], source.pooled)
        if stage is not stages[-1]:
            labelled = selection.pick_labels(labelled, coords, stage)
        traits[field] = bounds.spread(labelled, side, sizes)
    bounds.check_order(source.name, traits["lower"], traits["upper"])


def _make_circular(source: Source, bounds_are_its_own: bool) -> None:
    traits = source.traits
    bounded = np.isfinite(traits["lower"]) | np.isfinite(traits["upper"])
    whole_circle = np.isclose(traits["upper"] - traits["lower"], TURN, atol=_TURN_TOLERANCE)
    if bounds_are_its_own and (bounded & ~whole_circle).any():
        raise ValueError(
            f"{source.name!r} is circular, so it has no edges; drop its bounds or `circular`."
        )
    traits["lower"], traits["upper"], traits["circular"] = *bounds.OPEN, True
