import numpy as np
import pytest
from numpy.testing import assert_allclose

from arviz_spin.core.spin import resamples
from arviz_spin.core.spin.resamples import Resamples


def table(**fields):
    defaults = {"n_draws": 50, "has_lower": False, "has_upper": False, "n_boot": 4000, "seed": 0}
    return np.concatenate([ranks for _, ranks in Resamples(**defaults | fields).batches()])


@pytest.mark.parametrize("tail", [8, 30, 50])
def test_tails_are_distributed_like_those_of_sorted_resamples(tail, rng):
    plain = np.sort(rng.integers(50, size=(20_000, 50)), axis=1)
    plain = np.stack([plain[:, :tail], plain[:, -tail:]], axis=1)
    ranks = table(tail=tail)
    assert_allclose(ranks.mean(axis=0), plain.mean(axis=0), atol=0.25)
    assert_allclose(ranks.std(axis=0), plain.std(axis=0), rtol=0.1)


def test_a_bound_is_in_every_resample_exactly_once():
    ranks = table(tail=52, has_lower=True, has_upper=True, n_boot=200)[:, 0]
    assert ((ranks == 0).sum(axis=1) == 1).all()
    assert ((ranks == 51).sum(axis=1) == 1).all()


def test_the_cache_is_bounded_in_bytes(monkeypatch):
    cache = resamples._TableCache()
    monkeypatch.setattr(resamples, "_cache", cache)
    monkeypatch.setattr(resamples, "CACHE_BYTES", 50_000)
    drawn = sum(table(tail=50, n_boot=50, seed=seed).nbytes for seed in range(10))
    assert drawn > 50_000 >= sum(ranks.nbytes for ranks in cache._tables.values()) > 0
