"""The posterior means of a variable's densities at its knots, and which scalars they serve."""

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
    by_fold: np.ndarray  # each fold's estimate
    plain: np.ndarray  # the mean over the draws, without any weights
    squares: np.ndarray  # and that of the squares
    n_draws: int
    is_corrected: bool

    @classmethod
    def of(
        cls,
        spans: np.ndarray,
        log_densities: Callable[[np.ndarray], Iterable[np.ndarray]],
        folds: np.ndarray,
        is_corrected: bool,
    ) -> Self:
        """Average what `log_densities` yields for each draw, given knots (knot, scalar)."""
        knots, factors = np.stack([Span(*span).knots() for span in spans], axis=2)
        needed, n_draws = np.flatnonzero(factors.any(axis=1)), folds.shape[1]
        shape, knots, log_factors = knots.shape, knots[needed], np.log(factors[needed])
        weights = np.vstack([folds, np.full(n_draws, 1 / n_draws)]).astype(np.float32)
        sums = np.zeros((N_FOLDS + 2, *shape), np.float32)
        chunk = np.zeros((_CHUNK, *shape), np.float32)
        for draw, log_density in enumerate(log_densities(knots)):
            logs = np.fmax(log_density + log_factors, _LOG_LIMITS[0], dtype=np.float32)
            chunk[draw % _CHUNK, needed] = np.exp(np.minimum(logs, _LOG_LIMITS[1], out=logs))
            if (draw + 1) % _CHUNK == 0 or draw + 1 == n_draws:
                filled = chunk[: draw % _CHUNK + 1]
                _add_product(sums[:-1], weights[:, draw + 1 - len(filled) : draw + 1], filled)
                sums[-1] += np.einsum("ijk,ijk->jk", filled, filled) / n_draws
        sums = sums.swapaxes(1, 2)
        return cls(spans, sums[:-2], sums[-2], sums[-1], n_draws, is_corrected)

    def curve(self, scalar: int) -> Curve:
        """Return a scalar's estimated distribution."""
        mean = self.by_fold[:, scalar].mean(axis=0, keepdims=True, dtype=float)
        return curves(Span(*self.spans[scalar]), mean)[0]

    def replicates(self, scalar: int) -> list[Curve]:
        """Return distributions that are as far from the estimate as that is from the truth."""
        by_fold = self.by_fold[:, scalar].astype(float)
        mean = by_fold.mean(axis=0)
        moved = mean + (by_fold - mean) / np.sqrt(N_FOLDS - 1)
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
            by_fold = self.by_fold[:, scalar].astype(float)
            variances.append(by_fold.var(axis=0, ddof=1) * self.n_draws / N_FOLDS)
        masses = plain.copy()
        masses[[0, -1]] = curve.masses[[0, -1]]
        if span.is_count and len(counts := span.counts()) > 1:
            masses[1 : 1 + len(counts)] *= np.gradient(counts)
        return min(np.nansum(masses * variance / plain**2) for variance in variances)


def _add_product(sums: np.ndarray, weights: np.ndarray, values: np.ndarray) -> None:
    """Add weights @ values to `sums` in place, which spares a copy of the largest array."""
    flat = values.reshape(len(values), -1)
    scipy.linalg.blas.sgemm(1, flat.T, weights.T, 1, sums.reshape(len(sums), -1).T, overwrite_c=1)
