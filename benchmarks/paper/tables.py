"""The tables that the paper's claims are checked against."""

import math
from collections.abc import Iterator

import pandas as pd

from benchmarks.paper import methods as m
from benchmarks.paper import plan
from benchmarks.paper.cases import GIBBS
from benchmarks.paper.scores import select


def with_error(value: float, error: float) -> str:
    """Write a figure as far as the first digit of its error, or two if that digit is 1."""
    if not error > 0:
        return f"{value:g}"
    decimals = max(-math.floor(math.log10(error / 2)), 0)
    if error < 1e-6:
        return f"{value:.2g} ± {error:.1g}"
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def written(scores: pd.DataFrame, column: str) -> pd.Series:
    return scores[column].combine(scores[f"{column}_se"], with_error)


def by_method(scores: pd.DataFrame, column: str) -> pd.DataFrame:
    cells = written(scores, column)
    rows, methods = cells.index.droplevel("method").unique(), cells.index.unique("method")
    return cells.unstack("method").reindex(index=rows, columns=methods).fillna("")


def by_score(scores: pd.DataFrame, *columns: str) -> pd.DataFrame:
    return pd.DataFrame({column: written(scores, column) for column in columns})


def tables(scores: pd.DataFrame, peers: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    compared = (m.ARVIZ, m.ARVIZ_WITH_BOUND, *plan.OURS, *plan.RIVALS)
    main = select(scores, draws=plan.MAIN_SIZE, prob=plan.MAIN_PROB)
    in_paper = select(main, method=compared, posterior=plan.IN_THE_PAPER)
    yield (
        "Efficiency against the empirical shortest interval, which for tau gets the point 0",
        by_method(select(scores, method=(*plan.OURS, m.DEFAULT_SEED)), "efficiency"),
    )
    yield (
        "Efficiency at a bound, against az.hdi without the point 0",
        by_method(
            select(scores, method=(m.ARVIZ_WITH_BOUND, *plan.OURS), posterior=plan.MODE_AT_ZERO),
            "against_arviz",
        ),
    )
    yield (
        "95% intervals from 500 draws",
        by_score(in_paper, "rmse", "squared_bias", "variance", "coverage", "starts_at_zero"),
    )
    yield (
        "The ends of 95% intervals from 500 draws",
        by_score(in_paper, "bias_lower", "bias_upper", "variance_lower", "variance_upper"),
    )
    yield (
        "RMSE of 95% intervals for the normal",
        by_method(select(scores, posterior="normal", prob=plan.MAIN_PROB, method=compared), "rmse"),
    )
    yield (
        "The Gibbs sampler, thinned to 200 draws and whole",
        by_score(select(scores, posterior=GIBBS), "rmse", "efficiency", "coverage"),
    )
    yield (
        "The bandwidth of Spin as published, for 95% intervals from 500 draws",
        by_score(
            select(main, method=m.BY_BANDWIDTH, posterior=plan.BANDWIDTH_CASES),
            *("rmse_lower", "rmse_upper", "efficiency"),
        ),
    )
    peers = select(peers, method=(m.DENSITY, m.R_SPI, m.NO_BOOTSTRAP, *plan.OURS))
    yield (
        f"Efficiency against az.hdi on the first {peers['replications'].max():,} replications",
        by_method(peers, "against_arviz"),
    )
    if peers["failures"].any():
        yield (
            "Replications left out for want of an answer",
            peers.query("failures > 0")[["failures"]],
        )
