"""Traces the curves along which two patches pass through each other.

A point of such a curve is four parameters: u and v of the first patch, then of the second. It is a
marching method, with a predictor along the tangent and Newton's method as the corrector; see
Barnhill and Kersey, "A marching method for parametric surface/surface intersection", Computer
Aided Geometric Design, 1990.

`jets` ``(2, 4, 3)`` holds, for each patch, its position, its two tangents and a row of scratch.
"""

import numpy as np

from goldfish.geometry.junctions.contact import boxes_touch
from goldfish.geometry.junctions.tiles import Tiles
from goldfish.runtime.jit import inner, jit
from goldfish.splines.atlas import Atlas, point_at, workspace
from goldfish.splines.projection import dot, offset_to
from goldfish.splines.roundoff import SAME_PARAMETER, TINY
from goldfish.values import Floats

_GRAZING = 0.05
"""The sine of about 3°. Surfaces at a smaller angle graze each other, and have no clear curve."""
_MOST_TURN = np.radians(1.5)
"""In one step. The chord then lies within 1/300 of its length of the curve."""
_MOST_POINTS = 20_000
"""Of one march. It ends one that neither closes nor reaches an edge."""
_NEWTON_STEPS = 12
"""The corrector converges quadratically or not at all, so more would not help."""
_SINGULAR = 1e-8
"""The determinant of J Jᵀ, for unit tangents, below which they all lie in one plane."""
_FAR_OUTSIDE = 0.25
"""A corrector that takes a parameter so far out of [0, 1] has lost the patch."""
_JUST_OUTSIDE = 1e-7
"""A point that is no further out of [0, 1] lies on the edge."""
_STEP_GROWTH = 1.5
"""After a good step. It is less than the 2 by which a bad one shrinks, so failures are rare."""
_KINK_STEP = 1e-3
"""Of a full step. A shorter one may turn as it likes: that is a kink in one of the patches."""
_LEAST_STEP = 1e-9
"""Of a full step. If even that fails, the curve ends, as where the surfaces come to graze."""
_CLOSING = 1.5
"""A curve closes once its start lies ahead, within this many squared steps."""
_NONE_HELD = -1
"""In place of the number of a parameter that is held on an edge."""


@inner()
def _correct(
    atlas: Atlas, a: int, b: int, x: Floats, held: int, noise: float, work: Floats, jets: Floats
) -> bool:
    """Move `x` onto patches `a` and `b`, keeping parameter `held`; return whether it got there.

    Three equations have four unknowns, so each Newton step is the shortest: Jᵀ (J Jᵀ)⁻¹ r. Here r
    is the vector between the two points, and the columns of J are the four unit tangents.
    """
    columns = np.empty((4, 3))
    lengths = np.empty(4)
    gram = np.empty((3, 3))
    adjugate = np.empty((3, 3))
    for _ in range(_NEWTON_STEPS):
        point_at(atlas, a, x[0], x[1], work, jets[0])
        point_at(atlas, b, x[2], x[3], work, jets[1])
        if offset_to(jets[1], jets[0]) <= noise:
            return True
        for k in range(4):
            side, row = k // 2, 1 + k % 2
            lengths[k] = np.sqrt(dot(jets[side], row, jets[side], row)) + TINY
            sign = 0 if k == held else 1 - 2 * side
            for c in range(3):
                columns[k, c] = sign * jets[side, row, c] / lengths[k]
        for i in range(3):
            for j in range(3):
                gram[i, j] = 0.0
                for k in range(4):
                    gram[i, j] += columns[k, i] * columns[k, j]
        for i in range(3):
            _cross(gram, (i + 1) % 3, gram, (i + 2) % 3, adjugate, i)
        determinant = dot(gram, 0, adjugate, 0)
        if not determinant > _SINGULAR:
            return False
        for k in range(4):
            for i in range(3):
                x[k] += columns[k, i] * dot(adjugate, i, jets[0], 3) / determinant / lengths[k]
            if not -_FAR_OUTSIDE < x[k] < 1 + _FAR_OUTSIDE:
                return False
    return False


@inner(forceinline=True)
def _cross(a: Floats, i: int, b: Floats, j: int, out: Floats, k: int) -> None:
    """Write the vector product of ``a[i]`` and ``b[j]`` to ``out[k]``."""
    for c in range(3):
        out[k, c] = a[i, (c + 1) % 3] * b[j, (c + 2) % 3] - a[i, (c + 2) % 3] * b[j, (c + 1) % 3]


@inner()
def _direction(jets: Floats, tangent: Floats, rate: Floats) -> bool:
    """Write the curve's unit tangent ``(1, 3)``, and the parameters' change per length ``(4,)``.

    Returns whether it has a tangent, which is normal to both surfaces' normals.
    """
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
        # The inverse of the metric takes the tangent's covariant components to the rates.
        jet = jets[side]
        g11, g12, g22 = dot(jet, 1, jet, 1), dot(jet, 1, jet, 2), dot(jet, 2, jet, 2)
        t1, t2 = dot(jet, 1, tangent, 0), dot(jet, 2, tangent, 0)
        determinant = g11 * g22 - g12 * g12
        rate[2 * side] = (g22 * t1 - g12 * t2) / determinant
        rate[2 * side + 1] = (g11 * t2 - g12 * t1) / determinant
    return True


@jit()
def crossing_points(
    atlas: Atlas, a: int, b: int, first: Tiles, second: Tiles, tolerance: float, noise: float
) -> Floats:
    """Points ``(n, 7)`` of both patches, over `tolerance` from all edges: parameters and position.

    There is at most one for each tile of the first patch.
    """
    work = workspace(atlas)
    jets = np.empty((2, 4, 3))
    x = np.empty(4)
    tangent = np.empty((1, 3))
    rate = np.empty(4)
    found = np.empty((len(first.boxes), 7))
    count = 0
    for i in range(len(first.boxes)):
        for j in range(len(second.boxes)):
            if not boxes_touch(first.boxes, i, second.boxes, j, 0.0):
                continue
            for k in range(2):
                x[k] = first.middle[i, k]
                x[2 + k] = second.middle[j, k]
            inside = _correct(atlas, a, b, x, _NONE_HELD, noise, work, jets)
            for k in range(4):
                jet, row = jets[k // 2], 1 + k % 2
                inside &= min(x[k], 1 - x[k]) * np.sqrt(dot(jet, row, jet, row)) > tolerance
            if inside and _direction(jets, tangent, rate):
                for k in range(4):
                    found[count, k] = x[k]
                for c in range(3):
                    found[count, 4 + c] = jets[0, 0, c]
                count += 1
                break
    return found[:count]


@inner()
def _step_length(
    x: Floats, rate: Floats, sense: float, stride: Floats, scale: float
) -> tuple[float, int]:
    """The length of the next step, and the parameter that it brings to an edge, if any."""
    length = np.inf
    for k in range(4):
        length = min(length, scale * stride[k] / (abs(rate[k]) + TINY))
    held = _NONE_HELD
    for k in range(4):
        edge = 1.0 if sense * rate[k] > 0 else 0.0
        room = (edge - x[k]) / (sense * rate[k])
        if abs(rate[k]) * length > SAME_PARAMETER and room < length:
            length = max(room, 0.0)
            held = k
    return length, held


@inner()
def _closes(start: Floats, x: Floats, rate: Floats, signed_length: float) -> bool:
    """Whether a step from `x` heads for the curve's start, and about reaches it."""
    towards = squared_distance = squared_step = 0.0
    for k in range(4):
        step = signed_length * rate[k]
        towards += step * (start[k] - x[k])
        squared_distance += (start[k] - x[k]) ** 2
        squared_step += step**2
    return towards > 0 and squared_distance < _CLOSING * squared_step


@jit()
def march(
    atlas: Atlas, a: int, b: int, start: Floats, sense: float, stride: Floats, noise: float
) -> tuple[Floats, bool]:
    """The points ``(n, 4)`` from `start` to an edge, and whether the curve closed on itself.

    `sense` is 1 or -1. No step changes a parameter by more than its `stride`.
    """
    work = workspace(atlas)
    jets = np.empty((2, 4, 3))
    tangent, next_tangent = np.empty((1, 3)), np.empty((1, 3))
    rate, next_rate = np.empty(4), np.empty(4)
    x, trial = start.copy(), start.copy()
    _correct(atlas, a, b, x, _NONE_HELD, noise, work, jets)
    _direction(jets, tangent, rate)
    path = np.empty((_MOST_POINTS, 4))
    for k in range(4):
        path[0, k] = x[k]
    count = 1
    scale = 1.0
    while count < _MOST_POINTS and scale > _LEAST_STEP:
        length, held = _step_length(x, rate, sense, stride, scale)
        if count > 3 and _closes(path[0], x, rate, sense * length):
            for k in range(4):
                path[count, k] = path[0, k]
            return path[: count + 1].copy(), True
        for k in range(4):
            trial[k] = x[k] + sense * length * rate[k]
        good = _correct(atlas, a, b, trial, held, noise, work, jets)
        good = good and _direction(jets, next_tangent, next_rate)
        for k in range(4):
            good = good and -_JUST_OUTSIDE <= trial[k] <= 1 + _JUST_OUTSIDE
        if good and scale > _KINK_STEP:
            good = dot(tangent, 0, next_tangent, 0) >= np.cos(_MOST_TURN)
        if not good:
            scale /= 2
            continue
        for k in range(4):
            x[k] = min(max(trial[k], 0.0), 1.0)
            path[count, k] = x[k]
        count += 1
        tangent, next_tangent = next_tangent, tangent
        rate, next_rate = next_rate, rate
        scale = min(1.0, _STEP_GROWTH * scale)
        if held != _NONE_HELD:
            break
    return path[:count].copy(), False
