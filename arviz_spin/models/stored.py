"""What a sampler, or `add_gradients`, left in a fit's ``sample_stats``."""

import numpy as np

from arviz_spin.adapters.fit import Fit
from arviz_spin.adapters.gradients import Gradients
from arviz_spin.adapters.marks import POSITION, SCORE, STAN_SCORE
from arviz_spin.core.control_variates import guards
from arviz_spin.models.model import Model

_DIVERGENCES = ("diverging", "divergent", "divergent__")


class Stored(Model):
    """Gradients under the names that nutpie gives them."""

    def gradients(self, fit: Fit) -> Gradients | None:
        """Return the stored pair, if the fit has one."""
        if POSITION not in fit.stats or SCORE not in fit.stats:
            return None
        return Gradients.of_pair((fit.stats[POSITION], fit.stats[SCORE]), fit.draws)


def too_many_divergences(fit: Fit, gradients: Gradients) -> str | None:
    """Return the reason to fall back from gradients, if the sampler's divergences give one."""
    stats = fit.draws.coords if STAN_SCORE in fit.draws.coords else fit.stats
    flags = [stats[name] for name in _DIVERGENCES if name in stats]
    if not flags or not guards.diverged(is_divergent := np.asarray(flags[0]) != 0):
        return None
    rows = gradients.rows
    # Flags that are laid out otherwise cannot tell which of the gradients are theirs.
    is_aligned = rows.shape == is_divergent.shape and rows.dims == getattr(
        flags[0], "dims", rows.dims
    )
    if not is_aligned:
        return guards.diverged(is_divergent)
    position, score = (part[rows.values.ravel()] for part in (gradients.position, gradients.score))
    with np.errstate(all="ignore"):
        scattered = guards.are_scattered(is_divergent.ravel(), position, score)
    return guards.diverged(is_divergent, scattered)
