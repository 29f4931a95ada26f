import threading

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.distributed import Client, LocalCluster
from numpy.testing import assert_array_equal

import arviz_spin

LAZY = [arviz_spin.hdi, arviz_spin.eti, arviz_spin.hdi_mcse]
OPTIONS = {"prob": [0.5, 0.9], "bounds": {"tau": (0, None), "theta": (-100 - np.arange(8), None)}}


def refuse(*args, **kwargs):
    raise AssertionError("computed too early")


@pytest.mark.parametrize("function", LAZY)
@pytest.mark.parametrize("chunks", [{"school": 3}, {"chain": 1, "draw": 200, "school": 5}])
def test_stays_lazy_and_gives_the_same_numbers(function, chunks, posterior):
    with dask.config.set(scheduler=refuse):
        lazy = function(posterior.transpose("draw", "school", "chain").chunk(chunks), **OPTIONS)
    assert all(ends.chunks for ends in lazy.values())
    xr.testing.assert_identical(lazy.compute(), function(posterior, **OPTIONS))


def test_a_bare_dask_array_stays_one(rng):
    draws = rng.normal(size=(2, 200, 4, 3))
    lazy = arviz_spin.hdi(da.from_array(draws, (1, 50, 2, 2)), 0.9)
    assert isinstance(lazy, da.Array)
    assert_array_equal(lazy.compute(), arviz_spin.hdi(draws, 0.9))


def test_results_that_differ_in_options_do_not_share_tasks(posterior):
    chunked = posterior["tau"].chunk()
    variants = [{}, {"seed": 1}, {"prob": 0.5}, {"bounds": (0.5, None)}, {"method": "empirical"}]
    together = dask.compute(*(arviz_spin.hdi(chunked, **options) for options in variants))
    for ends, options in zip(together, variants, strict=True):
        assert_array_equal(ends, arviz_spin.hdi(posterior["tau"], **options))


def test_summary_takes_lazy_variables_beside_loaded_ones(posterior):
    mixed = posterior.assign(theta=posterior["theta"].chunk(draw=100, school=3))
    pd.testing.assert_frame_equal(arviz_spin.summary(mixed), arviz_spin.summary(posterior))


def test_a_draw_beyond_a_bound_is_named_when_it_is_computed(posterior):
    floors = np.where(np.arange(8) == 6, 0, -100)
    lazy = arviz_spin.hdi(posterior["theta"].chunk(school=2), bounds=(floors, None))
    with pytest.raises(ValueError, match=r"theta\[St. Paul's\]"):
        lazy.compute()


def test_tasks_start_no_threads_of_their_own(rng, monkeypatch):
    lazy = arviz_spin.hdi(da.from_array(rng.normal(size=(4, 1000, 200)), -1), 0.9, workers=4)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert np.isfinite(lazy.compute(scheduler="synchronous")).all()


def test_on_a_cluster_of_processes(posterior):
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # Even with no dashboard the scheduler serves HTTP, by default on every interface.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    chunked = posterior.chunk(draw=250, school=3)
    with cluster, Client(cluster):
        ends = arviz_spin.hdi(chunked, **OPTIONS).compute()
        table = arviz_spin.summary(chunked, **OPTIONS)
    xr.testing.assert_identical(ends, arviz_spin.hdi(posterior, **OPTIONS))
    pd.testing.assert_frame_equal(table, arviz_spin.summary(posterior, **OPTIONS))
