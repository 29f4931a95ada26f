"""The gradient of a PyMC model's log density at a fit's draws, and whether it belongs to them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from arviz_spin.adapters.matching import by_label
from arviz_spin.core.control_variates.guards import check_dimension
from arviz_spin.models.pymc.density import Density, density_of, free_variables
from arviz_spin.models.pymc.discontinuities import has_discontinuity
from arviz_spin.models.pymc.free_draws import free_draws
from arviz_spin.models.pymc.models import as_fitted, pymc_model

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


class Evaluated(NamedTuple):
    """Unconstrained draws and gradients, both (chain, draw, d), and any reason to distrust them."""

    position: np.ndarray
    score: np.ndarray
    doubt: str | None


def from_model(model: Any, posterior: xr.Dataset, groups: Mapping[str, Any] | None) -> Evaluated:
    """Evaluate a PyMC or Bambi model at each draw of its posterior.

    The gradient is in the continuous variables, given the draw's discrete ones, and includes the
    transforms' Jacobian. `groups` are the fit's. Where the model cannot be evaluated at these
    draws, the arrays are NaN and the doubt says why.
    """
    built = pymc_model(model)
    if built is None:
        raise ValueError("Gradients need the model: pass `model=`, or call inside `with model:`.")
    if not {"chain", "draw"} <= set(posterior.dims):
        raise ValueError(
            "Gradients need a posterior with the dimensions 'chain' and 'draw'. Pass the fit as "
            "the sampler returned it, and select with `coords`."
        )
    groups = groups or {}
    shape = posterior.sizes["chain"], posterior.sizes["draw"], -1
    continuous, discrete = free_variables(built)
    sizes = [posterior[rv.name].size for rv in continuous if rv.name in posterior]
    check_dimension(sum(sizes) // (shape[0] * shape[1]))
    draws = free_draws(built if model is None else model, [*continuous, *discrete], posterior)
    density = density_of(built)
    try:
        doubt = _misshapen(density, draws)
        if doubt is None:
            with np.errstate(all="ignore"):
                run = _Evaluation(density, draws)
                doubt = _approximate(posterior, groups) or run.doubt(built, posterior, groups)
            return Evaluated(run.position.reshape(shape), run.score.reshape(shape), doubt)
    except _FAILURES as error:
        reason = str(error).partition("\n")[0]
        doubt = f"the model fails at the draws ({reason}), {_CHANGED}"
    unknown = np.full((*shape[:2], 1), np.nan)
    return Evaluated(unknown, unknown.copy(), doubt)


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

    def doubt(self, model: Any, posterior: xr.Dataset, groups: Mapping) -> str | None:
        if not (np.isfinite(self.log_density).all() and np.isfinite(self.score).all()):
            return "the model's log density or its gradient is not finite at some draws"
        stored = _stored_log_density(posterior, groups)
        if stored is None or not self._agrees_with(stored):
            # With discrete variables `lp` may date from before they moved, and proves nothing.
            if stored is not None and not self._discrete:
                return f"the model's log density differs from the fit's `lp`, {_CHANGED}"
            if _has_other_data(model, groups):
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
        """Compare up to a constant and a sign."""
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


def _approximate(posterior: xr.Dataset, groups: Mapping) -> str | None:
    """Recognise the result of an approximation. PyMC marks it only by the lack of a sampler."""
    stats = getattr(groups.get("sample_stats"), "data_vars", ())
    unsampled = (
        posterior.attrs.get("inference_library") == "pymc"
        and not {"sampling_time", "tuning_steps"} & set(posterior.attrs)
        and set(stats) <= {"unconstrained_draw", "gradient"}
    )
    if unsampled or any(name in groups for name in _APPROXIMATE_GROUPS):
        return "the draws come from an approximation, such as ADVI or Pathfinder, not a sampler"
    return None


def _stored_log_density(posterior: xr.Dataset, groups: Mapping) -> np.ndarray | None:
    """Return the sampler's log density at each draw, matched by label, if the fit has it."""
    stats = groups.get("sample_stats", {})
    stored = next((stats[name] for name in _LP_NAMES if name in stats), None)
    if stored is None or set(stored.dims) != {"chain", "draw"}:
        return None
    matched = by_label(stored.transpose("chain", "draw"), posterior)
    return matched.values.ravel() if matched is not None and np.isfinite(matched).all() else None


def _has_other_data(model: Any, groups: Mapping) -> bool:
    """Compare the model's data and observations with the fit's copy of them."""
    from pymc.backends.arviz import find_observations

    kept = groups.get("observed_data")
    return bool(as_fitted(model, groups.get("constant_data", {}))[0]) or not all(
        np.array_equal(np.squeeze(now), kept[name].values.squeeze(), equal_nan=True)
        for name, now in (find_observations(model) if kept else {}).items()
        if name in kept
    )
