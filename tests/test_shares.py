"""An interval leaves in each tail, and holds, the share of the draws that was asked for."""

from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import arviz_spin

METHODS = ["spin", "smooth", "gradient", "empirical"]


class Drawn(NamedTuple):
    values: np.ndarray
    normal: np.ndarray  # the variates that they are a function of
    ideal: np.ndarray  # that function of as many evenly spaced normal quantiles


@st.composite
def wide_draws(draw):
    """A monotone function of normal draws over 1 to 600 decades."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n = draw(st.sampled_from([400, 1000, 4000]))
    z = np.append(rng.normal(size=n), stats.norm.ppf((np.arange(n) + 0.5) / n))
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
    values *= draw(st.sampled_from([1, -1]))
    return Drawn(values[:n], z[:n], values[n:])


def assert_share(fewest, most, asked, n, sds):
    """The counts without and with the draws on an end enclose the count asked for, or nearly."""
    slack = sds * np.sqrt(n * asked * (1 - asked)) + 3
    assert fewest - slack <= asked * n <= most + slack


def assert_inside(values, ends, prob):
    ends = np.reshape(ends, (-1, 2))
    strictly = sum(((lower < values) & (values < upper)).sum() for lower, upper in ends)
    loosely = sum(((lower <= values) & (values <= upper)).sum() for lower, upper in ends)
    assert_share(strictly, loosely, prob, len(values), sds=2)


def estimate(function, drawn, prob, method, **options):
    """Return the result, and the values whose shares it must hold.

    A correction takes out the run's own luck, so it answers to the distribution and not the draws.
    """
    if method == "gradient":
        options["gradients"] = {"x": drawn.normal[None]}, {"x": -drawn.normal[None]}
    result = function({"x": drawn.values[None]}, prob, method=method, **options)["x"]
    is_corrected = "gradient" in result.attrs["method_used"]
    return result.values, drawn.ideal if is_corrected else drawn.values


probs = st.sampled_from([0.5, 0.8, 0.89, 0.95])
pytestmark = pytest.mark.filterwarnings("ignore:The intervals are those of")


@pytest.mark.parametrize("method", METHODS)
@given(wide_draws(), probs, st.booleans())
def test_a_shortest_interval_holds_its_share(method, drawn, prob, is_bounded):
    bounds = (0 if drawn.values.min() >= 0 else None, 0 if drawn.values.max() <= 0 else None)
    ends, values = estimate(
        arviz_spin.hdi, drawn, prob, method, bounds=bounds if is_bounded else None
    )
    assert_inside(values, ends, prob)


@pytest.mark.parametrize("method", METHODS)
@given(wide_draws(), probs)
def test_regions_hold_their_share(method, drawn, prob):
    ends, values = estimate(arviz_spin.hdr, drawn, prob, method)
    assert_inside(values, ends, prob)


def assert_below(values, end, share, sds):
    assert_share((values < end).sum(), (values <= end).sum(), share, len(values), sds)


def estimate_weighted(function, drawn, prob, method, is_weighted):
    """Return the same as `estimate`, and the binomial sds by which a rank may stray."""
    if not is_weighted:
        return *estimate(function, drawn, prob, method), 1
    repeats = 1 + np.arange(len(drawn.values)) % 2
    ends = function(drawn.values, prob, method=method, weights=repeats)
    return ends, drawn.values.repeat(repeats), 2


by_every_method = pytest.mark.parametrize(
    ("method", "is_weighted"),
    [(method, False) for method in METHODS] + [(m, True) for m in METHODS if m != "gradient"],
)


@by_every_method
@given(wide_draws(), probs)
def test_equal_tails_hold_their_shares(method, is_weighted, drawn, prob):
    (lower, upper), values, sds = estimate_weighted(
        arviz_spin.eti, drawn, prob, method, is_weighted
    )
    assert_below(values, lower, (1 - prob) / 2, sds)
    assert_below(-values, -upper, (1 - prob) / 2, sds)


@by_every_method
@given(wide_draws())
def test_quantiles_hold_their_shares(method, is_weighted, drawn):
    shares = [0.01, 0.2, 0.45, 0.5, 0.7, 0.975]
    ends, values, sds = estimate_weighted(arviz_spin.quantile, drawn, shares, method, is_weighted)
    for share, end in zip(shares, ends, strict=True):
        assert_below(values, end, share, sds)


@given(wide_draws())
def test_a_given_target_keeps_its_shares(drawn):
    values = drawn.values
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
