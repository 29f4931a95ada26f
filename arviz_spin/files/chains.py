"""Putting the chains of several files side by side, whatever their lengths."""

import math
from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from arviz_spin.adapters import marks
from arviz_spin.adapters.padding import DIMS, check_padding, per_draw_coords, sample_coords
from arviz_spin.adapters.tables.columns import may_weigh
from arviz_spin.errors import listing
from arviz_spin.files.contents import Contents, Key, lazy_array
from arviz_spin.notes import warn


def join_files(files: Sequence[Contents]) -> xr.Dataset:
    """Stack the chains of several files lazily, numbered from 0. A single file stays as it is."""
    parts = [file.draws for file in files]
    first = parts[0]
    if len(parts) == 1:
        return first
    for file in files:
        _check_same_model(file, files[0])
    _warn_of_other_settings(files)
    lengths = np.concatenate(
        [np.full(part.sizes.get("chain", 1), part.sizes["draw"]) for part in parts]
    )
    n_scalars = sum(math.prod(_element_sizes(first.variables[name]).values()) for name in first)
    check_padding(files[0].source, lengths, n_scalars, first.data_vars)
    masks = [drawn_mask(part, lengths.max()) for part in parts]
    coords = {
        name: variable
        for name, variable in first.variables.items()
        if name not in DIMS and set(variable.dims).isdisjoint(DIMS)
    }
    starts = np.cumsum([0, *map(len, masks)])
    # xarray's concat would load the files, and takes time quadratic in the number of variables.
    variables = {name: _joined([part.variables[name] for part in parts], starts) for name in first}
    for name in per_draw_coords(first):
        if all(name in part.coords and _same_layout(part, first, name) for part in parts):
            coords[name] = _joined([part.variables[name] for part in parts], starts)
    lost = (name for part in parts for name in per_draw_coords(part) if name not in coords)
    if weights := dict.fromkeys(filter(may_weigh, lost)):
        warn("Left out {names}, which may weigh the draws, but which not all files have.", weights)
    # A long table that lacks some rows marks the draws of those variables one by one.
    for name in first:
        if any(marks.drawn_name(name) in part.coords for part in parts):
            drawn = _joined([_drawn_entries(part, name) for part in parts], starts)
            coords[marks.drawn_name(name)] = drawn == 1
    joined = xr.Dataset(variables, sample_coords(np.concatenate(masks)) | coords)
    for part in parts:
        marks.copy_marks(part["draw"], joined.variables["draw"])
    return joined


def _drawn_entries(part: xr.Dataset, name: Hashable) -> xr.Variable:
    drawn = marks.drawn_entries(name, part)
    return (xr.Variable((), True) if drawn is None else drawn).set_dims(part[name].sizes)


def _joined(pieces: Sequence[xr.Variable], starts: np.ndarray) -> xr.Variable:
    """Put each piece's chains from its start on, and pad short ones with NaN."""
    sizes = _element_sizes(pieces[0])
    lengths = {piece.sizes["draw"] for piece in pieces}
    shape = (int(starts[-1]), max(lengths))
    dtype = np.result_type(*(piece.dtype for piece in pieces))
    if len(lengths) > 1 and dtype.kind != "f":
        dtype = np.dtype(float if dtype.kind in "biu" else object)

    def read(key: Key) -> np.ndarray:
        chosen = dict(zip(sizes, key[2:], strict=True))
        for piece, start, stop in zip(pieces, starts[:-1], starts[1:], strict=True):
            block = piece.isel(chosen).compute()
            values = block.set_dims([*DIMS, *(dim for dim in sizes if dim in block.dims)]).values
            if start == 0:
                stacked = np.empty(shape + values.shape[2:], dtype)
            stacked[start:stop, : values.shape[1]] = values
            if values.shape[1] < shape[1]:
                stacked[start:stop, values.shape[1] :] = np.nan
        return stacked[:, key[1]][key[0]]

    values = lazy_array((*shape, *sizes.values()), dtype, read)
    joined = xr.Variable((*DIMS, *sizes), values)
    marks.copy_marks(pieces[0], joined)
    if all(map(marks.is_angle, pieces)):
        marks.set_angle(joined)
    if all(bounds := [marks.bounds(piece) for piece in pieces]):
        lower, upper = zip(*bounds, strict=True)
        marks.set_bounds(joined, (min(lower), max(upper)))
    return joined


def drawn_mask(part: xr.Dataset, longest: int) -> np.ndarray:
    """Return which entries are draws and not padding, shape (n_chains, longest)."""
    drawn = np.zeros((part.sizes.get("chain", 1), longest), dtype=bool)
    marker = part.coords.variables.get(marks.DRAWN)
    drawn[:, : part.sizes["draw"]] = True if marker is None else marker.set_dims(DIMS)
    return drawn


def _element_sizes(variable: xr.Variable) -> dict[Hashable, int]:
    return {dim: size for dim, size in variable.sizes.items() if dim not in DIMS}


def _check_same_model(file: Contents, first: Contents) -> None:
    if fixed := [name for name in file.draws if "draw" not in file.draws.variables[name].dims]:
        raise ValueError(
            f"{file.source}: no dimension 'draw' in {listing(fixed)}, so its chains cannot be "
            "joined with those of other files."
        )
    if difference := _difference(file.draws, first.draws):
        raise ValueError(
            f"{file.source}: not the same columns as in {first.source}: {difference}. "
            "Several files must be chains of one model."
        )


def _warn_of_other_settings(files: Sequence[Contents]) -> None:
    """Warn of the first setting that chains of one run would share, and these files do not."""
    for setting in ("model", "method", "algorithm"):
        sources = {file.settings.get(setting): file.source for file in reversed(files)}
        if len(stated := [f"{value!r} in {sources[value]}" for value in sources if value]) > 1:
            template = "Pooled files whose {setting} differs: {values}."
            warn(template, setting=setting, values="; ".join(stated))
            return


def _weights(part: xr.Dataset) -> dict[Hashable, str | None]:
    names = marks.with_role(part, marks.WEIGHTS, marks.LOG_WEIGHTS)
    return {name: marks.role(part.variables[name]) for name in names}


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
    sizes = _element_sizes(part.variables[name])
    return sizes == _element_sizes(first.variables[name]) and all(
        np.array_equal(part.variables.get(dim, ()), first.variables.get(dim, ())) for dim in sizes
    )
