"""The rigid motions of a part of a structure, and how a message names them.

A rigid motion is six numbers: a translation, and a rotation about the part's centre times its size.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from goldfish.geometry.patches.geometry import Geometry
from goldfish.values import Floats, show

_NEGLIGIBLE = 1e-4
"""A unit motion that rotates by less has no axis worth naming: it lies 1e4 sizes away."""
_MOST_DIGITS = 9
"""Of a point on an axis, over the part's size. Further ones would show round-off."""
_TIE_DIGITS = 6
"""Axes that lie equally near a space to so many digits go in the order x, y, z."""


@dataclass(frozen=True)
class Part:
    """Patches that are joined to each other, at one design."""

    patches: tuple[int, ...]
    centre: Floats
    size: float

    @staticmethod
    def of(patches: Sequence[int], points: Floats) -> "Part":
        """The part of some patches that have these control points."""
        low = points.min(axis=0)
        high = points.max(axis=0)
        return Part(tuple(patches), (low + high) / 2, float(np.linalg.norm(high - low)))

    def motions(self, points: Floats) -> Floats:
        """The displacements ``(points, 3, 6)`` of the six unit motions."""
        arms = (points - self.centre) / self.size
        rotations = np.stack([np.cross(axis, arms) for axis in np.eye(3)], axis=-1)
        return np.concatenate([np.broadcast_to(np.eye(3), rotations.shape), rotations], axis=-1)

    def displacements(self, geometry: Geometry, points: Floats) -> Floats:
        """Those motions of this part alone, as coefficients ``(nodes, 3, 6)``."""
        nodes = geometry.nodes(self.patches)
        motions = np.zeros((*points.shape, 6))
        motions[nodes] = self.motions(points[nodes])
        return motions


def in_words(part: Part, basis: Floats, *, negligible: float = _NEGLIGIBLE) -> str:
    """The motions in an orthonormal basis ``(6, n)``; one that turns by less is a slide."""
    if basis.shape[1] == 6:
        return "slide and turn in every direction, held by nothing"
    translations = basis[:3]
    rotations = basis[3:]
    # The null space of the rotations holds the slides, and the rest of the basis turns.
    _, singular_values, vectors = np.linalg.svd(rotations)
    rank = int((singular_values > negligible).sum())
    slides = _axes_first(translations @ vectors[rank:].T)
    words = [f"slide along {_direction(slide, negligible)}" for slide in slides]
    digits = int(np.clip(-2 * np.log10(negligible) + 1, 0, _MOST_DIGITS))
    for axis in _axes_first(rotations @ vectors[:rank].T / singular_values[:rank]):
        # A unit rotation that moves the centre by `shift` has its axis at axis × shift from it.
        shift = translations @ np.linalg.lstsq(rotations, axis, rcond=_NEGLIGIBLE)[0]
        through = np.round(part.centre / part.size + np.cross(axis, shift), digits) * part.size
        along = _direction(axis, negligible)
        words.append(f"turn about the axis along {along} through {show(through)}")
    return " and ".join(words)


def _axes_first(basis: Floats) -> list[Floats]:
    """Unit vectors that span the same space as the columns, as near to the axes as can be."""
    projector = basis @ basis.T
    result = []
    for _ in range(basis.shape[1]):
        column = projector[:, np.round(projector.diagonal(), _TIE_DIGITS).argmax()]
        result.append(column / np.linalg.norm(column))
        projector = projector - np.outer(result[-1], result[-1])
    return result


def _direction(vector: Floats, negligible: float) -> str:
    """The name of the axis along which a unit vector lies, or else its components."""
    axis = int(abs(vector).argmax())
    return "xyz"[axis] if abs(vector[axis]) > 1 - negligible**2 else show(vector)
