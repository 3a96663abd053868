"""Body forces, which act on the structure's own mass and on all that is added to it."""

from dataclasses import dataclass
from typing import ClassVar

from numpy.typing import ArrayLike

from goldfish.geometry.patches.geometry import Geometry
from goldfish.mechanics.forms import Data, Form, Surface, vector_data, vector_datum
from goldfish.mechanics.loads.base import Load, work_of
from goldfish.mechanics.point import Point
from goldfish.mechanics.scalar import Value, Vector, cross, dot
from goldfish.values import frozen, number, unit_vector


def _gravity_work(point: Point) -> Value:
    return point.mass * work_of(vector_datum(point, "acceleration"), point)


@dataclass(frozen=True)
class Gravity(Load):
    """The weight of the shell and its masses under the acceleration `vector`: ``(0, 0, -9.81)``."""

    vector: ArrayLike
    acts_on_mass: ClassVar[bool] = True

    def __post_init__(self) -> None:
        self._keep_three("vector")

    def work(self, geometry: Geometry, nonlinear: bool) -> Form:
        domain = Surface(geometry.indices(None))
        return Form(_gravity_work, domain, vector_data("acceleration", frozen(self.vector)))


def _velocity(point: Point, arm: Vector) -> Vector:
    return cross(vector_datum(point, "angular_velocity"), arm)


def _centrifugal_work(point: Point) -> Value:
    """That of the force ``-m ω × (ω × r)``, on the unloaded shell."""
    arm = point.position - vector_datum(point, "origin")
    return -point.mass * work_of(_velocity(point, _velocity(point, arm)), point)


def _centrifugal_potential(point: Point) -> Value:
    """``m |ω × r|² / 2`` on the deformed shell. Its variation is the work."""
    velocity = _velocity(point, point.position + point.displacement - vector_datum(point, "origin"))
    return point.mass * dot(velocity, velocity) / 2


def _spin_softening(point: Point) -> Value:
    """The part of that potential which is quadratic in the displacement."""
    velocity = _velocity(point, point.displacement)
    return point.mass * dot(velocity, velocity) / 2


@dataclass(frozen=True)
class Spin(Load):
    """The centrifugal force of a steady rotation, on the shell and its masses.

    It grows as the shell moves outward in a nonlinear analysis, in buckling and in vibration.
    Coriolis forces are left out.

    Attributes:
        rate: In radians per second.
        axis: ``"x"``, ``"y"``, ``"z"``, or a vector of any length.
        origin: A point of the axis.
    """

    rate: float
    axis: ArrayLike | str = "z"
    origin: ArrayLike = (0.0, 0.0, 0.0)
    acts_on_mass: ClassVar[bool] = True

    def __post_init__(self) -> None:
        self._keep("rate", number(self.rate, "The rate of Spin"))
        unit_vector(self.axis, "The axis of Spin")
        if not isinstance(self.axis, str):
            self._keep_three("axis")
        self._keep_three("origin")

    def work(self, geometry: Geometry, nonlinear: bool) -> Form:
        domain = Surface(geometry.indices(None))
        if nonlinear:
            return Form(_centrifugal_potential, domain, self._data()).variation()
        return Form(_centrifugal_work, domain, self._data())

    def load_stiffness(self, geometry: Geometry) -> Form:
        return Form(_spin_softening, Surface(geometry.indices(None)), self._data()).variation()

    def _data(self) -> Data:
        angular_velocity = self.rate * unit_vector(self.axis, "The axis of Spin")
        origin = vector_data("origin", frozen(self.origin))
        return vector_data("angular_velocity", angular_velocity) | origin
