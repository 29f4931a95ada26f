from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import arviz_spin
from arviz_spin.core.sorting import rank
from benchmarks import weights as benchmark
from benchmarks.distributions import STANDARD


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x,
        lambda x: 1e9 + 1e-5 * x,
        lambda x: 1e-320 * x,
        lambda x: np.where(abs(x) > 1, x * np.inf, x),
        lambda x: np.append(np.full((3, 1), 1e300), x[:, 1:], axis=1),
        np.rint,
    ],
)
def test_weights_stay_with_their_draws(change, rng):
    draws = change(rng.normal(size=(3, 1024)))
    ordered, positions = rank(draws)
    assert_array_equal(ordered, np.sort(draws))
    assert_array_equal(np.sort(positions), np.tile(np.arange(1024), (3, 1)))
    assert_array_equal(np.take_along_axis(draws, positions.astype(int), 1), ordered)


@pytest.mark.parametrize("method", ["spin", "smooth", "empirical"])
def test_shifting_scaling_and_negating_carry_through(method, rng):
    x, options = rng.gamma(3, size=2000), {"method": method, "weights": rng.lognormal(size=2000)}
    ends = arviz_spin.hdi(x, 0.9, **options)
    assert_allclose(arviz_spin.hdi(7 - 3 * x, 0.9, **options), 7 - 3 * ends[::-1], rtol=1e-6)


@pytest.mark.parametrize("method", ["spin", "smooth"])
@pytest.mark.parametrize("step", [1.0, 0.1])
def test_a_tabulated_lattice_gets_its_own_levels(method, step):
    k = np.arange(60.0)
    for function in partial(arviz_spin.hdi, method=method), arviz_spin.eti:
        found = function(step * k, 0.89, weights=stats.poisson.pmf(k, 20))
        assert_allclose(found / step, [13, 27])
        found = function(step * k[:5], 0.89, weights=[10, 500, 300, 150, 40])
        assert_allclose(found / step, [1, 3])


@pytest.mark.filterwarnings("ignore:A few draws carry")
@pytest.mark.parametrize(
    ("law", "step"),
    [(stats.poisson(4.5), 1), (stats.binom(2, 0.05), 0.1), (stats.bernoulli(0.3), 1)],
)
def test_a_table_has_its_own_sd_and_no_monte_carlo_error(law, step):
    k = np.arange(40.0)
    row = arviz_spin.summary(step * k, weights=law.pmf(k), prob=0.5).iloc[0]
    assert_allclose(row[["mean", "sd"]] / step, [law.mean(), law.std()])
    assert row[["mcse_lb", "mcse_ub"]].isna().all()


@pytest.mark.filterwarnings("ignore:A few draws carry")
@pytest.mark.parametrize("bounds", [None, (0, None)])
@pytest.mark.parametrize(("prob", "exact"), [(0.89, [0.465, 5.35]), (0.95, [0.303, 6.401])])
def test_a_logarithmic_grid(prob, exact, bounds):
    x = np.geomspace(0.01, 100, 200)
    weights = stats.gamma.pdf(x, 3) * x
    row = arviz_spin.summary(x, prob=prob, weights=weights, bounds=bounds, point_estimate="mode")
    # The ends are points of the grid, which are 5% apart.
    assert_allclose(row.filter(like="spin").iloc[0], exact, atol=0.05 * exact[1])
    assert row.filter(like="spin").iloc[0, 0] > 0.2
    assert_allclose(row[["mode", "sd"]].iloc[0], [2, 3**0.5], rtol=0.05)


def test_a_coin_that_came_out_even_is_no_table(rng):
    draws, weights = rng.permutation(400) % 2, rng.uniform(size=400)
    assert_array_equal(arviz_spin.hdi_mcse(draws, 0.9, weights=weights), 0)


def test_only_the_rows_on_a_lattice_are_read_as_tables(rng):
    draws, weights = np.stack([rng.normal(size=200), np.arange(200.0)]), rng.uniform(size=200)
    alone = [arviz_spin.hdi(row, weights=weights) for row in draws]
    assert_allclose(arviz_spin.hdi(draws, axis=1, weights=weights), alone)


@pytest.mark.filterwarnings("ignore:A few draws carry")
@pytest.mark.parametrize("method", ["spin", "smooth"])
@pytest.mark.parametrize("mass", [0.07, 0.4, 0.97])
def test_one_heavy_row_is_a_point_mass(method, mass):
    rest = stats.expon(0.2)
    draws = np.append(0, rest.ppf((np.arange(1000) + 0.5) / 1000))
    weights = np.append(mass, np.full(1000, (1 - mass) / 1000))
    upper = rest.ppf((0.89 - mass) / (1 - mass)) if mass < 0.89 else 0
    assert_allclose(arviz_spin.hdi(draws, 0.89, weights=weights, method=method), [0, upper], 0.01)


def test_both_methods_beat_the_weighted_window():
    cells = benchmark.efficiency({"gamma(3)": STANDARD["gamma(3)"]}, [2000], 60, [])
    assert (np.exp(np.log(cells).mean()) > [1.3, 2.3]).all()


@pytest.mark.parametrize("sampler", benchmark.SAMPLERS)
def test_monte_carlo_error_is_the_spread_over_runs(sampler, rng):
    draws, weights = benchmark.SAMPLERS[sampler]((200, 1500), rng)
    options = {"prob": 0.9, "axis": 1, "method": "smooth"}
    spread = arviz_spin.hdi(draws, weights=weights, **options).std(axis=0)
    errors = arviz_spin.hdi_mcse(draws[:30], weights=weights[:30], **options).mean(axis=0)
    assert (errors / spread > 0.75).all()
    assert (errors / spread < 1.3).all()
