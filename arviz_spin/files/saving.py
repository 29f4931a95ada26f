"""Saving draws with a coordinate such as R's ``.log_weight``, whose name netCDF refuses."""

from collections.abc import Hashable
from typing import Any

import xarray as xr

from arviz_spin.adapters import marks
from arviz_spin.adapters.inputs import unused


class Draws(xr.Dataset):
    """A `Dataset` that saves such names without their dot. Pickles name this class."""

    __slots__ = ()

    def to_netcdf(self, *args: Any, **kwargs: Any) -> Any:  # type: ignore[override]
        """Write a file as `xarray.Dataset.to_netcdf` does; `read_draws` restores the names."""
        plain = xr.Dataset(self.data_vars, self.coords, self.attrs).copy()
        for name in _dotted(plain):
            marks.set_text(plain.variables[name], marks.GIVEN_NAME, str(name))
            plain = plain.rename({name: unused(str(name).lstrip("."), plain.variables)})
        return plain.to_netcdf(*args, **kwargs)


def savable(draws: xr.Dataset) -> xr.Dataset:
    """Return draws that every netCDF engine can save; as they are, if that is so already."""
    return Draws(draws.data_vars, draws.coords, draws.attrs) if _dotted(draws) else draws


def with_given_names(draws: xr.Dataset) -> xr.Dataset:
    """Undo the renaming in draws that have just been opened."""
    names = marks.texts(draws, marks.GIVEN_NAME)
    for name in names:
        del draws.variables[name].attrs[marks.GIVEN_NAME]
    return draws.rename(names) if names else draws


def _dotted(draws: xr.Dataset) -> list[Hashable]:
    return [name for name in draws.coords if str(name).startswith(".")]
