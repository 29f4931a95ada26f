"""ArviZ 0.x, which has no official hook: two private functions under its `hdi` are replaced."""

import functools
import inspect
import math
import sys
import warnings
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.adapters.arrays import UNNAMED
from arviz_spin.adapters.selection import as_names
from arviz_spin.api.shortcut import plain_hdi
from arviz_spin.core.options import METHODS, check_choice
from arviz_spin.plugin import wrappers
from arviz_spin.plugin.call import Call, current, in_arviz_shape, standing, under_way, unlabelled
from arviz_spin.plugin.installation import Installation, find, probe, trial_draws
from arviz_spin.plugin.tagging import TaggedDraws, tagging
from arviz_spin.plugin.wrappers import Invocation

_STATS = "arviz.stats.stats"
_POOLED = (("chain", "draw"),)
_UFUNC_KEYWORDS = tuple(inspect.signature(xr.apply_ufunc).parameters)
_TWO_AXES = (
    "hdi currently interprets 2d data as (draw, shape) but this will change in "
    "a future release to (chain, draw) for coherence with other functions"
)


class Hooks(Installation):
    """The estimator for one scalar and the loop around it, and wrappers around their callers."""

    def install(self) -> None:
        """Replace the two private functions, and check that `hdi` reaches both."""
        self.replace(_STATS, "_hdi", _for_one_scalar)
        self.replace(_STATS, "_wrap_xarray_ufunc", _for_a_dataset)
        self.replace("arviz.sel_utils", "xarray_var_iter", tagging)
        self.replace("arviz.stats.density_utils", "kde", _reaching_the_ends)
        plots = wrappers.plots(
            plot_density=lambda call: call["hdi_prob"] != 1,
            plot_dot=lambda call: bool(call["point_interval"]),
            plot_forest=lambda call: call["hdi_prob"] != 1,
            plot_posterior=_posterior_shows_hdi,
            plot_violin=lambda _: True,
        )
        wrappers.intercept(self, hdi=_hdi, summary=_summary, plot_hdi=_plot_hdi, **plots)
        probe(trial_draws())
        probe(trial_draws()["probe"].values.ravel())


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
        outer = under_way()
        if outer and outer.function == "summary" and isinstance(data, xr.Dataset):
            # The call under way holds the keywords, and knows which variables are angles.
            return invocation.function(**invocation.given | {"circular": False})
    else:
        check_choice("method", method, METHODS)
        if invocation["multimodal"]:
            raise ValueError(
                f"method={method!r} gives one interval, so it does not go with multimodal=True; "
                "call arviz_spin.hdr for several."
            )
    return wrappers.run_hdi(
        invocation, wants_arviz=invocation["multimodal"], passed_on=_UFUNC_KEYWORDS
    )


def _by_shortcut(given: dict[str, Any]) -> np.ndarray | None:
    """Serve ``az.hdi(vector, prob)`` at once, in a block that sets nothing else."""
    data, settings = given.get("ary"), standing()
    is_plain = getattr(data, "ndim", None) == 1 and given.keys() <= {"ary", "hdi_prob"}
    if is_plain and settings is not None and settings.is_plain and under_way() is None:
        return plain_hdi(data, given.get("hdi_prob"))
    return None


def _summary(invocation: Invocation) -> object:
    is_median = invocation["stat_focus"] == "median"
    if invocation["circ_var_names"] and (standing() or invocation["hdi_method"]):
        angles = invocation["circular"] or ()
        if angles is not True:
            invocation.given["circular"] = [*as_names(angles), *invocation["circ_var_names"]]
    return wrappers.run_summary(
        invocation,
        other_interval="stat_focus='median'" if is_median else None,
        has_interval=invocation["extend"] and invocation["kind"] in ("all", "stats"),
    )


def _plot_hdi(invocation: Invocation) -> object:
    """Compute the band here if the draws have a name, because ArviZ would drop it."""
    y, keywords = invocation["y"], invocation["hdi_kwargs"] or {}
    is_named = isinstance(y, xr.DataArray) and y.name is not None and y.ndim > 1
    is_ours = standing() or "method" in keywords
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
    return wrappers.run_plot(invocation, lambda call: call["hdi_data"] is None)


def _posterior_shows_hdi(invocation: Invocation) -> bool:
    if invocation["hdi_prob"] == "hide" or invocation["multimodal"]:
        return False
    draws = find("arviz", "convert_to_dataset")(invocation.data, group=invocation["group"])
    return all(each.dtype != bool for each in draws.values())  # Booleans get bars alone.


def _reaching_the_ends(original: Callable) -> Callable:
    """Wrap `kde` for the plots that cut a density at the interval.

    ArviZ's own ends are draws, so its curves span draws alone. Ours may lie beyond them.
    """

    @functools.wraps(original)
    def kde(x: np.ndarray, *args: Any, **keywords: Any) -> Any:
        caller = sys._getframe(1)
        plot = caller.f_code.co_name
        if plot not in ("_d_helper", "ridgeplot") or not standing() or keywords.get("circular"):
            return original(x, *args, **keywords)
        span = np.append(x, caller.f_locals.get("hdi_", ()))
        limits = span.min(), span.max()
        if not np.isfinite(limits).all() or limits[0] == limits[1]:
            return original(x, *args, **keywords)
        grid, density = original(x, *args, custom_lims=limits, **keywords)
        # `plot_density` marks the first and last points, which would be half a bin short.
        return np.linspace(*limits, len(grid)) if plot == "_d_helper" else grid, density

    return kde


def _for_one_scalar(original: Callable) -> Callable:
    @functools.wraps(original)
    def _hdi(ary: np.ndarray, hdi_prob: float, circular: bool, skipna: bool) -> np.ndarray:
        call = current()
        if not call.takes_over(hdi_prob, ary.size, ary):
            return original(ary, hdi_prob, circular, skipna)
        if isinstance(ary, TaggedDraws) and ary.scalar is not None:
            circular = circular or call.asked.is_angle(None)
            return ary.interval(hdi_prob, circular=circular, skipna=skipna)
        return call.of_bare(ary.ravel(), hdi_prob, circular=circular, skipna=skipna)

    return _hdi


def _for_a_dataset(original: Callable) -> Callable:
    @functools.wraps(original)
    def wrap_xarray_ufunc(ufunc: Callable, *datasets: Any, **keywords: Any) -> object:
        if ufunc is find(_STATS, "_hdi"):
            call, [dims] = current(), keywords.get("input_core_dims") or _POOLED
            n_draws = math.prod(datasets[0].sizes.get(dim, 1) for dim in dims)
            if call.takes_over(keywords["func_kwargs"]["hdi_prob"], n_draws, *datasets[0].values()):
                return _intervals(call, *datasets, **keywords)
        return original(ufunc, *datasets, **keywords)

    return wrap_xarray_ufunc


def _intervals(
    call: Call,
    draws: xr.Dataset,
    *,
    func_kwargs: dict[str, Any],
    output_core_dims: Sequence[Sequence[Hashable]],
    input_core_dims: Sequence[Sequence[Hashable]] = _POOLED,
    keep_attrs: bool | str | None = None,
    **_dask_settings: object,  # Lazy draws give a lazy result without them.
) -> xr.Dataset:
    [dims], [[side]], prob = input_core_dims, output_core_dims, func_kwargs["hdi_prob"]
    flags = {name: func_kwargs[name] for name in ("circular", "skipna")}
    # Past no wrapper, a lone "x" may be ArviZ's name for a bare array.
    if not call.origin.has_names or (call.origin.data is None and list(draws) == [UNNAMED]):
        ends = {
            name: unlabelled(call.of_bare(each.rename(None), prob, dim=dims, **flags))
            for name, each in draws.items()
        }
    else:
        ends = call.of_variables(draws, prob, dims, **flags)
    return in_arviz_shape(draws, xr.Dataset(ends), dims, side, keep_attrs=keep_attrs)
