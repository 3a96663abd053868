"""The ways in which a simple area is divided into four-sided cells at once."""

from collections.abc import Iterator

import numpy as np

from goldfish.geometry.trimming.outlines import Cell, Outline, along, cross, marks, stretch
from goldfish.values import Floats

_NARROWEST = np.radians(7.0)
_PAIRED = np.radians(25.0)
_WIDEST = np.radians(125.0)


def patterns(outer: Outline, holes: list[Outline], centre: Floats) -> Iterator[list[Cell]]:
    """The divisions that an area of this kind could have; they may well be badly shaped."""
    if len(holes) == 1:
        hole = holes[0].points[::-1]
        inner = Outline(hole, holes[0].points[holes[0].corners], 0.0)
        yield from _ring(outer, inner, (hole.min(axis=0) + hole.max(axis=0)) / 2)
    if holes:
        return
    sides = outer.sides
    if len(outer.corners) == 4:
        yield [Cell((sides[0], sides[1], sides[2], sides[3]))]
    if len(outer.corners) == 5:
        yield from (_halves(sides[k:] + sides[:k]) for k in range(5))
    if len(outer.corners) in (3, 5, 6):
        yield _star(sides)
    if not len(outer.corners):
        yield from _disc(outer, centre)


def _halves(sides: list[Floats]) -> list[Cell]:
    """Two cells of five sides: from the middle of the first to the opposite corner."""
    cut = np.array([along(sides[0], 0.5), sides[3][0]])
    return [
        Cell((stretch(sides[0], 0.5, 1), sides[1], sides[2], cut[::-1])),
        Cell((stretch(sides[0], 0, 0.5), cut, sides[3], sides[4])),
    ]


def _star(sides: list[Floats]) -> list[Cell]:
    """One cell at each corner, all of which meet in the middle."""
    middles = np.array([along(side, 0.5) for side in sides])
    spokes = [np.array([middle, middles.mean(axis=0)]) for middle in middles]
    return [
        Cell(
            (
                stretch(sides[k], 0, 0.5),
                spokes[k],
                spokes[k - 1][::-1],
                stretch(sides[k - 1], 0.5, 1),
            )
        )
        for k in range(len(sides))
    ]


def _disc(outer: Outline, centre: Floats) -> Iterator[list[Cell]]:
    """A core with four cells round it."""
    arms = outer.points - centre
    axis = np.linalg.eigh(
        np.cov(along(outer.sides[0], np.linspace(0, 1, 64, endpoint=False)).T)
        + np.diag([1e-3 * arms.var(), 0])
    )[1][:, 1]
    axes = np.array([axis, [-axis[1], axis[0]]])
    reach = np.ptp(arms @ axes.T, axis=0)
    corners = centre + 0.2 * (np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) * reach) @ axes
    core = Outline(corners, corners, 0.0)
    for cells in _ring(outer, core, centre):
        yield [*cells, Cell((core.sides[0], core.sides[1], core.sides[2], core.sides[3]))]


def _ring(outer: Outline, inner: Outline, centre: Floats) -> Iterator[list[Cell]]:
    """Sectors between two anticlockwise outlines, if all of both can be seen from the centre."""
    loops = [np.vstack([outline.points, outline.points[:1]]) for outline in (inner, outer)]
    if any((cross(loop[:-1] - centre, loop[1:] - centre) <= 0).any() for loop in loops):
        return
    bearings = [np.unwrap(np.arctan2(*(loop - centre).T[::-1])) for loop in loops]
    rays = _rays(*(bearing[o.corners] for bearing, o in zip(bearings, (inner, outer), strict=True)))
    if (np.diff(rays, axis=0) < _NARROWEST).any():
        return
    cells = []
    for ends in np.stack([rays[:-1], rays[1:]], axis=2):
        near, far = (_arc(*each, centre) for each in zip(loops, bearings, ends, strict=True))
        growth = max(marks(far)[-1] / marks(near)[-1], 1.0)
        cells.append(
            Cell(
                (near[::-1], np.array([near[0], far[0]]), far, np.array([far[-1], near[-1]])),
                growth,
            )
        )
    yield cells


def _rays(inner: Floats, outer: Floats) -> Floats:
    """The bearings ``(n + 1, 2)`` of the cuts on both outlines, from those of their corners."""
    rays, alone = [], list(outer)
    for bearing in inner:
        offsets = (np.array(alone) - bearing + np.pi) % (2 * np.pi) - np.pi
        offset = offsets[abs(offsets).argmin()] if alone else np.inf
        if abs(offset) < _PAIRED:
            alone.pop(int(abs(offsets).argmin()))
        rays.append((bearing, bearing + (offset if abs(offset) < _PAIRED else 0.0)))
    table = np.array(
        [*rays, *((bearing, bearing) for bearing in alone)] or [(np.pi / 4, np.pi / 4)]
    )
    table -= 2 * np.pi * np.floor(table[:, :1] / (2 * np.pi))
    table = table[table[:, 0].argsort()]
    table = np.vstack([table, table[0] + 2 * np.pi])
    parts = np.where((gaps := np.diff(table[:, 0])) > _WIDEST, np.ceil(gaps / np.radians(91)), 1)
    filled = [
        np.linspace(a, b, int(n), endpoint=False)
        for a, b, n in zip(table, table[1:], parts, strict=False)
    ]
    return np.vstack([*filled, table[-1]])


def _arc(loop: Floats, bearings: Floats, ends: Floats, centre: Floats) -> Floats:
    """The part of a closed polyline between two bearings."""
    ends = ends - 2 * np.pi * np.floor((ends[0] - bearings[0]) / (2 * np.pi))
    twice, bearings = np.vstack([loop, loop[1:]]), np.append(bearings, bearings[1:] + 2 * np.pi)
    k = np.searchsorted(bearings, ends).clip(1, len(twice) - 1)
    ray, chord = np.column_stack([np.cos(ends), np.sin(ends)]), twice[k] - twice[k - 1]
    first, last = (
        twice[k - 1] + chord * (cross(ray, centre - twice[k - 1]) / cross(ray, chord))[:, None]
    )
    return np.vstack(
        [first, twice[(bearings > ends[0] + 1e-7) & (bearings < ends[1] - 1e-7)], last]
    )
