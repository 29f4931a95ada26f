"""`quantile` and equal-tailed intervals, by every method."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from arviz_spin import SpinWarning, eti, hdi_mcse, quantile, summary

SHARES = [0.01, 0.055, 0.3, 0.45, 0.5, 0.55, 0.945]


@pytest.mark.parametrize("method", ["spin", "smooth", "auto", "empirical"])
def test_quantiles_are_the_distribution_s(method, rng):
    law = stats.gamma(3)
    estimates = quantile(law.rvs((200, 2000), random_state=rng), SHARES, axis=1, method=method)
    assert_allclose(law.cdf(estimates).mean(axis=0), SHARES, atol=0.002)
    assert (np.diff(estimates) > 0).all()


def test_close_quantiles_of_rounded_draws_do_not_cross(rng):
    shares = np.arange(99, 0, -1) / 100
    assert (np.diff(quantile(rng.normal(size=4000).round(1), shares, method="auto")) <= 0).all()


def test_the_empirical_ones_are_numpy_s(rng):
    x, weights = rng.gamma(3, size=(4, 333)), rng.integers(1, 5, size=(4, 333))
    assert_allclose(quantile(x, SHARES, method="empirical"), np.quantile(x, SHARES))
    assert_allclose(eti(x, 0.89, method="empirical"), np.quantile(x, [0.055, 0.945]))
    expected = np.quantile(x.ravel().repeat(weights.ravel()), SHARES, method="inverted_cdf")
    assert_array_equal(quantile(x, SHARES, method="empirical", weights=weights), expected)


@pytest.mark.parametrize("method", ["spin", "smooth", "empirical"])
def test_quantile_eti_and_summary_agree(method, rng):
    x = rng.gamma(3, size=(4, 500))
    ends, errors = eti(x, 0.89, method=method), hdi_mcse(x, 0.89, method=method, ci_kind="eti")
    assert_array_equal(quantile(x, [0.055, 0.945], method=method), ends)
    row = summary(x, prob=0.89, method=method, ci_kind="eti").iloc[0]
    assert_array_equal(row[["eti89_lb", "eti89_ub", "mcse_lb", "mcse_ub"]], [*ends, *errors])


def test_the_error_of_equal_tails_is_that_of_a_sample_quantile(rng):
    errors = hdi_mcse(rng.normal(size=(100, 4000)), 0.9, axis=1, ci_kind="eti")
    expected = np.sqrt(0.05 * 0.95 / 4000) / stats.norm.pdf(stats.norm.ppf(0.05))
    assert errors.mean() == pytest.approx(expected, rel=0.1)


def test_counts_and_point_masses_keep_their_values(rng):
    assert_array_equal(quantile(rng.poisson(3, 4000), [0.1, 0.5, 0.9]), [1, 3, 5])
    assert_array_equal(quantile(rng.normal(size=4000).clip(0), [0.1, 0.45]), [0, 0])


def test_the_result_is_labelled_like_the_input(posterior):
    several = quantile(posterior, [0.9, 0.1], var_names="theta")["theta"]
    assert several.dims == ("school", "quantile")
    assert several["quantile"].values.tolist() == [0.9, 0.1]
    xr.testing.assert_equal(quantile(posterior["theta"], 0.1), several.sel(quantile=0.1, drop=True))


@pytest.mark.parametrize(("q", "advice"), [(95, "pass 0.95"), (0, "strictly"), ([], "empty")])
def test_a_probability_is_checked(q, advice, rng):
    with pytest.raises(ValueError, match=f"`q`.*{advice}"):
        quantile(rng.normal(size=100), q)


def test_a_quantile_beyond_the_draws_brings_a_warning(rng):
    x = rng.normal(size=100)
    with pytest.warns(SpinWarning, match="Too few draws .* extreme a quantile"):
        assert quantile(x, 0.999) == x.max()
