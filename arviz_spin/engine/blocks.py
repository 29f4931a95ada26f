"""Cutting variables into blocks of rows that stay in cache, without copying more than a block."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from arviz_spin.core.control_variates.basis import SteinBasis
from arviz_spin.core.draws import Draws
from arviz_spin.core.predictive.averages import Averages

# A variable that is still in its file is read this many values at a time.
_SLAB_VALUES = 2**24


@dataclass(frozen=True)
class Source:
    """One variable's draws, which may be in memory, in a file or in dask."""

    name: Hashable
    variable: xr.Variable
    kept: tuple[Hashable, ...]
    pooled: tuple[Hashable, ...]
    n_draws: int
    n_chains: int
    support: np.ndarray  # a record for each scalar, on the kept dimensions
    origin: np.ndarray  # likewise
    labels: tuple[Any, ...]  # along each kept dimension
    # A row of pooled draws that all scalars share, or a variable like the draws'. Padding has 0.
    weights: np.ndarray | xr.Variable | None = None
    bases: tuple[SteinBasis, ...] = ()  # of control variates, which correct the draws
    averages: Averages | None = None  # of the likelihood, which take the place of the draws

    @cached_property
    def is_lazy(self) -> bool:
        """Whether the results are to be left to dask."""
        # Asking an array in memory for its chunks takes longer than sorting a small one.
        return (
            not self.variable._in_memory
            and self.variable.chunks is not None
            and self.support.size > 0
        )


class Piece(NamedTuple):
    """Consecutive scalars of one source."""

    source: int  # its place in the list
    scalars: slice  # counted in C order
    size: int
    values: np.ndarray  # a view: the kept axes, then the pooled ones
    weights: np.ndarray | None  # one row, or a row for each scalar


def blocks(sources: Sequence[Source], capacity: Callable[[int], int]) -> Iterator[list[Piece]]:
    """Pack all scalars into blocks. Small variables with the same chains share one."""
    _keep_freed_pages()
    open_blocks: dict[Hashable, tuple[list[Piece], int]] = {}
    for number, source in enumerate(sources):
        first, most = 0, capacity(source.n_draws)
        alike = source.n_draws, source.n_chains, id(source.weights), source.bases, source.averages
        for size, values, weights in _pieces(source, most):
            block, filled = open_blocks.get(alike, ([], 0))
            if filled + size > most:
                yield block
                block, filled = [], 0
            block.append(Piece(number, slice(first, first + size), size, values, weights))
            open_blocks[alike] = block, filled + size
            first += size
    for block, _ in open_blocks.values():
        yield block


def as_draws(block: list[Piece], sources: Sequence[Source]) -> Draws:
    """Copy a block's draws into rows of floats."""
    first, n_rows = sources[block[0].source], sum(piece.size for piece in block)
    rows = np.empty((n_rows, first.n_draws))
    stop = 0
    for piece in block:
        at = slice(stop, stop := stop + piece.size)
        # Gathering in the source's own order, and only then transposing, halves the time.
        values = piece.values.copy("K") if piece.size > 1 else piece.values
        rows[at].reshape(values.shape)[...] = values
    parts = [(sources[piece.source], piece.scalars) for piece in block]
    support = _joined([source.support.reshape(-1)[scalars] for source, scalars in parts])
    origin = _joined([source.origin.reshape(-1)[scalars] for source, scalars in parts])
    origin["row"] = np.arange(n_rows)
    weights = block[0].weights
    if any(piece.weights is not weights for piece in block):
        weights = np.vstack([piece.weights for piece in block if piece.weights is not None])
    return Draws(rows, support, origin, weights, first.n_chains)


def _joined(records: list[np.ndarray]) -> np.ndarray:
    """Concatenate arrays of records as bytes: NumPy would compare and copy them field by field."""
    return np.frombuffer(bytearray().join(part.tobytes() for part in records), records[0].dtype)


@cache
def _keep_freed_pages() -> None:
    # glibc keeps freed memory up to twice the largest array that it has seen freed. Without this
    # one, which is never touched, every block would fault its pages in again: a third of the time.
    np.empty(2**21)


def _pieces(source: Source, most: int) -> Iterator[tuple[int, np.ndarray, np.ndarray | None]]:
    kept, weights = source.kept, source.weights

    def read(variable: xr.Variable, where: tuple[slice, ...]) -> np.ndarray:
        # xarray may hold on to a whole variable that it has read, but never to a slab.
        part = variable.isel(dict(zip(kept, where, strict=False))) if where else variable
        return part.values.transpose([variable.dims.index(dim) for dim in (*kept, *source.pooled)])

    for _, where in _spans(source.support.shape, max(_SLAB_VALUES // source.n_draws, 1)):
        slab = read(source.variable, where)
        own = read(weights, where) if isinstance(weights, xr.Variable) else weights
        for size, within in _spans(slab.shape[: len(kept)], most):
            if own is None or own is weights:
                yield size, slab[within], own
            else:
                yield size, slab[within], own[within].reshape(size, -1)


def _spans(shape: tuple[int, ...], most: int) -> Iterator[tuple[int, tuple[slice, ...]]]:
    """Cover an array in C order with boxes of at most `most` cells, as sizes and slices."""
    size = math.prod(shape)
    if size <= most:
        if size:
            yield size, ()
        return
    inner = size // shape[0]
    if inner > most:
        for i in range(shape[0]):
            for part, where in _spans(shape[1:], most):
                yield part, (slice(i, i + 1), *where)
        return
    step = most // inner
    for start in range(0, shape[0], step):
        yield (min(start + step, shape[0]) - start) * inner, (slice(start, start + step),)
