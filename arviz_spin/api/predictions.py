"""What the model's likelihood adds to predictive draws."""

import math
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from arviz_spin.adapters.fit import Fit
from arviz_spin.adapters.inputs import as_fit
from arviz_spin.adapters.sources import correctable, rows_in, sources_of
from arviz_spin.api.knowledge import PREDICTIVE_GROUPS
from arviz_spin.core.control_variates.guards import standardised
from arviz_spin.core.predictive import folds
from arviz_spin.engine.averaging import MisfitError, Prediction, averaged
from arviz_spin.engine.blocks import Source
from arviz_spin.errors import NoLikelihoodError
from arviz_spin.models.model import Model
from arviz_spin.notes import warn

# Fewer draws neither place the knots nor test the result.
_FEWEST_DRAWS = 100

_MISFIT = (
    "The draws of {names} do not follow the model's likelihood, so the results come from the draws "
    "alone. The model or its data may have changed since, the draws may have been transformed or "
    "selected without labels, or a variable that they depend on was drawn afresh and not kept."
)
_UNSUITED = 'The results for {names} come from the draws alone, not from "likelihood": {why}.'


def posterior_of(draws: Fit, source: Fit | None, model: Model, insists: bool) -> Fit | None:
    """Return the posterior that draws were predicted from, if they may have a likelihood."""
    if type(model) is Model:
        problem = "needs the PyMC or Bambi `model`."
    elif draws.group not in (None, *PREDICTIVE_GROUPS):
        problem = f"is for the group 'posterior_predictive' or 'predictions', not {draws.group!r}."
    elif source is None and (draws.group is None or "posterior" not in draws.groups):
        problem = "needs the posterior too. Pass the whole fit and a `group`, or pass it as `fit`."
    else:
        return source or as_fit(draws.groups, weights=False)
    if insists:
        raise NoLikelihoodError(f'The method "likelihood" {problem} "auto" takes what there is.')
    return None


def with_predictions(fit: Fit, whole: Fit, posterior: Fit, model: Model, insists: bool) -> Fit:
    """Average the likelihood of each variable that has one. `fit` is a selection from `whole`.

    A variable whose likelihood does not fit its draws gets None.
    """
    predictions: dict[Hashable, Prediction | None] = {}
    reasons = {}
    for name in fit.draws.data_vars:
        try:
            predictions[name] = _predicted(fit.select([name]), whole, posterior, model)
        except NoLikelihoodError as error:
            reasons[name] = str(error)
        except MisfitError:
            predictions[name] = None
            if insists or fit.form.is_named:  # An array without a name may be anything.
                warn(_MISFIT, [name])
    # Beside a prediction, a Deterministic is no surprise.
    if not predictions and not any(reasons.values()):
        reasons = dict.fromkeys(reasons, "they are no observed or newly drawn random variables")
    for name, why in reasons.items():
        if insists and why:
            warn(_UNSUITED, [name], why=why)
    return replace(fit, predictions=predictions)


def _predicted(fit: Fit, whole: Fit, posterior: Fit, model: Model) -> Prediction:
    """Try each likelihood that the one variable of `fit` may have come from."""
    ((name, variable),) = fit.draws.data_vars.items()
    if variable.dtype.kind not in "biuf" or not variable.size:
        raise NoLikelihoodError
    likelihoods = model.predictive(fit, whole, posterior)
    if name in fit.angles:
        raise NoLikelihoodError("they are angles")
    if math.prod(variable.sizes.get(dim, 1) for dim in fit.sample_dims) < _FEWEST_DRAWS:
        raise NoLikelihoodError(f"there are fewer than {_FEWEST_DRAWS} draws")
    (source,) = sources_of(replace(fit, gradients=None))
    weights = _folds(fit, source, posterior)
    for likelihood in likelihoods:
        with suppress(MisfitError), np.errstate(all="ignore"):
            return averaged(source, likelihood, *weights)
    raise MisfitError


def _folds(fit: Fit, source: Source, posterior: Fit) -> tuple[np.ndarray, np.ndarray, bool]:
    """Return the order drawn, the folds' weights in it, and whether gradients correct those."""
    order = rows_in(fit, posterior).argsort(kind="stable")
    if isinstance(source.weights, np.ndarray):
        return order, folds.plain(source.weights[0, order]), False
    if source.weights is not None:
        raise NoLikelihoodError("their weights differ between scalars")
    gradients = fit.gradients if fit.gradients and correctable(fit, source.name) else None
    if gradients is None or gradients.bases(source.pooled).fallback_reason:
        return order, folds.plain(np.ones(len(order))), False
    rows = gradients.rows.transpose(*source.pooled).values.ravel()[order]
    pair = standardised(gradients.position[rows], gradients.score[rows])
    return order, folds.corrected(*pair), True
