"""The x axis along which pictures and files give the resultants, all over a geometry.

No one direction lies in every face of a wing, so a face to which it is normal takes another.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from goldfish.analysis.readings import checked_direction
from goldfish.analysis.stress.resultants import LEAST_SINE, normals_at, sines, tangential, unit
from goldfish.geometry.patches.geometry import Geometry
from goldfish.geometry.points.sites import Sites
from goldfish.output.mesh import display_grids, grid_mesh
from goldfish.values import Floats, Ints, counted, listing, show

_NEAR_NORMAL = np.sin(np.radians(5))
"""Nearer to the normal, a slight warp of a face would swing the projection about."""
_BESIDE = 0.01
"""In the parameters: how far away to look for the limit of a projection that vanishes."""
_FLAT = 1e-6
"""If it is no longer than this there, the surface is flat, and the projection has no limit."""
_MOST_NAMED = 3
"""More faces are counted, as a title has no room for their numbers."""


class Axes(NamedTuple):
    """A unit vector ``(points, 3)`` in the surface at each point, and what a title says of them."""

    directions: Floats
    remark: str


def x_axes(geometry: Geometry, sites: Sites, direction: ArrayLike | None) -> Axes:
    """The x axes at some points.

    They are `direction`, or x by default. A face to which that is normal all over takes x or y.
    One to which it is normal only in places keeps it, so that the faces of a tube agree.
    """
    given = [] if direction is None else [checked_direction(direction)]
    candidates = np.array([*given, *np.eye(3)[:2]])
    names = [*(show(np.asarray(direction, float)) for _ in given), "x", "y"]
    face_of = np.array([piece.face for piece in geometry.pieces])
    choices = _choices(geometry, face_of, candidates)
    remarks: list[str] = []
    for choice in np.unique(choices):
        faces = np.unique(face_of[choices == choice]).tolist()
        remarks.append(f"{names[choice]} on {_in_words(faces)}" if remarks else names[choice])
    directions = _projected(geometry, sites, candidates[choices[sites.patch[:, 0]]])
    return Axes(directions, "x axis along " + ", but ".join(remarks))


def _choices(geometry: Geometry, face_of: Ints, candidates: Floats) -> Ints:
    """For each patch: the first candidate that is clear of the normal somewhere on its face."""
    samples, _ = grid_mesh(display_grids(geometry))
    is_clear = sines(candidates[:, None], normals_at(geometry, samples)) > _NEAR_NORMAL
    sample_faces = face_of[samples.patch[:, 0]]
    choices = np.zeros(len(geometry), int)
    for face in np.unique(face_of):
        choices[face_of == face] = is_clear[:, sample_faces == face].any(axis=1).argmax()
    return choices


def _projected(geometry: Geometry, sites: Sites, directions: Floats) -> Floats:
    """Directions projected on the surface. Where one is the normal, the limit from beside it."""
    normals = normals_at(geometry, sites)
    lost = np.flatnonzero(sines(directions, normals) < LEAST_SINE)
    uv = sites.uv[lost]
    beside = Sites(sites.patch[lost], uv + _BESIDE * np.where(uv < 0.5, 1, -1))
    limits = tangential(directions[lost], normals_at(geometry, beside))
    most_tangent = np.eye(3)[abs(normals[lost]).argmin(axis=1)]
    has_limit = np.linalg.norm(limits, axis=1, keepdims=True) > _FLAT
    directions = directions.copy()
    directions[lost] = np.where(has_limit, limits, most_tangent)
    return unit(tangential(directions, normals))


def _in_words(faces: list[int]) -> str:
    if len(faces) > _MOST_NAMED:
        return counted(len(faces), "face")
    return ("face " if len(faces) == 1 else "faces ") + listing(map(str, faces))
