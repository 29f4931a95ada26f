"""Pairing Stan's output files with their diagnostic files, which hold the gradients."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from arviz_spin import notes
from arviz_spin.adapters import marks
from arviz_spin.files import cmdstan
from arviz_spin.files.contents import Contents
from arviz_spin.files.text.sheet import read_sheet


def check_paired(files: Sequence[Contents], given: Sequence[Contents]) -> None:
    """Refuse a diagnostic file that belongs to none of the outputs."""
    for diagnostic in given:
        if not any(_is_same_run(file, diagnostic) for file in files):
            what = "of another run than the outputs given" if files else "not the posterior"
            raise ValueError(
                f"{diagnostic.source}: this is Stan's diagnostic_file, and {what}; pass it with "
                "the output file of its own run."
            )


def with_gradients(
    files: Sequence[Contents], given: Sequence[Contents], method: str | None, encoding: str | None
) -> list[Contents]:
    """Give all outputs the columns of their diagnostic files as coordinates, or else none of them.

    Those that are not `given` are sought beside the outputs. If that goes wrong, the `method`
    "gradient" raises, "auto" warns, and any other does without.
    """
    pool, faults = list(given), []
    sought = [file for file in files if _match(file, given) is None]
    paths = dict.fromkeys(path for file in sought for path in file.diagnostic_files)
    for path in filter(os.path.isfile, paths):
        try:
            pool.append(_read_beside(path, encoding))
        except (ValueError, OSError) as error:
            faults.append(str(error))
    matches = [_match(file, pool) for file in files]
    if all(matches):
        return [_joined(file, match) for file, match in zip(files, matches, strict=True) if match]

    faults += [
        f"{diagnostic.source}: this diagnostic file is of another run than the output beside it."
        for diagnostic in pool
        if not any(diagnostic is match for match in matches)
    ]
    if any(matches):
        lacking = files[matches.index(None)].source
        faults.append(f"{lacking}: its diagnostic file is missing, though other chains have one.")
    if faults and (given or method == "gradient"):
        raise ValueError(faults[0])
    if faults and method == "auto":
        notes.warn("{fault} So no gradients are used.", fault=faults[0])
    return list(files)


def _read_beside(path: Path, encoding: str | None) -> Contents:
    if not cmdstan.is_diagnostic(sheet := read_sheet(path, encoding, None)):
        raise ValueError(f"{path}: not a diagnostic file of Stan's.")
    return cmdstan.read_diagnostic(sheet)


def _match(output: Contents, diagnostics: Iterable[Contents]) -> Contents | None:
    return next((file for file in diagnostics if _is_same_run(output, file)), None)


def _is_same_run(output: Contents, diagnostic: Contents) -> bool:
    """Compare the sampler's columns, which both files have. A stopped run leaves one longer."""
    ours, theirs = output.sample_stats, diagnostic.sample_stats
    if not ours or not theirs or not set(theirs) <= set(ours):
        return False
    rows = np.s_[..., : min(ours.sizes["draw"], theirs.sizes["draw"])]
    return all(
        np.array_equal(ours.variables[name].values[rows], stat.values[rows], equal_nan=True)
        for name, stat in theirs.data_vars.variables.items()
    )


def _joined(output: Contents, diagnostic: Contents) -> Contents:
    coords = dict(diagnostic.draws.reindex(draw=output.draws["draw"]).drop_vars("draw").variables)
    if output.sample_stats and marks.STAN_DIVERGENT in output.sample_stats:
        coords[marks.STAN_DIVERGENT] = output.sample_stats.variables[marks.STAN_DIVERGENT]
    return output._replace(draws=output.draws.assign_coords(coords))
