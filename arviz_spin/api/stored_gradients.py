"""Keeping a model's gradients in a fit, so that they outlive the model."""

from typing import Any, TypeVar

import numpy as np
import xarray as xr

from arviz_spin.adapters import marks
from arviz_spin.adapters.fit import Fit, Form
from arviz_spin.adapters.inputs import as_dataset, groups_of, pick_group
from arviz_spin.adapters.marks import POSITION, SCORE
from arviz_spin.compat import DataTree
from arviz_spin.models import as_model
from arviz_spin.notes import reported, warn

_Fit = TypeVar("_Fit")

_STATS, _SMC_STATISTIC = "sample_stats", "log_marginal_likelihood"
_SAMPLES, _PARAMETER = ("chain", "draw"), "unconstrained_parameter"


@reported()
def add_gradients(fit: _Fit, model: Any = None) -> _Fit:
    """Store a model's gradients in its fit, so that ``method="gradient"`` needs no model later.

    Parameters
    ----------
    fit : InferenceData or DataTree
        What the sampler returned, with all of the model's free variables. It is changed in place.
    model : pymc.Model or bambi.Model, optional
        By default, that of the enclosing ``with`` block. It is evaluated with the data that the fit
        stores.

    Returns
    -------
    InferenceData or DataTree
        The same fit. Its ``sample_stats`` hold ``unconstrained_draw`` and ``gradient``, of
        dimensions (chain, draw, unconstrained_parameter), as nutpie stores them.

    Warns
    -----
    SpinWarning
        If the gradients do not belong to the draws, as when the model has changed. The
        reason is stored with them, and ``method="gradient"`` then gives the smooth interval.
        Gradients that were stored earlier without such a reason are kept instead.

    Examples
    --------
    >>> import numpy as np
    >>> import pymc as pm
    >>> import xarray as xr
    >>> import arviz_spin
    >>> with pm.Model() as model:
    ...     mu = pm.Normal("mu")
    >>> draws = np.random.default_rng(0).normal(size=(2, 500))
    >>> fit = {"posterior": xr.Dataset({"mu": (("chain", "draw"), draws)})}
    >>> arviz_spin.add_gradients(fit, model)["sample_stats"]["gradient"].shape
    (2, 500, 1)
    """
    groups = groups_of(fit)
    if groups is None:
        raise TypeError(
            "`add_gradients` stores into a fit's groups, so pass the whole fit that the sampler "
            f"returned, not this {type(fit).__name__}."
        )
    posterior = as_dataset(pick_group(fit, "posterior")[0])
    stats = as_dataset(groups[_STATS]) if _STATS in groups else xr.Dataset()
    if _SMC_STATISTIC in stats and "draw" in stats[_SMC_STATISTIC].dims:
        raise ValueError(
            "There is no place for gradients in this fit: the `sample_stats` of PyMC 5's SMC count "
            "its stages, not its draws. Pass `model=` along with the fit instead."
        )
    gradients = as_model(model).gradients(Fit(posterior, _SAMPLES, Form(xr.Dataset), groups=groups))
    if gradients is None:
        raise ValueError("Gradients need the model: pass `model=`, or call inside `with model:`.")
    reason, shape = gradients.fallback_reason, (*gradients.rows.shape, -1)
    position, score = gradients.position.reshape(shape), gradients.score.reshape(shape)
    if reason and {POSITION, SCORE} <= set(stats) and not marks.fallback_reason(stats[SCORE]):
        warn("Kept the gradients that the fit already has: {reason}.", reason=reason)
        return fit

    stats = stats.drop_vars([POSITION, SCORE], errors="ignore")
    if not any(_PARAMETER in each.dims for each in stats.values()):
        stats = stats.drop_vars(_PARAMETER, errors="ignore")
    dims = (*_SAMPLES, _PARAMETER)
    added = xr.Dataset(
        {POSITION: (dims, position), SCORE: (dims, score)},
        {dim: posterior.coords[dim].variable for dim in _SAMPLES if dim in posterior.coords},
    )
    marks.set_fallback_reason(added.variables[SCORE], reason)
    for dim in set(added.indexes).intersection(stats.indexes):
        if not np.isin(added[dim], stats[dim]).all():
            raise ValueError(
                f"The posterior has labels of {dim!r} that `sample_stats` lacks. Select from, or "
                "relabel, all groups of the fit alike."
            )
    _store(fit, stats.assign(added.data_vars))
    if reason:
        warn('Stored the gradients, but method="gradient" will not use them: {why}.', why=reason)
    return fit


def _store(fit: Any, stats: xr.Dataset) -> None:
    if isinstance(fit, DataTree) and _STATS in fit.children:
        fit.children[_STATS].dataset = stats
    elif not hasattr(fit, "add_groups"):
        fit[_STATS] = stats
    elif _STATS in fit:
        setattr(fit, _STATS, stats)
    else:
        fit.add_groups({_STATS: stats})
