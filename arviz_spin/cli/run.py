"""From the command's arguments to its table and plot."""

import argparse
import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import pandas as pd

from arviz_spin import summary
from arviz_spin.cli import arguments, keywords, output
from arviz_spin.cli.messages import describe, tell
from arviz_spin.cli.reading import open_fit
from arviz_spin.errors import SpinWarning
from arviz_spin.files.burn_in import warn_of_far_start
from arviz_spin.notes import warn

# As a shell reports SIGINT and SIGPIPE.
_INTERRUPTED, _PIPE_CLOSED = 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    status = 0
    try:
        args = arguments.parse(argv)
        with _only_our_warnings() as caught:
            frame, remarks = _summarise(args)
            try:
                output.write_table(frame, args.format, args.output)
            except BrokenPipeError:
                status = _PIPE_CLOSED
        for remark in remarks:
            tell("note", remark)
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
    with open_fit(args) as fit:
        fit["posterior"], chosen, options = keywords.translate(args, fit["posterior"])
        # The plot comes first, so that one with too many rows is refused before the long work.
        if args.plot:
            output.write_plot(args.plot, fit, method=args.method, **keywords.for_plot(options))
        frame = summary(fit, hdi_method=args.method, **options)
        if args.files and args.group == "posterior" and args.burn_in != 0:
            name = args.weights or args.log_weights
            weights = fit["posterior"][name] if name else None
            warn_of_far_start(chosen, weights, are_logs=bool(args.log_weights))
    if blank := list(frame.index[frame.filter(regex=r"^(?!mcse).*_[lu]b$").isna().any(axis=1)]):
        advice = "fewer than 2 are left" if args.skipna else "--skipna uses the others"
        warn("No interval for {names}: draws are missing, and {advice}.", blank, advice=advice)
    notes = frame.attrs.pop("notes", [])
    if args.method == "gradient":  # a warning says it already, with the reason
        notes = [note for note in notes if note != "Method: smooth."]
    # On stderr they read on from "note:", as the messages of other commands do.
    return frame, [note[0].lower() + note[1:].removesuffix(".") for note in notes]
