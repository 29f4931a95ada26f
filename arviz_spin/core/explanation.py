"""One scalar's Spin interval with its rank weights spelled out on the sorted draws."""

import numpy as np

from arviz_spin.core import empirical, masses, ties
from arviz_spin.core.options import Options
from arviz_spin.core.shortest import shortest
from arviz_spin.core.spin import averaging
from arviz_spin.core.spin.guards import onto_draws, without_far_bounds
from arviz_spin.core.spin.windows import Windows, fixed_windows, shortest_windows, with_bounds


def explain(
    draws: np.ndarray, traits: np.ndarray, prob: float, target: np.ndarray | None, options: Options
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the ends, the draws and bounds, and (side, point) rank weights of a sorted row."""
    near = without_far_bounds(draws, traits) if options.guard else traits
    ends, weights = _ends_and_rank_weights(draws, near, prob, target, options)
    ignored = [int(near[side][0] != traits[side][0]) for side in ("lower", "upper")]
    points = with_bounds(draws, traits["lower"], traits["upper"])[0][0]
    return ends, points, np.pad(weights, [(0, 0), ignored])


def _ends_and_rank_weights(
    draws: np.ndarray, traits: np.ndarray, prob: float, target: np.ndarray | None, options: Options
) -> tuple[np.ndarray, np.ndarray]:
    lower, upper = traits["lower"].copy(), traits["upper"].copy()
    points = with_bounds(draws, lower, upper)[0][0]
    kind = ties.kinds(draws, traits)[0]
    averaged = kind != ties.DISCRETE and empirical.is_spread(draws, prob)[0]
    found = ties.masses(draws[0]) if kind == ties.MIXED and options.guard else np.empty((0, 2), int)
    if target is None:
        chosen = shortest(draws, traits, prob, options)[0]
        averaged &= not empirical.too_few(draws.shape[1], prob)
        windows = shortest_windows(draws, lower, upper, prob, options)
    else:
        positions = np.array([_position(points, value) for value in target])
        chosen = points[np.rint(positions).astype(int)]
        windows = fixed_windows(draws, lower, upper, positions, options)

    if not averaged:
        return chosen, _on_points(points, chosen)
    anchored = masses.anchored(draws[0], found, prob) if target is None else None
    if anchored is not None:
        ends = masses.weighted(draws[0], anchored)
        weights = np.pad(anchored, [(0, 0), (int(lower[0] > -np.inf), int(upper[0] < np.inf))])
    else:
        ends = onto_draws(draws, averaging.ends(windows, options.solver))[0]
        if np.isnan(ends).any():
            return chosen, _on_points(points, chosen)
        weights = _unfenced(windows, options.solver)
    if target is not None:
        chosen = masses.not_past(draws[0], found, ends, chosen)
    # An end that a guard has moved is a draw.
    return chosen, np.where((ends == chosen)[:, None], weights, _on_points(points, chosen))


def _on_points(points: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Return the weights that put each end on the outermost point inside it."""
    ranks = points.searchsorted(ends[0], "left"), points.searchsorted(ends[1], "right") - 1
    return (np.arange(len(points)) == np.array(ranks)[:, None]).astype(float)


def _position(points: np.ndarray, value: float) -> float:
    """Return a value's fractional position among sorted points; among equal ones, the middle."""
    after, past = points.searchsorted(value, "left"), points.searchsorted(value, "right")
    if after < past:
        return (after + past - 1) / 2
    if after in (0, len(points)):
        return max(float(after) - 1, 0)
    share = (points[after] - value) / (points[after] - points[after - 1])
    return after - float(np.nan_to_num(share, nan=1.0))


def _unfenced(windows: Windows, solver: str) -> np.ndarray:
    """Hand the weight of points outside the fence to the two points around it.

    Those points count as lying on the fence, so this leaves the weighted average as it was.
    """
    weights = averaging.rank_weights(windows, solver)[0]
    (origin, width), fence = windows.units[0], windows.fence[0]
    z = (windows.points[0] - origin) / width
    order = np.argsort((weights * z.clip(*fence)).sum(axis=1), kind="stable")
    for edge, outside in (fence[0], z < fence[0]), (fence[1], z > fence[1]):
        moved = weights[:, outside].sum(axis=1)
        weights[:, outside] = 0
        before, share = divmod(_position(z, edge), 1)
        weights[:, int(before)] += (1 - share) * moved
        weights[:, int(before) + bool(share)] += share * moved
    return weights[order]
