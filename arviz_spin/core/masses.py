"""Intervals of one sorted row that has point masses, or lies on a lattice; `ties` finds those."""

import math

import numpy as np

from arviz_spin.core import empirical, ties

# Chance often takes the narrowest interval a few ranks past a mass that the true one ends on. It
# is moved back by up to this times √n ranks, if that widens it by under this many standard errors.
SNAP_RANKS, SNAP_SDS = 0.5, 1.5
# The other end goes on to a second mass that is within a binomial sd, if that adds at most this
# share to the width.
SECOND_MASS_WIDTH = 0.01


def on_levels(row: np.ndarray, prob: float) -> np.ndarray:
    """Return the fullest of the narrowest intervals, measured in steps if there is a lattice."""
    if (row == np.rint(row)).all():
        return empirical.fullest_narrowest(row, prob)
    # ArviZ's span has one more draw where prob · n is whole. Without it, short runs would lose an
    # end level more often than in `az.hdi`. Whole numbers keep the least that holds `prob`.
    if len(row) < empirical.SHORT_RUN:
        prob = (empirical.rank_span(len(row), prob) + 0.5) / len(row)
    steps = ties.lattice_steps(row)
    if steps is None:
        return empirical.fullest_narrowest(row, prob)
    lower, upper = empirical.fullest_narrowest(steps, prob)
    return row[[steps.searchsorted(lower, "left"), steps.searchsorted(upper, "right") - 1]]


def near_an_end(draws: np.ndarray, prob: float) -> tuple[np.ndarray, np.ndarray]:
    """Mark the sorted rows where a mass may move an end. Those of stuck chains seldom do.

    Also returns (row, least or most, side): a range around each end that has no mass, or NaN.
    """
    n = draws.shape[1]
    span, reach = empirical.rank_span(n, prob), int(SNAP_RANKS * math.sqrt(n)) + 1
    widths = empirical.widths(draws, span)
    best = widths <= widths.min(axis=1, keepdims=True) * (1 + empirical.MOST_TIED)
    starts = np.column_stack([best.argmax(1) - reach, n - span - best[:, ::-1].argmax(1) + reach])
    ranks = (starts[:, :, None] + (0, span)).clip(0, n - 1)
    clear = draws[np.arange(len(draws))[:, None, None], ranks]
    rows, firsts = np.divmod(np.flatnonzero(runs := ties.long_runs(draws)), runs.shape[1])
    repeated = draws[rows, firsts, None]
    is_exposed = np.zeros(len(draws), bool)
    is_exposed[rows[((clear[rows, 0] <= repeated) & (repeated <= clear[rows, 1])).any(1)]] = True
    clear[is_exposed] = np.nan
    return is_exposed, clear


def anchored(row: np.ndarray, prob: float) -> np.ndarray | None:
    """Return (side, draw) rank weights if the shortest interval ends on a mass, or else None.

    That end is the mass itself. What is left to estimate is one quantile.
    """
    n, span, masses = len(row), empirical.rank_span(len(row), prob), ties.masses(row)
    start = _anchored_start(row, masses, span)
    if start is None:
        return None
    ranks = np.array([start, start + span])
    if len(masses) > 1:
        ranks = _on_to_second_mass(row, masses, ranks, prob)
    on_mass = _on_mass(ranks, masses)
    weights = np.zeros((2, n))
    for side, outwards in enumerate((-1, 1)):
        # Ties just ahead may be a small mass, from which an average could only pull the end away.
        ahead = row[ranks[side] :: outwards][: math.isqrt(n) + 2]
        if on_mass[side] or (ahead[1:] == ahead[:-1]).any():
            weights[side, ranks[side]] = 1
        else:
            # Draw i stands for the share from i / n to (i + 1) / n.
            position = ranks[1 - side] + outwards * (prob * n - 0.5)
            triangle = _triangle(row, masses, ranks[side], position)
            average = row[None, triangle > 0] @ triangle[triangle > 0]
            if empirical.are_near_rank(row[None], average, position)[0]:
                weights[side] = triangle
            else:
                weights[side, ranks[side]] = 1
    return weights


def weighted(row: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Apply (side, draw) weights. Equal draws give their own value, free of rounding."""
    ends = row[weights.argmax(axis=1)]
    for side, used in enumerate(weights > 0):
        ends[side] += weights[side, used] @ (row[used] - ends[side])
    return ends


def not_past(row: np.ndarray, ends: np.ndarray, on_draws: np.ndarray) -> np.ndarray:
    """Stop each estimated end at any mass between it and the end that is a draw."""
    stops = np.concatenate([[-np.inf], row[ties.masses(row)[:, 0]], [np.inf]])
    below = stops[:-1].searchsorted(on_draws, "right") - 1
    above = stops[1:].searchsorted(on_draws, "left") + 1
    return ends.clip(stops[below], stops[above])


def _on_mass(ranks: np.ndarray, masses: np.ndarray) -> np.ndarray:
    return np.logical_or.reduce((masses[:, :1] <= ranks) & (ranks <= masses[:, 1:]))


def _anchored_start(row: np.ndarray, masses: np.ndarray, span: int) -> int | None:
    """Return where the narrowest pair of ranks with an end on a mass starts, if it is the best."""
    widths = empirical.widths(row, span)
    # An interval that ends on a mass has all of it, at no cost in width.
    starts = np.append(masses[:, 0], masses[:, 1] - span).clip(0, len(widths) - 1)
    starts = starts[_on_mass(starts, masses) | _on_mass(starts + span, masses)]
    if not len(starts) or not np.isfinite(widths[starts].min()):
        return None
    start, best = int(starts[widths[starts].argmin()]), int(widths.argmin())
    if widths[start] <= widths[best] * (1 + empirical.ROUNDING):
        return start
    shift = abs(start - best)
    gain, loss = np.sort(np.abs(row[[start, start + span]] - row[[best, best + span]]))
    # Each is a sum of `shift` gaps, so the log of their ratio has a variance near 2 / shift.
    by_chance = loss <= gain * math.exp(SNAP_SDS * math.sqrt(2 / shift))
    return start if by_chance and shift <= SNAP_RANKS * math.sqrt(len(row)) else None


def _on_to_second_mass(
    row: np.ndarray, masses: np.ndarray, ranks: np.ndarray, prob: float
) -> np.ndarray:
    """Move an end that chance may have stopped just short of a mass onto it."""
    below = masses[masses[:, 0] <= ranks[0], 1].max(initial=-len(row))
    above = masses[masses[:, 1] >= ranks[1], 0].min(initial=2 * len(row))
    wider = np.array([min(below, ranks[0]), max(above, ranks[1])])
    if np.abs(wider - ranks).max() > math.sqrt(len(row) * prob * (1 - prob)):
        return ranks
    return wider if np.ptp(row[wider]) <= (1 + SECOND_MASS_WIDTH) * np.ptp(row[ranks]) else ranks


def _triangle(row: np.ndarray, masses: np.ndarray, rank: int, position: float) -> np.ndarray:
    """Return weights around a position near `rank`, on draws that no mass parts from that rank."""
    finite = np.flatnonzero(np.isfinite(row))
    first = (masses[masses[:, 1] < rank, 1] + 1).max(initial=finite[0])
    last = (masses[masses[:, 0] > rank, 0] - 1).min(initial=finite[-1])
    position = min(max(position, first), last)
    # Half the room keeps the window off the far tail, where the quantile function bends.
    reach = max(int(min(math.sqrt(len(row)), (position - first) / 2, (last - position) / 2)), 1)
    return np.maximum(reach - np.abs(np.arange(len(row)) - position), 0) / reach**2
