"""The one way in: every kind of input as a `Fit`."""

import sys
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from xarray.core.groupby import GroupBy

from arviz_spin.adapters import arrays, grouped, marks, selection
from arviz_spin.adapters import weights as weighing
from arviz_spin.adapters.fit import Fit, Form
from arviz_spin.adapters.gradients import GradientPair, Gradients
from arviz_spin.adapters.selection import Names
from arviz_spin.adapters.tables import frames
from arviz_spin.adapters.tables.columns import Table, from_table
from arviz_spin.adapters.weights import GivenWeights, Weights
from arviz_spin.compat import DataTree
from arviz_spin.errors import UnknownNameError, unknown

_DEFAULT_GROUP = "posterior"
_SAMPLERS = {"numpyro.infer": "MCMC", "cmdstanpy": "CmdStanMCMC"}
_COMPARING = (
    'To compare two fits, join their tables with `pd.concat({"a": arviz_spin.summary(a), "b": '
    'arviz_spin.summary(b)})`, or draw them with `arviz_spin.plot_forest({"a": a, "b": b})`.'
)


def as_fit(
    data: Any,
    *,
    group: str | None = None,
    dim: Names = None,
    axis: int | Sequence[int] | None = None,
    weights: GivenWeights = None,
    log_weights: GivenWeights = None,
    gradients: GradientPair | Gradients | None = None,
) -> Fit:
    """Read one group of any input, without copying draws where that can be done.

    The keywords are those of `arviz_spin.hdi`.
    """
    if isinstance(data, list | tuple) and data and _is_fit(data[0]):
        raise TypeError(f"`data` is a {type(data).__name__} of fits. {_COMPARING}")
    groups = groups_of(data) or {}
    part, group = pick_group(data, group)
    grouping, part = (part, part._obj) if isinstance(part, GroupBy) else (None, part)
    form, given = form_of(part), Weights.parse(weights, log_weights)
    table, given = weighing.as_column(part, given, axis)
    sample_dims: tuple[Hashable, ...]
    if form.is_labelled:
        draws = as_dataset(table, axis)
        if not draws.data_vars:
            raise ValueError("The data hold no variables.")
        if dim is None and names_dims(part):
            dim = selection.configured_dims(draws)
        sample_dims = selection.pooled_dims(draws, dim)
    elif dim is not None:
        raise TypeError("A bare array has no named dimensions; pass `axis` instead of `dim`.")
    else:
        draws, sample_dims = arrays.from_array(table, axis)

    as_given = _in_given_order(draws, sample_dims, part, axis)
    stats = groups.get("sample_stats", {}) if share_stats(group) else {}
    draws, found = weighing.find(draws, given, as_given, stats)
    draws, drawn = marks.without_drawn(draws)
    variables = {name: draws.variables[name] for name in draws.data_vars}
    fit = Fit(
        draws,
        sample_dims,
        form,
        group,
        groups,
        names=tuple(variables),
        drawn=drawn,
        given_dtypes={name: marks.given_dtype(each) for name, each in variables.items()},
        bounds={name: pair for name, each in variables.items() if (pair := marks.bounds(each))},
        weights=found,
    )
    if isinstance(gradients, Gradients):  # another fit's
        fit = replace(fit, gradients=gradients.matched(draws, fit.unlabelled_dims))
    elif gradients is not None:
        fit = replace(fit, gradients=Gradients.of_pair(gradients, draws, as_given).matched(draws))
    return fit if grouping is None else grouped.by_group(fit, grouping)


def sampler_library(data: Any) -> str | None:
    """Name the library if this is a sampler's own object, which `api/samplers.py` unpacks."""
    for module, kind in _SAMPLERS.items():
        if isinstance(data, getattr(sys.modules.get(module), kind, ())):
            return module.partition(".")[0]
    return None


def form_of(data: Any) -> Form:
    """Return the form that results take for one group of draws."""
    if isinstance(data, xr.DataArray):
        return Form(xr.DataArray, data.name, labels_draws=True)
    if sampler_library(data):
        return Form(xr.Dataset, labels_draws=True)
    has_names = isinstance(data, Mapping | DataTree | GroupBy) or _has_fields(data)
    container = xr.Dataset if has_names or frames.is_frame(data) else np.ndarray
    return Form(container, labels_draws=names_dims(data))


def names_dims(data: Any) -> bool:
    """Tell whether the dimensions' names are the user's."""
    if isinstance(data, xr.Dataset | xr.DataArray | DataTree | GroupBy):
        return True
    return isinstance(data, Mapping) and all(isinstance(v, xr.DataArray) for v in data.values())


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


def names_in(groups: Mapping[str, Any] | None) -> list[Hashable]:
    """Return the variables of all groups."""
    return [name for each in (groups or {}).values() for name in getattr(each, "data_vars", each)]


def share_stats(group: str | None) -> bool:
    """Tell whether a group's draws are those that ``sample_stats`` describes."""
    return not str(group).startswith(("prior", "warmup"))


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
    message = unknown("group", wanted, groups)
    if isinstance(data, dict):
        message += " A dict of dicts is read as groups: name one in `group`, or pass one flat dict."
        if all(map(_is_fit, data.values())):
            message += f" {_COMPARING}"
    raise UnknownNameError(message)


def as_dataset(data: Any, axis: Any = None) -> xr.Dataset:
    """Convert one group of labelled data."""
    if axis is not None and names_dims(data):
        raise TypeError("`axis` is for bare arrays; name the dimensions to pool in `dim`.")
    if isinstance(data, xr.Dataset):
        return data
    if isinstance(data, DataTree):
        return data.to_dataset()
    if isinstance(data, xr.DataArray):
        name = arrays.UNNAMED if data.name is None else data.name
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
    return arrays.from_mapping(data, axis)


def unused(name: Any, *taken: Any) -> Any:
    """Add underscores to one of our names until it is none of the user's."""
    while any(name in names for names in taken):
        name = f"{name}_"
    return name


def _is_fit(data: Any) -> bool:
    is_one_group = isinstance(data, xr.Dataset | DataTree)
    return is_one_group or groups_of(data) is not None or sampler_library(data) is not None


def _has_fields(data: Any) -> bool:
    if isinstance(data, tuple):
        return hasattr(data, "_asdict")
    return isinstance(data, np.ndarray) and data.dtype.names is not None


def _in_given_order(draws: xr.Dataset, dims: tuple, part: Any, axis: Any) -> Sequence[Hashable]:
    """Return the pooled dimensions in the order that the user's arrays have them."""
    if isinstance(part, Mapping) and np.size(axis) == 2:  # a dict's arrays were rearranged
        return dims[::-1] if 0 <= axis[1] < axis[0] else dims
    layouts = (each.dims for each in draws.variables.values() if set(dims) <= set(each.dims))
    return [dim for dim in next(layouts, dims) if dim in dims]
