"""The range of any expression in a model. Whatever is not recognised is open."""

import math
from collections.abc import Callable, Container, Sequence
from typing import Any

import numpy as np

from arviz_spin.models.pymc.arithmetic import (
    ELEMENTWISE,
    OPEN,
    POSITIVE,
    SIGNED_UNIT,
    UNIT,
    Range,
    of_type,
    span,
    times,
)
from arviz_spin.models.pymc.graph import Graph, class_names, fold, operation, perform, reduced_axes
from arviz_spin.models.pymc.patterns import is_correlation, is_same, is_share
from arviz_spin.models.pymc.support import is_distribution, support

# Past this many elements, an array gets one range for all of them, which costs no memory.
_MOST_ELEMENTS = 1_000_000

# One open operand leaves these open, so the others need not be evaluated.
_OPEN_IF_ANY_IS = ("Add", "Sub", "Mul", "Dot")
_WHATEVER_THE_INPUT = {
    "Softmax": UNIT,
    "LogSoftmax": Range(upper=0.0),
    "AllocEmpty": Range(np.inf, -np.inf),  # No value yet: the elements are set later.
}
# These only move elements about. The slice picks the inputs that hold them, rather than indices.
_MOVES = {
    **dict.fromkeys(("Subtensor", "AdvancedSubtensor", "AdvancedSubtensor1"), slice(1)),
    **dict.fromkeys(("Reshape", "ExtractDiag", "Repeat", "Split", "SortOp"), slice(1)),
    **dict.fromkeys(("IncSubtensor", "AdvancedIncSubtensor", "AdvancedIncSubtensor1"), slice(2)),
    "Join": slice(None),
}


class Ranges:
    """The ranges of expressions, each worked out once.

    The search stops at the variables in `random`, whose ranges come from `of_random`.
    """

    def __init__(self, graph: Graph, random: Container, of_random: Callable[[Any], Range]) -> None:
        self.graph, self._random, self._of_random = graph, random, of_random
        self._cache: dict[Any, Range] = {}

    def of(self, variable: Any) -> Range:
        """Find the range of a variable."""
        return fold(variable, self._cache, self._needs, self._find)

    def derived(self, variable: Any) -> Range:
        """Find the range of a variable from what makes it, even if it is among `random`."""
        try:
            with np.errstate(all="ignore"):
                return tidy(of_type(self._apply(variable), np.dtype(variable.dtype)))
        except Exception:  # A user's op may raise anything, and an open end is always valid.
            return OPEN

    def _needs(self, variable: Any) -> Sequence[Any]:
        """List the random operands. Fixed ones are evaluated only when a rule asks for them."""
        if not self.graph.varies(variable) or variable in self._random:
            return ()
        name = operation(variable)
        if name in ELEMENTWISE or name in _MOVES or name in _ALONG_AXES:
            return list(filter(self.graph.varies, variable.owner.inputs))
        if name in _WHATEVER_THE_INPUT or is_distribution(variable):
            return ()
        return [] if (same := self.graph.spelled_out(variable)) is None else [same]

    def _find(self, variable: Any) -> Range:
        if variable in self._random:
            return self._of_random(variable)
        # A point mass does not vary, but has no value if its shape is unknown.
        if self.graph.varies(variable) or is_distribution(variable):
            return self.derived(variable)
        value = np.asarray(self.graph.value(variable))
        return tidy(Range(value, value)) if value.dtype.kind in "biuf" else OPEN

    def _apply(self, variable: Any) -> Range:
        node, name = variable.owner, operation(variable)
        if is_distribution(variable):
            return support(variable, self.graph, self.of)
        if name in _WHATEVER_THE_INPUT:
            return _WHATEVER_THE_INPUT[name]
        if name == "Mul" and is_correlation(variable, self.of):
            return SIGNED_UNIT
        if name == "Mul" and len(node.inputs) == 2 and node.inputs[0] is node.inputs[1]:
            return ELEMENTWISE["Sqr"](self.of(node.inputs[0]))
        random = filter(self.graph.varies, node.inputs)
        if name in _OPEN_IF_ANY_IS and any(self.of(operand).is_open for operand in random):
            return OPEN
        if name in ELEMENTWISE:
            return _elementwise(name, node, self)
        if name in _MOVES:
            return _moved(variable, _MOVES[name], self)
        if name in _ALONG_AXES:
            return _ALONG_AXES[name](node, self)
        same = self.graph.spelled_out(variable)
        return OPEN if same is None else self.of(same)


def tidy(ends: Range) -> Range:
    """Give floats without NaN, and one number for an end that all elements share."""
    if max(map(np.size, ends)) > _MOST_ELEMENTS:
        ends = ends.overall()
    floats = (np.where(np.isnan(end), no, end) + 0.0 for end, no in zip(ends, OPEN, strict=True))
    return Range(*floats).map(
        lambda end: end.flat[0] if end.size and (end == end.flat[0]).all() else end
    )


def _elementwise(name: str, node: Any, ranges: Ranges) -> Range:
    operands = [ranges.of(operand) for operand in node.inputs]
    # Clipping a variable at itself is PyMC's way to leave that side alone.
    for side, end in enumerate(OPEN, 1):
        if name == "Clip" and is_same(node.inputs[side], node.inputs[0], ranges.graph):
            operands[side] = Range(end, end)
    ends = ELEMENTWISE[name](*_affordable(operands))
    shares = name == "TrueDiv" and is_share(node, ranges.graph, ranges.of)
    return ends.within(UNIT) if shares else ends


def _affordable(operands: list[Range]) -> list[Range]:
    """Give each operand one range for all elements, if broadcasting them would cost too much."""
    shape = np.broadcast_shapes(*(np.shape(end) for operand in operands for end in operand))
    return operands if math.prod(shape) <= _MOST_ELEMENTS else [x.overall() for x in operands]


def _with_axes(source: Any, ranges: Ranges) -> Range:
    """Give both ends as many axes as their variable has."""
    return ranges.of(source).map(lambda end: np.array(end, ndmin=source.ndim))


def _in_full(source: Any, ranges: Ranges) -> Range | None:
    """Give the ends of every element, if the shape is known and not too large."""
    shape = ranges.graph.shape(source)
    if shape is None or math.prod(shape) > _MOST_ELEMENTS:
        return None
    return ranges.of(source).map(lambda end: np.broadcast_to(end, shape).copy())


def _moved(variable: Any, holders: slice, ranges: Ranges) -> Range:
    """Let the op itself move the ends, or else span all that it could pick."""
    from pytensor.tensor import tensor

    node, graph = variable.owner, ranges.graph
    # PyTensor 2 gives a join its axis as the first input.
    held = list(range(len(node.inputs)))[holders]
    held = [i for i in held if node.inputs[i].ndim or operation(variable) != "Join"]
    parts = [ranges.of(node.inputs[i]) for i in held]
    loose = span(*(part.overall() for part in parts))
    if not getattr(node.op, "set_instead_of_inc", True):
        # An index may repeat, and then adds more than once.
        loose = ELEMENTWISE["Add"](parts[0].overall(), times(parts[1].overall(), POSITIVE))
    elif all(part.is_uniform and part == loose for part in parts):
        return loose
    others = [i for i in range(len(node.inputs)) if i not in held]
    if any(graph.varies(node.inputs[i]) for i in others) or "Blockwise" in class_names(node.op):
        return loose
    shape = graph.shape(variable)
    if shape is None or math.prod(shape) > _MOST_ELEMENTS:
        return loose
    full = {i: _in_full(node.inputs[i], ranges) for i in held}
    if None in full.values():
        return loose
    inputs = list(enumerate(node.inputs))
    floats = node.op.make_node(
        *(tensor(dtype="float64", shape=x.type.shape) if i in full else x for i, x in inputs)
    )

    def end(side: int) -> Any:
        values = [ends[side] if (ends := full.get(i)) else graph.value(x) for i, x in inputs]
        return perform(floats, values)[variable.index]

    return Range(end(0), end(1))


def _shuffled(node: Any, ranges: Ranges) -> Range:
    order = node.op.new_order
    kept = [axis for axis in order if axis != "x"]
    axes = kept + [axis for axis in range(node.inputs[0].ndim) if axis not in kept]
    return _with_axes(node.inputs[0], ranges).map(
        lambda end: end.transpose(axes).reshape([1 if i == "x" else end.shape[i] for i in order])
    )


def _total(terms: Range, axes: tuple[int, ...], source: Any, graph: Graph) -> Range:
    """Sum along some axes of `source`, where an end may stand for many equal ones."""

    def total(end: np.ndarray, open_end: float) -> Any:
        partial = end.sum(axes)
        if ((partial == 0) | np.isinf(partial)).all():
            return partial
        if (shape := graph.shape(source)) is None:
            return np.where(partial * open_end > 0, open_end, 0.0)
        return partial * math.prod(shape[axis] for axis in axes if end.shape[axis] == 1)

    return Range(*map(total, terms, OPEN))


def _sum(node: Any, ranges: Ranges) -> Range:
    return _total(
        _with_axes(node.inputs[0], ranges), reduced_axes(node), node.inputs[0], ranges.graph
    )


def _dot(node: Any, ranges: Ranges) -> Range:
    left, right = node.inputs
    x, y = _with_axes(left, ranges), _with_axes(right, ranges)
    if right.ndim > 1:
        # The products get the axes (..., row, column, term).
        x = x.map(lambda end: end[..., None, :])
        y = y.map(lambda end: np.swapaxes(end, -1, -2))
        y = y.map(lambda end: end[..., None, :, :]) if left.ndim > 1 else y
    return _total(times(*_affordable([x, y])).map(np.atleast_1d), (-1,), left, ranges.graph)


def _accumulated(node: Any, ranges: Ranges) -> Range:
    """Bound a running sum, or a plain or running product of factors that are not negative."""
    [source], op = node.inputs, node.op
    loose, mode = ranges.of(source).overall(), getattr(op, "mode", None)
    if mode == "add":
        loose = times(loose, Range(1.0))
    elif loose.lower < 0:
        return SIGNED_UNIT if loose.within(SIGNED_UNIT) == loose else OPEN
    else:
        loose = UNIT if loose.upper <= 1 else POSITIVE
    if (full := _in_full(source, ranges)) is None:
        return loose
    accumulate: Any = {"add": np.cumsum, "mul": np.cumprod, None: np.prod}[mode]
    return tidy(full.map(lambda end: accumulate(end, op.axis))).within(loose)


def _extreme(function: Callable) -> Callable[[Any, Ranges], Range]:
    return lambda node, ranges: _with_axes(node.inputs[0], ranges).map(
        lambda end: function(end, reduced_axes(node))
    )


_ALONG_AXES: dict[str, Callable[[Any, Ranges], Range]] = {
    "DimShuffle": _shuffled,
    "Alloc": lambda node, ranges: ranges.of(node.inputs[0]),
    "MakeVector": lambda node, ranges: Range(*np.transpose([*map(ranges.of, node.inputs)])),
    "Sum": _sum,
    "Dot": _dot,
    "Prod": _accumulated,
    "CumOp": _accumulated,
    "Max": _extreme(np.max),
    "Min": _extreme(np.min),
}
