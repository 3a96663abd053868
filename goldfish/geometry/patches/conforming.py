"""Gives a patch a knot line wherever another one meets its inside along a parameter line.

A web puts line forces and a line moment into its flange, whose stress jumps there. A smooth basis
cannot jump, and overshoots by up to a quarter on any mesh: the Gibbs phenomenon. A knot line at
which the basis is only C0 can. It is coupled as a seam, so it is no hinge.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from goldfish.geometry.junctions.search import Trace
from goldfish.splines.fitting import change_of_basis, projection
from goldfish.splines.lines import Lines
from goldfish.splines.patch import Patch
from goldfish.splines.roundoff import SAME_PARAMETER

# These are shares of the element that a junction runs through.
_WANDER = 0.005
"""A junction runs along a parameter line if it wanders less. Others are left to the recovery."""
BESIDE_A_LINE = 0.02
"""A junction this near to an edge or a seam counts as on it, and overshoots by 4% at worst."""
_ON_A_KNOT = 0.01
"""A knot that cannot be moved serves as the line if it is this near. A new one would leave an
element so short that it would cost the stiffness matrix six digits."""
_TOO_NEAR = 0.25
"""A nearer knot is moved away, where that leaves the surface as it is."""


def with_knot_lines(patches: Sequence[Patch], traces: Sequence[Trace]) -> dict[int, Patch]:
    """The patches that need knot lines for these junctions, with them; the surfaces stay."""
    changed: dict[int, Patch] = {}
    for (index, axis), values in _lines_met(patches, traces).items():
        for value in values:
            patch = changed.get(index, patches[index])
            nearest = abs(np.array([0, *patch.joints(axis), 1]) - value).min()
            if nearest > BESIDE_A_LINE * _span(patches[index], axis, value):
                changed[index] = _with_joint(patch, axis, value)
    return changed


def _lines_met(
    patches: Sequence[Patch], traces: Sequence[Trace]
) -> dict[tuple[int, int], list[float]]:
    """By patch and axis: the inner parameter lines that junctions run along, the longest first."""
    lines: dict[tuple[int, int], list[float]] = defaultdict(list)
    for trace in sorted(traces, key=lambda trace: -trace.length):
        lowest, highest = trace.uv.min(axis=0).tolist(), trace.uv.max(axis=0).tolist()
        for side, index in enumerate(trace.patches):
            for axis in range(2):
                low, high = lowest[side][axis], highest[side][axis]
                middle = (low + high) / 2
                if 0 < middle < 1 and high - low <= _WANDER * _span(patches[index], axis, middle):
                    lines[index, axis].append(middle)
    return lines


def _span(patch: Patch, axis: int, value: float) -> float:
    """The parametric width of the element at a value."""
    breaks = patch.breaks[axis]
    element = breaks[1:-1].searchsorted(value)
    return float(breaks[element + 1] - breaks[element])


def _with_joint(patch: Patch, axis: int, value: float) -> Patch:
    """The same surface with a C0 knot at a value, or at a knot very near to it."""
    breaks, degree = patch.breaks[axis], patch.degree[axis]
    number = int(abs(breaks - value).argmin())
    distance = abs(breaks[number] - value) / _span(patch, axis, value)
    if 0 < number < len(breaks) - 1 and distance < _TOO_NEAR:
        beyond = breaks[number + (1 if breaks[number] > value else -1)]
        moved = None
        if distance > SAME_PARAMETER:
            moved = _with_knot_moved(patch, axis, breaks[number], (value + beyond) / 2)
        if moved is not None:
            patch = moved
        elif distance < _ON_A_KNOT:
            value = breaks[number]
    old = patch.knots[axis]
    new = np.sort(np.append(old[old != value], [value] * degree))
    return patch.rebased(axis, change_of_basis(old, degree, new, degree), new, degree)


def _with_knot_moved(patch: Patch, axis: int, start: float, end: float) -> Patch | None:
    """The same surface with one knot elsewhere; `None` if its shape needs that knot."""
    old, degree = patch.knots[axis], patch.degree[axis]
    if start in patch.joints(axis):
        return None
    new = np.sort(np.append(old[old != start], end))
    moved = patch.rebased(axis, projection(old, degree, new, degree), new, degree)
    return moved if Lines(patch, axis).coincide_with(Lines(moved, axis)) else None
