"""A block or a model reaches calls that it was not meant for."""

import warnings

import arviz as az
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import arviz_spin
from arviz_spin import SpinWarning
from arviz_spin.compat import DataTree, is_legacy

only_1 = pytest.mark.skipif(is_legacy(), reason="ArviZ 1.x only")

SAMPLE = ("chain", "draw")
EXACT = {"kind": "stats", "round_to": "none"}
WAITS = np.random.default_rng(0).exponential(size=(2, 300))
NORMAL = np.random.default_rng(1).normal(size=(2, 300))


def dataset(**draws):
    variables = {name: (SAMPLE, values) for name, values in draws.items()}
    return xr.Dataset(variables, {"chain": [0, 1], "draw": np.arange(300)})


def as_fit(**groups):
    return az.InferenceData(**groups) if is_legacy() else DataTree.from_dict(groups)


@pytest.mark.parametrize("pair", [(0, 1), (None, 0), ([-9, -9, -9], None)])
def test_a_bound_that_does_not_fit_is_left_out_for_that_variable(pair):
    draws = dataset(p=NORMAL, tau=WAITS, q=NORMAL)
    expected = arviz_spin.hdi(draws, bounds={"tau": (0, None)}).to_array()
    with arviz_spin.use(bounds={"p": pair, "q": pair, "tau": (0, None)}):
        with pytest.warns(SpinWarning, match="`bounds`, which the draws of 'p', 'q' do") as caught:
            ends = az.hdi(draws)
        with pytest.warns(SpinWarning, match="`bounds`"):
            table = az.summary(draws, **EXACT)
        with pytest.raises(ValueError, match="'p'"):
            az.hdi(draws, bounds={"p": pair})
    assert sum(each.category is SpinWarning for each in caught) == 1
    assert_array_equal(np.vstack(list(ends.values())), expected)
    assert_array_equal(table.iloc[:, 2:], expected)


@pytest.mark.parametrize(("past", "fits"), [(1e-9, True), (1e-3, False)])
def test_a_block_allows_for_rounding_as_a_call_does(past, fits):
    waits = WAITS - WAITS.min() - past
    waits[0, 0] = np.nan
    expected = arviz_spin.hdi(waits, skipna=True, bounds=(0, None) if fits else None)
    with (
        arviz_spin.use(bounds=(0, None), skipna=True),
        warnings.catch_warnings(record=True) as seen,
    ):
        warnings.simplefilter("always", SpinWarning)
        assert_array_equal(az.hdi(dataset(w=waits))["w"], expected)
    assert any(warning.category is SpinWarning for warning in seen) != fits


def test_warnings_of_one_kind_become_one_whatever_the_names():
    names = ["it's", "a \"b\", 'c'", "back\\slash", "{braces}"]
    with arviz_spin.use(bounds=(0, None)), pytest.warns(SpinWarning) as caught:
        az.hdi(dataset(**dict.fromkeys(names, NORMAL)))
    assert [str(warning.message) for warning in caught if warning.category is SpinWarning] == [
        f"Left out the block's `bounds`, which the draws of {repr(names)[1:-1]} do not fit."
    ]


def test_one_pair_is_left_out_for_a_bare_array():
    with arviz_spin.use(bounds=(0, None)), pytest.warns(SpinWarning, match="without a name"):
        assert_array_equal(az.hdi(NORMAL.ravel()), arviz_spin.hdi(NORMAL))


def test_a_log_likelihood_taken_out_of_its_fit():
    fit = as_fit(log_likelihood=dataset(y=-WAITS))
    with arviz_spin.use(bounds={"y": (0, None)}), pytest.warns(SpinWarning, match="'y'"):
        ends = az.hdi(fit.log_likelihood["y"])
    assert_array_equal(ends["y"] if is_legacy() else ends, arviz_spin.hdi(-WAITS))


@pytest.mark.parametrize("group", ["log_likelihood", "log_prior", "unconstrained_posterior"])
@pytest.mark.parametrize(
    "block", [{"bounds": {"tau": (0, None)}}, {"bounds": (0, None)}, {"circular": True}]
)
@pytest.mark.filterwarnings("ignore:.*not defined in the InferenceData scheme")
@pytest.mark.filterwarnings("ignore:Selecting first found group")
def test_groups_of_other_quantities_by_every_route(group, block):
    fit = as_fit(
        posterior=dataset(tau=WAITS), **{group: dataset(tau=WAITS + 3 * ("circular" in block))}
    )
    expected, earlier = arviz_spin.hdi(fit, group=group)["tau"], (az.hdi, az.summary)
    with arviz_spin.use(**block):
        for hdi, summary in earlier, (az.hdi, az.summary):
            assert_array_equal(hdi(fit, group=group)["tau"], expected)
            assert_array_equal(summary(fit, group=group, **EXACT).iloc[0, 2:], expected)
        if not is_legacy():
            assert_array_equal(fit.azstats.hdi(group=group)["tau"], expected)
            assert_array_equal(fit[group].azstats.hdi(group=group)["tau"], expected)


@only_1
def test_each_of_several_groups_gets_its_own_bounds():
    fit = as_fit(posterior=dataset(tau=WAITS), log_prior=dataset(tau=WAITS))
    groups = ["posterior", "log_prior"]
    own = az.hdi(fit, group=groups)
    with arviz_spin.use(bounds={"tau": (0, None)}):
        for ends in az.hdi(fit, group=groups), fit.azstats.hdi(group=groups):
            assert_array_equal(ends["posterior/tau"], arviz_spin.hdi(WAITS, bounds=(0, None)))
            assert_array_equal(ends["log_prior/tau"], arviz_spin.hdi(WAITS))
    with arviz_spin.use("empirical"):
        xr.testing.assert_identical(az.hdi(fit, group=groups), own)


def test_a_circular_block_leaves_out_what_cannot_be_angles():
    draws = dataset(phi=np.pi + NORMAL / 2, price=100 + 5 * NORMAL)
    with arviz_spin.use(circular=True):
        with pytest.warns(SpinWarning, match="`circular`, which the draws of 'price' do"):
            ends = az.hdi(draws)
        with pytest.warns(SpinWarning, match="`circular`"):
            bounded = az.hdi(WAITS.ravel(), bounds=(0, None))
    assert_array_equal(ends["phi"], arviz_spin.hdi(draws["phi"], circular=True))
    assert_array_equal(ends["price"], arviz_spin.hdi(draws["price"]))
    assert_array_equal(bounded, arviz_spin.hdi(WAITS, bounds=(0, None)))


def test_a_model_that_the_draws_contradict(model, tmp_path):
    draws = dataset(tau=NORMAL, theta=NORMAL)
    with model, arviz_spin.use():
        assert_array_equal(az.hdi(draws)["tau"], arviz_spin.hdi(NORMAL))
        draws.to_netcdf(tmp_path / "draws.nc")
        with xr.open_dataset(tmp_path / "draws.nc") as unread, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Left out the model's bounds", SpinWarning)
            assert_array_equal(az.hdi(unread)["tau"], arviz_spin.hdi(NORMAL))


def test_a_single_draw():
    one = dataset(tau=WAITS).isel(chain=[0], draw=[0])
    with arviz_spin.use():
        assert_array_equal(az.hdi(np.array([2.0])), [2, 2])
        assert_array_equal(az.hdi(one)["tau"], [WAITS[0, 0]] * 2)


def test_durations_stay_arviz_own():
    draws = dataset(wait=(WAITS * 1e9).astype("timedelta64[ns]"))
    own = az.hdi(draws)
    with arviz_spin.use(), pytest.warns(SpinWarning, match="ArviZ's own intervals"):
        xr.testing.assert_identical(az.hdi(draws), own)
    seconds = draws / np.timedelta64(1, "s")
    with arviz_spin.use():
        assert_array_equal(az.hdi(seconds)["wait"], arviz_spin.hdi(seconds)["wait"])


def test_numbers_held_as_objects():
    with arviz_spin.use():
        assert_array_equal(az.hdi(dataset(w=WAITS.astype(object)))["w"], arviz_spin.hdi(WAITS))


@pytest.fixture
def moved():
    """A model whose bound has changed since the fit, and that fit."""
    pm = pytest.importorskip("pymc")
    with pm.Model() as model:
        floor = pm.Data("floor", 3.0)
        pm.Deterministic("double", 2 * pm.TruncatedNormal("wait", lower=floor))
        pm.set_data({"floor": 2.999})
    draws = dataset(wait=3 + WAITS, double=6 + 2 * WAITS)
    return model, as_fit(posterior=draws, constant_data=xr.Dataset({"floor": 3.0}))


def test_a_model_counts_with_the_data_of_the_fit(moved):
    model, fit = moved
    with arviz_spin.use(model=model):
        assert_array_equal(az.summary(fit, **EXACT).iloc[:, 2], [3, 6])
        assert az.hdi(fit, var_names="wait")["wait"][0] == 3
        assert is_legacy() or fit.azstats.hdi()["double"][0] == 6


def test_fits_to_different_data_do_not_share_a_bound(moved):
    model, fit = moved
    other = as_fit(posterior=dataset(wait=3 + WAITS), constant_data=xr.Dataset({"floor": 2.0}))

    def lower_ends(*fits):
        with arviz_spin.use(model=model):
            if is_legacy():
                [ax] = az.plot_forest(list(fits), var_names="wait", combined=True, quartiles=False)
                return [each.get_segments()[0][0, 0] for each in ax.collections]
            plots = az.plot_forest(
                dict(zip("ab", fits, strict=True)), var_names="wait", combined=True
            )
            return [line.get_xdata()[0] for line in plots.viz["twig"]["wait"].values]

    assert lower_ends(fit, fit) == [3, 3]
    assert lower_ends(fit, other) == [arviz_spin.hdi(3 + WAITS)[0]] * 2


def test_bambi_calls_a_difference_of_probabilities_p_too():
    bambi = pytest.importorskip("bambi")
    data = pd.DataFrame({"x": NORMAL[0, :20], "y": np.arange(20) % 2})
    model = bambi.Model("y ~ x", data, family="bernoulli")
    model.build()
    draws = dataset(Intercept=NORMAL / 3, x=NORMAL[::-1] / 3)
    fit = as_fit(posterior=draws, observed_data=xr.Dataset({"y": data["y"].rename_axis("__obs__")}))
    low, high = (1 / (1 + np.exp(-draws["Intercept"] - x * draws["x"])) for x in (0, 1))
    with (
        arviz_spin.use(bounds={"p": (0, 1)}, model=model),
        pytest.warns(SpinWarning, match="`bounds`, which the draws of 'p' do"),
    ):
        found = bambi.interpret.comparisons(model, fit, {"x": [0.0, 1.0]}, prob=0.9)
    ends = getattr(found, "summary", found).filter(regex="^(lower|upper)_")
    np.testing.assert_allclose(ends, [arviz_spin.hdi(high - low, 0.9)] * len(data))
