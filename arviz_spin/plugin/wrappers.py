"""The parts of wrapping ArviZ's public functions that both generations share."""

import functools
import inspect
from collections.abc import Callable, Collection
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from arviz_spin.api.keywords import PROB_SPELLINGS, one_prob
from arviz_spin.errors import listing, unknown
from arviz_spin.plugin.call import UNDER_WAY, Call, is_taken_over, open_block
from arviz_spin.plugin.hooks import Hooks, find, missing_hook
from arviz_spin.plugin.origin import Origin
from arviz_spin.plugin.settings import KEYWORDS, WEIGHTS, Layer, Settings, is_ours, settings_for

# ArviZ's hdi has the others itself, and hands them down to the hook.
_ONLY_OURS = tuple(name for name in KEYWORDS if name not in ("method", "skipna", "circular"))


@dataclass
class Invocation:
    """One of ArviZ's functions, and the arguments that were given to it, all by name."""

    function: Callable
    parameters: dict[str, inspect.Parameter]
    given: dict[str, Any]
    hooks: Hooks

    def __getitem__(self, name: str) -> Any:
        """Return an argument, or its default; None if the function has no such parameter."""
        default = self.parameters[name].default if name in self.parameters else None
        return self.given.get(name, None if default is inspect.Parameter.empty else default)

    @property
    def data(self) -> Any:
        """Return the first argument."""
        return self[next(iter(self.parameters))]

    @functools.cached_property
    def origin(self) -> Origin:
        """Describe the draws. The outermost call knows them best."""
        if (outer := UNDER_WAY.get()) is None:
            return Origin.within_callers(self.data, self["group"], self["transform"])
        if isinstance(self.data, np.ndarray):
            return Origin.within_callers(self.data, transform=outer.origin.transform)
        return outer.origin

    def run_interval(self, kind: str, *, wants_arviz: bool, passed_on: Collection[str]) -> object:
        """Run ArviZ's `hdi` or `eti`, which takes the keywords `passed_on` beside its own."""
        method = self.given.pop("method") if is_ours(self["method"]) else None
        block = open_block()
        if wants_arviz or not (method or is_taken_over(kind)):
            block = None
        keywords = self._take([*_ONLY_OURS, "circular"] if method or block else _ONLY_OURS)
        if settings := settings_for(method, keywords, block):
            self._check(keywords, passed_on)
            settings = replace(settings, ci_kind=kind)
        return self.run(settings, lambda _: True)

    def run_summary(self, *, eti_argument: str | None, has_interval: bool) -> object:
        """Run ArviZ's `summary`. `eti_argument` words the one that asks for an ETI, if any."""
        method = self.given.pop("hdi_method", None)
        keywords = self._take([*_ONLY_OURS, "circular"])
        is_left_to_arviz = eti_argument and not is_taken_over("eti")
        if is_left_to_arviz and (method or keywords):
            raise ValueError(
                f"{eti_argument} gives equal-tailed intervals, so it does not go with "
                f"{listing(['hdi_method'] if method else keywords)}; leave out one of them. "
                'Our equal-tailed intervals come from arviz_spin.summary(..., ci_kind="eti").'
            )
        if settings := settings_for(method, keywords, open_block(), "hdi_method"):
            self._check(keywords, ())
        return self.run(settings, lambda _: has_interval and not is_left_to_arviz)

    def run(self, settings: Settings | None, needs_hook: Callable[["Invocation"], bool]) -> object:
        """Run the function, and refuse its result if it `needs_hook` but did not get there."""
        call = Call(settings, self.origin, self.function.__name__)
        # A wrapper that was imported by name outlives `unregister`.
        with self.hooks if settings else nullcontext():
            result = call.run(self.function, **self.given)
        if settings and not call.reached_hook and needs_hook(self):
            raise missing_hook(f"its {call.name} does not go through the hook")
        return result

    def _take(self, names: Collection[str]) -> dict[str, Any]:
        """Remove keywords that are not for ArviZ, and return them."""
        return {name: self.given.pop(name) for name in names if name in self.given}

    def _check(self, keywords: dict[str, Any], passed_on: Collection[str]) -> None:
        """Check the other arguments of a call that is ours, and accept any spelling of `prob`."""
        Layer().updated(self._take(WEIGHTS))  # refuses them
        spelling = next(name for name in PROB_SPELLINGS if name in self.parameters)
        if (prob := one_prob(self._take(PROB_SPELLINGS), spelling)) is not None:
            self.given[spelling] = prob
        for name in self.given:
            if name not in self.parameters and name not in passed_on:
                choices = dict.fromkeys([*self.parameters, *_ONLY_OURS, "circular"])
                raise TypeError(unknown("keyword", name, choices))
        self.origin.check_names(keywords)


def intercept(hooks: Hooks, **handlers: Callable[[Invocation], object]) -> None:
    """Send each call of ArviZ's functions of these names to its handler."""
    for name, handler in handlers.items():
        hooks.replace("arviz", name, functools.partial(_intercepted, hooks, handler))


def plot(shows_hdi: Callable[[Invocation], bool]) -> Callable[[Invocation], object]:
    """Return the handler of a plot. `shows_hdi` tells whether its arguments ask for an HDI."""
    return lambda invocation: invocation.run(open_block(), shows_hdi)


def probe(name: str, draw: object, **keywords: object) -> None:
    """Make sure that ArviZ's `hdi` or `eti` would give our interval. One draw computes nothing."""
    call = Call(Settings(ci_kind=name), Origin(), name)
    call.run(find("arviz", name).__wrapped__, draw, 0.5, **keywords)
    if not call.reached_hook:
        raise missing_hook(f"its {name} does not go through the hook")


def _intercepted(hooks: Hooks, handler: Callable, function: Callable) -> Callable:
    signature = inspect.signature(function).parameters.values()
    parameters = {p.name: p for p in signature if p.kind is not p.VAR_KEYWORD}
    positional = [p.name for p in signature if p.kind < p.VAR_POSITIONAL]

    @functools.wraps(function)
    def wrapper(*args: object, **keywords: object) -> object:
        named = dict(zip(positional, args, strict=False))
        if len(named) < len(args) or named.keys() & keywords:
            return function(*args, **keywords)  # for Python's own error
        return handler(Invocation(function, parameters, named | keywords, hooks))

    return wrapper
