"""Match the ends that a model gives to draws that may have been selected or reordered since."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from arviz_spin.adapters.bounds import by_label
from arviz_spin.adapters.selection import SAMPLE_DIMS

# Draws stored in single precision can pass a bound by this share of its size.
_ROUNDING = float(np.finfo(np.float32).eps)


def labelled(end: Any, model: Any, rv: Any) -> Any:
    """Give an array end the dimensions and coordinates of its variable, if the model has them."""
    dims = model.named_vars_to_dims.get(rv.name)
    if not isinstance(end, np.ndarray) or not dims or None in dims:
        return end
    array = xr.DataArray(end, dims=dims[-end.ndim :]).squeeze()
    for dim, size in array.sizes.items():
        labels = model.coords.get(dim)
        if labels is not None and len(labels) == size:
            array = array.assign_coords({dim: pd.Index(labels, tupleize_cols=False)})
    return array


def aligned(end: Any, rv: Any, draws: xr.DataArray) -> Any:
    """Put an end on the dimensions of the draws, or return None if it does not fit them."""
    if np.ndim(end) == 0:
        return end
    if isinstance(end, xr.DataArray):
        if set(end.dims) <= {*draws.dims, *draws.coords}:
            return by_label(end, draws)
        # The draws name their dimensions otherwise, so only an end of full rank can be placed.
        return _by_position(end.values, draws) if end.ndim == rv.ndim else None
    default_dims = [f"{rv.name}_dim_{axis}" for axis in range(rv.ndim)][-end.ndim :]
    numbered = xr.DataArray(end, [np.arange(size) for size in end.shape], default_dims)
    found = by_label(numbered.squeeze(drop=True), draws)
    return _by_position(end, draws) if found is None else found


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


def _by_position(end: np.ndarray, draws: xr.DataArray) -> xr.DataArray | None:
    dims = [dim for dim in draws.dims if dim not in SAMPLE_DIMS]
    try:
        return xr.DataArray(np.broadcast_to(end, [draws.sizes[dim] for dim in dims]), dims=dims)
    except ValueError:
        return None
