"""Draws in files: netCDF, zarr, CmdStan CSV and plain tables."""

from arviz_spin.adapters.files.reader import read_draws

__all__ = ["read_draws"]
