"""The numbers that a figure shows, from one pass over the draws."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from arviz_spin.adapters.fit import Fit
from arviz_spin.api.request import Request
from arviz_spin.core import columns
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
    fit: Fit,
    methods: Sequence[str],
    point_estimate: str | None,
    density: bool = False,
) -> dict[Hashable, Estimate]:
    """Return an estimate for each variable."""
    check_names("point_estimate", [point_estimate], ("median", "mean", "mode", None))
    wanted = {
        method: columns.intervals("eti", request.probs, "spin")
        if method == CENTRAL
        else columns.intervals("hdi", request.probs, method)
        for method in methods
    }
    if point_estimate is not None:
        wanted["points"] = columns.POINT_ESTIMATES[point_estimate]
    if density:
        outlines = partial(densities.outlines, prob=max(request.probs))
        wanted["outlines"] = columns.Column(outlines, densities.SHAPE)
    estimates = {}
    for name, result in request.evaluate(fit, wanted).items():
        ends = np.stack([result[method] for method in methods], axis=-3)
        points = result.get("points", np.full(ends.shape[:-3], np.nan))
        estimates[name] = Estimate(ends, points, result.get("outlines"))
    return estimates


def given_name(fit: Fit) -> str:
    """Return the first variable's name, or no text if the draws came without one."""
    return str(next(iter(fit.draws))) if fit.form.is_named else ""


def method_name(method: str) -> str:
    """Write a method as it stands in a sentence."""
    return "Spin" if method == "spin" else method


def percent(prob: float) -> str:
    """Write a probability as a percentage."""
    return f"{100 * prob:.10g}%"
