import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from arviz_spin.core.sorting import rank, sort_by_buckets, sorted_parts


def check(draws):
    expected = np.sort(draws, axis=1)
    with np.errstate(all="ignore"):
        sort_by_buckets(draws)
    assert_array_equal(draws, expected)


@given(
    arrays(
        float, st.tuples(st.integers(1, 4), st.integers(2, 60)), elements=st.floats(allow_nan=False)
    )
)
def test_any_floats(draws):
    check(draws)


@pytest.mark.parametrize("n", [2, 3, 1000, 100_000])
def test_rows_that_suit_buckets_beside_rows_that_do_not(n, rng):
    normal = rng.normal(size=n)
    rows = [normal, np.exp(normal), np.exp(9 * normal), normal.round(1), 1e9 + normal, 0 * normal]
    rows += [
        normal * 1e-320,
        normal * 3e307,
        np.where(normal > 2, np.inf, normal),
        -np.sort(normal),
    ]
    check(np.array(rows))


def test_parts_come_out_as_if_sorted_on_their_own(rng):
    noise = rng.normal(size=301)
    rows = np.array([noise, noise.round(), np.where(noise > 1, np.inf, noise), 1e15 + noise])
    parts = [np.arange(150), np.arange(151, 301)]
    parts += [np.sort(rng.permutation(301)[:150]) for _ in range(2)]
    expected = np.concatenate([np.sort(rows[:, columns]) for columns in parts])
    assert_array_equal(sorted_parts(*rank(rows), parts), expected)
