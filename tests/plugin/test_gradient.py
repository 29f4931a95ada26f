"""The methods "gradient" and "auto" inside ArviZ."""

import arviz as az
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import arviz_spin
from arviz_spin.compat import is_legacy

PROB = 0.9
SPELLED = {"hdi_prob" if is_legacy() else "ci_prob": PROB}


def as_fit(**groups):
    return az.InferenceData(**groups) if is_legacy() else xr.DataTree.from_dict(groups)


@pytest.fixture(scope="module")
def fit():
    """Standard normal draws, with their gradients stored."""
    x = np.random.default_rng(1).normal(size=(3, 400, 3))
    sample, labels = ("chain", "draw"), {"chain": [0, 1, 2], "draw": np.arange(400)}
    posterior = xr.Dataset(
        {"mu": (sample, x[..., 0]), "theta": ((*sample, "site"), x[..., 1:])},
        {**labels, "site": ["a", "b"]},
    )
    dims = (*sample, "unconstrained_parameter")
    stats = xr.Dataset({"unconstrained_draw": (dims, x), "gradient": (dims, -x)}, labels)
    return as_fit(posterior=posterior, sample_stats=stats, prior=posterior * 2)


def ours(fit, method="gradient", **options):
    return arviz_spin.hdi(fit, PROB, method=method, **options)


def one_warning(reason, function):
    with pytest.warns(arviz_spin.SpinWarning, match=reason) as caught:
        result = function()
    assert [each.category for each in caught].count(arviz_spin.SpinWarning) == 1
    return result


@pytest.mark.usefixtures("registered")
def test_asked_for_in_a_call(fit):
    assert_allclose(az.hdi(fit, PROB, method="gradient")["theta"], [[-1.645, 1.645]] * 2, atol=0.03)
    table = az.summary(fit, hdi_method="gradient", round_to="none", kind="stats", **SPELLED)
    assert_allclose(table.filter(like="hdi").loc["mu"], ours(fit)["mu"])


@pytest.fixture
def counted(fit):
    """The fit with lazy gradients, and a list that grows each time that they are read."""
    pytest.importorskip("dask")
    reads = []

    def read(block):
        reads.append(block.size)
        return block

    stats = fit.sample_stats.copy()
    lazy = stats["gradient"].chunk()
    stats["gradient"] = lazy.copy(data=lazy.data.map_blocks(read, meta=np.empty((0, 0, 0))))
    return as_fit(posterior=fit.posterior, sample_stats=stats), reads


@pytest.mark.usefixtures("registered")
def test_gradients_are_read_once_for_a_call(counted):
    fit, reads = counted
    az.hdi(fit, method="gradient")
    az.summary(fit, hdi_method="gradient", kind="stats")
    assert reads == [fit.sample_stats["gradient"].size] * 2


def test_selections(fit):
    chosen = {"coords": {"chain": [2, 0], "site": ["b"]}, "var_names": ["theta"]}
    by_chain = {"input_core_dims": [["draw"]]} if is_legacy() else {"dim": "draw"}
    with arviz_spin.use("gradient"):
        assert_allclose(az.hdi(fit, PROB, **chosen)["theta"], ours(fit, **chosen)["theta"])
        assert_allclose(az.hdi(fit, PROB, **by_chain)["mu"], ours(fit, dim="draw")["mu"])


@pytest.mark.parametrize(("combined", "method"), [(True, "auto"), (False, "gradient")])
def test_a_forest_plot(fit, combined, method):
    import matplotlib.pyplot as plt

    options = SPELLED if is_legacy() else {"ci_probs": [0.5, PROB], "backend": "matplotlib"}
    with arviz_spin.use(method):
        az.plot_forest(fit, var_names=["mu"], combined=combined, **options)
    drawn = [line.get_xdata() for axes in plt.gcf().axes for line in axes.lines]
    for lines in (each for axes in plt.gcf().axes for each in axes.collections):
        drawn += [segment[:, 0] for segment in getattr(lines, "get_segments", list)()]
    expected = np.atleast_2d(ours(fit, dim=None if combined else "draw")["mu"])
    if is_legacy() and not combined:  # It passes on one chain at a time.
        expected = [ours(fit, coords={"chain": [chain]})["mu"] for chain in range(3)]
    for ends in expected:
        assert any(len(each) == 2 and np.allclose(each, ends) for each in drawn)


def test_a_plot_of_densities_has_its_gradients(fit):
    with arviz_spin.use("gradient"):  # A warning would fail the test.
        plot = az.plot_posterior if is_legacy() else az.plot_dist
        assert plot(fit) is not None


def test_draws_without_gradients(fit):
    bare = fit.posterior["mu"].values.ravel()
    for data, options, reason in [
        (bare, {}, "without a name"),
        (fit, {"group": "prior"}, "other than the posterior"),
        (as_fit(posterior=fit.posterior["theta"].to_dataset()), {}, "add_gradients"),
    ]:
        with arviz_spin.use("smooth"):
            expected = az.hdi(data, PROB, **options)
        with arviz_spin.use("gradient"):
            ends = one_warning(reason, lambda: az.hdi(data, PROB, **options))  # noqa: B023
            with pytest.raises(ValueError, match=reason):
                az.hdi(data, PROB, method="gradient", **options)
            asked = az.hdi(data, PROB, method="auto", **options)
        with arviz_spin.use("auto"):
            quiet = az.hdi(data, PROB, **options)
        for result in ends, asked, quiet:
            (assert_allclose if data is bare else xr.testing.assert_equal)(result, expected)


def test_several_fits_are_not_given_the_gradients_of_the_first(fit):
    fits = [fit, fit] if is_legacy() else {"one": fit, "two": fit}
    with arviz_spin.use("gradient"):
        one_warning("several fits", lambda: az.plot_forest(fits, combined=True))


@pytest.mark.parametrize("method", ["gradient", "auto"])
def test_a_fallback_is_one_warning_for_a_table(fit, method):
    stats = fit.sample_stats.copy()
    stats["diverging"] = fit.posterior["mu"] > 1
    diverged = as_fit(posterior=fit.posterior, sample_stats=stats)
    with arviz_spin.use(method):
        one_warning("diverged", lambda: az.summary(diverged, kind="stats"))


def ends_of(draws, **options):
    """The ends that `az.hdi` gives for one variable, whichever container it puts them in."""
    ends = az.hdi(draws, PROB, **options)
    return np.ravel(ends.to_dataarray() if isinstance(ends, xr.Dataset) else ends)


def contrast(fit):
    """A standard normal quantity that is none of the fit's variables."""
    return (fit.posterior["mu"] - fit.posterior["theta"].sel(site="a", drop=True)) / 2**0.5


@pytest.mark.parametrize("method", ["auto", "gradient"])
def test_a_block_lends_its_fits_gradients_and_reads_them_once(counted, method):
    fit, reads = counted
    derived, expected = contrast(fit), [-1.645, 1.645]
    stacked = {"input_core_dims": [["sample"]]} if is_legacy() else {"dim": "sample"}
    named = {"d": derived.values} if is_legacy() else derived.rename("d")
    with arviz_spin.use(method, fit=fit):
        results = [
            ends_of(derived),
            ends_of(derived.rename("mu").isel(chain=[2, 0, 1])),
            ends_of(derived.stack(sample=["draw", "chain"]), **stacked),
            ends_of(derived.values.ravel()),
            ends_of(derived.values[..., None], **({} if is_legacy() else {"axis": (0, 1)})),
            az.summary(named, round_to="none", **SPELLED).filter(like="hdi").values[0],
            ends_of(fit, var_names="mu") if is_legacy() else az.hdi(fit, PROB)["mu"],
        ]
    assert len(reads) == 1
    assert np.abs(arviz_spin.hdi(derived, PROB, method="smooth") - expected).max() > 0.03
    assert_allclose(results, [expected] * len(results), atol=0.015)


@pytest.mark.usefixtures("registered")
def test_a_fit_in_the_call(fit):
    for draws in contrast(fit), contrast(fit).values.ravel():
        assert_allclose(ends_of(draws, method="auto", fit=fit), [-1.645, 1.645], atol=0.015)
    with pytest.raises(ValueError, match="`fit` has 1200 draws"):
        az.hdi(np.arange(500.0), method="gradient", fit=fit)
    one_warning("`fit` has 1200", lambda: az.hdi(np.arange(500.0), method="auto", fit=fit))


@pytest.mark.parametrize("shape", [(3, 400), (2, 300), (4, 1000)])
def test_draws_of_another_fit_come_to_no_harm(fit, shape, rng):
    draws = rng.gamma(3, size=shape)
    labels = {"chain": np.arange(shape[0]), "draw": np.arange(shape[1])}
    other = as_fit(posterior=xr.Dataset({"mu": (("chain", "draw"), draws)}, labels))
    with arviz_spin.use("auto", fit=fit):
        results = az.hdi(other, PROB)["mu"], ends_of(other.posterior["mu"]), ends_of(draws.ravel())
    assert_allclose(results, [arviz_spin.hdi(draws, PROB, method="smooth")] * 3)


def test_a_fit_that_stores_gradients_keeps_its_own(fit):
    with arviz_spin.use("auto", fit=as_fit(posterior=fit.prior)):
        assert_array_equal(az.hdi(fit, PROB)["mu"], ours(fit)["mu"])


def test_predictions_get_the_posteriors_gradients(fit):
    predicted = as_fit(
        posterior=fit.posterior,
        sample_stats=fit.sample_stats,
        predictions=contrast(fit).to_dataset(name="d"),
    )
    with arviz_spin.use("auto"):
        ends = az.hdi(predicted, PROB, group="predictions")["d"]
    assert_allclose(ends, [-1.645, 1.645], atol=0.015)


def test_a_weighted_fit_is_refused(rng, tmp_path):
    np.savetxt(tmp_path / "a.txt", rng.random((300, 2)), header=".log_weight x", comments="")
    with pytest.raises(ValueError, match="`fit` is weighted"):
        arviz_spin.use("auto", fit=arviz_spin.read_draws(tmp_path / "a.txt"))
