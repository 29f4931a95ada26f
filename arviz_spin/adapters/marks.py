"""What a table's layout says about a variable, kept in its attributes so that it travels along."""

from collections.abc import Hashable

import xarray as xr

ROLE = "arviz_spin_role"
# Coordinates with these roles weigh the draws unless the call says otherwise.
WEIGHTS, LOG_WEIGHTS = "weights", "log_weights"
# A parameter whose name suggests weights, in a layout that does not settle it.
PERHAPS_WEIGHTS = "perhaps_weights"
# (lower, upper), infinite where open. `bounds` and a model's bounds win over these. They are kept
# in the encoding, which follows a selection as attributes do, but not arithmetic.
BOUNDS = "arviz_spin_bounds"
# The coordinate that holds a call's weights, so that they follow any selection or stacking.
CARRIED = "arviz_spin:weights"
# Likewise, the row of each draw among the gradients.
NUMBERED = "arviz_spin:gradient_row"
# On stored gradients: why they do not belong to the draws.
DOUBT = "arviz_spin_doubt"


def with_role(draws: xr.Dataset, *roles: str) -> list[Hashable]:
    """Name the variables and coordinates that have one of the roles."""
    return [name for name, each in draws.variables.items() if each.attrs.get(ROLE) in roles]


def carries_weights(data: object) -> bool:
    """Tell labelled draws that have a coordinate of weights."""
    coords = data.coords.variables if isinstance(data, xr.Dataset | xr.DataArray) else {}
    return any(each.attrs.get(ROLE) in (WEIGHTS, LOG_WEIGHTS) for each in coords.values())
