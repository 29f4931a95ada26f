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

from arviz_spin.plugin import intervals
from arviz_spin.plugin.call import UNDER_WAY
from arviz_spin.plugin.origin import Origin
from arviz_spin.plugin.settings import Settings

# The dimension of draws that can no longer be matched to the fit's.
_LEFT = "arviz_spin_left"


@dataclass
class _Variable:
    """A variable that is being plotted. Its first scalar computes the intervals of all."""

    settings: Settings
    origin: Origin
    draws: xr.DataArray
    computed: dict[tuple, xr.DataArray] = field(default_factory=dict)

    def interval(
        self, selection: Mapping[Hashable, Any], values: np.ndarray, prob: float, **flags: bool
    ) -> np.ndarray:
        """Return the interval of the scalar at `selection`, of which the plot has kept `values`."""
        estimate = functools.partial(
            intervals.estimate, self.settings.flagged(**flags), self.origin, prob=prob
        )
        dims = [dim for dim in self.draws.dims if dim not in selection]
        if values.size != np.prod([self.draws.sizes[dim] for dim in dims]):
            # The plot has dropped draws that are not finite, or joined scalars of the same label.
            alone = xr.Dataset({self.draws.name: (_LEFT, values)}, selection)
            return estimate(alone, dim=[_LEFT])[self.draws.name].values
        key = (prob, *flags.values())
        if key not in self.computed:
            [ends] = estimate(self.draws.to_dataset(), dim=dims).values()
            labels = {dim: self.draws[dim] for dim in selection}
            self.computed[key] = xr.DataArray(ends.compute(), labels)
        return self.computed[key].sel(selection).values.ravel()


class TaggedDraws(np.ndarray):
    """The draws of one scalar. Copies and views keep the tag; results of arithmetic do not."""

    # The tag: `_Variable.interval`, with the variable and the selection filled in.
    interval: Callable[..., np.ndarray] | None

    def __array_finalize__(self, source: object) -> None:
        self.interval = getattr(source, "interval", None)

    def __array_wrap__(self, result: np.ndarray, *_: object) -> Any:
        return np.asarray(result)[()]  # A scalar if it has no axes; NumPy 1 does not ask for that.


def tagging(original: Callable) -> Callable:
    """Wrap `xarray_var_iter`, so that it tags draws for a plot that is to show our intervals."""

    @functools.wraps(original)
    def xarray_var_iter(data: Any, *args: object, **keywords: object) -> Iterator[tuple]:
        call, scalars = UNDER_WAY.get(), original(data, *args, **keywords)
        if call and call.settings and call.origin.has_names and "draw" in data.dims:
            return _tagged(scalars, data, call.settings, call.origin)
        return scalars

    return xarray_var_iter


def _tagged(scalars: Iterator[tuple], data: Any, settings: Settings, origin: Origin) -> Iterator:
    named = data if isinstance(data, xr.Dataset) else {data.name: data}
    variables = {name: _Variable(settings, origin, draws) for name, draws in named.items()}
    for name, selection, positions, values in scalars:
        tagged = values.view(TaggedDraws)
        tagged.interval = functools.partial(variables[name].interval, selection)
        yield name, selection, positions, tagged
