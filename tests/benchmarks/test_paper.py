import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks import peers
from benchmarks.distributions import STANDARD, Distribution
from benchmarks.paper import __main__ as command
from benchmarks.paper import methods as m
from benchmarks.paper import overdispersion, plan, scores
from benchmarks.paper.cases import GIBBS, Case
from benchmarks.paper.simulation import simulate
from benchmarks.paper.tables import with_error

NORMAL = STANDARD["normal"]


def scored(case, prob, methods, replications=2000):
    jobs = [plan.Job(case, method, (prob,), replications) for method in (m.ARVIZ, *methods)]
    return scores.score(simulate(jobs, replications)).droplevel(["posterior", "draws", "prob"])


@pytest.mark.parametrize(("n_draws", "steps"), [(2000, 1), (200, 10)])
def test_gibbs_draws_have_the_known_autocorrelation(n_draws, steps):
    draws = Case(GIBBS, n_draws).draw(500)
    chains = draws.reshape(1000, -1)
    assert draws.var() == pytest.approx(1, abs=0.02)
    assert (chains[:, 1:] * chains[:, :-1]).mean() == pytest.approx(0.81**steps, abs=0.02)


@pytest.mark.parametrize("shape", [0.6, 1, 1.3, 3, 40])
@pytest.mark.parametrize("prob", [0.5, 0.95])
def test_shortest_gamma_agrees_with_direct_minimisation(shape, prob):
    expected = Distribution(stats.gamma(shape)).shortest(prob)
    np.testing.assert_allclose(m.shortest_gamma(np.array(shape), prob), expected, atol=1e-5)


@pytest.mark.parametrize("method", [each for each in m.METHODS if each not in m.BANDWIDTHS])
def test_each_method_finds_its_interval(method):
    if method == m.R_SPI and not peers.has_bayestestr():
        pytest.skip("needs R with bayestestR")
    gamma = Distribution(stats.gamma(3, scale=0.5))
    draws = gamma.draw((3, 10_000), np.random.default_rng(1))
    truth = gamma.central if method in m.CENTRALS else gamma.shortest
    ends = m.METHODS[method](draws, (0.95, 0.8), gamma.bounds)
    np.testing.assert_allclose(ends, [[truth(0.95), truth(0.8)]] * 3, atol=0.13)


def test_the_empirical_interval_for_tau_can_start_at_zero():
    found = scored(Case(plan.TAU, 100), 0.95, [m.ARVIZ_WITH_BOUND], 200)
    assert (
        found.loc[m.ARVIZ, "starts_at_zero"] == 0 < found.loc[m.ARVIZ_WITH_BOUND, "starts_at_zero"]
    )
    assert found.loc[m.ARVIZ_WITH_BOUND, "efficiency"] == found.loc[m.ARVIZ, "against_arviz"] == 1


def test_scores_of_the_parametric_interval_match_theory():
    n, z = 300, stats.norm.ppf(0.975)
    found = scored(Case("normal", n), 0.95, [m.PARAMETRIC]).loc[m.PARAMETRIC]
    variance = 1 / n + z**2 / (2 * n)
    coverage = 2 * stats.t(n - 1).cdf(z / np.sqrt(1 + 1 / n)) - 1
    expected = {"variance_upper": variance, "rmse": np.sqrt(2 * variance), "coverage": coverage}
    for name, value in expected.items():
        assert found[name] == pytest.approx(value, abs=3 * found[f"{name}_se"])
    assert found["rmse"] ** 2 == pytest.approx(found["squared_bias"] + found["variance"])


def test_simulation_errors_match_the_spread_over_repeats():
    rng = np.random.default_rng(1)
    repeats = []
    for _ in range(200):
        ends = rng.normal(NORMAL.shortest(0.95) + 0.05, 0.1, size=(300, 2))
        both = {m.ARVIZ: rng.normal(ends, 0.05), m.SPIN: ends}
        repeats.append(scores.score_cell(both, NORMAL, 0.95, m.ARVIZ)[m.SPIN])
    found = pd.DataFrame(repeats)
    for name in "efficiency", "rmse", "squared_bias", "variance", "coverage":
        assert found[f"{name}_se"].mean() == pytest.approx(found[name].std(), rel=0.15), name


def test_simulation_errors_allow_for_luck_that_a_seed_shares():
    luck = np.random.default_rng(1).normal(size=scores.N_SEEDS)

    def lucky(draws, probs, axis, seed):
        return luck[seed]

    ends = m.over_seeds(lucky, np.zeros((plan.FULL.replications, 1)), [0.9])
    assert scores.mean("end", ends[:, 0, 0])["end_se"] == pytest.approx(stats.sem(luck))


def test_a_peer_meets_arviz_only_on_the_replications_that_it_answered():
    truth = NORMAL.shortest(0.9)
    ends = {
        m.ARVIZ: truth + np.array([[2], [50], [2], [50]]),
        m.R_SPI: truth + np.array([[1], [np.nan], [1]]),
    }
    found = scores.score_cell(ends, NORMAL, 0.9, m.ARVIZ)[m.R_SPI]
    assert found["efficiency"] == pytest.approx(4)
    assert (found["replications"], found["failures"]) == (3, 1)


def test_the_cache_is_reused_until_a_method_is_redone(tmp_path):
    case = Case("normal", 100)
    jobs = [plan.Job(case, m.CENTRAL, (0.9,), 5)]
    fresh = simulate(jobs, 5, tmp_path)[case, 0.9][m.CENTRAL]
    (path,) = tmp_path.iterdir()
    np.save(path, np.load(path) + 1)
    for redo, expected in ([m.SPIN], fresh + 1), ([m.CENTRAL], fresh), ([], fresh):
        found = simulate(jobs, 5, tmp_path, redo)[case, 0.9][m.CENTRAL]
        np.testing.assert_array_equal(found, expected)


@pytest.mark.parametrize("name", ["normal", "t(5)", "gamma(3)"])
def test_spin_beats_arviz_on_the_papers_examples(name):
    found = scored(Case(name, 500), 0.95, plan.OURS)
    ours = found.loc[list(plan.OURS)]
    assert (ours["efficiency"] - 3 * ours["efficiency_se"] > 1).all()
    assert (abs(ours["coverage"] - 0.95) < 0.95 - found.loc[m.ARVIZ, "coverage"]).all()


def test_heavy_tails_need_the_guards():
    found = scored(Case("Cauchy", 500), 0.95, [m.PUBLISHED, m.SPIN])["efficiency"]
    assert found[m.PUBLISHED] < 1 < found[m.SPIN]


def test_the_overdispersion_posterior_finds_the_variance_to_mean_ratio():
    answers = overdispersion.answer_law(1.8).rvs(50_000, random_state=np.random.default_rng(1))
    assert answers.var() / answers.mean() == pytest.approx(1.8, abs=0.05)
    np.testing.assert_allclose(overdispersion.posterior(answers).central(0.9), 1.8, atol=0.08)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(1.8342, 0.012, "1.834 ± 0.012"), (1.8342, 0.04, "1.83 ± 0.04"), (1.0, 0.0, "1")],
)
def test_figures_are_written_as_far_as_their_error(value, error, text):
    assert with_error(value, error) == text


def test_the_command_prints_tables_and_writes_scores_and_figures(tmp_path, monkeypatch, capsys):
    pytest.importorskip("matplotlib").use("agg")
    monkeypatch.setattr(plan, "QUICK", plan.Effort(20, 3))
    monkeypatch.setattr(peers, "has_bayestestr", lambda: False)
    command.main(["--quick", "--figures", str(tmp_path), "--csv", str(tmp_path / "scores.csv")])

    printed = capsys.readouterr().out
    assert "spi is left out" in printed
    assert m.DENSITY in printed
    assert len(list(tmp_path.glob("*.png"))) == 6
    found = pd.read_csv(tmp_path / "scores.csv")
    assert found.notna().all(axis=None)
    cells = found[found["posterior"].isin(plan.IN_THE_PAPER)].groupby("method").size()
    assert (cells[[m.ARVIZ, *plan.OURS, *plan.RIVALS]] == 4 * 5 * 3).all()


def test_redo_without_a_cache_is_refused(capsys):
    with pytest.raises(SystemExit):
        command.main(["--redo", "smooth"])
    assert "--redo needs --cache" in capsys.readouterr().err
