"""Solids as sets of oriented faces: their volume, and what is inside them."""

import math
from typing import Any

import numpy as np
import shapely
from scipy.spatial import cKDTree

from goldfish.cad.solids.skins import Skin
from goldfish.cad.solids.surfaces import Chart, Feet
from goldfish.cad.solids.vectors import in_box, unit
from goldfish.errors import ModelError
from goldfish.geometry.trimming.faces import region_of
from goldfish.splines.basis import subdivide
from goldfish.values import Floats

_SAMPLES = 16
"""Along a face, at least. They tell the share of it that has a partner to about a tenth."""
_FEWEST_SAMPLES = 4
"""Across a face, however narrow."""
_BOX_ROOM = 0.01
"""Relative to a face's size: its box is that of quadrature points, between which it may bulge."""
_ON_EDGE = 1e-6
"""A foot that is this far outside a surface's parameters is on its edge."""
_CONTACT = 1e-5
"""Relative to a solid's size: a narrower gap to another solid is contact."""
_NO_DEPTH = 1e-6
"""Relative to a solid's size: a depth or a mean thickness below this is the noise of a file."""
_VOID_STRIDE = 7
_VOID_SHARE = 0.9
"""A skin is a void if this share of a thinned set of its samples is in the material. It is less
than all, since a point under a concave edge stands over no face."""
_EMPTY_CELL = 1e-14
"""A smaller area of parameters is what round-off leaves where an outline follows the grid."""


class Side:
    """A face of a solid.

    Attributes:
        sign: 1 if the normal of its surface points out of the material, and else -1.
        region: Its part of the surface's parameters.
        cells: That region, cut by the grid of `chart`.
        points: One sample in each cell, with its `normals` as the surface has them, and `areas`.
        flux: The integral of ``n · (x - origin) / 3``, which sums to the volume by the
            divergence theorem.
        box: The lowest and the highest corner ``(2, 3)`` of its bounding box.
    """

    def __init__(self, skin: Skin, sign: int, origin: Floats) -> None:
        self.number = skin.number
        self.sign = sign
        self.chart = Chart(skin.surface)
        self.region = region_of([np.vstack([edge[:-1] for edge in loop]) for loop in skin.loops])
        shapely.prepare(self.region)
        self.cells = _cells(self.region, *_sampling_grid(self.chart))
        uv = shapely.get_coordinates(shapely.point_on_surface(self.cells))
        self.points, cross = self.chart.points_and_normals(uv)
        self.normals = unit(cross)
        self.areas = shapely.area(self.cells) * np.linalg.norm(cross, axis=1)
        sites, weights = _quadrature(self.cells)
        points, cross = self.chart.points_and_normals(sites)
        self.area = float(weights @ np.linalg.norm(cross, axis=1))
        self.flux = float(weights @ ((points - origin) * cross).sum(axis=1)) / 3
        self.box = np.array([points.min(axis=0), points.max(axis=0)])

    def feet(self, points: Floats, reach: float) -> tuple[np.ndarray, Feet]:
        """Which points stand over the face within `reach`, and their feet, with outward normals."""
        room = reach + _BOX_ROOM * np.ptp(self.box, axis=0).max()
        near = np.flatnonzero(in_box(points, self.box[0] - room, self.box[1] + room))
        uv, height, normal = self.chart.feet(points[near])
        over = shapely.intersects_xy(self.region, *uv.clip(0, 1).T) & (abs(height) <= reach)
        over &= (abs(uv - 0.5) < 0.5 + _ON_EDGE).all(axis=1)
        return near[over], Feet(uv[over], self.sign * height[over], self.sign * normal[over])


class Body:
    """A solid: an outer skin, and perhaps those of voids."""

    def __init__(self, sides: list[Side]) -> None:
        self.sides = sides
        corners = np.vstack([side.box for side in sides])
        self.box = np.array([corners.min(axis=0), corners.max(axis=0)])
        self.size = float(np.linalg.norm(self.box[1] - self.box[0]))
        self.area = sum(side.area for side in sides)

    @property
    def volume(self) -> float:
        """The volume of the material."""
        return sum(side.sign * side.flux for side in self.sides)

    @property
    def faces(self) -> tuple[int, ...]:
        """The numbers of its faces."""
        return tuple(sorted(side.number for side in self.sides))

    def invert(self) -> None:
        """Exchange inside and outside."""
        for side in self.sides:
            side.sign = -side.sign

    def depth(self, points: Floats, reach: float) -> Floats:
        """How far points are below the nearest face that they stand over; infinite past `reach`."""
        depth = np.full(len(points), np.inf)
        for side in self.sides:
            rows, feet = side.feet(points, reach)
            nearer = abs(feet.height) < abs(depth[rows])
            depth[rows[nearer]] = -feet.height[nearer]
        return depth

    def clearance(self, points: Floats, reach: float) -> Floats:
        """The `depth`, or the distance to a sample of the faces if that is less."""
        samples = cKDTree(np.vstack([side.points for side in self.sides]))
        return np.minimum(self.depth(points, reach), samples.query(points)[0])

    def touches(self, other: "Body") -> bool:
        """Whether a sample of another solid's faces lies on this one or in it."""
        gap = _CONTACT * self.size
        if (other.box[0] > self.box[1] + gap).any() or (other.box[1] < self.box[0] - gap).any():
            return False
        depth = self.depth(
            np.vstack([side.points for side in other.sides]), self.volume / self.area
        )
        return bool((np.isfinite(depth) & (depth > -gap)).any())

    def holds(self, other: "Body") -> bool:
        """Whether another skin lies in the material."""
        if (other.box[0] <= self.box[0]).any() or (other.box[1] >= self.box[1]).any():
            return False
        depth = self.depth(
            np.vstack([side.points[::_VOID_STRIDE] for side in other.sides]), self.size
        )
        return bool(np.mean((depth > _NO_DEPTH * self.size) & np.isfinite(depth)) > _VOID_SHARE)


def bodies_of(skins: list[Skin], closed: list[dict[int, int]]) -> list[Body]:
    """The solids that closed skins bound. A skin within another is a void in it."""
    shells = []
    for signs in closed:
        origin = skins[min(signs)].surface.points.mean(axis=(0, 1))
        try:
            shell = Body([Side(skins[k], sign, origin) for k, sign in sorted(signs.items())])
        except ModelError:
            continue
        if shell.volume < 0:
            shell.invert()
        # Two faces that double each other are closed too.
        if shell.volume > _NO_DEPTH * shell.area * shell.size:
            shells.append(shell)
    bodies: list[Body] = []
    for shell in sorted(shells, key=lambda shell: -shell.volume):
        host = next((k for k, body in enumerate(bodies) if body.holds(shell)), None)
        if host is None:
            bodies.append(shell)
        else:
            shell.invert()
            bodies[host] = Body(bodies[host].sides + shell.sides)
    return sorted(bodies, key=lambda body: body.faces)


def _sampling_grid(chart: Chart) -> list[Floats]:
    """The grid lines of a chart in u and v, subdivided so that there are samples enough."""
    counts = np.ceil(_SAMPLES * chart.lengths / chart.lengths.max()).clip(min=_FEWEST_SAMPLES)
    return [
        subdivide(lines, math.ceil(count / (len(lines) - 1)))
        for lines, count in zip(chart.grid_lines, counts, strict=True)
    ]


def _cells(region: Any, u: Floats, v: Floats) -> Any:
    """The polygons into which the grid lines `u` and `v` cut a region."""
    boxes = shapely.box(u[:-1, None], v[:-1], u[1:, None], v[1:]).ravel()
    cut = ~shapely.covers(region, boxes)
    boxes[cut] = shapely.intersection(boxes[cut], region)
    parts = shapely.get_parts(boxes)
    return parts[shapely.area(parts) > _EMPTY_CELL]


def _quadrature(cells: Any) -> tuple[Floats, Floats]:
    """Sites and weights: the edge-midpoint rule on a fan of signed triangles for each ring."""
    rings, cell = shapely.get_rings(cells, return_index=True)
    is_outer = np.append(True, np.diff(cell) > 0)
    sense = np.where(shapely.is_ccw(rings) == is_outer, 1, -1)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    same = ring[1:] == ring[:-1]
    starts = corners[:-1][same]
    ends = corners[1:][same]
    ring = ring[1:][same]
    hub = shapely.get_coordinates(shapely.centroid(cells))[cell[ring]]
    first = (starts - hub).T
    second = (ends - hub).T
    areas = sense[ring] * (first[0] * second[1] - first[1] * second[0]) / 2
    return np.vstack([starts + ends, starts + hub, ends + hub]) / 2, np.tile(areas / 3, 3)
