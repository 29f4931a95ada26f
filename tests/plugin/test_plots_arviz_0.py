"""The coordinates that ArviZ 0.23 draws."""

import arviz as az
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import arviz_spin
from arviz_spin import SpinWarning
from arviz_spin.compat import is_legacy

pytestmark = pytest.mark.skipif(not is_legacy(), reason="ArviZ 0.23 only")


def rows(ends):
    return np.vstack([ends[name].values.reshape(-1, 2) for name in ends])


def forest(data, **keywords):
    """The intervals of a forest plot, from the top."""
    [ax] = az.plot_forest(data, quartiles=False, **{"combined": True, **keywords})
    segments = [line for lines in ax.collections for line in lines.get_segments()]
    return np.array([line[:, 0] for line in sorted(segments, key=lambda line: -line[0, 1])])


def posterior(data, **keywords):
    axes = np.ravel(az.plot_posterior(data, **keywords))
    return np.array([line.get_xdata() for ax in axes for line in ax.lines[1:]])


def band(ax):
    corners = ax.collections[-1].get_paths()[0].vertices
    heights = [corners[corners[:, 0] == x, 1] for x in np.unique(corners[:, 0])]
    return np.array([(each.min(), each.max()) for each in heights])


@pytest.mark.parametrize("method", ["spin", "smooth", "empirical"])
def test_forest(fit, bounds, method):
    with arviz_spin.use(method, bounds=bounds):
        assert_array_equal(forest(fit), rows(arviz_spin.hdi(fit, method=method, bounds=bounds)))


def test_registering_alone_changes_no_plot(fit, registered):
    assert_array_equal(forest(fit), rows(az.hdi(fit)))


def test_forest_by_chain(fit, model):
    ends = arviz_spin.hdi(fit, dim="draw", model=model, var_names="theta")
    with arviz_spin.use(), model:
        drawn = forest(fit, var_names="theta", combined=False)
    assert_array_equal(drawn, rows(ends.isel(chain=[1, 0]).transpose("site", ...)))


def test_forest_of_several_fits_and_a_selection(fit, bounds):
    other = fit.posterior[["theta"]].isel(draw=slice(200))
    keywords = {"var_names": ["theta"], "coords": {"site": ["c"]}}
    with arviz_spin.use(bounds=bounds):
        drawn = forest([fit, other], **keywords)
    ends = [arviz_spin.hdi(each, bounds={"theta": (20, None)}, **keywords) for each in (fit, other)]
    assert_array_equal(drawn, np.vstack([rows(each) for each in ends]))


@pytest.mark.parametrize("hole", [1.0, np.nan])
def test_ridges(fit, bounds, hole):
    draws = fit.posterior[["tau"]].copy(deep=True)
    draws["tau"][0, 0] = hole
    with arviz_spin.use(bounds=bounds):
        [ax] = az.plot_forest(draws, kind="ridgeplot", combined=True)
    x = ax.lines[0].get_xdata()
    upper = arviz_spin.hdi(draws, bounds=(0, None), skipna=True)["tau"][1]
    assert x[-1] <= upper < x[-1] + (x[1] - x[0])


def test_posterior(fit, model):
    with arviz_spin.use(model=model):
        drawn = posterior(fit, hdi_prob=0.8)
        likelihood = posterior(fit, group="log_likelihood", coords={"row": [0]})
    assert_array_equal(drawn, rows(arviz_spin.hdi(fit, 0.8, model=model)))
    assert_array_equal(likelihood, arviz_spin.hdi(fit, group="log_likelihood")["y"][:1])


@pytest.mark.parametrize("plot", [forest, posterior])
@pytest.mark.parametrize("is_named", [True, False])
def test_a_circular_block_leaves_out_what_cannot_be_angles(plot, is_named, rng):
    prices = rng.normal(100, 20, (2, 300))
    with arviz_spin.use(circular=True), pytest.warns(SpinWarning, match="Left out .*`circular`"):
        drawn = plot({"price": prices} if is_named else prices)
    assert_array_equal(drawn, [arviz_spin.hdi(prices)])


def test_posterior_of_angles_and_of_two_modes():
    rng = np.random.default_rng(0)
    angles, modes = rng.vonmises(3, 4, 500), rng.normal([[0], [9]], 1, (2, 300)).ravel()
    own = posterior(modes, multimodal=True)
    with arviz_spin.use(bounds=(-9, None)):
        assert_array_equal(posterior(modes, multimodal=True), own)
        drawn = posterior({"phi": angles}, circular=True)
    assert_array_equal(drawn, [arviz_spin.hdi(angles, circular=True)])


def test_transformed_draws_get_no_bounds(fit, model):
    # These draws respect the bounds, so only the argument can tell that the bounds do not hold.
    def shift(draws):
        return draws + 1e-4

    shifted = arviz_spin.hdi(shift(fit.posterior[["tau"]]))["tau"]
    for keywords in {"model": model}, {"bounds": {"tau": (0, None)}}, {"bounds": (0, None)}:
        with arviz_spin.use(**keywords):
            assert_array_equal(forest(fit, var_names="tau", transform=shift), [shifted])
            assert_array_equal(posterior(fit, var_names="tau", transform=shift), [shifted])
    if az.__version__ < "0.23":
        return  # `transform` cannot be a dict yet.
    with arviz_spin.use(model=model):
        drawn = forest(fit, var_names=["tau", "theta"], transform={"tau": shift})
    assert_array_equal(drawn[:, 0], [shifted[0], 0, 10, 20])


def test_density_violin_and_dots(fit, bounds):
    ends = arviz_spin.hdi(fit, bounds=bounds)
    mu = fit.posterior["mu"].values
    with arviz_spin.use(bounds=bounds):
        violin = np.ravel(az.plot_violin(fit, var_names="tau", quartiles=False))[0]
        density = np.ravel(az.plot_density(fit, var_names="tau"))[0]
        dots = az.plot_dot(mu.ravel(), point_interval=True, quartiles=False)
    assert_array_equal(violin.lines[0].get_ydata(), ends["tau"])
    assert_array_equal(density.lines[0].get_xdata()[[0, -1]], ends["tau"])
    assert_array_equal(dots.collections[0].get_segments()[0][:, 0], ends["mu"])


def test_density_marks_the_ends_and_not_the_nearest_draws():
    draws = np.random.default_rng(0).exponential(size=200)
    ends = arviz_spin.hdi(draws, bounds=(0, None))
    assert ends[0] == 0
    assert ends[1] not in draws
    for plot in az.plot_density, None:  # imported earlier, and not
        with arviz_spin.use(bounds=(0, None)):
            [[ax]] = (plot or az.plot_density)({"wait": draws}, hdi_markers="v")
        marks = [line.get_xdata()[0] for line in ax.lines if line.get_marker() == "v"]
        assert_array_equal(marks, ends)


def test_a_ridge_reaches_a_bound_beyond_the_draws():
    draws = {"wait": 0.02 + np.random.default_rng(3).exponential(size=(1, 40))}
    with arviz_spin.use(bounds=(0, None)):
        [ax] = az.plot_forest(draws, kind="ridgeplot", hdi_prob=0.8)
    x = ax.lines[0].get_xdata()
    assert_allclose(x[0], 0, atol=x[1] - x[0])
    assert x[0] < draws["wait"].min()


def test_a_plot_imported_earlier_shows_its_transform(fit):
    plot, tau = az.plot_posterior, fit.posterior["tau"]
    with arviz_spin.use(bounds=(0, None)):
        ax = plot(fit, var_names="tau", transform=lambda draws: draws + 1e-4)
    assert_array_equal(ax.lines[1].get_xdata(), arviz_spin.hdi(tau + 1e-4))


def test_band(fit, model):
    x, y = np.arange(6), fit.posterior_predictive["y"]
    bounded, free = arviz_spin.hdi(y, bounds=(0, None)), arviz_spin.hdi(y)

    def drawn(draws, **keywords):
        return band(az.plot_hdi(x, draws, smooth=False, **keywords))

    with arviz_spin.use(model=model, bounds={"x": (0, None)}):
        assert_array_equal(drawn(y), bounded)
        assert_array_equal(drawn(y.stack(sample=["chain", "draw"]).T), bounded)
        assert_array_equal(drawn(y.values), free)
    with arviz_spin.use(bounds=(0, None)):
        assert_array_equal(drawn(y.values), bounded)
    arviz_spin.register()
    assert_array_equal(drawn(y.values, hdi_kwargs={"method": "spin", "bounds": (0, None)}), bounded)


@pytest.mark.filterwarnings("ignore:hdi currently interprets 2d")
def test_lm(fit):
    y = fit.posterior_predictive["y"]
    with arviz_spin.use(bounds={"x": (5, 6)}):
        axes = az.plot_lm(
            "y", fit, "x", y_hat="y", kind_pp="hdi", y_hat_fill_kwargs={"smooth": False}
        )
    assert_array_equal(band(axes[0, 0]), arviz_spin.hdi(y))


def test_integer_draws():
    counts = xr.Dataset({"n": (("chain", "draw"), np.random.default_rng(0).poisson(9, (2, 200)))})
    counts = counts.assign_coords(chain=[0, 1])
    with arviz_spin.use():
        assert_array_equal(forest(counts), rows(arviz_spin.hdi(counts)))


def test_one_warning_for_a_plot(fit):
    with arviz_spin.use(), pytest.warns(SpinWarning) as caught:
        forest(fit, coords={"draw": [0, 1, 2]}, var_names=["mu", "tau"], combined=False)
    [warning] = [each for each in caught if each.category is SpinWarning]
    assert "'tau', 'mu'" in str(warning.message)


@pytest.mark.parametrize(
    ("plot", "keywords"),
    [
        ("plot_forest", {"ess": True, "r_hat": True, "combine_dims": {"site"}}),
        ("plot_posterior", {"point_estimate": "mode", "rope": (0, 1), "combine_dims": {"site"}}),
    ],
)
def test_nothing_but_the_interval_changes(fit, plot, keywords):
    def pixels():
        axes = getattr(az, plot)(fit, var_names="theta", figsize=(16, 3), **keywords)
        canvas = np.ravel(axes)[0].figure.canvas
        canvas.draw()
        return np.array(canvas.buffer_rgba())

    own = pixels()
    with arviz_spin.use("empirical"):
        assert_array_equal(pixels(), own)
    with arviz_spin.use():
        assert (pixels() != own).any()
