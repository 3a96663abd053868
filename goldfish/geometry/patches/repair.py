"""Finds the defects of a set of faces: specks, slivers, doubles, and normals that disagree."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy.spatial import cKDTree

from goldfish.geometry.patches.faces import describe
from goldfish.geometry.patches.geometry import DEFAULT_GAP, Geometry
from goldfish.geometry.patches.hairlines import hairline_width, mean_width
from goldfish.geometry.patches.sewing import to_reverse
from goldfish.splines.roundoff import SAME_POINT, TINY
from goldfish.values import Floats, listing

_GRID = np.array([1.5, 8.5, 15.5]) / 17
"""Where a face is compared with one that it may double."""
_INSIDE = 0.4, 0.4
"""Where the normal of a patch is taken: away from its edges, and from a seam in its middle."""
_PROBES = [0.3, 0.7]
"""Where a narrow face is probed for a neighbour: away from its ends, which others may touch."""
_DOUBLE_GAP = 1e-4
"""Of the model's size. Faces that are further apart are two sheets, even within the tolerance."""
_DOUBLE_AREA = 2e-3
"""Faces whose areas differ by a larger share are no doubles, and need no projections."""
_MOST_NAMED = 99
"""Faces in one note. It is the only record of what was repaired, so it names many."""


def repaired(geometry: Geometry) -> tuple[Geometry, list[str]]:
    """The geometry without empty, tiny or doubled faces, and with normals that agree; and notes."""
    names = [describe(number, face.name) for number, face in enumerate(geometry.faces)]
    notes = []
    for step in (_without_empty_or_doubled, _without_specks_or_slivers, _with_agreeing_normals):
        geometry, new_notes = step(geometry, names)
        notes += new_notes
    return geometry, notes


def _listed(names: Sequence[str], faces: Iterable[int]) -> str:
    return listing((names[number] for number in sorted(faces)), _MOST_NAMED)


def _without_empty_or_doubled(
    geometry: Geometry, names: Sequence[str]
) -> tuple[Geometry, list[str]]:
    """Without the faces that have no area, and those that lie on an earlier one."""
    areas = np.array([sum(geometry.patches[i].area for i in f.patches) for f in geometry.faces])
    present = [number for number, face in enumerate(geometry.faces) if face.patches]
    least_width = SAME_POINT * geometry.size
    dropped = {k for k in present if areas[k] <= least_width * _extents(geometry, k).max()}
    notes = []
    if dropped:
        notes.append(f"Dropped for having no area: faces {_listed(names, dropped)}.")
    for twin, first, opposed in _doubles(geometry, areas, dropped):
        if opposed and _parts_two_bodies(geometry, first):
            notes.append(
                f"Kept faces {names[first]} and {names[twin]}, which close two bodies back to back "
                "and so make a double wall. For a single one, leave either out of faces=."
            )
        else:
            dropped.add(twin)
            notes.append(f"Dropped face {names[twin]}, which doubles face {names[first]}.")
    return geometry.derived(piece for piece in geometry.pieces if piece.face not in dropped), notes


def _with_agreeing_normals(geometry: Geometry, names: Sequence[str]) -> tuple[Geometry, list[str]]:
    """With the patches reversed that disagree with their closed body or their smooth surface."""
    pieces = list(geometry.pieces)
    notes = []
    reasons = "their closed body", "their smooth neighbours"
    for turned, others in zip(to_reverse(geometry), reasons, strict=True):
        for index in turned:
            pieces[index] = geometry.pieces[index].flipped()._replace(is_reversed=True)
        if turned:
            named = _listed(names, {pieces[index].face for index in turned})
            notes.append(f"Reversed to agree with {others}: the normals of faces {named}.")
    return geometry.derived(pieces), notes


def _extents(geometry: Geometry, face: int) -> Floats:
    """The sides of the box around a face's control points."""
    return np.ptp(geometry.atlas.points[geometry.nodes(geometry.faces[face].patches)], axis=0)


def _without_specks_or_slivers(
    geometry: Geometry, names: Sequence[str]
) -> tuple[Geometry, list[str]]:
    """Without the specks, and without the slivers that are too narrow to analyse or are loose."""
    specks: list[int] = []
    slivers: list[int] = []
    hairline = hairline_width(geometry)
    # Much junk makes the default tolerance small, as that follows the typical face's width.
    tiny = max(geometry.tolerance, hairline)
    narrow = max(geometry.tolerance, DEFAULT_GAP * geometry.size)
    for number, face in enumerate(geometry.faces):
        if not face.patches:
            continue
        width = max(mean_width(geometry.patches[index]) for index in face.patches)
        extent = np.linalg.norm(_extents(geometry, number))
        if extent < tiny or width < hairline or (width < narrow and _is_loose(geometry, number)):
            (specks if extent < narrow else slivers).append(number)
    junk = [index for number in specks + slivers for index in geometry.faces[number].patches]
    if not junk or len(junk) == len(geometry):
        return geometry, []
    notes = [
        f"Dropped for being {what} {narrow:.3g}: faces {_listed(names, faces)}."
        for faces, what in ((specks, "specks, smaller than"), (slivers, "slivers, narrower than"))
        if faces
    ]
    gap = 2 * hairline if slivers else 0.0
    return geometry.without(junk, gap), notes


def _is_loose(geometry: Geometry, face: int) -> bool:
    """Whether no other face runs along a narrow one."""
    for index in geometry.faces[face].patches:
        for point in geometry.patches[index](_PROBES, _PROBES):
            sites = geometry.sites_near(point, 2 * geometry.reach)
            if any(geometry.pieces[site.patch[0, 0]].face != face for site in sites):
                return False
    return True


def _doubles(
    geometry: Geometry, areas: Floats, dropped: set[int]
) -> Iterator[tuple[int, int, bool]]:
    """Each face that lies on an earlier one of its area, that one, and if their normals oppose."""
    reach = min(geometry.tolerance, _DOUBLE_GAP * geometry.size)
    moments = np.zeros((len(geometry.faces), 3))
    for piece in geometry.pieces:
        moments[piece.face] += piece.patch.centre * piece.patch.area
    centres = moments / areas.clip(min=TINY)[:, None]
    near = cKDTree(centres).query_pairs(geometry.tolerance)
    for first, twin in sorted(near):
        if {first, twin} & dropped or not (areas[first] and areas[twin]):
            continue
        if abs(areas[first] - areas[twin]) > _DOUBLE_AREA * areas[first]:
            continue
        patches = [geometry.patches[i] for i in geometry.faces[twin].patches]
        points = np.vstack([patch(_GRID[:, None], _GRID).reshape(-1, 3) for patch in patches])
        if all(geometry.nearest(point, first)[1] <= reach for point in points):
            foot = geometry.nearest(patches[0](*_INSIDE), first)[0]
            normal = geometry.patches[foot.patch[0, 0]].normal(*foot.uv[0, 0])
            yield twin, first, bool(normal @ patches[0].normal(*_INSIDE) < 0)


def _parts_two_bodies(geometry: Geometry, face: int) -> bool:
    """Whether other surfaces leave a face on both its sides, as two wings do their root caps."""
    index = geometry.faces[face].patches[0]
    patch = geometry.patches[index]
    normal = patch.normal(*_INSIDE)
    partners = [sum(j.patches) - index for j in geometry.junctions if index in j.patches]
    heights = [(geometry.patches[other].centre - patch.centre) @ normal for other in partners]
    return bool(min(heights, default=0) < -geometry.reach and max(heights) > geometry.reach)
