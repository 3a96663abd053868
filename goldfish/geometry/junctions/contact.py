"""Follows an edge of one patch for as long as it lies on another patch.

A stretch of contact is a table. Each row has the edge's parameter s, the face's u and v, and the
gap between the two points.
"""

from typing import NamedTuple

import numpy as np

from goldfish.geometry.junctions.tiles import Tiles
from goldfish.runtime.jit import inner, jit
from goldfish.splines.atlas import Atlas, point_at, workspace
from goldfish.splines.projection import Box, closest, dot
from goldfish.splines.roundoff import SAME_PARAMETER, TINY
from goldfish.values import Floats

_STEEP = 0.2
"""The sine of about 12°. An edge that leaves a face more steeply only touches it."""
_BISECTIONS = 34
"""They find the end of a stretch to 1e-10 of the distance between two stops."""
_SEED_STEPS = 4
"""Projections from the edge to the face and back. Tiles are nearly flat, so a few are enough."""
_OVERSHOOT = 1.02
"""Each goes a little too far, so as to land on the face and not on its boundary."""
_LEAST_STRETCH = 1e-4
"""Of the mean distance between stops. A contact that is shorter on both sides is a mere point."""


class Contact(NamedTuple):
    """An edge, the face that it may lie on, and how close counts as lying on it.

    The edge is the line of `patch` where parameter `axis` equals `value`. Only the `box` of the
    `face` is searched. Distances below `noise` are round-off.
    """

    patch: int
    axis: int
    value: float
    face: int
    box: Box
    tolerance: float
    noise: float


@inner(forceinline=True)
def boxes_touch(first: Floats, i: int, second: Floats, j: int, reach: float) -> bool:
    """Whether box `i` of `first` comes within `reach` of box `j` of `second`."""
    touch = True
    for c in range(3):
        touch &= first[i, 0, c] <= second[j, 1, c] + reach
        touch &= second[j, 0, c] <= first[i, 1, c] + reach
    return touch


@inner()
def _probe(
    atlas: Atlas, contact: Contact, s: float, u: float, v: float, work: Floats, jets: Floats
) -> tuple[bool, float, float, float, float]:
    """Project the edge's point `s` onto the face, starting at ``(u, v)``.

    Returns whether it lies on the face, the parameters there, the gap, and the change of `s`
    that would bring the point nearest to its projection.
    """
    edge, face = jets[0], jets[1]
    along = 2 - contact.axis
    edge_u, edge_v = (contact.value, s) if contact.axis == 0 else (s, contact.value)
    point_at(atlas, contact.patch, edge_u, edge_v, work, edge)
    u, v, gap = closest(atlas, contact.face, contact.box, edge, u, v, work, face)
    speed = np.sqrt(dot(edge, along, edge, along)) + TINY
    # Past the face's boundary, the vector from the projection has a part along the edge.
    overhang = dot(face, 3, edge, along) / speed
    is_near = gap <= contact.tolerance + contact.noise
    is_on = is_near and abs(overhang) <= _STEEP * gap + contact.noise
    return is_on, u, v, gap, -overhang / speed


@inner(forceinline=True)
def _write_row(rows: Floats, row: int, s: float, u: float, v: float, gap: float) -> None:
    rows[row, 0] = s
    rows[row, 1] = u
    rows[row, 2] = v
    rows[row, 3] = gap


@inner()
def _follow(
    atlas: Atlas, contact: Contact, stops: Floats, rows: Floats, row: int, sense: int
) -> int:
    """Extend the contact in ``rows[row]`` through `stops`; return the last row written.

    `sense` is 1 for rising s, and -1 for falling s.
    """
    work = workspace(atlas)
    jets = np.empty((2, 4, 3))
    s, u, v, gap = rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3]
    for k in range(len(stops)):
        stop = stops[k] if sense > 0 else stops[len(stops) - 1 - k]
        if (stop - s) * sense <= 0:
            continue
        # If the stop is off the face, bisect for the end of the stretch.
        trial = beyond = stop
        for _ in range(_BISECTIONS):
            is_on, trial_u, trial_v, trial_gap, _ = _probe(atlas, contact, trial, u, v, work, jets)
            if is_on:
                s, u, v, gap = trial, trial_u, trial_v, trial_gap
            else:
                beyond = trial
            if s == stop:
                break
            trial = (s + beyond) / 2
        if s != rows[row, 0]:
            row += sense
            _write_row(rows, row, s, u, v, gap)
        if s != stop:
            break
    return row


@inner(forceinline=True)
def _is_known(stretches: list[Floats], s: float) -> bool:
    """Whether a point of the edge lies in one of the stretches."""
    known = False
    for stretch in stretches:
        known |= stretch[0, 0] - SAME_PARAMETER <= s <= stretch[-1, 0] + SAME_PARAMETER
    return known


@jit()
def contacts(
    atlas: Atlas, contact: Contact, stops: Floats, edge: Tiles, face: Tiles
) -> list[Floats]:
    """The stretches of an edge that lie on a face.

    The rows of each stand at the `stops` that it passes, and at its two ends.
    """
    work = workspace(atlas)
    jets = np.empty((2, 4, 3))
    box = contact.box
    stretches: list[Floats] = [np.empty((0, 4)) for _ in range(0)]  # tells Numba the type
    for i in range(len(edge.boxes)):
        for j in range(len(face.boxes)):
            if not boxes_touch(edge.boxes, i, face.boxes, j, contact.tolerance + contact.noise):
                continue
            s = edge.middle[i, 1 - contact.axis]
            u, v = face.middle[j, 0], face.middle[j, 1]
            if not (box[0] <= u <= box[1] and box[2] <= v <= box[3]):
                continue
            # From the middles of the two tiles, look for a new point of contact.
            is_on = False
            gap = 0.0
            for _ in range(_SEED_STEPS):
                if _is_known(stretches, s):
                    break
                is_on, u, v, gap, shift = _probe(atlas, contact, s, u, v, work, jets)
                moved = min(max(s + _OVERSHOOT * shift, 0.0), 1.0)
                if is_on or abs(moved - s) < SAME_PARAMETER:
                    break
                s = moved
            if not is_on:
                continue
            step = _LEAST_STRETCH / len(stops)
            goes_on = s + step <= 1 and _probe(atlas, contact, s + step, u, v, work, jets)[0]
            if not goes_on:
                goes_on = s >= step and _probe(atlas, contact, s - step, u, v, work, jets)[0]
            if goes_on:
                rows = np.empty((2 * len(stops) + 1, 4))
                middle = len(stops)
                _write_row(rows, middle, s, u, v, gap)
                first = _follow(atlas, contact, stops, rows, middle, -1)
                last = _follow(atlas, contact, stops, rows, middle, 1)
                stretches.append(rows[first : last + 1].copy())
    return stretches
