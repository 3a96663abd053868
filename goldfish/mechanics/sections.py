"""A section owns the step from strains to resultants, and all else that depends on the material.

The notation is that of classical lamination theory (Jones, Mechanics of Composite Materials, 1999,
chapter 4). Strains and curvatures are (xx, yy, xy) with the engineering shear, which is twice the
tensor's. x runs along the patch's parameter u, and z along its normal.
"""

from __future__ import annotations

import copy
import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from goldfish.errors import ModelError
from goldfish.mechanics.axes import Axes
from goldfish.mechanics.scalar import TINY, Value, Vector
from goldfish.values import Floats, Portable

if TYPE_CHECKING:
    from goldfish.mechanics.point import Point
    from goldfish.mechanics.seats import Seat

Matrix: TypeAlias = np.ndarray
"""Three rows of three `Value`s."""

DESIGN_FIELD = "is a design field"
"""The key in a dataclass field's metadata that `design_field` sets."""
SIZE = "is a size"
"""Likewise, for a design field that is positive, and that results go with powers of."""
STRUCTURE = "is no number"
"""The key that marks an attribute as a part of the formulas themselves, though it holds numbers."""


def design_field(default: Any = dataclasses.MISSING, *, is_size: bool = False) -> Any:
    """Declare a number of a `Section` to be a design field, which `PatchProperty` can vary.

    One that `is_size` is searched by its logarithm where stress or failure is limited, as a
    thickness is.
    """
    return dataclasses.field(default=default, metadata={DESIGN_FIELD: True, SIZE: is_size})


class FailureRatio(NamedTuple):
    """One way in which a section can fail.

    Attributes:
        mode: Its name. Several ratios may have one mode.
        value: The load over that at which it fails so.
        ply: The number of the ply in its laminate, from the bottom and from zero, if it has one.
        angle: That ply's, in degrees from the laminate's direction.
        where: Such as ``"top"`` or ``"flange"``.
    """

    mode: str
    value: Value
    ply: int | None = None
    angle: Value | None = None
    where: str | None = None


class FieldLimit(NamedTuple):
    """A sum of design fields, each times its coefficient, that may not exceed `most`.

    `words` name it in messages, and a search keeps it to a small share of `size`.
    """

    words: str
    coefficients: Mapping[str, float]
    most: float
    size: float


class Section(Portable, ABC):
    """Base of the materials: what a shell is made of, through its thickness.

    Derive a frozen dataclass. Its methods are formulas: they run on symbols, which stand in for
    its numbers too, so write them with arithmetic and NumPy's elementary functions. A number that
    is `None` is missing, and only what reads it is refused.
    """

    has_von_mises: ClassVar[bool] = True
    """Whether the von Mises stress on its two surfaces tells how near it is to failing."""

    @abstractmethod
    def stiffness(self, point: Point) -> tuple[Matrix, Matrix, Matrix]:
        """The matrices A, B and D in ``N = A ε + B κ`` and ``M = B ε + D κ``."""

    @abstractmethod
    def mass(self, point: Point) -> Value:
        """The mass per area."""

    @abstractmethod
    def stress(self, point: Point, strain: Vector, curvature: Vector, height: Value) -> Vector:
        """The stress (xx, yy, xy) at a `height`: -0.5 is the bottom surface, and 0.5 the top."""

    def volume(self, point: Point) -> Value:
        """The material's volume per area."""
        return point.thickness

    def thermal_strains(
        self, point: Point, change: Value, gradient: Value
    ) -> tuple[Vector, Vector]:
        """The strain and the curvature with which the free section takes a temperature.

        A, B and D times them are its thermal resultants, and the other methods get the strains less
        these. A section that does not define them cannot be given a `Temperature`.
        """
        return np.zeros(3), np.zeros(3)

    def failure(self, point: Point, strain: Vector, curvature: Vector) -> Value:
        """These strains over those at which the section first fails, so that one is the limit."""
        raise ModelError(f"The section {type(self).__name__} has no method failure(). Give it one.")

    def failure_ratios(
        self, point: Point, strain: Vector, curvature: Vector
    ) -> Sequence[FailureRatio]:
        """The smooth ratios of which `failure` is the largest. `MaxFailure` follows each."""
        return [FailureRatio("strength", self.failure(point, strain, curvature))]

    def equivalent_sheet(self, point: Point) -> tuple[Value, Value]:
        """The plane-stress modulus and the thickness of an isotropic sheet that is as stiff.

        Penalties and estimates are scaled by it. It has the means of A and D over all directions.
        """
        membrane, _, bending = self.stiffness(point)
        stretching = _mean_over_directions(membrane)
        thickness = np.sqrt(12 * _mean_over_directions(bending) / stretching)
        return stretching / thickness, thickness

    def sheet_across(self, point: Point, line: Axes) -> tuple[Value, Value]:
        """The same for a sheet that is as stiff in bending about the first of some axes.

        The penalty on the rotation about a line is scaled by it. So a junction is as tight along
        the blades of a panel as across them, though D differs a thousandfold.
        """
        modulus, thickness = self.equivalent_sheet(point)
        _, _, bending = self.stiffness(point)
        xx, yy, xy = line.across.stretch
        curvature = np.array([xx, yy, 2 * xy], dtype=object)
        rigidity = sum(curvature * times(bending, curvature))
        share = np.sqrt(rigidity / _mean_over_directions(bending))
        return modulus / share, thickness * share

    def placed(self, seat: Seat | None) -> Section:
        """The section whose formulas hold on a face, or without one on a flat panel."""
        return with_parts(self, {}, lambda part: part.placed(seat))

    def changed(self, values: Mapping[str, Any]) -> Section:
        """The section with other values of the design fields that it has when it is `placed`."""
        return with_parts(self, values, lambda part: part.changed(values))

    def check_field(self, name: str, value: float) -> None:
        """Raise a `ModelError` if a design field cannot have a value, whatever the others have."""
        _construct_again(self.changed({name: value}))

    def field_limits(self) -> Sequence[FieldLimit]:
        """What its design fields must keep together, once it is `placed`."""
        return ()

    def ABD(self, thickness: float) -> Floats:  # noqa: N802 (the name in lamination theory)
        """The matrix ``(6, 6)`` from (ε, κ) to (N, M) of a flat panel, with x along its direction.

        Each is in the order xx, yy, xy, with engineering shear.
        """
        from goldfish.mechanics.coupons import stiffness_of  # it needs the modules above this one

        return stiffness_of(self, thickness)

    def failures(
        self, thickness: float, strain: ArrayLike, curvature: ArrayLike = (0, 0, 0)
    ) -> list[FailureRatio]:
        """All ratios of that flat panel under a strain and a curvature, the largest first."""
        from goldfish.mechanics.coupons import failures_of

        return failures_of(self, thickness, strain, curvature)


def largest_of(ratios: Sequence[FailureRatio]) -> Value:
    """The value of the one that governs."""
    return reduce(np.maximum, (ratio.value for ratio in ratios))


def with_attributes(record: Any, **changes: Any) -> Any:
    """A frozen dataclass with changes, which its constructor does not get to check."""
    result = copy.copy(record)
    for name, value in changes.items():
        object.__setattr__(result, name, value)
    return result


def with_parts(record: Any, values: Mapping[str, Any], change: Callable[[Section], Any]) -> Any:
    """A dataclass with other values of its design fields, and each section in it changed."""

    def part_of(item: Any) -> Any:
        if isinstance(item, Section):
            return change(item)
        if isinstance(item, tuple | list):
            return type(item)(map(part_of, item))
        return with_parts(item, values, change)

    if not dataclasses.is_dataclass(record) or isinstance(record, type):
        return record
    changes = {}
    for attribute in dataclasses.fields(record):
        own = getattr(record, attribute.name)
        is_field = attribute.metadata.get(DESIGN_FIELD)
        changes[attribute.name] = values.get(attribute.name, own) if is_field else part_of(own)
    return with_attributes(record, **changes)


def _construct_again(record: Any) -> Any:
    """Let the constructors of a section and of those in it check their numbers."""
    return dataclasses.replace(with_parts(record, {}, _construct_again))


def _mean_over_directions(stiffness: Matrix) -> Value:
    """The invariant U1 of Tsai and Pagano (Composite Materials Workshop, 1968)."""
    along_axes = stiffness[0][0] + stiffness[1][1]
    return (3 * along_axes + 2 * stiffness[0][1] + 4 * stiffness[2][2]) / 8


def plane_stress(young: Value, poisson: Value) -> Matrix:
    """The stiffness Q of an isotropic material in plane stress, so that ``σ = Q @ ε``."""
    modulus = young / (1 - poisson * poisson)
    matrix = np.zeros((3, 3), dtype=object)
    matrix[0, 0] = matrix[1, 1] = modulus
    matrix[0, 1] = matrix[1, 0] = modulus * poisson
    matrix[2, 2] = modulus * (1 - poisson) / 2
    return matrix


def von_mises(stress: Vector) -> Value:
    """The equivalent stress of a plane stress (xx, yy, xy)."""
    xx, yy, xy = stress
    return np.sqrt(xx * xx - xx * yy + yy * yy + 3 * xy * xy + TINY)


def times(matrix: Matrix, vector: Vector) -> Vector:
    """``matrix @ vector``, without the work for entries that are plainly zero."""
    result = np.zeros(3, dtype=object)
    for i, row in enumerate(matrix):
        terms = [a * b for a, b in zip(row, vector, strict=True) if not is_zero(a)]
        result[i] = sum(terms[1:], terms[0]) if terms else 0.0
    return result


def is_zero(value: Value) -> bool:
    """Whether a number of a formula is zero at every point."""
    return isinstance(value, int | float) and value == 0
