"""Marginals whose every estimate comes from the averaged likelihood."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from arviz_spin.core.draws import Draws
from arviz_spin.core.marginal import Marginal
from arviz_spin.core.options import LIKELIHOOD_METHODS
from arviz_spin.core.predictive.averages import Averages
from arviz_spin.core.predictive.curves import Curve
from arviz_spin.core.support import subset
from arviz_spin.core.targets import Hdi, Intervals, Method, Quantiles, Target

# With more of its variance than this beyond the outermost draws, a tail may leave no moments.
_MOST_UNSEEN = 0.25


def with_averages(
    block: Draws, averages: Averages | None, simulated: Callable[[Draws], Iterator[Marginal]]
) -> Iterator[Marginal]:
    """Yield a block's marginals: from the averages where they serve, and else the `simulated`."""
    is_served = block.origin["average"] >= 0
    if averages is None or not is_served.any():
        yield from simulated(block)
        return
    for plain in simulated(block.take(subset(is_served))):
        parts = plain.draws, plain.uncorrected, plain.options
        yield PredictiveMarginal(*parts, averages=averages, simulated=plain)
    if not is_served.all():
        yield from simulated(block.take(subset(~is_served)))


@dataclass(frozen=True)
class PredictiveMarginal(Marginal):
    """Rows that the averages serve. `simulated` is what their draws alone give."""

    averages: Averages = field(kw_only=True)
    simulated: Marginal = field(kw_only=True)

    @cached_property
    def _curves(self) -> list[Curve]:
        return [self.averages.curve(scalar) for scalar in self.draws.origin["average"]]

    def by(self, method: str) -> Marginal:
        """Return what another method makes of the same draws, to compare them."""
        return self if method in LIKELIHOOD_METHODS else self.simulated.by(method)

    def _estimate(self, target: Target) -> Intervals:
        ends = np.array([_ends(curve, target) for curve in self._curves])
        support = self.draws.support  # which the call may have made narrower than the model's
        ends = ends.clip(support["lower"][:, None], support["upper"][:, None])
        return Intervals(ends, np.full(len(ends), Method.LIKELIHOOD))

    def mcse(self, kind: str, probs: Sequence[float]) -> np.ndarray:
        """Return the Monte Carlo errors of "hdi" or "eti" ends, shape (n_rows, n_probs, 2)."""
        targets = [Hdi(prob) if kind == "hdi" else Quantiles.equal_tailed(prob) for prob in probs]
        return self._errors(lambda curve: [_ends(curve, target) for target in targets])

    def median(self) -> np.ndarray:
        """Return the quantiles at one half."""
        return self.quantile(0.5).ends

    def mode(self) -> np.ndarray:
        """Return the point that each shortest interval shrinks to."""
        return np.array([curve.mode() for curve in self._curves])

    def cdf(self, values: np.ndarray) -> np.ndarray:
        """Return the probability that each row is at most its value."""
        return np.array([curve.cdf(x) for curve, x in zip(self._curves, values, strict=True)])

    def probability(self, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        """Return the probability of each row's closed range."""
        between = self.cdf(upper) - self.cdf(np.nextafter(lower, -np.inf))
        return np.where(np.isnan(lower), np.nan, between)

    @cached_property
    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The means and the standard deviations. Those of very heavy tails are the draws'."""
        moments = np.array([curve.moments() for curve in self._curves]).T
        if not self._has_moments.all():
            moments = np.where(self._has_moments, moments, self.simulated.moments)
        return moments[0], moments[1]

    def moment_errors(self) -> np.ndarray:
        """Return the Monte Carlo errors of the mean and the sd, shape (n_rows, 2)."""
        errors = self._errors(Curve.moments)
        if self._has_moments.all():
            return errors
        return np.where(self._has_moments[:, None], errors, self.simulated.moment_errors())

    @cached_property
    def _has_moments(self) -> np.ndarray:
        shares = []
        for curve, draws in zip(self._curves, self.uncorrected.values, strict=True):
            squares = curve.masses * (curve.middles - curve.moments()[0]) ** 2
            is_unseen = (curve.middles < draws[0]) | (curve.middles > draws[-1])
            shares.append(squares[is_unseen].sum() / squares.sum())
        return np.array(shares) <= _MOST_UNSEEN

    def _errors(self, estimate: Callable[[Curve], Sequence]) -> np.ndarray:
        """Return the root mean squared distance of each row's replicates from its estimate."""
        errors = []
        for scalar, curve in zip(self.draws.origin["average"], self._curves, strict=True):
            replicated = [estimate(replicate) for replicate in self.averages.replicates(scalar)]
            errors.append(np.sqrt((np.subtract(replicated, estimate(curve)) ** 2).mean(axis=0)))
        return np.array(errors)


def _ends(curve: Curve, target: Target) -> np.ndarray:
    if isinstance(target, Quantiles):
        return curve.quantile(np.array([target.below, 1 - target.above]))
    return curve.hdi(target.prob)
