"""The columns of the summary table, apart from the diagnostics."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from arviz_spin.adapters.fit import Fit
from arviz_spin.core.columns import POINT_ESTIMATES, Column
from arviz_spin.core.estimation import Needs
from arviz_spin.core.marginal import Marginal
from arviz_spin.core.regions.valleys import spans_gap
from arviz_spin.errors import check_names


def point_estimates(asked: Any) -> dict[str, Column]:
    """Return the mean's column, and those of any other point estimates that are named."""
    names = np.ravel(asked).tolist()
    check_names("point_estimate", names, (*POINT_ESTIMATES, None))
    return {name: column for name, column in POINT_ESTIMATES.items() if name in ("mean", *names)}


def end_names(stem: str, probs: Sequence[float]) -> list[str]:
    """Name the columns of intervals, as in ``spin94_lb`` and ``spin94_ub``."""
    percents = (f"{(100 * Decimal(repr(prob))).normalize():f}" for prob in probs)
    return [f"{stem}{percent}_{side}" for percent in percents for side in ("lb", "ub")]


def gap_flag(kind: str, probs: Sequence[float]) -> Column:
    """Return the column that tells whether any interval spans a clear gap between modes."""

    def compute(marginal: Marginal) -> np.ndarray:
        values, support = marginal.uncorrected.values, marginal.uncorrected.support
        by_prob = marginal.estimates(kind, probs).ends.swapaxes(0, 1)
        return np.any([spans_gap(values, support, ends) for ends in by_prob], axis=0)

    return Column(compute)


def probabilities(ref_val: Any, rope: Any, fit: Fit) -> dict[str, Column]:
    """Return the columns ``p_above`` and ``p_rope``, as far as they are asked for."""
    columns = {}
    if ref_val is not None:
        above = np.nextafter(_by_variable("ref_val", ref_val, fit, ()), np.inf)
        columns["p_above"] = _probability(above, np.full(len(above), np.inf))
    if rope is not None:
        columns["p_rope"] = _probability(*_by_variable("rope", rope, fit, (2,)).T)
    return columns


def _probability(lower: np.ndarray, upper: np.ndarray) -> Column:
    """Return the column of the probability of each variable's closed range."""

    def compute(marginal: Marginal) -> np.ndarray:
        variables = marginal.draws.origin["variable"]
        return marginal.probability(lower[variables], upper[variables])

    return Column(compute, needs=Needs.ORDER)


def _by_variable(keyword: str, given: Any, fit: Fit, shape: tuple[int, ...]) -> np.ndarray:
    """Return the number or pair of each variable, or NaN if a dict leaves it out."""
    selected = list(fit.draws.data_vars)
    named = given if isinstance(given, Mapping) else dict.fromkeys(selected, given)
    check_names(f"variable in `{keyword}`", named, dict.fromkeys([*selected, *fit.names]))
    table = np.full((len(selected), *shape), np.nan)
    for number, name in enumerate(selected):
        if (value := named.get(name)) is None:
            continue
        values = np.asarray(_opened(value) if shape else value)
        if values.dtype.kind not in "biuf" or values.shape != shape or np.isnan(values).any():
            form = "a pair (lower, upper)" if shape else "a number"
            raise ValueError(
                f"`{keyword}` must be {form}, or a dict of them by variable, not {value!r}."
            )
        if shape and values[0] > values[1] and name not in fit.angles:
            raise ValueError(f"`{keyword}` is in the wrong order: {value!r}. Pass (lower, upper).")
        # Draws of single precision that equal 0.1 are not above it.
        stored = fit.draws.variables[name].dtype
        with np.errstate(over="ignore"):
            table[number] = values.astype(stored) if stored.kind == "f" else values
    return table


def _opened(pair: Any) -> Any:
    """Let None stand for an open end, as in `bounds`."""
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        return pair
    return [side * np.inf if end is None else end for end, side in zip(pair, (-1, 1), strict=True)]
