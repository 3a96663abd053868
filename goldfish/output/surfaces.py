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


class Surfaces:
    """The points at which a geometry is shown.

    Attributes:
        sites: Where to evaluate a field for its colours.
        shifts: How far each patch is moved in an exploded view.
    """

    def __init__(self, geometry: Geometry, explode: float = 0.0) -> None:
        grids = display_grids(geometry)
        self.geometry, self._outlines = geometry, outlines(geometry, grids)
        self.sites, self._cells = grid_mesh(grids)
        self._faces = np.array([piece.face for piece in geometry.pieces])
        self.shifts = np.zeros((len(geometry), 3))
        if amount := number(explode, "explode"):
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
    count, faces = len(geometry.faces), [piece.face for piece in geometry.pieces]
    areas, centres, normals = np.zeros(count), *np.zeros((2, count, 3))
    grid = np.linspace(0.1, 0.9, 5)
    for face, patch in zip(faces, geometry, strict=True):
        jet = patch.jet(grid[:, None], grid, rows=3)
        areas[face] += patch.area
        centres[face] += patch.area * patch.centre
        normals[face] += np.cross(jet[..., 1, :], jet[..., 2, :]).mean(axis=(0, 1))
    centres, normals = (v / areas.clip(min=1e-300)[:, None] for v in (centres, normals))
    votes, lengths = np.zeros((2, count))
    for junction in geometry.face_junctions:
        a, b = (faces[index] for index in junction.patches)
        away = (centres[a] - centres[b]) / (np.linalg.norm(centres[a] - centres[b]) or 1.0)
        for face, height in ((a, away @ normals[a]), (b, -away @ normals[b])):
            votes[face] += junction.length * np.clip(20 * height, -1, 1)
            lengths[face] += junction.length
    sides = np.sign(votes) * (abs(votes) > lengths / 4)
    width, middle = np.sqrt(np.average(areas, weights=areas)), areas @ centres / areas.sum()
    return 1.3 * width * sides[:, None] * normals + 0.1 * (centres - middle)
