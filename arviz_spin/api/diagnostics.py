"""Convergence diagnostics with the installed ArviZ's numbers: by our kernels, or else by ArviZ."""

from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin import compat
from arviz_spin.core import weighted
from arviz_spin.core.columns import ChainColumn, Column
from arviz_spin.core.diagnostics import convergence
from arviz_spin.core.diagnostics.convergence import NAMES, Definition
from arviz_spin.core.draws import Draws
from arviz_spin.core.marginal import Marginal
from arviz_spin.core.sorting import Ranked, rank

# ArviZ has no diagnostics for shorter chains.
_FEWEST_DRAWS = 4
_TOLERANCE = 1e-8


def _ess_of_weights(marginal: Marginal) -> np.ndarray | int:
    weights = marginal.draws.weights
    return marginal.draws.values.shape[1] if weights is None else weighted.effective_size(weights)


ESS_OF_WEIGHTS = Column(_ess_of_weights)


def column() -> ChainColumn:
    """Return the column of all of `NAMES`, under ArviZ's settings of this moment."""
    settings = compat.diagnostics_settings()
    definition = _definition(
        compat.diagnostics_version(), compat.has_one_pass_variance(), *settings.items()
    )
    return ChainColumn(partial(_diagnose, definition, settings), (len(NAMES),))


def replace_errors(table: np.ndarray, corrected: np.ndarray) -> None:
    """Put the errors of corrected means and sds, where there are any, into that column's values."""
    at = [NAMES.index("mcse_mean"), NAMES.index("mcse_sd")]
    table[..., at] = np.where(np.isnan(corrected), table[..., at], corrected)


def weighted_r_hat() -> ChainColumn:
    """Return the column of R-hat for weighted chains, which are expanded to equal weights."""
    return ChainColumn(partial(_weighted_r_hat, column().compute))


def _weighted_r_hat(diagnose: Callable[[Draws], np.ndarray], draws: Draws) -> np.ndarray:
    assert draws.weights is not None
    r_hat = np.full(len(draws.values), np.nan)
    is_shared = len(draws.weights) == 1
    for first, weights in enumerate(draws.weights):
        columns = weighted.expanded_chains(weights.reshape(draws.n_chains, -1))
        rows = np.arange(len(r_hat)) if is_shared else np.array([first])
        # No more values at a time than the block has.
        for part in np.array_split(rows, min(-(-columns.size // len(weights)), len(rows))):
            values = draws.values[part].take(columns.ravel(), axis=1)
            origin = np.zeros(len(part), draws.origin.dtype)
            expanded = Draws(values, draws.support[part], origin, n_chains=len(columns))
            r_hat[part] = diagnose(expanded)[:, NAMES.index("r_hat")]
    return r_hat


@cache
def _definition(version: str, one_pass: bool, *items: tuple[str, Any]) -> Definition | None:
    """Return the definition that gives this ArviZ's numbers, if we have one."""
    settings = dict(items)
    if settings.get("stats.module", "base") != "base":  # another module rounds in its own way
        return None
    prob = settings.get("stats.ci_prob", 0.95)
    tested = {
        "0.20.0": Definition((0.05, 0.95), "mquantiles", False, "normal", one_pass),
        "0.23.4": Definition((0.05, 0.95), "mquantiles", False, "squares", one_pass),
        "1.1.0": Definition((1 - prob, prob), "numpy", True, "draws", one_pass),
        "1.3.3": Definition((1 - prob, prob), "numpy", True, "squares", one_pass),
    }
    if version in tested:
        return tested[version]
    with np.errstate(all="ignore"):
        trials = [(chains, _by_arviz(chains, settings)) for chains in _probes()]
        for definition in tested.values():
            if all(_agrees(definition, *trial) for trial in trials):
                return definition
    return None


def _probes() -> list[np.ndarray]:
    """Return (row, chain, draw) arrays on which definitions come apart."""
    noise = np.random.default_rng(0).normal(size=(3, 151))
    uneven = noise * [[1], [2], [4]]  # so that the folded R-hat is the larger
    rows = [uneven, np.exp(noise), noise.cumsum(axis=1), np.diff(noise, append=0), noise > 1]
    rows += [1e7 + noise, 1e-20 * noise, 0 * noise, np.where(noise > 2, np.inf, noise)]
    rows += [np.rint(noise) + shift for shift in np.arange(1, 12) / 7]  # quantiles among ties
    probe = np.array(rows, float)
    return [probe, probe[:3, :1, :100], probe[:3, :, :7]]


def _agrees(definition: Definition, chains: np.ndarray, expected: np.ndarray) -> bool:
    found, is_fragile = convergence.diagnose(chains, _ranked(chains), definition)
    return bool(np.isclose(found, expected, _TOLERANCE, 0, equal_nan=True)[~is_fragile].all())


def _ranked(chains: np.ndarray) -> Ranked:
    return rank(chains.reshape(len(chains), -1))


def _diagnose(definition: Definition | None, settings: dict[str, Any], draws: Draws) -> np.ndarray:
    table = np.full((len(draws.values), len(NAMES)), np.nan)
    for rows, chains in _alike(draws):
        is_left = np.ones(len(rows), bool)
        if chains.shape[2] < _FEWEST_DRAWS:
            continue
        if definition is not None:
            ranked = _ranked(chains) if draws.has_nan else draws.ranked
            table[rows], is_left = convergence.diagnose(chains, ranked, definition)
        if is_left.any():
            table[rows[is_left]] = _by_arviz(chains[is_left], settings)
    return table


def _by_arviz(chains: np.ndarray, settings: dict[str, Any]) -> np.ndarray:
    draws = xr.DataArray(chains, dims=("row", "chain", "draw")).transpose("chain", "draw", "row")
    found = compat.diagnose(draws, settings)
    return found.sel(metric=list(NAMES)).transpose("row", "metric").values


def _alike(draws: Draws) -> list[tuple[np.ndarray, np.ndarray]]:
    """Group the rows that have no NaN but padding by shape, as numbers and (row, chain, draw)."""
    chains = draws.values.reshape(len(draws.values), draws.n_chains, -1)
    if not draws.has_nan:
        return [(np.arange(len(chains)), chains)]
    by_shape: dict[tuple[int, ...], dict[int, np.ndarray]] = defaultdict(dict)
    is_complete = np.isnan(draws.values).sum(axis=1) <= draws.origin["padding"]
    for row in np.flatnonzero(is_complete).tolist():
        cut = _cut_to_shortest(chains[row])
        by_shape[cut.shape][row] = cut
    return [(np.array(list(rows)), np.array(list(rows.values()))) for rows in by_shape.values()]


def _cut_to_shortest(chains: np.ndarray) -> np.ndarray:
    """Cut chains to the length of the shortest that has any draws."""
    present = [chain[~np.isnan(chain)] for chain in chains if not np.isnan(chain).all()]
    length = min(map(len, present), default=0)
    return np.array([chain[:length] for chain in present]).reshape(len(present), length)
