"""Traces the curves along which two patches pass through each other.

A point of such a curve is four parameters: u and v of the first patch, then of the second.
"""

import numpy as np

from goldfish.geometry.junctions.contact import boxes_touch
from goldfish.geometry.junctions.tiles import Tiles
from goldfish.runtime.jit import inner, jit
from goldfish.splines.atlas import Atlas, point_at, workspace
from goldfish.splines.projection import dot, miss
from goldfish.values import Floats

# Surfaces at a smaller angle (about 3°) graze each other, and have no clear curve.
_GRAZING = 0.05
_MOST_TURN = np.radians(1.5)
_MOST_POINTS = 20_000


@inner()
def _settle(
    atlas: Atlas, a: int, b: int, x: Floats, held: int, noise: float, work: Floats, jets: Floats
) -> bool:
    """Move `x` onto both patches by the shortest Newton steps, keeping parameter `held`."""
    columns, normal = np.empty((4, 3)), np.empty((3, 3))
    for _ in range(12):
        point_at(atlas, a, x[0], x[1], work, jets[0])
        point_at(atlas, b, x[2], x[3], work, jets[1])
        if miss(jets[1], jets[0]) <= noise:
            return True
        lengths = np.empty(4)
        for k in range(4):
            side, row = k // 2, 1 + k % 2
            lengths[k] = np.sqrt(dot(jets[side], row, jets[side], row)) + 1e-300
            for c in range(3):
                columns[k, c] = (k != held) * (1 - 2 * side) * jets[side, row, c] / lengths[k]
        for i in range(3):
            for j in range(3):
                normal[i, j] = 0.0
                for k in range(4):
                    normal[i, j] += columns[k, i] * columns[k, j]
        adjugate = np.empty((3, 3))
        for i in range(3):
            _cross(normal, (i + 1) % 3, normal, (i + 2) % 3, adjugate, i)
        determinant = dot(normal, 0, adjugate, 0)
        if not determinant > 1e-8:
            return False
        for k in range(4):
            for i in range(3):
                x[k] += columns[k, i] * dot(adjugate, i, jets[0], 3) / determinant / lengths[k]
            if not -0.25 < x[k] < 1.25:
                return False
    return False


@inner(inline="always")
def _cross(a: Floats, i: int, b: Floats, j: int, out: Floats, k: int) -> None:
    for c in range(3):
        out[k, c] = a[i, (c + 1) % 3] * b[j, (c + 2) % 3] - a[i, (c + 2) % 3] * b[j, (c + 1) % 3]


@inner()
def _heading(jets: Floats, tangent: Floats, rate: Floats) -> bool:
    """Write the curve's unit tangent, and the parameters' change per length, if it has one."""
    normals = np.empty((2, 3))
    for side in range(2):
        _cross(jets[side], 1, jets[side], 2, normals, side)
    _cross(normals, 0, normals, 1, tangent, 0)
    length = np.sqrt(dot(tangent, 0, tangent, 0))
    if not length > _GRAZING * np.sqrt(dot(normals, 0, normals, 0) * dot(normals, 1, normals, 1)):
        return False
    for c in range(3):
        tangent[0, c] /= length
    for side in range(2):
        jet = jets[side]
        a, b, c2 = dot(jet, 1, jet, 1), dot(jet, 1, jet, 2), dot(jet, 2, jet, 2)
        gu, gv = dot(jet, 1, tangent, 0), dot(jet, 2, tangent, 0)
        rate[2 * side] = (c2 * gu - b * gv) / (a * c2 - b * b)
        rate[2 * side + 1] = (a * gv - b * gu) / (a * c2 - b * b)
    return True


@jit()
def crossing_points(
    atlas: Atlas, a: int, b: int, first: Tiles, second: Tiles, tolerance: float, noise: float
) -> Floats:
    """Points of both patches, more than `tolerance` from all edges: parameters and position."""
    work, jets = workspace(atlas), np.empty((2, 4, 3))
    x, tangent, rate = np.empty(4), np.empty((1, 3)), np.empty(4)
    found, count = np.empty((len(first.boxes), 7)), 0
    for i in range(len(first.boxes)):
        for j in range(len(second.boxes)):
            if not boxes_touch(first.boxes, i, second.boxes, j, 0.0):
                continue
            for k in range(2):
                x[k], x[2 + k] = first.middle[i, k], second.middle[j, k]
            inside = _settle(atlas, a, b, x, -1, noise, work, jets)
            for k in range(4):
                jet, row = jets[k // 2], 1 + k % 2
                inside &= min(x[k], 1 - x[k]) * np.sqrt(dot(jet, row, jet, row)) > tolerance
            if inside and _heading(jets, tangent, rate):
                for k in range(7):
                    found[count, k] = x[k] if k < 4 else jets[0, 0, k - 4]
                count += 1
                break
    return found[:count]


@jit()
def march(
    atlas: Atlas, a: int, b: int, start: Floats, way: float, stride: Floats, noise: float
) -> tuple[Floats, bool]:
    """Walk along the curve from `start` to an edge; also say whether it closed on itself.

    No step changes a parameter by more than its `stride`.
    """
    work, jets = workspace(atlas), np.empty((2, 4, 3))
    tangent, turned, rate, next_rate = np.empty((1, 3)), np.empty((1, 3)), np.empty(4), np.empty(4)
    path, count = np.empty((_MOST_POINTS, 4)), 1
    x, trial = start.copy(), start.copy()
    _settle(atlas, a, b, x, -1, noise, work, jets)
    _heading(jets, tangent, rate)
    for k in range(4):
        path[0, k] = x[k]
    caution = 1.0
    while count < _MOST_POINTS and caution > 1e-9:
        length, held = np.inf, -1
        for k in range(4):
            length = min(length, caution * stride[k] / (abs(rate[k]) + 1e-300))
        for k in range(4):
            room = ((1.0 if way * rate[k] > 0 else 0.0) - x[k]) / (way * rate[k])
            if abs(rate[k]) * length > 1e-9 and room < length:
                length, held = max(room, 0.0), k
        back, apart, reach = 0.0, 0.0, 0.0
        for k in range(4):
            step = way * length * rate[k]
            trial[k] = x[k] + step
            back += step * (path[0, k] - x[k])
            apart, reach = apart + (path[0, k] - x[k]) ** 2, reach + step**2
        if count > 3 and back > 0 and apart < 1.5 * reach:
            for k in range(4):
                path[count, k] = path[0, k]
            return path[: count + 1].copy(), True
        good = _settle(atlas, a, b, trial, held, noise, work, jets)
        good = good and _heading(jets, turned, next_rate)
        for k in range(4):
            good = good and -1e-7 <= trial[k] <= 1 + 1e-7
        # A short step may turn as it likes: that is a kink in one of the patches.
        if not good or (dot(tangent, 0, turned, 0) < np.cos(_MOST_TURN) and caution > 1e-3):
            caution /= 2
            continue
        for k in range(4):
            path[count, k] = x[k] = min(max(trial[k], 0.0), 1.0)
        count += 1
        tangent, turned, rate, next_rate = turned, tangent, next_rate, rate
        caution = min(1.0, 1.5 * caution)
        if held >= 0:
            break
    return path[:count].copy(), False
