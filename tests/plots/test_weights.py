import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose

import arviz_spin
from arviz_spin import compat, plot_weights


def artist(ax, label):
    handles, labels = ax.get_legend_handles_labels()
    return handles[labels.index(label)]


def kernel(ax, side):
    """Return where the stems of one end stand, and their heights."""
    return np.array(artist(ax, f"Weights of the {side} end").get_segments())[:, 1].T


def interval(ax, method):
    return artist(ax, f"90% {method} interval").get_xdata()


def test_shows_the_draws_both_intervals_and_both_kernels(normal):
    draws = normal()
    ax = plot_weights(draws, 0.9, n_boot=20, colors=["red", "blue"])
    result = arviz_spin.spin(draws, 0.9, n_boot=20)
    assert_allclose(interval(ax, "Spin"), [result.lower, result.upper])
    assert_allclose(interval(ax, "empirical"), arviz_spin.hdi(draws, 0.9, method="empirical"))
    for side, weights in ("lower", result.lower_weights), ("upper", result.upper_weights):
        assert_allclose(kernel(ax, side), [result.sorted_draws[weights > 0], weights[weights > 0]])
    assert_allclose(ax.lines[0].get_xdata(), np.sort(draws.ravel()))
    assert [to_hex(each.get_color()[0]) for each in ax.collections] == ["#ff0000", "#0000ff"]


@pytest.mark.parametrize("figsize", [None, (3.5, 3)])
def test_the_legend_covers_nothing(normal, figsize):
    ax = plot_weights(normal(), 0.9, method="smooth", figsize=figsize)
    ax.figure.draw_without_rendering()
    legend = ax.get_legend().get_window_extent().transformed(ax.transData.inverted())
    assert legend.y0 > max(kernel(ax, side)[1].max() for side in ("lower", "upper"))
    assert ax.get_xlim()[0] < legend.x0 < legend.x1 < ax.get_xlim()[1]


def test_all_weight_on_a_bound_does_not_flatten_the_other_kernel():
    draws = np.random.default_rng(0).exponential(size=1000)
    ax = plot_weights(draws, 0.9, bounds=(0, None))
    assert list(kernel(ax, "lower")[0]) == [0]
    assert [text.get_text() for text in ax.texts] == ["1"]
    assert kernel(ax, "upper")[1].max() > ax.get_ylim()[1] / 2


def test_other_methods(normal):
    draws = normal()
    ax = plot_weights(draws, 0.9, method="smooth")
    assert_allclose(interval(ax, "smooth"), arviz_spin.hdi(draws, 0.9, method="smooth"))
    assert_allclose(
        [np.dot(*kernel(ax, side)) for side in ("lower", "upper")], interval(ax, "Spin")
    )
    ax = plot_weights(draws, 0.9, method="empirical")
    lower, upper = arviz_spin.hdi(draws, 0.9, method="empirical")
    assert_allclose([kernel(ax, "lower"), kernel(ax, "upper")], [[[lower], [1]], [[upper], [1]]])


def test_gradients_add_their_interval_below_spin_s(normal):
    z = normal(1)
    options = {"method": "gradient", "gradients": (z, -z)}
    ax = plot_weights(z[..., 0], 0.9, **options)
    assert_allclose(interval(ax, "gradient"), arviz_spin.hdi(z[..., 0], 0.9, **options))
    ends = [np.dot(*kernel(ax, side)) for side in ("lower", "upper")]
    assert_allclose(ends, arviz_spin.hdi(z[..., 0], 0.9))


def test_selects_from_a_fit_and_draws_in_the_given_axes():
    fit, (_, ax) = compat.base().load_arviz_data("centered_eight"), plt.subplots()
    assert plot_weights(fit, 0.9, var_names="theta", coords={"school": "Choate"}, ax=ax) is ax
    assert_allclose(interval(ax, "Spin"), arviz_spin.hdi(fit, 0.9)["theta"].sel(school="Choate"))
    assert ax.get_xlabel() == "theta"


def test_angles_are_unrolled_around_their_interval(normal):
    angles = np.angle(np.exp(1j * (3.1 + 0.3 * normal())))
    ax = plot_weights(angles, 0.9, circular=True)
    ends = interval(ax, "Spin")
    assert_allclose(np.angle(np.exp(1j * ends)), arviz_spin.hdi(angles, 0.9, circular=True))
    assert_allclose([np.dot(*kernel(ax, side)) for side in ("lower", "upper")], ends)


def test_a_long_tail_does_not_dwarf_the_interval():
    ax = plot_weights(np.random.default_rng(0).standard_cauchy(4000), 0.9)
    assert np.ptp(interval(ax, "Spin")) > np.ptp(ax.get_xlim()) / 5


@pytest.mark.parametrize(
    "change",
    [
        np.zeros_like,
        np.rint,
        np.signbit,
        lambda x: x + 1e9,
        lambda x: x * 1e100,
        lambda x: x * 1e-99,
    ],
)
def test_awkward_draws_keep_their_interval_in_view(normal, change):
    draws = change(normal())
    ax = plot_weights(draws, 0.9)
    ends = interval(ax, "Spin")
    assert_allclose(ends, arviz_spin.hdi(draws, 0.9), rtol=1e-12)
    assert ax.get_xlim()[0] < ends[0] <= ends[1] < ax.get_xlim()[1]


def test_an_infinite_end_runs_to_the_edge(normal):
    draws = normal()
    draws[:, :30] = np.inf
    ax = plot_weights(draws, 0.9)
    assert interval(ax, "Spin")[1] == ax.get_xlim()[1] > draws[:, 30:].max()


def test_nan_needs_skipna(normal):
    draws = np.append(normal(), np.nan)
    with pytest.raises(ValueError, match="skipna=True"):
        plot_weights(draws)
    ax = plot_weights(draws, 0.9, skipna=True)
    assert_allclose(interval(ax, "Spin"), arviz_spin.hdi(draws[:-1], 0.9))


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({}, ValueError, "one scalar.*of 3.*'a', 'b'"),
        ({"var_names": "a", "prob": [0.5, 0.9]}, TypeError, "one probability"),
        ({"var_names": "a", "bins": 5}, TypeError, "'bins'.*'colors'.*'bounds'"),
    ],
)
def test_bad_input_is_named_and_opens_no_figure(normal, keywords, error, message):
    with pytest.raises(error, match=message):
        plot_weights({"a": normal(), "b": normal(2)}, **keywords)
    assert plt.get_fignums() == []
