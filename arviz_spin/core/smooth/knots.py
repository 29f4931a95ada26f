"""The knots, which are the order statistics that the fit uses, and the probit scale they lie on.

"Probit" means z = 2 asinh(logit(p) / 3.2) throughout this package. That is close to the normal
quantile of p, and quick to compute and to invert.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

# With these the probit is within 2% of the normal quantile out to 3 sd.
LOGITS_PER_PROBIT = 1.6
PROBIT_CURVATURE = 2.0
# The cost grows with the square of this, and 40 gaps gain under 1%.
N_GAPS = 26
# Past this probit the knots thin out, as the draws do.
DENSE_PROBITS = 1.4
# The fitted curve: its points, and how many probits it reaches past the outermost knots.
N_GRID = 49
GRID_MARGIN = 0.4
# In probits. The pilot curve must follow a long tail, but not the noise of a single gap.
PILOT_LENGTH = 1.5
# In probits. Only fills in between the gaps, so its value hardly matters.
INTERPOLATION_LENGTH = 1.5
# The variance of the log spacings' common level, which is the draws' log scale: as good as flat.
SCALE_VARIANCE = 100.0
# The tables of one size take under 1.5 MB, however large the size.
CACHED_SIZES = 24


def probit_of(logit: np.ndarray) -> np.ndarray:
    """Return the probit of a probability that is given as its logit."""
    return PROBIT_CURVATURE * np.arcsinh(logit / (LOGITS_PER_PROBIT * PROBIT_CURVATURE))


def logit_of(probit: np.ndarray) -> np.ndarray:
    """Invert `probit_of`."""
    return LOGITS_PER_PROBIT * PROBIT_CURVATURE * np.sinh(probit / PROBIT_CURVATURE)


def logits_per_probit(probit: np.ndarray) -> np.ndarray:
    """Differentiate `logit_of`."""
    return LOGITS_PER_PROBIT * np.cosh(probit / PROBIT_CURVATURE)


def matern(probits: np.ndarray, others: np.ndarray, length: float) -> np.ndarray:
    """Return the Matérn 5/2 correlation between two sets of probits, as a matrix."""
    distance = np.sqrt(5) * np.abs(probits[:, None] - others) / length
    return (1 + distance + distance**2 / 3) * np.exp(-distance)


class Knots(NamedTuple):
    """The order statistics of `size` draws that are used, and the gaps between them."""

    size: int
    probs: np.ndarray  # (knot,): the share of the draws below it
    probits: np.ndarray  # (knot,): the typical probit of the probability below it
    counts: np.ndarray  # (gap,): how many ranks it spans
    log_steps: np.ndarray  # (gap,): the log of how many probits it spans
    mean_root: np.ndarray  # (gap,): the mean square root of a gap, in units of its mean
    pilot: np.ndarray  # (gap, gap): smooths log spacings lightly, assuming no shape
    grid: np.ndarray  # (point,): evenly spaced probits, with 0 in the middle
    to_grid: np.ndarray  # (gap, point): interpolates from the gaps' middles

    @property
    def quarter(self) -> int:
        """The index of the knot whose distance from its mirror image is the unit of length."""
        return len(self.probits) // 4


@lru_cache(CACHED_SIZES)
def knots_for(size: int) -> Knots:
    """Lay out the knots for `size` independent draws."""
    ranks = _ranks(size)
    probits = _probit_of_rank(ranks, size)
    counts = np.diff(ranks)
    middles = (probits[1:] + probits[:-1]) / 2
    grid = np.linspace(-1, 1, N_GRID) * (probits[-1] + GRID_MARGIN)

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
        probits=probits,
        counts=counts,
        log_steps=np.log(np.diff(probits)),
        mean_root=scipy.special.poch(counts, 0.5) / np.sqrt(counts),
        pilot=_symmetric(pilot),
        grid=grid,
        to_grid=_symmetric(to_grid),
    )


def _ranks(size: int) -> np.ndarray:
    """Return ranks, counted from 1, that include both extremes and read the same from each."""
    reach = np.arcsinh(_probit_of_rank(np.array(size), size) / DENSE_PROBITS)
    probits = DENSE_PROBITS * np.sinh(np.linspace(-reach, 0, N_GAPS // 2, endpoint=False))
    low = np.unique(np.ceil(size * scipy.special.expit(logit_of(probits))))
    low = low[low <= (size - 1) / 2]
    return np.concatenate([low, [(size + 1) / 2], size + 1 - low[::-1]])


def _probit_of_rank(ranks: np.ndarray, size: int) -> np.ndarray:
    """Return the probit of E[logit U], where U ~ Beta(rank, size + 1 - rank) lies below a rank."""
    return probit_of(scipy.special.digamma(ranks) - scipy.special.digamma(size + 1 - ranks))


def _symmetric(matrix: np.ndarray) -> np.ndarray:
    """Round to single precision, symmetrically, so that negated draws meet the same numbers."""
    return np.ascontiguousarray((matrix + matrix[::-1, ::-1]) / 2, np.float32)
