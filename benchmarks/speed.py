"""Wall time as a ratio to ArviZ's, on the same draws. Run it on a quiet machine."""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial

import arviz as az
import numpy as np
import xarray as xr

import arviz_spin
from benchmarks import peers

CHAINS, DRAWS, SCALARS = 4, 1000, 5000
METHODS = "spin", "smooth"
_SUMMARY_SCRIPT = "import arviz as az; print(az.summary(az.load_arviz_data('centered_eight')))"
_TIMED = "import time; {}; start = time.perf_counter(); {}; print(time.perf_counter() - start)"


def seconds(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def compare(title: str, ours: Callable, theirs: Callable, rounds: int) -> None:
    """Time both in turn once warm, and print the medians."""
    pairs = [(seconds(ours), seconds(theirs)) for _ in range(rounds + 1)][1:]
    report(title, *map(statistics.median, zip(*pairs, strict=True)))


def report(title: str, ours: float, theirs: float) -> None:
    print(f"{title:<46}{ours / theirs:>9.2f}{1e3 * ours:>11.3f}{1e3 * theirs:>11.3f}", flush=True)


def dataset(values: np.ndarray) -> xr.Dataset:
    return xr.Dataset({"x": (("chain", "draw", "scalar"), values)})


def beside_hdi(title: str, data: object, rounds: int, prob: float = 0.94, **options) -> None:
    """Time both methods and ``az.hdi`` in turn once warm, and print the medians."""
    calls = [partial(arviz_spin.hdi, data, prob, method=method, **options) for method in METHODS]
    calls.append(partial(az.hdi, data, prob))
    times = [[seconds(call) for call in calls] for _ in range(rounds + 1)][1:]
    *ours, theirs = map(statistics.median, zip(*times, strict=True))
    for method, own in zip(METHODS, ours, strict=True):
        report(f"{title}, {method}", own, theirs)


def large(rounds: int) -> None:
    rng, shape = np.random.default_rng(0), (CHAINS, DRAWS, SCALARS)
    skewed = dataset(rng.gamma(4, size=shape))
    for prob in 0.94, 0.89, 0.5:
        beside_hdi(f"gamma(4), {prob:.0%}", skewed, rounds, prob)
    beside_hdi("gamma(4), one thread", skewed, rounds, workers=1)
    beside_hdi("gamma(4), float32", skewed.astype("f4"), rounds)
    normal = rng.normal(size=shape)
    beside_hdi("normal", dataset(normal), rounds)
    beside_hdi("lognormal bounded at 0", dataset(np.exp(normal)), rounds, bounds=(0, None))
    beside_hdi("Cauchy", dataset(np.tan(np.pi * rng.random(shape))), rounds)


def small(rounds: int) -> None:
    rng = np.random.default_rng(0)
    separate = {f"x{i}": (("chain", "draw"), rng.normal(size=(CHAINS, DRAWS))) for i in range(500)}
    beside_hdi("eight schools", az.load_arviz_data("centered_eight"), 20 * rounds)
    beside_hdi("500 scalar variables", xr.Dataset(separate), rounds)


def bare(rounds: int) -> None:
    """Loop over arrays as a library does. Sorting one array again and again would be too quick."""

    def each(hdi: Callable, rows: np.ndarray, **options) -> float:
        return seconds(lambda: [hdi(row, 0.94, **options) for row in rows]) / len(rows)

    def under_use(rows: np.ndarray) -> float:
        with arviz_spin.use():
            return each(az.hdi, rows)

    ways = {
        "spin": partial(each, arviz_spin.hdi),
        "az.hdi under use()": under_use,
        "spin bounded at 0": partial(each, arviz_spin.hdi, bounds=(0, None)),
        "smooth": partial(each, arviz_spin.hdi, method="smooth"),
    }
    for n_draws in CHAINS * DRAWS, DRAWS:
        rows = np.random.default_rng(0).gamma(4, size=(50, n_draws))
        for title, ours in ways.items():
            pairs = [(ours(rows), each(az.hdi, rows)) for _ in range(2 * rounds + 1)][1:]
            medians = map(statistics.median, zip(*pairs, strict=True))
            report(f"one array of {n_draws}, {title}", *medians)


def solvers(rounds: int) -> None:
    """Scale the slow ones from a few scalars to ArviZ's time for as many."""
    draws = np.random.default_rng(0).normal(size=(SCALARS, CHAINS * DRAWS))
    each = min(seconds(partial(peers.arviz_hdi, draws, 0.94)) for _ in range(rounds)) / SCALARS
    by_osqp = partial(arviz_spin.hdi, draws[:6], 0.94, axis=1, solver="osqp")
    report('solver="osqp", for each scalar', min(seconds(by_osqp) for _ in range(2)) / 6, each)
    if peers.has_bayestestr():
        report(
            "R's bayestestR::spi, for each scalar",
            peers.bayestestr_spi(draws[:20], 0.94)[1] / 20,
            each,
        )


def start_up(rounds: int) -> None:
    def python(*arguments: str, **env: str) -> str:
        command = [sys.executable, *arguments]
        return subprocess.run(command, env=os.environ | env, capture_output=True, check=True).stdout

    def first_call(method: str) -> float:
        setup = "import numpy, arviz_spin; x = numpy.random.rand(4, 1000)"
        with tempfile.TemporaryDirectory() as cache:
            code = _TIMED.format(setup, f"arviz_spin.hdi(x, 0.94, method={method!r})")
            return float(python("-c", code, NUMBA_CACHE_DIR=cache))

    few = max(rounds // 2, 1)  # each of these takes seconds
    importing = statistics.median(
        float(python("-c", _TIMED.format("pass", "import arviz"))) for _ in range(few)
    )
    for method in METHODS:
        compiling = statistics.median(first_call(method) for _ in range(few))
        report(f"first call ever, {method} : import arviz", compiling, importing)
    command, script = partial(python, "-m", "arviz_spin"), partial(python, "-c", _SUMMARY_SCRIPT)
    compare("the command : a script of az.summary", command, script, few)


def main() -> None:
    parts = {part.__name__: part for part in (large, small, bare, solvers, start_up)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument("--rounds", type=int, default=5)
    args = parser.parse_args()
    print(f"{'ArviZ ' + az.__version__:<46}{'ratio':>9}{'ours, ms':>11}{'peer, ms':>11}")
    for name in args.parts:
        parts[name](args.rounds)


if __name__ == "__main__":
    main()
