"""The method "gradient" inside ArviZ."""

import arviz as az
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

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


@pytest.mark.usefixtures("registered")
def test_gradients_are_read_once_for_a_call(fit):
    pytest.importorskip("dask")
    reads = []

    def read(block):
        reads.append(block.size)
        return block

    stats = fit.sample_stats.copy()
    lazy = stats["gradient"].chunk()
    stats["gradient"] = lazy.copy(data=lazy.data.map_blocks(read, meta=np.empty((0, 0, 0))))
    counted = as_fit(posterior=fit.posterior, sample_stats=stats)
    az.hdi(counted, method="gradient")
    az.summary(counted, hdi_method="gradient", kind="stats")
    assert reads == [lazy.size] * 2


def test_selections(fit):
    chosen = {"coords": {"chain": [2, 0], "site": ["b"]}, "var_names": ["theta"]}
    by_chain = {"input_core_dims": [["draw"]]} if is_legacy() else {"dim": "draw"}
    with arviz_spin.use("gradient"):
        assert_allclose(az.hdi(fit, PROB, **chosen)["theta"], ours(fit, **chosen)["theta"])
        assert_allclose(az.hdi(fit, PROB, **by_chain)["mu"], ours(fit, dim="draw")["mu"])


@pytest.mark.parametrize("combined", [True, False])
def test_a_forest_plot(fit, combined):
    import matplotlib.pyplot as plt

    options = SPELLED if is_legacy() else {"ci_probs": [0.5, PROB], "backend": "matplotlib"}
    with arviz_spin.use("gradient"):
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
        (assert_allclose if data is bare else xr.testing.assert_equal)(ends, expected)


def test_several_fits_are_not_given_the_gradients_of_the_first(fit):
    fits = [fit, fit] if is_legacy() else {"one": fit, "two": fit}
    with arviz_spin.use("gradient"):
        one_warning("several fits", lambda: az.plot_forest(fits, combined=True))


def test_a_fallback_is_one_warning_for_a_table(fit):
    stats = fit.sample_stats.copy()
    stats["diverging"] = fit.posterior["mu"] > 1
    diverged = as_fit(posterior=fit.posterior, sample_stats=stats)
    with arviz_spin.use("gradient"):
        one_warning("diverged", lambda: az.summary(diverged, kind="stats"))
