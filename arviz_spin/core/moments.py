"""Means and standard deviations of rows."""

import numpy as np

from arviz_spin.core import circular


def mean_and_sd(draws: np.ndarray, traits: np.ndarray) -> np.ndarray:
    """Return (row, 2), with the circular forms for angles."""
    # A power of two divides exactly, and keeps squares in range at any scale.
    unit = np.ldexp(1.0, np.frexp(np.abs(draws).max(axis=1))[1] - 1)
    scaled = draws / unit[:, None]
    moments = np.column_stack([scaled.mean(axis=1), scaled.std(axis=1, ddof=1)]) * unit[:, None]
    constant = (draws == draws[:, :1]).all(axis=1) & np.isfinite(draws[:, 0])
    moments[constant, 0], moments[constant, 1] = draws[constant, 0], 0
    angles = traits["circular"]
    moments[angles] = np.column_stack(circular.mean_and_sd(draws[angles]))
    return moments
