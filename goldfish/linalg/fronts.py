"""The plan of a multifrontal Cholesky factorization, made once from the pattern.

It is made on the graph of the control points, which is nine times smaller than the matrix. A
*front* eliminates some control points, its pivots, and passes an update for the others that it
holds, its border, to its parent. Its *panel* is its columns of the factor. A *place* is a position
in the order of elimination.

The method is that of Duff and Reid, "The multifrontal solution of indefinite sparse symmetric
linear equations", ACM Trans. Math. Softw., 1983.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from goldfish.linalg.assembly_tree import NO_PARENT, assembly_tree
from goldfish.linalg.ordering import Ordering, fill_reducing_order
from goldfish.linalg.schedule import Waves, place_updates, waves_of
from goldfish.values import Ints

FIRST, PIVOTS, BORDER, ROWS, ENTRIES, CHILDREN, PANEL, UPDATE = range(8)
"""The columns of `Plan.table`: the place of a front's first pivot; its counts of control points;
its offsets in `rows`, `entries` and `children`; and those of its panel and update, in numbers."""

_BLOCK_SIZE = 9
"""The numbers that couple two control points, which have three displacements each."""


class Plan(NamedTuple):
    """What the compiled loops need, with the fronts in an order in which children come first.

    Attributes:
        table: A row for each front, and one more that ends the offsets: `(fronts + 1, 8)`.
        order: The control point at each place of the elimination.
        rows: The places of each front's border.
        in_parent: Where each of those stands in the parent's front.
        runs: How many, from each on, follow each other there without a break.
        entries: The matrix's blocks that each front takes, `(blocks, 5)`: the block's number, its
            row and column in the front, and the two control points.
        children: Those of each front.
    """

    table: Ints
    order: Ints
    rows: Ints
    in_parent: Ints
    runs: Ints
    entries: Ints
    children: Ints


def plan_fronts(
    indptr: Ints, indices: Ints, ordering: Ordering = fill_reducing_order
) -> tuple[Plan, Waves, tuple[int, int]]:
    """The plan of a symmetric block pattern, its waves, and the room that `place_updates` asks for.

    The pattern is in compressed rows, with one row for each control point.
    """
    count = len(indptr) - 1
    block_numbers = np.arange(1, len(indices) + 1)  # from one, as a sparse matrix may drop a zero
    graph = sparse.csr_matrix((block_numbers, indices, indptr), shape=(count, count))
    fronts = _Fronts(graph, ordering(graph))
    parents = fronts.parents
    pivots = fronts.pivot_counts
    border = fronts.border_counts

    # For k pivots and a border of b, the operations go as k³/3 + k²b + kb².
    work = pivots * (pivots * pivots / 3 + border * (pivots + border))
    waves = waves_of(parents, work)
    update_offsets, room = place_updates(parents, _BLOCK_SIZE * border * border, waves)

    entries, entry_offsets = _entries(graph, fronts)
    children, child_offsets = _children(parents)
    in_parent = fronts.position(parents[fronts.front_of_row], fronts.rows)
    runs = _runs(in_parent, fronts.front_of_row)

    table = np.zeros((len(parents) + 1, UPDATE + 1), np.int64)
    table[:, FIRST] = fronts.first_pivots
    table[:-1, PIVOTS] = pivots
    table[:-1, BORDER] = border
    table[:, ROWS] = _offsets(border)
    table[:, ENTRIES] = entry_offsets
    table[:, CHILDREN] = child_offsets
    table[:, PANEL] = _offsets(_BLOCK_SIZE * pivots * (pivots + border))
    table[:-1, UPDATE] = update_offsets
    return Plan(table, fronts.order, fronts.rows, in_parent, runs, entries, children), waves, room


class _Fronts:
    """The assembly tree of a graph, in an order in which each front's pivots follow each other."""

    def __init__(self, graph: sparse.csr_matrix, order: Ints) -> None:
        tree = assembly_tree(sparse.triu(graph[order][:, order], 1, "csr"))
        column_at_place = np.concatenate(tree.pivots)
        place_of_column = np.argsort(column_at_place)

        self.order = order[column_at_place]
        self.parents = tree.parents
        self.pivot_counts = np.array([len(pivots) for pivots in tree.pivots])
        self.border_counts = np.array([len(border) for border in tree.borders])
        self.first_pivots = _offsets(self.pivot_counts)
        self.rows = np.concatenate([np.sort(place_of_column[border]) for border in tree.borders])
        numbers = np.arange(len(tree.parents))
        self.front_of_place = np.repeat(numbers, self.pivot_counts)
        self.front_of_row = np.repeat(numbers, self.border_counts)

        pivot_keys = self._key(self.front_of_place, np.arange(len(order)))
        border_keys = self._key(self.front_of_row, self.rows)
        self._keys = np.sort(np.append(pivot_keys, border_keys))
        self._first_keys = _offsets(self.pivot_counts + self.border_counts)

    def _key(self, fronts: Ints, places: Ints) -> Ints:
        """Numbers that sort as the pairs (front, place) do, so that one search serves all."""
        return fronts * len(self.order) + places

    def position(self, fronts: Ints, places: Ints) -> Ints:
        """Where each place stands in its front, which lists its pivots and then its border."""
        return np.searchsorted(self._keys, self._key(fronts, places)) - self._first_keys[fronts]


def _offsets(sizes: Ints) -> Ints:
    """Where each of some consecutive parts starts, and where the last ends."""
    return np.append(0, np.cumsum(sizes))


def _entries(graph: sparse.csr_matrix, fronts: _Fronts) -> tuple[Ints, Ints]:
    """`Plan.entries` and each front's offset in them. A block goes to the front of its column."""
    order = fronts.order
    lower = sparse.tril(graph[order][:, order], format="csc").tocoo()
    row = lower.row.astype(np.int64)
    column = lower.col.astype(np.int64)
    owner = fronts.front_of_place[column]
    front_row = fronts.position(owner, row)
    front_column = column - fronts.first_pivots[owner]
    entries = np.column_stack([lower.data - 1, front_row, front_column, order[row], order[column]])
    return entries, np.searchsorted(column, fronts.first_pivots)


def _children(parents: Ints) -> tuple[Ints, Ints]:
    """`Plan.children` and each front's offset in them."""
    root_count = np.count_nonzero(parents == NO_PARENT)
    children = np.argsort(parents, kind="stable")[root_count:]
    return children, np.searchsorted(parents[children], np.arange(len(parents) + 1))


def _runs(in_parent: Ints, front_of_row: Ints) -> Ints:
    """`Plan.runs`, by which the extend-add copies stretches of an update, not single blocks."""
    breaks = (np.diff(in_parent) != 1) | (np.diff(front_of_row) != 0)
    ends = np.append(np.flatnonzero(breaks) + 1, len(in_parent))
    lengths = np.diff(ends, prepend=0)
    return np.repeat(ends, lengths) - np.arange(len(in_parent))
