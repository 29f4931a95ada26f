"""Rerun the simulations of the Spin paper, and print the tables behind docs/methods/accuracy.md."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from benchmarks import peers
from benchmarks.paper import figures, plan, scores, tables
from benchmarks.paper.methods import METHODS
from benchmarks.paper.simulation import simulate


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument(
        "--quick",
        action="store_true",
        help=f"{plan.QUICK.replications} replications instead of {plan.FULL.replications:,}",
    )
    parser.add_argument("--figures", type=Path, metavar="FOLDER", help="draw the figures here")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write every score of every cell")
    parser.add_argument(
        "--cache", type=Path, metavar="FOLDER", help="keep each method's intervals, and reuse them"
    )
    parser.add_argument(
        "--redo",
        nargs="+",
        default=[],
        choices=METHODS,
        metavar="METHOD",
        help="ignore the cache for methods that have changed, such as Spin or smooth",
    )
    args = parser.parse_args(arguments)
    if args.redo and not args.cache:
        parser.error("--redo needs --cache; without one, every method is run")
    # Fail now, not after the simulations.
    for folder in filter(None, [args.figures, args.cache, args.csv and args.csv.parent]):
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            parser.error(f"cannot use the folder {folder}: {error.strerror}")
    return args


def main(arguments: Sequence[str] | None = None) -> None:
    args = parse(arguments)
    effort = plan.QUICK if args.quick else plan.FULL
    if not peers.has_bayestestr():
        print("R with bayestestR and quadprog was not found, so its spi is left out.")
    results = simulate(plan.jobs(effort), effort.replications, args.cache, args.redo)
    found = scores.score(results)
    print(f"{effort.replications:,} replications; ± is one simulation standard error.")
    for title, table in tables.tables(found, scores.score(scores.beside_peers(results))):
        print(f"\n== {title}\n{table.to_string()}")
    if args.csv:
        found.to_csv(args.csv)
    if args.figures:
        figures.save_all(found, args.figures)


if __name__ == "__main__":
    main()
