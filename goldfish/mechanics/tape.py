"""Records what a user's function computes, at the moment when the function is given.

A Python function reads its outer variables each time that it is called, so one that was made in
a loop would see only the loop's last value. Its tape (Griewank and Walther, Evaluating
Derivatives, 2008, section 2.2) holds the arithmetic and the numbers, and runs on any engine.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

from goldfish.mechanics.constitutive import Question
from goldfish.mechanics.fields import POSITION, Field
from goldfish.mechanics.point import Jet, Kinematics, Point
from goldfish.mechanics.scalar import FUNCTIONS, Scalar, Value, Vector, apply, as_vector, raw
from goldfish.values import Portable

_SWITCHES = {"less", "less_equal", "sign", "where", "absolute", "minimum", "maximum"}
"""The operations that can put a jump or a kink into a function."""


class Step(NamedTuple):
    """One line of a tape.

    The `arguments` of an operation are the numbers of earlier lines. A ``"constant"`` has its
    value there, a ``"datum"`` its name, and a ``"jet"`` its field, row and component. A
    ``"section"`` has a `Question`, the component of the answer, and the lines of its numbers: the
    section is not known until the tape runs on a shell.
    """

    operation: str
    arguments: tuple[Any, ...]


@dataclass(frozen=True)
class Tape:
    """The steps from what a `Point` knows to some numbers, which stand in the lines `results`."""

    steps: tuple[Step, ...]
    results: tuple[int, ...]

    def __call__(self, point: Point) -> Vector:
        """The numbers at a point."""
        jet = cache(point.jet)
        values: list[Value] = []

        @cache
        def answer(question: Question, *lines: int) -> Vector:
            return point.ask(question, *(values[line] for line in lines))

        for operation, arguments in self.steps:
            if operation == "constant":
                values.append(arguments[0])
            elif operation == "datum":
                values.append(point.datum(arguments[0]))
            elif operation == "jet":
                field, row, component = arguments
                values.append(jet(field)[row][component])
            elif operation == "section":
                question, component, *lines = arguments
                values.append(answer(question, *lines)[component])
            else:
                values.append(apply(operation, *(values[line] for line in arguments)))
        return as_vector(*(values[line] for line in self.results))

    @property
    def may_vary_sharply(self) -> bool:
        """Whether it reads the position or has a switch, and so may be finer than the mesh."""
        return any(
            operation in _SWITCHES or (operation == "jet" and arguments[:2] == (POSITION, 0))
            for operation, arguments in self.steps
        )


class TracedFunction(Portable):
    """A user's function of a point, as it was when it was given.

    A function that cannot run yet, as when it reads a variable that is defined further down, is
    traced when it is used. Its errors come then too.

    Args:
        function: From a `Point` to a vector of numbers.
        rows: The length of the jets where it will be evaluated.
    """

    def __init__(self, function: Callable[[Point], Vector], rows: int) -> None:
        self._trace = partial(_trace, function, rows)
        self._tapes: dict[Kinematics, Tape] = {}
        try:
            self._tapes = {"linear": self._trace("linear"), "nonlinear": self._trace("nonlinear")}
        except Exception:
            return  # `tape` tries again, and raises what still fails

    def tape(self, nonlinear: bool) -> Tape:
        """Its tape in a linear or a nonlinear analysis."""
        kinematics: Kinematics = "nonlinear" if nonlinear else "linear"
        return self._tapes.get(kinematics) or self._trace(kinematics)


def _operator(name: str, *, reflected: bool = False) -> Callable[..., "_Symbol"]:
    """The operator method that records an operation; a reflected one has `self` on the right."""
    if reflected:
        return lambda self, other: _Symbol(name, other, self)
    return lambda self, *others: _Symbol(name, self, *others)


class _Symbol:
    """A number that is known only by how it is computed."""

    def __init__(self, operation: str, *arguments: Any) -> None:
        self.operation = operation
        self.arguments = arguments

    __add__ = _operator("add")
    __radd__ = _operator("add", reflected=True)
    __sub__ = _operator("subtract")
    __rsub__ = _operator("subtract", reflected=True)
    __mul__ = _operator("multiply")
    __rmul__ = _operator("multiply", reflected=True)
    __truediv__ = _operator("divide")
    __rtruediv__ = _operator("divide", reflected=True)
    __pow__ = _operator("power")
    __rpow__ = _operator("power", reflected=True)
    __neg__ = _operator("negative")


_SYMBOLIC = {name: partial(_Symbol, name) for name in FUNCTIONS}
"""The `Algebra` that records each function in place of computing it."""


def _symbol(operation: str, *arguments: object) -> Scalar:
    return Scalar(_Symbol(operation, *arguments), _SYMBOLIC)


@dataclass(frozen=True)
class _Recording:
    """A `Source` and a `Law` whose numbers are symbols."""

    rows: int

    def jet(self, field: Field) -> Jet:
        return [
            as_vector(*(_symbol("jet", field, row, c) for c in range(field.components)))
            for row in range(self.rows)
        ]

    def datum(self, name: str) -> Value:
        return _symbol("datum", name)

    def ask(self, question: Question, point: Point, *numbers: Value) -> Vector:
        given = [raw(number) for number in numbers]
        return as_vector(*(_symbol("section", question, k, *given) for k in range(question.size)))


def _trace(function: Callable[[Point], Vector], rows: int, kinematics: Kinematics) -> Tape:
    recording = _Recording(rows)
    numbers = function(Point(recording, kinematics, recording))
    return _tape_of([raw(number) for number in numbers])


_ADDRESS_LENGTHS = {"jet": 3, "datum": 1, "section": 2}
"""How many of an operation's first arguments are no numbers of the formula."""


def _tape_of(results: Sequence[_Symbol | float]) -> Tape:
    """List the steps on which some results depend, each once and after its arguments."""
    lines: dict[Step, int] = {}
    line_of_symbol: dict[_Symbol, int] = {}

    def line_of(number: _Symbol | float) -> int:
        if isinstance(number, _Symbol):
            return line_of_symbol[number]
        return lines.setdefault(Step("constant", (number,)), len(lines))

    # A stack in place of recursion, as a long sum is deeper than Python allows.
    stack = [result for result in results if isinstance(result, _Symbol)]
    while stack:
        symbol = stack[-1]
        waiting = [
            a for a in symbol.arguments if isinstance(a, _Symbol) and a not in line_of_symbol
        ]
        if waiting:
            stack += waiting
            continue
        # Equal steps share a line, which removes common subexpressions.
        address = symbol.arguments[: _ADDRESS_LENGTHS.get(symbol.operation, 0)]
        operands = map(line_of, symbol.arguments[len(address) :])
        step = Step(symbol.operation, (*address, *operands))
        line_of_symbol[stack.pop()] = lines.setdefault(step, len(lines))
    outputs = tuple(map(line_of, results))
    return Tape(tuple(lines), outputs)
