"""What the smooth estimator promises for any sorted rows."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

from arviz_spin.core.smooth import kernels, smooth_ends
from arviz_spin.core.smooth.interval import cluster_around_interval
from arviz_spin.core.smooth.knots import knots_for, logit_of
from arviz_spin.core.smooth.models import LEVELS, models_for
from arviz_spin.core.smooth.sample import Sample, effective_sizes
from arviz_spin.core.smooth.shapes import log_rise, shapes
from benchmarks.distributions import STANDARD


def smooth(draws, prob=0.9, lower=-np.inf, upper=np.inf):
    draws = np.sort(np.atleast_2d(draws), axis=1)
    zeros = np.zeros(len(draws))
    return smooth_ends(draws, prob, zeros + lower, zeros + upper)


def assorted(n=600):
    """Positive rows that between them take every path through the fit."""
    rng = np.random.default_rng(0)
    return np.array(
        [
            rng.normal(10, 1, n),
            rng.exponential(1, n),
            rng.lognormal(0, 1, n),
            rng.gamma(3, 1, n).round(1),
            rng.gamma(5, 1, n).repeat(rng.geometric(0.3, n))[:n],
            rng.normal(5, 1, n) + 30 * (rng.random(n) < 0.03),
            rng.normal(5, 1, n) + 9 * (rng.random(n) < 0.4),
        ]
    )


@pytest.mark.parametrize("lower", [-np.inf, 0.0])
@pytest.mark.parametrize(
    ("shift", "scale", "tolerance"),
    [(3.0, 7.0, 1e-9), (0.0, 1e100, 1e-9), (0.0, 1e-100, 1e-9), (1e9, 1.0, 1e-4)],
)
def test_shift_and_scale_carry_through(shift, scale, tolerance, lower):
    ends, share = smooth(assorted(), lower=lower)
    moved, moved_share = smooth(shift + scale * assorted(), lower=shift + scale * lower)
    np.testing.assert_allclose((moved - shift) / scale, ends, atol=tolerance)
    np.testing.assert_allclose(moved_share, share, atol=tolerance)


@pytest.mark.parametrize("n", [40, 601])
@pytest.mark.parametrize("prob", [0.5, 0.9])
@pytest.mark.parametrize("lower", [-np.inf, 0.0])
def test_negation_carries_through(n, prob, lower):
    ends, share = smooth(assorted(n), prob, lower=lower)
    negated, negated_share = smooth(-assorted(n), prob, upper=-lower)
    np.testing.assert_allclose(-negated[:, ::-1], ends, atol=1e-9)
    np.testing.assert_allclose(negated_share, share, atol=1e-9)


def test_a_row_does_not_depend_on_its_batch():
    draws = assorted()
    lower = np.where(np.arange(len(draws)) % 2, 0.0, -np.inf)
    together = np.column_stack(smooth(draws, lower=lower))
    alone = [np.column_stack(smooth(row, lower=low)) for row, low in zip(draws, lower, strict=True)]
    np.testing.assert_array_equal(np.vstack(alone), together)


@pytest.mark.parametrize("n", [*range(2, 20), 33, 100, 1000])
def test_ends_are_ordered_and_within_bounds(n):
    rng = np.random.default_rng(n)
    draws = np.vstack(
        [
            rng.beta(0.05, 0.05, (20, n)),
            rng.random((20, n)) ** 300,
            rng.random((20, n)).round(1),
            rng.random((20, n)) * (rng.random((20, n)) < 0.5),
            np.full((1, n), 0.5),
        ]
    )
    for prob in 1e-6, 0.3, 0.94, 1 - 1e-9:
        ends, share = smooth(draws, prob, 0.0, 1.0)
        assert ((ends[:, 0] >= 0) & (ends[:, 0] <= ends[:, 1]) & (ends[:, 1] <= 1)).all()
        assert ((share >= 0) & (share <= 1)).all()


def test_draws_that_span_hundreds_of_decades_give_finite_ends():
    rng = np.random.default_rng(0)
    ends, share = smooth(rng.choice([-1, 1], (30, 200)) * 10 ** rng.uniform(-300, 300, (30, 200)))
    assert np.isfinite(ends).all()
    assert np.isfinite(share).all()


@pytest.mark.parametrize("n", [100, 4000])
def test_a_mode_at_a_bound_gives_that_bound_exactly(n):
    draws = np.random.default_rng(0).exponential(size=(100, n))
    assert (smooth(draws, 0.94, lower=0.0)[0][:, 0] == 0).all()
    assert (smooth(0.1 - draws, 0.94, upper=0.1)[0][:, 1] == 0.1).all()


def test_an_undeclared_bound_is_not_crossed():
    draws = np.random.default_rng(0).exponential(size=(100, 500))
    assert (smooth(draws)[0] > 0).all()
    assert (smooth(draws.round(1))[0] >= 0).all()


def test_a_mode_away_from_the_bound_does_not():
    draws = np.random.default_rng(0).gamma(7, size=(200, 100))
    assert (smooth(draws, 0.95, lower=0.0)[0][:, 0] > 0).all()


@pytest.mark.parametrize("name", ["normal", "t(5)", "gamma(3)", "half-normal"])
def test_ordinary_rows_need_no_spin(name):
    _, share = smooth(STANDARD[name].draw((200, 1000), np.random.default_rng(0)))
    assert (share == 0).mean() >= 0.97


def test_an_interval_across_a_gap_is_left_to_spin():
    _, share = smooth(STANDARD["two modes"].draw((50, 2000), np.random.default_rng(0)))
    assert (share == 1).all()


def test_a_far_cluster_is_set_aside_but_a_long_tail_is_not():
    main = stats.norm.ppf(np.linspace(0.002, 0.998, 470))
    draws = np.concatenate([np.linspace(-21, -20, 10), main, np.linspace(30, 31, 20)])
    assert cluster_around_interval(draws, 0.8) == (10, 480)
    assert cluster_around_interval(draws, 0.95) == (0, 480)  # the interval needs the nearer one
    assert cluster_around_interval(np.concatenate([main, [10.0, 100, 1000]]), 0.8) == (0, 473)


def test_repeats_lower_the_effective_size_and_rounding_does_not():
    rng = np.random.default_rng(0)
    fresh = rng.normal(size=4096)
    # Runs of mean length 4 have E[L²] = 28, so a draw is worth a seventh of one.
    repeated = fresh.repeat(rng.geometric(0.25, 4096))[:4096]
    sizes = effective_sizes(np.sort([fresh, fresh.round(2), fresh.round(1), repeated]))
    assert sizes[:3].tolist() == [4096] * 3
    assert 0.75 < sizes[3] / (4096 / 7) < 1.1


def test_quantiles_interpolate_and_spread_ties():
    draws = np.array([[0.0, 1, 3, 7, 8, 20], [0, 2, 2, 2, 2, 6]])
    probs = np.array([0.2, 1 / 3, 0.5, 0.8])
    untied, tied = Sample(draws, np.full(2, -np.inf), np.full(2, np.inf), 6).quantiles(probs)
    np.testing.assert_allclose(untied, np.quantile(draws[0], probs, method="hazen"))
    np.testing.assert_allclose(tied, stats.uniform(1, 3).ppf((probs - 1 / 6) / (4 / 6)))


@pytest.mark.parametrize(
    ("member", "law"),
    [
        (("normal", 0), stats.norm()),
        (("Student", 1), stats.cauchy()),
        (("pole", 0.55), stats.gamma(0.55)),
        (("beta(1, b)", 3), stats.beta(1, 3)),
    ],
)
def test_tabulated_shapes_match_scipy(member, law):
    probits = np.linspace(-3, 3, 13)
    rises = np.diff(law.ppf(stats.logistic.cdf(logit_of(probits))))
    log_scale = log_rise(shapes((member,)).log_qdf, probits)[0] - np.log(rises)
    assert np.ptp(log_scale) < 0.005


def test_levels_name_real_shapes_and_the_rough_ones_come_last():
    for level in LEVELS[1:]:
        assert len(shapes(level.shapes).prior) == len(level.shapes)
    assert sorted(LEVELS, key=lambda level: level.rough) == list(LEVELS)


def test_millions_of_draws_are_accurate_and_take_little_memory():
    draws = np.sort(np.random.default_rng(0).normal(size=(1, 3_000_000)))
    arguments = draws, 0.95, np.array([-np.inf]), np.array([np.inf])
    smooth_ends(*arguments)
    tracemalloc.start()
    ends, share = smooth_ends(*arguments)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    np.testing.assert_allclose(ends[0], stats.norm.interval(0.95), atol=0.005)
    assert share[0] == 0
    assert peak < draws.nbytes / 4


@pytest.mark.parametrize("size", [12, 4096, 2**33])
def test_cached_tables_are_bounded_in_bytes(size):
    tables = [np.asarray(table) for table in (*knots_for(size), *models_for(size))]
    assert not any(np.isnan(table).any() for table in tables)
    most_kept = max(cached.cache_info().maxsize for cached in (knots_for, models_for))
    assert most_kept * sum(table.nbytes for table in tables) < 32e6


def test_other_layouts_compile_nothing_and_leave_the_draws_alone():
    draws = np.sort(assorted())
    bounds = np.zeros(len(draws)), np.broadcast_to(np.inf, len(draws))
    frozen = draws.copy()
    frozen.flags.writeable = False
    for layout in draws, frozen, np.asfortranarray(draws), draws.astype("f4"), draws[:, ::9]:
        smooth_ends(layout, 0.9, *bounds)
    np.testing.assert_array_equal(draws, frozen)
    compiled = [each.dispatcher for each in vars(kernels).values() if hasattr(each, "dispatcher")]
    assert {len(each.signatures) for each in compiled} == {1}
