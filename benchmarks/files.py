"""Time and memory of `read_draws` beside pandas and xarray, on files of 10 MB and 100 MB.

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

from arviz_spin import read_draws
from arviz_spin.cli import main as command

MEGABYTE = 10**6
CHAINS, DRAWS = 4, 1000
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
    return partial(pd.read_csv, **style)


def write_gzip(path, megabytes):
    plain = path.with_suffix(".plain")
    write_table(plain, megabytes, columns=100)
    with plain.open("rb") as source, gzip.open(path, "wb", compresslevel=1) as packed:
        shutil.copyfileobj(source, packed)
    return partial(pd.read_csv, compression="gzip")


def write_cmdstan(path, megabytes):
    frame = normal_draws(megabytes, rows=1000)
    frame.insert(0, "lp__", -7.5)
    path.write_text("# stan_version_major = 2\n# method = sample\n")
    frame.to_csv(path, index=False, mode="a")
    return partial(pd.read_csv, comment="#")


def write_netcdf(path, megabytes):
    scalars = megabytes * MEGABYTE // (8 * CHAINS * DRAWS)
    values = np.random.default_rng(0).normal(size=(CHAINS, DRAWS, scalars))
    posterior = xr.Dataset({"theta": (("chain", "draw", "k"), values)})
    # Compressed, as ArviZ 0.23 writes it.
    posterior.to_netcdf(path, engine="h5netcdf", encoding={"theta": {"zlib": True}})
    return partial(xr.load_dataset, engine="h5netcdf")


# Each writes a file, and returns the peer that reads it.
CASES = {
    "Table, 100 columns": partial(write_table, columns=100),
    "Table, 3 columns": partial(write_table, columns=3),
    "Table, 1000 rows": partial(write_table, rows=1000),
    "Semicolons, decimal commas": partial(write_table, columns=100, sep=";", decimal=","),
    "Gzipped table": write_gzip,
    "CmdStan, 1000 draws": write_cmdstan,
    "netCDF": write_netcdf,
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


def compare_readers(path, sizes, repeats):
    print("| File | MB | Seconds | Time / peer | Peak MB | Memory / peer |")
    print("|---|---|---|---|---|---|")
    for name, write in CASES.items():
        for megabytes in sizes:
            peer = write(path, megabytes)
            ours = least_cost(partial(read_draws, path), repeats)
            slower, larger = ours / least_cost(partial(peer, path), repeats)
            print(
                f"| {name} | {megabytes} | {ours[0]:.2f} | {slower:.1f} "
                f"| {ours[1] / MEGABYTE:.0f} | {larger:.1f} |",
                flush=True,
            )


def stream(path, sizes):
    print("| netCDF, MB | Seconds | Peak MB | Memory / file |")
    print("|---|---|---|---|")
    table = path.with_name("summary.csv")
    for megabytes in sizes:
        write_netcdf(path, megabytes)
        seconds, peak = least_cost(partial(command, [str(path), "--output", str(table)]), 1)
        table.unlink()  # fails if the command did
        share = peak / (megabytes * MEGABYTE)
        print(f"| {megabytes} | {seconds:.0f} | {peak / MEGABYTE:.0f} | {share:.2f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, nargs="+", default=[10, 100])
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--stream", action="store_true", help="run the whole command on netCDF")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "draws")
        if args.stream:
            stream(path, args.megabytes)
        else:
            compare_readers(path, args.megabytes, args.repeats)


if __name__ == "__main__":
    main()
