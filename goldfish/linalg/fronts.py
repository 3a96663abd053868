"""The plan of a multifrontal Cholesky factorization, made once from the pattern.

It is made on the graph of the control points, which is nine times smaller than the matrix. A
*front* eliminates some control points, its pivots, and passes an update for the others that it
holds, its border, to its parent.
"""

from typing import NamedTuple

import numpy as np
import pymetis
from scipy import sparse

from goldfish.values import Ints

# The columns of `Plan.table`. Counts are of control points, and the rest are offsets.
FIRST, PIVOTS, BORDER, ROWS, ENTRIES, CHILDREN, PANEL, UPDATE = range(8)

_TASKS = 12
_MERGE_ALWAYS = 8
_MERGE_WASTE = 0.08


class Plan(NamedTuple):
    """What the compiled loops need, with the fronts in an order in which children come first.

    Attributes:
        table: A row for each front, and one more that ends the offsets.
        order: The control point at each place of the elimination.
        rows: The places of each front's border.
        in_parent: Where each of those stands in the parent's front.
        runs: How many, from each on, follow each other there without a break.
        entries: The matrix's blocks that each front takes: number, row, column, and the two
            control points.
        children: Those of each front.
    """

    table: Ints
    order: Ints
    rows: Ints
    in_parent: Ints
    runs: Ints
    entries: Ints
    children: Ints


Waves = list[list[tuple[int, int]]]
"""Ranges of fronts. Those of one wave do not depend on each other, but on earlier waves."""


def plan_fronts(indptr: Ints, indices: Ints) -> tuple[Plan, Waves, tuple[int, int]]:
    """The plan of a symmetric block pattern, its waves, and the room that `_updates` asks for."""
    count = len(indptr) - 1
    graph = sparse.csr_matrix(
        (np.arange(1, len(indices) + 1), indices, indptr), shape=(count, count)
    )
    links = graph - sparse.diags(graph.diagonal(), dtype=graph.dtype)
    order = np.array(
        pymetis.nested_dissection(pymetis.CSRAdjacency(links.indptr, links.indices))[0]
    )
    pivots, borders, parents = _in_postorder(
        *_merged(*_supernodes(sparse.triu(graph[order][:, order], 1, "csr")))
    )
    place = np.argsort(np.concatenate(pivots))
    order, borders = order[np.concatenate(pivots)], [np.sort(place[border]) for border in borders]
    k, b = (np.array([len(part) for part in parts]) for parts in (pivots, borders))
    first, rows = _offsets(k), np.concatenate(borders)

    # A place within a front is found among the keys (front, place) of all fronts' members.
    front_of, fronts = np.repeat(np.arange(len(k)), k), np.repeat(np.arange(len(k)), b)
    keys = np.sort(np.append(front_of * count + np.arange(count), fronts * count + rows))

    def within(front: Ints, places: Ints) -> Ints:
        return np.searchsorted(keys, front * count + places) - _offsets(k + b)[front]

    lower = sparse.tril(graph[order][:, order], format="csc").tocoo()
    row, column = lower.row.astype(np.int64), lower.col.astype(np.int64)
    owner = front_of[column]
    entries = np.column_stack(
        [lower.data - 1, within(owner, row), column - first[owner], order[row], order[column]]
    )
    waves = _waves(parents, k * (k * k / 3 + b * (k + b)))
    updates, room = _updates(parents, 9 * b * b, waves)
    children = np.argsort(parents, kind="stable")[(parents < 0).sum() :]
    columns = [first, np.append(k, 0), np.append(b, 0), _offsets(b), np.searchsorted(column, first)]
    columns += [
        np.searchsorted(parents[children], np.arange(len(k) + 1)),
        _offsets(9 * k * (k + b)),
        np.append(updates, 0),
    ]
    in_parent = within(parents[fronts], rows)
    ends = np.append(
        np.flatnonzero((np.diff(in_parent) != 1) | (np.diff(fronts) != 0)) + 1, len(rows)
    )
    runs = np.repeat(ends, np.diff(ends, prepend=0)) - np.arange(len(rows))
    table = np.column_stack(columns)
    return Plan(table, order, rows, in_parent, runs, entries, children), waves, room


def _offsets(sizes: Ints) -> Ints:
    return np.append(0, np.cumsum(sizes))


def _supernodes(upper: sparse.csr_matrix) -> tuple[list[list[int]], list[set[int]], list[int]]:
    """Runs of columns of the factor with one pattern: their pivots, borders and parents."""
    pivots: list[list[int]] = []
    borders: list[set[int]] = []
    parents: list[int] = []
    waiting: dict[int, list[int]] = {}
    starts, later = upper.indptr.tolist(), upper.indices.tolist()
    for column in range(len(starts) - 1):
        own, children = later[starts[column] : starts[column + 1]], waiting.pop(column, [])
        if len(children) == 1 and borders[children[0]].issuperset(own):
            front = children[0]
        else:
            front = len(pivots)
            pivots.append([])
            borders.append(set(own).union(*(borders[child] for child in children)))
            parents.append(-1)
            for child in children:
                parents[child] = front
        pivots[front].append(column)
        borders[front].discard(column)
        if borders[front]:
            waiting.setdefault(
                column + 1 if column + 1 in borders[front] else min(borders[front]), []
            ).append(front)
    return pivots, borders, parents


def _merged(
    pivots: list[list[int]], borders: list[set[int]], parents: list[int]
) -> tuple[list[list[int]], list[set[int]], list[int]]:
    """Let parents take in children where few zeros are stored for it; those keep no pivots."""
    zeros = [0] * len(pivots)
    for child, parent in enumerate(parents):
        if parent < 0:
            continue
        own, both = len(pivots[child]), len(pivots[child]) + len(pivots[parent])
        more = (
            zeros[child]
            + zeros[parent]
            + own * (both - own + len(borders[parent]) - len(borders[child]))
        )
        if both <= _MERGE_ALWAYS or more <= _MERGE_WASTE * both * (both / 2 + len(borders[parent])):
            pivots[parent], pivots[child], zeros[parent] = pivots[child] + pivots[parent], [], more
    for child in reversed(range(len(parents))):
        if parents[child] >= 0 and not pivots[parents[child]]:
            parents[child] = parents[parents[child]]
    return pivots, borders, parents


def _in_postorder(
    pivots: list[list[int]], borders: list[set[int]], parents: list[int]
) -> tuple[list[list[int]], list[Ints], Ints]:
    children: dict[int, list[int]] = {}
    for front in (front for front, own in enumerate(pivots) if own):
        children.setdefault(parents[front], []).append(front)
    visited, stack = [], children[-1]
    while stack:
        visited.append(stack.pop())
        stack += children.get(visited[-1], [])
    visited.reverse()
    number = {front: k for k, front in enumerate(visited)} | {-1: -1}
    arrays = [np.fromiter(borders[front], np.int64) for front in visited]
    return (
        [pivots[front] for front in visited],
        arrays,
        np.array([number[parents[f]] for f in visited]),
    )


def _waves(parents: Ints, work: np.ndarray) -> Waves:
    """Whole small subtrees first, the largest in front; then the fronts above, level by level."""
    total, start, level = work.astype(float), np.arange(len(work)), np.zeros(len(work), int)
    for front, parent in enumerate(parents.tolist()):
        if parent >= 0:
            total[parent], start[parent] = (
                total[parent] + total[front],
                min(start[parent], start[front]),
            )
    top = total > work.sum() / _TASKS
    tasks: dict[int, list[tuple[float, int, int]]] = {}
    for front, parent in enumerate(parents.tolist()):
        if top[front] or parent < 0 or top[parent]:
            task = (-work[front], front) if top[front] else (-total[front], int(start[front]))
            tasks.setdefault(level[front], []).append((*task, front + 1))
            if parent >= 0:
                level[parent] = max(level[parent], level[front] + 1)
    return [[task[1:] for task in sorted(tasks[key])] for key in sorted(tasks)]


def _updates(parents: Ints, sizes: Ints, waves: Waves) -> tuple[Ints, tuple[int, int]]:
    """Where each update is stored; the room for those that last, and for one task's others.

    The last front of a task keeps its update for a later wave. The others use scratch memory
    that stays in the cache, where fronts of even and of odd depth each have a stack. So a front
    never writes over its children's updates.
    """
    offsets, kept, scratch = np.zeros(len(sizes), np.int64), 0, 0
    for start, end in (task for wave in waves for task in wave):
        side, spent = np.zeros((2, end - start), np.int64)
        for front in range(end - 2, start - 1, -1):
            side[front - start] = 1 - side[parents[front] - start]
        tops, peaks = [0, 0], [0, 0]
        for front, own in enumerate(side[:-1].tolist(), start):
            offsets[front] = tops[own]
            tops[own] += sizes[front]
            tops[1 - own] -= spent[front - start]
            peaks[own] = max(peaks[own], tops[own])
            spent[parents[front] - start] += sizes[front]
        offsets[start:end] += side * peaks[0]
        offsets[end - 1] = kept
        kept, scratch = kept + sizes[end - 1], max(scratch, sum(peaks))
    return offsets, (int(kept), int(scratch))
