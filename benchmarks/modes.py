"""Regions of multimodal posteriors beside ArviZ's, and how often the gap warning fires.

Run ``python -m benchmarks.modes regions`` or ``python -m benchmarks.modes gaps [posteriordb]``.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import arviz_spin
from arviz_spin import compat
from arviz_spin.core.regions.valleys import spans_gap
from arviz_spin.core.support import support_of
from benchmarks.distributions import GRID_DRAWS, GRID_PROBS, STANDARD, TWO_MODES
from benchmarks.samplers import normal_ar1, reference_draws


@dataclass(frozen=True, eq=False)
class Mixture:
    """SciPy distributions, each after its weight. Unlike a table, it keeps heavy tails."""

    parts: tuple[tuple[float, Any], ...]

    def cdf(self, x: Any) -> Any:
        return sum(weight * part.cdf(x) for weight, part in self.parts)

    def draw(self, size: Any, rng: np.random.Generator) -> np.ndarray:
        weights, parts = zip(*self.parts, strict=True)
        which = rng.choice(len(parts), size, p=weights)
        return np.choose(which, [part.rvs(size=size, random_state=rng) for part in parts])

    def region(self, prob: float) -> np.ndarray:
        """Return the true region, from the densest cells of a fine grid."""
        grid, mass = _cells(self)
        densest = np.argsort(-mass / np.diff(grid))
        inside = np.zeros(len(mass), int)
        inside[densest[mass[densest].cumsum() <= prob]] = 1
        return grid[np.flatnonzero(np.diff(inside, prepend=0, append=0))].reshape(-1, 2)


@cache
def _cells(law: Mixture) -> tuple[np.ndarray, np.ndarray]:
    levels = stats.norm.cdf(np.linspace(-5, 5, 20_001))
    grid = np.unique(np.concatenate([part.ppf(levels) for _, part in law.parts]).round(6))
    return grid, np.diff(law.cdf(grid))


def mix(*parts: tuple[float, Any]) -> Mixture:
    return Mixture(parts)


N = stats.norm
# The constants of `hdr` were chosen on these.
MIXTURES = {
    "far apart": mix((0.5, N(-5)), (0.5, N(5))),
    "two modes": mix((0.6, N()), (0.4, N(6))),
    "overlapping": mix((0.55, N()), (0.45, N(4))),
    "narrow and wide": mix((0.3, N(0, 0.2)), (0.7, N(7, 2))),
    "small mode": mix((0.88, N()), (0.12, N(7, 0.6))),
    "three modes": mix((0.25, N(-6)), (0.45, N(0, 0.7)), (0.3, N(7, 1.5))),
    "skewed": mix((0.5, stats.gamma(3)), (0.5, stats.skewnorm(-5, 20, 3))),
    "heavy tails": mix((0.6, stats.t(2)), (0.4, stats.t(3, 15))),
}
# No constant was chosen on these.
HELD_OUT = {
    "five modes": mix(*((w, N(7 * i, 0.8)) for i, w in enumerate((0.1, 0.3, 0.2, 0.25, 0.15)))),
    "Laplace and logistic": mix((0.35, stats.laplace()), (0.65, stats.logistic(12))),
    "exponential and normal": mix((0.4, stats.expon()), (0.6, N(9, 1.3))),
    "Cauchy pair": mix((0.5, stats.cauchy(-12)), (0.5, stats.cauchy(12, 0.5))),
    "lognormal pair": mix((0.7, stats.lognorm(0.4)), (0.3, stats.lognorm(0.25, scale=6))),
    "shallow dip": mix((0.5, N()), (0.5, N(3))),
}


def misplaced(law: Mixture, found: np.ndarray, truth: np.ndarray) -> float:
    """Return the probability that lies in one of two regions and not in the other."""
    ends = np.sort(np.append(found[~np.isnan(found)], truth))
    return float(np.diff(law.cdf(ends))[::2].sum())


def arviz_estimators() -> dict[str, Callable[[np.ndarray, float], np.ndarray]]:
    import arviz as az

    if compat.is_legacy():
        return {"ArviZ": lambda row, prob: az.hdi(row, prob, multimodal=True)}
    return {
        "ArviZ": lambda row, prob: az.hdi(row, prob, method="multimodal"),
        "ArviZ sample": lambda row, prob: az.hdi(row, prob, method="multimodal_sample"),
    }


def score_regions(laws: dict[str, Mixture], sizes: list[int], repeats: int) -> pd.DataFrame:
    """Score every estimator on the same draws; return a row for each cell and estimator."""
    estimators = {
        "spin": arviz_spin.hdr,
        "smooth": lambda row, prob: arviz_spin.hdr(row, prob, method="smooth"),
        **arviz_estimators(),
    }
    rng, records = np.random.default_rng(0), []
    for name, law in laws.items():
        for n in sizes:
            for prob in 0.5, 0.8, 0.94:
                truth = law.region(prob)
                for row in law.draw((repeats, n), rng):
                    for estimator, estimate in estimators.items():
                        start = time.process_time()
                        found = np.asarray(estimate(row, prob))
                        seconds = time.process_time() - start
                        error = misplaced(law, found, truth)
                        right = np.isfinite(found[:, 0]).sum() == len(truth)
                        records.append((name, n, prob, estimator, error, right, seconds))
    keys = ["mixture", "draws", "prob", "estimator"]
    frame = pd.DataFrame(records, columns=[*keys, "misplaced", "right count", "seconds"])
    return frame.groupby(keys, sort=False).mean()


def report_regions(sizes: list[int], repeats: int) -> None:
    for title, laws in ("Tuning", MIXTURES), ("Held out", HELD_OUT):
        cells = score_regions(laws, sizes, repeats).unstack("estimator", sort=False)
        print(f"\n{title}: mean misplaced probability, and share with the right number of regions")
        for level in "mixture", "draws":
            print(
                cells.drop(columns="seconds").groupby(level, sort=False).mean().round(3).to_string()
            )
        ratios = cells["misplaced"].rdiv(cells["misplaced", "ArviZ"], axis=0)
        print("ArviZ's misplaced probability over each estimator's")
        summary = {
            "geometric mean": np.exp(np.log(ratios).mean()),
            "cells won": (ratios > 1).mean(),
            "worst": ratios.min(),
            "time / ArviZ's": cells["seconds"].median() / cells["seconds", "ArviZ"].median(),
        }
        print(pd.DataFrame(summary).round(2).to_string())
        print("Spin's worst cell:", ratios["spin"].idxmin())


def metropolis(law: Any, shape: tuple[int, int], step: float, rng: np.random.Generator) -> Any:
    """Return rows of random-walk Metropolis draws, which repeat at every rejection."""
    draws, now = np.empty(shape), law.rvs(size=shape[0], random_state=rng)
    for i in range(shape[1]):
        proposed = now + step * rng.normal(size=shape[0])
        here, there = law.pdf([now, proposed])
        draws[:, i] = now = np.where(rng.random(shape[0]) * here < there, proposed, now)
    return draws


AWKWARD: dict[str, Callable[[tuple[int, int], np.random.Generator], np.ndarray]] = {
    "uniform": lambda shape, rng: rng.random(shape),
    "AR(0.9) normal": lambda shape, rng: normal_ar1(shape, 0.9, rng),
    "AR(0.9) Cauchy": lambda shape, rng: stats.cauchy.ppf(N.cdf(normal_ar1(shape, 0.9, rng))),
    "Metropolis normal": lambda shape, rng: metropolis(N(), shape, 5, rng),
    "Metropolis t(3)": lambda shape, rng: metropolis(stats.t(3), shape, 2.5, rng),
    "rounded normal": lambda shape, rng: rng.normal(size=shape).round(1),
    "rounded lognormal": lambda shape, rng: rng.lognormal(size=shape).round(2),
    "boolean": lambda shape, rng: rng.random(shape) < 0.4,
    "Poisson(4)": lambda shape, rng: rng.poisson(4, shape),
    "negative binomial": lambda shape, rng: rng.negative_binomial(1, 0.03, shape),
    "log of counts": lambda shape, rng: np.log1p(rng.negative_binomial(2, 0.3, shape)),
}


def warned(draws: np.ndarray, prob: float, bounds: Any = None) -> np.ndarray:
    """Tell for each row of draws whether `summary` would warn of a gap."""
    ends = arviz_spin.hdi(draws, prob, axis=1, bounds=bounds)
    return spans_gap(np.sort(draws.astype(float), axis=1), support_of(len(draws)), ends)


def report_gaps(folder: Path | None, repeats: int) -> None:
    rng = np.random.default_rng(0)
    groups = {
        "Unimodal": {name: law.draw for name, law in STANDARD.items() if name not in TWO_MODES},
        "Awkward, unimodal": AWKWARD,
        "Multimodal, at 95% alone": {name: law.draw for name, law in (MIXTURES | HELD_OUT).items()},
    }
    for title, samplers in groups.items():
        probs = (0.95,) if title.startswith("Multimodal") else GRID_PROBS
        rates: dict[str, dict] = {name: {} for name in samplers}
        for name, sample in samplers.items():
            bounds = STANDARD[name].bounds if title == "Unimodal" else None
            for n in GRID_DRAWS:
                draws = sample((repeats, n), rng)
                several = _has_several_regions(draws, probs, bounds)
                rates[name]["warns", n] = max(warned(draws, prob, bounds).mean() for prob in probs)
                rates[name]["splits", n] = several.mean(axis=0).max()
        print(f"\n{title}: % of samples, at the probability where it is highest")
        print((100 * pd.DataFrame(rates).T.sort_index(axis=1)).round(1).to_string())
    if folder is not None:
        scalars = np.array([draws for _, _, draws in reference_draws(folder)])
        for n in 100, 500, 1000, 10_000:
            draws = scalars.reshape(-1, n)
            warns, splits = warned(draws, 0.94).sum(), _has_several_regions(draws, [0.94]).sum()
            print(f"posteriordb, {len(draws)} runs of {n} draws: {warns} warn, {splits} split")
    print(f"The check takes {_cost(rng):.2f} of the time of sorting 4000 draws.")


def _has_several_regions(draws: np.ndarray, probs: Any, bounds: Any = None) -> np.ndarray:
    found = arviz_spin.hdr(draws, probs, axis=1, bounds=bounds)
    return np.isfinite(found[..., 0]).sum(axis=-1) > 1


def _cost(rng: np.random.Generator) -> float:
    draws = rng.normal(size=(100, 32, 4000))
    ends, support = arviz_spin.hdi(draws, 0.94, axis=2), support_of(32)
    start = time.process_time()
    draws.sort()
    sorted_at = time.process_time()
    for block, block_ends in zip(draws, ends, strict=True):
        spans_gap(block, support, block_ends)
    return (time.process_time() - sorted_at) / (sorted_at - start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["regions", "gaps"])
    parser.add_argument("posteriordb", nargs="?", type=Path, help="a folder of *.json.zip draws")
    parser.add_argument(
        "--repeats", type=int, help="samples a cell: by default 30, or 1000 for gaps"
    )
    parser.add_argument("--draws", type=int, nargs="+", default=GRID_DRAWS, help="for regions")
    arguments = parser.parse_args()
    if arguments.what == "gaps":
        report_gaps(arguments.posteriordb, arguments.repeats or 1000)
        return
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*more modes")  # ArviZ keeps ten
        report_regions(arguments.draws, arguments.repeats or 30)


if __name__ == "__main__":
    main()
