"""A PyMC model's transforms, log density and gradient, compiled once and run over many draws."""

import threading
import weakref
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from arviz_spin.engine.progress import Progress
from arviz_spin.models.pymc.data import Data, shared_variables

_compiled: "weakref.WeakKeyDictionary[Any, Density]" = weakref.WeakKeyDictionary()
_compiling = threading.Lock()


def density_of(model: Any) -> "Density":
    """Compile a model, unless that was done since it last gained a term or a transform."""
    with _compiling:
        if model not in _compiled or _compiled[model].terms != _terms(model):
            _compiled[model] = Density(model)
        return _compiled[model]


def free_variables(model: Any) -> tuple[list[Any], list[Any]]:
    """Return the continuous variables and the discrete ones."""
    continuous = [rv for rv in model.free_RVs if rv.dtype.startswith("float")]
    if not continuous:
        raise ValueError('The model has no continuous variable, and so no gradient. Use "smooth".')
    return continuous, [rv for rv in model.free_RVs if not rv.dtype.startswith("float")]


class Density:
    """Compiled functions, which take the model's data as arguments, and so never change them.

    Draws come as one array (draw, ...) for each of `variables`, whose first `n_continuous` are
    the continuous ones. Nothing here refers to the model, which would keep it alive in the cache.
    """

    def __init__(self, model: Any) -> None:
        import pytensor
        import pytensor.tensor as pt
        from pymc.pytensorf import rewrite_pregrad
        from pytensor.graph.replace import clone_replace

        self.terms = _terms(model)
        continuous, discrete = free_variables(model)
        self.variables = [*continuous, *discrete]
        self.n_continuous = len(continuous)
        values = [model.rvs_to_values[rv] for rv in self.variables]
        self._dtypes = [value.dtype for value in values]
        # A compiled function keeps its inputs and results in itself.
        self._running = threading.Lock()

        self._shared = shared_variables(model)
        data = {variable: variable.type() for variable in self._shared}

        def compiled(inputs: list, outputs: list) -> Any:
            function = model.compile_fn(
                clone_replace(outputs, data),
                inputs=[*inputs, *data.values()],
                point_fn=False,
                on_unused_input="ignore",
            )
            function.trust_input = True
            return function

        # A transform may depend on other variables, as in Uniform(0, scale).
        given = {rv: rv.type() for rv in self.variables}
        observed = {rv: model.rvs_to_values[rv] for rv in _observed(model)}
        transforms = {rv: t for rv in continuous if (t := model.rvs_to_transforms.get(rv))}
        self._transformed = [self.variables.index(rv) for rv in transforms]
        forward = [_plain(t.forward(given[rv], *rv.owner.inputs)) for rv, t in transforms.items()]
        forward = clone_replace(forward, given | observed, rebuild_strict=False)
        self._forward = compiled(list(given.values()), forward) if forward else None
        # PyMC's own compiler would also draw from each variable, to move its generator on.
        shapes = clone_replace([_plain(rv).shape for rv in given], data)
        self._shapes = pytensor.function(
            list(data.values()), shapes, mode="FAST_COMPILE", on_unused_input="ignore"
        )

        log_density = rewrite_pregrad(_plain(model.logp(_factors(model))))
        score = _gradient(log_density, values[: self.n_continuous])
        for rv, transform in transforms.items():
            if getattr(transform, "name", None) == "circular":
                # Stored angles are cut at ±π, which is a discontinuity like any other.
                inside = pt.all(abs(_plain(model.rvs_to_values[rv])) <= np.pi)
                log_density = pt.switch(inside, log_density, -np.inf)
        self._density = compiled(values, [log_density, score])
        self._graph = [*values, *data.values()], clone_replace([log_density], data)
        self._interpreted: Any = None

    def shapes(self, data: Data) -> list[tuple[int, ...]]:
        """Return the shape that each variable has with these data."""
        with self._running:
            return [tuple(shape.tolist()) for shape in self._shapes(*self._arguments(data))]

    def unconstrained(self, draws: Sequence[np.ndarray], data: Data) -> list[np.ndarray]:
        """Return the draws as the sampler saw them."""
        moved, arguments = list(draws), self._arguments(data)
        if self._forward is not None:
            with self._running:
                rows = _rows(draws, [rv.dtype for rv in self.variables])
                results = [self._forward(*row, *arguments) for row in rows]
            for index, column in zip(self._transformed, zip(*results, strict=True), strict=True):
                moved[index] = np.array(column)
        return moved

    def try_in_python(self, model: Any, values: Sequence[np.ndarray], data: Data) -> None:
        """Evaluate the first draw without compiled code, if the data are not the model's own.

        An index that is out of range raises an error here, and would corrupt memory in Numba.
        """
        pairs = ((data.values[x], x.get_value(borrow=True)) for x in self._shared)
        if all(np.array_equal(*pair, equal_nan=True) for pair in pairs):
            return
        inputs, outputs = self._graph
        with self._running:
            self._interpreted = self._interpreted or model.compile_fn(
                outputs,
                inputs=inputs,
                point_fn=False,
                on_unused_input="ignore",
                mode="FAST_COMPILE",
            )
            self._interpreted(*next(_rows(values, self._dtypes)), *self._arguments(data))

    def at(
        self,
        values: Sequence[np.ndarray],
        data: Data,
        width: int,
        tolerated: tuple[type[Exception], ...] = (),
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the log density (draw,) and its gradient (draw, width) at unconstrained values.

        Where the model raises one of the `tolerated` errors, the density is zero.
        """
        count, arguments = len(values[0]), self._arguments(data)
        log_density, score = np.empty(count), np.empty((count, width))
        with self._running, Progress(score.size, unit=" derivatives") as progress:
            for index, row in enumerate(_rows(values, self._dtypes)):
                try:
                    log_density[index], score[index] = self._density(*row, *arguments)
                except tolerated:
                    log_density[index], score[index] = -np.inf, np.nan
                progress.advance(width)
        return log_density, score

    def _arguments(self, data: Data) -> list[np.ndarray]:
        return [np.require(data.values[x], x.dtype, ["C", "A", "W"]) for x in self._shared]


def _observed(model: Any) -> list[Any]:
    """List each once: PyMC 5's `sample_posterior_predictive` adds them to the list again."""
    valued = model.rvs_to_values.keys() - model.free_RVs
    return [rv for rv in dict.fromkeys(model.observed_RVs) if rv in valued]


def _factors(model: Any) -> list[Any]:
    return [*model.free_RVs, *_observed(model), *model.potentials]


def _terms(model: Any) -> list[Any]:
    """List what the density is built from. Variables compare by identity."""
    transforms = [model.rvs_to_transforms.get(rv) for rv in model.free_RVs]
    return [*_factors(model), *transforms, model.check_bounds]


def _gradient(log_density: Any, values: list[Any]) -> Any:
    """Differentiate in one pass: `model.dlogp` builds a graph for each variable."""
    import pytensor.tensor as pt
    from pytensor.gradient import NullTypeGradError

    try:
        parts = pt.grad(log_density, values, disconnected_inputs="ignore")
    except (NotImplementedError, NullTypeGradError) as error:
        raise ValueError(
            f'PyMC cannot differentiate this model ({error!r}). Use method="smooth".'
        ) from error
    return pt.concatenate([_plain(part).ravel() for part in parts])


def _plain(variable: Any) -> Any:
    """Drop the names of a `pymc.dims` variable's dimensions."""
    return variable.values if hasattr(variable.type, "dims") else variable


def _rows(arrays: Sequence[np.ndarray], dtypes: Sequence[str]) -> Iterator[list]:
    """Give each draw just as compiled code takes it on trust: arrays, even for scalars."""
    pairs = zip(arrays, dtypes, strict=True)
    typed = [np.require(array, dtype, ["C", "A", "W"]) for array, dtype in pairs]
    return ([array[draw, ...] for array in typed] for draw in range(len(typed[0])))
