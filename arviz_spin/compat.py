"""What differs between ArviZ 0.x and 1.x, outside the plugin. ArviZ is imported on first use."""

import importlib
import importlib.metadata
import logging
import threading
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING, Any

import xarray as xr

# Before xarray 2024.10 there is no such class, and so nothing is an instance of it.
if TYPE_CHECKING or hasattr(xr, "DataTree"):
    from xarray import DataTree as DataTree
else:
    DataTree = type("DataTree", (), {})

# Held while ArviZ's settings or logger are changed for a call.
_ARVIZ_STATE = threading.Lock()

_version = cache(importlib.metadata.version)


def is_legacy() -> bool:
    """Tell whether the installed ArviZ is from before 1.0."""
    return _version("arviz").startswith("0.")


def default_prob() -> float:
    """Return the probability that ArviZ would use now."""
    return base().rcParams["stats.ci_prob"]


def sample_dims() -> Sequence[Hashable]:
    """Return the dimensions that ArviZ is set to pool; none before 1.0, which has no setting."""
    return () if is_legacy() else base().rcParams["data.sample_dims"]


def diagnostics_version() -> str:
    """Return the version of the package that holds ArviZ's diagnostics."""
    return _version("arviz" if is_legacy() else "arviz-stats")


def diagnostics_settings() -> dict[str, Any]:
    """Return the `rcParams` that ArviZ's diagnostics would read now."""
    names = () if is_legacy() else ("stats.ci_prob", "stats.module")
    values = {name: base().rcParams[name] for name in names if name in base().rcParams}
    # Our own hook leaves the diagnostics to the module that it stands in front of.
    return {name: getattr(value, "displaced", value) for name, value in values.items()}


def has_one_pass_variance() -> bool:
    """Tell whether ArviZ now uses the compiled variance that it had before 1.0."""
    return is_legacy() and bool(base().Numba.numba_flag)


def diagnose(draws: xr.DataArray, settings: dict[str, Any]) -> xr.DataArray:
    """Return ArviZ's convergence diagnostics along the dimension ``metric``, with no log lines.

    The `diagnostics_settings` are the caller's, which a dask worker would not have.
    """
    # az.summary is the one public route to all five: az.mcse(method="sd") fails on 0.23.
    stats = importlib.import_module("arviz" if is_legacy() else "arviz_stats")
    dims = {} if is_legacy() else {"sample_dims": ["chain", "draw"]}
    with _ARVIZ_STATE, _silence():
        is_set = settings == diagnostics_settings()
        with nullcontext() if is_set else base().rc_context(settings):
            table = stats.summary(
                draws.to_dataset(name="x"),
                kind="diagnostics",
                fmt="xarray",
                round_to="none",
                **dims,
            )["x"]
    return table if is_legacy() else table.rename(summary="metric")


@contextmanager
def _silence() -> Iterator[None]:
    # Before 1.0, ArviZ's logger is unknown to `logging`, and so deaf to `logging.disable`.
    logger = base()._log if is_legacy() else logging.getLogger("arviz_stats.base.stats_utils")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


def base() -> ModuleType:
    """Return the module that has ArviZ's settings, labellers and examples."""
    return importlib.import_module("arviz" if is_legacy() else "arviz_base")
