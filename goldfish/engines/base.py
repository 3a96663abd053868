"""What an analysis asks of an engine."""

from collections.abc import Sequence
from typing import Protocol

from scipy import sparse

from goldfish.mechanics.forms import Fields, Form
from goldfish.values import Floats


class Engine(Protocol):
    """Integrates sums of forms on the spline basis of one geometry.

    The control points are the field ``X``, so one engine serves every design of a problem.
    """

    def reads(self, form: Form) -> frozenset[str]:
        """The fields and data that a form's formula asks for."""

    def value(self, forms: Sequence[Form], fields: Fields) -> float:
        """The integral."""

    def gradient(
        self, forms: Sequence[Form], fields: Fields, names: Sequence[str]
    ) -> dict[str, Floats]:
        """Its derivatives ``(nodes, components)`` by the coefficients of the named fields."""

    def matrix(self, forms: Sequence[Form], fields: Fields) -> sparse.spmatrix:
        """Its second derivative: rows by ``v``, columns by ``u``, three to a control point.

        All matrices of one engine store the same entries in the same order.
        """
