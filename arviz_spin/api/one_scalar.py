"""Spin for one scalar, with the weights behind each end."""

from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from arviz_spin.api.keywords import Keywords
from arviz_spin.api.request import Request, pool
from arviz_spin.core.explanation import explain
from arviz_spin.core.rows import BeyondBoundError, clip_to_bounds, complete_rows
from arviz_spin.engine.running import beyond_bound


@dataclass(frozen=True, eq=False)
class SpinResult:
    """An interval and its weights: ``lower_weights @ sorted_draws`` is ``lower``."""

    lower: float
    upper: float
    sorted_draws: np.ndarray = field(repr=False)
    lower_weights: np.ndarray = field(repr=False)
    upper_weights: np.ndarray = field(repr=False)

    def __post_init__(self) -> None:
        for values in self.sorted_draws, self.lower_weights, self.upper_weights:
            values.flags.writeable = False


def spin(
    draws: Any,
    prob: float | None = None,
    *,
    target: ArrayLike | None = None,
    **options: Unpack[Keywords],
) -> SpinResult:
    """Estimate one scalar's shortest interval, and return the weights behind it.

    Parameters
    ----------
    draws : array_like or DataArray
        The draws of one scalar, as (draw,) or (chain, draw); or a fit, with keywords that select
        one scalar.
    prob : float, optional
        The probability, by default ArviZ's.
    target : (lower, upper), optional
        Refine this interval, such as two sample quantiles, instead of the shortest one.
    **options
        The keywords of `hdi`, except ``method`` and ``circular``.

    Returns
    -------
    result
        Frozen, with ``lower``, ``upper``, ``sorted_draws``, ``lower_weights`` and
        ``upper_weights``. Each declared bound is one more point of ``sorted_draws``. The weights
        are non-negative and sum to 1, and their product with ``sorted_draws`` is the end.

    Examples
    --------
    >>> import numpy as np
    >>> import arviz_spin
    >>> draws = np.random.default_rng(1).normal(size=4000)
    >>> result = arviz_spin.spin(draws, 0.95)
    >>> print(f"{result.upper:.2f}", f"{result.upper_weights @ result.sorted_draws:.2f}")
    1.94 1.94
    """
    request = Request.parse(spin, prob, options)
    if request.has_prob_axis or "circular" in options:
        raise TypeError("`spin` takes one probability and no 'circular'; `hdi` takes both.")
    aim = None if target is None else _checked_target(target)
    source = pool(draws, request.scope).only_scalar("spin")
    row = np.array(source.variable.values, float, order="C").reshape(1, -1)
    traits = source.traits.reshape(1)
    with np.errstate(all="ignore"):
        for _, complete, _ in complete_rows(row, traits, request.options.skipna):
            complete.sort(axis=1)
            try:
                clip_to_bounds(complete, traits)
            except BeyondBoundError as error:
                raise beyond_bound([(source.name, ())], error) from None
            if target is None:
                request.warn_of_too_few([(source.name, complete.shape[1])])
            ends, points, sides = explain(complete, traits, request.probs[0], aim, request.options)
            return SpinResult(float(ends[0]), float(ends[1]), points, *sides)
    return SpinResult(np.nan, np.nan, np.sort(row[0]), *np.full((2, row.size), np.nan))


def _checked_target(target: ArrayLike) -> np.ndarray:
    ends = np.asarray(target)
    if ends.shape != (2,) or ends.dtype.kind not in "fiu" or not ends[0] <= ends[1]:
        raise ValueError(f"`target` must be two numbers (lower, upper) in order, not {target!r}.")
    return ends.astype(float)
