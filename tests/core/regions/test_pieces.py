from contextlib import nullcontext
from itertools import product

import numpy as np
import pytest
from scipy import stats

from arviz_spin import SpinWarning, hdi, hdr
from arviz_spin.core.regions.lengths import share_out
from benchmarks.distributions import STANDARD, TWO_MODES
from benchmarks.modes import AWKWARD, HELD_OUT, MIXTURES, arviz_estimators, misplaced, mix

FAR_APART = MIXTURES["far apart"]
AT_90 = np.array([[-5], [5]]) + stats.norm.interval(0.9)


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def held(draws, found):
    return ((draws >= found[:, :1]) & (draws <= found[:, 1:])).any(axis=0).mean()


def test_quadrature_matches_the_closed_form():
    np.testing.assert_allclose(FAR_APART.region(0.9), AT_90, atol=2e-3)


def test_sharing_matches_a_full_search(rng):
    for sizes, convex in [((9, 14), False), ((6, 9, 7), True)] * 10:
        steps = [rng.exponential(size=size) for size in sizes]
        lengths = [np.append(0, (np.sort(each) if convex else each).cumsum()) for each in steps]
        splits = [each for each in product(*map(range, map(len, lengths))) if sum(each) == 12]
        best = min(splits, key=lambda split: sum(map(np.take, lengths, split)))
        assert tuple(share_out(lengths, 12)) == best


@pytest.mark.parametrize("method", ["spin", "smooth", "empirical"])
@pytest.mark.parametrize("breaks", [None, 0, [-100, 0.3, 100]])
def test_two_equal_modes(method, breaks, rng):
    found = hdr(FAR_APART.draw(20_000, rng), 0.9, breaks=breaks, method=method)
    np.testing.assert_allclose(found, AT_90, atol=0.12)


@pytest.mark.parametrize("name", [*MIXTURES, *HELD_OUT])
def test_regions_approach_the_truth(name, rng):
    law = (MIXTURES | HELD_OUT)[name]
    draws = law.draw(30_000, rng)
    found = hdr(draws, 0.85)
    assert misplaced(law, found, law.region(0.85)) < 0.025
    assert (np.diff(found.ravel()) > 0).all()
    assert held(draws, found) == pytest.approx(0.85, abs=0.003)


def test_regions_beat_arviz(rng):
    theirs, gains = arviz_estimators()["ArviZ"], []
    for law in (MIXTURES[name] for name in ("two modes", "narrow and wide", "heavy tails")):
        truth, draws = law.region(0.8), law.draw((10, 4000), rng)
        errors = [
            [misplaced(law, each(row, 0.8), truth) for row in draws] for each in (theirs, hdr)
        ]
        gains.append(np.log(np.sum(errors[0]) / np.sum(errors[1])))
    assert np.mean(gains) > np.log(1.2)


@pytest.mark.parametrize("name", [*(name for name in STANDARD if name not in TWO_MODES), *AWKWARD])
def test_one_mode_gives_the_hdi(name, rng):
    draws = (AWKWARD.get(name) or STANDARD[name].draw)((25, 1000), rng)
    bounds = STANDARD[name].bounds if name in STANDARD else None
    found = hdr(draws, 0.9, axis=1, bounds=bounds)
    whole = np.isnan(found[:, 1:]).all(axis=(1, 2))
    assert whole.sum() >= 24
    np.testing.assert_array_equal(found[whole, 0], hdi(draws, 0.9, axis=1, bounds=bounds)[whole])


@pytest.mark.parametrize("breaks", [None, 4])
def test_a_low_mode_gets_nothing(breaks, rng):
    draws = mix((0.1, stats.norm(-10, 3)), (0.9, stats.norm(8))).draw(4000, rng)
    np.testing.assert_array_equal(hdr(draws, 0.7, breaks=breaks), [hdi(draws, 0.7)])


@pytest.mark.parametrize("breaks", [0, [-1, 0.5], []])
def test_regions_that_meet_at_a_break_are_joined(breaks, rng):
    draws = rng.normal(size=4000)
    np.testing.assert_array_equal(hdr(draws, 0.9, breaks=breaks), [hdi(draws, 0.9)])


def test_a_piece_with_two_modes_gets_one_region(rng):
    draws = rng.normal(rng.choice([0, 30, 60], 6000))
    # Two modes hold 60%, and the second break is not needed to reach them.
    np.testing.assert_array_less(np.diff(hdr(draws, 0.6, breaks=45)), 4.2)
    first, second = hdr(draws, 0.9, breaks=45)
    assert first[0] < 0 < 30 < first[1] < 45 < second[0]


def test_regions_reach_their_bounds(rng):
    found = hdr(rng.beta(0.5, 0.5, 4000), 0.6, bounds=(0, 1))
    assert (found[0, 0], found[1, 1]) == (0, 1)
    np.testing.assert_allclose(found.ravel()[1:3], stats.beta(0.5, 0.5).ppf([0.3, 0.7]), atol=0.07)


@pytest.mark.parametrize("dtype", [int, float])
def test_counts_get_whole_ends_that_hold_the_probability(dtype, rng):
    draws = rng.poisson(rng.choice([3, 40], 4000)).astype(dtype)
    found = hdr(draws, 0.9)
    np.testing.assert_array_equal(found, found.round())
    np.testing.assert_allclose(found, [[0, 7], [31, 48]], atol=1)
    assert 0.9 <= held(draws, found) < 0.93


@pytest.mark.parametrize("step", [1, 10, 0.25])
def test_the_step_of_a_lattice_is_no_gap(step, rng):
    draws = step * rng.choice(3, 2000, p=[0.45, 0.1, 0.45])
    np.testing.assert_array_equal(hdr(draws, 0.95), [[0, 2 * step]])
    draws = step * rng.choice([0, 1, 2, 20, 21], 2000)
    np.testing.assert_array_equal(hdr(draws, 0.95), step * np.array([[0, 2], [20, 21]]))


def test_a_point_mass_is_a_region_of_its_own(rng):
    draws = np.where(rng.random(4000) < 0.4, 0, rng.normal(6, size=4000))
    np.testing.assert_allclose(hdr(draws, 0.88), [[0, 0], stats.norm(6).interval(0.8)], atol=0.12)
    np.testing.assert_array_equal(hdr(draws, 0.88)[0], 0)
    np.testing.assert_array_equal(hdr(draws, 0.3), [[0, 0]])


@pytest.mark.parametrize(
    "change",
    [
        lambda x, rng: x.round(1),
        lambda x, rng: x.astype(np.float32),
        lambda x, rng: x.repeat(rng.geometric(0.25, len(x))),
        lambda x, rng: np.sort(x),
        lambda x, rng: x[np.argsort(x > 0, kind="stable")],  # chains stuck in a mode each
    ],
)
def test_ties_and_order_are_ordinary(change, rng):
    np.testing.assert_allclose(hdr(change(FAR_APART.draw(8000, rng), rng), 0.9), AT_90, atol=0.16)


@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1), (0, 1e100), (0, 1e-100), (3, -2)])
def test_shift_and_scale(shift, scale, rng):
    draws = MIXTURES["three modes"].draw(1000, rng)
    moved = (hdr(shift + scale * draws, 0.9) - shift) / scale
    np.testing.assert_allclose(
        np.sort(moved.ravel()), hdr(draws, 0.9).ravel(), atol=0.05 if scale < 0 else 1e-5
    )


def test_infinite_draws(rng):
    draws = FAR_APART.draw(8000, rng)
    draws[:800] = np.inf
    np.testing.assert_allclose(hdr(draws, 0.81), AT_90, atol=0.15)
    found = hdr(draws, 0.95)
    assert found.shape == (2, 2)
    assert found[1, 1] == np.inf
    assert held(draws, found) >= 0.95


@pytest.mark.parametrize("breaks", [None, 1.5, [1.5, -1.5]])
@pytest.mark.parametrize("turns", [0, 3])
def test_angles(breaks, turns, rng):
    draws = rng.vonmises(rng.choice([0, np.pi], 8000), 10) + turns * 2 * np.pi
    half = stats.vonmises(10).ppf(0.95)
    with pytest.warns(SpinWarning, match="radians") if turns else nullcontext():
        found = hdr(draws, 0.9, circular=True, breaks=breaks)
    np.testing.assert_allclose(found, [[-half, half], [np.pi - half, half - np.pi]], atol=0.05)


def test_one_mode_through_pi_stays_whole(rng):
    draws = rng.vonmises(np.pi, 10, 4000)
    np.testing.assert_array_equal(hdr(draws, 0.9, circular=True), [hdi(draws, 0.9, circular=True)])


def test_a_break_inside_a_circular_mode_does_not_part_it(rng):
    draws = rng.vonmises(1, 10, 4000)
    found = hdr(draws, 0.9, circular=True, breaks=1)
    np.testing.assert_array_equal(found, [hdi(draws, 0.9, circular=True)])


def test_breaks_between_all_draws_leave_the_hdi():
    draws = [0.5, 1.5, 4.5]
    np.testing.assert_array_equal(hdr(draws, 0.5, breaks=[1, 2]), [hdi(draws, 0.5)])
