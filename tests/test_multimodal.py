import numpy as np
import pytest
import xarray as xr

from arviz_spin import SpinWarning, hdi, hdr, summary


@pytest.fixture
def draws():
    rng = np.random.default_rng(3)
    two = rng.normal(rng.choice([-5, 5], (2, 500)))
    both = np.stack([rng.normal(size=(2, 500)), rng.normal(rng.choice([0, 12, 24], (2, 500)))], -1)
    return xr.Dataset(
        {"two": (("chain", "draw"), two), "both": (("chain", "draw", "kind"), both)},
        {"kind": ["plain", "triple"], "chain": range(2), "draw": range(500)},
    )


def counts(ends):
    return ends.sel(ci_bound="lower").count("region").values.tolist()


def test_regions_are_labelled_and_padded(draws):
    before = draws.copy(deep=True)
    found = hdr(draws, 0.9)
    assert found["both"].dims == ("kind", "region", "ci_bound")
    assert found["region"].values.tolist() == [0, 1, 2]
    assert (counts(found["two"]), counts(found["both"])) == (2, [1, 3])
    assert found["two"][2].isnull().all()
    np.testing.assert_array_equal(found["both"][0, 0], hdi(draws, 0.9)["both"][0])
    xr.testing.assert_identical(draws, before)


def test_the_result_follows_the_input(draws):
    expected = hdr(draws, 0.9, var_names="two")["two"]
    assert expected.shape == (2, 2)
    xr.testing.assert_equal(hdr(draws["two"], 0.9), expected)
    xr.testing.assert_equal(
        hdr(draws["two"].stack(sample=["chain", "draw"]), hdi_prob=0.9), expected
    )
    np.testing.assert_array_equal(hdr(draws["two"].values, 0.9), expected)
    assert hdr(draws["two"], 0.9, dim="draw").dims == ("chain", "region", "ci_bound")


def test_several_probabilities_equal_separate_calls(draws):
    found = hdr(draws["two"], [0.5, 0.9])
    assert found.dims == ("prob", "region", "ci_bound")
    for prob in 0.5, 0.9:
        np.testing.assert_array_equal(found.sel(prob=prob), hdr(draws["two"], prob))


def test_breaks_by_name(draws):
    found = hdr(draws, 0.9, breaks={"both": [6]})
    assert (counts(found["two"]), counts(found["both"])) == (2, [1, 2])
    assert counts(hdr(draws, 0.9, breaks={"two": []})["two"]) == 1
    assert list(hdr(draws, 0.9, var_names="two", breaks={"both": 6})) == ["two"]


def test_dask_gives_the_same(draws):
    pytest.importorskip("dask")
    lazy = draws.chunk({"draw": 100, "kind": 1})
    for breaks in None, {"both": 6}:
        xr.testing.assert_identical(hdr(lazy, 0.9, breaks=breaks), hdr(draws, 0.9, breaks=breaks))


def test_many_regions_are_all_kept():
    rng = np.random.default_rng(0)
    centres = 20 * np.arange(12)
    found = hdr(rng.normal(rng.choice(centres, 6000)), 0.9)
    np.testing.assert_allclose(found, centres[:, None] + [-1.645, 1.645], atol=0.3)


def test_nan_costs_only_its_own_scalar(draws):
    draws["two"][0, 0] = np.nan
    found = hdr(draws, 0.9)
    assert (counts(found["two"]), counts(found["both"])) == (0, [1, 3])
    rest = draws["two"].values.ravel()[1:]
    np.testing.assert_array_equal(hdr(draws["two"], 0.9, skipna=True), hdr(rest, 0.9))
    np.testing.assert_array_equal(hdr(draws["two"].values, 0.9), [[np.nan, np.nan]])


def test_constants_and_booleans():
    np.testing.assert_array_equal(hdr(np.full(100, 2.5), 0.9, breaks=2.5), [[2.5, 2.5]])
    np.testing.assert_array_equal(hdr(np.arange(100) % 2 == 0, 0.9), [[0, 1]])


@pytest.mark.parametrize("breaks", [None, 3])
def test_too_few_draws_give_their_range_and_one_warning(breaks):
    with pytest.warns(SpinWarning, match="'a', 'b'") as caught:
        found = hdr({"a": [1.5, 2.5, 4.0], "b": [0.5, 1.0, 2.0]}, 0.9, breaks=breaks)
    assert len(caught) == 1
    np.testing.assert_array_equal(found["a"], [[1.5, 4.0]])


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"breaks": "0"}, TypeError, "number"),
        ({"breaks": True}, TypeError, "number"),
        ({"breaks": [[0, 1]]}, TypeError, "flat"),
        ({"breaks": [0, [1]]}, TypeError, "flat"),
        ({"breaks": {"two": np.nan}}, ValueError, "'two' must be finite"),
        ({"breaks": np.arange(10**6)}, ValueError, "at most 200"),
        ({"breaks": {"tow": 0}}, KeyError, "'tow'.*'two'"),
        ({"brakes": 0}, TypeError, "'brakes'.*'breaks'"),
        ({"bounds": {"two": (0, None)}}, ValueError, "'two'.*below its lower"),
    ],
)
def test_bad_input(draws, keywords, error, message):
    with pytest.raises(error, match=message):
        hdr(draws, 0.9, **keywords)


def test_a_bare_array_has_no_names():
    with pytest.raises(TypeError, match="bare array"):
        hdr(np.arange(100.0), 0.9, breaks={"x": 0})


def test_a_chain_that_was_stuck_for_a_while_makes_no_mode(schools):
    probs = [0.1, 0.5, 0.8, 0.94]
    assert hdr(schools, probs).sizes["region"] == 1
    assert len(summary(schools, prob=probs, kind="stats")) == 10  # and no warning


def test_a_small_point_mass_apart_from_the_rest_is_a_mode(rng):
    draws = np.where(rng.random(4000) < 0.03, 0, rng.normal(6, size=4000))
    np.testing.assert_array_equal(hdr(draws, 0.99)[0], [0, 0])


def test_two_whole_numbers_are_two_regions_unless_they_are_neighbours(rng):
    flags = rng.integers(2, size=4000)
    np.testing.assert_array_equal(hdr(100 * flags, 0.9), [[0, 0], [100, 100]])
    np.testing.assert_array_equal(hdr(flags, 0.9), [[0, 1]])
    with pytest.warns(SpinWarning, match="clear gap"):
        summary(100 * flags, kind="stats")
