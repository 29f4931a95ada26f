"""The time of `summary` as a ratio to ArviZ's, and how it grows. Run it on a quiet machine."""

import argparse
import time
from collections.abc import Callable
from functools import partial

import arviz as az
import numpy as np
import scipy.signal
import xarray as xr

import arviz_spin

CHAINS, DRAWS, SCALARS, SLOW = 4, 1000, 500, 0.99


def fit(n_scalars: int, n_draws: int = DRAWS, correlation: float = 0.0) -> xr.Dataset:
    """Return stationary autoregressive chains."""
    noise = np.random.default_rng(0).normal(size=(CHAINS, n_draws, n_scalars))
    noise[:, 0] /= np.sqrt(1 - correlation**2)
    draws = scipy.signal.lfilter([1], [1, -correlation], noise, axis=1)
    return xr.Dataset({"x": (("chain", "draw", "scalar"), draws)})


def seconds(call: Callable[[], object], rounds: int) -> float:
    """Return the least wall time."""
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def report(title: str, time: float, base: float) -> None:
    print(f"{title:<52}{time / base:>8.3f}{1e3 * time:>10.1f}{1e3 * base:>10.1f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scalars", type=int, default=SCALARS, help="and ten times as many")
    parser.add_argument("--rounds", type=int, default=3)
    args = parser.parse_args()
    few, many = args.scalars, 10 * args.scalars

    def ours(data: object, rounds: int = args.rounds, **options: object) -> float:
        return seconds(partial(arviz_spin.summary, data, **options), rounds)

    def theirs(data: object, rounds: int = 1, **options: object) -> float:
        return seconds(partial(az.summary, data, **options), rounds)

    print(f"{'ArviZ ' + az.__version__:<52}{'ratio':>8}{'ms':>10}{'base, ms':>10}")
    schools = az.load_arviz_data("centered_eight")
    report("eight schools", ours(schools, 20), theirs(schools, 20))

    data = fit(few)
    small, base = ours(data), theirs(data, 2)
    report(f"{few} scalars", small, base)
    report(f"{few} scalars, one thread", ours(data, workers=1), base)
    report(f"{few} scalars, smooth", ours(data, hdi_method="smooth"), base)
    only = {"kind": "diagnostics"}
    report(f"{few} scalars, diagnostics alone", ours(data, **only), theirs(data, **only))
    data = fit(few, correlation=SLOW)
    report(f"{few} scalars, autocorrelation {SLOW}", ours(data), theirs(data))
    data = fit(many)
    large = ours(data)
    report(f"{many} scalars", large, theirs(data))

    report("ten times the scalars : our own time", large, small)
    for correlation in 0.0, SLOW:
        long, short = (ours(fit(few, n_draws, correlation)) for n_draws in (10 * DRAWS, DRAWS))
        report(f"ten times the draws, autocorrelation {correlation} : our own", long, short)


if __name__ == "__main__":
    main()
