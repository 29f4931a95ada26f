"""What a model or a sampler can tell about its draws. There is a file or folder for each source."""

from typing import Any

from arviz_spin.adapters.fit import Fit
from arviz_spin.adapters.gradients import Gradients
from arviz_spin.errors import NoGradientsError
from arviz_spin.models import stored
from arviz_spin.models.model import Model
from arviz_spin.models.pymc.model import PyMCModel, enclosing_model
from arviz_spin.models.stan import StanModel


def as_model(given: Any) -> Model:
    """Return the model that the keyword ``model`` stands for."""
    given = enclosing_model() if given is None else given
    return Model() if given is None or given is False else PyMCModel(given)


def sampler_of(fit: Fit) -> Model:
    """Return what the sampler tells: by its object, or else by the marks of Stan's files."""
    return fit.sampler or StanModel()


def gradients_of(fit: Fit, model: Model) -> Gradients:
    """Return the gradients that came with the call, or else the fit's, or else the model's."""
    gradients = fit.gradients or stored.Stored().gradients(fit)
    gradients = gradients or sampler_of(fit).gradients(fit) or model.gradients(fit)
    if gradients is None:
        raise NoGradientsError(
            'The method "gradient" needs the gradient of the log density. Pass the fit with '
            "its PyMC or Bambi `model`, store them with `add_gradients`, or pass "
            "`gradients=(position, score)`. For draws computed from a fit, pass that as `fit`. "
            "For NumPyro, pass the MCMC itself. For Stan, sample with `diagnostic_file=` or "
            "`save_diagnostics=True`, and read the diagnostic files with the outputs. "
            'Without any, use "smooth".'
        )
    return gradients.unless(stored.too_many_divergences(fit, gradients))
