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
    print(f"{title:<46}{ours / theirs:>9.2f}{1e3 * ours:>11.1f}{1e3 * theirs:>11.1f}", flush=True)


def dataset(values: np.ndarray) -> xr.Dataset:
    return xr.Dataset({"x": (("chain", "draw", "scalar"), values)})


def beside_hdi(title: str, data: object, rounds: int, prob: float = 0.94, **options) -> None:
    ours = partial(arviz_spin.hdi, data, prob, **options)
    compare(title, ours, partial(az.hdi, data, prob), rounds)


def large(rounds: int) -> None:
    rng = np.random.default_rng(0)
    normal = rng.normal(size=(CHAINS, DRAWS, SCALARS))
    data = dataset(normal)
    for method in "spin", "smooth":
        for prob in 0.94, 0.89, 0.5:
            beside_hdi(f"{method}, {prob:.0%}", data, rounds, prob, method=method)
        beside_hdi(f"{method}, one thread", data, rounds, method=method, workers=1)
        beside_hdi(f"{method}, float32", dataset(normal.astype("f4")), rounds, method=method)
        positive = dataset(np.exp(normal))
        beside_hdi(
            f"{method}, lognormal bounded at 0", positive, rounds, method=method, bounds=(0, None)
        )
        beside_hdi(
            f"{method}, Cauchy",
            dataset(np.tan(np.pi * rng.random(normal.shape))),
            rounds,
            method=method,
        )


def small(rounds: int) -> None:
    rng = np.random.default_rng(0)
    separate = {f"x{i}": (("chain", "draw"), rng.normal(size=(CHAINS, DRAWS))) for i in range(500)}
    schools = az.load_arviz_data("centered_eight")
    for method in "spin", "smooth":
        beside_hdi(f"{method}, eight schools", schools, 20 * rounds, method=method)
        beside_hdi(f"{method}, 500 scalar variables", xr.Dataset(separate), rounds, method=method)
    beside_hdi("spin, one bare array", rng.normal(size=CHAINS * DRAWS), 20 * rounds)


def summaries(rounds: int) -> None:
    fits = {
        "eight schools": az.load_arviz_data("centered_eight"),
        "200 scalars": dataset(np.random.default_rng(0).normal(size=(CHAINS, DRAWS, 200))),
    }
    for name, fit in fits.items():
        for method in "spin", "smooth", "empirical":
            ours = partial(arviz_spin.summary, fit, hdi_method=method)
            compare(f"summary, {method}, {name}", ours, partial(az.summary, fit), rounds)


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

    importing = statistics.median(
        float(python("-c", _TIMED.format("pass", "import arviz"))) for _ in range(rounds)
    )
    for method in "spin", "smooth":
        compiling = statistics.median(first_call(method) for _ in range(3))
        report(f"first call ever, {method} : import arviz", compiling, importing)
    command, script = partial(python, "-m", "arviz_spin"), partial(python, "-c", _SUMMARY_SCRIPT)
    compare("the command : a script of az.summary", command, script, rounds)


def main() -> None:
    parts = {part.__name__: part for part in (large, small, summaries, solvers, start_up)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument("--rounds", type=int, default=5)
    args = parser.parse_args()
    print(f"{'ArviZ ' + az.__version__:<46}{'ratio':>9}{'ours, ms':>11}{'peer, ms':>11}")
    for name in args.parts:
        parts[name](args.rounds)


if __name__ == "__main__":
    main()
