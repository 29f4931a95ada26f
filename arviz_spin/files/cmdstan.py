"""CmdStan's CSV output: one chain a file, with the run's settings in comments."""

import math
import re
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.adapters import marks, telling
from arviz_spin.adapters.inputs import unused
from arviz_spin.adapters.padding import DIMS
from arviz_spin.adapters.tables.columns import CHAIN_NAMES
from arviz_spin.files.contents import Contents, choose_group
from arviz_spin.files.text.sheet import Sheet
from arviz_spin.notes import collected, warn

_SETTING = re.compile(r'"?#\s*(\w+)\s*=\s*([\w.+-]*)')
_DIAGNOSTIC_FILE = re.compile(r"#\s*diagnostic_file\s*=\s*(.*?)\s*(?:\(Default\))?$")
_INDEX = re.compile(r"\.([0-9]+)(?=[.:]|$)")
_NOT_DRAWS = {
    "optimize": "an optimiser's result",
    "optim": "an optimiser's result",
    "diagnose": "a test of the gradient",
    "log_prob": "a table of log densities",
}


def recognises(sheet: Sheet) -> bool:
    """Detect Stan's own output, as opposed to a table that was exported from a fit."""
    names = sheet.names
    one_chain = not any(name.lower() in CHAIN_NAMES for name in names)
    stans_layout = names[0] == "lp__" and ("accept_stat__" in names or bool(sheet.comments))
    return "" not in names and (sheet.is_from_stan or (stans_layout and one_chain))


def read(sheet: Sheet, group: str) -> Contents:
    """Return one chain, without its warm-up, and with elements gathered into arrays."""
    is_stats = choose_group(sheet.source, group, ["posterior", "sample_stats"]) == "sample_stats"
    settings = _Settings(sheet)
    every = _columns_of_draws(sheet, settings)
    columns = {name: column for name, column in every.items() if name.endswith("__") == is_stats}
    if not columns:
        raise ValueError(f"{sheet.header}: no columns belong to the group {group!r}.")
    draws = _gather_arrays(sheet, columns)
    # In Stan's own files the statistics are a group apart, as they are in netCDF.
    if not is_stats and not sheet.is_from_stan:
        note = telling.left_out([n for n in sheet.names if n not in columns], "statistics of Stan")
        marks.set_text(draws.variables["draw"], marks.NOTE, note)
    beside = _diagnostic_files(sheet, settings) if "stepsize__" in every else []
    return Contents(draws, sheet.header, settings, _stats(every), beside)


def is_diagnostic(sheet: Sheet) -> bool:
    """Detect a diagnostic file, which has unconstrained values, their momenta and gradients."""
    names = [name for name in sheet.names if not name.endswith("__")]
    parameters = names[: len(names) // 3]
    expected = [prefix + name for prefix in ("", "p_", "g_") for name in parameters]
    return bool(parameters) and names == expected


def read_diagnostic(sheet: Sheet) -> Contents:
    """Return the position and score of one chain, without its warm-up."""
    with collected():  # A stopped run is warned of once, for its output.
        columns = _columns_of_draws(sheet, _Settings(sheet))
    names = [name for name in columns if not name.endswith("__")]
    position, _, slope = np.split(np.column_stack([columns[name] for name in names]), 3, axis=1)
    # zarr has no stable format for text of a fixed length.
    variables = np.array([_INDEX.sub("", name) for name in names[: position.shape[1]]], object)
    dims = (*DIMS, marks.STAN_COLUMN)
    # Stan's gradient is that of the potential energy.
    pair = {marks.STAN_POSITION: (dims, position[None]), marks.STAN_SCORE: (dims, -slope[None])}
    coords = {"draw": range(len(position)), marks.STAN_VARIABLE: (marks.STAN_COLUMN, variables)}
    return Contents(xr.Dataset(pair, coords), sheet.source, sample_stats=_stats(columns))


def _columns_of_draws(sheet: Sheet, settings: "_Settings") -> dict[str, np.ndarray]:
    rows = _rows_of_draws(sheet, settings)
    columns = sheet.named_columns()
    if text := [name for name, column in columns.items() if column.dtype == object]:
        raise ValueError(f"{sheet.where(0)}: column {text[0]!r} holds text, not numbers.")
    return {name: column[rows] for name, column in columns.items()}


def _stats(columns: Mapping[str, np.ndarray]) -> xr.Dataset:
    names = [name for name in columns if name.endswith("__")]
    return xr.Dataset({name: (DIMS, columns[name][None]) for name in names})


def _diagnostic_files(sheet: Sheet, settings: "_Settings") -> list[Path]:
    """Return the paths in the output's own folder that its header gives the diagnostic file."""
    stated = (_DIAGNOSTIC_FILE.match(row.comment) for row in sheet.comments)
    text, output = next((match[1] for match in stated if match), ""), Path(sheet.source)
    # This class splits at either slash, and the run may have been on any system.
    paths = [PureWindowsPath(text)]
    if settings.get("num_chains", "1") != "1":
        # The header lists every chain's file, or has one name that lacks the chain's number.
        numbers = [settings.get("id"), output.stem.rpartition("_")[2]]
        numbered = [f"{paths[0].stem}_{number}{paths[0].suffix or '.csv'}" for number in numbers]
        paths = [PureWindowsPath(name) for name in (text.split(",") if "," in text else numbered)]
    return [output.parent / path.name for path in paths] if text else []


class _Settings(dict[str, str]):
    """The ``name = value`` comments above the header. A name's first value counts."""

    def __init__(self, sheet: Sheet) -> None:
        self.where: dict[str, str] = {}
        for row in sheet.comments:
            match = _SETTING.match(row.comment)
            if match and row.line < sheet.header_line and match[1] not in self:
                self[match[1]] = match[2]
                self.where[match[1]] = f"{sheet.source}, line {row.line}"
        # RStan names its method in words alone.
        if any("Stan (Variational Bayes)" in row.comment for row in sheet.comments):
            self["method"] = "variational"

    def count(self, name: str, least: int = 0) -> int | None:
        """Return a setting that is a whole number, or None if the file does not give it."""
        if name not in self:
            return None
        if not re.fullmatch("[0-9]{1,18}", self[name]) or int(self[name]) < least:
            raise ValueError(f"{self.where[name]}: {name} cannot be {self[name]!r}.")
        return int(self[name])


def _rows_of_draws(sheet: Sheet, settings: _Settings) -> slice:
    """Find the rows that are draws, and check that all promised rows are there."""
    method = settings.get("method", "sample")
    if method in _NOT_DRAWS:
        raise ValueError(
            f"{settings.where['method']}: this is {_NOT_DRAWS[method]} (method = {method}), "
            "not draws; run the model with method=sample."
        )
    if method == "variational":
        # The first row is the mean of the approximation.
        skipped, promised = 1, settings.count("output_samples")
    elif method in ("sample", "sampling"):
        skipped, promised = _sampler_rows(sheet, settings)
    else:
        skipped, promised = 0, settings.count("draws")
    rows = len(sheet.lines)
    # A run that ends by itself writes its timings below the draws.
    short = promised is not None and rows < skipped + promised
    closed = any(row.line > sheet.lines[-1] for row in sheet.comments)
    stopped = sheet.lost_last_row or (short and not closed)
    if stopped:
        rows -= sheet.ends_within_row
    elif promised is not None and rows != skipped + promised:
        cause = "it is cut short" if short else "rows were added to it"
        raise ValueError(
            f"{sheet.where(-1)}: the file ends after {rows} rows, but its settings promise "
            f"{skipped + promised}; {cause}."
        )
    if rows <= skipped:
        raise ValueError(f"{sheet.where(-1)}: the file ends before the first draw after warm-up.")
    if stopped:
        warn(
            "{file}: the run was stopped or the file is cut short; read its {count} whole "
            "draws{of_promised}.",
            file=sheet.source,
            count=rows - skipped,
            of_promised=f" of {promised}" if promised else "",
        )
    elif sheet.ends_within_row and sheet.is_from_stan:
        warn(
            "{where}: Stan did not finish this line, so its last number may be cut.",
            where=sheet.where(-1),
        )
    return slice(skipped, rows)


def _sampler_rows(sheet: Sheet, settings: _Settings) -> tuple[int, int | None]:
    """Return the number of saved warm-up rows, and of draws if the settings give it."""
    thin = settings.count("thin", least=1) or 1
    warmup, samples = settings.count("num_warmup"), settings.count("num_samples")
    if warmup is None and (warmup := settings.count("warmup")) is not None:
        # RStan's names: its iterations include the warm-up.
        total = settings.count("iter")
        samples = None if total is None else total - warmup
    promised = None if samples is None else math.ceil(samples / thin)
    adapted = [row.line for row in sheet.comments if "Adaptation terminated" in row.comment]
    if warmup is None or "save_warmup" not in settings:
        return (int(np.searchsorted(sheet.lines, adapted[0])) if adapted else 0), promised
    # With nothing to sample Stan runs no warm-up, whatever the settings say.
    fixed = settings.get("algorithm", "").lower() == "fixed_param" or (
        "stepsize__" not in sheet.names and not adapted and len(sheet.lines) == promised
    )
    saved = settings["save_warmup"].lower() in ("1", "true") and not fixed
    return (math.ceil(warmup / thin) if saved else 0), promised


def _gather_arrays(sheet: Sheet, columns: Mapping[str, np.ndarray]) -> xr.Dataset:
    """Turn ``theta.1.2`` and its siblings into one variable, labelled from 1 as in Stan."""
    elements: dict[str, dict[tuple[int, ...], str]] = {}
    for name in columns:
        elements.setdefault(_INDEX.sub("", name), {})[tuple(map(int, _INDEX.findall(name)))] = name
    if sum(map(len, elements.values())) < len(columns):
        raise ValueError(f"{sheet.header}: two columns name the same element of an array.")
    variables: dict[str, tuple] = {}
    coords: dict[str, Any] = {"chain": [0], "draw": range(len(next(iter(columns.values()))))}
    for stem, names in elements.items():
        if stem in DIMS:
            given, stem = stem, unused(stem, DIMS, elements)
            warn(
                "{file}: {names} is the name of a dimension, so it is read as {renamed!r}.",
                [given],
                file=sheet.source,
                renamed=stem,
            )
        labels = [sorted(set(axis)) for axis in zip(*names, strict=False)]
        shape = [len(axis) for axis in labels]
        if len(set(map(len, names))) > 1 or math.prod(shape) != len(names):
            # Not a full array, so each element stays a variable of its own.
            variables |= {name: (DIMS, columns[name][None]) for name in names.values()}
            continue
        dims = [f"{stem}_dim_{axis}" for axis in range(len(shape))]
        values = np.stack([columns[names[index]] for index in sorted(names)], axis=-1)
        variables[stem] = ([*DIMS, *dims], values.reshape(1, -1, *shape))
        coords |= dict(zip(dims, labels, strict=True))
    return xr.Dataset(variables, coords)
