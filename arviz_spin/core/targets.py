"""The kinds of interval: what each is among the draws, and how the estimators refine it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cache
from typing import ClassVar, NamedTuple, Self

import numpy as np

from arviz_spin.core import empirical, masses, spin, ties, weighted
from arviz_spin.core.control_variates.curve import Curve
from arviz_spin.core.options import Options
from arviz_spin.core.sample import Sample
from arviz_spin.core.smooth import smooth_ends, smooth_quantiles
from arviz_spin.core.spin import guards
from arviz_spin.core.support import subset

# An interval over this share of the range has draws piled up at both ends, where a smooth fit
# gains no width and loses probability.
FULL_RANGE = 0.995
# Resampling blurs shares by 1 / size, which can send an end across a gap to a minor mode. The
# narrowest weighted window shows that, unless so few values lie outside that it is far too short.
_TOO_WIDE, _FEWEST_LEFT_OUT = 1.2, 5
# Nearer the median than this, a quantile is paired with a quartile and not with its mirror image.
_WIDEST_TAIL, _QUARTILE = 0.4, 0.25
# Lets 1 - 0.945 be 0.055.
_DECIMALS = 15


class Method(IntEnum):
    """The estimator that a scalar really got."""

    EMPIRICAL = 0  # its ends are draws
    POINT_MASS = 1  # one end is a point mass, and the other an average of draws
    SPIN = 2
    SMOOTH = 3
    GRADIENT = 4
    LIKELIHOOD = 5


def method_names(flags: np.ndarray) -> Sequence[str]:
    """Name the methods whose bit, ``1 << Method``, any scalar has: the most accurate first."""
    return _named(int(np.bitwise_or.reduce(flags[flags > 0].astype(int))))


@cache
def _named(bits: int) -> tuple[str, ...]:
    used = (
        Method.SPIN if each == Method.POINT_MASS else each for each in Method if bits >> each & 1
    )
    return tuple(method.name.lower() for method in sorted(set(used), reverse=True))


class Intervals(NamedTuple):
    """The lower and upper end of each row, shape (n_rows, 2), and each row's `Method`."""

    ends: np.ndarray
    methods: np.ndarray


Ladder = Callable[[Sample, "Target", Options], Intervals]


@dataclass(frozen=True)
class Target:
    """An interval that is sought."""

    prob: float
    holds_prob: ClassVar[bool] = True

    def on_draws(self, sample: Sample, row: int) -> np.ndarray:
        """Return the best ends that are draws of one row."""
        raise NotImplementedError

    def as_arviz(self, values: np.ndarray) -> np.ndarray:
        """Return ArviZ's ends for sorted rows."""
        raise NotImplementedError

    def refine(self, sample: Sample, options: Options) -> Intervals:
        """Estimate rows that are bounded alike. NaN marks one that its own draws serve better."""
        raise NotImplementedError

    def on_curve(self, curve: Curve, sample: Sample) -> np.ndarray:
        """Read the ends from corrected curves. NaN marks a row that its sample serves better."""
        raise NotImplementedError

    def errors_on(self, curve: Curve) -> np.ndarray:
        """Return the Monte Carlo errors of those ends."""
        raise NotImplementedError

    def ranks(self, sample: Sample) -> Sequence[float]:
        """Return the fractional ranks of the two ends among the draws, if those are fixed."""
        return ()

    def of_weighted(self, sample: Sample, options: Options, ladder: Ladder) -> Intervals:
        """Estimate rows that were resampled from weighted draws."""
        return ladder(sample, self, options)


class Hdi(Target):
    """The shortest interval that holds `prob`."""

    def on_draws(self, sample: Sample, row: int) -> np.ndarray:
        """Return the fullest of the narrowest intervals between draws."""
        values = sample.values[row]
        if empirical.is_constant(values) and not sample.support["is_integer"][row]:
            return values[[sample.size // 2] * 2]
        if sample.support_types[row] == ties.DISCRETE and empirical.is_spread(values, self.prob):
            return masses.on_levels(values, self.prob)
        return empirical.fullest_narrowest(values, self.prob)

    def as_arviz(self, values: np.ndarray) -> np.ndarray:
        """Return the ends of ``az.hdi``."""
        return empirical.narrowest(values, self.prob)

    def refine(self, sample: Sample, options: Options) -> Intervals:
        """Return Spin's ends, or the smooth fit's blended towards them as far as it is in doubt."""
        if not options.is_smooth:
            return Intervals(
                self._by_spin(sample, options), np.full(len(sample.values), Method.SPIN)
            )
        values, lower, upper = sample.values, sample.support["lower"], sample.support["upper"]
        ends, spin_share = np.zeros((len(values), 2)), np.ones(len(values))
        spread = values[:, -1] - values[:, 0]
        if np.isfinite(spread).any():
            rows = subset(np.isfinite(spread))
            ends[rows], spin_share[rows] = smooth_ends(
                values[rows], self.prob, lower[rows], upper[rows]
            )
        if spin_share.any():
            rows = subset(spin_share > 0)
            by_spin, kept = self._by_spin(sample.take(rows), options), 1 - spin_share[rows, None]
            # Written from Spin's side, so that ends that agree, such as a bound, stay exact.
            ends[rows] = by_spin + np.where(kept > 0, kept * (ends[rows] - by_spin), 0)
        failed = self._is_implausible(ends, values) & (spin_share < 1)
        if options.guard and failed.any():
            ends[failed], spin_share[failed] = self._by_spin(sample.take(failed), options), 1
        methods = np.where(spin_share < 1, Method.SMOOTH, Method.SPIN)
        return Intervals(ends.clip(lower[:, None], upper[:, None]), methods)

    def on_curve(self, curve: Curve, sample: Sample) -> np.ndarray:
        """Return the curves' shortest intervals, as far as the sample bears them out."""
        ends = curve.shortest(self.prob)
        failed = self._is_implausible(ends, sample.values)
        ends[failed | empirical.too_few(sample.size, self.prob)] = np.nan
        return ends

    def errors_on(self, curve: Curve) -> np.ndarray:
        """Return the Monte Carlo errors of those ends."""
        return curve.shortest_errors(self.prob)

    def _is_implausible(self, ends: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Mark fitted intervals that miss their share of sorted rows, or span their whole range."""
        holds = guards.holds_prob(values, ends, self.prob, guards.SMOOTH_SHORTFALL)
        return ~holds | (ends[:, 1] - ends[:, 0] > FULL_RANGE * (values[:, -1] - values[:, 0]))

    def of_weighted(self, sample: Sample, options: Options, ladder: Ladder) -> Intervals:
        """Estimate resampled rows. Ends that must be draws come from the weighted draws."""
        assert sample.weighted is not None
        (ends, methods), as_arviz = ladder(sample, self, options), options.method == "empirical"
        window = weighted.narrowest(*sample.weighted, self.prob, as_arviz)
        on_draws = (sample.support_types == ties.DISCRETE) | as_arviz
        on_draws |= empirical.too_few(sample.size, self.prob)
        if options.guard and sample.size * (1 - self.prob) >= _FEWEST_LEFT_OUT:
            on_draws |= np.diff(ends)[:, 0] > _TOO_WIDE * np.diff(window)[:, 0]
        on_draws &= ~sample.support["is_circular"]
        ends[on_draws], methods[on_draws] = window[on_draws], Method.EMPIRICAL
        return Intervals(ends, methods)

    def by_spin(self, sample: Sample, options: Options) -> spin.Solution:
        """Run Spin as it is, on rows that are bounded alike."""
        lower, upper = sample.support["lower"], sample.support["upper"]
        return spin.solve(sample.values, lower, upper, self.prob, options)

    def _by_spin(self, sample: Sample, options: Options) -> np.ndarray:
        ends = self.by_spin(sample, options).ends
        if options.guard:
            ends[~guards.holds_prob(sample.values, ends, self.prob)] = np.nan
        return ends


@dataclass(frozen=True)
class Quantiles(Target):
    """The interval between two quantiles. With equal tails it is the paper's "central (QP)"."""

    below: float  # the probability under the lower end, at most a half
    above: float  # that over the upper end

    @classmethod
    def equal_tailed(cls, prob: float) -> Self:
        """Return the interval that leaves as much probability on each side."""
        tail = round((1 - prob) / 2, _DECIMALS)
        return cls(prob, tail, tail)

    @classmethod
    def ending_on(cls, q: float) -> tuple[Self, int]:
        """Return an interval that ends on a quantile, and on which side it does."""
        side, tail = int(q > 0.5), round(min(q, 1 - q), _DECIMALS)
        # Spin works in units of the interval's width, so one near the median reaches further.
        other = tail if tail <= _WIDEST_TAIL else _QUARTILE
        return cls(
            round(1 - tail - other, _DECIMALS), *(other, tail) if side else (tail, other)
        ), side

    def on_draws(self, sample: Sample, row: int) -> np.ndarray:
        """Leave out as many whole draws on each side as its probability allows."""
        below, above = (
            sample.size - empirical.fewest_held(sample.size, 1 - tail) for tail in self._tails
        )
        return sample.values[row, [below, -1 - above]]

    def as_arviz(self, values: np.ndarray) -> np.ndarray:
        """Return the sample quantiles of ``az.eti`` and ``np.quantile``, also among infinities."""
        ranks = (values.shape[1] - 1) * self._shares
        low, high = (values[:, rounded(ranks).astype(int)] for rounded in (np.floor, np.ceil))
        return np.where((low == high) | np.isinf(low), low, low + ranks % 1 * (high - low))

    def ranks(self, sample: Sample) -> Sequence[float]:
        """Return the ranks of the sample quantiles. Draw i stands for i / n to (i + 1) / n."""
        below, above = (max(sample.size * tail - 0.5, 0) for tail in self._tails)
        return below, sample.size - 1 - above

    def of_weighted(self, sample: Sample, options: Options, ladder: Ladder) -> Intervals:
        """Estimate resampled rows. Too few resampled values would not reach into the tails."""
        assert sample.weighted is not None
        if options.method == "empirical" and not sample.support["is_circular"].any():
            ends = weighted.inverse_cdf(*sample.weighted, [self.below, 1 - self.above])
            return Intervals(ends, np.full(len(ends), Method.EMPIRICAL))
        too_few = empirical.too_few(sample.size, self.prob)
        return ladder(sample.as_discrete() if too_few else sample, self, options)

    @property
    def _tails(self) -> tuple[float, float]:
        return self.below, self.above

    @property
    def _shares(self) -> np.ndarray:
        return np.array([self.below, 1 - self.above])

    def on_curve(self, curve: Curve, sample: Sample) -> np.ndarray:
        """Return the curves' quantiles, which a fence keeps near the sample's."""
        return curve.quantiles(self._shares)

    def errors_on(self, curve: Curve) -> np.ndarray:
        """Return the Monte Carlo errors of those ends."""
        return curve.quantile_errors(self._shares)

    def refine(self, sample: Sample, options: Options) -> Intervals:
        """Move the sample quantiles towards the smooth fit, or centre Spin's windows on them."""
        if options.is_smooth:
            values, lower, upper = sample.values, sample.support["lower"], sample.support["upper"]
            ends, is_moved = self.as_arviz(values), np.isfinite(values[:, -1] - values[:, 0])
            rows = np.flatnonzero(is_moved)
            ends[rows], is_moved[rows] = smooth_quantiles(
                values[rows], ends[rows], self._shares, lower[rows], upper[rows]
            )
            return Intervals(ends, np.where(is_moved, Method.SMOOTH, Method.EMPIRICAL))
        # A bound is no draw, and has no share.
        ranks, unbounded = np.array(self.ranks(sample)), np.full(1, np.inf)
        ends = spin.solve(sample.values, -unbounded, unbounded, self.prob, options, ranks).ends
        return Intervals(ends, np.full(len(ends), Method.SPIN))


@dataclass(frozen=True)
class Given(Target):
    """An interval of one scalar that the user gives, to have its ends refined by Spin."""

    ends: tuple[float, float]
    holds_prob: ClassVar[bool] = False

    def on_draws(self, sample: Sample, row: int) -> np.ndarray:
        """Return the draws or bounds that are nearest in rank."""
        points, ranks = self._among_points(sample)
        return points[np.rint(ranks).astype(int)]

    def ranks(self, sample: Sample) -> Sequence[float]:
        """Return where the given ends lie among the draws."""
        return [empirical.fractional_rank(sample.values[0], end) for end in self.ends]

    def refine(self, sample: Sample, options: Options) -> Intervals:
        """Return Spin's ends."""
        return Intervals(self.by_spin(sample, options).ends, np.full(1, Method.SPIN))

    def by_spin(self, sample: Sample, options: Options) -> spin.Solution:
        """Centre Spin's windows on the ranks of the given ends."""
        lower, upper = sample.support["lower"], sample.support["upper"]
        return spin.solve(
            sample.values, lower, upper, self.prob, options, self._among_points(sample)[1]
        )

    def _among_points(self, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = sample.support["lower"], sample.support["upper"]
        points = spin.with_bounds(sample.values, lower, upper).values[0]
        return points, np.array([empirical.fractional_rank(points, end) for end in self.ends])
