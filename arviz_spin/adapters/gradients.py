"""Gradients as people hold them, matched to the draws and checked."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import xarray as xr

from arviz_spin.adapters import weights
from arviz_spin.adapters.marks import DOUBT, NUMBERED
from arviz_spin.core.control_variates import guards
from arviz_spin.core.control_variates.basis import SteinBasis
from arviz_spin.engine.blocks import Source
from arviz_spin.errors import listing
from arviz_spin.notes import warn

Gradients: TypeAlias = Sequence[Any]  # (position, score)

# Where nutpie puts them in `sample_stats`.
STORED = ("unconstrained_draw", "gradient")


class Flat(NamedTuple):
    """Positions and scores as (draw, coordinate), and what is already known against them."""

    position: np.ndarray
    score: np.ndarray
    doubt: str | None


def stored(groups: Mapping | None) -> tuple[Any, Any] | None:
    """Return the pair in a fit's `sample_stats`, if it is there."""
    stats = _sample_stats(groups)
    return (stats[STORED[0]], stats[STORED[1]]) if all(name in stats for name in STORED) else None


def divergence_doubt(groups: Mapping | None) -> str | None:
    """Say so if a fit has too many divergences."""
    stats = _sample_stats(groups)
    flags = [stats[name] for name in ("diverging", "divergent", "divergent__") if name in stats]
    return guards.diverged(np.asarray(flags[0])) if flags else None


def attach(
    whole: xr.Dataset, pair: Any, pooled: Sequence[Hashable], groups: Mapping | None
) -> tuple[xr.Dataset, Flat]:
    """Number the draws by their gradients. `pooled` is in the order of an array's axes."""
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise TypeError("`gradients` must be a pair (position, score), of arrays or dicts of them.")
    leaves = _leaves(*pair)
    first = leaves[0][0]
    if isinstance(first, xr.DataArray) and "draw" in first.dims:
        dims = [dim for dim in ("chain", "draw") if dim in first.dims]
        leaves = [tuple(each.transpose(*dims, ...) for each in both) for both in leaves]
        shape = leaves[0][0].shape[: len(dims)]
        labels = {dim: first.indexes[dim] for dim in dims if dim in first.indexes}
        numbers = xr.DataArray(np.arange(math.prod(shape)).reshape(shape), labels, dims)
        rows = weights.by_label(numbers, whole, "`gradients`")
    else:
        rows = _by_position(np.shape(first), whole, pooled)
        shape = rows.shape
    for position, score in leaves:
        if np.shape(position) != np.shape(score) or np.shape(score)[: len(shape)] != shape:
            raise ValueError(
                f"`gradients` has a position of the shape {np.shape(position)} and a score of "
                f"{np.shape(score)}; they must be equal, and start with the draws' {shape}."
            )
    guards.check_dimension(sum(math.prod(np.shape(each)[len(shape) :]) for each, _ in leaves))
    position, score = (
        _side_by_side(arrays, math.prod(shape)) for arrays in zip(*leaves, strict=True)
    )
    doubt = getattr(pair[1], "attrs", {}).get(DOUBT) or divergence_doubt(groups)
    return whole.assign_coords({NUMBERED: rows}), Flat(position, score, doubt)


def correct(sources: Sequence[Source], draws: xr.Dataset, flat: Flat) -> list[Source]:
    """Give the sources their fields, or warn why the gradients cannot be trusted."""
    rows = draws.variables.get(NUMBERED)
    own = [each for each in sources if rows is not None and {*rows.dims} <= {*each.variable.dims}]
    if rows is None or not own or not set(own[0].pooled) <= set(rows.dims):
        raise ValueError(
            'The method "gradient" pools only the chains and draws that the gradients belong to, '
            f'not {listing(sources[0].pooled)}. Use "smooth".'
        )
    pooled = own[0].pooled
    apart = {dim: size for dim, size in rows.sizes.items() if dim not in pooled}
    by_field = rows.transpose(*apart, *pooled).values.reshape(math.prod(apart.values()), -1)
    fields, doubt = _fields(flat, by_field)
    if doubt:
        warn(f'The intervals are those of "smooth", not "gradient", because {doubt}.')
        return list(sources)
    numbers = xr.Variable(tuple(apart), np.arange(len(by_field)).reshape(tuple(apart.values())))
    names = {source.name for source in own if source.pooled == pooled}
    for source in own:
        sizes = dict(zip(source.kept, source.traits.shape, strict=True))
        source.traits["field"] = numbers.set_dims(sizes).values
    return [replace(each, fields=fields) if each.name in names else each for each in sources]


def _fields(flat: Flat, by_field: np.ndarray) -> tuple[tuple[SteinBasis, ...], str | None]:
    if doubt := flat.doubt or guards.too_few(by_field.shape[1], flat.position.shape[1]):
        return (), doubt
    rows = by_field.ravel()
    chosen = slice(None) if np.array_equal(rows, np.arange(len(flat.score))) else rows
    with np.errstate(all="ignore"):
        position, score = guards.standardised(flat.position[chosen], flat.score[chosen])
        if doubt := guards.mismatch(position, score):
            return (), doubt
        parts = (np.split(each, len(by_field)) for each in (position, score))
        return tuple(map(SteinBasis, *parts)), None


def _sample_stats(groups: Mapping | None) -> Any:
    return groups["sample_stats"] if groups is not None and "sample_stats" in groups else {}


def _leaves(position: Any, score: Any) -> list[tuple]:
    """Pair up the arrays of two dicts, which may be nested."""
    if not isinstance(position, Mapping) and not isinstance(score, Mapping):
        return [(position, score)]
    names = [set(each) if isinstance(each, Mapping) else set() for each in (position, score)]
    if names[0] != names[1] or not names[0]:
        raise ValueError(
            f"The position in `gradients` has {listing(names[0])} and the score has "
            f"{listing(names[1])}; pass two dicts with the same names, or two arrays."
        )
    return [leaf for name in position for leaf in _leaves(position[name], score[name])]


def _by_position(shape: tuple, whole: xr.Dataset, pooled: Sequence[Hashable]) -> xr.Variable:
    sampled = [dim for dim in whole.dims if dim in ("chain", "draw")]
    layouts = [pooled, [dim for dim in pooled if whole.sizes[dim] > 1]]
    for dims in [sampled, *layouts] if set(pooled) < set(sampled) else layouts:
        sizes = tuple(whole.sizes[dim] for dim in dims)
        if shape[: len(dims)] == sizes:
            return xr.Variable(dims, np.arange(math.prod(sizes)).reshape(sizes))
    raise ValueError(
        f"`gradients` has the shape {shape}, which must start with the pooled draws' "
        f"{tuple(whole.sizes[dim] for dim in pooled)}."
    )


def _side_by_side(arrays: Sequence[Any], n_draws: int) -> np.ndarray:
    columns = [np.asarray(each, float).reshape(n_draws, -1) for each in arrays]
    return columns[0] if len(columns) == 1 else np.hstack(columns)
