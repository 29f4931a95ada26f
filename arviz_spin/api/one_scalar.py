"""Spin for one scalar, with the weights behind each end."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from arviz_spin.adapters.fit import Fit
from arviz_spin.adapters.sources import sources_of
from arviz_spin.api.keywords import Keywords
from arviz_spin.api.request import Request
from arviz_spin.core.draws import Draws
from arviz_spin.core.estimation import Needs, marginals
from arviz_spin.core.rank_weights import explain
from arviz_spin.core.sample import Sample
from arviz_spin.core.support import BeyondBoundError
from arviz_spin.core.targets import Given, Hdi
from arviz_spin.engine import running
from arviz_spin.errors import listing
from arviz_spin.notes import reported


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


@reported()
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

    References
    ----------
    .. [1] Ying Liu, Andrew Gelman and Tian Zheng (2015). Simulation-efficient shortest probability
       intervals. Statistics and Computing 25, 809-819.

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
    prob = request.probs[0]
    aim = Hdi(prob) if target is None else Given(prob, _checked_target(target))
    fit = request.prepare(request.read(draws))
    name, sample = only_scalar(request, fit, "spin")
    if sample is None:
        values = np.sort(np.asarray(fit.draws[name], float), axis=None)
        return SpinResult(np.nan, np.nan, values, *np.full((2, len(values)), np.nan))
    if target is None:
        request.warn_of_too_few({name: sample.size})
    with np.errstate(all="ignore"):
        (lower, upper), points, weights = explain(sample, aim, request.options)
    return SpinResult(float(lower), float(upper), points, *weights)


def only_scalar(request: Request, fit: Fit, caller: str) -> tuple[Hashable, Sample | None]:
    """Return the variable and the sorted sample of a fit's one scalar; None if it has no answer."""
    if fit.weights is not None:
        raise TypeError(
            f"`{caller}` shows how single draws make up an end, so it cannot use `weights` on "
            "them. Call `hdi`, or pass `weights=False` to ignore a column of weights."
        )
    counts = {name: fit.n_scalars(name) for name in fit.draws.data_vars}
    if sum(counts.values()) != 1:
        raise ValueError(
            f"`{caller}` takes one scalar, and these draws are of {sum(counts.values())}. Select "
            f"one of {listing(counts)} with `var_names` and `coords`."
        )
    name = max(counts, key=counts.__getitem__)
    (source,) = sources_of(replace(fit, gradients=None).select([name]))
    row = np.array(source.variable.values, float, order="C").reshape(1, -1)
    draws = Draws(row, source.support.reshape(1), source.origin.reshape(1))
    try:
        with np.errstate(all="ignore"):
            marginal = next(marginals(draws, request.options, Needs.SORTED), None)
    except BeyondBoundError as error:
        raise running.beyond_bound(source, *error.args) from None
    return name, None if marginal is None else marginal.uncorrected


def _checked_target(target: ArrayLike) -> tuple[float, float]:
    ends = np.asarray(target)
    if ends.shape != (2,) or ends.dtype.kind not in "fiu" or not ends[0] <= ends[1]:
        raise ValueError(f"`target` must be two numbers (lower, upper) in order, not {target!r}.")
    return float(ends[0]), float(ends[1])
