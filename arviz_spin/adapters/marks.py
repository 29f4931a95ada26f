"""What draws say about themselves in attributes, encodings and coordinates.

Results of `read_draws` and fits after `add_gradients` carry these marks, and users save them. So
their spellings are a stored format, and only this file knows them.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

# Coordinates with these roles weigh the draws unless the call says otherwise.
WEIGHTS, LOG_WEIGHTS = "weights", "log_weights"
# A parameter whose name suggests weights, in a layout that does not settle it.
PERHAPS_WEIGHTS = "perhaps_weights"
# A boolean coordinate that tells draws from the NaN that fills up shorter chains.
DRAWN = "drawn"
# In `sample_stats`, as nutpie calls them: the unconstrained draws and the gradients there.
POSITION, SCORE = "unconstrained_draw", "gradient"
# The same as coordinates of Stan's draws. Their columns lie along a dimension, and a coordinate
# names each one's variable. No variable of a Stan program can end in two underscores.
STAN_POSITION, STAN_SCORE = "unconstrained_draw__", "gradient__"
STAN_COLUMN, STAN_VARIABLE, STAN_DIVERGENT = "unconstrained__", "variable__", "divergent__"

ROLE = "arviz_spin_role"
# In the encoding, which follows a selection as attributes do, but not arithmetic.
BOUNDS, GIVEN_DTYPE = "arviz_spin_bounds", "arviz_spin_dtype"
PERIODIC = "arviz_spin_periodic"
DOUBT = "arviz_spin_doubt"
# Attributes that hold text. On a coordinate: what it is, if it was a column of a table.
SET_ASIDE = "arviz_spin_set_aside"
# On the coordinate `draw`: a sentence for every result, and the error for a call without weights.
NOTE, NEEDS_WEIGHTS = "arviz_spin_note", "arviz_spin_needs_weights"
# In a file: the name of a coordinate, if netCDF would not take it.
GIVEN_NAME = "arviz_spin_name"

_Marked = xr.Variable | xr.DataArray


def role(variable: _Marked) -> str | None:
    """Return WEIGHTS, LOG_WEIGHTS, PERHAPS_WEIGHTS or None."""
    return variable.attrs.get(ROLE)


def set_role(variable: _Marked, role: str | None) -> None:
    """Give a variable one of the roles, unless that is None."""
    if role is not None:
        variable.attrs[ROLE] = role


def with_role(draws: xr.Dataset, *roles: str) -> list[Hashable]:
    """Name the variables and coordinates that have one of the roles."""
    return [name for name, variable in draws.variables.items() if role(variable) in roles]


def set_text(variable: _Marked, mark: str, text: str | None) -> None:
    """Set one of the marks that hold text, unless that is None."""
    if text is not None:
        variable.attrs[mark] = text


def texts(draws: xr.Dataset, mark: str) -> dict[Hashable, str]:
    """Return the text of one of those marks, for each coordinate that has it."""
    coords = draws.coords.variables
    return {name: coord.attrs[mark] for name, coord in coords.items() if mark in coord.attrs}


def copy_marks(source: _Marked, target: _Marked) -> None:
    """Give a variable the role and the texts of one that it was made from."""
    kept = source.attrs.keys() & {ROLE, SET_ASIDE, NOTE, NEEDS_WEIGHTS}
    target.attrs.update({mark: source.attrs[mark] for mark in kept})


def carries_weights(data: object) -> bool:
    """Detect labelled draws that have a coordinate of weights."""
    coords = data.coords.variables if isinstance(data, xr.Dataset | xr.DataArray) else {}
    return any(role(coord) in (WEIGHTS, LOG_WEIGHTS) for coord in coords.values())


def bounds(variable: _Marked) -> tuple[float, float] | None:
    """Return the (lower, upper) that came with a variable's file, infinite where open."""
    return variable.encoding.get(BOUNDS)


def set_bounds(variable: _Marked, pair: tuple[float, float]) -> None:
    """Record a file's bounds. Those of a call or a model win over them."""
    variable.encoding[BOUNDS] = pair


def is_angle(variable: _Marked) -> bool:
    """Tell whether a variable's file says that it is periodic over a full turn."""
    return PERIODIC in variable.encoding


def set_angle(variable: _Marked) -> None:
    """Record that a file declares an angle."""
    variable.encoding[PERIODIC] = True


def given_dtype(variable: _Marked) -> np.dtype:
    """Return the dtype that a variable had before it was padded with NaN."""
    return variable.encoding.get(GIVEN_DTYPE, variable.dtype)


def set_given_dtype(variable: _Marked, dtype: np.dtype) -> None:
    """Record a variable's dtype from before it was padded with NaN."""
    variable.encoding[GIVEN_DTYPE] = dtype


def fallback_reason(score: Any) -> str | None:
    """Return why stored gradients must not be used, if `add_gradients` found a reason."""
    return getattr(score, "attrs", {}).get(DOUBT)


def set_fallback_reason(score: _Marked, reason: str | None) -> None:
    """Store with gradients why they must not be used, unless that is None."""
    if reason is not None:
        score.attrs[DOUBT] = reason


def drawn_name(name: Hashable) -> str:
    """Name the coordinate that, like DRAWN, marks which entries of one variable are draws."""
    return f"{DRAWN}:{name}"


def marks_draws(name: Hashable, draws: xr.Dataset) -> bool:
    """Tell whether a coordinate is one of those that mark which entries are draws."""
    return str(name).partition(":")[0] == DRAWN and draws.variables[name].dtype == bool


def without_drawn(draws: xr.Dataset) -> tuple[xr.Dataset, dict[Hashable, xr.Variable]]:
    """Take out the marks of which entries are draws: by variable, and under None that for all."""
    markers = [name for name in draws.coords if marks_draws(name, draws)]
    if not markers:
        return draws, {}
    names = {DRAWN: None} | {drawn_name(name): name for name in draws.data_vars}
    drawn = {name: draws.variables[marker] for marker, name in names.items() if marker in markers}
    return draws.drop_vars(markers), drawn


def drawn_entries(name: Hashable, draws: xr.Dataset) -> xr.Variable | None:
    """Return which entries of a variable are draws, or None if all are."""
    for marker in drawn_name(name), DRAWN:
        marked = marker in draws.variables and marks_draws(marker, draws)
        if marked and set(draws.variables[marker].dims) <= set(draws.variables[name].dims):
            return draws.variables[marker]
    return None
