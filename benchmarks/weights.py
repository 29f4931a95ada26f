"""Weighted draws: efficiency, Monte Carlo error and time.

Efficiency is the mean squared error of the narrowest window of weighted draws over a method's.
Each sampler targets a standard normal, and its draws are mapped to the grid's shapes by quantile.
"""

import argparse
import importlib.util
import logging
import time
import warnings
from collections.abc import Callable
from statistics import median

import numpy as np
import pandas as pd
from scipy import special

import arviz_spin
from benchmarks import distributions, peers
from benchmarks.accuracy import report, squared_error
from benchmarks.distributions import GRID_PROBS, Distribution

Weighted = tuple[np.ndarray, np.ndarray]  # draws and weights, each (replication, draw)


def importance(mean: float, sd: float) -> Callable[..., Weighted]:
    def sample(shape: tuple[int, int], rng: np.random.Generator) -> Weighted:
        z = rng.normal(mean, sd, shape)
        return z, np.exp((((z - mean) / sd) ** 2 - z**2) / 2)

    return sample


def nested(shape: tuple[int, int], rng: np.random.Generator, d: int = 3) -> Weighted:
    """Run exact nested sampling in a ball of radius 8, with a live point for every 12 draws."""
    live = shape[1] / 12
    radius = 8 * np.exp(-rng.exponential(1 / live, shape).cumsum(axis=1) / d)
    direction = rng.normal(size=(*shape, d))
    z = radius * direction[..., 0] / np.linalg.norm(direction, axis=-1)
    return z, np.exp(-(radius**2) / 2 - np.arange(shape[1]) / live)


def repeat_counts(shape: tuple[int, int], rng: np.random.Generator) -> Weighted:
    """Run Metropolis, and list each state once with the steps spent there."""
    z, counts = np.zeros((2, shape[0], shape[1] + 1))
    rows, at, now = np.arange(shape[0]), np.zeros(shape[0], int), rng.normal(size=shape[0])
    while at.min() < shape[1]:
        z[rows, at] = now
        counts[rows, at] += 1
        proposed = now + 2.4 * rng.normal(size=len(now))
        moves = rng.exponential(size=len(now)) > (proposed**2 - now**2) / 2
        now, at = np.where(moves, proposed, now), np.minimum(at + moves, shape[1])
    return z[:, :-1], counts[:, :-1]


SAMPLERS = {
    "wide proposal": importance(0, 2),
    "shifted proposal": importance(0.8, 1.3),
    "nested": nested,
    "repeat counts": repeat_counts,
}


def reshaped(z: np.ndarray, distribution: Distribution) -> np.ndarray:
    grid = np.linspace(-6, 6, 6001)
    return np.interp(z, grid, distribution.law.ppf(special.ndtr(grid)))


def narrowest_window(draws: np.ndarray, weights: np.ndarray, probs: list[float]) -> np.ndarray:
    ends = np.empty((len(draws), len(probs), 2))
    for row, order in enumerate(draws.argsort(axis=1)):
        x, below = draws[row, order], np.append(0, weights[row, order].cumsum())
        for i, prob in enumerate(probs):
            lasts = below.searchsorted(below[:-1] + prob * below[-1], "right") - 1
            lasts = lasts[lasts < len(x)]
            first = (x[lasts] - x[: len(lasts)]).argmin()
            ends[row, i] = x[first], x[lasts[first]]
    return ends


def resampled(x: np.ndarray, w: np.ndarray, probs: list[float], bounds: tuple) -> np.ndarray:
    again = np.random.default_rng(0).choice(x, len(x), p=w / w.sum())[None]
    return np.concatenate([peers.arviz_hdi(again, prob) for prob in probs])


def getdist(x: np.ndarray, w: np.ndarray, probs: list[float], bounds: tuple) -> np.ndarray:
    from getdist import MCSamples, chains

    chains.print_load_details = False
    samples = MCSamples(samples=x[:, None], weights=w, names=["x"], ranges={"x": bounds})
    density = samples.get1DDensity("x")
    return np.array([density.getLimits(prob)[:2] for prob in probs])


def anesthetic(x: np.ndarray, w: np.ndarray, probs: list[float], bounds: tuple) -> np.ndarray:
    from anesthetic.utils import credibility_interval

    return np.array([credibility_interval(x, w, prob, "iso-pdf") for prob in probs])


def efficiency(
    table: dict[str, Distribution], sizes: list[int], replications: int, others: list[Callable]
) -> pd.DataFrame:
    cells, probs = {}, list(GRID_PROBS)
    for (sampler, sample), n_draws in ((each, n) for each in SAMPLERS.items() for n in sizes):
        z, weights = sample((replications, n_draws), np.random.default_rng(n_draws))
        for name, distribution in table.items():
            draws, bounds = reshaped(z, distribution), distribution.bounds
            options = {"axis": 1, "weights": weights, "bounds": bounds}
            found = {
                m: arviz_spin.hdi(draws, probs, method=m, **options) for m in ("spin", "smooth")
            }
            for other in others:
                pairs = zip(draws, weights, strict=True)
                found[other.__name__] = np.array([other(*each, probs, bounds) for each in pairs])
            window = narrowest_window(draws, weights, probs)
            for i, prob in enumerate(probs):
                truth = distribution.shortest(prob)
                baseline = squared_error(window[:, i], truth)
                cells[sampler, name, n_draws, prob] = {
                    key: baseline / squared_error(ends[:, i], truth) for key, ends in found.items()
                }
    return pd.DataFrame(cells).T.rename_axis(["sampler", "distribution", "draws", "prob"])


def calibration(replications: int) -> pd.DataFrame:
    """Return the least and most of mean `hdi_mcse` over the true sd, among shapes and ends."""
    cells = {}
    for sampler, sample in SAMPLERS.items():
        z, weights = sample((replications, 4000), np.random.default_rng(1))
        for method in "spin", "smooth":
            ratios = []
            for name in "normal", "t(5)", "gamma(3)":
                draws = reshaped(z, distributions.STANDARD[name])
                options = {"prob": [0.68, 0.95], "method": method, "axis": 1}
                spread = arviz_spin.hdi(draws, weights=weights, **options).std(axis=0)
                errors = arviz_spin.hdi_mcse(draws[:100], weights=weights[:100], **options)
                ratios.append(errors.mean(axis=0) / spread)
            cells[sampler, method] = {"least": np.min(ratios), "most": np.max(ratios)}
    return pd.DataFrame(cells).T


def time_ratios(rounds: int = 5) -> dict[str, float]:
    rng = np.random.default_rng(0)
    draws, weights = rng.gamma(4, size=(4, 1000, 5000)), rng.lognormal(0, 0.5, (4, 1000))

    def seconds(method: str, weights: np.ndarray | None) -> float:
        start = time.perf_counter()
        arviz_spin.hdi(draws, 0.94, method=method, weights=weights)
        return time.perf_counter() - start

    def ratio(method: str) -> float:
        return median(seconds(method, weights) / seconds(method, None) for _ in range(rounds))

    return {method: round(ratio(method), 2) for method in ("spin", "smooth")}


def main() -> None:
    parts = ["grid", "peers", "mcse", "time"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    parser.add_argument("--replications", type=int, default=300)
    args = parser.parse_args()
    warnings.simplefilter("ignore")  # short runs warn that they are worth few draws
    logging.disable(logging.WARNING)
    if "grid" in args.parts:
        report("grid", efficiency(distributions.STANDARD, [500, 4000], args.replications, []))
    if "peers" in args.parts:
        installed = [f for f in (getdist, anesthetic) if importlib.util.find_spec(f.__name__)]
        table = {
            n: distributions.STANDARD[n] for n in ("normal", "t(5)", "gamma(3)", "half-normal")
        }
        report("peers", efficiency(table, [4000], args.replications // 10, [resampled, *installed]))
    if "mcse" in args.parts:
        print(f"\n== hdi_mcse over the true sd\n{calibration(args.replications).round(2)}")
    if "time" in args.parts:
        print(f"\n== time with shared weights over that without\n{time_ratios()}")


if __name__ == "__main__":
    main()
