"""The gradient of a PyMC model's log density at a fit's draws, and whether it belongs to them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from arviz_spin.core.control_variates.guards import check_dimension
from arviz_spin.models.pymc.density import Density, density_of, free_variables
from arviz_spin.models.pymc.free_draws import free_draws
from arviz_spin.models.pymc.models import as_fitted, pymc_model
from arviz_spin.models.pymc.walls import has_wall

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
                run = _Run(density, draws)
                doubt = _approximate(posterior, groups) or run.doubt(built, posterior, groups)
            return Evaluated(run.position.reshape(shape), run.score.reshape(shape), doubt)
    except _FAILURES as error:
        reason = str(error).partition("\n")[0]
        doubt = f"the model fails at the draws ({reason}), {_CHANGED}"
    unknown = np.full((*shape[:2], 1), np.nan)
    return Evaluated(unknown, unknown.copy(), doubt)


class _Run:
    """A model evaluated at the draws, which are pooled over chains."""

    def __init__(self, density: Density, draws: list[np.ndarray]) -> None:
        values = density.unconstrained(draws)
        continuous, self._discrete = values[: density.n_continuous], values[density.n_continuous :]
        self._density, self._shapes = density, [each.shape[1:] for each in continuous]
        flat = [each.reshape(len(each), -1) for each in continuous]
        self._splits = np.cumsum([each.shape[1] for each in flat])[:-1]
        self.position = np.concatenate(flat, axis=1, dtype=np.float64)
        self.log_density, self.score = density.at(values, self.position.shape[1])
        dtypes = [each.dtype for each in (*draws, *density.variables)]
        self._epsilon = max(_epsilon(dtype) for dtype in dtypes)

    def doubt(self, model: Any, posterior: xr.Dataset, groups: Mapping | None) -> str | None:
        if not all(np.isfinite(each).all() for each in (self.log_density, self.score)):
            return "the model's log density or its gradient is not finite at some draws"
        stored = _stored_log_density(posterior, groups)
        if stored is None or not self._agrees_with(stored):
            # With discrete variables `lp` may date from before they moved, and proves nothing.
            if stored is not None and not self._discrete:
                return f"the model's log density differs from the fit's `lp`, {_CHANGED}"
            if _has_other_data(model, groups):
                return "the model's data differ from those stored in the fit"
        rounding = self._rounding(self._epsilon)
        if has_wall(self._near, self.position, self.log_density, self.score, rounding):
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
        values += [each[origin] for each in self._discrete]
        try:
            return self._density.at(values, position.shape[1])
        except _FAILURES:
            if len(origin) == 1:
                return np.full(1, -np.inf), np.full(position.shape, np.nan)
        singly = [self._near(position[[row]], origin[[row]]) for row in range(len(origin))]
        log_density, score = map(np.concatenate, zip(*singly, strict=True))
        return log_density, score


def _epsilon(dtype: Any) -> float:
    return float(np.finfo(dtype).eps) if np.dtype(dtype).kind == "f" else 0.0


def _misshapen(density: Density, draws: list[np.ndarray]) -> str | None:
    for rv, shape, own in zip(density.variables, density.shapes(), draws, strict=True):
        if own.shape[1:] != shape:
            return (
                f"{rv.name!r} has the shape {shape} in the model and {own.shape[1:]} in the fit, "
                "so the model has changed since, or the fit is a selection"
            )
    return None


def _approximate(posterior: xr.Dataset, groups: Mapping | None) -> str | None:
    """Recognise the result of an approximation. PyMC marks it only by the lack of a sampler."""
    names = set(groups or ())
    unsampled = (
        posterior.attrs.get("inference_library") == "pymc"
        and not {"sampling_time", "tuning_steps"} & set(posterior.attrs)
        and not (groups and "sample_stats" in names and _from_sampler(groups["sample_stats"]))
    )
    if unsampled or names.intersection(_APPROXIMATE_GROUPS):
        return "the draws come from an approximation, such as ADVI or Pathfinder, not a sampler"
    return None


def _from_sampler(stats: Any) -> bool:
    return bool(set(stats.data_vars) - {"unconstrained_draw", "gradient"})


def _stored_log_density(posterior: xr.Dataset, groups: Mapping | None) -> np.ndarray | None:
    """Return the sampler's log density at each draw, matched by label, if the fit has it."""
    stats = groups["sample_stats"] if groups and "sample_stats" in groups else {}
    stored = next((stats[name] for name in _LP_NAMES if name in stats), None)
    if stored is None or set(stored.dims) != {"chain", "draw"}:
        return None
    for dim in stored.dims:
        own, wanted = stored.get_index(dim), posterior.get_index(dim)
        if not own.equals(wanted):
            if not (own.is_unique and wanted.isin(own).all()):
                return None
            stored = stored.isel({dim: own.get_indexer(wanted)})
    values = stored.transpose("chain", "draw").values.ravel()
    return values if np.isfinite(values).all() else None


def _has_other_data(model: Any, groups: Mapping | None) -> bool:
    """Compare the model's data and observations with the fit's copy of them."""
    from pymc.backends.arviz import find_observations

    if groups and "observed_data" in groups:
        kept = groups["observed_data"]
        for name, now in find_observations(model).items():
            if name in kept and not np.array_equal(
                np.squeeze(now), kept[name].values.squeeze(), equal_nan=True
            ):
                return True
    stored = groups["constant_data"] if groups and "constant_data" in groups else None
    return bool(as_fitted(model, stored)[0])
