"""Accurate highest density intervals for ArviZ and PyMC."""

from arviz_spin.errors import SpinWarning

__version__ = "0.1.0"

__all__ = ["SpinWarning"]
