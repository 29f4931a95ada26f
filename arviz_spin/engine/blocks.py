"""Cutting variables into blocks of rows that stay in cache, without copying more than a block."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from arviz_spin.core.control_variates.basis import SteinBasis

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
    traits: np.ndarray  # one for each scalar, on the kept dimensions
    labels: tuple[Any, ...]  # along each kept dimension
    # A row of pooled draws that all scalars share, or a variable like the draws'. Padding has 0.
    weights: np.ndarray | xr.Variable | None = None
    fields: tuple[SteinBasis, ...] = ()  # to correct the draws by their gradients


class Piece(NamedTuple):
    """Consecutive scalars of one variable."""

    first: int  # counted over all variables
    size: int
    values: np.ndarray  # a view: the kept axes, then the pooled ones
    weights: np.ndarray | None  # one row, or a row for each scalar
    fields: tuple[SteinBasis, ...]


def blocks(sources: Sequence[Source], capacity: Callable[[int], int]) -> Iterator[list[Piece]]:
    """Pack all scalars into blocks. Small variables with as many draws share one."""
    _keep_freed_pages()
    first = 0
    open_blocks: dict[Hashable, tuple[list[Piece], int]] = {}
    for source in sources:
        most = capacity(source.n_draws)
        alike = source.n_draws, id(source.weights), source.fields
        for size, values, weights in _pieces(source, most):
            block, filled = open_blocks.get(alike, ([], 0))
            if filled + size > most:
                yield block
                block, filled = [], 0
            block.append(Piece(first, size, values, weights, source.fields))
            open_blocks[alike] = block, filled + size
            first += size
    for block, _ in open_blocks.values():
        yield block


def as_rows(block: list[Piece]) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Return the scalars' numbers, a copy of their draws as rows of floats, and their weights."""
    scalars = np.concatenate([np.arange(piece.first, piece.first + piece.size) for piece in block])
    rows = np.empty((len(scalars), block[0].values.size // block[0].size))
    filled = 0
    for piece in block:
        # Gathering in the source's own order, and only then transposing, halves the time.
        values = piece.values.copy("K") if piece.size > 1 else piece.values
        rows[filled : filled + piece.size].reshape(values.shape)[...] = values
        filled += piece.size
    weights = block[0].weights
    if any(piece.weights is not weights for piece in block):
        weights = np.vstack([piece.weights for piece in block if piece.weights is not None])
    return scalars, rows, weights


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

    for _, where in _spans(source.traits.shape, max(_SLAB_VALUES // source.n_draws, 1)):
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
