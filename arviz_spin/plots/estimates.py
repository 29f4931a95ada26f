"""The numbers that a figure shows, from one pass over the draws."""

from collections.abc import Iterable, Sequence

import numpy as np

from arviz_spin.adapters.fit import Fit
from arviz_spin.api.request import Request, Results
from arviz_spin.core import columns
from arviz_spin.core.columns import Column
from arviz_spin.core.targets import method_names
from arviz_spin.errors import check_names

CENTRAL = "central"


def estimate(
    request: Request,
    fit: Fit,
    methods: Sequence[str],
    ci_kind: str,
    point_estimate: str | None,
    **more: Column,
) -> Results:
    """Return `more` columns, and for each method its ends, "METHOD point" and "METHOD used"."""
    check_names("point_estimate", [point_estimate], ("median", "mean", "mode", None))
    point = columns.POINT_ESTIMATES[point_estimate] if point_estimate else Column(lambda _: np.nan)
    for method in methods:
        kind, estimator = ("eti", "spin") if method == CENTRAL else (ci_kind, method)
        own = {
            method: columns.intervals(kind, request.probs),
            f"{method} point": point,
            f"{method} used": columns.methods_used(kind, request.probs),
        }
        more |= {key: columns.by_method(column, estimator) for key, column in own.items()}
    return request.evaluate(fit, more)


def shown_method(method: str, ci_kind: str, results: Iterable[Results]) -> str:
    """Name a method in a figure. One that may fall back is named by what the scalars really got."""
    names = [method]
    if method in ("auto", "likelihood", "gradient"):
        bits = (
            result[f"{method} used"] for by_variable in results for result in by_variable.values()
        )
        used = method_names(np.concatenate(list(bits), axis=None))
        rungs = ("likelihood", "gradient", "smooth")
        names = [name for name in used if name in rungs] or [*used] or names
    tails = "equal-tailed " if ci_kind == "eti" and method != CENTRAL else ""
    return tails + " and ".join(map(method_name, names))


def given_name(fit: Fit) -> str:
    """Return the first variable's name, or no text if the draws came without one."""
    return str(next(iter(fit.draws))) if fit.form.is_named else ""


def method_name(method: str) -> str:
    """Write a method as it stands in a sentence."""
    # A "likelihood interval" is something else: a level set of the likelihood.
    return {"spin": "Spin", "likelihood": "averaged-likelihood"}.get(method, method)


def interval_name(probs: Sequence[float], method: str | None) -> str:
    """Write a legend's entry or a caption, such as "50% and 94% Spin intervals"."""
    *inner, outer = (f"{100 * prob:.10g}%" for prob in probs)
    kind = f"{method_name(method)} interval" if method else "interval"
    return f"{', '.join(inner)} and {outer} {kind}s" if inner else f"{outer} {kind}"
