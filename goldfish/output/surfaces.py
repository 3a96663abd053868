"""The surfaces of a geometry as a scene, whole or with their faces drawn apart."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from goldfish.geometry.patches.faces import describe
from goldfish.geometry.patches.geometry import Geometry
from goldfish.output.mesh import display_grids, grid_mesh, outlines
from goldfish.output.scene import Lines, Scene
from goldfish.values import Floats, number

_NORMAL_STEP = 1.3
"""How far an exploded face moves along its normal, in widths of a typical face, to open a box."""
_OUTWARD_STEP = 0.1
"""The share of its distance from the middle by which it moves out, to part faces in one plane."""
_FULL_VOTE = 20
"""A neighbour counts fully once the sine of its angle from a face's plane is one over this."""
_MAJORITY = 1 / 4
"""The share of its junctions' length by which one side must win. A rib between skins stays put."""


class Surfaces:
    """The points at which a geometry is shown.

    Attributes:
        sites: Where to evaluate a field for its colours.
        shifts: How far each patch is moved in an exploded view, ``(patches, 3)``.
    """

    def __init__(self, geometry: Geometry, explode: float = 0.0) -> None:
        grids = display_grids(geometry)
        self.geometry = geometry
        self._outlines = outlines(geometry, grids)
        self.sites, self._cells = grid_mesh(grids)
        self._faces = np.array([piece.face for piece in geometry.pieces])
        self.shifts = np.zeros((len(geometry), 3))
        amount = number(explode, "explode")
        if amount:
            self.shifts = amount * _explosion(geometry)[self._faces]

    def scene(
        self, title: str, motion: Floats | float = 0.0, lines: Sequence[Lines] = (), **more: Any
    ) -> Scene:
        """The surfaces, moved by `motion`, with the edges of their faces."""
        patch = self.sites.patch[:, 0]
        points = self.sites.positions(self.geometry.atlas) + self.shifts[patch] + motion
        edges = Lines([points[line] for line in self._outlines], "#333333", width=0.4)
        names = [f"face {describe(k, face.name)}" for k, face in enumerate(self.geometry.faces)]
        scene = Scene(title, points, self._cells, self._faces[patch], names, lines=[edges, *lines])
        return replace(scene, **more)

    def numbers(self) -> list[tuple[str, Floats]]:
        """The number of each face, and a point on it."""
        geometry = self.geometry
        faces = [face.patches for face in geometry.faces if face.patches]
        largest = [max(patches, key=lambda i: geometry.patches[i].area) for patches in faces]
        return [
            (str(self._faces[i]), geometry.patches[i](0.5, 0.5) + self.shifts[i]) for i in largest
        ]


def _explosion(geometry: Geometry) -> Floats:
    """For each face: a step along its normal away from its neighbours, and a little outward.

    A step outward alone would hardly open a slender wing.
    """
    areas, centres, normals = _face_means(geometry)
    sides = _free_sides(geometry, centres, normals)
    width = np.sqrt(np.average(areas, weights=areas))
    middle = areas @ centres / areas.sum()
    return _NORMAL_STEP * width * sides[:, None] * normals + _OUTWARD_STEP * (centres - middle)


def _face_means(geometry: Geometry) -> tuple[Floats, Floats, Floats]:
    """Each face's area, centre and mean normal. That of a closed face is zero."""
    count = len(geometry.faces)
    areas = np.zeros(count)
    centres = np.zeros((count, 3))
    normals = np.zeros((count, 3))
    grid = np.linspace(0.1, 0.9, 5)  # the midpoint rule on five intervals
    for piece, patch in zip(geometry.pieces, geometry, strict=True):
        jet = patch.jet(grid[:, None], grid, rows=3)
        areas[piece.face] += patch.area
        centres[piece.face] += patch.area * patch.centre
        normals[piece.face] += np.cross(jet[..., 1, :], jet[..., 2, :]).mean(axis=(0, 1))
    divisor = areas.clip(min=np.finfo(float).tiny)[:, None]  # a dropped face has no area
    return areas, centres / divisor, normals / divisor


def _free_sides(geometry: Geometry, centres: Floats, normals: Floats) -> Floats:
    """For each face: 1 if its normal points away from its neighbours, -1 if toward them, or 0."""
    votes = np.zeros(len(centres))
    lengths = np.zeros(len(centres))
    for junction in geometry.face_junctions:
        first, second = (geometry.pieces[index].face for index in junction.patches)
        offset = centres[first] - centres[second]
        away = offset / (np.linalg.norm(offset) or 1.0)
        for face, sine in ((first, away @ normals[first]), (second, -away @ normals[second])):
            votes[face] += junction.length * np.clip(_FULL_VOTE * sine, -1, 1)
            lengths[face] += junction.length
    return np.where(abs(votes) > _MAJORITY * lengths, np.sign(votes), 0.0)
