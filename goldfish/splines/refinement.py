"""Refinement of a patch into a basis that suits a shell analysis."""

import numpy as np

from goldfish.splines.basis import clamped_knots, subdivide
from goldfish.splines.fitting import change_of_basis, projection
from goldfish.splines.patch import Patch
from goldfish.values import Floats, Ints

SMOOTH = np.radians(0.01)
"""Below this angle, a C0 knot is no kink."""

CREASE = np.radians(8.0)
"""Above this angle, a C0 knot is a fold that was meant."""

_PARTS = 8


def refine_patch(
    patch: Patch,
    degree: tuple[int, ...],
    size: float | None,
    elements: tuple[int, ...] | None,
    refit: bool = False,
) -> tuple[Patch, float]:
    """Raise the degree and divide the elements; also return how far the surface moved.

    A direction with kinks, or any with `refit`, gets a new smooth basis by least squares, in
    which only creases stay. Other directions are refined exactly.
    """
    moved = 0.0
    for axis in range(2):
        count = None if elements is None else elements[axis]
        angles = kink_angles(patch, axis)
        if refit or ((angles > SMOOTH) & (angles <= CREASE)).any():
            source = _evenly_paced(patch, axis)
            corners = source.joints(axis)[angles > CREASE]
            patch = _refitted(source, axis, corners, degree[axis], size, count)
            moved += deviation(source, patch)
        else:
            patch = _without_idle_joints(_elevated(patch, axis, degree[axis]), axis)
            breaks = _divided(patch, axis, patch.breaks[axis], size, count)
            knots = np.sort(np.append(patch.knots[axis], np.setdiff1d(breaks, patch.knots[axis])))
            patch = _in_basis(patch, axis, knots, patch.degree[axis])
    return patch, moved


def deviation(first: Patch, second: Patch) -> float:
    """The largest distance between points of equal parameters on two patches."""
    u, v = (subdivide(np.union1d(first.knots[a], second.knots[a]), 3) for a in range(2))
    return float(np.linalg.norm(first(u[:, None], v) - second(u[:, None], v), axis=-1).max())


def kink_angles(patch: Patch, axis: int) -> Floats:
    """The largest turn of the parameter lines at each of `patch.joints(axis)`, in radians."""
    if not len(patch.joints(axis)):
        return np.zeros(0)
    before, after = _slopes_at_joints(patch, axis)
    cross = np.linalg.norm(np.cross(before, after), axis=-1)
    angles = np.arctan2(cross, (before * after).sum(axis=-1))
    speed = np.minimum(np.linalg.norm(before, axis=-1), np.linalg.norm(after, axis=-1))
    return np.where(speed > 1e-9 * _extent(patch), angles, 0.0).max(axis=1)


def _extent(patch: Patch) -> float:
    return float(np.ptp(patch.points, axis=(0, 1)).max())


def _lines(patch: Patch, axis: int, along: Floats, rows: int) -> Floats:
    """Jets ``(along, lines, rows, 3)`` on parameter lines that run in one direction."""
    grid = (along[:, None], patch.samples(1 - axis, 4))
    return patch.jet(grid[axis], grid[1 - axis], rows)


def _slopes_at_joints(patch: Patch, axis: int) -> tuple[Floats, Floats]:
    joints = patch.joints(axis)
    before, after = (_lines(patch, axis, x, 3) for x in (np.nextafter(joints, 0), joints))
    return before[:, :, 1 + axis], after[:, :, 1 + axis]


def _arc_length(patch: Patch, axis: int) -> tuple[Floats, Floats]:
    """Parameters, and the length up to each along the longest of the parameter lines."""
    along = patch.samples(axis, 64, _PARTS)
    steps = np.linalg.norm(np.diff(_lines(patch, axis, along, 1)[:, :, 0], axis=0), axis=-1)
    longest = steps.max(axis=1)
    longest *= steps.sum(axis=0).max() / max(longest.sum(), np.finfo(float).tiny)
    return along, np.append(0.0, np.cumsum(longest))


def _divided(
    patch: Patch, axis: int, breaks: Floats, size: float | None, count: int | None
) -> Floats:
    """`breaks` and more: `count` spans even in the parameter, or spans no longer than `size`."""
    along = measure = np.array([0.0, 1.0])
    if size is not None:
        along, measure = _arc_length(patch, axis)
    marks = np.interp(breaks, along, measure)
    widths = np.diff(marks)
    parts: Ints = np.ones(len(widths), np.int64)
    if size is not None:
        parts = np.maximum(np.ceil(widths / size - 1e-6).astype(np.int64), 1)
    for _ in range((count or 0) - parts.sum()):
        parts[np.argmax(np.round(widths / parts / marks[-1], 9))] += 1
    inner = [np.linspace(marks[i], marks[i + 1], n + 1)[1:-1] for i, n in enumerate(parts)]
    return np.union1d(breaks, np.interp(np.concatenate(inner), measure, along))


def _in_basis(patch: Patch, axis: int, knots: Floats, degree: int) -> Patch:
    matrix = change_of_basis(patch.knots[axis], patch.degree[axis], knots, degree)
    return patch.rebased(axis, matrix, knots, degree)


def _fitted(patch: Patch, axis: int, knots: Floats, degree: int) -> Patch:
    matrix = projection(patch.knots[axis], patch.degree[axis], knots, degree)
    return patch.rebased(axis, matrix, knots, degree)


def _elevated(patch: Patch, axis: int, degree: int) -> Patch:
    rise = degree - patch.degree[axis]
    if rise <= 0:
        return patch
    breaks, repeats = np.unique(patch.knots[axis], return_counts=True)
    return _in_basis(patch, axis, clamped_knots(breaks, degree, repeats[1:-1] + rise), degree)


def _without_idle_joints(patch: Patch, axis: int) -> Patch:
    """Make the basis smooth at the C0 knots where that leaves the surface as it is."""
    joints, degree = patch.joints(axis), patch.degree[axis]
    if not len(joints):
        return patch
    before, after = _slopes_at_joints(patch, axis)
    idle = joints[abs(before - after).max(axis=(1, 2)) <= 1e-10 * abs(before).max()]
    breaks, repeats = np.unique(patch.knots[axis], return_counts=True)
    for lower in sorted({1, degree - 1}) if len(idle) else ():
        knots = clamped_knots(breaks, degree, np.where(np.isin(breaks, idle), lower, repeats)[1:-1])
        smooth = _fitted(patch, axis, knots, degree)
        if deviation(patch, smooth) <= 1e-11 * _extent(patch):
            return smooth
    return patch


def _evenly_paced(patch: Patch, axis: int) -> Patch:
    """The same surface, with the pieces between C0 knots given parameters by their length.

    A smooth basis cannot follow a jump in the speed of the parameter without wiggling.
    """
    if not len(patch.joints(axis)):
        return patch
    before, after = (np.linalg.norm(s, axis=-1).max(axis=1) for s in _slopes_at_joints(patch, axis))
    if (abs(before - after) <= 0.05 * after).all():
        return patch
    along, length = _arc_length(patch, axis)
    corners = np.array([0.0, *patch.joints(axis), 1.0])
    paced = np.interp(corners, along, length / length[-1] + 1e-6 * along)
    knots = list(patch.knots)
    knots[axis] = np.interp(knots[axis], corners, paced)
    return patch.replace(knots=knots)


def _refitted(
    patch: Patch, axis: int, corners: Floats, degree: int, size: float | None, count: int | None
) -> Patch:
    if size is None and count is None:
        count = patch.elements[axis]
    breaks = _divided(patch, axis, np.array([0.0, *corners, 1.0]), size, count)
    repeats = np.where(np.isin(breaks[1:-1], corners), degree, 1)
    return _fitted(patch, axis, clamped_knots(breaks, degree, repeats), degree)
