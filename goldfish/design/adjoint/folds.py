"""Finds patches that a change of shape has folded over."""

import numpy as np

from goldfish.geometry.patches.geometry import Geometry
from goldfish.splines.atlas import interpolate
from goldfish.splines.basis import gauss
from goldfish.values import Floats

_LEAST_AREA = 1e-3
"""The share of its area that a piece of a patch must keep, or else it counts as collapsed."""

_SMOOTH_COSINE = 0.5
"""Normals of neighbouring samples that are over 60° apart mark a crease, which is no fold."""

_SMALL_CHANGE = 5
"""A patch is not sampled if no leg of its net changes by more than its cell's width over this."""


def folded_patch(geometry: Geometry, points: Floats) -> int | None:
    """The first patch that folds or collapses if the control points ``(nodes, 3)`` are `points`."""
    for index, patch in enumerate(geometry):
        net = points[geometry.offsets[index] : geometry.offsets[index + 1]]
        if _nets_agree(patch.points, net.reshape(patch.points.shape)):
            continue
        # Gauss points of a high order come close to the edges, but miss collapsed ones.
        u, v = (gauss(breaks, max(patch.degree) + 2)[0].ravel() for breaks in patch.breaks)
        uv = np.stack(np.meshgrid(u, v, indexing="ij"), axis=-1)
        old = _normals(geometry, geometry.atlas.points, index, uv)
        new = _normals(geometry, points, index, uv)
        if (_dot(new, new) < _LEAST_AREA**2 * _dot(old, old)).any():
            return index
        if _turns_over(old, new) or _turns_over(old.swapaxes(0, 1), new.swapaxes(0, 1)):
            return index
    return None


def _normals(geometry: Geometry, points: Floats, index: int, uv: Floats) -> Floats:
    """The normals a₁ x a₂ on a grid ``(nu, nv, 2)``, as long as the area element."""
    jet = interpolate(geometry.atlas, points, index, uv, 3)
    return np.cross(jet[:, 1], jet[:, 2]).reshape(*uv.shape[:2], 3)


def _turns_over(old: Floats, new: Floats) -> bool:
    """Whether the normal reverses from one row of samples to the next, where before it did not."""
    lengths = np.sqrt(_dot(old[1:], old[1:]) * _dot(old[:-1], old[:-1]))
    was_smooth = _dot(old[1:], old[:-1]) > _SMOOTH_COSINE * lengths
    reverses = _dot(new[1:], new[:-1]) <= 0
    return bool((was_smooth & reverses).any())


def _nets_agree(old: Floats, new: Floats) -> bool:
    """A quick test: no leg of the control net has changed much, beside the width of its cell."""
    legs = [np.diff(old, axis=0)[:, 1:], np.diff(old, axis=1)[1:]]
    cross = np.cross(legs[0], legs[1])
    for axis in range(2):
        change = np.diff(new - old, axis=axis).swapaxes(0, axis)
        by_leg = np.sqrt(_dot(change, change))
        by_cell = np.maximum(by_leg[:, 1:], by_leg[:, :-1]).swapaxes(0, axis)
        # The width is the cell's area over the length of its other leg. Both sides are squared.
        other = legs[1 - axis]
        if (_SMALL_CHANGE**2 * by_cell**2 * _dot(other, other) > _dot(cross, cross)).any():
            return False
    return True


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("...c,...c", a, b)
