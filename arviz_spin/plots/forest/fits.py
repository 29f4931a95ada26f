"""Several fits in one call: telling them from one fit, and giving each the keywords it knows."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.adapters import bounds, inputs, selection
from arviz_spin.adapters.fit import Fit
from arviz_spin.api.request import Request
from arviz_spin.errors import UnknownNameError, check_names, listing, unknown


def name_fits(data: Any, model_names: Any, group: str | None) -> dict[Hashable, Any]:
    """Return the fits by name. A lone fit that was given no name has the name None."""
    names: list[Hashable]
    if _is_dict_of_fits(data, group):
        names, fits = list(data), list(data.values())
    elif _is_list_of_fits(data, model_names):
        names, fits = [f"Model {i}" for i in range(len(data))], list(data)
    else:
        names, fits = [None], [data]
    if model_names is not None:
        names = selection.as_names(model_names)
        if len(names) != len(fits) or len(set(names)) != len(fits):
            raise ValueError(
                f"`model_names` needs a different name for each of the {len(fits)} fits, "
                f"not {listing(names)}."
            )
    return dict(zip(names, fits, strict=True))


def prepare_fits(named: Mapping[Hashable, Any], request: Request) -> dict[Hashable, Fit]:
    """Select from each fit what it has. A name is an error only if no fit has it."""
    given, models = request.keywords.get, _model_of_each(request.keywords.get("model"), list(named))
    by_fit = ("weights", "log_weights", "gradients")
    requests = {
        name: request.but(model=models[name], **{k: _own(name, k, given(k), named) for k in by_fit})
        for name in named
    }
    wholes = {name: requests[name].read(data) for name, data in named.items()}
    if len(wholes) == 1 or not any(whole.form.is_labelled for whole in wholes.values()):
        return {name: requests[name].prepare(whole) for name, whole in wholes.items()}
    known = list(dict.fromkeys(name for whole in wholes.values() for name in whole.names))
    stand_in = xr.Dataset(dict.fromkeys(known, 0))
    chosen = selection.chosen_names(stand_in, given("var_names"), given("filter_vars")) or known
    _check_coords(given("coords"), [whole.draws for whole in wholes.values()])
    pairs = given("bounds")
    if isinstance(pairs, Mapping):
        anywhere = set(known).union(*(inputs.names_in(whole.groups) for whole in wholes.values()))
        pairs = bounds.ModelBounds(bounds.declared(pairs, known, lambda: anywhere))
    angles = selection.pick_angles(given("circular"), known)

    fits = {}
    for name, whole in wholes.items():
        if var_names := [variable for variable in chosen if variable in whole.names]:
            within = requests[name].but(
                bounds=pairs,
                var_names=var_names,
                filter_vars=None,
                coords=given("coords") and _coords_within(given("coords", {}), whole.draws),
                circular=[variable for variable in whole.names if variable in angles],
            )
            fits[name] = within.prepare(whole)
    return fits


def _is_dict_of_fits(data: Any, group: str | None) -> bool:
    if not isinstance(data, Mapping) or isinstance(data, xr.Dataset) or hasattr(data, "groups"):
        return False
    if not data or not all(
        inputs.form_of(each).is_labelled and not isinstance(each, xr.DataArray)
        for each in data.values()
    ):
        return False
    # `hdi` reads {"posterior": draws, ...} as the groups of one fit.
    group = group or "posterior"
    return group not in data or inputs.groups_of(data[group]) is not None


def _is_list_of_fits(data: Any, model_names: Any) -> bool:
    if not isinstance(data, list | tuple) or not data:
        return False
    # `hdi` reads a list of arrays as the chains of one fit.
    several_names = model_names is not None and len(selection.as_names(model_names)) > 1
    return several_names or any(inputs.form_of(each).is_labelled for each in data)


def _model_of_each(model: Any, names: list[Hashable]) -> dict[Hashable, Any]:
    if isinstance(model, Mapping):
        check_names("fit in `model`", model, names)
        return {name: model.get(name, False) for name in names}
    if not isinstance(model, list | tuple):
        return dict.fromkeys(names, model)
    if len(model) != len(names):
        raise ValueError(
            f"`model` lists {len(model)} models for {len(names)} fits; "
            "pass one for each, with False where there is none."
        )
    return dict(zip(names, model, strict=True))


def _own(name: Hashable, keyword: str, given: Any, fits: Mapping) -> Any:
    """Return one fit's part of a keyword that may be a dict by fit."""
    if not isinstance(given, dict):
        return given
    check_names(f"fit in `{keyword}`", given, fits)
    return given.get(name)


def _check_coords(coords: Any, wholes: list[xr.Dataset]) -> None:
    if coords is None:
        return
    if not isinstance(coords, Mapping):
        raise TypeError(f"`coords` must map dimensions to labels, not be {coords!r}.")
    for dim, labels in coords.items():
        having = [whole for whole in wholes if _has_dim(whole, dim)]
        if not having:
            dims = dict.fromkeys(name for whole in wholes for name in whole.dims)
            raise UnknownNameError(unknown("dimension", dim, dims))
        for label in _listed(labels):
            if not any(_has_label(whole, dim, label) for whole in having):
                choices = dict.fromkeys(each for whole in having for each in whole[dim].values)
                raise UnknownNameError(unknown(f"label of {dim!r}:", label, choices))


def _coords_within(coords: Mapping, whole: xr.Dataset) -> dict:
    within = {}
    for dim, labels in coords.items():
        if _has_dim(whole, dim):
            listed = _listed(labels)
            found = [label for label in listed if _has_label(whole, dim, label)]
            within[dim] = labels if len(found) == len(listed) else found
    return within


def _listed(labels: Any) -> list:
    """Return the labels that a selection names one by one: none for a slice or a mask."""
    if isinstance(labels, slice):
        return []
    if isinstance(labels, tuple):
        return [labels]
    values = np.atleast_1d(labels)
    return [] if values.dtype == bool else labels if isinstance(labels, list) else list(values)


def _has_dim(whole: xr.Dataset, dim: Hashable) -> bool:
    return dim in whole.dims or dim in whole.xindexes


def _has_label(whole: xr.Dataset, dim: Hashable, label: Any) -> bool:
    try:
        whole[dim].sel({dim: label})
    except (KeyError, IndexError, TypeError, ValueError):
        return False
    return True
