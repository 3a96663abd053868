"""Finds the defects of a set of faces: specks, slivers, doubles, and normals that disagree."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.spatial import cKDTree

from goldfish.geometry.patches.faces import describe
from goldfish.geometry.patches.geometry import DEFAULT_GAP, Geometry
from goldfish.geometry.patches.hairlines import hairline_width, mean_width
from goldfish.geometry.patches.sewing import to_reverse
from goldfish.values import Floats, listing

_GRID = np.array([1.5, 8.5, 15.5]) / 17
"""Where a face is compared with one that it may double."""


def repaired(geometry: Geometry) -> tuple[Geometry, list[str]]:
    """The geometry without empty, tiny or doubled faces, and with normals that agree; and notes."""
    names = [describe(k, face.name) for k, face in enumerate(geometry.faces)]
    areas = np.array(
        [sum(geometry.patches[i].area for i in face.patches) for face in geometry.faces]
    )
    present = [number for number, face in enumerate(geometry.faces) if face.patches]
    least = 1e-7 * geometry.size
    dropped = {k for k in present if areas[k] <= least * _extents(geometry, k).max()}
    notes = [
        f"Dropped for having no area: faces {listing((names[k] for k in sorted(dropped)), 99)}."
    ] * bool(dropped)
    for twin, first, opposed in _doubles(geometry, areas, dropped):
        if opposed and _parts_two_bodies(geometry, first):
            notes.append(
                f"Kept faces {names[first]} and {names[twin]}, which close two bodies back to back "
                "and so make a double wall. For a single one, leave either out of faces=."
            )
        else:
            dropped.add(twin)
            notes.append(f"Dropped face {names[twin]}, which doubles face {names[first]}.")
    geometry = geometry.derived(piece for piece in geometry.pieces if piece.face not in dropped)
    geometry, more = _without_junk(geometry, names)
    in_closed, in_smooth = to_reverse(geometry)
    for turned, others in (
        (in_closed, "their closed body"),
        (in_smooth, "their smooth neighbours"),
    ):
        if turned:
            faces = sorted({geometry.pieces[i].face for i in turned})
            named = listing((names[k] for k in faces), 99)
            more.append(f"Reversed to agree with {others}: the normals of faces {named}.")
    turned = in_closed | in_smooth
    pieces = [
        p.flipped()._replace(is_reversed=True) if i in turned else p
        for i, p in enumerate(geometry.pieces)
    ]
    return geometry.derived(pieces), notes + more


def _extents(geometry: Geometry, face: int) -> Floats:
    """The sides of the box around a face's control points."""
    return np.ptp(geometry.atlas.points[geometry.nodes(geometry.faces[face].patches)], axis=0)


def _without_junk(geometry: Geometry, names: Sequence[str]) -> tuple[Geometry, list[str]]:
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
        f"Dropped for being {what} {narrow:.3g}: faces {listing((names[k] for k in faces), 99)}."
        for faces, what in ((specks, "specks, smaller than"), (slivers, "slivers, narrower than"))
        if faces
    ]
    return geometry.without(junk, 2 * hairline * bool(slivers)), notes


def _is_loose(geometry: Geometry, face: int) -> bool:
    """Whether no other face runs along a narrow one."""
    for index in geometry.faces[face].patches:
        for point in geometry.patches[index]([0.3, 0.7], [0.3, 0.7]):
            sites = geometry.sites_near(point, 2 * geometry.reach)
            if any(geometry.pieces[site.patch[0, 0]].face != face for site in sites):
                return False
    return True


def _doubles(
    geometry: Geometry, areas: Floats, dropped: set[int]
) -> Iterator[tuple[int, int, bool]]:
    """Each face that lies on an earlier one of its area, that one, and if their normals oppose."""
    reach, grid = min(geometry.tolerance, 1e-4 * geometry.size), _GRID
    centres = [
        sum((geometry.patches[i].centre * geometry.patches[i].area for i in f.patches), np.zeros(3))
        for f in geometry.faces
    ]
    near = cKDTree(np.array(centres) / areas.clip(min=1e-300)[:, None]).query_pairs(
        geometry.tolerance
    )
    for first, twin in sorted(near):
        if {first, twin} & dropped or not (areas[first] and areas[twin]):
            continue
        if abs(areas[first] - areas[twin]) > 2e-3 * areas[first]:
            continue
        patches = [geometry.patches[i] for i in geometry.faces[twin].patches]
        points = np.vstack([patch(grid[:, None], grid).reshape(-1, 3) for patch in patches])
        if all(geometry.nearest(point, first)[1] <= reach for point in points):
            foot = geometry.nearest(patches[0](0.4, 0.4), first)[0]
            normal = geometry.patches[foot.patch[0, 0]].normal(*foot.uv[0, 0])
            yield twin, first, bool(normal @ patches[0].normal(0.4, 0.4) < 0)


def _parts_two_bodies(geometry: Geometry, face: int) -> bool:
    """Whether other surfaces leave a face on both its sides, as two wings do their root caps."""
    index = geometry.faces[face].patches[0]
    patch, partners = (
        geometry.patches[index],
        [j.patches for j in geometry.junctions if index in j.patches],
    )
    heights = [
        (geometry.patches[sum(pair) - index].centre - patch.centre) @ patch.normal(0.4, 0.4)
        for pair in partners
    ]
    return bool(min(heights, default=0) < -geometry.reach and max(heights) > geometry.reach)
