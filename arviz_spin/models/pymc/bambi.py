"""The likelihood that Bambi predicts from. It stores each point's parameters in the posterior."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.adapters.fit import Fit
from arviz_spin.adapters.padding import DIMS
from arviz_spin.adapters.sources import rows_in
from arviz_spin.engine.averaging import Likelihood
from arviz_spin.errors import NoLikelihoodError
from arviz_spin.models.pymc.graph import class_names
from arviz_spin.models.pymc.pointwise import pointwise_of
from arviz_spin.models.pymc.predictive import points_of

_POINTS = "__obs__"


def likelihoods(model: Any, fit: Fit, whole: Fit, posterior: Fit) -> Iterator[Likelihood]:
    """Return the likelihood of the one variable of `fit`, if it is the response."""
    family, stored = model.family, posterior.draws
    term = getattr(model, "response_term", None) or model.response_component.term
    if fit.form.is_named and (term.alias or term.name) not in fit.draws.data_vars:
        raise NoLikelihoodError
    components = model.parameters if hasattr(model, "parameters") else model.components
    rows, fixed, drawn = rows_in(fit, posterior), {}, {}
    for name in family.likelihood.params:
        if (alias := components[name].alias or name) in stored:
            array = stored[alias].transpose(*DIMS, _POINTS, ..., missing_dims="ignore").values
            drawn[name] = array.reshape(-1, *array.shape[2:])
        elif isinstance(prior := getattr(components[name], "prior", None), int | float):
            fixed[name] = np.asarray(prior)
        else:
            raise NoLikelihoodError(f"the posterior lacks {alias!r}, which `predict` adds to it")
    if _POINTS not in stored.dims:
        raise NoLikelihoodError("the posterior lacks the parameters of each point")
    if "BinomialBaseFamily" in class_names(family):
        trials = term.data[:, 1].astype(int)
        fixed["n"] = trials[0] if np.ptp(trials) == 0 else trials
        if np.ptp(trials) and len(trials) != stored.sizes[_POINTS]:
            raise NoLikelihoodError("Bambi does not keep the trials of new data")

    def parameters_at(draw: int) -> dict[str, np.ndarray]:
        parameters = fixed | {name: array[rows[draw]] for name, array in drawn.items()}
        return getattr(family, "transform_kwargs", dict)(parameters)

    forms = tuple(
        (name, np.asarray(value).dtype.name, tuple(1 if n == 1 else None for n in np.shape(value)))
        for name, value in parameters_at(0).items()
    )
    pointwise = pointwise_of(model.backend.model, forms, lambda: _response(family, term, forms))
    numbers = xr.DataArray(np.arange(stored.sizes[_POINTS]), {_POINTS: stored[_POINTS]}, _POINTS)
    if (points := points_of(numbers, pointwise.rv, fit, whole)) is None:
        return iter(())
    bound = pointwise.likelihood({}, numbers.shape, points, lambda i: parameters_at(i).values())
    return iter([bound])


def _response(family: Any, term: Any, forms: tuple) -> tuple[Any, list[Any]]:
    """Build the distribution that `predict` draws from, which knows no censoring or weights."""
    import pymc as pm
    import pytensor.tensor as pt
    from bambi.families.family import get_response_dist

    parameters = {name: pt.tensor(dtype=dtype, shape=shape) for name, dtype, shape in forms}
    response = get_response_dist(family).dist(**parameters)
    if term.is_constrained:
        lower, upper = (end if np.isfinite(end) else None for end in term.data[0, 1:])
        response = pm.Truncated.dist(response, lower=lower, upper=upper)
    return response, list(parameters.values())
