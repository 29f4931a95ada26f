"""Fixed values and shapes in a PyTensor graph, read without a random number or a compiler."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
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


def fold(root: Any, found: dict, needs: Callable[[Any], Iterable], find: Callable) -> Any:
    """Find something once for each variable, after those that it needs, and without recursion."""
    pending = [(root, False)]
    while pending:
        variable, ready = pending.pop()
        if variable in found:
            continue
        if ready:
            found[variable] = find(variable)
        else:
            pending += [(variable, True), *((each, False) for each in needs(variable))]
    return found[root]


def perform(node: Any, inputs: Sequence[Any]) -> list[Any]:
    """Run one node in Python."""
    outputs: list[list] = [[None] for _ in node.outputs]
    node.op.prepare_node(node, None, None, "py")
    node.op.perform(node, list(inputs), outputs)
    return [value for [value] in outputs]


class Graph:
    """Answers about variables, each worked out once. `given` replaces the values of shared ones.

    An answer that cannot be had is None: a user's op may raise anything.
    """

    def __init__(self, given: Mapping[Any, Any]) -> None:
        self._values = dict(given)
        self._shapes: dict[Any, Any] = {}
        self._varies: dict[Any, bool] = {}
        self._spelled: dict[Any, Any] = {}

    def varies(self, variable: Any) -> bool:
        """Tell whether a random number generator feeds a variable, other than through a shape."""

        def find(each: Any) -> bool:
            is_source = "RandomType" in class_names(each.type) or operation(each) == "AllocEmpty"
            return is_source or any(self._varies[source] for source in _sources(each))

        return fold(variable, self._varies, _sources, find)

    def value(self, variable: Any) -> Any:
        """Evaluate a variable that does not vary."""
        if self.varies(variable):
            return None
        return fold(variable, self._values, self._through(_sources), _or_none(self._value))

    def shape(self, variable: Any) -> tuple[int, ...] | None:
        """Find a variable's shape without evaluating it."""

        def needs(each: Any) -> Iterable:
            return () if _static_shape(each) is not None else self._through(_sources)(each)

        return fold(variable, self._shapes, needs, _or_none(self._shape))

    def spelled_out(self, variable: Any) -> Any:
        """Return an equal variable that is made by simpler operations, if there is one.

        Named dimensions become plain axes, in the order that the variable has them.
        """
        if variable not in self._spelled:
            self._spelled[variable] = _or_none(_spelled_out)(variable)
        return self._spelled[variable]

    def _through(self, needs: Callable[[Any], Iterable]) -> Callable[[Any], Iterable]:
        return lambda each: needs(each) if (same := self.spelled_out(each)) is None else [same]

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
        unknown = any(self._values[each] is None and each.owner for each in node.inputs)
        if unknown or "HasInnerGraph" in class_names(node.op):  # A loop would be compiled.
            return None
        with np.errstate(all="ignore"):
            return perform(node, [self._values[each] for each in node.inputs])[variable.index]

    def _shape(self, variable: Any) -> tuple[int, ...] | None:
        from pytensor.tensor import as_tensor, constant

        node = variable.owner
        if (static := _static_shape(variable)) is not None:
            return static
        if node is None:
            return self.value(variable).shape
        if (same := self.spelled_out(variable)) is not None:
            return self._shapes[same]
        shapes = [self._shapes.get(each) for each in node.inputs]
        if type(node.op).__name__ == "Elemwise":
            return np.broadcast_shapes(*shapes)  # type: ignore[arg-type]
        symbolic = [each and tuple(constant(n, dtype="int64") for n in each) for each in shapes]
        # PyTensor 2 passes a graph first.
        graph = [None] * ("fgraph" in inspect.signature(node.op.infer_shape).parameters)
        lengths = node.op.infer_shape(*graph, node, symbolic)[variable.index]
        return tuple(int(self.value(as_tensor(length))) for length in lengths)


def _or_none(find: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def attempt(variable: Any) -> Any:
        try:
            return find(variable)
        except Exception:
            return None

    return attempt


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

    def copy(each: Any) -> Any:
        if each.owner is None:
            return each
        return _with_inputs(each, [actual[source] for source in each.owner.inputs])

    return fold(variable, actual, lambda each: each.owner.inputs if each.owner else (), copy)


def _with_inputs(variable: Any, inputs: list[Any]) -> Any:
    from pytensor.graph import Apply

    node = variable.owner
    return Apply(node.op, inputs, [each.type() for each in node.outputs]).outputs[variable.index]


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
