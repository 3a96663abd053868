"""What an analysis asks of an engine."""

from collections.abc import Sequence
from typing import Protocol

from scipy import sparse

from goldfish.mechanics.fields import Field, Fields
from goldfish.mechanics.forms import Form
from goldfish.values import Floats


class Engine(Protocol):
    """Integrates sums of forms on the spline basis of one geometry.

    The control points are the field `POSITION`, so one engine serves every design of a problem.
    Several threads may call it at once, and a pickle of it holds only how to make it.
    """

    def reads(self, form: Form) -> frozenset[Field | str]:
        """The fields and data that a form's formula asks for."""

    def value(self, forms: Sequence[Form], fields: Fields) -> float:
        """The integral."""

    def gradient(
        self, forms: Sequence[Form], fields: Fields, by: Sequence[Field]
    ) -> dict[Field, Floats]:
        """Its derivatives ``(nodes, components)`` by the coefficients of some fields."""

    def matrix(self, forms: Sequence[Form], fields: Fields) -> sparse.spmatrix:
        """Its second derivative: rows by `TEST`, columns by `DISPLACEMENT`, three to a node.

        All matrices of one engine store the same entries in the same order.
        """
