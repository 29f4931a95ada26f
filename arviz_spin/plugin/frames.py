"""All that the plugin reads from the frames of ArviZ's functions that are under way.

A function that was imported by name before the plugin was turned on has no wrapper, and nor have
ArviZ's private helpers. Only their local variables tell what they were asked for.
"""

import sys
import traceback
from types import FrameType
from typing import Any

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


def arguments(*names: str) -> dict[str, list[Any]]:
    """List what ArviZ's public functions were given for these parameters, innermost first."""
    callers = _callers("arviz.stats", "arviz.plots", "arviz_stats", "arviz_plots.plots")
    scopes = [frame.f_locals for _, frame in callers]
    return {name: [s[name] for s in scopes if s.get(name) is not None] for name in names}


def plots_keep_names() -> bool:
    """Tell whether the plots under way on ArviZ 1.x, if any, call each variable by its name."""
    return all(module in _KEEP_NAMES for module, _ in _callers("arviz_plots.plots"))


def summary_arguments() -> dict[str, Any]:
    """Return the arguments of the innermost `summary` of ArviZ 1.x; none outside of one."""
    frames = (frame for module, frame in _callers("arviz_stats") if module == "summary")
    return next((frame.f_locals for frame in frames if frame.f_code.co_name == "summary"), {})


def caller_and_its_interval() -> tuple[str, Any]:
    """Name the function of ArviZ 0.x that called a hook, and give the HDI that it has computed."""
    frame = sys._getframe(2)
    return frame.f_code.co_name, frame.f_locals.get("hdi_", ())


def _callers(*packages: str) -> list[tuple[str, FrameType]]:
    """List the frames in these packages' own modules, innermost first, with the module's name."""
    frames = (frame for frame, _line in traceback.walk_stack(sys._getframe(1)))
    paths = ((frame.f_globals.get("__name__", "").rpartition("."), frame) for frame in frames)
    return [(module, frame) for (package, _, module), frame in paths if package in packages]
