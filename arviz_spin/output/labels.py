"""Labelling results as the input was labelled."""

import importlib
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from xarray.indexes import PandasIndex

from arviz_spin import compat
from arviz_spin.adapters.fit import Fit
from arviz_spin.adapters.inputs import unused
from arviz_spin.errors import listing

METHOD_USED = "method_used"


def as_dataset(
    fit: Fit,
    results: Mapping[Hashable, Any],
    axes: Mapping[str, Any],
    methods: Mapping[Hashable, str],
) -> xr.Dataset:
    """Label an array for each variable, whose last axes have the given names and labels."""
    kept = {name: fit.kept_sizes(name) for name in results}
    used = set().union(*kept.values())
    coords = _coords_on(fit.draws, used)
    dims = [unused(name, coords, used, fit.names) for name in axes]
    added = {dim: _axis(dim, *axis) for dim, axis in zip(dims, axes.values(), strict=True)}
    variables = {name: xr.Variable((*kept[name], *dims), results[name]) for name in results}
    for name, method in methods.items():
        variables[name].attrs[METHOD_USED] = method
    return xr.Dataset(variables | added, coords)


def like_input(
    fit: Fit,
    results: Mapping[Hashable, Any],
    axes: Mapping[str, Any],
    attrs: dict,
    methods: Mapping[Hashable, str],
) -> Any:
    """Return results as an array, a `DataArray` or a `Dataset`, following the input."""
    first = next(iter(results))
    if not fit.form.is_labelled:
        return results[first]
    labelled: Any = as_dataset(fit, results, axes, methods)
    if fit.form.container is xr.DataArray:
        labelled = labelled[first].rename(fit.form.name)
    labelled.attrs = attrs | labelled.attrs
    return labelled


def methods_note(methods: Mapping[Hashable, str]) -> str:
    """Say which methods a table's variables got, and name those that differ from the most."""
    usual, *others = (text for text, _ in Counter(methods.values()).most_common())
    exceptions = (
        f"{text} for {listing(name for name in methods if methods[name] == text)}"
        for text in others
    )
    return f"Method: {'; '.join([usual, *exceptions])}."


def notes_as_text(fit: Fit) -> dict[str, str]:
    """Return the attribute with a fit's notes, a line each, as every netCDF engine can save it."""
    return {"notes": "\n".join(fit.notes)} if fit.notes else {}


def scalar_labels(fit: Fit, name: Hashable, labeller: Any) -> Iterator[str]:
    """Yield the label of each of a variable's scalars, such as ``theta[Choate]``."""
    sizes, variables = fit.kept_sizes(name), fit.draws.variables
    along = {
        dim: variables[dim].values if dim in variables else range(n) for dim, n in sizes.items()
    }
    for position in product(*map(range, sizes.values())):
        where = dict(zip(sizes, position, strict=True))
        yield labeller.make_label_flat(name, {dim: along[dim][where[dim]] for dim in where}, where)


def checked_labeller(labeller: Any) -> Any:
    """Return the user's labeller, or ArviZ's plain one."""
    if labeller is None:
        return importlib.import_module(f"{compat.base().__name__}.labels").BaseLabeller()
    if isinstance(labeller, type) or not hasattr(labeller, "make_label_flat"):
        raise TypeError(f"`labeller` must be one of ArviZ's labellers, not {labeller!r}.")
    return labeller


def _coords_on(draws: xr.Dataset, dims: set[Hashable]) -> Mapping:
    coords = draws.coords.variables
    kept = {name: coord for name, coord in coords.items() if dims.issuperset(coord.dims)}
    indexes = {name: index for name, index in draws.xindexes.items() if name in kept}
    # xarray rebuilds ordinary indexes far faster than it aligns them, and small fits notice.
    if all(type(index) is PandasIndex and index.dim == name for name, index in indexes.items()):
        return kept
    return xr.Coordinates(kept, indexes)


def _axis(name: str, labels: Sequence, attrs: dict | None = None) -> xr.Variable:
    axis = _indexed(name, tuple(labels)).copy(deep=False)
    axis.attrs = attrs or {}
    return axis


@lru_cache(maxsize=32)
def _indexed(name: str, labels: tuple) -> xr.IndexVariable:
    return xr.IndexVariable(name, np.array(labels))
