import csv
import io
import json
import os
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

import arviz_spin
from arviz_spin import compat
from arviz_spin.engine import blocks


def save(columns, path="draws.csv"):
    pd.DataFrame(columns).to_csv(path, index=False, na_rep="NA")


def test_without_a_file_the_example_is_summarised(run, table):
    status, out, err = run("")
    assert status == 0
    assert "theta[Choate]" in out
    assert "example" in err
    expected = arviz_spin.summary(
        compat.base().load_arviz_data("non_centered_eight"), "tau", bounds={"tau": (0, None)}
    )
    pd.testing.assert_frame_equal(table("--var tau"), expected, check_exact=True)
    tau = table("--var tau --prob 0.89").loc["tau"]
    assert tau["spin89_lb"] == 0
    assert tau["r_hat"] < 1.01


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--prob 0.9 --bound tau=0:", {"prob": 0.9, "bounds": {"tau": (0, None)}}),
        ("--prob 0.5 --prob 0.99 --prob 0.995", {"prob": [0.5, 0.99, 0.995]}),
        ("--method smooth --var theta", {"hdi_method": "smooth", "var_names": "theta"}),
        ("--method empirical --var ~theta", {"hdi_method": "empirical", "var_names": "tau"}),
        ("--bound theta=-9:9 --circular tau", {"bounds": {"theta": (-9, 9)}, "circular": ["tau"]}),
        ("--point-estimate mode --point-estimate median", {"point_estimate": ["median", "mode"]}),
        ("--ref-val -1e-3 --rope -0.1:0.1", {"ref_val": -1e-3, "rope": (-0.1, 0.1)}),
        ("--ref-val tau=1 --rope -inf:.5", {"ref_val": {"tau": 1}, "rope": (-np.inf, 0.5)}),
        ("--rope tau=:1 --rope -.5:", {"rope": {"tau": (-np.inf, 1), "theta": (-0.5, np.inf)}}),
    ],
)
def test_csv_is_the_summary_in_full_precision(table, draws, flags, options):
    expected = arviz_spin.summary(draws, **options)
    pd.testing.assert_frame_equal(table(f"fit.nc {flags}"), expected, check_exact=True)


def test_group(table, draws):
    assert_allclose(table("fit.nc --group prior").loc["tau", "mean"], 10 * draws["tau"].mean())


def test_every_format_gives_the_same_table(table, draws):
    columns = {"tau": draws["tau"], "theta[1]": draws["theta"][..., 0]}
    columns["theta[2]"] = draws["theta"][..., 1]
    frame = pd.DataFrame({name: np.ravel(array) for name, array in columns.items()})
    frame.assign(chain=np.repeat([1, 2], 300)).to_csv("eu.csv.gz", sep=";", decimal=",")
    stan = frame.set_axis(["tau", "theta.1", "theta.2"], axis=1)
    stan.insert(0, "accept_stat__", 0.9)
    stan.insert(0, "lp__", -7.5)
    save(stan[:300], "1.csv")
    save(stan[300:], "2.csv")
    draws.to_zarr("fit.zarr", group="posterior", consolidated=False)
    flags = "--var theta --var tau --bound tau=0: --bound theta=-9:"
    expected = table(f"fit.nc {flags}")
    for files in ("eu.csv.gz", "1.csv 2.csv", "fit.zarr"):
        pd.testing.assert_frame_equal(table(f"{files} {flags}"), expected, check_exact=True)


def test_bound_of_an_element_wins_over_its_array(table):
    values = np.random.default_rng(0).exponential(size=500)
    save({"s[1]": values + 1, "s[2]": values})
    found = table("draws.csv --prob 0.9 --bound s[1]=1: --bound s=0:")
    assert_array_equal(found["spin90_lb"], [1, 0])


def test_unequal_chains_lose_no_draws(table):
    values = np.random.default_rng(0).normal(size=500) + np.repeat([0, 1], [100, 400])
    save({"chain": np.repeat([1, 2], [100, 400]), "a": values})
    row = table("draws.csv --prob 0.9").loc["a"]
    assert_allclose(row["mean"], values.mean())
    assert_array_equal(row[["spin90_lb", "spin90_ub"]], arviz_spin.hdi(values, 0.9))
    assert row.notna().all()


def test_missing_draws_are_pointed_out(run, table):
    save({"a": [np.nan, *range(100)], "b": range(101)})
    assert "No interval for 'a': draws are missing, and --skipna" in run("draws.csv")[2]
    assert table("draws.csv --skipna").loc["a", "mean"] == 49.5


def test_values_for_all_and_by_name_pass_over_text_and_weights(table):
    save({"a": range(100), "b": range(100), "note": ["x", "y", "z", "z"] * 25, "w": 1})
    frame = table("draws.csv --weights w --ref-val 49.5 --ref-val b=74.5")
    assert frame["p_above"].to_dict() == pytest.approx({"a": 0.5, "b": 0.25})
    xr.Dataset({"a": ("draw", range(100)), "b": ("draw", range(100)), "n": 3}).to_netcdf("a.nc")
    frame = table("a.nc --ref-val 49.5 --ref-val b=74.5")
    assert frame["p_above"].to_dict() == pytest.approx({"a": 0.5, "b": 0.25})


def test_text_options_settle_what_the_message_asks_for(run, table, tmp_path):
    (tmp_path / "a.txt").write_bytes("šířka\tb\n1,234\t1\n3,234\t2\n".encode("cp1250"))
    assert "give the --decimal mark" in run("a.txt")[2]
    assert_allclose(table("a.txt --decimal , --encoding cp1250").loc["šířka", "mean"], 2.234)


def test_table_shows_small_numbers_and_no_control_characters(run, tmp_path):
    rows = "\n".join(map(str, np.linspace(2e-6, 4e-6, 300)))
    (tmp_path / "a.csv").write_text(f"a\x1b[2J\n{rows}\n")
    label, mean = run("a.csv")[1].splitlines()[1].split()[:2]
    assert label == r"a\x1b[2J"
    assert float(mean) == 3e-6


def test_formulas_stay_text_in_csv(run):
    save(dict.fromkeys(["=1+1", "+a", "-b", "@c", 'd,"e"'], range(50)))
    rows = list(csv.reader(io.StringIO(run("draws.csv --format csv")[1])))
    assert [row[0] for row in rows] == ["variable", "'=1+1", "'+a", "'-b", "'@c", 'd,"e"']


def test_json_is_valid_with_nan_and_infinite_ends(run):
    values = np.linspace(0, 1, 100)
    save({"a": values, "gap": [np.nan, *values[1:]], "far": np.where(values < 0.5, values, np.inf)})
    out = run("draws.csv --prob 0.9 --format json")[1]
    a, gap, far = json.loads(out, parse_constant=pytest.fail)
    assert (a["variable"], a["mean"]) == ("a", pytest.approx(0.5))
    assert gap["spin90_lb"] is None
    assert far["spin90_ub"] == "Infinity"


@pytest.mark.parametrize(
    ("name", "style", "row"),
    [
        ("a.tex", "latex", r"=a\_b\textbar{}\textless{}i\textgreater{} & 0.5 & "),
        ("a.md", "markdown", r"| =a_b\|\<i> |  0.5 | "),
        ("a.html", "html", "<th>=a_b|&lt;i&gt;</th>\n      <td>0.5</td>"),
        ("a.tsv", "tsv", "\n'=a_b|<i>\t0.5\t"),
    ],
)
def test_tables_for_papers_keep_labels_as_text(run, tmp_path, name, style, row):
    save(dict.fromkeys(["=a_b|<i>", "c", "d"], np.arange(129) / 128))
    assert run(f"draws.csv --output {name}")[:2] == (0, "")
    text = (tmp_path / name).read_text()
    assert row in text
    assert text == run(f"draws.csv --format {style}")[1]


@pytest.mark.parametrize(("name", "style"), [("a.CSV", "csv"), ("a.json", "json"), ("a", "table")])
def test_output_follows_its_suffix(run, draws, tmp_path, name, style):
    assert run(f"fit.nc --output {name}") == (0, "", "")
    assert (tmp_path / name).read_text() == run(f"fit.nc --format {style}")[1]


@pytest.mark.parametrize(
    ("failure", "status"), [(OSError(28, "No space left on device"), 1), (KeyboardInterrupt(), 130)]
)
def test_failed_write_leaves_the_old_output(run, draws, tmp_path, monkeypatch, failure, status):
    def fail(_):
        raise failure

    (tmp_path / "old.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", fail)
    assert run("fit.nc --output old.csv")[0] == status
    assert (tmp_path / "old.csv").read_text() == "old"
    assert sorted(os.listdir()) == ["fit.nc", "old.csv"]


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_output_keeps_a_link_and_the_mode(run, draws, tmp_path):
    (tmp_path / "private.csv").touch(0o600)
    (tmp_path / "link.csv").symlink_to("private.csv")
    run("fit.nc --output link.csv")
    assert (tmp_path / "private.csv").read_text().startswith("variable,mean")
    assert (tmp_path / "private.csv").stat().st_mode & 0o777 == 0o600


def test_plot_draws_the_intervals_of_the_table(table, draws, tmp_path, figures):
    row = table("fit.nc --var tau --bound tau=0: --prob 0.8 --plot forest.png").loc["tau"]
    (ax,) = figures[-1].axes
    drawn = [path.vertices[:, 0].tolist() for each in ax.collections for path in each.get_paths()]
    assert [0, row["spin80_ub"]] in drawn
    assert [label.get_text() for label in ax.get_yticklabels()] == ["tau"]
    assert (tmp_path / "forest.png").read_bytes().startswith(b"\x89PNG")


def test_plot_splits_scales_and_takes_the_tables_options(run, rng, figures):
    noise = rng.normal(size=200)
    save({"w": np.ones(200), "tiny": 1e-6 + 1e-7 * noise, "huge": 2e6 + 1e5 * noise})
    flags = "--weights w --point-estimate mode --ref-val 2e6 --ref-val tiny=1e-6 --rope tiny=:1e-6"
    status, _, err = run(f"draws.csv {flags} --plot forest.png")
    assert (status, "warning" in err) == (0, False)
    tiny, huge = figures[-1].axes
    assert tiny.get_xlim()[1] < 1e-5 < 1e6 < huge.get_xlim()[0]
    assert "Mode" in huge.get_xlabel()


def test_only_a_terminal_gets_a_wrapped_table(run, draws, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "50")
    piped = run("fit.nc")[1]
    assert len(piped.splitlines()) == 4
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    wrapped = run("fit.nc")[1]
    assert max(map(len, wrapped.splitlines())) <= 50
    assert set(wrapped.split()) == set(piped.split())
    run("fit.nc --output table.txt")
    assert (tmp_path / "table.txt").read_text() == piped


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("absent.nc", 1, "absent.nc: no such file"),
        ("--output table.xlsx", 1, "table.xlsx: --output writes text"),
        ("one.csv", 1, "one.csv: fewer than 2 draws"),
        ("--group observed_data", 1, "fewer than 2 draws in the group 'observed_data'"),
        ("fit.nc --group nope", 1, "'posterior', 'prior'"),
        ("fit.nc --var nope", 1, "'tau', 'theta'"),
        ("fit.nc --var ~tau --var ~theta", 1, "--var leaves no variable"),
        ("fit.nc --circular nope", 1, "--circular"),
        ("fit.nc --bound nope=0:", 1, "--bound"),
        ("fit.nc --bound theta=0:", 1, "Give a --bound that holds"),
        ("fit.nc --bound tau=0: --bound tau=:99", 1, "twice"),
        ("fit.nc --output fit.nc", 1, "would overwrite fit.nc"),
        ("fit.nc --output .", 1, "a folder"),
        ("fit.nc --output absent/a.csv", 1, "does not exist"),
        ("fit.nc --output a.png --plot a.png", 1, "would overwrite a.png"),
        ("fit.nc --plot a.doc", 1, "'.png'"),
        ("wide.csv --plot a.png", 1, "Select fewer with --var."),
        ("fit.nc --prob 95", 2, "for 95% pass 0.95"),
        ("fit.nc --prob nan", 2, "between 0 and 1"),
        ("fit.nc --bound tau=0", 2, "NAME=LOW:HIGH"),
        ("fit.nc --bound tau=1:0", 2, "NAME=LOW:HIGH"),
        ("fit.nc --bound tau=nan:", 2, "NAME=LOW:HIGH"),
        ("fit.nc --ref-val nope=0", 1, "variable in --ref-val 'nope'"),
        ("fit.nc --ref-val 0 --ref-val 1", 1, "twice"),
        ("fit.nc --ref-val nan", 2, "NAME=X"),
        ("fit.nc --ref-val --skipna", 2, "expected one argument"),
        ("fit.nc --rope -1", 2, "LOW:HIGH"),
        ("fit.nc --rope 1:-1", 2, "LOW:HIGH"),
        ("fit.nc --point-estimate best", 2, "mode"),
        ("fit.nc --method best", 2, "smooth"),
        ("fit.nc --porb 0.9", 2, "--porb"),
    ],
)
def test_error_is_one_line(run, draws, line, status, message):
    save({"a": [1.5]}, "one.csv")
    save({f"a{n}": [1, 2] for n in range(400)}, "wide.csv")
    found, out, err = run(line)
    assert (found, out, err.count("\n")) == (status, "", 1)
    assert err.startswith("arviz-spin: error: ")
    assert message in err
    assert sorted(os.listdir()) == ["fit.nc", "one.csv", "wide.csv"]


@pytest.mark.parametrize("files", ["a.nc", "a.zarr", "a.nc a.zarr"])
def test_stored_draws_are_read_in_blocks(table, monkeypatch, block_sizes, files):
    values = np.random.default_rng(0).normal(size=(2, 100, 6, 5))
    stored = xr.Dataset({"x": (("chain", "draw", "i", "j"), values)})
    stored.to_netcdf("a.nc")
    stored.to_zarr("a.zarr", consolidated=False)
    monkeypatch.setattr(blocks, "_SLAB_VALUES", 2000)
    assert_allclose(table(files)["mean"], values.mean(axis=(0, 1)).ravel())
    assert 0 < max(block_sizes) <= 2000
