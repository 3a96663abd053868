"""Finds patches that a change of shape has folded over."""

import numpy as np

from goldfish.geometry.patches.geometry import Geometry
from goldfish.splines.atlas import interpolate
from goldfish.splines.basis import gauss
from goldfish.values import Floats

_LEAST_AREA = 1e-3
"""The share of its area that a piece of a patch must keep."""


def folded_patch(geometry: Geometry, points: Floats) -> int | None:
    """The first patch that folds or collapses if the control points are moved to `points`.

    At a fold the normal turns over from one sample to the next, where before it did not.
    """
    for index, patch in enumerate(geometry):
        net = points[geometry.offsets[index] : geometry.offsets[index + 1]]
        if _nets_agree(patch.points, net.reshape(patch.points.shape)):
            continue
        # Gauss points of a high order come close to the edges, but miss collapsed ones.
        u, v = (gauss(breaks, max(patch.degree) + 2)[0].ravel() for breaks in patch.breaks)
        uv = np.stack(np.meshgrid(u, v, indexing="ij"), axis=-1)
        jets = (
            interpolate(geometry.atlas, x, index, uv, 3) for x in (geometry.atlas.points, points)
        )
        old, new = (np.cross(jet[:, 1], jet[:, 2]).reshape(len(u), len(v), 3) for jet in jets)
        if (_dot(new, new) < _LEAST_AREA**2 * _dot(old, old)).any():
            return index
        for a, b in ((old, new), (old.swapaxes(0, 1), new.swapaxes(0, 1))):
            smooth = _dot(a[1:], a[:-1]) > 0.5 * np.sqrt(_dot(a[1:], a[1:]) * _dot(a[:-1], a[:-1]))
            if (smooth & (_dot(b[1:], b[:-1]) <= 0)).any():
                return index
    return None


def _nets_agree(old: Floats, new: Floats) -> bool:
    """A quick test: no leg of the control net has changed by over a fifth of the mesh's width."""
    legs = [np.diff(old, axis=0)[:, 1:], np.diff(old, axis=1)[1:]]
    cross = np.cross(legs[0], legs[1])
    for axis in range(2):
        change = np.diff(new - old, axis=axis).swapaxes(0, axis)
        size = np.sqrt(_dot(change, change))
        size = np.maximum(size[:, 1:], size[:, :-1]).swapaxes(0, axis)
        if (25 * size**2 * _dot(legs[1 - axis], legs[1 - axis]) > _dot(cross, cross)).any():
            return False
    return True


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("...c,...c", a, b)
