"""Refines the pieces of a geometry: splits them at creases, and divides them into elements."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from goldfish.errors import ModelError
from goldfish.geometry.faces import INNER, Piece
from goldfish.splines.patch import Patch
from goldfish.splines.refinement import Target, creases, refine_patch
from goldfish.values import counts, positive

Elements: TypeAlias = int | Sequence[int] | Sequence[Sequence[int]] | None

MOST_UNKNOWNS = 20_000_000


def targets(
    faces: int, degree: Any, size: float | None, elements: Any, always_fit: bool
) -> list[list[Target]]:
    """For each face, what is wanted along u and along v, as yet without a tolerance."""
    degrees = counts(degree, 2, "The degree of a shell", least=2)
    if size is not None and elements is not None:
        raise ModelError("Give either size or elements, not both.")
    size = None if size is None else positive(size, "The element size")
    each = isinstance(elements, Sequence) and len(elements) == faces and all(map(np.ndim, elements))
    result = []
    for mesh in elements if each else [elements] * faces:
        parts = (None, None) if mesh is None else counts(mesh, 2, "The number of elements")
        result.append(
            [Target(p, size, n, None, always_fit) for p, n in zip(degrees, parts, strict=True)]
        )
    return result


def narrowed(patch: Patch, wanted: list[Target], across: Any) -> list[Target]:
    """The targets with a size so small that `across` elements span the patch's mean width."""
    across, size = counts(across, 1, "min_elements")[0], wanted[0].size
    if across == 1:
        return wanted
    if size is None:
        raise ModelError("min_elements is a limit on size. Give a size too, or elements alone.")
    width = patch.area / max(_net_length(patch, axis) for axis in range(2))
    return [replace(target, size=min(size, width / across) or size) for target in wanted]


def _net_length(patch: Patch, axis: int) -> float:
    return np.linalg.norm(np.diff(patch.points, axis=axis), axis=2).sum(axis=axis).max()


def check_size(pieces: Sequence[Piece], wanted: Sequence[Sequence[Target]], size: float) -> None:
    """Refuse a mesh that no machine of today could solve, before any of it is made."""
    unknowns = 0.0
    for piece, own in zip(pieces, wanted, strict=True):
        lines = []
        for axis, target in enumerate(own):
            along = _net_length(piece.patch, axis) / target.size if target.size else target.count
            lines.append((along or 1) + target.degree)
        unknowns += 3.0 * lines[0] * lines[1]
    if unknowns > MOST_UNKNOWNS:
        raise ModelError(
            f"This mesh would have {unknowns:.2g} unknowns, and the limit is {MOST_UNKNOWNS:.0e}. "
            f"Give larger or fewer elements, or check the model's unit: it is {size:.4g} across."
        )


def split_at_creases(piece: Piece) -> Iterator[Piece]:
    """The smooth parts of a piece, less those without area."""
    u, v = ([0.0, *creases(piece.patch, axis), 1.0] for axis in range(2))
    if len(u) == len(v) == 2:
        yield piece
        return
    for box in ((a, b) for a in pairwise(u) for b in pairwise(v)):
        part = piece.patch.part(*box)
        if part.area > 1e-7 * piece.patch.area:
            ends = zip(piece.sides, (*box[0], *box[1]), strict=True)
            yield piece._replace(
                patch=part, sides=tuple(s if at in (0, 1) else INNER for s, at in ends)
            )


def refined(piece: Piece, wanted: Sequence[Target]) -> Piece:
    """A smooth piece with the wanted elements."""
    patch, moved = refine_patch(piece.patch, (wanted[0], wanted[1]))
    return piece._replace(patch=patch, slack=piece.slack + moved)
