"""The fit whose gradients correct the draws of one call to ArviZ, or of a whole block."""

import threading
from functools import cached_property
from typing import Any

from arviz_spin.adapters.fit import Fit
from arviz_spin.adapters.gradients import Gradients
from arviz_spin.api import knowledge, samplers
from arviz_spin.errors import NoGradientsError
from arviz_spin.models import as_model
from arviz_spin.models.pymc.model import enclosing_model
from arviz_spin.notes import collected


class Source:
    """A fit in any form that `arviz_spin.hdi` takes. It is read once, when it is first needed."""

    def __init__(self, data: Any) -> None:
        self.data, self._fetching = data, threading.Lock()
        # By the identity of the model: that model, and its gradients or why there are none.
        self._fetched: dict[int, tuple[Any, Gradients | Exception | None]] = {}

    @cached_property
    def fit(self) -> Fit:
        """The posterior, with the other groups."""
        with collected():  # What we would say of these data is no concern of a call to ArviZ.
            return samplers.read(self.data, "auto")

    def gradients(self, model: Any) -> Gradients:
        """Return the gradients at the posterior's draws, or raise a `ValueError` with the reason.

        Each model is evaluated once, even if that fails.
        """
        model = enclosing_model() if model is None else model
        with self._fetching:
            if id(model) not in self._fetched:
                self._fetched[id(model)] = model, self._fetch(model)
        if isinstance(result := self._fetched[id(model)][1], Gradients):
            return result
        kind = NoGradientsError if isinstance(result, NoGradientsError) else ValueError
        raise kind(str(result)) from result

    def _fetch(self, model: Any) -> Gradients | Exception | None:
        try:
            fit = self.fit
        except (TypeError, ValueError) as error:  # ArviZ reads more kinds of data than we do.
            return NoGradientsError(str(error))
        try:
            return knowledge.gradients_for(fit, None, as_model(model), insists=True)
        except Exception as error:  # Compiling a user's model may raise anything.
            return error
