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
    for first in range(0, len(parts), 4):
        bits = np.zeros(ordered.shape[1], np.uint8)
        for bit, columns in enumerate(parts[first : first + 4]):
            bits[columns] |= 1 << bit
        scratch = np.empty((4, found.shape[2] + 1))
        _select(ordered, positions, bits, scratch, found[first : first + 4])
    return found.reshape(-1, found.shape[2])


@kernel
def _select(
    ordered: np.ndarray,
    positions: np.ndarray,
    bits: np.ndarray,
    scratch: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill four parts in one pass, which takes under half the time of four passes.

    Every part gets every value, but moves on only past its own: a branch would be a coin toss.
    """
    first, second, third, fourth = scratch[0], scratch[1], scratch[2], scratch[3]
    for row in range(len(ordered)):
        values, columns = ordered[row], positions[row]
        a = b = c = d = uint64(0)
        for i in range(len(values)):
            first[a] = second[b] = third[c] = fourth[d] = values[i]
            owners = bits[uint64(columns[i])]
            a, b = a + uint64(owners & 1), b + uint64(owners >> 1 & 1)
            c, d = c + uint64(owners >> 2 & 1), d + uint64(owners >> 3)
        for part in range(len(out)):
            for i in range(out.shape[2]):
                out[part, row, i] = scratch[part, i]
