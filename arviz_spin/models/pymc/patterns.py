"""Expressions that use a variable twice, and are bounded for that reason alone."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from arviz_spin.models.pymc.arithmetic import Range
from arviz_spin.models.pymc.graph import Graph, operation, reduced_axes
from arviz_spin.models.pymc.support import is_distribution


def _unwrapped(variable: Any, graph: Graph) -> Any:
    """Look past the operations that leave a variable as it is."""
    while not is_distribution(variable):
        if (same := graph.spelled_out(variable)) is not None:
            variable = same
        elif (moved := _inputs(variable, "DimShuffle")) and variable.owner.op.new_order == tuple(
            range(moved[0].ndim)
        ):
            variable = moved[0]
        else:
            break
    return variable


def is_same(one: Any, other: Any, graph: Graph) -> bool:
    """Tell whether two variables are one, under different names or wrappers."""
    return _unwrapped(one, graph) is _unwrapped(other, graph)


def _inputs(variable: Any, *names: str) -> Sequence[Any]:
    """Go back through these operations, each by its last input, and return the last one's."""
    inputs = [variable]
    for name in names:
        if operation(inputs[-1]) != name:
            return ()
        inputs = inputs[-1].owner.inputs
    return inputs


def is_share(node: Any, graph: Graph, range_of: Callable[[Any], Range]) -> bool:
    """Recognise ``a / (a + b)`` and ``a / a.sum()``, where no term is negative."""
    part, whole = (_unwrapped(operand, graph) for operand in node.inputs)
    terms = _inputs(whole, "Add") or _inputs(whole, "Sum")
    moved = [_unwrapped(operand, graph) for operand in _inputs(whole, "DimShuffle")]
    if moved and (summed := _inputs(moved[0], "Sum")):
        order, gone = whole.owner.op.new_order, reduced_axes(moved[0].owner)
        kept = iter(range(part.ndim))
        in_place = ["x" if axis in gone else next(kept) for axis in range(part.ndim)]
        terms = summed if list(order) == in_place else ()
    is_term = any(is_same(part, term, graph) for term in terms)
    return is_term and all(np.min(range_of(term).lower) >= 0 for term in terms)


def is_correlation(variable: Any, range_of: Callable[[Any], Range]) -> bool:
    """Recognise ``chol @ chol.T`` scaled to a unit diagonal, as `LKJCholeskyCov` writes it."""
    operands: list[Any] = [_inputs(variable.owner.inputs[0], "Mul"), *variable.owner.inputs[1:]]
    match operands:
        case [[row, cov], column] if scale := _inputs(row, "DimShuffle"):
            factors = _inputs(cov, "Dot")
            return (
                _inputs(column, "DimShuffle") == scale
                and {x.owner.op.new_order for x in (row, column)} == {("x", 0), (0, "x")}
                and _inputs(scale[0], "TrueDiv", "Sqrt", "ExtractDiag") == [cov]
                and bool(factors)
                and _inputs(factors[1], "DimShuffle") == factors[:1]
                and factors[1].owner.op.new_order == (1, 0)
                and np.all(np.equal(range_of(scale[0].owner.inputs[0]), 1)).item()
            )
    return False
