import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import arviz_spin
from arviz_spin.core.sorting import sort_with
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
    ordered, positions = sort_with(draws, np.arange(1024.0)[None])
    assert_array_equal(ordered, np.sort(draws))
    assert_array_equal(np.sort(positions), np.tile(np.arange(1024), (3, 1)))
    assert_array_equal(np.take_along_axis(draws, positions.astype(int), 1), ordered)


@pytest.mark.parametrize("method", ["spin", "smooth", "empirical"])
def test_shifting_scaling_and_negating_carry_through(method, rng):
    x, options = rng.gamma(3, size=2000), {"method": method, "weights": rng.lognormal(size=2000)}
    ends = arviz_spin.hdi(x, 0.9, **options)
    assert_allclose(arviz_spin.hdi(7 - 3 * x, 0.9, **options), 7 - 3 * ends[::-1], rtol=1e-6)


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
