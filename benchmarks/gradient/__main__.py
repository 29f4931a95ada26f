"""Score every column of the corrected table, and time it.

Efficiency is the plain estimate's mean squared error over ours. The error ratio is the mean
reported error over the true root mean squared error.
"""

import argparse
import logging
import runpy
import warnings
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.gradient import cases, cost, exact, runs, scoring

PARTS = ("exact", "cases", "models", "time", "sampling", "scale")


def show(title: str, table: pd.DataFrame | dict) -> None:
    frame = pd.DataFrame(table).T if isinstance(table, dict) else table
    digits = "{:.0f}".format, "{:.3g}".format
    text = frame.to_string(float_format=lambda x: digits[int(x < 100)](x), na_rep="")
    print(f"\n== {title}\n{text}", flush=True)


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "source",
        type=Path,
        nargs="?",
        help="a folder with posteriordb's NAME.json.zip data, for the six tuning models; or a "
        "gallery: a Python file whose dict MODELS holds functions that build PyMC or Bambi models",
    )
    parser.add_argument("--cache", type=Path, help="a folder that keeps the long runs")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--models", nargs="+", help="only these of the source's models")
    parser.add_argument("--draws", type=int, default=4000, help="in each run")
    parser.add_argument("--replications", type=int, default=100, help="of an exact posterior")
    parser.add_argument("--by-scalar", action="store_true", help="also print each scalar's scores")
    return parser.parse_args()


def builders(source: Path | None, names: list[str] | None) -> dict:
    """Return a function that builds each of the source's models."""
    if source is None:
        return {}
    if source.is_dir():
        from benchmarks.gradient import models

        every = {name: partial(models.build, name, source) for name in models.MODELS}
    else:
        every = runpy.run_path(str(source))["MODELS"]
    return {name: every[name] for name in names or every}


def main() -> None:
    args = arguments()
    logging.disable(logging.ERROR)
    warnings.simplefilter("ignore")
    models = builders(args.source, args.models)

    def report(title: str, by_model: dict[str, pd.DataFrame]) -> None:
        if args.by_scalar:
            show(f"{title}, by scalar", pd.concat(by_model))
        show(f"{title}, {args.draws} draws", scoring.overview(by_model))

    score = partial(exact.score, n_draws=args.draws, n_runs=args.replications)
    if "exact" in args.parts:
        report("exact truths", {name: score(make()) for name, make in exact.MODELS.items()})
    if "cases" in args.parts:
        for title, makers in ("healthy cases", cases.HEALTHY), ("harmful cases", cases.HARMFUL):
            report(title, {name: score(exact.of_case(make)) for name, make in makers.items()})
    if "models" in args.parts and models:
        stored = {name: args.cache and args.cache / f"{name}.npz" for name in models}
        long = ((name, runs.long_run(build, stored[name])) for name, build in models.items())
        report("against a long run", {name: runs.score(run, args.draws) for name, run in long})
    if "time" in args.parts:
        show("20 parameters, by scalars", {n: cost.against_arviz(n) for n in (125, 500, 2000)})
    if "sampling" in args.parts and models:
        show("CPU seconds", {name: cost.against_sampling(make()) for name, make in models.items()})
    if "scale" in args.parts:
        show("2000 parameters, by scalars", {n: cost.of_a_large_model(n) for n in (1000, 10_000)})


if __name__ == "__main__":
    main()
