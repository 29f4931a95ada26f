"""netCDF files and zarr folders, opened lazily, with errors that name the damaged file."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.adapters.inputs import share_stats
from arviz_spin.adapters.matching import by_label
from arviz_spin.adapters.selection import SAMPLE_DIMS
from arviz_spin.adapters.tables.columns import may_weigh
from arviz_spin.errors import check_limit, require
from arviz_spin.files import saving
from arviz_spin.files.contents import Contents, Key, choose_group, lazy_array

MAX_SCALARS = 10_000_000
MAX_DRAWS = 100_000_000
_SELECT = "open it with xarray and dask, and select a part"
_HDF5, _CLASSIC_NETCDF = b"\x89HDF", (b"CDF\x01", b"CDF\x02")
_ZARR_METADATA = ("zarr.json", ".zgroup", ".zarray")
_EMCEE = (
    "{path}: emcee's HDF5 backend, not netCDF, so its axes have no names. In Python: "
    "`chain = emcee.backends.HDFBackend({path!r}, read_only=True).get_chain()`, then "
    "`arviz_spin.summary(chain, axis=(1, 0))`."
)
_COLUMNS = (
    "{path}: plain HDF5, as bilby writes, not netCDF, so no axis is named for the draws. In "
    "Python: `columns = h5py.File({path!r})[{group!r}]`, then "
    "`arviz_spin.summary({{name: columns[name][:] for name in columns}})`."
)


def recognises(path: Path) -> bool:
    """Detect a folder, which can only be zarr, or netCDF by its first bytes."""
    return path.is_dir() or _signature(path) in (_HDF5, *_CLASSIC_NETCDF)


def read(path: Path, group: str, weights: str | None, open_files: ExitStack) -> Contents:
    """Open a group and its ``sample_stats``, which can be indexed until `open_files` closes.

    Statistics that may be weights, or are called `weights`, become coordinates of the draws.
    """
    open_group = _open_zarr if path.is_dir() else _open_netcdf
    draws, stats = saving.with_given_names(open_group(path, group, open_files)), None
    sizes = {dim: size for dim, size in draws.sizes.items() if dim in SAMPLE_DIMS}
    if group != "sample_stats" and share_stats(group):
        # The draws do not need that group to be there, or to be readable.
        with suppress(ValueError):
            stats = open_group(path, "sample_stats", open_files)
            for name, stat in stats.items():
                wanted = (name == weights or may_weigh(name)) and name not in draws.variables
                if (
                    wanted
                    and stat.sizes == sizes
                    and (aligned := by_label(stat, draws)) is not None
                ):
                    draws.coords[name] = aligned.variable
    return Contents(draws, str(path), sample_stats=stats)


def _signature(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(len(_HDF5))


def _open_netcdf(path: Path, group: str, open_files: ExitStack) -> xr.Dataset:
    open_group = partial(_open_lazily, path, open_files, str(path.resolve()))
    if _signature(path) in _CLASSIC_NETCDF:
        # SciPy cannot close its memory map of a damaged file, so this old format is loaded.
        return open_group(choose_group(path, group, []), engine="scipy", mmap=False)

    import h5py

    with _reading(path), h5py.File(path, "r") as file:
        groups = [name for name in file if file.get(name, getclass=True) is h5py.Group]
        is_emcee = "mcmc/chain" in file and _has_bare_axes(file["mcmc/chain"], 3)
    if is_emcee:
        raise ValueError(_EMCEE.format(path=str(path)))
    chosen = choose_group(path, group, groups)
    with _reading(path), h5py.File(path, "r") as file:
        nodes = dict(file[chosen or "/"])
        shapes = {name: getattr(node, "shape", ()) for name, node in nodes.items()}
        are_columns = all(_has_bare_axes(node, 1) for node in nodes.values())
    _check_coordinates(path, shapes)
    if chosen and shapes and are_columns:
        raise ValueError(_COLUMNS.format(path=str(path), group=chosen))
    return open_group(chosen, engine="h5netcdf", phony_dims="access")


def _has_bare_axes(node: Any, ndim: int) -> bool:
    """Detect an HDF5 array of so many axes that lacks the attributes by which netCDF names them."""
    is_named = "DIMENSION_LIST" in node.attrs or "CLASS" in node.attrs
    return getattr(node, "ndim", None) == ndim and not is_named


def _open_zarr(path: Path, group: str, open_files: ExitStack) -> xr.Dataset:
    if not _metadata(path):
        raise ValueError(f"{path}: a folder, but not a zarr store; name the files in it instead.")
    groups = [
        child.name
        for child in sorted(path.iterdir())
        if any(isinstance(entry, dict) and "shape" not in entry for entry in _metadata(child))
    ]
    chosen = choose_group(path, group, groups)
    folder = path / (chosen or "")
    for node in (path, folder, *folder.iterdir()):
        if _names_pickle(_metadata(node)):
            raise ValueError(f"{node}: stored as a pickle, which can run code and is never read.")
    with _reading(path):
        shapes = {
            node.name: [int(size) for size in entry.get("shape", ())]
            for node in folder.iterdir()
            for entry in _metadata(node)
        }
    _check_coordinates(path, shapes)
    try:
        storage = require("zarr.storage", "zarr")
    except ImportError as error:
        raise ImportError(f"{path}: a zarr store. {error}") from error
    # A store object is never taken for a URL. Consolidated metadata would dodge the check above.
    if hasattr(storage, "LocalStore"):
        store = storage.LocalStore(path.resolve(), read_only=True)
    else:  # zarr 2, which ArviZ 0.x asks for
        store = storage.DirectoryStore(path.resolve())
    draws = _open_lazily(path, open_files, store, chosen, engine="zarr", consolidated=False)
    # zarr keeps no order, and lists the variables differently from run to run.
    return draws[sorted(draws.data_vars, key=str)].assign_coords(draws.coords)


def _metadata(node: Path) -> list[Any]:
    """Return the JSON documents that describe a zarr group or array, in format 2 or 3."""
    files = [node / name for name in _ZARR_METADATA]
    with _reading(node):
        return [json.loads(file.read_bytes()) for file in files if file.is_file()]


def _names_pickle(entry: Any) -> bool:
    """Look for the pickle codec at any depth of zarr's metadata, since codecs nest."""
    if isinstance(entry, list):
        return any(map(_names_pickle, entry))
    return isinstance(entry, dict) and any(
        "pickle" in str(value).lower() if key in ("id", "name") else _names_pickle(value)
        for key, value in entry.items()
        if key not in ("attributes", "consolidated_metadata")
    )


def _check_coordinates(path: Path, shapes: Mapping[str, Sequence[int]]) -> None:
    """Apply the limits to the shapes that a group's arrays claim: xarray loads coordinates."""
    lengths = {name: shape[0] for name, shape in shapes.items() if len(shape) == 1}
    n_draws = math.prod(length for name, length in lengths.items() if name in SAMPLE_DIMS)
    check_limit(path, n_draws, MAX_DRAWS, "draws", _SELECT)
    longest = max((length for length in lengths.values() if length > n_draws), default=0)
    if not lengths.keys().isdisjoint(("draw", "sample")):
        check_limit(path, longest, MAX_SCALARS, "scalars", _SELECT)
    check_limit(path, longest, MAX_DRAWS, "draws or scalars", _SELECT)


def _open_lazily(
    path: Path, open_files: ExitStack, store: Any, group: str | None, **options: Any
) -> xr.Dataset:
    """Open one group. Its variables are read only where they are indexed, and never cached."""
    with _reading(path):
        stored = open_files.enter_context(
            xr.open_dataset(store, group=group, cache=False, decode_timedelta=False, **options)
        )
    variables = stored.data_vars.variables
    if not variables:
        raise ValueError(f"{path}: holds no variables" + (f" in {group!r}." if group else "."))
    sample_sizes = [size for dim, size in stored.sizes.items() if dim in SAMPLE_DIMS]
    if group is None and not sample_sizes:
        raise ValueError(f"{path}: holds no draws: it has no groups, and no dimension 'draw'.")
    n_scalars = sum(
        math.prod(size for dim, size in variable.sizes.items() if dim not in SAMPLE_DIMS)
        for variable in variables.values()
    )
    check_limit(path, n_scalars, MAX_SCALARS, "scalars", _SELECT)
    check_limit(path, math.prod(sample_sizes), MAX_DRAWS, "draws", _SELECT)
    return stored.copy(
        data={
            name: lazy_array(variable.shape, variable.dtype, partial(_read_block, path, variable))
            for name, variable in variables.items()
        }
    )


def _read_block(path: Path, variable: xr.Variable, key: Key) -> np.ndarray:
    """Read part of a variable. Damage may show only now, long after opening."""
    with _reading(path):
        return variable[key].values


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Turn whatever a storage library raises on a damaged file into one error that names it."""
    try:
        yield
    except (MemoryError, Warning):
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0] or type(error).__name__
        raise ValueError(f"{path}: damaged or cut short ({cause}).") from error
