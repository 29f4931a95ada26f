"""The objects that samplers return, as groups of draws."""

import os
from dataclasses import replace
from typing import Any

import xarray as xr

from arviz_spin.adapters import inputs
from arviz_spin.adapters.fit import Fit
from arviz_spin.files.chains import join_files
from arviz_spin.files.reader import open_files
from arviz_spin.models.numpyro import NumPyroModel


def read(data: Any, method: str, **keywords: Any) -> Fit:
    """Do as `as_fit`, and also take a NumPyro ``MCMC`` or cmdstanpy's ``CmdStanMCMC``."""
    if (library := inputs.sampler_library(data)) == "numpyro":
        sampler = NumPyroModel(data)
        return replace(inputs.as_fit(sampler.groups(), **keywords), sampler=sampler)
    if library == "cmdstanpy":
        group = keywords.get("group") or "posterior"
        data = {group: _read_stan_files(data, group, method)}
    return inputs.as_fit(data, **keywords)


def _read_stan_files(fit: Any, group: str, method: str) -> xr.Dataset:
    run = fit if hasattr(fit, "csv_files") else fit.runset  # before cmdstanpy 2.0
    if gone := [path for path in run.csv_files if not os.path.exists(path)]:
        raise FileNotFoundError(
            f"{gone[0]}: this fit's file is gone. Keep such files with `save_csvfiles`, or pass "
            "`fit.draws_xr()`."
        )
    diagnostics = [path for path in run.diagnostic_files or () if path and os.path.exists(path)]
    with open_files([*run.csv_files, *diagnostics], group, method=method) as files:
        return join_files(files).load()
