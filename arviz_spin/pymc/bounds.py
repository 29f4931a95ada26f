"""Bounds read from a PyMC model, for the groups and variables that they hold for."""

import sys
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from arviz_spin.adapters.bounds import ModelBounds, Pair
from arviz_spin.errors import warn
from arviz_spin.pymc.alignment import aligned, in_memory, labelled, respected
from arviz_spin.pymc.support import OPEN, support, transform_range, wraps_around

if TYPE_CHECKING:
    from pymc import Model

# A sampler works through the transforms. Forward draws ignore them.
_SAMPLED_GROUP = "posterior"
_FORWARD_GROUPS = ("prior", "prior_predictive", "posterior_predictive", "predictions")


def bounds_from_model(model: "Model") -> dict[str, Pair]:
    """Read the bounds of a PyMC model's variables.

    Parameters
    ----------
    model : pymc.Model
        The model. Nothing is sampled or compiled, and it is not changed.

    Returns
    -------
    dict
        ``{name: (lower, upper)}`` for each random variable, free or observed. An end is None if
        it is open, a float if all elements share it, and otherwise an array that broadcasts
        against the variable and is infinite where that element is open.

    Notes
    -----
    An end that depends on another random variable is open, and so are both ends of an angle.
    Deterministics are not listed, which leaves them open. `pm.Data` counts at its current value.

    These are the bounds of the posterior. A transform that is tighter than its distribution, such
    as a log transform on a normal, does not bind prior draws; ``model=`` allows for that.

    Examples
    --------
    >>> import pymc as pm
    >>> import arviz_spin
    >>> with pm.Model() as model:
    ...     scale = pm.HalfNormal("scale")
    ...     share = pm.Beta("share", 2, 2)
    ...     below = pm.Uniform("below", -1, scale)
    >>> arviz_spin.bounds_from_model(model)
    {'scale': (0.0, None), 'share': (0.0, 1.0), 'below': (-1.0, None)}
    """
    check_model(model)
    return ModelBounds({rv.name: _pair(model, rv, sampled=True) for rv in model.basic_RVs})


def bounds_for_group(
    model: Any, group: str | None, draws: xr.Dataset, whole: Any = None, groups: Any = None
) -> dict[str, Pair]:
    """Find the bounds that hold for a group's draws; None stands for an unknown group.

    The ends are aligned with the draws, and a variable whose draws contradict the model is left
    out: the model may have changed since the fit, or be another fit's. Lazy draws are never read
    for this; they get the bounds that hold without looking. Without a model, that of the
    enclosing ``with`` block counts; False stands for none.
    """
    if model is None and "pymc" in sys.modules:
        model = sys.modules["pymc"].Model.get_context(error_if_none=False)
    if model is None or model is False:
        return {}
    check_model(model)
    kind = group and group.removeprefix("warmup_")
    if kind not in (None, _SAMPLED_GROUP, *_FORWARD_GROUPS):
        return {}
    wanted = [rv for rv in model.basic_RVs if rv.name in draws.data_vars]
    pairs = {rv.name: _pair_in_group(model, rv, kind, draws[rv.name]) for rv in wanted}
    return {name: pair for name, pair in pairs.items() if any(end is not None for end in pair)}


def check_model(model: object) -> None:
    """Refuse anything but a PyMC model, without importing PyMC."""
    pymc = sys.modules.get("pymc")
    if pymc is None or not isinstance(model, getattr(pymc.model.core, "BaseModel", pymc.Model)):
        raise TypeError(
            f"`model` must be a pymc.Model, not {type(model).__name__}. To give bounds yourself, "
            "pass bounds={'name': (lower, upper)}."
        )


def _pair(model: "Model", rv: Any, *, sampled: bool) -> Pair:
    transform = model.rvs_to_transforms.get(rv)
    if wraps_around(transform):
        return None, None
    try:
        confined = transform_range(transform, rv) if sampled and rv in model.free_RVs else OPEN
        ends = support(rv, set(model.basic_RVs)).within(confined)
    except Exception as error:  # Users' ops and transforms may raise anything.
        warn(f"Could not read the bounds of {rv.name!r} ({error!r}); give them in `bounds`.")
        return None, None
    lower, upper = (_positional(end, rv) for end in ends)
    # A point mass has no interval to bound, and NaN is no bound.
    proper = lower < upper
    return _simplest(np.where(proper, lower, -np.inf)), _simplest(np.where(proper, upper, np.inf))


def _positional(end: Any, rv: Any) -> np.ndarray:
    """Put the axes of an end from `pymc.dims` in the variable's order."""
    if isinstance(end, xr.DataArray):
        end = end.expand_dims([dim for dim in rv.type.dims if dim not in end.dims])
        end = end.transpose(*rv.type.dims)
    return np.asarray(end, dtype=float)


def _simplest(end: np.ndarray) -> float | np.ndarray | None:
    if np.isinf(end).all():
        return None
    return float(end.flat[0]) if (end == end.flat[0]).all() else end


def _pair_in_group(model: "Model", rv: Any, kind: str | None, draws: xr.DataArray) -> Pair:
    """Take the tightest of the group's possible bounds that the draws respect."""
    if kind is not None:
        candidates = [kind == _SAMPLED_GROUP]
    elif in_memory(draws):
        candidates = [True, False]
    else:
        # Unseen draws may be the prior's, or an observed variable's log likelihood.
        candidates = [False] if rv in model.free_RVs else []
    for sampled in candidates:
        lower, upper = (labelled(end, model, rv) for end in _pair(model, rv, sampled=sampled))
        pair = aligned(lower, rv, draws), aligned(upper, rv, draws)
        if respected(pair, draws):
            return pair
    return None, None
