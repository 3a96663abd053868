"""The numbers that formulas compute with.

A formula is ordinary Python and NumPy arithmetic. It runs on `Scalar`, which stands for a CasADi
symbol, a UFL expression or an array of values, as the engine chooses. Vectors are NumPy arrays
of `Scalar`.
"""

import operator
from collections.abc import Callable, Mapping
from functools import partial
from numbers import Real
from typing import Any, NoReturn, TypeAlias

import numpy as np

from goldfish.errors import ModelError

Algebra: TypeAlias = Mapping[str, Callable[..., Any]]
"""An engine's version of each of `FUNCTIONS`. Comparisons give 1 or 0."""

Value: TypeAlias = Any
"""A number inside a formula: a float, a `Scalar`, or an `Increment` of those."""

Vector: TypeAlias = np.ndarray
"""Three `Value`s."""

TINY = 1e-200
"""Added under a square root, it keeps the derivative finite at zero and changes no other value."""

_UNARY = (
    *("sqrt", "exp", "log", "absolute", "sign", "sin", "cos", "tan"),
    *("arcsin", "arccos", "arctan", "sinh", "cosh", "tanh"),
)
FUNCTIONS = (*_UNARY, "arctan2", "minimum", "maximum", "less", "less_equal", "where")
"""The NumPy functions that every `Algebra` provides."""

NUMPY: Algebra = {name: getattr(np, name) for name in FUNCTIONS} | {
    "less": lambda a, b: np.less(a, b).astype(float),
    "less_equal": lambda a, b: np.less_equal(a, b).astype(float),
}
"""The algebra of arrays of values."""

_OPERATORS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "negative": operator.neg,
}
"""The NumPy functions that are Python's operators, which every engine's numbers overload."""

_DERIVED: dict[str, Callable[..., Any]] = {
    "positive": lambda a: a,
    "conjugate": lambda a: a,
    "square": lambda a: a * a,
    "fabs": abs,
    "radians": lambda a: a * (np.pi / 180),
    "deg2rad": lambda a: a * (np.pi / 180),
    "log10": lambda a: apply("log", a) / np.log(10),
    "hypot": lambda a, b: apply("sqrt", a * a + b * b),
    "greater": lambda a, b: apply("less", b, a),
    "greater_equal": lambda a, b: apply("less_equal", b, a),
    "logical_and": operator.mul,
    "logical_or": lambda a, b: 1 - (1 - a) * (1 - b),
    "logical_not": lambda a: 1 - a,
    "clip": lambda a, low, high: apply("minimum", apply("maximum", a, low), high),
}
"""Further NumPy functions, written with the others. A truth value is 1 or 0."""


def apply(name: str, *arguments: Any) -> Any:
    """The NumPy function of this name, on scalars and numbers or elementwise on arrays."""
    if any(isinstance(a, np.ndarray | list | tuple) for a in arguments):
        boxed = [np.array(a, dtype=object) for a in arguments]
        each = _OPERATORS.get(name) or partial(apply, name)
        return np.frompyfunc(each, len(boxed), 1)(*boxed)
    if not all(isinstance(a, Scalar | Real | np.bool_) for a in arguments):
        return NotImplemented
    algebra = next((a.algebra for a in arguments if isinstance(a, Scalar)), None)
    if algebra is None:
        return float(getattr(np, name)(*arguments))
    if name in _DERIVED:
        return _DERIVED[name](*arguments)
    if name not in _OPERATORS and name not in FUNCTIONS:
        raise ModelError(
            f"np.{name} cannot be differentiated here. Write the function with arithmetic, "
            f"comparisons and NumPy's {', '.join(FUNCTIONS)}."
        )
    function = _OPERATORS.get(name) or algebra[name]
    return Scalar(function(*map(raw, arguments)), algebra)


def _method(name: str, *, reflected: bool = False) -> Callable[..., Any]:
    """The operator method for a NumPy function; a reflected one has `self` on the right."""
    if reflected:
        return lambda self, other: apply(name, other, self)
    return lambda self, *others: apply(name, self, *others)


class Scalar:
    """A number of a formula, held in an engine's own representation."""

    __slots__ = ("algebra", "held")

    def __init__(self, held: Any, algebra: Algebra) -> None:
        self.held = held
        self.algebra = algebra

    __add__ = _method("add")
    __radd__ = _method("add", reflected=True)
    __sub__ = _method("subtract")
    __rsub__ = _method("subtract", reflected=True)
    __mul__ = _method("multiply")
    __rmul__ = _method("multiply", reflected=True)
    __truediv__ = _method("divide")
    __rtruediv__ = _method("divide", reflected=True)
    __pow__ = _method("power")
    __rpow__ = _method("power", reflected=True)
    __neg__ = _method("negative")
    __pos__ = _method("positive")
    __abs__ = _method("absolute")
    __lt__ = _method("less")
    __le__ = _method("less_equal")
    __gt__ = _method("greater")
    __ge__ = _method("greater_equal")
    __and__ = __rand__ = _method("logical_and")
    __or__ = __ror__ = _method("logical_or")
    __invert__ = _method("logical_not")

    def __getattr__(self, name: str) -> Callable[..., Any]:
        # On an array of objects, np.sin calls each item's method sin, and so on.
        if name in FUNCTIONS or name in _DERIVED:
            return lambda *others: apply(name, self, *others)
        raise AttributeError(name)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__":
            return NotImplemented
        result = apply(ufunc.__name__, *inputs)
        for out in options.get("out", ()):
            out[...] = result
            return out
        return result

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function in (np.where, np.clip):
            return apply(function.__name__, *arguments)
        # NumPy's own code does the rest, on arrays of objects, which do not lead back here.
        boxed = [np.array(a, dtype=object) if isinstance(a, Scalar) else a for a in arguments]
        return function._implementation(*boxed, **options)

    def __bool__(self) -> NoReturn:
        raise ModelError(
            "A formula is traced once for all points, so it cannot branch with if, and, or, min "
            "or max. Use np.where(condition, a, b), &, |, np.minimum or np.maximum."
        )

    def __float__(self) -> NoReturn:
        raise ModelError(
            "A formula is traced on symbols, which are not floats. Use np.sin in place of "
            "math.sin and so on, and return a tuple in place of filling a float array."
        )

    def __eq__(self, other: object) -> NoReturn:
        raise ModelError("A formula cannot test for equality. Use abs(a - b) < tolerance.")


def raw(value: Any) -> Any:
    """What a `Scalar` holds, or a plain number as a float."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    return value.held if isinstance(value, Scalar) else float(value)


def as_vector(*components: Value) -> Vector:
    """An array of the given numbers."""
    result = np.empty(len(components), dtype=object)
    for k, component in enumerate(components):
        result[k] = component
    return result


def dot(a: Vector, b: Vector) -> Value:
    """The scalar product."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: Vector, b: Vector) -> Vector:
    """The vector product."""
    return as_vector(
        a[1] * b[2] - a[2] * b[1],
        a[2] * b[0] - a[0] * b[2],
        a[0] * b[1] - a[1] * b[0],
    )


def norm(a: Vector) -> Value:
    """The length."""
    return np.sqrt(dot(a, a))


def unit(a: Vector) -> Vector:
    """The vector scaled to length one."""
    return a * (1 / norm(a))
