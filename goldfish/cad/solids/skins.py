"""The faces of a file as whole surfaces with boundaries, and which of them close round a space."""

import math
import statistics
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from goldfish.cad.faces import face_pieces
from goldfish.cad.records import LARGEST_COORDINATE, FaceRecord
from goldfish.cad.solids.vectors import TINY, in_box
from goldfish.errors import ModelError
from goldfish.geometry.patches.geometry import DEFAULT_GAP
from goldfish.geometry.points.polylines import length
from goldfish.splines.basis import subdivide
from goldfish.splines.patch import Patch
from goldfish.values import Floats, Ints, dots, norms

_SQUARE = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0], [0.0, 0.0]])
_SEGMENTS = 128
"""Of an edge, at least. They follow a full circle to 1/3,000 of its radius."""
_PROBES = np.array([0.21, 0.47, 0.79])
"""Where an edge is tested: off the simple fractions, at which its neighbours tend to end."""
_NOISE = 1e-6
"""Relative to the model's size: the digits that exporters can be trusted to write."""
_LEAK = 0.005
"""The share of a closed skin's edges that may lack a neighbour, as round a lost speck."""
_BRACED = 1 / 3
"""A skin that meets further faces along this share of its edges is a shell with ribs."""
_MARGIN = 10
"""One length is clearly more than another if it is so many times as long."""
_ALIGNED = 0.9
"""The least cosine between edges that run along each other, and do not just cross."""


class Skin(NamedTuple):
    """One face before it is trimmed.

    Attributes:
        number: Its number among the faces that are read.
        loops: The edges of each loop in the surface's parameters. The outer loop comes first.
    """

    number: int
    surface: Patch
    loops: list[list[Floats]]
    is_trimmed: bool


class _Edges(NamedTuple):
    """All edges as polylines in space, with the face on their left; and the probes on them.

    Attributes:
        face: For each edge, the position of its face among the skins.
        probes, tangents: ``(3 edges, 3)``, edge by edge.
    """

    face: Ints
    lines: list[Floats]
    probes: Floats
    tangents: Floats


def skins_of(faces: list[FaceRecord], scale: float) -> list[Skin]:
    """Those of the chosen faces that have a surface, and may be a solid's."""
    skins = []
    branching = _branching(faces)
    for number, face in enumerate(faces):
        if number in branching or face.left_out:
            continue
        try:
            whole = face_pieces(face._replace(loops=(), reversed=False), number, "", scale)
        except ModelError:
            continue
        loops = [[edge.clip(0, 1) for edge in loop] for loop in face.loops]
        loops = loops or [[_SQUARE[k : k + 2] for k in range(4)]]
        loops.sort(key=lambda loop: -abs(_signed_area(loop)))
        skins += [Skin(number, piece.patch, loops, bool(face.loops)) for piece in whole]
    return skins


def closed_skins(skins: list[Skin]) -> list[dict[int, int]]:
    """The sets of faces in which each edge is shared by just two.

    Each maps positions in `skins` to 1 or -1, the signs that make their normals agree.
    """
    if not skins:
        return []
    size = float(np.linalg.norm(np.ptp(np.vstack([_net(skin) for skin in skins]), axis=0)))
    edges = _edges_of(skins, _NOISE * size)
    if not edges.lines:
        return []
    near, nearest = _neighbours(edges, size)
    probe, other, agree = nearest.T
    owner = np.repeat(edges.face, len(_PROBES))
    weight = np.repeat([length(line) for line in edges.lines], len(_PROBES))
    # Where two solids touch, an edge has several neighbours, and tells nothing.
    single = np.bincount(probe, minlength=len(owner))[probe] == 1
    pairs = (owner[probe[single]], other[single])
    # Each probe votes, with its edge's length, on whether the normals of two faces agree.
    votes = sparse.csr_matrix(((agree * weight[probe])[single], pairs), (len(skins),) * 2)
    votes = votes + votes.T
    labels = connected_components(votes, directed=False)[1]
    # A connected set of faces is closed if nearly each probe has one neighbour within the set.
    within = labels[owner[probe]] == labels[other]
    unpaired = np.bincount(probe[within], minlength=len(owner)) != 1
    leaks = np.bincount(labels[owner], weight * unpaired)
    totals = np.bincount(labels[owner], weight)
    foreign = near[labels[owner[near[:, 0]]] != labels[near[:, 1]], 0]
    braced = np.bincount(labels[owner], weight * np.isin(np.arange(len(owner)), foreign))
    closed = np.flatnonzero((leaks < _LEAK * totals) & (braced < _BRACED * totals))
    return [_signs(votes, int(np.argmax(labels == label))) for label in closed]


def _branching(faces: list[FaceRecord]) -> set[int]:
    """The untrimmed faces with several edges in which three faces meet, as in a wing box.

    No solid has those. Corners alone tell, which spares such a model the search for neighbours.
    """
    nets = {
        number: face.spline.points
        for number, face in enumerate(faces)
        if face.spline and not face.loops and not face.left_out
    }
    if not nets:
        return set()
    corners = np.array([net[[0, -1, -1, 0], [0, 0, -1, -1]] for net in nets.values()])
    noise = _MARGIN * _NOISE * np.ptp(corners, axis=(0, 1)).max()
    if not 0 < noise < LARGEST_COORDINATE:
        return set()
    ends = np.roll(corners, 1, axis=1)
    # The sum and the absolute difference of its ends tell an edge, whichever way it runs.
    keys = np.concatenate([corners + ends, abs(corners - ends)], axis=2).reshape(-1, 6)
    sharing = cKDTree(keys).query_ball_point(keys, noise, return_length=True)
    triple = (sharing == 3) & (keys[:, 3:].max(axis=1) > _MARGIN * noise)
    return {k for k, own in zip(nets, triple.reshape(-1, 4), strict=True) if own.sum() > 1}


def _net(skin: Skin) -> Floats:
    return skin.surface.points.reshape(-1, 3)


def _signed_area(loop: list[Floats]) -> float:
    """The area within a loop by the shoelace formula; positive if it runs counterclockwise."""
    u, v = np.vstack(loop).T
    return float(u @ np.roll(v, -1) - v @ np.roll(u, -1)) / 2


def _edges_of(skins: list[Skin], noise: float) -> _Edges:
    """The edges of all faces, but for those that have collapsed to a point."""
    faces = []
    lines = []
    probes = []
    tangents = []
    for position, skin in enumerate(skins):
        paths = []
        for rank, loop in enumerate(skin.loops):
            # The outer loop must run counterclockwise, and holes clockwise.
            forward = (_signed_area(loop) > 0) == (rank == 0)
            paths += [_densified(edge if forward else edge[::-1]) for edge in loop]
        points = skin.surface(*np.vstack(paths).T)
        for line in np.split(points, np.cumsum([len(path) for path in paths])[:-1]):
            if np.ptp(line, axis=0).max() <= _MARGIN * noise:
                continue
            at = (_PROBES * (len(line) - 1)).astype(int)
            faces.append(position)
            lines.append(line)
            probes.append(line[at])
            tangents.append(line[at + 1] - line[at - 1])
    return _Edges(
        np.array(faces), lines, np.reshape(probes, (-1, 3)), np.reshape(tangents, (-1, 3))
    )


def _densified(path: Floats) -> Floats:
    """A polyline with its segments divided alike, into `_SEGMENTS` or more in all."""
    indices = np.arange(len(path), dtype=float)
    finer = subdivide(indices, math.ceil(_SEGMENTS / (len(path) - 1)))
    return np.column_stack([np.interp(finer, indices, values) for values in path.T])


def _neighbours(edges: _Edges, size: float) -> tuple[Ints, Ints]:
    """The edges that are near probes, and those of them that are nearest.

    A row has the probe's number, the edge's face, and 1 if the normals agree or else -1.
    """
    found = []
    owner = np.arange(len(edges.probes)) // len(_PROBES)
    # With the probes sorted along the model, a slice holds those that may be in an edge's box.
    axis = np.ptp(edges.probes, axis=0).argmax()
    order = edges.probes[:, axis].argsort()
    probes = edges.probes[order]
    places = probes[:, axis].copy()
    for number, line in enumerate(edges.lines):
        all_chords = line[1:] - line[:-1]
        # A chord's sagitta is an eighth of the second difference; twice that leaves room.
        sag = statistics.median(norms(all_chords[1:] - all_chords[:-1]).tolist()) / 4
        room = DEFAULT_GAP * size + sag
        low, high = line.min(axis=0) - room, line.max(axis=0) + room
        slab = slice(places.searchsorted(low[axis]), places.searchsorted(high[axis], "right"))
        near = np.sort(order[slab][in_box(probes[slab], low, high)])
        near = near[owner[near] != number]
        gap, chords = _nearest_chords(edges.probes[near], line)
        tangents = edges.tangents[near]
        products = dots(chords, tangents)
        rows = np.empty((len(near), 5))
        rows[:, 0] = near
        rows[:, 1] = edges.face[number]
        # Faces whose normals agree run along their common edge in opposite senses.
        rows[:, 2] = -np.sign(products)
        rows[:, 3] = gap
        rows[:, 4] = sag
        is_aligned = abs(products) > _ALIGNED * norms(chords) * norms(tangents)
        found.append(rows[(gap <= room) & is_aligned])
    table = np.vstack(found)
    probe = table[:, 0].astype(int)
    gap, sags = table[:, 3:].T
    least = np.full(len(owner), np.inf)
    np.minimum.at(least, probe, gap)
    # The far edge of a thin rim may be within the widest gap, but is much further than the nearest.
    kept = gap <= 2 * least[probe] + np.minimum(sags, _MARGIN * least[probe]) + _NOISE * size
    near = table[:, :3].astype(int)
    return near, np.unique(near[kept], axis=0)


def _nearest_chords(points: Floats, line: Floats) -> tuple[Floats, Floats]:
    """The distance ``(n,)`` of points from a polyline, and the chord ``(n, 3)`` nearest to each."""
    chords = line[1:] - line[:-1]
    arms = points[:, None] - line[:-1]
    shares = dots(arms, chords) / np.maximum(dots(chords, chords), TINY)
    gaps = norms(arms - shares.clip(0, 1)[..., None] * chords)
    return gaps.min(axis=1), chords[gaps.argmin(axis=1)]


def _signs(votes: sparse.csr_matrix, first: int) -> dict[int, int]:
    """Carry the orientation of one face to all that are connected with it, breadth first."""
    signs = {first: 1}
    queue = [first]
    for face in queue:
        row = slice(*votes.indptr[face : face + 2])
        for other, vote in zip(votes.indices[row].tolist(), votes.data[row], strict=True):
            if other not in signs:
                signs[other] = signs[face] * (1 if vote > 0 else -1)
                queue.append(other)
    return signs
