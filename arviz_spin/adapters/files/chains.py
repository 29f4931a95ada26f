"""Putting chains side by side, whatever their lengths."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import xarray as xr

from arviz_spin.adapters.files import limits
from arviz_spin.errors import listing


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
        variables[name] = (("chain", "draw"), values)
    draws = xr.Dataset(variables, {"chain": range(len(lengths)), "draw": range(lengths.max())})
    return draws.assign_coords(drawn=(("chain", "draw"), drawn)) if ragged else draws


def join_files(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """Stack the chains of several files, numbered from 0. A single file stays as it is."""
    if len(parts) == 1:
        return parts[0]
    first = parts[0]
    for part in parts:
        _check_same_model(part, first)
    lengths = np.concatenate(
        [np.full(part.sizes.get("chain", 1), part.sizes["draw"]) for part in parts]
    )
    scalars = sum(array.size for array in first.data_vars.values()) // max(1, _cells(first))
    _check_padding(_source(first), lengths, scalars, first.data_vars)
    parts = [part if "chain" in part.dims else part.expand_dims("chain") for part in parts]
    longest = int(lengths.max())
    drawn = np.concatenate([_drawn(part, longest) for part in parts])
    stacked = xr.concat(
        [_padded(part, longest) for part in parts],
        "chain",
        data_vars="all",
        coords="minimal",
        compat="override",
        join="exact",
        combine_attrs="drop_conflicts",
    ).assign_coords(chain=range(len(lengths)), draw=range(longest))
    return stacked if drawn.all() else stacked.assign_coords(drawn=(("chain", "draw"), drawn))


def _drawn(part: xr.Dataset, longest: int) -> np.ndarray:
    drawn = np.zeros((part.sizes["chain"], longest), dtype=bool)
    marked = "drawn" in part.coords
    drawn[:, : part.sizes["draw"]] = part["drawn"].transpose("chain", "draw") if marked else True
    return drawn


def _padded(part: xr.Dataset, longest: int) -> xr.Dataset:
    labels = [name for name, coord in part.coords.items() if {"chain", "draw"} & set(coord.dims)]
    part = part.drop_vars(labels)
    missing = longest - part.sizes["draw"]
    if not missing:
        return part
    # Left to xarray, booleans would be padded as objects, and small integers as float32.
    whole = {
        name: array.astype(float)
        for name, array in part.data_vars.items()
        if array.dtype.kind in "biu"
    }
    return part.assign(whole).pad(draw=(0, missing))


def _source(part: xr.Dataset) -> str:
    return part.encoding["source"]


def _cells(part: xr.Dataset) -> int:
    return part.sizes.get("chain", 1) * part.sizes["draw"]


def _check_padding(where: str, lengths: np.ndarray, scalars: int, names: Mapping) -> None:
    if lengths.min() == lengths.max():
        return
    if "drawn" in names:
        raise ValueError(f"{where}: 'drawn' marks the draws of unequal chains; rename the column.")
    limit = max(limits.FREE_PADDING, limits.PADDING_FACTOR * int(lengths.sum()) * scalars)
    advice = f"its {len(lengths)} chains have from {lengths.min()} to {lengths.max()} draws"
    padded = len(lengths) * int(lengths.max()) * scalars
    limits.check(where, padded, limit, "cells after padding", advice)


def _check_same_model(part: xr.Dataset, first: xr.Dataset) -> None:
    if "draw" not in part.dims:
        raise ValueError(
            f"{_source(part)}: has no dimension 'draw', so its chains cannot be joined."
        )
    extra = [name for name in part.data_vars if name not in first.data_vars]
    absent = [name for name in first.data_vars if name not in part.data_vars]
    if extra or absent:
        verbs = {"has": extra, "lacks": absent}
        found = (f"{verb} {listing(names)}" for verb, names in verbs.items() if names)
        difference = "it " + " and ".join(found)
    else:
        reshaped = [name for name in part.data_vars if not _same_layout(part, first, name)]
        if not reshaped:
            return
        difference = f"the shape or labels of {listing(reshaped)} differ"
    raise ValueError(
        f"{_source(part)}: not the same columns as in {_source(first)}: {difference}. "
        "Several files must be chains of one model."
    )


def _same_layout(part: xr.Dataset, first: xr.Dataset, name: Hashable) -> bool:
    ours, theirs = (set(each.variables[name].dims) - {"chain", "draw"} for each in (part, first))
    return ours == theirs and all(part[dim].variable.equals(first[dim].variable) for dim in ours)
