"""The table's further columns, against exact values."""

import warnings

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import arviz_spin
from benchmarks import point
from benchmarks.distributions import STANDARD

BOTH = ["median", "mode"]


def row(draws, **options):
    return arviz_spin.summary(draws, prob=0.9, kind="stats", **options).iloc[0]


def test_columns_and_their_order(rng):
    x = rng.gamma(3, size=(4, 1001))
    table = arviz_spin.summary(x, prob=0.9, point_estimate=BOTH[::-1], ref_val=2, rope=(1, 3))
    first = ["mean", *BOTH, "sd", "spin90_lb", "spin90_ub", "p_above", "p_rope", "mcse_lb"]
    assert list(table)[:9] == first
    expected = np.median(x), np.mean(x > 2), np.mean((x >= 1) & (x <= 3))
    assert_allclose(table[["median", "p_above", "p_rope"]].iloc[0], expected)
    assert table["mode"].item() == pytest.approx(2, abs=0.15)
    plain = arviz_spin.summary(x, prob=0.9, point_estimate="mean")
    assert_array_equal(table[list(plain)], plain)


@pytest.mark.filterwarnings("ignore:The interval of")
@pytest.mark.parametrize("method", ["spin", "smooth", "empirical"])
@pytest.mark.parametrize(
    ("make", "options", "mode"),
    [
        (lambda rng: rng.exponential(size=4000), {"bounds": (0, None)}, 0),
        (lambda rng: rng.beta(5, 1, 4000), {"bounds": (0, 1)}, 1),
        (lambda rng: rng.normal(2, 1, 4000) * (rng.random(4000) < 0.9), {}, 0),
        (lambda rng: rng.normal(size=4000).clip(max=1.5), {}, 1.5),
        (lambda rng: rng.poisson(2.5, 4000), {}, 2),
        (lambda rng: rng.poisson(50, 40_000).clip(max=60), {}, 60),
        (lambda rng: 9.99 * rng.poisson(1.5, 4000), {}, 9.99),
        (lambda rng: rng.random(4000) < 0.6, {}, 1),
        (lambda rng: np.full(4000, 0.1), {}, 0.1),
    ],
)
def test_modes_at_bounds_and_masses_are_exact(make, options, mode, method, rng):
    assert row(make(rng), point_estimate="mode", hdi_method=method, **options)["mode"] == mode


@pytest.mark.filterwarnings("ignore:The interval of")
def test_a_stuck_chain_or_a_heavy_draw_is_not_the_mode(rng):
    x = rng.normal(size=(4, 1000))
    weights = np.ones_like(x)
    x[0, 0], weights[0, 0] = 3.5, 150
    assert row(x, weights=weights, point_estimate="mode")["mode"] == pytest.approx(0, abs=0.5)
    x[1, 100:200] = 2.5
    assert row(x, point_estimate="mode")["mode"] == pytest.approx(0, abs=0.5)


def test_angles_on_another_turn(rng):
    x = rng.normal(4.5, 0.35, 2000)
    found = row(x, circular=True, ref_val=4, rope=(0, 2 * np.pi))
    assert list(found[["p_above", "p_rope"]]) == [np.mean(x > 4), 1]
    same_arc = row(x, circular=True, rope=np.array([4, 5]) - 2 * np.pi)
    assert same_arc["p_rope"] == np.mean((x >= 4) & (x <= 5))


def test_single_precision_levels():
    found = row(np.tile(np.float32([0.1, 0.2, 0.3, 0.3]), 50), ref_val=0.1, rope=(0.1, 0.3))
    assert list(found[["p_above", "p_rope"]]) == [0.75, 1]


def test_the_mode_of_wide_counts_is_a_count_near_the_truth(rng):
    mode = row(rng.poisson(10_000, 4000), point_estimate="mode")["mode"]
    assert mode == round(mode) == pytest.approx(10_000, abs=15)


@pytest.mark.parametrize("n", [4000, 40_000])
@pytest.mark.parametrize(
    ("make", "bounds", "mode"),
    [
        (lambda rng, size: rng.poisson(30.5, size), None, 30),
        (lambda rng, size: rng.poisson(100.5, size), None, 100),
        (lambda rng, size: rng.negative_binomial(5, 0.21, size), (0, None), 15),
        (lambda rng, size: rng.geometric(0.05, size), (1, None), 1),
        (lambda rng, size: rng.binomial(200, 0.3, size) / 200, (0, 1), 0.3),
        (lambda rng, size: rng.normal(size=size).round(1), None, 0),
        (lambda rng, size: rng.exponential(3, size).round(1), None, 0),
        (lambda rng, size: rng.vonmises(3, 2, size).round(1), "circular", 3),
    ],
)
def test_the_mode_among_many_levels(make, bounds, mode, n, rng):
    x = make(rng, (20, n))
    options = {"circular": True} if bounds == "circular" else {"bounds": bounds}
    found = arviz_spin.summary(x, axis=1, kind="stats", point_estimate="mode", **options)
    assert np.sqrt(np.mean(((found["mode"] - mode) / found["sd"]) ** 2)) < 0.09
    assert found["mode"].min() >= x.min()


def test_the_mode_of_a_grid_of_angles_on_its_seam():
    x = np.linspace(-np.pi, np.pi, 72, endpoint=False)
    found = row(x, weights=stats.vonmises.pdf(x, 4, np.pi), circular=True, point_estimate="mode")
    assert abs(found["mode"]) == pytest.approx(np.pi)


def test_value_counts_have_the_mode_of_their_draws(rng):
    values, counts = np.unique(
        rng.poisson(100, 4000) * (rng.random(4000) > 0.09), return_counts=True
    )
    with warnings.catch_warnings(action="ignore", category=arviz_spin.SpinWarning):  # of the gap
        assert row(values, weights=counts, point_estimate="mode")["mode"] == 0


@pytest.mark.parametrize("points", [41, 81, 401])
def test_the_mode_of_a_grid(points):
    x = np.linspace(-4, 4, points)
    assert row(x, weights=stats.norm.pdf(x), point_estimate="mode")["mode"] == pytest.approx(0)


@pytest.mark.filterwarnings("ignore:The interval of")
def test_the_mode_beats_arviz_on_average():
    assert np.median([point.efficiency(each, 500, 30) for each in STANDARD.values()]) > 2


def test_weighted(rng):
    x, target = rng.normal(0, 2, 20_000), stats.skewnorm(3)
    weights = target.pdf(x) / stats.norm(0, 2).pdf(x)
    found = row(x, weights=weights, point_estimate=BOTH, ref_val=1, rope=(-np.inf, 0))
    assert_allclose(found[["p_above", "p_rope"]], [target.sf(1), target.cdf(0)], atol=0.01)
    assert_allclose(found[BOTH], [target.median(), 0.473], atol=0.05)


def test_angles(rng):
    x, law = rng.vonmises(np.pi, 10, 4000), stats.vonmises(10)
    found = row(x, circular=True, point_estimate=BOTH, ref_val=0, rope=(3, -3))
    assert_allclose(np.abs(found[BOTH]), np.pi, atol=0.05)
    assert found["p_above"] == np.mean(x > 0)
    assert found["p_rope"] == pytest.approx(1 - 2 * law.sf(np.pi - 3), abs=0.03)


def test_a_value_is_not_above_itself_but_is_in_its_range():
    found = row(np.tile([0, 0, 1, 2], 50), ref_val=0, rope=(0, 1))
    assert list(found[["p_above", "p_rope"]]) == [0.5, 0.75]


@pytest.mark.parametrize("lazy", [False, True])
def test_by_variable(lazy, rng):
    a, b = rng.normal(size=(2, 500)), rng.normal(size=(2, 500, 3))
    dims = "chain", "draw", "i"
    data = xr.Dataset({"text": "t", "a": (dims[:2], a), "b": (dims, b), "c": (dims[:2], a)})
    if lazy:
        pytest.importorskip("dask")
        data = data.chunk(i=2)
    options = {"ref_val": {"b": 1, "c": 2}, "rope": {"a": (None, 0.5)}}
    table = arviz_spin.summary(data, ["b", "a"], kind="stats", **options)
    assert_allclose(table["p_above"], [*np.mean(b > 1, axis=(0, 1)), np.nan])
    assert_allclose(table["p_rope"], [*[np.nan] * 3, np.mean(a <= 0.5)])


def test_significant_digits(rng):
    table = arviz_spin.summary(
        3e-6 + 1e-7 * rng.normal(size=(2, 5000)), round_to="2g", ci_probs=[0.9]
    )
    assert list(table.iloc[0, :4]) == [3e-6, 1e-7, 2.8e-6, 3.2e-6]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"point_estimate": "map"}, "'median', 'mode'"),
        ({"ref_val": [0, 1]}, "a number"),
        ({"ref_val": np.nan}, "a number"),
        ({"ref_val": {"y": 0}}, "choose from 'x'"),
        ({"rope": 0.1}, "a pair"),
        ({"rope": (1, -1)}, "wrong order"),
        ({"rope": (0, 1), "kind": "diagnostics"}, "need the kind"),
        ({"kind": "all_median"}, r"use\(\)"),
        ({"hdi_method": "nearest"}, "empirical"),
        ({"weights": [np.ones(100), np.ones(99)]}, "unequal length"),
        ({"stat_funcs": {}}, r"use\(\)"),
    ],
)
def test_bad_options(options, message, rng):
    with pytest.raises((TypeError, ValueError), match=message):
        arviz_spin.summary({"x": rng.normal(size=(2, 100))}, **options)


@pytest.mark.parametrize(
    ("name", "advice"), [("plot_hdi", "plot_band"), ("plot_posterior", "density"), ("loo", "use")]
)
def test_arviz_s_other_functions_lead_somewhere(name, advice):
    with pytest.raises(AttributeError, match=advice):
        getattr(arviz_spin, name)
