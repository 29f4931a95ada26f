"""Models whose posteriors are known in closed form or by quadrature, and drawn independently."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

from benchmarks.distributions import Tabulated
from benchmarks.gradient import cases, scoring
from benchmarks.gradient.scoring import Run


class Posterior(NamedTuple):
    """The scalars' true distributions, and a maker of their draws, the position and the score."""

    laws: Sequence[Any]
    draw: Callable[[np.random.Generator, int], Sequence[np.ndarray]]


def conjugate() -> Posterior:
    """Return a binomial's Beta(4, 18) chance and a Poisson's Gamma(7) rate."""

    def draw(rng: np.random.Generator, n: int) -> Sequence[np.ndarray]:
        chance, rate = rng.beta(4, 18, n), rng.gamma(7, size=n)
        parts = [chance, rate], [special.logit(chance), np.log(rate)], [4 - 22 * chance, 7 - rate]
        return [np.column_stack(part) for part in parts]

    return Posterior([stats.beta(4, 18), stats.gamma(7)], draw)


def linear(n_points: int = 20) -> Posterior:
    """Return a line's coefficients and its variance, under priors flat in them and in log sd."""
    rng, df = np.random.default_rng(0), n_points - 2
    x = np.column_stack([np.ones(n_points), rng.normal(0.5, 1, n_points)])
    y, inverse = x @ [1, 2] + rng.normal(size=n_points), np.linalg.inv(x.T @ x)
    best = inverse @ x.T @ y
    squares = ((y - x @ best) ** 2).sum()

    def draw(rng: np.random.Generator, n: int) -> Sequence[np.ndarray]:
        variance = squares / rng.chisquare(df, (n, 1))
        beta = best + np.sqrt(variance) * rng.multivariate_normal([0, 0], inverse, n)
        residuals = y - beta @ x.T
        of_log_sd = (residuals**2).sum(axis=1, keepdims=True) / variance - n_points
        score = np.hstack([residuals @ x / variance, of_log_sd])
        return np.hstack([beta, variance]), np.hstack([beta, np.log(variance) / 2]), score

    laws = [stats.t(df, best[j], np.sqrt(squares / df * inverse[j, j])) for j in (0, 1)]
    return Posterior([*laws, stats.invgamma(df / 2, scale=squares / 2)], draw)


def logistic(n_points: int = 30, n_cells: int = 800) -> Posterior:
    """Return a logistic regression's two coefficients under N(0, 2.5) priors, on a grid."""
    rng = np.random.default_rng(0)
    x = np.column_stack([np.ones(n_points), rng.normal(size=n_points)])
    y = rng.random(n_points) < special.expit(x @ [0.3, 1.2])
    edges, step = np.linspace(-5, 9, n_cells + 1, retstep=True)
    middles = edges[1:] - step / 2
    cells = np.stack(np.meshgrid(middles, middles, indexing="ij"), axis=-1).reshape(-1, 2)
    log_mass = sum(special.log_expit(cells @ signed) for signed in x * (2.0 * y - 1)[:, None])
    mass = special.softmax(log_mass - (cells**2).sum(axis=1) / 12.5)
    below = mass.cumsum()

    def draw(rng: np.random.Generator, n: int) -> Sequence[np.ndarray]:
        beta = cells[below.searchsorted(rng.random(n))] + step * rng.uniform(-0.5, 0.5, (n, 2))
        return beta, beta, (y - special.expit(beta @ x.T)) @ x - beta / 6.25

    margins = (mass.reshape(n_cells, -1).sum(axis).cumsum() for axis in (1, 0))
    return Posterior([Tabulated(edges, np.append(0, m), (-np.inf, np.inf)) for m in margins], draw)


def eight_schools() -> Posterior:
    return Posterior(cases.eight_schools_laws(), lambda rng, n: cases.eight_schools(rng, n)[:3])


def of_case(make: Callable[..., cases.Case]) -> Posterior:
    """Return the one scalar of a case."""

    def draw(rng: np.random.Generator, n: int) -> Sequence[np.ndarray]:
        case = make(rng, n)
        return case.draws[:, None], case.position, case.score

    return Posterior([make(np.random.default_rng(0), 1000).law], draw)


MODELS = {make.__name__: make for make in (conjugate, linear, logistic, eight_schools)}


def score(posterior: Posterior, n_draws: int, n_runs: int) -> pd.DataFrame:
    """Score each scalar over runs of four chains."""
    rng, shape = np.random.default_rng(n_draws), (4, n_draws // 4)
    drawn = (posterior.draw(rng, n_draws) for _ in range(n_runs))
    runs = [Run(*(a.reshape(*shape, -1) for a in parts), np.zeros(shape, bool)) for parts in drawn]
    lower = np.array([law.support()[0] for law in posterior.laws], float)
    return scoring.score(runs, scoring.true_row(posterior.laws), lower)
