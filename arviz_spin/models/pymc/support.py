"""The range of values that a PyMC distribution, or a transform, allows.

An open end is infinite here. Whatever is not recognised is open.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from arviz_spin.models.pymc.arithmetic import OPEN, POSITIVE, UNIT, Range, span
from arviz_spin.models.pymc.graph import Graph, class_names, operation

# By the name of the op's class: its two ends, from its parameters. None is an open end.
_ENDS_OF_OP: dict[str, Callable[..., tuple[Any, Any]]] = {
    "UniformRV": lambda lower, upper: (lower, upper),
    "TriangularRV": lambda lower, mode, upper: (lower, upper),
    "TruncatedNormalRV": lambda mu, sigma, lower, upper: (lower, upper),
    "HalfNormalRV": lambda loc, scale: (loc, None),
    "ParetoRV": lambda alpha, minimum: (minimum, None),
    "WaldRV": lambda mu, lam, shift=0: (shift, None),
    "InterpolatedRV": lambda x, pdf, cdf: (x[..., 0], x[..., -1]),
    "LKJCorrRV": lambda *_: (-1, 1),
    "DiracDeltaRV": lambda value: (value, value),
    "BernoulliRV": lambda *_: (0, 1),
    "BinomialRV": lambda n, p: (0, n),
    "BetaBinomialRV": lambda n, alpha, beta: (0, n),
    "DiscreteUniformRV": lambda lower, upper: (lower, upper),
    "CategoricalRV": lambda p: (0, p.shape[-1] - 1),
    "GeometricRV": lambda *_: (1, None),
    **dict.fromkeys(
        (
            "DirichletMultinomialRV",
            "DiscreteWeibullRV",
            "HyperGeometricRV",
            "MultinomialRV",
            "NegBinomialRV",
            "PoissonRV",
        ),
        lambda *_: (0, None),
    ),
}

_MIXTURES = {"_BaseMixtureRV", "MixtureRV", "MarginalMixtureRV"}

_OWN_RULE = {*_ENDS_OF_OP, *_MIXTURES, "TruncatedRV", "_LKJCholeskyCovRV", "WishartRV"}

_RANGE_OF_TRANSFORM = {
    "LogTransform": POSITIVE,
    "LogExpM1": POSITIVE,
    "LogOddsTransform": UNIT,
    "SimplexTransform": UNIT,
}


def is_distribution(variable: Any) -> bool:
    """Tell whether `support` knows a variable. Other distributions are read as expressions."""
    op = variable.owner and variable.owner.op
    return not _OWN_RULE.isdisjoint(class_names(op)) or _of_family(op) is not None


def support(variable: Any, graph: Graph, range_of: Callable[[Any], Range]) -> Range:
    """Find the range of a distribution's draws. `range_of` finds those of its components."""
    node = variable.owner
    kinds = set(class_names(node.op))
    if "TruncatedRV" in kinds:
        base = node.op.base_rv_op.make_node(*node.inputs[:-2]).default_output()
        return range_of(base).within(_between(graph, *node.inputs[-2:]))
    if kinds & _MIXTURES:
        return _mixed([range_of(part) for part in node.inputs[2:]], node.op.ndim_supp)
    if "_LKJCholeskyCovRV" in kinds:
        # A lower triangle, stored row by row.
        rows, columns = np.tril_indices(graph.value(node.op.dist_params(node)[0]).item())
        return Range(np.where(rows == columns, 0.0, -np.inf))
    if "WishartRV" in kinds:
        order = graph.value(node.op.dist_params(node)[1].shape[-1])
        return Range(np.where(np.eye(order), 0.0, -np.inf))
    for name in class_names(node.op):
        if name in _ENDS_OF_OP:
            return _between(graph, *_ENDS_OF_OP[name](*node.op.dist_params(node)))
    return _of_family(node.op) or OPEN


def transform_range(transform: Any, variable: Any, graph: Graph) -> Range:
    """Find the range to which a transform confines a sampler."""
    kinds = list(class_names(transform))
    if "ChainedTransform" in kinds:
        # The first link is the last to act on the way back from the sampler's space.
        return transform_range(transform.transform_list[0], variable, graph)
    if "IntervalTransform" in kinds:
        if not hasattr(transform, "args_fn"):
            ends = transform.lower, transform.upper
            return _between(graph, *(_in_order(end, variable.type.dims) for end in ends))
        ends = _between(graph, *transform.args_fn(*variable.owner.inputs))
        # A mixture borrows its component's transform, whose ends run along the component axis.
        borrowed = _MIXTURES.intersection(class_names(variable.owner.op))
        return OPEN if borrowed and np.broadcast(*ends).size > 1 else ends
    if "Ordered" in kinds:
        return POSITIVE if getattr(transform, "positive", False) else OPEN
    return _RANGE_OF_TRANSFORM.get(kinds[0], OPEN)


def _wraps_around(transform: Any) -> bool:
    links = getattr(transform, "transform_list", ())
    return "CircularTransform" in class_names(transform) or any(map(_wraps_around, links))


def is_angle(variable: Any, transform: Any, graph: Graph) -> bool:
    """Tell whether a random variable lives on a circle, by its transform or its distribution."""
    while variable is not None and variable.owner is not None:
        if "VonMisesRV" in class_names(variable.owner.op):
            return True
        moved = operation(variable) in ("DimShuffle", "AdvancedSubtensor")
        variable = variable.owner.inputs[0] if moved else graph.spelled_out(variable)
    return _wraps_around(transform)


def _of_family(op: Any) -> Range | None:
    from pymc.distributions.continuous import PositiveContinuous, UnitContinuous
    from pymc.distributions.multivariate import SimplexContinuous

    if isinstance(op, PositiveContinuous):
        return POSITIVE
    return UNIT if isinstance(op, UnitContinuous | SimplexContinuous) else None


def _in_order(end: Any, dims: tuple[str, ...]) -> Any:
    """Give an end from `pymc.dims` the axes of its variable."""
    if not hasattr(end, "dims"):
        return end
    return end.values.dimshuffle([end.dims.index(dim) if dim in end.dims else "x" for dim in dims])


def _between(graph: Graph, *limits: Any) -> Range:
    """Evaluate two ends. One that depends on a random variable is open."""
    lower, upper = (graph.value(end) if hasattr(end, "owner") else end for end in limits)
    ends = Range(-np.inf if lower is None else lower, np.inf if upper is None else upper)
    return ends.map(lambda end: np.asarray(end, dtype=float))


def _mixed(components: list[Range], ndim_supp: int) -> Range:
    """Span the components: several variables, or one that holds them along an axis."""
    if len(components) > 1:
        return span(*components)
    lower, upper = components[0]
    axis = -ndim_supp - 1
    return Range(
        np.min(lower, axis) if np.ndim(lower) > ndim_supp else lower,
        np.max(upper, axis) if np.ndim(upper) > ndim_supp else upper,
    )
