"""What the variables on the control points of a free-form deformation (FFD) block share.

Control points that are aligned share one variable. The matrix `members` has a one where a control
point (row) belongs to a variable (column), and a variable's leader is the first of its points.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from goldfish.analysis.sampling import lagrange_sites
from goldfish.analysis.shell import Shell
from goldfish.design.variables.base import nodal_areas
from goldfish.design.variables.block import FFDBlock
from goldfish.errors import ModelError
from goldfish.geometry.patches.faces import kept_selection
from goldfish.geometry.patches.geometry import Geometry
from goldfish.values import Floats, Ints, axes, show

_ALWAYS_ALLOWED = 5000
"""Free points of a block. Large studies in the literature have about a thousand."""
_MOST_ENTRIES = 4e9
"""That of a cubic block on the largest mesh that `Geometry.refine` makes."""
_NODES_PER_POINT = 9
"""The Lagrange nodes of a cubic patch for each of its control points."""


def check_common(variable: Any) -> None:
    """Check the block and the alignment of a variable, and freeze its choice of patches."""
    if not isinstance(variable.block, FFDBlock):
        raise ModelError(
            f"{type(variable).__name__} needs a block from FFDBlock.around(geometry, elements, "
            f"degree), but got {variable.block!r:.60}."
        )
    axes(variable.align, "align")
    object.__setattr__(variable, "patches", kept_selection(variable.patches))


def check_size(variable: Any, geometry: Geometry, patches: Sequence[int], points: int) -> None:
    """Refuse a block that is absurdly fine for its patches, before any memory goes into it."""
    name = type(variable).__name__
    own = len(geometry.nodes(patches))
    if points > max(own, _ALWAYS_ALLOWED):
        raise ModelError(
            f"{name} would vary {points:,} points of its block, but its patches have only {own:,} "
            f"control points to follow them; beyond {_ALWAYS_ALLOWED:,}, that is the limit. Give "
            "the block fewer elements, or align it."
        )
    entries = own * _NODES_PER_POINT * np.prod(np.add(variable.block.degree, 1))
    if entries > _MOST_ENTRIES:
        raise ModelError(
            f"The basis of {name}'s block would have {entries:.2g} entries on this mesh, and the "
            f"limit is {_MOST_ENTRIES:.0e}. Give the block a lower degree."
        )


def point_index(block: FFDBlock, flat: int) -> tuple[int, ...]:
    """A control point's indices along x, y and z."""
    return tuple(int(k) for k in np.unravel_index(flat, block.shape))


def node_positions(geometry: Geometry, patches: Sequence[int]) -> Floats:
    """The positions ``(n, 3)`` of the Lagrange nodes of some patches."""
    return lagrange_sites(geometry, patches).positions(geometry.atlas)


def embedded(block: FFDBlock, shell: Shell) -> Shell:
    """The shape that lies in a block: the perfect one, on which any imperfection then rides.

    A block that was put round the imperfect shape may hold only that.
    """
    if shell.deviation is None:
        return shell

    def count_outside(own: Shell) -> int:
        positions = node_positions(own.geometry, own.geometry.indices(None))
        return int((block.outside(positions) > own.geometry.reach).sum())

    return min(shell.perfect, shell, key=count_outside)


def aligned_groups(
    block: FFDBlock, align: str, pinned: np.ndarray
) -> tuple[sparse.csr_matrix, Ints]:
    """Which control points (rows) each variable (column) moves, and the first of each."""
    aligned = axes(align, "align")
    numbers = np.arange(pinned.size).reshape(block.shape)
    first = np.broadcast_to(numbers.min(axis=aligned, keepdims=True), block.shape)
    free = np.broadcast_to(~pinned.any(axis=aligned, keepdims=True), block.shape)
    leaders, columns = np.unique(first[free], return_inverse=True)
    entries = (np.ones(len(columns)), (numbers[free], columns))
    return sparse.csr_matrix(entries, shape=(pinned.size, len(leaders))), leaders


def influence_of(
    shell: Shell, block: FFDBlock, patches: Sequence[int], members: sparse.csr_matrix
) -> Floats:
    """About how much of the patches' area each variable controls."""
    nodes = shell.geometry.nodes(patches)
    places = shell.geometry.atlas.points[nodes].clip(*block.bounds)
    return np.asarray(nodal_areas(shell)[nodes] @ block.basis(places) @ members)


def check_inside(block: FFDBlock, geometry: Geometry, patches: Sequence[int], remedy: str) -> None:
    """Refuse patches that reach out of the block."""
    distances = {index: block.outside(node_positions(geometry, [index])).max() for index in patches}
    outside = [index for index in patches if distances[index] > geometry.reach]
    if outside:
        worst = max(outside, key=distances.__getitem__)
        others = f", and so do {geometry.label(*outside)}" if len(outside) > 1 else ""
        raise ModelError(
            f"Points of {geometry.label(worst)} lie up to {distances[worst]:.4g} outside the "
            f"block, which reaches from {show(block.bounds[0])} to {show(block.bounds[1])}"
            f"{others}. {remedy}"
        )
