"""How time and memory grow, and a run on a cluster with more draws than fit in its memory."""

import argparse
import logging
import os
import signal
import tempfile
import threading
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr

import arviz_spin
from benchmarks.speed import CHAINS, DRAWS, SCALARS, seconds

WORKER_BYTES = 900 * 10**6
STORED_DRAWS, STORED_SCALARS, CHUNK_SCALARS = 25_000, 2600, 26


def best(call: Callable[[], object]) -> float:
    return min(seconds(call) for _ in range(3))


def extra_bytes(call: Callable[[], object]) -> int:
    """Return the peak of what a call allocates. Kernels allocate nothing that this would miss."""
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def scalars() -> None:
    many = np.random.default_rng(0).normal(size=(CHAINS, DRAWS, 10 * SCALARS))
    few = many[..., :SCALARS].copy()
    for method in "spin", "smooth":
        hdi = partial(arviz_spin.hdi, prob=0.94, method=method)
        growth = best(partial(hdi, many)) / best(partial(hdi, few))
        memory = extra_bytes(partial(hdi, many)) / many.nbytes
        print(
            f"{method}, 10 times the scalars: {growth:.1f} times the time; "
            f"memory {memory:.3f} of the input"
        )


def draws() -> None:
    rng = np.random.default_rng(0)
    previous = None
    for n_draws in 4000, 40_000, 400_000, 4_000_000:
        rows = rng.normal(size=(max(4_000_000 // n_draws // 2, 2), n_draws))
        calls = {"np.sort": partial(np.sort, rows)} | {
            method: partial(arviz_spin.hdi, rows, 0.94, axis=1, method=method, workers=1)
            for method in ("spin", "smooth")
        }
        times = {name: best(call) / len(rows) for name, call in calls.items()}
        if previous:
            growth = ", ".join(f"{name} {times[name] / previous[name]:.1f}" for name in times)
            print(f"10 times the draws, to {n_draws:,}: {growth} times the time")
        previous = times


def one_long_scalar() -> None:
    row = np.random.default_rng(0).exponential(size=10_000_000)
    settings = [{}, {"n_boot": 500}, {"prob": 0.5}, {"prob": 0.05}, {"method": "smooth"}]
    for options in settings:
        call = partial(arviz_spin.hdi, row, **{"prob": 0.94, "bounds": (0, None)} | options)
        print(
            f"10 million draws, {options}: memory {extra_bytes(call) / row.nbytes:.1f} of the input"
        )


def cluster() -> None:
    import dask.array as da
    from dask.distributed import Client, LocalCluster

    shape, chunks = (CHAINS, STORED_DRAWS, STORED_SCALARS), (1, STORED_DRAWS, CHUNK_SCALARS)
    values = da.random.default_rng(0).normal(size=shape, chunks=chunks)
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "draws.zarr")
        xr.Dataset({"x": (("chain", "draw", "scalar"), values)}).to_zarr(store, consolidated=False)
        stored = xr.open_zarr(store, consolidated=False)
        workers = LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            memory_limit=WORKER_BYTES,
            host="127.0.0.1",
            dashboard_address=None,
            # Even with no dashboard the scheduler serves HTTP, by default on every interface.
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
        )
        with workers, Client(workers) as client:
            summarise = partial(arviz_spin.summary, stored, prob=0.94, kind="stats")
            start = time.perf_counter()
            undisturbed = summarise()
            took = time.perf_counter() - start

            pid = min(client.run(os.getpid).values())
            killer = threading.Timer(took / 3, os.kill, [pid, signal.SIGKILL])
            killer.start()
            disturbed = summarise()
            lost = killer.finished.is_set() and pid not in client.run(os.getpid).values()
        sample = arviz_spin.summary(stored.isel(scalar=slice(50)).load(), prob=0.94, kind="stats")
    print(f"{values.nbytes / 1e9:.2f} GB on 2 workers of {WORKER_BYTES / 1e9:.2f} GB: {took:.0f} s")
    print(f"a worker was killed midway: {lost}; the same table: {disturbed.equals(undisturbed)}")
    print(f"the first 50 rows are as in memory: {sample.equals(undisturbed[:50])}")


def main() -> None:
    parts = {part.__name__: part for part in (scalars, draws, one_long_scalar, cluster)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=list(parts), default=list(parts))
    for name in parser.parse_args().parts:
        parts[name]()


if __name__ == "__main__":
    main()
