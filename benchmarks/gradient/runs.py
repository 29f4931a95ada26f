"""Long runs of NUTS, cut into short ones that are scored against the whole."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import arviz_spin

CHAINS, LONG_DRAWS, SCALARS_PER_VARIABLE = 4, 24_000, 4


class Run(NamedTuple):
    """The first scalars of each variable and the gradients, all as (chain, draw, ...)."""

    draws: np.ndarray
    position: np.ndarray
    score: np.ndarray
    diverging: np.ndarray
    labels: np.ndarray
    bounds: np.ndarray  # (side, scalar)

    def cut(self, n_draws: int) -> Iterator["Run"]:
        length = n_draws // CHAINS
        for first in range(0, self.draws.shape[1] - length + 1, length):
            yield Run(*(each[:, first : first + length] for each in self[:4]), *self[4:])

    def call(self, function: Any, prob: Any, method: str) -> np.ndarray:
        stats = {"diverging": self.diverging}
        fit = {"posterior": {"x": self.draws}, "sample_stats": stats}
        gradients = (self.position, self.score) if method == "gradient" else None
        return function(fit, prob, method=method, bounds=self.bounds, gradients=gradients)[
            "x"
        ].values


def sample(model: Any, n_draws: int, target_accept: float = 0.9) -> Any:
    import pymc as pm

    quiet = {"progressbar": False, "compute_convergence_checks": False}
    options = {"chains": CHAINS, "cores": 1, "random_seed": 1, "nuts_sampler": "pymc"}
    return pm.sample(n_draws, model=model, target_accept=target_accept, **options, **quiet)


def long_run(model: Any, stored: Path | None, n_draws: int = LONG_DRAWS, **options: Any) -> Run:
    """Sample a model, or load the run that is stored."""
    if stored is not None and stored.exists():
        return Run(**np.load(stored))
    run = as_run(arviz_spin.add_gradients(sample(model, n_draws, **options), model), model)
    if stored is not None:
        np.savez(stored, **run._asdict())
    return run


def as_run(fit: Any, model: Any) -> Run:
    posterior, stats = fit["posterior"], fit["sample_stats"]
    known, columns, labels, bounds = arviz_spin.bounds_from_model(model), [], [], []
    for name, values in posterior.data_vars.items():
        columns.append(np.atleast_3d(values)[..., :SCALARS_PER_VARIABLE])
        labels += [f"{name}[{i}]" for i in range(columns[-1].shape[2])]
        ends = zip(known.get(name, (None, None)), (-np.inf, np.inf), strict=True)
        bounds += [[open_ if end is None else end for end, open_ in ends]] * columns[-1].shape[2]
    gradients = (stats[name].values for name in ("unconstrained_draw", "gradient", "diverging"))
    return Run(np.dstack(columns), *gradients, np.array(labels), np.transpose(bounds))
