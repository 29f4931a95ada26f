"""What holds for every estimator on every input."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

import arviz_spin

ESTIMATORS = {
    "spin": arviz_spin.hdi,
    "smooth": partial(arviz_spin.hdi, method="smooth"),
    "empirical": partial(arviz_spin.hdi, method="empirical"),
    "eti": arviz_spin.eti,
}
SHAPES = {
    "normal": lambda rng, n: rng.normal(size=n),
    "Cauchy": lambda rng, n: rng.standard_cauchy(n),
    "lognormal": lambda rng, n: rng.lognormal(0, 3, n),
    "uniform": lambda rng, n: rng.random(n),
    "U": lambda rng, n: rng.beta(0.3, 0.3, n),
    "two modes": lambda rng, n: rng.normal(size=n) + 12 * (np.arange(n) % 2),
    "repeated": lambda rng, n: rng.choice(rng.normal(size=n // 3), n),
    "rounded": lambda rng, n: rng.normal(size=n).round(1) + 0.013,
    "point mass": lambda rng, n: rng.normal(size=n).clip(-0.3),
}


@pytest.fixture(params=ESTIMATORS, scope="module")
def estimate(request):
    return ESTIMATORS[request.param]


@st.composite
def samples(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    return SHAPES[draw(st.sampled_from(list(SHAPES)))](rng, draw(st.integers(30, 1500)))


probs = st.sampled_from([0.1, 0.4, 0.5, 0.8, 0.89, 0.95])


@pytest.mark.filterwarnings("ignore:Too few draws")
@given(
    arrays(float, st.integers(2, 80), elements=st.floats(allow_nan=False), fill=st.nothing()),
    st.floats(0.001, 0.999),
)
def test_any_floats_give_ordered_ends_within_their_range(estimate, draws, prob):
    lower, upper = estimate(
        draws, prob, bounds=(draws.min(), draws.max()) if np.isfinite(draws).all() else None
    )
    assert draws.min() <= lower <= upper <= draws.max()


@given(samples(), probs, st.sampled_from([0, 1e-3, 1]), st.sampled_from([None, 0, 1e-3, 1]))
def test_ends_are_ordered_and_within_the_bounds(estimate, draws, prob, below, above):
    floor, ceiling = draws.min() - below, np.inf if above is None else draws.max() + above
    lower, upper = estimate(draws, prob, bounds=(floor, ceiling))
    assert floor <= lower <= upper <= ceiling


@given(samples(), probs)
def test_holds_about_prob_of_the_draws(estimate, draws, prob):
    lower, upper = estimate(draws, prob)
    slack = 4 * np.sqrt(prob * (1 - prob) / len(draws)) + 2 / len(draws)
    assert ((lower <= draws) & (draws <= upper)).mean() >= prob - slack
    assert ((lower < draws) & (draws < upper)).mean() <= prob + slack


@pytest.mark.parametrize("method", ["spin", "smooth"])
@pytest.mark.parametrize("n", [200, 4000])
def test_two_equal_modes_are_not_averaged_into_the_gap(method, n, rng):
    draws = rng.normal(size=(100, n)) + rng.choice([-5, 5], (100, n))
    ends = arviz_spin.hdi(draws, 0.4, method=method, axis=1)
    held = ((ends[:, :1] <= draws) & (draws <= ends[:, 1:])).mean(axis=1)
    assert_allclose(held, 0.4, atol=1.2 / np.sqrt(n))


@given(samples(), probs, st.sampled_from([(0, 1e100), (0, 1e-100), (-7.3, 0.37), (1e3, 3)]))
@pytest.mark.parametrize("name", ["spin", "smooth", "eti"])
def test_shifting_and_scaling_carry_through(name, draws, prob, change):
    shift, scale = change
    floor = draws.min() - 0.01
    ends = ESTIMATORS[name](draws, prob, bounds=(floor, None))
    moved = ESTIMATORS[name](shift + scale * draws, prob, bounds=(shift + scale * floor, None))
    assert_allclose((moved - shift) / scale, ends, rtol=0, atol=1e-6 * np.ptp(ends) + 1e-12)


def test_a_large_offset_carries_through(estimate, rng):
    draws = 1e9 + rng.gamma(3, size=(2, 500, 20))
    assert_allclose(estimate(draws, 0.9) - 1e9, estimate(draws - 1e9, 0.9), rtol=0, atol=1e-3)


def test_negating_mirrors_the_interval(estimate, rng):
    draws = rng.gamma(3, size=(2, 501, 20))
    mirrored = -estimate(-draws, 0.9, bounds=(None, 0))[:, ::-1]
    assert_allclose(mirrored, estimate(draws, 0.9, bounds=(0, None)), atol=1e-6)


@given(samples(), probs)
def test_the_order_of_draws_changes_nothing(estimate, draws, prob):
    assert_array_equal(estimate(np.sort(draws)[::-1], prob), estimate(draws, prob))


def test_neighbours_threads_and_other_probabilities_change_nothing(estimate, rng):
    draws = np.array([make(rng, 3000) for make in SHAPES.values() for _ in range(12)])
    together = estimate(draws, [0.5, 0.94], axis=1, workers=3)
    assert_array_equal(estimate(draws, [0.5, 0.94], axis=1, workers=1), together)
    assert_array_equal([estimate(row, 0.94) for row in draws], together[:, 1])


def test_the_draws_are_left_as_they_were(estimate, rng):
    draws = rng.exponential(size=(3, 200))
    draws[0, 0], draws[1, 1] = -1e-18, np.nan
    before = draws.copy()
    estimate(draws, 0.9, axis=1, bounds=(0, None), skipna=True)
    assert_array_equal(draws, before)
