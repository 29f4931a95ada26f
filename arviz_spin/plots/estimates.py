"""The numbers that a figure shows, from one pass over the draws."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from arviz_spin.adapters import inputs
from arviz_spin.adapters.labelling import Pooled
from arviz_spin.core import circular
from arviz_spin.core.draws import Draws
from arviz_spin.core.options import Options
from arviz_spin.core.statistic import Statistic
from arviz_spin.engine import running
from arviz_spin.engine.blocks import Source
from arviz_spin.errors import check_names
from arviz_spin.request import Request

CENTRAL = "central"


class Estimate(NamedTuple):
    """The intervals and point estimates of one variable, on its kept dimensions."""

    ends: np.ndarray  # (..., method, probability, side)
    points: np.ndarray  # NaN where there is none


def estimate(
    request: Request, fits: Sequence[Pooled], methods: Sequence[str], point_estimate: str | None
) -> list[Estimate]:
    """Return an estimate for each variable of each fit, in their order."""
    check_names("point_estimate", [point_estimate], ("median", "mean", None))
    shape = (len(methods), len(request.probs), 2)
    compute = partial(_ends_then_point, request.probs, request.options, methods, point_estimate)
    statistic = Statistic(compute, (int(np.prod(shape)) + 1,), request.options)
    results = request.run(statistic, [source for fit in fits for source in fit.sources])
    return [
        Estimate(values[..., :-1].reshape(*values.shape[:-1], *shape), values[..., -1])
        for values in running.computed(results)
    ]


def given_name(pooled: Pooled, source: Source) -> str:
    """Return a variable's name, or no text if the draws came without one."""
    return str(source.name) if inputs.is_named(pooled.data) else ""


def method_name(method: str) -> str:
    """Write a method as it stands in a sentence."""
    return "Spin" if method == "spin" else method


def percent(prob: float) -> str:
    """Write a probability as a percentage."""
    return f"{100 * prob:.10g}%"


def _ends_then_point(
    probs: tuple[float, ...],
    options: Options,
    methods: Sequence[str],
    point_estimate: str | None,
    draws: Draws,
) -> np.ndarray:
    ends = [
        draws.plain.central(prob, options)
        if method == CENTRAL
        else (draws if method == "gradient" else draws.plain).shortest(
            prob, replace(options, method=method)
        )
        for method in methods
        for prob in probs
    ]
    return np.column_stack([*ends, _points(draws.plain, point_estimate)])


def _points(draws: Draws, kind: str | None) -> np.ndarray:
    if kind is None:
        return np.full(len(draws.even), np.nan)
    means = draws.moments()[:, 0]
    if kind == "mean":
        return means
    medians, angles = np.median(draws.even, axis=1), draws.traits["circular"]
    around_mean = circular.wrap(draws.even[angles], means[angles, None])
    medians[angles] = circular.wrap(np.median(around_mean, axis=1))
    return medians
