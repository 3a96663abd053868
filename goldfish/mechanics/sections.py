"""A section owns the step from strains to resultants, and all else that depends on the material.

The notation is that of classical lamination theory (Jones, Mechanics of Composite Materials, 1999,
chapter 4). Strains and curvatures are (xx, yy, xy) with the engineering shear, which is twice the
tensor's. x runs along the patch's parameter u, and z along its normal.
"""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from goldfish.errors import ModelError
from goldfish.mechanics.scalar import TINY, Value, Vector
from goldfish.values import Portable

if TYPE_CHECKING:
    from goldfish.mechanics.point import Point

Matrix: TypeAlias = np.ndarray
"""Three rows of three `Value`s."""

DESIGN_FIELD = "is a design field"
"""The key in a dataclass field's metadata that `design_field` sets."""


def design_field(default: Any = dataclasses.MISSING) -> Any:
    """Declare a number of a `Section` to be a design field, which `PatchProperty` can vary."""
    return dataclasses.field(default=default, metadata={DESIGN_FIELD: True})


class Section(Portable, ABC):
    """Base of the materials: what a shell is made of, through its thickness.

    Derive a frozen dataclass. Its methods are formulas: they run on symbols, which stand in for
    its numbers too, so write them with arithmetic and NumPy's elementary functions. A number that
    is `None` is missing, and only what reads it is refused.
    """

    @abstractmethod
    def stiffness(self, point: Point) -> tuple[Matrix, Matrix, Matrix]:
        """The matrices A, B and D in ``N = A ε + B κ`` and ``M = B ε + D κ``."""

    @abstractmethod
    def mass(self, point: Point) -> Value:
        """The mass per area."""

    @abstractmethod
    def stress(self, point: Point, strain: Vector, curvature: Vector, height: Value) -> Vector:
        """The stress (xx, yy, xy) at a `height`: -0.5 is the bottom surface, and 0.5 the top."""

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

    def equivalent_sheet(self, point: Point) -> tuple[Value, Value]:
        """The plane-stress modulus and the thickness of an isotropic sheet that is as stiff.

        Penalties and estimates are scaled by it. It has the means of A and D over all directions.
        """
        membrane, _, bending = self.stiffness(point)
        stretching = _mean_over_directions(membrane)
        thickness = np.sqrt(12 * _mean_over_directions(bending) / stretching)
        return stretching / thickness, thickness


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
        terms = [a * b for a, b in zip(row, vector, strict=True) if not _is_zero(a)]
        result[i] = sum(terms[1:], terms[0]) if terms else 0.0
    return result


def _is_zero(value: Value) -> bool:
    return isinstance(value, int | float) and value == 0
