import gzip
import pickle
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import arviz_spin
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
    rows = "".join(f"{n},1,{n % 7}.5,{n % 5},3\n" for n in range(100))
    draws = read_draws(write("a.csv", "iteration,chain,x,lp,n_steps\n" + rows))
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


def counted(names, rng):
    """A table whose first column counts up, and whose others are unrelated."""
    frame = pd.DataFrame(rng.uniform(size=(100, len(names.split()))), columns=names.split())
    frame[frame.columns[0]] = np.arange(100)
    return frame.assign(chain=1) if "chain" in frame else frame


@pytest.mark.parametrize(
    ("names", "rows"),
    [
        ("Sample prior posterior diff", "prior posterior diff"),
        ("state likelihood x", "likelihood x"),
        ("sample posterior likelihood prior x", "posterior likelihood prior x"),
        ("Iteration Posterior Likelihood Prior x", "Posterior Likelihood Prior x"),
        ("iteration chain lp x", "lp x"),
        ("draw pre--post post x", "pre--post post x"),
        ("#id prior post x", "#id prior post x"),
    ],
)
def test_an_ordinary_table_keeps_its_parameters(write, rng, names, rows):
    frame = counted(names, rng)
    for data in frame, read_draws(write("a.csv", frame.to_csv(index=False))):
        assert list(hdi(data)) == rows.split()


@pytest.mark.parametrize(
    ("names", "file", "comment", "adds_up"),
    [
        ("Sample posterior likelihood prior x", "a.log", "", False),
        ("state joint likelihood prior x", "a.txt", "# BEAST v1.10.4\n", False),
        ("Sample posterior likelihood prior x", "a.txt", "", True),
        ("Iteration Posterior Likelihood Prior x", "a.log", "", False),
        ("Iteration Posterior Likelihood Prior x", "a.txt", "", True),
    ],
)
def test_a_log_is_known_by_its_suffix_comments_or_sums(write, rng, names, file, comment, adds_up):
    frame = counted(names, rng)
    if adds_up:
        frame.iloc[:, 1] = frame.iloc[:, 2] + frame.iloc[:, 3]
        assert list(hdi(frame)) == ["x"]
    text = frame.to_csv(sep="\t", index=False, float_format="%.6g")
    assert list(read_draws(write(file, comment + text))) == ["x"]


def test_a_column_may_repeat_if_it_is_equal(write):
    draws = read_draws(write("a.log", "Sample\tx\tx\n0\t0.5\t0.5\n10\t1.5\t1.5\n20\t2.5\t2.5\n"))
    assert_array_equal(draws["x"], [X])


def test_results_tell_what_was_set_aside(write, rng, capsys):
    frame = pd.DataFrame(rng.uniform(size=(200, 3)), columns=["weight", "logl", "mu"])
    draws = read_draws(write("a.csv", frame.to_csv(index=False)))
    draws.to_netcdf("a.nc", engine="h5netcdf")
    joined = read_draws("a.csv", "a.nc", burn_in=5)
    notes = [
        "The draws are weighted by 'weight'; `weights=False` counts every row once.",
        "Left out 'logl' (statistics of UltraNest).",
    ]
    for data in frame, frame.to_dict("list"), draws, draws["mu"], joined, xr.load_dataset("a.nc"):
        assert summary(data).attrs["notes"] == notes
        assert hdi(data).attrs["notes"].splitlines() == notes
    assert repr(summary(frame)).endswith(notes[-1])
    summary(frame, fmt="xarray").to_netcdf("table.nc", engine="scipy")
    assert xr.load_dataset("table.nc").attrs["notes"].splitlines() == notes
    assert summary(frame, ["mu", "logl"]).attrs["notes"] == notes[:1]
    unweighted = summary(frame, weights=False)
    assert unweighted.loc["mu", "mean"] == pytest.approx(frame["mu"].mean())
    assert unweighted.attrs["notes"] == ["Left out 'weight' (weights of UltraNest).", notes[1]]
    assert main(["a.csv"]) == 0
    assert capsys.readouterr().err.splitlines() == [
        "arviz-spin: note: the draws are weighted by 'weight'; --no-weights counts every row once",
        "arviz-spin: note: left out 'logl' (statistics of UltraNest)",
    ]


@pytest.mark.parametrize(
    ("names", "note"),
    [
        ("lp__ accept_stat__ x", "Left out 'lp__', 'accept_stat__' (statistics of Stan)."),
        ("Sample x", "Left out 'Sample' (row numbers)."),
    ],
)
def test_statistics_and_counters_are_told(write, rng, names, note):
    frame = counted(names, rng)
    files = [write(name, frame.to_csv(index=False)) for name in ("a.csv", "b.csv")]
    for data in frame, read_draws(files[0]), read_draws(*files):
        assert summary(data).attrs["notes"] == [note]


def test_plain_input_has_no_notes(rng):
    frame = counted("draw chain x", rng)
    own_coordinate = xr.Dataset({"x": ("draw", frame["x"])}, {"step": ("draw", frame["draw"])})
    for data in frame, own_coordinate:
        assert "notes" not in summary(data, weights=frame["x"].values).attrs
        assert "notes" not in hdi(data).attrs


@pytest.mark.parametrize("engine", [None, "netcdf4", "h5netcdf", "scipy"])
def test_log_weights_of_r_are_saved_and_read_back(write, importance, engine):
    if engine == "netcdf4":
        pytest.importorskip("netCDF4")
    frame = pd.DataFrame(dict(zip(["x", ".log_weight"], importance, strict=True)))[:500]
    draws = read_draws(write("a.csv", frame.to_csv(index=False))).isel(draw=slice(400))
    draws.to_netcdf("a.nc", engine=engine)
    back = read_draws("a.nc")
    xr.testing.assert_identical(back, draws)
    xr.testing.assert_identical(pickle.loads(pickle.dumps(draws)), draws)
    expected = hdi(importance[0][:400], log_weights=importance[1][:400])
    for ends in hdi(xr.load_dataset("a.nc")), hdi(back), hdi(back, log_weights=".log_weight"):
        assert_allclose(ends["x"], expected)


@pytest.mark.parametrize("temperature", [1, 4])
def test_a_temperature_is_undone(write, rng, temperature):
    for name in "a.txt", "b.txt":
        x = rng.normal(0, temperature**0.5, 4000)
        prior, chi2 = np.full(len(x), 3.2), x**2 + 9000
        columns = np.c_[
            rng.integers(1, 4, len(x)), (prior + chi2 / 2) / temperature, x, prior, chi2
        ]
        np.savetxt(name, columns, "%.8g", header="weight minuslogpost x minuslogprior chi2")
    ends = hdi(read_draws("a.txt", "b.txt"), 0.9)
    assert_allclose(ends["x"], [-1.645, 1.645], atol=0.1)
    assert ("temperature 4" in ends.attrs["notes"]) == (temperature == 4)


def cosmosis(sampler, names, *columns):
    rows = pd.DataFrame(np.transpose(columns)).to_csv(sep="\t", index=False, header=False)
    return "#" + "\t".join(names.split()) + f"\n#sampler={sampler}\n{rows}"


@pytest.mark.parametrize("sampler", ["grid", "apriori", "star", "snake", "list", "latin_hypercube"])
def test_cosmosis_without_draws(write, sampler, capsys):
    x = np.linspace(-5, 5, 400)
    draws = read_draws(write("a.txt", cosmosis(sampler, "p--x prior post", x, 0 * x, -(x**2) / 2)))
    draws.to_netcdf("a.nc", engine="h5netcdf")
    for data in draws, draws["p--x"], read_draws("a.nc", "a.txt"):
        with pytest.raises(ValueError, match=f"'{sampler}', and are no posterior draws"):
            hdi(data)
    assert_allclose(hdi(draws, 0.9, log_weights="post")["p--x"], [-1.645, 1.645], atol=0.05)
    assert np.ptp(hdi(draws, 0.9, weights=False)["p--x"].values) == pytest.approx(9, abs=0.1)
    assert main(["a.txt"]) == 1
    assert "--log-weights post" in capsys.readouterr().err
    assert main(["a.txt", "--log-weights", "post"]) == 0


@pytest.mark.parametrize(("old", "scale"), [("old_weight", np.exp), ("old_log_weight", np.array)])
def test_cosmosis_importance_weights_are_a_product(write, importance, old, scale):
    x, logs = (each[:2000] for each in importance)
    names = f"p--x prior like {old} old_post log_weight prior post"
    text = cosmosis("importance", names, x, 0 * x, -x, scale(logs - x / 2), -x, x / 2, 1 + 0 * x, x)
    for data in read_draws(write("a.txt", text)), pd.read_csv("a.txt", sep="\t", skiprows=[1]):
        mean = pytest.approx(np.average(x, weights=np.exp(logs)))
        assert summary(data, kind="stats")["mean"].to_dict() == {"p--x": mean}


def test_dead_points_need_weights(write, importance):
    x, logs = (each[:2000] for each in importance)
    frame = pd.DataFrame({"x": x, "logL": logs, "logL_birth": logs - 1, "nlive": 50})
    for data in frame, read_draws(write("a.csv", frame.to_csv(index=False))):
        with pytest.raises(ValueError, match="dead points, which need weights"):
            summary(data)
        for weights, given in (np.exp(logs), np.exp(logs)), (None, False):
            mean = pytest.approx(np.average(x, weights=weights))
            assert summary(data, weights=given, kind="stats")["mean"].to_dict() == {"x": mean}


@pytest.mark.parametrize(
    "name", ["run_dead-birth.txt", "run_dead.txt", "runev.dat", "runphys_live.points"]
)
def test_a_file_of_dead_points_names_the_chain(write, name):
    write("run.paramnames", "x\n")
    with pytest.raises(ValueError, match=r"without their weights; pass run\.txt instead"):
        read_draws(write(name, ROWS))
    assert_array_equal(read_draws(write("run.txt", ROWS))["x"], [X])


def test_a_periodic_range_gives_an_arc(write, rng):
    write("run.paramnames", "phi\n")
    turns = rng.normal(0, 0.05, (2, 2000)) % 1

    def read(period):
        write("run.ranges", f"phi 0 {period} periodic\n")
        for number, chain in enumerate(turns):
            np.savetxt(f"run_{number}.txt", np.c_[np.ones((2000, 2)), period * chain])
        return read_draws("run_0.txt", "run_1.txt", burn_in=0)

    arc = 2 * np.pi * 0.05 * np.array([-1.645, 1.645])
    draws = read(6.2831853)
    ends = hdi(draws, 0.9)
    assert_allclose(ends["phi"], arc, atol=0.04)
    assert "'phi' periodic" in ends.attrs["notes"]
    assert np.ptp(hdi(draws, 0.9, bounds={"phi": (0, 7)})["phi"].values) > 5
    with pytest.warns(SpinWarning, match="'phi' has the period 360, not 2 pi"):
        degrees = read(360)["phi"]
    assert_allclose(hdi(degrees * 2 * np.pi / 360, 0.9, circular=True), arc, atol=0.04)


@pytest.mark.parametrize("writer", ["bilby", "emcee"])
def test_plain_hdf5_gets_python_that_reads_it(write, rng, writer, capsys):
    import h5py

    names = {"arviz_spin": arviz_spin, "h5py": h5py}
    if writer == "bilby":
        x = rng.normal([0, 5], size=(300, 2))
        with h5py.File("a.h5", "w") as file:
            file["posterior/a"], file["posterior/b"], file["label"] = *x.T, "run"
    else:
        names["emcee"] = emcee = pytest.importorskip("emcee")
        backend = emcee.backends.HDFBackend("a.h5")
        sampler = emcee.EnsembleSampler(8, 2, lambda x: -x @ x / 2, backend=backend)
        state = emcee.State(
            rng.normal(size=(8, 2)), random_state=np.random.RandomState(0).get_state()
        )
        sampler.run_mcmc(state, 40)
        x = sampler.get_chain(flat=True)
    assert main(["a.h5"]) == 1
    message = capsys.readouterr().err
    assert "not netCDF" in message
    first, second = re.findall("`(.+?)`", message)
    exec(first, names)
    assert_allclose(eval(second, names)["mean"], x.mean(axis=0))
