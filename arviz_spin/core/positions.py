"""Sorted draws that know where they were drawn, so that any part of a run needs no new sort."""

from collections.abc import Sequence

import numpy as np
from numpy import uint64

from arviz_spin.core.jit import kernel
from arviz_spin.core.sorting import sort_with


def sort_with_positions(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return sorted copies of rows without NaN, and the column that each value came from."""
    ordered, positions = sort_with(rows, np.arange(float(rows.shape[1]))[None])
    return ordered, positions.astype(np.int64)


def selected(ordered: np.ndarray, positions: np.ndarray, parts: Sequence[np.ndarray]) -> np.ndarray:
    """Stack the sorted rows of equally long parts, each given by its distinct columns."""
    found = np.empty((len(parts), len(ordered), len(parts[0])))
    _select(ordered, positions, members(parts, ordered.shape[1]), found)
    return found.reshape(-1, found.shape[2])


def members(parts: Sequence[np.ndarray], n_draws: int) -> np.ndarray:
    """Return (part, draw) masks, given each part's columns."""
    masks = np.zeros((len(parts), n_draws), bool)
    for mask, columns in zip(masks, parts, strict=True):
        mask[columns] = True
    return masks


@kernel
def _select(ordered: np.ndarray, positions: np.ndarray, masks: np.ndarray, out: np.ndarray) -> None:
    """Write every value, and move on only past members: a branch would be a coin toss."""
    for row in range(len(ordered)):
        values, columns = ordered[row], positions[row]
        for part in range(len(masks)):
            mask, kept = masks[part], out[part, row]
            i = filled = uint64(0)
            while filled < uint64(len(kept)):
                kept[filled] = values[i]
                filled += uint64(mask[uint64(columns[i])])
                i += uint64(1)
