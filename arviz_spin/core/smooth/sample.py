"""Sorted draws as the fit sees them: their effective size, and their quantiles despite ties."""

from typing import NamedTuple

import numpy as np

from arviz_spin.core.smooth import kernels

# Sizes keep this many binary digits, so that rows of many lengths share a few tables.
SIZE_BITS = 3
# Fewer ties than this share of the draws cost too little to allow for.
FEW_TIES = 0.05
# Draws were rounded if this share of the steps between their values matches the step before, to
# within the tolerance. Chance matches 1%.
EVEN_STEPS, STEP_TOLERANCE = 0.08, 0.02
# This many draws from the middle of a row are enough to tell.
STEPS_SEEN = 100_000


class Sample(NamedTuple):
    """Sorted rows, their bounds, and the effective sample size that they share."""

    draws: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    size: int

    def quantiles(self, probs: np.ndarray) -> np.ndarray:
        """Return Hazen's sample quantiles at `probs`, which are shared or given by row."""
        values = np.empty((len(self.draws), probs.shape[-1]))
        values[:] = probs * self.draws.shape[1] - 0.5
        kernels.values_at(self.draws, self.lower, self.upper, values)
        return values


def effective_sizes(draws: np.ndarray) -> np.ndarray:
    """Return each row's effective sample size, given its repeated draws, rounded down."""
    n = draws.shape[1]
    sizes = np.full(len(draws), round_down(n))
    tied = draws[:, 1:] == draws[:, :-1]
    if np.count_nonzero(tied) > FEW_TIES * n:
        for row in range(len(draws)):
            distinct = n - int(np.count_nonzero(tied[row]))
            if n - distinct > FEW_TIES * n and not _looks_rounded(draws[row]):
                # Rejections make runs of geometric length L. The size is n E[L] / E[L²].
                sizes[row] = round_down(distinct * n // (2 * n - distinct))
    return sizes


def _looks_rounded(draws: np.ndarray) -> bool:
    """Detect rounding by its even steps. Unlike a sampler's repeats, it loses next to nothing."""
    margin = max(len(draws) - STEPS_SEEN, 0) // 2
    steps = np.diff(draws[margin : len(draws) - margin])
    steps = steps[steps > 0]
    even = np.abs(steps[1:] - steps[:-1]) < STEP_TOLERANCE / 2 * (steps[1:] + steps[:-1])
    return bool(np.count_nonzero(even) >= EVEN_STEPS * len(even))


def round_down(size: int) -> int:
    """Return the largest size that has tables, up to this one."""
    dropped_bits = max(size.bit_length() - SIZE_BITS, 0)
    return size >> dropped_bits << dropped_bits
