"""Setting aside a far cluster of draws, such as a minor mode, that spoils the fit of the rest."""

import numpy as np

from arviz_spin.core import empirical

# In widths of the empirical interval. A narrower gap is as likely to be chance.
MIN_GAP = 0.45


def cluster_around_interval(draws: np.ndarray, prob: float) -> tuple[int, int]:
    """Return the start and stop of the sorted draws that no gap parts from their interval."""
    n = len(draws)
    span = int(prob * n)
    first = int(empirical.widths(draws, span).argmin())
    min_gap = MIN_GAP * (draws[first + span] - draws[first])
    start = _count_past_gap(draws[first::-1], min_gap)
    stop = n - _count_past_gap(draws[first + span :], min_gap)
    # The interval must have room to move inside the cluster.
    return (start, stop) if stop - start >= prob * n + 1 else (0, n)


def _count_past_gap(tail: np.ndarray, min_gap: float) -> int:
    """Count the draws past the widest gap of a tail, which runs outwards, if they cluster."""
    if len(tail) < 3:
        return 0
    gaps = np.abs(np.diff(tail))
    widest = gaps.argmax()
    past = tail[widest + 1 :]
    # A long tail has wide gaps too, but the draws past them lie ever further apart.
    spread = abs(past[len(past) // 2] - past[0])
    return len(past) if len(past) > 1 and gaps[widest] > max(min_gap, spread / 2) else 0
