"""Highest density regions: cut the draws into pieces, share out the probability, estimate each."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np

from arviz_spin.core import circular, empirical, gaps
from arviz_spin.core.options import Options
from arviz_spin.core.shortest import shortest
from arviz_spin.core.statistic import sort_and_run

# Lengths are smoothed over this many normal scores, divided by the ninth root of a piece's draws.
SMOOTHING = 1.5
# Standard errors by which smoothing may move a length. A larger step is a gap inside the piece.
SMOOTHING_SDS = 2.0
# With this few different values, lengths rise in steps that are real, and are not smoothed.
FEW_VALUES = 30
# Standard errors by which the stretch between two regions must be sparser than their edges.
APART_SDS = 0.5
_MEASURED_SPANS = 48


def regions(
    draws: np.ndarray,
    traits: np.ndarray,
    probs: tuple[float, ...],
    options: Options,
    breaks: Sequence[np.ndarray | None],
) -> list[list[np.ndarray]]:
    """Return (region, side) for each row and probability.

    Rows are in the order drawn, without NaN. Each has its breaks, or None to have them found.
    """
    ordered = draws.copy()
    singles = sort_and_run(shortest, probs, options, ordered, traits).swapaxes(0, 1)
    searched = np.array([each is None for each in breaks])
    gapped = [gaps.spans_gap(ordered, traits, ends) & searched for ends in singles]
    found = []
    for row in range(len(draws)):
        line = _Line.of(draws[row], ordered[row], traits[row : row + 1], breaks[row])
        cases = zip(probs, singles, gapped, strict=True)
        found.append(
            [_of_line(line, prob, options, ends[row], gap[row]) for prob, ends, gap in cases]
        )
    return found


@dataclass(frozen=True)
class _Line:
    """One scalar's finite draws, sorted and with any circle cut open, and where to cut them."""

    draws: np.ndarray
    traits: np.ndarray
    n_draws: int  # with the infinite ones
    cuts: list[int]  # the ranks at which a new piece starts
    step: float  # of the lattice that the draws lie on, or 0
    least_gap: float  # regions that are no further apart are one
    centre: float | None  # of an opened circle

    @classmethod
    def of(
        cls, chain: np.ndarray, draws: np.ndarray, traits: np.ndarray, breaks: np.ndarray | None
    ) -> Self:
        traits, centre = traits.copy(), None
        if traits["circular"][0]:
            centre = _seam(draws, breaks) + np.pi
            chain, draws = circular.wrap(chain, centre), np.sort(circular.wrap(draws, centre))
            if breaks is not None:  # it takes two cuts to part a circle
                breaks = np.array([centre]) if len(breaks) == 1 else circular.wrap(breaks, centre)
            traits["circular"], traits["whole"] = False, False
        else:
            traits["whole"] |= empirical.looks_discrete(draws[None])
        finite = draws[np.isfinite(draws)]
        points = gaps.untie(finite)
        places = gaps.valleys(points, chain) if breaks is None else breaks
        cuts = sorted(set(finite.searchsorted(places, "right").tolist()) - {0, len(finite)})
        least_gap = points.step * (gaps.GAP_STEPS if breaks is None else 1.5)
        return cls(finite, traits, len(draws), cuts, points.step, least_gap, centre)

    @property
    def is_whole(self) -> bool:
        return bool(self.traits["whole"][0])


def _seam(angles: np.ndarray, breaks: np.ndarray | None) -> float:
    """Return where to cut a circle open: where it is sparsest, or at the break nearest to that."""
    around = np.sort(circular.wrap(angles))
    size = max(len(around) // 20, 1)
    around = np.append(around, around[:size] + circular.TURN)
    start = gaps.sparsest(around, int(empirical.widths(around, size).argmax()), size)
    place = float(around[start : start + 2].mean())
    if breaks is None or not len(breaks):
        return place
    return float(breaks[np.abs(circular.wrap(breaks - place)).argmin()])


def _of_line(
    line: _Line, prob: float, options: Options, single: np.ndarray, spans_gap: bool
) -> np.ndarray:
    """Return one scalar's regions, given its shortest interval and whether that spans a gap."""
    found = None
    if line.cuts and single[0] != single[1]:
        if np.isinf(single).any() or empirical.too_few(line.n_draws, prob):
            found = _cut_interval(line, single)
        else:
            found = _apart(line, prob, options, single)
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
    # Whole numbers share out draws, so as to hold at least `prob`; others, the spacings between.
    total = empirical.fewest_held(n, prob) if line.is_whole else empirical.rank_span(n, prob)
    while cuts:
        pieces = np.split(line.draws, cuts)
        lengths = [_lengths(piece, line) for piece in pieces]
        shares = share_out(lengths, total)
        used = np.flatnonzero(shares)
        if len(used) < 2 and not _crosses(line, cuts, single):
            break
        spans = shares - line.is_whole
        found = np.array([_estimate(line, cuts, i, spans[i], options) for i in used])
        edge_spacing = max(
            (lengths[i][shares[i]] - lengths[i][shares[i] - 1]) * _is_smoothed(pieces[i], line)
            for i in used
        )
        apart = _apartness(line, found, edge_spacing)
        if (apart > 0).all():
            return found
        worst = apart.argmin()
        del cuts[used[worst] : used[worst + 1]]
    return None


def _crosses(line: _Line, cuts: list[int], single: np.ndarray) -> bool:
    lower, upper = single if line.centre is None else circular.wrap(single, line.centre)
    return lower > upper or any(lower < line.draws[cut] <= upper for cut in cuts)


def _apartness(line: _Line, found: np.ndarray, edge_spacing: float) -> np.ndarray:
    """Return a score for each stretch between regions, which is positive if it is a gap."""
    starts, stops = found[:-1, 1], found[1:, 0]
    inner = line.draws.searchsorted(stops, "left") - line.draws.searchsorted(starts, "right")
    score = ((stops - starts) / edge_spacing - (inner + 1)) / np.sqrt(inner + 1) - APART_SDS
    return np.where(stops - starts > line.least_gap, score, -np.inf)


def _estimate(line: _Line, cuts: list[int], index: int, span: int, options: Options) -> np.ndarray:
    """Return the shortest interval over `span` ranks of one piece."""
    piece = np.split(line.draws, cuts)[index]
    if span == len(piece) - 1:
        return piece[[0, -1]]
    traits, limits = line.traits.copy(), [-np.inf, np.inf]
    if index > 0:
        traits["lower"], limits[0] = -np.inf, piece[0]
    if index < len(cuts):
        traits["upper"], limits[1] = np.inf, piece[-1]
    return shortest(piece[None], traits, (span + 0.5) / len(piece), options)[0].clip(*limits)


def _cut_interval(line: _Line, single: np.ndarray) -> np.ndarray | None:
    """Leave only the gaps out of an interval that has no draws to spare for sharing out."""
    cuts = np.array(line.cuts)
    holes = np.column_stack([line.draws[cuts - 1], line.draws[cuts]])
    if line.centre is not None:
        single = line.draws[[0, -1]]
    holes = holes[(holes[:, 0] >= single[0]) & (holes[:, 1] <= single[1])]
    holes = holes[holes[:, 1] - holes[:, 0] > line.least_gap]
    return np.hstack([single[0], holes.ravel(), single[1]]).reshape(-1, 2) if len(holes) else None


def _around_clear_gap(line: _Line, single: np.ndarray) -> np.ndarray | None:
    """Part an interval at its clear gap, which the warning in `summary` has promised."""
    draws = line.draws
    if line.centre is not None:
        (draws,), (single,) = gaps.around_arcs(draws[None], single[None])
    middle = gaps.clear_gap(draws, *single)
    if middle is None:
        return None
    cut = draws.searchsorted(middle)
    ends = np.array([single[0], draws[cut - 1], draws[cut], single[1]])
    return ends.clip(*single).reshape(2, 2)


def share_out(lengths: list[np.ndarray], total: int) -> np.ndarray:
    """Return an index into each rising array, with the given sum and the least sum of entries.

    Taking the cheapest steps first is exact for convex arrays. Trades between pairs then mend
    what a jump, or the cost of opening a region, has put wrong.
    """
    steps = np.concatenate([_convex_steps(each) for each in lengths])
    owners = np.repeat(np.arange(len(lengths)), [len(each) - 1 for each in lengths])
    shares = np.bincount(owners[steps.argsort(kind="stable")[:total]], minlength=len(lengths))
    traded = True
    while traded:
        traded = False
        for i, j in combinations(range(len(lengths)), 2):
            both = shares[i] + shares[j]
            options = np.arange(max(both - len(lengths[j]) + 1, 0), min(both + 1, len(lengths[i])))
            sums = lengths[i][options] + lengths[j][both - options]
            if sums.min() < (1 - 1e-9) * sums[shares[i] - options[0]]:
                best = options[sums.argmin()]
                shares[i], shares[j], traded = best, both - best, True
    return shares


def _convex_steps(lengths: np.ndarray) -> np.ndarray:
    """Return the steps of the greatest convex array that lies below `lengths`."""
    from scipy.optimize import isotonic_regression

    return isotonic_regression(np.diff(lengths)).x


def _is_smoothed(piece: np.ndarray, line: _Line) -> bool:
    n_values = np.count_nonzero(np.diff(piece)) + 1
    return n_values > FEW_VALUES or (n_values > max(3, len(piece) / 2) and not line.step)


def _lengths(piece: np.ndarray, line: _Line) -> np.ndarray:
    """Return the length of a piece's shortest interval for each share, from none to all."""
    lengths = _smooth_widths(piece) if _is_smoothed(piece, line) else _stepped_widths(piece)
    # On a lattice a value takes up room: two values make a region twice as long as one.
    lengths = lengths + line.step
    return np.append(0.0, lengths if line.is_whole else lengths[1:])


def _stepped_widths(piece: np.ndarray) -> np.ndarray:
    """Return the least width of every span of ranks, for a piece with few different values."""
    values, firsts, counts = np.unique(piece, return_index=True, return_counts=True)
    low, high = np.triu_indices(len(values))
    widths = np.full(len(piece), np.inf)
    np.minimum.at(widths, firsts[high] + counts[high] - 1 - firsts[low], values[high] - values[low])
    return np.minimum.accumulate(widths[::-1])[::-1]


def _smooth_widths(piece: np.ndarray) -> np.ndarray:
    """Return the least width of every span of ranks, smoothed as a ratio to a normal's width."""
    from scipy.special import ndtri

    n = len(piece)
    held = np.arange(n) / (n + 1)
    scores = ndtri((1 + held) / 2)
    errors = np.sqrt(held * (1 - held) / n * np.pi / 2) * np.exp(scores**2 / 2) / scores
    spans = np.unique(scores.searchsorted(np.linspace(scores[1], scores[-1], _MEASURED_SPANS)))
    spans, raw = _measure(piece, spans, errors)
    tied = raw == 0  # as far as a point mass reaches
    spans, raw, last_tied = spans[~tied], raw[~tied], spans[tied].max(initial=0)
    # Relative to the range, so that no scale is lost in the logarithm.
    ratios = np.log(raw / raw[-1] / scores[spans])
    room = np.gradient(scores[spans]) if len(spans) > 1 else 1.0
    fitted = _local_parabola(scores[spans], ratios, room / errors[spans], SMOOTHING / n ** (1 / 9))
    leeway = SMOOTHING_SDS * errors[spans]
    fitted = fitted.clip(ratios - leeway, ratios + leeway)
    widths = raw[-1] * scores * np.exp(_interpolate(scores, scores[spans], fitted))
    widths[: last_tied + 1] = 0
    return np.maximum.accumulate(widths)


def _measure(piece: np.ndarray, spans: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return spans and their least widths, with more spans wherever the width jumps."""
    known: dict[int, float] = {}
    while len(spans):
        known |= {span: (piece[span:] - piece[:-span]).min() for span in spans.tolist()}
        measured = np.array(sorted(known))
        widths = np.array([known[span] for span in measured])
        low, high = measured[:-1], measured[1:]
        jumps = widths[1:] * low > widths[:-1] * high * (1.1 + SMOOTHING_SDS * errors[low])
        spans = ((low + high) // 2)[jumps & (high - low > 1)]
    return measured, widths


def _interpolate(x: np.ndarray, known_x: np.ndarray, known_y: np.ndarray) -> np.ndarray:
    from scipy.interpolate import PchipInterpolator

    if len(known_x) < 2:
        return np.full(len(x), known_y[0])
    return PchipInterpolator(known_x, known_y)(x.clip(known_x[0], None))


def _local_parabola(x: np.ndarray, y: np.ndarray, weights: np.ndarray, width: float) -> np.ndarray:
    """Return the weighted local quadratic fit of y at each x."""
    if len(x) <= 3:
        return y
    offsets = (x - x[:, None]) / width
    design = offsets[..., None] ** np.arange(3)
    weighted = (design * (weights * np.exp(-(offsets**2) / 2))[..., None]).swapaxes(1, 2)
    return (np.linalg.pinv(weighted @ design, hermitian=True) @ (weighted @ y)[..., None])[:, 0, 0]
