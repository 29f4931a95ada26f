"""Marginals that gradients have corrected: every estimate in a row comes from one distribution."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from arviz_spin.core import ladder, mode, ties
from arviz_spin.core.control_variates.curve import Curve
from arviz_spin.core.control_variates.moments import Moments, corrected_moments
from arviz_spin.core.control_variates.regression import Regression
from arviz_spin.core.marginal import Marginal
from arviz_spin.core.sample import Sample, WeightedDraws
from arviz_spin.core.smooth import sample as smooth
from arviz_spin.core.spin import guards
from arviz_spin.core.support import subset
from arviz_spin.core.targets import Hdi, Intervals, Quantiles, Target

# Told of fewer values than there are draws, the smooth fit follows less of the noise that is left.
_RESAMPLED_SHARE = 0.625


@dataclass(frozen=True)
class CorrectedMarginal(Marginal):
    """Continuous, finite rows under their regression weights.

    A curve describes most rows. The others are estimated like any weighted draws.
    """

    regression: Regression = field(kw_only=True)

    @cached_property
    def _weighted(self) -> WeightedDraws:
        return WeightedDraws(self.uncorrected.values, self.regression.weights_by_rank())

    @cached_property
    def sample(self) -> Sample:
        """The draws, resampled from their regression weights."""
        plain = self.uncorrected
        continuous = replace(plain, support_types=np.full(len(plain.values), ties.CONTINUOUS))
        return continuous.resampled(self._weighted, int(_RESAMPLED_SHARE * plain.size))

    @cached_property
    def row_weights(self) -> np.ndarray:
        """The regression weights, in the order drawn."""
        return self.regression.weights_as_drawn()

    @cached_property
    def _curve(self) -> Curve:
        values, support = self.sample.values, self.sample.support
        if self.options.guard:
            support = guards.without_far_bounds(values, support)
        lower, upper = support["lower"].copy(), support["upper"].copy()
        sample = smooth.Sample(values, lower, upper, smooth.round_down(self.sample.size))
        return Curve(sample, self.uncorrected.values[:, [0, -1]], self.regression)

    def _estimate(self, target: Target) -> Intervals:
        return ladder.corrected(self._curve, self.sample, target, self.options)

    def mcse(self, kind: str, probs: Sequence[float]) -> np.ndarray:
        """Return the curve's errors. Ends from elsewhere get those of the uncorrected draws."""
        targets = [Hdi(prob) if kind == "hdi" else Quantiles.equal_tailed(prob) for prob in probs]
        errors = np.stack([target.errors_on(self._curve) for target in targets], axis=1)
        on_curve = [ladder.on_curve(self._curve, self.sample, target) for target in targets]
        ends, support = np.stack(on_curve, axis=1), self.sample.support
        errors[ends == np.column_stack([support["lower"], support["upper"]])[:, None]] = 0
        if (is_left := np.isnan(ends).any(axis=(1, 2))).any():
            rows = subset(is_left)
            plain = Marginal(self.draws.take(rows), self.uncorrected.take(rows), self.options)
            errors[rows] = np.where(np.isnan(ends[rows]), plain.mcse(kind, probs), errors[rows])
        return errors

    def median(self) -> np.ndarray:
        """Return the quantiles at one half."""
        return self.quantile(0.5).ends

    def mode(self) -> np.ndarray:
        """Return the point that each shortest interval shrinks to."""
        return mode.shrunk(self.hdi(mode.modal_prob(self.sample.size)).ends, self.sample)

    def cdf(self, values: np.ndarray) -> np.ndarray:
        """Invert the curve, except for rounded draws, whose levels have weights of their own."""
        probs = self._curve.cdf(values)
        is_left = ~self._curve.is_sound | ties.long_runs(self.sample.values).any(axis=1)
        return np.where(is_left, super().cdf(values), probs) if is_left.any() else probs

    def probability(self, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        """Return the probability of each row's closed range."""
        between = self.cdf(upper) - self.cdf(np.nextafter(lower, -np.inf))
        return np.where(np.isnan(lower), np.nan, between.clip(0, 1))

    @cached_property
    def _moments(self) -> Moments:
        return corrected_moments(self._weighted, self.regression, self._curve)

    @cached_property
    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The means and the standard deviations."""
        return self._moments.mean, self._moments.sd

    def moment_errors(self) -> np.ndarray:
        """Return the Monte Carlo errors of the mean and the sd, shape (n_rows, 2)."""
        return self._moments.errors
