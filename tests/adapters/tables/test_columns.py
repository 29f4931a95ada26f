"""A table means the same in every container, and in a file."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from arviz_spin import SpinWarning, hdi, plot_forest, read_draws, summary

RNG = np.random.default_rng(0)
DIMS = ("chain", "draw")
FIT = xr.Dataset(
    {
        "beta": ((*DIMS, "k"), RNG.normal([0, 2], size=(4, 100, 2))),
        "sigma": (DIMS, RNG.exponential(size=(4, 100))),
        "count": ((*DIMS, "site"), RNG.poisson([1, 5, 9], (4, 100, 3))),
        "f": ((*DIMS, "site", "time"), RNG.normal(size=(4, 100, 3, 2))),
    },
    {"k": [1, 2], "site": ["north", "east", "south"], "time": [0.5, 1.5]},
)
WIDE = pd.DataFrame(RNG.normal([0, 10], size=(400, 2)), columns=["a", "b"])
STEPS = np.tile(np.arange(100), 4)
CHAINS = np.repeat(np.arange(4), 100)


@pytest.fixture(params=["pandas", "dict", "file", "polars", "lazy polars", "pyarrow", "batch"])
def held(request, tmp_path):
    """Put a pandas frame's columns in another container."""
    kind = request.param

    def convert(frame):
        if kind == "file":
            frame.to_csv(tmp_path / "draws.csv", index=False)
            return read_draws(tmp_path / "draws.csv")
        if kind in ("pandas", "dict"):
            return frame if kind == "pandas" else frame.to_dict("list")
        table = pytest.importorskip("pyarrow").Table.from_pandas(frame, preserve_index=False)
        if "polars" in kind:
            eager = pytest.importorskip("polars").from_arrow(table)
            return eager.lazy() if "lazy" in kind else eager
        return table if kind == "pyarrow" else table.combine_chunks().to_batches()[0]

    return convert


def assert_same_ends(found, expected):
    assert list(found) == list(expected)
    for name in expected:
        xr.testing.assert_equal(found[name].reindex_like(expected[name]), expected[name])


@pytest.mark.parametrize(
    "markers",
    [
        {},
        {"Chain": CHAINS, "Iteration": STEPS},
        {".chain": np.nan, ".iteration": np.nan, ".draw": np.arange(400)},
        {"Unnamed: 0": np.arange(400), "chain__": CHAINS + 1.0},
    ],
    ids=lambda markers: " ".join(markers),
)
def test_a_column_for_each_parameter(held, markers):
    ends = hdi(held(WIDE.assign(**markers)), 0.9)
    assert list(ends) == ["a", "b"]
    assert_allclose(ends.to_dataarray(), [[-1.645, 1.645], [8.355, 11.645]], atol=0.3)
    assert_array_equal(ends["b"], hdi(WIDE["b"].to_numpy(), 0.9))


def test_a_parameter_may_be_called_like_a_counter(held):
    assert_array_equal(hdi(held(WIDE.rename(columns={"b": "Draw"})))["Draw"], hdi(WIDE["b"]))


def test_long_tables_become_arrays_without_repeats(held):
    frame = FIT.to_dataframe().reset_index()
    assert_same_ends(hdi(held(frame.sample(frac=1, random_state=0))), hdi(FIT))


def test_index_levels_give_the_table_of_the_dataset():
    pd.testing.assert_frame_equal(summary(FIT.to_dataframe()), summary(FIT))
    assert_array_equal(hdi(FIT.to_dataframe()["beta"]), hdi(FIT["beta"]))
    stacked = FIT[["beta"]].stack(sample=DIMS).to_dataframe()
    assert_same_ends(hdi(stacked), hdi(FIT[["beta"]]))


def test_tidybayes_gathered_draws(held):
    parts = [
        FIT[name].to_dataframe(".value").reset_index().assign(**{".variable": name})
        for name in ("beta", "sigma", "count")
    ]
    frame = pd.concat(parts).rename(columns={"chain": ".chain", "draw": ".iteration"})
    frame[".draw"] = 100 * frame[".chain"] + frame[".iteration"]
    assert_same_ends(hdi(held(frame)), hdi(FIT[["beta", "sigma", "count"]]))


def test_variables_may_use_different_parts_of_one_index(held):
    beta = FIT["beta"].to_dataframe("value").reset_index()
    frame = pd.concat([beta.assign(variable="a"), beta.assign(variable="b", k=beta["k"] + 1)])
    table = summary(held(frame), kind="stats")
    assert list(table.index) == ["a[1]", "a[2]", "b[2]", "b[3]"]
    assert_allclose(table["mean"], [0, 2, 0, 2], atol=0.15)


def test_rows_that_a_long_table_lacks_are_no_draws(held):
    frame = FIT["beta"].to_dataframe().reset_index()
    frame = frame[(frame["beta"] < 3) & ((frame["chain"] > 0) | (frame["draw"] < 60))]
    expected = [hdi(part.to_numpy()) for _, part in frame.groupby("k")["beta"]]
    assert_array_equal(hdi(held(frame))["beta"], expected)


def test_long_files_with_missing_rows_are_joined(tmp_path):
    frame = FIT["beta"].to_dataframe().reset_index().drop(index=[3, 10])
    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    frame[frame["chain"] < 2].to_csv(paths[0])
    frame[frame["chain"] >= 2].to_csv(paths[1])
    expected = [hdi(part.to_numpy()) for _, part in frame.groupby("k")["beta"]]
    assert_array_equal(hdi(read_draws(*paths))["beta"], expected)


def test_a_second_name_for_an_index_adds_no_dimension(held):
    frame = FIT["count"].to_dataframe().reset_index()
    frame.insert(0, "coast", np.where(frame["site"] == "east", "yes", "no"))
    with pytest.warns(SpinWarning, match=r"eft out 'coast' \(not real numbers\)"):
        assert_same_ends(hdi(held(frame)), hdi(FIT[["count"]]))


def test_runs_that_nothing_tells_apart_are_pooled_aloud(held):
    with pytest.warns(SpinWarning, match=r"draw 0 is on \w+ \d too.*'chain'.*All rows were pooled"):
        assert_array_equal(hdi(held(WIDE.assign(draw=STEPS)))["a"], hdi(WIDE["a"]))


def test_levels_that_are_pooled_without_a_draw_bring_a_warning():
    with pytest.warns(SpinWarning, match="numbers the draws 'draw'"):
        hdi(FIT["beta"].rename(draw="step").to_dataframe())


def test_an_index_column_without_a_draw_brings_a_warning(held):
    with pytest.warns(SpinWarning, match="pooled the rows over 'k'"):
        hdi(held(FIT["beta"].to_dataframe().reset_index().drop(columns="draw")))


def test_a_discrete_parameter_that_is_called_like_a_counter_is_kept(held):
    with pytest.warns(SpinWarning, match="All rows were pooled"):
        ends = hdi(held(WIDE.assign(Draw=(WIDE["a"] > 0) * 1)))
    assert_array_equal(ends["Draw"], [0, 1])


def test_a_column_of_lists_is_left_out_of_a_long_table():
    frame = FIT["beta"].to_dataframe().assign(tags=[[1, 2]] * 800)
    with pytest.warns(SpinWarning, match="Left out 'tags'"):
        assert_array_equal(hdi(frame)["beta"], hdi(FIT["beta"]))


@pytest.mark.parametrize(
    "markers",
    [
        {"draw": np.arange(400) % 399},
        {"draw": np.arange(400) + 0.5},
        {"chain": np.where(STEPS == 7, np.nan, 1)},
        {"chain": CHAINS, ".chain": STEPS},
        {".log_weight": "heavy"},
    ],
    ids=["repeat", "fractions", "gaps", "two chains", "weights"],
)
def test_the_same_message_but_for_the_place(held, markers):
    def message(convert):
        with warnings.catch_warnings(action="error"), pytest.raises((ValueError, Warning)) as info:
            hdi(convert(WIDE.assign(**markers)))
        return info.type, re.sub(r"(row|line) \d+", "", str(info.value).split(": ", 1)[1])

    assert message(held) == message(lambda frame: frame)


def test_plots_take_tables(held):
    import matplotlib.pyplot as plt

    table = held(FIT[["beta", "sigma"]].to_dataframe().reset_index())
    ax = plot_forest({"one": table, "two": table})
    assert [each.get_text() for each in ax.get_yticklabels()] == ["beta[1]", "beta[2]", "sigma"]
    plt.close(ax.figure)


@pytest.mark.parametrize("order", [["sample", "site"], ["site", "sample"]])
def test_a_long_table_may_call_its_counter_sample(held, order):
    count = FIT[["count"]].isel(chain=0, drop=True)
    frame = count.rename(draw="sample").to_dataframe().reset_index().sort_values(order)
    for dtype in int, float:
        assert_same_ends(hdi(held(frame.astype({"sample": dtype}))), hdi(count))


def test_labels_that_cycle_under_another_counter_bring_a_warning():
    frame = FIT["count"].isel(chain=0).rename(draw="step").to_dataframe().reset_index()
    with pytest.warns(SpinWarning) as caught:
        hdi(frame)
    assert "pooled the rows over 'site'" in str(caught[0].message)


@pytest.mark.parametrize("counter", ["draw", "sample"])
def test_a_stray_label_is_named(held, counter):
    frame = FIT["count"].to_dataframe().reset_index().rename(columns={"draw": counter})
    typo = frame.assign(site=frame["site"].mask(frame.index == 3, "North"))
    with pytest.raises(ValueError, match=r"(row 3|line 5): 'site' holds 'North', a label that"):
        hdi(held(typo))
    assert hdi(held(typo.drop(index=3)))["count"].sizes["site"] == 3
