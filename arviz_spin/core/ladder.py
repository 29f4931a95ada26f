"""The one ladder of fallbacks: which estimator each scalar's interval gets.

A target says which interval is sought, and the ladder is the same for all of them.
"""

from dataclasses import replace

import numpy as np

from arviz_spin.core import circular, empirical, masses, ties
from arviz_spin.core.control_variates.curve import Curve
from arviz_spin.core.options import Options
from arviz_spin.core.sample import Sample
from arviz_spin.core.spin import guards
from arviz_spin.core.support import bounded_alike, subset
from arviz_spin.core.targets import Hdi, Intervals, Method, Target


def corrected(curve: Curve, sample: Sample, target: Target, options: Options) -> Intervals:
    """Return the curves' intervals. Where one fails, the sample goes down the rest of the ladder.

    That is resampled from the regression weights, so gradients have a part in every row.
    """
    ends = on_curve(curve, sample, target)
    if (is_left := np.isnan(ends).any(axis=1)).any():
        ends[is_left] = estimate(sample.take(subset(is_left)), target, options).ends
    return Intervals(ends, np.full(len(ends), Method.GRADIENT))


def on_curve(curve: Curve, sample: Sample, target: Target) -> np.ndarray:
    """Return the ends of the rows that their corrected curve serves, and NaN for the others."""
    return np.where(curve.is_sound[:, None], target.on_curve(curve, sample), np.nan)


def estimate(sample: Sample, target: Target, options: Options) -> Intervals:
    """Return each row's interval, and the method that it really got."""
    if sample.weighted is not None:
        return target.of_weighted(sample, options, _on_a_circle)
    return _on_a_circle(sample, target, options)


def _on_a_circle(sample: Sample, target: Target, options: Options) -> Intervals:
    """Cut the rows of angles open, so that the estimators for a line apply."""
    is_circular = sample.support["is_circular"]
    if not is_circular.any():
        return _on_a_line(sample, target, options)
    values, by_mean = sample.values.copy(), options.method == "empirical" or type(target) is not Hdi
    values[is_circular] = circular.cut_open(values[is_circular], target.prob, by_mean)
    intervals = _on_a_line(replace(sample, values=values), target, options)
    intervals.ends[is_circular] = circular.wrap(intervals.ends[is_circular])
    return intervals


def _on_a_line(sample: Sample, target: Target, options: Options) -> Intervals:
    values, prob = sample.values, target.prob
    ends, methods = np.full((len(values), 2), np.nan), np.full(len(values), Method.EMPIRICAL)
    if options.method == "empirical":
        return Intervals(target.as_arviz(values), methods)
    if target.holds_prob and empirical.too_few(sample.size, prob):
        return Intervals(values[:, [0, -1]], methods)

    # Only values that are continuous, at least in part, can be averaged.
    is_free = empirical.is_spread(values, prob) & (sample.support_types != ties.DISCRETE)
    mixed = np.flatnonzero(is_free & (sample.support_types == ties.MIXED) & options.guard)

    # 1. A shortest interval that ends on a point mass needs only its other end estimated.
    clear = np.full((len(values), 2, 2), np.nan)
    if len(mixed) and type(target) is Hdi:
        exposed, clear[mixed] = masses.near_an_end(values[mixed], prob)
        for row in mixed[exposed]:
            if (weights := masses.anchored(values[row], prob)) is not None:
                ends[row], is_free[row] = masses.weighted(values[row], weights), False
                methods[row] = Method.POINT_MASS

    # 2. The method that was asked for.
    if options.guard:
        sample = replace(sample, support=guards.without_far_bounds(values, sample.support))
    for rows in bounded_alike(sample.support, is_free):
        group = sample.take(rows)
        refined, methods[rows] = target.refine(group, options)
        ends[rows] = guards.onto_draws(group.values, refined)

    # 3. No end moves across a point mass, or far from a rank that it is to have, and the interval
    # must hold about `prob` of the draws.
    for row in mixed[is_free[mixed]]:
        if not ((clear[row, 0] <= ends[row]) & (ends[row] <= clear[row, 1])).all():
            ends[row] = masses.not_past(values[row], ends[row], target.on_draws(sample, row))
    for side, rank in enumerate(target.ranks(sample) if options.guard else ()):
        strays = is_free & ~empirical.are_near_rank(values, ends[:, side], rank)
        for row in np.flatnonzero(strays).tolist():
            ends[row, side] = target.on_draws(sample, row)[side]
    if options.guard and target.holds_prob:
        shortfall = guards.SMOOTH_SHORTFALL if options.is_smooth else guards.SPIN_SHORTFALL
        ends[~guards.holds_prob(values, ends, prob, shortfall)] = np.nan

    # 4. Every other row gets ends that are draws.
    for row in np.flatnonzero(np.isnan(ends).any(axis=1)).tolist():
        ends[row], methods[row] = target.on_draws(sample, row), Method.EMPIRICAL
    return Intervals(ends, methods)
