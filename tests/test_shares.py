"""An interval leaves in each tail, and holds, the share of the draws that was asked for."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import arviz_spin

METHODS = ["spin", "smooth", "gradient", "empirical"]


@st.composite
def wide_draws(draw):
    """A monotone function of normal draws over 1 to 600 decades, and the normal draws."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    z = rng.normal(size=draw(st.sampled_from([400, 1000, 4000])))
    decades = draw(st.sampled_from([1, 3, 10, 30, 100, 600]))
    shape = draw(st.sampled_from(["lognormal", "sparse", "underflow", "both signs"]))
    with np.errstate(under="ignore"):
        values = {
            "lognormal": 10 ** (decades * z.clip(-4, 4) / 8),
            "sparse": stats.norm.cdf(z) ** (decades / 3),
            "underflow": 10 ** (decades * (z.clip(-4, 4) - 1) / 8 - 323.5),
            "both signs": np.sinh(decades * z.clip(-4, 4) / 4),
        }[shape]
    if draw(st.booleans()):  # ties, as in a file of few digits
        values = np.array([float(f"{value:.2e}") for value in values])
    return draw(st.sampled_from([1, -1])) * values, z


def assert_share(fewest, most, asked, n, sds):
    """The counts without and with the draws on an end enclose the count asked for, or nearly."""
    slack = sds * np.sqrt(n * asked * (1 - asked)) + 3
    assert fewest - slack <= asked * n <= most + slack


def assert_inside(values, ends, prob):
    ends = np.reshape(ends, (-1, 2))
    strictly = sum(((lower < values) & (values < upper)).sum() for lower, upper in ends)
    loosely = sum(((lower <= values) & (values <= upper)).sum() for lower, upper in ends)
    assert_share(strictly, loosely, prob, len(values), sds=2)


def keywords(method, z):
    return {"method": method, "gradients": (z, -z) if method == "gradient" else None}


probs = st.sampled_from([0.5, 0.8, 0.89, 0.95])
pytestmark = pytest.mark.filterwarnings("ignore:The intervals are those of")


@pytest.mark.parametrize("method", METHODS)
@given(wide_draws(), probs, st.booleans())
def test_a_shortest_interval_holds_its_share(method, drawn, prob, is_bounded):
    values, z = drawn
    bounds = (0 if values.min() >= 0 else None, 0 if values.max() <= 0 else None)
    ends = arviz_spin.hdi(
        values, prob, bounds=bounds if is_bounded else None, **keywords(method, z)
    )
    assert_inside(values, ends, prob)


@pytest.mark.parametrize("method", METHODS)
@given(wide_draws(), probs)
def test_regions_hold_their_share(method, drawn, prob):
    values, z = drawn
    assert_inside(values, arviz_spin.hdr(values, prob, **keywords(method, z)), prob)


@pytest.mark.parametrize("is_weighted", [False, True])
@given(wide_draws(), probs)
def test_equal_tails_hold_their_shares(is_weighted, drawn, prob):
    values, _ = drawn
    repeats = 1 + is_weighted * (np.arange(len(values)) % 2)
    lower, upper = arviz_spin.eti(values, prob, weights=repeats)
    values, tail = values.repeat(repeats), (1 - prob) / 2
    sds = 2 if is_weighted else 1
    assert_share((values < lower).sum(), (values <= lower).sum(), tail, len(values), sds)
    assert_share((values > upper).sum(), (values >= upper).sum(), tail, len(values), sds)


@given(wide_draws())
def test_a_given_target_keeps_its_shares(drawn):
    values, _ = drawn
    result = arviz_spin.spin(values, 0.7, target=np.quantile(values, [0.1, 0.8], method="lower"))
    for end, share in (result.lower, 0.1), (result.upper, 0.8):
        assert_share((values < end).sum(), (values <= end).sum(), share, len(values), sds=1)


@pytest.mark.parametrize(
    "law",
    [stats.lognorm(7), stats.gamma(0.1), stats.beta(0.05, 0.95)],
    ids=["lognormal", "gamma", "Dirichlet"],
)
def test_the_lower_tail_of_a_sparse_weight(law):
    values = law.rvs(4000, random_state=np.random.default_rng(0))
    lower = arviz_spin.eti(values, 0.95)[0]
    assert (values < lower).sum() == pytest.approx(100, abs=9)
    assert law.cdf(lower) == pytest.approx(0.025, abs=0.008)


@pytest.mark.parametrize("method", ["spin", "smooth"])
def test_draws_that_underflow_hold_their_share_on_average(method, rng):
    values = rng.gamma(0.001, 1000, size=(200, 4000))
    ends = arviz_spin.hdi(values, 0.9, axis=1, bounds=(0, None), method=method)
    assert (ends[:, 0] == 0).all()
    assert stats.gamma(0.001, scale=1000).cdf(ends[:, 1]).mean() == pytest.approx(0.9, abs=0.0015)
