"""The point of a patch that is closest to a point in space."""

import numpy as np

from goldfish.runtime.jit import inner, jit
from goldfish.splines.atlas import Atlas, point_at, workspace
from goldfish.values import Floats, Ints

Box = tuple[float, float, float, float]
"""A rectangle of parameters: u from, u to, v from, v to."""

WHOLE: Box = (0.0, 1.0, 0.0, 1.0)


@inner(inline="always")
def dot(a: Floats, i: int, b: Floats, j: int) -> float:
    """The product of row `i` of `a` with row `j` of `b`."""
    return a[i, 0] * b[j, 0] + a[i, 1] * b[j, 1] + a[i, 2] * b[j, 2]


@inner(inline="always")
def miss(target: Floats, out: Floats) -> float:
    """Write ``target[0] - out[0]`` to ``out[3]``, and return its length."""
    for c in range(3):
        out[3, c] = target[0, c] - out[0, c]
    return np.sqrt(dot(out, 3, out, 3))


@inner()
def closest(
    atlas: Atlas,
    patch: int,
    box: Box,
    target: Floats,
    u: float,
    v: float,
    work: Floats,
    out: Floats,
) -> tuple[float, float, float]:
    """Descend from ``(u, v)`` to the point nearest ``target[0]``; return u, v and the distance.

    `out` ``(4, 3)`` receives that point, its two tangents, and the vector to the target. The
    steps are Gauss-Newton steps, shortened until they come closer.
    """
    point_at(atlas, patch, u, v, work, out)
    distance = miss(target, out)
    for _ in range(40):
        a, b, c = dot(out, 1, out, 1), dot(out, 1, out, 2), dot(out, 2, out, 2)
        damping = 1e-14 * (a + c) + 1e-300
        a, c = a + damping, c + damping
        gu, gv = dot(out, 1, out, 3), dot(out, 2, out, 3)
        du, dv = (c * gu - b * gv) / (a * c - b * b), (a * gv - b * gu) / (a * c - b * b)
        if not (box[0] <= u + du <= box[1] and box[2] <= v + dv <= box[3]):
            # The minimum of the quadratic model lies on one of two sides of the box.
            u1 = min(max(u + du, box[0]), box[1]) - u
            v1 = min(max(v + (gv - b * u1) / c, box[2]), box[3]) - v
            v2 = min(max(v + dv, box[2]), box[3]) - v
            u2 = min(max(u + (gu - b * v2) / a, box[0]), box[1]) - u
            first = u1 * (a * u1 + 2 * b * v1 - 2 * gu) + v1 * (c * v1 - 2 * gv)
            second = u2 * (a * u2 + 2 * b * v2 - 2 * gu) + v2 * (c * v2 - 2 * gv)
            du, dv = (u1, v1) if first <= second else (u2, v2)
        if not abs(du) + abs(dv) > 1e-12:
            break
        for _ in range(10):
            point_at(atlas, patch, u + du, v + dv, work, out)
            trial = miss(target, out)
            if trial <= distance:
                break
            du, dv = du / 3, dv / 3
        u, v = min(max(u + du, box[0]), box[1]), min(max(v + dv, box[2]), box[3])
        stalled = trial >= distance * (1 - 1e-13)
        distance = trial
        if stalled:
            break
    return u, v, distance


@jit()
def project(atlas: Atlas, patch: Ints, targets: Floats, start: Floats) -> tuple[Floats, Floats]:
    """Parameters and distances of the points nearest `targets`, found by descent from `start`."""
    work, out = workspace(atlas), np.empty((4, 3))
    uv, distance = np.empty((len(targets), 2)), np.empty(len(targets))
    for q in range(len(targets)):
        uv[q, 0], uv[q, 1], distance[q] = closest(
            atlas, patch[q], WHOLE, targets[q : q + 1], start[q, 0], start[q, 1], work, out
        )
    return uv, distance
