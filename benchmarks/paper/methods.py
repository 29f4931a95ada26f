"""The estimators. Each turns (replication, draw) into (replication, prob, side)."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import arviz as az
import numpy as np
from scipy import special

import arviz_spin
from arviz_spin import compat
from benchmarks import peers

Bounds = tuple[float | None, float | None]
Method = Callable[[np.ndarray, Sequence[float], Bounds], np.ndarray]

ARVIZ, ARVIZ_WITH_BOUND = "az.hdi", "az.hdi with 0"
NO_BOOTSTRAP, PUBLISHED, SPIN, SMOOTH = "no bootstrap", "published", "Spin", "smooth"
CENTRAL, CENTRAL_QP, PARAMETRIC = "central", "central (QP)", "parametric"
DENSITY, R_SPI = "ArviZ density", "R spi"
DEFAULT_SEED = "Spin, seed 0"
CENTRALS = (CENTRAL, CENTRAL_QP)

# The paper's b, in multiples of the square root of the number of draws.
BANDWIDTHS = {f"b = {factor:g} sqrt(n)": factor for factor in (0.25, 0.5, 2, 4, 8)}
FACTORS = {PUBLISHED: 1, **BANDWIDTHS}
BY_BANDWIDTH = tuple(sorted(FACTORS, key=FACTORS.get))

# Rows of one call share their resamples, and so their luck, which would not average out.
ROWS_PER_SEED = 200
_BISECTIONS = 32


def over_seeds(
    interval: Callable, draws: np.ndarray, probs: Sequence[float], **options: Any
) -> np.ndarray:
    """Deal the replications out in turn to several seeds of the bootstrap."""
    ends = np.empty((len(draws), len(probs), 2))
    n_seeds = math.ceil(len(draws) / ROWS_PER_SEED)
    for seed in range(n_seeds):
        ends[seed::n_seeds] = interval(draws[seed::n_seeds], probs, axis=1, seed=seed, **options)
    return ends


def ours(draws: np.ndarray, probs: Sequence[float], bounds: Bounds, **options: Any) -> np.ndarray:
    return over_seeds(arviz_spin.hdi, draws, probs, bounds=bounds, **options)


def default_seed(draws: np.ndarray, probs: Sequence[float], bounds: Bounds) -> np.ndarray:
    return arviz_spin.hdi(draws, probs, axis=1, bounds=bounds)


def with_bandwidth(
    draws: np.ndarray, probs: Sequence[float], bounds: Bounds, factor: float
) -> np.ndarray:
    return ours(draws, probs, bounds, guard=False, bandwidth=factor * np.sqrt(draws.shape[1]))


def central(draws: np.ndarray, probs: Sequence[float], bounds: Bounds) -> np.ndarray:
    levels = (1 + np.outer(probs, [-1, 1])) / 2
    return np.moveaxis(np.quantile(draws, levels, axis=1), -1, 0)


def central_qp(draws: np.ndarray, probs: Sequence[float], bounds: Bounds) -> np.ndarray:
    return over_seeds(arviz_spin.eti, draws, probs)


def arviz(draws: np.ndarray, probs: Sequence[float], bounds: Bounds) -> np.ndarray:
    return np.stack([peers.arviz_hdi(draws, prob) for prob in probs], axis=1)


def arviz_with_bound(draws: np.ndarray, probs: Sequence[float], bounds: Bounds) -> np.ndarray:
    """Give the empirical interval the lower bound as one more draw, as the paper does for tau."""
    return arviz(np.insert(draws, 0, bounds[0], axis=1), probs, bounds)


def parametric(draws: np.ndarray, probs: Sequence[float], bounds: Bounds) -> np.ndarray:
    """Match the mean and variance: with a gamma if the draws are positive, else with a normal."""
    mean, sd = draws.mean(axis=1)[:, None, None], draws.std(axis=1, ddof=1)[:, None, None]
    if bounds[0] is None:
        return mean + sd * special.ndtri((1 + np.outer(probs, [-1, 1])) / 2)
    return sd**2 / mean * shortest_gamma((mean / sd)[..., 0] ** 2, np.array(probs))


def shortest_gamma(shape: np.ndarray, prob: np.ndarray) -> np.ndarray:
    """Find the shortest intervals of unit-scale gammas by bisecting their widths."""
    mode = np.maximum(shape - 1, 1e-300)
    width = step = special.gammaincinv(shape, prob) / 2
    for _ in range(_BISECTIONS):
        # The density is equal at both ends when (upper / lower) ** mode = exp(width).
        lower = width * np.exp(-width / mode) / -np.expm1(-width / mode)
        upper = lower + width
        held = special.gammainc(shape, upper) - special.gammainc(shape, lower)
        step = step / 2
        width = np.where(held < prob, width + step, width - step)
    return np.stack([lower, upper], axis=-1)


def arviz_density(draws: np.ndarray, probs: Sequence[float], bounds: Bounds) -> np.ndarray:
    """Call ArviZ's density-based HDI. Of several pieces take the widest: the rest are strays."""
    choice = {"multimodal": True} if compat.is_legacy() else {"method": "multimodal"}
    ends = np.empty((len(draws), len(probs), 2))
    for row, i in np.ndindex(ends.shape[:2]):
        pieces = az.hdi(draws[row], probs[i], max_modes=draws.shape[1], **choice)
        ends[row, i] = pieces[np.nanargmax(np.diff(pieces))]
    return ends


def r_spi(draws: np.ndarray, probs: Sequence[float], bounds: Bounds) -> np.ndarray:
    ends = np.stack([peers.bayestestr_spi(draws, prob)[0] for prob in probs], axis=1)
    return np.where(np.isnan(ends), np.nan, ends)  # arithmetic on R's NA would warn


METHODS: dict[str, Method] = {
    ARVIZ: arviz,
    ARVIZ_WITH_BOUND: arviz_with_bound,
    NO_BOOTSTRAP: partial(ours, guard=False, n_boot=0),
    PUBLISHED: partial(ours, guard=False),
    SPIN: ours,
    DEFAULT_SEED: default_seed,
    SMOOTH: partial(ours, method="smooth"),
    CENTRAL: central,
    CENTRAL_QP: central_qp,
    PARAMETRIC: parametric,
    DENSITY: arviz_density,
    R_SPI: r_spi,
    **{name: partial(with_bandwidth, factor=factor) for name, factor in BANDWIDTHS.items()},
}
