"""Sheets: the sets of patches that continue each other, as the panels of a skin do."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from goldfish.geometry.junctions.junction import Junction
from goldfish.geometry.patches.geometry import Geometry
from goldfish.splines.atlas import interpolate
from goldfish.splines.roundoff import TINY
from goldfish.values import Floats, Ints, dots, norms

_LEAST_COSINE = np.cos(np.radians(45))
"""Patches that meet at a sharper kink are two sheets. The kinks of a wing's spar reach about 30°,
and the corners of its box start at about 60°."""


def units(vectors: Floats) -> Floats:
    """The vectors over their lengths; one without a length stays zero."""
    return vectors / (norms(vectors)[..., None] + TINY)


def dual_bases(tangents: Floats) -> Floats:
    """The surface gradients ``(n, 2, 3)`` of u and v, from the tangents along them."""
    normals = np.cross(tangents[:, 0], tangents[:, 1])
    duals = np.stack([np.cross(tangents[:, 1], normals), np.cross(normals, tangents[:, 0])], axis=1)
    return duals / (dots(normals, normals)[:, None, None] + TINY)


class Side(NamedTuple):
    """One patch of a junction, at the junction's Gauss points.

    Attributes:
        normals: Its unit normals.
        inward: Unit vectors into it, if the junction runs along one of its edges.
    """

    patch: int
    normals: Floats
    inward: Floats | None


def side_of(geometry: Geometry, junction: Junction, side: int) -> Side:
    """That of the first or the second patch of a junction's sites."""
    sites = junction.nodes.sites
    uv = sites.uv[:, side]
    atlas = geometry.atlas
    tangents = interpolate(atlas, atlas.points, sites.patch[:, side], uv, 3)[:, 1:]
    duals = dual_bases(tangents)
    # To the edges at 0 and at 1 of either parameter.
    distances = np.median(np.stack([uv, 1 - uv]) / (norms(duals) + TINY), axis=1)
    end, axis = np.unravel_index(distances.argmin(), distances.shape)
    inward = (1 - 2 * end) * units(duals[:, axis]) if distances.min() <= geometry.reach else None
    normals = units(np.cross(tangents[:, 0], tangents[:, 1]))
    return Side(int(sites.patch[0, side]), normals, inward)


def continuation(geometry: Geometry, junction: Junction) -> int:
    """1 if its patches continue each other, -1 if they do so with opposite normals, and else 0."""
    first, second = (side_of(geometry, junction, side) for side in range(2))
    if first.inward is None or second.inward is None:
        return 0
    if np.median(dots(first.inward, second.inward)) > -_LEAST_COSINE:
        return 0
    return int(np.sign(np.median(dots(first.normals, second.normals))))


class Sheets(NamedTuple):
    """Those that some junctions make.

    Attributes:
        of_patch: The number of each patch's sheet.
        signs: The factor on each patch's normal that gives its sheet's.
        seams: The junctions at which one patch continues another.
    """

    of_patch: Ints
    signs: Floats
    seams: Sequence[Junction]

    def patches(self, sheet: int) -> tuple[int, ...]:
        """Those of one sheet."""
        return tuple(np.flatnonzero(self.of_patch == sheet).tolist())


def sheets_of(geometry: Geometry, junctions: Sequence[Junction]) -> Sheets:
    """The sheets that some of a geometry's junctions hold together."""
    signed = [(junction, continuation(geometry, junction)) for junction in junctions]
    seams = [(junction, sign) for junction, sign in signed if sign]
    count = len(geometry)
    # Each patch stands twice, once for each of its surfaces. A seam joins like ones.
    pairs = [
        (junction.patches[0] + top * count, junction.patches[1] + (top == (sign > 0)) * count)
        for junction, sign in seams
        for top in (True, False)
    ]
    ends = np.array(pairs, int).reshape(-1, 2).T
    graph = sparse.coo_matrix((np.ones(len(pairs)), tuple(ends)), shape=(2 * count, 2 * count))
    bottoms, tops = connected_components(graph, directed=False)[1].reshape(2, count)
    of_patch = np.unique(np.minimum(bottoms, tops), return_inverse=True)[1]
    return Sheets(of_patch, np.where(bottoms <= tops, 1.0, -1.0), [seam for seam, _ in seams])
