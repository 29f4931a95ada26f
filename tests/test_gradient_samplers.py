"""The method "gradient" on what real samplers return."""

import re
import warnings
from pathlib import Path

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import arviz_spin
from arviz_spin.adapters.inputs import as_dataset
from arviz_spin.cli import main
from arviz_spin.compat import is_legacy
from benchmarks.distributions import SCHOOL_EFFECTS, SCHOOL_ERRORS
from tests.models.pymc.asking import evaluated

pm = pytest.importorskip("pymc")

PROB = 0.9
SEEN = np.array([0.3, 1.9, 1.1, 2.7])
# With a standard normal prior and unit noise.
MEAN = stats.norm(SEEN.sum() / 5, 5**-0.5)


def sample(model, draws=500, **options):
    options = {"nuts_sampler": "pymc", "chains": 2, "cores": 1, "tune": 200, **options}
    quiet = {"progressbar": False, "compute_convergence_checks": False}
    return pm.sample(draws, model=model, random_seed=1, **options, **quiet)


def shortest(law):
    def ends(below):
        return law.ppf([below, below + PROB])

    found = optimize.minimize_scalar(lambda below: np.ptp(ends(below)), bounds=(0, 1 - PROB))
    return ends(found.x)


def assert_accurate(ends, law, sds=0.03):
    """At 1000 independent draws, the ends of `az.hdi` are off by about 0.12 sd."""
    assert_allclose(ends, shortest(law), atol=sds * law.std())


def assert_smooth_with_one_warning(fit, model, reason):
    with pytest.warns(arviz_spin.SpinWarning, match=reason) as caught:
        ends = arviz_spin.hdi(fit, PROB, method="gradient", model=model)
    assert [each.category for each in caught].count(arviz_spin.SpinWarning) == 1
    xr.testing.assert_equal(ends, arviz_spin.hdi(fit, PROB, method="smooth", model=model))


@pytest.fixture(scope="module")
def model():
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mean"), observed=pm.Data("seen", SEEN))
    return model


@pytest.fixture(scope="module")
def fit(model):
    return sample(model)


def test_a_simplex_a_dependent_bound_and_a_count():
    with pm.Model() as model:
        shares = pm.Dirichlet("shares", np.ones(3))
        pm.Multinomial("counts", 40, shares, observed=[20, 12, 8])
        top = pm.Gamma("top", 10, 1)
        pm.Deterministic("part", pm.Uniform("below", 0, top) / top)
        pm.Normal("near", 0.1 * pm.Bernoulli("on", 0.5))
    fit = sample(model, 1000)
    ends = arviz_spin.hdi(fit, PROB, method="gradient", model=model)
    assert_accurate(ends["shares"][0], stats.beta(21, 22), 0.05)
    assert_accurate(ends["top"], stats.gamma(10), 0.05)
    assert_array_equal(ends["on"], [0, 1])


def test_a_cholesky_factor(rng):
    """Its sampler would take a minute to compile, so these draws are exact."""
    with pm.Model() as model:
        sd = pm.Gamma.dist(20, 10)
        packed = pm.LKJCholeskyCov("packed", n=2, eta=8, sd_dist=sd, compute_corr=False)
        pm.Deterministic("variance", packed[0] ** 2)
    (first, second), corr = rng.gamma(20, 0.1, (2, 2, 1000)), 2 * rng.beta(8, 8, (2, 1000)) - 1
    factor = np.dstack([first, second * corr, second * np.sqrt(1 - corr**2)])
    dims = "chain", "draw", "packed_dim_0"
    draws = xr.Dataset({"packed": (dims, factor), "variance": (dims[:2], first**2)})
    with pytest.importorskip("pytensor").config.change_flags(mode="FAST_COMPILE", cxx=""):
        ends = arviz_spin.hdi(draws, PROB, method="gradient", model=model)
    assert_accurate(ends["packed"][0], stats.gamma(20, scale=0.1), 0.05)
    assert_accurate(ends["variance"], stats.gengamma(20, 0.5, scale=0.01), 0.05)


def test_changed_data_that_the_fit_does_not_store(fit, model):
    without_data = {name: as_dataset(fit[name]) for name in ("posterior", "sample_stats")}
    pm.set_data({"seen": SEEN + 0.1}, model=model)
    try:
        assert_smooth_with_one_warning(without_data, model, "differs from the fit's `lp`")
    finally:
        pm.set_data({"seen": SEEN}, model=model)


def test_stored_indices_that_are_out_of_range_reach_no_compiled_code(rng):
    with pm.Model() as model:
        effect = pm.Normal("effect", shape=2)
        pm.Normal("y", effect[pm.Data("site", [0, 1, 1])], observed=np.zeros(3))
    draws = xr.Dataset(
        {"effect": (("chain", "draw", "effect_dim_0"), rng.normal(size=(2, 200, 2)))}
    )
    fit = {"posterior": draws, "constant_data": xr.Dataset({"site": ("row", [0, 1, 2 * 10**9])})}
    assert_smooth_with_one_warning(fit, model, "fails at the draws .*out of bounds")


def test_hamiltonian_monte_carlo_records_the_proposals_lp(model):
    fit = sample(model, 1000, step=pm.HamiltonianMC(model=model, path_length=1))
    assert fit.sample_stats["accepted"].mean() < 0.9
    assert_accurate(arviz_spin.hdi(fit, PROB, method="gradient", model=model)["mean"], MEAN, 0.05)
    shifted = {"posterior": as_dataset(fit.posterior) + 0.01, "sample_stats": fit.sample_stats}
    assert_smooth_with_one_warning(shifted, model, "differs from the fit's `lp`")


@pytest.mark.parametrize("other", ["Slice", "Metropolis"])
def test_another_step_moves_a_draw_after_its_lp(other):
    with pm.Model() as model:
        first, second = pm.Normal("first"), pm.Normal("second")
        fit = sample(model, 1000, step=[pm.NUTS([first]), getattr(pm, other)([second])])
    ends = arviz_spin.hdi(fit, PROB, method="gradient", model=model)
    assert_accurate(ends["first"], stats.norm())


def test_sequential_monte_carlo(model):
    quiet = {"progressbar": False, "compute_convergence_checks": False}
    fit = pm.sample_smc(500, model=model, chains=2, cores=1, random_seed=1, **quiet)
    assert_accurate(arviz_spin.hdi(fit, PROB, method="gradient", model=model)["mean"], MEAN)
    assert_smooth_with_one_warning(fit.posterior, model, "or from SMC")
    if is_legacy():
        with pytest.raises(ValueError, match=r"count its stages.*`model=`"):
            arviz_spin.add_gradients(fit, model)
    else:
        arviz_spin.add_gradients(fit, model)
        assert_accurate(arviz_spin.hdi(fit, PROB, method="gradient")["mean"], MEAN)


def test_advi(model):
    # Compiling would take far longer than these few steps.
    with pytest.importorskip("pytensor").config.change_flags(mode="FAST_COMPILE", cxx=""):
        fit = pm.fit(300, model=model, random_seed=1, progressbar=False).sample(500, random_seed=1)
    assert_smooth_with_one_warning(fit, model, "ADVI")


def test_a_wall():
    with pm.Model() as model:
        pm.Potential("wall", pm.math.switch(pm.Normal("x") > -2.5, 0, -np.inf))
    assert_smooth_with_one_warning(sample(model), model, "wall|diverged")


def test_centred_eight_schools(schools):
    """ArviZ's stored run, since how often a new one diverges depends on the machine's rounding."""
    with pm.Model(coords={"school": schools.posterior["school"].values}) as model:
        theta = pm.Normal("theta", pm.Normal("mu", 0, 5), pm.HalfCauchy("tau", 5), dims="school")
        pm.Normal("y", theta, SCHOOL_ERRORS, observed=SCHOOL_EFFECTS)
    assert_smooth_with_one_warning(schools, model, "diverged")


def test_stored_saved_and_read_by_the_command(fit, model, tmp_path):
    direct = arviz_spin.hdi(fit, PROB, method="gradient", model=model)["mean"]
    assert_accurate(direct, MEAN)
    arviz_spin.add_gradients(fit.copy(), model).to_netcdf(str(tmp_path / "fit.nc"))
    files = [str(tmp_path / "fit.nc"), "--output", str(tmp_path / "table.csv")]
    assert main([*files, "--method", "gradient", "--prob", str(PROB)]) == 0
    assert_allclose(pd.read_csv(files[-1]).filter(like="gradient").iloc[0, :2], direct)


def test_inside_arviz(fit, model):
    with arviz_spin.use("gradient", model=model):
        assert_accurate(az.hdi(fit, PROB)["mean"], MEAN)


def test_bambi_with_a_centred_intercept_and_no_offsets(rng):
    bambi = pytest.importorskip("bambi")
    data = pd.DataFrame({"x": rng.normal(5, 1, 60), "kind": [*"abc"] * 20})
    data["site"] = np.repeat([*"pqrstuvwxy"], 6)
    data["y"] = rng.normal(data["x"] + np.repeat(rng.normal(0, 0.5, 10), 6))
    model = bambi.Model("y ~ x + kind + (1|site)", data)
    quiet = {"progressbar": False, "compute_convergence_checks": False}
    fit = model.fit(150, 200, chains=2, cores=1, random_seed=1, target_accept=0.9, **quiet)
    assert "1|site_offset" not in fit.posterior
    # No fallback reason means that the model's log density equals the sampler's own at these draws.
    assert evaluated(model, as_dataset(fit.posterior), fit).reason is None
    assert evaluated(model, as_dataset(fit.posterior) + 0.01, fit).reason is not None
    table = arviz_spin.summary(fit, model=model, hdi_method="gradient", kind="stats")
    assert table.notna().all().all()
    with pytest.raises(ValueError, match="`omit_offsets=False`"):
        evaluated(model, as_dataset(fit.posterior).drop_vars("1|site"), fit)
    fit = model.fit(50, 50, chains=1, random_seed=1, omit_offsets=False, **quiet)
    assert evaluated(model, as_dataset(fit.posterior).drop_vars("1|site"), fit).reason is None


def test_the_advice_for_nutpie_in_pm_sample(model, tmp_path, capsys):
    pytest.importorskip("nutpie")
    if is_legacy():
        pytest.skip("The advice is for PyMC 6.")
    assert main(["--method", "gradient"]) != 0
    [call] = re.findall(r"pm\.sample\(.*?\)", " ".join(capsys.readouterr().err.split()))
    assert call in (Path(__file__).parents[1] / "docs/guides/pymc.md").read_text(encoding="utf-8")
    fit = sample(model, **eval(call.replace("pm.sample", "dict")))
    fit.to_netcdf(tmp_path / "fit.nc")
    files = [str(tmp_path / "fit.nc"), "--output", str(tmp_path / "table.csv")]
    assert main([*files, "--method", "gradient", "--prob", str(PROB)]) == 0
    assert_accurate(pd.read_csv(files[-1]).filter(like="gradient").iloc[0, :2], MEAN)


def test_nutpie_stores_what_the_model_gives(model):
    nutpie = pytest.importorskip("nutpie")
    compiled = nutpie.compile_pymc_model(model)
    stores = {"store_unconstrained": True, "store_gradient": True}
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        fit = nutpie.sample(compiled, draws=500, chains=2, seed=1, progress_bar=False, **stores)
    assert_accurate(arviz_spin.hdi(fit, PROB, method="gradient")["mean"], MEAN)
    own = fit.sample_stats["gradient"].values
    assert_allclose(arviz_spin.add_gradients(fit, model).sample_stats["gradient"], own, atol=1e-10)


def test_numpyro():
    jax, numpyro = pytest.importorskip("jax"), pytest.importorskip("numpyro")
    laws, infer = numpyro.distributions, numpyro.infer

    def model(counts):
        numpyro.sample("y", laws.Poisson(numpyro.sample("rate", laws.Gamma(2, 1))), obs=counts)

    counts = np.array([3, 1, 4])
    mcmc = infer.MCMC(infer.NUTS(model), num_warmup=200, num_samples=1000, progress_bar=False)
    mcmc.run(jax.random.key(0), counts)

    def score_at(draw):
        position = infer.util.unconstrain_fn(model, (counts,), {}, draw)
        energy = jax.grad(lambda at: -infer.util.potential_energy(model, (counts,), {}, at))
        return position, energy(position)

    draws = mcmc.get_samples(group_by_chain=True)
    gradients = jax.jit(jax.vmap(jax.vmap(score_at)))(draws)
    ends = arviz_spin.hdi(draws, PROB, method="gradient", gradients=gradients)
    assert_accurate(ends["rate"], stats.gamma(10, scale=0.25), 0.05)
