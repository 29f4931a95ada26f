"""Averaged likelihoods from SciPy's densities, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

from arviz_spin.adapters.inputs import as_fit
from arviz_spin.adapters.sources import sources_of
from arviz_spin.core.predictive import folds, guard
from arviz_spin.engine.averaging import Likelihood, MisfitError, averaged

N = 2000


@pytest.fixture(autouse=True)
def as_in_an_evaluation():
    with np.errstate(all="ignore"):
        yield


def average(family, parameter, draws, bounds=(-np.inf, np.inf), weights=None):
    """`family` makes a distribution from one draw of the parameter; draws are (draw, point)."""

    def log_densities(knots, order):
        given = family(parameter[order, None, None])
        return iter((given.logpmf if draws.dtype.kind == "i" else given.logpdf)(knots))

    (source,) = sources_of(as_fit(draws, axis=0))
    lower, upper = (np.full(draws.shape[1], end, float) for end in bounds)
    likelihood = Likelihood(lower, upper, draws.dtype.kind == "i", log_densities)
    by_fold = folds.plain(np.ones(len(draws))) if weights is None else weights
    return averaged(source, likelihood, np.arange(len(draws)), by_fold, weights is not None)


def exact_curve(truth, rng):
    """Average a likelihood that no parameter changes."""
    draws, nothing = truth.rvs((N, 1), random_state=rng), np.zeros(N)

    class Repeated:
        logpdf = logpmf = staticmethod(
            lambda knots: [(getattr(truth, "logpdf", None) or truth.logpmf)(knots)] * N
        )

    prediction = average(lambda _: Repeated, nothing, draws, truth.support())
    assert prediction.scalars.values.tolist() == [0]
    return prediction.averages.curve(0)


def shortest(truth, prob):
    def width(start):
        return truth.ppf(start + prob) - truth.ppf(start)

    start = optimize.minimize_scalar(width, bounds=(0, 1 - prob), options={"xatol": 1e-10}).x
    return truth.ppf([start, start + prob])


@pytest.mark.parametrize(
    "truth",
    [
        stats.norm(1e6, 1e-3),
        stats.norm(0, 1e-30),
        stats.t(3),
        stats.cauchy(),
        stats.lognorm(1),
        stats.gamma(0.3),
        stats.beta(2, 5),
        stats.weibull_max(3),
        stats.skewnorm(4),
    ],
    ids=lambda truth: truth.dist.name,
)
@pytest.mark.parametrize("prob", [0.5, 0.94])
def test_a_curve_is_its_density_s(truth, prob, rng):
    curve, ends = exact_curve(truth, rng), shortest(truth, prob)
    assert_allclose(curve.hdi(prob), ends, rtol=0, atol=2e-3 * np.ptp(ends))
    probs = np.array([0.01, 0.3, 0.97])
    assert_allclose(truth.cdf(curve.quantile(probs)), probs, atol=1e-4)
    assert_allclose(curve.cdf(truth.ppf(probs)), probs, atol=1e-4)


def test_moments_and_modes(rng):
    curve = exact_curve(stats.gamma(3), rng)
    assert_allclose([*curve.moments(), curve.mode()], [3, 3**0.5, 2], rtol=2e-3)


@pytest.mark.parametrize(("truth", "side"), [(stats.expon(2), 0), (stats.beta(3, 1), 1)])
def test_an_end_lands_on_a_bound_whose_density_is_no_point_mass(truth, side, rng):
    curve = exact_curve(truth, rng)
    assert curve.hdi(0.9)[side] == curve.mode() == truth.support()[side]
    assert_allclose(curve.hdi(0.9)[1 - side], truth.ppf(0.1 if side else 0.9), rtol=1e-4)


@pytest.mark.parametrize(
    "truth",
    [
        stats.poisson(0.01),
        stats.poisson(7.3),
        stats.poisson(4321.5),
        stats.nbinom(1.5, 0.02),
        stats.binom(12, 0.93),
        stats.bernoulli(0.3),
    ],
    ids=lambda truth: truth.dist.name,
)
def test_counts_get_the_fullest_of_the_narrowest_intervals(truth, rng):
    levels = np.arange(truth.ppf(1e-9), truth.ppf(1 - 1e-9) + 1)
    held = truth.cdf(levels)[None] - truth.cdf(levels - 1)[:, None]
    lower, upper = np.nonzero(held >= 0.9)
    best = np.lexsort((-held[lower, upper], upper - lower))[0]
    curve = exact_curve(truth, rng)
    assert_array_equal(curve.hdi(0.9), levels[[lower[best], upper[best]]])
    assert_array_equal(curve.quantile(np.array([0.05, 0.95])), truth.ppf([0.05, 0.95]))


def normal_means(rng, shares, n_draws=N):
    """Draw standard normals, of whose variance one parameter carries these shares."""
    shares, z = np.asarray(shares), rng.normal(size=n_draws)

    def family(z):
        return stats.norm(z * np.sqrt(shares), np.sqrt(1 - shares))

    return family, z, family(z[:, None]).rvs(random_state=rng)


def test_a_scalar_with_little_noise_is_left_to_its_draws(rng):
    prediction = average(*normal_means(rng, [0.1, 0.5, *1 - np.logspace(-1, -15, 8)]))
    assert prediction.scalars.values.tolist() == [0, 1, *[-1] * 8]


def test_many_points_take_several_passes_and_get_what_one_gives(rng):
    _, z, draws = normal_means(rng, [0.1] * 1100, n_draws=100)
    family = normal_means(rng, [0.1])[0]
    many, one = (average(family, z, draws[:, :n]).averages for n in (1100, 1))
    assert_allclose(many.curve(0).hdi(0.9), one.curve(0).hdi(0.9), rtol=1e-6)
    replicated = ([curve.hdi(0.9) for curve in each.replicates(0)] for each in (many, one))
    assert_allclose(*replicated, rtol=1e-3)


@pytest.mark.parametrize(("is_corrected", "most_error"), [(False, 0.02), (True, 0.002)])
def test_the_error_is_small_and_replicates_show_it(is_corrected, most_error, rng):
    errors, claimed = [], []
    for _ in range(30):
        family, z, draws = normal_means(rng, [0.2])
        weights = folds.corrected(z[:, None], -z[:, None]) if is_corrected else None
        averages = average(family, z, draws, weights=weights).averages
        ends = averages.curve(0).hdi(0.94)
        errors.append(ends - stats.norm.ppf([0.03, 0.97]))
        claimed += [curve.hdi(0.94) - ends for curve in averages.replicates(0)]
    error, claim = (np.sqrt(np.mean(np.square(each))) for each in (errors, claimed))
    assert error < most_error
    assert 0.6 < claim / error < 1.6


def test_a_jump_that_no_bound_explains_is_left_to_the_draws(rng):
    draws = rng.exponential(size=(N, 3))
    prediction = average(lambda rate: stats.expon(0, rate), np.ones(N), draws)
    assert (prediction.scalars == -1).all()


@pytest.mark.parametrize(
    "change",
    [
        lambda y: y + 0.03,
        lambda y: y * 1.03,
        lambda y: y + np.linspace(-0.08, 0.08, y.shape[1]),
        lambda y: y + 0.2 * (np.arange(y.shape[1]) == 7),
        lambda y: 1000 * y + 5,
        np.exp,
        lambda y: y.clip(min=-2.6),
        lambda y: y.clip(max=2.6),
    ],
)
def test_the_guard_notices_other_draws(change, rng):
    family, z, draws = normal_means(rng, [0.1] * 20)
    with pytest.raises(MisfitError):
        average(family, z, change(draws))


def test_ties_everywhere_or_beside_a_bound_are_not_taken_for_clipping(rng):
    normal, gamma = (exact_curve(truth, rng) for truth in (stats.norm(), stats.gamma(0.3)))
    assert not guard.is_clipped(normal, np.sort(rng.normal(size=500)).repeat(4))
    draws = np.sort(rng.gamma(0.3, size=N))
    assert not guard.is_clipped(gamma, draws.clip(min=1e-7))
    assert guard.is_clipped(gamma, draws.clip(min=1e-2))


def test_the_guard_passes_healthy_runs_even_if_they_have_not_mixed(rng):
    for _ in range(40):
        rate = rng.gamma(20, 0.1, 5).repeat(40)
        assert average(stats.poisson, rate, rng.poisson(rate, (8, 200)).T, (0, np.inf))


def test_replicates_show_the_numerical_error_where_there_is_no_other(rng):
    family, z, draws = normal_means(rng, [0.0] * 30, n_draws=400)
    averages, exact = average(family, z, draws).averages, stats.norm.ppf([0.03, 0.97])
    ends = np.array([averages.curve(row).hdi(0.94) for row in range(30)])
    replicated = np.array([averages.replicates(row)[0].hdi(0.94) for row in range(30)])
    assert np.abs(ends - exact).max() < 1e-3
    assert 0.6 < np.linalg.norm(replicated - ends) / np.linalg.norm(ends - exact) < 1.6
