"""The algebra of responses: sums, products, powers and constraints."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import ClassVar, NoReturn, TypeAlias

from goldfish.analysis.shell import Shell
from goldfish.design.adjoint.designs import Designs
from goldfish.design.measures.base import Measure
from goldfish.design.measures.formulas import Formula, Measured, Power, ProductOfPowers, WeightedSum
from goldfish.design.measures.measuring import Measuring
from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import describe
from goldfish.geometry.patches.geometry import Geometry
from goldfish.values import Portable, call_of, number

SCALAR = ""
"""The label of the one number of a response that is no vector."""

_Lookup: TypeAlias = Callable[["Quantity"], Formula]
"""Gives the measure that stands for each quantity in one row."""


def face_label(geometry: Geometry, face: int) -> str:
    """The label of one face's number in a vector."""
    return f"patch {describe(face, geometry.faces[face].name)}"


class StandsForResponse(ABC):
    """Base of what is no response, but may be the limit of one: a variable."""

    @abstractmethod
    def __neg__(self) -> "Response": ...


class Response(Portable, ABC):
    """A number to minimize or to limit; or a vector of numbers, each of which is limited.

    Responses add, subtract, multiply, divide and take powers. ``r <= v``, ``r >= v``,
    ``r.equals(v)`` and ``r.unchanged()`` are constraints.
    """

    __array_ufunc__ = None  # so that a NumPy number on the left defers to the methods here

    @abstractmethod
    def expanded(self) -> "Sum":
        """The response as a weighted sum of quantities and of products."""

    @property
    @abstractmethod
    def is_positive(self) -> bool:
        """Whether it cannot be negative, so that its logarithm may be minimized."""

    def quantities(self) -> Iterator["Quantity"]:
        """All that it is made of."""
        for _, term in self.expanded().terms:
            if isinstance(term, Quantity):
                yield term
            else:
                for base, _ in term.factors:
                    yield from base.quantities()

    def __add__(self, other: "Response | float") -> "Response":
        if not isinstance(other, Response | Real):
            return NotImplemented
        a = self.expanded()
        b = other.expanded() if isinstance(other, Response) else Sum((), number(other, "A term"))
        return Sum(a.terms + b.terms, a.constant + b.constant)

    def __mul__(self, factor: "Response | float") -> "Response":
        if isinstance(factor, Response):
            own_weight, own_factors = _factorized(self)
            weight, factors = _factorized(factor)
            return Product(own_factors + factors) * (own_weight * weight)
        if not isinstance(factor, Real):
            return NotImplemented
        a, scale = self.expanded(), number(factor, "The factor of a response")
        return Sum(tuple((scale * w, quantity) for w, quantity in a.terms), scale * a.constant)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Response":
        return self * -1.0

    def __sub__(self, other: "Response | StandsForResponse | float") -> "Response":
        return self + -other

    def __rsub__(self, other: float) -> "Response":
        return -self + other

    def __truediv__(self, divisor: "Response | float") -> "Response":
        if isinstance(divisor, Response):
            return self * divisor**-1
        if not isinstance(divisor, Real):
            return NotImplemented
        if number(divisor, "The divisor of a response") == 0:
            raise ModelError(f"{self!r} is divided by zero. Check how the divisor was computed.")
        return self * (1 / divisor)

    def __rtruediv__(self, numerator: float) -> "Response":
        return self**-1 * numerator if isinstance(numerator, Real) else NotImplemented

    def __pow__(self, exponent: float) -> "Response":
        return Product(((self, number(exponent, f"The exponent of {self!r}")),))

    def _constraint(self, relation: str, limit: "Response | float") -> "Constraint":
        if isinstance(limit, Response | StandsForResponse):
            return Constraint(self - limit, relation, 0.0)
        return Constraint(self, relation, number(limit, f"The limit of {self!r}"))

    def __le__(self, limit: "Response | float") -> "Constraint":
        return self._constraint("<=", limit)

    def __ge__(self, limit: "Response | float") -> "Constraint":
        return self._constraint(">=", limit)

    def equals(self, value: "Response | float") -> "Constraint":
        """The constraint that the response has this value."""
        return self._constraint("==", value)

    def unchanged(self) -> "Constraint":
        """The constraint that the response keeps its value from the start."""
        return Constraint(self, "==", None)

    def operation(self, designs: Designs, output: str) -> Measuring:
        """The response on one shell's designs, under the name `output`."""
        measures: list[Measure] = []
        # By identity, as a quantity may hold an array, which has no hash.
        numbers: dict[int, dict[str, int]] = {}
        total = self.expanded()
        for quantity in total.quantities():
            if id(quantity) not in numbers:
                is_coupled = designs.has_outside_forces
                measure = quantity.with_outside_forces if is_coupled else quantity.measures
                own = measure(designs.shell)
                numbers[id(quantity)] = {label: len(measures) + k for k, label in enumerate(own)}
                measures += own.values()
        vectors = [list(own) for own in numbers.values() if SCALAR not in own]
        if len(set(map(frozenset, vectors))) > 1:
            raise ModelError(
                f"{self!r} joins vectors of different faces. Give all the same patches=, or limit "
                "each by itself."
            )

        def measured(label: str, quantity: Quantity) -> Formula:
            own = numbers[id(quantity)]
            return Measured(own[label if label in own else SCALAR])  # one number serves each row

        labels = vectors[0] if vectors else [SCALAR]
        rows = {label: total.formula(partial(measured, label)) for label in labels}
        return Measuring(designs, output, measures, rows, repr(self))


@dataclass(frozen=True, repr=False)
class Quantity(Response):
    """A response that is not made of others."""

    kinks: ClassVar[str] = ""
    """A sentence on where it has no gradient, for a run that does not converge."""

    @property
    def is_positive(self) -> bool:
        return True

    @abstractmethod
    def measure(self, shell: Shell) -> Measure:
        """The quantity on a shell and its redesigns."""

    def measures(self, shell: Shell) -> dict[str, Measure]:
        """The same as a vector: each of its numbers, by a label such as ``"patch 3"``."""
        return {SCALAR: self.measure(shell)}

    def with_outside_forces(self, shell: Shell) -> dict[str, Measure]:
        """The same where another solver's forces add to the loads, and show in the displacement."""
        found = self.measures(shell)
        if any(measure.has_own_analysis for measure in found.values()):
            raise ModelError(
                f"{self!r} has an analysis of its own here, which would lack the aerodynamic "
                "forces. Use BucklingFactor, on a model without an Antisymmetry."
            )
        return found

    def expanded(self) -> "Sum":
        return Sum(((1.0, self),), 0.0)

    def formula(self, measured: _Lookup) -> Formula:
        """It in one row of a response."""
        return measured(self)

    def __repr__(self) -> str:
        return call_of(self)


@dataclass(frozen=True, repr=False)
class Product(Response):
    """Responses, each to a power, multiplied."""

    factors: tuple[tuple[Response, float], ...]

    @property
    def is_positive(self) -> bool:
        """A square of a signed response is not: its least value may be zero, without logarithm."""
        return all(base.is_positive for base, _ in self.factors)

    def expanded(self) -> "Sum":
        return Sum(((1.0, self),), 0.0)

    def formula(self, measured: _Lookup) -> Formula:
        """It in one row of a response."""
        powers = (
            Power(base.expanded().formula(measured), float(exponent), repr(base))
            for base, exponent in self.factors
        )
        return ProductOfPowers(tuple(powers))

    def __repr__(self) -> str:
        text = "1"
        for base, exponent in self.factors:
            operand = _operand(base)
            if exponent == -1:
                text += f" / {operand}"
            elif exponent == 1:
                text += f" * {operand}"
            else:
                text += f" * {operand} ** {exponent:g}"
        return text.removeprefix("1 * ")


def _factorized(response: Response) -> tuple[float, tuple[tuple[Response, float], ...]]:
    """A response as a number times some powers."""
    total = response.expanded()
    if len(total.terms) != 1 or total.constant:
        return 1.0, ((total, 1.0),)
    weight, term = total.terms[0]
    return weight, term.factors if isinstance(term, Product) else ((term, 1.0),)


def _operand(response: Response) -> str:
    """A response in words, with brackets unless it is one quantity."""
    match response.expanded():
        case Sum(((1, Quantity() as quantity),), 0):
            return repr(quantity)
    return f"({response!r})"


def _weighted(weight: float, term: Quantity | Product) -> str:
    """A term of a sum in words. They are part of the format of checkpoints."""
    text = repr(term)
    if weight == 1:
        return text
    if isinstance(term, Product) and text.startswith("1 / "):
        return f"{weight:g}{text.removeprefix('1')}"
    return f"{weight:g} * {text}"


@dataclass(frozen=True, repr=False)
class Sum(Response):
    """Weighted quantities and products, plus a constant."""

    terms: tuple[tuple[float, Quantity | Product], ...]
    constant: float

    @property
    def is_positive(self) -> bool:
        """Whether no part of it can be negative."""
        return self.constant >= 0 and all(w >= 0 and q.is_positive for w, q in self.terms)

    def expanded(self) -> "Sum":
        return self

    def formula(self, measured: _Lookup) -> WeightedSum:
        """It in one row of a response."""
        terms = tuple((weight, term.formula(measured)) for weight, term in self.terms)
        return WeightedSum(terms, self.constant)

    def __repr__(self) -> str:
        parts = [_weighted(weight, term) for weight, term in self.terms]
        return " + ".join(parts + [f"{self.constant:g}"] * bool(self.constant)).replace("+ -", "- ")


@dataclass(frozen=True, repr=False)
class Constraint:
    """``response relation limit``. Without a limit, the response keeps its value from the start."""

    response: Response
    relation: str
    limit: float | None

    @property
    def safe_side(self) -> int:
        """1 if it is safe to overestimate the response, -1 to underestimate it, and 0 neither."""
        return {"<=": 1, ">=": -1, "==": 0}[self.relation]

    def __repr__(self) -> str:
        if self.limit is None:
            return f"{self.response!r} unchanged"
        return f"{self.response!r} {self.relation} {self.limit:g}"

    def __bool__(self) -> NoReturn:
        raise ModelError(
            f"The constraint {self!r} is not true or false. For two limits write two constraints: "
            "[r >= low, r <= high]."
        )
