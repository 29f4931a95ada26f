"""Intervals that together hold a share of a variable's whole curves."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from arviz_spin.adapters.fit import Fit
from arviz_spin.adapters.sources import sources_of, support
from arviz_spin.api.request import Request
from arviz_spin.core import columns, weighted
from arviz_spin.core.depth import depths, truly_left_out
from arviz_spin.core.options import check_flag
from arviz_spin.engine.blocks import as_draws, blocks
from arviz_spin.notes import collected, warn

# Where each interval leaves out fewer draws than this, its ends are too noisy and too short for the
# band to hold its share to within 0.015.
FEWEST_LEFT_OUT = 4
# Where each leaves out more than this, a bias of a few ranks is lost in the noise.
_UNBIASED_FROM = 400
_MOST_ROUNDS, _SETTLED = 4, 0.03
_ROWS_AT_ONCE = 64


def pointwise(
    request: Request, fit: Fit, kind: str, simultaneous: bool
) -> Iterator[tuple[Request, Fit]]:
    """Yield what to evaluate: for simultaneous intervals, each variable at wider probabilities."""
    check_flag("simultaneous", simultaneous)
    if not simultaneous:
        yield request, fit
        return
    if len(fit.draws) > 1 and max(map(fit.n_scalars, fit.draws)) < 2:
        warn(
            "`simultaneous` joins the scalars of one variable, and each of {names} has only one, "
            "so their intervals are pointwise. Pass the curve as one array; for a table's "
            "columns, `table.to_numpy()` with `axis=0`.",
            fit.draws,
        )
    for name in fit.draws.data_vars:
        variable = fit.select([name])
        if fit.n_scalars(name) < 2:
            yield request, variable
            continue
        with collected():  # the evaluation itself will say what there is to say of these draws
            probs, sizes = zip(
                *(_widened(request, variable, kind, p) for p in request.probs), strict=True
            )
        if (left_out := sizes[0] * (1 - max(probs))) < FEWEST_LEFT_OUT:
            warn(
                "Too few draws of {names} for a simultaneous band over so many independent points, "
                "so it may hold fewer curves than asked. Take about {factor} times the draws, or "
                "fewer points.",
                [name],
                factor=int(np.ceil(FEWEST_LEFT_OUT / left_out)),
            )
        yield replace(request, probs=probs, checks_size=False), variable


def _widened(request: Request, fit: Fit, kind: str, prob: float) -> tuple[float, float]:
    """Return the probability of each interval, and the effective number of curves."""
    is_corrected = fit.gradients is not None or any(name in fit.predictions for name in fit.draws)
    fit = replace(fit, gradients=None, predictions={})
    widened, size = _from_depths(fit, prob, None)
    smooth = replace(request, options=replace(request.options, method="smooth"))
    # Shortest intervals have unequal tails, which change how often points are missed together.
    # Those of counts jump with the probability, so they take a few rounds to settle.
    for _ in range(_MOST_ROUNDS if kind == "hdi" else 0):
        (result,) = smooth.evaluate(fit, {kind: columns.intervals(kind, [widened])}).values()
        before, (widened, size) = widened, _from_depths(fit, prob, result[kind].reshape(-1, 2))
        if abs(widened - before) < _SETTLED * (1 - before):
            break
    is_biased = FEWEST_LEFT_OUT / 2 <= size * (1 - widened) < _UNBIASED_FROM
    are_counts = support(fit, *fit.draws)["is_integer"].all()  # whose ends are draws
    options = replace(request.options, method="empirical") if are_counts else request.options
    if is_biased and (are_counts or not is_corrected):
        excess = truly_left_out(kind, widened, round(size), options) / (1 - widened)
        widened = 1 - (1 - widened) / excess
    return widened, size


def _from_depths(fit: Fit, prob: float, ends: np.ndarray | None) -> tuple[float, float]:
    (source,) = sources = sources_of(fit)
    if source.weights is not None and not isinstance(source.weights, np.ndarray):
        raise ValueError(
            "`simultaneous` needs one weight for each whole curve, not for each scalar."
        )
    least = np.full(source.n_draws, np.inf)
    for block in blocks(sources, lambda _: _ROWS_AT_ONCE):
        draws = as_draws(block, sources)
        with np.errstate(all="ignore"):
            least = np.fmin(
                least, depths(draws, None if ends is None else ends[draws.origin["scalar"]])
            )
    if not len(curves := np.flatnonzero(least < np.inf)):
        return prob, np.inf
    curves = curves[least[curves].argsort()]
    weights = np.ones(len(curves)) if source.weights is None else source.weights[0, curves]
    left_out = weighted.inverse_cdf(least[None, curves], weights[None], [1 - prob]).item()
    return max(prob, 1 - max(left_out, 1e-12)), float(weighted.effective_size(weights))
