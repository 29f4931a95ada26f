"""Long runs of NUTS, cut into short ones that are scored against the whole."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from benchmarks.gradient import scoring
from benchmarks.gradient.scoring import Run

CHAINS, LONG_DRAWS, STORED_PER_VARIABLE, SCORED_PER_VARIABLE = 4, 24_000, 24, 3


class LongRun(NamedTuple):
    """What is stored of a run."""

    names: np.ndarray  # (scalar,), as "variable[index]"
    draws: np.ndarray  # (scalar, chain, draw)
    position: np.ndarray  # (chain, draw, coordinate)
    score: np.ndarray
    diverging: np.ndarray


def sample(model: Any, n_draws: int) -> tuple[Any, float]:
    """Return nutpie's fit with its gradients, and the CPU seconds that it took once compiled."""
    import nutpie

    if hasattr(model, "build"):  # Bambi
        model.build()
        model = model.backend.model
    compiled, start = nutpie.compile_pymc_model(model), time.process_time()
    stored = {"store_gradient": True, "store_unconstrained": True, "save_warmup": False}
    options = {"draws": n_draws, "tune": 1000, "chains": CHAINS, "cores": 1, "seed": 1}
    fit = nutpie.sample(compiled, progress_bar=False, **options, **stored)
    return fit, time.process_time() - start


def long_run(build: Callable[[], Any], stored: Path | None) -> LongRun:
    """Sample a model, or load the run that is stored."""
    if stored is not None and stored.exists():
        with np.load(stored) as arrays:
            return LongRun(*(arrays[name] for name in LongRun._fields))
    fit, scalars = sample(build(), LONG_DRAWS)[0], {}
    for name, variable in fit["posterior"].data_vars.items():
        values = variable.values.reshape(CHAINS, LONG_DRAWS, -1)
        for i in _evenly(values.shape[2], STORED_PER_VARIABLE):
            if not name.endswith("__") and np.ptp(values[..., i]) > 1e-9:
                scalars[f"{name}[{i}]"] = values[..., i]
    names = "unconstrained_draw", "gradient", "diverging"
    stats = (fit["sample_stats"][name].values for name in names)
    run = LongRun(np.array(list(scalars)), np.array(list(scalars.values())), *stats)
    if stored is not None:
        np.savez(stored, **run._asdict())
    return run


def _evenly(size: int, most: int) -> np.ndarray:
    return np.unique(np.linspace(0, size - 1, min(size, most)).astype(int))


def score(long: LongRun, n_draws: int) -> pd.DataFrame:
    """Score a few scalars of each variable. Those that stay positive have the lower bound 0."""
    variables = np.array([name.split("[")[0] for name in long.names])
    by_variable = (np.flatnonzero(variables == name) for name in dict.fromkeys(variables))
    chosen = np.concatenate([at[_evenly(len(at), SCORED_PER_VARIABLE)] for at in by_variable])
    whole = Run(np.moveaxis(long.draws[chosen], 0, -1), *long[2:])
    lower = np.where(whole.draws.min(axis=(0, 1)) > 0, 0, -np.inf)
    length = n_draws // CHAINS
    firsts = range(0, whole.draws.shape[1] - length + 1, length)
    runs = [Run(*(part[:, first : first + length] for part in whole)) for first in firsts]
    table = scoring.score(runs, scoring.reference_row(whole, lower), lower, 1 / len(runs))
    return table.set_axis(long.names[chosen])
