"""The base of the sections that users describe in one way, and formulas read in another."""

from abc import abstractmethod
from typing import ClassVar

from goldfish.mechanics.point import Point
from goldfish.mechanics.scalar import Value, Vector
from goldfish.mechanics.seats import Seat
from goldfish.mechanics.sections import Matrix, Section

X_AXIS = (1.0, 0.0, 0.0)


class Composite(Section):
    """A section whose formulas are those of another, which it becomes when it is `placed`."""

    has_von_mises: ClassVar[bool] = False

    @abstractmethod
    def placed(self, seat: Seat | None) -> Section:
        """The section whose formulas hold on a face, or without one on a flat panel."""

    def stiffness(self, point: Point) -> tuple[Matrix, Matrix, Matrix]:
        return self.placed(None).stiffness(point)

    def mass(self, point: Point) -> Value:
        return self.placed(None).mass(point)

    def stress(self, point: Point, strain: Vector, curvature: Vector, height: Value) -> Vector:
        return self.placed(None).stress(point, strain, curvature, height)
