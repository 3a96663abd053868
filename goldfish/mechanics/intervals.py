"""Interval arithmetic (Moore, Interval Analysis, 1966), for many cells at once.

Run on the range of positions in a cell, a formula gives bounds of all its values there. That shows
a feature however far it lies from any quadrature point. Round-off is not enclosed.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from goldfish.mechanics.scalar import Algebra


@dataclass(frozen=True, eq=False)
class Interval:
    """Bounds of a function in each cell, and whether it may jump there."""

    low: Any
    high: Any
    jumps: Any = False

    def __add__(self, other: Any) -> "Interval":
        other = interval(other)
        return _result(self.low + other.low, self.high + other.high, self, other)

    def __neg__(self) -> "Interval":
        return Interval(-self.high, -self.low, self.jumps)

    def __sub__(self, other: Any) -> "Interval":
        return self + -interval(other)

    def __rsub__(self, other: Any) -> "Interval":
        return -self + other

    def __mul__(self, other: Any) -> "Interval":
        if other is self:
            return self**2  # tighter, as both factors take the same value
        other = interval(other)
        products = [a * b for a in (self.low, self.high) for b in (other.low, other.high)]
        # Zero times an unbounded number is zero, and fmin and fmax pass over its NaN.
        return _result(reduce(np.fmin, products), reduce(np.fmax, products), self, other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "Interval":
        return self * _reciprocal(interval(other))

    def __rtruediv__(self, other: Any) -> "Interval":
        return _reciprocal(self) * other

    def __pow__(self, power: Any) -> "Interval":
        if isinstance(power, Interval):
            return _exp(_log(self) * power)
        if power < 0:
            return _reciprocal(self**-power)
        if power % 2 == 0:
            return _increasing(lambda x: x**power)(_absolute(self))
        least = -np.inf if power % 2 == 1 else 0.0  # a fractional power has no negative base
        return _increasing(lambda x: x**power, least=least)(self)

    def __rpow__(self, base: float) -> "Interval":
        return _exp(self * float(np.log(base)))

    def contains(self, value: float) -> Any:
        """Whether a value lies within the bounds."""
        return (self.low <= value) & (value <= self.high)


def interval(value: Any) -> Interval:
    """An interval as it is, and a number as the interval of itself alone."""
    return value if isinstance(value, Interval) else Interval(np.float64(value), np.float64(value))


def _result(low: Any, high: Any, *arguments: Interval, jumps: Any = False) -> Interval:
    """A result inherits the jumps of its arguments, unless it is constant."""
    inherited = reduce(np.logical_or, (argument.jumps for argument in arguments), jumps)
    return Interval(low, high, inherited & (high > low))


def _increasing(
    function: Callable[[Any], Any], *, least: float = -np.inf, most: float = np.inf
) -> Callable[[Interval], Interval]:
    """The extension to intervals of a function that rises between `least` and `most`."""

    def extension(x: Interval) -> Interval:
        low = function(np.clip(x.low, least, most))
        high = function(np.clip(x.high, least, most))
        return _result(low, high, x)

    return extension


_exp = _increasing(np.exp)
_log = _increasing(np.log, least=0.0)
_arcsin = _increasing(np.arcsin, least=-1.0, most=1.0)


def _reciprocal(x: Interval) -> Interval:
    pole = x.contains(0.0)
    return _result(np.where(pole, -np.inf, 1 / x.high), np.where(pole, np.inf, 1 / x.low), x)


def _absolute(x: Interval) -> Interval:
    least = np.where(x.contains(0.0), 0.0, np.minimum(abs(x.low), abs(x.high)))
    return _result(least, np.maximum(abs(x.low), abs(x.high)), x)


def _cos(x: Interval) -> Interval:
    def passes(angle: float) -> Any:
        """Whether the interval contains the angle, give or take whole turns."""
        return np.floor((x.high - angle) / (2 * np.pi)) > np.floor((x.low - angle) / (2 * np.pi))

    ends = np.cos(x.low), np.cos(x.high)
    low = np.where(passes(np.pi), -1.0, np.fmin(*ends))
    high = np.where(passes(0.0), 1.0, np.fmax(*ends))
    return _result(low, high, x)


def _sin(x: Interval) -> Interval:
    return _cos(x - np.pi / 2)


def _arctan2(first: Any, second: Any) -> Interval:
    y, x = map(interval, (first, second))
    corners = [np.arctan2(a, b) for a in (y.low, y.high) for b in (x.low, x.high)]
    # The angle jumps by a whole turn across the branch cut, the negative x axis.
    cut = (y.low < 0) & (y.high >= 0) & (x.low < 0)
    low = np.where(cut, -np.pi, reduce(np.minimum, corners))
    high = np.where(cut, np.pi, reduce(np.maximum, corners))
    return _result(low, high, x, y, jumps=cut)


def _increasing_in_both(choose: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Interval]:
    """The extension to intervals of the minimum or the maximum."""

    def extension(first: Any, second: Any) -> Interval:
        a, b = map(interval, (first, second))
        return _result(choose(a.low, b.low), choose(a.high, b.high), a, b)

    return extension


def _comparison(holds: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Interval]:
    """The extension to intervals of < or <=, whose value is 1 or 0."""

    def extension(first: Any, second: Any) -> Interval:
        a, b = map(interval, (first, second))
        always = np.where(holds(a.high, b.low), 1.0, 0.0)
        sometimes = np.where(holds(a.low, b.high), 1.0, 0.0)
        return _result(always, sometimes, jumps=True)

    return extension


def _where(condition: Any, first: Any, second: Any) -> Interval:
    """The hull of the branches that the condition may take."""
    test, a, b = map(interval, (condition, first, second))
    may_hold = (test.low != 0) | (test.high != 0)
    may_fail = test.contains(0.0)
    low = np.minimum(np.where(may_hold, a.low, np.inf), np.where(may_fail, b.low, np.inf))
    high = np.maximum(np.where(may_hold, a.high, -np.inf), np.where(may_fail, b.high, -np.inf))
    jumps = (may_hold & may_fail) | (may_hold & a.jumps) | (may_fail & b.jumps)
    return _result(low, high, jumps=jumps)


INTERVALS: Algebra = {
    "sqrt": _increasing(np.sqrt, least=0.0),
    "exp": _exp,
    "log": _log,
    "absolute": _absolute,
    "sign": lambda x: _result(np.sign(x.low), np.sign(x.high), jumps=True),
    "sin": _sin,
    "cos": _cos,
    "tan": lambda x: _sin(x) / _cos(x),
    "arcsin": _arcsin,
    "arccos": lambda x: np.pi / 2 - _arcsin(x),
    "arctan": _increasing(np.arctan),
    "sinh": _increasing(np.sinh),
    "cosh": lambda x: _increasing(np.cosh)(_absolute(x)),
    "tanh": _increasing(np.tanh),
    "arctan2": _arctan2,
    "minimum": _increasing_in_both(np.minimum),
    "maximum": _increasing_in_both(np.maximum),
    "less": _comparison(np.less),
    "less_equal": _comparison(np.less_equal),
    "where": _where,
}
"""The functions of a formula, extended to intervals."""
