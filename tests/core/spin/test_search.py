import numpy as np
import pytest
from numpy.testing import assert_array_equal

import arviz_spin
from arviz_spin.core.options import Options
from arviz_spin.core.spin import solve


@pytest.mark.parametrize("n", [9, 200, 4000])
@pytest.mark.parametrize("prob", [0.2, 0.5, 0.89])
def test_skipping_starts_finds_what_trying_all_does(n, prob, rng):
    normal = rng.normal(size=n)
    rows = [normal, 1 / normal, rng.random(n), np.exp(normal), -np.exp(normal)]
    rows += [normal + 9 * (np.arange(n) % 2), rng.integers(1, 4, n).cumsum(), np.arange(n)]
    draws, far = np.sort(rows, axis=1), np.full(len(rows), np.inf)
    windows = solve(draws, -far, far, prob, Options(guard=False)).windows
    n_starts = round(n * (1 - prob)) + 1
    [(_, ranks)] = windows.resamples.batches()
    widths = draws[:, ranks[:, 1, -n_starts:]] - draws[:, ranks[:, 0, :n_starts]]
    # Of equal widths, a resample takes the first and its mirror image the last.
    expected = widths.argmin(axis=2)
    expected[:, 1::2] = n_starts - 1 - widths[:, 1::2, ::-1].argmin(axis=2)
    assert_array_equal(windows.centres[:, 0], expected)
    assert_array_equal(windows.centres[:, 1], expected + n - n_starts)


def test_resamples_of_only_infinite_widths_stay_within_the_row():
    draws, far = np.array([[-np.inf, -np.inf, 1.8, 3.2, 3.4, 4.9, 5.9]]), np.array([np.inf])
    assert solve(draws, -far, far, 0.5, Options()).windows.centres.max() == 6


@pytest.mark.parametrize("method", ["spin", "smooth"])
@pytest.mark.parametrize(("prob", "step"), [(0.1, 0.1), (0.1, 0.02), (0.2, 0.1), (0.5, 0.1)])
def test_rounding_pushes_a_symmetric_interval_to_neither_side(prob, step, method, rng):
    draws = np.rint(rng.normal(size=(200, 4000)) / step) * step
    centres = arviz_spin.hdi(draws, prob, axis=1, method=method).mean(axis=1)
    assert abs(centres.mean()) < 3.5 * centres.std() / np.sqrt(len(centres))
