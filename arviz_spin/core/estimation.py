"""From a block of draws to their marginals: sort them, resample weights, and apply gradients."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import IntEnum

import numpy as np

from arviz_spin.core import ties, weighted
from arviz_spin.core.control_variates.basis import SteinBasis
from arviz_spin.core.control_variates.regression import Regression, batch_edges
from arviz_spin.core.corrected import CorrectedMarginal
from arviz_spin.core.draws import Draws
from arviz_spin.core.marginal import Marginal
from arviz_spin.core.options import Options
from arviz_spin.core.sample import Sample
from arviz_spin.core.sorting import sort_rows
from arviz_spin.core.support import clip_to_bounds, subset


class Needs(IntEnum):
    """How much a result needs of the draws. Less is quicker."""

    SORTED = 0  # they may be sorted in place
    ORDER = 1  # they must also be kept in the order drawn
    RANKS = 2  # and where each sorted value was drawn


def marginals(
    block: Draws, options: Options, needs: Needs, bases: Sequence[SteinBasis] = ()
) -> Iterator[Marginal]:
    """Yield the rows that can have an answer, in groups that are estimated alike."""
    for draws in block.complete(options.skipna):
        if bases:
            yield from _corrected(draws, _sorted(draws, options, Needs.RANKS), options, bases)
        elif draws.weights is None:
            yield Marginal(draws, _sorted(draws, options, needs), options)
        else:
            yield from _weighted(draws, draws.weights, options, needs)


def _sorted(draws: Draws, options: Options, needs: Needs) -> Sample:
    if needs == Needs.RANKS:
        values = draws.ranked.values
    else:
        values = draws.values.copy() if needs == Needs.ORDER else draws.values
        if options.method == "empirical":  # which compiles nothing
            values.sort(axis=1)
        else:
            sort_rows(values)
    clip_to_bounds(values, draws.support, draws.origin["row"])
    return Sample.of_sorted(values, draws.support)


def _weighted(
    block: Draws, weights: np.ndarray, options: Options, needs: Needs
) -> Iterator[Marginal]:
    """Group rows by their effective sample size, and set apart those that tabulate a lattice."""
    sizes = np.broadcast_to(weighted.resampled_sizes(weights), len(block.values))
    for size in set(sizes.tolist()):
        draws = block.take(subset(sizes == size))
        if size == 0:
            draws = replace(draws, weights=None)
            yield Marginal(draws, _sorted(draws, options, needs), options)
            continue
        sample = Sample.of_weighted(draws, size)
        assert sample.weighted is not None
        is_table = ties.lists_lattice(sample.weighted.values)
        if is_table.any():
            rows = subset(is_table)
            yield Marginal(draws.take(rows), sample.take(rows).as_discrete(), options, True)
        if not is_table.all():
            rows = subset(~is_table)
            yield Marginal(draws.take(rows), sample.take(rows), options)


def _corrected(
    draws: Draws, sample: Sample, options: Options, bases: Sequence[SteinBasis]
) -> Iterator[Marginal]:
    """Split rows into those that each basis of control variates corrects, and the rest."""
    n_draws, spread = sample.size, sample.values[:, -1] - sample.values[:, 0]
    can_gain = (sample.support_types != ties.DISCRETE) & ~sample.support["is_circular"]
    can_gain &= np.isfinite(spread) & (spread > 0) & (n_draws == bases[0].n_draws)
    # A chain that sticks makes no point mass.
    for row in np.flatnonzero(can_gain & (sample.support_types == ties.MIXED)):
        moves = np.sort(draws.values[row, bases[draws.origin["basis"][row]].has_moved])
        can_gain[row] = ties.support_types(moves[None], sample.support[[row]])[0] == ties.CONTINUOUS
    is_left = np.ones(len(spread), bool)
    for basis in np.unique(draws.origin["basis"][can_gain]):
        is_own = can_gain & (draws.origin["basis"] == basis)
        positions = draws.ranked.positions[subset(is_own)]
        sums = bases[basis].control_variates(positions, batch_edges(n_draws))
        regression = Regression.of(sums, positions)
        is_own[is_own.copy()] = gains = regression.explains_a_tail()
        if gains.any():
            rows, regression = subset(is_own), regression.take(subset(gains))
            is_left &= ~is_own
            yield CorrectedMarginal(
                draws.take(rows), sample.take(rows), options, regression=regression
            )
    if is_left.any():
        yield Marginal(draws.take(subset(is_left)), sample.take(subset(is_left)), options)
