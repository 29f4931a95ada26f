"""Which order statistics the fit reads, and how noisy they are in a sample of a given size."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from arviz_spin.core.smooth.scores import logit_of, matern, score_of

# The cost grows with the square of this, and 40 gaps gain under 1%.
N_GAPS = 26
# Past this score the knots thin out, as the draws do.
DENSE_SCORES = 1.4
# The fitted curve: its points, and how many scores it reaches past the outermost knots.
N_GRID = 49
GRID_MARGIN = 0.4
# In scores. The pilot curve must follow a long tail, but not the noise of a single gap.
PILOT_LENGTH = 1.5
# In scores. Only fills in between readings, so its value hardly matters.
INTERPOLATION_LENGTH = 1.5
# The variance of the readings' common level, which is the draws' log scale: as good as flat.
SCALE_VARIANCE = 100.0
# The tables of one size take under 1.5 MB, however large the size.
CACHED_SIZES = 24


class Knots(NamedTuple):
    """The order statistics of `size` draws that are read, and the gaps between them."""

    size: int
    probs: np.ndarray  # (knot,): the share of the draws below it
    scores: np.ndarray  # (knot,): the typical score of the probability below it
    counts: np.ndarray  # (gap,): how many ranks it spans
    log_steps: np.ndarray  # (gap,): the log of how many scores it spans
    mean_root: np.ndarray  # (gap,): the mean square root of a gap, in units of its mean
    pilot: np.ndarray  # (gap, gap): smooths readings lightly, assuming no shape
    grid: np.ndarray  # (point,): evenly spaced scores, with 0 in the middle
    to_grid: np.ndarray  # (gap, point): interpolates from the gaps' middles

    @property
    def quarter(self) -> int:
        """The knot that sets the unit of length, with its mirror image."""
        return len(self.scores) // 4


@lru_cache(CACHED_SIZES)
def knots_for(size: int) -> Knots:
    """Lay out the knots for `size` independent draws."""
    ranks = _ranks(size)
    scores = _score_of_rank(ranks, size)
    counts = np.diff(ranks)
    middles = (scores[1:] + scores[:-1]) / 2
    grid = np.linspace(-1, 1, N_GRID) * (scores[-1] + GRID_MARGIN)

    # A gap of m ranks is nearly Gamma(m), whose log has the variance trigamma(m).
    prior = matern(middles, middles, PILOT_LENGTH) + np.outer(middles, middles) + SCALE_VARIANCE
    pilot = np.linalg.solve(prior + np.diag(scipy.special.polygamma(1, counts)), prior)
    to_grid = np.linalg.solve(
        matern(middles, middles, INTERPOLATION_LENGTH) + 1,
        matern(middles, grid, INTERPOLATION_LENGTH) + 1,
    )
    return Knots(
        size=size,
        probs=(ranks - 0.5) / size,
        scores=scores,
        counts=counts,
        log_steps=np.log(np.diff(scores)),
        mean_root=scipy.special.poch(counts, 0.5) / np.sqrt(counts),
        pilot=_symmetric(pilot),
        grid=grid,
        to_grid=_symmetric(to_grid),
    )


def _ranks(size: int) -> np.ndarray:
    """Return ranks, counted from 1, that include both extremes and read the same from each."""
    reach = np.arcsinh(_score_of_rank(np.array(size), size) / DENSE_SCORES)
    scores = DENSE_SCORES * np.sinh(np.linspace(-reach, 0, N_GAPS // 2, endpoint=False))
    low = np.unique(np.ceil(size * scipy.special.expit(logit_of(scores))))
    low = low[low <= (size - 1) / 2]
    return np.concatenate([low, [(size + 1) / 2], size + 1 - low[::-1]])


def _score_of_rank(ranks: np.ndarray, size: int) -> np.ndarray:
    """The probability below a rank is a beta variable: return the score of its mean logit."""
    return score_of(scipy.special.digamma(ranks) - scipy.special.digamma(size + 1 - ranks))


def _symmetric(matrix: np.ndarray) -> np.ndarray:
    """Round to single precision in such a way that negated draws meet the same numbers."""
    return np.ascontiguousarray((matrix + matrix[::-1, ::-1]) / 2, np.float32)
