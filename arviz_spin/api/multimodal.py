"""Highest density regions, for posteriors with several modes."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from arviz_spin.adapters import inputs
from arviz_spin.adapters.fit import Fit
from arviz_spin.api.keywords import Keywords, Prob
from arviz_spin.api.request import METHODS_USED, Request
from arviz_spin.core.columns import Column, methods_used
from arviz_spin.core.estimation import Needs
from arviz_spin.core.marginal import Marginal
from arviz_spin.core.regions.pieces import regions
from arviz_spin.errors import check_names
from arviz_spin.notes import reported

# Every pair of regions trades probability, so time grows with the square of their number.
MOST_BREAKS = 200
# Results have room for this many regions; a scalar that fills it causes a pass with more.
_USUAL_REGIONS, _GROWTH = 9, 24
_ROWS_PER_BLOCK = 32


@reported()
def hdr(
    data: Any,
    prob: Prob = None,
    *,
    breaks: ArrayLike | Mapping | None = None,
    method: str = "spin",
    **options: Unpack[Keywords],
) -> Any:
    """Estimate the disjoint intervals of least total length that hold `prob` of each posterior.

    Parameters
    ----------
    data, prob, method, **options
        As in `hdi`. The draws must be in the order drawn: finding gaps allows for autocorrelation.
        Dask-backed draws are computed chunk by chunk.
    breaks : float, sequence of float, or dict of these by variable name, optional
        Up to 200 values that separate the modes; a draw on a break counts as below it. Each piece
        between them gets at most one region, and regions that meet are joined. By default, and
        for a variable that the dict leaves out, the gaps are found from the draws. A circle is also
        cut where it is sparsest, and opposite a single break.

    Returns
    -------
    Dataset, DataArray or ndarray
        Shaped like the result of `hdi`, with an axis ``region`` before the last. It is as long as
        the most regions that any scalar has. Each scalar's regions come first, in the order of
        their lower ends, and NaN fills the rest. A scalar without a gap gets its `hdi`.

    References
    ----------
    .. [1] Ying Liu, Andrew Gelman and Tian Zheng (2015). Simulation-efficient shortest probability
       intervals. Statistics and Computing 25, 809-819.
    .. [2] Rob J. Hyndman (1996). Computing and graphing highest density regions. The American
       Statistician 50, 120-126.

    Examples
    --------
    >>> import numpy as np
    >>> import arviz_spin
    >>> rng = np.random.default_rng(1)
    >>> draws = rng.normal(rng.choice([-5, 5], 40_000))
    >>> arviz_spin.hdr(draws, 0.77).round(1)
    array([[-6.2, -3.8],
           [ 3.8,  6.2]])
    >>> both = {"mixed": draws, "plain": rng.normal(size=40_000)}
    >>> arviz_spin.hdr(both, 0.8, breaks={"mixed": 0})["plain"].round(1).values
    array([[-1.3,  1.3],
           [ nan,  nan]])
    """
    request = Request.parse(hdr, prob, options, method)
    fit = request.prepare(request.read(data), in_order=True)
    given = _breaks_by_variable(breaks, fit)
    room = _USUAL_REGIONS
    while True:
        compute, shape = (
            partial(_regions, request.probs, given, room),
            (len(request.probs), room, 2),
        )
        column = Column(compute, shape, Needs.ORDER, _ROWS_PER_BLOCK, is_interval=True)
        results = request.evaluate(
            fit, {"hdr": column, METHODS_USED: methods_used("hdi", request.probs)}
        )
        is_filled = [~np.isnan(result["hdr"][..., 0]) for result in results.values()]
        most = max(filled.sum(axis=-1).max(initial=1) for filled in is_filled)
        if most < room:
            for result in results.values():
                result["hdr"] = result["hdr"][..., :most, :].copy()
            return request.label(fit, results, "hdr", region=np.arange(most))
        room *= _GROWTH


def _breaks_by_variable(breaks: Any, fit: Fit) -> list[np.ndarray | None]:
    names = list(fit.draws.data_vars)
    if not isinstance(breaks, Mapping):
        return [_checked(breaks, "`breaks`")] * len(names)
    if not fit.form.is_labelled:
        inputs.refuse_names(breaks=breaks)
    check_names("variable in `breaks`", breaks, fit.names)
    checked = {name: _checked(value, f"The breaks of {name!r}") for name, value in breaks.items()}
    return [checked.get(name) for name in names]


def _checked(breaks: Any, what: str) -> np.ndarray | None:
    if breaks is None:
        return None
    try:
        values = np.asarray(breaks)
    except ValueError:  # ragged
        values = np.asarray(None)
    if values.dtype.kind not in "iuf" or values.ndim > 1:
        raise TypeError(f"{what} must be a number or a flat sequence of numbers, not {breaks!r}.")
    if values.size > MOST_BREAKS:
        raise ValueError(f"{what} may hold at most {MOST_BREAKS} values, not {values.size:,}.")
    if not np.isfinite(values).all():
        raise ValueError(f"{what} must be finite, not {breaks!r}; pass only values between modes.")
    return np.unique(values.astype(float))


def _regions(
    probs: tuple[float, ...], breaks: Sequence[np.ndarray | None], room: int, marginal: Marginal
) -> np.ndarray:
    """Return the ends of up to `room` regions, then NaN: shape (n_rows, n_probs, room, 2)."""
    by_row = regions(marginal, probs, [breaks[i] for i in marginal.draws.origin["variable"]])
    padded = np.full((len(by_row), len(probs), room, 2), np.nan)
    for row, by_prob in enumerate(by_row):
        for slots, ends in zip(padded[row], by_prob, strict=True):
            slots[: len(ends)] = ends[:room]
    return padded
