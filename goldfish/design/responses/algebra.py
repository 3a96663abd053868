"""The algebra of responses: sums, multiples and constraints."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from numbers import Real
from typing import NoReturn

from goldfish.analysis.shell import Shell
from goldfish.design.adjoint.designs import Designs
from goldfish.design.measures.base import Measure
from goldfish.design.measures.measuring import Measuring, Row
from goldfish.errors import ModelError
from goldfish.values import Portable, call_of, number

SCALAR = ""
"""The label of the one number of a response that is no vector."""


class Response(Portable, ABC):
    """A number to minimize or to limit; or a vector of numbers, each of which is limited.

    Responses add, subtract and scale. ``r <= v``, ``r >= v``, ``r.equals(v)`` and
    ``r.unchanged()`` are constraints.
    """

    __array_ufunc__ = None  # so that a NumPy number on the left defers to the methods here

    @abstractmethod
    def expanded(self) -> "Sum":
        """The response as a weighted sum of quantities."""

    @property
    @abstractmethod
    def is_positive(self) -> bool:
        """Whether it cannot be negative, so that its logarithm may be minimized."""

    def __add__(self, other: "Response | float") -> "Response":
        if not isinstance(other, Response | Real):
            return NotImplemented
        a = self.expanded()
        b = other.expanded() if isinstance(other, Response) else Sum((), number(other, "A term"))
        return Sum(a.terms + b.terms, a.constant + b.constant)

    def __mul__(self, factor: float) -> "Response":
        if not isinstance(factor, Real):
            return NotImplemented
        a, scale = self.expanded(), number(factor, "The factor of a response")
        return Sum(tuple((scale * w, quantity) for w, quantity in a.terms), scale * a.constant)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "Response":
        return self * -1.0

    def __sub__(self, other: "Response | float") -> "Response":
        return self + -other

    def __rsub__(self, other: float) -> "Response":
        return -self + other

    def __truediv__(self, divisor: float) -> "Response":
        return self * (1 / divisor) if isinstance(divisor, Real) else NotImplemented

    def _constraint(self, relation: str, limit: "Response | float") -> "Constraint":
        if isinstance(limit, Response):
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
        total = self.expanded()
        measures: list[Measure] = []
        numbers: list[dict[str, int]] = []
        for _, quantity in total.terms:
            own = quantity.measures(designs.shell)
            numbers.append({label: len(measures) + k for k, label in enumerate(own)})
            measures += own.values()
        vectors = {tuple(own) for own in numbers if SCALAR not in own}
        if len(vectors) > 1:
            raise ModelError(
                f"{self!r} joins vectors of different faces. Give all the same patches=, or limit "
                "each by itself."
            )
        rows = {}
        for label in vectors.pop() if vectors else [SCALAR]:
            # A term of one number goes into every row.
            chosen = [own[label if label in own else SCALAR] for own in numbers]
            weights = [weight for weight, _ in total.terms]
            rows[label] = Row(tuple(zip(weights, chosen, strict=True)), total.constant)
        return Measuring(designs, output, measures, rows, repr(self))


@dataclass(frozen=True, repr=False)
class Quantity(Response):
    """A response that is no sum of others."""

    @property
    def is_positive(self) -> bool:
        return True

    @abstractmethod
    def measure(self, shell: Shell) -> Measure:
        """The quantity on a shell and its redesigns."""

    def measures(self, shell: Shell) -> dict[str, Measure]:
        """The same as a vector: each of its numbers, by a label such as ``"patch 3"``."""
        return {SCALAR: self.measure(shell)}

    def expanded(self) -> "Sum":
        return Sum(((1.0, self),), 0.0)

    def __repr__(self) -> str:
        return call_of(self)


@dataclass(frozen=True, repr=False)
class Sum(Response):
    """Weighted quantities, plus a constant."""

    terms: tuple[tuple[float, Quantity], ...]
    constant: float

    @property
    def is_positive(self) -> bool:
        """Whether no part of it can be negative."""
        return self.constant >= 0 and all(w >= 0 and q.is_positive for w, q in self.terms)

    def expanded(self) -> "Sum":
        return self

    def __repr__(self) -> str:
        parts = [repr(q) if w == 1 else f"{w:g} * {q!r}" for w, q in self.terms]
        return " + ".join(parts + [f"{self.constant:g}"] * bool(self.constant)).replace("+ -", "- ")


@dataclass(frozen=True, repr=False)
class Constraint:
    """``response relation limit``. Without a limit, the response keeps its value from the start."""

    response: Response
    relation: str
    limit: float | None

    def __repr__(self) -> str:
        if self.limit is None:
            return f"{self.response!r} unchanged"
        return f"{self.response!r} {self.relation} {self.limit:g}"

    def __bool__(self) -> NoReturn:
        raise ModelError(
            f"The constraint {self!r} is not true or false. For two limits write two constraints: "
            "[r >= low, r <= high]."
        )
