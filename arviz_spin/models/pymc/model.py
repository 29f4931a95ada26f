"""A PyMC or Bambi model as a source of bounds and gradients."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr

from arviz_spin.adapters.bounds import Pair
from arviz_spin.adapters.fit import Fit
from arviz_spin.adapters.gradients import Gradients
from arviz_spin.adapters.padding import DIMS
from arviz_spin.models.model import Model
from arviz_spin.models.pymc.bounds import bounds_for_group
from arviz_spin.models.pymc.gradients import from_model


@dataclass(frozen=True)
class PyMCModel(Model):
    """Reads the model's graph. Only gradients compile anything."""

    given: Any  # a PyMC or Bambi model, or None for that of the enclosing block

    def support(self, fit: Fit, whole: Fit) -> Mapping[Hashable, Pair]:
        """Return the bounds of the variables that are not declared to be angles."""
        linear = fit.draws.drop_vars(fit.angles, errors="ignore") if fit.angles else fit.draws
        return dict(
            bounds_for_group(self.given, fit.group, linear, whole.draws, fit.groups).items()
        )

    def gradients(self, fit: Fit) -> Gradients | None:
        """Evaluate the model at each draw."""
        if not fit.form.is_named:
            return None
        position, score, reason = from_model(self.given, fit.draws, fit.groups)
        labels = {dim: fit.draws.indexes[dim] for dim in DIMS if dim in fit.draws.indexes}
        pair = [xr.DataArray(side, labels, (*DIMS, "coordinate")) for side in (position, score)]
        return Gradients.of_pair(pair, fit.draws).unless(reason)
