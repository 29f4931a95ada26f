"""The parts of wrapping ArviZ's public functions that both generations share."""

import functools
import inspect
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from arviz_spin.api.keywords import PROB_SPELLINGS, one_prob
from arviz_spin.core.options import METHODS, check_choice
from arviz_spin.errors import listing, unknown
from arviz_spin.plugin.call import Call, standing, under_way
from arviz_spin.plugin.installation import Installation, missing_hook
from arviz_spin.plugin.origin import Origin
from arviz_spin.plugin.settings import KEYWORDS, WEIGHTS, Settings, refuse_weights

# ArviZ's hdi has these itself, and hands them down to the hook.
_SHARED = ("method", "skipna", "circular")
_ONLY_OURS = tuple(name for name in KEYWORDS if name not in _SHARED)


@dataclass
class Invocation:
    """One of ArviZ's functions, and the arguments that were given to it, all by name."""

    function: Callable
    parameters: dict[str, inspect.Parameter]
    given: dict[str, Any]
    hooks: Installation

    def __getitem__(self, name: str) -> Any:
        """Return an argument, or its default; None if the function has no such parameter."""
        default = self.parameters[name].default if name in self.parameters else None
        return self.given.get(name, None if default is inspect.Parameter.empty else default)

    @property
    def data(self) -> Any:
        """Return the first argument."""
        return self[next(iter(self.parameters))]

    def origin(self) -> Origin:
        """Describe the draws. The outermost call knows them best."""
        if (outer := under_way()) is None:
            return Origin.within_callers(self.data, self["group"], self["transform"])
        if isinstance(self.data, np.ndarray):
            return Origin.within_callers(self.data, transform=outer.origin.transform)
        return outer.origin

    def take(self, names: Collection[str]) -> dict[str, Any]:
        """Remove keywords that are not for ArviZ, and return them."""
        return {name: self.given.pop(name) for name in names if name in self.given}

    def run(self, call: Call) -> object:
        """Run ArviZ's function."""
        return call.run(functools.partial(self.function, **self.given))


def intercept(hooks: Installation, **handlers: Callable[[Invocation], object]) -> None:
    """Send each call of ArviZ's functions of these names to its handler."""
    for name, handler in handlers.items():
        hooks.replace("arviz", name, functools.partial(_intercepted, hooks, handler))


def _intercepted(hooks: Installation, handler: Callable, function: Callable) -> Callable:
    parameters = {
        name: parameter
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.kind is not parameter.VAR_KEYWORD
    }
    positional = [name for name, each in parameters.items() if each.kind < each.VAR_POSITIONAL]

    @functools.wraps(function)
    def wrapper(*args: object, **keywords: object) -> object:
        named = dict(zip(positional, args, strict=False))
        if len(named) < len(args) or named.keys() & keywords:
            return function(*args, **keywords)  # for Python's own error
        return handler(Invocation(function, parameters, named | keywords, hooks))

    return wrapper


def settings_for(
    method: str | None, options: dict[str, Any], base: Settings | None, keyword: str = "method"
) -> Settings | None:
    """Lay a call's method and options over those in force; None means ArviZ's own intervals."""
    if method is not None:
        check_choice(keyword, method, METHODS)
        return (base or Settings()).updated({"method": method, **options})
    if base is None and options:
        raise TypeError(
            f"{listing(options)} would be ignored by ArviZ's own intervals; "
            f'pass {keyword}="spin" too, or leave that out.'
        )
    return base and base.updated(options)


def run_hdi(invocation: Invocation, *, wants_arviz: bool, passed_on: Collection[str]) -> object:
    """Run ArviZ's `hdi`. It may be given the keywords in `passed_on` beyond its parameters."""
    method = invocation.given.pop("method") if is_ours(invocation["method"]) else None
    options = invocation.take(_ONLY_OURS)
    base = None if wants_arviz else standing()
    if method is None and base is None and not options:
        return invocation.run(Call(None, invocation.origin()))
    options |= invocation.take(["circular"]) if method or base else {}
    settings = settings_for(method, options, base)
    return _run_ours(invocation, settings, options, passed_on, uses_hook=True)


def run_summary(
    invocation: Invocation, *, other_interval: str | None, has_interval: bool
) -> object:
    """Run ArviZ's `summary`. `other_interval` is the argument that asks for an ETI, if any."""
    method = invocation.given.pop("hdi_method", None)
    options = invocation.take([*_ONLY_OURS, "circular"])
    if other_interval and (method or options):
        raise ValueError(
            f"{other_interval} gives equal-tailed intervals, so it does not go with "
            f"{listing(['hdi_method'] if method else options)}; leave out one of them."
        )
    settings = settings_for(method, options, standing(), "hdi_method")
    if settings is None:
        return invocation.run(Call(None, invocation.origin()))
    return _run_ours(invocation, settings, options, (), has_interval and not other_interval)


def run_plot(
    invocation: Invocation, shows_hdi: Callable[[Invocation], bool], origin: Origin | None = None
) -> object:
    """Run one of ArviZ's plots. `shows_hdi` tells whether its arguments have it compute an HDI."""
    call = Call(standing(), origin or invocation.origin())
    if call.settings is None:
        return invocation.run(call)
    with invocation.hooks.held():
        result = invocation.run(call)
    if not call.reached_hook and shows_hdi(invocation):
        raise missing_hook(f"its {invocation.function.__name__} does not go through the hook")
    return result


def plots(**shows_hdi: Callable[[Invocation], bool]) -> dict[str, Callable[[Invocation], object]]:
    """Return a handler for each plot of these names."""
    return {name: functools.partial(run_plot, shows_hdi=each) for name, each in shows_hdi.items()}


def is_ours(method: object) -> bool:
    """Tell whether a method is one of this package's."""
    return isinstance(method, str) and method in METHODS


def _run_ours(
    invocation: Invocation,
    settings: Settings | None,
    options: dict[str, Any],
    passed_on: Collection[str],
    uses_hook: bool,
) -> object:
    refuse_weights(invocation.take(WEIGHTS))
    _respell_prob(invocation)
    for name in invocation.given:
        if name not in invocation.parameters and name not in passed_on:
            choices = dict.fromkeys([*invocation.parameters, *_ONLY_OURS, "circular"])
            raise TypeError(unknown("keyword", name, choices))
    call = Call(settings, invocation.origin(), invocation.function.__name__)
    call.origin.check_names(options.get("bounds"), options.get("circular"))
    # A wrapper that was imported by name outlives `unregister`.
    with invocation.hooks.held():
        result = invocation.run(call)
    if uses_hook and not call.reached_hook:
        raise missing_hook(f"its {call.function} does not go through the hook")
    return result


def _respell_prob(invocation: Invocation) -> None:
    """Accept each spelling of the probability, as the rest of this package does."""
    own = next(name for name in PROB_SPELLINGS if name in invocation.parameters)
    if (prob := one_prob(invocation.take(PROB_SPELLINGS), own)) is not None:
        invocation.given[own] = prob
