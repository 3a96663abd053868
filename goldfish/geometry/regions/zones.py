"""What lies in a box or on a plane, and what other selections have in common with that."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.cells import Cells, square_grid
from goldfish.geometry.points.lines import Line
from goldfish.geometry.points.sites import Sites
from goldfish.geometry.regions.areas import area_within, is_within
from goldfish.geometry.regions.clipping import clipped, piercings
from goldfish.geometry.regions.contours import contours
from goldfish.geometry.regions.edges import all_edges
from goldfish.geometry.regions.nets import patches_near
from goldfish.geometry.regions.overlaps import common_parts
from goldfish.geometry.regions.selected import Selected
from goldfish.splines.roundoff import SAME_POINT
from goldfish.values import Floats

_ZOOMS = 8
"""Of the search for the nearest point. Each is four times finer, down to 1e-5 of an element."""
_ZOOM = square_grid(np.linspace(-1, 1, 9))


@dataclass(frozen=True, eq=False)
class Zone:
    """A box in space, which may be flat or without bounds.

    Attributes:
        bounds: Its lowest and its highest corner, ``(2, 3)``.
        patches: The patches that it may select from.
        is_cut: Whether it selects only curves and points.
    """

    bounds: Floats
    patches: frozenset[int]
    is_cut: bool = False

    def __and__(self, other: "Zone") -> "Zone":
        lower = np.maximum(self.bounds[0], other.bounds[0])
        upper = np.minimum(self.bounds[1], other.bounds[1])
        is_cut = self.is_cut or other.is_cut
        return Zone(np.array([lower, upper]), self.patches & other.patches, is_cut)

    def distances(self, points: Floats) -> Floats:
        """How far some points lie outside it."""
        return np.linalg.norm(points - points.clip(*self.bounds), axis=1)

    def nearest(self, geometry: Geometry) -> tuple[Sites, float]:
        """The point of its patches that is nearest to it, and how far that is."""
        elements = Cells.elements(geometry.patches, sorted(self.patches))
        shares = square_grid(np.linspace(0, 1, 3))
        samples = elements.at(shares)
        distances = self.distances(samples.positions(geometry.atlas))
        best = int(distances.argmin())
        widths = elements.widths[best // len(shares)] / 2
        for zoom in range(_ZOOMS):
            uv = (samples.uv[best] + _ZOOM * widths / 4**zoom).clip(0, 1)
            samples = Sites(np.full((len(uv), 1), samples.patch[best]), uv[:, None])
            distances = self.distances(samples.positions(geometry.atlas))
            best = int(distances.argmin())
        return samples[best : best + 1], float(distances[best])


def intersection(geometry: Geometry, factors: Sequence[Zone | Selected]) -> Selected:
    """What some zones and selections all have in common."""
    zones = [factor for factor in factors if isinstance(factor, Zone)]
    others = [factor for factor in factors if isinstance(factor, Selected)]
    common = reduce(lambda a, b: _common(geometry, a, b), others) if others else None
    if not zones:
        assert common is not None
        return common
    zone = reduce(Zone.__and__, zones)
    widths = zone.bounds[1] - zone.bounds[0]
    if widths.min() < -SAME_POINT * geometry.size:
        return Selected()
    is_flat = widths <= SAME_POINT * geometry.size
    bounds = np.array([zone.bounds[0], np.where(is_flat, *zone.bounds)])
    zone = Zone(bounds, zone.patches, zone.is_cut)
    flat_axes = np.flatnonzero(is_flat).tolist()
    if common is None:
        return _all_within(geometry, zone, flat_axes)
    return _part_within(geometry, common, zone, flat_axes)


def _all_within(geometry: Geometry, zone: Zone, flat_axes: Sequence[int]) -> Selected:
    """All of a geometry that lies in a zone."""
    indices = [index for index in patches_near(geometry, zone.bounds) if index in zone.patches]
    sections = [
        line
        for axis in flat_axes
        for line in contours(geometry, indices, axis, zone.bounds[0, axis])
    ]
    lines = list(sections)
    area = None
    if not zone.is_cut:
        edges = tuple(edge for edge in all_edges(geometry) if edge.patch in indices)
        lines += Selected(edges).all_lines(geometry)
        area = area_within(geometry, zone.bounds[None])
    found = Selected.of_lines(clipped(geometry, lines, zone.bounds), area=area)
    if len(flat_axes) < 2:
        return found
    return _with_points(geometry, found, _piercings(geometry, sections, zone, flat_axes))


def _part_within(
    geometry: Geometry, selected: Selected, zone: Zone, flat_axes: Sequence[int]
) -> Selected:
    """The part of some edges, lines and points that lies in a zone."""
    lines = [line for line in selected.all_lines(geometry) if line.patch in zone.patches]
    points = [
        site
        for point in _points(geometry, selected)
        for site in _on_patches(geometry, point, zone.patches)
        if is_within(site.positions(geometry.atlas)[0], zone.bounds, geometry.reach)
    ]
    points += _piercings(geometry, lines, zone, flat_axes)
    return _with_points(geometry, Selected.of_lines(clipped(geometry, lines, zone.bounds)), points)


def _on_patches(geometry: Geometry, point: Sites, patches: frozenset[int]) -> list[Sites]:
    """A point as one of some patches has it. One on a junction was found on either."""
    if point.patch[0, 0] in patches:
        return [point]
    near = geometry.sites_near(point.positions(geometry.atlas)[0], geometry.reach)
    return [site for site in near if site.patch[0, 0] in patches]


def _piercings(
    geometry: Geometry, lines: Sequence[Line], zone: Zone, flat_axes: Sequence[int]
) -> list[Sites]:
    return [point for axis in flat_axes for point in piercings(geometry, lines, zone.bounds, axis)]


def _common(geometry: Geometry, first: Selected, second: Selected) -> Selected:
    """What two selections of edges, lines and points share."""
    lines, meetings = common_parts(geometry, first.all_lines(geometry), second.all_lines(geometry))
    points = [
        point
        for own, other in ((first, second), (second, first))
        for point in _points(geometry, own)
        if other.contains(geometry, point.positions(geometry.atlas))[0]
    ]
    return _with_points(geometry, Selected.of_lines(lines), points + meetings)


def _points(geometry: Geometry, selected: Selected) -> list[Sites]:
    """The points of a selection, with the edges that are a pole."""
    poles = [edge for edge in selected.edges if edge.is_collapsed(geometry)]
    return [*selected.points, *(edge.line(geometry).sites(np.array([0.5])) for edge in poles)]


def _with_points(geometry: Geometry, found: Selected, points: Sequence[Sites]) -> Selected:
    """A selection with those of some points that are not on it, each once across a junction."""
    if not points:
        return found
    positions = Sites.join(points).positions(geometry.atlas)
    kept: list[int] = []
    for number in np.flatnonzero(~found.contains(geometry, positions)):
        distances = np.linalg.norm(positions[kept] - positions[number], axis=1)
        if not (distances <= 2 * geometry.reach).any():
            kept.append(int(number))
    return Selected(found.edges, tuple(points[k] for k in kept), found.lines, found.area)
