"""Pickles of `spin`'s result from release 0.2 name this module."""

from arviz_spin.api.one_scalar import SpinResult as SpinResult
