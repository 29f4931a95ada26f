"""Running a statistic over all scalars: in blocks on threads, or lazily through dask."""

import math
from collections.abc import Hashable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from arviz_spin.core import weighted
from arviz_spin.core.rows import BeyondBoundError
from arviz_spin.core.statistic import Statistic
from arviz_spin.engine import threads
from arviz_spin.engine.blocks import Piece, Source, as_rows, blocks
from arviz_spin.engine.progress import Progress, dask_progress
from arviz_spin.errors import listing
from arviz_spin.notes import warn

# Radians that were never wrapped may stray past a full turn, but seldom by half a turn more.
MOST_RADIANS = 3 * np.pi


class Result(NamedTuple):
    """A statistic of one variable."""

    values: Any  # the variable's kept axes, then the statistic's; lazy if the draws are
    fewest_draws: float  # that any of its values rests on


def run(statistic: Statistic, sources: Sequence[Source]) -> list[Result]:
    """Return a result for each source."""
    is_lazy = [source.variable.chunks is not None and source.traits.size > 0 for source in sources]
    eager = [source for source, lazy in zip(sources, is_lazy, strict=True) if not lazy]
    try:
        results = iter(_run_now(statistic, eager, whole_call=True) if eager else ())
    except BeyondBoundError as error:
        raise beyond_bound([(each.name, each.labels) for each in eager], error) from None
    return [
        _run_lazily(statistic, source) if lazy else next(results)
        for source, lazy in zip(sources, is_lazy, strict=True)
    ]


def computed(arrays: Sequence[Any]) -> list[np.ndarray]:
    """Compute lazy results in one go, so that they share the reading of their draws."""
    if all(isinstance(array, np.ndarray) for array in arrays):
        return list(arrays)
    import dask

    with dask_progress():
        return list(dask.compute(*arrays))


def _run_now(statistic: Statistic, sources: Sequence[Source], whole_call: bool) -> list[Result]:
    """Work through draws now. A chunk of a lazy call comes numbered, and shows no progress."""
    stops = np.cumsum([source.traits.size for source in sources]).tolist()
    spans = [
        slice(stop - each.traits.size, stop) for each, stop in zip(sources, stops, strict=True)
    ]
    traits = np.empty(stops[-1], sources[0].traits.dtype)
    for source, span in zip(sources, spans, strict=True):
        traits[span] = source.traits.ravel()
    if whole_call:
        traits["scalar"] = np.arange(len(traits))
    values = np.empty((len(traits), *statistic.shape))
    counts = np.empty(len(traits))
    # The diagnostics, which alone take NaN, treat angles as numbers.
    has_angles = traits["circular"].any() and not statistic.takes_nan
    reach = np.zeros(len(traits))

    def work(block: list[Piece]) -> None:
        scalars, rows, weights = as_rows(block)
        if has_angles:
            counted = np.isfinite(rows) & (weights is None or weights > 0)
            reach[scalars] = np.abs(rows).max(axis=1, where=counted, initial=0)
        found = statistic(rows, traits[scalars], weights, block[0].fields)
        values[scalars], counts[scalars] = found
        progress.advance(len(scalars))

    n_blocks = sum(each.traits.size / statistic.block_rows(each.n_draws) for each in sources)
    n_threads = min(statistic.options.workers or threads.usable_cores(), math.ceil(n_blocks))
    blas = threads.serial_blas() if any(each.fields for each in sources) else nullcontext()
    with Progress(len(traits), whole_call) as progress, blas:
        threads.share_out(blocks(sources, statistic.block_rows), work, n_threads)
    too_far = traits["circular"] & (reach > MOST_RADIANS)
    if names := [each.name for each, at in zip(sources, spans, strict=True) if too_far[at].any()]:
        warn(
            f"The angles of {listing(names)} do not seem to be radians, which `circular` needs: "
            "they go far past a full turn. Convert degrees with np.deg2rad, and other units by "
            "2 pi / period."
        )
    counts[counts == 0] = np.inf
    return [
        Result(
            values[span].reshape(*source.traits.shape, *statistic.shape),
            counts[span].min(initial=np.inf),
        )
        for source, span in zip(sources, spans, strict=True)
    ]


def _run_lazily(statistic: Statistic, source: Source) -> Result:
    import dask.array as da

    draws = source.variable.transpose(*source.kept, *source.pooled).data
    kept, pooled = range(len(source.kept)), range(len(source.kept), draws.ndim)
    if any(draws.numblocks[axis] > 1 for axis in pooled):
        draws = draws.rechunk(dict.fromkeys(kept, "auto") | dict.fromkeys(pooled, -1))
    traits = source.traits.copy()
    traits["scalar"] = np.arange(traits.size).reshape(traits.shape)
    # dask already runs a task on every core.
    serial = replace(statistic, options=replace(statistic.options, workers=1))
    new_axes = dict(enumerate(statistic.shape, draws.ndim))
    weights: tuple[Any, Any] = (source.weights, None)
    if isinstance(source.weights, xr.Variable):
        own = source.weights.transpose(*source.kept, *source.pooled).data
        weights = (da.asarray(own).rechunk(draws.chunks), (*kept, *pooled))
    values = da.blockwise(
        partial(_run_chunk, serial, source.name, source.labels, source.fields, weights[1] is None),
        (*kept, *new_axes),
        draws,
        (*kept, *pooled),
        da.from_array(traits, draws.chunks[: len(kept)]),
        tuple(kept),
        *weights,
        new_axes=new_axes,
        concatenate=True,
        meta=np.empty((0,) * (len(kept) + len(new_axes))),
        token="arviz_spin",
    )
    if isinstance(source.weights, np.ndarray):
        return Result(values, weighted.worth(source.weights)[0])
    return Result(values, source.n_draws - traits["padding"].max())


def _run_chunk(
    statistic: Statistic,
    name: Hashable,
    labels: tuple,
    fields: tuple,
    shared: bool,
    draws: Any,
    traits: Any,
    weights: Any,
) -> np.ndarray:
    traits = np.asarray(traits)
    dims = tuple(map(str, range(draws.ndim)))
    kept, pooled = dims[: traits.ndim], dims[traits.ndim :]
    n_draws = math.prod(draws.shape[traits.ndim :])
    weights = weights if shared else xr.Variable(dims, weights)
    source = Source(
        name, xr.Variable(dims, draws), kept, pooled, n_draws, traits, (), weights, fields
    )
    try:
        return _run_now(statistic, [source], whole_call=False)[0].values
    except BeyondBoundError as error:
        raise beyond_bound([(name, labels)], error) from None


def beyond_bound(
    variables: Sequence[tuple[Hashable, tuple]], error: BeyondBoundError
) -> ValueError:
    """Word the core's error, given the names and labels of the variables that it counted over."""
    scalar, value, bound = error.args
    for name, labels in variables:  # noqa: B007
        shape = tuple(map(len, labels))
        if scalar < math.prod(shape):
            break
        scalar -= math.prod(shape)
    position = zip(labels, np.unravel_index(scalar, shape), strict=True)
    where = ", ".join(str(np.asarray(along)[i]) for along, i in position)
    label = f"{name}[{where}]" if shape else str(name)
    side = "below its lower" if value < bound else "above its upper"
    return ValueError(
        f"{label!r} has the draw {value!r}, {side} bound {bound!r}. "
        "Pass `bounds` that hold for all draws, or None for that end."
    )
