"""Quantiles, for percentiles and one-sided limits."""

from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from arviz_spin.api.keywords import PROB_SPELLINGS, QuantileKeywords
from arviz_spin.api.request import METHODS_USED, TOO_FEW, Request
from arviz_spin.core import columns
from arviz_spin.core.options import check_probs
from arviz_spin.notes import collected, pass_on, reported
from arviz_spin.output import labels

_TOO_FAR = "Too few draws of {names} for so extreme a quantile, which is just their outermost one."


@reported()
def quantile(
    data: Any, q: ArrayLike, *, method: str = "spin", **options: Unpack[QuantileKeywords]
) -> Any:
    """Estimate quantiles of each scalar's posterior.

    Parameters
    ----------
    data, method, **options
        As in `hdi`. The method "empirical" gives the plain sample quantile.
    q : float or sequence of float
        The probabilities below the quantiles, each strictly between 0 and 1.

    Returns
    -------
    Dataset, DataArray or ndarray
        In the form of `hdi`'s result. For a sequence, the last axis is ``quantile``; a single
        number adds no axis, as in NumPy and xarray.

    See Also
    --------
    eti : The two quantiles that leave equal tails.

    Examples
    --------
    >>> import numpy as np
    >>> import arviz_spin
    >>> z = np.random.default_rng(1).normal(size=4000)
    >>> arviz_spin.quantile(z, [0.05, 0.9], method="auto", gradients=(z, -z)).round(1)
    array([-1.6,  1.3])
    """
    if spelled := [name for name in PROB_SPELLINGS if name in options]:
        raise TypeError(f"`quantile` takes its probabilities as `q`, not `{spelled[0]}`.")
    shares = check_probs(q, "q")
    # A quantile needs as many draws as the equal-tailed interval that ends on it.
    widest = max(0.5, *(abs(1 - 2 * share) for share in shares))
    request = Request.parse(quantile, min(widest, np.nextafter(1, 0)), options, method)
    fit = request.prepare(request.read(data))
    wanted = {
        "quantile": columns.quantiles(shares),
        METHODS_USED: columns.methods_used("quantile", shares),
    }
    with collected() as notes:
        results = request.evaluate(fit, wanted, lazy=True)
    pass_on(note._replace(kind=_TOO_FAR) if note.kind == TOO_FEW else note for note in notes)
    has_axis = np.ndim(q) > 0
    values = {
        name: result["quantile"][..., slice(None) if has_axis else 0]
        for name, result in results.items()
    }
    axes = {"quantile": (shares,)} if has_axis else {}
    attrs = {"method": method, "quantile": list(shares) if has_axis else shares[0]}
    return labels.like_input(fit, values, axes, attrs, request.methods_used(fit, results))
