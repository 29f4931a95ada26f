import numpy as np
import pytest
from matplotlib.collections import LineCollection, PolyCollection
from numpy.testing import assert_allclose
from scipy import stats

from arviz_spin import plot_band, plot_forest
from tests.plots.reading import assert_readable, marks

LEVELS = (np.arange(8000) + 0.5) / 8000


def curve(ax):
    """Return the top edge of the only density, with the peak 1."""
    (area,) = (each for each in ax.collections if isinstance(each, PolyCollection))
    x, y = np.vstack([path.vertices for path in area.get_paths()]).T
    above = y < y.max()
    return x[above], (y.max() - y[above]) / np.ptp(y)


def stems(ax):
    lines = [each for each in ax.collections if isinstance(each, LineCollection)]
    upright = [s for each in lines for s in each.get_segments() if s[0, 1] != s[1, 1]]
    return np.transpose([(s[0, 0], s[0, 1] - s[1, 1]) for s in upright])


@pytest.mark.parametrize(
    ("truth", "bounds"),
    [
        (stats.norm(2459000.5123, 2e-4), None),
        (stats.expon(), (0, None)),
        (stats.uniform(), (0, 1)),
        (stats.cauchy(), None),
    ],
)
def test_the_curve_is_the_density(truth, bounds):
    x, heights = curve(plot_forest(truth.ppf(LEVELS), density=True, bounds=bounds))
    assert_allclose(heights, truth.pdf(x) / truth.pdf(x).max(), atol=0.1)
    assert truth.cdf(x.max()) - truth.cdf(x.min()) > 0.94
    assert np.ptp(x) < 2 * np.ptp(truth.interval(0.94))
    assert bounds is None or x.min() == 0


def test_distant_modes_stay_narrow():
    z = stats.norm.ppf(LEVELS)
    x, heights = curve(plot_forest(np.append(z - 50, z + 50), density=True))
    assert heights[np.abs(np.abs(x) - 50) > 4].max() < 0.02


def test_the_curve_is_weighted():
    draws = np.random.default_rng(0).normal(0, 2, 20000)
    weights = stats.norm(1).pdf(draws) / stats.norm(0, 2).pdf(draws)
    x, heights = curve(plot_forest(draws, weights=weights, density=True))
    assert_allclose(heights, np.exp(-((x - 1) ** 2) / 2), atol=0.07)


@pytest.mark.parametrize("kappa", [0.5, 50])
def test_angles_wrap_around(kappa):
    angles = np.random.default_rng(0).vonmises(3.1, kappa, 20000)
    x, heights = curve(plot_forest(angles, circular=True, density=True))
    assert -np.pi <= x.min() < -3.1 < 3.1 < x.max() <= np.pi
    assert_allclose(heights, np.exp(kappa * (np.cos(x - 3.1) - 1)), atol=0.08)


@pytest.mark.parametrize("step", [1, 0.1])
def test_counts_are_stems(step):
    at, heights = stems(plot_forest(step * stats.poisson(3).ppf(LEVELS), density=True))
    assert_allclose(at[:7], step * np.arange(7))
    assert_allclose(heights / heights[0], stats.poisson(3).pmf(np.arange(len(at))) * np.e**3, 0.03)


def test_a_point_mass_is_a_stem_that_leaves_the_curve_alone():
    ax = plot_forest(np.append(np.zeros(4000), stats.norm(2).ppf(LEVELS)), density=True)
    x, heights = curve(ax)
    assert stems(ax)[0].tolist() == [0]
    assert_allclose(heights, np.exp(-((x - 2) ** 2) / 2), atol=0.03)


def test_each_density_stays_in_its_row(normal):
    awkward = {"nan": np.nan * normal(), "fixed": 0 * normal(), "far": np.inf + normal()}
    awkward["rare"] = np.where(normal() > 2.2, normal(), 0)
    awkward["rounded"] = 0.3 + 1e-16 * normal()
    fit = {"a": normal(2), **awkward}
    ax = plot_forest([fit, {"a": normal(3)}], density=True)
    assert_readable(ax.figure)
    areas = [each for each in ax.collections if isinstance(each, PolyCollection)]
    rows = [set(np.rint(each.get_paths()[0].vertices[:, 1])) for each in areas]
    assert all(len(row) == 1 for row in rows)
    assert sorted(row for (row,) in rows if row < 3) == [0, 0, 1, 1, 2]


def test_the_mode_is_the_peak():
    draws = stats.gamma(3).ppf(LEVELS)
    assert_allclose(marks(plot_forest(draws, point_estimate="mode"), "x"), [2], atol=0.1)
    ax = plot_band([1, 2], np.outer(draws, [1, 2]), point_estimate="mode")
    assert_allclose(ax.lines[0].get_ydata(), [2, 4], rtol=0.05)
    assert ax.lines[0].get_label() == "Mode"
