"""Putting the chains of several files side by side, whatever their lengths."""

import math
from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from arviz_spin.adapters import marks
from arviz_spin.adapters.marks import DRAWN, drawn_entries, drawn_name
from arviz_spin.adapters.padding import DIMS, check_padding, per_draw_coords, sample_coords
from arviz_spin.adapters.tables.columns import may_weigh
from arviz_spin.errors import listing
from arviz_spin.files.lazy import Key, lazy_array
from arviz_spin.notes import warn


def join_files(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """Stack the chains of several files lazily, numbered from 0. A single file stays as it is."""
    first = parts[0]
    if len(parts) == 1:
        return first
    for part in parts:
        _check_same_model(part, first)
    _warn_of_other_settings(parts)
    lengths = np.concatenate(
        [np.full(part.sizes.get("chain", 1), part.sizes["draw"]) for part in parts]
    )
    scalars = sum(math.prod(_own_sizes(first.variables[name]).values()) for name in first)
    check_padding(first.encoding["source"], lengths, scalars, first.data_vars)
    masks = [drawn_mask(part, lengths.max()) for part in parts]
    labels = {
        name: variable
        for name, variable in first.variables.items()
        if name not in DIMS and set(variable.dims).isdisjoint(DIMS)
    }
    stacks = np.cumsum([0, *map(len, masks)])
    # xarray's concat would load the files, and takes time quadratic in the number of variables.
    variables = {name: _joined([part.variables[name] for part in parts], stacks) for name in first}
    for name in per_draw_coords(first):
        if all(name in part.coords and _same_layout(part, first, name) for part in parts):
            labels[name] = _joined([part.variables[name] for part in parts], stacks)
    coords = (name for part in parts for name in per_draw_coords(part) if name not in labels)
    if lost := dict.fromkeys(filter(may_weigh, coords)):
        warn(f"Left out {listing(lost)}, which may weigh the draws, but which not all files have.")
    # A long table that lacks some rows marks the draws of those variables one by one.
    for name in first:
        if any(drawn_name(name) in part.coords for part in parts):
            labels[drawn_name(name)] = _joined([_marks(part, name) for part in parts], stacks) == 1
    return xr.Dataset(variables, sample_coords(np.concatenate(masks)) | labels)


def _marks(part: xr.Dataset, name: Hashable) -> xr.Variable:
    drawn = drawn_entries(name, part)
    return (xr.Variable((), True) if drawn is None else drawn).set_dims(part[name].sizes)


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
            values = block.set_dims([*DIMS, *(dim for dim in own if dim in block.dims)]).values
            if start == 0:
                stacked = np.empty(shape + values.shape[2:], dtype)
            stacked[start:stop, : values.shape[1]] = values
            if values.shape[1] < shape[1]:
                stacked[start:stop, values.shape[1] :] = np.nan
        return stacked[:, key[1]][key[0]]

    values = lazy_array((*shape, *own.values()), dtype, read)
    role = {key: value for key, value in pieces[0].attrs.items() if key == marks.ROLE}
    joined = xr.Variable((*DIMS, *own), values, role)
    if all(marks.BOUNDS in piece.encoding for piece in pieces):
        lower, upper = zip(*(piece.encoding[marks.BOUNDS] for piece in pieces), strict=True)
        joined.encoding[marks.BOUNDS] = min(lower), max(upper)
    return joined


def drawn_mask(part: xr.Dataset, longest: int) -> np.ndarray:
    """Mark the draws of each chain, padded to a length."""
    drawn = np.zeros((part.sizes.get("chain", 1), longest), dtype=bool)
    marked = DRAWN in part.coords
    drawn[:, : part.sizes["draw"]] = part.variables[DRAWN].set_dims(DIMS) if marked else True
    return drawn


def _own_sizes(variable: xr.Variable) -> dict[Hashable, int]:
    return {dim: size for dim, size in variable.sizes.items() if dim not in DIMS}


def _check_same_model(part: xr.Dataset, first: xr.Dataset) -> None:
    where, other = part.encoding["source"], first.encoding["source"]
    if fixed := [name for name in part if "draw" not in part.variables[name].dims]:
        raise ValueError(
            f"{where}: no dimension 'draw' in {listing(fixed)}, so its chains cannot be "
            "joined with those of other files."
        )
    if difference := _difference(part, first):
        raise ValueError(
            f"{where}: not the same columns as in {other}: {difference}. "
            "Several files must be chains of one model."
        )


def _warn_of_other_settings(parts: Sequence[xr.Dataset]) -> None:
    """Name the settings, where files state them, that chains of one run would share."""
    for setting in ("model", "method", "algorithm"):
        files = {part.encoding.get(setting): part.encoding["source"] for part in reversed(parts)}
        if len(found := [f"{value!r} in {files[value]}" for value in files if value]) > 1:
            warn(f"Pooled files whose {setting} differs: {'; '.join(found)}.")
            return


def _weights(part: xr.Dataset) -> dict[Hashable, str]:
    names = marks.with_role(part, marks.WEIGHTS, marks.LOG_WEIGHTS)
    return {name: part.variables[name].attrs[marks.ROLE] for name in names}


def _difference(part: xr.Dataset, first: xr.Dataset) -> str | None:
    if _weights(part) != _weights(first):
        return f"its weights are {listing(_weights(part))}, not {listing(_weights(first))}"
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
