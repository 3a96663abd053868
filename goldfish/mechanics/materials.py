"""The homogeneous, isotropic section: a St. Venant-Kirchhoff material in plane stress."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from goldfish.errors import ModelError
from goldfish.mechanics.axes import Axes
from goldfish.mechanics.point import Point
from goldfish.mechanics.scalar import Value, Vector, as_vector
from goldfish.mechanics.sections import (
    FailureRatio,
    Matrix,
    Section,
    largest_of,
    plane_stress,
    times,
    von_mises,
)
from goldfish.values import number, positive


@dataclass(frozen=True)
class Isotropic(Section):
    """A linear elastic, isotropic material.

    Attributes:
        E: Young's modulus.
        nu: Poisson's ratio.
        density: Mass per volume; needed only for weight and mass.
        expansion: Strain per degree; needed only for a `Temperature`.
        strength: The von Mises stress at which it fails; needed only for `MaxFailure`.
    """

    E: float
    nu: float
    density: float | None = None
    _: KW_ONLY
    expansion: float | None = None
    strength: float | None = None

    def __post_init__(self) -> None:
        positive(self.E, "Young's modulus E")
        if not -1 < number(self.nu, "Poisson's ratio nu") <= 0.5:
            raise ModelError(f"Poisson's ratio nu must lie in (-1, 0.5], but is {self.nu:g}.")
        if self.density is not None:
            positive(self.density, "The density")
        if self.expansion is not None:
            number(self.expansion, "The expansion")
        if self.strength is not None:
            positive(self.strength, "The strength")

    def stiffness(self, point: Point) -> tuple[Matrix, Matrix, Matrix]:
        material = plane_stress(self.E, self.nu)
        t = point.thickness
        return material * t, np.zeros((3, 3)), material * (t * t * t / 12)

    def mass(self, point: Point) -> Value:
        return self.density * point.thickness

    def stress(self, point: Point, strain: Vector, curvature: Vector, height: Value) -> Vector:
        distance = height * point.thickness
        return times(plane_stress(self.E, self.nu), strain + curvature * distance)

    def thermal_strains(
        self, point: Point, change: Value, gradient: Value
    ) -> tuple[Vector, Vector]:
        strain = self.expansion * change
        curvature = self.expansion * gradient
        return as_vector(strain, strain, 0.0), as_vector(curvature, curvature, 0.0)

    def failure(self, point: Point, strain: Vector, curvature: Vector) -> Value:
        return largest_of(self.failure_ratios(point, strain, curvature))

    def failure_ratios(
        self, point: Point, strain: Vector, curvature: Vector
    ) -> Sequence[FailureRatio]:
        ratios = []
        for where, height in (("top", 0.5), ("bottom", -0.5)):
            stress = self.stress(point, strain, curvature, height)
            ratios.append(FailureRatio("yield", self.strength_ratio(stress), where=where))
        return ratios

    def equivalent_sheet(self, point: Point) -> tuple[Value, Value]:
        return plane_stress(self.E, self.nu)[0, 0], point.thickness

    def sheet_across(self, point: Point, line: Axes) -> tuple[Value, Value]:
        return self.equivalent_sheet(point)

    # As the material of a ply

    def ply_stiffness(self) -> Matrix:
        """The plane-stress stiffness Q."""
        return plane_stress(self.E, self.nu)

    def ply_expansion(self) -> Vector:
        """The strain per degree."""
        return as_vector(self.expansion, self.expansion, 0.0)

    def strength_ratio(self, stress: Vector) -> Value:
        """A stress over the strength, by von Mises."""
        return von_mises(stress) / self.strength
