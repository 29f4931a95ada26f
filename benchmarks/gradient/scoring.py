"""Every column of the table, scored against its true value over many runs."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import gmean

import arviz_spin
from arviz_spin.api import diagnostics
from arviz_spin.api.request import Request
from arviz_spin.core import columns
from arviz_spin.core.columns import Column
from arviz_spin.core.targets import Method
from benchmarks.distributions import Distribution

ETI_PROB, HDI_PROB, TAIL = 0.89, 0.94, 0.05
WITH_ERRORS = ("mean", "sd", "eti", "hdi")
COLUMNS = (*WITH_ERRORS, "median", "mode", "tail")

# By column, an array of the shape (scalar, value): intervals and tails have two values.
Row = dict[str, np.ndarray]


class Run(NamedTuple):
    """Scalars and their gradients, all as (chain, draw, ...)."""

    draws: np.ndarray
    position: np.ndarray
    score: np.ndarray
    diverging: np.ndarray


def true_row(laws: Sequence[Any]) -> Row:
    """Return each distribution's exact values, and under "cuts" where its two tails start."""

    def of_law(law: Any) -> dict[str, Any]:
        distribution = Distribution(law)
        return {
            "mean": [law.mean()],
            "sd": [law.std()],
            "eti": distribution.central(ETI_PROB),
            "hdi": distribution.shortest(HDI_PROB),
            "median": [law.ppf(0.5)],
            "mode": [distribution.shortest(0.02).mean()],
            "tail": [TAIL, 1 - TAIL],
            "cuts": distribution.central(1 - 2 * TAIL),
        }

    rows = [of_law(law) for law in laws]
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def reference_row(run: Run, lower: np.ndarray) -> Row:
    """Return the same from one long run."""
    wanted = _estimates() | {"cuts": columns.intervals("eti", [1 - 2 * TAIL])}
    row = _evaluate(run, "gradient", lower, wanted)
    return row | {"tail": np.tile([TAIL, 1 - TAIL], (len(lower), 1))}


def _estimates() -> dict[str, Column]:
    ends = {
        "eti": columns.intervals("eti", [ETI_PROB]),
        "hdi": columns.intervals("hdi", [HDI_PROB]),
    }
    return columns.POINT_ESTIMATES | {"sd": columns.SD} | ends


def _evaluate(run: Run, method: str, lower: np.ndarray, wanted: columns.Columns) -> Row:
    """Take the path of `summary`, but with both kinds of interval in one pass."""
    gradients = (run.position, run.score) if method == "gradient" else None
    keywords = {"bounds": (lower, None), "gradients": gradients}
    request = Request.parse(arviz_spin.summary, HDI_PROB, keywords, method)
    groups = {"posterior": {"x": run.draws}, "sample_stats": {"diverging": run.diverging}}
    with warnings.catch_warnings(action="ignore"):
        result = request.evaluate(request.prepare(request.read(groups), in_order=True), wanted)
    return {name: values.reshape(len(lower), -1) for name, values in result["x"].items()}


def estimated_row(run: Run, method: str, lower: np.ndarray, cuts: np.ndarray) -> Row:
    """Return every estimate, and for "gradient" also their errors and each scalar's method."""

    def tails(marginal: Any) -> np.ndarray:
        return np.transpose([marginal.cdf(cut) for cut in cuts[marginal.draws.origin["scalar"]].T])

    wanted: dict[str, Any] = _estimates() | {"tail": Column(tails, (2,))}
    if method != "gradient":
        return _evaluate(run, method, lower, wanted)
    wanted["eti error"] = columns.interval_errors("eti", [ETI_PROB])
    wanted["hdi error"] = columns.interval_errors("hdi", [HDI_PROB])
    wanted |= {"diagnostics": diagnostics.column(), "moment errors": columns.MOMENT_ERRORS}
    row = _evaluate(run, method, lower, wanted | {"used": columns.methods_used("hdi", [HDI_PROB])})
    diagnostics.replace_errors(row["diagnostics"], row["moment errors"])
    return row | {
        "mean error": row["diagnostics"][:, [-2]],
        "sd error": row["diagnostics"][:, [-1]],
    }


def score(runs: Sequence[Run], truth: Row, lower: np.ndarray, overlap: float = 0) -> pd.DataFrame:
    """Return each scalar's efficiencies, and the calibration of its errors.

    `overlap` is each run's share in the draws behind `truth`, which hides that much of its error.
    """
    plain, ours = (
        [estimated_row(run, method, lower, truth["cuts"]) for run in runs]
        for method in ("empirical", "gradient")
    )
    scores = {}
    for name in COLUMNS:
        baseline = np.array([row[name] for row in plain]) - truth[name]
        misses = (np.array([row[name] for row in ours]) - truth[name]) / np.sqrt(1 - overlap)
        squares = (misses**2).sum(axis=(0, 2))
        squares[squares == 0] = np.nan  # a mode on its bound
        # The plain estimate shares our part of its error with `truth`, too.
        scores["efficiency", name] = (baseline**2).sum(axis=(0, 2)) / squares + overlap
        if name in WITH_ERRORS:
            errors = np.array([row[f"{name} error"] for row in ours])
            is_free = truth[name] != lower[:, None]  # an end on its bound has no error
            ratios = errors.mean(axis=0) / np.sqrt((misses**2).mean(axis=0) + 1e-300)
            beyond = 100 * (np.abs(misses) > 3 * errors).mean(axis=0)
            scores["error ratio", name] = np.average(ratios, 1, is_free)
            scores["% beyond 3", name] = np.average(beyond, 1, is_free)
    scores["corrected", ""] = np.mean(
        [row["used"][:, 0] == 1 << Method.GRADIENT for row in ours], 0
    )
    return pd.DataFrame(scores)[["efficiency", "error ratio", "% beyond 3", "corrected"]]


def overview(by_model: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Return a row for each model, one for all, and the worst of any scalar's efficiencies."""

    def averaged(table: pd.DataFrame) -> pd.Series:
        average = {"efficiency": gmean, "error ratio": np.median}
        return table.apply(lambda column: average.get(column.name[0], np.mean)(column.dropna()))

    table = pd.DataFrame({name: averaged(scores) for name, scores in by_model.items()}).T
    table.loc["all"] = averaged(table)
    table.loc["worst scalar"] = pd.concat(by_model)[["efficiency"]].min()
    return table
