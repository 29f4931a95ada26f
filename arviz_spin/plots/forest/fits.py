"""Several fits in one call: telling them from one fit, and giving each the keywords it knows."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from arviz_spin.adapters import bounds, elements, inputs, selection
from arviz_spin.adapters.fit import Fit
from arviz_spin.api.request import Request
from arviz_spin.errors import UnknownNameError, check_names, listing, unknown

# The keywords that may be a dict by fit, and what a fit gets that the dict leaves out.
_BY_FIT = {"model": False, "weights": None, "log_weights": None, "gradients": None}


def name_fits(data: Any, model_names: Any, group: str | None) -> dict[Hashable, Any]:
    """Return the fits by name. A lone fit that was given no name has the name None."""
    names: list[Hashable]
    if _is_dict_of_fits(data, group or "posterior"):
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
    given = request.keywords.get
    by_fit = {keyword: _by_fit(keyword, given(keyword), list(named)) for keyword in _BY_FIT}
    requests = {name: request.but(**{k: by_fit[k][name] for k in _BY_FIT}) for name in named}
    wholes = {name: requests[name].read(data) for name, data in named.items()}
    if len(wholes) == 1 or not any(whole.form.is_labelled for whole in wholes.values()):
        return {name: requests[name].prepare(whole) for name, whole in wholes.items()}
    known = list(dict.fromkeys(name for whole in wholes.values() for name in whole.names))
    stand_in = xr.Dataset(dict.fromkeys(known, 0))
    chosen = selection.chosen_names(stand_in, given("var_names"), given("filter_vars")) or known
    coords = _coords_by_fit(given("coords"), {name: fit.draws for name, fit in wholes.items()})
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
                coords=coords[name] or None,
                circular=[variable for variable in whole.names if variable in angles],
            )
            fit = within.prepare(whole)
            fits[name] = elements.picked(fit, known, given("var_names"), given("filter_vars"))
    return fits


def _is_dict_of_fits(data: Any, group: str) -> bool:
    if not isinstance(data, Mapping) or isinstance(data, xr.Dataset) or hasattr(data, "groups"):
        return False
    forms = {inputs.form_of(fit).container for fit in data.values()}
    # `hdi` reads {"posterior": draws, ...} as the groups of one fit.
    is_one_fit = group in data and inputs.groups_of(data[group]) is None
    return forms == {xr.Dataset} and not is_one_fit


def _is_list_of_fits(data: Any, model_names: Any) -> bool:
    if not isinstance(data, list | tuple) or not data:
        return False
    # `hdi` reads a list of arrays as the chains of one fit.
    several_names = len(selection.as_names(model_names)) > 1
    return several_names or any(inputs.form_of(fit).is_labelled for fit in data)


def _by_fit(keyword: str, given: Any, names: list[Hashable]) -> dict[Hashable, Any]:
    """Return each fit's value of a keyword: from a dict, a list of models, or one for all."""
    if isinstance(given, Mapping if keyword == "model" else dict):
        check_names(f"fit in `{keyword}`", given, names)
        return {name: given.get(name, _BY_FIT[keyword]) for name in names}
    if keyword != "model" or not isinstance(given, list | tuple):
        return dict.fromkeys(names, given)
    if len(given) != len(names):
        raise ValueError(
            f"`model` lists {len(given)} models for {len(names)} fits; "
            "pass one for each, with False where there is none."
        )
    return dict(zip(names, given, strict=True))


def _coords_by_fit(coords: Any, fits: Mapping[Hashable, xr.Dataset]) -> dict[Hashable, dict]:
    """Return the part of `coords` that each fit has. Refuse a dimension or label that none has."""
    if not isinstance(coords, Mapping | None):
        raise TypeError(f"`coords` must map dimensions to labels, not be {coords!r}.")
    by_fit: dict[Hashable, dict] = {name: {} for name in fits}
    for dim, labels in (coords or {}).items():
        having = {name: fit for name, fit in fits.items() if dim in (*fit.dims, *fit.xindexes)}
        if not having:
            dims = dict.fromkeys(name for fit in fits.values() for name in fit.dims)
            raise UnknownNameError(unknown("dimension", dim, dims))
        listed = _listed(labels)
        for label in listed:
            if not any(_has_label(fit, dim, label) for fit in having.values()):
                choices = dict.fromkeys(key for fit in having.values() for key in fit[dim].values)
                raise UnknownNameError(unknown(f"label of {dim!r}:", label, choices))
        for name, fit in having.items():
            present = [label for label in listed if _has_label(fit, dim, label)]
            by_fit[name][dim] = labels if len(present) == len(listed) else present
    return by_fit


def _listed(labels: Any) -> list:
    """Return the labels that a selection names one by one: none for a slice or a mask."""
    if isinstance(labels, slice):
        return []
    if isinstance(labels, tuple):
        return [labels]
    values = np.atleast_1d(labels)
    return [] if values.dtype == bool else labels if isinstance(labels, list) else list(values)


def _has_label(whole: xr.Dataset, dim: Hashable, label: Any) -> bool:
    try:
        whole[dim].sel({dim: label})
    except (KeyError, IndexError, TypeError, ValueError):
        return False
    return True
