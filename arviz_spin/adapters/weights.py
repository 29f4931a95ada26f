"""The user's weights on draws: finding them, matching them to the draws, and checking them."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from arviz_spin.adapters import arrays, marks, matching
from arviz_spin.adapters.tables import frames
from arviz_spin.adapters.tables.columns import GIVEN_WEIGHTS, may_weigh, numbers_rows
from arviz_spin.core import weighted
from arviz_spin.errors import check_names, listing
from arviz_spin.notes import warn

GivenWeights: TypeAlias = ArrayLike | Literal[False] | None

# Weights are lopsided if their effective size is under this, and under this share of the draws.
FEW_DRAWS, SMALL_SHARE = 100, 0.2


class Weights(NamedTuple):
    """Weights, or their logarithms. In a `Fit` the values are a variable, aligned with it."""

    values: Any  # as given, None leaves it to the data, and False says that there are none
    is_log: bool
    name: Hashable = None  # of the column or variable that they were taken from

    @classmethod
    def parse(cls, weights: GivenWeights, log_weights: GivenWeights) -> "Weights":
        """Take the one of the two keywords that is set."""
        if weights is not None and log_weights is not None:
            raise TypeError("Pass `weights` or `log_weights`, not both.")
        return cls(weights, False) if log_weights is None else cls(log_weights, True)

    @property
    def keyword(self) -> str:
        """The keyword, for messages."""
        return "`log_weights`" if self.is_log else "`weights`"

    def normalised(self, n_pooled: int) -> xr.Variable:
        """Check weights whose last axes are pooled, and scale the largest of each scalar's to 1."""
        values, normalise = self.values, partial(_normalised, self._replace(values=None), n_pooled)
        if values.chunks is None:
            return values.copy(data=normalise(values.values))
        chunked = values.chunk(dict.fromkeys(values.dims[-n_pooled:], -1)).data
        return values.copy(data=chunked.map_blocks(normalise, meta=np.empty((0,) * values.ndim)))


def as_column(data: Any, given: Weights, axis: Any) -> tuple[Any, Weights]:
    """Make weights for the rows of a table one more column, so that they are arranged with it."""
    if isinstance(given.values, list | tuple) and len({*map(np.shape, given.values)}) > 1:
        raise ValueError(
            f"{given.keyword} has chains of unequal length. Join the chains of both the draws and "
            "the weights, or pass a table with a column 'chain'."
        )
    if given.values is None or np.ndim(given.values) != 1:
        return data, given
    column, series = given.values, frames.series_in(data)
    if isinstance(column, pd.Series) and (series or isinstance(data, pd.DataFrame)):
        column = frames.column_values(_aligned(column, frames.shared_index(data), given.keyword))
    entries = list(data.values()) if isinstance(data, dict) else [data]
    indexed = axis is None and any(map(frames.needs_index, series))
    indexed = indexed and frames.shared_index(data) is not None
    indexed = indexed and all(np.shape(each) == np.shape(column) for each in entries)
    numbered = isinstance(data, dict) and any(map(numbers_rows, data))
    if not (indexed or numbered or frames.is_frame(data)):
        return data, Weights(column, given.is_log)
    table = (
        arrays.series_table(data, None) if isinstance(data, pd.Series) else frames.as_table(data)
    )
    if len(column) != table.n_rows:
        raise ValueError(f"{given.keyword} has {len(column)} values for {table.n_rows} rows.")
    columns = [*table.columns, (GIVEN_WEIGHTS, frames.column_values(column).astype(float))]
    return replace(table, columns=columns), Weights(GIVEN_WEIGHTS, given.is_log)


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


def find(
    draws: xr.Dataset, given: Weights, pooled: Sequence[Hashable], stats: Any
) -> tuple[xr.Dataset, Weights | None]:
    """Return the draws without any variable of weights, and the weights, if there are any.

    `pooled` is in the order of an array's axes, and `stats` are the sampler's.
    """
    if given.values is None:
        given = _of_layout(draws, pooled, stats)
    if (weights := given.values) is False:
        return draws, None
    name = None
    if np.ndim(weights) == 0 and isinstance(weights, Hashable) and weights is not True:
        name = weights
        choices = dict.fromkeys(getattr(stats, "data_vars", stats), stats)
        choices |= {key: draws for key in draws.variables if key not in draws.dims}
        check_names(f"name in {given.keyword}", [name], choices)
        weights = choices[name][name]
        draws = draws.set_coords([name]) if name in draws.data_vars else draws
    if isinstance(weights, xr.DataArray) and (weights.coords or set(weights.dims) <= {*draws.dims}):
        variable = matching.per_draw(weights, draws, given.keyword)
    else:
        variable = _by_position(weights, draws, pooled, given.keyword)
    if variable.dtype.kind not in "biuf":
        raise TypeError(f"{given.keyword} must hold numbers, not {variable.dtype}.")
    if set(pooled).isdisjoint(variable.dims):
        raise ValueError(f"{given.keyword} must have a dimension of {listing(pooled)}.")
    found = Weights(variable, given.is_log, None if name == GIVEN_WEIGHTS else name)
    return draws.drop_vars(GIVEN_WEIGHTS, errors="ignore"), found


def _of_layout(draws: xr.Dataset, pooled: Sequence[Hashable], stats: Any) -> Weights:
    """Name the weights that the draws are marked with, or warn of a name that suggests some."""
    marked = marks.with_role(draws, marks.WEIGHTS, marks.LOG_WEIGHTS)
    if len(marked) > 1:
        raise ValueError(f"{listing(marked)} are all weights; name one in `weights`.")
    if marked:
        return Weights(marked[0], marks.role(draws.variables[marked[0]]) == marks.LOG_WEIGHTS)
    for refusal in marks.texts(draws, marks.NEEDS_WEIGHTS).values():
        raise ValueError(refusal)
    unused = dict.fromkeys(
        marks.with_role(draws, marks.PERHAPS_WEIGHTS),
        "The column {names} was taken for a parameter",
    )
    # In a fit, a variable called "weight" is a coefficient, and a mixture's have a dimension.
    for name in filter(may_weigh, draws.data_vars if len(draws.data_vars) > 1 else ()):
        if str(name).lower() != "weight" and set(draws.variables[name].dims) == set(pooled):
            unused.setdefault(name, "The variable {names} was taken for a parameter")
    for name in filter(may_weigh, draws.coords):
        if name not in draws.dims and not set(pooled).isdisjoint(draws.variables[name].dims):
            unused[name] = "The coordinate {names} was not used"
    for name in filter(may_weigh, stats):
        # nutpie's MCLMC calls its integrator's energy error `log_weight`.
        is_energy = "energy_change" in stats and name == "log_weight"
        if np.size(stats[name]) == math.prod(draws.sizes[dim] for dim in pooled) and not is_energy:
            unused[name] = "{names} in `sample_stats` was not used"
    for name in list(unused)[:1]:
        warn(
            unused[name] + ". If it weighs the draws, pass `{keyword}={name!r}`; if not, pass "
            "`weights=False`.",
            [name],
            name=name,
            keyword="log_weights" if "log" in str(name).lower() else "weights",
        )
    return Weights(False, False)


def _by_position(
    weights: Any, draws: xr.Dataset, pooled: Sequence[Hashable], keyword: str
) -> xr.Variable:
    weights = weights.data if isinstance(weights, xr.DataArray) else weights
    if not hasattr(weights, "__dask_graph__"):
        weights = np.ma.filled(weights, np.nan) if np.ma.is_masked(weights) else np.asarray(weights)
    layouts = [tuple(pooled), tuple(dim for dim in pooled if draws.sizes[dim] > 1)]
    if len(draws.data_vars) == 1:  # each scalar may have its own
        layouts += [each.dims for each in draws.data_vars.values()]
    for dims in layouts:
        if weights.shape == tuple(draws.sizes[dim] for dim in dims):
            return xr.Variable(dims, weights)
    shape = tuple(draws.sizes[dim] for dim in pooled)
    if weights.shape == (math.prod(shape),):  # as `ravel` lays the draws out
        return xr.Variable(pooled, weights.reshape(shape))
    raise ValueError(
        f"{keyword} has the shape {weights.shape}, but the pooled draws have "
        f"{shape}. Pass one weight for each draw."
    )


def _normalised(given: Weights, n_pooled: int, weights: np.ndarray) -> np.ndarray:
    rows = weights.reshape(-1, int(np.prod(weights.shape[-n_pooled:])))
    least = -np.inf if given.is_log else 0
    if not (valid := (least <= rows) & (rows < np.inf)).all():
        hint = " For logarithms, pass `log_weights`." if rows[~valid][0] < least else ""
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
    sizes = weighted.effective_size(rows)
    if (lopsided := sizes < np.minimum(FEW_DRAWS, SMALL_SHARE * counts)).any():
        warn(
            "A few draws carry nearly all the weight: {n_draws:,} are worth as few as {size:.3g}, "
            "so the results are unreliable. Take more draws, or a proposal nearer the posterior.",
            n_draws=counts[sizes.argmin()],
            size=sizes[lopsided].min(),
        )
    return rows.reshape(weights.shape)
