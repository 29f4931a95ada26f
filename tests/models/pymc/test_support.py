"""Each supported distribution: the bounds are the known ones, and prior draws lie inside them."""

import inspect

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
import xarray as xr
from pymc.distributions import transforms

from arviz_spin import bounds_from_model
from tests.models.pymc.asking import support

pytestmark = pytest.mark.filterwarnings(
    "ignore:No safe default transform", "ignore:Scan return signature", "ignore:.*link to a BLAS"
)

INF = np.inf
OPEN, POSITIVE, UNIT = (None, None), (0, None), (0, 1)
HALVES = [0.5, 0.5]
ORDERS_POSITIVES = "positive" in inspect.signature(transforms.Ordered).parameters


def custom(expression, *parameters):
    return pm.CustomDist("x", *parameters, dist=expression)


def imputed():
    mu = pm.Normal("mu", shape=3)
    with pytest.warns(pm.exceptions.ImputationWarning):
        pm.TruncatedNormal("y", mu, lower=[0, 1, 2], observed=[np.nan, 1.5, np.nan])
    return pm.modelcontext(None)["y_unobserved"]


def pmd():
    return pytest.importorskip("pymc.dims")


def along(dim, values):
    xtensor = pytest.importorskip("pytensor.xtensor")
    return xtensor.as_xtensor(np.array(values, dtype=float), dims=(dim,))


CASES = {
    "normal": (lambda: pm.Normal("x"), OPEN),
    "zero sum": (lambda: pm.ZeroSumNormal("x", shape=3), OPEN),
    "random walk": (
        lambda: pm.GaussianRandomWalk("x", init_dist=pm.HalfNormal.dist(), steps=3),
        ([0, -INF, -INF, -INF], None),
    ),
    "von Mises": (lambda: pm.VonMises("x", 3, 2), OPEN),
    "uniform angle": (
        lambda: pm.Uniform("x", -np.pi, np.pi, default_transform=transforms.circular),
        OPEN,
    ),
    "half normal": (lambda: pm.HalfNormal("x", shape=3), POSITIVE),
    "half Cauchy": (lambda: pm.HalfCauchy("x", 1), POSITIVE),
    "half t": (lambda: pm.HalfStudentT("x", 3, 1), POSITIVE),
    "exponential": (lambda: pm.Exponential("x", 1), POSITIVE),
    "gamma": (lambda: pm.Gamma("x", 2, 1), POSITIVE),
    "inverse gamma": (lambda: pm.InverseGamma("x", 2, 1), POSITIVE),
    "chi squared": (lambda: pm.ChiSquared("x", 2), POSITIVE),
    "lognormal": (lambda: pm.LogNormal("x"), POSITIVE),
    "Weibull": (lambda: pm.Weibull("x", 2, 1), POSITIVE),
    "Rice": (lambda: pm.Rice("x", nu=1, sigma=1), POSITIVE),
    "Wald": (lambda: pm.Wald("x", 1, 1), POSITIVE),
    "shifted Wald": (lambda: pm.Wald("x", 1, 1, alpha=2), (2, None)),
    "no transform": (lambda: pm.HalfNormal("x", default_transform=None), POSITIVE),
    "softplus": (lambda: pm.Gamma("x", 2, 1, default_transform=transforms.log_exp_m1), POSITIVE),
    "observed": (lambda: pm.Gamma("x", 2, 1, observed=[1.0, 2.0]), POSITIVE),
    "minibatch": (lambda: pm.Gamma("x", 2, 1, observed=[1.0, 2.0], total_size=9), POSITIVE),
    "beta": (lambda: pm.Beta("x", 1, 1), UNIT),
    "Kumaraswamy": (lambda: pm.Kumaraswamy("x", 1, 2), UNIT),
    "logit normal": (lambda: pm.LogitNormal("x", 0, 2, shape=2), UNIT),
    "Dirichlet": (lambda: pm.Dirichlet("x", np.ones((2, 3))), UNIT),
    "stick breaking": (lambda: pm.StickBreakingWeights("x", alpha=1, K=3), UNIT),
    "correlation": (lambda: pm.LKJCorr("x", n=3, eta=1), (-1, 1)),
    "packed Cholesky": (
        lambda: pm.LKJCholeskyCov(
            "x", n=2, eta=1, sd_dist=pm.Exponential.dist(1), compute_corr=False
        ),
        ([0, -INF, 0], None),
    ),
    "uniform": (lambda: pm.Uniform("x", -2, 3, shape=3), (-2, 3)),
    "triangular": (lambda: pm.Triangular("x", lower=1, c=2, upper=4), (1, 4)),
    "Pareto": (lambda: pm.Pareto("x", alpha=5, m=2), (2, None)),
    "interpolated": (lambda: pm.Interpolated("x", np.arange(1.0, 5), np.ones(4)), (1, 4)),
    "truncated normal": (lambda: pm.TruncatedNormal("x", 0, 1, upper=0.5), (None, 0.5)),
    "truncated gamma": (lambda: pm.Truncated("x", pm.Gamma.dist(2, 1), upper=3), (0, 3)),
    "truncated loosely": (lambda: pm.Truncated("x", pm.Beta.dist(2, 2), -1, 0.7), (0, 0.7)),
    "truncated Laplace": (lambda: pm.Truncated("x", pm.Laplace.dist(0, 1), -1), (-1, None)),
    "censored": (lambda: pm.Censored("x", pm.Normal.dist(), -1, 0.5), (-1, 0.5)),
    "censored above": (lambda: pm.Censored("x", pm.Exponential.dist(1), None, 2), (0, 2)),
    "censored at a variable": (
        lambda: pm.Censored("x", pm.Beta.dist(2, 2), pm.Uniform("floor", 0, 3), None),
        POSITIVE,
    ),
    "array ends": (lambda: pm.Uniform("x", [0, 1, 2], 5, shape=(2, 3)), ([[0, 1, 2]], 5)),
    "column ends": (lambda: pm.Uniform("x", [[0], [1]], 5, shape=(2, 2)), ([[0], [1]], 5)),
    "partly open": (lambda: pm.TruncatedNormal("x", lower=[0, -INF]), ([0, -INF], None)),
    "data ends": (lambda: pm.Uniform("x", 0, 2 * pm.Data("d", [1.0, 2.0])), (0, [2, 4])),
    "imputed": (imputed, ([0, 2], None)),
    "random end": (lambda: pm.Uniform("x", 0, pm.Exponential("top", 1)), POSITIVE),
    "random Pareto": (lambda: pm.Pareto("x", 3, pm.Exponential("m", 1)), OPEN),
    "random through a deterministic": (
        lambda: pm.TruncatedNormal("x", lower=pm.Deterministic("d", pm.Normal("z") - 1), upper=9),
        (None, 9),
    ),
    "random outside the model": (lambda: pm.Uniform("x", pm.Normal.dist(), 9), (None, 9)),
    "ordered positive": (
        lambda: pm.HalfNormal("x", shape=3, transform=transforms.ordered),
        POSITIVE,
    ),
    "ordered uniform": (
        lambda: pm.Uniform("x", 2, 3, shape=3, transform=transforms.ordered),
        (2, 3),
    ),
    "ordered normal": (lambda: pm.Normal("x", shape=3, transform=transforms.ordered), OPEN),
    "interval on the sampler's scale": (
        lambda: pm.HalfNormal("x", transform=transforms.Interval(-1, 0.5)),
        POSITIVE,
    ),
    "mixture": (
        lambda: pm.Mixture("x", HALVES, [pm.Gamma.dist(2, 1), pm.LogNormal.dist()]),
        POSITIVE,
    ),
    "mixture with an open part": (
        lambda: pm.Mixture("x", HALVES, [pm.Gamma.dist(2, 1), pm.Normal.dist()]),
        OPEN,
    ),
    "mixture along an axis": (
        lambda: pm.Mixture("x", HALVES, pm.Uniform.dist([0, 2], [1, 3]), shape=2),
        (0, 3),
    ),
    "hurdle": (lambda: pm.HurdleGamma("x", 0.5, alpha=2, beta=1), POSITIVE),
    "zero inflated": (lambda: pm.ZeroInflatedBinomial("x", 0.5, 4, 0.5), (0, 4)),
    "point mass": (lambda: pm.DiracDelta("x", 2.0), OPEN),
    "custom": (lambda: custom(lambda s, size: pm.HalfNormal.dist(s, size=size), 2.0), POSITIVE),
    "custom shift": (
        lambda: custom(lambda a, size: a + pm.Exponential.dist(1, size=size), -2.0),
        (-2, None),
    ),
    "custom random shift": (
        lambda: custom(lambda a, size: a + pm.Exponential.dist(1, size=size), pm.Beta("s", 1, 1)),
        OPEN,
    ),
    "custom exp": (lambda: custom(lambda size: pt.exp(pm.Beta.dist(1, 1, size=size))), (1, np.e)),
    "custom tanh": (lambda: custom(lambda size: pt.tanh(pm.Normal.dist(size=size))), (-1, 1)),
    "custom softplus": (
        lambda: custom(lambda size: pt.softplus(pm.Normal.dist(size=size))),
        POSITIVE,
    ),
    "custom abs": (lambda: custom(lambda size: abs(pm.Normal.dist(size=size))), POSITIVE),
    "custom negative": (lambda: custom(lambda size: -pm.HalfNormal.dist(size=size)), (None, 0)),
    "Bernoulli": (lambda: pm.Bernoulli("x", 0.5), UNIT),
    "binomial": (lambda: pm.Binomial("x", [3, 5], 0.5), (0, [3, 5])),
    "beta binomial": (lambda: pm.BetaBinomial("x", n=4, alpha=1, beta=2), (0, 4)),
    "discrete uniform": (lambda: pm.DiscreteUniform("x", -1, 2), (-1, 2)),
    "geometric": (lambda: pm.Geometric("x", 0.5), (1, None)),
    "Poisson": (lambda: pm.Poisson("x", 1), POSITIVE),
    "truncated Poisson": (lambda: pm.Truncated("x", pm.Poisson.dist(2), upper=4), (0, 4)),
    "negative binomial": (lambda: pm.NegativeBinomial("x", mu=1, alpha=1), POSITIVE),
    "categorical": (lambda: pm.Categorical("x", [0.2, 0.3, 0.5]), (0, 2)),
    "hypergeometric": (lambda: pm.HyperGeometric("x", 9, 4, 3), POSITIVE),
    "discrete Weibull": (lambda: pm.DiscreteWeibull("x", 0.5, 1), POSITIVE),
    "multinomial": (lambda: pm.Multinomial("x", 3, HALVES), POSITIVE),
    "Dirichlet multinomial": (lambda: pm.DirichletMultinomial("x", 3, HALVES), POSITIVE),
    "dims half Cauchy": (lambda: pmd().HalfCauchy("x", 1, dims="a"), POSITIVE),
    "dims half normal": (lambda: pmd().HalfNormal("x", dims="a"), POSITIVE),
    "dims beta": (lambda: pmd().Beta("x", 1, 2, dims="a"), UNIT),
    "dims simplex": (lambda: pmd().Dirichlet("x", along("a", [1, 1]), core_dims="a"), UNIT),
    "dims truncated": (lambda: pmd().TruncatedNormal("x", 0, 1, lower=1, dims="a"), (1, None)),
    "dims censored": (
        lambda: pmd().Censored("x", pmd().Normal.dist(), lower=along("a", [0, 1]), upper=None),
        ([0, 1], None),
    ),
    "dims uniform": (
        lambda: pmd().Uniform("x", along("a", [0, 1]), along("b", [2, 3]), dims=("b", "a")),
        ([[0, 1], [0, 1]], [[2, 2], [3, 3]]),
    ),
}


def assert_ends(found, expected):
    for end, known in zip(found, expected, strict=True):
        if known is None:
            assert end is None
        else:
            assert type(end) is (np.ndarray if np.ndim(known) else float)
            assert (np.shape(end), np.result_type(end)) == (np.shape(known), float)
            np.testing.assert_allclose(end, known)


@pytest.mark.parametrize("case", CASES)
def test_bounds_are_the_known_ones_and_hold_the_prior(case):
    build, expected = CASES[case]
    with pm.Model(coords={"a": [0, 1], "b": [0, 1]}) as model:
        variable = build()
    lower, upper = bounds_from_model(model)[variable.name]
    assert_ends((lower, upper), expected)

    # Inner graphs take the configured mode, which would run a compiler.
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        draws = pm.draw(variable, 150, random_seed=1)
    assert lower is None or (draws >= lower - 1e-12).all()
    assert upper is None or (draws <= upper + 1e-12).all()


@pytest.mark.parametrize(
    ("transform", "expected"),
    [
        (transforms.log, POSITIVE),
        (transforms.log_exp_m1, POSITIVE),
        (transforms.logodds, UNIT),
        (transforms.simplex, UNIT),
        (transforms.Interval(-1, 2), (-1, 2)),
        *([(transforms.Ordered(positive=True), POSITIVE)] if ORDERS_POSITIVES else []),
        (transforms.Chain([transforms.logodds, transforms.ordered]), UNIT),
    ],
)
def test_a_transform_binds_the_posterior_but_not_the_prior(transform, expected):
    with pm.Model() as model:
        x = pm.Normal("x", shape=3, transform=transform)
    unseen = xr.Dataset({"x": (("draw", "x_dim_0"), np.zeros((2, 3)))}).chunk()
    lower, upper = support(model, "posterior", unseen)["x"]
    assert_ends((lower, upper), expected)
    assert bounds_from_model(model)["x"] == (lower, upper)
    assert support(model, "prior", unseen) == {}

    free = pt.constant(np.random.default_rng(0).normal(0, 3, (200, 3)))
    reachable = transform.backward(free, *x.owner.inputs).eval(mode="FAST_COMPILE")
    assert reachable.min() >= lower
    assert upper is None or reachable.max() <= upper


def test_improper_priors():
    with pm.Model() as model:
        pm.HalfFlat("half")
        pm.Uniform("under", 0, pm.Flat("flat"))
    assert bounds_from_model(model) == {"half": POSITIVE, "flat": OPEN, "under": POSITIVE}
