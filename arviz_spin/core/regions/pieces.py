"""Highest density regions: cut the draws into pieces, share out the probability, estimate each."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from arviz_spin.core import circular, empirical, ladder, ties
from arviz_spin.core.marginal import Marginal
from arviz_spin.core.options import Options
from arviz_spin.core.regions import lengths, valleys
from arviz_spin.core.sample import Sample
from arviz_spin.core.targets import Hdi

# Standard errors by which the stretch between two regions must be sparser than their edges.
APART_SDS = 0.5
# Spin may look this many ranks, times the root of the span, beyond a smoothly placed end.
LEEWAY = 0.3
# A piece is not smoothed if one value holds this share of it: its steps in length are real.
COARSE_SHARE = 0.1


def regions(
    marginal: Marginal, probs: tuple[float, ...], breaks: Sequence[np.ndarray | None]
) -> list[list[np.ndarray]]:
    """Return (region, side) for each row and probability.

    Each row has its breaks, or None to have them found.
    """
    sample, options = marginal.sample, marginal.options
    singles = [marginal.hdi(prob).ends for prob in probs]
    searched = np.array([each is None for each in breaks])
    gapped = [valleys.spans_gap(sample.values, sample.support, ends) & searched for ends in singles]
    found = []
    for row in range(len(sample.values)):
        line = _Line.of(marginal.chain(row), sample.take(np.array([row])), breaks[row])
        cases = zip(probs, singles, gapped, strict=True)
        found.append(
            [_of_line(line, prob, options, ends[row], gap[row]) for prob, ends, gap in cases]
        )
    return found


@dataclass(frozen=True)
class _Line:
    """One scalar's finite draws, sorted and with any circle cut open, and where to cut them."""

    draws: np.ndarray
    sample: Sample  # of this one row, with its support on the line
    n_draws: int  # with the infinite ones
    cuts: list[int]  # the ranks at which a new piece starts
    step: float  # of the lattice that the draws lie on, or 0
    least_gap: float  # regions that are no further apart are one
    centre: float | None  # of an opened circle

    @classmethod
    def of(cls, chain: np.ndarray, sample: Sample, breaks: np.ndarray | None) -> Self:
        (draws,), support, centre = sample.values, sample.support, None
        support_types = ties.support_types(sample.values, support)
        sample = replace(sample, support_types=support_types, weighted=None)
        if support["is_circular"][0]:
            centre = _seam(draws) + np.pi
            chain, draws = circular.wrap(chain, centre), np.sort(circular.wrap(draws, centre))
            if breaks is not None:  # it takes two cuts to part a circle
                breaks = np.append(breaks, breaks + np.pi) if len(breaks) == 1 else breaks
                breaks = circular.wrap(breaks, centre)
            support["is_circular"], support["is_integer"] = False, False
        finite = draws[np.isfinite(draws)]
        points = valleys.untie(finite)
        places = valleys.find(points, chain) if breaks is None else breaks
        cuts = sorted(set(finite.searchsorted(places, "right").tolist()) - {0, len(finite)})
        least_gap = points.step * (valleys.GAP_STEPS if breaks is None else 1.5)
        return cls(finite, sample, len(draws), cuts, points.step, least_gap, centre)

    @property
    def is_discrete(self) -> bool:
        return self.sample.support_types[0] == ties.DISCRETE


class _Piece(NamedTuple):
    """The draws between two cuts."""

    start: int
    stop: int
    lengths: np.ndarray  # of its shortest interval for each share, from none to all
    starts: np.ndarray | None  # where that begins, for each span, if the lengths are smoothed

    def edge_spacing(self, share: int) -> float:
        """Return how far apart draws lie at the edge of the region, or 0 if that is unknown."""
        return 0.0 if self.starts is None else self.lengths[share] - self.lengths[share - 1]


def _seam(angles: np.ndarray) -> float:
    """Return where to open a circle: where it is sparsest."""
    around = np.sort(circular.wrap(angles))
    size = max(len(around) // 20, 1)
    around = np.append(around, around[:size] + circular.TURN)
    start = valleys.sparsest(around, int(empirical.widths(around, size).argmax()), size)
    return float(around[start : start + 2].mean())


def _of_line(
    line: _Line, prob: float, options: Options, single: np.ndarray, spans_gap: bool
) -> np.ndarray:
    """Return one scalar's regions, given its shortest interval and whether that spans a gap."""
    found = None
    if line.cuts and single[0] != single[1] and not empirical.too_few(line.n_draws, prob):
        endless = np.isinf(single).any()
        found = _cut_interval(line, single) if endless else _apart(line, prob, options, single)
    if spans_gap and (found is None or len(found) < 2):
        found = _around_clear_gap(line, single)
    if found is None:
        return single[None]
    if line.centre is not None:
        found = circular.wrap(found)
    return found[found[:, 0].argsort()]


def _apart(line: _Line, prob: float, options: Options, single: np.ndarray) -> np.ndarray | None:
    """Estimate a region in each piece, and join pieces until regions lie apart.

    Returns None where the single interval is the answer.
    """
    n, cuts = line.n_draws, list(line.cuts)
    # Discrete rows share out draws, so as to hold at least `prob`; others, the spacings between.
    total = empirical.fewest_held(n, prob) if line.is_discrete else empirical.rank_span(n, prob)
    while cuts:
        pieces = [_piece(line, *ranks) for ranks in pairwise([0, *cuts, len(line.draws)])]
        shares = lengths.share_out([piece.lengths for piece in pieces], total)
        used = np.flatnonzero(shares)
        if not len(used) or (len(used) == 1 and not _crosses(line, cuts, single)):
            break
        found = np.array([_estimate(line, pieces[i], shares[i], options) for i in used])
        apart = _are_apart(line, found, max(pieces[i].edge_spacing(shares[i]) for i in used))
        if apart.all():
            # Trading in pairs can miss the best shares where pieces hide gaps of their own.
            length = single[1] - single[0] + circular.TURN * (single[1] < single[0])
            return found if np.diff(found).sum() <= length else None
        for i in np.flatnonzero(~apart)[::-1]:
            del cuts[used[i] : used[i + 1]]
    return None


def _crosses(line: _Line, cuts: list[int], single: np.ndarray) -> bool:
    lower, upper = single if line.centre is None else circular.wrap(single, line.centre)
    return lower > upper or any(lower < line.draws[cut] <= upper for cut in cuts)


def _are_apart(line: _Line, found: np.ndarray, edge_spacing: float) -> np.ndarray:
    """Tell for each stretch between regions whether it is a gap."""
    starts, stops = found[:-1, 1], found[1:, 0]
    inner = line.draws.searchsorted(stops, "left") - line.draws.searchsorted(starts, "right")
    expected = edge_spacing * (inner + 1 + APART_SDS * np.sqrt(inner + 1))
    return stops - starts > np.maximum(expected, line.least_gap)


def _estimate(line: _Line, piece: _Piece, share: int, options: Options) -> np.ndarray:
    """Return a piece's region."""
    span = share - line.is_discrete
    if piece.starts is None or line.is_discrete or options.method != "spin" or not options.guard:
        return _shortest_among(line, piece.start, piece.stop, span, options)
    bounds = np.append(line.sample.support["lower"], line.sample.support["upper"])
    if np.isfinite(bounds).any():
        ends = _shortest_among(line, piece.start, piece.stop, span, options)
        if (ends == bounds).any():
            return ends
    # The narrowest pair of ranks wanders far more than the smooth one, so keep Spin near that.
    first, leeway = piece.start + piece.starts[span], math.ceil(LEEWAY * math.sqrt(span))
    start, stop = max(first - leeway, piece.start), min(first + span + leeway + 1, piece.stop)
    return _shortest_among(line, start, stop, span, options)


def _shortest_among(line: _Line, start: int, stop: int, span: int, options: Options) -> np.ndarray:
    """Return the shortest interval over `span` ranks, from `start` up to `stop`."""
    draws = line.draws[start:stop]
    if span == len(draws) - 1:
        return draws[[0, -1]]
    support, limits = line.sample.support.copy(), [-np.inf, np.inf]
    if start > 0:
        support["lower"], limits[0] = -np.inf, draws[0]
    if stop < len(line.draws):
        support["upper"], limits[1] = np.inf, draws[-1]
    # In a short run Spin would share a half rank out, and these spans are already shared out whole.
    shared = options.method == "spin" and options.guard and len(draws) < empirical.SHORT_RUN
    target = Hdi((span + (1e-6 if shared else 0.5)) / len(draws))
    sample = replace(line.sample, values=draws[None], support=support)
    return ladder.estimate(sample, target, options).ends[0].clip(*limits)


def _cut_interval(line: _Line, single: np.ndarray) -> np.ndarray | None:
    """Leave only the gaps out of an interval whose infinite length leaves nothing to minimise."""
    cuts = np.array(line.cuts)
    holes = np.column_stack([line.draws[cuts - 1], line.draws[cuts]])
    holes = holes[(holes[:, 0] >= single[0]) & (holes[:, 1] <= single[1])]
    holes = holes[holes[:, 1] - holes[:, 0] > line.least_gap]
    return np.hstack([single[0], holes.ravel(), single[1]]).reshape(-1, 2) if len(holes) else None


def _around_clear_gap(line: _Line, single: np.ndarray) -> np.ndarray | None:
    """Part an interval at its clear gap, which the warning in `summary` has promised."""
    draws = line.draws
    if line.centre is not None:
        (draws,), (single,) = valleys.around_arcs(draws[None], single[None])
    middle = valleys.clear_gap(draws, *single)
    if middle is None:
        return None
    cut = draws.searchsorted(middle)
    ends = np.array([single[0], draws[cut - 1], draws[cut], single[1]])
    return ends.clip(*single).reshape(2, 2)


def _piece(line: _Line, start: int, stop: int) -> _Piece:
    draws = line.draws[start:stop]
    values, firsts, counts = np.unique(draws, return_index=True, return_counts=True)
    coarse = len(values) < 3 or counts.max() > max(COARSE_SHARE * len(draws), 2)
    if coarse or valleys.has_clear_valley(draws):
        widths, starts = lengths.raw_widths(values, firsts, counts), None
    else:
        untied = np.interp(np.arange(len(draws)), firsts + (counts - 1) / 2, values - values[0])
        inflation = 1 if line.step else 2 * len(draws) / len(values) - 1
        widths, starts = lengths.grown_from_peak(lengths.smooth_spacings(untied, inflation))
    # On a lattice a value takes up room: two values make a region twice as long as one.
    widths = widths + line.step
    return _Piece(start, stop, np.append(0.0, widths if line.is_discrete else widths[1:]), starts)
