"""The faces that meet edge to edge."""

import numpy as np

from goldfish.geometry.junctions.junction import Junction
from goldfish.geometry.patches.faces import CUT, INNER
from goldfish.geometry.patches.geometry import Geometry
from goldfish.splines.atlas import interpolate

_ON_AN_EDGE = 2
"""In the geometry's reach. A junction lies within it of each face, which may miss by as much."""


def edge_neighbours(geometry: Geometry) -> list[tuple[int, int]]:
    """The pairs of faces, the lower first, that have a junction along an edge of both."""
    pairs = set()
    for junction in geometry.face_junctions:
        first, second = sorted(geometry.pieces[index].face for index in junction.patches)
        if first != second and all(_is_on_edges(geometry, junction, side) for side in range(2)):
            pairs.add((first, second))
    return sorted(pairs)


def _is_on_edges(geometry: Geometry, junction: Junction, side: int) -> bool:
    """Whether all of a junction lies on the boundary of the face on one of its sides."""
    atlas = geometry.atlas
    patch = junction.outline.patch[:, side]
    uv = junction.outline.uv[:, side]
    speeds = np.linalg.norm(interpolate(atlas, atlas.points, patch, uv, 3)[:, 1:], axis=2)
    # From the edges u0, u1, v0 and v1.
    distances = (np.stack([uv, 1 - uv], axis=2) * speeds[..., None]).reshape(-1, 4)
    is_boundary = ~np.isin(geometry.pieces[patch[0]].sides, (CUT, INNER))
    is_near = distances[:, is_boundary] <= _ON_AN_EDGE * geometry.reach
    return bool(is_near.any(axis=1).all())
