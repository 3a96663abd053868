"""The edges and points that a region selects, with quadrature points on them."""

from dataclasses import dataclass

import numpy as np

from goldfish.errors import ModelError
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.cells import Cells
from goldfish.geometry.points.sites import Sites
from goldfish.geometry.regions.edges import Edge, counted_once
from goldfish.splines.roundoff import SAME_POINT


@dataclass(frozen=True)
class Selected:
    """What a region comes to on one geometry."""

    edges: tuple[Edge, ...] = ()
    points: tuple[Sites, ...] = ()

    def cells(self, geometry: Geometry, what: str, once: bool = False) -> Cells:
        """The elements' sides along the edges, for `what`, which cannot act on a point.

        With `once`, a stretch that several joined edges share counts for one of them alone.
        """
        edges = [edge for edge in self.edges if not edge.is_collapsed(geometry)]
        if self.points or not edges:
            raise ModelError(
                f"{what} needs edges, but its region is a point. Give at() one or two "
                "coordinates; at a point, use Pin or PointLoad."
            )
        parts = counted_once(geometry, edges) if once else [e.cells(geometry) for e in edges]
        return Cells.join(parts)

    def curve(self, geometry: Geometry, what: str) -> Sites:
        """Quadrature points on all the edges."""
        return quadrature_points(self.cells(geometry, what), geometry)

    def distinct_points(self, geometry: Geometry) -> Sites:
        """The points, each once however often it was named."""
        sites = Sites.join(self.points)
        positions = sites.positions(geometry.atlas)
        same = np.linalg.norm(positions[:, None] - positions, axis=2) <= SAME_POINT * geometry.size
        return sites[np.unique(same.argmax(axis=1))]


def quadrature_points(cells: Cells, geometry: Geometry) -> Sites:
    """Gauss points in some cells: one more each way than the highest degree of their patches."""
    degree = max(max(geometry.patches[index].degree) for index in np.unique(cells.patch))
    return cells.gauss_points(degree + 1)
