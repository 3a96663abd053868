"""Runs a formula on CasADi symbols and differentiates it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from goldfish.mechanics.forms import FIRST_ORDER, LINEARIZE, Form
from goldfish.mechanics.point import FIELDS
from goldfish.mechanics.scalar import FUNCTIONS, Algebra, Scalar, Value, Vector, as_vector

_NAMES = {
    "absolute": "fabs",
    "minimum": "fmin",
    "maximum": "fmax",
    "less": "lt",
    "less_equal": "le",
    "where": "if_else",
}
CASADI: Algebra = {f: getattr(ca, _NAMES.get(f, f.replace("arc", "a"))) for f in FUNCTIONS}

JET = 6
"""The entries of a jet: six on a surface, or three for each side of a junction."""

DENOMINATOR = "denominator"
"""The weight function of a rational patch."""


class Entry(NamedTuple):
    """One component of one entry of a field's jet; or a datum, whose `row` is its side."""

    name: str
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
        self._fields = {name: ca.SX.sym(name, JET * count) for name, count in FIELDS.items()}
        self._data: dict[Entry, ca.SX] = {}
        sides = [_Side(self, side, form.rows) for side in range(form.sides)]
        self._expression = ca.SX(form.integrand(sides))

    def symbol(self, entry: Entry) -> ca.SX:
        """The symbol that stands for an input."""
        if entry.name in FIELDS:
            return self._fields[entry.name][entry.component * JET + entry.row]
        return self._data.setdefault(entry, ca.SX.sym(entry.name))

    def derive(
        self,
        steps: Sequence[tuple[str, str]],
        by: Sequence[Sequence[str]],
        half: bool,
        rational: bool,
    ) -> Derived:
        """Take `steps`, then differentiate by each group of fields in `by`.

        With `half`, a second derivative is symmetric and only its upper triangle is kept. With
        `rational`, the inputs are the jets of each field's numerator, and of the `DENOMINATOR`.
        """
        result, u = self._expression, self._fields["u"]
        for step in steps:
            if step in (LINEARIZE, FIRST_ORDER):
                at_rest = ca.substitute([result, ca.gradient(result, u)], [u], [0 * u])
                result = (step == LINEARIZE) * at_rest[0] + ca.dot(at_rest[1], u)
            else:
                name, direction = step
                result = ca.dot(ca.gradient(result, self._fields[name]), self._fields[direction])
        if rational:
            result = self._of_numerators(result)
        groups = [ca.vertcat(*(self._fields[name] for name in names)) for names in by]
        if groups:
            result = ca.gradient(result, groups[0])
        if len(groups) == 2:
            result = ca.jacobian(result, groups[1])
        result = ca.sparsify(ca.cse(ca.triu(result) if half else result))

        entries = [Entry(n, c, r) for n, k in FIELDS.items() for c in range(k) for r in range(JET)]
        entries += self._data
        symbols = ca.vertcat(*self._fields.values(), *self._data.values())
        values = ca.vertcat(ca.SX(0, 1), *result.nonzeros())
        present = {symbol.element_hash() for symbol in ca.symvar(values)}
        used = [
            k for k, symbol in enumerate(symbols.nonzeros()) if symbol.element_hash() in present
        ]
        function = ca.Function("formula", [symbols[used]], [values])
        places = np.array(result.sparsity().get_triplet(), np.int64).T[:, : len(groups)]
        return Derived(function, tuple(entries[k] for k in used), places)

    def _of_numerators(self, expression: ca.SX) -> ca.SX:
        uv = ca.SX.sym("uv", 2)
        powers = ca.vertcat(1, uv, uv[0] ** 2 / 2, uv[0] * uv[1], uv[1] ** 2 / 2)
        top = ca.SX.sym("top", JET)
        bottom = ca.vertcat(*(self.symbol(Entry(DENOMINATOR, 0, row)) for row in range(JET)))
        quotient = ca.dot(top, powers) / ca.dot(bottom, powers)
        second, first = ca.hessian(quotient, uv)
        jet = ca.vertcat(quotient, first, second[0, 0], second[0, 1], second[1, 1])
        rule = ca.Function("rule", [top, bottom], [ca.substitute(jet, uv, ca.SX.zeros(2))])
        fields = ca.vertcat(*self._fields.values())
        quotients = [rule(own, bottom) for own in ca.vertsplit(fields, JET)]
        return ca.substitute(expression, fields, ca.vertcat(*quotients))


@dataclass(frozen=True)
class _Side:
    traced: Traced
    side: int
    rows: int

    def jet(self, field: str) -> Sequence[Vector]:
        return [
            as_vector(*(self._scalar(field, c, 3 * self.side + row) for c in range(FIELDS[field])))
            for row in range(self.rows)
        ]

    def datum(self, name: str) -> Value:
        return self._scalar(name, 0, self.side)

    def _scalar(self, *entry: Any) -> Scalar:
        return Scalar(self.traced.symbol(Entry(*entry)), CASADI)
