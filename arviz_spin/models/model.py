"""What a model or a sampler can tell about a fit."""

from collections.abc import Hashable, Iterator, Mapping

from arviz_spin.adapters.bounds import Pair
from arviz_spin.adapters.fit import Fit
from arviz_spin.adapters.gradients import Gradients
from arviz_spin.engine.averaging import Likelihood
from arviz_spin.errors import NoLikelihoodError


class Model:
    """One source of knowledge. Every part is optional, and this class itself knows nothing."""

    def support(self, fit: Fit, whole: Fit) -> Mapping[Hashable, Pair]:
        """Return the bounds that hold for the variables of `fit`, a selection from `whole`."""
        return {}

    def gradients(self, fit: Fit) -> Gradients | None:
        """Return the gradients at all draws of a posterior."""
        return None

    def predictive(self, fit: Fit, whole: Fit, posterior: Fit) -> Iterator[Likelihood]:
        """Return the likelihoods that the one variable of `fit` may have been drawn from.

        It is a selection from `whole`, which was predicted from `posterior`.
        """
        raise NoLikelihoodError
