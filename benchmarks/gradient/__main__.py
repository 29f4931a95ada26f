"""Run the benchmark. Efficiency is MSE(az.hdi) / MSE(method), with both ends summed."""

import argparse
import logging
import time
import tracemalloc
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import gmean

import arviz_spin
from arviz_spin import hdi, hdi_mcse
from benchmarks.distributions import Distribution
from benchmarks.gradient import cases, runs

PROBS = (0.94, 0.5)
METHODS = ("spin", "smooth", "gradient")
SCHOOL_SCALARS = ["mu[0]", "tau[0]", "theta[0]"]
PARTS = ("exact", "growth", "models", "centred", "mcse", "time", "scale")


def counting_warnings(work: Callable[[], np.ndarray]) -> tuple[np.ndarray, int]:
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = work()
    return found, sum('not "gradient"' in str(each.message) for each in caught)


def on_case(make: Callable[..., cases.Case], n_draws: int, replications: int) -> dict[str, float]:
    rng = np.random.default_rng(n_draws)
    made = [make(rng, n_draws) for _ in range(replications)]
    truth, draws = Distribution(made[0].law).shortest(0.94), np.array([each.draws for each in made])
    corrected, doubted = counting_warnings(
        lambda: np.array([hdi(c.draws, 0.94, method="gradient", gradients=c[1:3]) for c in made])
    )
    found = [hdi(draws, 0.94, axis=1, method=m) for m in ("empirical", "smooth")] + [corrected]
    baseline, smooth, gradient = (((ends - truth) ** 2).sum(1).mean() for ends in found)
    figures = {"smooth": baseline / smooth, "gradient": baseline / gradient}
    return figures | {"rmse": np.sqrt(gradient / 2), "doubted": doubted / replications}


def on_run(run: runs.Run, n_draws: int, truth: np.ndarray) -> tuple[pd.DataFrame, float]:
    """Return each scalar's efficiencies, and the share of runs in which a guard fired."""
    errors, short = {}, list(run.cut(n_draws))
    for method in "empirical", *METHODS:
        ends, doubted = counting_warnings(
            lambda method=method: np.array([each.call(hdi, PROBS, method) for each in short])
        )
        errors[method] = ((ends - truth) ** 2).sum(axis=3).mean(axis=0)
    ratios = {
        (prob, method): errors["empirical"][:, i] / errors[method][:, i]
        for i, prob in enumerate(PROBS)
        for method in METHODS
    }
    return pd.DataFrame(ratios, run.labels), doubted / len(short)


def on_models(long: dict[str, runs.Run]) -> None:
    truths = {name: reference(run) for name, run in long.items()}
    for n_draws in 4000, 1000:
        rows = {}
        for name, run in long.items():
            table, doubted = on_run(run, n_draws, truths[name])
            at_94 = table[PROBS[0]]
            rows[name] = {
                **{
                    f"{method} {prob:.0%}": gmean(column)
                    for (prob, method), column in table.items()
                },
                "worst": at_94["gradient"].min(),
                "worst over smooth": (at_94["gradient"] / at_94["smooth"]).min(),
                "doubted": doubted,
            }
        table = pd.DataFrame(rows).T
        table.loc["geometric mean"] = table.iloc[:, :-3].agg(gmean)
        show(f"six models, {n_draws} draws", table)
    chosen = np.isin(long["eight_schools"].labels, SCHOOL_SCALARS)
    off = truths["eight_schools"][chosen, 0] - cases.eight_schools_truth(0.94)
    show("eight schools: the reference less quadrature", pd.DataFrame(off, SCHOOL_SCALARS))


def reference(run: runs.Run) -> np.ndarray:
    with warnings.catch_warnings(action="error", category=arviz_spin.SpinWarning):
        return run.call(hdi, PROBS, "gradient")


def centred(stored: Path | None) -> None:
    import pymc as pm

    with pm.Model() as model:
        theta = pm.Normal("theta", pm.Normal("mu", 0, 5), pm.HalfCauchy("tau", 5), shape=8)
        pm.Normal("y", theta, cases.SCHOOL_ERRORS, observed=cases.SCHOOL_EFFECTS)
    run = runs.long_run(model, stored, 10_000, target_accept=0.8)
    at = [list(run.labels).index(label) for label in SCHOOL_SCALARS]
    run = run._replace(draws=run.draws[..., at], labels=run.labels[at], bounds=run.bounds[:, at])
    table, doubted = on_run(run, 4000, np.stack([*map(cases.eight_schools_truth, PROBS)], axis=1))
    title = f"centred eight schools: {run.diverging.mean():.1%} divergent, {doubted:.0%} doubted"
    show(title, table[PROBS[0]])


def calibration(run: runs.Run) -> dict[str, float]:
    """Compare mean `hdi_mcse` with the root mean squared error, for each end off a bound."""
    truth, short = reference(run)[:, 0], list(run.cut(4000))
    ends, errors = (np.array([r.call(f, 0.94, "gradient") for r in short]) for f in (hdi, hdi_mcse))
    free = truth != run.bounds.T
    ratios = errors.mean(axis=0)[free] / np.sqrt(((ends - truth) ** 2).mean(axis=0))[free]
    within = np.mean((ratios > 0.6) & (ratios < 1.6))
    return {
        "least": ratios.min(),
        "median": np.median(ratios),
        "most": ratios.max(),
        "within": within,
    }


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def cost(model: object) -> dict[str, float]:
    fit = runs.sample(model, 1000)
    table = min(
        seconds(lambda: arviz_spin.summary(fit, model=model, hdi_method="gradient"))
        for _ in range(3)
    )
    sampling = fit["posterior"].attrs["sampling_time"]
    return {"table": table, "sampling": sampling, "ratio": table / sampling}


def scale(n_scalars: int) -> dict[str, float]:
    rng = np.random.default_rng(0)
    position = rng.normal(size=(4, 1000, 2000))
    draws, score = np.exp(position[..., np.arange(n_scalars) % 2000] / 3), -position
    tracemalloc.start()
    with warnings.catch_warnings(action="error", category=arviz_spin.SpinWarning):
        taken = seconds(lambda: hdi(draws, 0.94, method="gradient", gradients=(position, score)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {"seconds": taken, "memory over arrays": peak / (draws.nbytes + 2 * position.nbytes)}


def show(title: str, table: pd.DataFrame | dict) -> None:
    frame = pd.DataFrame(table).T if isinstance(table, dict) else table
    print(f"\n== {title}\n{frame.to_string(float_format='{:.3g}'.format)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with posteriordb's NAME.json.zip data")
    parser.add_argument("--cache", type=Path, help="a folder that keeps the long runs")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--replications", type=int, default=100)
    args = parser.parse_args()
    logging.disable(logging.ERROR)
    warnings.simplefilter("ignore")
    from benchmarks.gradient import models

    def stored(name: str) -> Path | None:
        return args.cache and args.cache / f"{name}.npz"

    if "exact" in args.parts:
        every = cases.HEALTHY | cases.HARMFUL
        show(
            "known truths", {k: on_case(make, 4000, args.replications) for k, make in every.items()}
        )
    if "growth" in args.parts:
        sizes, chosen = (1000, 10_000, 100_000), (cases.gamma, cases.student)
        few = args.replications // 5
        show("growth", {(f.__name__, n): on_case(f, n, few) for f in chosen for n in sizes})
    built = {name: models.build(name, args.data) for name in models.MODELS}
    if {"models", "mcse"} & {*args.parts}:
        long = {name: runs.long_run(model, stored(name)) for name, model in built.items()}
    if "models" in args.parts:
        on_models(long)
    if "centred" in args.parts:
        centred(stored("centred"))
    if "mcse" in args.parts:
        show("hdi_mcse over the true error", {name: calibration(run) for name, run in long.items()})
    if "time" in args.parts:
        show("seconds", {name: cost(model) for name, model in built.items()})
    if "scale" in args.parts:
        show("2000 parameters, by scalars", {n: scale(n) for n in (1000, 5000, 10_000)})


if __name__ == "__main__":
    main()
