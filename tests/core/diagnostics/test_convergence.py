"""The compiled diagnostics give the numbers of the installed ArviZ's own table."""

import arviz as az
import numpy as np
import pytest
import scipy.signal
import xarray as xr
from numpy.testing import assert_allclose

import arviz_spin
from arviz_spin import compat
from arviz_spin.api import diagnostics
from arviz_spin.core.diagnostics.convergence import NAMES
from arviz_spin.core.draws import ORIGIN, Draws
from arviz_spin.core.support import support_of

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

SHAPES = [(4, 500), (3, 201), (1, 300), (1, 5), (2, 4), (2, 7), (4, 10), (5, 21), (2, 134)]


def autoregressive(noise, correlation):
    return scipy.signal.lfilter([1], [1, -correlation], noise)


def ordinary(rng, shape):
    def noise():
        return rng.normal(size=shape)

    chain = np.arange(shape[0])[:, None]
    return {
        "normal": noise(),
        "cauchy": noise() / noise(),
        "skewed": np.exp(3 * noise()),
        **{f"ar{each}": autoregressive(noise(), each) for each in (-0.95, -0.5, 0.6, 0.88, 0.99)},
        "apart": noise() + 3 * chain,
        "uneven": noise() * (1 + chain),
        "rounded": noise().round(1),
        **{f"counts{rate}": rng.poisson(rate, shape) for rate in (0.1, 3, 9, 30)},
        "repeats": noise().repeat(3, axis=1)[:, : shape[1]],
        "first_stuck": np.where(chain == 0, 0.3, noise()),
        **{f"constant{each}": np.full(shape, each) for each in (0, 0.1, 7.0, -1e9 / 3)},
        **{f"scale{each}": each * noise() for each in (1e-30, 1e-16, 1e-8, 1e40)},
        **{f"offset{each}": each + noise() for each in (1e3, -1e6, 1e9, 1e14)},
        "infinite": np.where(noise() > 2, np.inf, noise()),
        "both_infinite": noise() / (noise() < 1),
        "mostly_infinite": np.where(noise() > -1, np.inf, noise()),
        "all_infinite": np.full(shape, -np.inf),
        "gap": np.where(noise() > 2, np.nan, noise()),
        "missing": np.full(shape, np.nan),
    }


def degenerate(rng, shape):
    noise, steps = rng.normal(size=shape), np.arange(shape[1]) + np.zeros((shape[0], 1))
    return {
        "all_stuck": noise[:, :1] + 0 * steps,
        "one_move": noise[:, :1] + (steps == 1),
        "alternating": 0.3 * (-1) ** steps,
        "coin": noise > 0,
        "trend": steps,
        "middle_infinite": np.where(steps == shape[1] // 2, np.inf, noise),
        **{f"scale{each}": each * noise for each in (1e-300, 1e-80, 1e76, 1e153, 1e300)},
    }


def dataset(cases):
    values = np.stack(list(cases.values()), axis=-1).astype(float)
    return xr.Dataset({"x": (("chain", "draw", "case"), values)}, {"case": list(cases)})


def assert_as_arviz(data, ours=None):
    ours = arviz_spin.summary(data, kind="diagnostics") if ours is None else ours
    theirs = az.summary(data, kind="diagnostics", round_to="none")
    for label, row in ours.iterrows():
        assert_allclose(row, theirs.loc[label, list(NAMES)].astype(float), 1e-8, err_msg=label)


@pytest.fixture
def asked(monkeypatch):
    """The number of rows in each call to ArviZ."""
    counts, diagnose = [], compat.diagnose

    def counting(draws, settings):
        counts.append(draws.sizes["row"])
        return diagnose(draws, settings)

    monkeypatch.setattr(compat, "diagnose", counting)
    return counts


@pytest.fixture
def unknown_version(monkeypatch):
    monkeypatch.setattr(compat, "diagnostics_version", lambda: "99.0")
    diagnostics._definition.cache_clear()
    yield
    diagnostics._definition.cache_clear()


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("cases", [ordinary, degenerate])
def test_every_column_is_arviz_s(rng, cases, shape):
    assert_as_arviz(dataset(cases(rng, shape)))


@pytest.mark.parametrize("shape", [(2, 12), (4, 17)], ids=str)
def test_short_counts_whose_correlations_can_sum_to_exactly_zero(rng, shape):
    assert_as_arviz(dataset({str(i): rng.poisson(0.7, shape) for i in range(60)}))


def test_ordinary_draws_never_reach_arviz(rng, asked):
    diagnostics.column()
    asked.clear()
    arviz_spin.summary(dataset(ordinary(rng, (4, 500))), kind="diagnostics")
    assert not asked


def test_nor_do_they_while_the_plugin_is_on(rng, asked):
    with arviz_spin.use():
        diagnostics.column()
        asked.clear()
        arviz_spin.summary(dataset(ordinary(rng, (4, 500))), kind="diagnostics")
    assert not asked


def test_rows_depend_on_neither_their_neighbours_nor_threads(rng):
    data = dataset({str(i): autoregressive(rng.normal(size=(4, 500)), i / 300) for i in range(300)})
    table = arviz_spin.summary(data, kind="diagnostics", workers=3)
    some = arviz_spin.summary(data.isel(case=slice(5, None, 37)), kind="diagnostics", workers=1)
    assert some.equals(table.loc[some.index])


@pytest.mark.parametrize("prob", [0.3, 0.5, 0.97])
def test_settings_are_read_at_the_call(rng, prob):
    with compat.base().rc_context({"stats.ci_prob": prob}):
        assert_as_arviz(dataset(ordinary(rng, (2, 101))))


def test_the_column_carries_the_settings_to_wherever_it_runs(rng):
    cases = {"plain": rng.normal(size=(4, 100)), "for_arviz": 1e100 * rng.normal(size=(4, 100))}
    rows = np.reshape(list(cases.values()), (2, -1))
    with compat.base().rc_context({"stats.ci_prob": 0.7}):
        column = diagnostics.column()
        expected = az.summary(dataset(cases), kind="diagnostics", round_to="none")
    with np.errstate(all="ignore"):
        found = column.compute(Draws(rows, support_of(2), np.zeros(2, ORIGIN), n_chains=4))
    assert_allclose(found, expected[list(NAMES)].astype(float), 1e-8)
    assert compat.default_prob() != 0.7


def test_arviz_s_other_arithmetic_is_followed(rng, monkeypatch):
    data = dataset(ordinary(rng, (2, 100))).sel(case=["normal", "counts3", "offset-1000000.0"])
    if compat.is_legacy():
        monkeypatch.setattr(az.Numba, "numba_flag", False)
    with compat.base().rc_context({} if compat.is_legacy() else {"stats.module": "numba"}):
        assert_as_arviz(data)


def test_an_unknown_version_with_known_numbers_is_probed_once(rng, unknown_version, asked):
    data = dataset(ordinary(rng, (4, 501)))
    diagnostics.column()
    assert asked
    asked.clear()
    assert_as_arviz(data)
    assert not asked


@pytest.mark.parametrize("name", NAMES)
def test_an_unknown_version_with_other_numbers_is_used(rng, unknown_version, monkeypatch, name):
    data, diagnose = dataset({"normal": rng.normal(size=(4, 100))}), compat.diagnose

    def changed(draws, settings):
        table = diagnose(draws, settings)
        return table.where(table["metric"] != name, table * (1 + 1e-6))

    monkeypatch.setattr(compat, "diagnose", changed)
    expected = az.summary(data, kind="diagnostics", round_to="none")[name].item() * (1 + 1e-6)
    assert_allclose(arviz_spin.summary(data, kind="diagnostics")[name], expected, 1e-12)


def test_arviz_logs_nothing_for_us_and_still_logs_for_others(rng, asked, caplog, monkeypatch):
    noise = rng.normal(size=(1, 50))
    if compat.is_legacy():
        monkeypatch.setattr(az._log, "handlers", [caplog.handler])
        monkeypatch.setattr(az._log, "cache", [])
        monkeypatch.setattr(az._log, "_cache", {})
    caplog.set_level("INFO", "arviz_stats")
    arviz_spin.summary(1e200 * noise, kind="diagnostics")
    assert asked
    assert not caplog.records
    az.summary(dataset({"one_chain": noise}), kind="diagnostics")
    assert "Shape validation failed" in caplog.text
