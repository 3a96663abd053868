"""The point of a patch that is closest to a point in space."""

import numpy as np

from goldfish.runtime.jit import inner, jit
from goldfish.splines.atlas import Atlas, point_at, workspace
from goldfish.splines.roundoff import TINY
from goldfish.values import Floats, Ints

Box = tuple[float, float, float, float]
"""A rectangle of parameters: u from, u to, v from, v to."""

WHOLE: Box = (0.0, 1.0, 0.0, 1.0)

_MOST_STEPS = 40
"""Far from a curved surface, Gauss-Newton converges only linearly. This bounds the work there."""
_MOST_BACKTRACKS = 10
"""Each cuts a step to a third, so that the last trial is 1/20,000 of the first."""
_DAMPING = 1e-14
"""Of the metric's trace. It keeps the metric regular at a pole, where one tangent vanishes."""
_LEAST_STEP = 1e-12
"""In the parameters. A shorter step is round-off."""
_LEAST_GAIN = 1e-13
"""Of the distance. A step that gains less has reached the minimum, to round-off."""


@inner(forceinline=True)
def dot(a: Floats, i: int, b: Floats, j: int) -> float:
    """The product of row `i` of `a` with row `j` of `b`."""
    return a[i, 0] * b[j, 0] + a[i, 1] * b[j, 1] + a[i, 2] * b[j, 2]


@inner(forceinline=True)
def offset_to(target: Floats, out: Floats) -> float:
    """Write ``target[0] - out[0]`` to ``out[3]``, and return its length."""
    for c in range(3):
        out[3, c] = target[0, c] - out[0, c]
    return np.sqrt(dot(out, 3, out, 3))


@inner(forceinline=True)
def _step_in_box(box: Box, u: float, v: float, jet: Floats) -> tuple[float, float]:
    """The step within the box that minimizes the Gauss-Newton model of the squared distance.

    The model is a du² + 2 b du dv + c dv² - 2 (gu du + gv dv). Here a, b and c are the metric, and
    gu and gv the products of the tangents with the vector to the target.
    """
    a, b, c = dot(jet, 1, jet, 1), dot(jet, 1, jet, 2), dot(jet, 2, jet, 2)
    damping = _DAMPING * (a + c) + TINY
    a += damping
    c += damping
    gu, gv = dot(jet, 1, jet, 3), dot(jet, 2, jet, 3)
    du = (c * gu - b * gv) / (a * c - b * b)
    dv = (a * gv - b * gu) / (a * c - b * b)
    if box[0] <= u + du <= box[1] and box[2] <= v + dv <= box[3]:
        return du, dv
    # The minimum lies on one of two sides of the box: where u is clipped, or where v is.
    du1 = min(max(u + du, box[0]), box[1]) - u
    dv1 = min(max(v + (gv - b * du1) / c, box[2]), box[3]) - v
    dv2 = min(max(v + dv, box[2]), box[3]) - v
    du2 = min(max(u + (gu - b * dv2) / a, box[0]), box[1]) - u
    first = du1 * (a * du1 + 2 * b * dv1 - 2 * gu) + dv1 * (c * dv1 - 2 * gv)
    second = du2 * (a * du2 + 2 * b * dv2 - 2 * gu) + dv2 * (c * dv2 - 2 * gv)
    if first <= second:
        return du1, dv1
    return du2, dv2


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
    distance = offset_to(target, out)
    for _ in range(_MOST_STEPS):
        du, dv = _step_in_box(box, u, v, out)
        if not abs(du) + abs(dv) > _LEAST_STEP:
            break
        for _ in range(_MOST_BACKTRACKS):
            point_at(atlas, patch, u + du, v + dv, work, out)
            trial = offset_to(target, out)
            if trial <= distance:
                break
            du, dv = du / 3, dv / 3
        u = min(max(u + du, box[0]), box[1])
        v = min(max(v + dv, box[2]), box[3])
        stalled = trial >= distance * (1 - _LEAST_GAIN)
        distance = trial
        if stalled:
            break
    return u, v, distance


@jit()
def project(atlas: Atlas, patch: Ints, targets: Floats, start: Floats) -> tuple[Floats, Floats]:
    """Parameters and distances of the points nearest `targets`, found by descent from `start`.

    `patch` is ``(n,)``, `targets` ``(n, 3)``, and `start` and the parameters are ``(n, 2)``.
    """
    work = workspace(atlas)
    out = np.empty((4, 3))
    uv = np.empty((len(targets), 2))
    distance = np.empty(len(targets))
    for q in range(len(targets)):
        uv[q, 0], uv[q, 1], distance[q] = closest(
            atlas, patch[q], WHOLE, targets[q : q + 1], start[q, 0], start[q, 1], work, out
        )
    return uv, distance
