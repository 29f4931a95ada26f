"""Deterministics and other expressions: known ranges, and draws that stay inside them."""

import tracemalloc

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest

from arviz_spin import bounds_from_model
from arviz_spin.models.pymc import graph

pytestmark = pytest.mark.filterwarnings("ignore:.*link to a BLAS", "ignore:.*is experimental")

INF = np.inf
OPEN, POSITIVE, UNIT = (-INF, INF), (0, INF), (0, 1)
DESIGN = np.array([[1.0, 0, 2], [-1, 0, 0], [0, 0, 0.5]])

# x is normal, s half normal, p in (0, 1), u in (-1, 2), and w has ends (0, 1), (1, 3) and (2, 5).
EXPRESSIONS = {
    "pt.exp(x)": POSITIVE,
    "pm.math.sigmoid(x)": UNIT,
    "pm.math.invprobit(x)": UNIT,
    "pt.softplus(x)": POSITIVE,
    "pt.erf(s)": UNIT,
    "pt.log(p)": (-INF, 0),
    "pt.sqrt(s)": POSITIVE,
    "x**2": POSITIVE,
    "x * x": POSITIVE,
    "u**2": (0, 4),
    "u**3": (-1, 8),
    "u**-1": OPEN,
    "u**-2": (0.25, INF),
    "p**s": UNIT,
    "2**x": POSITIVE,
    "2 * s": POSITIVE,
    "1 - p": UNIT,
    "-s * p": (-INF, 0),
    "s * u": OPEN,
    "x + s": OPEN,
    "1 / s": POSITIVE,
    "1 / (1 + s)": UNIT,
    "1 / u": OPEN,
    "s / (s + p)": UNIT,
    "s / (s + u)": OPEN,
    "w / w.sum(keepdims=True)": ([0, 1 / 9, 2 / 9], [1 / 3, 1, 1]),
    "s * np.array([1, 0, -1])": ([0, -INF, -INF], [INF, INF, 0]),
    "pt.maximum(x, 1)": (1, INF),
    "pt.minimum(s, 3)": (0, 3),
    "pt.clip(x, -1, p)": (-1, 1),
    "pt.switch(x > 0, s, p - 1)": (-1, INF),
    "x > 0": UNIT,
    "(1.4 * u).astype('int64')": (-1, 2),
    "np.int8(100) * (np.int8(1) + (x > 0))": OPEN,
    "pt.special.softmax(x, axis=-1)": UNIT,
    "w[1]": (1, 3),
    "w[[2, 0]]": ([2, 0], [5, 1]),
    "w[pm.Categorical('k', [0.5, 0.5])]": (0, 5),
    "pt.stack([p, u])": ([0, -1], [1, 2]),
    "pt.concatenate([w, -w]).reshape((2, 3)).T[2]": ([2, -5], [5, -2]),
    "pt.set_subtensor(w[0], u)": ([-1, 1, 2], [2, 3, 5]),
    "pt.inc_subtensor(w[[0, 0]], p)": ([0, 1, 2], [3, 3, 5]),
    "w.sum()": (3, 9),
    "w.mean()": (1, 3),
    "pm.math.sigmoid(x).mean()": UNIT,
    "pm.math.sigmoid(x).sum()": (0, 3),
    "w.prod()": (0, 15),
    "w.cumsum()": ([0, 1, 3], [1, 4, 9]),
    "w.max()": (2, 5),
    "w.min()": (0, 1),
    "x.std()": POSITIVE,
    "pt.dot(DESIGN, w)": ([4, -1, 1], [11, 0, 2.5]),
    "DESIGN @ pt.exp(x)": ([0, -INF, 0], [INF, 0, INF]),
    "w @ DESIGN": ([-3, -INF, 1], [0, INF, 4.5]),
    "pt.dot(w, w)": (5, 35),
    "pt.gammaln(s)": OPEN,
}


@pytest.fixture(autouse=True)
def no_compiler():
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield


def leaves():
    return {
        "x": pm.Normal("x", dims="a"),
        "s": pm.HalfNormal("s"),
        "p": pm.Beta("p", 0.3, 0.3),
        "u": pm.Uniform("u", -1, 2),
        "w": pm.Uniform("w", [0, 1, 2], [1, 3, 5]),
    }


def ends(model):
    found = bounds_from_model(model)
    return {
        name: [no if end is None else end for end, no in zip(pair, OPEN, strict=True)]
        for name in model.named_vars
        for pair in [found.get(name, OPEN)]
    }


def assert_draws_inside(model, found, n_draws=60):
    mode = pytensor.compile.Mode(linker="py", optimizer=None)
    with np.errstate(all="ignore"):
        draws = pm.draw(model.deterministics, n_draws, random_seed=1, mode=mode)
    for variable, values in zip(model.deterministics, draws, strict=True):
        lower, upper = found[variable.name]
        slack = 1e-12 * (1 + abs(values.astype(float)))
        outside = (values < lower - slack) | (values > upper + slack)
        assert not outside[np.isfinite(values)].any(), variable.name


def assert_ends(found, known, name=""):
    for end, expected in zip(found, known, strict=True):
        np.testing.assert_allclose(*np.broadcast_arrays(end, expected), err_msg=name)


def test_known_ranges():
    with pm.Model(coords={"a": list("abc")}) as model:
        names = {**globals(), **leaves()}
        for number, text in enumerate(EXPRESSIONS):
            pm.Deterministic(str(number), eval(text, names))
    found = ends(model)
    for number, (text, known) in enumerate(EXPRESSIONS.items()):
        assert_ends(found[str(number)], known, text)
    assert_draws_inside(model, found)


STEPS = [
    *(pt.exp, pt.sigmoid, pt.softplus, pt.tanh, pt.erfc, pt.abs, pt.sqrt, pt.log, pt.neg, pt.floor),
    *(pt.log1p, pt.arctan, pt.cos, pt.sort, pt.cumsum, pt.cumprod),
    *(lambda a, n=n: a**n for n in (2, 3, -1, -2, 0.5, 0, np.array([1.0, 2, -3]))),
    *(lambda a, f=f: f(a) + pt.zeros(3) for f in (pt.sum, pt.mean, pt.prod, pt.max, pt.min)),
    lambda a: a[[2, 0, 0]],
    lambda a: a * np.array([-2.0, 0, 0.1]),
    lambda a: DESIGN @ a,
    lambda a: pt.tanh(a).astype("int64") + 0.5,
]
JOINS = [
    *(pt.add, pt.sub, pt.mul, pt.true_div, pt.maximum, pt.minimum, pt.pow, pt.mod),
    lambda a, b: pt.switch(a > b, a, -b),
    lambda a, b: pt.clip(a, b, 1.5),
    lambda a, b: pt.stack([a, b]).T.reshape((2, 3))[1],
    lambda a, b: pt.inc_subtensor(a[[1, 1]], b[:2]),
    lambda a, b: pt.outer(a, b).sum(0),
]


@pytest.mark.parametrize("seed", range(3))
def test_random_expressions_hold_their_draws(seed):
    rng = np.random.default_rng(seed)
    with pm.Model(coords={"a": list("abc")}) as model:
        starts = [each + pt.zeros(3) for each in leaves().values()]
        terms = starts
        for number in range(120):
            terms = terms if number % 12 else starts
            a, b = (terms[i] for i in rng.integers(len(terms), size=2))
            term = rng.choice(STEPS)(a) if rng.random() < 0.6 else rng.choice(JOINS)(a, b)
            # Only what stays finite is built upon: NaN has no range.
            terms = [*terms, term] if stays_finite(term) else terms
            pm.Deterministic(str(number), term)
    found = ends(model)
    assert sum(np.isfinite(found[str(number)][0]).any() for number in range(120)) > 60
    assert_draws_inside(model, found, 30)


def stays_finite(term):
    return graph.operation(term) not in ("Log", "Log1p", "Sqrt", "Pow", "Mod", "TrueDiv")


def test_correlations_and_their_scales():
    with pm.Model() as model:
        pm.LKJCholeskyCov("c", n=3, eta=1, sd_dist=pm.Exponential.dist(1))
        chol, corr, stds = pm.LKJCholeskyCov(
            "d", n=2, eta=1, sd_dist=pm.Exponential.dist(1), store_in_trace=False
        )
        pm.Deterministic("rho", corr[0, 1])
        pm.Deterministic("d_corr", stds[None, :] * pt.dot(chol, chol.T) * stds[:, None])
    found = ends(model)
    assert found["c_stds"] == [0, INF]
    assert found["c_corr"] == found["rho"] == [-1, 1]
    assert np.all(found["d_corr"][1] == INF)
    assert_draws_inside(model, found, 10)


@pytest.mark.filterwarnings("ignore:The Wishart distribution")
def test_the_diagonal_of_a_wishart():
    with pm.Model() as model:
        pm.Wishart("x", nu=3, V=np.eye(2))
    assert_ends(ends(model)["x"], ([[0, -INF], [-INF, 0]], INF))


@pytest.mark.parametrize(
    ("build", "known"),
    [
        (lambda data: pm.Beta("y", 1, 1, observed=data), UNIT),
        (lambda data: pm.Dirichlet("y", np.ones(3), observed=data), UNIT),
        (lambda data: pm.Censored("y", pm.Normal.dist(shape=3), 0, 1, observed=data), UNIT),
        (lambda data: pm.Truncated("y", pm.Gamma.dist(2, 1), 0, 3, observed=data), (0, 3)),
        (lambda data: pm.Uniform("y", 0, [1, 2, 3], observed=data), (0, [1, 2, 3])),
    ],
)
def test_imputed_variables(build, known):
    with pm.Model() as model, pytest.warns(pm.exceptions.ImputationWarning):
        build(np.array([np.nan, 0.2, np.nan]))
    found = ends(model)
    assert_ends(found["y"], known)
    assert_ends(found["y_unobserved"], [np.broadcast_to(end, 3)[[0, 2]] for end in known])


def test_named_dimensions():
    pmd = pytest.importorskip("pymc.dims")
    with pm.Model(coords={"a": range(2), "b": range(3)}) as model:
        top = pmd.Data("top", np.array([[1.0, 2, 3], [4, 5, 6]]), dims=("a", "b"))
        scale = pmd.HalfNormal("scale", top, dims=("b", "a"))
        share = pmd.Beta("share", top, 1, dims=("b", "a"))
        pmd.Deterministic("scaled", share * top, dims=("b", "a"))
        pmd.Deterministic("total", (share * top).sum("b"))
        pmd.Deterministic("average", share.mean("b"))
        pmd.Deterministic("weights", pmd.math.softmax(-scale, dim="b"))
    found = ends(model)
    assert found["scale"] == [0, INF]
    assert found["share"] == found["average"] == found["weights"] == [0, 1]
    assert_ends(found["scaled"], (0, [[1, 4], [2, 5], [3, 6]]))
    assert_ends(found["total"], (0, [6, 15]))


def test_a_deep_chain_with_shared_terms():
    with pm.Model(coords={"a": range(2)}) as model:
        term = pm.Beta("p", 1, 1, dims="a")
        half = pt.constant([0.5])
        for _ in range(600):
            term = (term + term) * half
        pm.Deterministic("end", term.sum())
    assert bounds_from_model(model)["end"] == (0, 2)


def test_large_arrays_are_not_evaluated():
    with pm.Model() as model:
        p = pm.Beta("p", 1, 1, shape=(3000, 3000))
        pm.Deterministic("mean", p[::2].T.mean(0))
        pm.Deterministic("joined", pt.concatenate([p, -p]))
        pm.Deterministic("fitted", pt.exp(pt.eye(3000) @ pm.Normal("b", shape=3000)))
    tracemalloc.start()
    found = bounds_from_model(model)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert [found[name] for name in ("mean", "joined", "fitted")] == [(0, 1), (-1, 1), (0, None)]
    assert peak < 5e6
