"""From the command's arguments to its table and plot."""

import argparse
import logging
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import pandas as pd
import xarray as xr

import arviz_spin
from arviz_spin import compat
from arviz_spin.adapters import marks
from arviz_spin.adapters.inputs import as_dataset, pick_group
from arviz_spin.adapters.selection import SAMPLE_DIMS, chosen_names, pick_variables
from arviz_spin.cli import arguments, gradients, keywords, output
from arviz_spin.cli.messages import describe, tell
from arviz_spin.errors import SpinWarning, listing
from arviz_spin.files.burn_in import drop_start, warn_of_far_start
from arviz_spin.files.chains import join_files
from arviz_spin.files.contents import Contents
from arviz_spin.files.reader import open_files
from arviz_spin.notes import warn

# As a shell reports SIGINT and SIGPIPE.
_INTERRUPTED, _PIPE_CLOSED = 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    status = 0
    try:
        args = arguments.parse(argv)
        with _only_our_warnings() as caught:
            frame, notes = _summarise(args)
            try:
                output.write_table(frame, args.format, args.output)
            except BrokenPipeError:
                status = _PIPE_CLOSED
        for note in notes:
            tell("note", note)
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            tell("warning", message)
        if not args.files:
            tell("note", "no FILE given, so this is ArviZ's non-centred eight-schools example")
    except SystemExit as stop:
        return int(stop.code or 0)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except Exception as error:
        tell("error", describe(error))
        return 1
    return status


@contextmanager
def _only_our_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Collect ours, and silence what libraries tell programmers: it is of no use at a prompt."""
    with warnings.catch_warnings(record=True, action="ignore") as caught:
        warnings.simplefilter("always", SpinWarning)
        logging.disable(logging.WARNING)
        try:
            yield caught
        finally:
            logging.disable(logging.NOTSET)


def _summarise(args: argparse.Namespace) -> tuple[pd.DataFrame, list[str]]:
    """Return the table, and what the user should know of how it was made."""
    output.check_targets(args.output, args.plot, args.files)
    with _open(args) as files:
        whole = join_files(files)
        if math.prod(whole.sizes.get(dim, 1) for dim in SAMPLE_DIMS) < 2:
            where = args.files[0] if args.files else "the example"
            raise ValueError(f"{where}: fewer than 2 draws in the group {args.group!r}.")
        draws, options = keywords.translate(args, whole)
        chosen = pick_variables(draws, chosen_names(draws, options["var_names"], None))
        fit: Any = draws
        if args.method == "gradient":
            fit = {"posterior": draws, "sample_stats": gradients.stored(files, args)}
        # The plot comes first, so that one with too many rows is refused before the long work.
        if args.plot:
            output.write_plot(args.plot, fit, method=args.method, **keywords.for_plot(options))
        frame = arviz_spin.summary(fit, hdi_method=args.method, **options)
        if args.files and args.group == "posterior" and args.burn_in != 0:
            warn_of_far_start(chosen, _named_weights(args, draws))
        notes = list(
            _notes(args, draws, [name for name in chosen if name not in (options["bounds"] or ())])
        )
    if blank := list(frame.index[frame.filter(like=args.method).isna().any(axis=1)]):
        advice = "fewer than 2 are left" if args.skipna else "--skipna uses the others"
        warn("No interval for {names}: draws are missing, and {advice}.", blank, advice=advice)
    return frame, notes


def _named_weights(args: argparse.Namespace, draws: xr.Dataset) -> xr.DataArray | None:
    if not (name := args.weights or args.log_weights):
        return None
    weights = draws[name].copy(deep=False)
    marks.set_role(weights, marks.WEIGHTS if args.weights else marks.LOG_WEIGHTS)
    return weights


def _notes(args: argparse.Namespace, draws: xr.Dataset, unbounded: list) -> Iterator[str]:
    """Say which weights were used, and which bounds came with the files."""
    if name := args.weights or args.log_weights:
        yield f"the draws are weighted by {name!r}"
    elif not args.no_weights and (
        found := marks.with_role(draws, marks.WEIGHTS, marks.LOG_WEIGHTS)
    ):
        yield f"the draws are weighted by {listing(found)}; --no-weights counts every row once"
    if ranged := [name for name in unbounded if marks.bounds(draws.variables[name])]:
        yield f"the bounds of {listing(ranged)} are those of the .ranges file"


def _open(args: argparse.Namespace) -> AbstractContextManager[list[Contents]]:
    if not args.files:
        example = as_dataset(
            pick_group(compat.base().load_arviz_data("non_centered_eight"), args.group)[0]
        )
        return nullcontext([drop_start(Contents(example, "the example"), args.burn_in)])
    weights = args.weights or args.log_weights
    return open_files(args.files, args.group, args.encoding, args.decimal, args.burn_in, weights)
