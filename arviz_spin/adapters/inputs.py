"""Every kind of input as one `Dataset`."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.adapters import grouped
from arviz_spin.adapters.arrays import UNNAMED, from_mapping
from arviz_spin.adapters.tables import frames
from arviz_spin.adapters.tables.columns import Table, from_table
from arviz_spin.compat import DataTree
from arviz_spin.errors import UnknownNameError, unknown

_DEFAULT_GROUP = "posterior"


def is_labelled(data: Any) -> bool:
    """Tell whether the data name their variables or dimensions, unlike a bare array."""
    return (
        names_dims(data) or isinstance(data, Mapping) or frames.is_frame(data) or _has_fields(data)
    )


def names_dims(data: Any) -> bool:
    """Tell whether the dimensions' names are the user's."""
    if isinstance(data, xr.Dataset | xr.DataArray | DataTree) or grouped.is_grouped(data):
        return True
    return isinstance(data, Mapping) and all(isinstance(v, xr.DataArray) for v in data.values())


def is_named(data: Any) -> bool:
    """Tell whether the variables' names are the user's."""
    return is_labelled(data) and not (isinstance(data, xr.DataArray) and data.name is None)


def refuse_names(**keywords: object) -> None:
    """Refuse keywords that go by name, for a bare array."""
    if given := [keyword for keyword, value in keywords.items() if value is not None]:
        raise TypeError(
            f"This `{given[0]}` goes by name, and a bare array has none. "
            'Pass the draws as {"name": array}.'
        )


def groups_of(data: Any) -> Mapping[str, Any] | None:
    """Return the groups of a fit, or None for data that have none."""
    if isinstance(data, DataTree):
        return data.children or None
    if isinstance(data, Mapping) and not isinstance(data, xr.Dataset):
        nested = len(data) and all(isinstance(data[name], Mapping) for name in data)
        return data if nested or hasattr(data, "groups") else None
    return None


def names_in_groups(data: Any) -> list[Hashable]:
    """Return the variables of all of a fit's groups; none for data without groups."""
    groups = (groups_of(data) or {}).values()
    return [name for group in groups for name in getattr(group, "data_vars", group)]


def pick_group(data: Any, group: str | None) -> tuple[Any, str | None]:
    """Return the part of the data to work on, and its group's name if that is known."""
    groups, wanted = groups_of(data), _DEFAULT_GROUP if group is None else group
    if not isinstance(wanted, str):
        raise TypeError(f"`group` must be the name of one group, not {group!r}.")
    own_name = data.name if isinstance(data, DataTree) else None
    if groups is None:
        if wanted not in (_DEFAULT_GROUP, own_name):
            raise UnknownNameError(
                f"Unknown group {group!r}: these data have no groups, so leave `group` out."
            )
        return data, own_name
    if wanted in groups:
        return groups[wanted], wanted
    if wanted == own_name:
        return data, wanted
    advice = " A dict of dicts is read as groups: name one in `group`, or pass one flat dict."
    raise UnknownNameError(unknown("group", wanted, groups) + advice * isinstance(data, dict))


def as_dataset(data: Any, axis: Any = None) -> xr.Dataset:
    """Convert one group of labelled data, without copying draws where that can be done."""
    if axis is not None and names_dims(data):
        raise TypeError("`axis` is for bare arrays; name the dimensions to pool in `dim`.")
    data = grouped.ungrouped(data)
    if isinstance(data, xr.Dataset):
        return data
    if isinstance(data, DataTree):
        return data.to_dataset()
    if isinstance(data, xr.DataArray):
        name = UNNAMED if data.name is None else data.name
        return data.to_dataset(name=unused(name, data.coords, data.dims))
    if names_dims(data):
        return xr.Dataset(dict(zip(data, xr.align(*data.values(), join="exact"), strict=True)))
    if isinstance(data, Table) or frames.is_frame(data):
        if axis is not None:
            raise TypeError("`axis` is for bare arrays; the rows of a table are its draws.")
        return from_table(data if isinstance(data, Table) else frames.as_table(data))
    if _has_fields(data):
        is_tuple = isinstance(data, tuple)
        data = data._asdict() if is_tuple else {name: data[name] for name in data.dtype.names}
    return from_mapping(data, axis)


def unused(name: Any, *taken: Any) -> Any:
    """Add underscores to one of our names until it is none of the user's."""
    while any(name in names for names in taken):
        name = f"{name}_"
    return name


def _has_fields(data: Any) -> bool:
    if isinstance(data, tuple):
        return hasattr(data, "_asdict")
    return isinstance(data, np.ndarray) and data.dtype.names is not None
