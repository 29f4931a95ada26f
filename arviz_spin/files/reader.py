"""From paths to one dataset: tell each file's format, read it, and join the chains."""

import codecs
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import xarray as xr

from arviz_spin.errors import check_limit, listing, unknown
from arviz_spin.files import cmdstan, limits, netcdf, table, zarr_store
from arviz_spin.files.burn_in import check_burn_in, drop_start, warn_of_far_start
from arviz_spin.files.chains import join_files
from arviz_spin.files.groups import with_stored_weights
from arviz_spin.files.sheet import read_sheet
from arviz_spin.notes import collected, warn

# A scheme has two letters or more, unlike a Windows drive. pathlib turns "//" into "/".
_URL = re.compile(r"([a-z][a-z0-9+.-]+::)*[a-z][a-z0-9+.-]+://|(https?|ftp|s3|gs):/", re.IGNORECASE)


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
        Local files or zarr folders. Several are taken as further chains of one model.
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
    with open_draws(
        paths, group=group, encoding=encoding, decimal=decimal, burn_in=burn_in
    ) as draws:
        advice = "the command streams netCDF and zarr files, and so does xarray with dask"
        check_limit(paths[0], draws.nbytes, limits.LOADED_BYTES, "bytes in memory", advice)
        draws.load()
    if group == "posterior" and burn_in != 0:
        warn_of_far_start(draws)
    return draws


@contextmanager
def open_draws(
    paths: Sequence[str | os.PathLike[str]],
    *,
    group: str = "posterior",
    encoding: str | None = None,
    decimal: str | None = None,
    burn_in: float | None = None,
    weights: str | None = None,
) -> Iterator[xr.Dataset]:
    """Open like `read_draws`, but leave netCDF and zarr files on disk until they are indexed.

    `weights` is a name to look for in their ``sample_stats``, beside those that weights go by.
    """
    _check_text_options(encoding, decimal)
    check_burn_in(burn_in)
    with ExitStack() as stack:
        parts, doubts = [], defaultdict(list)
        for path in _local_paths(paths):
            with collected() as messages:
                parts.append(stack.enter_context(_open(path, group, encoding, decimal, weights)))
            # Chains are saved alike, so their warnings differ only in the file and in numbers.
            for message in map(str, messages):
                doubts[re.sub(r"\d+", "", message.removeprefix(str(path)))].append((path, message))
        for (_, message), *others in doubts.values():
            likewise = f" Likewise in {listing(path for path, _ in others)}." if others else ""
            warn(message + likewise)
        yield join_files([drop_start(part, burn_in) for part in parts])


def _open(
    path: Path, group: str, encoding: str | None, decimal: str | None, weights: str | None
) -> xr.Dataset:
    if path.is_dir() or netcdf.recognises(path):
        open_group = partial(zarr_store.open_group if path.is_dir() else netcdf.open_group, path)
        return with_stored_weights(open_group, group, weights)
    sheet = read_sheet(path, encoding, decimal)
    return (cmdstan if cmdstan.recognises(sheet) else table).to_dataset(sheet, group)


def _local_paths(paths: Sequence[str | os.PathLike[str]]) -> list[Path]:
    if not paths:
        raise TypeError("Pass at least one path, as in read_draws('fit.nc').")
    found: dict[Path, Path] = {}
    for given in paths:
        path = _local_path(given)
        if path.resolve() in found:
            raise ValueError(f"{path}: given twice, so its draws would count twice.")
        found[path.resolve()] = path
    return list(found.values())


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
    if encoding is not None:
        try:
            "0".encode(codecs.lookup(encoding).name)
        except LookupError:
            raise ValueError(
                f"Unknown encoding {encoding!r}; pass a name such as 'utf-8' or 'cp1252'."
            ) from None
