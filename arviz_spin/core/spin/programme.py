"""The paper's quadratic programme, spelled out in cvxpy and solved by OSQP.

It minimises the mean squared error, equation (5), under the constraints (6). This is the
definition of the rank weights; `closed_form.solve_window` is its closed form.
"""

import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import scipy

from arviz_spin.core.spin.windows import Windows

# Windows are solved together until their dense matrices hold this many entries.
_MOST_ENTRIES = 2_000_000
# One window's matrix then takes 130 MB; the default bandwidth gets there at 16 million draws.
WIDEST_WINDOW = 4001

_ACCURACY = {"eps_abs": 1e-10, "eps_rel": 1e-10, "max_iter": 200_000, "polishing": True}

# cvxpy numbers its variables from one unguarded counter.
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class _Programme:
    side: int
    first: int  # the position of the window's first point
    error: np.ndarray  # w' error w is the mean squared error, up to a factor
    distance: np.ndarray  # from the central point, up to a factor


def solve(windows: Windows) -> Iterator[tuple[int, int, int, np.ndarray]]:
    """Yield the row, side, first position and optimal weights of every window."""
    rows = range(len(windows.points))
    if 2 * max(windows.halves(row).max() for row in rows) + 1 > WIDEST_WINDOW:
        raise ValueError(
            f'solver="osqp" takes a bandwidth of at most {WIDEST_WINDOW} draws; '
            'pass a smaller `bandwidth`, or solver="exact".'
        )
    for row in rows:
        for group in _in_groups(_programmes(windows, row)):
            for programme, weights in zip(group, _solve_together(group), strict=True):
                yield row, programme.side, programme.first, weights


def _programmes(windows: Windows, row: int) -> Iterator[_Programme]:
    z, sparsity = windows.scaled(row)
    n, halves = len(z), windows.halves(row)
    for batch, ranks in windows.resamples.batches():
        for resample, side in np.ndindex(len(ranks), 2):
            centre = windows.centres[row, side, batch.start + resample]
            half = halves[side, batch.start + resample]
            tail, skipped = ranks[resample, side], side * (n - ranks.shape[2])
            positions = np.arange(centre - half, centre + half + 1)
            # Centred on the end that is being estimated, or OSQP loses the digits that matter.
            centred = z[tail] - z[tail[centre - skipped]]
            p = (positions + 1) / (n + 1)
            bias = np.interp((n - 1) * p, skipped + np.arange(len(tail)), centred)
            spread = sparsity[tail[positions - skipped]]
            bridge = np.minimum.outer(p, p) * (1 - np.maximum.outer(p, p))
            error = bridge * np.outer(spread, spread) / (n + 2) + np.outer(bias, bias)
            distance = np.abs(centred[positions - skipped])
            yield _Programme(
                side, centre - half, error / error.max(), distance / (distance.max() or 1.0)
            )


def _in_groups(programmes: Iterator[_Programme]) -> Iterator[list[_Programme]]:
    group: list[_Programme] = []
    entries = 0
    for programme in programmes:
        if group and entries + programme.error.size > _MOST_ENTRIES:
            yield group
            group, entries = [], 0
        group.append(programme)
        entries += programme.error.size
    yield group


def _solve_together(programmes: list[_Programme]) -> list[np.ndarray]:
    """Solve independent programmes as one, with their weights laid end to end."""
    import cvxpy as cp

    sparse = scipy.sparse
    sizes = np.array([len(programme.distance) for programme in programmes])
    stops = np.cumsum(sizes)
    firsts, centres, lasts = stops - sizes, stops - 1 - sizes // 2, stops - 1
    window = np.repeat(np.arange(len(sizes)), sizes)
    others = np.setdiff1d(np.arange(stops[-1]), centres)
    distance = np.concatenate([programme.distance for programme in programmes])
    error = sparse.block_diag([sparse.coo_array(each.error) for each in programmes], format="csc")
    sum_by_window = sparse.csr_array((np.ones(len(window)), (window, np.arange(len(window)))))

    with _one_at_a_time:
        w = cp.Variable(len(window))
        slope = cp.Variable(len(sizes))
        constraints = [sum_by_window @ w == 1, w[firsts] >= 0, w[lasts] >= 0, slope >= 0]
        if len(others):
            # The paper equates neighbouring slopes, dividing by gaps that ties make zero. One
            # slope for both sides of the triangle says the same without dividing.
            drop = cp.multiply(slope[window[others]], distance[others])
            constraints.append(w[others] == w[centres[window[others]]] - drop)
        problem = cp.Problem(cp.Minimize(cp.quad_form(w, cp.psd_wrap(error))), constraints)
        with suppress(cp.SolverError):  # Older cvxpy raises where newer sets a status.
            problem.solve(solver=cp.OSQP, **_ACCURACY)
    if problem.status != cp.OPTIMAL or w.value is None:
        raise RuntimeError(
            f'OSQP stopped with the status {problem.status or "solver_error"!r}; solver="exact" '
            "solves the same programme in closed form."
        )
    return [weights / weights.sum() for weights in np.split(np.maximum(w.value, 0), stops[:-1])]
