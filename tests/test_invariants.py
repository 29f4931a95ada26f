"""What holds for every estimator on every input."""

from collections.abc import Callable
from copy import deepcopy
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from scipy import special, stats

from arviz_spin import eti, hdi, hdr


class Run(NamedTuple):
    """Draws of shape (..., n), and the position of each: a standard normal variate."""

    draws: np.ndarray
    normal: np.ndarray

    def with_draws(self, draws):
        return Run(draws, self.normal)


class Estimator(NamedTuple):
    """A public function, and the keywords that choose one of its estimators."""

    function: Callable
    method: str | None = None
    weighted: bool = False

    def weights(self, run):
        """Return each draw's probability. If weighted, the normal variates count as N(0.5, 1)."""
        return special.softmax(run.normal / 2 if self.weighted else np.zeros_like(run.normal))

    def keywords(self, run):
        keywords = {"method": self.method} if self.method else {}
        if self.weighted:
            keywords["weights"] = self.weights(run)
        if self.method == "gradient":
            keywords["gradients"] = run.normal[:, None], -run.normal[:, None]
        return keywords

    def __call__(self, run, prob, **options):
        """Return ends of shape (..., n_regions, 2), where NaN fills the regions that are absent."""
        ends = self.function(run.draws, prob, axis=-1, **self.keywords(run), **options)
        return ends if self.function is hdr else ends[..., None, :]


ESTIMATORS = {
    "spin": Estimator(hdi, "spin"),
    "smooth": Estimator(hdi, "smooth"),
    "empirical": Estimator(hdi, "empirical"),
    "gradient": Estimator(hdi, "gradient"),
    "eti": Estimator(eti),
    "smooth eti": Estimator(eti, "smooth"),
    "gradient eti": Estimator(eti, "gradient"),
    "gradient hdr": Estimator(hdr, "gradient"),
    "hdr": Estimator(hdr, "spin"),
    "smooth hdr": Estimator(hdr, "smooth"),
    "weighted spin": Estimator(hdi, "spin", weighted=True),
    "weighted smooth": Estimator(hdi, "smooth", weighted=True),
    "weighted empirical": Estimator(hdi, "empirical", weighted=True),
    "weighted eti": Estimator(eti, weighted=True),
    "weighted smooth eti": Estimator(eti, "smooth", weighted=True),
    "weighted hdr": Estimator(hdr, "spin", weighted=True),
}
SHAPES = {
    "normal": lambda z, rng: z,
    "Cauchy": lambda z, rng: stats.cauchy.ppf(special.ndtr(z)),
    "lognormal": lambda z, rng: np.exp(3 * z),
    "uniform": lambda z, rng: special.ndtr(z),
    "U": lambda z, rng: special.betaincinv(0.3, 0.3, special.ndtr(z)),
    "two modes": lambda z, rng: z + 12 * (np.arange(len(z)) % 2),
    "repeated": lambda z, rng: rng.choice(z[: len(z) // 3], len(z)),
    "rounded": lambda z, rng: z.round(1) + 0.013,
    "point mass": lambda z, rng: z.clip(-0.3),
}

# The invariants also hold in runs so short that the gradient method gives way to smooth, or that
# unequal weights leave too few draws.
may_give_way = pytest.mark.filterwarnings('ignore:The intervals are those of "smooth"')
may_be_too_few = pytest.mark.filterwarnings("ignore:Too few draws")


def estimators(applies=lambda estimator: True):
    """Run a test for the estimators to which it applies."""
    chosen = [
        pytest.param(estimator, id=name, marks=[may_be_too_few] if estimator.weighted else [])
        for name, estimator in ESTIMATORS.items()
        if applies(estimator)
    ]
    return pytest.mark.parametrize("estimate", chosen)


@st.composite
def runs(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = SHAPES[draw(st.sampled_from(list(SHAPES)))]
    normal = rng.normal(size=draw(st.integers(30, 1500)))
    return Run(shape(normal, rng), normal)


def skewed_run(rng, n_draws):
    """Return 20 positive scalars, from nearly symmetric to clearly skewed."""
    normal = rng.normal(size=n_draws)
    return Run(stats.gamma(np.linspace(2, 6, 20)[:, None]).ppf(special.ndtr(normal)), normal)


def assert_ordered(regions, floor, ceiling):
    points = np.array([floor, *regions.ravel(), ceiling])
    assert (points[:-1] <= points[1:]).all(), points


probs = st.sampled_from([0.1, 0.4, 0.5, 0.8, 0.89, 0.95])


@estimators()
@may_give_way
@may_be_too_few
@given(
    arrays(float, st.integers(2, 80), elements=st.floats(allow_nan=False), fill=st.nothing()),
    st.floats(0.001, 0.999),
)
def test_any_floats_give_ordered_ends_within_their_range(estimate, draws, prob):
    run = Run(draws, np.random.default_rng(0).normal(size=len(draws)))
    bounds = (draws.min(), draws.max()) if np.isfinite(draws).all() else None
    assert_ordered(estimate(run, prob, bounds=bounds), draws.min(), draws.max())


@estimators()
@may_give_way
@given(runs(), probs, st.sampled_from([0, 1e-3, 1]), st.sampled_from([None, 0, 1e-3, 1]))
def test_ends_are_ordered_and_within_the_bounds(estimate, run, prob, below, above):
    floor, ceiling = run.draws.min() - below, np.inf if above is None else run.draws.max() + above
    assert_ordered(estimate(run, prob, bounds=(floor, ceiling)), floor, ceiling)


@estimators()
@may_give_way
@given(runs(), probs)
def test_holds_about_prob_of_the_draws(estimate, run, prob):
    lower, upper = estimate(run, prob).T[..., None]
    weights = estimate.weights(run)
    ess = 1 / (weights**2).sum()
    slack = 4 * np.sqrt(prob * (1 - prob) / ess) + 2 / ess
    assert ((lower <= run.draws) & (run.draws <= upper)).any(axis=0) @ weights >= prob - slack
    assert ((lower < run.draws) & (run.draws < upper)).any(axis=0) @ weights <= prob + slack


@pytest.mark.parametrize("method", ["spin", "smooth"])
@pytest.mark.parametrize("n", [200, 4000])
def test_two_equal_modes_are_not_averaged_into_the_gap(method, n, rng):
    draws = rng.normal(size=(100, n)) + rng.choice([-5, 5], (100, n))
    ends = hdi(draws, 0.4, method=method, axis=1)
    held = ((ends[:, :1] <= draws) & (draws <= ends[:, 1:])).mean(axis=1)
    assert_allclose(held, 0.4, atol=1.2 / np.sqrt(n))


# Among windows of equal width, rounding decides which the empirical method takes.
@estimators(lambda estimator: estimator.method != "empirical")
@may_give_way
@given(runs(), probs, st.sampled_from([(0, 1e100), (0, 1e-100), (-7.3, 0.37), (1e3, 3)]))
def test_shifting_and_scaling_carry_through(estimate, run, prob, change):
    shift, scale = change
    floor = run.draws.min() - 0.01
    ends = estimate(run, prob, bounds=(floor, None))
    moved = run.with_draws(shift + scale * run.draws)
    moved_ends = estimate(moved, prob, bounds=(shift + scale * floor, None))
    assert_allclose((moved_ends - shift) / scale, ends, rtol=0, atol=1e-6 * np.ptp(ends) + 1e-12)


@estimators()
def test_a_large_offset_carries_through(estimate, rng):
    run = skewed_run(rng, 1000)
    far = run.with_draws(1e9 + run.draws)
    near = run.with_draws(far.draws - 1e9)
    assert_allclose(estimate(far, 0.9) - 1e9, estimate(near, 0.9), rtol=0, atol=1e-3)


@estimators()
def test_negating_mirrors_the_interval(estimate, rng):
    run = skewed_run(rng, 1002)
    # No tail may hold a whole number of values, or eti's rank is rounded the same way at both ends.
    prob = 0.89 if estimate.weighted else 0.9
    mirrored = -estimate(run.with_draws(-run.draws), prob, bounds=(None, 0))[..., ::-1]
    assert_allclose(mirrored, estimate(run, prob, bounds=(0, None)), atol=1e-6)


# Finding gaps, and the gradient method's cross-fitting, allow for autocorrelation.
@estimators(lambda estimator: estimator.function is not hdr and estimator.method != "gradient")
@given(runs(), probs)
def test_the_order_of_draws_changes_nothing(estimate, run, prob):
    order = np.argsort(-run.draws)
    descending = Run(run.draws[order], run.normal[order])
    # Weights are summed in another order.
    rtol = 1e-9 if estimate.weighted else 0
    assert_allclose(estimate(descending, prob), estimate(run, prob), rtol=rtol)


@estimators()
def test_neighbours_threads_and_other_probabilities_change_nothing(estimate, rng):
    normal = rng.normal(size=3000)
    variates = [
        np.cos(angle) * normal + np.sin(angle) * rng.normal(size=3000) for angle in range(12)
    ]
    run = Run(np.array([shape(z, rng) for shape in SHAPES.values() for z in variates]), normal)
    together = estimate(run, [0.5, 0.94], workers=3)
    assert_array_equal(estimate(run, [0.5, 0.94], workers=1), together)
    for row, regions in zip(run.draws, together[:, 1], strict=True):
        present = ~np.isnan(regions[:, 0])
        assert_array_equal(estimate(run.with_draws(row), 0.94), regions[present])


@estimators()
def test_the_input_is_left_as_it_was(estimate, rng):
    run = skewed_run(rng, 400)
    run.draws[0, 0], run.draws[1, 1] = -1e-18, np.nan
    keywords = estimate.keywords(run) | {"axis": -1, "bounds": (0, None), "skipna": True}
    before = deepcopy((run.draws, keywords))
    estimate.function(run.draws, 0.9, **keywords)
    assert_equal((run.draws, keywords), before)


@estimators()
def test_ends_are_near_those_of_the_distribution(estimate, rng):
    normal = rng.normal(size=20_000)
    truth = stats.norm(0.5 if estimate.weighted else 0).interval(0.9)
    assert_allclose(estimate(Run(normal, normal), 0.9), [truth], atol=0.1)


@estimators(lambda estimator: estimator.weighted)
@given(runs(), probs, st.sampled_from([1e-200, 0.37, 1e200]))
def test_the_scale_of_weights_and_draws_of_weight_zero_change_nothing(estimate, run, prob, scale):
    keywords = estimate.keywords(run)
    expected = estimate.function(run.draws, prob, **keywords)
    keywords["weights"] = np.append([0, 0], scale * keywords["weights"])
    ends = estimate.function(np.append([np.nan, 1e30], run.draws), prob, **keywords)
    assert_allclose(ends, expected, rtol=0, atol=1e-9 * np.ptp(expected) + 1e-12)
