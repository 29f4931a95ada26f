import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from arviz_spin import eti, quantile

SHARES = [0.055, 0.5, 0.945]


@pytest.mark.parametrize(
    "law", [stats.norm(), stats.gamma(3), stats.t(5)], ids=["normal", "gamma", "t"]
)
def test_they_beat_the_sample_quantiles(law, rng):
    draws, truth = law.rvs((400, 1000), random_state=rng), law.ppf(SHARES)
    ours = quantile(draws, SHARES, axis=1, method="smooth")
    plain = np.quantile(draws, SHARES, axis=1).T
    assert (((plain - truth) ** 2).sum(axis=0) > 1.1 * ((ours - truth) ** 2).sum(axis=0)).all()


def test_weights_move_them_to_their_distribution(rng):
    draws = rng.normal(size=20_000)
    ends = eti(draws, 0.89, method="smooth", weights=special.softmax(draws / 2))
    assert_allclose(ends, stats.norm(0.5).interval(0.89), atol=0.04)


def test_rough_draws_keep_their_sample_quantiles(rng):
    draws = rng.normal(size=(1, 4000)) + 30 * (rng.random(4000) < 0.3)
    ends = eti({"x": draws}, 0.89, method="smooth")["x"]
    assert_allclose(ends, np.quantile(draws, [0.055, 0.945]))
    assert ends.attrs["method_used"] == "empirical"
