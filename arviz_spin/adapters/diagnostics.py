"""ArviZ's convergence diagnostics for blocks of rows."""

from collections import defaultdict

import numpy as np
import xarray as xr

from arviz_spin import compat
from arviz_spin.core.options import Options
from arviz_spin.core.statistic import Statistic

NAMES = ("ess_bulk", "ess_tail", "r_hat", "mcse_mean", "mcse_sd")

# Enough rows to hide the fixed cost of a call to ArviZ.
_ROWS_PER_CALL = 256
# ArviZ has no diagnostics for shorter chains.
_FEWEST_DRAWS = 4


def statistic() -> Statistic:
    """Return the diagnostics as a statistic. They hold the GIL, so threads would not help."""
    options = Options(workers=1)
    return Statistic(
        _diagnose, (len(NAMES),), options, takes_nan=True, rows_per_block=_ROWS_PER_CALL
    )


def _diagnose(draws: np.ndarray, traits: np.ndarray) -> np.ndarray:
    by_shape: dict[tuple[int, ...], dict[int, np.ndarray]] = defaultdict(dict)
    for row, values in enumerate(draws):
        chains = values.reshape(traits["chains"][row], -1)
        n_missing = np.isnan(values).sum()
        if 0 < n_missing <= traits["padding"][row]:
            chains = _evened_out(chains)
        if n_missing <= traits["padding"][row] and chains.shape[1] >= _FEWEST_DRAWS:
            by_shape[chains.shape][row] = chains
    table = np.full((len(draws), len(NAMES)), np.nan)
    for rows in by_shape.values():
        stacked = xr.DataArray(np.stack(list(rows.values())), dims=("row", "chain", "draw"))
        found = compat.diagnose(stacked.transpose("chain", "draw", "row"))
        table[list(rows)] = found.sel(metric=list(NAMES)).transpose("row", "metric")
    return table


def _evened_out(chains: np.ndarray) -> np.ndarray:
    """Cut chains to the length of the shortest that has any draws."""
    present = [chain[~np.isnan(chain)] for chain in chains if not np.isnan(chain).all()]
    length = min(map(len, present), default=0)
    return np.array([chain[:length] for chain in present]).reshape(len(present), length)
