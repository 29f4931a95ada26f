"""How well `hdi_mcse` matches the true spread of the ends over repeated runs."""

import argparse

import numpy as np
import pandas as pd

import arviz_spin
from benchmarks.distributions import STANDARD, Distribution
from benchmarks.samplers import autocorrelated

NAMES = ("normal", "t(5)", "gamma(3)")


def calibration(
    distribution: Distribution, draws: np.ndarray, prob: float, method: str
) -> np.ndarray:
    """Return each end's mean reported error over its sd across runs, which lie on the last axis."""
    options = {"method": method, "bounds": distribution.bounds}
    spread = arviz_spin.hdi(draws, prob, **options).std(axis=0, ddof=1)
    return arviz_spin.hdi_mcse(draws, prob, **options).mean(axis=0) / spread


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--methods", nargs="+", default=["spin", "smooth", "empirical"])
    args = parser.parse_args()
    rng = np.random.default_rng(0)
    cells = {}
    for correlation in 0.0, 0.9:
        for n_draws in 250, 1000:
            for name in NAMES:
                draws = autocorrelated(STANDARD[name], (4, n_draws, args.runs), correlation, rng)
                for prob in 0.5, 0.94:
                    for method in args.methods:
                        ratios = calibration(STANDARD[name], draws, prob, method)
                        for side, ratio in zip(("lower", "upper"), ratios, strict=True):
                            cells[method, correlation, 4 * n_draws, prob, name, side] = ratio
    ratios = pd.Series(cells).rename_axis(["method", "AR(1)", "draws", "prob", "law", "end"])
    by_setting = ratios.groupby(["method", "AR(1)", "draws", "prob"])
    print(by_setting.agg(["min", "median", "max"]).round(2).to_string())


if __name__ == "__main__":
    main()
