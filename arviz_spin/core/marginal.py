"""The estimated marginal distributions of a block of scalars."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from arviz_spin.core import circular, ladder, mode, replicates, weighted
from arviz_spin.core.draws import Draws
from arviz_spin.core.options import Options
from arviz_spin.core.sample import Sample
from arviz_spin.core.sorting import sorted_parts
from arviz_spin.core.targets import Hdi, Intervals, Quantiles, Target

# One table of resamples for all replicates would pass its own luck on to the error. Those that
# share a table also share a call's fixed cost, unless memory matters more.
_REPLICATES_PER_TABLE, _MOST_STACKED_DRAWS = 4, 2**16


@dataclass(frozen=True)
class Marginal:
    """Everything that is reported of a scalar comes from here. Each result has a row for each."""

    draws: Draws  # without NaN
    uncorrected: Sample
    options: Options
    is_table: bool = False  # of probabilities, which hides how many draws it rests on
    _intervals: dict[Target, Intervals] = field(default_factory=dict, init=False)
    _by_method: dict[str, "Marginal"] = field(default_factory=dict, init=False)

    @property
    def sample(self) -> Sample:
        """The sorted sample behind the intervals and the mode."""
        return self.uncorrected

    @property
    def row_weights(self) -> np.ndarray | None:
        """The weights behind that sample, in the order drawn."""
        return self.draws.row_weights

    def by(self, method: str) -> "Marginal":
        """Return what another method makes of the same draws, to compare them."""
        options = replace(self.options, method=method)
        if options == self.options or (options.takes_gradients and self.options.takes_gradients):
            return self
        if method not in self._by_method:
            self._by_method[method] = Marginal(self.draws, self.uncorrected, options, self.is_table)
        return self._by_method[method]

    def hdi(self, prob: float) -> Intervals:
        """Return the shortest intervals."""
        return self._interval(Hdi(prob))

    def eti(self, prob: float) -> Intervals:
        """Return the equal-tailed intervals."""
        return self._interval(Quantiles.equal_tailed(prob))

    def quantile(self, q: float) -> Intervals:
        """Return the quantiles, as ends of the shape (n_rows,)."""
        target, side = Quantiles.ending_on(q)
        ends, methods = self._interval(target)
        return Intervals(ends[:, side], methods)

    def estimates(self, kind: str, probs: Sequence[float]) -> Intervals:
        """Return "hdi", "eti" or "quantile" at each probability, along a second axis."""
        estimate = {"hdi": self.hdi, "eti": self.eti, "quantile": self.quantile}[kind]
        ends, methods = zip(*map(estimate, probs), strict=True)
        return Intervals(np.stack(ends, axis=1), np.stack(methods, axis=1))

    def _interval(self, target: Target) -> Intervals:
        if target not in self._intervals:
            self._intervals[target] = self._estimate(target)
        return self._intervals[target]

    def _estimate(self, target: Target) -> Intervals:
        return ladder.estimate(self.sample, target, self.options)

    def median(self) -> np.ndarray:
        """Return the medians; for angles, on the circle cut opposite their mean."""
        rows, is_circular = self.uncorrected.values, self.draws.support["is_circular"]
        if is_circular.any():
            rows = np.where(is_circular[:, None], circular.cut_open(rows, 0.5, by_mean=True), rows)
        below, above = rows[:, (rows.shape[1] - 1) // 2], rows[:, rows.shape[1] // 2]
        middle = np.where(below == above, below, below / 2 + above / 2)
        return np.where(is_circular, circular.wrap(middle), middle)

    def mode(self) -> np.ndarray:
        """Return the point that each shortest interval shrinks to."""
        return mode.modes(self.sample, None if self.is_table else self.draws.values, self.options)

    def cdf(self, values: np.ndarray) -> np.ndarray:
        """Return the probability that each row is at most its value."""
        return np.average(self.draws.values <= values[:, None], 1, self.row_weights)

    def probability(self, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        """Return the probability of each row's closed range. For angles a finite one is an arc."""
        values, lower, upper = self.draws.values, lower[:, None], upper[:, None]
        inside = (lower <= values) & (values <= upper)
        if (is_circular := self.draws.support["is_circular"]).any():
            length = np.where(upper < lower, (upper - lower) % circular.TURN, upper - lower)
            on_arc = (values - lower) % circular.TURN <= length
            inside = np.where(is_circular[:, None] & np.isfinite(lower + upper), on_arc, inside)
        return np.where(
            np.isnan(lower[:, 0]), np.nan, np.average(inside, 1, self.draws.row_weights)
        )

    @cached_property
    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The means and the standard deviations, in their circular forms for angles."""
        values, weights = self.draws.values, self.draws.row_weights
        least, most = values.min(axis=1), values.max(axis=1)
        # A power of two divides exactly, and keeps squares in range at any scale.
        unit = np.ldexp(1.0, np.frexp(np.maximum(most, -least))[1] - 1)
        scaled = values / unit[:, None]
        if self.draws.weights is None:
            mean, variance = scaled.mean(axis=1), scaled.var(axis=1, ddof=1)
        else:
            mean = np.average(scaled, 1, weights)
            variance = np.average((scaled - mean[:, None]) ** 2, 1, weights)
            if not self.is_table:  # Bessel's correction
                size = weighted.effective_size(self.draws.weights)
                variance *= size / (size - 1)
        is_constant = (least == most) & np.isfinite(least)
        mean = np.where(is_constant, least, mean * unit)
        sd = np.where(is_constant, 0, np.sqrt(variance) * unit)
        if (rows := self.draws.support["is_circular"]).any():
            of_angles = None if weights is None else weights[rows]
            mean[rows], sd[rows] = circular.mean_and_sd(values[rows], of_angles)
        return mean, sd

    def moment_errors(self) -> np.ndarray:
        """Return the errors of corrected means and sds. Plain ones have NaN: theirs are ArviZ's."""
        return np.full((len(self.draws.values), 2), np.nan)

    def chain(self, row: int) -> np.ndarray:
        """Return a row as equally weighted draws in the order drawn."""
        if (weights := self.row_weights) is None:
            return self.draws.values[row]
        below, size = weights[row].cumsum(), self.sample.size
        return self.draws.values[
            row, below.searchsorted((np.arange(size) + 0.5) / size * below[-1])
        ]

    def mcse(self, kind: str, probs: Sequence[float]) -> np.ndarray:
        """Return the Monte Carlo errors of "hdi" or "eti" ends, shape (n_rows, n_probs, 2)."""
        ends = self.estimates(kind, probs).ends
        replicated = [
            half.estimates(kind, probs).ends.reshape(-1, *ends.shape) for half in self.replicates()
        ]
        if not replicated:
            return np.full(ends.shape, np.nan)
        return replicates.error_of_ends(
            ends, np.concatenate(replicated), self.sample, self.options.takes_gradients
        )

    def replicates(self) -> Iterator[Self]:
        """Yield the estimates from halves of the run. Each stacks the rows of a few halves."""
        if self.is_table:
            return
        draws, seed = self.draws, int(self.options.seed)
        halves = replicates.halves(draws.values.shape[1], draws.weights, seed)
        at_once = _REPLICATES_PER_TABLE if draws.values.shape[1] <= _MOST_STACKED_DRAWS else 1
        for first in range(0, len(halves), at_once):
            options = replace(self.options, seed=seed ^ (1 + first // _REPLICATES_PER_TABLE))
            yield type(self)(*self._stacked(halves[first : first + at_once]), options)

    def _stacked(self, halves: Sequence[np.ndarray]) -> tuple[Draws, Sample]:
        """Return the rows of equally long parts of the run, each given by its columns."""
        sample = self.sample
        rows = np.tile(np.arange(len(sample.values)), len(halves))
        support, origin = sample.support[rows], self.draws.origin[rows]
        if sample.weighted is None:
            values = sorted_parts(sample.values, self.draws.ranked.positions, halves)
            stacked = Sample.of_sorted(values, support, sample.support_types[rows])
            return Draws(values, support, origin), stacked
        weights = [np.asarray(self.draws.row_weights).take(half, axis=1) for half in halves]
        values = np.concatenate([self.draws.values.take(half, axis=1) for half in halves])
        draws = Draws(values, support, origin, np.concatenate(weights))
        return draws, Sample.of_weighted(
            draws, max(sample.size // 2, 2), sample.support_types[rows]
        )
