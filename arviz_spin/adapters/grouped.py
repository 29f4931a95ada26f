"""xarray's `groupby`, as a dimension of groups and another of each group's members."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from arviz_spin.adapters import padding
from arviz_spin.adapters.fit import Fit


def by_group(fit: Fit, grouping: Any) -> Fit:
    """Split the grouped dimension, and pool its members too, as ArviZ does."""
    if len(grouping.groupers) > 1:
        raise ValueError("Group by one coordinate at a time, or by one that combines them.")
    dim, name = grouping._group_dim, grouping.groupers[0].name
    within = f"{dim}_in_{name}"
    positions = np.arange(fit.draws.sizes[dim])
    groups = {label: positions[rows] for label, rows in grouping.groups.items()}
    lengths = np.array([len(rows) for rows in groups.values()])
    filled = xr.Variable((name, within), np.arange(lengths.max()) < lengths[:, None])
    cells = sum(variable.size for variable in fit.draws.values())
    advice = f"they have from {lengths.min()} to {lengths.max()} members, so pass one at a time"
    padding.check_growth("The groups", cells, cells * filled.size // len(positions), advice)
    members = np.zeros(filled.shape, int)
    members[filled.values] = np.concatenate(list(groups.values()))

    labels = {name, *(key for key, coord in fit.draws.coords.items() if dim in coord.dims)}
    pooled = dict.fromkeys(within if each == dim else each for each in (*fit.sample_dims, dim))
    fit = fit.rearranged(
        lambda draws: draws.drop_vars(labels, errors="ignore").isel(
            {dim: filled.copy(data=members)}
        )
    )
    draws, drawn = fit.draws.assign_coords({name: pd.Index(list(groups))}), dict(fit.drawn)
    for key in [] if filled.all() else list(draws.data_vars):
        variable = draws.variables[key]
        if within in variable.dims and variable.dtype.kind in "biuf":
            before = fit.drawn_entries(key)
            draws[key], drawn[key] = (
                variable.where(filled),
                filled if before is None else before & filled,
            )
    return replace(fit, draws=draws, drawn=drawn, sample_dims=tuple(pooled))
