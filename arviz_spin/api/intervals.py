"""Intervals and their Monte Carlo error, for every variable of a fit."""

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Unpack

from arviz_spin.adapters.bounds import Bounds
from arviz_spin.adapters.gradients import GradientPair
from arviz_spin.adapters.selection import Names
from arviz_spin.adapters.weights import GivenWeights
from arviz_spin.api.keywords import (
    PROB_SPELLINGS,
    HdiKeywords,
    Keywords,
    Prob,
    interval_kind,
    one_prob,
)
from arviz_spin.api.request import METHODS_USED, Request, Results
from arviz_spin.api.shortcut import plain_hdi
from arviz_spin.api.simultaneous import pointwise
from arviz_spin.core import columns
from arviz_spin.core.estimation import Needs
from arviz_spin.notes import reported


def hdi(
    data: Any,
    prob: Prob = None,
    *,
    method: str = "spin",
    simultaneous: bool = False,
    bounds: Bounds | None = None,
    model: Any = None,
    fit: Any = None,
    var_names: Names = None,
    filter_vars: str | None = None,
    coords: Mapping | None = None,
    group: str | None = "posterior",
    dim: Names = None,
    axis: int | Sequence[int] | None = None,
    skipna: bool = False,
    circular: bool | Names = False,
    weights: GivenWeights = None,
    log_weights: GivenWeights = None,
    gradients: GradientPair | None = None,
    **options: Unpack[HdiKeywords],
) -> Any:
    """Estimate the shortest interval that holds `prob` of each scalar's posterior.

    Parameters
    ----------
    data : InferenceData, DataTree, Dataset, DataArray, dict, DataFrame or array_like
        The draws. An array is (draw,) or (chain, draw, ...), unless `axis` says otherwise. A
        data frame may be pandas', polars' or pyarrow's, and wide or long. The result of xarray's
        ``groupby`` gives an interval for each group. NumPyro's ``MCMC`` and cmdstanpy's
        ``CmdStanMCMC`` bring their gradients and bounds.
    prob : float or sequence of float, optional
        The probability, by default ArviZ's ``rcParams["stats.ci_prob"]``. A sequence adds the axis
        ``prob``. ``hdi_prob`` and ``ci_prob`` are other spellings of it.
    method : {"spin", "auto", "smooth", "gradient", "likelihood", "empirical"}, default "spin"
        Spin averages the draws near each end; smooth fits the whole quantile function; gradient
        first corrects the draws by the gradient of the log density; likelihood averages the
        `model`'s density of each prediction; empirical is ``az.hdi``. Auto is the most accurate
        one that the input allows: likelihood, gradient, or else smooth.
    simultaneous : bool, default False
        Widen the intervals of each variable's scalars alike, until together they hold `prob` of
        its whole draws, such as curves over a predictor.
    bounds : (lower, upper) or dict of such pairs, optional
        Known limits, which an interval can then reach: for all variables, or by name. An end is
        None, a number, or an array that broadcasts against the variable's scalars.
    model : pymc.Model or False, optional
        A model to read bounds and gradients from, by default
        the one whose ``with`` block holds the call. False
        reads none. A variable's entry in `bounds` replaces the model's.
    fit : optional
        The fit that `data` were computed or taken from, such as that of ``a - b``, in any form
        that `data` takes. It lends them its gradients or weights. Draws are matched by their
        chain and draw labels, or by position if they have none.
    var_names, filter_vars, coords, group : optional
        What to select, as in ArviZ.
    dim : str or sequence of str, optional
        The dimensions to pool, chains first. By default ArviZ's ``rcParams["data.sample_dims"]``
        if the data have them, else ``chain`` and ``draw``, or a stacked ``sample``.
    axis : int or sequence of int, optional
        The axes to pool, of a bare array or of each array in a dict: the chains' first, if there
        are any, and then the draws'. ``0`` suits NumPyro's default, and ``(1, 0)`` emcee.
    skipna : bool, default False
        Ignore NaN. Otherwise a scalar with NaN among its draws gets NaN at both ends.
    circular : bool or sequence of str, default False
        Whether all variables, or which of them, are angles in radians. Their ends lie between -pi
        and pi, and the lower is above the upper where the interval passes through pi.
    weights, log_weights : array_like, DataArray or str, optional
        How much each draw counts, on any scale: an array shaped like the pooled axes, a
        `DataArray`, or the name of a variable or column. By default a table's own weights are
        used; ``weights=False`` says that there are none.
    gradients : (position, score), optional
        For "gradient" and "auto": the unconstrained draws and the gradient of the log density
        there, as two arrays of (chain, draw, d) or two dicts of (chain, draw, ...) arrays. By
        default they come from the fit's ``sample_stats``, or else from `model`.
    **options
        See Other Parameters.

    Returns
    -------
    Dataset, DataArray or ndarray
        A `DataArray` for a `DataArray`, an array for an array, and otherwise a `Dataset`. The last
        axis, ``ci_bound``, holds the lower and upper end. Dask-backed draws give a lazy result.
        The ``attrs`` of a labelled result give its ``method``, ``prob`` and ``ci_kind``, and each
        variable's ``method_used`` names the methods that its scalars really got.

    Other Parameters
    ----------------
    n_boot : int, default 50
        The number of bootstrap resamples, from 0 for none to 100,000.
    bandwidth : float, optional
        How many draws each end averages, by default the square root of their number.
    seed : int, default 0
        Seeds the resamples. No global random state is read or changed.
    solver : {"exact", "osqp"}, default "exact"
        Solve Spin's quadratic programme in closed form, or far more slowly through cvxpy.
    guard : bool, default True
        False gives Spin as published, which fails on heavy tails and separate modes.
    workers : int, optional
        The number of threads, by default one for each usable core. It never changes the result.

    See Also
    --------
    summary : These intervals in a table, with diagnostics.
    hdr : Several intervals, for a posterior with several modes.

    References
    ----------
    .. [1] Ying Liu, Andrew Gelman and Tian Zheng (2015). Simulation-efficient shortest probability
       intervals. Statistics and Computing 25, 809-819.
    .. [2] Antonietta Mira, Reza Solgi and Daniele Imparato (2013). Zero variance Markov chain Monte
       Carlo for Bayesian estimators. Statistics and Computing 23, 653-662.

    Examples
    --------
    The true 90% interval of an exponential distribution is [0, 2.303].

    >>> import numpy as np
    >>> import arviz_spin
    >>> draws = np.random.default_rng(1).exponential(size=(4, 5000))
    >>> arviz_spin.hdi(draws, 0.9, bounds=(0, None)).round(1)
    array([0. , 2.3])
    >>> ends = arviz_spin.hdi({"wait": draws}, [0.5, 0.9], bounds={"wait": (0, None)})
    >>> ends["wait"].dims
    ('prob', 'ci_bound')
    """
    defaults, arguments = hdi.__kwdefaults__ or {}, locals()
    are_defaults = all(map(operator.is_, map(arguments.get, defaults), defaults.values()))
    if are_defaults and options.keys() <= {*PROB_SPELLINGS}:
        ends = plain_hdi(data, one_prob({"prob": prob, **options}) if options else prob)
        if ends is not None:
            return ends
    keywords = {name: arguments[name] for name in defaults if name in Keywords.__annotations__}
    request = Request.parse(hdi, prob, keywords | options, method)
    return _ends(request, data, "hdi", columns.intervals, simultaneous)


def eti(
    data: Any,
    prob: Prob = None,
    *,
    method: str = "spin",
    simultaneous: bool = False,
    **options: Unpack[Keywords],
) -> Any:
    """Estimate the interval that leaves (1 - `prob`) / 2 of each scalar's posterior on each side.

    Parameters
    ----------
    data, prob, method, simultaneous, **options
        As in `hdi`. With "spin" this is the paper's "central (QP)" interval, and with "empirical"
        that of the plain sample quantiles.

    Returns
    -------
    Dataset, DataArray or ndarray
        Shaped like the result of `hdi`.

    References
    ----------
    .. [1] Ying Liu, Andrew Gelman and Tian Zheng (2015). Simulation-efficient shortest probability
       intervals. Statistics and Computing 25, 809-819.

    Examples
    --------
    >>> import numpy as np
    >>> import arviz_spin
    >>> draws = np.random.default_rng(1).uniform(size=20_000)
    >>> arviz_spin.eti(draws, 0.8).round(2)
    array([0.1, 0.9])
    """
    request = Request.parse(eti, prob, options, method)
    return _ends(request, data, "eti", columns.intervals, simultaneous)


def hdi_mcse(
    data: Any,
    prob: Prob = None,
    *,
    method: str = "spin",
    ci_kind: str = "hdi",
    **options: Unpack[Keywords],
) -> Any:
    """Estimate the Monte Carlo standard error of each end of the intervals of `hdi` or `eti`.

    Parameters
    ----------
    data, prob, method, **options
        As in `hdi`. The draws must be in the order drawn: the error allows for autocorrelation.
    ci_kind : {"hdi", "eti"}, default "hdi"
        The kind of interval.

    Returns
    -------
    Dataset, DataArray or ndarray
        Shaped like the result of `hdi`. An end on a bound has the error 0, an infinite end has an
        infinite one, and fewer than 4 draws give NaN.

    References
    ----------
    .. [1] Philip J. McCarthy (1969). Pseudo-replication: half samples. Review of the International
       Statistical Institute 37, 239-264.

    Examples
    --------
    >>> import numpy as np
    >>> import arviz_spin
    >>> draws = np.random.default_rng(1).exponential(size=(4, 1000))
    >>> lower, upper = arviz_spin.hdi_mcse(draws, 0.9, bounds=(0, None))
    >>> print(lower, 0.02 < upper < 0.08)
    0.0 True
    """
    request = Request.parse(hdi_mcse, prob, options, method)
    return _ends(request, data, interval_kind(ci_kind), columns.interval_errors)


@reported()
def _ends(
    request: Request,
    data: Any,
    kind: str,
    column_of: Callable[..., columns.Column],
    simultaneous: bool = False,
) -> Any:
    """Evaluate one column with a value for each probability and side, and label it."""
    in_order = column_of(kind, request.probs).needs > Needs.SORTED
    fit = request.prepare(request.read(data), in_order)
    results: Results = {}
    for each, variables in pointwise(request, fit, kind, simultaneous):
        wanted = {
            kind: column_of(kind, each.probs),
            METHODS_USED: columns.methods_used(kind, each.probs),
        }
        results |= each.evaluate(variables, wanted, lazy=True)
    labelled = request.label(fit, results, kind)
    if simultaneous and fit.form.is_labelled:
        labelled.attrs["simultaneous"] = 1  # netCDF has no booleans
    return labelled
