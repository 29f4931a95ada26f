"""Averaging a variable's likelihood over the draws, and checking the result against them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from arviz_spin.core.predictive import guard
from arviz_spin.core.predictive.averages import Averages, Verdict
from arviz_spin.core.predictive.knots import Span
from arviz_spin.engine.blocks import Source, as_draws, blocks
from arviz_spin.engine.progress import Progress

_VALUES_AT_ONCE = 2**18
# If a draw's density under its own parameters is this many times one over the sd of all, the noise
# is so small that it may fall between the knots.
_SPIKE = 10


class MisfitError(Exception):
    """A likelihood is not the one that some predictive draws came from."""


class Likelihood(NamedTuple):
    """The distribution of each scalar of a variable, given each draw of the parameters."""

    lower: np.ndarray  # for each scalar, in C order
    upper: np.ndarray
    is_count: bool
    # From values (knot, scalar) and an order of the pooled draws, to a like array for each draw.
    log_densities: Callable[[np.ndarray, np.ndarray], Iterator[np.ndarray]]


class Prediction(NamedTuple):
    """A variable's averaged likelihood."""

    averages: Averages
    scalars: xr.Variable  # the place of each scalar in the averages, or -1 if they do not serve it


def averaged(
    source: Source, likelihood: Likelihood, order: np.ndarray, folds: np.ndarray, is_corrected: bool
) -> Prediction:
    """Average over the draws in their `order`, which `folds` has too, or raise `MisfitError`."""
    n_scalars = source.support.size
    spans = np.empty((n_scalars, len(Span._fields)))
    is_served = np.zeros(n_scalars, bool)
    first_drawn = np.zeros((1, n_scalars))
    for scalar, draws in _rows(source, likelihood):
        is_served[scalar] = np.isfinite(draws).all()
        first_drawn[0, scalar] = draws[order[0]] if is_served[scalar] else 0
        draws = np.sort(draws) if is_served[scalar] else np.zeros(1)
        is_whole = bool((draws == draws.round()).all())
        lower, upper = likelihood.lower[scalar], likelihood.upper[scalar]
        is_possible = lower <= draws[0] and draws[-1] <= upper and is_whole >= likelihood.is_count
        if is_served[scalar] and not is_possible:
            raise MisfitError
        spans[scalar] = Span.around(draws, lower, upper, is_whole)

    def log_densities(knots: np.ndarray, share: float) -> Iterator[np.ndarray]:
        done = np.linspace(0, share * n_scalars, len(order) + 1).astype(int)
        densities = likelihood.log_densities(knots, order)
        for log_density, count in zip(densities, np.diff(done).tolist(), strict=True):
            yield log_density
            progress.advance(count)

    with Progress(n_scalars) as progress:
        averages = Averages.of(spans, log_densities, folds, is_corrected)
    scores, rng = np.empty((n_scalars, guard.N_SCORES + 1)), np.random.default_rng(0)
    (own_density,) = np.exp(next(likelihood.log_densities(first_drawn, order[:1])))
    for scalar, draws in _rows(source, likelihood):
        verdict, curve = averages.judged(scalar) if is_served[scalar] else (None, None)
        if verdict is Verdict.ELSEWHERE and not own_density[scalar] * draws.std() > _SPIKE:
            raise MisfitError
        is_served[scalar] = curve is not None
        if curve is not None:
            draws = np.sort(draws)
            if guard.is_clipped(curve, draws):
                raise MisfitError
            scores[scalar] = guard.scores(curve, draws, rng)
    if guard.misfit(scores[is_served]) > 1:
        raise MisfitError
    scalars = np.where(is_served, np.arange(n_scalars), -1).reshape(source.support.shape)
    return Prediction(averages, xr.Variable(source.kept, scalars))


def _rows(source: Source, likelihood: Likelihood) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each scalar's draws. Those that rounding has moved off a bound are put back on it."""
    with Progress(source.support.size) as progress:
        for block in blocks([source], lambda n_draws: max(_VALUES_AT_ONCE // n_draws, 1)):
            draws = as_draws(block, [source])
            scalars, rows = draws.origin["scalar"], draws.values
            for bound in likelihood.lower[scalars, None], likelihood.upper[scalars, None]:
                is_on = np.abs(rows - bound) < draws.support["epsilon"][:, None] * np.abs(bound)
                np.copyto(rows, bound, where=is_on)
            yield from zip(scalars, rows, strict=True)
            progress.advance(len(rows))
