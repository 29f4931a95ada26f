"""The log density of each element of a PyMC variable at many values, compiled once."""

import threading
import weakref
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from arviz_spin.engine.averaging import Likelihood, MisfitError
from arviz_spin.errors import NoLikelihoodError
from arviz_spin.models.pymc.arithmetic import OPEN
from arviz_spin.models.pymc.graph import Graph, operation
from arviz_spin.models.pymc.ranges import Ranges

_JOINT = "their elements have no distributions of their own"

_compiled: "weakref.WeakKeyDictionary[Any, dict[Hashable, Pointwise]]" = weakref.WeakKeyDictionary()
_compiling = threading.Lock()


def pointwise_of(model: Any, key: Hashable, build: Callable[[], tuple[Any, list]]) -> "Pointwise":
    """Compile the variable and the parents that `build` returns, unless that was done for `key`."""
    with _compiling:
        known = _compiled.setdefault(model, {})
        if key not in known:
            try:
                known[key] = Pointwise(model, *build())
            except NoLikelihoodError:
                raise
            except Exception as error:  # Compiling a user's model may raise anything.
                first_line = str(error).partition("\n")[0]
                raise NoLikelihoodError(f"PyMC gives no log density ({first_line})") from error
        return known[key]


class Pointwise:
    """A variable's density, given values of its `parents`: the variables that it depends on.

    Nothing here refers to the model, which would keep it alive in the cache.
    """

    def __init__(self, model: Any, rv: Any, parents: Sequence[Any]) -> None:
        import pymc as pm
        import pytensor.tensor as pt
        from pytensor.graph.replace import clone_replace, vectorize_graph

        self.rv, self._parents = rv, parents
        if getattr(rv.owner.op, "ndim_supp", 0):
            raise NoLikelihoodError(_JOINT)
        # Parents are replaced first, since deriving a density may copy them.
        given = [parent.type() for parent in parents]
        plain = rv.values if hasattr(rv.type, "dims") else rv
        value = plain.type()
        log_density = pm.logp(clone_replace(plain, dict(zip(parents, given, strict=True))), value)
        if log_density.ndim != value.ndim:
            raise NoLikelihoodError(_JOINT)
        # Values have the full shape already, and PyTensor 2 would broadcast each knot in Python.
        if operation(log_density) == "Alloc" and log_density.owner.inputs[0].ndim == value.ndim:
            log_density = log_density.owner.inputs[0]
        self._knots = pt.tensor(dtype=rv.dtype, shape=(None, *value.type.shape))
        log_density = vectorize_graph(log_density, {value: self._knots})
        # What the draws do not change is worked out once, from any data, without setting those.
        self._fixed = _fixed_parts(log_density, given)
        fixed = [part.type() for part in self._fixed]
        log_density = clone_replace(log_density, dict(zip(self._fixed, fixed, strict=True)))
        self._function = model.compile_fn(
            log_density, inputs=[*given, *fixed], point_fn=False, on_unused_input="ignore"
        )
        self._function.trust_input = True
        # A compiled function keeps its inputs and results in itself.
        self._running = threading.Lock()

    def likelihood(
        self,
        data: Mapping[Any, Any],
        shape: tuple[int, ...],
        points: np.ndarray,
        parents_at: Callable[[int], Iterable],
    ) -> Likelihood:
        """Bind values of the model's data, which give the variable this `shape`.

        `points` are the flat positions of the scalars in it, and `parents_at` gives one draw.
        """
        n_points = int(np.prod(shape))
        columns = slice(None) if np.array_equal(points, np.arange(n_points)) else points

        def log_densities(knots: np.ndarray, order: np.ndarray) -> Iterator[np.ndarray]:
            values = np.zeros((len(knots), n_points), self.rv.dtype)
            values[:, columns] = knots
            graph = Graph({**data, self._knots: values.reshape(-1, *shape)})
            try:
                fixed = _typed(self._fixed, map(graph.value, self._fixed))
                for draw in order.tolist():
                    with self._running:
                        result = self._function(*_typed(self._parents, parents_at(draw)), *fixed)
                    yield result.reshape(values.shape)[:, columns]
            except Exception as error:  # A user's model may raise anything at other data.
                raise MisfitError from error

        bounds = Ranges(Graph(data), set(self._parents), lambda _: OPEN).derived(self.rv)
        try:
            lower, upper = (np.broadcast_to(end, shape).ravel()[points] for end in bounds)
        except ValueError:
            lower, upper = (np.full(len(points), end) for end in bounds.overall())
        return Likelihood(lower, upper, not self.rv.dtype.startswith("float"), log_densities)


def _fixed_parts(output: Any, given: Sequence[Any]) -> list[Any]:
    """List the largest arrays in a graph that depend on data or knots, and on nothing `given`."""
    from pytensor.graph import Constant, FunctionGraph
    from pytensor.tensor import TensorType

    graph = FunctionGraph(outputs=[output], clone=False)
    varying, settable = set(given), {x for x in graph.inputs if not isinstance(x, Constant)}
    parts: dict[Any, None] = {}
    for node in graph.toposort():
        if not settable.isdisjoint(node.inputs):
            settable.update(node.outputs)
        is_array = all(
            isinstance(x.type, TensorType) or hasattr(x.type, "dims") for x in node.outputs
        )
        if not varying.isdisjoint(node.inputs) or (not is_array and node.outputs[0] in settable):
            varying.update(node.outputs)
            parts |= {x: None for x in node.inputs if x in settable and x not in varying}
    if output not in varying:
        return [output]
    return [x for x in parts if hasattr(x.type, "dtype")]


def _typed(variables: Sequence[Any], values: Iterable) -> list[np.ndarray]:
    """Give values just as compiled code takes them on trust, after checking their shapes."""
    pairs = zip(variables, values, strict=True)
    return [x.type.filter(np.array(value, x.dtype, order="C"), strict=True) for x, value in pairs]
