"""Tables whose rows, with the weights that they state, are no draws from the posterior."""

import re
from collections.abc import Hashable, Mapping

import numpy as np

from arviz_spin.adapters.tables.writers import Roles

# The column that is added for the log weights that do give the posterior.
TRUE_WEIGHTS = "posterior_log_weight"
_NO_DRAWS = re.compile(
    r"^# ?sampler=(grid|gridmax|apriori|star|snake|list|latin_hypercube|maxlike|minuit|test)\b",
    re.MULTILINE,
)
# Cobaya writes eight digits.
_ROUNDING = 1e-4


def true_log_weights(
    roles: Roles, columns: Mapping[Hashable, np.ndarray]
) -> tuple[np.ndarray, str] | None:
    """Return log weights and a sentence on them, where a table's own are only one factor."""
    numbers = {name: column for name, column in columns.items() if column.dtype.kind in "iuf"}
    with np.errstate(all="ignore"):
        if "Cobaya" in roles.writers:
            return _cooled(numbers)
        if "CosmoSIS" in roles.writers and "log_weight" in numbers:
            for old, as_log in ("old_weight", np.log), ("old_log_weight", np.asarray):
                if old in numbers:
                    note = f"{TRUE_WEIGHTS!r} combines 'log_weight' with {old!r}."
                    return numbers["log_weight"] + as_log(numbers[old]), note
    return None


def why_weights_are_needed(roles: Roles, about: str) -> str | None:
    """Word the refusal for rows that are no posterior draws until the call weighs them."""
    if roles.weights:
        return None
    if "nested sampling" in roles.writers:
        return (
            "'logL_birth' shows that the rows are nested sampling's dead points, which need "
            "weights. Pass the sampler's in `weights`, or `weights=False` if the rows have been "
            "resampled already."
        )
    if sampler := _NO_DRAWS.search(about):
        return (
            f"The rows come from CosmoSIS's sampler {sampler[1]!r}, and are no posterior draws. "
            "Weigh them, as `log_weights='post'` does for a grid, or pass `weights=False` to count "
            "every row once."
        )
    return None


def _cooled(columns: Mapping[Hashable, np.ndarray]) -> tuple[np.ndarray, str] | None:
    """Undo a temperature, by which Cobaya divides `minuslogpost` but not its two parts."""
    if not {"weight", "minuslogpost", "minuslogprior", "chi2"} <= columns.keys():
        return None
    tempered, true = columns["minuslogpost"], columns["minuslogprior"] + columns["chi2"] / 2
    temperature = true @ tempered / (tempered @ tempered)
    is_constant = np.allclose(true, temperature * tempered, _ROUNDING, _ROUNDING)
    if not (is_constant and np.ptp(tempered) and abs(temperature - 1) > _ROUNDING):
        return None
    note = f"The chain ran at temperature {temperature:.4g}, which {TRUE_WEIGHTS!r} undoes."
    return np.log(columns["weight"]) + tempered - true, note
