"""Evaluating columns for all scalars: in blocks on threads, or lazily through dask."""

import math
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from arviz_spin.core import circular, weighted
from arviz_spin.core.columns import SAMPLE_SIZE, Evaluation
from arviz_spin.core.support import BeyondBoundError
from arviz_spin.engine import threads
from arviz_spin.engine.blocks import Piece, Source, as_draws, blocks
from arviz_spin.engine.progress import Progress, dask_progress
from arviz_spin.notes import warn

_NOT_RADIANS = (
    "The angles of {names} do not seem to be radians, which `circular` needs: they go far past a "
    "full turn. Convert degrees with np.deg2rad, and other units by 2 pi / period."
)
_OTHER_PERIOD = (
    "The angles of {names} seem to wrap around at a period other than 2 pi, which `circular` "
    "needs: they pile up at both ends of their range. Multiply them by 2 pi / period."
)


class Result(NamedTuple):
    """The columns of one variable."""

    columns: dict[str, Any]  # on its kept axes, then the column's own; lazy if the draws are
    fewest_draws: float  # that any of its scalars rests on


def run(evaluation: Evaluation, sources: Sequence[Source]) -> list[Result]:
    """Return a result for each source."""
    tables = iter(_run_now(evaluation, [source for source in sources if not source.is_lazy]))
    results = []
    for source in sources:
        if not source.is_lazy:
            table = next(tables)
            fewest = np.fmin.reduce(table[SAMPLE_SIZE], axis=None, initial=np.inf)
        else:
            table, fewest = _run_lazily(evaluation, source), source.n_draws
            fewest -= source.origin["padding"].max()
            if isinstance(source.weights, np.ndarray):
                fewest = weighted.effective_size(source.weights)[0]
        results.append(Result({name: table[name].copy() for name in evaluation.columns}, fewest))
    return results


def computed(results: dict[Any, dict[str, Any]]) -> dict[Any, dict[str, np.ndarray]]:
    """Compute each variable's lazy columns in one go, so that its draws are read once."""
    arrays = (array for columns in results.values() for array in columns.values())
    if all(isinstance(array, np.ndarray) for array in arrays):
        return results
    import dask

    with dask_progress():
        return dict(zip(results, dask.compute(*results.values()), strict=True))


def _run_now(
    evaluation: Evaluation, sources: Sequence[Source], shows_progress: bool = True
) -> list[np.ndarray]:
    """Return for each source an array of records, on its kept axes."""
    tables = [np.empty(source.support.size, evaluation.dtype) for source in sources]
    not_radians, other_period = set[int](), set[int]()
    serial_blas = threads.serial_blas if any(source.bases for source in sources) else nullcontext

    def work(block: list[Piece]) -> None:
        draws = as_draws(block, sources)
        numbers = np.repeat([piece.source for piece in block], [piece.size for piece in block])
        if evaluation.of_marginals and (is_circular := draws.support["is_circular"]).any():
            values = draws.values
            angles = values if draws.weights is None else np.where(draws.weights, values, np.nan)
            not_radians.update(numbers[is_circular & ~circular.are_radians(angles)])
            rows = np.flatnonzero(is_circular & circular.are_radians(angles))
            other_period.update(numbers[row] for row in rows if circular.wraps_early(angles[row]))
        try:
            with serial_blas():
                first = sources[block[0].source]
                table = evaluation(draws, first.bases, first.averages)
        except BeyondBoundError as error:
            row, value, bound = error.args
            raise beyond_bound(
                sources[numbers[row]], draws.origin["scalar"][row], value, bound
            ) from None
        for piece in block:
            tables[piece.source][piece.scalars], table = table[: piece.size], table[piece.size :]
        progress.advance(len(numbers))

    n_blocks = sum(each.support.size / evaluation.rows_per_block(each.n_draws) for each in sources)
    n_threads = min(evaluation.options.workers or threads.usable_cores(), math.ceil(n_blocks))
    with Progress(sum(map(len, tables)), shows_progress) as progress, serial_blas():
        threads.share_out(blocks(sources, evaluation.rows_per_block), work, n_threads)
    for kind, suspects in (_NOT_RADIANS, not_radians), (_OTHER_PERIOD, other_period):
        if suspects:
            warn(kind, [sources[number].name for number in sorted(suspects)])
    return [table.reshape(each.support.shape) for table, each in zip(tables, sources, strict=True)]


def _run_lazily(evaluation: Evaluation, source: Source) -> Any:
    """Return a dask array of records."""
    import dask.array as da

    draws = source.variable.transpose(*source.kept, *source.pooled).data
    axes = tuple(range(draws.ndim))
    kept, pooled = axes[: len(source.kept)], axes[len(source.kept) :]
    if any(draws.numblocks[axis] > 1 for axis in pooled):
        draws = draws.rechunk(dict.fromkeys(kept, "auto") | dict.fromkeys(pooled, -1))
    weights: tuple[Any, Any] = (source.weights, None)
    if isinstance(source.weights, xr.Variable):
        by_scalar = source.weights.transpose(*source.kept, *source.pooled).data
        weights = (da.asarray(by_scalar).rechunk(draws.chunks), axes)
    support, origin = (
        da.from_array(records, draws.chunks[: len(kept)])
        for records in (source.support, source.origin)
    )
    # dask already runs a task on every core, and each task is sent only its own part of the source.
    serial = replace(evaluation, options=replace(evaluation.options, workers=1))
    nothing = np.empty(0)
    shell = replace(
        source, variable=xr.Variable((), 0), support=nothing, origin=nothing, weights=None
    )
    return da.blockwise(
        partial(_run_chunk, serial, shell, isinstance(source.weights, xr.Variable)),
        kept,
        *(draws, axes),
        *(support, kept),
        *(origin, kept),
        *weights,
        concatenate=True,
        meta=np.empty((0,) * len(kept), evaluation.dtype),
        token="arviz_spin",
    )


def _run_chunk(
    evaluation: Evaluation,
    shell: Source,
    weights_by_scalar: bool,
    draws: Any,
    support: Any,
    origin: Any,
    weights: Any,
) -> np.ndarray:
    dims = (*shell.kept, *shell.pooled)
    source = replace(
        shell,
        variable=xr.Variable(dims, draws),
        support=np.asarray(support),
        origin=np.asarray(origin),
        weights=xr.Variable(dims, weights) if weights_by_scalar else weights,
    )
    return _run_now(evaluation, [source], shows_progress=False)[0]


def beyond_bound(source: Source, scalar: int, value: float, bound: float) -> ValueError:
    """Word the error for a draw outside the bounds of one of a source's scalars."""
    position = np.unravel_index(scalar, [len(labels) for labels in source.labels])
    where = ", ".join(
        str(np.asarray(along)[i]) for along, i in zip(source.labels, position, strict=True)
    )
    label = f"{source.name}[{where}]" if source.labels else str(source.name)
    side = "below its lower" if value < bound else "above its upper"
    return ValueError(
        f"{label!r} has the draw {value!r}, {side} bound {bound!r}. "
        "Pass `bounds` that hold for all draws, or None for that end."
    )
