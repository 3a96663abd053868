"""The nearest points of the surfaces to many points in space.

The elements are cut into tiles that are nearly flat, so that a descent from a tile finds any
minimum within it. A binary tree of boxes around the tiles is searched by branch and bound, the
nearer child first. So no sheet is mistaken for another that lies close to it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from goldfish.runtime.jit import inner, jit
from goldfish.splines.atlas import Atlas, interpolate, workspace
from goldfish.splines.patch import Patch
from goldfish.splines.projection import WHOLE, closest
from goldfish.values import Floats, Ints

_LEAST_TILES = 4
"""Along a patch. With fewer, the three samples along a tile could miss a wave of one element."""
_MOST_BEND = 0.125
"""A tile's second difference over its length. An arc has this much if it turns by 29 degrees."""
_MOST_HALVINGS = 6
"""At doubled control points a tile stays as bent however small it is, so halving must stop."""
_BULGE = 0.5
"""Of the second differences: a box's margin. A parabola leaves its chords by a quarter of this."""
_ORDER_BITS = 12
"""Tiles are ordered by so many bits of each parameter, which tell 4,096 of them apart."""
_MOST_DEPTH = 64
"""Of the tree, whose number of leaves is an integer of so many bits."""


class BoxTree(NamedTuple):
    """Tiles, and the boxes around them.

    Attributes:
        patch: That of each tile.
        uv: The parameters ``(tiles, 9, 2)`` of its samples.
        samples: Where those lie, ``(tiles, 9, 3)``.
        boxes: The lowest and the highest corners ``(nodes, 2, 3)``. Node 1 is the root, node k has
            the children 2k and 2k + 1, and the second half of the nodes are the tiles.
    """

    patch: Ints
    uv: Floats
    samples: Floats
    boxes: Floats


def box_tree(patches: Sequence[Patch], atlas: Atlas) -> BoxTree:
    """That of some patches, which are packed in `atlas`."""
    patch, uv, samples = _flat_tiles(atlas, *_elements(patches))
    order = np.lexsort((_morton_codes(uv[:, 1, 1]), patch))
    samples = samples[order]
    margins = _BULGE * sum(abs(np.diff(samples, 2, axis)).max(axis=(1, 2)) for axis in (1, 2))
    leaves = 1 << (len(patch) - 1).bit_length()
    boxes = np.full((2 * leaves, 2, 3), [[np.inf], [-np.inf]])
    boxes[leaves : leaves + len(patch), 0] = samples.min(axis=(1, 2)) - margins
    boxes[leaves : leaves + len(patch), 1] = samples.max(axis=(1, 2)) + margins
    first = leaves
    while first > 1:
        children = boxes[first : 2 * first]
        boxes[first // 2 : first, 0] = np.minimum(children[::2, 0], children[1::2, 0])
        boxes[first // 2 : first, 1] = np.maximum(children[::2, 1], children[1::2, 1])
        first //= 2
    return BoxTree(patch[order], uv[order].reshape(-1, 9, 2), samples.reshape(-1, 9, 3), boxes)


def _elements(patches: Sequence[Patch]) -> tuple[Ints, Floats]:
    """The patch of each first tile, and its parameters ``(tiles, u and v, from and to)``."""
    parts = []
    for patch in patches:
        u, v = (patch.samples(axis, least=_LEAST_TILES) for axis in range(2))
        ranges = np.empty((len(u) - 1, len(v) - 1, 2, 2))
        ranges[:, :, 0] = np.column_stack([u[:-1], u[1:]])[:, None]
        ranges[:, :, 1] = np.column_stack([v[:-1], v[1:]])
        parts.append(ranges.reshape(-1, 2, 2))
    return np.repeat(np.arange(len(parts)), list(map(len, parts))), np.concatenate(parts)


def _flat_tiles(atlas: Atlas, patch: Ints, ranges: Floats) -> tuple[Ints, Floats, Floats]:
    """Halve the bent tiles. Gives the patches, and the parameters and places of 3 x 3 samples."""
    done = []
    for halvings in range(_MOST_HALVINGS + 1):
        lines = np.stack([ranges[..., 0], ranges.mean(axis=2), ranges[..., 1]], axis=2)
        uv = np.stack(np.broadcast_arrays(lines[:, 0, :, None], lines[:, 1, None, :]), axis=-1)
        samples = interpolate(atlas, atlas.points, np.repeat(patch, 9), uv).reshape(-1, 3, 3, 3)
        bent = np.column_stack([_is_bent(samples), _is_bent(samples.swapaxes(1, 2))])
        is_done = ~bent.any(axis=1) | (halvings == _MOST_HALVINGS)
        done.append((patch[is_done], uv[is_done], samples[is_done]))
        if is_done.all():
            break
        patch, ranges = _halved(patch[~is_done], ranges[~is_done], bent[~is_done])
    patch, uv, samples = map(np.concatenate, zip(*done, strict=True))
    return patch, uv, samples


def _is_bent(samples: Floats) -> np.ndarray:
    """Whether each tile bends too much along the first axis of its samples."""
    chords = samples[:, 2] - samples[:, 0]
    bends = samples[:, 2] - 2 * samples[:, 1] + samples[:, 0]
    squared_lengths = np.einsum("tkc,tkc->tk", chords, chords).max(axis=1)
    return np.einsum("tkc,tkc->tk", bends, bends).max(axis=1) > _MOST_BEND**2 * squared_lengths


def _halved(patch: Ints, ranges: Floats, bent: np.ndarray) -> tuple[Ints, Floats]:
    """Tiles, cut in two along each parameter in which they are `bent`."""
    for axis in range(2):
        cut = np.flatnonzero(bent[:, axis])
        middles = ranges[cut, axis].mean(axis=1)
        seconds = ranges[cut]
        seconds[:, axis, 0] = middles
        ranges = np.concatenate([ranges, seconds])
        ranges[cut, axis, 1] = middles
        patch = np.append(patch, patch[cut])
        bent = np.concatenate([bent, bent[cut]])
    return patch, ranges


def _morton_codes(uv: Floats) -> Ints:
    """The bits of u and v in turns. In this order, tiles that follow each other lie together."""
    u, v = (uv * 2**_ORDER_BITS).astype(np.int64).T
    codes = np.zeros(len(uv), np.int64)
    for bit in range(_ORDER_BITS):
        codes |= ((u >> bit & 1) << (2 * bit + 1)) | ((v >> bit & 1) << (2 * bit))
    return codes


@inner()
def _box_distance(boxes: Floats, node: int, points: Floats, q: int) -> float:
    total = 0.0
    for c in range(3):
        beyond = max(boxes[node, 0, c] - points[q, c], points[q, c] - boxes[node, 1, c], 0.0)
        total += beyond * beyond
    return np.sqrt(total)


@inner()
def _nearest_sample(samples: Floats, tile: int, points: Floats, q: int) -> int:
    best = 0
    least = np.inf
    for k in range(samples.shape[1]):
        total = 0.0
        for c in range(3):
            offset = samples[tile, k, c] - points[q, c]
            total += offset * offset
        if total < least:
            best = k
            least = total
    return best


@inner()
def _is_among(lists: Ints, q: int, item: int) -> bool:
    found = False
    for k in range(lists.shape[1]):
        found |= lists[q, k] == item
    return found


@jit()
def search(
    tree: BoxTree,
    atlas: Atlas,
    points: Floats,
    radii: Floats,
    chosen: np.ndarray,
    excluded: Ints,
    tie: float,
) -> tuple[Ints, Floats, Floats]:
    """The patch, the parameters and the distance of the nearest surface point to each point.

    Args:
        tree: That of the atlas.
        atlas: The patches.
        points: ``(n, 3)``.
        radii: How far to look from each. If nothing lies that near, the patch is -1.
        chosen: Whether each patch is searched.
        excluded: For each point, some more patches that are not; ``(n, any number)``.
        tie: Among patches that are equally near to within this, the first is taken.
    """
    patch_of, starts, samples, boxes = tree
    leaves = len(boxes) // 2
    work = workspace(atlas)
    jet = np.empty((4, 3))
    waiting = np.empty(_MOST_DEPTH, np.int64)
    found = np.empty(len(points), np.int64)
    uv = np.empty((len(points), 2))
    distances = np.empty(len(points))
    for q in range(len(points)):
        found[q] = -1
        uv[q, 0] = uv[q, 1] = 0.0
        least = radii[q]
        waiting[0] = 1
        count = 1
        while count:
            count -= 1
            node = waiting[count]
            if _box_distance(boxes, node, points, q) > least + tie:
                continue
            if node < leaves:
                left = _box_distance(boxes, 2 * node, points, q)
                right = _box_distance(boxes, 2 * node + 1, points, q)
                nearer = 2 * node + (right < left)
                waiting[count] = nearer ^ 1
                waiting[count + 1] = nearer
                count += 2
                continue
            tile = node - leaves
            patch = patch_of[tile]
            cannot_win = least <= tie and 0 <= found[q] <= patch
            if cannot_win or not chosen[patch] or _is_among(excluded, q, patch):
                continue
            k = _nearest_sample(samples, tile, points, q)
            u, v = starts[tile, k, 0], starts[tile, k, 1]
            u, v, distance = closest(atlas, patch, WHOLE, points[q : q + 1], u, v, work, jet)
            wins_a_tie = found[q] < 0 or patch < found[q]
            if distance < (least + tie if wins_a_tie else least - tie):
                found[q] = patch
                uv[q, 0], uv[q, 1] = u, v
                least = distance
        distances[q] = least
    return found, uv, distances
