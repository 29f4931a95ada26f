"""Bounds from Stan's transforms, as its reference manual defines them."""

import numpy as np
import pandas as pd
import pytest
from numpy import exp, inf
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit, softmax

from arviz_spin import hdi, read_draws
from arviz_spin.adapters.inputs import as_fit
from arviz_spin.cli import main
from arviz_spin.models.stan import StanModel
from tests.files.stan_runs import write_chain

N = 300


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(columns, free, digits=6):
        write_chain(1, columns, free, list(free.values()), digits=digits)
        return read_draws("out_1.csv", "diag_1.csv", burn_in=0)

    return read


def bounds_of(draws, name="x"):
    fit = as_fit(draws)
    return np.array(StanModel().support(fit, fit).get(name, (-inf, inf)))


@pytest.mark.parametrize("digits", [6, 8, 17])
@pytest.mark.parametrize(
    ("transform", "centre", "sd", "expected"),
    [
        (exp, 0, 1, (0, inf)),
        (exp, -20, 10, (0, inf)),
        (exp, 5, 0.1, (0, inf)),
        (lambda u: 1.5 + exp(u), -3, 3, (1.5, inf)),
        (lambda u: -2 - exp(u), 0, 1, (-inf, -2)),
        (expit, 0, 1, (0, 1)),
        (expit, 0, 10, (0, 1)),
        (lambda u: -1 + 2 * expit(u), 1, 0.3, (-1, 1)),
        (lambda u: 100 * expit(u), -3, 0.5, (0, 100)),
        (lambda u: 0.1 + 0.2 * expit(u), 0, 2, (0.1, 0.3)),
    ],
)
def test_constant_bounds_are_exact(read, rng, transform, centre, sd, expected, digits):
    u = rng.normal(centre, sd, N)
    assert_array_equal(bounds_of(read({"x": transform(u)}, {"x": u}, digits)), expected)


def test_a_bound_of_many_digits_leaves_no_printed_draw_outside(read, rng):
    u = rng.normal(-8, 5, N)
    draws = read({"x": np.pi + exp(u)}, {"x": u})
    assert_allclose(bounds_of(draws), [np.pi, inf], rtol=1e-5)
    assert bounds_of(draws)[0] <= draws["x"].min()


@pytest.mark.parametrize("sd", [1e-7, 1e-4, 1e-2, 0.1, 1, 5])
@pytest.mark.parametrize("centre", [-15, 0, 2])
def test_no_bound_is_made_up(read, rng, centre, sd):
    u, other = rng.normal(centre, sd, N), rng.normal(3, 0.01, N)
    transforms = {
        "plain": u,
        "scaled": 3 + 0.25 * u,
        "shifted": other + u,
        "above": other + exp(u),
        "between": other * (1 + expit(u)),
    }
    draws = read(transforms, dict.fromkeys(transforms, u))
    assert [name for name in transforms if np.isfinite(bounds_of(draws, name)).any()] == []


def test_ordered_vectors(read, rng):
    u = rng.normal(size=(2, N))
    columns = {"x.1": u[0], "x.2": u[0] + exp(u[1]), "y.1": exp(u[0]), "y.2": exp(u).sum(axis=0)}
    draws = read(columns, dict(zip(columns, [*u, *u], strict=True)))
    assert_array_equal(bounds_of(draws), [-inf, inf])
    assert_array_equal(bounds_of(draws, "y"), [[0, -inf], [inf, inf]])


def test_a_simplex_and_a_vector_that_sums_to_zero(read, rng):
    u = rng.normal(size=(3, N))
    columns = {f"x.{i}": row for i, row in enumerate(softmax(u, axis=0), 1)}
    columns |= {f"y.{i}": row for i, row in enumerate(u - u.mean(axis=0), 1)}
    draws = read(columns, {"x.1": u[0], "x.2": u[1], "y.1": u[0], "y.2": u[1]})
    assert_array_equal(bounds_of(draws), [0, 1])
    assert_array_equal(bounds_of(draws, "y"), [-inf, inf])


def test_each_element_has_its_bound_whatever_the_order_of_the_columns(read, rng):
    u, lower = np.log(rng.exponential(size=(4, N))), [[1, 2], [3, 4]]
    names = ["x.1.1", "x.1.2", "x.2.1", "x.2.2"]
    columns = dict(zip(names, np.reshape(lower, (4, 1)) + exp(u), strict=True))
    draws = read(columns, dict(zip(["x.1.1", "x.2.1", "x.1.2", "x.2.2"], u, strict=True)))
    assert_array_equal(hdi(draws)["x"][..., 0], lower)
    assert hdi(draws, coords={"x_dim_0": 2, "x_dim_1": [1]})["x"][0, 0] == 3
    assert (hdi(draws, bounds={"x": None})["x"][..., 0] > np.array(lower)).all()
    assert main(["out_1.csv", "diag_1.csv", "--var", "x[2,1]", "--output", "table.csv"]) == 0
    assert pd.read_csv("table.csv").filter(like="_lb").iloc[0, 0] == 3


def test_the_bounds_of_transformed_draws_are_not_the_parameters(read, rng):
    u = rng.normal(size=N)
    assert_array_equal(bounds_of(np.log(read({"x": 2 + exp(u)}, {"x": u}))), [-inf, inf])
