import numpy as np
from numpy.testing import assert_allclose

from arviz_spin.core.control_variates.regression import Regression, replicated


def regression_on(controls, values):
    """Regress draws in batches of one."""
    return Regression.of(controls, values.argsort(axis=1))


def test_the_weights_are_those_of_a_ridge_regression_with_leverages(rng):
    controls = rng.normal(size=(2, 3, 400))
    weights = regression_on(controls, rng.normal(size=(2, 400))).weights_as_drawn()
    for row, c in enumerate(controls):
        centred = c - c.mean(axis=1, keepdims=True)
        solved = np.linalg.solve(400 * np.cov(c, bias=True) + np.diag(c.var(axis=1)), centred)
        leverage = (solved * centred).sum(axis=0)
        added = 1 + leverage - leverage.mean()
        assert_allclose(weights[row], added - c @ added @ solved)


def test_the_error_is_that_of_what_the_controls_leave(rng):
    controls = rng.normal(size=(200, 1, 400))
    values = 5 * controls[:, 0] + rng.normal(size=(200, 400))
    regression = regression_on(controls, values)
    errors = replicated(regression.errors(regression.sums(np.sort(values))[..., None]))
    # Nothing is cross-fitted here, so the variance is 1.5 times too large.
    assert_allclose(np.mean(errors**2), 1.5 / 400, rtol=0.05)
    means = np.average(values, 1, regression.weights_as_drawn())
    assert_allclose(means.std(), 1 / 20, rtol=0.15)
