"""Fixed values and shapes in a PyTensor graph, read without a random number or a compiler."""

import functools
import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

# These pass on their first input, at most repeated along new axes or with names for its axes.
_UNCHANGED = {
    *("Identity", "ViewOp", "DeepCopyOp", "SpecifyShape", "Unbroadcast", "SpecifyAssumptions"),
    *("CheckAndRaise", "Assert", "CheckParameterValue", "MinibatchRandomVariable"),
    *("TensorFromXTensor", "XTensorFromTensor", "Rename"),
}
_SHAPES = ("Shape", "Shape_i")
# Sparse ops and users' own may share a name with one that we know.
_KNOWN_MODULES = ("pytensor.", "pymc.")


def class_names(instance: object) -> Iterator[str]:
    """Name the classes of an op or a transform, the most specific first.

    PyMC moves its classes between releases and repeats them in `pymc.dims`; their names stay.
    """
    return (cls.__name__ for cls in type(instance).__mro__)


def operation(variable: Any) -> str | None:
    """Name the operation that makes a variable, whether or not it is applied to each element."""
    if variable.owner is None:
        return None
    op = variable.owner.op
    inner = {"Elemwise": "scalar_op", "Blockwise": "core_op"}.get(type(op).__name__)
    kind = type(getattr(op, inner) if inner else op)
    known = kind.__module__.startswith(_KNOWN_MODULES) and ".sparse" not in kind.__module__
    return kind.__name__ if known else None


def reduced_axes(node: Any) -> tuple[int, ...]:
    """Return the axes that a sum or the like removes."""
    return tuple(range(node.inputs[0].ndim) if node.op.axis is None else node.op.axis)


def fold(root: Any, cache: dict, needs: Callable[[Any], Iterable], compute: Callable) -> Any:
    """Return `compute(root)`, after caching that of all variables that it `needs`, in turn.

    A model's graph can be deeper than Python's stack, so there is no recursion.
    """
    pending = [(root, False)]
    while pending:
        variable, ready = pending.pop()
        if variable in cache:
            continue
        if ready:
            cache[variable] = compute(variable)
        else:
            pending += [(variable, True), *((source, False) for source in needs(variable))]
    return cache[root]


def perform(node: Any, inputs: Sequence[Any]) -> list[Any]:
    """Run one node's op in Python on these inputs, and return its outputs."""
    outputs: list[list] = [[None] for _ in node.outputs]
    node.op.prepare_node(node, None, None, "py")
    node.op.perform(node, list(inputs), outputs)
    return [value for [value] in outputs]


class Graph:
    """The values and shapes of variables, each worked out once, or None if that fails.

    `given` replaces the values of shared variables. `spelled_out(variable)` is an equal variable
    that is made by simpler operations, or None; named dimensions become plain axes in it.
    """

    def __init__(self, given: Mapping[Any, Any]) -> None:
        self._values = dict(given)
        self._shapes: dict[Any, Any] = {}
        self._varies: dict[Any, bool] = {}
        self.spelled_out = functools.cache(_or_none(_spelled_out))

    def varies(self, variable: Any) -> bool:
        """Tell whether a random number generator feeds a variable, other than through a shape."""
        return fold(variable, self._varies, _sources, self._is_random)

    def value(self, variable: Any) -> Any:
        """Evaluate a variable, or return None if it varies."""
        if self.varies(variable):
            return None
        return fold(variable, self._values, self._operands, _or_none(self._value))

    def shape(self, variable: Any) -> tuple[int, ...] | None:
        """Find a variable's shape without evaluating it."""

        def needs(operand: Any) -> Iterable:
            return self._operands(operand) if _static_shape(operand) is None else ()

        return fold(variable, self._shapes, needs, _or_none(self._shape))

    def _operands(self, variable: Any) -> Iterable:
        return _sources(variable) if (same := self.spelled_out(variable)) is None else [same]

    def _is_random(self, variable: Any) -> bool:
        is_root = "RandomType" in class_names(variable.type) or operation(variable) == "AllocEmpty"
        return is_root or any(self._varies[source] for source in _sources(variable))

    def _value(self, variable: Any) -> Any:
        node = variable.owner
        if node is None:
            shared = hasattr(variable, "get_value")
            return variable.get_value(borrow=True) if shared else variable.data
        if (same := self.spelled_out(variable)) is not None:
            return self._values[same]
        if operation(variable) in _SHAPES:
            shape = np.array(self.shape(node.inputs[0]), dtype="int64")
            return np.asarray(shape[getattr(node.op, "i", ...)])
        unknown = any(self._values[source] is None and source.owner for source in node.inputs)
        if unknown or "HasInnerGraph" in class_names(node.op):  # A loop would be compiled.
            return None
        with np.errstate(all="ignore"):
            return perform(node, [self._values[source] for source in node.inputs])[variable.index]

    def _shape(self, variable: Any) -> tuple[int, ...] | None:
        from pytensor.tensor import as_tensor, constant

        node = variable.owner
        if (static := _static_shape(variable)) is not None:
            return static
        if node is None:
            return self.value(variable).shape
        if (same := self.spelled_out(variable)) is not None:
            return self._shapes[same]
        shapes = [self._shapes.get(source) for source in node.inputs]
        if type(node.op).__name__ == "Elemwise":
            return np.broadcast_shapes(*shapes)  # type: ignore[arg-type]
        symbolic = [shape and tuple(constant(n, dtype="int64") for n in shape) for shape in shapes]
        # PyTensor 2 passes a graph first.
        graph = [None] * ("fgraph" in inspect.signature(node.op.infer_shape).parameters)
        lengths = node.op.infer_shape(*graph, node, symbolic)[variable.index]
        return tuple(int(self.value(as_tensor(length))) for length in lengths)


def _or_none(compute: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def guarded(variable: Any) -> Any:
        with suppress(Exception):  # A user's op may raise anything.
            return compute(variable)

    return guarded


def _sources(variable: Any) -> Sequence[Any]:
    return () if variable.owner is None or operation(variable) in _SHAPES else variable.owner.inputs


def _static_shape(variable: Any) -> tuple[int, ...] | None:
    shape: Any = getattr(variable.type, "shape", (None,))
    return None if None in shape else shape


def _spelled_out(variable: Any) -> Any:
    node = variable.owner
    if operation(variable) in _UNCHANGED:
        return node.inputs[0]
    kinds = set(class_names(node and node.op))
    if "OpFromGraph" in kinds:
        inner = node.op.inner_outputs[variable.index]
        return _rebuilt(inner, dict(zip(node.op.inner_inputs, node.inputs, strict=True)))
    return _without_names(variable) if "XOp" in kinds else None


def _rebuilt(variable: Any, actual: dict[Any, Any]) -> Any:
    """Copy an expression, with the actual inputs for its stand-ins."""

    def copy(step: Any) -> Any:
        return _with_inputs(step, [actual[x] for x in step.owner.inputs]) if step.owner else step

    return fold(variable, actual, lambda step: step.owner.inputs if step.owner else (), copy)


def _with_inputs(variable: Any, inputs: list[Any]) -> Any:
    from pytensor.graph import Apply

    node = variable.owner
    return Apply(node.op, inputs, [out.type() for out in node.outputs]).outputs[variable.index]


def _without_names(variable: Any) -> Any:
    """Let PyTensor translate one operation of `pymc.dims` to plain tensors."""
    from pytensor.graph import rewrite_graph
    from pytensor.xtensor import as_xtensor

    inputs, actual = list(variable.owner.inputs), {}
    for position, source in enumerate(inputs):
        if hasattr(source.type, "dims"):
            plain = source.values
            actual[stand_in := plain.type()] = plain
            inputs[position] = as_xtensor(stand_in, dims=source.type.dims)
        elif source.owner is not None:
            actual[stand_in := source.type()] = source
            inputs[position] = stand_in
    lowered = rewrite_graph(_with_inputs(variable, inputs).values, include=("lower_xtensor",))
    untouched = operation(lowered) == "TensorFromXTensor"
    return None if untouched else _rebuilt(lowered, actual)
