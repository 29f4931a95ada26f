"""Draws as other libraries really hand them over, from posteriors that are known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from arviz_spin import SpinWarning, hdi, summary

MEANS = np.array([0.0, 5.0, 10.0])
TRUE_ENDS = MEANS[:, None] + [-1.645, 1.645]
ENDS = ["spin90_lb", "spin90_ub"]


@pytest.fixture(scope="module")
def mcmc():
    numpyro = pytest.importorskip("numpyro")
    import jax

    def model():
        numpyro.sample("beta", numpyro.distributions.Normal(MEANS, 1))
        numpyro.sample("sigma", numpyro.distributions.Exponential(1))

    options = {"num_chains": 2, "chain_method": "vectorized", "progress_bar": False}
    run = numpyro.infer.MCMC(numpyro.infer.NUTS(model), num_warmup=200, num_samples=2000, **options)
    run.run(jax.random.PRNGKey(0))
    return run


@pytest.mark.parametrize("by_chain", [False, True])
def test_numpyro(mcmc, by_chain):
    table = summary(mcmc.get_samples(by_chain), prob=0.9, bounds={"sigma": (0, None)})
    assert list(table.index) == ["beta[0]", "beta[1]", "beta[2]", "sigma"]
    assert_allclose(table[ENDS], [*TRUE_ENDS, [0, np.log(10)]], atol=0.2)


def test_numpyro_without_a_scalar(mcmc):
    vectors = {"beta": mcmc.get_samples()["beta"]}
    with pytest.warns(SpinWarning, match="`axis=0`"):
        hdi(vectors)
    assert_allclose(hdi(vectors, 0.9, axis=0)["beta"], TRUE_ENDS, atol=0.2)


def test_emcee(rng):
    emcee = pytest.importorskip("emcee")
    sampler = emcee.EnsembleSampler(32, 3, lambda x: -((x - MEANS) ** 2).sum(1) / 2, vectorize=True)
    seeded = np.random.RandomState(0).get_state()
    sampler.run_mcmc(emcee.State(rng.normal(MEANS, size=(32, 3)), random_state=seeded), 3000)
    steps = sampler.get_chain()
    with pytest.warns(SpinWarning, match=r"`axis=\(1, 0\)`"):
        hdi(steps)
    table = summary(steps, prob=0.9, axis=(1, 0))
    assert_allclose(table[ENDS], TRUE_ENDS, atol=0.15)
    emcees_error = np.sqrt(sampler.get_autocorr_time(tol=0) / (3000 * 32))
    assert_allclose(table["mcse_mean"], emcees_error, rtol=0.25)
    assert_array_equal(hdi(sampler.get_chain(flat=True), 0.9, axis=0), table[ENDS])


def test_polars_nulls_and_other_types(rng):
    pl = pytest.importorskip("polars")
    z = rng.normal(size=400)
    frame = pl.DataFrame({"z": [None, *z[1:]], "up": z > -2, "pair": np.column_stack([z, z])})
    with pytest.warns(SpinWarning, match="Left out 'pair'"):
        ends = hdi(frame, 0.9, skipna=True)
    assert_array_equal(ends.to_dataarray(), [hdi(z[1:], 0.9), [1, 1]])
    assert_array_equal(hdi(frame["z"], 0.9, skipna=True), ends["z"])


@pytest.mark.filterwarnings("ignore:::bambi", "ignore:::pymc", "ignore:::pytensor")
def test_bambi(rng):
    bambi = pytest.importorskip("bambi")
    x = rng.normal(size=400)
    y = rng.normal(1 + 2 * x)
    model = bambi.Model("y ~ x", pd.DataFrame({"x": x, "y": y}))
    fit = model.fit(1000, 300, chains=2, cores=1, random_seed=0, progressbar=False)
    # With so much data, the posterior is that of least squares.
    line, covariance = np.polyfit(x, y, 1, cov=True)
    expected = line[:, None] + np.sqrt(np.diag(covariance))[:, None] * [-1.645, 1.645]
    table = summary(fit, ["x", "Intercept"], prob=0.9, model=model.backend.model)
    assert_allclose(table[ENDS], expected, atol=0.02)
