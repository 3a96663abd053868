"""Which fronts of an assembly tree are worked on at once, and where their updates are stored."""

import numpy as np

from goldfish.linalg.assembly_tree import NO_PARENT
from goldfish.values import Floats, Ints

Waves = list[list[tuple[int, int]]]
"""Tasks, as ranges of fronts. Those of one wave depend only on earlier waves."""

_SUBTREE_TASKS = 12
"""A subtree is one task if it has at most one in so many parts of all the work. That leaves more
tasks than threads, to balance them, and few enough that starting them from Python costs little."""


def waves_of(parents: Ints, work: Floats) -> Waves:
    """Whole small subtrees first, the largest in front; then the fronts above, level by level.

    `parents` and `work` have an entry for each front, in postorder.
    """
    subtree_work = work.astype(float)
    subtree_start = np.arange(len(work))
    for front, parent in enumerate(parents.tolist()):
        if parent != NO_PARENT:
            subtree_work[parent] += subtree_work[front]
            subtree_start[parent] = min(subtree_start[parent], subtree_start[front])
    too_large = subtree_work > work.sum() / _SUBTREE_TASKS

    level = np.zeros(len(work), int)
    tasks: dict[int, list[tuple[float, int, int]]] = {}
    for front, parent in enumerate(parents.tolist()):
        if too_large[front]:
            task = (-work[front], front, front + 1)
        elif parent == NO_PARENT or too_large[parent]:
            task = (-subtree_work[front], int(subtree_start[front]), front + 1)
        else:
            continue  # it is inside the task of an ancestor
        tasks.setdefault(level[front], []).append(task)
        if parent != NO_PARENT:
            level[parent] = max(level[parent], level[front] + 1)
    return [[task[1:] for task in sorted(tasks[wave])] for wave in sorted(tasks)]


def place_updates(parents: Ints, sizes: Ints, waves: Waves) -> tuple[Ints, tuple[int, int]]:
    """The offset of each front's update; the room for those that last, and for one task's others.

    The last front of a task keeps its update for a later wave. The others use scratch memory
    that stays in the cache. Sizes, offsets and room are counts of numbers.
    """
    offsets = np.zeros(len(sizes), np.int64)
    kept_room = 0
    scratch_room = 0
    for wave in waves:
        for start, end in wave:
            root = end - 1
            offsets[start:root], room = _stack_updates(
                parents[start:root] - start, sizes[start:root]
            )
            scratch_room = max(scratch_room, room)
            offsets[root] = kept_room
            kept_room += int(sizes[root])
    return offsets, (kept_room, scratch_room)


def _stack_updates(parents: Ints, sizes: Ints) -> tuple[Ints, int]:
    """The offsets of the updates below the root of a subtree, and the room that they take.

    In postorder the updates form a stack. Here fronts of even and of odd depth each have their
    own, so that a front never writes over its children's updates. The root is number `len(sizes)`.
    """
    count = len(sizes)
    stack_of = np.zeros(count + 1, np.int64)
    for front in reversed(range(count)):
        stack_of[front] = 1 - stack_of[parents[front]]

    offsets = np.zeros(count, np.int64)
    size_of_children = np.zeros(count + 1, np.int64)
    heights = [0, 0]
    peaks = [0, 0]
    for front, stack in enumerate(stack_of[:count].tolist()):
        offsets[front] = heights[stack]
        heights[stack] += sizes[front]
        heights[1 - stack] -= size_of_children[front]
        peaks[stack] = max(peaks[stack], heights[stack])
        size_of_children[parents[front]] += sizes[front]
    offsets[stack_of[:count] == 1] += peaks[0]  # the second stack lies behind the first
    return offsets, int(sum(peaks))
