"""netCDF files, as ArviZ and xarray write them."""

from pathlib import Path

import xarray as xr

from arviz_spin.files.groups import check_coordinates, choose_group, open_lazily, reading

_HDF5 = b"\x89HDF"
_CLASSIC = (b"CDF\x01", b"CDF\x02")


def recognises(path: Path) -> bool:
    """Tell netCDF by its first bytes."""
    return _signature(path) in (_HDF5, *_CLASSIC)


def open_group(path: Path, group: str) -> xr.Dataset:
    """Open a group lazily."""
    source = str(path.resolve())
    if _signature(path) in _CLASSIC:
        # SciPy cannot close its memory map of a damaged file, so this old format is loaded.
        return open_lazily(path, source, choose_group(path, group, []), engine="scipy", mmap=False)

    import h5py

    with reading(path), h5py.File(source, "r") as file:
        groups = [name for name in file if file.get(name, getclass=True) is h5py.Group]
    chosen = choose_group(path, group, groups)
    with reading(path), h5py.File(source, "r") as file:
        shapes = {name: getattr(node, "shape", ()) for name, node in file[chosen or "/"].items()}
    check_coordinates(path, shapes)
    return open_lazily(path, source, chosen, engine="h5netcdf", phony_dims="access")


def _signature(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(len(_HDF5))
