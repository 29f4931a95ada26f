"""Imports, compilation, threads, forks and signals, each in a fresh interpreter."""

import os
import shutil
import signal
import subprocess
import sys
import textwrap
import zlib
from pathlib import Path

import numpy as np
import pytest

import arviz_spin

PRELUDE = """
import sys, zlib
import numpy as np
import arviz_spin
draws = np.random.default_rng(0).gamma(3, size=(4, 500, 150))

def checksum(_=None):
    return zlib.crc32(arviz_spin.hdi(draws, 0.9, workers=2).tobytes())
"""
REPORT = "print(checksum())"
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


def start(code, cwd=None, **env):
    return subprocess.Popen(
        [sys.executable, "-c", PRELUDE + textwrap.dedent(code)],
        env=os.environ | {name: str(value) for name, value in env.items()},
        cwd=cwd,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def finish(process):
    try:
        out, err = process.communicate(timeout=300)
    finally:
        process.kill()
    assert process.returncode == 0, err
    return out.strip()


@pytest.fixture(scope="module")
def expected():
    draws = np.random.default_rng(0).gamma(3, size=(4, 500, 150))
    return str(zlib.crc32(arviz_spin.hdi(draws, 0.9).tobytes()))


def test_importing_loads_nothing_heavy():
    code = """
    for name in arviz_spin.__all__:
        getattr(arviz_spin, name)
    arviz_spin.hdi(draws, 0.9, method="empirical")
    heavy = {"arviz", "cmdstanpy", "cvxpy", "jax", "matplotlib", "numba", "numpyro", "pymc"}
    print(sorted(heavy & set(sys.modules)))
    """
    assert finish(start(code)) == "[]"


def test_importing_has_no_side_effect():
    code = """
import os, sys, threading, tracemalloc, warnings
import numpy, pandas, scipy, xarray

def state():
    return list(warnings.filters), threading.active_count(), dict(os.environ), numpy.geterr()

before = state()
tracemalloc.start()
import arviz_spin
kept, peak = tracemalloc.get_traced_memory()
assert state() == before
assert peak - kept < 2**23
assert "scipy.special" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_new_dtypes_shapes_and_layouts_compile_nothing_more():
    code = """
    import gc
    from numba.core.dispatcher import Dispatcher

    def n_compiled():
        found = [each for each in gc.get_objects() if issubclass(type(each), Dispatcher)]
        return sum(len(each.signatures) for each in found)

    for method in "spin", "smooth":
        for data in draws[..., 0], draws:
            arviz_spin.hdi(data, 0.9, method=method)
            arviz_spin.hdi_mcse(data, 0.9, method=method)
    arviz_spin.eti(draws[..., 0], 0.9)
    before = n_compiled()
    frozen = draws.copy()
    frozen.flags.writeable = False
    masked = np.ma.masked_greater(draws[..., :9], 9)
    others = draws.astype("f4"), draws.astype(int), draws.T, draws[::2, ::3], frozen, masked
    for data in (*others, draws[0, 0], draws.ravel(), draws[:, :, :2]):
        for options in {}, {"bounds": (0, 99), "n_boot": 0}, {"method": "smooth"}:
            arviz_spin.hdi(data, [0.5, 0.9], **options)
    arviz_spin.hdi(draws, 0.9, circular=True, n_boot=np.int32(3), bandwidth=9)
    arviz_spin.eti(draws, 0.9)
    arviz_spin.hdi_mcse(draws[..., :3], 0.9)
    print(before > 0, n_compiled() - before)
    """
    assert finish(start(code)) == "True 0"


def test_first_calls_from_many_threads_at_once(expected):
    code = """
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(8) as pool:
        print(*set(pool.map(checksum, range(16))))
    """
    assert finish(start(code)) == expected


@posix_only
def test_a_call_in_a_child_forked_after_a_call(expected):
    code = """
    import multiprocessing

    checksum()
    with multiprocessing.get_context("fork").Pool(2) as pool:
        print(*set(pool.map(checksum, range(4))))
    """
    assert finish(start(code)) == expected


def test_an_installation_with_nowhere_to_cache(expected, tmp_path):
    package = tmp_path / "arviz_spin"
    source = Path(arviz_spin.__file__).parent
    shutil.copytree(source, package, ignore=shutil.ignore_patterns("__pycache__"))
    # Permissions do not stop root, but nobody can make a folder where a file is.
    for module in package.rglob("__init__.py"):
        module.with_name("__pycache__").touch()
    nowhere = package / "__pycache__" / "cache"
    names = "HOME", "XDG_CACHE_HOME", "LOCALAPPDATA", "NUMBA_CACHE_DIR"
    code = f"assert arviz_spin.__file__.startswith({str(tmp_path)!r})\n{REPORT}"
    process = start(code, tmp_path, PYTHONPATH=tmp_path, **dict.fromkeys(names, nowhere))
    assert finish(process) == expected
    assert not list(tmp_path.rglob("*.nbi"))


def test_two_processes_compiling_at_once_leave_a_cache_that_works(expected, tmp_path):
    racing = [start(REPORT, NUMBA_CACHE_DIR=tmp_path) for _ in range(2)]
    assert [finish(process) for process in racing] == [expected] * 2
    code = f"""
    {REPORT}
    from arviz_spin.core.spin.closed_form import solve_windows
    print(len(solve_windows.dispatcher.stats.cache_hits))
    """
    assert finish(start(code, NUMBA_CACHE_DIR=tmp_path)).split() == [expected, "1"]


@posix_only
def test_ctrl_c_stops_hours_of_work_and_leaves_no_thread():
    code = """
    import signal, threading

    signal.signal(signal.SIGINT, signal.default_int_handler)
    arviz_spin.hdi(draws, 0.9)
    hours = np.broadcast_to(draws[..., :1], (4, 500, 1_000_000))
    try:
        threading.Timer(0.5, print, ["working"], {"flush": True}).start()
        arviz_spin.hdi(hours, 0.9, n_boot=20_000, workers=2)
    except KeyboardInterrupt:
        print([thread for thread in threading.enumerate() if thread.name == "arviz_spin"])
    """
    process = start(code)
    assert process.stdout.readline() == "working\n"
    process.send_signal(signal.SIGINT)
    assert finish(process) == "[]"
