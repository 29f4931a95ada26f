"""A PyMC or Bambi model as a source of bounds and gradients. Neither library is imported here."""

import sys
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np

from arviz_spin.adapters.bounds import ModelBounds, Pair
from arviz_spin.adapters.fit import Fit
from arviz_spin.adapters.gradients import Gradients
from arviz_spin.engine.averaging import Likelihood
from arviz_spin.models.model import Model
from arviz_spin.models.pymc import bambi, predictive
from arviz_spin.models.pymc.bounds import bounds_of_draws, bounds_of_variables
from arviz_spin.models.pymc.gradients import gradients_at_draws


class PyMCModel(Model):
    """A PyMC model, or the one behind a Bambi model. Bounds compile nothing."""

    def __init__(self, given: Any) -> None:
        pymc = sys.modules.get("pymc")
        is_bambi = isinstance(given, getattr(sys.modules.get("bambi"), "Model", ()))
        self.bambi = given if is_bambi else None
        if is_bambi:
            if not given.built:
                raise ValueError(
                    "This Bambi model is not built yet; call its `build()` or `fit()`."
                )
            self.built, self.centred = given.backend.model, _centred_terms(given)
        elif pymc and isinstance(given, getattr(pymc.model.core, "BaseModel", pymc.Model)):
            self.built, self.centred = given, {}
        else:
            raise TypeError(
                f"`model` must be a pymc.Model or a bambi.Model, not {type(given).__name__}. To "
                "give bounds yourself, pass bounds={'name': (lower, upper)}. A fit of NumPyro or "
                "Stan needs no `model`."
            )

    def support(self, fit: Fit, whole: Fit) -> Mapping[Hashable, Pair]:
        """Return the bounds of the variables that are not declared to be angles."""
        return bounds_of_draws(self.built, fit, whole, skipped={*fit.angles, *self.centred})

    def gradients(self, fit: Fit) -> Gradients | None:
        """Evaluate the model at each draw, if the draws have names."""
        return gradients_at_draws(self.built, self.centred, fit) if fit.form.is_named else None

    def predictive(self, fit: Fit, whole: Fit, posterior: Fit) -> Iterator[Likelihood]:
        """Return the likelihoods of a random variable that the posterior does not hold."""
        if self.bambi is not None:
            return bambi.likelihoods(self.bambi, fit, whole, posterior)
        return predictive.likelihoods(self.built, fit, whole, posterior)


def enclosing_model() -> Any:
    """Return the PyMC model of the enclosing ``with`` block, or None."""
    pymc = sys.modules.get("pymc")
    return pymc and pymc.Model.get_context(error_if_none=False)


def bounds_from_model(model: Any) -> dict[str, Pair]:
    """Read the bounds of a PyMC model's variables.

    Parameters
    ----------
    model : pymc.Model or bambi.Model
        The model. Nothing is sampled or compiled, and it is not changed.

    Returns
    -------
    dict
        ``{name: (lower, upper)}`` for each random variable, free or observed, and for each
        Deterministic that has a bound. An end is None if it is open, a float if all elements share
        it, and otherwise an array that broadcasts against the variable and is infinite where that
        element is open.

    Notes
    -----
    A distribution's end that depends on another random variable is open, and so are both ends of
    an angle. `pm.Data` counts at its current value here; ``model=`` uses the fit's own.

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
    ...     rest = pm.Deterministic("rest", 2 - share)
    >>> arviz_spin.bounds_from_model(model)
    {'scale': (0.0, None), 'share': (0.0, 1.0), 'below': (-1.0, None), 'rest': (1.0, 2.0)}
    """
    checked = PyMCModel(model)
    return ModelBounds(bounds_of_variables(checked.built, skipped=checked.centred))


def _centred_terms(given: Any) -> dict[str, dict[str, np.ndarray]]:
    """Return ``{intercept: {slope: predictors}}`` for the intercepts that Bambi shifts.

    Bambi samples an intercept for centred predictors, and stores that for the original ones.
    """
    renamed = hasattr(given, "conditional_parameters")
    parts = (given.conditional_parameters if renamed else given.distributional_components).values()
    return {
        part.intercept_term.alias or part.intercept_term.name: {
            term.alias or term.name: term.data for term in part.common_terms.values()
        }
        for part in parts
        if given.center_predictors and part.intercept_term and part.common_terms
    }
