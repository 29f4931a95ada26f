import inspect
import warnings

import arviz as az
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import arviz_spin
from arviz_spin import compat
from arviz_spin.api import intervals
from arviz_spin.api.shortcut import plain_hdi


def outcome(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = call()
            result = type(result), result.dtype, result.shape, result.tobytes()
        except (TypeError, ValueError, KeyError) as error:
            result = repr(error)
    return result, [str(each.message) for each in caught]


def assert_as_the_general_path(monkeypatch, *arguments, **keywords):
    def call():
        return arviz_spin.hdi(*arguments, **keywords)

    with monkeypatch.context() as patch:
        patch.setattr(intervals, "plain_hdi", lambda *_: None)
        expected = outcome(call)
    assert outcome(call) == expected


def assorted(rng, n):
    skewed, normal, chance = rng.gamma(4, size=n), rng.normal(size=n), rng.random(n)
    yield from (skewed, skewed.astype("f4"), skewed.astype(">f8"), skewed[::-1], 1 / normal)
    yield from (skewed.round(digits) for digits in range(4))
    yield from (skewed.repeat(3)[:n], skewed.astype(int), normal + 30 * (chance < 0.5))
    yield from (normal * scale for scale in (1e-320, 1e-300, 3e307))
    yield from (0.3 + normal * scale for scale in (0, 1e-16, 1e-15, 1e-14))
    for odd in np.nan, np.inf, -np.inf, 2.5:
        yield from (np.where(chance < share, odd, skewed) for share in (0.02, 0.3))
    yield np.ma.masked_array(skewed, chance < 0.2)
    yield from (skewed.reshape(shape) for shape in [(4, -1), (-1, 4), (2, -1), (4, -1, 2)])


@pytest.mark.parametrize("n", [16, 64, 1000])
@pytest.mark.parametrize("prob", [0.004, 0.5, 0.94, 0.999])
def test_any_draws_give_the_same_numbers_warnings_and_errors(n, prob, rng, monkeypatch):
    for draws in assorted(rng, n):
        before = draws.copy()
        assert_as_the_general_path(monkeypatch, draws, prob)
        assert_array_equal(draws, before)


@pytest.mark.parametrize(
    "prob", [None, np.float64(0.9), np.float32(0.9), [0.9], 0.0, 1.0, 94.0, np.nan, "0.9", True]
)
def test_any_probability_does(prob, rng, monkeypatch):
    draws = rng.gamma(4, size=200)
    assert_as_the_general_path(monkeypatch, draws, prob)
    assert_as_the_general_path(monkeypatch, draws, hdi_prob=prob)
    assert_as_the_general_path(monkeypatch, draws, 0.8, ci_prob=prob)


@pytest.mark.parametrize("name", [*list(inspect.signature(arviz_spin.hdi).parameters)[2:], "seed"])
def test_no_keyword_is_overlooked(name, rng):
    with pytest.raises((TypeError, ValueError)):
        arviz_spin.hdi(rng.gamma(4, size=200), 0.9, **{name: 0.5j})


@pytest.mark.parametrize("shape", [1000, (4, 1000)])
def test_ordinary_draws_take_it(shape, rng, monkeypatch):
    draws = rng.gamma(4, size=shape)
    monkeypatch.setattr(intervals, "Request", None)
    assert_array_equal(arviz_spin.hdi(draws, 0.94), plain_hdi(draws, 0.94))


@pytest.mark.skipif(not compat.is_legacy(), reason="ArviZ 1.x has no short cut of its own")
@pytest.mark.parametrize(
    "block",
    [{}, {"method": "smooth"}, {"seed": 3}, {"bounds": (0, None)}, {"circular": True}],
    ids=str,
)
def test_a_block_is_heeded_inside_arviz(block, rng):
    draws = rng.exponential(size=500)
    with arviz_spin.use(**block):
        ends = az.hdi(draws, hdi_prob=0.9)
    assert_array_equal(ends, arviz_spin.hdi(draws, 0.9, axis=0, **block))
    assert (az.hdi(draws, hdi_prob=0.9) != ends).any()
