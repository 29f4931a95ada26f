"""Cutting variables into blocks of rows that stay in cache, without copying more than a block."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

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


class Piece(NamedTuple):
    """Consecutive scalars of one variable."""

    first: int  # counted over all variables
    size: int
    values: np.ndarray  # a view: the kept axes, then the pooled ones


def blocks(sources: Sequence[Source], capacity: Callable[[int], int]) -> Iterator[list[Piece]]:
    """Pack all scalars into blocks. Small variables with as many draws share one."""
    _keep_freed_pages()
    first = 0
    open_blocks: dict[int, tuple[list[Piece], int]] = {}
    for source in sources:
        most = capacity(source.n_draws)
        for size, values in _pieces(source, most):
            block, filled = open_blocks.get(source.n_draws, ([], 0))
            if filled + size > most:
                yield block
                block, filled = [], 0
            block.append(Piece(first, size, values))
            open_blocks[source.n_draws] = block, filled + size
            first += size
    for block, _ in open_blocks.values():
        yield block


def as_rows(block: list[Piece]) -> tuple[np.ndarray, np.ndarray]:
    """Copy a block into rows of floats, and return the scalars' numbers with them."""
    scalars = np.concatenate([np.arange(piece.first, piece.first + piece.size) for piece in block])
    rows = np.empty((len(scalars), block[0].values.size // block[0].size))
    filled = 0
    for piece in block:
        # Gathering in the source's own order, and only then transposing, halves the time.
        values = piece.values.copy("K") if piece.size > 1 else piece.values
        rows[filled : filled + piece.size].reshape(values.shape)[...] = values
        filled += piece.size
    return scalars, rows


@cache
def _keep_freed_pages() -> None:
    # glibc keeps freed memory up to twice the largest array that it has seen freed. Without this
    # one, which is never touched, every block would fault its pages in again: a third of the time.
    np.empty(2**21)


def _pieces(source: Source, most: int) -> Iterator[tuple[int, np.ndarray]]:
    variable, kept = source.variable, source.kept
    order = [variable.dims.index(dim) for dim in (*kept, *source.pooled)]
    for _, where in _spans(source.traits.shape, max(_SLAB_VALUES // source.n_draws, 1)):
        # xarray may hold on to a whole variable that it has read, but never to a slab.
        part = variable.isel(dict(zip(kept, where, strict=False))) if where else variable
        slab = part.values.transpose(order)
        for size, within in _spans(slab.shape[: len(kept)], most):
            yield size, slab[within]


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
