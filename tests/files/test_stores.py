import json

import arviz as az
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from arviz_spin import SpinWarning, read_draws, summary
from arviz_spin.cli import main
from arviz_spin.files.chains import join_files
from arviz_spin.files.reader import open_files

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:The data type")


@pytest.fixture(scope="module")
def fit():
    return az.load_arviz_data("centered_eight")


def as_tree(fit):
    return fit if isinstance(fit, xr.DataTree) else fit.to_datatree()


WRITERS = {
    "netcdf": lambda fit, path: fit.to_netcdf(str(path)),
    "zarr2": lambda fit, path: as_tree(fit).to_zarr(path, zarr_format=2),
    "zarr3": lambda fit, path: as_tree(fit).to_zarr(path, zarr_format=3),
}


@pytest.fixture(scope="module", params=WRITERS)
def saved(request, fit, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "no suffix"
    WRITERS[request.param](fit, path)
    return path


@pytest.fixture
def draws():
    values = np.random.default_rng(0).normal(size=(2, 500, 3))
    return xr.Dataset({"a": (("chain", "draw", "k"), values)}, {"k": ["x", "y", "z"]})


@pytest.mark.parametrize("group", ["posterior", "prior", "sample_stats"])
def test_reads_what_arviz_wrote(fit, saved, group):
    xr.testing.assert_equal(read_draws(saved, group=group), as_tree(fit)[group].to_dataset())


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("n_files", [1, 2])
def test_weights_in_sample_stats(writer, n_files, tmp_path, rng, capsys):
    x = rng.normal(0, 2, (2 * n_files, 500))
    logs, dims = x**2 / 8 - (x - 1) ** 2 / 2, ("chain", "draw")
    paths = [str(tmp_path / f"fit{i}") for i in range(n_files)]
    for path, own, own_logs in zip(paths, *np.reshape([x, logs], (2, -1, 2, 500)), strict=True):
        stats = {"log_weight": (dims, own_logs), "ratio": (dims, np.exp(own_logs))}
        groups = {
            "posterior": xr.Dataset({"x": (dims, own)}, {"draw": range(500)}),
            "sample_stats": xr.Dataset(stats, {"draw": range(500)}).sortby("draw", False),
            "prior": xr.Dataset({"x": (dims, own)}, {"draw": range(500)}),
        }
        WRITERS[writer](xr.DataTree.from_dict(groups), path)
    weighted = pytest.approx(np.average(x[:, 50:], weights=np.exp(logs[:, 50:])))

    draws = read_draws(*paths, burn_in=50)
    with pytest.warns(SpinWarning, match="log_weights='log_weight'"):
        summary(draws)
    assert summary(draws, log_weights="log_weight")["mean"].item() == weighted
    assert "log_weight" not in read_draws(*paths, group="prior").coords

    for flags, mean, said in [
        ([], pytest.approx(x[:, 50:].mean()), "--log-weights log_weight"),
        (["--log-weights", "log_weight"], weighted, "weighted by 'log_weight'"),
        (["--weights", "ratio"], weighted, "weighted by 'ratio'"),
    ]:
        assert main([*paths, *flags, "--burn-in", "50", "--format", "csv"]) == 0
        out, err = capsys.readouterr()
        assert float(out.splitlines()[1].split(",")[1]) == mean
        assert said in err


def test_weights_that_only_some_files_have(draws, tmp_path):
    stats = xr.Dataset({"log_weight": draws["a"].isel(k=0, drop=True)})
    xr.DataTree.from_dict({"posterior": draws, "sample_stats": stats}).to_netcdf(tmp_path / "a.nc")
    xr.DataTree.from_dict({"posterior": draws}).to_netcdf(tmp_path / "b.nc")
    with pytest.warns(SpinWarning, match="Left out 'log_weight'"):
        read_draws(tmp_path / "b.nc", tmp_path / "a.nc")


def test_unknown_group_names_the_choices(saved):
    with pytest.raises(ValueError, match=r"no suffix: Unknown group 'post'.*'prior'"):
        read_draws(saved, group="post")


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_file_without_groups_is_loaded_and_closed(tmp_path, draws, engine):
    path = tmp_path / "fit.nc"
    draws.to_netcdf(path, engine=engine)
    read = read_draws(path)
    (draws + 1).to_netcdf(path, engine=engine)
    xr.testing.assert_equal(read, draws)


def test_files_are_further_chains(tmp_path, draws):
    draws.to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    draws.isel(chain=0, draw=slice(400)).to_zarr(tmp_path / "b.zarr")
    joined = read_draws(tmp_path / "a.nc", tmp_path / "b.zarr")
    assert_array_equal(joined["a"][:2], draws["a"])
    assert_array_equal(joined["a"][2, :400], draws["a"][0, :400])
    assert_array_equal(joined["drawn"].sum("draw"), [500, 500, 400])


def test_joined_files_are_indexed_like_one_array(tmp_path):
    counts = np.arange(3 * 5 * 4 * 2).reshape(3, 5, 4, 2)
    whole = xr.Dataset({"n": (("chain", "draw", "i", "j"), counts)})
    whole.isel(chain=[0, 1]).to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    whole.isel(chain=2, draw=slice(4)).transpose().to_netcdf(tmp_path / "b.nc", engine="h5netcdf")
    expected = whole["n"].astype(float)
    expected[2, 4] = np.nan
    keys = [{}, {"i": 1}, {"chain": 2, "draw": [4, 0], "j": slice(1, 2)}, {"draw": 3, "i": [3, 0]}]
    with open_files([tmp_path / "a.nc", tmp_path / "b.nc"]) as files:
        lazy = join_files(files)
        for key in keys:
            assert_array_equal(lazy["n"].isel(key), expected.isel(key), strict=True)


def test_files_with_other_labels_are_not_joined(tmp_path, draws):
    draws.to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    draws.assign_coords(k=["x", "y", "w"]).to_netcdf(tmp_path / "b.nc", engine="h5netcdf")
    with pytest.raises(ValueError, match=r"b\.nc.*labels of 'a' differ"):
        read_draws(tmp_path / "a.nc", tmp_path / "b.nc")


def test_only_indexed_blocks_are_read_and_damage_names_the_store(tmp_path, draws):
    path = tmp_path / "fit.zarr"
    draws.to_zarr(path, zarr_format=2, encoding={"a": {"chunks": (2, 500, 1)}})
    (path / "a" / "0.0.2").write_bytes(b"damaged")
    with open_files([path]) as files:
        lazy = join_files(files)
        assert_array_equal(lazy["a"].isel(k=[1, 0]), draws["a"].isel(k=[1, 0]))
        with pytest.raises(ValueError, match=r"fit\.zarr: damaged"):
            lazy["a"].load()


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_truncated_netcdf(tmp_path, draws, engine):
    path = tmp_path / "fit.nc"
    draws.to_netcdf(path, engine=engine)
    path.write_bytes(path.read_bytes()[:-5000])
    with pytest.raises(ValueError, match=r"fit\.nc: damaged or cut short"):
        read_draws(path)


def test_netcdf_that_holds_no_draws(tmp_path):
    xr.Dataset({"rain": ("day", [1.0, 2.0])}).to_netcdf(tmp_path / "w.nc", engine="h5netcdf")
    with pytest.raises(ValueError, match=r"w\.nc: holds no draws"):
        read_draws(tmp_path / "w.nc")


def test_pickle_inside_zarr_is_refused(tmp_path, draws):
    path = tmp_path / "fit.zarr"
    draws.to_zarr(path, zarr_format=2)
    metadata = path / "k" / ".zarray"
    changed = json.loads(metadata.read_text()) | {"filters": [{"id": "pickle"}]}
    metadata.write_text(json.dumps(changed))
    with pytest.raises(ValueError, match="stored as a pickle"):
        read_draws(path)


@pytest.mark.parametrize(
    ("shape", "message"),
    [((4, 10_000, 10**6), "bytes in memory"), ((1, 2, 10**9), "scalars"), ((4, 10**9, 1), "draws")],
)
def test_huge_declared_size_is_refused_before_loading(tmp_path, shape, message):
    import zarr

    group = zarr.open_group(tmp_path / "huge.zarr", mode="w")
    dims = ("chain", "draw", "k")
    group.create_array("a", shape=shape, chunks=(1, 2, 1), dtype="f8", dimension_names=dims)
    with pytest.raises(ValueError, match=rf"huge\.zarr: more than the limit of .* {message}"):
        read_draws(tmp_path / "huge.zarr")


@pytest.mark.parametrize("kind", ["nc", "zarr"])
def test_huge_coordinate_is_refused_before_it_is_opened(tmp_path, monkeypatch, kind):
    import h5py
    import zarr

    path, layout = (
        tmp_path / f"huge.{kind}",
        {"shape": (4 * 10**8,), "chunks": (1000,), "dtype": "i8"},
    )
    if kind == "nc":
        with h5py.File(path, "w") as file:
            file.create_dataset("posterior/draw", **layout)
    else:
        zarr.open_group(path, mode="w").create_array("draw", dimension_names=["draw"], **layout)
    monkeypatch.delattr(xr, "open_dataset")
    with pytest.raises(ValueError, match="limit of 100,000,000 draws"):
        read_draws(path)
