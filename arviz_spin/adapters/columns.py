"""Columns with a row for each draw, arranged as chains."""

from collections.abc import Container, Hashable, Mapping

import numpy as np
import xarray as xr

from arviz_spin.errors import check_limit

DRAWN = "drawn"
_DIMS = ("chain", "draw")

# Padding to the longest chain may multiply a large posterior by no more than this.
PADDING_FACTOR = 20
FREE_PADDING = 10_000_000


def from_rows(
    where: str, columns: Mapping[str, np.ndarray], order: np.ndarray, lengths: np.ndarray
) -> xr.Dataset:
    """Arrange columns as (chain, draw), given the rows in order and each chain's length."""
    check_padding(where, lengths, len(columns), columns)
    drawn = np.arange(lengths.max()) < lengths[:, None]
    ragged = not drawn.all()
    variables = {}
    for name, column in columns.items():
        values = np.full(drawn.shape, np.nan) if ragged else np.empty(drawn.shape, column.dtype)
        values[drawn] = column[order]
        variables[name] = (_DIMS, values)
    return xr.Dataset(variables, sample_coords(drawn))


def sample_coords(drawn: np.ndarray) -> dict[Hashable, object]:
    """Number the chains and draws, and mark the entries that are draws unless all are."""
    coords: dict[Hashable, object] = dict(zip(_DIMS, map(range, drawn.shape), strict=True))
    return coords if drawn.all() else coords | {DRAWN: (_DIMS, drawn)}


def check_padding(where: str, lengths: np.ndarray, scalars: int, names: Container) -> None:
    """Refuse chains so unequal that padding them would multiply the memory."""
    if lengths.min() == lengths.max():
        return
    if DRAWN in names:
        raise ValueError(
            f"{where}: {DRAWN!r} marks the draws of unequal chains; rename the column."
        )
    limit = max(FREE_PADDING, PADDING_FACTOR * int(lengths.sum()) * scalars)
    advice = f"its {len(lengths)} chains have from {lengths.min()} to {lengths.max()} draws"
    padded = len(lengths) * int(lengths.max()) * scalars
    check_limit(where, padded, limit, "cells after padding", advice)
