"""What a formula can ask about the point at which it stands."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Protocol

import numpy as np

from goldfish.mechanics.increment import Increment
from goldfish.mechanics.materials import plane_stress
from goldfish.mechanics.scalar import Value, Vector, as_vector, cross, dot, norm, unit

FIELDS = {"X": 3, "u": 3, "t": 1, "v": 3, "dX": 3, "du": 3, "dt": 1, "X0": 3, "t0": 1}
"""The fields on the control points, with their numbers of components.

Position, displacement and thickness; the test function or adjoint; directions in which the first
three are differentiated; and the position and thickness of the baseline design.
"""


class Source(Protocol):
    """Where an engine gets the values at a point from."""

    def jet(self, field: str) -> Sequence[Vector]:
        """A field and its derivatives: by u and v, and on a surface also by uu, uv and vv."""

    def datum(self, name: str) -> Value:
        """An entry of the form's data, or one of those that the engine supplies.

        These are ``span_u`` and ``span_v``, the element's parametric size, and on a curve
        ``step_u`` and ``step_v``, the parametric piece that the point stands for.
        """


def normal_of(x: Sequence[Vector]) -> Vector:
    """The unit normal of a surface, from the jet of its position."""
    return unit(cross(x[1], x[2]))


def _metric(x: Sequence[Vector]) -> Vector:
    return as_vector(dot(x[1], x[1]), dot(x[1], x[2]), dot(x[2], x[2]))


def _curvature(x: Sequence[Vector]) -> Vector:
    normal = normal_of(x)
    return as_vector(*(dot(x[k], normal) for k in (3, 4, 5)))


def change_of(values: Sequence[Value] | Vector) -> Vector:
    """The changes of quantities that were computed from `Point.deforming`."""
    return as_vector(*(value.change for value in values))


class Point:
    """One point of a shell's mid-surface, as formulas see it.

    Vectors are arrays of three numbers. Tensors in the surface are arrays (11, 12, 22), in the
    orthonormal frame whose first axis runs along u.
    """

    def __init__(self, source: Source, linear: bool) -> None:
        self.jet: Callable[[str], Sequence[Vector]] = source.jet
        self.datum: Callable[[str], Value] = source.datum
        self._linear = linear

    @property
    def position(self) -> Vector:
        """Where the point lies in the unloaded design."""
        return self.jet("X")[0].copy()

    @property
    def displacement(self) -> Vector:
        """How far the loads move the point."""
        return self.jet("u")[0].copy()

    @property
    def thickness(self) -> Value:
        """The shell's thickness."""
        return self.jet("t")[0][0]

    @property
    def density(self) -> Value:
        """The material's mass per volume."""
        return self.datum("density")

    @property
    def normal(self) -> Vector:
        """The unit normal of the unloaded design."""
        return normal_of(self.jet("X"))

    @property
    def deformed_normal(self) -> Vector:
        """The unit normal under load."""
        return self.normal + change_of(normal_of(self.deforming))

    @property
    def deformed_area(self) -> Vector:
        """The normal under load, as long as the area into which a unit area has deformed."""
        x = self.deforming
        return self.normal + change_of(cross(x[1], x[2])) / self.area_element

    @cached_property
    def deforming(self) -> Sequence[Vector]:
        """The jet of the position, with the displacement as its `Increment`."""
        return [
            as_vector(*(Increment(*pair, self._linear) for pair in zip(x, u, strict=True)))
            for x, u in zip(self.jet("X"), self.jet("u"), strict=True)
        ]

    @cached_property
    def area_element(self) -> Value:
        """Area per parametric area."""
        x = self.jet("X")
        return norm(cross(x[1], x[2]))

    def along_curve(self, x: Sequence[Vector]) -> Vector:
        """On a curve: the piece of it that this point stands for, from a jet of position."""
        return x[1] * self.datum("step_u") + x[2] * self.datum("step_v")

    def element_width(self, direction: Vector) -> Value:
        """The size of the element across a unit vector in the surface."""
        x = self.jet("X")
        u, v = (
            dot(direction, x[2]) / self.datum("span_u"),
            dot(direction, x[1]) / self.datum("span_v"),
        )
        return self.area_element / np.sqrt(u * u + v * v)

    @cached_property
    def strain(self) -> Vector:
        """The Green strain of the mid-surface."""
        return self._in_frame(change_of(_metric(self.deforming)) / 2)

    @cached_property
    def bending(self) -> Vector:
        """The strain per distance from the mid-surface, along the normal."""
        return self._in_frame(-change_of(_curvature(self.deforming)))

    def _in_frame(self, covariant: Vector) -> Vector:
        uu, uv, _ = _metric(self.jet("X"))
        skew, area = uv / uu, self.area_element
        shear = covariant[1] - skew * covariant[0]
        across = covariant[2] - skew * (covariant[1] + shear)
        return as_vector(covariant[0] / uu, shear / area, across * (uu / (area * area)))

    def stress(self, height: float = 0.0) -> Vector:
        """The stress at a height in thicknesses: 0.5 is the top, where the normal points."""
        return plane_stress(self.strain + self.bending * (height * self.thickness), self.datum)

    def von_mises(self, height: float = 0.0) -> Value:
        """The equivalent stress at a height in thicknesses."""
        a, shear, b = self.stress(height)
        return np.sqrt(a * a - a * b + b * b + 3 * shear * shear + 1e-200)

    @cached_property
    def energy(self) -> Value:
        """The Kirchhoff-Love strain energy per area."""

        def density(strain: Vector) -> Value:
            stress = plane_stress(strain, self.datum)
            return (stress[0] * strain[0] + stress[2] * strain[2]) / 2 + stress[1] * strain[1]

        t = self.thickness
        return t * density(self.strain) + t * t * t / 12 * density(self.bending)
