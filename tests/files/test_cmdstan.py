import gzip

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from arviz_spin import SpinWarning, read_draws


def stan_csv(names, draws, warmup=(), **changes):
    settings = {
        "stan_version_major": 2,
        "method": "sample (Default)",
        "num_samples": len(draws),
        "num_warmup": 1000,
        "save_warmup": "0 (Default)",
        "thin": 1,
        "algorithm": "hmc",
    } | changes
    lines = [f"#   {name} = {value}" for name, value in settings.items()]
    lines.append(f"lp__,accept_stat__,stepsize__,{names}")
    lines += [f"-9,1,0.5,{row}" for row in warmup]
    lines += ["# Adaptation terminated", "# Step size = 0.5", "# 0.25, 0.75"]
    lines += [f"-7,1,0.5,{row}" for row in draws]
    return "\n".join([*lines, "# ", "#  Elapsed Time: 0.1 seconds (Warm-up)", ""])


@pytest.fixture
def read(tmp_path):
    def read(*contents, **options):
        paths = [tmp_path / f"chain{number}.csv" for number in range(1, len(contents) + 1)]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_draws(*paths, **options)

    return read


def test_elements_become_arrays_labelled_from_one(read):
    names = "mu,m.1.1,m.2.1,m.1.2,m.2.2,m.1.3,m.2.3"
    draws = read(stan_csv(names, ["0.5,11,21,12,22,13,23"] * 2))
    assert list(draws) == ["mu", "m"]
    assert_array_equal(draws["m"][0, 0], [[11, 12, 13], [21, 22, 23]])
    assert draws["m"].sel(m_dim_0=2, m_dim_1=3)[0, 0] == 23


def test_ten_sorts_after_nine(read):
    names = ",".join(f"v.{n}" for n in range(1, 12))
    draws = read(stan_csv(names, [",".join(map(str, range(1, 12)))] * 2))
    assert_array_equal(draws["v"][0, 0], range(1, 12))


def test_complex_tuple_and_incomplete_variables(read):
    names = "z.1.real,z.1.imag,t:1,t:2.1,t:2.2,r.1.1,r.999999999.2"
    draws = read(stan_csv(names, ["1,2,3,4,5,6,7"] * 2))
    first = {name: array[0, 0].values.tolist() for name, array in draws.items()}
    expected = {"z.real": [1], "z.imag": [2], "t:1": 3, "t:2": [4, 5]}
    assert first == expected | {"r.1.1": 6, "r.999999999.2": 7}


@pytest.mark.parametrize("saved", ["1", "true"])
@pytest.mark.parametrize(("thin", "rows"), [(1, 7), (3, 3), (7, 1)])
def test_saved_warmup_is_dropped(read, saved, thin, rows):
    settings = {"save_warmup": saved, "thin": thin, "num_warmup": 7, "num_samples": thin + 1}
    content = stan_csv("a", [1, 2], [99] * rows, **settings)
    assert_array_equal(read(content)["a"], [[1, 2]])
    assert_array_equal(read(content.replace("# Adaptation terminated\n", ""))["a"], [[1, 2]])


def test_fixed_param_has_no_warmup_to_drop(read):
    content = stan_csv("a", [1, 2], save_warmup=1, algorithm="fixed_param")
    assert_array_equal(read(content)["a"], [[1, 2]])


def test_variational_mean_is_not_a_draw(read):
    content = stan_csv("a", [99, 1, 2], method="variational", output_samples=2)
    assert_array_equal(read(content)["a"], [[1, 2]])


def test_nan_and_infinities(read):
    draws = read(stan_csv("a", ["nan", "-nan", "inf", "+inf", "-inf", "1e-300"]))
    assert_array_equal(draws["a"], [[np.nan, np.nan, np.inf, np.inf, -np.inf, 1e-300]])


def test_a_file_per_chain_however_saved(read):
    first = stan_csv("a,b.1", ["1,5", "2,6"]).replace("\n", "\r\n").encode("utf-16")
    second = gzip.compress(stan_csv("a,b.1", ["3.5,7", "4.5,8"]).encode())
    draws = read(first, second)
    assert_array_equal(draws["a"], [[1, 2], [3.5, 4.5]])
    assert draws["b"].dims == ("chain", "draw", "b_dim_0")
    assert "drawn" not in draws.coords


def test_unequal_chains_keep_every_draw(read):
    draws = read(stan_csv("a", [1, 2]), stan_csv("a", [3, 4, 5]))
    assert_array_equal(draws["a"], [[1, 2, np.nan], [3, 4, 5]])
    assert_array_equal(draws.coords["drawn"], [[True, True, False], [True, True, True]])


def test_sampler_columns_are_a_group_of_their_own(read):
    stats = read(stan_csv("a", [1, 2]), group="sample_stats")
    assert list(stats) == ["lp__", "accept_stat__", "stepsize__"]
    with pytest.raises(ValueError, match="'posterior', 'sample_stats'"):
        read(stan_csv("a", [1, 2]), group="prior")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (stan_csv("a", [1], method="optimize"), "line 2: this is an optimiser's result"),
        (stan_csv("a,b", ["1,2", "3", "5,6"]), "line 13: 4 cells"),
        (stan_csv("a,b", ["1", "3", "5"]), "line 12: 4 cells"),
        (stan_csv("a,b", ["1,2,0", "3,4,0"]), "line 12: 6 cells"),
        (stan_csv("a", [1, 2], num_samples=3), "line 13: .* cut short"),
        (stan_csv("a", [1, 2], num_samples=1), "line 13: .* rows were added"),
        (stan_csv("a", [1, 2], thin=0), "line 6: thin cannot be '0'"),
        (stan_csv("a", [1, "x"]), "line 13: 'x'"),
        (stan_csv("a,b.1,p_a,p_b.1,g_a,g_b.1", ["1,2,3,4,5,6"] * 2), "diagnostic_file"),
        (stan_csv("a", []), "no draws"),
        (stan_csv("a,a", ["1,2", "3,4"]), "two columns are named 'a'"),
    ],
    ids=lambda value: value[:25],
)
def test_malformed_output_names_file_and_line(read, content, message):
    with pytest.raises(ValueError, match=rf"chain1\.csv.*{message}"):
        read(content)


def test_no_cut_among_the_draws_goes_unnoticed(read):
    content = stan_csv("a", [1.25, 2.25, 3.125])
    last = content.index("3.125")
    with pytest.warns(SpinWarning, match="line 14: .* may be cut"):
        read(content[: last + 3])
    second = content.index("1.25\n") + 5
    for end in range(1, second):
        with pytest.raises(ValueError, match=r"chain1\.csv"):
            read(content[:end])
    for end in range(second, last + 1):
        whole = [1.25, 2.25][: 1 + content.count("2.25\n", 0, end)]
        with pytest.warns(SpinWarning, match=f"stopped .* {len(whole)} whole draws of 3"):
            assert_array_equal(read(content[:end])["a"], [whole])


def test_parameter_with_the_name_of_a_dimension(read):
    with pytest.warns(SpinWarning, match="read as 'draw_'"):
        assert_array_equal(read(stan_csv("draw", [0.5, 0.25]))["draw_"], [[0.5, 0.25]])


def test_mean_of_rstan_vb_is_not_a_draw(read):
    content = (
        "# Sample generated by Stan (Variational Bayes)\n# iter=10000\nlp__,a\n0,99\n0,1\n0,2\n"
    )
    assert_array_equal(read(content)["a"], [[1, 2]])


@pytest.mark.parametrize(
    ("setting", "values"), [("model", "ab"), ("method", ["sample", "laplace"])]
)
def test_files_of_other_runs_are_not_pooled_silently(read, setting, values):
    with pytest.warns(SpinWarning, match=f"{setting} differs") as caught:
        read(*(stan_csv("a", [1, 2], **{setting: value}) for value in values))
    assert all(repr(value) in str(caught[0].message) for value in values)


@pytest.mark.parametrize(
    ("names", "message"), [("a.1,b", "has 'b'"), ("a.1,a.2", "shape or labels of 'a'")]
)
def test_chains_must_have_the_same_columns(read, names, message):
    with pytest.raises(ValueError, match=rf"chain2\.csv, line 8: .*chain1\.csv.*{message}"):
        read(stan_csv("a.1", [1, 2]), stan_csv(names, ["1,2", "3,4"]))
