"""The summary table."""

import numbers
import re
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from arviz_spin.adapters.bounds import Bounds
from arviz_spin.adapters.labelling import Pooled, checked_labeller
from arviz_spin.adapters.selection import Names
from arviz_spin.api import diagnostics
from arviz_spin.api.keywords import USE_ADVICE, Prob, SummaryKeywords
from arviz_spin.api.metrics import Metrics, points_asked, ranges_asked
from arviz_spin.api.request import Request, pool
from arviz_spin.core import weighted
from arviz_spin.core.draws import Draws
from arviz_spin.core.options import check_choice
from arviz_spin.core.statistic import Statistic
from arviz_spin.engine import running
from arviz_spin.engine.blocks import Source
from arviz_spin.errors import listing, unknown
from arviz_spin.notes import warn
from arviz_spin.output import readable

_KINDS = ("all", "stats", "diagnostics")
_ARVIZ_SPELLINGS = {"circ_var_names": "circular", "sample_dims": "dim", "ci_probs": "ci_prob"}


def summary(
    data: Any,
    var_names: Names = None,
    *,
    hdi_method: str = "spin",
    prob: Prob = None,
    bounds: Bounds | None = None,
    model: Any = None,
    point_estimate: str | Sequence[str] | None = None,
    ref_val: float | Mapping[Any, float] | None = None,
    rope: Bounds | None = None,
    kind: str = "all",
    fmt: str = "wide",
    round_to: int | str | None = None,
    labeller: Any = None,
    **options: Unpack[SummaryKeywords],
) -> pd.DataFrame | xr.Dataset:
    """Summarise a fit in ArviZ's table, with better intervals and their Monte Carlo error.

    Parameters
    ----------
    data : InferenceData, DataTree, Dataset, DataArray, dict, DataFrame or array_like
        The draws. Dask-backed draws are computed chunk by chunk.
    var_names : str or sequence of str, optional
        The variables to show; ``~name`` leaves one out.
    hdi_method : {"spin", "smooth", "gradient", "empirical"}, default "spin"
        The estimator; see `hdi`.
    prob : float or sequence of float, optional
        The probability, by default ArviZ's. Each of several gets its own columns.
    point_estimate : {"median", "mode"} or both, optional
        Further columns of those names. The mode respects bounds and point masses.
    ref_val : float, or dict of floats by variable, optional
        Adds ``p_above``, the posterior probability of exceeding this value.
    rope : (lower, upper), or dict of such pairs by variable, optional
        Adds ``p_rope``, the posterior probability of this closed range. An end may be infinite.
    kind : {"all", "stats", "diagnostics"}, default "all"
        Stats are the mean, the sd and the intervals. Diagnostics are ArviZ's. All adds the Monte
        Carlo error of each end to both. Weighted draws have one diagnostic, ``ess_weights``.
    fmt : {"wide", "long", "xarray"}, default "wide"
        A row for each scalar, a column for each, or a `Dataset` with the dimension ``metric``.
    round_to : int or str, optional
        Decimals to round to, or significant digits as in "2g". By default nothing is rounded.
    labeller : ArviZ labeller, optional
        Writes the row labels.
    bounds, model, **options
        The other keywords of `hdi`, such as ``coords`` and ``circular``.
        ArviZ's ``circ_var_names``, ``sample_dims`` and ``ci_probs`` stand for ``circular``, ``dim``
        and ``prob``, and its ``ci_kind`` may be "hdi".

    Returns
    -------
    DataFrame or Dataset
        The columns of an interval name the method and the percentage, as in ``spin94_lb``.

    Warns
    -----
    SpinWarning
        If an interval spans a clear gap between modes, where `hdr` says more.

    Examples
    --------
    >>> import numpy as np
    >>> import arviz_spin
    >>> draws = {"wait": np.random.default_rng(1).exponential(size=(4, 5000))}
    >>> arviz_spin.summary(draws, prob=0.9, bounds={"wait": (0, None)}, kind="stats", round_to=1)
          mean   sd  spin90_lb  spin90_ub
    wait   1.0  1.0          0        2.3
    """
    if kind not in _KINDS:
        raise ValueError(f"{unknown('kind', kind, _KINDS)} {USE_ADVICE}")
    if kind == "diagnostics" and any(each is not None for each in (point_estimate, ref_val, rope)):
        raise ValueError('`point_estimate`, `ref_val` and `rope` need the kind "all" or "stats".')
    check_choice("fmt", fmt, ("wide", "long", "xarray"))
    rounded = _rounding(round_to)
    labeller = checked_labeller(labeller)
    keywords = {"var_names": var_names, "bounds": bounds, "model": model, **options}
    request = _request(prob, hdi_method, keywords)
    pooled = pool(data, request.scope, in_order=kind != "stats")

    points, ranges = points_asked(point_estimate), ranges_asked(ref_val, rope, pooled)
    metrics = Metrics(request.probs, request.options, kind == "all", points, ranges)
    columns, tables = _tabulate(request, pooled, metrics, kind)
    tables = [*map(rounded, tables)]
    if fmt == "xarray":
        return pooled.as_dataset(tables, {"metric": (columns,)})
    labels = [label for each in pooled.sources for label in _labels(each, labeller)]
    rows = np.concatenate([table.reshape(-1, len(columns)) for table in tables])
    frame = pd.DataFrame(rows, labels, columns)
    return readable(frame if fmt == "wide" else frame.T)


def _request(prob: Prob, method: str, keywords: dict[str, Any]) -> Request:
    if keywords.pop("ci_kind", None) not in (None, "hdi"):
        raise ValueError('`ci_kind` can only be "hdi" here; for equal tails, call `eti`.')
    for theirs, ours in _ARVIZ_SPELLINGS.items():
        if (value := keywords.pop(theirs, None)) is not None:
            if ours in keywords:
                raise TypeError(f"`{theirs}` is another spelling of `{ours}`; pass only one.")
            keywords[ours] = value
    return Request.parse(summary, prob, keywords, method)


def _rounding(round_to: Any) -> Callable[[np.ndarray], np.ndarray]:
    if isinstance(round_to, numbers.Integral) and not isinstance(round_to, bool):
        return lambda table: table.round(int(round_to))
    if (text := str(round_to).lower()) in ("none", "auto"):
        return np.asarray
    if re.fullmatch(r"[1-9]\d?g", text):
        return np.vectorize(lambda value: float(f"{value:.{text}}"), otypes=[float])
    raise TypeError(
        f'`round_to` must be a number of decimals, significant digits such as "2g", or None, '
        f"not {round_to!r}."
    )


def _tabulate(
    request: Request, pooled: Pooled, metrics: Metrics, kind: str
) -> tuple[list[str], list[np.ndarray]]:
    """Return the columns' names, and for each variable an array with them as its last axis."""
    columns: list[str] = []
    parts: list[Any] = []
    if kind != "diagnostics":
        columns += metrics.names
        statistic = Statistic(metrics, (1 + len(columns),), request.options)
        parts += request.run(statistic, pooled.sources)
    if kind != "stats":
        # ArviZ's diagnostics know nothing of weights, and would be wrong.
        columns += ["ess_weights"] if pooled.is_weighted else diagnostics.NAMES
        worth = Statistic(_worth, (1,), request.options, keep_order=False)
        statistic = worth if pooled.is_weighted else diagnostics.statistic(request.options.workers)
        parts += [result.values for result in running.run(statistic, pooled.sources)]
    parts, n_variables = running.computed(parts), len(pooled.sources)
    tables = [np.concatenate(parts[i::n_variables], axis=-1) for i in range(n_variables)]
    if kind == "diagnostics":
        return columns, tables
    pairs = zip(pooled.sources, tables, strict=True)
    if split := [source.name for source, table in pairs if (table[..., 0] == 1).any()]:
        warn(
            f"The interval of {listing(split)} spans a clear gap between modes. "
            "In Python, `arviz_spin.hdr` gives an interval for each mode. "
            "If they are angles, pass `circular`."
        )
    return columns, [table[..., 1:] for table in tables]


def _worth(draws: Draws) -> np.ndarray:
    weights = np.ones((1, draws.values.shape[1])) if draws.weights is None else draws.weights
    return weighted.worth(weights)[:, None]


def _labels(source: Source, labeller: Any) -> Iterator[str]:
    values = [getattr(along, "values", along) for along in source.labels]
    for position in product(*map(range, source.traits.shape)):
        where: dict[Hashable, int] = dict(zip(source.kept, position, strict=True))
        selected = {dim: labels[where[dim]] for dim, labels in zip(where, values, strict=True)}
        yield labeller.make_label_flat(source.name, selected, where)
