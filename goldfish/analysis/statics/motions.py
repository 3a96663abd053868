"""The rigid motions of a part of a structure, and how a message names them.

A rigid motion is six numbers: a translation, and a rotation about the part's centre times its size.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from goldfish.geometry.patches.geometry import Geometry
from goldfish.values import Floats, show


@dataclass(frozen=True)
class Part:
    """Patches that are joined to each other, at one design."""

    patches: tuple[int, ...]
    centre: Floats
    size: float

    @staticmethod
    def of(patches: Sequence[int], points: Floats) -> "Part":
        """The part of some patches that have these control points."""
        low, high = points.min(axis=0), points.max(axis=0)
        return Part(tuple(patches), (low + high) / 2, float(np.linalg.norm(high - low)))

    def motions(self, points: Floats) -> Floats:
        """The displacements ``(points, 3, 6)`` of the six unit motions."""
        arms = (points - self.centre) / self.size
        turns = np.stack([np.cross(axis, arms) for axis in np.eye(3)], axis=-1)
        return np.concatenate([np.broadcast_to(np.eye(3), turns.shape), turns], axis=-1)

    def displacements(self, geometry: Geometry, points: Floats) -> Floats:
        """Those motions of this part alone, as coefficients ``(nodes, 3, 6)``."""
        nodes, motions = geometry.nodes(self.patches), np.zeros((*points.shape, 6))
        motions[nodes] = self.motions(points[nodes])
        return motions


def in_words(part: Part, basis: Floats, negligible: float = 1e-4) -> str:
    """The motions in an orthonormal basis ``(6, n)``; one that turns by less is a slide."""
    if basis.shape[1] == 6:
        return "slide and turn in every direction, held by nothing"
    _, sizes, vectors = np.linalg.svd(basis[3:])
    turning = int((sizes > negligible).sum())
    slides = _axes_first(basis[:3] @ vectors[turning:].T)
    words = [f"slide along {_direction(slide, negligible)}" for slide in slides]
    digits = int(np.clip(-2 * np.log10(negligible) + 1, 0, 9))
    for axis in _axes_first(basis[3:] @ vectors[:turning].T / sizes[:turning]):
        shift = basis[:3] @ np.linalg.lstsq(basis[3:], axis, rcond=1e-4)[0]
        through = np.round(part.centre / part.size + np.cross(axis, shift), digits) * part.size
        along = _direction(axis, negligible)
        words.append(f"turn about the axis along {along} through {show(through)}")
    return " and ".join(words)


def _axes_first(basis: Floats) -> list[Floats]:
    """Unit vectors that span the same space as the columns, as near to the axes as can be."""
    projector, result = basis @ basis.T, []
    for _ in range(basis.shape[1]):
        column = projector[:, np.round(projector.diagonal(), 6).argmax()]
        result.append(column / np.linalg.norm(column))
        projector = projector - np.outer(result[-1], result[-1])
    return result


def _direction(vector: Floats, negligible: float) -> str:
    axis = int(abs(vector).argmax())
    return "xyz"[axis] if abs(vector[axis]) > 1 - negligible**2 else show(vector)
