import numpy as np
from numpy.testing import assert_allclose

from arviz_spin.core.control_variates.regression import regression_weights, regressors


def test_each_part_gets_the_weights_of_its_own_ridge_regression(rng):
    controls, leverage = rng.normal(size=(2, 3, 400)), rng.random((2, 400)) / 50
    shrinkage, draw = np.array([1, 0.4]), np.arange(400)
    masks = np.array([draw < 200, draw // 50 % 2 == 1, draw > 130])
    weights = regression_weights(regressors(controls, leverage), shrinkage, masks)
    for row, part in np.ndindex(2, 3):
        inside, added = controls[row][:, masks[part]], leverage[row, masks[part]]
        added, n = added - added.mean(), len(added)
        gram = n * np.cov(inside, bias=True) + np.diag(inside.var(axis=1))
        tilt = np.linalg.solve(gram, inside @ (1 + added))
        expected = 1 + shrinkage[row] * (
            added - tilt @ (inside - inside.mean(axis=1, keepdims=True))
        )
        assert_allclose(weights[row, part, masks[part]], expected)
