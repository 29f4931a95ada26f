"""The posterior means of a variable's densities at its knots, and which scalars they serve."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Self

import numpy as np
import scipy

from arviz_spin.core.predictive.curves import FEWER_CELLS, MAX_LEVELS, Curve, curves
from arviz_spin.core.predictive.folds import N_FOLDS
from arviz_spin.core.predictive.knots import Span

# Densities are gathered for this many draws before they are added up.
_CHUNK = 8
# One pass takes this many densities at each draw, but at least so many knots of each scalar.
_DENSITIES_AT_ONCE, _FEWEST_KNOTS = 2**15, 4
# A fold lies at most sqrt(N_FOLDS - 1) sds from the mean, so a byte holds that many steps per sd.
_STEPS_PER_SD = 127 // (N_FOLDS - 1) ** 0.5
# Probabilities are kept between these logs, where their squares are normal single-precision floats.
_LOG_LIMITS = -40, 30
# The most that a density may vary between draws: its variance over its squared mean, averaged over
# the distribution. If normal parameters carry the share r of a normal variance, it is r / (1 - r).
_MAX_VARIATION = 2.0
# The knots resolve a density if its total is this near 1, and alternate knots agree this well.
_TOTAL_TOLERANCE, _ALTERNATE_TOLERANCE = 0.004, 0.02
# With a total this far from 1, the density is not where the draws are.
_ELSEWHERE = 0.3


class Verdict(Enum):
    """What the average is worth for one scalar."""

    SERVES = auto()
    NO_GAIN = auto()  # the noise is small beside the parameters' uncertainty, or the knots too few
    ELSEWHERE = auto()


@dataclass(frozen=True, eq=False)
class Averages:
    """The probability that each knot stands for. All arrays end with the axes (scalar, knot)."""

    spans: np.ndarray  # a `Span` in each row
    mean: np.ndarray  # of the folds' estimates
    spread: np.ndarray  # their sd
    deviations: np.ndarray  # each one's from the mean, in a byte: only the errors need them
    plain: np.ndarray  # the mean over the draws, without any weights
    squares: np.ndarray  # and that of the squares
    n_draws: int
    is_corrected: bool

    @classmethod
    def of(
        cls,
        spans: np.ndarray,
        log_densities: Callable[[np.ndarray, float], Iterable[np.ndarray]],
        folds: np.ndarray,
        is_corrected: bool,
    ) -> Self:
        """Average what `log_densities` yields for each draw.

        It is given some knots, of the shape (knot, scalar), and their share of all.
        """
        knots, factors = np.stack([Span(*span).knots() for span in spans], axis=2)
        needed = np.flatnonzero(factors.any(axis=1))
        mean, spread, plain, squares = np.zeros((4, *knots.T.shape), np.float32)
        deviations = np.zeros((N_FOLDS, *knots.T.shape), np.int8)
        at_once = max(_DENSITIES_AT_ONCE // len(spans), _FEWEST_KNOTS)
        for part in np.array_split(needed, math.ceil(len(needed) / at_once)):
            evaluated = log_densities(knots[part], len(part) / len(needed))
            sums = _sums(evaluated, np.log(factors[part]), folds).swapaxes(1, 2)
            by_fold, plain[:, part], squares[:, part] = sums[:-2], sums[-2], sums[-1]
            mean[:, part], spread[:, part] = by_fold.mean(0, float), by_fold.std(0, float)
            steps = _STEPS_PER_SD * (by_fold - mean[:, part]) / spread[:, part]
            deviations[..., part] = np.nan_to_num(steps).round().clip(-127, 127)
        return cls(spans, mean, spread, deviations, plain, squares, folds.shape[1], is_corrected)

    def curve(self, scalar: int) -> Curve:
        """Return a scalar's estimated distribution."""
        return curves(Span(*self.spans[scalar]), self.mean[scalar, None])[0]

    def replicates(self, scalar: int) -> list[Curve]:
        """Return distributions that are as far from the estimate as that is from the truth."""
        mean, sds = self.mean[scalar], self.deviations[:, scalar] / _STEPS_PER_SD
        moved = mean + sds * self.spread[scalar] / np.sqrt(N_FOLDS - 1)
        return curves(Span(*self.spans[scalar]), np.vstack([mean, moved]), FEWER_CELLS)[1:]

    def judged(self, scalar: int) -> tuple[Verdict, Curve | None]:
        """Return the verdict, and if the average serves, the distribution that the draws have."""
        span, plain = Span(*self.spans[scalar]), self.plain[scalar].astype(float)
        if span.is_count and span.last - span.first > MAX_LEVELS:
            return Verdict.NO_GAIN, None
        (curve,) = curves(span, plain[None])
        if not self._variation(scalar, curve) <= _MAX_VARIATION:
            return Verdict.NO_GAIN, None
        if not abs(curve.total - 1) <= _ELSEWHERE:
            return Verdict.ELSEWHERE, None
        alternate = 0 if span.is_count else abs(plain[1:-1:2].sum() - plain[2:-1:2].sum())
        if abs(curve.total - 1) > _TOTAL_TOLERANCE or alternate > _ALTERNATE_TOLERANCE:
            return Verdict.NO_GAIN, None
        return Verdict.SERVES, curve

    def _variation(self, scalar: int, curve: Curve) -> float:
        """Measure how the density varies between draws, less what control variates explain."""
        span, plain = Span(*self.spans[scalar]), self.plain[scalar].astype(float)
        variances = [self.squares[scalar] - plain**2]
        if self.is_corrected:
            variances.append(self.spread[scalar].astype(float) ** 2 * self.n_draws / (N_FOLDS - 1))
        masses = plain.copy()
        masses[[0, -1]] = curve.masses[[0, -1]]
        if span.is_count and len(counts := span.counts()) > 1:
            masses[1 : 1 + len(counts)] *= np.gradient(counts)
        return min(np.nansum(masses * variance / plain**2) for variance in variances)


def _sums(
    log_densities: Iterable[np.ndarray], log_factors: np.ndarray, folds: np.ndarray
) -> np.ndarray:
    """Return each fold's estimate of the probabilities, their plain mean, and their mean square."""
    n_draws = folds.shape[1]
    weights = np.vstack([folds, np.full(n_draws, 1 / n_draws)]).astype(np.float32)
    sums = np.zeros((N_FOLDS + 2, *log_factors.shape), np.float32)
    chunk = np.zeros((_CHUNK, *log_factors.shape), np.float32)
    for draw, log_density in enumerate(log_densities):
        logs = np.fmax(log_density + log_factors, _LOG_LIMITS[0], dtype=np.float32)
        np.exp(np.minimum(logs, _LOG_LIMITS[1], out=logs), out=chunk[draw % _CHUNK])
        if (draw + 1) % _CHUNK == 0 or draw + 1 == n_draws:
            filled = chunk[: draw % _CHUNK + 1]
            _add_product(sums[:-1], weights[:, draw + 1 - len(filled) : draw + 1], filled)
            sums[-1] += np.einsum("ijk,ijk->jk", filled, filled) / n_draws
    return sums


def _add_product(sums: np.ndarray, weights: np.ndarray, values: np.ndarray) -> None:
    """Add weights @ values to `sums` in place, which spares a copy of the largest array."""
    flat = values.reshape(len(values), -1)
    scipy.linalg.blas.sgemm(1, flat.T, weights.T, 1, sums.reshape(len(sums), -1).T, overwrite_c=1)
