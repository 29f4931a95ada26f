"""From the command's files to the groups of one fit."""

import argparse
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress

import xarray as xr

from arviz_spin import compat
from arviz_spin.adapters import inputs, marks
from arviz_spin.adapters.selection import SAMPLE_DIMS
from arviz_spin.errors import NoGradientsError
from arviz_spin.files.burn_in import drop_start
from arviz_spin.files.chains import join_files
from arviz_spin.files.contents import Contents
from arviz_spin.files.reader import open_files

_ADVICE = (
    "Call arviz_spin.add_gradients(fit, model) before saving the fit, or sample in PyMC 6 with "
    'pm.sample(nuts_sampler="nutpie", nuts={"store_gradient": True}, '
    'idata_kwargs={"include_transformed": True})'
    "; or else pass --method smooth."
)
_ADVICE_FOR_STAN = (
    "Sample with CmdStan's `output diagnostic_file=FILE` or cmdstanpy's save_diagnostics=True, and "
    "pass the diagnostic files too, or keep them beside the output; or else pass --method smooth."
)


@contextmanager
def open_fit(args: argparse.Namespace) -> Iterator[dict[str, xr.Dataset]]:
    """Yield the chosen group as "posterior", with "sample_stats" if the method needs them."""
    weights = args.weights or args.log_weights
    method = args.method if args.method in ("gradient", "auto") else None
    options = args.group, args.encoding, args.decimal, args.burn_in, weights, method
    with (
        open_files(args.files, *options)
        if args.files
        else nullcontext([_example(args.group, args.burn_in)])
    ) as files:
        fit = {"posterior": join_files(files)}
        if math.prod(fit["posterior"].sizes.get(dim, 1) for dim in SAMPLE_DIMS) < 2:
            where = args.files[0] if args.files else "the example"
            raise ValueError(f"{where}: fewer than 2 draws in the group {args.group!r}.")
        if method and marks.STAN_SCORE not in fit["posterior"].coords:
            with suppress(NoGradientsError) if method == "auto" else nullcontext():
                fit["sample_stats"] = _gradients(files, args)
        yield fit


def _example(group: str, burn_in: float | None) -> Contents:
    draws, _ = inputs.pick_group(compat.base().load_arviz_data("non_centered_eight"), group)
    return drop_start(Contents(inputs.as_dataset(draws), "the example"), burn_in)


def _gradients(files: Sequence[Contents], args: argparse.Namespace) -> xr.Dataset:
    """Join the gradients and divergences of all files, laid out as their draws are."""
    if args.group != "posterior":
        raise NoGradientsError(
            f"--method gradient is for the posterior; for {args.group!r} pass --method smooth."
        )
    if not args.files:
        raise NoGradientsError(f"The example holds no gradients. {_ADVICE}")
    parts, pair = [], [marks.POSITION, marks.SCORE]
    for path, file in zip(args.files, files, strict=True):
        if (stats := file.sample_stats) is None or not set(pair) <= set(stats):
            advice = _ADVICE_FOR_STAN if file.settings else _ADVICE
            raise NoGradientsError(f"{path}: holds no gradients. {advice}")
        stats = stats[[name for name in (*pair, "diverging") if name in stats]]
        parts.append(drop_start(Contents(stats, file.source), args.burn_in))
    joined = join_files(parts).load()
    if marks.DRAWN in joined.coords:
        joined = joined[pair]  # The padding would count as divergences.
        marks.set_fallback_reason(joined[marks.SCORE], "the chains differ in length")
    for part in parts:
        reason = marks.fallback_reason(part.draws[marks.SCORE])
        marks.set_fallback_reason(joined[marks.SCORE], reason)
    return joined
