import numpy as np
from numpy.testing import assert_allclose
from scipy import interpolate

from arviz_spin.core.control_variates import warp


def test_the_warp_is_a_cubic_b_spline_that_levels_off(rng):
    coefficients, probits = rng.normal(size=warp.N_SPLINES), np.linspace(-4, 4, 101)
    knots = -3 + 6 / (warp.N_SPLINES - 3) * np.arange(-3, warp.N_SPLINES + 1)
    expected = probits + interpolate.BSpline(knots, coefficients, 3)(probits.clip(-3, 3))
    assert_allclose(warp.warped(coefficients[None, None], probits, 3.0)[0, 0], expected, atol=1e-9)
