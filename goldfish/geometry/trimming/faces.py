"""From a surface and loops in its parameters to the patches of a face."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import islice, pairwise, product
from typing import Any, NamedTuple

import numpy as np
import shapely

from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import CUT, HOLE, OUTER, Piece
from goldfish.geometry.trimming.division import MOST_CELLS, Area, polygons
from goldfish.geometry.trimming.outlines import Cell, along
from goldfish.splines.basis import basis_matrix, subdivide
from goldfish.splines.fitting import interpolating, interpolation_sites
from goldfish.splines.patch import Patch
from goldfish.splines.refinement import creases
from goldfish.values import Floats, Ints

TOLERANCE = 5e-5
"""How closely patches follow a trimmed face and its boundary, relative to the face's size."""

_NOISE = 1e-6
"""Of the face's size. Nearer points of an outline are one, as clipping leaves them."""
_ON_A_LINE = 1e-5
"""Of the face's size, or of a parameter: ten times the noise. A nearer point is on a boundary."""
_NO_AREA = 1e-16
"""The metric's determinant over its squared trace, below which the tangents are parallel."""
_DEGREE = 3
"""Of the patches: the default of `Geometry.refine`, which can then keep them exactly."""
_TURN_PER_ELEMENT = np.radians(15)
"""Stress varies as fast as a boundary turns, so an element spans no more of that."""
_TURN_MARGIN = 0.05
"""Of an element. A quarter circle that turns a trifle more gets no further one."""
_GROWTH_PER_ELEMENT = 1.3
"""Stress varies in proportion to the distance from a hole, so elements grow by this at most."""
_LEAST_ELEMENTS = 3
"""Each way, on the patches of a face that has several, and so junctions within it."""
_REFINEMENT = 1.5
"""A fit that is off gets so many times the elements, which cuts a cubic's error to a fifth."""
_MOST_ELEMENTS = 96
"""Each way. A cell that needs more has a kink, which more would hardly help."""
_MOST_ERROR = 20
"""In tolerances: 1/1,000 of the face. A patch that stays further off is refused."""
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
    metric = _mean_metric(surface)
    if not np.linalg.det(metric) > _NO_AREA * np.trace(metric) ** 2:
        return [Piece(surface, face)]  # it has no area, and is dropped as such
    to_plane = np.linalg.cholesky(metric)
    to_parameters = np.linalg.inv(to_plane)
    plane = shapely.transform(region, lambda uv: uv @ to_plane)
    size = float(np.linalg.norm(np.ptp(np.reshape(plane.bounds, (2, 2)), axis=0)))

    all_cells = _cells(surface, region, to_plane, pins @ to_plane, _NOISE * size)
    cells = list(islice(all_cells, MOST_CELLS + 1))
    if not 0 < len(cells) <= MOST_CELLS:
        cause = f"would take over {MOST_CELLS} patches" if cells else "is too narrow for a patch"
        raise ModelError(f"It {cause}. Split or mend it.")
    outline = shapely.union_all([polygon.boundary for polygon in polygons(plane, 0)])
    noise = _ON_A_LINE * size
    cells = [part for cell in cells for part in _unmixed(cell, outline, noise)]

    least = 1 if len(cells) == 1 else _LEAST_ELEMENTS
    pieces = []
    for cell in cells:
        patch, error = _fitted(surface, cell, to_parameters, TOLERANCE * size, least)
        bottom, right, top, left = (
            _side(line, plane, outline, to_parameters, noise) for line in cell.sides
        )
        pieces.append(Piece(patch, face, (left, right, bottom, top), error))
    return pieces


def _mean_metric(surface: Patch) -> Floats:
    """The first fundamental form ``(2, 2)``, averaged over a coarse grid."""
    grid = (np.arange(5) + 0.5) / 5
    tangents = surface.jet(grid[:, None], grid, rows=3)[..., 1:, :]
    return np.einsum("ijac,ijbc->ab", tangents, tangents) / len(grid) ** 2


def _cells(
    surface: Patch, region: Any, to_plane: Floats, pins: Floats, noise: float
) -> Iterator[Cell]:
    """The cells of a region, of which none runs over a crease of the surface."""
    # The outer limits lie clear of the unit square, so that they clip nothing.
    u, v = ([-1.0, *creases(surface, axis), 2.0] for axis in range(2))
    for (u0, u1), (v0, v1) in product(pairwise(u), pairwise(v)):
        smooth = region.intersection(shapely.box(u0, v0, u1, v1))
        for polygon in polygons(shapely.transform(smooth, lambda uv: uv @ to_plane), noise):
            yield from Area(polygon, pins, noise).cells()


def _unmixed(cell: Cell, outline: Any, noise: float) -> Iterator[Cell]:
    """A cell in parts, each of whose sides is a cut throughout or a boundary throughout.

    A cut may run on from a boundary, as from the inner edge of an L. Regions select whole sides.
    """
    corners = shapely.points(shapely.get_coordinates(outline))
    for number, side in enumerate(cell.sides):
        line = shapely.LineString(side)
        touching = corners[shapely.dwithin(line, corners, noise)]
        shares = np.union1d([0, 1], shapely.line_locate_point(line, touching, normalized=True))
        middles = along(side, (shares[1:] + shares[:-1]) / 2)
        on_outline = shapely.dwithin(outline, shapely.points(middles), noise)
        changes = shares[1:-1][on_outline[1:] != on_outline[:-1]]
        changes = changes[abs(changes - 0.5) < 0.5 - _LEAST_SHARE]
        if len(changes):
            for part in cell.split(number, float(changes[0])):
                yield from _unmixed(part, outline, noise)
            return
    yield cell


def _side(line: Floats, plane: Any, outline: Any, to_parameters: Floats, noise: float) -> int:
    """What a cell's side lies on: a side of the surface, another boundary, or a cut."""
    points = along(line, np.array([0.1, 0.5, 0.9]))
    if shapely.distance(shapely.points(points), outline).max() > noise:
        return CUT
    for side in range(4):
        if abs((points @ to_parameters)[:, side // 2] - side % 2).max() < _ON_A_LINE:
            return side
    rims = [polygon.exterior.distance(shapely.Point(points[1])) for polygon in polygons(plane, 0)]
    return OUTER if min(rims) <= noise else HOLE


def _first_counts(cell: Cell, least: int) -> Ints:
    """The elements along u and v that the stress needs, by the cell's bends and its grading."""
    turns = np.array([cell.bend(axis) for axis in range(2)])
    counts = np.maximum(np.ceil(turns / _TURN_PER_ELEMENT - _TURN_MARGIN), least).astype(int)
    counts[1] = max(counts[1], np.ceil(np.log(cell.growth) / np.log(_GROWTH_PER_ELEMENT)))
    if least > 1:
        # Stress decays away from a curved side about as fast as it varies along it.
        counts[1] = max(counts[1], counts[0] * 2 // 3)
    return counts


class _Rule(NamedTuple):
    """Interpolation along one parameter, on even knots.

    Attributes:
        sites: The parameters at which values are given.
        between: Five parameters for each element, at which the result is judged.
        spread: The matrix from the values at the `sites` to the spline's at `between`.
    """

    knots: Floats
    sites: Floats
    between: Floats
    spread: Floats


@lru_cache(maxsize=_MOST_ELEMENTS)
def _rule(elements: int) -> _Rule:
    knots, sites = interpolation_sites(elements, _DEGREE)
    between = subdivide(np.unique(knots), 5)
    inverse = np.linalg.inv(basis_matrix(knots, _DEGREE, sites))
    return _Rule(knots, sites, between, basis_matrix(knots, _DEGREE, between) @ inverse)


def _fitted(
    surface: Patch, cell: Cell, to_parameters: Floats, tolerance: float, least: int
) -> tuple[Patch, float]:
    """A cubic patch on a cell, with as many elements as it takes; and how far it is off."""

    def points(u: Floats, v: Floats) -> Floats:
        uv = (cell(u, v) @ to_parameters).clip(0, 1)
        return surface(uv[..., 0], uv[..., 1])

    counts = _first_counts(cell, least)
    while True:
        u, v = map(_rule, counts.tolist())
        values = points(u.sites, v.sites)
        # Between the sites of one parameter and on those of the other, the error is that one's.
        offsets = (
            u.spread @ values.swapaxes(0, 1) - points(u.between, v.sites).swapaxes(0, 1),
            v.spread @ values - points(u.sites, v.between),
        )
        errors = np.sqrt([np.einsum("ijc,ijc->ij", offset, offset).max() for offset in offsets])
        grow = (errors > tolerance / 2) & (counts < _MOST_ELEMENTS)
        if not grow.any():
            break
        counts[grow] = np.minimum(np.ceil(_REFINEMENT * counts[grow]), _MOST_ELEMENTS)
    if errors.sum() > _MOST_ERROR * tolerance:
        raise ModelError(
            f"A patch on it is {errors.sum():.2g} off, where {tolerance:.2g} is wanted. Split the "
            "face where it bends most sharply."
        )
    knots = u.knots, v.knots
    net = interpolating(values, knots, _DEGREE)
    patch = surface.replace(points=net, knots=knots, degree=_DEGREE, weights=None)
    return patch, float(errors.sum())
