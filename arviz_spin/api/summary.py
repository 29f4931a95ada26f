"""The summary table."""

import numbers
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from arviz_spin.adapters import sources
from arviz_spin.adapters.bounds import Bounds
from arviz_spin.adapters.selection import Names
from arviz_spin.api import diagnostics, table_columns
from arviz_spin.api.keywords import USE_ADVICE, Prob, SummaryKeywords, interval_kind
from arviz_spin.api.request import METHODS_USED, Request
from arviz_spin.core import columns
from arviz_spin.core.columns import ChainColumn, Column
from arviz_spin.core.options import check_choice
from arviz_spin.errors import unknown
from arviz_spin.notes import reported, warn
from arviz_spin.output import digits, labels, readable

_KINDS = ("all", "stats", "diagnostics")
_GAP = (
    "The interval of {names} spans a clear gap between modes. In Python, `arviz_spin.hdr` gives an "
    "interval for each mode."
)
_ERRORS = ("mcse_lb", "mcse_ub")
_ARVIZ_SPELLINGS = {"circ_var_names": "circular", "sample_dims": "dim", "ci_probs": "ci_prob"}


@reported()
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
        The variables to show, or elements such as ``theta[Choate]``; ``~name`` leaves one out.
    hdi_method : {"spin", "auto", "smooth", "gradient", "likelihood", "empirical"}, default "spin"
        The estimator; see `hdi`. It is also spelled ``method``. Gradients correct every estimate
        in the row, while the ESS and R-hat still describe the chains.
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
        Carlo error of each end to both. Weighted draws have ``ess_weights``, and for several chains
        ``r_hat``.
    fmt : {"wide", "long", "xarray"}, default "wide"
        A row for each scalar, a column for each, or a `Dataset` with the dimension ``metric``.
    round_to : int or str, optional
        Decimals to round to, or significant digits as in "2g". By default nothing is rounded.
    labeller : ArviZ labeller, optional
        Writes the row labels.
    bounds, model, **options
        The other keywords of `hdi`, such as ``coords`` and ``circular``.
        ``ci_kind="eti"`` gives equal-tailed intervals. ArviZ's ``circ_var_names``, ``sample_dims``
        and ``ci_probs`` stand for ``circular``, ``dim`` and ``prob``.

    Returns
    -------
    DataFrame or Dataset
        The columns of an interval name the method and the percentage, as in ``spin94_lb``;
        for "auto" they are ``hdi94_lb``, and for equal tails ``eti94_lb``. ``attrs["method_used"]``
        names the methods that each variable really got.
        ``attrs["notes"]`` tells of any columns that were set aside or taken as weights.

    Warns
    -----
    SpinWarning
        If an interval spans a clear gap between modes, where `hdr` says more.

    References
    ----------
    .. [1] Ying Liu, Andrew Gelman and Tian Zheng (2015). Simulation-efficient shortest probability
       intervals. Statistics and Computing 25, 809-819.
    .. [2] Aki Vehtari, Andrew Gelman, Daniel Simpson, Bob Carpenter and Paul-Christian Bürkner
       (2021). Rank-normalization, folding, and localization: an improved R-hat for assessing
       convergence of MCMC. Bayesian Analysis 16, 667-718.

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
    labeller = labels.checked_labeller(labeller)
    keywords = {"var_names": var_names, "bounds": bounds, "model": model, **options}
    ci_kind = interval_kind(keywords.pop("ci_kind", None))
    request = _request(prob, hdi_method, keywords)
    fit = request.prepare(request.read(data), in_order=kind != "stats")

    probs, method = request.probs, request.options.method
    stem = method if ci_kind == "hdi" and method != "auto" else ci_kind
    shown: dict[str, Column | ChainColumn] = {}
    titles: dict[str, Sequence[str]] = {}  # of the columns that fill several of the table's
    flags = {}
    if kind != "diagnostics":
        shown |= table_columns.point_estimates(point_estimate)
        shown |= {"sd": columns.SD, "ends": columns.intervals(ci_kind, probs)}
        shown |= table_columns.probabilities(ref_val, rope, fit)
        titles["ends"] = table_columns.end_names(stem, probs)
        flags["n_draws"] = diagnostics.ESS_OF_WEIGHTS
        flags["spans_gap"] = table_columns.gap_flag(ci_kind, probs)
        flags[METHODS_USED] = columns.methods_used(ci_kind, probs)
    if kind == "all":
        shown["errors"] = columns.interval_errors(ci_kind, probs)
        several = len(probs) > 1
        titles["errors"] = table_columns.end_names("mcse", probs) if several else _ERRORS
    if kind != "stats" and fit.weights is not None:  # which ArviZ's diagnostics would ignore
        shown["ess_weights"] = diagnostics.ESS_OF_WEIGHTS
        if any(sources.n_chains(fit, name) > 1 for name in fit.draws):
            shown["r_hat"] = diagnostics.weighted_r_hat()
    elif kind != "stats":
        shown["diagnostics"], titles["diagnostics"] = diagnostics.column(), diagnostics.NAMES
        if kind == "all" and (fit.gradients is not None or fit.predictions):
            flags["moment_errors"] = columns.MOMENT_ERRORS

    results = request.evaluate(fit, shown | flags)
    for name, result in results.items():
        if "moment_errors" in result:
            diagnostics.replace_errors(result["diagnostics"], result["moment_errors"])
        if np.any(result.get("spans_gap") == 1):
            warn(
                _GAP if name in fit.angles else f"{_GAP} If they are angles, pass `circular`.",
                [name],
            )
    headings = {key: titles.get(key, [key]) for key in shown}
    metrics = [title for heading in headings.values() for title in heading]
    tables = {}
    for name, result in results.items():
        shape = tuple(fit.kept_sizes(name).values())
        parts = [result[key].reshape(*shape, len(heading)) for key, heading in headings.items()]
        tables[name] = rounded(np.concatenate(parts, axis=-1))
    methods = request.methods_used(fit, results) if METHODS_USED in flags else {}
    if fmt == "xarray":
        dataset = labels.as_dataset(fit, tables, {"metric": (metrics,)}, methods)
        return dataset.assign_attrs(labels.notes_as_text(fit))
    index = [label for name in tables for label in labels.scalar_labels(fit, name, labeller)]
    rows = np.concatenate([table.reshape(-1, len(metrics)) for table in tables.values()])
    frame = pd.DataFrame(rows, index, metrics)
    table = readable(frame if fmt == "wide" else frame.T)
    if fit.notes:
        table.attrs["notes"] = list(fit.notes)
    if methods:
        table.attrs[labels.METHOD_USED] = methods
    # Any method leaves counts on their draws, so only another one makes a column's name untrue.
    used = {name for text in methods.values() for name in text.split(", ")}
    if used - {stem, "empirical"} or (used and stem != method):
        table.attrs["notes"] = [*table.attrs.get("notes", ()), labels.methods_note(methods)]
    if ref_val is not None or rope is not None:
        sizes = np.concatenate([result["n_draws"] for result in results.values()], axis=None)
        fewest = np.fmin.reduce(sizes, initial=np.inf)
        table.attrs[digits.RESOLUTION] = digits.resolved_decimals(fewest, rounded)
    return table


def _request(prob: Prob, method: str, keywords: dict[str, Any]) -> Request:
    if (other := keywords.pop("method", None)) is not None:
        if method not in ("spin", other):
            raise TypeError("`method` is another spelling of `hdi_method`; pass only one.")
        method = other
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
