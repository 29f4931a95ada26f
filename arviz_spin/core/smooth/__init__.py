"""Shortest intervals from a smooth fit of the quantile function."""

from functools import lru_cache

import numpy as np

from arviz_spin.core.smooth.fit import fit_rows
from arviz_spin.core.smooth.plan import plan
from arviz_spin.core.smooth.shapes import score_of

MIN_DRAWS = 12


@lru_cache(64)
def _starts(n: int, prob: float) -> np.ndarray:
    edge = min(0.25 / n / (1 - prob), 0.1)
    reach = np.arccos(2 * edge - 1) - np.pi / 2
    p = (1 - prob) * (1 + np.sin(np.linspace(-reach, reach, 65))) / 2
    low = score_of(np.log(p / (1 - p)))
    return np.array([p, low, -low[::-1]])


def smooth_ends(
    draws: np.ndarray, prob: float, lower: np.ndarray, upper: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each sorted row's interval, and the share that Spin should have in it."""
    m, n = draws.shape
    ends, share = draws[:, [0, -1]].copy(), np.ones(m)
    if n >= MIN_DRAWS:
        fit_rows(draws, prob, lower, upper, plan(n), _starts(n, prob), ends, share)
    return ends, share
