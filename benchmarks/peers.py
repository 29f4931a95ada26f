"""The estimators that ours are set beside. Each takes one row of draws for each replication."""

import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import arviz as az
import numpy as np
import xarray as xr

_SPI = """
args <- commandArgs(TRUE)
size <- as.integer(args[2:3])
draws <- matrix(readBin(args[1], "double", prod(size)), nrow = size[1])
spi <- function(x) {
  found <- tryCatch(bayestestR::spi(x, ci = as.numeric(args[4]), verbose = FALSE), error = identity)
  if (inherits(found, "error")) c(NA, NA) else c(found$CI_low, found$CI_high)
}
invisible(spi(draws[, 1]))
seconds <- system.time(ends <- apply(draws, 2, spi))[["elapsed"]]
writeBin(c(seconds, as.double(ends)), args[1])
"""


def arviz_hdi(draws: np.ndarray, prob: float) -> np.ndarray:
    """Call the installed ``az.hdi``."""
    dataset = xr.Dataset({"x": (("chain", "replication", "draw"), draws[None])})
    return az.hdi(dataset, prob)["x"].values


@cache
def has_bayestestr() -> bool:
    check = ["Rscript", "-e", "library(bayestestR); library(quadprog)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(check, capture_output=True).returncode
    )


def bayestestr_spi(draws: np.ndarray, prob: float) -> tuple[np.ndarray, float]:
    """Return R's ends, NaN where it fails, and the seconds that it took once warm."""
    with tempfile.TemporaryDirectory() as folder:
        script, data = Path(folder, "spi.R"), Path(folder, "draws")
        script.write_text(_SPI)
        np.ascontiguousarray(draws, float).tofile(data)
        sizes = map(str, draws.shape[::-1])
        subprocess.run(
            ["Rscript", script, data, *sizes, str(prob)], check=True, capture_output=True
        )
        found = np.fromfile(data)
    return found[1:].reshape(-1, 2), float(found[0])
