"""The numbers that a figure shows, from one pass over the draws."""

from collections.abc import Sequence

import numpy as np

from arviz_spin.adapters.fit import Fit
from arviz_spin.api.request import Request, Results
from arviz_spin.core.columns import POINT_ESTIMATES, Column, intervals
from arviz_spin.errors import check_names

CENTRAL = "central"


def estimate(
    request: Request, fit: Fit, methods: Sequence[str], point_estimate: str | None, **more: Column
) -> Results:
    """Return each variable's intervals by method, its "point" estimates, and `more` columns."""
    check_names("point_estimate", [point_estimate], ("median", "mean", "mode", None))
    ends = {
        method: intervals("eti", request.probs, "spin")
        if method == CENTRAL
        else intervals("hdi", request.probs, method)
        for method in methods
    }
    point = POINT_ESTIMATES[point_estimate] if point_estimate else Column(lambda _: np.nan)
    return request.evaluate(fit, {**ends, "point": point, **more})


def given_name(fit: Fit) -> str:
    """Return the first variable's name, or no text if the draws came without one."""
    return str(next(iter(fit.draws))) if fit.form.is_named else ""


def method_name(method: str) -> str:
    """Write a method as it stands in a sentence."""
    return "Spin" if method == "spin" else method


def interval_name(probs: Sequence[float], method: str | None) -> str:
    """Write a legend's entry or a caption, such as "50% and 94% Spin intervals"."""
    *inner, outer = (f"{100 * prob:.10g}%" for prob in probs)
    kind = f"{method_name(method)} interval" if method else "interval"
    return f"{', '.join(inner)} and {outer} {kind}s" if inner else f"{outer} {kind}"
