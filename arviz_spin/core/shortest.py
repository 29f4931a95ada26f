"""The shortest interval of every sorted row: which estimator a row gets, and its last check."""

from functools import partial

import numpy as np

from arviz_spin.core import circular, empirical, masses, ties
from arviz_spin.core.options import Options
from arviz_spin.core.rows import bounded_alike, subset
from arviz_spin.core.smooth import smooth_ends
from arviz_spin.core.spin import averaging
from arviz_spin.core.spin.guards import (
    SMOOTH_SHORTFALL,
    SPIN_SHORTFALL,
    holds_prob,
    onto_draws,
    without_far_bounds,
)
from arviz_spin.core.spin.windows import shortest_windows

# An interval over this share of the range has draws piled up at both ends, where a smooth fit
# gains no width and loses probability.
FULL_RANGE = 0.995


def shortest(
    draws: np.ndarray,
    traits: np.ndarray,
    prob: float,
    options: Options,
    kinds: np.ndarray | None = None,
) -> np.ndarray:
    """Return (row, side) for sorted rows without NaN that lie within their bounds.

    Rows that are only part of a scalar's draws must come with the `ties.kinds` of the whole.
    """
    if options.method == "empirical":
        return circular.through_a_line(_as_arviz, draws, traits, prob, options, cut_by_mean=True)
    estimator = partial(_on_a_line, ties.kinds(draws, traits) if kinds is None else kinds)
    return circular.through_a_line(estimator, draws, traits, prob, options, cut_by_mean=False)


def _as_arviz(draws: np.ndarray, traits: np.ndarray, prob: float, options: Options) -> np.ndarray:
    return empirical.narrowest(draws, prob)


def _on_a_line(
    kinds: np.ndarray, draws: np.ndarray, traits: np.ndarray, prob: float, options: Options
) -> np.ndarray:
    if empirical.too_few(draws.shape[1], prob):
        return draws[:, [0, -1]]
    estimate = _smooth if options.is_smooth else _spin
    ends = np.full((len(draws), 2), np.nan)
    spread = empirical.is_spread(draws, prob)
    free = spread & (kinds != ties.DISCRETE)
    mixed = np.flatnonzero(free & (kinds == ties.MIXED) & options.guard)
    outer, clear = masses.near_an_end(draws, mixed, prob)
    found = {row: ties.masses(draws[row]) for row in outer}
    for row in outer:
        if (weights := masses.anchored(draws[row], found[row], prob)) is not None:
            ends[row], free[row] = masses.weighted(draws[row], weights), False

    if options.guard:
        traits = without_far_bounds(draws, traits)
    for rows in bounded_alike(traits, free):
        ends[rows] = onto_draws(draws[rows], estimate(draws[rows], traits[rows], prob, options))
    for row in mixed[free[mixed]]:
        if row not in found:
            if (clear[row, 0] <= ends[row]).all() and (ends[row] <= clear[row, 1]).all():
                continue
            found[row] = ties.masses(draws[row])
        plain = empirical.fullest_narrowest(draws[row], prob)
        ends[row] = masses.not_past(draws[row], found[row], ends[row], plain)
    if len(mixed):
        shortfall = SMOOTH_SHORTFALL if options.is_smooth else SPIN_SHORTFALL
        ends[mixed[~holds_prob(draws[mixed], ends[mixed], prob, shortfall)]] = np.nan

    for row in np.flatnonzero(np.isnan(ends).any(axis=1)):
        if empirical.is_constant(draws[row]) and not traits["whole"][row]:
            ends[row] = draws[row, draws.shape[1] // 2]
        elif spread[row] and kinds[row] == ties.DISCRETE:
            ends[row] = masses.on_levels(draws[row], prob)
        else:
            ends[row] = empirical.fullest_narrowest(draws[row], prob)
    return ends


def _spin(draws: np.ndarray, traits: np.ndarray, prob: float, options: Options) -> np.ndarray:
    """Return Spin's ends, or NaN for a row that is better served by its own draws."""
    lower, upper = traits["lower"].copy(), traits["upper"].copy()
    ends = averaging.ends(shortest_windows(draws, lower, upper, prob, options), options.solver)
    if options.guard:
        ends[~holds_prob(draws, ends, prob)] = np.nan
    return ends


def _smooth(draws: np.ndarray, traits: np.ndarray, prob: float, options: Options) -> np.ndarray:
    """Return the smooth fit's ends, blended towards Spin's as far as the fit is in doubt."""
    lower, upper, trust = traits["lower"], traits["upper"], traits["trust"]
    ends, share = np.zeros((len(draws), 2)), np.ones(len(draws))
    finite = np.isfinite(draws[:, -1] - draws[:, 0])
    if finite.any():
        rows = subset(finite)
        ends[rows], share[rows] = smooth_ends(
            draws[rows], prob, lower[rows], upper[rows], trust[rows]
        )
    if share.any():
        rows = subset(share > 0)
        by_spin = _spin(draws[rows], traits[rows], prob, options)
        # Written from Spin's side, so that ends that agree, such as a bound, stay exact.
        kept = 1 - share[rows, None]
        ends[rows] = by_spin + np.where(kept > 0, kept * (ends[rows] - by_spin), 0)
    piled = ends[:, 1] - ends[:, 0] > FULL_RANGE * (draws[:, -1] - draws[:, 0])
    doubtful = (piled | ~holds_prob(draws, ends, prob, SMOOTH_SHORTFALL)) & (share < 1)
    if options.guard and doubtful.any():
        ends[doubtful] = _spin(draws[doubtful], traits[doubtful], prob, options)
    return ends.clip(lower[:, None], upper[:, None])
