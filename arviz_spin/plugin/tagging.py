"""Carrying a variable's name through the plots of ArviZ 0.x.

They take each scalar's draws from `xarray_var_iter`, flatten them, and hand them to `hdi` without
a name. As an array subclass, the draws bring it along, whatever the plot and its backend.
"""

import functools
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.plugin.call import Call, under_way

_Draws = xr.Dataset | xr.DataArray

# The dimension of draws that can no longer be matched to the fit's.
_LEFT = "arviz_spin_left"


@dataclass
class _Variable:
    """A variable that is being plotted. Its first scalar computes the intervals of all."""

    call: Call
    draws: xr.DataArray
    computed: dict[tuple, xr.DataArray] = field(default_factory=dict)

    def interval(
        self, values: np.ndarray, selection: Mapping[Hashable, Any], prob: float, **flags: bool
    ) -> np.ndarray:
        dims = [dim for dim in self.draws.dims if dim not in selection]
        if values.size != np.prod([self.draws.sizes[dim] for dim in dims]):
            # The plot has dropped draws that are not finite, or joined scalars of the same label.
            alone = xr.Dataset({self.draws.name: (_LEFT, values)}, selection)
            return self.call.of_variables(alone, prob, [_LEFT], **flags)[self.draws.name].values
        key = (prob, *flags.values())
        if key not in self.computed:
            [ends] = self.call.of_variables(self.draws.to_dataset(), prob, dims, **flags).values()
            labels = {dim: self.draws[dim] for dim in selection}
            self.computed[key] = xr.DataArray(ends.compute(), labels)
        return self.computed[key].sel(selection).values.ravel()


class TaggedDraws(np.ndarray):
    """The draws of one scalar. Copies and views keep the tag; results of arithmetic do not."""

    scalar: tuple[_Variable, Mapping[Hashable, Any]] | None

    def __array_finalize__(self, source: object) -> None:
        self.scalar = getattr(source, "scalar", None)

    def __array_wrap__(self, result: np.ndarray, *_: object) -> Any:
        return np.asarray(result)[()]  # A scalar if it has no axes; NumPy 1 does not ask for that.

    def interval(self, prob: float, **flags: bool) -> np.ndarray:
        """Return the interval, with the bounds of the variable."""
        assert self.scalar is not None
        variable, selection = self.scalar
        return variable.interval(np.asarray(self).ravel(), selection, prob, **flags)


def tagging(original: Callable) -> Callable:
    """Wrap `xarray_var_iter`, so that it tags draws for a plot that is to show our intervals."""

    @functools.wraps(original)
    def xarray_var_iter(data: _Draws, *args: object, **keywords: object) -> Iterator[tuple]:
        call, scalars = under_way(), original(data, *args, **keywords)
        if call and call.settings and call.origin.has_names and "draw" in data.dims:
            return _tagged(scalars, data, call)
        return scalars

    return xarray_var_iter


def _tagged(scalars: Iterator[tuple], data: _Draws, call: Call) -> Iterator[tuple]:
    variables: dict[Hashable, _Variable] = {}
    for name, selection, positions, values in scalars:
        if name not in variables:
            variables[name] = _Variable(call, data[name] if isinstance(data, xr.Dataset) else data)
        tagged = values.view(TaggedDraws)
        tagged.scalar = variables[name], selection
        yield name, selection, positions, tagged
