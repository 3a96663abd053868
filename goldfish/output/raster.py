"""Turns surfaces into pixels, with a depth for each.

Matplotlib's own 3D axes sort whole cells by depth, so ribs and junctions would show through skins.
"""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgba_array

from goldfish.output.scene import COLOUR_MAP, FACE_COLOURS, Scene
from goldfish.runtime.jit import jit
from goldfish.values import Floats, Ints

_PIXELS = 1800
_LIGHT = np.array([-0.25, 0.6, 0.76])


@jit()
def _fill(points: Floats, triangles: Ints, nearest: Ints, depth: Floats, shares: Floats) -> None:
    """For each pixel: the nearest triangle, its depth there, and the shares of two corners."""
    for k in range(len(triangles)):
        a, b, c = points[triangles[k, 0]], points[triangles[k, 1]], points[triangles[k, 2]]
        area = (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1])
        if abs(area) < 1e-9:
            continue
        for y in range(int(min(a[1], b[1], c[1])), int(max(a[1], b[1], c[1])) + 1):
            for x in range(int(min(a[0], b[0], c[0])), int(max(a[0], b[0], c[0])) + 1):
                s = ((x - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (y - a[1])) / area
                t = ((b[0] - a[0]) * (y - a[1]) - (x - a[0]) * (b[1] - a[1])) / area
                z = a[2] + s * (b[2] - a[2]) + t * (c[2] - a[2])
                if min(s, t, 1 - s - t) >= -1e-9 and z > depth[y, x]:
                    nearest[y, x], depth[y, x], shares[y, x, 0], shares[y, x, 1] = k, z, s, t


class Raster:
    """A scene's surfaces as seen along the last row of `frame`.

    Attributes:
        image: Red, green, blue and opacity, from the bottom row up.
        extent: Its left, right, bottom and top in the frame's coordinates.
        pixel: The side of a pixel.
    """

    def __init__(self, scene: Scene, frame: Floats) -> None:
        seen, triangles = scene.points @ frame.T, scene.triangles
        low, high = (seen.min(axis=0), seen.max(axis=0)) if len(seen) else scene.bounds
        self.pixel = float(np.linalg.norm(np.ptp(scene.bounds, axis=0))) / _PIXELS
        self._corner = low - 2 * self.pixel
        width, height = ((high - low)[:2] / self.pixel + 5).astype(int)
        left, bottom = self._corner[:2] - self.pixel / 2
        self.extent = (left, left + width * self.pixel, bottom, bottom + height * self.pixel)

        nearest, shares = np.full((height, width), -1), np.zeros((height, width, 2))
        self._depth = np.full((height, width), -np.inf)
        _fill((seen - self._corner) / self.pixel, triangles, nearest, self._depth, shares)
        covered = nearest >= 0
        corners, shares = triangles[nearest[covered]], shares[covered]
        weights = np.column_stack([1 - shares.sum(axis=1), shares])
        light = np.sum(_light(seen, triangles)[corners] * weights, axis=1)
        if scene.values is None:
            colours = to_rgba_array(FACE_COLOURS)[scene.face[corners[:, 0]] % len(FACE_COLOURS)]
        else:
            values = np.sum(scene.values[corners] * weights, axis=1)
            colours = colormaps[COLOUR_MAP](np.interp(values, scene.colour_range, (0, 1)))
        # Shade falsifies a field's colours, so there is little of it on them.
        colours[:, :3] *= 1 - (0.35 if scene.values is None else 0.15) * (1 - light[:, None])
        self.image = np.zeros((height, width, 4), np.uint8)
        self.image[covered] = 255 * colours

    def shows(self, seen: Floats) -> np.ndarray:
        """Whether no surface hides points that are given in the frame's coordinates."""
        x, y, z = np.nan_to_num((seen - self._corner) / self.pixel).T
        height, width = self._depth.shape
        near = [
            self._depth[
                np.rint(y + j).astype(int).clip(0, height - 1),
                np.rint(x + i).astype(int).clip(0, width - 1),
            ]
            for i in (-1, 1)
            for j in (-1, 1)
        ]
        return z + 3 >= np.min(near, axis=0)


def _light(points: Floats, triangles: Ints) -> Floats:
    """How squarely the light meets the surface at each point, on either side."""
    a, b, c = points[triangles.T]
    normals = np.zeros_like(points)
    np.add.at(normals, triangles, np.cross(b - a, c - a)[:, None])
    return abs(normals @ _LIGHT) / (np.linalg.norm(normals, axis=1) + 1e-300)
