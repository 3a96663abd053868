"""The areas, lines and points that a region selects, with quadrature points on them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from goldfish.errors import ModelError
from goldfish.geometry.junctions.junction import means_along
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.cells import Cells
from goldfish.geometry.points.lines import Line, chained, segments_of
from goldfish.geometry.points.sites import Means, Sites
from goldfish.geometry.regions.areas import Area, area_within
from goldfish.geometry.regions.borders import borders
from goldfish.geometry.regions.edges import Edge
from goldfish.geometry.regions.overlaps import Course, counted_once, without_repeats
from goldfish.splines.roundoff import SAME_PARAMETER, SAME_POINT
from goldfish.values import Floats

_ACCURACY = 1e-5
"""Of the length or the area of each cell, on lines and areas."""
_ACCURACY_ON_EDGES = 5e-4
"""Whole edges keep their elements' own Gauss points, unless these miss a length by more."""


@dataclass(frozen=True)
class Selected:
    """What a region comes to on one geometry.

    Attributes:
        edges: Whole edges of patches.
        points: Single points.
        lines: Parts of edges, and curves inside patches.
        area: Parts of faces.
    """

    edges: tuple[Edge, ...] = ()
    points: tuple[Sites, ...] = ()
    lines: tuple[Line, ...] = ()
    area: Area | None = None

    @staticmethod
    def of_lines(
        lines: Sequence[Line], points: Sequence[Sites] = (), area: Area | None = None
    ) -> "Selected":
        """With lines that may repeat or continue each other, or be whole edges."""
        edges = [edge for edge in map(_whole_edge, lines) if edge is not None]
        others = [line for line in lines if (line.patch, line.side) not in edges]
        parts = []
        for line in chained(*segments_of(without_repeats(others))):
            edge = _whole_edge(line)
            if edge is None:
                parts.append(line)
            else:
                edges.append(edge)
        return Selected(tuple(dict.fromkeys(edges)), tuple(points), tuple(parts), area)

    @staticmethod
    def union(geometry: Geometry, parts: Sequence["Selected"]) -> "Selected":
        """All that is in any of some selections, once."""
        if len(parts) == 1:
            return parts[0]
        edges = [edge for part in parts for edge in part.edges]
        lines = [line for part in parts for line in part.lines]
        merged = Selected.of_lines([line for line in lines if (line.patch, line.side) not in edges])
        areas = [part.area for part in parts if part.area is not None]
        area = areas[0] if areas else None
        if len(areas) > 1:
            area = area_within(geometry, np.concatenate([own.boxes for own in areas]))
        points = tuple(point for part in parts for point in part.points)
        return Selected(tuple(dict.fromkeys([*edges, *merged.edges])), points, merged.lines, area)

    @property
    def dimension(self) -> int:
        """2 if it has an area; else 1 if it has edges or lines; else 0."""
        if self.area is not None:
            return 2
        return 1 if self.edges or self.lines else 0

    @property
    def is_empty(self) -> bool:
        """Whether there is not even a point."""
        return self.dimension == 0 and not self.points

    def all_lines(self, geometry: Geometry) -> list[Line]:
        """The edges that are more than a point, and the lines."""
        return [*(edge.line(geometry) for edge in self._long_edges(geometry)), *self.lines]

    def _long_edges(self, geometry: Geometry) -> list[Edge]:
        return [edge for edge in self.edges if not edge.is_collapsed(geometry)]

    def cells(self, geometry: Geometry, what: str, once: bool = False) -> Cells:
        """The segments of the edges and lines, for `what`, which cannot act on a point.

        With `once`, a stretch that several joined patches share counts for one of them alone.
        """
        edges = self._long_edges(geometry)
        self._check_lines(what, has_lines=bool(edges or self.lines))
        stretches = [[(0.0, 1.0)]] * (len(edges) + len(self.lines))
        if once:
            stretches = counted_once(geometry, self.all_lines(geometry))
        of_edges = list(zip(edges, stretches[: len(edges)], strict=True))
        on_edges = [
            edge.cells(geometry, *ends)
            for edge, own in (sorted(of_edges) if once else of_edges)
            for ends in own
        ]
        on_lines = [
            line.part(*ends).cells()
            for line, own in zip(self.lines, stretches[len(edges) :], strict=True)
            for ends in own
        ]
        kinds = (on_edges, _ACCURACY_ON_EDGES), (on_lines, _ACCURACY)
        return Cells.join([_accurate(Cells.join(c), geometry, goal) for c, goal in kinds if c])

    def _check_lines(self, what: str, *, has_lines: bool) -> None:
        if self.area is not None and not has_lines:
            raise ModelError(
                f"{what} needs edges or lines, but its region is an area with no edge in it. For "
                "a line inside a face use cut(), or cut() & box() for a part of one."
            )
        if self.points or not has_lines:
            raise ModelError(
                f"{what} needs edges or lines, but its region {'has' if has_lines else 'is'} a "
                "point. Give at() one or two coordinates, or cut() one; at a point, use Pin or "
                "PointLoad."
            )

    def curve(self, geometry: Geometry, what: str) -> Sites:
        """Quadrature points on all the edges and lines."""
        return quadrature_points(self.cells(geometry, what), geometry)

    def means(self, geometry: Geometry, *, whole_edges: bool) -> Means | None:
        """Nodes along the lines, and with `whole_edges` along the edges too; `None` without any.

        They are those that a junction would have, with the same patch on both sides.
        """
        lines = self.all_lines(geometry) if whole_edges else self.lines
        parts = [means_along(line, geometry.patches[line.patch], geometry.atlas) for line in lines]
        return Means.join(parts) if parts else None

    def area_cells(
        self, geometry: Geometry, what: str, patches: Sequence[int] | None = None
    ) -> Cells:
        """The elements and parts of elements of the area, on all patches or on some."""
        if self.area is None:
            kind = "edges or lines" if self.dimension else "points"
            raise ModelError(
                f"{what} needs an area, but its region has only {kind}. Give a box() that holds "
                "some of a face."
            )
        cells = self.area.cells
        if patches is not None:
            cells = cells[np.isin(cells.patch, patches)]
            if not len(cells):
                raise ModelError(
                    f"The region of {what} has no area on {geometry.label(*patches)}, but only on "
                    f"{geometry.label(*np.unique(self.area.cells.patch))}. Correct the patches or "
                    "the region."
                )
        return _accurate(cells, geometry, _ACCURACY)

    def area_points(self, geometry: Geometry, what: str) -> Sites:
        """Quadrature points on the area, element after element."""
        return quadrature_points(self.area_cells(geometry, what), geometry)

    def distinct_points(self, geometry: Geometry) -> Sites:
        """The points, each once however often it was named."""
        sites = Sites.join(self.points)
        positions = sites.positions(geometry.atlas)
        same = np.linalg.norm(positions[:, None] - positions, axis=2) <= SAME_POINT * geometry.size
        return sites[np.unique(same.argmax(axis=1))]

    def contains(self, geometry: Geometry, positions: ArrayLike) -> np.ndarray:
        """Which points ``(n, 3)`` in space lie on it, within the geometry's reach."""
        places = np.array(positions, float).reshape(-1, 3)
        result = np.zeros(len(places), bool)
        poles = [edge.points(geometry)[:1] for edge in self.edges if edge.is_collapsed(geometry)]
        for point in [*poles, *(site.positions(geometry.atlas) for site in self.points)]:
            result |= np.linalg.norm(places - point, axis=1) <= geometry.reach
        if self.area is not None:
            result |= self.area.contains(geometry, places)
        for line in self.all_lines(geometry):
            result[~result] = Course(line, geometry.atlas).passes(places[~result], geometry.reach)
        return result

    def inner_curves(self, geometry: Geometry) -> dict[int, list[Floats]]:
        """By patch, the lines that are not on its edges, as polylines ``(n, 2)`` of parameters."""
        curves: dict[int, list[Floats]] = {}
        for line in self.lines:
            if line.side is None:
                curves.setdefault(line.patch, []).append(line.at(line.samples)[0])
        return curves

    def outline(self, geometry: Geometry) -> list[Sites]:
        """Polylines along the edges, the lines and the borders of the area, for pictures."""
        lines = self.all_lines(geometry)
        if self.area is not None:
            lines = without_repeats(lines + borders(geometry.baseline, self.area))
        return [line.sites(line.samples) for line in lines]


def _whole_edge(line: Line) -> Edge | None:
    """The edge that a line is all of, if any."""
    if line.side is None:
        return None
    span = abs(line.segments[-1, :, -1] - line.segments[0, :, 0]).max()
    return Edge(line.patch, line.side) if span >= 1 - SAME_PARAMETER else None


def _gauss_count(cells: Cells, geometry: Geometry) -> int:
    return 1 + max(max(geometry.patches[index].degree) for index in np.unique(cells.patch))


def _accurate(cells: Cells, geometry: Geometry, accuracy: float) -> Cells:
    return cells.measured_to(accuracy, geometry.baseline.atlas, _gauss_count(cells, geometry))


def quadrature_points(cells: Cells, geometry: Geometry) -> Sites:
    """Gauss points in some cells: one more each way than the highest degree of their patches."""
    return cells.gauss_points(_gauss_count(cells, geometry))
