"""The mid-surface of one wall, and the part of it that lies between the wall's faces."""

from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import shapely
from shapely.affinity import translate

from goldfish.cad.solids.bodies import Side
from goldfish.cad.solids.regions import closing, grown, opening, samples_in
from goldfish.cad.solids.surfaces import Chart, Feet
from goldfish.cad.solids.walls import Wall
from goldfish.geometry.trimming.division import polygons
from goldfish.values import Floats

_SLIVER = 0.02
"""In thicknesses: outlines that differ by less than twice this are taken to be the same."""
_OUTLINE_POINTS = 800
"""They follow a circle of 100 thicknesses' radius to a small part of a sliver."""
_OVERLAP = 1000
"""Regions that should abut are grown by a sliver over this, so that round-off leaves no crack."""
_STRAIGHT = 500
"""A vertex that is off the line of its neighbours by less than a sliver over this is needless."""
_TIE = 10
"""Distances within a sliver over this are equal: it is well above what simplifying changes."""
_CELL_STEP = 1 / 64
"""In parameters: the longest side of a cell that is projected, as its image may be curved."""
_SHADOW_DEPTH = 1 / 4
_COVER_DEPTH = 1 / 8
"""In thicknesses: how far a partner may be from where it is expected, as seen from the base and
from the mid-surface. Both leave room for a wall of uneven thickness."""
_COVERED_SHARE = 0.9
"""A region is covered if this share of its samples is; a few may fall on a partner's edge."""
_NEAR_SURFACE = 0.6
"""From the middle of the parameters: beyond this, the foot on a curved base is not trusted."""
_FLAT = 1e-3
"""In radians: a base that turns by less is a plane, whose feet are exact at any distance."""


class Sheet:
    """A wall's mid-surface, continued beyond its edges.

    Regions lie in a plane: the parameters of the wall's base, scaled to about true lengths.

    Attributes:
        face: The region of the base.
        core: The part of it that the partners cover.
        sliver: The width below which a part of a region is noise.
        precision: The distance by which an outline may be simplified.
        tie: Distances in the plane that differ by less are equal.
        bounds: The first and the last corner ``(2, 2)`` of `surface` in the plane.
        box: The corners ``(2, 3)`` of the space in which it can meet other sheets.
    """

    def __init__(self, wall: Wall, reach: float) -> None:
        self.wall = wall
        self.thickness = wall.thickness
        base = wall.base
        self._lengths = base.chart.lengths
        self.surface, bounds = base.chart.offset(-base.sign * wall.thickness / 2, reach)
        self.bounds = bounds * self._lengths
        self._chart = Chart(self.surface)
        self.sliver = _SLIVER * wall.thickness
        self.precision = self.sliver / _STRAIGHT
        self.tie = self.sliver / _TIE
        self.face = shapely.transform(base.region, lambda uv: uv * self._lengths)
        self.core = self._covered_region()
        shapely.prepare(self.core)
        self.box = base.box + np.array([[-1], [1]]) * (reach + wall.thickness)

    @cached_property
    def outlines(self) -> list[Floats]:
        """The boundaries of `core` in space."""
        rings = shapely.get_rings(shapely.get_parts(self.core))
        dense = shapely.segmentize(rings, shapely.length(rings) / _OUTLINE_POINTS)
        return [self.points_and_normals(shapely.get_coordinates(ring))[0] for ring in dense]

    def parameters(self, xy: Floats) -> Floats:
        """Those of `surface` at points of the plane."""
        return ((xy - self.bounds[0]) / (self.bounds[1] - self.bounds[0])).clip(0, 1)

    def points_and_normals(self, xy: Floats) -> tuple[Floats, Floats]:
        """Positions and normals, not of unit length, at points of the plane."""
        return self._chart.points_and_normals(self.parameters(xy))

    def feet(self, points: Floats) -> Feet:
        """The feet of points on the mid-surface, placed in the plane."""
        feet = self._chart.feet(points)
        return feet._replace(uv=self.bounds[0] + feet.uv * (self.bounds[1] - self.bounds[0]))

    def cleaned(self, region: Any) -> Any:
        """A region without cracks, hairs and needless vertices."""
        whole = opening(closing(region, self.sliver / 2), self.sliver / 2)
        return shapely.MultiPolygon(polygons(whole.simplify(self.precision), self.sliver))

    def _covered_region(self) -> Any:
        """The base's region, without the parts that have no partner opposite them."""
        covered = shapely.union_all([self._shadow(partner) for partner in self.wall.partners])
        bare = opening(self.face.difference(closing(covered, self.sliver)), self.sliver)
        bare = shapely.MultiPolygon(
            [part for part in polygons(bare, 0) if not self._is_covered(part)]
        )
        if bare.is_empty:
            return self.face
        return self.cleaned(self.face.difference(grown(bare, self.sliver / _OVERLAP)))

    def _is_covered(self, part: Any) -> bool:
        """Whether partners lie opposite a region after all: shadows are distorted near a pole."""
        points = self.points_and_normals(samples_in(part))[0]
        covered = np.zeros(len(points), bool)
        for partner in self.wall.partners:
            rows, feet = partner.feet(points, self.thickness)
            opposite = abs(feet.height + self.thickness / 2) < _COVER_DEPTH * self.thickness
            covered[rows[opposite]] = True
        return bool(covered.mean() > _COVERED_SHARE)

    def _shadow(self, partner: Side) -> Any:
        """The region opposite another face."""
        base = self.wall.base
        cells = shapely.segmentize(partner.cells, _CELL_STEP)
        uv, cell = shapely.get_coordinates(cells, return_index=True)
        feet = base.chart.feet(partner.chart.points_and_normals(uv)[0])
        opposite = abs(base.sign * feet.height + self.thickness) < _SHADOW_DEPTH * self.thickness
        opposite &= (abs(feet.uv - 0.5) < _NEAR_SURFACE).all(axis=1) | (
            base.chart.turns.max() < _FLAT
        )
        places = feet.uv.copy()
        first = np.searchsorted(cell, cell)
        # A cell that lies across the seam of a tube is kept whole, and counted on both sides.
        for axis in np.flatnonzero(base.chart.closed):
            places[:, axis] -= np.round(places[:, axis] - places[first, axis])
        images = shapely.set_coordinates(cells.copy(), places * self._lengths)
        images = shapely.make_valid(images[np.unique(cell[opposite])])
        shadow = shapely.union_all(grown(images, self.sliver / _OVERLAP))
        shifts = product(*((-1, 0, 1) if closed else (0,) for closed in base.chart.closed))
        moves = [np.array(shift) * self._lengths for shift in shifts]
        return shapely.union_all([translate(shadow, *move) for move in moves])
