"""zarr folders, in format 2 (ArviZ 0.23) or 3."""

import json
from pathlib import Path
from typing import Any

import xarray as xr

from arviz_spin.errors import require
from arviz_spin.files.groups import check_coordinates, choose_group, open_lazily, reading

_METADATA = ("zarr.json", ".zgroup", ".zarray")


def open_group(path: Path, group: str) -> xr.Dataset:
    """Open a group lazily."""
    if not _documents(path):
        raise ValueError(f"{path}: a folder, but not a zarr store; name the files in it instead.")
    groups = [child.name for child in sorted(path.iterdir()) if _is_group(child)]
    chosen = choose_group(path, group, groups)
    folder = path / (chosen or "")
    for node in (path, folder, *folder.iterdir()):
        if any(map(_names_pickle, _documents(node))):
            raise ValueError(f"{node}: stored as a pickle, which can run code and is never read.")
    with reading(path):
        shapes = {
            node.name: [int(size) for size in document.get("shape", ())]
            for node in folder.iterdir()
            for document in _documents(node)
        }
    check_coordinates(path, shapes)
    try:
        storage = require("zarr.storage", "zarr")
    except ImportError as error:
        raise ImportError(f"{path}: a zarr store. {error}") from error
    # A store object is never taken for a URL. Consolidated metadata would dodge the check above.
    if hasattr(storage, "LocalStore"):
        store = storage.LocalStore(path.resolve(), read_only=True)
    else:  # zarr 2, which ArviZ 0.x asks for
        store = storage.DirectoryStore(path.resolve())
    draws = open_lazily(path, store, chosen, engine="zarr", consolidated=False)
    return _in_name_order(draws)


def _documents(node: Path) -> list[Any]:
    files = [node / name for name in _METADATA]
    with reading(node):
        return [json.loads(file.read_bytes()) for file in files if file.is_file()]


def _is_group(node: Path) -> bool:
    return any(
        isinstance(document, dict) and "shape" not in document for document in _documents(node)
    )


def _names_pickle(entry: Any) -> bool:
    """Look for the pickle codec at any depth, since codecs nest."""
    if isinstance(entry, list):
        return any(map(_names_pickle, entry))
    if not isinstance(entry, dict):
        return False
    return any(
        "pickle" in str(value).lower() if key in ("id", "name") else _names_pickle(value)
        for key, value in entry.items()
        if key not in ("attributes", "consolidated_metadata")
    )


def _in_name_order(draws: xr.Dataset) -> xr.Dataset:
    """Sort the variables: zarr keeps no order, and lists them differently from run to run."""
    ordered = draws[sorted(draws.data_vars, key=str)]
    ordered.set_close(draws.close)
    return ordered
