"""What a model tells of a group's draws."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from arviz_spin.adapters.fit import Fit, Form
from arviz_spin.models import as_model


class Evaluated(NamedTuple):
    position: np.ndarray  # (chain, draw, coordinate)
    score: np.ndarray
    reason: str | None


def support(model, group, draws, whole=None):
    whole = draws if whole is None else whole
    return as_model(model).support(_fit(draws, group), _fit(whole, group))


def evaluated(model, posterior, groups=None):
    gradients = as_model(model).gradients(_fit(posterior, "posterior", groups))
    rows = gradients.rows.values
    return Evaluated(gradients.position[rows], gradients.score[rows], gradients.fallback_reason)


def _fit(draws, group, groups=None):
    return Fit(draws, ("chain", "draw"), Form(xr.Dataset), group, groups or {})
