import gzip

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from arviz_spin import SpinWarning, hdi, read_draws, summary
from arviz_spin.adapters import marks
from arviz_spin.cli import main

X = [0.5, 1.5, 2.5]
ROWS = "1 7.5 0.5\n2 6.5 1.5\n3 8.5 2.5\n"
# Each has the parameter x, then its weights and its other coordinates.
LOGS = {
    "Cobaya": (
        "#   weight  minuslogpost    x  minuslogprior__0  chi2__a\n"
        + ROWS.replace("\n", " 1.5 2.5\n"),
        {"weight": marks.WEIGHTS},
        "minuslogpost minuslogprior__0 chi2__a",
    ),
    "UltraNest": ("weight logl x\n" + ROWS, {"weight": marks.WEIGHTS}, "logl"),
    "CosmoSIS": (
        "#x\tprior\tpost\tweight\n"
        + "#sampler=multinest\n## [a]\n" * 150
        + "0.5\t0\t-1\t1\n1.5\t0\t-1\t2\n2.5\t0\t-1\t3\n#nsample=3\n#log_z=-1.5\n",
        {"weight": marks.WEIGHTS},
        "prior post",
    ),
    "CosmoSIS, logs": (
        "#x\tlog_weight\tprior\tpost\n#n=1\n0.5\t1\t0\t-1\n1.5\t2\t0\t-1\n2.5\t3\t0\t-1\n",
        {"log_weight": marks.LOG_WEIGHTS},
        "prior post",
    ),
    "posterior": (
        ".draw,x,.log_weight\n3,2.5,3\n1,0.5,1\n2,1.5,2\n",
        {".log_weight": marks.LOG_WEIGHTS},
        "",
    ),
    "MrBayes": (
        "[ID: 123]\nGen\tLnL\tLnPr\tx\n0\t-9\t1\t0.5\n5\t-8\t1\t1.5\n10\t-9\t1\t2.5\n",
        {},
        "Gen LnL LnPr",
    ),
    "BEAST": (
        "# BEAST v1\nstate\tlikelihood\tx\t\n" + ROWS.replace(" ", "\t").replace("\n", "\t\n"),
        {},
        "state likelihood",
    ),
    "BEAST, bare": ("Sample\tx\n0\t0.5\n10\t1.5\n20\t2.5\n", {}, "Sample"),
    "Turing": (
        "iteration,chain,x,lp,n_steps\n1,1,0.5,-1,3\n2,1,1.5,-2,7\n3,1,2.5,-1,3\n",
        {},
        "iteration lp n_steps",
    ),
}


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return write


def roles(draws):
    found = {name: each.attrs.get(marks.ROLE) for name, each in draws.variables.items()}
    return {name: role for name, role in found.items() if role}


@pytest.mark.parametrize(("content", "weights", "others"), LOGS.values(), ids=LOGS)
def test_only_parameters_are_variables(write, content, weights, others):
    packed = gzip.compress(content.replace("\n", "\r\n").encode("utf-16"))
    draws = read_draws(write("a.txt", content), write("b.txt.gz", packed), burn_in=1)
    assert list(draws) == ["x"]
    assert_array_equal(draws["x"], [X[1:]] * 2)
    assert set(draws.coords) == {"chain", "draw", *weights, *others.split()}
    assert roles(draws) == weights
    for name in weights:
        assert_array_equal(draws[name], [[2, 3]] * 2)
    if others:
        assert list(read_draws("a.txt", group="sample_stats")) == others.split()


@pytest.mark.parametrize("names", ["state,x", "x,Sample", "prior,post", "lp,x", "x,chi2", "Gen,x"])
def test_a_name_alone_makes_no_statistic(write, names):
    draws = read_draws(write("a.csv", f"{names}\n2,1\n1,2\n2,3\n0,4\n"))
    assert list(draws) == names.split(",")


@pytest.mark.parametrize("name", ["weight", "Weights", "log_weight", "logwt"])
def test_a_lone_weight_stays_a_parameter(write, name):
    draws = read_draws(
        write("a.csv", f"x,{name}\n0.5,1\n1.5,2\n"), write("b.csv", f"x,{name}\n1,2\n")
    )
    assert list(draws) == ["x", name]
    assert roles(draws) == {name: marks.PERHAPS_WEIGHTS}


def test_replicates_of_revbayes_are_chains(write):
    rows = "".join(f"{n // 2}\t{n % 2}\t-3\t-2\t-1\t{n}.5\n" for n in range(4))
    header = "Iteration\tReplicate_ID\tPosterior\tLikelihood\tPrior\tx\n"
    draws = read_draws(write("a.log", header + rows))
    assert list(draws) == ["x"]
    assert_array_equal(draws["x"], [[0.5, 2.5], [1.5, 3.5]])
    assert_array_equal(draws["Replicate_ID"], [[0, 0], [1, 1]])


def test_counter_that_starts_again(write):
    rows = "".join(f"{n % 10}\t0.5\n" for n in range(20))
    with pytest.warns(SpinWarning, match="line 12: 'Sample' starts again"):
        read_draws(write("a.log", "Sample\tx\n" + rows))


def test_getdist(write):
    write("run.paramnames", "x*\t\\chi_{a b}\n")
    write("run.ranges", "x 0 N\nfixed 1 1\n")
    draws = read_draws(
        write("run_1.txt", ROWS), write("run_2.txt", "0.1-100  2.5\t3.5\n4  2.5\t4.5\n")
    )
    assert_array_equal(draws["x"], [X, [3.5, 4.5, np.nan]])
    assert_array_equal(draws["weight"], [[1, 2, 3], [1e-101, 4, np.nan]])
    assert roles(draws) == {"weight": marks.WEIGHTS}
    assert draws["x"].encoding[marks.BOUNDS] == (0, np.inf)
    with pytest.raises(ValueError, match=r"4 columns, .* make 3"):
        read_draws(write("run_3.txt", ROWS.replace("\n", " 1\n")))
    with pytest.raises(ValueError, match=r"put its \.paramnames"):
        read_draws(write("other_1.txt", ROWS))
    with pytest.raises(ValueError, match="its weights are none, not 'weight'"):
        read_draws("run_1.txt", write("plain.txt", "x\n0.5\n1.5\n"))
    write("run.ranges", "x 0\n")
    with pytest.raises(ValueError, match=r"run\.ranges, line 1"):
        read_draws("run_1.txt")


@pytest.mark.parametrize("files", [["run_1.txt"], ["run_1.txt", "run_2.txt"]])
def test_ranges_follow_a_selection_but_not_arithmetic(write, files, rng, tmp_path):
    write("run.paramnames", "x\n")
    write("run.ranges", "x 0 N\n")
    for name, n in zip(files, (1000, 900), strict=False):
        np.savetxt(name, np.c_[np.ones((n, 2)), rng.exponential(size=n)])
    draws = read_draws(*files, burn_in=0.1)
    for part in draws, draws["x"], draws.isel(draw=slice(500)), draws["x"].sel(chain=0):
        assert summary(part, prob=0.9, kind="stats")["spin90_lb"].item() == 0
    assert hdi(draws["x"] - 1, 0.9)[0] == pytest.approx(-1, abs=0.02)
    assert hdi(np.log(draws["x"]), 0.9)[0] == pytest.approx(-2.48, abs=0.5)
    draws.to_netcdf(tmp_path / "draws.nc", engine="h5netcdf")
    assert_array_equal(read_draws(tmp_path / "draws.nc")["x"], draws["x"])


def test_getdist_parameter_called_weight(write):
    write("run.paramnames", "weight\n")
    draws = read_draws(write("run.txt", ROWS))
    assert_array_equal(draws["weight"], [X])
    assert roles(draws) == {"weight_": marks.WEIGHTS}


@pytest.mark.parametrize("header", ["k,b", ".variable,.value"])
def test_weights_of_a_long_table(write, header):
    content = f".draw,{header},.log_weight\n1,u,0.5,-1\n1,v,1.5,-1\n2,u,2.5,-2\n2,v,3.5,-2\n"
    draws = read_draws(write("a.csv", content))
    assert list(draws) == (["b"] if header == "k,b" else ["u", "v"])
    assert_array_equal(draws[".log_weight"], [[-1, -2]])
    assert roles(draws) == {".log_weight": marks.LOG_WEIGHTS}
    with pytest.raises(ValueError, match="differs between the rows of one draw"):
        read_draws(write("a.csv", content.replace("3.5,-2", "3.5,-3")))


def test_given_weights_follow_the_rows_of_a_long_table():
    x = np.arange(200.0)
    frame = pd.DataFrame({".draw": x // 2, ".variable": ["u", "v"] * 100, ".value": x})
    table = summary(frame, weights=100 + x // 2)
    assert list(table.index) == ["u", "v"]
    assert table.loc["u", "mean"] == pytest.approx(np.average(x[::2], weights=np.arange(100, 200)))


@pytest.fixture
def importance():
    """Draws of N(0, 2), with log weights that make them N(1, 1)."""
    x = np.random.default_rng(0).normal(0, 2, 20_000)
    return x, x**2 / 8 - (x - 1) ** 2 / 2


def test_a_frame_is_weighted_unasked(importance):
    frame = pd.DataFrame(dict(zip(["x", ".log_weight"], importance, strict=True)))
    assert_allclose(hdi(frame, 0.9)["x"], [-0.645, 2.645], atol=0.08)


@pytest.mark.parametrize("labels", [None, {"x": "$x_{1,2}$", "logL": "$L$"}])
def test_anesthetic(write, importance, labels):
    anesthetic = pytest.importorskip("anesthetic")
    x, logs = importance
    frame = anesthetic.Samples(
        x[:, None], columns=["x"], logL=logs, weights=np.exp(logs), labels=labels
    )
    for data in frame, read_draws(write("a.csv", frame.to_csv())):
        table = summary(data, prob=0.9)
        assert list(table.index) == ["x"]
        assert table.loc["x", "mean"] == pytest.approx(np.average(x, weights=np.exp(logs)))
        assert_allclose(hdi(data, 0.9)["x"], [-0.645, 2.645], atol=0.08)


def test_a_statistic_is_summarised_by_name(write):
    rows = "".join(f"{n},1,{n % 7}.5,{n % 5}\n" for n in range(100))
    draws = read_draws(write("a.csv", "iteration,chain,x,lp\n" + rows))
    assert summary(draws, var_names=["lp", "x"]).loc["lp", "mean"] == 2
    assert list(hdi(draws, var_names="~lp")) == ["x"]


def test_the_command_says_what_it_uses(write, capsys, importance):
    def run(line):
        assert main([*line.split(), "--var", "x", "--format", "csv"]) == 0
        out, err = capsys.readouterr()
        return float(out.splitlines()[1].split(",")[1]), err

    x, logs = (each[:2000] for each in importance)
    weighted, plain = pytest.approx(np.average(x, weights=np.exp(logs))), pytest.approx(x.mean())
    np.savetxt("run.txt", np.c_[np.exp(logs), -logs, x])
    write("run.paramnames", "x\n")
    write("run.ranges", "x -20 N\n")
    mean, err = run("run.txt")
    assert mean == weighted
    assert "weighted by 'weight'" in err
    assert "bounds of 'x' are those of the .ranges file" in err
    mean, err = run("run.txt --no-weights")
    assert mean == plain
    assert "weighted" not in err

    pd.DataFrame({"x": x, "weight": np.exp(logs), "v": logs}).to_csv("a.csv", index=False)
    mean, err = run("a.csv")
    assert mean == plain
    assert "--weights weight" in err
    assert "--no-weights" in err
    for flags in "--weights weight", "--log-weights v":
        mean, err = run(f"a.csv {flags}")
        assert mean == weighted
        assert "warning" not in err
    assert main(["a.csv", "--weights", "weight", "--no-weights"]) == 2
