"""What the call's model, and the fit that its draws came from, add to those draws."""

from dataclasses import replace

from arviz_spin.adapters import matching
from arviz_spin.adapters.fit import Fit
from arviz_spin.adapters.gradients import Gradients
from arviz_spin.adapters.inputs import as_fit
from arviz_spin.adapters.sources import correctable
from arviz_spin.errors import NoGradientsError, listing
from arviz_spin.models import gradients_of
from arviz_spin.models.model import Model
from arviz_spin.notes import warn

# Each of their draws was computed from the posterior draw with the same labels.
PREDICTIVE_GROUPS = ("posterior_predictive", "predictions")


def taken_from(draws: Fit, source: Fit, takes_weights: bool) -> Fit:
    """Give draws the data, statistics and weights of the fit that they were computed from."""
    draws = replace(draws, groups=draws.groups or source.groups)
    if not takes_weights or draws.weights is not None or source.weights is None:
        return draws
    values = source.weights.values
    labels = matching.labels_of(source.draws, values.dims)
    values = matching.derived(values, labels, draws.draws, draws.unlabelled_dims, "`fit`")
    return replace(draws, weights=source.weights._replace(values=values))


def gradients_for(draws: Fit, source: Fit | None, model: Model, insists: bool) -> Gradients | None:
    """Return the gradients at the draws, which are those of `source` if they were derived from it.

    Unless the call `insists`, having none is no error, and failing to get them only a warning.
    """
    try:
        return _gradients_for(draws, source, model)
    except NoGradientsError:
        if insists:
            raise
    except Exception as error:  # Compiling a user's model may raise anything.
        if insists:
            raise
        warn('The results are those of "smooth", not "gradient". {error}', error=str(error))
    return None


def _gradients_for(draws: Fit, source: Fit | None, model: Model) -> Gradients:
    if draws.group not in (None, "posterior", *PREDICTIVE_GROUPS):
        raise NoGradientsError(
            'The method "gradient" corrects only the posterior and predictions from it, not '
            f'{draws.group!r}. Use "smooth".'
        )
    if draws.weights is not None:
        raise NoGradientsError(
            'The method "gradient" is for draws of equal weight. Use "smooth" with weights.'
        )
    if source is None and draws.group in PREDICTIVE_GROUPS and "posterior" in draws.groups:
        source = as_fit(draws.groups, weights=False)
    if source is None or draws.gradients is not None:
        return gradients_of(draws, model).matched(draws.draws)
    return gradients_of(source, model).matched(draws.draws, draws.unlabelled_dims, "`fit`")


def with_sound_gradients(fit: Fit, insists: bool) -> Fit:
    """Drop gradients that do not suit the selected draws, and warn if they were rejected."""
    if fit.gradients is None:
        return fit
    if not any(correctable(fit, name) for name in fit.draws.data_vars):
        if insists:
            raise ValueError(
                'The method "gradient" pools only the chains and draws that the gradients belong '
                f'to, not {listing(fit.sample_dims)}. Use "smooth".'
            )
    elif (reason := fit.gradients.bases(fit.sample_dims).fallback_reason) is None:
        return fit
    else:
        warn('The intervals are those of "smooth", not "gradient", because {why}.', why=reason)
    return replace(fit, gradients=None)
