"""Means and standard deviations of rows."""

import numpy as np

from arviz_spin.core import circular, weighted


def mean_and_sd(
    draws: np.ndarray, traits: np.ndarray, weights: np.ndarray | None, is_sample: bool
) -> np.ndarray:
    """Return (row, 2), with the circular forms for angles."""
    # A power of two divides exactly, and keeps squares in range at any scale.
    unit = np.ldexp(1.0, np.frexp(np.abs(draws).max(axis=1))[1] - 1)
    scaled = draws / unit[:, None]
    if weights is None:
        mean, variance = scaled.mean(axis=1), scaled.var(axis=1, ddof=1)
    else:
        worth, weights = weighted.worth(weights), np.broadcast_to(weights, draws.shape)
        mean = np.average(scaled, 1, weights)
        variance = np.average((scaled - mean[:, None]) ** 2, 1, weights)
        if is_sample:  # Bessel's correction, for the number of draws that the weights are worth
            variance *= worth / (worth - 1)
    moments = np.column_stack([mean, np.sqrt(variance)]) * unit[:, None]
    constant = (draws == draws[:, :1]).all(axis=1) & np.isfinite(draws[:, 0])
    moments[constant, 0], moments[constant, 1] = draws[constant, 0], 0
    if (angles := traits["circular"]).any():
        own = None if weights is None else weights[angles]
        moments[angles] = np.column_stack(circular.mean_and_sd(draws[angles], own))
    return moments
