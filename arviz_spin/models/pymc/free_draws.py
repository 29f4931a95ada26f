"""The draws of a model's free variables, laid out as the model has them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from arviz_spin.adapters.padding import DIMS
from arviz_spin.errors import listing

_OFFSET = "_offset"


def free_draws(
    model: Any, centred: Mapping, variables: Sequence[Any], posterior: xr.Dataset, coords: Mapping
) -> list[np.ndarray]:
    """Return an array (chain * draw, ...) for each variable, with Bambi's changes undone.

    `centred` holds the slopes and predictors of each intercept that Bambi has shifted, and
    `coords` the labels of the model's dimensions.
    """
    stored: dict[str, Any] = {
        rv.name: posterior[rv.name] if rv.name in posterior else _offset(model, rv, posterior)
        for rv in variables
    }
    if missing := [name for name, draws in stored.items() if draws is None]:
        hint = ", with `omit_offsets=False`" * any(name.endswith(_OFFSET) for name in missing)
        raise ValueError(
            "Gradients need the draws of every free variable of the model, but the posterior "
            f"lacks {listing(missing)}. For draws that were taken or computed from a fit, pass "
            f"that as `fit`. Or pass the whole fit of this model{hint}, and select with "
            '`var_names`; or use method="smooth".'
        )
    arrays = {name: laid_out(model, name, draws, coords) for name, draws in stored.items()}
    for name in centred.keys() & arrays:
        for slope, predictors in centred[name].items():
            means = np.atleast_1d(np.mean(predictors, axis=0))
            draws = arrays[slope].reshape(len(arrays[slope]), means.size, -1)
            arrays[name] = arrays[name] + (means @ draws).reshape(arrays[name].shape)
    return list(arrays.values())


def _offset(model: Any, rv: Any, posterior: xr.Dataset) -> xr.DataArray | None:
    """Recover an offset that Bambi left out, from the effect: its product with a scale."""
    effect = model.named_vars.get(rv.name.removesuffix(_OFFSET))
    if effect not in model.deterministics or effect.name not in posterior:
        return None
    factors = _factors(effect)
    scales = [factor.name for factor in factors if factor is not rv]
    if len(factors) != 2 or len(scales) != 1 or scales[0] not in posterior:
        return None
    return posterior[effect.name] / posterior[scales[0]]


def _factors(variable: Any, named: bool = True) -> list[Any]:
    """List the variables that a Deterministic is the product of."""
    op = getattr(variable.owner, "op", None)
    kind = type(getattr(op, "scalar_op", op)).__name__
    if kind in ("Mul", "Identity", "ViewOp", "DimShuffle") and (named or variable.name is None):
        return [leaf for part in variable.owner.inputs for leaf in _factors(part, named=False)]
    return [variable]


def laid_out(model: Any, name: str, draws: xr.DataArray, coords: Mapping) -> np.ndarray:
    """Return an array (chain * draw, ...), with any transposing or sorting since the fit undone."""
    kept = [dim for dim in draws.dims if dim not in DIMS]
    numbered = [f"{name}_dim_{axis}" for axis in range(len(kept))]
    named = model.named_vars_to_dims.get(name) or numbered
    dims = [dim or default for dim, default in zip(named, numbered, strict=False)]
    draws = draws.transpose(*DIMS, *(dims if set(dims) == set(kept) else kept))
    for dim in set(kept).intersection(draws.indexes):
        labels, wanted = draws.indexes[dim], coords.get(dim)
        if wanted is not None and labels.is_unique and len(wanted) == len(labels):
            order = labels.get_indexer(pd.Index(wanted, tupleize_cols=False))
            draws = draws.isel({dim: order}) if (order >= 0).all() else draws
        elif wanted is None and labels.dtype.kind == "i" and dim in (*numbered, *coords):
            draws = draws.sortby(dim)
    return draws.values.reshape(draws.shape[0] * draws.shape[1], *draws.shape[2:])
