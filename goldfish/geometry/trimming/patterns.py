"""The ways in which a simple area is divided into four-sided cells at once."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from goldfish.geometry.points.polylines import arc_lengths
from goldfish.geometry.trimming.outlines import Cell, Outline, along, cross, stretch
from goldfish.values import Floats

_NARROWEST = np.radians(7.0)
"""A ring with a narrower sector is not offered, as that cell would be a sliver."""
_PAIRED = np.radians(25.0)
"""An inner and an outer corner whose bearings differ by less share one cut."""
_WIDEST = np.radians(125.0)
"""A wider sector is divided. A third of a turn, as round a triangle, is not."""
_SECTOR = np.radians(91)
"""The widest part of a divided sector: a quarter turn, with room for round-off."""
_DIAGONAL = np.pi / 4
"""The bearing of the first cut of a ring that has no corners."""
_CORE = 0.2 * np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])
"""The corners of a disc's core, as shares of the disc's widths along its principal axes."""
_AXIS_BIAS = 1e-3
"""Of the variance. A circle has no principal axes, and with this takes those of the plane."""
_SAME_BEARING = 1e-7
"""In radians. A point this near to the end of an arc is left out, as its chord has no direction."""


def patterns(outer: Outline, holes: list[Outline], centre: Floats) -> Iterator[list[Cell]]:
    """The divisions that an area of this kind could have; they may well be badly shaped."""
    if len(holes) == 1:
        hole = holes[0].points[::-1]
        inner = Outline(hole, holes[0].points[holes[0].corners], 0.0)
        yield from _sectors(outer, inner, (hole.min(axis=0) + hole.max(axis=0)) / 2)
    if holes:
        return
    sides = outer.sides
    if len(outer.corners) == 4:
        yield [Cell((sides[0], sides[1], sides[2], sides[3]))]
    if len(outer.corners) == 5:
        yield from (_halves(sides[k:] + sides[:k]) for k in range(5))
    if len(outer.corners) in (3, 5, 6):
        yield _midpoint_subdivision(sides)
    if not len(outer.corners):
        yield from _o_grid(outer, centre)


def _halves(sides: list[Floats]) -> list[Cell]:
    """Two cells of five sides: from the middle of the first to the opposite corner."""
    cut = np.array([along(sides[0], 0.5), sides[3][0]])
    return [
        Cell((stretch(sides[0], 0.5, 1), sides[1], sides[2], cut[::-1])),
        Cell((stretch(sides[0], 0, 0.5), cut, sides[3], sides[4])),
    ]


def _midpoint_subdivision(sides: list[Floats]) -> list[Cell]:
    """One cell at each corner, all of which meet in the middle."""
    middles = np.array([along(side, 0.5) for side in sides])
    spokes = [np.array([middle, middles.mean(axis=0)]) for middle in middles]
    cells = []
    for k in range(len(sides)):
        leaving = stretch(sides[k], 0, 0.5)
        arriving = stretch(sides[k - 1], 0.5, 1)
        cells.append(Cell((leaving, spokes[k], spokes[k - 1][::-1], arriving)))
    return cells


def _o_grid(outer: Outline, centre: Floats) -> Iterator[list[Cell]]:
    """A core with four cells round it."""
    arms = outer.points - centre
    even = along(outer.sides[0], np.linspace(0, 1, 64, endpoint=False))
    covariance = np.cov(even.T) + np.diag([_AXIS_BIAS * arms.var(), 0])
    major = np.linalg.eigh(covariance)[1][:, 1]
    axes = np.array([major, [-major[1], major[0]]])
    widths = np.ptp(arms @ axes.T, axis=0)
    corners = centre + (_CORE * widths) @ axes
    core = Outline(corners, corners, 0.0)
    for cells in _sectors(outer, core, centre):
        yield [*cells, Cell((core.sides[0], core.sides[1], core.sides[2], core.sides[3]))]


def _sectors(outer: Outline, inner: Outline, centre: Floats) -> Iterator[list[Cell]]:
    """Sectors between two anticlockwise outlines, if all of both can be seen from the centre."""
    loops = [np.vstack([outline.points, outline.points[:1]]) for outline in (inner, outer)]
    if any((cross(loop[:-1] - centre, loop[1:] - centre) <= 0).any() for loop in loops):
        return
    bearings = [np.unwrap(np.arctan2(*(loop - centre).T[::-1])) for loop in loops]
    rays = _rays(bearings[0][inner.corners], bearings[1][outer.corners])
    if (np.diff(rays, axis=0) < _NARROWEST).any():
        return
    cells = []
    for ends in np.stack([rays[:-1], rays[1:]], axis=2):
        near = _arc(loops[0], bearings[0], ends[0], centre)
        far = _arc(loops[1], bearings[1], ends[1], centre)
        outward = np.array([near[0], far[0]])
        inward = np.array([far[-1], near[-1]])
        growth = max(arc_lengths(far)[-1] / arc_lengths(near)[-1], 1.0)
        cells.append(Cell((near[::-1], outward, far, inward), growth))
    yield cells


def _rays(inner: Floats, outer: Floats) -> Floats:
    """The bearings ``(n + 1, 2)`` of the cuts on both outlines, from those of their corners."""
    table = np.array(_paired(inner, outer) or [(_DIAGONAL, _DIAGONAL)])
    # Sort them within one turn, and repeat the first after it.
    table -= 2 * np.pi * np.floor(table[:, :1] / (2 * np.pi))
    table = table[table[:, 0].argsort()]
    table = np.vstack([table, table[0] + 2 * np.pi])
    rays = []
    for start, end in pairwise(table):
        angle = end[0] - start[0]
        parts = int(np.ceil(angle / _SECTOR)) if angle > _WIDEST else 1
        rays.append(np.linspace(start, end, parts, endpoint=False))
    return np.vstack([*rays, table[-1]])


def _paired(inner: Floats, outer: Floats) -> list[tuple[float, float]]:
    """A cut for each corner: to a near corner of the other outline, or else along its bearing."""
    cuts = []
    unpaired = list(outer)
    for bearing in inner:
        offsets = (np.array(unpaired) - bearing + np.pi) % (2 * np.pi) - np.pi
        offset = 0.0
        if unpaired and abs(offsets).min() < _PAIRED:
            nearest = int(abs(offsets).argmin())
            offset = offsets[nearest]
            del unpaired[nearest]
        cuts.append((bearing, bearing + offset))
    return cuts + [(bearing, bearing) for bearing in unpaired]


def _arc(loop: Floats, bearings: Floats, ends: Floats, centre: Floats) -> Floats:
    """The part of a closed polyline between two bearings."""
    ends = ends - 2 * np.pi * np.floor((ends[0] - bearings[0]) / (2 * np.pi))
    # Go round twice, as the part may run past the polyline's start.
    points = np.vstack([loop, loop[1:]])
    bearings = np.append(bearings, bearings[1:] + 2 * np.pi)
    # Each end is where its ray from the centre meets a chord.
    after = np.searchsorted(bearings, ends).clip(1, len(points) - 1)
    starts = points[after - 1]
    chords = points[after] - starts
    rays = np.column_stack([np.cos(ends), np.sin(ends)])
    shares = cross(rays, centre - starts) / cross(rays, chords)
    first, last = starts + chords * shares[:, None]
    between = (bearings > ends[0] + _SAME_BEARING) & (bearings < ends[1] - _SAME_BEARING)
    return np.vstack([first, points[between], last])
