"""Matching labelled arrays to draws that may have been selected, reordered or stacked."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr


def by_label(array: xr.DataArray, draws: xr.DataArray | xr.Dataset) -> xr.DataArray | None:
    """Follow the selection and order of the draws, or return None if the array lacks a label."""
    for dim in array.dims:
        if dim in array.coords and dim in draws.coords:
            index, wanted = array.indexes[dim], draws[dim].variable
            labels = pd.Index(np.atleast_1d(wanted.values), tupleize_cols=False)
            if wanted.dims == (dim,) and index.equals(labels):
                continue
            if not index.is_unique or (positions := index.get_indexer(labels)).min(initial=0) < 0:
                return None
            array = array.isel({dim: xr.Variable(wanted.dims, positions.reshape(wanted.shape))})
        elif draws.sizes.get(dim) != array.sizes[dim]:
            return None
    return xr.DataArray(array.data, dims=array.dims)


def per_draw(array: xr.DataArray, draws: xr.Dataset, keyword: str) -> xr.Variable:
    """Match a value for each draw to the draws, whichever of the two is stacked."""
    stacked = [dim for dim in array.dims if dim not in draws.dims]
    if any(isinstance(array.indexes.get(dim), pd.MultiIndex) for dim in stacked):
        array = array.unstack([dim for dim in stacked if dim in array.indexes])
    matched = by_label(array, draws)
    if matched is None:
        raise ValueError(
            f"{keyword}, of the shape {dict(array.sizes)}, does not match the dimensions and "
            f"labels of the draws, {dict(draws.sizes)}."
        )
    return matched.variable


def labels_of(draws: xr.Dataset, dims: Iterable[Hashable]) -> dict[Hashable, pd.Index]:
    """Return the labels along those of the dimensions that have plain ones."""
    indexes = {dim: draws.indexes[dim] for dim in dims if dim in draws.indexes}
    return {dim: index for dim, index in indexes.items() if index.nlevels == 1}


def derived(
    values: xr.Variable,
    labels: Mapping[Hashable, pd.Index],
    draws: xr.Dataset,
    by_position: Sequence[Hashable] | None,
    keyword: str,
) -> xr.Variable:
    """Match a value for each of a fit's draws to draws that were computed from them.

    That goes by label, or else by position along the given dimensions, chain after chain.
    """
    if by_position is None:
        return per_draw(xr.DataArray(values, labels), draws, keyword)
    shape = tuple(draws.sizes[dim] for dim in by_position)
    if math.prod(shape) != values.size:
        raise ValueError(
            f"{keyword} has {values.size} draws, and these are {math.prod(shape)} without labels "
            "to tell which. Keep the fit's labels of chain and draw on them."
        )
    return xr.Variable(by_position, values.values.reshape(shape))
