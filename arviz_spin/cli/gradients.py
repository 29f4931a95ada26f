"""The gradients that files hold, for ``--method gradient``."""

import argparse
from collections.abc import Sequence

import xarray as xr

from arviz_spin.adapters import marks
from arviz_spin.adapters.marks import POSITION, SCORE
from arviz_spin.files.burn_in import drop_start
from arviz_spin.files.chains import join_files
from arviz_spin.files.contents import Contents

STORED = POSITION, SCORE
_ADVICE = (
    "Call arviz_spin.add_gradients(fit, model) before saving the fit, or sample with nutpie's "
    "store_unconstrained=True and store_gradient=True; or else pass --method smooth."
)


def stored(files: Sequence[Contents], args: argparse.Namespace) -> xr.Dataset:
    """Join the gradients and divergences of all files, laid out as their draws are."""
    if args.group != "posterior":
        raise ValueError(
            f"--method gradient is for the posterior; for {args.group!r} pass --method smooth."
        )
    if not args.files:
        raise ValueError(f"The example holds no gradients. {_ADVICE}")
    parts = []
    for path, file in zip(args.files, files, strict=True):
        if (stats := file.sample_stats) is None or not set(STORED) <= set(stats):
            raise ValueError(f"{path}: holds no gradients. {_ADVICE}")
        stats = stats[[name for name in (*STORED, "diverging") if name in stats]]
        parts.append(drop_start(Contents(stats, file.source), args.burn_in))
    joined = join_files(parts).load()
    if marks.DRAWN in joined.coords:
        joined = joined[list(STORED)]  # The padding would count as divergences.
        marks.set_fallback_reason(joined["gradient"], "the chains differ in length")
    for part in parts:
        marks.set_fallback_reason(joined["gradient"], marks.fallback_reason(part.draws["gradient"]))
    return joined
