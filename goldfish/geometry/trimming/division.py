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
from goldfish.geometry.trimming.outlines import Cell, Outline, marks, turns
from goldfish.geometry.trimming.patterns import patterns
from goldfish.values import Floats

MOST_CELLS = 2000
_DEEPEST = 24
_GOOD = 0.35
_OPEN = np.radians(160.0)

# An area is this many times larger than the radius of a notch in it at most, so that the cells
# grow gradually away from the stress that gathers there.
_GRADING = 4.5


class Area:
    """A polygon with its outlines."""

    def __init__(self, polygon: Any, pins: Floats, noise: float) -> None:
        self.polygon, self._pins, self._noise = orient(polygon), pins, noise
        rings = (self.polygon.exterior, *self.polygon.interiors)
        self.outer, *self.holes = (
            Outline(np.array(ring.coords)[:-1], pins, noise) for ring in rings
        )
        self.size = float(np.sqrt(polygon.area))

    def cells(self, depth: int = 0) -> Iterator[Cell]:
        """The cells of the area."""
        if found := self._pattern(depth):
            yield from found
            return
        if depth >= _DEEPEST:
            raise ModelError("Its boundary is too intricate to divide into patches. Simplify it.")
        for part in min(map(self._parts, self._lines()), key=self._cost):
            yield from part.cells(depth + 1)

    def _pattern(self, depth: int) -> list[Cell] | None:
        angles = self.outer.angles
        if not self.holes and (
            (angles > _OPEN + np.radians(depth)).any() or self._has_small_notch()
        ):
            return None
        # No division makes a sharp corner blunter, and the further down, the less is asked.
        needed = min(_GOOD, 0.6 * np.sin(angles.min(initial=np.pi / 2))) * 0.85 ** max(depth - 6, 0)
        options = patterns(self.outer, self.holes, np.array(self.polygon.centroid.coords[0]))
        rated = [(min(cell.quality for cell in cells), cells) for cells in options]
        good = [
            (quality - 0.1 * len(cells), cells) for quality, cells in rated if quality >= needed
        ]
        return max(good, key=lambda option: option[0])[1] if good else None

    def _has_small_notch(self) -> bool:
        for side in self.outer.sides:
            bend = -turns(np.diff(side, axis=0)).sum()
            if bend > 0.6 and self.size > _GRADING * marks(side)[-1] / bend:
                return True
        return False

    def _lines(self) -> Iterator[tuple[Floats, Floats]]:
        """Lines to try, each as a point and a direction."""
        box = np.array(shapely.oriented_envelope(self.polygon).exterior.coords)
        for across, other in (
            (box[1] - box[0], box[3] - box[0]),
            (box[3] - box[0], box[1] - box[0]),
        ):
            width, unit = np.linalg.norm(other), across / np.linalg.norm(across)
            spans = sorted(
                (float(x.min()), float(x.max()))
                for x in ((h.points - box[0]) @ unit for h in self.holes)
            )
            offsets = [*np.linalg.norm(across) * np.array([0.5, 0.3, 0.7, 0.15, 0.85])]
            offsets += [(a[1] + b[0]) / 2 for a, b in pairwise(spans)][:: len(spans) // 8 + 1]
            for low, high in spans[:1] + spans[1:][-1:]:
                offsets += [
                    (low + high) / 2 + side * max(width / 2, high - low) for side in (-1, 0, 1)
                ]
            yield from ((box[0] + offset * unit, other) for offset in offsets)
        corners = [(o, k) for o in (self.outer, *self.holes) for k in o.corners[o.angles > _OPEN]]
        for outline, k in corners[:: len(corners) // 12 + 1]:
            before, here, after = outline.points[[k - 1, k, (k + 1) % len(outline.points)]]
            a, b = (
                (step := end - start) / np.linalg.norm(step)
                for start, end in ((before, here), (here, after))
            )
            normal = (a + b)[::-1] * (-1, 1)
            yield from (
                (here, direction)
                for direction in ([a, b, normal] if a @ b < 0.7 else [normal])
                if direction.any()
            )

    def _parts(self, line: tuple[Floats, Floats]) -> list["Area"]:
        point, direction = line
        reach = direction * (4 * self.polygon.length / np.linalg.norm(direction))
        parts = []
        for side in (reach[::-1] * (-1, 1), reach[::-1] * (1, -1)):
            half = shapely.Polygon(
                [point - reach, point, point + reach, point + reach + side, point - reach + side]
            )
            parts += polygons(self.polygon.intersection(half), self._noise)
        return [Area(part, self._pins, self._noise) for part in parts]

    def _cost(self, parts: list["Area"]) -> float:
        """How bad a cut is: for what it leaves unsolved, for slivers, and for its length."""
        if len(parts) < 2 or any(len(part.outer.points) < 3 for part in parts):
            return np.inf
        cut = (sum(part.polygon.length for part in parts) - self.polygon.length) / 2
        cost = 0.5 * cut / self.size + max(part.size for part in parts) ** 2 / self.size**2
        cost += 3.0 * (len(self.holes) - sum(len(part.holes) for part in parts))
        return cost + sum(part._faults() for part in parts)

    def _faults(self) -> float:
        angles, outlines = self.outer.angles, (self.outer, *self.holes)
        shortest = min(marks(side)[-1] for side in self.outer.sides)
        faults = (
            1.5
            * sum((outline.angles > _OPEN).sum() for outline in outlines)
            * (len(self.holes) < 2)
        )
        faults += _short(np.pi / 4, angles).sum() + _short(0.2 * self.size, shortest) / 2
        faults += _short(0.12, self.size / self.polygon.length)
        for hole in self.polygon.interiors:
            room = self.polygon.exterior.distance(hole)
            faults += _short(0.05 * hole.length, room)
        return float(faults)


def _short(wanted: float, actual: Floats | float) -> Floats:
    """The logarithm of how many times too small something is."""
    return 2 * np.log(np.maximum(wanted / np.maximum(actual, 1e-9 * wanted), 1.0))


def polygons(shape: Any, noise: float) -> list[Any]:
    """The polygons in the result of a set operation, less those that are only round-off."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return [
        part for part in parts if part.geom_type == "Polygon" and part.area > noise * part.length
    ]
