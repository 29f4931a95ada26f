"""What differs between ArviZ 0.x and 1.x, outside the plugin. ArviZ is imported on first use."""

import importlib
import importlib.metadata
from collections.abc import Hashable, Sequence
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING

import xarray as xr

# Before xarray 2024.10 there is no such class, and so nothing is an instance of it.
if TYPE_CHECKING or hasattr(xr, "DataTree"):
    from xarray import DataTree as DataTree
else:
    DataTree = type("DataTree", (), {})


@cache
def is_legacy() -> bool:
    """Tell whether the installed ArviZ is from before 1.0."""
    return importlib.metadata.version("arviz").startswith("0.")


def default_prob() -> float:
    """Return the probability that ArviZ would use now."""
    return base().rcParams["stats.ci_prob"]


def sample_dims() -> Sequence[Hashable]:
    """Return the dimensions that ArviZ is set to pool; none before 1.0, which has no setting."""
    return () if is_legacy() else base().rcParams["data.sample_dims"]


def diagnose(draws: xr.DataArray) -> xr.DataArray:
    """Return ArviZ's convergence diagnostics along the dimension ``metric``."""
    # az.summary is the one public route to all five: az.mcse(method="sd") fails on 0.23.
    stats = importlib.import_module("arviz" if is_legacy() else "arviz_stats")
    table = stats.summary(
        draws.to_dataset(name="x"), kind="diagnostics", fmt="xarray", round_to="none"
    )["x"]
    return table if is_legacy() else table.rename(summary="metric")


def base() -> ModuleType:
    """Return the module that has ArviZ's settings, labellers and examples."""
    return importlib.import_module("arviz" if is_legacy() else "arviz_base")
