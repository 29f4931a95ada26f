"""From paths to one dataset: tell each file's format, read it, and join the chains."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import xarray as xr

from arviz_spin import notes
from arviz_spin.errors import check_limit, listing, unknown
from arviz_spin.files import cmdstan, saving, stan_diagnostics, stores, table
from arviz_spin.files.burn_in import check_burn_in, drop_start, warn_of_far_start
from arviz_spin.files.chains import join_files
from arviz_spin.files.contents import Contents
from arviz_spin.files.text.sheet import read_sheet

# What `read_draws` may load. The command streams netCDF and zarr, so this does not bind it.
MAX_LOADED_BYTES = 16 * 2**30
# A scheme has two letters or more, unlike a Windows drive. pathlib turns "//" into "/".
_URL = re.compile(r"([a-z][a-z0-9+.-]+::)*[a-z][a-z0-9+.-]+://|(https?|ftp|s3|gs):/", re.IGNORECASE)


@notes.reported()
def read_draws(
    *paths: str | os.PathLike[str],
    group: str = "posterior",
    encoding: str | None = None,
    decimal: str | None = None,
    burn_in: float | None = None,
) -> xr.Dataset:
    r"""Read draws from netCDF, zarr, CmdStan CSV, other samplers' logs or plain tables.

    The format is told from the content. Only data are read: no pickles and no URLs.

    Parameters
    ----------
    *paths : str or path-like
        Local files or zarr folders. Several are taken as further chains of one model. Stan's
        diagnostic files may be among them, and bring their run's gradients and bounds.
    group : str, default "posterior"
        The group to read. A sampler's text file has ``"posterior"`` and ``"sample_stats"``.
    encoding : str, optional
        The encoding of text files, such as ``"cp1250"``. By default it is detected.
    decimal : {".", ","}, optional
        The decimal mark of a table, for when its numbers do not show it.
    burn_in : int or float, optional
        Rows to drop from the start of each chain: a count, or a share below 1 of its own rows.
        A chain that starts far from the rest of its draws brings a warning, unless this is 0.

    Returns
    -------
    xarray.Dataset
        The draws, in memory. Chains of unequal length are padded with NaN, and a boolean
        coordinate ``drawn`` tells `hdi` and `summary` which draws are real. A known
        sampler's weights and statistics are coordinates too, and the weights are used unasked.

    Raises
    ------
    OSError
        If a file is missing or may not be read.
    ValueError
        If a file is damaged, ambiguous, too large or of another format.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import arviz_spin
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "draws.csv")
    ...     _ = path.write_text("chain;mu\n1;0,5\n1;0,7\n2;0,4\n2;0,9\n")
    ...     draws = arviz_spin.read_draws(path)
    >>> draws["mu"].values
    array([[0.5, 0.7],
           [0.4, 0.9]])
    """
    with open_files(paths, group, encoding, decimal, burn_in) as files:
        draws = join_files(files)
        advice = "the command streams netCDF and zarr files, and so does xarray with dask"
        check_limit(paths[0], draws.nbytes, MAX_LOADED_BYTES, "bytes in memory", advice)
        draws = saving.savable(draws.load())
    if len(files) == 1:  # like xarray's own readers, tell the user where the data came from
        draws.encoding |= {**files[0].settings, "source": files[0].source}
    if group == "posterior" and burn_in != 0:
        warn_of_far_start(draws)
    return draws


@contextmanager
def open_files(
    paths: Sequence[str | os.PathLike[str]],
    group: str = "posterior",
    encoding: str | None = None,
    decimal: str | None = None,
    burn_in: float | None = None,
    weights: str | None = None,
    method: str | None = None,
) -> Iterator[list[Contents]]:
    """Yield each file's contents after the burn-in. netCDF and zarr stay on disk until indexed.

    `weights` is a name to look for in their ``sample_stats``, beside those that weights go by.
    With a `method`, Stan's diagnostic files are also sought beside the outputs, for that method.
    The other arguments are those of `read_draws`.
    """
    _check_text_options(encoding, decimal)
    check_burn_in(burn_in)
    with ExitStack() as stack:
        files, diagnostics, notes_by_file = [], [], {}
        for path in _local_paths(paths):
            with notes.collected() as notes_by_file[path]:
                if stores.recognises(path):
                    files.append(stores.read(path, group, weights, stack))
                elif not cmdstan.recognises(sheet := read_sheet(path, encoding, decimal)):
                    files.append(table.read(sheet, group))
                elif cmdstan.is_diagnostic(sheet):
                    diagnostics.append(cmdstan.read_diagnostic(sheet))
                else:
                    files.append(cmdstan.read(sheet, group))
        _warn_once_of_each_kind(notes_by_file)
        stan_diagnostics.check_paired(files, diagnostics)
        if group == "posterior" and (diagnostics or method):
            files = stan_diagnostics.with_gradients(files, diagnostics, method, encoding)
        yield [drop_start(file, burn_in) for file in files]


def _warn_once_of_each_kind(notes_by_file: dict[Path, list[notes.Note]]) -> None:
    """Chains are saved alike, so give the details for the first file and only name the others."""
    alike: dict[tuple, dict[Path, notes.Note]] = {}
    for path, file_notes in notes_by_file.items():
        for note in file_notes:
            alike.setdefault((note.kind, note.names), {})[path] = note
    for (kind, names), by_file in alike.items():
        first, *others = by_file
        template = kind + " Likewise in {others}." if others else kind
        notes.warn(template, names, others=listing(others), **dict(by_file[first].details))


def _local_paths(paths: Sequence[str | os.PathLike[str]]) -> list[Path]:
    if not paths:
        raise TypeError("Pass at least one path, as in read_draws('fit.nc').")
    by_target: dict[Path, Path] = {}
    for path in map(_local_path, paths):
        if path.resolve() in by_target:
            raise ValueError(f"{path}: given twice, so its draws would count twice.")
        by_target[path.resolve()] = path
    return list(by_target.values())


def _local_path(given: str | os.PathLike[str]) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise TypeError(
            f"Expected a path, not {type(given).__name__}; pass several as read_draws(*paths)."
        )
    name = os.fsdecode(given)
    if _URL.match(name):
        raise ValueError(f"{name}: URLs are not read; download the file and pass its path.")
    path = Path(os.path.expanduser(name))
    if not name or not path.exists():
        raise FileNotFoundError(f"{name or repr(name)}: no such file.")
    if not (path.is_file() or path.is_dir()):
        raise ValueError(f"{name}: a pipe or a device; save the draws to a file first.")
    if not os.access(path, os.R_OK):
        raise PermissionError(f"{name}: no permission to read it.")
    return path


def _check_text_options(encoding: str | None, decimal: str | None) -> None:
    if decimal not in (None, ".", ","):
        raise ValueError(unknown("decimal mark", decimal, ".,"))
    try:
        "0".encode("utf-8" if encoding is None else encoding)
    except LookupError:
        raise ValueError(
            f"Unknown encoding {encoding!r}; pass a name such as 'utf-8' or 'cp1252'."
        ) from None
