"""Labelling results as the input was labelled."""

import importlib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from xarray.indexes import PandasIndex

from arviz_spin import compat
from arviz_spin.adapters import inputs, marks
from arviz_spin.engine.blocks import Source
from arviz_spin.errors import listing


@dataclass(frozen=True)
class Pooled:
    """The selected variables, and what it takes to label results as the input was labelled."""

    data: Any
    draws: xr.Dataset
    sources: list[Source]
    names: tuple[Hashable, ...]  # of all variables, selected or not

    @property
    def is_weighted(self) -> bool:
        """Whether the draws have weights."""
        return self.sources[0].weights is not None

    def only_scalar(self, caller: str) -> Source:
        """Return the source of the one unweighted scalar, for a function that takes no more."""
        if self.is_weighted:
            raise TypeError(
                f"`{caller}` shows how single draws make up an end, so it cannot use `weights` on "
                "them. Call `hdi`, or pass `weights=False` to ignore a column of weights."
            )
        count = sum(source.traits.size for source in self.sources)
        if count != 1:
            raise ValueError(
                f"`{caller}` takes one scalar, and these draws are of {count}. Select one of "
                f"{listing(each.name for each in self.sources)} with `var_names` and `coords`."
            )
        return next(source for source in self.sources if source.traits.size)

    def as_dataset(self, results: Sequence[Any], axes: Mapping[str, Any]) -> xr.Dataset:
        """Label an array for each source, whose last axes have the given names and labels."""
        used = {dim for source in self.sources for dim in source.kept}
        coords = _coords_on(self.draws, used)
        names = [inputs.unused(name, coords, used, self.draws.data_vars) for name in axes]
        added = {name: _axis(name, *axis) for name, axis in zip(names, axes.values(), strict=True)}
        variables = {
            source.name: xr.Variable((*source.kept, *names), result)
            for source, result in zip(self.sources, results, strict=True)
        }
        return xr.Dataset(variables | added, coords)

    def like_input(self, results: Sequence[Any], axes: Mapping[str, Any], attrs: dict) -> Any:
        """Return results as an array, a `DataArray` or a `Dataset`, following the input."""
        if not inputs.is_labelled(self.data):
            return results[0]
        labelled: Any = self.as_dataset(results, axes)
        if isinstance(self.data, xr.DataArray):
            labelled = labelled[self.sources[0].name].rename(self.data.name)
        labelled.attrs = attrs
        return labelled


def checked_labeller(labeller: Any) -> Any:
    """Return the user's labeller, or ArviZ's plain one."""
    if labeller is None:
        return importlib.import_module(f"{compat.base().__name__}.labels").BaseLabeller()
    if isinstance(labeller, type) or not hasattr(labeller, "make_label_flat"):
        raise TypeError(f"`labeller` must be one of ArviZ's labellers, not {labeller!r}.")
    return labeller


def _coords_on(draws: xr.Dataset, dims: set[Hashable]) -> Mapping:
    kept = {
        name: variable
        for name, variable in draws.coords.variables.items()
        if dims.issuperset(variable.dims) and not marks.marks_draws(name, draws)
    }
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
