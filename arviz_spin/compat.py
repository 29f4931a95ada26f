"""What differs between ArviZ 0.23 and 1.x, outside the plugin. ArviZ is imported on first use."""

import importlib
import importlib.metadata
from functools import cache
from types import ModuleType
from typing import Any

import xarray as xr


@cache
def is_legacy() -> bool:
    """Tell whether the installed ArviZ is from before 1.0."""
    return importlib.metadata.version("arviz").startswith("0.")


def default_prob() -> float:
    """Return the probability that ArviZ would use now."""
    return _base().rcParams["stats.ci_prob"]


def default_labeller() -> Any:
    """Return ArviZ's plain labeller, which writes ``theta[Choate]``."""
    return importlib.import_module(f"{_base().__name__}.labels").BaseLabeller()


def example_fit() -> Any:
    """Load the eight-schools fit that ships with ArviZ."""
    return _base().load_arviz_data("centered_eight")


def diagnose(draws: xr.DataArray) -> xr.DataArray:
    """Return ArviZ's convergence diagnostics along the dimension ``metric``."""
    # az.summary is the one public route to all five: az.mcse(method="sd") fails on 0.23.
    stats = importlib.import_module("arviz" if is_legacy() else "arviz_stats")
    table = stats.summary(
        draws.to_dataset(name="x"), kind="diagnostics", fmt="xarray", round_to="none"
    )["x"]
    return table if is_legacy() else table.rename(summary="metric")


def _base() -> ModuleType:
    return importlib.import_module("arviz" if is_legacy() else "arviz_base")
