import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import arviz_spin
from arviz_spin import SpinWarning

DIAGNOSTICS = ["ess_bulk", "ess_tail", "r_hat", "mcse_mean", "mcse_sd"]


def assert_like_arviz(table, data, **options):
    theirs = az.summary(data, round_to="none", **options)
    shared = ["mean", "sd", *DIAGNOSTICS]
    assert list(table.index) == list(theirs.index)
    assert_allclose(table[shared], theirs[shared].to_numpy(float), rtol=1e-10)


@pytest.mark.parametrize("method", ["spin", "smooth", "empirical"])
def test_is_arvizs_table_with_our_intervals(schools, method):
    options = {"prob": 0.94, "bounds": {"tau": (0, None)}}
    table = arviz_spin.summary(schools, hdi_method=method, **options)
    ends = [f"{method}94_lb", f"{method}94_ub"]
    assert list(table) == ["mean", "sd", *ends, "mcse_lb", "mcse_ub", *DIAGNOSTICS]
    assert (table.dtypes == np.float64).all()
    assert_like_arviz(table, schools)
    for columns, function in (ends, arviz_spin.hdi), (["mcse_lb", "mcse_ub"], arviz_spin.hdi_mcse):
        expected = function(schools, method=method, **options)
        assert_array_equal(table[columns], np.vstack(list(expected.values())))


def test_rows_of_a_matrix_are_labelled_as_arviz_labels_them(rng):
    dims = ("chain", "draw", "row", "column")
    data = xr.Dataset(
        {"b": (dims, rng.normal(size=(2, 60, 2, 3)))}, {"row": [1, 2], "column": list("zya")}
    )
    data = data.assign_coords(chain=[0, 1], draw=range(60))
    assert_like_arviz(arviz_spin.summary(data), data)


def test_dates_and_missing_coordinates_label_rows(rng):
    data = xr.Dataset({"y": (("chain", "draw", "day", "i"), rng.normal(size=(2, 60, 1, 2)))})
    data = data.assign_coords(day=pd.to_datetime(["2020-01-31"]))
    labels = arviz_spin.summary(data, kind="stats").index
    assert all(label.startswith("y[2020-01-31") for label in labels)
    assert [label[-4:] for label in labels] == [", 0]", ", 1]"]


def test_selection_and_labellers(schools):
    labeller = az.labels.MapLabeller(var_name_map={"theta": "effect"})
    options = {"coords": {"school": ["Hotchkiss", "Choate"]}, "labeller": labeller}
    table = arviz_spin.summary(schools, ["theta", "mu"], kind="stats", **options)
    assert list(table.index) == ["effect[Hotchkiss]", "effect[Choate]", "mu"]


def test_columns_name_the_exact_percentage(rng):
    table = arviz_spin.summary(rng.normal(size=(2, 1000)), prob=[0.5, 0.57, 0.99, 0.995, 0.999])
    stems = [name.removesuffix("_lb") for name in table if name.endswith("_lb")]
    percents = ["50", "57", "99", "99.5", "99.9"]
    assert stems == [stem + percent for stem in ("spin", "mcse") for percent in percents]
    assert table["spin50_ub"].item() < table["spin57_ub"].item() < table["spin99.9_ub"].item()


def test_kinds_and_formats_hold_the_same_numbers(schools):
    table = arviz_spin.summary(schools, prob=0.9)
    assert arviz_spin.summary(schools, prob=0.9, kind="stats").equals(table.iloc[:, :4])
    assert arviz_spin.summary(schools, kind="diagnostics").equals(table[DIAGNOSTICS])
    assert arviz_spin.summary(schools, ci_prob=0.9, ci_kind="hdi", round_to="auto").equals(table)
    assert arviz_spin.summary(schools, prob=0.9, fmt="long").equals(table.T)
    assert arviz_spin.summary(schools, prob=0.9, round_to=1).equals(table.round(1))
    dataset = arviz_spin.summary(schools, prob=0.9, fmt="xarray")
    assert (
        dataset["theta"].sel(school="Choate").to_series().to_dict()
        == table.loc["theta[Choate]"].to_dict()
    )


def test_stacked_and_tabular_draws_keep_their_chains(posterior, rng):
    scalars = posterior[["mu", "tau"]]
    expected = arviz_spin.summary(scalars)
    order = rng.permutation(2000)
    stacked = scalars.stack(sample=("chain", "draw")).isel(sample=order)
    for data in stacked, scalars.to_dataframe().reset_index().iloc[order], scalars.transpose():
        pd.testing.assert_frame_equal(arviz_spin.summary(data), expected)


def test_a_subset_of_stacked_draws_is_one_chain(posterior):
    table = arviz_spin.summary(
        posterior.stack(sample=("chain", "draw")).isel(sample=slice(700)), "mu"
    )
    assert table["mean"].item() == pytest.approx(posterior["mu"].values.ravel()[:700].mean())
    assert table["ess_bulk"].item() > 0


def test_unequal_chains_are_cut_for_diagnostics_alone(rng):
    x = rng.normal(size=250)
    table = arviz_spin.summary(pd.DataFrame({"chain": [0] * 150 + [1] * 100, "x": x}))
    even = arviz_spin.summary(np.array([x[:100], x[150:]]))
    assert table[DIAGNOSTICS].equals(even[DIAGNOSTICS])
    assert table["mean"].item() == pytest.approx(x.mean())


def test_awkward_scalars_leave_the_rest_of_the_table(rng):
    x = rng.normal(size=(2, 200))
    data = {
        "x": x,
        "constant": np.full_like(x, 0.1),
        "flag": x > 0,
        "gap": np.where(x > 2, np.nan, x),
        "infinite": np.where(x > 2, np.inf, x),
        "huge": 1e200 * x,
    }
    table = arviz_spin.summary(data, prob=0.9)
    assert table.loc[["x"]].equals(arviz_spin.summary(x, prob=0.9))
    assert list(table.loc["constant"][:6]) == [0.1, 0, 0.1, 0.1, 0, 0]
    assert table.loc["flag", "mean"] == (x > 0).mean()
    assert table.loc["gap"].isna().all()
    assert np.isfinite(table.loc["infinite", ["spin90_lb", "spin90_ub"]]).all()
    assert_allclose(table.loc["huge"][:6], 1e200 * table.loc["x"][:6])
    skipped = arviz_spin.summary(data, "gap", skipna=True)
    assert skipped["sd"].item() == pytest.approx(x[x <= 2].std(ddof=1))


@pytest.mark.parametrize("keyword", ["circular", "circ_var_names"])
def test_angles_get_the_circular_mean_and_sd(keyword, rng):
    angles = rng.vonmises(np.pi, 10, (2, 500))
    row = arviz_spin.summary({"a": angles}, prob=0.9, **{keyword: ["a"]}).loc["a"]
    assert row["mean"] == pytest.approx(stats.circmean(angles, np.pi, -np.pi))
    assert row["sd"] == pytest.approx(stats.circstd(angles))
    assert row["spin90_lb"] > 2 > -2 > row["spin90_ub"]


def test_a_gap_gives_one_warning_that_points_to_hdr(rng):
    split = rng.normal(size=(2, 500)) + rng.choice([-5, 5], (2, 500))
    data = {"a": split, "whole": rng.standard_cauchy((2, 500)), "b": np.dstack([split, split])}
    with pytest.warns(SpinWarning, match=r"of 'a', 'b' spans.*hdr") as caught:
        arviz_spin.summary(data, prob=[0.3, 0.9])
    assert len(caught) == 1
    assert len(arviz_spin.summary(data, prob=0.3, kind="stats")) == 4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "most"}, "'all', 'stats', 'diagnostics'"),
        ({"ci_kind": "hpd"}, "'hdi', 'eti'"),
        ({"multimodal": True}, "call `hdr`"),
        ({"fmt": "tall"}, "'wide', 'long', 'xarray'"),
        ({"round_to": 1.5}, "number of decimals"),
        ({"method": "smooth", "hdi_method": "auto"}, "`hdi_method`"),
        ({"stat_focus": "median"}, "'stat_focus'.*'hdi_method'"),
        ({"labeller": "plain"}, "labellers"),
        ({"sample_dims": "draw", "dim": "draw"}, "only one"),
    ],
)
def test_bad_options(schools, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        arviz_spin.summary(schools, **options)
