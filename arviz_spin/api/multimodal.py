"""Highest density regions, for posteriors with several modes."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from arviz_spin.adapters import inputs
from arviz_spin.adapters.labelling import Pooled
from arviz_spin.api.keywords import Keywords, Prob
from arviz_spin.api.request import Request, pool
from arviz_spin.core.draws import Draws
from arviz_spin.core.options import Options
from arviz_spin.core.regions.pieces import regions
from arviz_spin.core.statistic import Statistic
from arviz_spin.engine import running
from arviz_spin.errors import check_names

# Every pair of regions trades probability, so time grows with the square of their number.
MOST_BREAKS = 200
# Results have room for this many regions; a scalar with more causes a second pass.
_USUAL_REGIONS = 8
_ROWS_PER_BLOCK = 32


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
    pooled = pool(data, request.scope, in_order=True)
    given = _breaks_by_variable(breaks, pooled)

    def statistic(room: int) -> Statistic:
        compute = partial(_padded_regions, request.probs, request.options, given, room)
        shape = (len(request.probs), room + 1, 2)
        return Statistic(compute, shape, request.options, rows_per_block=_ROWS_PER_BLOCK)

    results = running.computed(request.run(statistic(_USUAL_REGIONS), pooled.sources))
    most = int(max(np.nanmax(result[..., -1, 0], initial=1) for result in results))
    if most > _USUAL_REGIONS:
        again = running.run(statistic(most), pooled.sources)
        results = running.computed([result.values for result in again])
    ends = [result[..., :most, :].copy() for result in results]
    return request.label(pooled, ends, "hdr", region=np.arange(most))


def _breaks_by_variable(breaks: Any, pooled: Pooled) -> list[np.ndarray | None]:
    names = [source.name for source in pooled.sources]
    if not isinstance(breaks, Mapping):
        return [_checked(breaks, "`breaks`")] * len(names)
    if not inputs.is_labelled(pooled.data):
        inputs.refuse_names(breaks=breaks)
    check_names("variable in `breaks`", breaks, pooled.names)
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


def _padded_regions(
    probs: tuple[float, ...],
    options: Options,
    breaks: Sequence[np.ndarray | None],
    room: int,
    draws: Draws,
) -> np.ndarray:
    """Return (row, probability, region, side). One more region holds the number of them."""
    own_breaks = [breaks[number] for number in draws.traits["variable"]]
    found = regions(draws, probs, options, own_breaks)
    padded = np.full((len(found), len(probs), room + 1, 2), np.nan)
    for row, by_prob in enumerate(found):
        for slots, ends in zip(padded[row], by_prob, strict=True):
            slots[: min(len(ends), room)], slots[room] = ends[:room], len(ends)
    return padded
