"""A model's gradients at exact draws, against closed forms. No sampler runs here."""

import gc
import weakref
from concurrent.futures import ThreadPoolExecutor

import arviz as az
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from arviz_spin.compat import is_legacy
from arviz_spin.models.pymc import density
from tests.models.pymc.asking import evaluated

pm = pytest.importorskip("pymc")
pt = pytest.importorskip("pytensor.tensor")

SIZE, SAMPLE = (2, 200), ("chain", "draw")

pytestmark = pytest.mark.usefixtures("uncompiled")


def dataset(**draws):
    return xr.Dataset(
        {
            name: ((*SAMPLE, *(f"{name}_dim_{axis}" for axis in range(each.ndim - 2))), each)
            for name, each in draws.items()
        },
        {"chain": np.arange(SIZE[0]), "draw": np.arange(SIZE[1])},
    )


def prior_draws(model, seed=0):
    values = pm.draw(model.free_RVs, draws=SIZE[0] * SIZE[1], random_seed=seed)
    pairs = zip(model.free_RVs, values, strict=True)
    return dataset(**{rv.name: each.reshape(*SIZE, *each.shape[1:]) for rv, each in pairs})


def with_lp(posterior, values, name="lp"):
    return {"sample_stats": xr.Dataset({name: (SAMPLE, values)}, posterior.coords)}


@pytest.fixture
def normal(rng):
    """A model with data, exact draws of its posterior N(1, 1/2), and their log density."""
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu"), observed=pm.Data("seen", [2.0]))
    mu = rng.normal(1, 0.5**0.5, SIZE)
    return model, dataset(mu=mu), -((mu - 1) ** 2)


def test_a_model_that_has_drawn_posterior_predictions(normal):
    model, posterior, _ = normal
    groups = {"posterior": posterior, "observed_data": xr.Dataset({"y": ("y_dim_0", [2.0])})}
    fit = az.InferenceData(**groups) if is_legacy() else xr.DataTree.from_dict(groups)
    pm.sample_posterior_predictive(fit, model, progressbar=False)
    _, score, reason = evaluated(model, posterior)
    assert not reason
    assert_allclose(score[..., 0], -2 * (posterior["mu"] - 1))


def test_transforms_and_their_jacobians(rng):
    with pm.Model() as model:
        count = pm.Poisson("count", 3)
        scale = pm.Gamma("scale", 3, 2)
        pm.Uniform("below", 0, scale)
        pm.Normal("shifted", count)
        pm.Dirichlet("shares", [2.0, 5.0])
        pm.Normal("sorted", shape=2, transform=pm.distributions.transforms.ordered)
    count, scale, share = rng.poisson(3, SIZE), rng.gamma(3, 0.5, SIZE), rng.random(SIZE)
    noise, shares = rng.normal(size=SIZE), rng.dirichlet([2, 5], SIZE)
    pair = np.sort(rng.normal(size=(*SIZE, 2)))
    posterior = dataset(
        count=count,
        scale=scale,
        below=share * scale,
        shifted=count + noise,
        shares=shares,
        sorted=pair,
    )
    position, score, reason = evaluated(model, posterior)
    low, high = pair[..., 0], pair[..., 1]
    expected = [
        (np.log(scale), 3 - 2 * scale),
        (special.logit(share), 1 - 2 * share),
        (count + noise, -noise),
        (special.logit(shares[..., 0]) / 2, 2 * (2 - 7 * shares[..., 0])),
        (low, -low - high),
        (np.log(high - low), 1 - high * (high - low)),
    ]
    assert reason is None
    assert_allclose([position, score], np.transpose(expected, (1, 2, 3, 0)), atol=1e-8)


def test_cholesky_and_zero_sum_meet_steins_identity():
    with pm.Model() as model:
        pm.LKJCholeskyCov("chol", n=2, eta=3, sd_dist=pm.Gamma.dist(5, 5), compute_corr=False)
        pm.ZeroSumNormal("effect", shape=3)
    position, score, reason = evaluated(model, prior_draws(model))
    assert (reason, score.shape) == (None, (*SIZE, 5))
    for zero in score, (position - position.mean((0, 1))) * score + 1:
        assert (abs(zero.mean((0, 1))) < 4 * zero.std((0, 1)) / 20).all()


def test_named_dimensions_in_any_order(rng):
    pmd = pytest.importorskip("pymc.dims")
    coords = {"row": ["b", "a"], "column": [3, 1, 2]}
    means = np.arange(6.0).reshape(2, 3)
    with pm.Model(coords=coords) as model:
        pmd.Normal("x", pmd.as_xtensor(means, dims=tuple(coords)), dims=tuple(coords))
        pmd.HalfNormal("scale", dims="row")
    noise, scale = rng.normal(size=(*SIZE, 2, 3)), abs(rng.normal(size=(*SIZE, 2)))
    posterior = xr.Dataset(
        {"x": ((*SAMPLE, *coords), means + noise), "scale": ((*SAMPLE, "row"), scale)}, coords
    )
    shuffled = posterior.sortby(["row", "column"]).transpose("column", "draw", "row", "chain")
    _, score, reason = evaluated(model, shuffled)
    assert reason is None
    assert_allclose(score, np.dstack([-noise.reshape(*SIZE, 6), 1 - scale**2]), atol=1e-12)


@pytest.mark.filterwarnings("ignore:Data in y contains missing")
def test_imputed_data(rng):
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu"), observed=np.array([2.0, np.nan]))
    mu = rng.normal(1, 0.5**0.5, SIZE)
    missing = rng.normal(mu)
    posterior = dataset(mu=mu, y_unobserved=missing[..., None])
    _, score, reason = evaluated(model, posterior)
    assert reason is None
    assert_allclose(score, np.dstack([2 - 3 * mu + missing, mu - missing]), atol=1e-12)


@pytest.mark.parametrize(("name", "sign"), [("lp", 1), ("lp", -1), ("logp", 1)])
def test_lp_of_each_sampler_shows_changed_data(normal, name, sign):
    model, posterior, lp = normal
    groups = with_lp(posterior, sign * lp + 7, name)
    part = posterior.isel(chain=[1], draw=slice(None, None, -2))
    assert evaluated(model, part, groups).reason is None
    pm.set_data({"seen": [2.02]}, model=model)
    _, score, reason = evaluated(model, part, groups)
    assert "differs from the fit's `lp`" in reason
    assert_allclose(score[..., 0], 2.02 - 2 * part["mu"])


def test_without_lp_the_stored_data_show_a_change(normal):
    _, posterior, _ = normal
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu"), observed=[2.0])
    for value, falls_back in (2.0, False), (2.5, True):
        groups = {"observed_data": xr.Dataset({"y": ("y_dim_0", [value])})}
        assert bool(evaluated(model, posterior, groups).reason) == falls_back


def test_a_minibatch_is_no_wall(rng):
    with pm.Model() as model:
        batch = pm.Minibatch(rng.normal(size=100), batch_size=10)
        pm.Normal("y", pm.Normal("mu"), observed=batch, total_size=100)
    assert "Minibatch" in evaluated(model, dataset(mu=rng.normal(0, 0.1, SIZE))).reason


def test_lp_proves_nothing_with_discrete_variables(rng):
    with pm.Model() as model:
        pm.Normal("x", pm.Bernoulli("on", 0.5))
    posterior = prior_draws(model)
    assert evaluated(model, posterior, with_lp(posterior, rng.normal(size=SIZE))).reason is None


def test_compiled_once_until_the_model_grows(normal):
    model, posterior, _ = normal
    with ThreadPoolExecutor(4) as threads:
        parts = [posterior + shift for shift in range(4)]
        results = list(threads.map(lambda part: evaluated(model, part), parts))
    for part, result in zip(parts, results, strict=True):
        assert_allclose(result.score[..., 0], 2 - 2 * part["mu"])
    compiled = density.density_of(model)
    pm.set_data({"seen": [2.0, 2.0]}, model=model)
    assert density.density_of(model) is compiled
    with model:
        pm.Potential("tilt", 3 * model["mu"])
        assert_allclose(evaluated(None, posterior).score[..., 0], 7 - 3 * posterior["mu"])


def test_the_cache_lets_a_model_go(rng):
    with pm.Model() as model:
        pm.HalfNormal("x")
    evaluated(model, dataset(x=abs(rng.normal(size=SIZE))))
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None


def test_lazy_and_single_precision_draws(normal):
    pytest.importorskip("dask")
    model, posterior, lp = normal
    single = posterior.astype("float32")
    position, score, reason = evaluated(model, single.chunk(draw=50), with_lp(posterior, lp))
    assert (reason, position.dtype, score.dtype) == (None, float, float)
    assert_array_equal(position[..., 0], single["mu"])


def test_draws_that_are_not_the_models(normal, rng):
    model, posterior, _ = normal
    with pytest.raises(ValueError, match="the posterior lacks 'mu'"):
        evaluated(model, posterior.rename(mu="nu"))
    _, score, reason = evaluated(model, dataset(mu=rng.normal(size=(*SIZE, 2))))
    assert "'mu' has the shape () in the model and (2,) in the fit" in reason
    assert np.isnan(score).all()


def test_a_model_without_gradients(rng):
    with pm.Model() as model:
        pm.Poisson("count", 3)
    with pytest.raises(ValueError, match="no continuous variable"):
        evaluated(model, dataset(count=rng.poisson(3, SIZE)))


def test_too_many_parameters_are_refused_before_compiling():
    with pm.Model() as model:
        pm.Normal("x", shape=20_000)
    with pytest.raises(ValueError, match="at most"):
        evaluated(model, dataset(x=np.broadcast_to(0.0, (*SIZE, 20_000))))
    assert model not in density._compiled


@pytest.mark.parametrize("width", [1, 2, 200])
@pytest.mark.parametrize(("edge", "beyond"), [(-2.5, -np.inf), (-2.5, -50), (0, -1)])
def test_an_edge_or_jump_in_any_direction(rng, width, edge, beyond):
    with pm.Model() as model:
        x = pm.Normal("x", shape=width)
        pm.Potential("wall", pt.switch(x.sum() / width**0.5 > edge, 0, beyond))
    x = rng.normal(size=(1000, width))
    kept = (x.sum(axis=1) / width**0.5 > edge) | (rng.random(1000) < np.exp(beyond))
    posterior = dataset(x=x[kept][:400].reshape(*SIZE, width))
    assert "a wall" in evaluated(model, posterior).reason


def test_discontinuities_that_no_potential_shows(rng):
    with pm.Model() as untransformed:
        pm.HalfNormal("x", default_transform=None)
    with pm.Model() as set_by_data:
        pm.Uniform("y", 0, pm.HalfFlat("x"), observed=[0.2, 0.5, 0.7, 1.0])
    with pm.Model() as cut_circle:
        pm.VonMises("x", 3, 4)
    for model, draws in [
        (untransformed, abs(rng.normal(size=SIZE))),
        (set_by_data, stats.pareto(3).rvs(SIZE, random_state=rng)),
        (cut_circle, rng.vonmises(3, 4, SIZE)),
    ]:
        assert "a wall" in evaluated(model, dataset(x=draws)).reason


def test_funnels_kinks_and_heavy_tails_are_no_discontinuities():
    with pm.Model() as model:
        centre, log_scale = pm.Normal("centre", 0, 5), pm.Normal("log_scale", 0, 3)
        pm.Normal("funnel", centre, pt.exp(log_scale), shape=5)
        pm.Laplace("kink", 0, 1)
        pm.Cauchy("heavy", 0, 1)
        pm.Gamma("tiny", 0.1, 1)
        pm.VonMises("angle", 0, 30)
    assert evaluated(model, prior_draws(model)).reason is None
