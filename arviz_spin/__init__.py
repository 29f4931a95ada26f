"""Posterior summaries with less Monte Carlo error, for ArviZ, PyMC, Stan and NumPyro."""

from typing import TYPE_CHECKING

from arviz_spin.api import keywords
from arviz_spin.api.intervals import eti, hdi, hdi_mcse
from arviz_spin.api.multimodal import hdr
from arviz_spin.api.one_scalar import spin
from arviz_spin.api.quantiles import quantile
from arviz_spin.api.stored_gradients import add_gradients
from arviz_spin.api.summary import summary
from arviz_spin.errors import SpinWarning
from arviz_spin.files.reader import read_draws
from arviz_spin.models.pymc.model import bounds_from_model
from arviz_spin.plots.band import plot_band
from arviz_spin.plots.forest.plot import plot_forest
from arviz_spin.plots.weights import plot_weights
from arviz_spin.plugin import register, unregister, use

__version__ = "0.3.0"

__all__ = [
    "SpinWarning",
    "add_gradients",
    "bounds_from_model",
    "eti",
    "hdi",
    "hdi_mcse",
    "hdr",
    "plot_band",
    "plot_forest",
    "plot_weights",
    "quantile",
    "read_draws",
    "register",
    "spin",
    "summary",
    "unregister",
    "use",
]

if not TYPE_CHECKING:  # which would let any misspelt name pass

    def __getattr__(name: str) -> object:
        message = f"module {__name__!r} has no attribute {name!r}.{keywords.hint_for(name)}"
        raise AttributeError(message)
