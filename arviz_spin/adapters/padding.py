"""Entries that hold no draw, because chains are unequal or an array is masked.

They become NaN. A boolean coordinate tells them from the user's own NaN: `DRAWN` for all
variables, or `drawn_name` for one.
"""

from collections.abc import Container, Hashable

import numpy as np
import xarray as xr

from arviz_spin.adapters.marks import DRAWN, marks_draws
from arviz_spin.errors import check_limit

DIMS = ("chain", "draw")

# Padding may multiply a large posterior by no more than this.
PADDING_FACTOR = 20
FREE_PADDING = 10_000_000


def per_draw_coords(draws: xr.Dataset) -> list[Hashable]:
    """Name the coordinates with a number for each draw: weights, counters and statistics."""
    return [
        name
        for name, each in draws.coords.variables.items()
        if "draw" in each.dims and name not in DIMS and each.dtype.kind in "biuf"
        if not marks_draws(name, draws)
    ]


def sample_coords(drawn: np.ndarray) -> dict[Hashable, object]:
    """Number the chains and draws, and mark the entries that are draws unless all are."""
    coords: dict[Hashable, object] = dict(zip(DIMS, map(range, drawn.shape), strict=True))
    return coords if drawn.all() else coords | {DRAWN: (DIMS, drawn)}


def check_padding(where: str, lengths: np.ndarray, scalars: int, names: Container) -> None:
    """Refuse chains so unequal that padding them would multiply the memory."""
    if lengths.min() == lengths.max():
        return
    if DRAWN in names:
        raise ValueError(
            f"{where}: {DRAWN!r} marks the draws of unequal chains; rename the column."
        )
    advice = f"its {len(lengths)} chains have from {lengths.min()} to {lengths.max()} draws"
    padded = len(lengths) * int(lengths.max()) * scalars
    check_growth(where, int(lengths.sum()) * scalars, padded, advice)


def check_growth(where: str, filled: int, padded: int, advice: str) -> None:
    """Refuse to pad `filled` cells to far more."""
    limit = max(FREE_PADDING, PADDING_FACTOR * filled)
    check_limit(where, padded, limit, "cells after padding", advice)
