"""Draws in files: netCDF, zarr, CmdStan CSV and plain tables."""
