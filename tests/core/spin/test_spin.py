"""Spin against the authors' R package, the paper's programme, and the truth."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import arviz_spin
from arviz_spin.core.spin import programme, resamples, windows
from benchmarks.distributions import STANDARD

# Simulated draws, with the answers of SPIn 1.1: SPIn(), and the mean of 20 runs of bootSPIn().
CASES = json.loads(Path(__file__).with_name("spin_1_1_cases.json").read_text())
each_case = pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
each_solver = pytest.mark.parametrize("solver", ["exact", "osqp"])


def as_published(case, **options):
    bounds = (case["lower_bound"], None)
    return arviz_spin.hdi(case["draws"], case["prob"], bounds=bounds, guard=False, **options)


@each_case
@each_solver
def test_matches_r_without_the_bootstrap(case, solver):
    ends = as_published(case, n_boot=0, solver=solver)
    assert_allclose(ends, case["spin"], rtol=0, atol=0.01 * np.std(case["draws"]))


@each_case
def test_matches_r_with_the_bootstrap(case):
    # With a bound, R resamples one draw too many.
    sds = 0.03 if case["lower_bound"] is None else 0.06
    ends = as_published(case, n_boot=1000)
    assert_allclose(ends, case["boot_mean"], rtol=0, atol=sds * np.std(case["draws"]))


HARD = {
    "normal": lambda rng: rng.normal(size=300),
    "rounded": lambda rng: rng.normal(size=300).round(1),
    "repeated": lambda rng: rng.normal(size=60).repeat(5),
    "offset": lambda rng: 1e9 + rng.normal(size=300),
    "tiny": lambda rng: 1e-100 * rng.gamma(3, size=300),
    "Cauchy": lambda rng: rng.standard_cauchy(300),
    "short": lambda rng: rng.normal(size=21),
}


@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize("guard", [True, False])
@pytest.mark.parametrize("function", [arviz_spin.hdi, arviz_spin.eti])
def test_solvers_agree(name, guard, function, rng):
    draws = HARD[name](rng)
    options = {"guard": guard, "n_boot": 6, "bounds": (draws.min() - draws.std() / 50, None)}
    exact = function(draws, [0.5, 0.9], **options)
    by_osqp = function(draws, [0.5, 0.9], solver="osqp", **options)
    assert_allclose(by_osqp, exact, rtol=0, atol=1e-6 * draws.std())


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_a_failed_solve_is_an_error(rng, monkeypatch):
    monkeypatch.setitem(programme._ACCURACY, "max_iter", 1)
    with pytest.raises(RuntimeError, match="OSQP stopped"):
        arviz_spin.hdi(rng.normal(size=200), 0.9, solver="osqp")


def window_of(x, prob, side):
    span = len(x) - 1 - round(len(x) * (1 - prob))
    centre = np.argmin(x[span:] - x[:-span]) + side * span
    half = min(round((np.sqrt(len(x)) - 1) / 2), centre, len(x) - 1 - centre)
    return np.arange(centre - half, centre + half + 1), half


@each_solver
@pytest.mark.parametrize("side", [0, 1])
def test_weights_meet_the_constraints_as_the_paper_writes_them(solver, side, rng):
    result = arviz_spin.spin(rng.gamma(9, size=900), 0.8, n_boot=0, guard=False, solver=solver)
    weights = (result.lower_weights, result.upper_weights)[side]
    window, half = window_of(result.sorted_draws, 0.8, side)
    w, x = weights[window], result.sorted_draws[window]
    slopes = np.diff(w) / np.diff(x)

    assert half == 14
    assert not np.delete(weights, window).any()
    assert w.sum() == pytest.approx(1)
    assert_allclose(slopes[:half], slopes[0], atol=1e-5)
    assert_allclose(slopes[half:], -slopes[0], atol=1e-5)
    assert min(w[0], w[-1], w[half] - w[half + 1]) >= -1e-12


def test_weights_minimise_the_error_written_out_in_full(rng):
    tilted = 0
    for _ in range(12):
        x = np.sort(rng.standard_t(5, 400))
        n, (window, half) = len(x), window_of(x, 0.9, 1)
        spread = min(x.std(), (x[n - 1 - n // 4] - x[n // 4]) / 1.34)
        radius = np.sqrt(5) * 0.9 * spread * n**-0.2
        f = (0.75 * (1 - ((x[window, None] - x) / radius) ** 2).clip(0)).mean(axis=1) / radius
        p = (window + 1) / (n + 1)
        covariance = np.minimum.outer(p, p) * (1 - np.maximum.outer(p, p)) / np.outer(f, f)
        distance = np.abs(x[window] - x[window[half]])

        def weights(slope, distance=distance):
            return 1 / len(distance) + slope * (distance.mean() - distance)

        def error(slope, covariance=covariance, x=x, p=p, centre=window[half]):
            w = weights(slope)
            return w @ covariance @ w / (len(x) + 2) + (w @ np.quantile(x, p) - x[centre]) ** 2

        steepest = 1 / (len(window) * (distance.max() - distance.mean()))
        best = optimize.minimize_scalar(error, bounds=(0, steepest), options={"xatol": 1e-9}).x
        found = arviz_spin.spin(x, 0.9, n_boot=0, guard=False).upper_weights[window]
        assert_allclose(found, weights(best), atol=1e-6)
        tilted += best > 1e-6
    assert tilted


def test_a_bandwidth_of_one_without_resamples_is_the_empirical_interval(rng):
    draws = rng.normal(size=(4, 250, 5))
    ends = arviz_spin.hdi(draws, 0.9, n_boot=0, bandwidth=1)
    assert_allclose(ends, arviz_spin.hdi(draws, 0.9, method="empirical"), rtol=1e-14)


def test_bandwidth_counts_the_draws_that_are_averaged(rng):
    result = arviz_spin.spin(rng.normal(size=2000), 0.5, n_boot=0, bandwidth=101)
    assert np.count_nonzero(result.lower_weights > 1e-12) in (100, 101)


def test_the_seed_matters_and_global_state_does_not(rng):
    draws, state = rng.normal(size=500), np.random.get_state()[1].copy()  # noqa: NPY002
    first = arviz_spin.hdi(draws, 0.9, seed=7)
    assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002
    assert_array_equal(arviz_spin.hdi(draws, 0.9, seed=7), first)
    assert (arviz_spin.hdi(draws, 0.9, seed=8) != first).all()


def test_resamples_in_batches_give_the_same_ends(rng, monkeypatch):
    draws = rng.normal(size=(1, 700, 3))
    whole = arviz_spin.hdi(draws, 0.8)
    monkeypatch.setattr(resamples, "BATCH_BYTES", 8000)
    monkeypatch.setattr(resamples, "_cache", resamples._TableCache())
    monkeypatch.setattr(
        windows, "bootstrap", windows.bootstrap.__wrapped__
    )  # it remembers the batches
    assert_allclose(arviz_spin.hdi(draws, 0.8), whole, rtol=1e-13)


def test_the_fence_saves_heavy_tails(rng):
    cauchy = STANDARD["Cauchy"]
    draws = cauchy.draw((400, 100), rng)

    def error(**options):
        return (
            (arviz_spin.hdi(draws, 0.89, axis=1, **options) - cauchy.shortest(0.89)) ** 2
        ).mean()

    assert error() < error(method="empirical") < error(guard=False) / 10


@pytest.mark.parametrize("method", ["spin", "smooth"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_mode_at_a_bound_gives_the_bound_itself(method, sign, rng):
    draws, bounds = sign * rng.exponential(size=(4, 500, 100)), (0, None)[::sign]
    ends = sign * arviz_spin.hdi(draws, 0.94, bounds=bounds, method=method)[:, ::sign]
    assert (ends[:, 0] == 0).all()
    assert ends[:, 1].mean() == pytest.approx(-np.log(0.06), abs=0.03)


def test_a_bound_far_from_the_mode_is_not_reached(rng):
    ends = arviz_spin.hdi(rng.gamma(5, size=(4, 500, 100)), 0.9, bounds=(0, None))
    assert ends[:, 0].min() > 1


@pytest.mark.parametrize("method", ["spin", "smooth"])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_bound_that_the_draws_stop_well_short_of_changes_nothing(method, sign, rng):
    draws, options = sign * (1 + rng.exponential(size=(1, 400, 50))), {"prob": [0.9, 0.99, 0.995]}
    ends = arviz_spin.hdi(draws, bounds=(0, None)[::sign], method=method, **options)
    assert_array_equal(ends, arviz_spin.hdi(draws, method=method, **options))
    assert (sign * ends).min() > 1


@pytest.mark.parametrize("method", ["spin", "smooth"])
def test_rival_ends_of_a_u_shape_are_not_averaged(method, rng):
    law = stats.beta(0.2, 0.2)
    ends = arviz_spin.hdi(law.rvs((300, 200), rng), 0.89, bounds=(0, 1), method=method, axis=1)
    assert np.diff(law.cdf(ends)).mean() == pytest.approx(0.89, abs=0.03)
