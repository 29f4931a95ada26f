"""The user's weights on draws: finding them, checking them, and matching them to each variable."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from arviz_spin.adapters import arrays, bounds, marks
from arviz_spin.adapters.marks import CARRIED
from arviz_spin.adapters.tables import frames
from arviz_spin.adapters.tables.columns import may_weigh, numbers_rows
from arviz_spin.core import weighted
from arviz_spin.engine.blocks import Source
from arviz_spin.errors import check_names, listing
from arviz_spin.notes import warn

Weights: TypeAlias = ArrayLike | Literal[False] | None

# Weights are lopsided if they are worth fewer draws than this, and under this share of them.
FEW_DRAWS, SMALL_SHARE = 100, 0.2


class Given(NamedTuple):
    """What a call says of weights."""

    value: Any  # None leaves it to the data, and False says that there are none
    is_log: bool

    @classmethod
    def parse(cls, weights: Weights, log_weights: Weights) -> "Given":
        """Take the one of the two keywords that is set."""
        if weights is not None and log_weights is not None:
            raise TypeError("Pass `weights` or `log_weights`, not both.")
        return cls(weights, False) if log_weights is None else cls(log_weights, True)

    @property
    def keyword(self) -> str:
        """The keyword, for messages."""
        return "`log_weights`" if self.is_log else "`weights`"


def as_column(data: Any, given: Given, axis: Any) -> tuple[Any, Given]:
    """Make weights for the rows of a table one more column, so that they are arranged with it."""
    if isinstance(given.value, list | tuple) and len({*map(np.shape, given.value)}) > 1:
        raise ValueError(
            f"{given.keyword} has chains of unequal length. Join the chains of both the draws and "
            "the weights, or pass a table with a column 'chain'."
        )
    if given.value is None or np.ndim(given.value) != 1:
        return data, given
    column, series = given.value, frames.series_in(data)
    if isinstance(column, pd.Series) and (series or isinstance(data, pd.DataFrame)):
        column = frames.column_values(_aligned(column, frames.shared_index(data), given.keyword))
    entries = list(data.values()) if isinstance(data, dict) else [data]
    indexed = axis is None and any(map(frames.needs_index, series))
    indexed = indexed and frames.shared_index(data) is not None
    indexed = indexed and all(np.shape(each) == np.shape(column) for each in entries)
    numbered = isinstance(data, dict) and any(map(numbers_rows, data))
    if not (indexed or numbered or frames.is_frame(data)):
        return data, Given(column, given.is_log)
    table = (
        arrays.series_table(data, None) if isinstance(data, pd.Series) else frames.as_table(data)
    )
    if len(column) != table.n_rows:
        raise ValueError(f"{given.keyword} has {len(column)} values for {table.n_rows} rows.")
    columns = [*table.columns, (CARRIED, frames.column_values(column).astype(float))]
    return replace(table, columns=columns), Given(CARRIED, given.is_log)


def _aligned(weights: pd.Series, index: pd.Index | None, keyword: str) -> pd.Series:
    """Match weights to rows by label. Repeated labels only match in the same order."""
    own = weights.index
    if index is not None and own.nlevels == index.nlevels:
        if own.names != index.names and None not in own.names and {*own.names} == {*index.names}:
            return _aligned(weights.reorder_levels(index.names), index, keyword)
        if own.equals(index):
            return weights
        # As many weights as rows, under other labels, may as well be meant by position.
        if own.is_unique and (index.is_unique or len(own) != len(index)) and index.isin(own).all():
            return weights.reindex(index)
    raise ValueError(
        f"The index of {keyword} cannot be aligned with that of the draws. Give all the same "
        "index, or pass the weights' `.to_numpy()` to match them by position."
    )


def share_stats(group: str | None) -> bool:
    """Tell whether a group's draws are those that ``sample_stats`` describes."""
    return not str(group).startswith(("prior", "warmup"))


def attach(
    whole: xr.Dataset, given: Given, pooled: Sequence[Hashable], groups: Mapping | None
) -> tuple[xr.Dataset, Given | None]:
    """Add the coordinate, if there are weights. `pooled` is in the order of an array's axes."""
    if given.value is None:
        given = _of_layout(whole, pooled, groups)
    if given.value is False:
        return whole, None
    weights = given.value
    if np.ndim(weights) == 0 and isinstance(weights, Hashable) and weights is not True:
        weights = _named(whole, given, groups)
        whole = whole.set_coords(given.value) if given.value in whole.data_vars else whole
    if isinstance(weights, xr.DataArray) and (weights.coords or set(weights.dims) <= {*whole.dims}):
        variable = by_label(weights, whole, given.keyword)
    else:
        variable = _by_position(weights, whole, pooled, given.keyword)
    if variable.dtype.kind not in "biuf":
        raise TypeError(f"{given.keyword} must hold numbers, not {variable.dtype}.")
    if set(pooled).isdisjoint(variable.dims):
        raise ValueError(f"{given.keyword} must have a dimension of {listing(pooled)}.")
    return whole.assign_coords({CARRIED: variable}), given


def weigh(sources: Sequence[Source], draws: xr.Dataset, given: Given) -> list[Source]:
    """Give each source its weights. Those that all scalars share are checked once."""
    shared: dict[Hashable, np.ndarray] = {}
    found = []
    for source in sources:
        variable, weights = source.variable, draws.variables.get(CARRIED)
        if weights is None or not set(weights.dims) <= set(variable.dims):
            raise ValueError(
                f"{given.keyword} has a dimension that {source.name!r} lacks; select the variables "
                "that the weights belong to with `var_names`."
            )
        weights, marker = weights.astype(float), None
        if (drawn := marks.drawn_entries(source.name, draws)) is not None:
            weights, marker = weights.where(drawn, -np.inf if given.is_log else 0), id(drawn)
        kept = [dim for dim in source.kept if dim in weights.dims]
        sizes = {dim: variable.sizes[dim] for dim in (*kept, *source.pooled)}
        if kept:
            own = _each_normalised(weights.set_dims(sizes), len(source.pooled), given)
            found.append(replace(source, weights=own.set_dims(dict(variable.sizes))))
            continue
        if (key := (source.pooled, marker)) not in shared:
            shared[key] = _normalised(given, 1, weights.set_dims(sizes).values.reshape(1, -1))
        found.append(replace(source, weights=shared[key]))
    return found


def _of_layout(whole: xr.Dataset, pooled: Sequence[Hashable], groups: Mapping | None) -> Given:
    marked = marks.with_role(whole, marks.WEIGHTS, marks.LOG_WEIGHTS)
    if len(marked) > 1:
        raise ValueError(f"{listing(marked)} are all weights; name one in `weights`.")
    if marked:
        return Given(marked[0], whole.variables[marked[0]].attrs[marks.ROLE] == marks.LOG_WEIGHTS)
    doubts = {
        name: f"The column {name!r} was taken for a parameter"
        for name in marks.with_role(whole, marks.PERHAPS_WEIGHTS)
    }
    # In a fit, a variable called "weight" is a coefficient, and a mixture's have a dimension.
    for name in filter(may_weigh, whole.data_vars if len(whole.data_vars) > 1 else ()):
        if str(name).lower() != "weight" and set(whole.variables[name].dims) == set(pooled):
            doubts.setdefault(name, f"The variable {name!r} was taken for a parameter")
    for name in filter(may_weigh, whole.coords):
        if name not in whole.dims and not set(pooled).isdisjoint(whole.variables[name].dims):
            doubts[name] = f"The coordinate {name!r} was not used"
    stats = groups["sample_stats"] if groups and "sample_stats" in groups else {}
    for name in filter(may_weigh, stats):
        if np.size(stats[name]) == math.prod(whole.sizes[dim] for dim in pooled):
            doubts[name] = f"{name!r} in `sample_stats` was not used"
    for name in list(doubts)[:1]:
        keyword = "log_weights" if "log" in str(name).lower() else "weights"
        warn(
            f"{doubts[name]}. If it weighs the draws, pass "
            f"`{keyword}={name!r}`; if not, pass `weights=False`."
        )
    return Given(False, False)


def _named(whole: xr.Dataset, given: Given, groups: Mapping | None) -> xr.DataArray:
    choices = {name: whole for name in whole.variables if name not in whole.dims}
    if "sample_stats" in (groups or {}) and groups is not None:
        stats = groups["sample_stats"]
        choices = dict.fromkeys(getattr(stats, "data_vars", stats), stats) | choices
    check_names(f"name in {given.keyword}", [given.value], choices)
    return choices[given.value][given.value]


def by_label(weights: xr.DataArray, whole: xr.Dataset, keyword: str) -> xr.Variable:
    """Match a value for each draw to the draws, whichever of the two is stacked."""
    stacked = [dim for dim in weights.dims if dim not in whole.dims]
    if any(isinstance(weights.indexes.get(dim), pd.MultiIndex) for dim in stacked):
        weights = weights.unstack([dim for dim in stacked if dim in weights.indexes])
    found = bounds.by_label(weights, whole)
    if found is None:
        raise ValueError(
            f"{keyword}, of the shape {dict(weights.sizes)}, does not match the dimensions and "
            f"labels of the draws, {dict(whole.sizes)}."
        )
    return found.variable


def _by_position(
    weights: Any, whole: xr.Dataset, pooled: Sequence[Hashable], keyword: str
) -> xr.Variable:
    weights = weights.data if isinstance(weights, xr.DataArray) else weights
    if not hasattr(weights, "__dask_graph__"):
        weights = np.ma.filled(weights, np.nan) if np.ma.is_masked(weights) else np.asarray(weights)
    layouts = [tuple(pooled), tuple(dim for dim in pooled if whole.sizes[dim] > 1)]
    if len(whole.data_vars) == 1:  # each scalar may have its own
        layouts += [each.dims for each in whole.data_vars.values()]
    for dims in layouts:
        if weights.shape == tuple(whole.sizes[dim] for dim in dims):
            return xr.Variable(dims, weights)
    raise ValueError(
        f"{keyword} has the shape {weights.shape}, but the pooled draws have "
        f"{tuple(whole.sizes[dim] for dim in pooled)}. Pass one weight for each draw."
    )


def _each_normalised(weights: xr.Variable, n_pooled: int, given: Given) -> xr.Variable:
    normalise = partial(_normalised, Given(None, given.is_log), n_pooled)
    if weights.chunks is None:
        return weights.copy(data=normalise(weights.values))
    chunked = weights.chunk(dict.fromkeys(weights.dims[-n_pooled:], -1))
    return weights.copy(data=chunked.data.map_blocks(normalise, meta=np.empty((0,) * weights.ndim)))


def _normalised(given: Given, n_pooled: int, weights: np.ndarray) -> np.ndarray:
    """Check weights whose last axes are pooled, and scale the largest of each scalar's to 1."""
    rows = weights.reshape(-1, int(np.prod(weights.shape[-n_pooled:])))
    least = -np.inf if given.is_log else 0
    if not (valid := (least <= rows) & (rows < np.inf)).all():
        hint = " For logarithms, pass `log_weights`." * bool(rows[~valid][0] < least)
        raise ValueError(f"{given.keyword} holds {rows[~valid][0]}, which is no weight.{hint}")
    exists = rows > least
    counts = exists.sum(axis=1)
    if (counts < 2).any():
        raise ValueError(
            f"An interval needs at least 2 draws, and {given.keyword} gives a weight above zero "
            f"to {counts.min()}."
        )
    most = rows.max(axis=1, keepdims=True)
    with np.errstate(over="ignore", under="ignore"):
        rows = np.exp(rows - most) if given.is_log else rows / most
    for row in np.flatnonzero(np.count_nonzero(rows, axis=1) < 2):  # the others underflowed
        rows[row] += exists[row] * np.finfo(float).tiny
    worth = weighted.worth(rows)
    if (lopsided := worth < np.minimum(FEW_DRAWS, SMALL_SHARE * counts)).any():
        warn(
            f"A few draws carry nearly all the weight: {counts[worth.argmin()]:,} are worth as few "
            f"as {worth[lopsided].min():.3g}, so the results are unreliable. Take more draws, or "
            "a proposal nearer the posterior."
        )
    return rows.reshape(weights.shape)
