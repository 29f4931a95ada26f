"""The time and memory that a corrected table takes, once gradients are stored."""

import time
import tracemalloc
from collections.abc import Callable
from typing import Any

import arviz as az
import numpy as np
import xarray as xr

import arviz_spin
from benchmarks.gradient import runs


def seconds(work: Callable[[], object], repeats: int = 3) -> np.ndarray:
    """Return the least time on the clock, and the least CPU time."""
    times = []
    for _ in range(repeats):
        start = np.array([time.perf_counter(), time.process_time()])
        work()
        times.append([time.perf_counter(), time.process_time()] - start)
    return np.min(times, axis=0)


def against_arviz(n_scalars: int, n_parameters: int = 20) -> dict[str, float]:
    """Time the whole table of linear combinations of normal parameters."""
    rng = np.random.default_rng(0)
    position = rng.normal(size=(4, 1000, n_parameters))
    draws = position @ rng.normal(size=(n_parameters, n_scalars))
    posterior = xr.Dataset({"x": (("chain", "draw", "scalar"), draws)})
    gradients = position, -position
    ours = seconds(lambda: arviz_spin.summary(posterior, method="auto", gradients=gradients))
    ratios = ours / seconds(lambda: az.summary(posterior), repeats=2)
    return {"seconds": ours[0], "over az.summary": ratios[0], "CPU": ours[1], "CPU over": ratios[1]}


def against_sampling(model: Any) -> dict[str, float]:
    """Compare CPU seconds with those of nutpie's 4 x 1000 draws and warm-up."""
    fit, sampling = runs.sample(model, 1000)
    table = seconds(lambda: arviz_spin.summary(fit, method="auto"))[1]
    return {"table": table, "sampling": sampling, "ratio": table / sampling}


def of_a_large_model(n_scalars: int, n_parameters: int = 2000) -> dict[str, float]:
    position = np.random.default_rng(0).normal(size=(4, 1000, n_parameters))
    draws = np.exp(position[..., np.arange(n_scalars) % n_parameters] / 3)
    gradients = position, -position
    tracemalloc.start()
    taken = seconds(lambda: arviz_spin.hdi(draws, method="gradient", gradients=gradients), 1)[0]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {"seconds": taken, "memory over arrays": peak / (draws.nbytes + 2 * position.nbytes)}
