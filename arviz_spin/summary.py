"""The summary table."""

import numbers
from collections.abc import Hashable, Iterator
from decimal import Decimal
from functools import partial
from itertools import product
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from arviz_spin.adapters import diagnostics
from arviz_spin.adapters.bounds import Bounds
from arviz_spin.adapters.labelling import Pooled, checked_labeller
from arviz_spin.adapters.selection import Names
from arviz_spin.core import weighted
from arviz_spin.core.diagnostics import mcse
from arviz_spin.core.draws import Draws
from arviz_spin.core.options import Options, check_choice
from arviz_spin.core.regions.valleys import spans_gap
from arviz_spin.core.statistic import Statistic, intervals
from arviz_spin.engine import running
from arviz_spin.engine.blocks import Source
from arviz_spin.errors import listing, warn
from arviz_spin.keywords import Prob, SummaryKeywords
from arviz_spin.request import Request, pool

_ARVIZ_SPELLINGS = {"circ_var_names": "circular", "sample_dims": "dim"}


def summary(
    data: Any,
    var_names: Names = None,
    *,
    hdi_method: str = "spin",
    prob: Prob = None,
    bounds: Bounds | None = None,
    model: Any = None,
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
    kind : {"all", "stats", "diagnostics"}, default "all"
        Stats are the mean, the sd and the intervals. Diagnostics are ArviZ's. All adds the Monte
        Carlo error of each end to both. Weighted draws have one diagnostic, ``ess_weights``.
    fmt : {"wide", "long", "xarray"}, default "wide"
        A row for each scalar, a column for each, or a `Dataset` with the dimension ``metric``.
    round_to : int, optional
        Decimals to round to. By default nothing is rounded.
    labeller : ArviZ labeller, optional
        Writes the row labels.
    bounds, model, **options
        The other keywords of `hdi`, such as ``coords`` and ``circular``.
        ArviZ's ``circ_var_names`` and ``sample_dims`` stand for ``circular`` and ``dim``, and
        its ``ci_kind`` may be "hdi".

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
    wait   1.0  1.0        0.0        2.3
    """
    check_choice("kind", kind, ("all", "stats", "diagnostics"))
    check_choice("fmt", fmt, ("wide", "long", "xarray"))
    decimals = _decimals(round_to)
    labeller = checked_labeller(labeller)
    keywords = {"var_names": var_names, "bounds": bounds, "model": model, **options}
    request = _request(prob, hdi_method, keywords)
    pooled = pool(data, request.scope, in_order=kind != "stats")

    columns, tables = _tabulate(request, pooled, kind)
    if decimals is not None:
        tables = [table.round(decimals) for table in tables]
    if fmt == "xarray":
        return pooled.as_dataset(tables, {"metric": (columns,)})
    labels = [label for each in pooled.sources for label in _labels(each, labeller)]
    rows = np.concatenate([table.reshape(-1, len(columns)) for table in tables])
    frame = pd.DataFrame(rows, labels, columns)
    return frame if fmt == "wide" else frame.T


def _request(prob: Prob, method: str, keywords: dict[str, Any]) -> Request:
    if keywords.pop("ci_kind", None) not in (None, "hdi"):
        raise ValueError('`ci_kind` can only be "hdi" here; for equal tails, call `eti`.')
    for theirs, ours in _ARVIZ_SPELLINGS.items():
        if (value := keywords.pop(theirs, None)) is not None:
            if ours in keywords:
                raise TypeError(f"`{theirs}` is another spelling of `{ours}`; pass only one.")
            keywords[ours] = value
    return Request.parse(summary, prob, keywords, method)


def _decimals(round_to: Any) -> int | None:
    if round_to is None or (isinstance(round_to, str) and round_to.lower() in ("none", "auto")):
        return None
    if isinstance(round_to, bool) or not isinstance(round_to, numbers.Integral):
        raise TypeError(f"`round_to` must be a number of decimals or None, not {round_to!r}.")
    return int(round_to)


def _tabulate(request: Request, pooled: Pooled, kind: str) -> tuple[list[str], list[np.ndarray]]:
    """Return the columns' names, and for each variable an array with them as its last axis."""
    columns: list[str] = []
    parts: list[Any] = []
    if kind != "diagnostics":
        columns += _stat_names(request, with_errors=kind == "all")
        stats = partial(_stats, request.probs, request.options, kind == "all")
        statistic = Statistic(stats, (1 + len(columns),), request.options)
        parts += request.run(statistic, pooled.sources)
    if kind != "stats":
        # ArviZ's diagnostics know nothing of weights, and would be wrong.
        columns += ["ess_weights"] if pooled.is_weighted else diagnostics.NAMES
        worth = Statistic(_worth, (1,), request.options, keep_order=False)
        statistic = worth if pooled.is_weighted else diagnostics.statistic()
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


def _stat_names(request: Request, with_errors: bool) -> list[str]:
    percents = [f"{(100 * Decimal(repr(prob))).normalize():f}" for prob in request.probs]
    stems = [request.options.method + percent for percent in percents]
    if with_errors:
        stems += [f"mcse{percent}" for percent in percents] if len(percents) > 1 else ["mcse"]
    return ["mean", "sd", *(f"{stem}_{side}" for stem in stems for side in ("lb", "ub"))]


def _stats(
    probs: tuple[float, ...], options: Options, with_errors: bool, draws: Draws
) -> np.ndarray:
    """Return whether an interval spans a gap, and then the columns of `_stat_names`."""
    parts: tuple[np.ndarray, ...]
    if with_errors:
        parts = mcse.ends_and_errors(probs, options, draws)
    else:
        parts = (intervals(draws, probs, options),)
    gaps = [spans_gap(draws.plain.even, draws.traits, ends) for ends in parts[0].swapaxes(0, 1)]
    flat = (part.reshape(len(part), -1) for part in parts)
    return np.column_stack([np.any(gaps, axis=0), draws.plain.moments(), *flat])


def _worth(draws: Draws) -> np.ndarray:
    weights = np.ones((1, draws.values.shape[1])) if draws.weights is None else draws.weights
    return weighted.worth(weights)[:, None]


def _labels(source: Source, labeller: Any) -> Iterator[str]:
    values = [getattr(along, "values", along) for along in source.labels]
    for position in product(*map(range, source.traits.shape)):
        where: dict[Hashable, int] = dict(zip(source.kept, position, strict=True))
        selected = {dim: labels[where[dim]] for dim, labels in zip(where, values, strict=True)}
        yield labeller.make_label_flat(source.name, selected, where)
