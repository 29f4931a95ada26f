"""Labelling results as the input was labelled."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from xarray.indexes import PandasIndex

from arviz_spin.adapters import inputs
from arviz_spin.adapters.blocks import Source


@dataclass(frozen=True)
class Pooled:
    """The selected variables, and what it takes to label results as the input was labelled."""

    data: Any
    draws: xr.Dataset
    sources: list[Source]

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


def _coords_on(draws: xr.Dataset, dims: set[Hashable]) -> Mapping:
    kept = {
        name: variable
        for name, variable in draws.coords.variables.items()
        if dims.issuperset(variable.dims) and not inputs.marks_draws(name, draws)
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
