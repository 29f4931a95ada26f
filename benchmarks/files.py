"""Time and memory of `read_draws` beside `pandas.read_csv`, on files of 10 MB and 100 MB.

Run as ``python -m benchmarks.files``, on Linux. Each reading has a process of its own, so that
peak memory counts what the parsers allocate in C too.
"""

import argparse
import gzip
import multiprocessing
import re
import shutil
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from arviz_spin.adapters.files import read_draws

MEGABYTE = 10**6
CHAINS = 4
# A standard normal draw with six decimals, its sign half of the time, and a separator.
BYTES_PER_CELL = 9.5


def normal_draws(megabytes, *, columns=None, rows=None):
    cells = int(megabytes * MEGABYTE / BYTES_PER_CELL)
    columns = columns or cells // rows
    values = np.random.default_rng(0).normal(size=(cells // columns // CHAINS * CHAINS, columns))
    return pd.DataFrame(values.round(6), columns=[f"theta.{n + 1}" for n in range(columns)])


def write_table(path, megabytes, *, columns=None, rows=None, **style):
    frame = normal_draws(megabytes, columns=columns, rows=rows)
    frame.insert(0, "chain", np.repeat(range(CHAINS), len(frame) // CHAINS))
    frame.to_csv(path, index=False, **style)
    return style


def write_gzip(path, megabytes):
    plain = path.with_suffix(".plain")
    write_table(plain, megabytes, columns=100)
    with plain.open("rb") as source, gzip.open(path, "wb", compresslevel=1) as packed:
        shutil.copyfileobj(source, packed)
    return {"compression": "gzip"}


def write_cmdstan(path, megabytes):
    frame = normal_draws(megabytes, rows=1000)
    frame.insert(0, "lp__", -7.5)
    path.write_text("# stan_version_major = 2\n# method = sample\n")
    frame.to_csv(path, index=False, mode="a")
    return {"comment": "#"}


# Each writes a file, and returns the options that pandas needs in order to read it.
CASES = {
    "Table, 100 columns": partial(write_table, columns=100),
    "Table, 3 columns": partial(write_table, columns=3),
    "Table, 1000 rows": partial(write_table, rows=1000),
    "Semicolons, decimal commas": partial(write_table, columns=100, sep=";", decimal=","),
    "Gzipped table": write_gzip,
    "CmdStan, 1000 draws": write_cmdstan,
}


def resident_bytes(field):
    return 1024 * int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def cost(read):
    """Return the CPU seconds of a call, and how far it raised the peak of resident memory."""
    # xarray imports more on first use, which is no cost of the file.
    xr.Dataset({"warm": ("draw", np.zeros(1))}, {"draw": [0]}).load()
    before, start = resident_bytes("VmRSS"), time.process_time()
    read()
    return time.process_time() - start, resident_bytes("VmHWM") - before


def least_cost(read, repeats):
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        return np.min(list(pool.map(cost, [read] * repeats)), axis=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, nargs="+", default=[10, 100])
    parser.add_argument("--repeats", type=int, default=2)
    args = parser.parse_args()
    print("| File | MB | Seconds | Time / pandas | Peak MB | Memory / pandas |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "draws.csv")
        for name, write in CASES.items():
            for megabytes in args.megabytes:
                style = write(path, megabytes)
                ours = least_cost(partial(read_draws, path), args.repeats)
                peer = least_cost(partial(pd.read_csv, path, **style), args.repeats)
                (seconds, peak), (slower, larger) = ours, ours / peer
                print(
                    f"| {name} | {megabytes} | {seconds:.2f} | {slower:.1f} "
                    f"| {peak / MEGABYTE:.0f} | {larger:.1f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
