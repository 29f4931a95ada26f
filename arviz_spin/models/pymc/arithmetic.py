"""Interval arithmetic: the range of a function's result, from the ranges of its arguments.

An open end is infinite here. Values outside a function's domain give NaN, which has no range.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import scipy


class Range(NamedTuple):
    """Two ends, each a number or an array that broadcasts against the variable."""

    lower: Any = -np.inf
    upper: Any = np.inf

    def within(self, other: "Range") -> "Range":
        """Intersect two ranges."""
        return Range(np.maximum(self.lower, other.lower), np.minimum(self.upper, other.upper))

    def map(self, function: Callable[[Any], Any]) -> "Range":
        """Apply a function to both ends."""
        return Range(function(self.lower), function(self.upper))

    def overall(self) -> "Range":
        """Return one range that holds for all elements."""
        return Range(np.min(self.lower), np.max(self.upper))

    @property
    def is_uniform(self) -> bool:
        """Tell whether the elements share their ends."""
        return np.ndim(self.lower) == np.ndim(self.upper) == 0

    @property
    def is_open(self) -> bool:
        """Tell whether no element has a finite end."""
        return self.is_uniform and self == OPEN


OPEN = Range()
POSITIVE = Range(0.0)
UNIT = Range(0.0, 1.0)
SIGNED_UNIT = Range(-1.0, 1.0)


def span(*ranges: Range) -> Range:
    """Return the range that holds all of the given ones."""
    lowers, uppers = zip(*ranges, strict=True)
    return Range(reduce(np.minimum, lowers), reduce(np.maximum, uppers))


def times(x: Range, y: Range) -> Range:
    """Return the range of a product. An open end is never reached, so zero times it is zero."""
    return _corners(lambda a, b: np.where((a == 0) | (b == 0), 0.0, a * b), x, y)


def _corners(function: Callable, x: Range, y: Range) -> Range:
    return span(*(Range(*[function(a, b)] * 2) for a in x for b in y))


def _where(condition: Any, x: Range, y: Range) -> Range:
    return Range(np.where(condition, x.lower, y.lower), np.where(condition, x.upper, y.upper))


def _rising(function: Callable, domain: Range = OPEN) -> Callable[[Range], Range]:
    return lambda x: x.map(lambda end: function(np.clip(end, *domain)))


def _falling(function: Callable, domain: Range = OPEN) -> Callable[[Range], Range]:
    return lambda x: Range(*_rising(function, domain)(x)[::-1])


def _rising_in_all(function: Callable) -> Callable[..., Range]:
    return lambda *xs: Range(*(reduce(function, ends) for ends in zip(*xs, strict=True)))


_add = _rising_in_all(np.add)
_negative = _falling(np.negative)


def _absolute(x: Range) -> Range:
    return Range(np.maximum(np.maximum(x.lower, -x.upper), 0), np.maximum(-x.lower, x.upper))


def _divide(x: Range, y: Range) -> Range:
    # Dividing, rather than multiplying by an inverse, rounds as the model does.
    def quotient(a: Any, b: Any) -> Any:
        return np.where((a == 0) | np.isinf(b), 0.0, np.divide(a, b + 0.0))

    return _where((y.lower >= 0) & (y.upper > 0) | (y.upper < 0), _corners(quotient, x, y), OPEN)


def _inverse(x: Range) -> Range:
    return _divide(Range(1.0, 1.0), x)


def _power(x: Range, y: Range) -> Range:
    fixed = y.lower == y.upper
    even, odd = (fixed & (np.mod(y.lower, 2) == rest) for rest in (0, 1))
    base = _where(even, _absolute(x), x.map(lambda end: np.maximum(end, 0.0) + 0.0))
    plain = _where(fixed | (x.lower >= 0), _corners(np.power, base, y), OPEN)
    signed = x.map(lambda end: np.power(end, np.abs(y.lower)))
    return _where(odd, _where(y.lower > 0, signed, _inverse(signed)), plain)


def _clip(x: Range, floor: Range, ceiling: Range) -> Range:
    usual = ELEMENTWISE["Minimum"](ELEMENTWISE["Maximum"](x, floor), ceiling)
    # Where the limits can cross, the result can be either of them.
    return _where(floor.upper <= ceiling.lower, usual, span(usual, floor))


def _switch(condition: Range, x: Range, y: Range) -> Range:
    always = (condition.lower > 0) | (condition.upper < 0)
    never = (condition.lower == 0) & (condition.upper == 0)
    return _where(always, x, _where(never, y, span(x, y)))


# By the name of PyTensor's scalar op. The lambdas put off loading `scipy.special`.
ELEMENTWISE: dict[str, Callable[..., Range]] = {
    "Add": _add,
    "Sub": lambda x, y: _add(x, _negative(y)),
    "Mul": lambda *xs: reduce(times, xs),
    "TrueDiv": _divide,
    "Mod": lambda x, y: span(Range(0.0, 0.0), y),
    "Neg": _negative,
    "Reciprocal": _inverse,
    "Abs": _absolute,
    "Pow": _power,
    "Sqr": lambda x: _absolute(x).map(np.square),
    "Sqrt": _rising(np.sqrt, POSITIVE),
    "Exp": _rising(np.exp),
    "Exp2": _rising(np.exp2),
    "Expm1": _rising(np.expm1),
    "Log": _rising(np.log, POSITIVE),
    "Log2": _rising(np.log2, POSITIVE),
    "Log10": _rising(np.log10, POSITIVE),
    "Log1p": _rising(np.log1p, Range(-1.0)),
    "Log1mexp": _falling(lambda x: np.log(-np.expm1(x)), Range(upper=0.0)),
    "Sigmoid": _rising(lambda x: scipy.special.expit(x)),
    "Softplus": _rising(lambda x: np.logaddexp(0, x)),
    "Erf": _rising(lambda x: scipy.special.erf(x)),
    "Erfc": _falling(lambda x: scipy.special.erfc(x)),
    "Erfinv": _rising(lambda x: scipy.special.erfinv(x), SIGNED_UNIT),
    "Erfcinv": _falling(lambda x: scipy.special.erfcinv(x), Range(0.0, 2.0)),
    "Sinh": _rising(np.sinh),
    "Cosh": lambda x: _absolute(x).map(np.cosh),
    "Tanh": _rising(np.tanh),
    "ArcSinh": _rising(np.arcsinh),
    "ArcTanh": _rising(np.arctanh, SIGNED_UNIT),
    "ArcSin": _rising(np.arcsin, SIGNED_UNIT),
    "ArcCos": _falling(np.arccos, SIGNED_UNIT),
    "ArcTan": _rising(np.arctan),
    "Sin": lambda x: SIGNED_UNIT,
    "Cos": lambda x: SIGNED_UNIT,
    "Sign": _rising(np.sign),
    "Floor": _rising(np.floor),
    "Ceil": _rising(np.ceil),
    "Trunc": _rising(np.trunc),
    "RoundHalfToEven": _rising(np.rint),
    "Cast": lambda x: x,  # Every result is fitted to its type afterwards.
    "Second": lambda like, x: x,
    **dict.fromkeys(("Maximum", "ScalarMaximum"), _rising_in_all(np.maximum)),
    **dict.fromkeys(("Minimum", "ScalarMinimum"), _rising_in_all(np.minimum)),
    "Clip": _clip,
    "Switch": _switch,
}


def of_type(x: Range, dtype: np.dtype) -> Range:
    """Round a range as its values are rounded when they are stored."""
    if dtype.kind == "f":
        return x.map(lambda end: np.asarray(end).astype(dtype).astype(float))
    if dtype.kind not in "iu":
        return UNIT if dtype.kind == "b" else OPEN
    ends, limits = x.map(np.trunc), np.iinfo(dtype)
    # Integers wrap around. An open end is taken not to reach the limits of the usual types.
    roomy = dtype.kind == "i" and dtype.itemsize >= 4
    low, high = ((limits.min <= end) & (end <= limits.max) | roomy & np.isinf(end) for end in ends)
    return _where(low & high, ends, OPEN)
