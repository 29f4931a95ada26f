"""The gradient of a PyMC model's log density at a fit's draws, and whether it belongs to them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.adapters import marks
from arviz_spin.adapters.fit import Fit
from arviz_spin.adapters.gradients import Gradients
from arviz_spin.adapters.matching import by_label
from arviz_spin.adapters.padding import DIMS
from arviz_spin.core.control_variates.guards import check_dimension
from arviz_spin.models.pymc.alignment import as_fitted
from arviz_spin.models.pymc.density import Density, density_of, free_variables
from arviz_spin.models.pymc.discontinuities import has_discontinuity
from arviz_spin.models.pymc.free_draws import free_draws

_CHANGED = "so the model or its data have changed since"
# PyMC's name and nutpie's. NumPyro's has the other sign.
_LP_NAMES = ("lp", "logp")
# The log densities agree if this share of them does: a draw on a bound does not transform back.
_LP_SHARE = 0.9
# A posterior that has moved by a thousandth of its sd changes the log density by about this.
_LP_TOLERANCE = 1e-3
# A log density is a long sum, and is off by up to so many roundings.
_ROUNDINGS = 16
# pymc-extras adds these groups to the results of Pathfinder and of Laplace's method.
_APPROXIMATE_GROUPS = ("pathfinder", "optimizer_result")
# What PyMC's own code raises for data of the wrong shape, or a matrix that it cannot factor.
_FAILURES = (ValueError, IndexError, AssertionError, ArithmeticError)


def gradients_at_draws(model: Any, centred: Mapping, fit: Fit) -> Gradients:
    """Evaluate a PyMC model at each draw of its posterior. `centred` is as for `free_draws`.

    The gradient is in the continuous variables, given the draw's discrete ones, and includes the
    transforms' Jacobian. Where the model cannot be evaluated at these draws, the arrays are NaN
    and the fallback reason says why.
    """
    posterior = fit.draws
    if not set(DIMS) <= set(posterior.dims):
        raise ValueError(
            "Gradients need a posterior with the dimensions 'chain' and 'draw'. Pass the fit as "
            "the sampler returned it, and select with `coords`."
        )
    shape = posterior.sizes["chain"], posterior.sizes["draw"]
    continuous, discrete = free_variables(model)
    sizes = [posterior[rv.name].size for rv in continuous if rv.name in posterior]
    check_dimension(sum(sizes) // (shape[0] * shape[1]))
    draws = free_draws(model, centred, [*continuous, *discrete], posterior)
    density = density_of(model)
    pair = list(np.full((2, *shape), np.nan))
    try:
        if (reason := _misshapen(density, draws)) is None:
            with np.errstate(all="ignore"):
                at_draws = _Evaluation(density, draws)
                reason = _approximate(fit) or at_draws.fallback_reason(model, fit)
            pair = [at_draws.position, at_draws.score]
    except _FAILURES as error:
        first_line = str(error).partition("\n")[0]
        reason = f"the model fails at the draws ({first_line}), {_CHANGED}"
    labels = {dim: posterior.indexes[dim] for dim in DIMS if dim in posterior.indexes}
    arrays = [xr.DataArray(x.reshape(*shape, -1), labels, (*DIMS, "coordinate")) for x in pair]
    return Gradients.of_pair(arrays, posterior).unless(reason)


class _Evaluation:
    """A model evaluated at the draws, which are pooled over chains."""

    def __init__(self, density: Density, draws: list[np.ndarray]) -> None:
        values = density.unconstrained(draws)
        continuous, self._discrete = values[: density.n_continuous], values[density.n_continuous :]
        self._density, self._shapes = density, [value.shape[1:] for value in continuous]
        flat = [value.reshape(len(value), -1) for value in continuous]
        self._splits = np.cumsum([value.shape[1] for value in flat])[:-1]
        self.position = np.concatenate(flat, axis=1, dtype=np.float64)
        self.log_density, self.score = density.at(values, self.position.shape[1])
        self._epsilon = max(_epsilon(array.dtype) for array in (*draws, *density.variables))

    def fallback_reason(self, model: Any, fit: Fit) -> str | None:
        """Say why these gradients do not belong to the fit's draws, or return None if they do."""
        if not (np.isfinite(self.log_density).all() and np.isfinite(self.score).all()):
            return "the model's log density or its gradient is not finite at some draws"
        stored = _stored_log_density(fit)
        if stored is None or not self._agrees_with(stored):
            # With discrete variables `lp` may date from before they moved, and proves nothing.
            if stored is not None and not self._discrete:
                return f"the model's log density differs from the fit's `lp`, {_CHANGED}"
            if _has_other_data(model, fit.groups):
                return "the model's data differ from those stored in the fit"
        rounding = self._rounding(self._epsilon)
        if has_discontinuity(self._near, self.position, self.log_density, self.score, rounding):
            return (
                "the model's density ends or jumps next to the draws (a wall: a Potential, a bound "
                "without a transform, one that the data set, or an angle that passes through ±π)"
            )
        return None

    def _rounding(self, epsilon: float) -> float:
        return _ROUNDINGS * epsilon * float(np.abs(self.log_density).max())

    def _agrees_with(self, stored: np.ndarray) -> bool:
        """Tell whether the log densities equal the sampler's, up to a constant and a sign."""
        gaps = np.array([self.log_density - stored, self.log_density + stored])
        spread = np.quantile(np.abs(gaps - np.median(gaps, axis=1)[:, None]), _LP_SHARE, axis=1)
        rounding = self._rounding(max(self._epsilon, _epsilon(stored.dtype)))
        return bool(spread.min() <= _LP_TOLERANCE + rounding)

    def _near(self, position: np.ndarray, origin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Evaluate at other positions, with the discrete values of the draws `origin`."""
        parts = zip(np.split(position, self._splits, axis=1), self._shapes, strict=True)
        values = [part.reshape(len(part), *shape) for part, shape in parts]
        values += [value[origin] for value in self._discrete]
        return self._density.at(values, position.shape[1], tolerated=_FAILURES)


def _epsilon(dtype: Any) -> float:
    return float(np.finfo(dtype).eps) if np.dtype(dtype).kind == "f" else 0.0


def _misshapen(density: Density, draws: list[np.ndarray]) -> str | None:
    for rv, shape, array in zip(density.variables, density.shapes(), draws, strict=True):
        if array.shape[1:] != shape:
            return (
                f"{rv.name!r} has the shape {shape} in the model and {array.shape[1:]} in the fit, "
                "so the model has changed since, or the fit is a selection"
            )
    return None


def _approximate(fit: Fit) -> str | None:
    """Recognise the result of an approximation. PyMC marks it only by the lack of a sampler."""
    unsampled = (
        fit.draws.attrs.get("inference_library") == "pymc"
        and not {"sampling_time", "tuning_steps"} & set(fit.draws.attrs)
        and set(getattr(fit.stats, "data_vars", ())) <= {marks.POSITION, marks.SCORE}
    )
    if unsampled or any(name in fit.groups for name in _APPROXIMATE_GROUPS):
        return "the draws come from an approximation, such as ADVI or Pathfinder, not a sampler"
    return None


def _stored_log_density(fit: Fit) -> np.ndarray | None:
    """Return the sampler's log density at each draw, matched by label, if the fit has it."""
    stored = next((fit.stats[name] for name in _LP_NAMES if name in fit.stats), None)
    if stored is None or set(stored.dims) != set(DIMS):
        return None
    matched = by_label(stored.transpose(*DIMS), fit.draws)
    return matched.values.ravel() if matched is not None and np.isfinite(matched).all() else None


def _has_other_data(model: Any, groups: Mapping) -> bool:
    """Compare the model's data and observations with the fit's copy of them."""
    from pymc.backends.arviz import find_observations

    kept = groups.get("observed_data", {})
    return bool(as_fitted(model, groups.get("constant_data", {}))[0]) or not all(
        np.array_equal(np.squeeze(now), kept[name].values.squeeze(), equal_nan=True)
        for name, now in (find_observations(model) if kept else {}).items()
        if name in kept
    )
