"""Efficiency against ``az.hdi``: on tables of distributions, and on real posteriors.

Efficiency is MSE(az.hdi) / MSE(method), with both ends summed and known bounds given. It says how
many times the draws a method is worth.
"""

import argparse
import zlib
from collections.abc import Mapping
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import gmean
from tqdm import tqdm

import arviz_spin
from arviz_spin.core.spin.guards import SMOOTH_SHORTFALL, SPIN_SHORTFALL
from benchmarks import distributions, peers
from benchmarks.distributions import GRID_DRAWS, GRID_PROBS, Distribution
from benchmarks.masses import MASSES, Massed
from benchmarks.samplers import reference_draws

TABLES: dict[str, Mapping[str, Distribution | Massed]] = {
    "standard": distributions.STANDARD,
    "held-out": distributions.HELD_OUT,
    "masses": MASSES,
    "tuning": distributions.TUNING,
}
POSTERIOR_PROB, POSTERIOR_DRAWS = 0.94, 500


def samples(
    name: str, distribution: Distribution | Massed, n_draws: int, replications: int
) -> np.ndarray:
    rng = np.random.default_rng([zlib.crc32(name.encode()), n_draws])
    return distribution.draw((replications, n_draws), rng)


def squared_error(ends: np.ndarray, truth: np.ndarray) -> float:
    return float(((ends - truth) ** 2).sum(axis=-1).mean())


def efficiency(baseline: float, error: float) -> float:
    """Divide two squared errors. Both exact gives NaN, and only ours exact gives infinity."""
    with np.errstate(all="ignore"):
        return float(np.divide(baseline, error))


def grid(
    table: Mapping[str, Distribution | Massed], methods: list[str], replications: int
) -> pd.DataFrame:
    cells = {}
    for name, distribution in tqdm(table.items(), leave=False, disable=None):
        for n_draws in GRID_DRAWS:
            draws = samples(name, distribution, n_draws, replications)
            found = {
                method: arviz_spin.hdi(
                    draws, GRID_PROBS, method=method, axis=1, bounds=distribution.bounds
                )
                for method in methods
            }
            for i, prob in enumerate(GRID_PROBS):
                truth = distribution.shortest(prob)
                baseline = squared_error(peers.arviz_hdi(draws, prob), truth)
                cells[name, n_draws, prob] = {
                    method: efficiency(baseline, squared_error(ends[:, i], truth))
                    for method, ends in found.items()
                }
    return pd.DataFrame(cells).T.rename_axis(["distribution", "draws", "prob"])


def posteriors(folder: Path, methods: list[str]) -> pd.DataFrame:
    """Score runs of consecutive draws against Spin on all the other chains."""
    cells = {}
    for posterior, name, draws in reference_draws(folder):
        others = np.array([np.delete(draws, i, axis=0).ravel() for i in range(len(draws))])
        per_chain = draws.shape[1] // POSTERIOR_DRAWS
        truth = arviz_spin.hdi(others, POSTERIOR_PROB, axis=1).repeat(per_chain, axis=0)
        runs = draws[:, : per_chain * POSTERIOR_DRAWS].reshape(-1, POSTERIOR_DRAWS)
        baseline = squared_error(peers.arviz_hdi(runs, POSTERIOR_PROB), truth)
        cells[posterior, name] = {
            method: baseline
            / squared_error(arviz_spin.hdi(runs, POSTERIOR_PROB, method=method, axis=1), truth)
            for method in methods
        }
    if not cells:
        raise SystemExit(f"{folder} holds no .json.zip files of draws.")
    return pd.DataFrame(cells).T.rename_axis(["posterior", "parameter"])


def coverage(methods: list[str], replications: int) -> pd.DataFrame:
    """Average the probability that intervals truly hold."""
    cells = {}
    for name in "normal", "gamma(3)":
        distribution = distributions.STANDARD[name]
        for n_draws in 30, 50, *GRID_DRAWS:
            draws = samples(name, distribution, n_draws, replications)
            for prob in GRID_PROBS:
                found = {"az.hdi": peers.arviz_hdi(draws, prob)} | {
                    method: arviz_spin.hdi(
                        draws, prob, method=method, axis=1, bounds=distribution.bounds
                    )
                    for method in methods
                }
                cells[name, prob, n_draws] = {
                    method: distribution.coverage(ends).mean() for method, ends in found.items()
                }
    return pd.DataFrame(cells).T.rename_axis(["distribution", "prob", "draws"]).sort_index()


def short_of_hold(methods: list[str], replications: int) -> pd.DataFrame:
    """Count the intervals that hold fewer of their own draws than the hold guard allows."""
    cells = {}
    settings = list(product(GRID_DRAWS, GRID_PROBS))
    runs = -(-replications // len(settings))  # each distribution's are shared out over the settings
    for name, distribution in tqdm(MASSES.items(), leave=False, disable=None):
        cells[name] = counts = dict.fromkeys(methods, 0)
        for n, prob in settings:
            draws = samples(f"{name} at {prob}", distribution, n, runs)
            for method in methods:
                ends = arviz_spin.hdi(
                    draws, prob, method=method, axis=1, bounds=distribution.bounds
                )
                held = ((ends[:, :1] <= draws) & (draws <= ends[:, 1:])).sum(axis=1)
                sds = SMOOTH_SHORTFALL if method == "smooth" else SPIN_SHORTFALL
                counts[method] += (held < n * prob - sds * np.sqrt(n * prob * (1 - prob)) - 2).sum()
    return pd.DataFrame(cells).T


def kink_and_shoulder(methods: list[str], replications: int) -> pd.DataFrame:
    """Check that a smooth fit's bias does not come to dominate in very long runs."""
    cells = {}
    for name in "kink", "shoulder":
        distribution = distributions.HELD_OUT[name]
        draws = samples(name, distribution, 100_000, replications)
        for prob in GRID_PROBS:
            truth = distribution.shortest(prob)
            baseline = squared_error(peers.arviz_hdi(draws, prob), truth)
            cells[name, prob] = {
                method: baseline
                / squared_error(arviz_spin.hdi(draws, prob, method=method, axis=1), truth)
                for method in methods
            }
    return pd.DataFrame(cells).T.rename_axis(["distribution", "prob"])


def geometric_mean(cells: pd.Series) -> float:
    return float(gmean(cells.dropna()))


def report(title: str, cells: pd.DataFrame) -> None:
    print(f"\n== {title}: {len(cells)} cells")
    if (exact := ~np.isfinite(cells)).any(axis=None):
        print(f"left out, as exact in every run: {exact.sum().to_dict()}")
        cells = cells.mask(exact)
    for level in cells.index.names if len(cells.index.names) > 2 else cells.index.names[:1]:
        print(cells.groupby(level, sort=False).agg(geometric_mean).round(2).to_string(), end="\n\n")
    for method, column in cells.items():
        worst = "; ".join(f"{value:.2f} {cell}" for cell, value in column.nsmallest(3).items())
        mean = geometric_mean(column)
        print(f"{method}: geometric mean {mean:.2f}, {(column < 1).sum()} cells under 1")
        print(f"  worst: {worst}")


def main() -> None:
    parts = [*TABLES, "hold", "coverage", "long-runs"]
    parser = argparse.ArgumentParser(description=__doc__)
    published = [part for part in parts if part != "tuning"]
    parser.add_argument("--parts", nargs="*", choices=parts, default=published)
    parser.add_argument("--methods", nargs="+", default=["spin", "smooth"])
    parser.add_argument("--replications", type=int, default=2000)
    parser.add_argument(
        "--posteriordb", type=Path, help="a folder of posteriordb's .json.zip draws"
    )
    args = parser.parse_args()
    for part in args.parts:
        if part in TABLES:
            report(part, grid(TABLES[part], args.methods, args.replications))
        elif part == "hold":
            print("\n== intervals that hold too few of their draws")
            print(short_of_hold(args.methods, 5 * args.replications).to_string())
        elif part == "coverage":
            print("\n== mean true coverage")
            print(coverage(args.methods, 5 * args.replications).round(4).to_string())
        else:
            print("\n== 100,000 draws")
            print(kink_and_shoulder(args.methods, args.replications // 5).round(2).to_string())
    if args.posteriordb:
        report("posteriordb", posteriors(args.posteriordb, args.methods))


if __name__ == "__main__":
    main()
