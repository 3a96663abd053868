"""Follows an edge of one patch for as long as it lies on another patch."""

from typing import NamedTuple

import numpy as np

from goldfish.geometry.junctions.tiles import Tiles
from goldfish.runtime.jit import inner, jit
from goldfish.splines.atlas import Atlas, point_at, workspace
from goldfish.splines.projection import Box, closest, dot
from goldfish.values import Floats

# An edge that leaves a face more steeply than this (about 12°) only touches it.
_STEEP = 0.2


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


@inner(inline="always")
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
    eu, ev = (contact.value, s) if contact.axis == 0 else (s, contact.value)
    point_at(atlas, contact.patch, eu, ev, work, edge)
    u, v, gap = closest(atlas, contact.face, contact.box, edge, u, v, work, face)
    speed = np.sqrt(dot(edge, along, edge, along)) + 1e-300
    overshoot = dot(face, 3, edge, along) / speed
    on = gap <= contact.tolerance + contact.noise and abs(overshoot) <= _STEEP * gap + contact.noise
    return on, u, v, gap, -overshoot / speed


@inner()
def _follow(atlas: Atlas, contact: Contact, stops: Floats, rows: Floats, at: int, way: int) -> int:
    """Extend the contact in ``rows[at]`` through `stops`; return the last row written."""
    work, jets = workspace(atlas), np.empty((2, 4, 3))
    s, u, v, gap = rows[at, 0], rows[at, 1], rows[at, 2], rows[at, 3]
    for k in range(len(stops)):
        stop = stops[k] if way > 0 else stops[len(stops) - 1 - k]
        if (stop - s) * way <= 0:
            continue
        trial, beyond = stop, stop
        for _ in range(34):
            on, tu, tv, found, _ = _probe(atlas, contact, trial, u, v, work, jets)
            if on:
                s, u, v, gap = trial, tu, tv, found
            else:
                beyond = trial
            if s == stop:
                break
            trial = (s + beyond) / 2
        if s != rows[at, 0]:
            at += way
            rows[at, 0], rows[at, 1], rows[at, 2], rows[at, 3] = s, u, v, gap
        if s != stop:
            break
    return at


@jit()
def contacts(
    atlas: Atlas, contact: Contact, stops: Floats, edge: Tiles, face: Tiles
) -> list[Floats]:
    """The stretches of an edge that lie on a face.

    Each has rows of: the edge's parameter, the face's two, and the gap. They stand at the
    `stops` that the stretch passes and at its two ends.
    """
    work, jets = workspace(atlas), np.empty((2, 4, 3))
    box, along = contact.box, 1 - contact.axis
    runs: list[Floats] = [np.empty((0, 4)) for _ in range(0)]
    for i in range(len(edge.boxes)):
        for j in range(len(face.boxes)):
            if not boxes_touch(edge.boxes, i, face.boxes, j, contact.tolerance + contact.noise):
                continue
            s, u, v = edge.middle[i, along], face.middle[j, 0], face.middle[j, 1]
            if not (box[0] <= u <= box[1] and box[2] <= v <= box[3]):
                continue
            on, gap = False, 0.0
            for _ in range(4):
                known = False
                for run in runs:
                    known |= run[0, 0] - 1e-9 <= s <= run[-1, 0] + 1e-9
                if known:
                    break
                on, u, v, gap, shift = _probe(atlas, contact, s, u, v, work, jets)
                # Overshoot a little, so as to land on the face and not on its boundary.
                moved = min(max(s + 1.02 * shift, 0.0), 1.0)
                if on or abs(moved - s) < 1e-9:
                    break
                s = moved
            if not on:
                continue
            step = 1e-4 / len(stops)
            ahead = s + step <= 1 and _probe(atlas, contact, s + step, u, v, work, jets)[0]
            if ahead or (s >= step and _probe(atlas, contact, s - step, u, v, work, jets)[0]):
                rows, middle = np.empty((2 * len(stops) + 1, 4)), len(stops)
                rows[middle, 0], rows[middle, 1], rows[middle, 2], rows[middle, 3] = s, u, v, gap
                first = _follow(atlas, contact, stops, rows, middle, -1)
                last = _follow(atlas, contact, stops, rows, middle, 1)
                runs.append(rows[first : last + 1].copy())
    return runs
