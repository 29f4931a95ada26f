"""Weights on draws, as users pass them."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import arviz_spin
from arviz_spin import SpinWarning, compat, eti, hdi, hdi_mcse, hdr, summary

METHODS = ["spin", "smooth", "empirical"]
FUNCTIONS = [hdi, eti, hdr, hdi_mcse]
# Draws of N(0, 2), and log weights that make them N(1, 1).
X = np.random.default_rng(0).normal(0, 2, (4, 5000))
LOG_W = X**2 / 8 - (X - 1) ** 2 / 2
W = np.exp(LOG_W)
TRUTH = stats.norm(1).interval(0.9)


def fit(**variables):
    dims = ("chain", "draw", "obs")
    data = xr.Dataset({name: (dims[: np.ndim(x)], x) for name, x in variables.items()})
    return data.assign_coords({dim: np.arange(size) for dim, size in data.sizes.items()})


@pytest.mark.parametrize("method", METHODS)
def test_importance_weights_give_the_target(method):
    assert_allclose(hdi(X, 0.9, method=method, weights=W), TRUTH, atol=0.08)


def test_every_function_uses_them():
    assert_allclose(eti(X, 0.9, weights=W), TRUTH, atol=0.04)
    assert_allclose(hdr(X, 0.9, weights=W), [TRUTH], atol=0.06)
    two_modes = np.exp(X**2 / 8) * (stats.norm.pdf(X, -2, 0.3) + stats.norm.pdf(X, 2, 0.3))
    expected = [stats.norm(mode, 0.3).interval(0.9) for mode in (-2, 2)]
    assert_allclose(hdr(X, 0.9, weights=two_modes), expected, atol=0.05)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_scale_changes_nothing(function):
    expected = function(X, [0.5, 0.9], weights=W)
    for options in (
        {"weights": W * 1e-290},
        {"weights": W * 1e300},
        {"log_weights": LOG_W - 1e5},
        {"log_weights": LOG_W + 2000},
    ):
        assert_allclose(function(X, [0.5, 0.9], **options), expected, rtol=1e-6)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_equal_weights_give_the_unweighted_result(function):
    assert_array_equal(function(X, 0.9, weights=np.full(X.shape, 0.3)), function(X, 0.9))


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("own", [False, True])
def test_a_draw_of_weight_zero_does_not_exist(function, own):
    x, w = np.abs(X[0]), W[0]
    more = np.insert(x, [3, 50, 50], [np.nan, -5, np.inf]), np.insert(w, [3, 50, 50], 0)
    x2, w2 = (np.array([each, each]) for each in more)
    found = function(x2, 0.9, axis=1, weights=w2 if own else w2[0], bounds=(0, None))
    assert_allclose(found[1], function(x, 0.9, weights=w, bounds=(0, None)))


def test_nan_with_weight_spoils_its_scalar_unless_skipped():
    x = np.append(X[0], np.nan)
    assert np.isnan(hdi(x, 0.9, weights=np.append(W[0], 1))).all()
    assert_allclose(
        hdi(x, 0.9, weights=np.append(W[0], 1), skipna=True), hdi(X[0], 0.9, weights=W[0])
    )


def test_repeat_counts_stand_for_repeated_draws(rng):
    x, counts = rng.gamma(3, size=1003), rng.geometric(0.4, 1003)
    options = {"prob": [0.5, 0.9], "method": "empirical"}
    assert_array_equal(hdi(x, weights=counts, **options), hdi(x.repeat(counts), **options))


@pytest.mark.parametrize("method", ["spin", "smooth"])
def test_bounds_masses_counts_and_angles(method, rng):
    options = {"prob": 0.9, "method": method}
    x = rng.exponential(2, 20_000)
    lower, upper = hdi(x, log_weights=-x / 2, bounds=(0, None), **options)
    assert (lower, upper) == (0, pytest.approx(np.log(10), abs=0.06))
    with pytest.raises(ValueError, match="below its lower bound"):
        hdi(x, log_weights=-x / 2, bounds=(0.01, None), **options)

    lower, upper = hdi(np.maximum(X, 0.3), weights=W, **options)
    assert (lower, upper) == (0.3, pytest.approx(stats.norm(1).ppf(0.9), abs=0.05))

    k = rng.integers(0, 11, 20_000)
    for scale in 1, 0.37:
        found = hdi(k * scale, 0.85, method=method, weights=stats.binom.pmf(k, 10, 0.5))
        assert_array_equal(found, np.array([3, 7]) * scale)

    angles = rng.uniform(0, 2 * np.pi, 20_000)
    found = hdi(angles, log_weights=-10 * np.cos(angles), circular=True, **options)
    assert_allclose(found, np.array([1, -1]) * (np.pi - stats.vonmises(10).ppf(0.95)), atol=0.04)


def test_every_way_to_pass_them():
    expected = hdi(X, 0.9, weights=W)
    data = fit(x=X, w=W)
    shuffled = data.to_dataframe().reset_index().sample(frac=1, random_state=0)
    with_stats = {"posterior": fit(x=X), "sample_stats": fit(lw=LOG_W)}
    for found in (
        hdi(data, 0.9, weights="w"),
        hdi({"x": X, "w": W}, 0.9, weights="w"),
        hdi(data[["x"]], 0.9, weights=W.tolist()),
        hdi(data[["x"]], 0.9, weights=data["w"].T[::-1]),
        hdi(data[["x"]], 0.9, weights=data["w"].stack(__sample__=("chain", "draw"))),
        hdi(data[["x"]].stack(sample=("draw", "chain")), 0.9, weights=data["w"]),
        hdi({"x": X.T}, 0.9, axis=(1, 0), weights=W.T),
        hdi(with_stats, 0.9, log_weights="lw"),
        hdi(shuffled, 0.9, weights="w"),
        hdi(shuffled.drop(columns="w"), 0.9, weights=shuffled["w"].to_numpy()),
        hdi(shuffled.drop(columns="w"), 0.9, weights=shuffled["w"].sort_index()),
    ):
        assert list(found) == ["x"]
        assert_allclose(found["x"], expected)
    assert_allclose(hdi(X.T, 0.9, axis=(1, 0), weights=W.T), expected)


def test_they_follow_a_selection_and_unequal_chains():
    data = fit(x=X, w=W)
    second = hdi(X[1], 0.9, weights=W[1])
    assert_allclose(hdi(data, 0.9, weights="w", coords={"chain": 1})["x"], second)
    assert_allclose(hdi(data, 0.9, weights="w", dim="draw")["x"][1], second)
    short = data.to_dataframe()[:7000]
    expected = hdi(X.ravel()[:7000], 0.9, weights=W.ravel()[:7000])
    assert_allclose(hdi(short, 0.9, weights="w")["x"], expected)


@pytest.mark.parametrize("chunks", [None, {"obs": 2}, {"draw": 1000}])
def test_each_scalar_may_have_its_own(chunks):
    means = np.array([-1, 0, 1])
    x = X[..., None] + 0 * means
    data = fit(x=x, lw=x**2 / 8 - (x - means) ** 2 / 2)
    data = data.chunk(chunks) if chunks else data
    found = hdi(data, 0.9, log_weights="lw")["x"]
    assert (found.chunks is None) == (chunks is None)
    assert_allclose(found, np.transpose(stats.norm(means).interval(0.9)), atol=0.06)
    assert_allclose(found[2], hdi(X, 0.9, weights=W))
    assert_allclose(hdi(data[["x"]], 0.9, weights=W)["x"][0], found[2])
    with pytest.raises(ValueError, match="'mu' lacks"):
        hdi(data.assign(mu=data["x"][..., 0]), 0.9, log_weights="lw")
    with pytest.raises(ValueError, match="'mu' lacks"):
        hdi(data.assign(mu=fit(mu=X)["mu"]), 0.9, log_weights="lw", var_names="mu")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": -W}, "no weight. For logarithms"),
        ({"weights": np.where(X > 5, np.nan, W)}, "holds nan"),
        ({"log_weights": np.where(X > 5, np.inf, W)}, "holds inf"),
        ({"weights": 0 * W}, "above zero to 0"),
        ({"log_weights": W - np.inf}, "above zero to 0"),
        ({"weights": W.T}, "one weight for each draw"),
        ({"weights": W[0]}, "one weight for each draw"),
        ({"weights": True}, "one weight for each draw"),
        ({"weights": W.astype(str)}, "must hold numbers"),
        ({"weights": "v"}, "Unknown name"),
        ({"weights": fit(w=W)["w"][:, 1:]}, "does not match"),
        ({"weights": W, "log_weights": W}, "not both"),
    ],
)
def test_bad_weights(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        hdi(fit(x=X), **options)


@pytest.mark.parametrize("function", [arviz_spin.spin, arviz_spin.plot_weights])
def test_what_cannot_use_them_refuses(function):
    with pytest.raises(TypeError, match="cannot use `weights`"):
        function(X, weights=W)


@pytest.mark.parametrize("sharpness", [3, 1e6])
def test_a_few_heavy_draws_bring_a_warning(sharpness):
    with pytest.warns(SpinWarning) as caught:
        ends = hdi(X, 0.9, log_weights=sharpness * X)
    assert "nearly all the weight" in str(caught[0].message)
    assert ends[1] <= X.max()


def test_the_summary_is_weighted():
    (row,) = summary({"x": X}, prob=0.9, weights=W).to_dict("records")
    assert list(row) == [
        "mean",
        "sd",
        "spin90_lb",
        "spin90_ub",
        "mcse_lb",
        "mcse_ub",
        "ess_weights",
        "r_hat",
    ]
    assert row["mean"] == pytest.approx(np.average(X, weights=W))
    assert row["sd"] ** 2 == pytest.approx(np.cov(X.ravel(), aweights=W.ravel()))
    assert row["ess_weights"] == pytest.approx(W.sum() ** 2 / (W**2).sum())
    assert_allclose([row["spin90_lb"], row["spin90_ub"]], hdi(X, 0.9, weights=W))
    assert_allclose([row["mcse_lb"], row["mcse_ub"]], hdi_mcse(X, 0.9, weights=W))


def test_plots_are_weighted():
    import matplotlib.pyplot as plt

    from tests.plots.reading import bars

    ends = hdi(X, 0.9, weights=W)
    ax = arviz_spin.plot_forest({"x": X, "w": W}, prob=[0.9], weights="w")
    assert_allclose(bars(ax, "x"), [ends])
    band = arviz_spin.plot_band([0, 1], np.stack([X, X], -1), 0.9, weights=W)
    heights = band.collections[0].get_paths()[0].vertices[:, 1]
    assert_allclose([heights.min(), heights.max()], ends)
    assert W[band.lines[0].get_ydata()[0] > X].sum() / W.sum() == pytest.approx(0.5, abs=1e-3)
    plt.close("all")


def test_arviz_psis_weights_give_the_leave_one_out_posterior(rng):
    import arviz as az

    y = np.array([-0.6, 0.1, 0.4, 0.9, 2.2, -0.2, 0.5, 1.1])
    mu = rng.normal(y.mean(), len(y) ** -0.5, (4, 2500, 1))
    data = fit(mu=mu + 0 * y, log_lik=stats.norm.logpdf(y, mu))
    with warnings.catch_warnings(action="ignore"):
        if compat.is_legacy():
            log_weights = az.psislw(-data["log_lik"].stack(__sample__=("chain", "draw")))[0]
        else:
            log_weights = data["log_lik"].azstats.psislw(r_eff=1)[0]
    found = hdi(data["mu"], 0.9, method="smooth", log_weights=log_weights)
    exact = stats.norm((y.sum() - y) / 7, 7**-0.5).interval(0.9)
    assert_allclose(found, np.transpose(exact), atol=0.04)


def test_a_real_nested_sampling_run():
    dynesty = pytest.importorskip("dynesty")

    def log_likelihood(point):
        return -((point[0] - 1) ** 2) / 2 - point[1]

    sampler = dynesty.NestedSampler(
        log_likelihood, lambda u: 20 * u - (10, 0), 2, nlive=600, rstate=np.random.default_rng(0)
    )
    sampler.run_nested(print_progress=False)
    run = sampler.results
    options = {"axis": 0, "log_weights": run.logwt, "bounds": ([-10, 0], [10, 20])}
    found, errors = (f(run.samples, 0.9, **options) for f in (hdi, hdi_mcse))
    assert (np.abs(found - [TRUTH, (0, np.log(10))]) <= 3 * errors).all()
    assert errors.max() < 0.12


def test_a_series_of_a_frame_is_matched_by_its_index():
    frame = pd.DataFrame({"x": X[0]})
    found = hdi(frame, 0.9, weights=pd.Series(W[0])[::-1])["x"]
    assert_allclose(found, hdi(X[0], 0.9, weights=W[0]))


def test_a_list_of_weighted_chains_warns(tmp_path, rng):
    np.savetxt(tmp_path / "a.txt", rng.normal(size=(400, 2)), header=".log_weight x", comments="")
    x = arviz_spin.read_draws(tmp_path / "a.txt")["x"]
    for data in [x[0, :200], x[0, 200:]], {"x": x, "y": x.values}:
        with pytest.warns(arviz_spin.SpinWarning, match="weights that come with"):
            arviz_spin.hdi(data)


def test_a_fit_s_variable_that_looks_like_weights(rng):
    x, dims = rng.normal(size=(4, 100, 2)), ("chain", "draw", "k")
    draws = xr.Dataset({"weights": (dims, x), "weight": (dims[:2], x[..., 0])})
    arviz_spin.hdi(draws)
    with pytest.warns(arviz_spin.SpinWarning, match="log_weights='log_weight'"):
        arviz_spin.hdi(draws.rename(weight="log_weight"), var_names="weights")


def test_the_prior_has_no_part_in_the_posterior_s_weights(rng):
    draws = xr.Dataset({"x": (("chain", "draw"), rng.normal(size=(4, 100)))})
    fit = {"prior": draws, "sample_stats": draws.rename(x="log_weight")}
    assert arviz_spin.hdi(fit, group="prior").equals(arviz_spin.hdi(draws))
    with pytest.raises(ValueError, match="Unknown name"):
        arviz_spin.hdi(fit, group="prior", log_weights="log_weight")
