"""ArviZ 0.x, which has no official hook: two private functions under its `hdi` are replaced."""

import functools
import inspect
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.adapters.arrays import UNNAMED
from arviz_spin.adapters.selection import as_names
from arviz_spin.api.shortcut import plain_hdi
from arviz_spin.core.options import METHODS, check_choice
from arviz_spin.plugin import frames, intervals
from arviz_spin.plugin.call import UNDER_WAY, current, open_block
from arviz_spin.plugin.hooks import Hooks, find
from arviz_spin.plugin.tagging import TaggedDraws, tagging
from arviz_spin.plugin.wrappers import Invocation, intercept, plot, probe

_STATS = "arviz.stats.stats"
_POOLED = (("chain", "draw"),)
_UFUNC_KEYWORDS = tuple(inspect.signature(xr.apply_ufunc).parameters)
_TWO_AXES = (
    "hdi currently interprets 2d data as (draw, shape) but this will change in "
    "a future release to (chain, draw) for coherence with other functions"
)


def install(hooks: Hooks) -> None:
    """Replace the estimator for one scalar and the loop around it, and wrap their callers."""
    hooks.replace(_STATS, "_hdi", _for_one_scalar)
    hooks.replace(_STATS, "_wrap_xarray_ufunc", _for_a_dataset)
    hooks.replace("arviz.sel_utils", "xarray_var_iter", tagging)
    hooks.replace("arviz.stats.density_utils", "kde", _reaching_the_ends)
    intercept(
        hooks,
        hdi=_hdi,
        summary=_summary,
        plot_density=plot(lambda given: given["hdi_prob"] != 1),
        plot_dot=plot(lambda given: bool(given["point_interval"])),
        plot_forest=plot(lambda given: given["hdi_prob"] != 1),
        plot_hdi=_plot_hdi,
        plot_posterior=plot(_posterior_shows_hdi),
        plot_violin=plot(lambda _: True),
    )
    probe("hdi", xr.Dataset({"probe": (*_POOLED, [[0.0]])}))
    probe("hdi", np.zeros(1))


def _hdi(invocation: Invocation) -> object:
    if (ends := _by_shortcut(invocation.given)) is not None:
        return ends
    data, method = invocation.data, invocation["method"]
    if isinstance(data, np.ndarray) and data.ndim == 2:
        # ArviZ's own warning would blame this wrapper, not the caller.
        warnings.warn(_TWO_AXES, FutureWarning, stacklevel=3)
        invocation.given["ary"] = data[np.newaxis]
    if method is None:
        invocation.given.pop("method", None)
        outer = UNDER_WAY.get()
        if outer and outer.settings and outer.name == "summary" and isinstance(data, xr.Dataset):
            # The call under way holds the keywords, and knows which variables are angles.
            return invocation.function(**invocation.given | {"circular": False})
    else:
        check_choice("method", method, METHODS)
        if invocation["multimodal"]:
            raise ValueError(
                f"method={method!r} gives one interval, so it does not go with multimodal=True; "
                "call arviz_spin.hdr for several."
            )
    return invocation.run_interval(
        "hdi", wants_arviz=invocation["multimodal"], passed_on=_UFUNC_KEYWORDS
    )


def _by_shortcut(given: dict[str, Any]) -> np.ndarray | None:
    """Serve ``az.hdi(vector, prob)`` at once, in a block that sets nothing else."""
    data, settings = given.get("ary"), open_block()
    is_plain = getattr(data, "ndim", None) == 1 and given.keys() <= {"ary", "hdi_prob"}
    if is_plain and settings is not None and settings.is_plain and UNDER_WAY.get() is None:
        return plain_hdi(data, given.get("hdi_prob"))
    return None


def _summary(invocation: Invocation) -> object:
    is_median = invocation["stat_focus"] == "median"
    if invocation["circ_var_names"] and (open_block() or invocation["hdi_method"]):
        angles = invocation["circular"] or ()
        if angles is not True:
            invocation.given["circular"] = [*as_names(angles), *invocation["circ_var_names"]]
    return invocation.run_summary(
        eti_argument="stat_focus='median'" if is_median else None,
        has_interval=invocation["extend"] and invocation["kind"] in ("all", "stats"),
    )


def _plot_hdi(invocation: Invocation) -> object:
    """Compute the band here if the draws have a name, because ArviZ would drop it."""
    y, keywords = invocation["y"], invocation["hdi_kwargs"] or {}
    is_named = isinstance(y, xr.DataArray) and y.name is not None and y.ndim > 1
    is_ours = open_block() or "method" in keywords
    if (
        is_named
        and is_ours
        and invocation["hdi_data"] is None
        and "input_core_dims" not in keywords
    ):
        ends = find("arviz", "hdi")(
            y,
            invocation["hdi_prob"],
            circular=invocation["circular"],
            input_core_dims=[y.dims[: min(2, y.ndim - 1)]],
            **keywords,
        )
        invocation.given.update(y=None, hdi_data=ends[y.name].values)
    return invocation.run(open_block(), lambda given: given["hdi_data"] is None)


def _posterior_shows_hdi(invocation: Invocation) -> bool:
    if invocation["hdi_prob"] == "hide" or invocation["multimodal"]:
        return False
    draws = find("arviz", "convert_to_dataset")(invocation.data, group=invocation["group"])
    return all(variable.dtype != bool for variable in draws.values())  # Booleans get bars alone.


def _reaching_the_ends(original: Callable) -> Callable:
    """Wrap `kde` for the plots that cut a density at the interval.

    ArviZ's own ends are draws, so its curves span draws alone. Ours may lie beyond them.
    """

    @functools.wraps(original)
    def kde(x: np.ndarray, *args: Any, **keywords: Any) -> Any:
        caller, ends = frames.caller_and_its_interval()
        if caller not in ("_d_helper", "ridgeplot") or not open_block() or keywords.get("circular"):
            return original(x, *args, **keywords)
        span = np.append(x, ends)
        limits = span.min(), span.max()
        if not np.isfinite(limits).all() or limits[0] == limits[1]:
            return original(x, *args, **keywords)
        grid, density = original(x, *args, custom_lims=limits, **keywords)
        # `plot_density` marks the first and last points, which would be half a bin short.
        return np.linspace(*limits, len(grid)) if caller == "_d_helper" else grid, density

    return kde


def _for_one_scalar(original: Callable) -> Callable:
    @functools.wraps(original)
    def _hdi(ary: np.ndarray, hdi_prob: float, circular: bool, skipna: bool) -> np.ndarray:
        call = current()
        if not (settings := call.takes_over(hdi_prob, ary.size, ary)):
            return original(ary, hdi_prob, circular, skipna)
        if isinstance(ary, TaggedDraws) and ary.interval is not None:
            circular = circular or settings.call.is_angle(None)
            return ary.interval(np.asarray(ary).ravel(), hdi_prob, circular=circular, skipna=skipna)
        settings = settings.flagged(circular=circular, skipna=skipna)
        return intervals.estimate(settings, call.origin, ary.ravel(), hdi_prob)[UNNAMED].data

    return _hdi


def _for_a_dataset(original: Callable) -> Callable:
    @functools.wraps(original)
    def wrap_xarray_ufunc(ufunc: Callable, *datasets: Any, **keywords: Any) -> object:
        is_hdi = ufunc is find(_STATS, "_hdi")
        ends = _of_dataset(*datasets, **keywords) if is_hdi else None
        return original(ufunc, *datasets, **keywords) if ends is None else ends

    return wrap_xarray_ufunc


def _of_dataset(draws: xr.Dataset, **keywords: Any) -> xr.Dataset | None:
    """Return our intervals, or None for ArviZ's. Lazy draws need none of ArviZ's dask settings."""
    call, given = current(), keywords["func_kwargs"]
    [dims], [[side]] = keywords.get("input_core_dims") or _POOLED, keywords["output_core_dims"]
    origin, prob = call.origin, given["hdi_prob"]
    n_draws = math.prod(draws.sizes.get(dim, 1) for dim in dims)
    if not (settings := call.takes_over(prob, n_draws, *draws.values())):
        return None
    settings = settings.flagged(circular=given["circular"], skipna=given["skipna"])
    # Past no wrapper, a lone "x" may be ArviZ's name for a bare array.
    is_bare = list(draws) == [UNNAMED] and (origin.data is None or not origin.has_names)
    ends = intervals.estimate(
        settings, origin, draws[UNNAMED].rename(None) if is_bare else draws, prob, dim=dims
    )
    return intervals.in_arviz_shape(
        draws, xr.Dataset(ends), dims, side, keep_attrs=keywords.get("keep_attrs")
    )
