"""One patch as the user's own UFL forms see it."""

from collections.abc import Sequence
from typing import Any

import ufl

from goldfish.engines.fenics.meshes import PatchMesh
from goldfish.errors import ModelError
from goldfish.geometry.points.sites import SIDES
from goldfish.mechanics.fields import DISPLACEMENT, POSITION, TEST, THICKNESS

_ON_EDGE = 1e-12
"""A parameter this near to 0 or 1 is on that edge, but for round-off."""


class Measure:
    """A DOLFIN measure on the parameters, times the element of area or length of the shell."""

    def __init__(self, element: Any, measure: Any) -> None:
        self._element = element
        self._measure = measure

    def __rmul__(self, integrand: Any) -> Any:
        return integrand * self._element * self._measure


class PatchFields:
    """The fields of one patch as UFL expressions on its mesh, whose coordinates are u and v.

    Attributes:
        index: The patch's place in the geometry.
        mesh: The DOLFIN mesh, for functions of your own.
        position: Of the unloaded design.
        displacement: A vector.
        test: The virtual displacement.
        thickness: A scalar.
        normal: The unit normal of the unloaded design.
        dx: Integrates over the area of the unloaded design.
    """

    def __init__(self, piece: PatchMesh) -> None:
        self.index = piece.index
        self.mesh = piece.mesh
        self.position = piece.field(POSITION)
        self.displacement = piece.field(DISPLACEMENT)
        self.test = piece.field(TEST)
        self.thickness = piece.field(THICKNESS)[0]
        self._tangents = ufl.grad(self.position)
        self._quadrature = piece.dx.metadata()
        cross = ufl.cross(self._tangents[:, 0], self._tangents[:, 1])
        area = ufl.sqrt(ufl.dot(cross, cross))
        self.normal = cross / area
        self.dx = Measure(area, piece.dx)

    def ds(self, sides: str | Sequence[str] = SIDES) -> Measure:
        """Integrates along some edges, from ``"u0"`` to ``"v1"``; by default along all four."""
        uv = ufl.SpatialCoordinate(self.mesh)
        element = 0  # the length element, which stays zero on the other edges
        for side in [sides] if isinstance(sides, str) else sides:
            if side not in SIDES:
                raise ModelError(f"An edge is one of {', '.join(SIDES)}, but got {side!r}.")
            axis, value = divmod(SIDES.index(side), 2)
            tangent = self._tangents[:, 1 - axis]
            on_side = ufl.conditional(ufl.lt(abs(uv[axis] - value), _ON_EDGE), 1, 0)
            element += on_side * ufl.sqrt(ufl.dot(tangent, tangent))
        return Measure(element, ufl.ds(domain=self.mesh, metadata=self._quadrature))

    def grad(self, expression: Any) -> Any:
        """The gradient in the surface, whose last axis runs over x, y and z."""
        metric = self._tangents.T * self._tangents
        return ufl.dot(ufl.grad(expression), ufl.inv(metric) * self._tangents.T)
