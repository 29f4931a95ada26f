"""Match a model's bounds and data to a fit, which may have been selected or reordered since."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from arviz_spin.adapters.matching import by_label
from arviz_spin.adapters.selection import SAMPLE_DIMS

# Draws stored in single precision can pass a bound by this share of its size.
_ROUNDING = float(np.finfo(np.float32).eps)


def labelled(end: Any, model: Any, variable: Any, coords: Mapping[Any, Any]) -> Any:
    """Give an array the dimensions of its variable, if the model names them, and their `coords`."""
    dims = model.named_vars_to_dims.get(variable.name)
    if np.ndim(end) == 0 or not dims or None in dims or len(set(dims)) < len(dims):
        return end
    array = xr.DataArray(end, dims=dims[-end.ndim :]).squeeze()
    for dim, size in array.sizes.items():
        labels = coords.get(dim)
        if labels is not None and len(labels) == size:
            array = array.assign_coords({dim: pd.Index(labels, tupleize_cols=False)})
    return array


def aligned(end: Any, variable: Any, draws: xr.DataArray, whole: xr.Dataset) -> Any:
    """Put an end on the dimensions of the draws, or return None if it does not fit them.

    `whole` is what the draws were selected from.
    """
    if np.ndim(end) == 0:
        return end
    if isinstance(end, xr.DataArray):
        if set(end.dims) <= {*draws.dims, *draws.coords}:
            placed = by_label(_numbered(end, whole), draws)
            return by_label(end, draws) if placed is None else placed
        # The draws name their dimensions otherwise, so only an end of full rank can be placed.
        return _by_position(end.values, draws) if end.ndim == variable.ndim else None
    default_dims = [f"{variable.name}_dim_{axis}" for axis in range(variable.ndim)][-end.ndim :]
    placed = by_label(_numbered(xr.DataArray(end, dims=default_dims).squeeze(), whole), draws)
    return _by_position(end, draws) if placed is None else placed


def as_fitted(model: Any, stored: Any) -> tuple[dict[Any, Any], dict[Any, Any]]:
    """Return the values that shared variables had for a fit, and the labels of its dimensions.

    `stored` is the fit's group of constant data. No values are returned if all are as they are
    now, and one that cannot be recovered is None.
    """
    data = stored_constants(model, stored)
    if all(_is_unchanged(model, variable, kept) for variable, kept in data.items()):
        return {}, dict(model.coords)
    return as_stored(model, data)


def stored_constants(model: Any, stored: Any) -> dict[Any, xr.DataArray]:
    """Find the model's `pm.Data` in a fit's group of constant data."""
    return {
        variable: stored[variable.name]
        for variable in model.data_vars
        if hasattr(variable, "get_value") and isinstance(stored.get(variable.name), xr.DataArray)
    }


def as_stored(
    model: Any, data: Mapping[Any, xr.DataArray], draws: Iterable[xr.DataArray] = ()
) -> tuple[dict[Any, Any], dict[Any, Any]]:
    """Return values and labels as `as_fitted` does, changed or not. `draws` add dimensions."""
    values: dict[Any, Any] = {}
    for variable, kept in data.items():
        dims = model.named_vars_to_dims.get(variable.name) or ()
        ordered = kept.transpose(*dims) if set(dims) == set(kept.dims) else kept
        # Some versions store a scalar as a vector of one.
        value = ordered.values.squeeze() if variable.ndim == 0 else ordered.values
        values[variable] = value.astype(variable.dtype) if value.ndim == variable.ndim else None
    coords = dict(model.coords)
    for array in (*draws, *data.values()):
        for dim in set(array.dims).intersection(model.dim_lengths):
            length = model.dim_lengths[dim]
            values[length] = np.array(array.sizes[dim], length.dtype)
            coords[dim] = array.indexes.get(dim)
    return values, coords


def in_memory(draws: xr.DataArray) -> bool:
    """Tell whether draws can be read without computing them or loading them from a file."""
    # xarray has no public test that covers its own lazy arrays as well as dask's.
    return draws.variable._in_memory


def respected(pair: tuple[Any, Any], draws: xr.DataArray) -> bool:
    """Tell whether all draws lie between two aligned ends, up to rounding.

    Draws that are not in memory are taken on trust.
    """
    if draws.dtype.kind not in "biuf":
        return False
    if not in_memory(draws) or draws.size == 0:
        return True
    for end, extreme, sign in (pair[0], np.fmin, -1), (pair[1], np.fmax, 1):
        if end is not None:
            pooled = [dim for dim in draws.dims if dim not in getattr(end, "dims", ())]
            furthest = draws.variable.reduce(extreme.reduce, pooled).astype(float)
            limit = getattr(end, "variable", end)
            if (sign * furthest > sign * limit + _ROUNDING * abs(limit)).any():
                return False
    return True


def _is_unchanged(model: Any, variable: Any, kept: xr.DataArray) -> bool:
    """Compare by label where there are labels: a selection from a fit cuts its data too."""
    now = labelled(variable.get_value(borrow=True), model, variable, model.coords)
    if isinstance(now, xr.DataArray):
        now = by_label(now, kept)
        return now is not None and now.variable.broadcast_equals(kept.variable)
    return np.array_equal(np.squeeze(now), kept.values.squeeze(), equal_nan=True)


def _by_position(end: np.ndarray, draws: xr.DataArray) -> xr.DataArray | None:
    dims = [dim for dim in draws.dims if dim not in SAMPLE_DIMS]
    try:
        return xr.DataArray(np.broadcast_to(end, [draws.sizes[dim] for dim in dims]), dims=dims)
    except ValueError:
        return None


def _numbered(end: xr.DataArray, whole: xr.Dataset) -> xr.DataArray:
    """Number the dimensions that have no labels as ArviZ did: from 0 or from 1."""
    import arviz

    for dim, size in end.sizes.items():
        if dim not in end.coords:
            seen = np.ravel(whole.coords[dim]).tolist() if dim in whole.coords else []
            # The labels know better than the setting, which may have changed since the fit.
            origin = 0 if 0 in seen else 1 if size in seen else arviz.rcParams["data.index_origin"]
            end = end.assign_coords({dim: origin + np.arange(size)})
    return end
