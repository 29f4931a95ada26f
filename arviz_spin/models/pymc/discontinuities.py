"""Find where a log density ends or jumps, among the draws or just past them.

Gradients say nothing of such a place, so the identities that they give do not hold.
"""

from collections.abc import Callable

import numpy as np

# From positions, and the index of the draw that each set out from, to log densities and gradients.
Evaluate = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]

# A step leads away from the centre by this share of the distance, in any number of dimensions.
# One normal draw in 60 then passes a discontinuity at 2.5 sd, in whichever direction that lies.
_OUTWARDS = 0.25
# It also borrows this share of another draw's distance, so as to cross a jump at the centre.
_SIDEWAYS = 0.1
# Steps set out from at least this many draws, or from one in so many: longer runs are harmed
# by discontinuities further out.
_FEWEST_STEPS, _ONE_IN = 1000, 4
# So many steps that end nowhere are followed up, and so many of those that gradients explain least.
_SUSPECTS = 12
# What the gradients leave unexplained falls with each halving of a step, unless it is a jump.
_HALVINGS = 16
# A change of 5% in the density is a jump. Solvers and approximations in a model make smaller ones.
_JUMP = 0.05
# Where the log density has fallen by this, and by half for each dimension, arithmetic may
# overflow, and no draw would have gone there.
_OUT_OF_REACH = 10.0


def has_discontinuity(
    evaluate: Evaluate,
    position: np.ndarray,
    log_density: np.ndarray,
    score: np.ndarray,
    rounding: float,
) -> bool:
    """Detect a jump or an end of the density next to the draws.

    Steps lead outwards from the draws, and those whose change in log density the gradients do not
    explain are bisected. `position` and `score` are (draw, d). `rounding` is the error of a
    log density.
    """
    count, width = position.shape
    origin = np.linspace(0, count - 1, max(min(count, _FEWEST_STEPS), count // _ONE_IN), dtype=int)
    near = _points(position[origin], log_density[origin], score[origin])
    away = position[origin] - np.median(position[origin], axis=0)
    ends = position[origin] + _OUTWARDS * away + _SIDEWAYS * np.roll(away, len(away) // 2, axis=0)
    far = _points(ends, *evaluate(ends, origin))

    gap = _unexplained(near, far)
    nowhere = np.flatnonzero(np.isinf(gap))
    worst = np.argsort(np.where(np.isinf(gap), 0, gap))[-_SUSPECTS:]
    suspects = np.union1d(nowhere[:: len(nowhere) // _SUSPECTS + 1], worst)
    for _ in range(_HALVINGS):
        if not len(suspects):
            return False
        near, far, origin = near[suspects], far[suspects], origin[suspects]
        halfway = (near[:, 1 : 1 + width] + far[:, 1 : 1 + width]) / 2
        middle = _points(halfway, *evaluate(halfway, origin))
        in_first = (_unexplained(near, middle) >= _unexplained(middle, far))[:, None]
        near, far = np.where(in_first, near, middle), np.where(in_first, middle, far)
        suspects = np.flatnonzero(_unexplained(near, far) > _JUMP + rounding)
    in_reach = near[:, 0] > log_density[origin] - _OUT_OF_REACH - width / 2
    return bool(in_reach[suspects].any())


def _points(position: np.ndarray, log_density: np.ndarray, score: np.ndarray) -> np.ndarray:
    """Put each point's log density, position and gradient in one row."""
    return np.column_stack([log_density, position, score])


def _unexplained(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """Compare the change in log density with the trapezoid rule on its gradient."""
    split = 1 + start.shape[1] // 2
    step, slope = end[:, 1:split] - start[:, 1:split], (start[:, split:] + end[:, split:]) / 2
    gap = np.abs(end[:, 0] - start[:, 0] - np.einsum("ij,ij->i", step, slope))
    return np.where(np.isfinite(gap), gap, np.inf)
