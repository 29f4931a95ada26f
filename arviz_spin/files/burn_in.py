"""Dropping the start of each chain when asked, and noticing a start that should be dropped."""

import math
from collections.abc import Hashable, Iterator
from numbers import Real

import numpy as np
import xarray as xr

from arviz_spin.adapters import marks
from arviz_spin.adapters.padding import DIMS
from arviz_spin.files.chains import drawn_mask, join_files
from arviz_spin.files.contents import Contents
from arviz_spin.notes import warn

# How much is looked at, so that a file on disk stays there.
_MOST_VARIABLES, _MOST_ELEMENTS, _MOST_CHAINS, _MOST_ROWS = 100, 8, 32, 4000
# Fewer rows do not show where a chain settles.
_FEWEST_ROWS = 40
# The start is far if this many rows lie twice as far out as the second halves of the chains ever
# go, or if the first alone lies further still.
_START_ROWS, _FAR, _FAR_ALONE = 3, 2, 8
# Normal draws reach about 5 times as far as their quartile. A longer reach shows a heavy tail.
_USUAL_REACH = 6
# A slow chain has not shown its full reach. The share of the variance that lies between the
# quarters of the second halves, times this, widens the limit.
_SLOWNESS = 8
# Rows with less than this share of the mean weight do no harm, wherever they lie.
_NEGLIGIBLE = 1e-3


def check_burn_in(burn_in: object) -> None:
    """Refuse what is neither a count nor a share."""
    if burn_in is None:
        return
    message = f"`burn_in` must be a number of rows, or a share below 1, not {burn_in!r}."
    if isinstance(burn_in, bool) or not isinstance(burn_in, Real):
        raise TypeError(message)
    if not (0 <= float(burn_in) < 1 or (float(burn_in) >= 1 and float(burn_in).is_integer())):
        raise ValueError(message)


def drop_start(file: Contents, burn_in: float | None) -> Contents:
    """Drop a count or a share of rows from the start of each chain, without reading any."""
    if not burn_in:
        return file
    draws, where = file.draws, file.source
    if "draw" not in draws.dims:
        raise ValueError(f"{where}: no dimension 'draw', so `burn_in` cannot find a chain's start.")
    kept = []
    for drawn in drawn_mask(draws, draws.sizes["draw"]):
        rows = np.flatnonzero(drawn)
        count = int(burn_in) if burn_in >= 1 else round(burn_in * len(rows))
        if count >= len(rows):
            raise ValueError(f"{where}: `burn_in` leaves nothing of a chain of {len(rows)} rows.")
        kept.append(slice(rows[count], rows[-1] + 1))
    if len({rows.start for rows in kept}) == 1:
        return file._replace(draws=draws.isel(draw=slice(kept[0].start, None)))
    chains = [Contents(draws.isel(chain=[i], draw=rows), where) for i, rows in enumerate(kept)]
    return file._replace(draws=join_files(chains).assign_coords(chain=draws["chain"].values))


def warn_of_far_start(
    draws: xr.Dataset, weights: xr.DataArray | None = None, are_logs: bool = False
) -> None:
    """Warn of chains that start far from where they settle, unless those rows weigh nothing.

    `weights`, which may be logarithms, replace any that the draws are marked with.
    """
    if draws.sizes.get("draw", 0) < _FEWEST_ROWS:
        return
    if weights is None:
        marked = marks.with_role(draws, marks.WEIGHTS, marks.LOG_WEIGHTS, marks.PERHAPS_WEIGHTS)
        are_logs = bool(marks.with_role(draws, marks.LOG_WEIGHTS))
    else:
        draws, marked = draws.assign_coords({weights.name: weights.variable}), [weights.name]
    draws = draws.isel(chain=slice(_MOST_CHAINS), missing_dims="ignore")
    names = [name for name in draws.data_vars if name not in marked]
    columns = [name for name in draws.coords if name not in DIMS] + names
    with np.errstate(all="ignore"):
        far = dict.fromkeys(name for name, chains in _scalars(draws, names) if _starts_far(chains))
        if (
            far
            and not any(
                _weightless_start(chains, are_logs) for _, chains in _scalars(draws, marked)
            )
            and not any(_is_sorted(chains[0]) for _, chains in _scalars(draws, columns))
        ):
            warn(
                "A chain starts far from the rest of its draws, in {names}, so the burn-in may "
                "still be in it. Drop each chain's start with, say, `burn_in=0.3`, or keep it "
                "with `burn_in=0`.",
                far,
            )


def _scalars(
    draws: xr.Dataset, names: list[Hashable]
) -> Iterator[tuple[Hashable, list[np.ndarray]]]:
    """Yield the chains of the first scalars of each variable, thinned after their first rows."""
    step = math.ceil(draws.sizes["draw"] / _MOST_ROWS)
    parts = [slice(None)] if step == 1 else [slice(_START_ROWS), slice(step, None, step)]
    for name in names[:_MOST_VARIABLES]:
        variable = draws.variables[name]
        if "draw" not in variable.dims or variable.dtype.kind not in "iuf" or not variable.size:
            continue
        dims = [dim for dim in variable.dims if dim not in DIMS]
        some = variable.isel({dim: slice(_MOST_ELEMENTS) if dim == dims[-1] else 0 for dim in dims})
        blocks = [some.isel(draw=part).compute().set_dims([*dims[-1:], *DIMS]) for part in parts]
        values = np.concatenate([block.values for block in blocks], axis=-1, dtype=float)
        for scalar in values.reshape(-1, *values.shape[-2:]):
            chains = [chain[~np.isnan(chain)] for chain in scalar]
            if chains := [chain for chain in chains if len(chain) >= _FEWEST_ROWS]:
                yield name, chains


def _starts_far(chains: list[np.ndarray]) -> bool:
    """Detect a chain whose first rows lie far outside the second halves of all chains."""
    halves = [chain[len(chain) // 2 :] for chain in chains]
    rest = np.concatenate(halves)
    lowest, low, centre, high, highest = np.quantile(rest, [0, 0.25, 0.5, 0.75, 1])
    quarters = [part.mean() for half in halves for part in np.array_split(half, 4)]
    reach = max(highest - centre, centre - lowest)
    tail = max(1, reach / (_USUAL_REACH * max(high - centre, centre - low)))
    unit = reach * tail * (1 + _SLOWNESS * np.var(quarters) / rest.var())
    for chain in chains:
        out = (chain - centre) / unit * np.sign(chain[0] - centre)
        # A chain comes in from one side. Heavy tails and nested sampling scatter to both.
        if (out[:_START_ROWS].min() > _FAR or out[0] > _FAR_ALONE) and out.min() > -_FAR:
            return True
    return False


def _weightless_start(chains: list[np.ndarray], are_logs: bool) -> bool:
    """Detect weights that are negligible in the first rows of every chain."""
    logs = are_logs or min(map(np.min, chains)) < 0
    linear = [np.exp(chain - chain.max()) if logs else chain for chain in chains]
    return all(chain[:_START_ROWS].max() < _NEGLIGIBLE * chain.mean() for chain in linear)


def _is_sorted(chain: np.ndarray) -> bool:
    """Detect nested sampling by its likelihood, which never turns back and is no counter."""
    finite = chain[np.isfinite(chain)]
    steps = np.diff(finite)
    one_way = (steps >= 0).all() or (steps <= 0).all()
    return bool(one_way and (finite % 1).any() and np.ptp(steps) > np.abs(steps).mean())
