"""Intervals whose ends are draws. Rows come in sorted."""

import math

import numpy as np

# Lets 0.57 * 100 count as 57.
_SLACK = 1e-9
# In widths of an interval: differences this small come from arithmetic, not from the draws.
ROUNDING = 1e-10
FEW_ULPS = 2 * np.finfo(float).eps
# Whole numbers near 2**53 are exact, however few ulps apart they are.
MOST_TIED = 1e-4
# With fewer draws than this, ends wander further, and one rank is a probability worth having.
SHORT_RUN = 1000
# Binomial sds by which an average of draws may stray from the rank that it estimates. Noise seldom
# takes it so far; a window over several decades does, as its largest value dominates the average.
_MOST_STRAY = 0.75


def too_few(n_draws: float, prob: float) -> bool:
    """Tell whether an interval could not leave out even one draw."""
    return n_draws * (1 - prob) < 1 - _SLACK


def fewest_held(n_draws: int, prob: float) -> int:
    """Return the smallest number of draws that makes up `prob` of them."""
    return max(math.ceil(prob * n_draws - _SLACK), 1)


def rank_span(n_points: int, prob: float, guard: bool = True) -> int:
    """Return how many ranks apart Spin's ends are: as in ArviZ, or unguarded as in R's SPIn."""
    span = int(prob * n_points + _SLACK) if guard else n_points - 1 - round(n_points * (1 - prob))
    return min(max(span, 1), n_points - 1)


def widths(draws: np.ndarray, span: int) -> np.ndarray:
    """Return the width of every pair of ranks `span` apart; equal infinities are 0 apart."""
    lower, upper = draws[..., : draws.shape[-1] - span], draws[..., span:]
    return np.where(lower == upper, 0.0, upper - lower)


def least_widths(draws: np.ndarray, span: int) -> tuple[np.ndarray, np.ndarray]:
    """Mark each row's narrowest pairs of ranks, and return by how much equal widths may differ.

    Rounded draws tie exactly, and must still tie once the user has shifted or scaled them.
    """
    width = widths(draws, span)
    ends = pick(draws, width.argmin(axis=1), span)
    least = width.min(axis=1)
    tie = ROUNDING * least + FEW_ULPS * np.abs(ends).max(axis=1)
    tie = np.where(np.isfinite(tie), np.minimum(tie, MOST_TIED * least), 0)
    return width <= (least + tie)[:, None], tie


def pick(draws: np.ndarray, starts: np.ndarray, span: int) -> np.ndarray:
    """Return each row's draws at its start, and `span` ranks later."""
    return draws[np.arange(len(draws))[:, None], starts[:, None] + (0, span)]


def narrowest(draws: np.ndarray, prob: float) -> np.ndarray:
    """Return ArviZ's interval, down to its rounding of ``prob * n`` and its choice among ties."""
    span = int(prob * draws.shape[1])
    return pick(draws, widths(draws, span).argmin(axis=1), span)


def fullest_narrowest(row: np.ndarray, prob: float) -> np.ndarray:
    """Return the narrowest interval with `prob` of the draws, and of several such the fullest."""
    span = fewest_held(len(row), prob) - 1
    starts = np.flatnonzero(least_widths(row[None], span)[0])
    n_finite = np.isfinite(row[np.array([starts, starts + span])]).sum(axis=0)
    if n_finite.max() == 1:  # no pair is narrower than another, so draw the finite end in
        starts = starts[n_finite == 1]
        starts = starts[:1] if np.isinf(row[starts[0]]) else starts[-1:]
    held = row.searchsorted(row[starts + span], "right") - row.searchsorted(row[starts], "left")
    start = starts[held.argmax()]
    return row[[start, start + span]]


def is_constant(draws: np.ndarray) -> np.ndarray:
    """Tell for each row whether only arithmetic made it vary, as a correlation's diagonal does."""
    nearest_zero = np.minimum(np.abs(draws[..., 0]), np.abs(draws[..., -1]))
    return draws[..., -1] - draws[..., 0] < 2 * FEW_ULPS * nearest_zero


def is_spread(draws: np.ndarray, prob: float) -> np.ndarray:
    """Tell for each row whether it takes more than one value to hold `prob` of the draws."""
    span = max(fewest_held(draws.shape[-1], prob) - 1, 1)
    return ~((draws[..., span:] == draws[..., :-span]).any(axis=-1) | is_constant(draws))


def are_near_rank(draws: np.ndarray, values: np.ndarray, rank: float) -> np.ndarray:
    """Tell for each sorted row whether its value lies about where a fractional rank does.

    Beside ties it may lie anywhere short of the next draw.
    """
    n = draws.shape[1]
    rank = min(max(rank, 0), n - 1)
    stray = _MOST_STRAY * math.sqrt((rank + 0.5) * (n - rank - 0.5) / n) + 1
    least, most = draws[:, np.clip([math.floor(rank - stray), math.ceil(rank + stray)], 0, n - 1)].T
    is_near = (least <= values) & (values <= most)
    for row in np.flatnonzero(~is_near):
        is_passed = (values[row] <= draws[row]) & (draws[row] < least[row])
        is_passed |= (most[row] < draws[row]) & (draws[row] <= values[row])
        is_near[row] = not is_passed.any()
    return is_near


def fractional_rank(row: np.ndarray, value: float) -> float:
    """Return a value's position in a sorted row; among equal values, the middle."""
    after, past = row.searchsorted(value, "left"), row.searchsorted(value, "right")
    if after < past:
        return (after + past - 1) / 2
    if after in (0, len(row)):
        return max(float(after) - 1, 0)
    share = (row[after] - value) / (row[after] - row[after - 1])
    return after - float(np.nan_to_num(share, nan=1.0))
