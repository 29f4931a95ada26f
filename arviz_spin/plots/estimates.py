"""The numbers that a figure shows, from one pass over the draws."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from arviz_spin.adapters import inputs
from arviz_spin.adapters.labelling import Pooled
from arviz_spin.api.request import Request
from arviz_spin.core import centres
from arviz_spin.core.draws import Draws
from arviz_spin.core.options import Options
from arviz_spin.core.statistic import Statistic
from arviz_spin.engine import running
from arviz_spin.engine.blocks import Source
from arviz_spin.errors import check_names
from arviz_spin.plots import densities

CENTRAL = "central"


class Estimate(NamedTuple):
    """The intervals and point estimates of one variable, on its kept dimensions."""

    ends: np.ndarray  # (..., method, probability, side)
    points: np.ndarray  # NaN where there is none
    outlines: np.ndarray | None  # (..., *densities.SHAPE)


def estimate(
    request: Request,
    fits: Sequence[Pooled],
    methods: Sequence[str],
    point_estimate: str | None,
    density: bool = False,
) -> list[Estimate]:
    """Return an estimate for each variable of each fit, in their order."""
    check_names("point_estimate", [point_estimate], ("median", "mean", "mode", None))
    shape = (len(methods), len(request.probs), 2)
    n_ends = math.prod(shape)
    compute = partial(_in_a_line, request.probs, request.options, methods, point_estimate, density)
    size = n_ends + 1 + density * math.prod(densities.SHAPE)
    statistic = Statistic(compute, (size,), request.options)
    results = request.run(statistic, [source for fit in fits for source in fit.sources])
    found = []
    for values in running.computed(results):
        kept = values.shape[:-1]
        outlines = values[..., n_ends + 1 :].reshape(*kept, *densities.SHAPE) if density else None
        ends = values[..., :n_ends].reshape(*kept, *shape)
        found.append(Estimate(ends, values[..., n_ends], outlines))
    return found


def given_name(pooled: Pooled, source: Source) -> str:
    """Return a variable's name, or no text if the draws came without one."""
    return str(source.name) if inputs.is_named(pooled.data) else ""


def method_name(method: str) -> str:
    """Write a method as it stands in a sentence."""
    return "Spin" if method == "spin" else method


def percent(prob: float) -> str:
    """Write a probability as a percentage."""
    return f"{100 * prob:.10g}%"


def _in_a_line(
    probs: tuple[float, ...],
    options: Options,
    methods: Sequence[str],
    point_estimate: str | None,
    density: bool,
    draws: Draws,
) -> np.ndarray:
    """Return each row's ends, then its point estimate, then any outline."""
    ends = [
        draws.plain.central(prob, options)
        if method == CENTRAL
        else (draws if method == "gradient" else draws.plain).shortest(
            prob, replace(options, method=method)
        )
        for method in methods
        for prob in probs
    ]
    columns = [*ends, _points(draws, point_estimate, options)]
    if density:
        columns.append(densities.outlines(draws.plain, max(probs)).reshape(len(draws.even), -1))
    return np.column_stack(columns)


def _points(draws: Draws, kind: str | None, options: Options) -> np.ndarray:
    if kind is None:
        return np.full(len(draws.even), np.nan)
    if kind == "mode":
        return centres.modes(draws, options)
    return centres.medians(draws) if kind == "median" else draws.plain.moments()[:, 0]
