"""xarray's `groupby`, as a dimension of groups and another of each group's members."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from xarray.core.groupby import GroupBy

from arviz_spin.adapters import marks, padding
from arviz_spin.adapters.marks import CARRIED


def is_grouped(data: Any) -> bool:
    """Tell whether the data are the result of xarray's `groupby` or `resample`."""
    return isinstance(data, GroupBy)


def ungrouped(data: Any) -> Any:
    """Return the object that was grouped, or any other data as they are."""
    return data._obj if is_grouped(data) else data


def by_group(
    data: Any, draws: xr.Dataset, pooled: tuple[Hashable, ...]
) -> tuple[xr.Dataset, tuple[Hashable, ...]]:
    """Split the grouped dimension, and pool its members too, as ArviZ does."""
    if len(data.groupers) > 1:
        raise ValueError("Group by one coordinate at a time, or by one that combines them.")
    dim, name = data._group_dim, data.groupers[0].name
    within = f"{dim}_in_{name}"
    positions = np.arange(draws.sizes[dim])
    groups = {label: positions[rows] for label, rows in data.groups.items()}
    lengths = np.array([len(rows) for rows in groups.values()])
    filled = xr.Variable((name, within), np.arange(lengths.max()) < lengths[:, None])
    cells = sum(each.size for each in draws.values())
    advice = f"they have from {lengths.min()} to {lengths.max()} members, so pass one at a time"
    padding.check_growth("The groups", cells, cells * filled.size // len(positions), advice)
    members = np.zeros(filled.shape, int)
    members[filled.values] = np.concatenate(list(groups.values()))

    along = [key for key, each in draws.coords.items() if dim in each.dims]
    labels = [key for key in along if not marks.marks_draws(key, draws) and key != CARRIED]
    split = draws.drop_vars({*labels, name}, errors="ignore").isel({dim: filled.copy(data=members)})
    for key in [] if filled.all() else list(split.data_vars):
        variable = split.variables[key]
        if within in variable.dims and variable.dtype.kind in "biuf":
            drawn = marks.drawn_entries(key, split)
            split[key] = variable.where(filled)
            split.variables[key].encoding[marks.GIVEN_DTYPE] = variable.dtype
            split.coords[marks.drawn_name(key)] = filled if drawn is None else drawn & filled
    pooled = tuple(dict.fromkeys(within if each == dim else each for each in (*pooled, dim)))
    return split.assign_coords({name: pd.Index(list(groups))}), pooled
