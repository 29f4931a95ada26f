import numpy as np
import pytest
from scipy import stats

import arviz_spin
from arviz_spin.core.regions import valleys
from arviz_spin.core.support import support_of
from benchmarks.distributions import STANDARD, TWO_MODES
from benchmarks.modes import AWKWARD, HELD_OUT, MIXTURES, warned
from benchmarks.samplers import normal_ar1


@pytest.fixture
def rng():
    return np.random.default_rng(5)


def valleys_of(chain):
    return valleys.find(valleys.untie(np.sort(chain)), chain)


@pytest.mark.parametrize("name", [name for name in STANDARD if name not in TWO_MODES])
def test_unimodal_draws_seldom_warn(name, rng):
    law = STANDARD[name]
    alarms = [warned(law.draw((150, n), rng), 0.94, law.bounds) for n in (100, 500)]
    assert np.mean(alarms) < 0.01


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_unimodal_draws_seldom_warn(name, rng):
    assert warned(AWKWARD[name]((100, 500), rng), 0.94).mean() <= 0.02


@pytest.mark.parametrize("name", ["far apart", "two modes", "narrow and wide", "three modes"])
def test_a_clear_gap_warns(name, rng):
    assert warned(MIXTURES[name].draw((20, 1000), rng), 0.94).all()


@pytest.mark.parametrize(
    "change",
    [np.rint, lambda x: x.round(1), lambda x: x + 1e9, lambda x: x * 1e100, lambda x: x * 1e-100],
)
def test_a_gap_survives_rounding_shifts_and_scales(change, rng):
    assert warned(change(2 * MIXTURES["far apart"].draw((5, 1000), rng)), 0.9).all()


def test_a_gap_outside_the_interval_does_not_warn(rng):
    draws = STANDARD["4% bump"].draw((20, 4000), rng)
    assert not warned(draws, 0.89).any()
    assert warned(draws, 0.99).all()


def test_a_warning_promises_several_regions(rng):
    counts = []
    for law in MIXTURES["two modes"], MIXTURES["small mode"], HELD_OUT["Cauchy pair"]:
        for prob in 0.6, 0.9, 0.995:
            draws = law.draw((8, 300), rng)
            found = arviz_spin.hdr(draws, prob, axis=1)[warned(draws, prob)]
            counts.extend(np.isfinite(found[..., 0]).sum(axis=1))
    assert len(counts) > 20
    assert min(counts) > 1


def test_angles_are_read_around_the_circle(rng):
    one = rng.vonmises(np.pi, 10, 2000)
    two = rng.vonmises(rng.choice([2.3, -2.3], 2000), 40)
    draws, support = np.sort([one, two]), support_of(2)
    support["is_circular"] = True
    ends = arviz_spin.hdi(draws, 0.9, axis=1, circular=True)
    assert (ends[:, 0] > ends[:, 1]).all()
    assert valleys.spans_gap(draws, support, ends).tolist() == [False, True]


@pytest.mark.parametrize(
    "row",
    [[1, 2], [3] * 50, [np.inf] * 50, [-np.inf] * 25 + [np.inf] * 25, [0] * 49 + [np.inf]],
)
def test_degenerate_rows_have_no_gap(row):
    draws = np.array([row], float)
    assert not valleys.spans_gap(draws, support_of(1), draws[:, [0, -1]])[0]


def test_each_valley_is_found_once(rng):
    found = valleys_of(HELD_OUT["five modes"].draw(4000, rng))
    np.testing.assert_allclose(found, [3.5, 10.5, 17.5, 24.5], atol=1.2)


def test_a_shallow_valley_is_found_with_enough_draws(rng):
    np.testing.assert_allclose(valleys_of(HELD_OUT["shallow dip"].draw(4000, rng)), [1.5], atol=0.5)


def test_bumps_from_autocorrelation_are_not_valleys(rng):
    chains = stats.norm.cdf(normal_ar1((40, 1000), 0.98, rng))
    assert sum(bool(valleys_of(rng.permutation(chain))) for chain in chains) > 10
    assert sum(bool(valleys_of(chain)) for chain in chains) <= 2
