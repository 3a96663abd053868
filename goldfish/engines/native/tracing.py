"""Runs a formula on CasADi symbols and differentiates it.

CasADi is described by Andersson, Gillis, Horn, Rawlings and Diehl (Math. Program. Comput. 11,
2019). A field's jet is its value and derivatives at a point: f, f_u, f_v, f_uu, f_uv and f_vv.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import casadi as ca
import numpy as np

from goldfish.mechanics.fields import DISPLACEMENT, Field
from goldfish.mechanics.forms import Derivative, Expansion, Form, Step
from goldfish.mechanics.scalar import FUNCTIONS, Algebra, Scalar, Value, Vector, as_vector

_NAMES = {
    "absolute": "fabs",
    "minimum": "fmin",
    "maximum": "fmax",
    "less": "lt",
    "less_equal": "le",
    "where": "if_else",
}
"""CasADi's names, where they differ from NumPy's by more than "a" for "arc"."""
CASADI: Algebra = {
    name: getattr(ca, _NAMES.get(name, name.replace("arc", "a"))) for name in FUNCTIONS
}

JET = 6
"""The entries of a jet: six on a surface, or three for each side of a junction."""

DENOMINATOR = Field("denominator")
"""The weight function of a rational patch."""


class Entry(NamedTuple):
    """One component of one entry of a field's jet; or a datum, whose `row` is its side."""

    name: Field | str
    component: int
    row: int


@dataclass(frozen=True)
class Derived:
    """A function from the values of `inputs` at a point to the results that are not zero.

    Attributes:
        places: Where each result belongs, as an index ``component * JET + row`` for each order
            of derivative. The fields of a gradient are numbered one after another.
    """

    function: ca.Function
    inputs: tuple[Entry, ...]
    places: np.ndarray


class Traced:
    """A form's integrand as an expression, from which all its derivatives are taken."""

    def __init__(self, form: Form) -> None:
        self._jets: dict[Field, ca.SX] = {}
        self._data: dict[Entry, ca.SX] = {}
        sides = [_Side(self, side, form.rows) for side in range(form.sides)]
        self._expression = ca.SX(form.integrand(sides))

    def _jet(self, field: Field) -> ca.SX:
        """The symbols of a field's jet, component after component."""
        if field not in self._jets:
            self._jets[field] = ca.SX.sym(field.name, JET * field.components)
        return self._jets[field]

    def symbol(self, entry: Entry) -> ca.SX:
        """The symbol that stands for an input."""
        if isinstance(entry.name, Field):
            return self._jet(entry.name)[entry.component * JET + entry.row]
        if entry not in self._data:
            self._data[entry] = ca.SX.sym(entry.name)
        return self._data[entry]

    def _symbols(self, name: Field | str) -> ca.SX:
        return self._jet(name) if isinstance(name, Field) else self.symbol(Entry(name, 0, 0))

    def derive(
        self,
        steps: Sequence[Step],
        by: Sequence[Sequence[Field | str]],
        *,
        symmetric: bool,
        rational: bool,
    ) -> Derived:
        """Take `steps`, then differentiate by each group of fields, or of data, in `by`.

        Of a `symmetric` second derivative, only the upper triangle is kept. With
        `rational`, the inputs are the jets of each field's numerator, and of the `DENOMINATOR`.
        """
        result = self._expression
        for step in steps:
            result = self._after(step, result)
        if rational:
            result = self._of_numerators(result)
        groups = [ca.vertcat(*map(self._symbols, names)) for names in by]
        if groups:
            result = ca.gradient(result, groups[0])
        if len(groups) == 2:
            result = ca.jacobian(result, groups[1])
        if symmetric:
            result = ca.triu(result)
        result = ca.sparsify(ca.cse(result))

        values = ca.vertcat(ca.SX(0, 1), *result.nonzeros())
        inputs = self._inputs_of(values)
        arguments = ca.vertcat(ca.SX(0, 1), *inputs.values())
        function = ca.Function("formula", [arguments], [values])
        places = np.array(result.sparsity().get_triplet(), np.int64).T[:, : len(groups)]
        return Derived(function, tuple(inputs), places)

    def _after(self, step: Step, expression: ca.SX) -> ca.SX:
        """A directional derivative of an expression, or its Taylor expansion about u = 0."""
        if isinstance(step, Derivative):
            slopes = ca.gradient(expression, self._jet(step.field))
            return ca.dot(slopes, self._jet(step.direction))
        u = self._jet(DISPLACEMENT)
        value, slopes = ca.substitute([expression, ca.gradient(expression, u)], [u], [0 * u])
        first_order = ca.dot(slopes, u)
        return first_order if step is Expansion.FIRST_ORDER else value + first_order

    def _inputs_of(self, values: ca.SX) -> dict[Entry, ca.SX]:
        """The inputs that some values depend on, in an order that earlier requests do not sway."""
        present = {symbol.element_hash() for symbol in ca.symvar(values)}
        symbols = {}
        for field in sorted(self._jets):
            for place, symbol in enumerate(self._jets[field].nonzeros()):
                symbols[Entry(field, *divmod(place, JET))] = symbol
        for entry in sorted(self._data):
            symbols[entry] = self._data[entry].nonzeros()[0]
        return {
            entry: ca.SX(symbol)
            for entry, symbol in symbols.items()
            if symbol.element_hash() in present
        }

    def _of_numerators(self, expression: ca.SX) -> ca.SX:
        """The expression, with each field's jet written as that of numerator / denominator."""
        denominator = self._jet(DENOMINATOR)
        rule = _quotient_rule(denominator)
        fields = [field for field in sorted(self._jets) if field != DENOMINATOR]
        if not fields:
            return expression
        jets = ca.vertcat(*map(self._jet, fields))
        quotients = [rule(numerator, denominator) for numerator in ca.vertsplit(jets, JET)]
        return ca.substitute(expression, jets, ca.vertcat(*quotients))


def _quotient_rule(denominator: ca.SX) -> ca.Function:
    """From the jets of a numerator and a denominator to that of their quotient.

    It is found by differentiating the quotient of their Taylor polynomials at the origin.
    """
    uv = ca.SX.sym("uv", 2)
    powers = ca.vertcat(1, uv, uv[0] ** 2 / 2, uv[0] * uv[1], uv[1] ** 2 / 2)
    numerator = ca.SX.sym("numerator", JET)
    quotient = ca.dot(numerator, powers) / ca.dot(denominator, powers)
    second, first = ca.hessian(quotient, uv)
    jet = ca.vertcat(quotient, first, second[0, 0], second[0, 1], second[1, 1])
    at_origin = ca.substitute(jet, uv, ca.SX.zeros(2))
    return ca.Function("rule", [numerator, denominator], [at_origin])


@dataclass(frozen=True)
class _Side:
    """What a formula reads at a point, on one side of a junction or on the only one."""

    traced: Traced
    side: int
    rows: int

    def jet(self, field: Field) -> Sequence[Vector]:
        first = 3 * self.side
        return [self._vector(field, first + row) for row in range(self.rows)]

    def datum(self, name: str) -> Value:
        return self._scalar(Entry(name, 0, self.side))

    def _vector(self, field: Field, row: int) -> Vector:
        entries = (Entry(field, component, row) for component in range(field.components))
        return as_vector(*map(self._scalar, entries))

    def _scalar(self, entry: Entry) -> Scalar:
        return Scalar(self.traced.symbol(entry), CASADI)
