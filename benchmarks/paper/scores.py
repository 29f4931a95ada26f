"""Errors against the true intervals. A column ``x_se`` is the simulation error of ``x``."""

import numpy as np
import pandas as pd

from benchmarks.distributions import Distribution
from benchmarks.paper import methods as m
from benchmarks.paper.plan import FULL, baseline
from benchmarks.paper.simulation import Results

SIDES = ("lower", "upper")
COVERAGE_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
N_SEEDS = FULL.replications // m.ROWS_PER_SEED


def mean(name: str, values: np.ndarray) -> dict[str, float]:
    """Average over replications. The error treats those of one seed as a cluster."""
    sums = np.bincount(np.arange(len(values)) % N_SEEDS, values - values.mean())
    return {name: values.mean(), f"{name}_se": np.sqrt(len(sums) * sums.var(ddof=1)) / len(values)}


def root_mean(name: str, squares: np.ndarray) -> dict[str, float]:
    square, error = mean(name, squares).values()
    return {name: np.sqrt(square), f"{name}_se": error / (2 * np.sqrt(square)) if square else 0.0}


def ratio(name: str, above: np.ndarray, below: np.ndarray) -> dict[str, float]:
    """Divide two means over the same replications, with the delta method's error."""
    value = above.mean() / below.mean()
    _, error = mean(name, (above - value * below) / below.mean()).values()
    return {name: value, f"{name}_se": error}


def score_errors(errors: np.ndarray) -> dict[str, float]:
    """Score (replication, side). Figures that name no side are summed over both."""
    scatter = (errors - errors.mean(axis=0)) ** 2
    found = root_mean("rmse", (errors**2).sum(axis=1)) | mean("variance", scatter.sum(axis=1))
    found["squared_bias"] = (errors.mean(axis=0) ** 2).sum()
    _, found["squared_bias_se"] = mean("", 2 * errors @ errors.mean(axis=0)).values()
    for i, side in enumerate(SIDES):
        found |= root_mean(f"rmse_{side}", errors[:, i] ** 2)
        found |= mean(f"bias_{side}", errors[:, i]) | mean(f"variance_{side}", scatter[:, i])
    return found


def score_coverage(coverage: np.ndarray) -> dict[str, float]:
    quantiles = {f"coverage_q{q:g}": np.quantile(coverage, q) for q in COVERAGE_QUANTILES}
    return mean("coverage", coverage) | quantiles


def score_cell(
    ends: dict[str, np.ndarray], distribution: Distribution, prob: float, paper_baseline: str
) -> dict[str, dict[str, float]]:
    """Score each method, and the baselines beside it, on the replications that it answered."""
    errors = {
        # A central interval is scored against the true central interval.
        method: found
        - (distribution.central if method in m.CENTRALS else distribution.shortest)(prob)
        for method, found in ends.items()
    }
    losses = {method: (each**2).sum(axis=1) for method, each in errors.items()}
    rows = {}
    for method, loss in losses.items():
        kept = np.flatnonzero(~np.isnan(loss))
        rows[method] = {
            "replications": len(loss),
            "failures": len(loss) - len(kept),
            **ratio("efficiency", losses[paper_baseline][kept], loss[kept]),
            **ratio("against_arviz", losses[m.ARVIZ][kept], loss[kept]),
            **score_errors(errors[method][kept]),
            **score_coverage(distribution.coverage(ends[method][kept])),
            **mean("starts_at_zero", ends[method][kept, 0] == 0),
        }
    return rows


def score(results: Results) -> pd.DataFrame:
    rows = {
        (case.name, case.n_draws, prob, method): row
        for (case, prob), ends in results.items()
        for method, row in score_cell(ends, case.distribution, prob, baseline(case.name)).items()
    }
    frame = pd.DataFrame.from_dict(rows, orient="index")
    return frame.rename_axis(["posterior", "draws", "prob", "method"])


def beside_peers(results: Results) -> Results:
    """Keep the cells and replications that the slow peers saw, so that all meet the same draws."""
    return {
        cell: {method: found[: len(ends[m.DENSITY])] for method, found in ends.items()}
        for cell, ends in results.items()
        if m.DENSITY in ends
    }


def select(scores: pd.DataFrame, **levels: object) -> pd.DataFrame:
    """Keep rows by level: a tuple keeps its values in order, and one value drops the level."""
    for level, wanted in levels.items():
        if isinstance(wanted, tuple):
            values = scores.index.get_level_values(level)
            scores = pd.concat([scores[values == value] for value in wanted])
        else:
            scores = scores.xs(wanted, level=level)
    return scores
