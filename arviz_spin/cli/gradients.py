"""The gradients that files hold, for ``--method gradient``."""

import argparse

import xarray as xr

from arviz_spin.adapters.gradients import STORED
from arviz_spin.adapters.marks import DOUBT, DRAWN
from arviz_spin.files.chains import join_files
from arviz_spin.files.reader import open_draws
from arviz_spin.notes import collected

_DIVERGENCES = "diverging"
_ADVICE = (
    "Call arviz_spin.add_gradients(fit, model) before saving the fit, or sample with nutpie's "
    "store_unconstrained=True and store_gradient=True; or else pass --method smooth."
)


def stored(args: argparse.Namespace) -> xr.Dataset:
    """Read the gradients and divergences of all files, laid out as their draws are."""
    if args.group != "posterior":
        raise ValueError(
            f"--method gradient is for the posterior; for {args.group!r} pass --method smooth."
        )
    if not args.files:
        raise ValueError(f"The example holds no gradients. {_ADVICE}")
    parts = [_of_file(path, args) for path in args.files]
    stats = join_files(parts).load()
    if DRAWN in stats.coords:
        stats = stats[list(STORED)]  # The padding would count as divergences.
        stats["gradient"].attrs[DOUBT] = "the chains differ in length"
    for part in parts:
        if DOUBT in part["gradient"].attrs:
            stats["gradient"].attrs[DOUBT] = part["gradient"].attrs[DOUBT]
    return stats


def _of_file(path: str, args: argparse.Namespace) -> xr.Dataset:
    options = {name: getattr(args, name) for name in ("encoding", "decimal", "burn_in")}
    try:
        # Whatever there is to say of the file was said when its draws were read.
        with collected(), open_draws([path], group="sample_stats", **options) as stats:
            if set(STORED) <= set(stats):
                return stats[[name for name in (*STORED, _DIVERGENCES) if name in stats]].load()
    except ValueError as error:
        if "Unknown group" not in str(error):
            raise
    raise ValueError(f"{path}: holds no gradients. {_ADVICE}")
