"""Draws in files: netCDF, zarr, CmdStan CSV and plain tables."""

from arviz_spin.files.reader import read_draws as read_draws
