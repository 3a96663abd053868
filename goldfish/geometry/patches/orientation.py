"""Which patches make one two-sided surface, and which of them have their normals reversed.

Two sheets that end in a common curve agree if their boundaries run along it in opposite
directions, as the faces of an oriented manifold do. A web on the inside of a face has no such
relation to it. Where more than two sheets end in one curve, only a smooth pair has one.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from goldfish.geometry.junctions.search import Trace
from goldfish.geometry.patches.faces import Piece
from goldfish.geometry.points.cells import Cells
from goldfish.geometry.points.polylines import covered
from goldfish.splines.atlas import interpolate
from goldfish.values import Floats

if TYPE_CHECKING:
    from goldfish.geometry.patches.geometry import Geometry

SMOOTH = np.cos(np.radians(30))
"""Sheets that turn by less than this at a junction continue each other."""
_WRAPPED = 0.65
"""A body wraps round a space if its summed normals are shorter than this share of its area. Those
of an angle section have at least 0.71, those of a box's corner 0.58, and of a closed body none."""
_FLAT = 1e-9
"""Of the model's size. A body whose convexity is smaller is flat but for round-off."""
_TIE_BREAK = 1e-6
"""Of a patch's area: more than the error of its quadrature, so that equal halves count as equal."""
_BEFORE, _AFTER = 0.43, 0.57
"""The shares of a junction on either side of the point where it is judged. That is not the very
middle, where a third sheet often crosses."""
_LEAST_RATE = 1e-30
"""It stands for the rate of a parameter that does not change, whose edges are never reached."""


class Link(NamedTuple):
    """Two patches that are sheets of one surface.

    Attributes:
        agree: Whether their normals are on the same side.
        smooth: Whether they continue each other without a fold.
        length: How much speaks for it: the length of the junction, or a number of probes.
    """

    patches: tuple[int, int]
    agree: bool
    smooth: bool
    length: float


@dataclass(frozen=True)
class Body:
    """Patches that make one surface.

    Attributes:
        signs: For each patch, 1 if its normal agrees with the body's larger part, and else -1.
        links: Where they meet.
        geometry: Has the patches.
    """

    signs: dict[int, int]
    links: Sequence[Link]
    geometry: Geometry

    def _moments(self) -> tuple[float, float]:
        """Over the area: the length of the summed normals, and the mean of n · (x - centre)."""
        atlas = self.geometry.atlas
        points = Cells.elements(self.geometry.patches, list(self.signs)).gauss_points(3)
        assert points.area is not None
        jets = interpolate(atlas, atlas.points, points.patch[:, 0], points.uv, 3)
        signs = np.zeros(len(self.geometry))
        signs[list(self.signs)] = list(self.signs.values())
        weights = points.area * signs[points.patch[:, 0]]
        normals = np.cross(jets[:, 1], jets[:, 2]) * weights[:, None]
        areas = np.linalg.norm(normals, axis=1)
        arms = jets[:, 0] - areas @ jets[:, 0] / areas.sum()
        summed = np.linalg.norm(normals.sum(axis=0))
        return float(summed / areas.sum()), float((arms * normals).sum() / areas.sum())

    @property
    def minority(self) -> list[int]:
        """The patches that disagree with its larger part."""
        return [index for index, sign in self.signs.items() if sign < 0]

    @property
    def smooth_minorities(self) -> list[int]:
        """The patches that disagree with the larger part of their own smooth surface."""
        smooth = connected(self.geometry, [link for link in self.links if link.smooth], self.signs)
        return [index for body in smooth for index in body.minority]

    def against(self, *, outward: bool) -> list[int]:
        """The patches to reverse, so that all normals point outward or all inward."""
        convexity = self._moments()[1]
        is_flat = abs(convexity) <= _FLAT * self.geometry.size
        wanted = 1 if is_flat or (convexity > 0) == outward else -1
        return [index for index, sign in self.signs.items() if sign != wanted]

    def quarrel(self, among: Sequence[int]) -> tuple[int, int]:
        """Two neighbours whose normals disagree, if possible one of them `among` some patches."""
        pairs = [link.patches for link in self.links if not link.agree]
        return min(pairs, key=lambda pair: (not set(pair) & set(among), sorted(pair)))

    def reversed(self) -> list[int]:
        """The patches whose normals are surely not as meant: at a smooth junction, or in a body
        that wraps round a space. Those of an open profile may well differ across its folds.
        """
        if all(link.agree for link in self.links):
            return []
        if self._moments()[0] < _WRAPPED:
            return sorted(self.against(outward=True))
        return sorted(self.smooth_minorities)


def oriented(geometry: Geometry, *, outward: bool) -> Geometry:
    """The geometry with the normals of each body turned one way; see `Geometry.oriented`."""
    turned: set[int] = set()
    for body in bodies(geometry, range(len(geometry))):
        turned.update(body.against(outward=outward))
    if not turned:
        return geometry
    note = f"Reversed: the normals of {geometry.label(*sorted(turned))}."

    def pieces_of(shape: Geometry) -> list[Piece]:
        return [piece.flipped() if i in turned else piece for i, piece in enumerate(shape.pieces)]

    if geometry.baseline is geometry:
        return geometry.derived(pieces_of(geometry), [note])
    # The junctions of a changed shape are those of its baseline, so that is turned alike.
    baseline = geometry.derived(pieces_of(geometry.baseline), [note])
    return baseline.moved(geometry.derived(pieces_of(geometry)).atlas.points)


def bodies(geometry: Geometry, patches: Iterable[int]) -> list[Body]:
    """The surfaces that some patches make, were the others not there."""
    chosen = set(patches)
    traces = [trace for trace in geometry.traces if chosen.issuperset(trace.patches)]
    return connected(geometry, list(_links(geometry.baseline, traces)), sorted(chosen))


def connected(geometry: Geometry, links: Sequence[Link], patches: Iterable[int]) -> list[Body]:
    """Join patches along the surest links first: Kruskal's spanning forest, with signs.

    See Kruskal, Proceedings of the American Mathematical Society, 1956.
    """
    # Each patch has its group so far, which gives the sign of each member's normal.
    groups = {index: {index: 1} for index in patches}
    for link in sorted(links, key=lambda link: (not link.smooth, -link.length)):
        a, b = link.patches
        if groups[a] is groups[b]:
            continue
        small, large = sorted((groups[a], groups[b]), key=len)
        turn = groups[a][a] * groups[b][b] * (1 if link.agree else -1)
        large.update({index: sign * turn for index, sign in small.items()})
        groups.update(dict.fromkeys(small, large))
    own_links = defaultdict(list)
    for link in links:
        own_links[id(groups[link.patches[0]])].append(link)
    result = []
    for key, group in {id(group): group for group in groups.values()}.items():
        areas = [sign * geometry.patches[index].area for index, sign in group.items()]
        # Between two equal halves, the first patch decides.
        balance = sum(areas) + _TIE_BREAK * abs(areas[0]) * group[min(group)]
        signs = {index: sign * int(np.sign(balance)) for index, sign in group.items()}
        result.append(Body(signs, own_links[key], geometry))
    return result


def _links(geometry: Geometry, traces: Sequence[Trace]) -> Iterator[Link]:
    """The junctions at which two sheets of one surface meet, judged at their middles."""
    meetings = [_meeting(geometry, trace) for trace in traces]
    on_patch = defaultdict(list)
    for number, trace in enumerate(traces):
        for patch in set(trace.patches):
            on_patch[patch].append(number)
    for number, (trace, meeting) in enumerate(zip(traces, meetings, strict=True)):
        if meeting is None:
            continue
        middle, link = meeting
        rivals = [
            meetings[other]
            for other in {*on_patch[trace.patches[0]], *on_patch[trace.patches[1]]} - {number}
            if covered(middle[None], [traces[other].points], geometry.reach / 2)[0]
        ]
        has_smooth_rival = any(rival is not None and rival[1].smooth for rival in rivals)
        if not rivals or (link.smooth and not has_smooth_rival):
            yield link


def _meeting(geometry: Geometry, trace: Trace) -> tuple[Floats, Link] | None:
    """A point near the middle of a junction, and its link; `None` unless both sheets end there."""
    k = int(_BEFORE * (len(trace.uv) - 1))
    uv = _AFTER * trace.uv[k] + _BEFORE * trace.uv[k + 1]
    jets = interpolate(geometry.atlas, geometry.atlas.points, trace.patches, uv, 3)
    tangent = trace.points[k + 1] - trace.points[k]
    normals = np.cross(jets[:, 1], jets[:, 2])
    conormals = np.cross(normals, tangent)
    if not np.linalg.norm(conormals, axis=1).all():
        return None
    conormals /= np.linalg.norm(conormals, axis=1, keepdims=True)
    # For each sheet: 1 if it lies on the side that its conormal points to, and else -1.
    sides = []
    for own, jet, conormal in zip(uv, jets, conormals, strict=True):
        # How far it is along the conormal to the ends and to the starts of u and v.
        rate = np.linalg.lstsq(jet[1:].T, conormal, rcond=None)[0]
        distances = abs(np.array([1 - own, own])) / abs(rate).clip(min=_LEAST_RATE)
        if distances.min() > 2 * geometry.reach:
            return None
        at_start, axis = divmod(int(distances.argmin()), 2)
        sides.append(np.sign(rate[axis]) * (1 if at_start else -1))
    smooth = sides[0] * sides[1] * (conormals[0] @ conormals[1]) < -SMOOTH
    return jets[0, 0], Link(trace.patches, bool(sides[0] != sides[1]), bool(smooth), trace.length)
