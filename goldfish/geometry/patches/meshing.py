"""Refines the pieces of a geometry: splits them at creases, and divides them into elements."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, product
from typing import Any, TypeAlias

import numpy as np

from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import INNER, Piece
from goldfish.geometry.patches.hairlines import mean_width, net_length
from goldfish.splines.patch import Patch
from goldfish.splines.refinement import Target, creases, largest_kinks, refine_patch
from goldfish.values import Floats, counts, positive

Elements: TypeAlias = int | Sequence[int] | Sequence[Sequence[int]] | None

MOST_UNKNOWNS = 20_000_000
"""A larger mesh comes from a mistake in the size or the unit: its factors would fit no memory."""
_LEAST_AREA = 1e-7
"""Of a patch. A smaller part lies between doubled control rows, and is dropped."""
MOST_ELEMENTS = 5000
"""Along one side of a patch. Its refinement is a dense matrix, which then has 200 MB."""
MOST_DEGREE = 20
"""The work on an element grows with the sixth power of the degree. Analyses seldom go above 6."""


def targets(
    faces: int, degree: Any, size: float | None, elements: Any, *, always_fit: bool
) -> list[list[Target]]:
    """For each face, what is wanted along u and along v, as yet without a tolerance."""
    degrees = counts(degree, 2, "The degree of a shell", least=2, most=MOST_DEGREE)
    if size is not None and elements is not None:
        raise ModelError("Give either size or elements, not both.")
    size = None if size is None else positive(size, "The element size")
    is_list = isinstance(elements, Sequence) and len(elements) == faces
    is_per_face = is_list and all(map(np.ndim, elements))
    result = []
    for mesh in elements if is_per_face else [elements] * faces:
        parts = (None, None) if mesh is None else counts(mesh, 2, "The number of elements")
        result.append(
            [Target(p, size, n, None, always_fit) for p, n in zip(degrees, parts, strict=True)]
        )
    return result


def narrowed(patch: Patch, wanted: list[Target], across: Any) -> list[Target]:
    """The targets with a size so small that `across` elements span the patch's mean width."""
    across = counts(across, 1, "min_elements")[0]
    size = wanted[0].size
    if across == 1:
        return wanted
    if size is None:
        raise ModelError("min_elements is a limit on size. Give a size too, or elements alone.")
    narrow = min(size, mean_width(patch) / across) or size  # a patch without area keeps the size
    return [replace(target, size=narrow) for target in wanted]


def check_size(pieces: Sequence[Piece], wanted: Sequence[Sequence[Target]], size: float) -> None:
    """Refuse a mesh that no machine of today could solve, before any of it is made."""
    unknowns, longest = 0.0, 0.0
    for piece, own in zip(pieces, wanted, strict=True):
        net = []
        for axis, target in enumerate(own):
            along = net_length(piece.patch, axis) / target.size if target.size else target.count
            net.append((along or 1) + target.degree)
        unknowns += 3.0 * net[0] * net[1]
        longest = max(longest, net[0] - own[0].degree, net[1] - own[1].degree)
    if unknowns > MOST_UNKNOWNS:
        raise ModelError(
            f"This mesh would have {unknowns:.2g} unknowns, and the limit is {MOST_UNKNOWNS:.0e}. "
            f"Give larger or fewer elements, or check the model's unit: it is {size:.4g} across."
        )
    if longest > MOST_ELEMENTS:
        raise ModelError(
            f"This mesh would have {longest:.3g} elements along one patch, and the limit is "
            f"{MOST_ELEMENTS}. Give larger or fewer elements, or cut the patch with Patch.split."
        )


def split_at_creases(piece: Piece, least: float) -> Iterator[Piece]:
    """The smooth parts of a piece, less those without area. None is narrower than `least`."""
    return _split(piece, creases(piece.patch, 0, least), creases(piece.patch, 1, least))


def _split(piece: Piece, u: Floats, v: Floats) -> Iterator[Piece]:
    if not len(u) and not len(v):
        yield piece
        return
    for box in product(pairwise([0.0, *u, 1.0]), pairwise([0.0, *v, 1.0])):
        part = piece.patch.part(*box)
        if part.area > _LEAST_AREA * piece.patch.area:
            ends = zip(piece.sides, (*box[0], *box[1]), strict=True)
            sides = tuple(side if value in (0, 1) else INNER for side, value in ends)
            yield piece._replace(patch=part, sides=sides)


def refined(
    piece: Piece, wanted: Sequence[Target], *, split: bool
) -> Iterator[tuple[Piece, float]]:
    """A piece with the wanted elements, and the larger error of its fits along u and along v.

    With `split`, it is cut at its largest kinks for as long as a fit misses its tolerance.
    """
    patch, errors = refine_patch(piece.patch, (wanted[0], wanted[1]))
    cuts: list[Floats] = [np.zeros(0), np.zeros(0)]
    for axis, target in enumerate(wanted):
        if split and errors[axis] > (target.tolerance or np.inf):
            cuts[axis] = largest_kinks(piece.patch, axis)
    if not len(cuts[0]) and not len(cuts[1]):
        yield piece.with_patch(patch, sum(errors)), max(errors)
        return
    for part in _split(piece, cuts[0], cuts[1]):
        yield from refined(part, wanted, split=split)
