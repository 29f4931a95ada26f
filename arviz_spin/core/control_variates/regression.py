"""Regression weights: the weights on draws under which the control variates average zero.

The regression runs on sums over short batches of draws. With c a batch's centred sums, G = Σ c c'
and the leverage h = c' G⁻¹ c, the batch has the weight

    w = 1 + (h - mean h) - c' G⁻¹ Σ (1 + h - mean h) (c + mean c).

Each batch pulls the regression towards itself, which thins out the tails. The h undo that, as the
jackknife would. The same regression's residuals give the error of any weighted average.
"""

from typing import NamedTuple, Self

import numpy as np
import scipy

from arviz_spin.core.jit import kernel

# Batches let the regression aim at slow drifts of the chain. Longer ones make it noisier.
BATCH_LENGTH, MIN_BATCHES = 4, 500
# A control variate can be huge at one draw, which must then neither vanish nor take over.
MIN_WEIGHT, MAX_WEIGHT = 0.05, 4.0
# A scalar is corrected if the control variates explain this share of the variance in either tail.
MIN_R2 = 0.3
# In probits: where a draw starts to count as being in a tail, and where it does fully.
_TAIL = 0.7, 2.5
# Errors are summed over so many stretches of the run, which keeps autocorrelation inside them.
N_STRETCHES = 40
# The folds are fitted on each other, which multiplies the residuals' variance by between 1 and 2.
CROSS_FITTING = 1.5


def batch_edges(n_draws: int) -> np.ndarray:
    """Return the draw at which each batch starts, and then the number of draws."""
    n_batches = min(n_draws, max(n_draws // BATCH_LENGTH, MIN_BATCHES))
    return np.arange(n_batches + 1) * n_draws // n_batches


class Regression(NamedTuple):
    """Least squares on each row's own control variates."""

    centred: np.ndarray  # (row, control, batch): c
    solved: np.ndarray  # (row, control, batch): G⁻¹ c
    leverage: np.ndarray  # (row, batch)
    batch_weights: np.ndarray  # (row, batch)
    batch_by_rank: np.ndarray  # (row, draw): the batch of each sorted draw

    @classmethod
    def of(cls, sums: np.ndarray, positions: np.ndarray) -> Self:
        """Regress on (row, control, batch) sums. Sorted draws were drawn at `positions`."""
        n_batches, means = sums.shape[2], sums.mean(axis=2, keepdims=True)
        centred = sums - means
        gram = centred @ centred.swapaxes(1, 2)
        diagonal = np.einsum("...jj->...j", gram)
        diagonal += diagonal / n_batches + np.finfo(float).eps  # a ridge of one batch's share
        solved = np.linalg.inv(gram) @ centred
        leverage = np.einsum("ijk,ijk->ik", solved, centred)
        excess = leverage - leverage.mean(axis=1, keepdims=True)
        tilt = (n_batches * means + centred @ excess[..., None]).swapaxes(1, 2) @ solved
        weights = (1 + excess - tilt[:, 0]).clip(MIN_WEIGHT, MAX_WEIGHT)
        batch_of_draw = np.arange(n_batches).repeat(np.diff(batch_edges(positions.shape[1])))
        return cls(centred, solved, leverage, weights, batch_of_draw[positions])

    def take(self, rows: np.ndarray | slice) -> Self:
        """Return the regressions of some rows."""
        return type(self)(*(part[rows] for part in self))

    @property
    def n_draws(self) -> int:
        """The number of draws in each row."""
        return self.batch_by_rank.shape[1]

    def weights_as_drawn(self) -> np.ndarray:
        """Return the weight of each draw, in the order drawn."""
        return self.batch_weights.repeat(np.diff(batch_edges(self.n_draws)), axis=1)

    def weights_by_rank(self) -> np.ndarray:
        """Return the weight of each sorted draw."""
        return np.take_along_axis(self.batch_weights, self.batch_by_rank, axis=1)

    def step_sums(self, probs: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """Sum centred step functions of a draw's rank over each batch: (row, batch, function).

        `steps` has their values below, between and above `probs`, as (step, function).
        """
        step_of_rank = probs.searchsorted((np.arange(self.n_draws) + 0.5) / self.n_draws)
        means = np.bincount(step_of_rank, minlength=len(steps)) @ steps / self.n_draws
        sums = np.zeros((*self.leverage.shape, steps.shape[1]))
        _add_steps(self.batch_by_rank, step_of_rank, steps - means, sums)
        return sums

    def sums(self, by_rank: np.ndarray) -> np.ndarray:
        """Centre a value for each sorted draw, and sum it over each batch."""
        sums = np.zeros(self.leverage.shape)
        _add_values(self.batch_by_rank, by_rank - by_rank.mean(axis=1, keepdims=True), sums)
        return sums

    def explains_a_tail(self) -> np.ndarray:
        """Tell which rows gain from a correction."""
        edges, step = np.linspace(-_TAIL[1], _TAIL[1], 51, retstep=True)
        middles = np.append(edges, edges[-1] + step) - step / 2
        depth = ((np.column_stack([middles, -middles]) - _TAIL[0]) / np.ptp(_TAIL)).clip(0, 1)
        in_tail = self.step_sums(scipy.special.ndtr(edges), depth**2 * (3 - 2 * depth))
        explained = (self.centred @ in_tail * (self.solved @ in_tail)).sum(axis=1)
        return (explained > MIN_R2 * (in_tail**2).sum(axis=1)).any(axis=1)

    def errors(self, sums: np.ndarray) -> np.ndarray:
        """Turn (row, batch, function) sums into each batch's part in the error of their average."""
        sums -= self.centred.swapaxes(1, 2) @ (self.solved @ sums)
        # A small weight hides a batch's residual in this run, but the next run would have it.
        sums *= (np.maximum(self.batch_weights, 1) / (1 - self.leverage) / self.n_draws)[..., None]
        return sums


def replicated(errors: np.ndarray) -> np.ndarray:
    """Sum the batches' errors over each stretch, scaled to the variance of the whole error."""
    firsts = np.arange(N_STRETCHES) * errors.shape[1] // N_STRETCHES
    return np.add.reduceat(errors, firsts, axis=1) * np.sqrt(CROSS_FITTING * N_STRETCHES)


@kernel
def _add_steps(
    batch_by_rank: np.ndarray, step_of_rank: np.ndarray, steps: np.ndarray, sums: np.ndarray
) -> None:
    for row in range(len(sums)):
        for rank in range(len(step_of_rank)):
            # Unsigned, an index needs no check for wrapping around.
            batch, step = np.uint64(batch_by_rank[row, rank]), np.uint64(step_of_rank[rank])
            for j in range(steps.shape[1]):
                sums[row, batch, j] += steps[step, j]


@kernel
def _add_values(batch_by_rank: np.ndarray, by_rank: np.ndarray, sums: np.ndarray) -> None:
    for row in range(len(sums)):
        for rank in range(by_rank.shape[1]):
            sums[row, np.uint64(batch_by_rank[row, rank])] += by_rank[row, rank]
