"""The blocks that are open, and the call to ArviZ that is under way."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from arviz_spin.adapters.marks import carries_weights
from arviz_spin.notes import collected, pass_on, warn
from arviz_spin.plugin.origin import Origin
from arviz_spin.plugin.settings import Settings

# The open `use` blocks, innermost last. Like ArviZ's rcParams, they hold for the whole process.
BLOCKS: list[Settings] = []

# The innermost wrapped call. One call's keywords must not reach another thread.
UNDER_WAY: ContextVar["Call | None"] = ContextVar("arviz_spin_call", default=None)

_WEIGHTED = (
    "These draws are weighted, and ArviZ leaves the weights out of its means, points and "
    "densities. Use arviz_spin.hdi, arviz_spin.summary or arviz_spin.plot_forest."
)


@dataclass
class Call:
    """One call to ArviZ. Without settings it gets ArviZ's own intervals."""

    settings: Settings | None
    origin: Origin
    name: str | None = None
    reached_hook: bool = False

    def run(self, function: Callable, /, *args: Any, **keywords: Any) -> Any:
        """Run a function while the hooks see this call, and give each warning once at its end."""
        outer, token = UNDER_WAY.get(), UNDER_WAY.set(self)
        try:
            with collected() as notes:
                result = function(*args, **keywords)
                if self.settings and self.reached_hook and self.origin.is_weighted:
                    warn(_WEIGHTED)
        finally:
            UNDER_WAY.reset(token)
        if outer:
            outer.reached_hook |= self.reached_hook
        pass_on(notes)
        return result

    def takes_over(self, prob: float, n_draws: int, *draws: Any) -> Settings | None:
        """Return the settings that a hook estimates with, or None if it leaves that to ArviZ.

        At 100%, and of a single draw, every method gives the range.
        """
        self.reached_hook = True
        if self.settings is None or prob == 1 or n_draws < 2:
            return None
        if any(map(carries_weights, draws)):
            warn(_WEIGHTED)
        if has_times := any(variable.dtype.kind in "mM" for variable in draws):
            warn("Dates and durations get ArviZ's own intervals; convert them to numbers for ours.")
        return None if has_times else self.settings


def open_block() -> Settings | None:
    """Return the settings of the innermost `use` block, if there is one."""
    return next(iter(BLOCKS[-1:]), None)


def is_taken_over(kind: str) -> bool:
    """Tell whether the innermost block, if any, makes intervals of this kind ours."""
    block = open_block()
    return block is not None and kind in ("hdi", block.ci_kind)


def current() -> Call:
    """Return the call that a hook serves, even if it came past no wrapper."""
    return UNDER_WAY.get() or Call(open_block(), Origin.within_callers())
