"""One bare array of ordinary draws, without the labels, blocks and checks that it has no need of.

Libraries ask for such intervals in loops. This gives Spin's ends where the ladder would, and leaves
every other row to it, so the numbers are the same on both paths.
"""

from typing import Any

import numpy as np

from arviz_spin import compat
from arviz_spin.adapters.layout import USUAL_CHAINS
from arviz_spin.core import empirical, spin, ties
from arviz_spin.core.options import Options
from arviz_spin.core.spin import guards

# From here on no layout is in doubt, and draws that only arithmetic made vary must tie.
_FEWEST_DRAWS = 64
# Past this the general path costs next to nothing more, and its sort may be faster.
_MOST_DRAWS = 2**16
_OPTIONS = Options()
_LOWER, _UPPER = np.array([[-np.inf], [np.inf]])


def plain_hdi(data: Any, prob: Any) -> np.ndarray | None:
    """Return `hdi` with every keyword at its default, or None if that takes the general path."""
    if type(data) is not np.ndarray or data.dtype.kind != "f":
        return None
    n, prob = data.size, compat.default_prob() if prob is None else prob
    is_one_scalar = data.ndim == 1 or (data.ndim == 2 and len(data) in USUAL_CHAINS)
    if not (is_one_scalar and _FEWEST_DRAWS <= n <= _MOST_DRAWS and isinstance(prob, float)):
        return None
    if not 0 < prob < 1 or empirical.too_few(n, prob):
        return None
    row = data.astype(float).ravel()
    row.sort()
    if not ties.is_plain(row, empirical.fewest_held(n, prob)):
        return None
    rows, prob = row[None], float(prob)
    ends, holds = guards.checked(rows, spin.solve(rows, _LOWER, _UPPER, prob, _OPTIONS).ends, prob)
    return ends[0] if holds[0] and ends[0, 0] <= ends[0, 1] else None
