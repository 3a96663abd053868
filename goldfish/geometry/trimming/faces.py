"""From a surface and loops in its parameters to the patches of a face."""

from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from typing import Any

import numpy as np
import shapely

from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import CUT, HOLE, OUTER, Piece
from goldfish.geometry.trimming.division import MOST_CELLS, Area, polygons
from goldfish.geometry.trimming.outlines import Cell, along
from goldfish.splines.basis import subdivide
from goldfish.splines.fitting import interpolating, interpolation_sites
from goldfish.splines.patch import Patch
from goldfish.splines.refinement import creases
from goldfish.values import Floats

TOLERANCE = 5e-5
"""How closely patches follow a trimmed face and its boundary, relative to the face's size."""

_MOST_ELEMENTS = 96
_LEAST_SHARE = 2e-3
"""A shorter stretch of a side goes with the rest of it, as its own cell would be a hairline."""
_NO_PINS = np.zeros((0, 2))


def region_of(loops: Sequence[Floats]) -> Any:
    """The part of the plane inside the largest loop and outside the others."""
    shapes = [shapely.make_valid(shapely.Polygon(loop)) for loop in loops if len(loop) > 2]
    shapes.sort(key=lambda shape: -shape.area)
    if not shapes or not shapes[0].area:
        raise ModelError("Its boundary encloses no area. Mend the face's edges.")
    return shapely.difference(shapes[0], shapely.union_all(shapes[1:]))


def trimmed(surface: Patch, region: Any, face: int, pins: Floats = _NO_PINS) -> list[Piece]:
    """The patches that cover a region of a surface's parameters.

    Args:
        surface: It gives them their name.
        region: A Shapely geometry within the unit square.
        face: The number of their face.
        pins: Points of the boundary at which a patch's edge is to end.
    """
    # Cells are shaped in a plane that has about the surface's own lengths and angles.
    grid = (np.arange(5) + 0.5) / 5
    tangents = surface.jet(grid[:, None], grid, rows=3)[..., 1:, :]
    metric = np.einsum("ijac,ijbc->ab", tangents, tangents) / len(grid) ** 2
    if not np.linalg.det(metric) > 1e-16 * np.trace(metric) ** 2:
        return [Piece(surface, face)]  # it has no area, and is dropped as such
    flat = np.linalg.cholesky(metric)
    plane = shapely.transform(region, lambda uv: uv @ flat)
    size = float(np.linalg.norm(np.ptp(np.reshape(plane.bounds, (2, 2)), axis=0)))
    cells = list(islice(_cells(surface, region, flat, pins @ flat, 1e-6 * size), MOST_CELLS + 1))
    if not 0 < len(cells) <= MOST_CELLS:
        cause = f"would take over {MOST_CELLS} patches" if cells else "is too narrow for a patch"
        raise ModelError(f"It {cause}. Split or mend it.")
    back, pieces = np.linalg.inv(flat), []
    outline = shapely.union_all([polygon.boundary for polygon in polygons(plane, 0)])
    cells = [part for cell in cells for part in _unmixed(cell, outline, 1e-5 * size)]
    for cell in cells:
        patch, error = _fitted(surface, cell, back, TOLERANCE * size, 1 if len(cells) == 1 else 3)
        sides = tuple(_side(cell.sides[k], plane, back, 1e-5 * size) for k in (3, 1, 0, 2))
        pieces.append(Piece(patch, face, sides, error))
    return pieces


def _cells(surface: Patch, region: Any, flat: Floats, pins: Floats, noise: float) -> Iterator[Cell]:
    """The cells of a region, of which none runs over a crease of the surface."""
    u, v = ([-1.0, *creases(surface, axis), 2.0] for axis in range(2))
    for (u0, u1), (v0, v1) in ((a, b) for a in pairwise(u) for b in pairwise(v)):
        part = shapely.transform(
            region.intersection(shapely.box(u0, v0, u1, v1)), lambda uv: uv @ flat
        )
        for polygon in polygons(part, noise):
            yield from Area(polygon, pins, noise).cells()


def _unmixed(cell: Cell, outline: Any, noise: float) -> Iterator[Cell]:
    """A cell in parts, each of whose sides is a cut throughout or a boundary throughout.

    A cut may run on from a boundary, as from the inner edge of an L. Regions select whole sides.
    """
    corners = shapely.get_coordinates(outline)
    for number, side in enumerate(cell.sides):
        line = shapely.LineString(side)
        touching = shapely.points(corners)[shapely.dwithin(line, shapely.points(corners), noise)]
        shares = np.union1d([0, 1], shapely.line_locate_point(line, touching, normalized=True))
        middles = along(side, (shares[1:] + shares[:-1]) / 2)
        on_outline = shapely.dwithin(outline, shapely.points(middles), noise)
        changes = shares[1:-1][on_outline[1:] != on_outline[:-1]]
        if len(changes := changes[abs(changes - 0.5) < 0.5 - _LEAST_SHARE]):
            for part in cell.split(number, float(changes[0])):
                yield from _unmixed(part, outline, noise)
            return
    yield cell


def _side(line: Floats, plane: Any, back: Floats, noise: float) -> int:
    """What a cell's side lies on: a side of the surface, another boundary, or a cut."""
    points = along(line, np.array([0.1, 0.5, 0.9]))
    if (
        shapely.distance(
            shapely.points(points), shapely.union_all([p.boundary for p in polygons(plane, 0)])
        ).max()
        > noise
    ):
        return CUT
    for side in range(4):
        if abs((points @ back)[:, side // 2] - side % 2).max() < 1e-5:
            return side
    rims = [polygon.exterior.distance(shapely.Point(points[1])) for polygon in polygons(plane, 0)]
    return OUTER if min(rims) <= noise else HOLE


def _fitted(
    surface: Patch, cell: Cell, back: Floats, tolerance: float, least: int
) -> tuple[Patch, float]:
    """A cubic patch on a cell, with as many elements as it takes; and how far it is off."""

    def points(u: Floats, v: Floats) -> Floats:
        return surface(*np.moveaxis((cell(u, v) @ back).clip(0, 1), 2, 0))

    # Stress varies as fast as a boundary turns, and in proportion to the distance from a hole.
    counts = np.array(
        [max(least, np.ceil(cell.bend(axis) / np.radians(15) - 0.05)) for axis in range(2)], int
    )
    counts[1] = max(
        counts[1], np.ceil(np.log(cell.growth) / np.log(1.3)), counts[0] * 2 // 3 * (least > 1)
    )
    while True:
        (ku, u), (kv, v) = (interpolation_sites(count, 3) for count in counts)
        patch = surface.replace(
            points=interpolating(points(u, v), (ku, kv), 3), knots=(ku, kv), degree=3, weights=None
        )
        between = [(subdivide(np.unique(ku), 5), v), (u, subdivide(np.unique(kv), 5))]
        errors = np.array(
            [np.linalg.norm(patch(a[:, None], b) - points(a, b), axis=2).max() for a, b in between]
        )
        grow = (errors > tolerance / 2) & (counts < _MOST_ELEMENTS)
        if not grow.any():
            break
        counts[grow] = np.minimum(np.ceil(1.5 * counts[grow]), _MOST_ELEMENTS)
    if errors.sum() > 20 * tolerance:
        raise ModelError(
            f"A patch on it is {errors.sum():.2g} off, where {tolerance:.2g} is wanted. Split the "
            "face where it bends most sharply."
        )
    return patch, float(errors.sum())
