"""Several fits in one call: telling them from one fit, and giving each the keywords it knows."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.adapters import bounds, inputs, selection
from arviz_spin.adapters.labelling import Pooled
from arviz_spin.adapters.pooling import Scope
from arviz_spin.api.request import TO_BE_FOUND, pool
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


def pool_fits(fits: Mapping[Hashable, Any], scope: Scope) -> dict[Hashable, Pooled]:
    """Select from each fit what it has. A name is an error only if no fit has it."""
    models = _model_of_each(scope.model, list(fits))
    scopes = {
        name: replace(
            scope,
            model=models[name],
            weights=_own(name, "weights", scope.weights, fits),
            log_weights=_own(name, "log_weights", scope.log_weights, fits),
            gradients=_own(name, "gradients", scope.gradients, fits, TO_BE_FOUND),
        )
        for name in fits
    }
    if len(fits) == 1 or not any(map(inputs.is_labelled, fits.values())):
        return {name: pool(fit, scopes[name]) for name, fit in fits.items()}
    wholes = {name: selection.select(fit, scope.group, scope.axis) for name, fit in fits.items()}
    known = list(dict.fromkeys(name for whole in wholes.values() for name in whole.data_vars))
    chosen = _choose(known, scope)
    _check_coords(scope.coords, list(wholes.values()))
    if isinstance(scope.bounds, Mapping):
        anywhere = set(known).union(*map(inputs.names_in_groups, fits.values()))
        pairs = bounds.declared(scope.bounds, known, lambda: anywhere)
        scope = replace(scope, bounds=bounds.ModelBounds(pairs))
    angles = selection.pick_angles(scope.circular, known)

    pooled = {}
    for name, whole in wholes.items():
        named = [
            each
            for each in (scopes[name].weights, scopes[name].log_weights)
            if isinstance(each, str)
        ]
        if var_names := [each for each in chosen if each in whole.data_vars and each not in named]:
            own = replace(
                scopes[name],
                bounds=scope.bounds,
                var_names=var_names,
                filter_vars=None,
                coords=scope.coords and _coords_within(scope.coords, whole),
                circular=[each for each in whole.data_vars if each in angles],
            )
            pooled[name] = pool(fits[name], own)
    return pooled


def _choose(names: list[Hashable], scope: Scope) -> list[Hashable]:
    """Return the names that `var_names` selects, in the order that it gives them."""
    stand_in = xr.Dataset(dict.fromkeys(names, 0))
    return list(selection.pick_variables(stand_in, scope.var_names, scope.filter_vars).data_vars)


def _is_dict_of_fits(data: Any, group: str | None) -> bool:
    if not isinstance(data, Mapping) or isinstance(data, xr.Dataset) or hasattr(data, "groups"):
        return False
    if not data or not all(
        inputs.is_labelled(each) and not isinstance(each, xr.DataArray) for each in data.values()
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
    return several_names or any(map(inputs.is_labelled, data))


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


def _own(name: Hashable, keyword: str, given: Any, fits: Mapping, default: Any = None) -> Any:
    """Return one fit's part of a keyword that may be a dict by fit."""
    if not isinstance(given, dict):
        return given
    check_names(f"fit in `{keyword}`", given, fits)
    return given.get(name, default)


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
