"""Divides any area of the plane into well-shaped cells.

An area that fits one of the `patterns` is done. Any other is cut along the straight line that
leaves the best parts, and those are treated likewise. The cells need not match each other.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from goldfish.errors import ModelError
from goldfish.geometry.points.polylines import arc_lengths
from goldfish.geometry.trimming.outlines import Cell, Outline, turns
from goldfish.geometry.trimming.patterns import patterns
from goldfish.values import Floats

Line = tuple[Floats, Floats]
"""A point and a direction."""

MOST_CELLS = 2000
"""Of one face. It bounds the time that an intricate boundary can take."""
_DEEPEST = 24
"""Cuts within cuts. Even halving reaches `MOST_CELLS` in 11, so more means that they fail."""

# When a pattern is accepted.
_GOOD = 0.35
"""The `Cell.quality` that is asked for: the sine of about 20°."""
_OF_A_CORNER = 0.6
"""No division makes a sharp corner blunter, so only this share of its sine is asked for."""
_STRICT_DEPTH, _EASING = 6, 0.85
"""With each cut beyond this depth, the quality asked for falls by this factor, so that it ends."""
_PRICE_OF_A_CELL = 0.1
"""The quality that a pattern must gain with each further cell, which is a patch to be coupled."""
_OPEN = np.radians(160.0)
"""A wider corner is nearly straight or re-entrant. It is no good corner of a cell, and is cut."""
_NOTCH = 0.6
"""In radians. A side that bends into the area by more is a notch."""
_GRADING = 4.5
"""An area is this many times larger than the radius of a notch in it at most, so that the cells
grow gradually away from the stress that gathers there."""

# Which cuts are tried.
_SHARES = np.array([0.5, 0.3, 0.7, 0.15, 0.85])
"""Of each side of the smallest box around the area. The middle is first, and so wins a tie."""
_MOST_GAPS, _MOST_CORNERS = 8, 12
"""Cuts between holes, and from open corners. Each clips the whole polygon, so they are few."""
_SHARP = 0.7
"""The cosine of about 45°. At a corner that turns by more, each side's extension is tried too."""

# What a cut costs. The unit is that of a cut which leaves the largest part as large as the whole.
_LENGTH_COST = 0.5
"""For a cut as long as the area's size. A short one runs through a neck."""
_HOLE_COST = 3.0
"""For each hole that is cut through, and so loses its ring of cells."""
_CORNER_COST = 1.5
"""For each open corner that is left, and needs another cut."""
_LEAST_ANGLE = np.pi / 4
"""A sharper corner makes a skewed cell."""
_LEAST_SIDE = 0.2
"""Of the part's size. A shorter side makes a pinched cell."""
_LEAST_COMPACTNESS = 0.12
"""The size over the perimeter. A square has 0.25, and a strip of 15 to 1 has this."""
_LEAST_RIM = 0.05
"""Of a hole's circumference. Less room between it and the boundary makes a thin ring."""
_WORST_SHORTFALL = 1e-9
"""Of what is wanted. It keeps the cost of a length of zero finite."""


class Area:
    """A polygon with its outlines.

    Args:
        polygon: A Shapely polygon.
        pins: As for `Outline`.
        noise: As for `Outline`.

    Attributes:
        size: The root of its area.
    """

    def __init__(self, polygon: Any, pins: Floats, noise: float) -> None:
        self.polygon = orient(polygon)
        self._pins = pins
        self._noise = noise
        rings = (self.polygon.exterior, *self.polygon.interiors)
        self.outer, *self.holes = (
            Outline(np.array(ring.coords)[:-1], pins, noise) for ring in rings
        )
        self.size = float(np.sqrt(polygon.area))

    def cells(self, depth: int = 0) -> Iterator[Cell]:
        """The cells of the area."""
        found = self._pattern(depth)
        if found:
            yield from found
            return
        if depth >= _DEEPEST:
            raise ModelError("Its boundary is too intricate to divide into patches. Simplify it.")
        best = min(map(self._parts, self._lines()), key=self._cost)
        for part in best:
            yield from part.cells(depth + 1)

    def _pattern(self, depth: int) -> list[Cell] | None:
        """The cells of the best pattern that is good enough, if there is one."""
        angles = self.outer.angles
        has_open_corner = (angles > _OPEN + np.radians(depth)).any()
        if not self.holes and (has_open_corner or self._has_small_notch()):
            return None
        needed = min(_GOOD, _OF_A_CORNER * np.sin(angles.min(initial=np.pi / 2)))
        needed *= _EASING ** max(depth - _STRICT_DEPTH, 0)
        best = None
        best_score = -np.inf
        for cells in patterns(self.outer, self.holes, np.array(self.polygon.centroid.coords[0])):
            quality = min(cell.quality for cell in cells)
            score = quality - _PRICE_OF_A_CELL * len(cells)
            if quality >= needed and score > best_score:
                best = cells
                best_score = score
        return best

    def _has_small_notch(self) -> bool:
        for side in self.outer.sides:
            bend = -turns(np.diff(side, axis=0)).sum()
            # A side's length over its bend is its mean radius.
            if bend > _NOTCH and self.size > _GRADING * arc_lengths(side)[-1] / bend:
                return True
        return False

    def _lines(self) -> Iterator[Line]:
        """The lines along which a cut is tried."""
        box = np.array(shapely.oriented_envelope(self.polygon).exterior.coords)
        first, second = box[1] - box[0], box[3] - box[0]
        yield from self._parallel_lines(box[0], first, second)
        yield from self._parallel_lines(box[0], second, first)
        yield from self._lines_from_corners()

    def _parallel_lines(self, origin: Floats, across: Floats, direction: Floats) -> Iterator[Line]:
        """Lines along one side of a box: at fixed shares of the other, and by the holes."""
        length = np.linalg.norm(across)
        unit = across / length
        shadows = [(hole.points - origin) @ unit for hole in self.holes]
        spans = sorted((float(shadow.min()), float(shadow.max())) for shadow in shadows)
        offsets = list(length * _SHARES)
        gaps = [(before[1] + after[0]) / 2 for before, after in pairwise(spans)]
        offsets += gaps[:: len(spans) // _MOST_GAPS + 1]
        # Through the first and the last hole, and on both sides so as to leave a square round it.
        for low, high in spans[:1] + spans[1:][-1:]:
            margin = max(float(np.linalg.norm(direction)) / 2, high - low)
            offsets += [(low + high) / 2 + side * margin for side in (-1, 0, 1)]
        for offset in offsets:
            yield origin + offset * unit, direction

    def _lines_from_corners(self) -> Iterator[Line]:
        """The bisectors of the open corners, and the extensions of their sides."""
        corners = [
            (outline, k)
            for outline in (self.outer, *self.holes)
            for k in outline.corners[outline.angles > _OPEN]
        ]
        for outline, k in corners[:: len(corners) // _MOST_CORNERS + 1]:
            before, corner, after = outline.points[[k - 1, k, (k + 1) % len(outline.points)]]
            arriving = (corner - before) / np.linalg.norm(corner - before)
            leaving = (after - corner) / np.linalg.norm(after - corner)
            if arriving @ leaving < _SHARP:
                yield corner, arriving
                yield corner, leaving
            bisector = _left_of(arriving + leaving)
            if bisector.any():
                yield corner, bisector

    def _parts(self, line: Line) -> list["Area"]:
        """The areas on both sides of a line."""
        point, direction = line
        # Rectangles that reach far beyond the polygon stand for the two half planes.
        reach = direction * (4 * self.polygon.length / np.linalg.norm(direction))
        parts = []
        for side in (_left_of(reach), -_left_of(reach)):
            half = shapely.Polygon(
                [point - reach, point, point + reach, point + reach + side, point - reach + side]
            )
            parts += polygons(self.polygon.intersection(half), self._noise)
        return [Area(part, self._pins, self._noise) for part in parts]

    def _cost(self, parts: list["Area"]) -> float:
        """How bad a cut is: for what it leaves unsolved, for slivers, and for its length."""
        if len(parts) < 2 or any(len(part.outer.points) < 3 for part in parts):
            return np.inf
        length = (sum(part.polygon.length for part in parts) - self.polygon.length) / 2
        largest_share = max(part.size for part in parts) ** 2 / self.size**2
        cost = _LENGTH_COST * length / self.size + largest_share
        cost += _HOLE_COST * (len(self.holes) - sum(len(part.holes) for part in parts))
        return cost + sum(part._faults() for part in parts)

    def _faults(self) -> float:
        """The cost of what is wrong with the area's own shape."""
        faults: Any = 0.0
        if len(self.holes) < 2:  # with more, it is cut again in any case
            outlines = (self.outer, *self.holes)
            faults = _CORNER_COST * sum((outline.angles > _OPEN).sum() for outline in outlines)
        shortest = min(arc_lengths(side)[-1] for side in self.outer.sides)
        sharpness = _shortfall(_LEAST_ANGLE, self.outer.angles).sum()
        faults += sharpness + _shortfall(_LEAST_SIDE * self.size, shortest) / 2
        faults += _shortfall(_LEAST_COMPACTNESS, self.size / self.polygon.length)
        for hole in self.polygon.interiors:
            faults += _shortfall(_LEAST_RIM * hole.length, self.polygon.exterior.distance(hole))
        return float(faults)


def _left_of(vector: Floats) -> Floats:
    """The vector turned anticlockwise by a right angle."""
    return vector[::-1] * (-1, 1)


def _shortfall(wanted: float, actual: Floats | float) -> Floats:
    """Twice the logarithm of how many times too small something is."""
    return 2 * np.log(np.maximum(wanted / np.maximum(actual, _WORST_SHORTFALL * wanted), 1.0))


def polygons(shape: Any, noise: float) -> list[Any]:
    """The polygons in the result of a set operation, less those that are only round-off."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [
        part for part in parts if part.geom_type == "Polygon" and part.area > noise * part.length
    ]
