"""Trimming by the edges of a CAD face, and by round holes."""

from collections.abc import Sequence

import numpy as np
import shapely

from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import Piece
from goldfish.geometry.points.polylines import length
from goldfish.geometry.trimming.faces import region_of, trimmed
from goldfish.splines.patch import Patch
from goldfish.values import Floats

_OPEN = 0.01
"""The largest gap between the edges of a loop, relative to the loop's length."""
_SAME_AREA = 1e-3
"""Of the outer loop's area. A boundary may cross itself by less, as where its edges overlap."""
_STRAIGHT = 1e-8
"""An edge is straight if its chord falls short of its length by less than this share."""
_SHORT = 0.005
"""Of a loop's length. A shorter edge gets no corners of its own, as its cell would be a sliver."""
_CHORDS_PER_QUARTER = 128
"""Of a round hole. They lie within 2e-5 of its radius of the circle, well within `TOLERANCE`."""


def trimmed_by_edges(surface: Patch, loops: Sequence[Sequence[Floats]], face: int) -> list[Piece]:
    """The patches within loops, each a list of polylines in the surface's parameters."""
    outlines = []
    pins: list[Floats] = [np.zeros((0, 2))]
    for edges in loops:
        gaps = [np.linalg.norm(edge[0] - edges[k - 1][-1]) for k, edge in enumerate(edges)]
        if not max(gaps) <= _OPEN * sum(map(length, edges)):
            raise ModelError("Its boundary is not closed. Mend the face's edges.")
        outlines.append(np.vstack([edge[:-1] for edge in edges]).clip(0, 1))
        pins += _ends_of_straight_edges(surface, edges)
    region = region_of(outlines)
    # The parts of a boundary that crosses itself count with opposite signs here.
    areas = sorted(shapely.Polygon(outline).area for outline in outlines if len(outline) > 2)
    if abs(areas[-1] - sum(areas[:-1]) - region.area) > _SAME_AREA * areas[-1]:
        raise ModelError("Its boundary crosses itself. Mend the face's edges.")
    return trimmed(surface, region, face, np.vstack(pins))


def _ends_of_straight_edges(surface: Patch, edges: Sequence[Floats]) -> list[Floats]:
    """Where a straight edge runs on into a curved one. A region must be able to select it alone."""
    lines = [surface(*edge.clip(0, 1).T) for edge in edges]
    lengths = np.array([length(line) for line in lines])
    chords = np.array([np.linalg.norm(line[-1] - line[0]) for line in lines])
    straight = chords > (1 - _STRAIGHT) * lengths
    long = lengths > _SHORT * lengths.sum()
    return [
        edges[k][:1].clip(0, 1)
        for k in range(len(edges))
        if straight[k] != straight[k - 1] and long[k] and long[k - 1]
    ]


def perforated(rectangle: Patch, outline: Floats, holes: Floats, face: int) -> list[Piece]:
    """The part of a rectangle within an outline and outside circles ``(n, 3)``: centre, radius.

    Lengths are measured from the rectangle's first corner along its two sides.
    """
    sides = np.linalg.norm(rectangle.jet(0, 0, rows=3)[1:], axis=1)
    circles = shapely.buffer(
        shapely.points(holes[:, :2]), holes[:, 2], quad_segs=_CHORDS_PER_QUARTER
    )
    region = shapely.Polygon(outline).difference(shapely.union_all(circles))
    if not region.area:
        raise ModelError("The holes leave nothing. Give smaller ones.")
    return trimmed(rectangle, shapely.transform(region, lambda xy: xy / sides), face)
