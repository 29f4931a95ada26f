"""The corrected quantile function Q(z) = P(z + d(z)): a smooth fit P, and its warp d.

Intervals, quantiles and probabilities are all read from it, and their errors from its replicates.
"""

from functools import cached_property

import numpy as np
import scipy

from arviz_spin.core.control_variates import warp
from arviz_spin.core.control_variates.regression import Regression
from arviz_spin.core.smooth import interval
from arviz_spin.core.smooth.curve import curve_at, integrate
from arviz_spin.core.smooth.fit import fit
from arviz_spin.core.smooth.knots import logit_of, probit_of
from arviz_spin.core.smooth.sample import Sample

# With this probability of a gap or a spike, no curve describes the draws.
MAX_ROUGHNESS = 0.5
# Nor does one that needs more than the largest warp, except among so many outermost values.
OUTER_VALUES = 8
# Candidate starts of a shortest interval, and how much closer they lie in a second round.
N_STARTS, CLOSER = 21, 6
# Curves are inverted and integrated from their values at so many probits.
_N_TABULATED = 385


class Curve:
    """The quantile functions of a block of scalars.

    `sample` is resampled from the regression weights, and `extremes` has each row's least and
    greatest draw. Where `is_sound` is False, the results mean nothing.
    """

    def __init__(self, sample: Sample, extremes: np.ndarray, regression: Regression) -> None:
        self._sample, self._fit = sample, fit(sample)
        self._limits = interval.limits(sample, extremes)
        tables, self._pilot_curve = warp.tables_for(sample.size), integrate(self._fit)
        quantiles = sample.quantiles(tables.probs)
        shape = curve_at(self._pilot_curve, self._fit.grid, tables.probits)
        self._location, self._scale = _placed(shape, quantiles, tables.probs)

        self._reach = tables.probits[-1]
        self._grid = np.linspace(-1, 1, _N_TABULATED) * self._fit.grid[-1]
        pilot = self._pilot(self._grid[None])
        measured = _inverse(pilot, self._grid, quantiles) - tables.probits
        self._warp, self._replicates = warp.estimate(np.nan_to_num(measured), regression, tables)
        is_finite = np.isfinite(pilot).all(axis=1) & np.isfinite(self._replicates.supple).all(
            axis=(1, 2)
        )
        is_inner = np.minimum(tables.probs, 1 - tables.probs) * sample.size > OUTER_VALUES
        is_close = (np.abs(measured[:, is_inner]) < warp.MAX_WARP).all(axis=1)
        self.is_sound = is_finite & is_close & (self._fit.roughness < MAX_ROUGHNESS)

    def quantiles(self, probs: np.ndarray) -> np.ndarray:
        """Return Q at `probs`, shape (n_rows, n_probs)."""
        return self._fenced(self._at(self._warp.supple, _probits(probs))[:, 0], probs)

    def quantile_errors(self, probs: np.ndarray) -> np.ndarray:
        """Return the Monte Carlo errors of those."""
        probits = _probits(probs)
        return self._error(
            self._at(self._warp.supple, probits), self._at(self._replicates.supple, probits)
        )

    def shortest(self, prob: float) -> np.ndarray:
        """Return the ends of the shortest intervals, shape (n_rows, 2); NaN where that fails."""
        ends, probs, is_bound = (part[:, 0] for part in self._shortest(self._warp, prob))
        ends = np.where(is_bound, ends, self._fenced(ends, probs))
        return np.where(interval.is_narrow(ends, self._sample, prob)[:, None], ends, np.nan)

    def shortest_errors(self, prob: float) -> np.ndarray:
        """Return the Monte Carlo errors of those."""
        return self._error(*(self._shortest(d, prob)[0] for d in (self._warp, self._replicates)))

    def cdf(self, values: np.ndarray) -> np.ndarray:
        """Invert Q at a value for each row."""
        probits = _inverse(self.tabulated[1], self._grid, values[:, None])[:, 0]
        least, most = self.tabulated[1][:, [0, -1]].T
        probs = scipy.special.expit(logit_of(probits))
        return np.where(values <= least, 0, np.where(values >= most, 1, probs))

    @cached_property
    def tabulated(self) -> tuple[np.ndarray, np.ndarray]:
        """Probabilities that are evenly spaced in probits, and each row's quantiles there."""
        probs = scipy.special.expit(logit_of(self._grid))
        return probs, self.quantiles(probs)

    def unfenced(self) -> tuple[np.ndarray, np.ndarray]:
        """Return probability masses, and where each row's curve puts them, also past its draws."""
        probits = self._grid[::4]
        masses = np.gradient(scipy.special.expit(logit_of(probits)))
        return masses / masses.sum(), self._at(self._warp.supple, probits)[:, 0]

    def _shortest(self, warps: warp.Warps, prob: float) -> tuple[np.ndarray, ...]:
        """Return Q(p) and Q(p + prob) for the p that minimises their distance, under each warp.

        Also returns the two probabilities, and which ends are bounds: all (row, warp, side).
        """
        sample, expit = self._sample, scipy.special.expit
        # Candidates are evenly spaced in the logit of the share of 1 - prob that lies below.
        reach = -scipy.special.logit(min(interval.MIN_LEFT_OUT / (sample.size * (1 - prob)), 0.1))
        logits, step = np.linspace(-reach, reach, N_STARTS, retstep=True)

        def widths(logits: np.ndarray) -> np.ndarray:
            below, above = (_probits((1 - prob) * expit(sign * logits)) for sign in (1, -1))
            return self._at(warps.stiff, -above) - self._at(warps.stiff, below)

        logits = logits[widths(logits).argmin(axis=2)][..., None]
        for spacing in step, step / CLOSER:  # move to the vertex of a parabola
            before, width, after = np.moveaxis(widths(logits + spacing * np.arange(-1, 2)), 2, 0)
            vertex = (before - after) / np.maximum(2 * (before + after) - 4 * width, 0)
            logits = logits + spacing * np.nan_to_num(vertex).clip(-1, 1)[..., None]
        start = (1 - prob) * expit(logits[..., 0].clip(-reach, reach))
        probs, is_bound = interval.snapped(start, width, prob, sample)
        bounds = np.column_stack([sample.lower, sample.upper])[:, None]
        return np.where(is_bound, bounds, self._at(warps.supple, _probits(probs))), probs, is_bound

    def _at(self, warps: np.ndarray, probits: np.ndarray) -> np.ndarray:
        """Return Q under each warp, as (row, warp, point)."""
        return self._pilot(warp.warped(warps, probits, self._reach))

    def _pilot(self, probits: np.ndarray) -> np.ndarray:
        """Return P at probits that have a first axis of rows."""
        curve = curve_at(self._pilot_curve, self._fit.grid, probits.reshape(len(probits), -1))
        return (self._location + self._scale * curve).reshape(-1, *probits.shape[1:])

    def _fenced(self, values: np.ndarray, probs: np.ndarray) -> np.ndarray:
        return interval.fenced(values, probs, self._sample, self._limits)

    def _error(self, estimate: np.ndarray, replicates: np.ndarray) -> np.ndarray:
        """Return the replicates' root mean squared distance. The unit keeps squares in range."""
        unit = self._fit.unit[:, None]
        return unit * np.sqrt((((replicates - estimate) / unit[:, None]) ** 2).mean(axis=1))


def _placed(
    shape: np.ndarray, quantiles: np.ndarray, probs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the location and scale that fit a shape to quantiles, each weighted by its precision.

    Beside a bound they are most precise, and no warp could make up for a curve that misses it.
    """
    precision = 1 / (probs * (1 - probs) * np.gradient(shape, probs, axis=1) ** 2)
    precision /= precision.sum(axis=1, keepdims=True)
    x, y = ((precision * values).sum(axis=1, keepdims=True) for values in (shape, quantiles))
    weighted = precision * (shape - x)
    scale = (weighted * (quantiles - y)).sum(axis=1) / (weighted * (shape - x)).sum(axis=1)
    return y - scale[:, None] * x, scale[:, None]


def _probits(probs: np.ndarray) -> np.ndarray:
    return probit_of(scipy.special.logit(probs))


def _inverse(curves: np.ndarray, grid: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return where on the grid each row's rising curve takes that row's values."""
    return np.array([np.interp(*pair, grid) for pair in zip(values, curves, strict=True)])
