"""The data that a model had for a fit, which `pm.set_data` may have replaced since."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from arviz_spin.adapters.fit import Fit
from arviz_spin.models.pymc.alignment import as_fitted, as_stored, stored_constants


class Data(NamedTuple):
    """All that `pm.set_data` changes. The model itself is only ever read."""

    values: Mapping[Any, np.ndarray]  # of each of the `shared_variables`
    coords: Mapping[Any, Any]
    is_restored: bool = False  # whether all data are the fit's copy, rather than the model's own


def shared_variables(model: Any) -> list[Any]:
    """List the model's dense `pm.Data`, and the lengths of its dimensions that can change."""
    variables = dict.fromkeys([*model.data_vars, *model.dim_lengths.values()])
    shared = [variable for variable in variables if hasattr(variable, "get_value")]
    return [x for x in shared if isinstance(x.get_value(borrow=True), np.ndarray | np.generic)]


def candidates(model: Any, fit: Fit) -> list[Data]:
    """Return the data that a fit stores and those that the model has now, the likelier first.

    The model's come first if the fit lacks some, or if it may be a selection, which cuts its data.
    """
    values = {variable: variable.get_value() for variable in shared_variables(model)}
    current = Data(values, dict(model.coords))
    arrays = stored_observations(model, fit.groups)
    arrays |= stored_constants(model, fit.groups.get("constant_data", {}))
    sampled = [fit.draws[rv.name] for rv in model.free_RVs if rv.name in fit.draws]
    stored, coords = as_stored(model, arrays, sampled)
    stored = {x: stored[x] for x in values if x.type.is_valid_value(stored.get(x))}
    data = [variable for variable in model.data_vars if variable in values]
    is_complete = all(variable in stored for variable in data)
    restored = Data(values | stored, coords, is_complete)
    if is_complete and not all(_is_among(stored[x], values[x]) for x in data):
        return [restored, current]
    return [current, restored]


def differ_from_stored(model: Any, data: Data, groups: Mapping) -> bool:
    """Compare the data and observations that the model is evaluated with to the fit's copy."""
    from pymc.backends.arviz import find_observations

    if not data.is_restored and as_fitted(model, groups.get("constant_data", {}))[0]:
        return True
    kept = groups.get("observed_data", {})
    return not all(
        np.array_equal(np.squeeze(now), kept[name].values.squeeze(), equal_nan=True)
        for name, now in (find_observations(model) if kept else {}).items()
        # Observations that are constants cannot have been restored.
        if name in kept and (not data.is_restored or hasattr(_observed(model, name), "data"))
    )


def stored_observations(model: Any, groups: Mapping) -> dict[Any, xr.DataArray]:
    """Find the `pm.Data` that a fit stores under the name of the variable that observes it."""
    kept = groups.get("observed_data", {})
    arrays = {_observed(model, rv.name): kept.get(rv.name) for rv in model.observed_RVs}
    return {
        data: array
        for data, array in arrays.items()
        if hasattr(data, "get_value") and isinstance(array, xr.DataArray)
    }


def _observed(model: Any, name: str) -> Any:
    """Return a variable's observations as they were before PyMC cast them to its type."""
    value = model.rvs_to_values.get(model[name])
    op = getattr(getattr(value, "owner", None), "op", None)
    return value.owner.inputs[0] if type(getattr(op, "scalar_op", op)).__name__ == "Cast" else value


def _is_among(part: np.ndarray, whole: np.ndarray) -> bool:
    return np.array_equal(part, whole, equal_nan=True) or bool(np.isin(part, whole).all())
