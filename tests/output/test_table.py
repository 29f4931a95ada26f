import html
import io
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import arviz_spin
from arviz_spin.output import format_table, readable

ENDS = ["spin90_lb", "spin90_ub"]
SHARES = ["p_above", "p_rope"]
pytestmark = pytest.mark.filterwarnings("error:Passing a BlockManager")
NOISE = 1 + np.pi * 1e-14  # a computed number has all its digits


@pytest.fixture(autouse=True)
def terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


@pytest.fixture(scope="module")
def computed():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(2, 200))
    draws = {"z": z, "small": 3e-6 + 1e-7 * z, "date": 2459000.5123 + 2e-4 * z}
    draws["heavy"] = z / rng.uniform(size=z.shape) ** 3
    return arviz_spin.summary(draws, prob=[0.5, 0.9])


@pytest.fixture
def table(computed):
    return computed.copy()


def cells(**row):
    return repr(readable(pd.DataFrame(row, ["x"]))).splitlines()[1].split()[1:]


def from_text(frame):
    """Read a printed table back, as text."""
    blocks = (io.StringIO(block) for block in repr(frame).split("\n\n"))
    return pd.concat([pd.read_csv(each, sep=r"\s+", dtype=str) for each in blocks], axis=1)


def from_html(frame):
    shown = np.reshape(re.findall("<td>(.*)</td>", frame._repr_html_()), frame.shape)
    return pd.DataFrame(shown, frame.index, frame.columns).map(html.unescape)


def assert_ends_told_apart(shown, table):
    width = table[ENDS[1]] - table[ENDS[0]]
    for end in ENDS:
        assert (abs(shown[end].astype(float) - table[end]) < width / 100).all()


@pytest.mark.parametrize(
    ("mean", "sd", "expected"),
    [
        (4.4859, 3.4865, ["4.49", "3.49"]),
        (3.123e-6, 1.234e-6, ["0.00000312", "0.00000123"]),
        (3.123e-100, 1.234e-100, ["3.12e-100", "1.23e-100"]),
        (3.123e100, 1.234e100, ["3.12e+100", "1.23e+100"]),
        (1e9 + 0.123, 1.0, ["1000000000.12", "1.00"]),
        (3e-6, 1.0, ["0.000003", "1.00"]),
        (np.inf, np.nan, ["inf", "NaN"]),
    ],
)
def test_each_row_is_as_precise_as_its_spread(mean, sd, expected):
    assert cells(mean=mean * NOISE, sd=sd * NOISE) == expected


def test_diagnostics_have_their_usual_digits():
    found = cells(sd=NOISE, mcse_lb=0.01234, ess_bulk=241.4, r_hat=1.004)
    assert found == ["1.00", "0.012", "241", "1.00"]


@pytest.mark.parametrize(
    ("share", "expected"),
    [(0.0, "0"), (1.0, "1"), (0.4321, "0.432"), (0.99981, "0.9998"), (2.1e-5, "0.00002")],
)
def test_no_probability_is_rounded_to_0_or_1(share, expected):
    assert cells(sd=1e6 * NOISE, p_above=share, p_rope=np.nan)[1:] == [expected, "NaN"]
    assert float(cells(p_rope=np.nextafter(1, 0))[0]) < 1


def far_from_zero(n_draws=4000, **options):
    draws = {"x": np.random.default_rng(0).normal(5, 1, n_draws)}
    return arviz_spin.summary(draws, **{"ref_val": 0, "rope": (-1, 0), "kind": "stats", **options})


def test_a_probability_beyond_the_draws_prints_as_a_bound():
    table = far_from_zero()
    assert table.loc["x", SHARES].tolist() == [1, 0]
    for read in from_text, from_html:
        for shown in read(table), read(table[SHARES]), read(far_from_zero(fmt="long")).T:
            assert shown.loc["x", SHARES].tolist() == [">0.999", "<0.001"]
    assert format_table(table).split()[-2:] == [">0.999", "<0.001"]
    assert table.to_markdown().split()[-4:] == [">0.999", "|", "<0.001", "|"]
    assert r"\textgreater{}0.999 & \textless{}0.001" in table.to_latex()
    assert table[SHARES].to_csv(header=False).strip() == "x,1.0,0.0"


@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda: far_from_zero(400), [">0.99", "<0.01"]),
        (lambda: far_from_zero(20_000), [">0.9999", "<0.0001"]),
        (
            lambda: far_from_zero(weights=np.where(np.arange(4000) < 300, 1, 1e-9)),
            [">0.99", "<0.01"],
        ),
        # Here 0.977 is rounded to 1.
        (lambda: far_from_zero(ref_val=3, round_to=1), [">0.9", "<0.1"]),
        (lambda: far_from_zero(ref_val=3, round_to="1g"), [">0.9", "<0.1"]),
        (lambda: far_from_zero(ref_val=3).round(1), [">0.9", "<0.1"]),
        (lambda: far_from_zero(ref_val=3).round({"p_above": 1}), [">0.9", "<0.1"]),
        (lambda: far_from_zero(ref_val=3).round(), ["1", "0"]),
        (lambda: far_from_zero().round({"mean": 1}), [">0.999", "<0.001"]),
    ],
)
def test_a_bound_claims_no_more_than_the_draws_and_the_rounding_allow(make, expected):
    assert from_text(make()).loc["x", SHARES].tolist() == expected


@pytest.mark.parametrize(
    "expected",
    [["0.125", "0"], ["1.0", "2.3"], ["4.4859", "3.4860"], ["11", "3.5"], ["1200", "0.31"]],
)
def test_rounded_numbers_show_what_they_hold(expected):
    assert cells(mean=float(expected[0]), sd=float(expected[1])) == expected


def test_a_rounded_column_gets_no_false_digits(table):
    assert re.fullmatch(r"-?\d\.\d", from_text(table.round({ENDS[1]: 1})).loc["z", ENDS[1]])


@pytest.mark.parametrize("read", [from_text, from_html])
def test_all_columns_show_as_in_the_command(table, read):
    shown = read(table)
    assert_ends_told_apart(shown, table)
    assert shown["ess_bulk"].str.isdecimal().all()
    command = [line.split()[1:] for line in format_table(table).splitlines()[1:]]
    assert shown.to_numpy().tolist() == read(table.T).T.to_numpy().tolist() == command


@pytest.mark.parametrize("length", [1, 30, 45, 75])
def test_lines_fit_and_ends_stay_together(table, length):
    text = repr(table.rename(index={"date": "d" * length}))
    assert max(map(len, text.splitlines())) <= 80
    assert "..." not in text
    assert "d" * length in text
    assert len(re.findall(r"spin(\d+)_lb +spin\1_ub", text)) == 2


@pytest.mark.parametrize("read", [from_text, from_html])
@pytest.mark.parametrize(
    "change",
    [
        lambda t: t[t["mean"] > 0].sort_values("sd"),
        lambda t: t[ENDS],
        lambda t: t * 1e-3 + 7,
        lambda t: t.assign(note="text", spin90_ub=t["spin90_ub"] + t["sd"]),
        lambda t: t.assign(note="text").T.T,
        lambda t: pd.concat([t, (t * 1000).rename(index=str.upper)]),
        lambda t: t.groupby(["a", "b", "c", "a"]).mean(),
        lambda t: t.describe().loc[["min", "max"]],
        lambda t: t.astype("Float64"),
    ],
)
def test_a_changed_table_shows_what_it_now_holds(table, change, read):
    changed = change(table)
    assert_ends_told_apart(read(changed), changed)


def test_a_user_s_own_column_keeps_its_digits(table):
    own = [51.5074, 51.5312, 2459000.5, 1 / 3]
    assert list(from_text(table.assign(own=own))["own"]) == [*map(str, own[:3]), "0.333333"]


def test_a_second_table_beside_ours_prints_no_noise(table):
    ours = table.loc[["z"]]
    theirs = ours[["mean", "sd", "ess_bulk", "r_hat"]] * NOISE
    shown = from_text(ours.join(theirs.add_suffix("_az")).assign(again=ours["sd"]))
    assert shown.map(len).to_numpy().max() <= len("-0.0123456")


def test_renamed_ends_are_told_apart(table):
    shown = from_text(table[ENDS].set_axis([0, 1], axis=1))
    assert_ends_told_apart(shown.set_axis(ENDS, axis=1), table)


@pytest.mark.parametrize(
    "change",
    [
        lambda t: t.reset_index(),
        lambda t: pd.concat({"a": t, "b": t}, names=["fit", None]),
        lambda t: pd.concat({"a": t, "b": t}, axis=1, names=["fit", "statistic"]),
        lambda t: pd.concat([t, t], axis=1).rename_axis(index="row", columns="column"),
        lambda t: t.set_axis([None, 1.5, (1, 2), *t.columns[3:]], axis=1),
        lambda t: t.set_axis(["日本語", "a\nb", "", " "]),
        lambda t: t.set_axis(pd.date_range("2020", periods=4)),
        lambda t: t.assign(a=[[1], None, {}, 0.5], b=pd.NaT, c=True, d=pd.Categorical([*"abab"])),
        lambda t: pd.concat([pd.concat({"a": t, "b": t})] * 40),
        lambda t: pd.concat([pd.concat({"a": t, "b": t})] * 40).T,
    ],
)
def test_any_shape_prints(table, change):
    changed, end = change(table), f"{table.loc['date', ENDS[1]]:.6f}"
    assert end in repr(changed).split()
    assert f"<td>{end}</td>" in changed._repr_html_()
    for empty in changed.iloc[:0], changed.iloc[:, :0]:
        assert repr(empty).startswith("Empty DataFrame")
        assert "<table" in empty._repr_html_()


def test_a_long_table_is_cut_before_it_is_written(table):
    long = table.iloc[np.arange(50_000) % 4].reset_index(drop=True)
    read = []

    class Watched(float):
        def __str__(self):
            read.append(self)
            return float.__repr__(self)

    long["own"] = pd.Series([Watched(1.5)] * len(long), dtype=object)
    first, *_, size = repr(long).split("\n\n")
    labels = [line.split()[0] for line in first.splitlines()[1:]]
    assert labels == [*"01234", "...", *map(str, range(49_995, 50_000))]
    assert size == "[50000 rows x 16 columns]"
    assert "<p>16 rows x 50000 columns</p>" in long.T._repr_html_()
    assert 0 < len(read) < 100
    with pd.option_context("display.max_rows", None):
        assert len(from_text(long[:70])) == 70


@pytest.mark.parametrize("read", [from_text, from_html])
@pytest.mark.parametrize("option", [("float_format", "{:.1f}".format), ("precision", 1)])
def test_the_users_format_wins(table, read, option):
    with pd.option_context(f"display.{option[0]}", option[1]):
        shown = read(table.loc[["z"]])
        expected = pd.DataFrame(table.loc[["z"]]).to_string().splitlines()[1].split()[1:]
    assert shown.loc["z"].tolist() == expected


def test_labels_stay_text_in_html(table):
    html = table.rename(index={"z": "<b>$z$</b>"}).assign(note="<i>")._repr_html_()
    assert "&lt;b&gt;$z$&lt;/b&gt;" in html
    assert "<i>" not in html
    assert re.search("<table.*tex2jax_ignore mathjax_ignore", html)


@pytest.mark.parametrize(
    "change",
    [lambda t: t, lambda t: t.loc[["z"], ENDS], lambda t: t.iloc[:0], lambda t: t.T.round(2)],
)
def test_notes_are_lines_below_the_table(table, change):
    bare = change(table.copy())
    table.attrs["notes"] = ["The weights are 'w'.", "Left out <b>$a$</b>\nand b."]
    lines = "The weights are 'w'.\nLeft out <b>$a$</b>\\nand b."
    assert repr(change(table)) == f"{bare!r}\n\n{lines}"
    below = change(table)._repr_html_().removeprefix(bare._repr_html_())
    paragraphs = re.findall('<p class="tex2jax_ignore mathjax_ignore">([^<]*)</p>', below)
    assert list(map(html.unescape, paragraphs)) == lines.splitlines()


def test_a_user_s_own_note_stays_whole(table):
    table.attrs["notes"] = "second run"
    assert repr(table).endswith("\n\nsecond run")


def test_it_is_a_plain_frame_in_all_else(table):
    plain = pd.DataFrame(table.to_numpy(copy=True), table.index, table.columns)
    repr(table)
    assert_frame_equal(plain, table, check_exact=True)
    assert_frame_equal(table, plain, check_exact=True)
    saved = pickle.dumps(table)
    assert b"arviz_spin" not in saved
    assert_frame_equal(pickle.loads(saved), plain, check_exact=True)
    for write in "to_csv", "to_html", "to_string":
        for options in {}, {"float_format": "%.2f", "columns": ENDS}:
            assert getattr(table, write)(**options) == getattr(plain, write)(**options)
    assert (
        table.style.format(precision=1).to_string() == plain.style.format(precision=1).to_string()
    )
