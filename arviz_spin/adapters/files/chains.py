"""Putting chains side by side, whatever their lengths."""

import math
from collections.abc import Container, Hashable, Mapping, Sequence

import numpy as np
import xarray as xr

from arviz_spin.adapters.files import limits
from arviz_spin.adapters.files.lazy import Key, lazy_array
from arviz_spin.adapters.inputs import DRAWN
from arviz_spin.errors import listing

_DIMS = ("chain", "draw")


def from_rows(
    where: str, columns: Mapping[str, np.ndarray], order: np.ndarray, lengths: np.ndarray
) -> xr.Dataset:
    """Arrange columns as (chain, draw), given the rows in order and each chain's length."""
    _check_padding(where, lengths, len(columns), columns)
    drawn = np.arange(lengths.max()) < lengths[:, None]
    ragged = not drawn.all()
    variables = {}
    for name, column in columns.items():
        values = np.full(drawn.shape, np.nan) if ragged else np.empty(drawn.shape, column.dtype)
        values[drawn] = column[order]
        variables[name] = (_DIMS, values)
    return xr.Dataset(variables, _sample_coords(drawn))


def join_files(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """Stack the chains of several files lazily, numbered from 0. A single file stays as it is."""
    first = parts[0]
    if len(parts) == 1:
        return first
    for part in parts:
        _check_same_model(part, first)
    lengths = np.concatenate(
        [np.full(part.sizes.get("chain", 1), part.sizes["draw"]) for part in parts]
    )
    scalars = sum(math.prod(_own_sizes(first.variables[name]).values()) for name in first)
    _check_padding(_source(first), lengths, scalars, first.data_vars)
    masks = [_drawn(part, lengths.max()) for part in parts]
    labels = {
        name: variable
        for name, variable in first.variables.items()
        if name not in _DIMS and set(variable.dims).isdisjoint(_DIMS)
    }
    stacks = np.cumsum([0, *map(len, masks)])
    # xarray's concat would load the files, and takes time quadratic in the number of variables.
    variables = {name: _joined([part.variables[name] for part in parts], stacks) for name in first}
    return xr.Dataset(variables, _sample_coords(np.concatenate(masks)) | labels)


def _joined(pieces: Sequence[xr.Variable], starts: np.ndarray) -> xr.Variable:
    """Put each piece's chains from its start on, and pad short ones with NaN."""
    own = _own_sizes(pieces[0])
    lengths = {piece.sizes["draw"] for piece in pieces}
    shape = (int(starts[-1]), max(lengths))
    dtype = np.result_type(*(piece.dtype for piece in pieces))
    if len(lengths) > 1 and dtype.kind != "f":
        dtype = np.dtype(float if dtype.kind in "biu" else object)

    def read(key: Key) -> np.ndarray:
        chosen = dict(zip(own, key[2:], strict=True))
        for piece, start, stop in zip(pieces, starts[:-1], starts[1:], strict=True):
            block = piece.isel(chosen).compute()
            values = block.set_dims([*_DIMS, *(dim for dim in own if dim in block.dims)]).values
            if start == 0:
                stacked = np.empty(shape + values.shape[2:], dtype)
            stacked[start:stop, : values.shape[1]] = values
            if values.shape[1] < shape[1]:
                stacked[start:stop, values.shape[1] :] = np.nan
        return stacked[:, key[1]][key[0]]

    return xr.Variable((*_DIMS, *own), lazy_array((*shape, *own.values()), dtype, read))


def _sample_coords(drawn: np.ndarray) -> dict[Hashable, object]:
    coords: dict[Hashable, object] = dict(zip(_DIMS, map(range, drawn.shape), strict=True))
    return coords if drawn.all() else coords | {DRAWN: (_DIMS, drawn)}


def _drawn(part: xr.Dataset, longest: int) -> np.ndarray:
    drawn = np.zeros((part.sizes.get("chain", 1), longest), dtype=bool)
    marked = DRAWN in part.coords
    drawn[:, : part.sizes["draw"]] = part.variables[DRAWN].set_dims(_DIMS) if marked else True
    return drawn


def _own_sizes(variable: xr.Variable) -> dict[Hashable, int]:
    return {dim: size for dim, size in variable.sizes.items() if dim not in _DIMS}


def _source(part: xr.Dataset) -> str:
    return part.encoding["source"]


def _check_padding(where: str, lengths: np.ndarray, scalars: int, names: Container) -> None:
    if lengths.min() == lengths.max():
        return
    if DRAWN in names:
        raise ValueError(
            f"{where}: {DRAWN!r} marks the draws of unequal chains; rename the column."
        )
    limit = max(limits.FREE_PADDING, limits.PADDING_FACTOR * int(lengths.sum()) * scalars)
    advice = f"its {len(lengths)} chains have from {lengths.min()} to {lengths.max()} draws"
    padded = len(lengths) * int(lengths.max()) * scalars
    limits.check(where, padded, limit, "cells after padding", advice)


def _check_same_model(part: xr.Dataset, first: xr.Dataset) -> None:
    if fixed := [name for name in part if "draw" not in part.variables[name].dims]:
        raise ValueError(
            f"{_source(part)}: no dimension 'draw' in {listing(fixed)}, so its chains cannot be "
            "joined with those of other files."
        )
    if difference := _difference(part, first):
        raise ValueError(
            f"{_source(part)}: not the same columns as in {_source(first)}: {difference}. "
            "Several files must be chains of one model."
        )


def _difference(part: xr.Dataset, first: xr.Dataset) -> str | None:
    if extra := [name for name in part if name not in first.data_vars]:
        return f"it has {listing(extra)}"
    if absent := [name for name in first if name not in part.data_vars]:
        return f"it lacks {listing(absent)}"
    reshaped = [name for name in part if not _same_layout(part, first, name)]
    return f"the shape or labels of {listing(reshaped)} differ" if reshaped else None


def _same_layout(part: xr.Dataset, first: xr.Dataset, name: Hashable) -> bool:
    sizes = _own_sizes(part.variables[name])
    return sizes == _own_sizes(first.variables[name]) and all(
        np.array_equal(part.variables.get(dim, ()), first.variables.get(dim, ())) for dim in sizes
    )
