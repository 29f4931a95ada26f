"""What netCDF and zarr share: choosing a group, and naming the file when it is damaged."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.adapters.bounds import by_label
from arviz_spin.adapters.selection import SAMPLE_DIMS
from arviz_spin.adapters.tables.columns import may_weigh
from arviz_spin.adapters.weights import share_stats
from arviz_spin.errors import check_limit, unknown
from arviz_spin.files import limits
from arviz_spin.files.lazy import Key, lazy_array

_SELECT = "open it with xarray and dask, and select a part"


def choose_group(path: Path, group: str, groups: Sequence[str]) -> str | None:
    """Return the group to open, or None for the root of a file that has no groups."""
    if not groups and group == "posterior":
        return None
    name = str(group).strip("/")
    if name not in groups:
        raise ValueError(f"{path}: {unknown('group', group, groups or ['posterior'])}")
    return name


def with_stored_weights(
    open_group: Callable[[str], xr.Dataset], group: str, named: str | None
) -> xr.Dataset:
    """Open a group, with what may be its weights in ``sample_stats`` as coordinates."""
    draws = open_group(group)
    if group == "sample_stats" or not share_stats(group):
        return draws
    sizes = {dim: size for dim, size in draws.sizes.items() if dim in SAMPLE_DIMS}
    # Most files have no such weights, and their draws do not need that group to be readable.
    with suppress(ValueError), open_group("sample_stats") as stats:
        for name, each in stats.items():
            wanted = (name == named or may_weigh(name)) and name not in draws.variables
            if wanted and each.sizes == sizes and (found := by_label(each, draws)) is not None:
                draws.coords[name] = found.variable
    return draws


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a storage library raises on a damaged file into one error that names it."""
    try:
        yield
    except (MemoryError, Warning):
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0] or type(error).__name__
        raise ValueError(f"{path}: damaged or cut short ({cause}).") from error


def check_coordinates(path: Path, shapes: Mapping[str, Sequence[int]]) -> None:
    """Apply the limits to the shapes that a group's arrays claim: xarray loads coordinates."""
    lengths = {name: shape[0] for name, shape in shapes.items() if len(shape) == 1}
    draws = math.prod(length for name, length in lengths.items() if name in SAMPLE_DIMS)
    check_limit(path, draws, limits.DRAWS, "draws", _SELECT)
    others = [length for length in lengths.values() if length > draws]
    if not lengths.keys().isdisjoint(("draw", "sample")):
        check_limit(path, max(others, default=0), limits.SCALARS, "scalars", _SELECT)
    check_limit(path, max(others, default=0), limits.DRAWS, "draws or scalars", _SELECT)


def open_lazily(path: Path, source: Any, group: str | None, **options: Any) -> xr.Dataset:
    """Open one group. Its variables are read only where they are indexed, and never cached."""
    with reading(path):
        stored = xr.open_dataset(
            source, group=group, cache=False, decode_timedelta=False, **options
        )
    try:
        _check_holds_draws(path, stored, group)
    except ValueError:
        stored.close()
        raise
    draws = stored.copy(
        data={
            name: lazy_array(variable.shape, variable.dtype, partial(_read, path, variable))
            for name, variable in stored.variables.items()
            if name in stored.data_vars
        }
    )
    draws.encoding["source"] = str(path)
    draws.set_close(stored.close)
    return draws


def _check_holds_draws(path: Path, stored: xr.Dataset, group: str | None) -> None:
    if not stored.data_vars:
        raise ValueError(f"{path}: holds no variables" + (f" in {group!r}." if group else "."))
    sample_sizes = [size for dim, size in stored.sizes.items() if dim in SAMPLE_DIMS]
    if group is None and not sample_sizes:
        raise ValueError(f"{path}: holds no draws: it has no groups, and no dimension 'draw'.")
    scalars = sum(
        math.prod(size for dim, size in array.sizes.items() if dim not in SAMPLE_DIMS)
        for array in stored.data_vars.values()
    )
    check_limit(path, scalars, limits.SCALARS, "scalars", _SELECT)
    check_limit(path, math.prod(sample_sizes), limits.DRAWS, "draws", _SELECT)


def _read(path: Path, variable: xr.Variable, key: Key) -> np.ndarray:
    """Read a block. Damage may show only now, long after opening."""
    with reading(path):
        return variable[key].values
