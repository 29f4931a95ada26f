import io
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import arviz_spin
from arviz_spin.engine import blocks, progress, threads


@pytest.mark.parametrize("shape", [(700,), (3, 400), (350, 2), (2, 3, 5, 23)])
def test_every_scalar_gets_its_own_result_across_blocks_and_slabs(shape, rng, monkeypatch):
    monkeypatch.setattr(blocks, "_SLAB_VALUES", 200_000)
    offsets = np.arange(np.prod(shape)).reshape(shape)
    draws = rng.integers(2, size=(2, 400, *shape)) + offsets
    expected = np.stack([offsets, offsets + 1], axis=-1)
    ends = arviz_spin.hdi({"a": draws[..., :1], "b": draws, "c": draws[..., ::-2]}, 0.9, workers=3)
    assert_array_equal(ends["b"], expected)
    assert_array_equal(ends["c"], expected[..., ::-2, :])
    assert_array_equal(arviz_spin.hdi(np.asfortranarray(draws), 0.9), expected)


def test_extra_memory_is_a_fraction_of_the_input(rng):
    draws = rng.normal(size=(4, 1000, 50, 40)).swapaxes(2, 3)
    arviz_spin.hdi(draws[..., :1], 0.94)
    tracemalloc.start()
    arviz_spin.hdi(draws, 0.94, workers=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < draws.nbytes / 4


def test_a_large_variable_in_a_file_is_not_kept_in_memory(posterior, tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "_SLAB_VALUES", 6000)
    posterior[["mu", "theta"]].drop_attrs().to_netcdf(tmp_path / "draws.nc", engine="h5netcdf")
    with xr.open_dataset(tmp_path / "draws.nc", engine="h5netcdf") as stored:
        assert_array_equal(arviz_spin.hdi(stored)["theta"], arviz_spin.hdi(posterior)["theta"])
        assert not stored["theta"].variable._in_memory


def test_an_error_stops_the_work_and_the_earliest_one_is_raised():
    started = []

    def work(task):
        started.append(task)
        if task >= 5:
            raise ValueError(task)

    with pytest.raises(ValueError, match=r"^5$"):
        threads.share_out(iter(range(10_000)), work, 4)
    assert len(started) < 20
    assert not [thread for thread in threading.enumerate() if thread.name == "arviz_spin"]


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "delay", "shown"),
    [(Terminal, 0, True), (Terminal, 600, False), (io.StringIO, 0, False)],
)
def test_only_long_work_on_a_terminal_shows_progress(stream, delay, shown, rng, monkeypatch):
    monkeypatch.setattr(progress, "DELAY", delay)
    monkeypatch.setattr("sys.stderr", stderr := stream())
    arviz_spin.hdi(rng.normal(size=(4, 1000, 100)), 0.9, workers=1)
    assert "/100" in stderr.getvalue() if shown else not stderr.getvalue()


@pytest.mark.parametrize("way", ["two threads", "dask"])
def test_blas_is_left_as_it_was(way, rng):
    from threadpoolctl import ThreadpoolController

    x = rng.normal(size=(4, 300, 40))
    data = xr.DataArray(x, dims=("chain", "draw", "i"))
    correct = partial(arviz_spin.hdi, method="gradient", gradients=(x[..., :3], -x[..., :3]))
    correct(data)
    # As the environment would set it: a limit that is still open would belong to this thread.
    libraries = ThreadpoolController().select(user_api="blas").lib_controllers
    before = [library.num_threads for library in libraries]

    def set_threads(counts):
        with ThreadPoolExecutor(1) as pool:
            for library, count in zip(libraries, counts, strict=True):
                pool.submit(library.set_num_threads, count).result()

    set_threads([2] * len(libraries))
    expected = [library.num_threads for library in libraries]
    try:
        with ThreadPoolExecutor(3) as pool:
            if way == "dask":
                correct(data.chunk(i=2)).compute(scheduler=pool)
            else:
                list(pool.map(correct, [data.isel(i=slice(n)) for n in (5, 40, 20) * 4]))
        assert [library.num_threads for library in libraries] == expected
    finally:
        set_threads(before)
