import numpy as np
from numpy.testing import assert_array_equal

from arviz_spin.core.positions import selected, sort_with_positions


def test_parts_come_out_as_if_sorted_on_their_own(rng):
    noise = rng.normal(size=301)
    rows = np.array([noise, noise.round(), np.where(noise > 1, np.inf, noise), 1e15 + noise])
    parts = [np.arange(150), np.arange(151, 301)]
    parts += [np.sort(rng.permutation(301)[:150]) for _ in range(3)]
    expected = np.concatenate([np.sort(rows[:, columns]) for columns in parts])
    assert_array_equal(selected(*sort_with_positions(rows), parts), expected)
