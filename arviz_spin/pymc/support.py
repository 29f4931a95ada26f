"""The range of values that a PyMC distribution, or a transform, allows.

An open end is infinite here. Whatever is not recognised is open.
"""

from collections.abc import Callable, Collection
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import scipy

from arviz_spin.pymc.graph import class_names, fixed_value


class Range(NamedTuple):
    """Two ends, each a number or an array that broadcasts against the variable."""

    lower: Any = -np.inf
    upper: Any = np.inf

    def within(self, other: "Range") -> "Range":
        """Intersect two ranges."""
        return Range(np.maximum(self.lower, other.lower), np.minimum(self.upper, other.upper))


OPEN = Range()
POSITIVE = Range(0.0)
UNIT = Range(0.0, 1.0)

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
    "GeometricRV": lambda *_: (1, None),
    **dict.fromkeys(
        (
            "CategoricalRV",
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

# Increasing functions take the ends of a range to the ends of its image.
_INCREASING: dict[str, Callable[[Any], Any]] = {
    "Exp": np.exp,
    "Sigmoid": lambda x: scipy.special.expit(x),
    "Softplus": lambda x: np.logaddexp(0, x),
    "Tanh": np.tanh,
}

_RANGE_OF_TRANSFORM = {
    "LogTransform": POSITIVE,
    "LogExpM1": POSITIVE,
    "LogOddsTransform": UNIT,
    "SimplexTransform": UNIT,
}


def support(variable: Any, others: Collection[Any]) -> Range:
    """Find the range of a random variable's draws, whatever the model's `others` are."""

    def of_part(part: Any) -> Range:
        if part in others:
            return OPEN
        value = fixed_value(part)
        return support(part, others) if value is None else Range(value, value)

    node = variable.owner
    if node is None:
        return OPEN
    kinds = set(class_names(node.op))
    if kinds & {"CensoredRV", "DimCensoredRV"}:
        return _clipped(*map(of_part, node.inputs[:3]))
    if "TruncatedRV" in kinds:
        base = node.op.base_rv_op.make_node(*node.inputs[:-2]).default_output()
        return support(base, others).within(_between(*node.inputs[-2:]))
    if kinds & _MIXTURES:
        return _mixed([support(part, others) for part in node.inputs[2:]], node.op.ndim_supp)
    if "CustomSymbolicDistRV" in kinds:
        return support(_inlined(variable), others)
    if "MinibatchRandomVariable" in kinds:
        return support(node.inputs[0], others)
    if kinds & {"Elemwise", "XElemwise"}:
        return _elementwise(node, of_part)
    if "DimShuffle" in kinds and node.op.is_left_expand_dims:
        return of_part(node.inputs[0])
    return _of_distribution(node)


def transform_range(transform: Any, variable: Any) -> Range:
    """Find the range to which a transform confines a sampler."""
    kinds = list(class_names(transform))
    if "ChainedTransform" in kinds:
        # The first link is the last to act on the way back from the sampler's space.
        return transform_range(transform.transform_list[0], variable)
    if "IntervalTransform" in kinds:
        if not hasattr(transform, "args_fn"):
            return _between(transform.lower, transform.upper)
        ends = _between(*transform.args_fn(*variable.owner.inputs))
        # A mixture borrows its component's transform, whose ends run along the component axis.
        borrowed = _MIXTURES.intersection(class_names(variable.owner.op))
        return OPEN if borrowed and np.broadcast(*ends).size > 1 else ends
    if "Ordered" in kinds:
        return POSITIVE if getattr(transform, "positive", False) else OPEN
    return _RANGE_OF_TRANSFORM.get(kinds[0], OPEN)


def wraps_around(transform: Any) -> bool:
    """Tell whether a transform marks its variable as an angle."""
    links = getattr(transform, "transform_list", ())
    return "CircularTransform" in class_names(transform) or any(map(wraps_around, links))


def _of_distribution(node: Any) -> Range:
    from pymc.distributions.continuous import PositiveContinuous, UnitContinuous
    from pymc.distributions.multivariate import SimplexContinuous

    op = node.op.core_op if "XRV" in class_names(node.op) else node.op
    for name in class_names(op):
        if name in _ENDS_OF_OP:
            return _between(*_ENDS_OF_OP[name](*node.op.dist_params(node)))
        if name == "_LKJCholeskyCovRV":
            return _packed_cholesky(node.op.dist_params(node)[0])
    if isinstance(op, PositiveContinuous):
        return POSITIVE
    return UNIT if isinstance(op, UnitContinuous | SimplexContinuous) else OPEN


def _between(lower: Any, upper: Any) -> Range:
    lower, upper = fixed_value(lower), fixed_value(upper)
    return Range(-np.inf if lower is None else lower, np.inf if upper is None else upper)


def _clipped(base: Range, floor: Range, ceiling: Range) -> Range:
    return Range(
        np.maximum(floor.lower, np.minimum(base.lower, ceiling.lower)),
        np.minimum(ceiling.upper, np.maximum(base.upper, floor.upper)),
    )


def _mixed(components: list[Range], ndim_supp: int) -> Range:
    """Span the components: several variables, or one that holds them along an axis."""
    if len(components) > 1:
        lowers, uppers = zip(*components, strict=True)
        return Range(reduce(np.minimum, lowers), reduce(np.maximum, uppers))
    lower, upper = components[0]
    axis = -ndim_supp - 1
    return Range(
        np.min(lower, axis) if np.ndim(lower) > ndim_supp else lower,
        np.max(upper, axis) if np.ndim(upper) > ndim_supp else upper,
    )


def _elementwise(node: Any, of_part: Callable[[Any], Range]) -> Range:
    name = type(node.op.scalar_op).__name__
    if name in _INCREASING:
        with np.errstate(over="ignore"):
            return Range(*map(_INCREASING[name], of_part(node.inputs[0])))
    if name == "Abs":
        return POSITIVE
    if name == "Add":
        lowers, uppers = zip(*map(of_part, node.inputs), strict=True)
        return Range(sum(lowers), sum(uppers))
    if name == "Clip":
        # Clipping a variable at itself is PyMC's way to leave that side alone.
        base, floor, ceiling = node.inputs
        return _clipped(
            of_part(base),
            Range(-np.inf, -np.inf) if floor is base else of_part(floor),
            Range(np.inf, np.inf) if ceiling is base else of_part(ceiling),
        )
    return OPEN


def _inlined(variable: Any) -> Any:
    """Write out the expression inside a CustomDist, in terms of its actual parameters."""
    op = variable.owner.op
    actual = dict(zip(op.inner_inputs, variable.owner.inputs, strict=True))

    def rebuilt(inner: Any) -> Any:
        if inner.owner is not None and inner not in actual:
            copy = inner.owner.op.make_node(*map(rebuilt, inner.owner.inputs))
            actual.update(zip(inner.owner.outputs, copy.outputs, strict=True))
        return actual.get(inner, inner)

    return rebuilt(op.inner_outputs[variable.index])


def _packed_cholesky(order: Any) -> Range:
    """Bound the diagonal of a lower triangle that is stored row by row."""
    rows, columns = np.tril_indices(int(fixed_value(order).item()))
    return Range(np.where(rows == columns, 0.0, -np.inf))
