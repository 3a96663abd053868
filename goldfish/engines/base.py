"""What an analysis asks of an engine."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np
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

    def gradients(
        self,
        forms: Sequence[Form],
        fields: Fields,
        by: Sequence[Field],
        stacks: Fields,
        negligible: float = 0.0,
    ) -> dict[Field, Floats]:
        """The `gradient` for each member of some `stacks` ``(nodes, components, members)``.

        The results have the members as their last axis too. The derivatives must vanish wherever
        all stacked fields do. An engine may skip where a member is below a `negligible` share of
        its largest value.
        """

    def matrix(self, forms: Sequence[Form], fields: Fields) -> sparse.spmatrix:
        """Its second derivative: rows by `TEST`, columns by `DISPLACEMENT`, three to a node.

        All matrices of one engine store the same entries in the same order, unless junctions
        slide: then those of one design do.
        """


def member_count(stacks: Fields) -> int:
    """How many members each of some stacks has."""
    return int(next(iter(stacks.values())).shape[2])


def one_by_one(
    gradient: Callable[[Fields], dict[Field, Floats]], fields: Fields, stacks: Fields
) -> dict[Field, Floats]:
    """`Engine.gradients`, from a gradient that takes one member at a time."""
    found = [
        gradient({**fields, **{field: stack[..., k].copy() for field, stack in stacks.items()}})
        for k in range(member_count(stacks))
    ]
    return {field: np.stack([parts[field] for parts in found], axis=-1) for field in found[0]}
