"""The PyMC model that a user means, and its data as they were at the time of a fit."""

import sys
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.adapters.matching import by_label
from arviz_spin.models.pymc.alignment import labelled


def pymc_model(given: Any) -> Any:
    """Return the PyMC model that ``model=`` stands for, or None, without importing PyMC.

    That is a PyMC model itself or the one behind a Bambi model. None stands for the model of the
    enclosing ``with`` block, if there is one, and False for no model.
    """
    if given is None and "pymc" in sys.modules:
        given = sys.modules["pymc"].Model.get_context(error_if_none=False)
    return None if given is None or given is False else check_model(given)


def check_model(model: Any) -> Any:
    """Return the PyMC model of a PyMC or Bambi model, and refuse anything else."""
    if _is_bambi(model):
        if not model.built:
            raise ValueError("This Bambi model is not built yet; call its `build()` or `fit()`.")
        return model.backend.model
    pymc = sys.modules.get("pymc")
    if pymc is None or not isinstance(model, getattr(pymc.model.core, "BaseModel", pymc.Model)):
        raise TypeError(
            f"`model` must be a pymc.Model or a bambi.Model, not {type(model).__name__}. To give "
            "bounds yourself, pass bounds={'name': (lower, upper)}."
        )
    return model


def centred_terms(given: Any) -> dict[str, dict[str, np.ndarray]]:
    """Return ``{intercept: {slope: predictors}}`` for the intercepts that Bambi shifts.

    Bambi samples an intercept for centred predictors, and stores that for the original ones.
    """
    if not _is_bambi(given) or not given.center_predictors:
        return {}
    renamed = hasattr(given, "conditional_parameters")
    parts = (given.conditional_parameters if renamed else given.distributional_components).values()
    return {
        part.intercept_term.alias or part.intercept_term.name: {
            term.alias or term.name: term.data for term in part.common_terms.values()
        }
        for part in parts
        if part.intercept_term and part.common_terms
    }


def as_fitted(model: Any, stored: Any) -> tuple[dict[Any, Any], dict[Any, Any]]:
    """Return the values that shared variables had for a fit, and the labels of its dimensions.

    `stored` is the fit's group of constant data. No values are returned if all are as they are
    now, and one that cannot be recovered is None.
    """
    coords = dict(model.coords)
    data = {
        variable: stored[variable.name]
        for variable in model.data_vars
        if hasattr(variable, "get_value") and isinstance(stored.get(variable.name), xr.DataArray)
    }
    if all(_is_unchanged(model, variable, kept) for variable, kept in data.items()):
        return {}, coords
    values: dict[Any, Any] = {}
    for variable, kept in data.items():
        dims = model.named_vars_to_dims.get(variable.name) or ()
        ordered = kept.transpose(*dims) if set(dims) == set(kept.dims) else kept
        # Some versions store a scalar as a vector of one.
        value = ordered.values.squeeze() if variable.ndim == 0 else ordered.values
        values[variable] = value.astype(variable.dtype) if value.ndim == variable.ndim else None
        for dim in set(kept.dims).intersection(model.dim_lengths):
            values[model.dim_lengths[dim]] = np.array(kept.sizes[dim])
            coords[dim] = kept.indexes.get(dim)
    return values, coords


def _is_bambi(model: Any) -> bool:
    return isinstance(model, getattr(sys.modules.get("bambi"), "Model", ()))


def _is_unchanged(model: Any, variable: Any, kept: xr.DataArray) -> bool:
    """Compare by label where there are labels: a selection from a fit cuts its data too."""
    now = labelled(variable.get_value(borrow=True), model, variable, model.coords)
    if isinstance(now, xr.DataArray):
        now = by_label(now, kept)
        return now is not None and now.variable.broadcast_equals(kept.variable)
    return np.array_equal(np.squeeze(now), kept.values.squeeze(), equal_nan=True)
