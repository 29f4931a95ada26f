"""ArviZ 1.x, through its official ``stats.module`` setting."""

import importlib
import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial, partialmethod, wraps
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.adapters.inputs import as_dataset
from arviz_spin.adapters.selection import as_names
from arviz_spin.api.shortcut import plain_hdi
from arviz_spin.compat import DataTree
from arviz_spin.core.options import METHODS
from arviz_spin.errors import UnknownNameError, unknown
from arviz_spin.plugin import frames, intervals
from arviz_spin.plugin.call import UNDER_WAY, Call, current, is_taken_over, open_block
from arviz_spin.plugin.hooks import Hooks, find, missing_hook
from arviz_spin.plugin.origin import Origin
from arviz_spin.plugin.settings import is_ours, settings_for
from arviz_spin.plugin.wrappers import Invocation, intercept, plot, probe

_SLOT, _KIND = "stats.module", "stats.ci_kind"
_KINDS_WITH_HDI, _MEDIAN_KINDS = ("all", "stats"), ("all_median", "stats_median")
_DEFAULT_METHODS = {"hdi": "nearest", "eti": "linear"}
_TAKE_METHOD = ("hdi", "eti", "summary")
_ARVIZ_METHODS = ("nearest", "multimodal", "multimodal_sample")


class _Unchosen(str):
    """The default method of `hdi` or `eti`, which a hook can tell from the same word if typed."""


def install(hooks: Hooks) -> None:
    """Take the ``stats.module`` slot, and wrap the functions that know more than it is told."""
    for key in _SLOT, _KIND:
        if key not in _rc_params():
            raise missing_hook(f"it has no setting {key!r}")
    for name in _DEFAULT_METHODS:
        _mark_default_method(hooks, name)
    intercept(
        hooks,
        hdi=_hdi,
        eti=partial(_interval, "eti"),
        summary=_summary,
        ci_in_rope=plot(_shows_ours),
        plot_dist=plot(partial(_shows_ours, visuals=["credible_interval"])),
        plot_forest=plot(partial(_shows_ours, visuals=["trunk", "twig"])),
        plot_lm=_plot_lm,
        plot_ppc_interval=plot(_shows_ours),
    )
    accessor = find("arviz_stats.accessors", "AzStatsDtAccessor")
    _take_slot(hooks)
    for name in _DEFAULT_METHODS:
        hooks.assign(accessor, name, _by_group(getattr(accessor, name)))
        probe(name, xr.Dataset({"probe": ("draw", [0.0])}), dim="draw")


def prefer(ci_kind: str) -> Callable[[], None]:
    """Make tables and plots show this kind of interval, and return what undoes that."""
    undo = partial(_rc_params().__setitem__, _KIND, _rc_params()[_KIND])
    _rc_params()[_KIND] = ci_kind
    return undo


def _mark_default_method(hooks: Hooks, name: str) -> None:
    """Put the mark on the function itself, so that a name imported earlier has it too."""
    function = find("arviz", name)

    def marked(default: object) -> object:
        is_method = isinstance(default, str) and default == _DEFAULT_METHODS[name]
        return _Unchosen(default) if is_method else default

    positional, by_keyword = function.__defaults__, function.__kwdefaults__
    hooks.undo.callback(setattr, function, "__defaults__", positional)
    hooks.undo.callback(setattr, function, "__kwdefaults__", by_keyword)
    function.__defaults__ = tuple(map(marked, positional or ()))
    function.__kwdefaults__ = {key: marked(value) for key, value in (by_keyword or {}).items()}


def _take_slot(hooks: Hooks) -> None:
    """Stand in front of the module in the slot, and of any that is put there later."""
    rc_params = _rc_params()
    if not hasattr(rc_params, "validate"):
        raise missing_hook("its settings have no validators")
    check = rc_params.validate[_SLOT]

    def in_front(module: object) -> object:
        return check(module if isinstance(module, _StatsModule) else _StatsModule(check(module)))

    hooks.undo.callback(_vacate_slot)
    hooks.assign(rc_params, "validate", {**rc_params.validate, _SLOT: in_front})
    try:
        rc_params[_SLOT] = rc_params[_SLOT]
    except ValueError as error:
        raise missing_hook(f"its setting {_SLOT!r} refuses the hook") from error


def _rc_params() -> Any:
    return find("arviz_base", "rcParams")


def _vacate_slot() -> None:
    if isinstance(module := _rc_params()[_SLOT], _StatsModule):
        _rc_params()[_SLOT] = module.displaced


def _interval(kind: str, invocation: Invocation) -> object:
    method = invocation.given.get("method")
    wants_arviz = method is not None and not is_ours(method)
    return invocation.run_interval(kind, wants_arviz=wants_arviz, passed_on=["axis"])


def _hdi(invocation: Invocation) -> object:
    method = invocation.given.get("method")
    try:
        return _interval("hdi", invocation)
    except KeyError as error:
        if error.args != (method,):
            raise
        raise UnknownNameError(unknown("method", method, METHODS + _ARVIZ_METHODS)) from None


def _summary(invocation: Invocation) -> object:
    if invocation["hdi_method"] is not None and invocation["ci_kind"] is None:
        invocation.given["ci_kind"] = "eti" if is_taken_over("eti") else "hdi"
    kind, eti_argument = invocation["kind"], None
    if kind in _MEDIAN_KINDS:
        eti_argument = f"kind={kind!r}"
    elif (open_block() or invocation["hdi_method"]) and _ci_kind(invocation) == "eti":
        eti_argument = "ci_kind='eti'"
    has_interval = kind in _KINDS_WITH_HDI + _MEDIAN_KINDS
    return invocation.run_summary(eti_argument=eti_argument, has_interval=has_interval)


def _ci_kind(invocation: Invocation) -> str:
    return invocation["ci_kind"] or _rc_params()[_KIND]


def _shows_ours(invocation: Invocation, visuals: Sequence[str] = ()) -> bool:
    """Tell whether a plot needs our ends. Its `visuals` need none if off, or given their own."""
    shown, stats = invocation["visuals"] or {}, invocation["stats"] or {}
    spared = [shown.get(n) is False or isinstance(stats.get(n), xr.Dataset) for n in visuals]
    return is_taken_over(_ci_kind(invocation)) and not (spared and all(spared))


def _by_group(original: Callable) -> Callable:
    """Wrap `hdi` or `eti` of a fit's accessor, to tell the hook each variable's group."""

    @wraps(original)
    def interval(accessor: Any, *args: Any, **keywords: Any) -> Any:
        fit, group, outer = accessor.datatree, keywords.get("group", "posterior"), UNDER_WAY.get()
        if isinstance(group, list) and all(name in fit.children for name in group):
            parts = {
                name: interval(accessor, *args, **keywords | {"group": name}) for name in group
            }
            return DataTree.from_dict({name: part.dataset for name, part in parts.items()})
        if outer is None:
            call = Call(open_block(), Origin(fit, group))
        else:
            call = Call(outer.settings, replace(outer.origin, group=group), outer.name)
        return call.run(original, accessor, *args, **keywords)

    return interval


def _plot_lm(invocation: Invocation) -> object:
    """Note the true names: this plot passes on the predictions under their predictors' names."""

    def names(argument: str, group: str) -> list[Hashable]:
        if invocation[argument] is not None:
            return as_names(invocation[argument])
        return list(getattr(getattr(invocation.data, group, None), "data_vars", ()))[:1]

    pairs = zip(names("x", "constant_data"), names("y", "observed_data"), strict=False)
    invocation.origin.aliases = dict(pairs)
    return invocation.run(open_block(), _shows_ours)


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
    def _interval(
        self, kind: str, ary: np.ndarray, prob: float, axis: Any = -1, **keywords: Any
    ) -> np.ndarray:
        call, for_arviz = _served(kind, keywords)
        ary = np.asanyarray(ary)
        axes = tuple(range(ary.ndim) if axis is None else np.atleast_1d(axis).tolist())
        if not (settings := call.takes_over(prob, math.prod(ary.shape[i] for i in axes), ary)):
            return getattr(self._base, kind)(ary, prob, axis=axis, **for_arviz)
        is_plain = kind == "hdi" and ary.ndim == len(axes) == 1 and settings.is_plain
        if is_plain and (plain := plain_hdi(ary, prob)) is not None:
            return plain
        [ends] = intervals.estimate(settings, call.origin, ary, prob, kind, axis=axes).values()
        return ends.data

    hdi, eti = partialmethod(_interval, "hdi"), partialmethod(_interval, "eti")


class _DataArrayStats(_Delegate):
    def _interval(
        self, kind: str, da: xr.DataArray, prob: Any = None, dim: Any = None, **keywords: Any
    ) -> xr.DataArray:
        call, for_arviz = _served(kind, keywords)
        dims = find("arviz_stats.validate", "validate_dims")(dim)
        n_draws = math.prod(da.sizes.get(name, 1) for name in dims)
        asked = _rc_params()["stats.ci_prob"] if prob is None else prob
        if not (settings := call.takes_over(asked, n_draws, da)):
            return getattr(self._base, kind)(da, prob=prob, dim=dim, **for_arviz)
        prob = find("arviz_stats.validate", "validate_ci_prob")(prob)
        name = _true_name(call.origin, da.name)
        draws = da.rename(None) if name is None else as_dataset(da.rename(name))
        [ends] = intervals.estimate(settings, call.origin, draws, prob, kind, dim=dims).values()
        sides = xr.Variable("ci_bound", ["lower", "upper"], {"ci_kind": kind, "ci_prob": prob})
        return intervals.in_arviz_shape(da, ends, dims, "ci_bound").assign_coords(ci_bound=sides)

    hdi = partialmethod(_interval, "hdi")

    def eti(self, da: xr.DataArray, *args: Any, **keywords: Any) -> xr.DataArray:
        # Up to arviz-stats 1.3.1, `summary` asks for ETIs even where it labels them as HDIs.
        asked = frames.summary_arguments()
        is_hdi = asked.get("ci_kind") == "hdi" and asked.get("kind") in _KINDS_WITH_HDI
        return self._interval("hdi" if is_hdi else "eti", da, *args, **keywords)


def _served(kind: str, keywords: dict[str, Any]) -> tuple[Call, dict[str, Any]]:
    """Return the call with the hook's keywords laid over it, and those for ArviZ's own function.

    Our keywords get this far from the ``azstats`` accessors and from the ``stats`` of a plot.
    """
    call, method = current(), keywords.get("method")
    unchosen = method is None or isinstance(method, _Unchosen)
    applies = call.settings is not None and kind in ("hdi", call.settings.ci_kind)
    if not is_ours(method) and not (unchosen and applies):
        # A wrapper has seen the user's method, if any. So ArviZ chose this one, and evades us.
        call.reached_hook |= call.settings is None or (applies and call.name not in _TAKE_METHOD)
        return Call(None, call.origin), keywords
    call.reached_hook = True
    ours = {n: value for n, value in keywords.items() if n not in ("method", "max_modes", "skipna")}
    settings = settings_for(None if unchosen else method, ours, call.settings)
    assert settings is not None
    call.origin.check_names(ours)
    skipna = keywords.get("skipna", False)
    flags = {"skipna": skipna} | ({"circular": settings.all_circular} if kind == "hdi" else {})
    return Call(settings.flagged(skipna=skipna), call.origin), flags


def _true_name(origin: Origin, name: Hashable | None) -> Hashable | None:
    """Return the name of the variable whose draws these are, or None if that is not certain."""
    if origin.aliases is not None:
        return origin.aliases.get(name)
    return name if origin.has_names and frames.plots_keep_names() else None
