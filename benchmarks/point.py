"""The error of `summary`'s mode beside ArviZ's, on the standard grid."""

import argparse
import warnings

import arviz as az
import numpy as np
import pandas as pd
from scipy.stats import gmean

import arviz_spin
from benchmarks.distributions import GRID_DRAWS, STANDARD, Distribution


def true_mode(distribution: Distribution) -> float:
    probs = np.linspace(0, 1, 2001)
    quantiles = distribution.law.ppf(probs)
    steepest = int(np.diff(quantiles).argmin())
    if steepest in (0, len(probs) - 2):
        return quantiles[-1 if steepest else 0]
    return quantiles[steepest : steepest + 2].mean()


def arviz_mode(draws: np.ndarray) -> float:
    if hasattr(az, "mode"):
        return float(az.mode(draws, round_to="none"))
    from arviz.plots.plot_utils import calculate_point_estimate

    return calculate_point_estimate("mode", draws)


def efficiency(distribution: Distribution, n_draws: int, replications: int) -> float:
    """Return ArviZ's mean squared error over ours, which is at least a thousandth of it."""
    draws = distribution.draw((replications, n_draws), np.random.default_rng(n_draws))
    options = {"axis": 1, "bounds": distribution.bounds, "kind": "stats"}
    ours = arviz_spin.summary(draws, point_estimate="mode", **options)["mode"]
    truth = true_mode(distribution)
    theirs = np.mean((np.array([*map(arviz_mode, draws)]) - truth) ** 2)
    return theirs / max(np.mean((ours - truth) ** 2), theirs / 1000)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=200)
    replications = parser.parse_args().replications
    warnings.simplefilter("ignore")
    table = pd.DataFrame(
        {
            n: {name: efficiency(each, n, replications) for name, each in STANDARD.items()}
            for n in GRID_DRAWS
        }
    )
    print(table.to_string(float_format="{:.3g}".format))
    print(f"geometric mean {gmean(table, axis=None):.3g}, median {np.median(table):.3g}")


if __name__ == "__main__":
    main()
