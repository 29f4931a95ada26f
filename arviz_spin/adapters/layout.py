"""Which axes of unlabelled arrays hold the chains and draws, and when that is in doubt."""

from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.notes import warn

# So many rows are taken for chains however far apart they lie: judging that is R-hat's job.
USUAL_CHAINS = (4, 8)
# From here on, a first axis is more often one of draws than one of chains.
_MANY = 100
# Rows or columns differ if their means explain this share of the variance. By chance, groups of n
# explain about 1 / n, so smaller groups than the second number are not judged.
_EXPLAINED = 1 / 3
_FEWEST = 12
# The means of a hundred columns or more of one quantity do not vary this much more than expected.
_BEYOND_CHANCE = 2
# Enough columns to judge that from.
_COLUMNS_JUDGED = 2000
# Chains are in no order, so neighbours correlate by about 1 / sqrt(n): under 0.15 for 50 chains.
_SERIAL_CORRELATION = 0.6
_FEWEST_IN_SERIES = 50


def are_draws_first(arrays: Collection[Any]) -> bool:
    """Detect a dict of (draw, ...) arrays: they share their first axis, and not their second.

    Where every second axis is the longer, they could as well be many chains of unequal length.
    Then the columns must differ, as parameters do and the steps of a chain do not.
    """
    shapes = [values.shape for values in arrays]
    if not _share_only_first_axis(shapes):
        return False
    if any(shape[0] > shape[1] for shape in shapes if len(shape) > 1):
        return True
    return shapes[0][0] >= _MANY and any(
        values.ndim == 1 or _columns_differ(values) for values in arrays
    )


def _columns_differ(values: Any) -> bool:
    """Compare the variance of the columns' means with what chance would give them."""
    some = np.asarray(
        values[(slice(None), slice(_COLUMNS_JUDGED), *[0] * (values.ndim - 2))], float
    )
    with np.errstate(all="ignore"):
        ratio = len(some) * some.mean(axis=0).var() / some.var()
    return not ratio < _BEYOND_CHANCE


def warn_if_doubtful(arrays: Mapping[Hashable, Any], named: bool) -> None:
    """Warn of arrays that are read as (chain, draw, ...), but may be something else."""
    shapes = [values.shape for values in arrays.values()]
    matrices = {name: values for name, values in arrays.items() if values.ndim > 1}
    odd = [name for name, values in matrices.items() if _has_odd_shape(*values.shape[:2])]
    beside_a_vector = _share_only_first_axis(shapes) and len(matrices) < len(arrays)
    if not odd and (beside_a_vector or all(map(_holds_unlike_things, matrices.values()))):
        odd = list(matrices)
    if not odd:
        return
    n_chains, n_draws = arrays[odd[0]].shape[:2]
    if n_chains > n_draws:
        others = (
            "or `axis=(1, 0)` if the second holds chains or walkers, as in emcee. "
            "`axis` lists the chains' axis first."
        )
    else:
        others = "`axis=-1` if only the last does, or `axis=(0, 1)` if these are chains."
    warn(
        ("The first two axes of {names}" if named else "The first two axes")
        + " were pooled as {n_chains} chains of {n_draws} draws. To settle it, pass `axis=0` if "
        "only the first axis holds draws, {others}",
        odd,
        n_chains=n_chains,
        n_draws=n_draws,
        others=others,
    )


def warn_if_named_apart(data: Any) -> bool:
    """Warn of a list of Series or `DataArray`s with different names, and tell whether it is one."""
    entries = data if isinstance(data, list | tuple) and data and hasattr(data[0], "name") else ()
    names = {name: None for each in entries if isinstance(name := getattr(each, "name", 0), str)}
    if len(names) > 1:
        warn(
            "{names} were pooled as chains. Pass a dict if they are parameters, or "
            "`axis=(0, 1)` if they are chains.",
            names,
        )
    return len(names) > 1


def warn_if_swapped(draws: xr.Dataset, sample_dims: tuple[Hashable, ...]) -> None:
    """Warn of many chains that each follow from the one before, as only draws do."""
    name = next(iter(draws.data_vars))
    variable = draws.variables[name]
    pooled = [dim for dim in sample_dims if dim in variable.dims]
    if len(pooled) != 2 or variable.chunks is not None or not variable.size:
        return
    n_chains, n_draws = (variable.sizes[dim] for dim in pooled)
    if pooled[0] in ("draw", "sample") or n_chains < max(_FEWEST_IN_SERIES, n_draws + 1):
        return
    first_scalar = variable.isel({dim: 0 for dim in variable.dims if dim not in pooled})
    values = first_scalar.transpose(*pooled).values.astype(float)
    with np.errstate(all="ignore"):
        correlation = 1 - np.mean(np.diff(values, axis=0) ** 2) / (2 * values.var(axis=0).mean())
    if correlation > _SERIAL_CORRELATION:
        warn(
            "Each of the {n_chains} chains of {names} follows from the one before, so "
            "they seem to be draws, and errors and diagnostics would be wrong. List the chains "
            "first in `axis` or `dim`: for emcee, `axis=(1, 0)`.",
            [name],
            n_chains=n_chains,
        )


def _share_only_first_axis(shapes: Collection[tuple[int, ...]]) -> bool:
    firsts, seconds = {shape[0] for shape in shapes}, {shape[1:2] for shape in shapes}
    return len(firsts) == 1 and len(seconds) > 1 and max(firsts) > max(USUAL_CHAINS)


def _has_odd_shape(n_chains: int, n_draws: int) -> bool:
    return n_chains * n_draws > 1 and (n_chains > n_draws or n_chains >= _MANY)


def _holds_unlike_things(values: Any) -> bool:
    """Tell whether the rows of a matrix, or its columns, are of different quantities."""
    if not isinstance(values, np.ndarray) or values.ndim != 2 or values.dtype.kind not in "biuf":
        return False
    if len(values) in (1, *USUAL_CHAINS) or values.shape[1] < _FEWEST:
        return False
    with np.errstate(all="ignore"):
        some = values[:, :: values.shape[1] // _COLUMNS_JUDGED + 1].astype(float)
        some = np.ma.masked_invalid(some - np.ma.masked_invalid(some).min())
        axes = [axis for axis in (0, 1) if some.shape[axis] >= _FEWEST]
        return any(some.mean(axis).var() > _EXPLAINED * some.var() for axis in axes)
