"""The path of every call: parse the keywords, read the draws, select, evaluate, and label."""

import inspect
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np

from arviz_spin import compat
from arviz_spin.adapters import bounds, elements, inputs, layout, marks, selection, telling
from arviz_spin.adapters.fit import Fit
from arviz_spin.adapters.sources import sources_of
from arviz_spin.api import knowledge, predictions, samplers
from arviz_spin.api.keywords import (
    EstimatorKeywords,
    Keywords,
    Prob,
    ReadingKeywords,
    hint_for,
    one_prob,
)
from arviz_spin.core import empirical
from arviz_spin.core.columns import Columns, Evaluation
from arviz_spin.core.options import LIKELIHOOD_METHODS, Options, check_probs
from arviz_spin.core.targets import method_names
from arviz_spin.engine import running
from arviz_spin.errors import listing
from arviz_spin.models import Model, as_model, sampler_of
from arviz_spin.notes import collected, pass_on, warn
from arviz_spin.output import labels

# By variable and then by column: an array on the variable's kept axes and the column's own.
Results: TypeAlias = dict[Hashable, dict[str, Any]]
METHODS_USED = "methods_used"
TOO_FEW = (
    "Too few draws of {names} for a {percent:g}% interval to leave one out, so it says little. "
    "Take more draws, or a smaller `prob`."
)

_ARVIZ_METHODS = {
    "nearest": 'Here it is called "empirical".',
    **dict.fromkeys(("multimodal", "multimodal_sample"), "For several modes, call `hdr`."),
}


@dataclass(frozen=True)
class Request:
    """What to estimate, how, and from which draws."""

    probs: tuple[float, ...]
    has_prob_axis: bool
    options: Options
    keywords: Mapping[str, Any]  # those of `Keywords` that the call gave
    checks_size: bool = True  # whether to warn of too few draws for `probs`

    @classmethod
    def parse(
        cls, caller: Callable, prob: Prob, keywords: Mapping[str, Any], method: str = "spin"
    ) -> Self:
        """Check the keywords that a public function does not handle itself."""
        for name in keywords:
            if name not in Keywords.__annotations__:
                named = list(inspect.signature(caller).parameters)[1:-1]
                choices = dict.fromkeys([*named, *Keywords.__annotations__])
                raise TypeError(
                    f"Unknown keyword {name!r}.{hint_for(name)} Ours are {listing(choices)}."
                )
        prob = one_prob({"prob": prob, **keywords})
        if prob is None:
            prob = compat.default_prob()
        if isinstance(method, str) and method in _ARVIZ_METHODS:
            raise ValueError(f"The method {method!r} is ArviZ's. {_ARVIZ_METHODS[method]}")
        options = Options(method, **_among(keywords, EstimatorKeywords))
        if not options.takes_gradients and keywords.get("gradients") is not None:
            raise TypeError(f'`gradients` is for the method "gradient" or "auto", not {method!r}.')
        return cls(check_probs(prob), np.ndim(prob) > 0, options, keywords)

    def but(self, **keywords: Any) -> Self:
        """Return the request with other values for some keywords of reading and selection."""
        return replace(self, keywords={**self.keywords, **keywords})

    def read(self, data: Any) -> Fit:
        """Return the user's data as a `Fit`."""
        return samplers.read(data, self.options.method, **_among(self.keywords, ReadingKeywords))

    def prepare(self, whole: Fit, in_order: bool = False) -> Fit:
        """Select the draws, and add what the call and the model know of them.

        `in_order` is for results that depend on the order in which they were drawn.
        """
        given = self.keywords.get
        source, model = self._source_and_model(whole)
        if source is not None:
            whole = knowledge.taken_from(whole, source, takes_weights=given("weights") is not False)
        needs_gradients = self.options.method == "gradient"
        needs_likelihood = self.options.method == "likelihood"
        gradients = posterior = None
        if self.options.method in LIKELIHOOD_METHODS:
            posterior = predictions.posterior_of(whole, source, model, needs_likelihood)
        with collected() as on_gradients:
            if self.options.takes_gradients:
                gradients = knowledge.gradients_for(whole, source, model, needs_gradients)

        names = selection.chosen_names(whole.draws, given("var_names"), given("filter_vars"))
        whole, declared, misfits = self._with_declared(replace(whole, gradients=gradients), names)
        fit = whole.select(names, given("coords"))
        if posterior is not None:
            fit = predictions.with_predictions(fit, whole, posterior, model, needs_likelihood)
        fit = fit.in_order_drawn() if in_order else fit
        fit = fit.select(selection.numeric_draws(fit.draws, fit.sample_dims))
        fit = self._with_known_bounds(fit, whole, model, declared, misfits)
        if in_order and (given("axis") is not None or given("dim") is not None):
            layout.warn_if_swapped(fit.draws, fit.sample_dims)
        fit = replace(fit, notes=tuple(telling.notes_on(fit, declared)))
        fit = elements.picked(fit, whole.names, given("var_names"), given("filter_vars"))

        with collected() as on_soundness:
            fit = knowledge.with_sound_gradients(fit, needs_gradients)
        if not fit.predictions:  # A likelihood needs no gradients, and has a warning of its own.
            pass_on(on_gradients + on_soundness)
        return fit

    def _source_and_model(self, whole: Fit) -> tuple[Fit | None, Model]:
        """Read the keywords `fit` and `model`. Keywords that need names are refused without any."""
        given = self.keywords.get
        if not whole.form.is_labelled:
            by_name = given("bounds") if isinstance(given("bounds"), Mapping) else None
            inputs.refuse_names(var_names=given("var_names"), filter_vars=given("filter_vars"))
            inputs.refuse_names(coords=given("coords"), bounds=by_name)
        source = None if given("fit") is None else replace(self, keywords={}).read(given("fit"))
        has_names = whole.form.is_named or source is not None
        if not has_names and given("model") is not None and given("model") is not False:
            raise TypeError(
                "`model` gives bounds by name, and these draws have none. Pass them as "
                '{"name": array}, pass `bounds`, or pass the `fit` that they were computed from.'
            )
        return source, as_model(given("model") if has_names else False)

    def _with_declared(self, whole: Fit, names: Iterable | None) -> tuple[Fit, dict, dict]:
        """Add the call's angles and bounds. Also return the bounds, and those that did not fit.

        An array of bounds may fit the draws before `coords` selects, or only after.
        """
        given = self.keywords.get
        angles = selection.pick_angles(given("circular"), selection.all_names(whole.draws))
        declared = bounds.declared(
            given("bounds"),
            dict.fromkeys(whole.names if names is None else names),
            lambda: {*whole.draws.variables, *inputs.names_in(whole.groups)},
        )
        ranged = (name for name in whole.draws if name in whole.bounds and name not in declared)
        angles |= {name for name in ranged if marks.is_angle(whole.draws.variables[name])}
        placed, misfits = bounds.placed(bounds.with_angles(whole, angles), bounds.by_side(declared))
        return placed, declared, misfits

    def _with_known_bounds(
        self, fit: Fit, whole: Fit, model: Model, declared: dict, misfits: dict
    ) -> Fit:
        """Add the model's and the sampler's bounds, and the call's that waited for `coords`."""
        by_model = model.support(fit, whole) if whole.form.is_named else {}
        by_model = {**by_model, **sampler_of(whole).support(fit, whole)}
        known = {name: pair for name, pair in by_model.items() if name not in declared}
        fit, misfits = bounds.placed(fit, bounds.by_side(known) | misfits)
        for (name, _), end in misfits.items():
            raise bounds.misfit(whole, name, end)
        return bounds.checked(fit, by_name=isinstance(self.keywords.get("bounds"), Mapping))

    def evaluate(self, fit: Fit, columns: Columns, lazy: bool = False) -> Results:
        """Compute all columns in one pass. With `lazy`, those of dask-backed draws stay lazy."""
        evaluation = Evaluation(columns, replace(self.options, method=self._first_method(fit)))
        results = dict(
            zip(fit.draws.data_vars, running.run(evaluation, sources_of(fit)), strict=True)
        )
        if self.checks_size and any(each.is_interval for each in evaluation.of_marginals.values()):
            self.warn_of_too_few({name: result.fewest_draws for name, result in results.items()})
        by_variable = {name: result.columns for name, result in results.items()}
        return by_variable if lazy else running.computed(by_variable)

    def methods_used(self, fit: Fit, results: Results) -> dict[Hashable, str]:
        """Name the methods that each variable's scalars got, from the column `METHODS_USED`.

        A lazy result has not met its draws yet, so it names the method that they will try first.
        """
        used = {}
        for name, result in results.items():
            flags = result[METHODS_USED]
            names = method_names(flags) if isinstance(flags, np.ndarray) else ()
            used[name] = ", ".join(names) or self._first_method(fit)
            if not names and (prediction := fit.predictions.get(name)):
                used[name] = "likelihood" if prediction.scalars.max() >= 0 else used[name]
        return used

    def _first_method(self, fit: Fit) -> str:
        if not self.options.takes_gradients:
            return self.options.method
        return "smooth" if fit.gradients is None else "gradient"

    def warn_of_too_few(self, n_draws: Mapping[Hashable, float]) -> None:
        """Name the variables whose interval could not leave out even one draw."""
        prob = max(self.probs)
        if names := [name for name, count in n_draws.items() if empirical.too_few(count, prob)]:
            warn(TOO_FEW, names, percent=100 * prob)

    def label(self, fit: Fit, results: Results, kind: str, **axes: Any) -> Any:
        """Label the column `kind`, of shape (..., prob, *axes, side), as the input was labelled."""
        ends = {name: result[kind] for name, result in results.items()}
        prob = list(self.probs) if self.has_prob_axis else self.probs[0]
        named: dict[str, tuple] = {name: (values,) for name, values in axes.items()}
        if self.has_prob_axis:
            named = {"prob": (prob,), **named}
        else:
            only_prob = (..., 0, *[slice(None)] * (len(axes) + 1))
            ends = {name: array[only_prob] for name, array in ends.items()}
        named["ci_bound"] = (["lower", "upper"], {"ci_kind": kind, "ci_prob": prob})
        attrs = {"method": self.options.method, "prob": prob, "ci_kind": kind}
        attrs |= labels.notes_as_text(fit)
        return labels.like_input(fit, ends, named, attrs, self.methods_used(fit, results))


def _among(keywords: Mapping[str, Any], declaration: type) -> dict[str, Any]:
    return {name: value for name, value in keywords.items() if name in declaration.__annotations__}
