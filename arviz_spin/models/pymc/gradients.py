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
from arviz_spin.models.pymc.data import Data, candidates, differ_from_stored
from arviz_spin.models.pymc.density import Density, density_of, free_variables
from arviz_spin.models.pymc.discontinuities import has_discontinuity
from arviz_spin.models.pymc.free_draws import free_draws

_CHANGED = "so the model or its data have changed since"
# PyMC's name and nutpie's. NumPyro's has the other sign.
_LP_NAMES = ("lp", "logp")
# Statistics of Slice and of the Metropolis steps, which move a draw after its `lp` was recorded.
_OTHER_STEPS = ("nstep_in", "scaling")
# So many draws are evaluated twice, to see whether the log density is random.
_N_REPEATED = 10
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
    and the fallback reason says why. The data are those that the fit was made with.
    """
    posterior = fit.draws
    if not set(DIMS) <= set(posterior.dims):
        raise ValueError(
            "Gradients need a posterior with the dimensions 'chain' and 'draw'. Pass the fit as "
            "the sampler returned it, and select with `coords`; or pass that as `fit`."
        )
    shape = posterior.sizes["chain"], posterior.sizes["draw"]
    continuous, discrete = free_variables(model)
    sizes = [posterior[rv.name].size for rv in continuous if rv.name in posterior]
    check_dimension(sum(sizes) // (shape[0] * shape[1]))
    # With discrete variables `lp` may date from before they moved, and proves nothing.
    lp = None if discrete else _stored_log_density(fit)
    evaluations = (
        _Evaluation(model, centred, fit, data, lp)
        # Only `lp` can show that the less likely data are the right ones.
        for data in candidates(model, fit)[: 1 if lp is None else None]
    )
    with np.errstate(all="ignore"):
        at_draws = next(evaluations)
        if at_draws.mismatch:
            at_draws = next((other for other in evaluations if not other.mismatch), at_draws)
        reason = _approximate(fit) or at_draws.mismatch or at_draws.wall()
    labels = {dim: posterior.indexes[dim] for dim in DIMS if dim in posterior.indexes}
    arrays = [
        xr.DataArray(array.reshape(*shape, -1), labels, (*DIMS, "coordinate"))
        for array in (at_draws.position, at_draws.score)
    ]
    return Gradients.of_pair(arrays, posterior).unless(reason)


class _Evaluation:
    """A model with some data, evaluated at the draws, which are pooled over chains.

    `mismatch` says why its density is not that of the draws, or is None.
    """

    def __init__(
        self, model: Any, centred: Mapping, fit: Fit, data: Data, lp: np.ndarray | None
    ) -> None:
        continuous, discrete = free_variables(model)
        draws = free_draws(model, centred, [*continuous, *discrete], fit.draws, data.coords)
        self._density, self._data = density_of(model), data
        self.position = self.score = np.full((len(draws[0]), 1), np.nan)
        try:
            self.mismatch = _misshapen(self._density, draws, data) or self._evaluate(
                model, draws, lp
            )
            if lp is None and not self.mismatch and differ_from_stored(model, data, fit.groups):
                self.mismatch = "the model's data differ from those stored in the fit"
        except _FAILURES as error:
            first_line = str(error).partition("\n")[0]
            self.mismatch = f"the model fails at the draws ({first_line}), {_CHANGED}"

    def wall(self) -> str | None:
        """Return the fallback reason for a discontinuity next to the draws, if there is one."""
        rounding = self._rounding(self._epsilon)
        if has_discontinuity(self._near, self.position, self.log_density, self.score, rounding):
            return (
                "the model's density ends or jumps next to the draws (a wall: a Potential, a bound "
                "without a transform, one that the data set, or an angle that passes through ±π)"
            )
        return None

    def _evaluate(self, model: Any, draws: list[np.ndarray], lp: np.ndarray | None) -> str | None:
        """Compute the position, log density and score, and return what is amiss with them."""
        density = self._density
        values = density.unconstrained(draws, self._data)
        density.try_in_python(model, values, self._data)
        continuous, self._discrete = values[: density.n_continuous], values[density.n_continuous :]
        self._shapes = [value.shape[1:] for value in continuous]
        flat = [value.reshape(len(value), -1) for value in continuous]
        self._splits = np.cumsum([value.shape[1] for value in flat])[:-1]
        position = np.concatenate(flat, axis=1, dtype=np.float64)
        self.log_density, self.score = density.at(values, self._data, position.shape[1])
        self.position = position
        self._epsilon = max(_epsilon(array.dtype) for array in (*draws, *density.variables))

        if not (np.isfinite(self.log_density).all() and np.isfinite(self.score).all()):
            return "the model's log density or its gradient is not finite at some draws"
        repeated = np.arange(min(len(position), _N_REPEATED))
        change = self._near(position[repeated], repeated)[0] - self.log_density[repeated]
        if np.abs(change).max() > _LP_TOLERANCE + self._rounding(self._epsilon):
            return "the model's log density is random, as with a Minibatch or a Simulator"
        if lp is not None and not self._agrees_with(lp):
            return f"the model's log density differs from the fit's `lp`, {_CHANGED}"
        return None

    def _rounding(self, epsilon: float) -> float:
        return _ROUNDINGS * epsilon * float(np.abs(self.log_density).max())

    def _agrees_with(self, stored: np.ndarray) -> bool:
        """Tell whether the log densities equal the sampler's, up to a constant and a sign."""
        gaps = np.array([self.log_density - stored, self.log_density + stored])
        gaps = gaps[:, np.isfinite(stored)]
        spread = np.quantile(np.abs(gaps - np.median(gaps, axis=1)[:, None]), _LP_SHARE, axis=1)
        rounding = self._rounding(max(self._epsilon, _epsilon(stored.dtype)))
        return bool(spread.min() <= _LP_TOLERANCE + rounding)

    def _near(self, position: np.ndarray, origin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Evaluate at other positions, with the discrete values of the draws `origin`."""
        parts = zip(np.split(position, self._splits, axis=1), self._shapes, strict=True)
        values = [part.reshape(len(part), *shape) for part, shape in parts]
        values += [value[origin] for value in self._discrete]
        return self._density.at(values, self._data, position.shape[1], tolerated=_FAILURES)


def _epsilon(dtype: Any) -> float:
    return float(np.finfo(dtype).eps) if np.dtype(dtype).kind == "f" else 0.0


def _misshapen(density: Density, draws: list[np.ndarray], data: Data) -> str | None:
    for rv, shape, array in zip(density.variables, density.shapes(data), draws, strict=True):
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
    reason = "the draws come from an approximation, such as ADVI or Pathfinder, not a sampler"
    if any(name in fit.groups for name in _APPROXIMATE_GROUPS):
        return reason
    return f"{reason}; or from SMC, which only the whole fit shows" if unsampled else None


def _stored_log_density(fit: Fit) -> np.ndarray | None:
    """Return the sampler's log density at each draw, or NaN where it recorded another point's.

    The result is None if that leaves nothing to compare with.
    """
    stats = fit.stats
    stored = next((stats[name] for name in _LP_NAMES if name in stats), None)
    if stored is None or any(name in stats for name in _OTHER_STEPS):
        return None
    if "accepted" in stats:  # HamiltonianMC records the proposal's.
        stored = stored.where(stats["accepted"] > 0)
    matched = (
        by_label(stored.transpose(*DIMS), fit.draws) if set(stored.dims) == set(DIMS) else None
    )
    return matched.values.ravel() if matched is not None and np.isfinite(matched).any() else None
