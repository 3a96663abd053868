"""Pairs the faces of a solid into walls, and judges whether it is thin.

This is the face pairing of Rezayat, Computer-Aided Design 28 (1996). Two faces are a pair if they
are parallel, and a ball that touches both fits in the material, as on the medial surface.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from goldfish.cad.solids.bodies import Body, Side
from goldfish.cad.solids.screening import PARALLEL
from goldfish.values import Floats, Ints

_PARALLEL_SHARE = 0.8
"""The share of a pair that must be parallel. A fillet is so only where it runs out."""
_BALL = 0.9
"""The share of a ball that must fit. Less than all, for faces that are not quite parallel."""
_MOST_SPREAD = 0.2
"""How much the thickness of one wall may vary, relative to its mean. A wing's varies by more."""
_SAME_THICKNESS = 0.005
"""Walls on one face are one if their thicknesses differ by less than this share."""
_SLENDER = 8
"""The least ratio of a thin solid's diagonal to its mean wall."""
_SHEET = 2 / 3
"""The least ratio of 2 volume / area to the mean wall. It is 1 for a sheet without rims, 2/3 for
a square plate four times as wide as thick, 1/2 for a rod and 1/3 for a cube."""
_PAIRED = 0.6
"""The least share of the volume between paired faces. Joints and rounded rims are not."""
_LUMP = 2.0
"""In thicknesses: the side of a square of material that is a block, and no wall."""
_TIGHT = 0.5
"""The largest mean ratio of thickness to radius. Bends may be tighter, but not a whole tube."""
_TIGHT_SHARE = 0.75
"""A solid is too tightly curved as a whole if this share of its walls' area is."""
_REACH = 20
"""In volume / area, which is half the mean wall: how far from a face its partner is sought."""
_OPPOSITE = 0.5
"""Faces are opposite each other where the cosine of their angle is above this: 60 degrees."""
_NO_GAP = 1e-7
"""Relative to the solid's size: faces that are closer than this meet, and have no wall between."""
_FLAT = 1e-3
"""A face whose unit normal varies by less than this is a plane."""
_AREA_DIGITS = 7
"""Faces whose shares of the area agree to so many decimals are equal: round-off must not choose."""


class Wall(NamedTuple):
    """The material between one face and those opposite it.

    Attributes:
        spread: The range of its thickness.
        area: Roughly, that of the part of `base` which has partners.
    """

    base: Side
    partners: list[Side]
    thickness: float
    spread: float
    area: float

    @property
    def is_lump(self) -> bool:
        """Whether it is hardly wider than thick."""
        return self.area < (_LUMP * self.thickness) ** 2


def walls_of(body: Body) -> list[Wall]:
    """The walls of a solid. Each pair of faces is in one."""
    # No wall of a thin solid is many times its mean, or a large part of its size.
    reach = min(_REACH * body.volume / body.area, 2 * body.size / _SLENDER)
    pairs = _pairs(body, reach)
    candidates = []
    for base in body.sides:
        own = [wall for wall in pairs if base is wall.base]
        opposite = [wall for wall in pairs if base is wall.partners[0]]
        own += [wall._replace(base=base, partners=[wall.base]) for wall in opposite]
        candidates += _grouped(own)
    # A face that has several partners runs on under a web; of two, the larger is a bend's outside.
    candidates.sort(
        key=lambda group: (-len(group), -round(group[0].base.area / body.area, _AREA_DIGITS))
    )
    taken: set[frozenset[int]] = set()
    walls = []
    for group in candidates:
        free = [wall for wall in group if _key(wall) not in taken]
        taken.update(map(_key, free))
        if free:
            walls.append(_merged(free))
    return sorted(walls, key=lambda wall: (wall.base.number, wall.thickness))


def mean_thickness(walls: list[Wall]) -> float:
    """The thickness of walls, weighted by their volume."""
    volumes = [wall.area * wall.thickness for wall in walls]
    return float(np.average([wall.thickness for wall in walls], weights=volumes))


def why_not_thin(body: Body, walls: list[Wall]) -> str:
    """What keeps a solid from being thin-walled; nothing if it is."""
    share = sum(wall.area * wall.thickness for wall in walls) / body.volume
    if share < _PAIRED:
        return f"only {share:.0%} of its volume lies in thin walls of even thickness"
    thickness = mean_thickness(walls)
    typical = np.average([wall.thickness for wall in walls], weights=[wall.area for wall in walls])
    lumps = sum(wall.area * wall.thickness for wall in walls if wall.is_lump)
    if (
        thickness > body.size / _SLENDER
        or typical > 2 * body.volume / body.area / _SHEET
        or lumps > (1 - _PAIRED) * body.volume
    ):
        return f"it is about {thickness:.3g} thick, which is too much for its width"
    tight = sum(wall.area for wall in walls if _curvature(wall) * wall.thickness > _TIGHT)
    if tight > _TIGHT_SHARE * sum(wall.area for wall in walls):
        return f"it is about {thickness:.3g} thick, which is too much for its radius"
    return ""


def _curvature(wall: Wall) -> float:
    """About that of the mid-surface, if `base` is the outer face."""
    chart = wall.base.chart
    if np.ptp(wall.base.normals, axis=0).max() < _FLAT:
        return 0.0
    outer = float((chart.turns / chart.lengths).max())
    # The radius is less by half the thickness, though not by more than half of itself.
    return outer / max(1 - outer * wall.thickness / 2, 0.5)


class _Samples(NamedTuple):
    """The samples of all faces of a solid, with the face of each and its outward normal."""

    owner: Ints
    points: Floats
    normals: Floats
    areas: Floats


def _samples_of(sides: list[Side]) -> _Samples:
    return _Samples(
        owner=np.repeat(np.arange(len(sides)), [len(side.points) for side in sides]),
        points=np.vstack([side.points for side in sides]),
        normals=np.vstack([side.sign * side.normals for side in sides]),
        areas=np.concatenate([side.areas for side in sides]),
    )


def _partners(
    body: Body, samples: _Samples, reach: float
) -> tuple[Ints, Floats, set[tuple[int, int]]]:
    """Look through the material from each sample.

    Returns:
        The nearest parallel face, or -1; the distance to it; and the pairs (from, to) of faces
        that are parallel over most of the area in which they are opposite.
    """
    owner, points, normals, areas = samples
    gap = np.full(len(points), np.inf)
    partner = np.full(len(points), -1)
    mostly_parallel: set[tuple[int, int]] = set()
    for number, side in enumerate(body.sides):
        others = np.flatnonzero(owner != number)
        rows, feet = side.feet(points[others], reach)
        rows = others[rows]
        depth = -feet.height
        cosines = -(feet.normal * normals[rows]).sum(axis=1)
        opposite = (cosines > _OPPOSITE) & (depth > _NO_GAP * body.size)
        parallel = opposite & (cosines > PARALLEL)
        parallel_area = np.bincount(owner[rows], np.where(parallel, areas[rows], 0.0))
        opposite_area = np.bincount(owner[rows], np.where(opposite, areas[rows], 0.0))
        viewers = np.flatnonzero(parallel_area > _PARALLEL_SHARE * opposite_area)
        mostly_parallel |= {(int(viewer), number) for viewer in viewers}
        nearer = parallel & (depth < gap[rows])
        gap[rows[nearer]] = depth[nearer]
        partner[rows[nearer]] = number
    return partner, gap, mostly_parallel


def _pairs(body: Body, reach: float) -> list[Wall]:
    """Each pair of faces once, as a wall with one partner."""
    sides = body.sides
    samples = _samples_of(sides)
    owner, points, normals, areas = samples
    partner, gap, mostly_parallel = _partners(body, samples, reach)
    members = defaultdict(list)
    for row in np.flatnonzero(partner >= 0):
        members[min(owner[row], partner[row]), max(owner[row], partner[row])].append(row)
    found = []
    for (first, second), listed in members.items():
        both = np.array(listed)
        # The samples of the smaller face resolve the overlap better.
        viewer = min(set(owner[both].tolist()), key=lambda k: sides[k].area)
        viewed = second if viewer == first else first
        if (viewer, viewed) not in mostly_parallel:
            continue
        own = both[owner[both] == viewer]
        thickness = float(np.average(gap[own], weights=areas[own]))
        spread = float(np.ptp(gap[own]))
        if spread <= _MOST_SPREAD * thickness:
            wall = Wall(sides[first], [sides[second]], thickness, spread, float(areas[own].sum()))
            middles = points[own] - normals[own] * gap[own, None] / 2
            found.append((wall, middles))
    return _without_rims(_with_room(body, found, reach))


def _with_room(
    body: Body, pairs: list[tuple[Wall, Floats]], reach: float
) -> list[tuple[Wall, Floats]]:
    """The pairs between which a ball fits at any of their middle points."""
    if not pairs:
        return []
    room = body.clearance(np.vstack([middles for _, middles in pairs]), reach / 2)
    each = np.split(room, np.cumsum([len(middles) for _, middles in pairs])[:-1])
    return [
        (wall, middles)
        for (wall, middles), radii in zip(pairs, each, strict=True)
        if 2 * radii.max() >= _BALL * wall.thickness
    ]


def _without_rims(pairs: list[tuple[Wall, Floats]]) -> list[Wall]:
    """The walls whose middle points are mostly not in a larger one.

    The rims of a strip that is no wider than thick, as beside a hole, are a pair too.
    """
    walls: list[Wall] = []
    for wall, middles in sorted(pairs, key=lambda pair: -pair[0].area):
        claimed = np.zeros(len(middles), bool)
        for larger in walls:
            claimed |= _is_within(larger, middles)
        if claimed.mean() < 0.5:
            walls.append(wall)
    return walls


def _is_within(wall: Wall, points: Floats) -> np.ndarray:
    """Whether points are between the two faces of a pair."""
    count = np.zeros(len(points), int)
    for side in (wall.base, wall.partners[0]):
        rows, feet = side.feet(points, wall.thickness)
        count[rows[feet.height < 0]] += 1
    return count == 2


def _key(wall: Wall) -> frozenset[int]:
    """What tells a pair of faces, whichever is its base."""
    return frozenset((wall.base.number, wall.partners[0].number))


def _grouped(pairs: list[Wall]) -> list[list[Wall]]:
    """The pairs of one base, in groups of the same thickness."""
    groups: list[list[Wall]] = []
    for pair in sorted(pairs, key=lambda pair: pair.thickness):
        if groups and pair.thickness <= (1 + _SAME_THICKNESS) * groups[-1][0].thickness:
            groups[-1].append(pair)
        else:
            groups.append([pair])
    return groups


def _merged(pairs: list[Wall]) -> Wall:
    """One wall of pairs that have the same base."""
    areas = [pair.area for pair in pairs]
    thickness = float(np.average([pair.thickness for pair in pairs], weights=areas))
    partners = [pair.partners[0] for pair in pairs]
    return Wall(pairs[0].base, partners, thickness, max(pair.spread for pair in pairs), sum(areas))
