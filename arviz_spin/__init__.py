"""Accurate highest density intervals for ArviZ and PyMC."""

import importlib
from typing import TYPE_CHECKING, Any

from arviz_spin.errors import SpinWarning
from arviz_spin.intervals import eti, hdi, hdi_mcse
from arviz_spin.summary import summary

if TYPE_CHECKING:
    from arviz_spin.adapters.files import read_draws
    from arviz_spin.adapters.pymc_bounds import bounds_from_model
    from arviz_spin.multimodal import hdr
    from arviz_spin.plots.band import plot_band
    from arviz_spin.plots.forest import plot_forest
    from arviz_spin.plots.weights import plot_weights
    from arviz_spin.plugin import register, unregister, use
    from arviz_spin.weights import spin

__version__ = "0.1.0"

__all__ = [
    "SpinWarning",
    "bounds_from_model",
    "eti",
    "hdi",
    "hdi_mcse",
    "hdr",
    "plot_band",
    "plot_forest",
    "plot_weights",
    "read_draws",
    "register",
    "spin",
    "summary",
    "unregister",
    "use",
]

_ON_FIRST_USE = {
    "bounds_from_model": "adapters.pymc_bounds",
    "hdr": "multimodal",
    "plot_band": "plots.band",
    "plot_forest": "plots.forest",
    "plot_weights": "plots.weights",
    "read_draws": "adapters.files",
    "register": "plugin",
    "spin": "weights",
    "unregister": "plugin",
    "use": "plugin",
}


def __getattr__(name: str) -> Any:
    if name not in _ON_FIRST_USE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_ON_FIRST_USE[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
