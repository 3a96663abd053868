"""A moment along a line."""

from dataclasses import dataclass

import numpy as np

from goldfish.errors import ModelError
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.sites import Sites
from goldfish.geometry.regions.regions import Region, checked_region
from goldfish.mechanics.curves import frame_of, rotation_of
from goldfish.mechanics.fields import POSITION, TEST
from goldfish.mechanics.forms import Form
from goldfish.mechanics.functions import line_extent
from goldfish.mechanics.loads.base import Load, VectorField, VectorWork
from goldfish.mechanics.point import Point
from goldfish.mechanics.scalar import Value, Vector, as_vector, dot
from goldfish.values import frozen, show

_ACROSS = 1e-3
"""A moment with less than this share of it along the line lies across, but for CAD's errors."""


def _moment_work(moment: Vector, point: Point) -> Value:
    """The moment keeps its components in the line's frame, and so follows that as it turns."""
    components = as_vector(*(dot(moment, axis) for axis in frame_of(point, point.jet(POSITION))))
    return dot(components, rotation_of(point, TEST))


_MOMENT = VectorWork(_moment_work)


@dataclass(frozen=True)
class LineMoment(Load):
    """A moment per length about the edges or lines of `region`, by the right-hand rule.

    In a nonlinear analysis it turns with them.

    Attributes:
        region: Where it acts.
        vector: As for `AreaLoad`. A part of it across the line acts too, as Kirchhoff's forces.
    """

    region: Region
    vector: VectorField

    def __post_init__(self) -> None:
        checked_region(self.region, "LineMoment")
        self._keep_vector(self.vector)

    def work(self, geometry: Geometry, nonlinear: bool) -> Form:
        extent = line_extent(geometry, self.region, "LineMoment")
        if not callable(self.vector):
            assert isinstance(extent.domain, Sites)
            self._require_bending(geometry, extent.domain)
        return self._vector_form(self.vector, extent, _MOMENT)

    def _require_bending(self, geometry: Geometry, sites: Sites) -> None:
        moment = frozen(self.vector)
        tangents = sites.tangents(geometry.atlas)
        tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
        if abs(tangents @ moment).max() < _ACROSS * np.linalg.norm(moment):
            raise ModelError(
                f"LineMoment turns a line about itself, but its vector {show(moment)} lies across "
                f"{self.region!r}, which runs along {show(tangents[0])}. Give a vector along that; "
                "or for a torque or a moment in the plane, use RemoteLoad."
            )
