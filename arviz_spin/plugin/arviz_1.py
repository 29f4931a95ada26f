"""ArviZ 1.x, through its official ``stats.module`` setting."""

import importlib
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial, wraps
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.adapters.inputs import as_dataset
from arviz_spin.adapters.selection import as_names
from arviz_spin.compat import DataTree
from arviz_spin.core.options import METHODS
from arviz_spin.errors import UnknownNameError, unknown
from arviz_spin.plugin import wrappers
from arviz_spin.plugin.call import Call, current, in_arviz_shape, standing, under_way, unlabelled
from arviz_spin.plugin.installation import Installation, find, missing_hook, probe, trial_draws
from arviz_spin.plugin.origin import Origin
from arviz_spin.plugin.stack import callers
from arviz_spin.plugin.wrappers import Invocation

_SLOT, _KIND = "stats.module", "stats.ci_kind"
_KINDS_WITH_HDI = ("all", "stats")
_ARVIZ_METHODS = ("nearest", "multimodal", "multimodal_sample")

# The modules of `arviz_plots.plots` that pass on a variable's own draws under its name. Others
# put a test statistic, a diagnostic or a prediction there.
_KEEP_NAMES = (
    "combine",
    "dist_plot",
    "forest_plot",
    "pair_plot",
    "ppc_interval_plot",
    "prior_posterior_plot",
    "psense_dist_plot",
    "rank_dist_plot",
    "trace_dist_plot",
    "utils",
)


class _Unchosen(str):
    """The default method of ArviZ's `hdi`, which a hook can tell from the same word if typed."""


class Hooks(Installation):
    """The ``stats.module`` slot, and wrappers around functions that know more than it is told."""

    def install(self) -> None:
        """Take the slot, and check that `hdi` reaches it."""
        for key in _SLOT, _KIND:
            if key not in _rc_params():
                raise missing_hook(f"it has no setting {key!r}")
        self._mark_default_method()
        plots = wrappers.plots(
            ci_in_rope=_shows_hdi,
            plot_dist=partial(_shows_hdi, visuals=["credible_interval"]),
            plot_forest=partial(_shows_hdi, visuals=["trunk", "twig"]),
            plot_ppc_interval=_shows_hdi,
        )
        wrappers.intercept(self, hdi=_hdi, summary=_summary, plot_lm=_plot_lm, **plots)
        accessor = find("arviz_stats.accessors", "AzStatsDtAccessor")
        self.assign(accessor, "hdi", _by_group(accessor.hdi))
        self._take_slot()
        probe(trial_draws(), dim=["chain", "draw"])

    def _mark_default_method(self) -> None:
        """Mark it on the function itself, so that a name imported earlier has the mark too."""
        hdi = find("arviz", "hdi")
        marked = [_Unchosen(each) if each == "nearest" else each for each in hdi.__defaults__ or ()]
        self.undo.callback(setattr, hdi, "__defaults__", hdi.__defaults__)
        hdi.__defaults__ = tuple(marked)

    def _take_slot(self) -> None:
        """Stand in front of the module in the slot, and of any that is put there later."""
        settings = _rc_params()
        if not hasattr(settings, "validate"):
            raise missing_hook("its settings have no validators")
        check = settings.validate[_SLOT]

        def in_front(module: object) -> object:
            return check(
                module if isinstance(module, _StatsModule) else _StatsModule(check(module))
            )

        self.undo.callback(_vacate_slot)
        self.assign(settings, "validate", {**settings.validate, _SLOT: in_front})
        try:
            settings[_SLOT] = settings[_SLOT]
        except ValueError as error:
            raise missing_hook(f"its setting {_SLOT!r} refuses the hook") from error

    def prefer_hdi(self) -> Callable[[], None]:
        """Make tables and plots show HDIs rather than ETIs, and return what undoes that."""
        undo = partial(_rc_params().__setitem__, _KIND, _rc_params()[_KIND])
        _rc_params()[_KIND] = "hdi"
        return undo


def _rc_params() -> Any:
    return find("arviz_base", "rcParams")


def _vacate_slot() -> None:
    if isinstance(module := _rc_params()[_SLOT], _StatsModule):
        _rc_params()[_SLOT] = module.displaced


def _hdi(invocation: Invocation) -> object:
    method = invocation.given.get("method")
    wants_arviz = method is not None and not wrappers.is_ours(method)
    try:
        return wrappers.run_hdi(invocation, wants_arviz=wants_arviz, passed_on=["axis"])
    except KeyError as error:
        if error.args != (method,):
            raise
        raise UnknownNameError(unknown("method", method, METHODS + _ARVIZ_METHODS)) from None


def _summary(invocation: Invocation) -> object:
    kind, other_interval = invocation["kind"], None
    if invocation["hdi_method"] is not None and invocation["ci_kind"] is None:
        invocation.given["ci_kind"] = "hdi"
    if kind in ("all_median", "stats_median"):
        other_interval = f"kind={kind!r}"
    elif standing() or invocation["hdi_method"] is not None:
        is_eti = (invocation["ci_kind"] or _rc_params()[_KIND]) == "eti"
        other_interval = "ci_kind='eti'" if is_eti else None
    return wrappers.run_summary(
        invocation, other_interval=other_interval, has_interval=kind in _KINDS_WITH_HDI
    )


def _shows_hdi(invocation: Invocation, visuals: Sequence[str] = ()) -> bool:
    """Tell whether a plot computes an HDI. Its `visuals` need none if off, or given their ends."""
    shown, stats = invocation["visuals"] or {}, invocation["stats"] or {}
    spared = [shown.get(n) is False or isinstance(stats.get(n), xr.Dataset) for n in visuals]
    return (invocation["ci_kind"] or _rc_params()[_KIND]) == "hdi" and not (spared and all(spared))


def _by_group(original: Callable) -> Callable:
    """Wrap the `hdi` of a fit's accessor, to tell the hook which group each variable is from."""

    @wraps(original)
    def hdi(accessor: Any, *args: Any, **keywords: Any) -> Any:
        fit, group, outer = accessor.datatree, keywords.get("group", "posterior"), under_way()
        if isinstance(group, list) and all(name in fit.children for name in group):
            parts = {name: hdi(accessor, *args, **keywords | {"group": name}) for name in group}
            return DataTree.from_dict({name: part.dataset for name, part in parts.items()})
        if outer is None:
            call = Call(standing(), Origin(fit, group))
        else:
            call = Call(outer.settings, replace(outer.origin, group=group))
        return call.run(partial(original, accessor, *args, **keywords))

    return hdi


def _plot_lm(invocation: Invocation) -> object:
    """Note the true names: this plot passes on the predictions under their predictors' names."""

    def names(argument: str, group: str) -> list[Hashable]:
        if invocation[argument] is not None:
            return as_names(invocation[argument])
        return list(getattr(getattr(invocation.data, group, None), "data_vars", ()))[:1]

    origin = invocation.origin()
    pairs = zip(names("x", "constant_data"), names("y", "observed_data"), strict=False)
    origin.aliases = dict(pairs)
    return wrappers.run_plot(invocation, _shows_hdi, origin)


class _Delegate:
    """Stands in for one of ArviZ's objects, and leaves to it whatever is not defined here."""

    def __init__(self, base: Any) -> None:
        self._base = base

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._base, name)


class _StatsModule(_Delegate):
    """The value of ``stats.module``. It keeps the user's choice, such as "numba", for the rest."""

    def __init__(self, displaced: object) -> None:
        module = displaced
        if isinstance(module, str):
            module = importlib.import_module(f"arviz_stats.{module}")
        self.displaced = displaced
        self.array_stats = _ArrayStats(getattr(module, "array_stats", module))
        self.dataarray_stats = _DataArrayStats(getattr(module, "dataarray_stats", module))
        super().__init__(self.dataarray_stats)

    def __repr__(self) -> str:
        return f"<arviz_spin in front of {self.displaced!r}>"


class _ArrayStats(_Delegate):
    def hdi(self, ary: np.ndarray, prob: float, axis: Any = -1, **keywords: Any) -> np.ndarray:
        call, flags, for_arviz = _serve(keywords)
        axes = range(np.ndim(ary)) if axis is None else np.atleast_1d(axis).tolist()
        ary = np.asanyarray(ary)
        if not call.takes_over(prob, math.prod(ary.shape[each] for each in axes), ary):
            return self._base.hdi(ary, prob, axis=axis, **for_arviz)
        return call.of_bare(ary, prob, axis=tuple(axes), **flags)


class _DataArrayStats(_Delegate):
    def eti(self, da: xr.DataArray, *args: Any, **keywords: Any) -> xr.DataArray:
        # Up to arviz-stats 1.3.1, `summary` asks for ETIs even where it labels them as HDIs.
        # The stack shows that, also for a `summary` that came past no wrapper.
        frames = (frame for module, frame in callers("arviz_stats") if module == "summary")
        asked = next((each.f_locals for each in frames if each.f_code.co_name == "summary"), {})
        is_hdi = asked.get("ci_kind") == "hdi" and asked.get("kind") in _KINDS_WITH_HDI
        return (self.hdi if is_hdi else self._base.eti)(da, *args, **keywords)

    def hdi(
        self,
        da: xr.DataArray,
        prob: Any = None,
        dim: Sequence[Hashable] | None = None,
        **keywords: Any,
    ) -> xr.DataArray:
        call, flags, for_arviz = _serve(keywords)
        dims = find("arviz_stats.validate", "validate_dims")(dim)
        n_draws = math.prod(da.sizes.get(each, 1) for each in dims)
        if not call.takes_over(
            _rc_params()["stats.ci_prob"] if prob is None else prob, n_draws, da
        ):
            return self._base.hdi(da, prob=prob, dim=dim, **for_arviz)
        prob = find("arviz_stats.validate", "validate_ci_prob")(prob)
        name = _true_name(call, da.name)
        if name is None:
            ends = unlabelled(call.of_bare(da.rename(None), prob, dim=dims, **flags))
        else:
            [ends] = call.of_variables(as_dataset(da.rename(name)), prob, dims, **flags).values()
        sides = xr.Variable("ci_bound", ["lower", "upper"], {"ci_kind": "hdi", "ci_prob": prob})
        return in_arviz_shape(da, ends, dims, "ci_bound").assign_coords(ci_bound=sides)


def _serve(keywords: dict[str, Any]) -> tuple[Call, dict[str, bool], dict[str, Any]]:
    """Return the call with the hook's keywords laid over it, our flags, and ArviZ's keywords.

    Our keywords get this far from the ``azstats`` accessors and from the ``stats`` of a plot.
    """
    call, method = current(), keywords.get("method")
    call.reached_hook = True
    unchosen = method is None or isinstance(method, _Unchosen)
    if not wrappers.is_ours(method) and not (unchosen and call.settings):
        return Call(None), {}, keywords
    flags = {"circular": False, "skipna": keywords.get("skipna", False)}
    options = {
        name: value
        for name, value in keywords.items()
        if name not in ("method", "max_modes", "skipna")
    }
    settings = wrappers.settings_for(None if unchosen else method, options, call.settings)
    call.origin.check_names(options.get("bounds"), options.get("circular"))
    for_arviz = {**flags, "circular": settings is not None and settings.is_angle(None)}
    return Call(settings, call.origin), flags, for_arviz


def _true_name(call: Call, name: Hashable | None) -> Hashable | None:
    """Return the name of the variable whose draws these are, or None if that is not certain."""
    if call.origin.aliases is not None:
        return call.origin.aliases.get(name)
    # Only the stack shows a plot that came past no wrapper, or that calls plot_dist in its turn.
    if any(module not in _KEEP_NAMES for module, _ in callers("arviz_plots.plots")):
        return None
    return name if call.origin.has_names else None
