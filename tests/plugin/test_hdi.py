"""az.hdi: our numbers in ArviZ's shape."""

import warnings
from importlib.metadata import version

import arviz as az
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import arviz_spin
from arviz_spin import SpinWarning
from arviz_spin.compat import is_legacy

pytestmark = pytest.mark.usefixtures("registered")
only_0 = pytest.mark.skipif(not is_legacy(), reason="ArviZ 0.23 only")
only_1 = pytest.mark.skipif(is_legacy(), reason="ArviZ 1.x only")

DRAWS = np.random.default_rng(1).exponential(size=(4, 120, 3))
FLAT = DRAWS.ravel()
ANGLES = np.random.default_rng(2).vonmises(np.pi, 4, (2, 200))
MULTIMODAL = {"multimodal": True} if is_legacy() else {"method": "multimodal"}


def assert_same_ends(found, expected):
    assert list(found.data_vars) == list(expected.data_vars)
    for name in expected.data_vars:
        assert_array_equal(found[name], expected[name])


def pooling(*dims):
    return {"input_core_dims": [dims]} if is_legacy() else {"dim": list(dims)}


@pytest.mark.parametrize("method", ["spin", "smooth", "empirical"])
def test_each_method_gives_our_numbers(fit, method):
    expected = arviz_spin.hdi(fit, method=method)
    assert_same_ends(az.hdi(fit, method=method), expected)
    with arviz_spin.use(method):
        assert_same_ends(az.hdi(fit), expected)
    assert (expected["mu"].values == az.hdi(fit)["mu"].values).all() == (method == "empirical")


@pytest.mark.parametrize(
    "pick",
    [
        lambda fit: (fit, {}),
        lambda fit: (fit.posterior, {}),
        lambda fit: (fit.posterior["theta"], {}),
        lambda fit: (fit.posterior["mu"].rename(None), {}),
        lambda fit: (fit.posterior["theta"].transpose("site", ...), {}),
        lambda fit: (fit, {"group": "posterior_predictive"}),
        lambda fit: (fit, {"var_names": ["~mu"], "coords": {"site": ["c", "a"]}}),
        lambda fit: (fit, {"var_names": "t", "filter_vars": "like", "coords": {"site": "b"}}),
        lambda fit: (fit, pooling("draw")),
        lambda fit: (fit, {"var_names": "theta", **pooling("site", "draw")}),
        lambda fit: (fit.posterior["theta"].stack(sample=["chain", "draw"]), pooling("sample")),
    ],
)
def test_labelled_output_is_arviz_own(fit, pick):
    data, keywords = pick(fit)
    found, own = az.hdi(data, 0.8, method="empirical", **keywords), az.hdi(data, 0.8, **keywords)
    xr.testing.assert_identical(found, own)


@pytest.mark.filterwarnings("ignore:hdi currently interprets 2d")
@pytest.mark.parametrize("shape", [(1440,), (36, 40), (3, 20, 24)])
@pytest.mark.parametrize("kind", [np.asarray, np.float32] if is_legacy() else [np.asarray, list])
def test_arrays_follow_arviz_conventions(shape, kind):
    draws = kind(FLAT.reshape(shape))
    found, own = az.hdi(draws, 0.5, method="empirical"), az.hdi(draws, 0.5)
    assert type(found) is type(own)
    assert found.shape == own.shape
    assert_array_equal(found, own)


@only_0
def test_the_warning_about_two_axes_is_arviz_own():
    arviz_spin.unregister()
    with pytest.warns(FutureWarning) as own:
        az.hdi(DRAWS[0])
    with arviz_spin.use(), pytest.warns(FutureWarning) as ours:
        ends = az.hdi(DRAWS[0])
    assert [(str(w.message), w.filename) for w in ours] == [(str(own[0].message), __file__)]
    assert_array_equal(ends, arviz_spin.hdi(DRAWS[0], axis=0))


@only_1
@pytest.mark.parametrize(("axis", "pooled"), [(1, 1), ([0, 1], (0, 1)), (None, (0, 1, 2))])
def test_axis(axis, pooled):
    assert_array_equal(az.hdi(DRAWS, method="spin", axis=axis), arviz_spin.hdi(DRAWS, axis=pooled))


@pytest.mark.parametrize(
    "options",
    [
        {"n_boot": 0},
        {"seed": 3, "workers": 1},
        {"bandwidth": 9},
        {"guard": False, "prob": 0.9001},
        {"bounds": (0, None)},
        {"prob": 0.6},
        {"hdi_prob": 0.6},
        {"ci_prob": 0.6},
    ],
)
def test_options_reach_the_estimator(options):
    expected = arviz_spin.hdi(FLAT, **options)
    assert (expected != arviz_spin.hdi(FLAT)).any()
    assert_array_equal(az.hdi(FLAT, method="spin", **options), expected)
    with arviz_spin.use():
        assert_array_equal(az.hdi(FLAT, **options), expected)


def test_the_default_probability_is_arviz_own():
    with az.rc_context({"stats.ci_prob": 0.7}):
        assert_array_equal(az.hdi(FLAT, method="spin"), arviz_spin.hdi(FLAT, 0.7))


def test_bounds_come_from_the_call_the_block_or_the_model(fit, model, bounds):
    expected = arviz_spin.hdi(fit, bounds=bounds)
    assert expected["tau"][0] == 0 < expected["twin"][0]
    for keywords in {"bounds": bounds}, {"model": model}:
        assert_same_ends(az.hdi(fit, method="spin", **keywords), expected)
        with arviz_spin.use(**keywords):
            assert_same_ends(az.hdi(fit), expected)
    with model:
        assert_same_ends(az.hdi(fit, method="spin"), expected)
        assert_same_ends(az.hdi(fit, method="spin", model=False), arviz_spin.hdi(fit, model=False))
        assert_array_equal(az.hdi(FLAT, method="spin"), arviz_spin.hdi(FLAT))
    found = az.hdi(fit, method="spin", bounds=arviz_spin.bounds_from_model(model))
    assert_same_ends(found, expected)


def test_a_call_wins_over_its_block(fit):
    with arviz_spin.use(bounds={"tau": (0, None), "twin": (0, None), "absent": (0, 1)}, n_boot=0):
        found = az.hdi(fit, bounds={"twin": (None, None)}, n_boot=7)
    assert_same_ends(found, arviz_spin.hdi(fit, bounds={"tau": (0, None)}, n_boot=7))


@pytest.mark.parametrize("sites", [["c", "a", "b"], ["b"], "c"])
def test_array_bounds_follow_a_selection(fit, model, bounds, sites):
    floors = xr.DataArray([0, 10, 20], {"site": list("abc")})
    for keywords in {"bounds": bounds}, {"model": model}, {"bounds": {"theta": (floors, None)}}:
        found = az.hdi(fit, method="spin", coords={"site": sites}, **keywords)["theta"]
        assert_array_equal(found[..., 0], floors.sel(site=sites))


def test_bounds_stay_out_of_the_log_likelihood(fit, model):
    expected = arviz_spin.hdi(fit, group="log_likelihood")
    for keywords in {"bounds": {"y": (0, None)}}, {"model": model}:
        with arviz_spin.use(**keywords):
            assert_same_ends(az.hdi(fit, group="log_likelihood"), expected)
            assert (az.hdi(fit, group="posterior_predictive")["y"][:, 0] == 0).all()


def test_a_bare_array_is_not_the_variable_x():
    with arviz_spin.use(bounds={"x": (0, None)}):
        assert (az.hdi(DRAWS if is_legacy() else DRAWS.transpose(0, 2, 1)) > 0).all()


def test_a_blocks_pair_does_not_hide_names_that_a_bare_array_lacks():
    with arviz_spin.use(bounds=(0, None)), pytest.raises(TypeError, match="goes by name"):
        az.hdi(FLAT, bounds={"tau": (0, None)})


def test_circular():
    draws = xr.Dataset(dict.fromkeys(("phi", "line"), (("chain", "draw"), ANGLES)))
    arc = arviz_spin.hdi(ANGLES, circular=True)
    assert arc[0] > 0 > arc[1]
    assert_array_equal(az.hdi(ANGLES.ravel(), method="spin", circular=True), arc)
    assert_array_equal(az.hdi(draws, method="spin", circular=True)["line"], arc)
    with warnings.catch_warnings(action="ignore", category=SpinWarning):
        expected = arviz_spin.hdi(draws, circular=["phi"])
        assert_same_ends(az.hdi(draws, method="spin", circular=["phi"]), expected)
        with arviz_spin.use(circular=["phi"], bounds={"phi": (-4, 4)}):
            assert_same_ends(az.hdi(draws), expected)


def test_skipna():
    holed = np.append(FLAT, np.nan)
    assert np.isnan(az.hdi(holed, method="spin")).all()
    assert_array_equal(az.hdi(holed, method="spin", skipna=True), arviz_spin.hdi(FLAT))
    with arviz_spin.use(skipna=True):
        assert_array_equal(az.hdi(holed), arviz_spin.hdi(FLAT))


def test_lazy_draws_stay_lazy(fit, model):
    dask = pytest.importorskip("dask")

    def refuse(*args, **keywords):
        raise AssertionError("computed")

    lazy = fit.posterior["tau"].chunk(draw=100).to_dataset()
    with dask.config.set(scheduler=refuse):
        found = az.hdi(lazy, method="spin", model=model)
    assert_array_equal(found["tau"], arviz_spin.hdi(fit, model=model)["tau"])


def test_multimodal_intervals_stay_arviz_own():
    draws = np.random.default_rng(0).normal([[0], [9]], 1, (2, 300)).ravel()
    own = az.hdi(draws, **MULTIMODAL)
    assert own.shape == (2, 2)
    with arviz_spin.use(bounds=(-9, None)):
        assert_array_equal(az.hdi(draws, **MULTIMODAL), own)
        with pytest.raises(TypeError, match="'n_boot' would be ignored"):
            az.hdi(draws, n_boot=3, **MULTIMODAL)


@only_0
def test_our_methods_refuse_multimodal():
    with pytest.raises(ValueError, match=r"arviz_spin\.hdr"):
        az.hdi(FLAT, method="spin", multimodal=True)


@only_1
def test_nearest_can_still_be_chosen_in_a_block(fit):
    tau = fit.posterior["tau"]
    own = az.hdi(tau)
    with arviz_spin.use():
        assert_array_equal(az.hdi(tau, method="nearest"), own)
        assert_array_equal(tau.azstats.hdi(method="nearest"), own)
        if version("arviz-stats") >= "1.3.3":  # Early releases refuse a probability of 1.
            assert_array_equal(az.hdi(tau, 1), [tau.min(), tau.max()])


@only_1
def test_accessors_and_groups(fit, bounds):
    expected = arviz_spin.hdi(fit, bounds=bounds)
    assert_same_ends(fit.azstats.hdi(method="spin", bounds=bounds), expected)
    with arviz_spin.use(bounds=bounds):
        assert_same_ends(fit.posterior.dataset.azstats.hdi(), expected)
    by_site = az.hdi(fit.posterior["theta"].groupby("site"), method="spin")
    assert_array_equal(by_site, arviz_spin.hdi(fit)["theta"])


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"method": "spni"}, ValueError, "Unknown method 'spni'.*'spin'"),
        ({"method": "spin", "bonds": (0, 1)}, TypeError, "Unknown keyword 'bonds'.*'bounds'"),
        ({"bounds": (0, None)}, TypeError, 'pass method="spin"'),
        ({"method": "spin", "bounds": {"tua": (0, None)}}, (ValueError, TypeError), "`bounds`"),
        ({"method": "spin", "circular": ["tua"]}, ValueError, "`circular`"),
        ({"method": "spin", "bounds": (5, None)}, ValueError, "below its lower bound"),
        ({"method": "spin", "model": "mine"}, TypeError, "pymc.Model"),
        ({"method": "spin", "prob": 0.5, "hdi_prob": 0.6}, ValueError, "differ"),
    ],
)
def test_bad_input(fit, keywords, error, words):
    for data in fit, FLAT:
        with pytest.raises(error, match=words):
            az.hdi(data, **keywords)


def test_one_warning_names_all_variables(fit):
    with pytest.warns(SpinWarning) as caught:
        az.hdi(fit, method="spin", coords={"draw": [0, 1, 2]})
    [warning] = caught
    assert "Too few draws of 'mu', 'tau', 'twin', 'theta' for" in str(warning.message)
    assert warning.filename == __file__
