"""Turns surfaces into pixels, with a depth for each.

Matplotlib's own 3D axes sort whole cells by depth, so ribs and junctions would show through skins.
This is the z-buffer method (Catmull, PhD thesis, University of Utah, 1974).
"""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgba_array

from goldfish.output.scene import FACE_COLOURS, Scene
from goldfish.runtime.jit import jit
from goldfish.values import Floats, Ints

_PIXELS = 1800
"""Along a scene's diagonal: more than the widest picture has, so that edges come out smooth."""
_BORDER = 2
"""Empty pixels around the surfaces, so that no triangle reaches outside the image."""
_LIGHT = np.array([-0.25, 0.6, 0.76])
"""The unit vector toward the light in the camera's frame: above the eye, and to its left."""
_SHADE_ON_FACES = 0.35
_SHADE_ON_FIELDS = 0.15
"""The most that shade darkens. It falsifies a field's colours, so there is little of it on them."""
_DEPTH_BIAS = 3
"""In pixels. It keeps a surface from hiding the lines that lie on it."""
_ROUND_OFF = 1e-9
"""Of areas in pixels and of barycentric coordinates. Without it, shared edges would show cracks."""


@jit()
def _fill(points: Floats, triangles: Ints, nearest: Ints, depth: Floats, shares: Floats) -> None:
    """For each pixel: the nearest triangle, its depth there, and two barycentric coordinates.

    `points` are in pixels. The pixel lies at a + s (b - a) + t (c - a); `shares` takes s and t.
    """
    for k in range(len(triangles)):
        a = points[triangles[k, 0]]
        b = points[triangles[k, 1]]
        c = points[triangles[k, 2]]
        area = (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1])
        if abs(area) < _ROUND_OFF:
            continue
        for y in range(int(min(a[1], b[1], c[1])), int(max(a[1], b[1], c[1])) + 1):
            for x in range(int(min(a[0], b[0], c[0])), int(max(a[0], b[0], c[0])) + 1):
                s = ((x - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (y - a[1])) / area
                t = ((b[0] - a[0]) * (y - a[1]) - (x - a[0]) * (b[1] - a[1])) / area
                z = a[2] + s * (b[2] - a[2]) + t * (c[2] - a[2])
                if min(s, t, 1 - s - t) >= -_ROUND_OFF and z > depth[y, x]:
                    nearest[y, x] = k
                    depth[y, x] = z
                    shares[y, x, 0] = s
                    shares[y, x, 1] = t


class Raster:
    """A scene's surfaces as seen along the last row of `frame`.

    Attributes:
        image: Red, green, blue and opacity, from the bottom row up.
        extent: Its left, right, bottom and top in the frame's coordinates.
        pixel: The side of a pixel.
    """

    def __init__(self, scene: Scene, frame: Floats) -> None:
        seen = scene.points @ frame.T
        triangles = scene.triangles
        low, high = (seen.min(axis=0), seen.max(axis=0)) if len(seen) else scene.bounds
        self.pixel = float(np.linalg.norm(np.ptp(scene.bounds, axis=0))) / _PIXELS
        self._corner = low - _BORDER * self.pixel
        width, height = ((high - low)[:2] / self.pixel + (2 * _BORDER + 1)).astype(int)
        left, bottom = self._corner[:2] - self.pixel / 2
        self.extent = (left, left + width * self.pixel, bottom, bottom + height * self.pixel)

        nearest = np.full((height, width), -1)
        shares = np.zeros((height, width, 2))
        self._depth = np.full((height, width), -np.inf)
        _fill((seen - self._corner) / self.pixel, triangles, nearest, self._depth, shares)
        covered = nearest >= 0
        corners = triangles[nearest[covered]]
        shares = shares[covered]
        weights = np.column_stack([1 - shares.sum(axis=1), shares])
        light = np.sum(_light(seen, triangles)[corners] * weights, axis=1)
        colours = _colours(scene, corners, weights)
        shade = _SHADE_ON_FACES if scene.values is None else _SHADE_ON_FIELDS
        colours[:, :3] *= 1 - shade * (1 - light[:, None])
        self.image = np.zeros((height, width, 4), np.uint8)
        self.image[covered] = 255 * colours

    def shows(self, seen: Floats) -> np.ndarray:
        """Whether no surface hides points that are given in the frame's coordinates."""
        x, y, z = np.nan_to_num((seen - self._corner) / self.pixel).T
        height, width = self._depth.shape
        # On a slope, the pixel itself may lie before the point; one of its neighbours does not.
        rows = [np.rint(y + step).astype(int).clip(0, height - 1) for step in (-1, 1)]
        columns = [np.rint(x + step).astype(int).clip(0, width - 1) for step in (-1, 1)]
        around = [self._depth[row, column] for row in rows for column in columns]
        return z + _DEPTH_BIAS >= np.min(around, axis=0)


def _colours(scene: Scene, corners: Ints, weights: Floats) -> Floats:
    """The unshaded colours ``(pixels, 4)``, from each pixel's corners and barycentric weights."""
    if scene.values is None:
        return to_rgba_array(FACE_COLOURS)[scene.face[corners[:, 0]] % len(FACE_COLOURS)]
    values = np.sum(scene.values[corners] * weights, axis=1)
    colours = np.zeros((len(values), 4))
    if scene.has_colour_bar:
        colours = colormaps[scene.colour_map](np.interp(values, scene.colour_range, (0, 1)))
    for _, colour, is_own in scene.plain_parts:
        colours[is_own[corners[:, 0]]] = to_rgba_array(colour)
    return colours


def _light(points: Floats, triangles: Ints) -> Floats:
    """How squarely the light meets the surface at each point, on either side."""
    a, b, c = points[triangles.T]
    normals = np.zeros_like(points)
    np.add.at(normals, triangles, np.cross(b - a, c - a)[:, None])
    lengths = np.linalg.norm(normals, axis=1) + np.finfo(float).tiny  # a pole may have no normal
    return abs(normals @ _LIGHT) / lengths
