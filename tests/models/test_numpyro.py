import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import arviz_spin
from arviz_spin import SpinWarning
from arviz_spin.api import samplers

jax, numpyro = pytest.importorskip("jax"), pytest.importorskip("numpyro")
laws, infer = numpyro.distributions, numpyro.infer

COUNTS = np.array([3, 1, 4])
ENDS = [0.05, 0.95]


def model(counts, *, prior=1.0):
    rate = numpyro.sample("rate", laws.Gamma(2, prior))
    numpyro.deterministic("wait", 1 / rate)
    numpyro.sample("tau", laws.Exponential(1))
    numpyro.sample("shares", laws.Dirichlet(np.array([20.0, 12.0, 8.0])))
    with numpyro.plate("rows", len(counts)):
        numpyro.sample("z", laws.Normal())
        numpyro.sample("y", laws.Poisson(rate), obs=counts)


def normal():
    numpyro.sample("x", laws.Normal())


def sample(kernel, *args, draws=250, options=None, **keywords):
    mcmc = infer.MCMC(
        kernel, num_warmup=200, num_samples=draws, progress_bar=False, **options or {}
    )
    mcmc.run(jax.random.PRNGKey(0), *args, **keywords)
    return mcmc


@pytest.fixture(scope="module")
def mcmc():
    options = {"num_chains": 2, "chain_method": "vectorized"}
    return sample(infer.NUTS(model), COUNTS.copy(), prior=2.0, draws=1000, options=options)


def assert_accurate(ends, law):
    """Plain quantiles of these draws are off by about 0.08 sd."""
    assert_allclose(ends, law.ppf(ENDS), atol=0.035 * law.std())


def assert_smooth(mcmc, reason):
    with pytest.warns(SpinWarning, match=reason):
        ends = arviz_spin.hdi(mcmc, method="auto")
    xr.testing.assert_equal(ends, arviz_spin.hdi(mcmc, method="smooth"))


def test_every_kind_of_site_is_corrected(mcmc):
    table = arviz_spin.summary(mcmc, prob=0.9, method="auto", ci_kind="eti")
    ends = table[["eti90_lb", "eti90_ub"]]
    assert set(table.attrs["method_used"].values()) == {"gradient"}
    assert_accurate(ends.loc["rate"], stats.gamma(10, scale=0.2))
    assert_accurate(ends.loc["wait"], stats.invgamma(10, scale=5))
    assert_accurate(ends.loc["shares[0]"], stats.beta(20, 20))
    assert_accurate(ends.loc["z[2]"], stats.norm())


def test_a_derived_array(mcmc):
    z = mcmc.get_samples()["z"]
    ends = arviz_spin.eti(z[:, 0] - z[:, 1], 0.9, method="gradient", fit=mcmc)
    assert_accurate(ends, stats.norm(0, 2**0.5))


def test_other_methods_take_bounds_and_no_gradients(mcmc, monkeypatch):
    monkeypatch.delattr(mcmc.sampler, "_potential_fn_gen")
    assert arviz_spin.hdi(mcmc)["tau"][0] == 0
    assert arviz_spin.hdi(mcmc, bounds={"tau": None})["tau"][0] > 0
    assert_smooth(mcmc, "raised AttributeError")


def test_plots(mcmc):
    import matplotlib.pyplot as plt

    ax = arviz_spin.plot_forest([mcmc, mcmc], var_names="z")
    assert [label.get_text() for label in ax.get_yticklabels()] == ["z[0]", "z[1]", "z[2]"]
    assert arviz_spin.plot_band([1, 2, 3], mcmc, var_names="z", ax=plt.subplots()[1]).collections
    plt.close("all")


def test_changed_data(mcmc, monkeypatch):
    monkeypatch.setattr(mcmc, "_kwargs", {"prior": 2.2})
    assert_smooth(mcmc, "the model or its data have changed")


def test_only_bounds_that_no_other_site_moves():
    def bounded(floor):
        top = numpyro.sample("top", laws.Uniform(1, 2))
        numpyro.sample("below", laws.Uniform(0, top))
        numpyro.sample("stepped", laws.Uniform(jax.numpy.floor(top), 3))
        numpyro.sample("cut", laws.TruncatedNormal(top, 1, low=floor).to_event(1))
        numpyro.sample("angle", laws.VonMises(0, 5))
        numpyro.sample("shares", laws.Dirichlet(np.ones(2)))
        numpyro.deterministic("nested", {"minus": -top})

    with pytest.warns(UserWarning, match="circular"):
        run = sample(infer.SA(bounded), np.array([0.1, 0.5]), draws=20)
    fit = samplers.read(run, "spin")
    found = {
        name: [None if end is None else end.values.tolist() for end in pair]
        for name, pair in fit.sampler.support(fit, fit).items()
    }
    assert found == {
        "top": [1, 2],
        "below": [0, None],
        "stepped": [None, 3],
        "cut": [[0.1, 0.5], None],
        "angle": [None, None],
        "shares": [[0, 0], [1, 1]],
    }
    assert_array_equal(fit.draws["nested['minus']"], -fit.draws["top"])


def test_kernels_without_gradients():
    assert_smooth(sample(infer.SA(normal), draws=2000), "not from SA")
    bare = infer.HMC(potential_fn=lambda x: x**2 / 2, trajectory_length=1.5)
    assert_smooth(sample(bare, init_params=0.5), "`potential_fn`")

    def two():
        normal()
        numpyro.sample("y", laws.Normal())

    def draw_y(rng_key, gibbs_sites, hmc_sites):
        return {"y": jax.random.normal(rng_key)}

    assert_smooth(sample(infer.HMCGibbs(infer.NUTS(two), draw_y, ["y"])), "not from HMCGibbs")


def test_subsampling():
    def subsampled(seen):
        mean = numpyro.sample("mean", laws.Normal())
        with numpyro.plate("rows", len(seen), subsample_size=5):
            numpyro.sample("y", laws.Normal(mean), obs=numpyro.subsample(seen, 0))

    kernel = infer.HMCECS(infer.NUTS(subsampled))
    assert_smooth(sample(kernel, jax.numpy.linspace(-1, 1, 10)), "subsamples")


def test_divergences(mcmc, monkeypatch):
    monkeypatch.setitem(mcmc._states, "diverging", np.arange(2000).reshape(2, -1) % 5 == 0)
    assert_smooth(mcmc, "400 of 2000 transitions diverged")


def test_a_sampler_that_has_not_run():
    with pytest.raises(ValueError, match="call its `run`"):
        arviz_spin.hdi(infer.MCMC(infer.NUTS(normal), num_warmup=1, num_samples=1))
