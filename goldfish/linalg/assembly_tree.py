"""The symbolic factorization: which control points are eliminated together, and in what tree.

The terms are those of Liu, "The multifrontal method for sparse matrix solution: theory and
practice", SIAM Review, 1992.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from goldfish.values import Ints

NO_PARENT = -1
"""The parent of a root. There is one root for each connected part of the graph."""

_SMALL_FRONT = 8
"""A child always joins its parent if both have no more pivots than this together. Fronts so small
are too narrow for the vector instructions, and cost more to assemble than to factorize."""

_ZERO_SHARE = 0.08
"""Larger fronts are joined while the zeros that this stores are at most this share of their panel.
Each union saves the passing of an update, and pays by arithmetic on those zeros."""


class AssemblyTree(NamedTuple):
    """The fronts in postorder: each subtree is a range of fronts that ends with its root.

    Attributes:
        pivots: The columns that each front eliminates.
        borders: The later columns that it updates, in no order.
        parents: The front `(fronts,)` that takes its update, or `NO_PARENT`.
    """

    pivots: list[list[int]]
    borders: list[Ints]
    parents: Ints


@dataclass(slots=True)
class _Front:
    pivots: list[int]
    border: set[int]
    parent: int = NO_PARENT
    zeros: int = 0


def assembly_tree(upper: sparse.csr_matrix) -> AssemblyTree:
    """The tree of a symmetric pattern, given by its strict upper triangle in elimination order."""
    fronts = _supernodes(upper)
    _amalgamate(fronts)
    return _in_postorder(fronts)


def _supernodes(upper: sparse.csr_matrix) -> list[_Front]:
    """The fundamental supernodes: chains of columns of the factor that have one pattern.

    A column's pattern is its own in the matrix, with those of its children in the elimination
    tree. Its parent is the first column in that pattern.
    """
    fronts: list[_Front] = []
    children_of: dict[int, list[_Front]] = {}
    starts = upper.indptr.tolist()
    indices = upper.indices.tolist()
    for column in range(len(starts) - 1):
        neighbours = indices[starts[column] : starts[column + 1]]
        children = children_of.pop(column, [])
        if len(children) == 1 and children[0].border.issuperset(neighbours):
            front = children[0]
        else:
            front = _Front([], set(neighbours).union(*(child.border for child in children)))
            for child in children:
                child.parent = len(fronts)
            fronts.append(front)
        front.pivots.append(column)
        front.border.discard(column)
        if front.border:
            # Mostly the next column is the first, which spares the search.
            parent_column = column + 1 if column + 1 in front.border else min(front.border)
            children_of.setdefault(parent_column, []).append(front)
    return fronts


def _amalgamate(fronts: list[_Front]) -> None:
    """Let parents take in children where few zeros are stored for it; those keep no pivots.

    These are the relaxed supernodes of Ashcraft and Grimes, ACM Trans. Math. Softw., 1989.
    """
    for child in fronts:
        if child.parent == NO_PARENT:
            continue
        parent = fronts[child.parent]
        pivot_count = len(child.pivots) + len(parent.pivots)
        new_rows = len(parent.pivots) + len(parent.border) - len(child.border)
        zeros = child.zeros + parent.zeros + len(child.pivots) * new_rows
        mean_height = pivot_count / 2 + len(parent.border)
        if pivot_count <= _SMALL_FRONT or zeros <= _ZERO_SHARE * pivot_count * mean_height:
            parent.pivots = child.pivots + parent.pivots
            parent.zeros = zeros
            child.pivots = []

    # The children of an emptied front pass to the one that took it in.
    for child in reversed(fronts):
        if child.parent != NO_PARENT and not fronts[child.parent].pivots:
            child.parent = fronts[child.parent].parent


def _in_postorder(fronts: list[_Front]) -> AssemblyTree:
    """The fronts that have pivots, numbered anew."""
    children: dict[int, list[int]] = {}
    for number, front in enumerate(fronts):
        if front.pivots:
            children.setdefault(front.parent, []).append(number)

    preorder = []
    stack = children[NO_PARENT]
    while stack:
        number = stack.pop()
        preorder.append(number)
        stack += children.get(number, [])
    postorder = preorder[::-1]

    new_number = {old: new for new, old in enumerate(postorder)}
    new_number[NO_PARENT] = NO_PARENT
    kept = [fronts[number] for number in postorder]
    return AssemblyTree(
        pivots=[front.pivots for front in kept],
        borders=[np.fromiter(front.border, np.int64) for front in kept],
        parents=np.array([new_number[front.parent] for front in kept]),
    )
